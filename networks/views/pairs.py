"""One origin and destination: its routes and its probability of being cut off."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.roles import Role, check, require
from core.views.base import delete_page, exported, posted
from networks.charts import _routes, results
from networks.forms._pairs import PairForm, picked
from networks.models import CostBasis, Pair
from networks.services import _event_report, _listing, freshness, routing, sheets
from networks.views.base import save_and_start, state_of, whole_number


def pair_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    pair = get_object_or_404(Pair.objects.select_related("network", "origin", "destination"), pk=pk)
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        routing.start(pair, request.user)
        return redirect(pair)
    context = {"pair": pair, "currency": CostBasis.current().currency} | state_of(pair, freshness.pair_stamps([pair]))
    origin, destination = _ends_of(pair).values()
    context["way_back"] = _with_ends(pair, origin=destination, destination=origin)
    if pair.result:
        years, year = routing.years_of(pair.result), whole_number(request, "year")
        view = routing.in_year(pair.result, (year and min(max(year, years[0]), years[-1])) or None)
        view = _listing.readable(view, pair.result)
        if download := exported(
            request, lambda: [*sheets.routes(view, pair.result), *_event_report.sheets(pair.result)]
        ):
            return download
        context |= {"view": view, "first_year": years[0], "last_year": years[-1]} | _drawn(request, pair, view)
    return render(request, "networks/pair.html", context)


def _drawn(request: HttpRequest, pair: Pair, view: dict[str, Any]) -> dict[str, Any]:
    if not view["routes"]:
        return _routes.pictured(pair, view, None)
    for route in view["routes"]:
        route["unassessed"] = [each["reference"] for each in route["bridges"] if each["source"] == "unassessed"]
    for own in view["own_bridges"]:
        own["name"] = pair.end_names[own["end"] == "destination"]
        if beyond := own["beyond"]:
            own["moved"] = _with_ends(pair, **{own["end"]: (beyond["label"], beyond["node"])})
    # A route over a closed bridge heads the ranking, but that it will fail is no news.
    passable = [route for route in view["routes"] if all(each["source"] != "closed" for each in route["bridges"])]
    wanted, worst = whole_number(request, "route"), (passable or view["routes"])[0]
    chosen = next((route for route in view["routes"] if route["number"] == wanted), worst)
    return {
        "worst": worst,
        "shut": len(view["routes"]) - len(passable),
        "passable": len(passable),
        "chosen": chosen,
        "is_picked": chosen["number"] == wanted,
        "chosen_bridges": sorted(chosen["bridges"], key=lambda bridge: -bridge["pf"]),
        **_routes.pictured(pair, view, chosen),
        "ranking": results.ranking(view, chosen["number"]),
        "over_time": results.over_time(pair.result, view, chosen["number"]),
    }


def _ends_of(pair: Pair) -> dict[str, tuple[str, str]]:
    return {"origin": (pair.end_names[0], pair.origin.name), "destination": (pair.end_names[1], pair.destination.name)}


def _with_ends(pair: Pair, **ends: tuple[str, str]) -> str:
    """The network's page with the pair's ends filled in, or these, each as its label and its node's name."""
    query = {name: value for end, each in (_ends_of(pair) | ends).items() for name, value in picked(end, *each).items()}
    return f"{pair.network.get_absolute_url()}?{urlencode(query)}"


@require(Role.ENGINEER)
def pair_form(request: HttpRequest, pk: int) -> HttpResponse:
    pair = get_object_or_404(Pair, pk=pk)
    title, form = f"Edit {pair}", PairForm(posted(request), instance=pair)
    if form.is_valid():
        if form.changed_data == ["name"]:
            return redirect(form.save())
        return save_and_start(request, form, routing.start)
    context = {"forms": [form], "title": title, "back": pair.get_absolute_url(), "refused": form.is_bound}
    more = {"subject": pair.network, "delete_url": reverse("pair-delete", args=[pk])}
    return render(request, "networks/pair_form.html", context | more)


@require(Role.ENGINEER)
def pair_delete(request: HttpRequest, pk: int) -> HttpResponse:
    pair = get_object_or_404(Pair, pk=pk)
    then = pair.network.get_absolute_url()
    return delete_page(request, pair, pair.get_absolute_url(), then, "The plans made for it alone go with it.")
