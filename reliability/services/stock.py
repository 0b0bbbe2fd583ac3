"""The whole stock: counts, the map, exports, and curves for the apps above."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from django.db.models import Avg, Case, Count, F, Max, Min, Q, QuerySet, Sum, Value, When
from django.db.models.functions import Floor
from django.utils import timezone

from core.exporting import Sheet, sheet_of
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from reliability.engine.collapse import CAUSES
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray, pf_from_beta
from reliability.evaluation import NOW
from reliability.inputs import FORECAST_YEARS
from reliability.models import Assessment, Standing, Status, Urgency
from reliability.models.assessments import CONCERN
from reliability.services import losses

Tally = list[tuple[str, int | None, int]]
"""Each status and year due, with its number of bridges."""
MAP_POINTS = 6000
_MAP_CELLS = 60
_EXPORTED = ("level", "basis", "beta", "target_beta", "year_due", "status", "annual_pf", "marks", "reason")
_ADDED = ("collapse_rate", *(f"collapse_{cause}" for cause in CAUSES), "concerns", "chance_below", "found_below")
_OPEN = ~Q(bridge__service="closed")
_BEFORE_CONCERNS = "1:"
"""How the epoch begins of a result by method version 1, which knew neither scour nor concerns."""


@dataclass(frozen=True)
class Summary:
    """`below_by_year[i]` counts the bridges that fall below their line by `years[i]`, if nothing is done."""

    total: int
    counts: dict[str, int]
    awaiting: int
    years: list[int]
    below_by_year: list[int]


def _standings(selection: Selection) -> QuerySet[Standing]:
    return Standing.objects.filter(selection.q("bridge__"))


def tally(selection: Selection = WHOLE) -> Tally:
    return list(_standings(selection).values_list("status", "year_due").annotate(number=Count("*")))


def summary(selection: Selection = WHOLE) -> Summary:
    return summarise(Bridge.objects.filter(selection.q()).count(), tally(selection))


def summarise(total: int, standings: Tally) -> Summary:
    year = timezone.localdate().year
    counts, crossings = dict.fromkeys(Status.values, 0), [0] * (FORECAST_YEARS + 1)
    for status, due, number in standings:
        counts[status] += number
        if due is not None:
            crossings[max(due - year, 0)] += number
    years = list(range(year, year + FORECAST_YEARS + 1))
    return Summary(total, counts, total - sum(counts.values()), years, list(accumulate(crossings)))


def scour_is_unknown(path: str) -> Q:
    """`path` leads to the standing, such as "standing__"."""
    return Q((f"{path}marks__contains", "water-unknown")) | Q((f"{path}epoch__startswith", _BEFORE_CONCERNS))


def _traffic_is_assumed(path: str) -> Q:
    """`path` leads to the bridge. A railway's closure is priced by the day, and not by a count."""
    return Q((f"{path}daily_traffic", None), (f"{path}kind", Bridge.Kind.ROAD))


def totals(selection: Selection = WHOLE) -> dict[str, Any]:
    """Sums over the open bridges, and counts of the closed. A loss or a rate is None where no bridge's is known."""
    has_concern, no_scour = Q(urgency__gte=Urgency.CONCERN), scour_is_unknown("")
    above = _OPEN & Q(status=Status.ABOVE) & ~has_concern
    return _standings(selection).aggregate(
        unscreened=Count("pk", filter=Q(epoch__startswith=_BEFORE_CONCERNS)),
        closed=Count("pk", filter=~_OPEN),
        with_concerns=Count("pk", filter=_OPEN & has_concern),
        found=Count("pk", filter=_OPEN & Q(found_below=True)),
        forecast=Count("pk", filter=_OPEN & Q(found_below=False)),
        clear=Count("pk", filter=above & ~no_scour),
        clear_but_for_scour=Count("pk", filter=above & no_scour),
        due=Count("pk", filter=_OPEN & Q(status=Status.DUE)),
        estimated=Count("chance_below", filter=_OPEN),
        estimated_below=Sum("chance_below", filter=_OPEN),
        unknown=Count("pk", filter=_OPEN & Q(beta=None)),
        water_unknown=Count("pk", filter=_OPEN & Q(marks__contains="water-unknown")),
        rate_unknown=Count("pk", filter=Q(collapse_rate=None)),
        traffic_assumed=Count("pk", filter=_traffic_is_assumed("bridge__") & Q(collapse_rate__gt=0)),
        collapses_a_year=Sum("collapse_rate"),
        expected_loss=Sum(losses.pricing().of_standing()),
    )


def most_urgent(limit: int = 10, selection: Selection = WHOLE) -> list[Standing]:
    """Open bridges by their `Urgency`, and then by `expected_loss`. An unknown loss may be the greatest."""
    standings = _with_loss(_standings(selection).filter(_OPEN)).order_by(
        F("expected_loss").desc(nulls_first=True), "pk"
    )
    if selection:  # as a sum it has no index, so the search starts from the selection's bridges
        return list(standings.order_by((F("urgency") + 0).desc(), *standings.query.order_by)[:limit])
    found: list[Standing] = []
    for urgency in Urgency.values:
        if len(found) < limit:
            found += standings.filter(urgency=urgency)[: limit - len(found)]
    return found


