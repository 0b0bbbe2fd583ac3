"""Adding up the condition of some bridges, group by group: one pass over them and their inspections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Case, F, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce, ExtractYear
from django.utils import timezone

from core.bulk import _plain_rows
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge, Condition, Inspection
from reliability.engine.probability import FloatArray
from reliability.models import Policy
from reliability.services import _condition_forecast
from reliability.services._shares import past

Filters = Mapping[str, str]
"""Values of `Grouping`'s fields, all of which a bridge must have."""
AREA, COUNT = 0, 1
EXPECTED, VARIANCE, SLOW, FAST = range(4)


class Kind(IntEnum):
    """What is added up of today's stock. A bridge that is `UNLISTED` is in no other sum."""

    GOOD, FAIR, POOR, UNKNOWN = range(4)
    UNLISTED, CLOSED, WITHOUT_AREA, RATED_WITHOUT_AREA = range(4, 8)
    OLD = 8
    """Rated, and its next inspection was due before this year."""
    UNDATED = 9
    STALE = 10
    """With no up-to-date assessment."""
    AWAITING = 11
    """Rated, and with no forecast until it is assessed."""


@dataclass(frozen=True)
class Totals:
    """Sums for each of `names`, which is the first axis of every array. A measure is `AREA`, in m², or `COUNT`."""

    names: list[str]
    taken_at: datetime
    today: FloatArray
    """[group, measure, `Kind`]"""
    last_seen: FloatArray
    """[group, year]: bridges by the year of their last inspection, from `past.YEARS` or more ago to this one."""
    history: FloatArray
    """[group, measure, year, kind], as `past.by_year` gives them."""
    ahead: FloatArray
    """[group, measure, `EXPECTED` to `FAST`, year, class], from this year on."""
    unforecast: FloatArray
    """[group, measure]"""
    by_class: FloatArray
    """[group]: the bridges that are forecast from their class alone."""
    is_current: bool = True

    ARRAYS = ("today", "last_seen", "history", "ahead", "unforecast", "by_class")

    @property
    def year(self) -> int:
        return timezone.localdate(self.taken_at).year

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}


class _Year(ExtractYear):
    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        """Django's own calls Python for each row."""
        column, parameters = compiler.compile(self.lhs)
        return f"CAST(substr({column}, 1, 4) AS integer)", parameters


