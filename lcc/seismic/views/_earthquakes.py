"""The pages of an earthquake: the bridges to inspect, the loss and the pairs, and its assumptions."""

import math
from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from core import pages
from core.formatting import count
from core.forms import form_field
from core.roles import Role, require
from core.views.base import delete_page, edit_page, exported, page_of, posted
from inventory._selection import current
from inventory._selection.views import nothing_selected
from lcc.seismic.charts import _shaking as charts
from lcc.seismic.models import Earthquake
from lcc.seismic.services._shaking import exposure, loss, pairs, sheets
from lcc.seismic.services._shaking.situation import GROUPS, Situation
from networks.models import Pair

_MAPPED, _PRINTED, _CHARTED, _CLOSURES_NAMED = 5000, 1000, 6, 12
_TABLED_DAYS = (0, 7, 30, 90, 180, 365)
_NEWS_DAYS = 30
_UNKNOWN = "Unknown"


class _Search(forms.Form):
    q = forms.CharField(label="Identifier or name", required=False, max_length=200)
    show = forms.ChoiceField(choices={"": "All, in order", **GROUPS}, required=False)

    def places(self, situation: Situation) -> Any:
        return situation.places(self.cleaned_data["show"], self.cleaned_data["q"]) if self.is_valid() else []


class _Details(forms.ModelForm):
    sections = {"The earthquake": ["name", "nature", "occurred_on"], "Assumptions": list(Earthquake.ASSUMED)}

    class Meta:
        model = Earthquake
        fields = ["name", "nature", "occurred_on", *Earthquake.ASSUMED]
        formfield_callback = form_field


def held(pk: int) -> Earthquake:
    return get_object_or_404(exposure.earthquakes(), pk=pk)


def _frame(quake: Earthquake, route: str) -> dict[str, Any]:
    routes = {"Inspect first": "earthquake", "Loss and routes": "earthquake-effects"}
    addresses = {label: reverse(name, args=[quake.pk]) for label, name in routes.items()}
    return {"quake": quake, "tabs": pages.tabs(addresses, reverse(route, args=[quake.pk]))}


def earthquake_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, exposure.earthquakes().defer("result"))
    return render(request, "lcc/seismic/after/list.html", {"page": page})


def inspect_first(request: HttpRequest, pk: int) -> HttpResponseBase:
    quake = held(pk)
    if empty := nothing_selected(request):
        return empty
    situation, search = Situation(quake, current(request)), _Search(request.GET)
    places = search.places(situation)
    if download := exported(request, lambda: sheets.sheet(situation, places)):
        return download
    page, inspected = page_of(request, places), situation.places("inspected")
    mapped = np.concatenate([np.intersect1d(places, inspected), np.setdiff1d(places, inspected)]).astype(int)
    context = {
        "counts": situation.counts(),
        "loss": loss.of(situation, with_spread=False),
        "closures": list(situation.rows(situation.places("closed")[:_CLOSURES_NAMED])),
        "drawing": charts.drawing(quake, exposure.grid_of(quake), list(situation.rows(mapped[:_MAPPED]))),
        "mapped": _MAPPED if len(mapped) > _MAPPED else None,
        "search": search,
        "filtered": search.has_changed(),
        "page": page,
        "rows": list(situation.rows(page.object_list)),
    }
    return render(request, "lcc/seismic/after/inspect.html", _frame(quake, "earthquake") | context)


def printable(request: HttpRequest, pk: int) -> HttpResponse:
    quake = held(pk)
    if empty := nothing_selected(request):
        return empty
    situation, search = Situation(quake, current(request)), _Search(request.GET)
    places, limit = search.places(situation), _PRINTED if request.GET.get("rows") == str(_PRINTED) else 100
    context = {
        "quake": quake,
        "counts": situation.counts(),
        "rows": list(situation.rows(places[:limit])),
        "total": len(places),
        "longer": _PRINTED if len(places) > limit and limit < _PRINTED else None,
        "group": GROUPS.get(request.GET.get("show", "")),
        "selection": situation.selection,
    }
    return render(request, "lcc/seismic/after/print.html", context)


def effects(request: HttpRequest, pk: int) -> HttpResponse:
    quake = held(pk)
    if empty := nothing_selected(request):
        return empty
    situation, routes = Situation(quake, current(request)), pairs.current(quake)
    lost, counts = loss.of(situation), situation.counts()
    columns = [routes["days"].index(day) for day in _TABLED_DAYS if day in routes["days"]]
    for row in routes["pairs"]:
        row["cells"] = [_chance_words(row["lower"][at], row["upper"][at], row["samples"]) for at in columns]
    known = [row for row in routes["pairs"] if row["cells"][0] != _UNKNOWN]
    context = {
        "counts": counts,
        "states": [(name, each, counts["found_in_state"][name]) for name, each in counts["expected_in_state"].items()],
        "loss": lost.figures(),
        "loss_chart": lost.expected and np.ptp(lost.totals) and charts.loss(lost.totals, lost.expected, lost.currency),
        "routes": routes,
        "worst": known[0] if known else None,
        "days": [routes["days"][at] for at in columns],
        "routes_chart": known and charts.reopening(routes["days"], known[:_CHARTED]),
        "has_pairs": Pair.objects.exists(),
        "samples": min((row["samples"] for row in routes["pairs"]), default=0),
        "job": quake.job,
    }
    return render(request, "lcc/seismic/after/effects.html", _frame(quake, "earthquake-effects") | context)


def _chance_words(lower: float, upper: float, samples: int) -> str:
    """With no cut in n samples the chance may still be 3 / n, so it is never given as nothing."""
    if lower < 0.001 and upper > 0.999:
        return _UNKNOWN
    least = math.ceil(3000 / samples) / 1000

    def words(share: float) -> str:
        if share < least:
            return f"under {least:.1%}"
        return "over 99%" if 0.99 < share < 1 else f"{share:.{int(share < 0.1)}%}"

    return " to ".join(dict.fromkeys(map(words, (lower, upper))))


@require_POST
@require(Role.INSPECTOR)
def recalculate(request: HttpRequest, pk: int) -> HttpResponse:
    pairs.start(held(pk), request.user)
    return redirect("earthquake-effects", pk)


@require(Role.ENGINEER)
def edit(request: HttpRequest, pk: int) -> HttpResponse:
    quake = held(pk)
    form, delete_url = _Details(posted(request), instance=quake), reverse("earthquake-delete", args=[pk])
    back = quake.get_absolute_url()
    page = edit_page(request, form, "Details and assumptions", back, subject=held(pk), delete_url=delete_url)
    if form.is_valid():
        pairs.keep_up(held(pk))
    return page


@require(Role.ENGINEER)
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    quake = held(pk)
    consequence = f"Its ShakeMap goes with it, and {count(quake.findings.count(), 'finding')} of inspectors."
    return delete_page(request, quake, quake.get_absolute_url(), reverse("earthquake-list"), consequence)


def news(request: HttpRequest, summary: Any) -> dict[str, Any] | None:
    """On the overview, for a month after an earthquake, or after the import of one that has no date."""
    today = timezone.localdate()
    for quake in exposure.earthquakes().exclude(nature=Earthquake.Nature.SCENARIO).defer("result")[:5]:
        if (today - (quake.occurred_on or quake.shakemap.imported_at.date())).days <= _NEWS_DAYS:
            return {"quake": quake}
    return None
