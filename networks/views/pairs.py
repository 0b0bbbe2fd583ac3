"""One origin and destination: its routes and its probability of being cut off."""

from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.roles import Role, check, require
from core.views.base import delete_page, exported, form_page, posted
from networks.charts import results
from networks.charts._maps import pictured
from networks.forms._pairs import PairForm
from networks.models import CostBasis, Pair
from networks.services import freshness, routing, sheets
from networks.views.base import save_and_start, state_of, whole_number


def pair_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    pair = get_object_or_404(Pair.objects.select_related("network", "origin", "destination"), pk=pk)
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        routing.start(pair, request.user)
        return redirect(pair)
    context = {"pair": pair, "currency": CostBasis.current().currency} | state_of(pair, freshness.pair_stamps([pair]))
    if pair.result:
        years, year = routing.years_of(pair.result), whole_number(request, "year")
        view = routing.in_year(pair.result, (year and min(max(year, years[0]), years[-1])) or None)
        if download := exported(request, lambda: sheets.routes(view, pair.result)):
            return download
        context |= {"view": view, "first_year": years[0], "last_year": years[-1]} | _drawn(request, pair, view)
    return render(request, "networks/pair.html", context)


def _drawn(request: HttpRequest, pair: Pair, view: dict[str, Any]) -> dict[str, Any]:
    if not view["routes"]:
        return pictured(pair.network, view["year"])
    for route in view["routes"]:
        route["label"] = results.route_label(route)
        route["weakest"] = max(route["bridges"], key=lambda bridge: bridge["pf"], default=None)
        route["unassessed"] = [each["reference"] for each in route["bridges"] if each["source"] == "unassessed"]
    wanted = whole_number(request, "route")
    chosen = next((route for route in view["routes"] if route["number"] == wanted), view["routes"][0])
    return {
        "chosen": chosen,
        "is_picked": chosen["number"] == wanted,
        "chosen_bridges": sorted(chosen["bridges"], key=lambda bridge: -bridge["pf"]),
        **pictured(pair.network, view["year"], chosen["links"]),
        "ranking": results.ranking(view, chosen["number"]),
        "over_time": results.over_time(pair.result, view, chosen["number"]),
    }


@require(Role.ENGINEER)
def pair_form(request: HttpRequest, pk: int) -> HttpResponse:
    pair = get_object_or_404(Pair, pk=pk)
    title, form = f"Edit {pair}", PairForm(posted(request), instance=pair)
    if form.is_valid():
        return save_and_start(request, form, routing.start)
    more = {"subject": pair.network, "delete_url": reverse("pair-delete", args=[pk])}
    return form_page(request, [form], title, pair.get_absolute_url(), **more)


@require(Role.ENGINEER)
def pair_delete(request: HttpRequest, pk: int) -> HttpResponse:
    pair = get_object_or_404(Pair, pk=pk)
    then = pair.network.get_absolute_url()
    return delete_page(request, pair, pair.get_absolute_url(), then, "The plans made for it alone go with it.")
