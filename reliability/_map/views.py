"""The map's page, and the summary of a bridge that a click opens."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from core._maps import Map
from inventory import _selection
from inventory._selection import reading
from inventory.models import Bridge
from reliability import _condition, verdict
from reliability._map import work
from reliability._map.api import MapQuerySerializer
from reliability._map.colours import SCHEMES
from reliability.filters import StandingFilter
from reliability.inputs import FORECAST_YEARS
from reliability.models import ConditionSettings, Policy, Standing
from reliability.services import losses
from reliability.services._condition_forecast import YEARS_AHEAD

_SHOWN_FILTERS = ("q", "status", "concern", "level", "condition", "material", "kind", "mark", "beta_max", "due_by")
_CHOICES = ("colour", "year", "programme", "hide")


def feed(parameters: Any = ()) -> str:
    return f"{reverse('api:map-bridges')}?{urlencode(parameters)}"


def _choices(request: HttpRequest) -> tuple[dict[str, Any], list[str]]:
    """What the address asks for, and why any of it cannot be had. An old bookmark still opens the map."""
    given = {name: request.GET[name] for name in _CHOICES if request.GET.get(name)}
    query = MapQuerySerializer(data=given)
    faults = {} if query.is_valid() else query.errors
    usable = MapQuerySerializer(data={name: value for name, value in given.items() if name not in faults})
    usable.is_valid(raise_exception=True)
    choices = {name: value for name, value in usable.validated_data.items() if name in _CHOICES}
    return choices, [f"{name.capitalize()}: {' '.join(causes)}" for name, causes in faults.items()]


def page(request: HttpRequest) -> HttpResponse:
    chosen, selection = StandingFilter(request.GET, Bridge.objects.all(), request=request), _selection.current(request)
    form, (choices, faults), year = chosen.form, _choices(request), timezone.localdate().year
    form.fields["condition"].choices = ConditionSettings.for_page(request).choices()
    names = chosen.filters.keys() - {"ordering", *reading.PARAMETERS}
    filters = [(name, value) for name, values in request.GET.lists() if name in names for value in values if value]
    parameters = selection.parameters() + filters
    context = {
        "drawing": Map(feed=feed(parameters + list(choices.items()))) if chosen.is_valid() else None,
        "has_bridges": Bridge.objects.exists(),
        "choices": {"year": year} | choices,
        "faults": faults,
        "years": (year, year + YEARS_AHEAD),
        "colours": [(key, label) for key, (label, _) in SCHEMES.items()],
        "programmes": work.planner().programmes(),
        "form": form,
        "fields": [form[name] for name in _SHOWN_FILTERS],
        "kept": [(name, value) for name, value in filters if name not in _SHOWN_FILTERS] + reading.given(request.GET),
        "filters": [(str(form[name].label or name), value) for name, value in filters if name not in _SHOWN_FILTERS],
        "filtered": bool(filters),
        "cleared": urlencode(reading.given(request.GET)),
        "listed": urlencode(parameters),
    }
    return render(request, "reliability/map/page.html", context)


def summary(request: HttpRequest, pk: int) -> HttpResponse:
    bridge, (choices, _) = get_object_or_404(Bridge, pk=pk), _choices(request)
    standing = Standing.objects.select_related("assessment").filter(bridge=bridge).first()
    context: dict[str, Any] = {"bridge": bridge, "standing": standing, "pricing": (pricing := losses.pricing())}
    context["work"] = work.planner().described(pk, choices.get("programme"))
    if standing:
        pricing.attach([standing])
        context["headline"] = verdict.headline(standing.assessment)
        if choices.get("year", 0) > timezone.localdate().year:
            context["ahead"] = _ahead(standing, choices["year"])
    return render(request, "reliability/map/summary.html", context)


def _ahead(standing: Standing, year: int) -> dict[str, Any]:
    made, found = standing.assessment, dict[str, Any](year=year)
    if standing.collapse_rate is not None:
        found["rate"] = float(sum(rates[min(year - made.year, FORECAST_YEARS)] for rates in made.collapse.values()))
    if standing.condition_state:
        state, assumptions = _condition.State.of_key(standing.condition_state), Policy.current().assumptions.parsed()
        chances = _condition.class_chances([state], assumptions, timezone.localdate().year, year)
        found["poor"] = float(chances[0, 0, -1, -1])
    return found