def closed(limit: int = 5, among: Collection[int] | None = None, selection: Selection = WHOLE) -> list[Standing]:
    """The closed bridges that carried the most traffic."""
    standings = _standings(selection).exclude(_OPEN).select_related("bridge")
    standings = standings if among is None else standings.filter(pk__in=among)
    return list(standings.order_by(F("bridge__daily_traffic").desc(nulls_last=True), "pk")[:limit])


def to_rate(selection: Selection = WHOLE) -> QuerySet[Standing]:
    """The open bridges with no load rating, by `at_stake`: the chance of being below the line × a collapse's cost."""
    stake = F("chance_below") * (pricing := losses.pricing()).consequence("bridge__")
    unrated = _with_loss(_standings(selection).filter(_OPEN, chance_below__isnull=False), pricing)
    return unrated.annotate(at_stake=stake).order_by("-at_stake", "pk")


def to_rate_sheet(standings: QuerySet[Standing] | None = None) -> Sheet:
    facts = (f"bridge__{name}" for name in ("identifier", "region", "name", "material", "year_built", "condition"))
    figures = ("chance_below", "at_stake", "collapse_rate", "expected_loss", "concerns")
    return sheet_of("rate first", to_rate() if standings is None else standings, *facts, *figures)


def _with_loss(standings: QuerySet[Standing], pricing: losses.Pricing | None = None) -> QuerySet[Any]:
    return standings.select_related("bridge").annotate(expected_loss=(pricing or losses.pricing()).of_standing())


def tone_of(path: str) -> Case:
    """`Standing.tone`, for the database. `path` leads to the standing, such as "standing__"."""
    is_concern = Q((f"{path}urgency__gte", Urgency.CONCERN)) & ~Q((f"{path}status", Status.BELOW))
    return Case(When(is_concern, then=Value(CONCERN)), default=F(f"{path}status"))


def map_data(bridges: QuerySet[Bridge]) -> dict[str, Any]:
    """`points` while they are few enough to draw, and otherwise `cells` of a grid, with their counts."""
    placed = bridges.filter(latitude__isnull=False).order_by()
    points = placed.values_list("longitude", "latitude", tone_of("standing__"), "pk", "identifier", "name")
    if len(found := list(points[: MAP_POINTS + 1])) <= MAP_POINTS:
        return {"points": found}
    box = placed.aggregate(west=Min("longitude"), east=Max("longitude"), south=Min("latitude"), north=Max("latitude"))
    size = max(box["east"] - box["west"], box["north"] - box["south"], 1e-6) / _MAP_CELLS
    cells = placed.values(column=Floor(F("longitude") / size), row=Floor(F("latitude") / size)).annotate(
        x=Avg("longitude"),
        y=Avg("latitude"),
        total=Count("pk"),
        below=Count("pk", filter=Q(standing__status=Status.BELOW)),
        concerns=Count("pk", filter=Q(standing__urgency__gte=Urgency.CONCERN)),
        known=Count("pk", filter=Q(standing__beta__isnull=False)),
    )
    return {"cells": list(cells), "size": size}


def assessment_sheet(bridges: QuerySet[Bridge] | None = None) -> Sheet:
    """The current assessment of each bridge that has one."""
    rows = (Bridge.objects.all() if bridges is None else bridges).filter(standing__isnull=False)
    values = rows.values_list(
        *("identifier", *(f"standing__{name}" for name in _EXPORTED), "region", "name"),
        *(f"standing__{name}" for name in _ADDED),
        losses.pricing().of_bridge(),
    )
    cells = ([None if value == "" else value for value in row] for row in values.iterator(5000))
    return Sheet("assessments", ("bridge", *_EXPORTED, "region", "name", *_ADDED, "expected_loss"), cells)


def _from_now(made_in: int, year: int) -> IntArray:
    """The places of `year` and those after it in a forecast made earlier. Its last year stands for any beyond."""
    return np.minimum(np.arange(FORECAST_YEARS + 1) + max(year - made_in, 0), FORECAST_YEARS)


def collapse_curves(bridges: QuerySet[Bridge]) -> Iterator[tuple[int, int, FloatArray]]:
    """As `annual_curves`, for the chance of collapse in each year. A bridge with an estimate has one too."""
    year = timezone.localdate().year
    current = Assessment.objects.filter(standing__bridge__in=bridges.values("pk"), collapse_rate__isnull=False)
    for made in current.defer("inputs_json", "curves").iterator(2000):
        places = _from_now(made.year, year)
        yield made.bridge_id, made.pk, -np.expm1(-np.sum(list(made.collapse.values()), axis=0))[places]


def annual_curves(bridges: QuerySet[Bridge]) -> Iterator[tuple[int, int, FloatArray]]:
    """(bridge id, assessment id, notional annual Pf from this year to 100 years on) for each bridge that has one.

    A bridge that is not assessed, cannot be, or is known only per axle is left out: the caller must name it.
    """
    year = timezone.localdate().year
    standings = Standing.objects.filter(bridge__in=bridges.values("pk"), annual_pf__isnull=False)
    columns = ("bridge_id", "assessment_id", "assessment__year", "assessment__details_json", "assessment__curves")
    for bridge_id, assessment_id, made_in, details, curves in standings.values_list(*columns).iterator(2000):
        names = json.loads(details)["series"]
        beta = np.frombuffer(curves, "<f4").reshape(len(names), -1)[names.index("annual") if "annual" in names else 0]
        places = _from_now(made_in, year)
        yield bridge_id, assessment_id, pf_from_beta(beta[NOW:][places])