def add_up(
    filters: Filters, groupings: Sequence[str], *, within: Selection = WHOLE, from_records: bool = False
) -> dict[str, Totals]:
    """The totals of the bridges that `filters` choose `within` a selection, divided in each of the ways given.

    With `from_records`, the forecast waits for no assessment.
    """
    taken_at, bridges = timezone.now(), Bridge.objects.filter(within.q(), **filters).order_by("pk")
    year = timezone.localdate(taken_at).year
    stock, names = _read_bridges(bridges, groupings)
    found = _read_inspections(filters, within, stock["pk"])
    is_listed, is_rated = ~stock["unlisted"], stock["condition"] < Kind.UNKNOWN
    interval, last = -(-stock["months"] // 12), found.last_years(len(stock))
    # A bridge that has never been rated is shown apart today, and does not count against a past year's coverage.
    held = past.spells(found, np.where(is_rated, stock["built"], year), interval, stock["unlisted"], year)
    is_dated = is_rated & (last > 0)
    kinds = {
        **{kind: stock["condition"] == kind for kind in (Kind.GOOD, Kind.FAIR, Kind.POOR, Kind.UNKNOWN)},
        Kind.CLOSED: stock["closed"],
        Kind.WITHOUT_AREA: stock["area"] == 0,
        Kind.RATED_WITHOUT_AREA: is_rated & (stock["area"] == 0),
        Kind.OLD: is_dated & (last + interval < year),
        Kind.UNDATED: is_rated & ~is_dated,
        Kind.STALE: ~stock["settled"],
        Kind.AWAITING: ~stock["settled"] & is_rated & ~stock["has_state"] & (not from_records),
    }
    members = [~is_listed if kind == Kind.UNLISTED else kinds[kind] & is_listed for kind in Kind]
    weights, age = (stock["area"], np.ones(len(stock))), np.clip(last - year + past.YEARS, 0, past.YEARS)

    def divide(grouping: str) -> Totals:
        group, size = stock[grouping], len(names[grouping])
        today = [[np.bincount(group, weight * member, size) for member in members] for weight in weights]
        last_seen = np.bincount(group * (past.YEARS + 1) + age, is_dated & is_listed, size * (past.YEARS + 1))
        return Totals(
            names[grouping],
            taken_at,
            np.moveaxis(np.array(today, float), -1, 0),
            last_seen.reshape(size, past.YEARS + 1).astype(float),
            np.stack([past.by_year(held, weight, group, size, year) for weight in weights], axis=1),
            *_forecast(bridges.filter(unlisted=False), grouping, names[grouping], from_records),
        )

    return {grouping: divide(grouping) for grouping in groupings}


def _class_number() -> Case:
    numbers = (When(Q(condition=name), then=Value(number)) for number, name in enumerate(Condition.values))
    return Case(*numbers, default=Value(Kind.UNKNOWN.value))


def _flag(condition: Q) -> Case:
    return Case(When(condition, then=Value(1)), default=Value(0))


def _read_bridges(bridges: QuerySet[Bridge], groupings: Sequence[str]) -> tuple[Any, dict[str, list[str]]]:
    """A record array, in which each grouping holds a place among its names."""
    policy = Policy.current()
    columns: dict[str, tuple[Any, type]] = {
        "pk": (F("pk"), np.int64),
        "area": (Coalesce("deck_area_m2", 0.0), np.float64),
        "condition": (_class_number(), np.int64),
        "built": (Coalesce("year_built", 0), np.int64),
        "months": (Coalesce("inspection_months", policy.inspection_months), np.int64),
        "unlisted": (_flag(Q(unlisted=True)), np.bool_),
        "closed": (_flag(Q(service=Bridge.Service.CLOSED)), np.bool_),
        "settled": (_flag(Q(standing__revision=F("revision"), standing__epoch=policy.epoch)), np.bool_),
        "has_state": (_flag(Q(standing__condition_state__gt="")), np.bool_),
    }
    places: list[dict[str, int]] = [{} for _ in groupings]
    rows = _plain_rows(bridges.values_list(*groupings, *(expression for expression, _ in columns.values())))
    numbered = (
        (*[seen.setdefault(name, len(seen)) for seen, name in zip(places, row, strict=False)], *row[len(places) :])
        for row in rows
    )
    layout = [(name, np.int64) for name in groupings] + [(name, kind) for name, (_, kind) in columns.items()]
    stock = np.fromiter(numbered, np.dtype(layout))
    return stock, {grouping: list(seen) for grouping, seen in zip(groupings, places, strict=True)}


def _read_inspections(filters: Filters, within: Selection, bridge_ids: past.Whole) -> past.Found:
    """Of two on one day the later entry counts, as it does for `Bridge.condition`."""
    dated = Inspection.objects.filter(withdrawn="", date__isnull=False).exclude(condition="")
    chosen = dated.filter(within.q("bridge__"), **{f"bridge__{field}": value for field, value in filters.items()})
    rows = chosen.order_by("bridge_id", "date", "pk").values_list("bridge_id", _Year("date"), _class_number())
    found: Any = np.fromiter(rows.iterator(5000), np.dtype((np.int64, 3))).reshape(-1, 3)
    found = found[np.isin(found[:, 0], bridge_ids)]  # a bridge may have been added since they were read
    return past.Found(np.searchsorted(bridge_ids, found[:, 0]), found[:, 1], found[:, 2])


def _forecast(
    bridges: QuerySet[Bridge], grouping: str, names: list[str], from_records: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    forecasts = _condition_forecast.forecast_by(bridges, grouping, from_records=from_records)
    ahead = np.zeros((len(names), 2, FAST + 1, _condition_forecast.YEARS_AHEAD + 1, len(Condition)))
    unforecast = np.zeros((len(names), 2))
    for place, name in enumerate(names):
        for measure, sums in enumerate((forecasts[name].area, forecasts[name].count) if name in forecasts else ()):
            ahead[place, measure] = sums.expected, sums.variance, sums.slow, sums.fast
            unforecast[place, measure] = sums.unknown
    return ahead, unforecast, np.array([forecasts[name].by_class if name in forecasts else 0 for name in names], float)
