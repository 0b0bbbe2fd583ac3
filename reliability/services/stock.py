"""The whole stock: counts, the map, exports, and curves for the apps above."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from django.db.models import Avg, Count, F, Max, Min, Q, QuerySet
from django.db.models.functions import Floor
from django.utils import timezone

from core.exporting import Sheet
from inventory.models import Bridge
from reliability.engine.probability import FloatArray, pf_from_beta
from reliability.evaluation import NOW
from reliability.inputs import FORECAST_YEARS
from reliability.models import Standing, Status

Tally = list[tuple[str, int | None, int]]
"""Each status and year due, with its number of bridges."""
MAP_POINTS = 6000
_MAP_CELLS = 60
_EXPORTED = ("level", "basis", "beta", "target_beta", "year_due", "status", "annual_pf", "marks", "reason")


@dataclass(frozen=True)
class Summary:
    """`below_by_year[i]` counts the bridges that fall below their line by `years[i]`, if nothing is done."""

    total: int
    counts: dict[str, int]
    awaiting: int
    years: list[int]
    below_by_year: list[int]


def tally() -> Tally:
    return list(Standing.objects.values_list("status", "year_due").annotate(number=Count("*")))


def summary() -> Summary:
    return summarise(Bridge.objects.count(), tally())


def summarise(total: int, standings: Tally) -> Summary:
    year = timezone.localdate().year
    counts, crossings = dict.fromkeys(Status.values, 0), [0] * (FORECAST_YEARS + 1)
    for status, due, number in standings:
        counts[status] += number
        if due is not None:
            crossings[max(due - year, 0)] += number
    years = list(range(year, year + FORECAST_YEARS + 1))
    return Summary(total, counts, total - sum(counts.values()), years, list(accumulate(crossings)))


def most_urgent(limit: int = 10) -> list[Standing]:
    """Those furthest below their line, then those that reach it first."""
    standings = Standing.objects.select_related("bridge")
    below = list(standings.filter(margin__lt=0).order_by("margin", "pk")[:limit])
    ahead = standings.filter(status__in=(Status.DUE, Status.ABOVE), year_due__isnull=False)
    return below + list(ahead.order_by("year_due", "margin")[: limit - len(below)])


def map_data(bridges: QuerySet[Bridge]) -> dict[str, Any]:
    """`points` while they are few enough to draw, and otherwise `cells` of a grid, with their counts."""
    placed = bridges.filter(latitude__isnull=False).order_by()
    points = placed.values_list("longitude", "latitude", "standing__status", "pk", "identifier", "name")
    if len(found := list(points[: MAP_POINTS + 1])) <= MAP_POINTS:
        return {"points": found}
    box = placed.aggregate(west=Min("longitude"), east=Max("longitude"), south=Min("latitude"), north=Max("latitude"))
    size = max(box["east"] - box["west"], box["north"] - box["south"], 1e-6) / _MAP_CELLS
    cells = placed.values(column=Floor(F("longitude") / size), row=Floor(F("latitude") / size)).annotate(
        x=Avg("longitude"),
        y=Avg("latitude"),
        total=Count("pk"),
        below=Count("pk", filter=Q(standing__status=Status.BELOW)),
        known=Count("pk", filter=Q(standing__beta__isnull=False)),
    )
    return {"cells": list(cells), "size": size}


def assessment_sheet(bridges: QuerySet[Bridge] | None = None) -> Sheet:
    """The current assessment of each bridge that has one."""
    rows = (Bridge.objects.all() if bridges is None else bridges).filter(standing__isnull=False)
    values = rows.values_list("identifier", *(f"standing__{name}" for name in _EXPORTED), "region", "name")
    cells = ([None if value == "" else value for value in row] for row in values.iterator(5000))
    return Sheet("assessments", ("bridge", *_EXPORTED, "region", "name"), cells)


def annual_curves(bridges: QuerySet[Bridge]) -> Iterator[tuple[int, int, FloatArray]]:
    """(bridge id, assessment id, annual Pf from this year to 100 years on) for each bridge that has an annual curve.

    A bridge that is not assessed, cannot be, or is known only per axle is left out: the caller must name it.
    """
    year = timezone.localdate().year
    standings = Standing.objects.filter(bridge__in=bridges.values("pk"), annual_pf__isnull=False)
    columns = ("bridge_id", "assessment_id", "assessment__year", "assessment__details_json", "assessment__curves")
    for bridge_id, assessment_id, made_in, details, curves in standings.values_list(*columns).iterator(2000):
        names = json.loads(details)["series"]
        beta = np.frombuffer(curves, "<f4").reshape(len(names), -1)[names.index("annual") if "annual" in names else 0]
        places = np.minimum(np.arange(FORECAST_YEARS + 1) + max(year - made_in, 0), FORECAST_YEARS)
        yield bridge_id, assessment_id, pf_from_beta(beta[NOW:][places])
