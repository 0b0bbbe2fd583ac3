"""When each of the owner's targets will be missed, with no further work."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from django.db import models

from reliability.models import ConditionTarget
from reliability.services._shares.figures import Shares, Split
from reliability.services._shares.keeping import Stock
from reliability.services._shares.totals import Kind

NHS_LIMIT = {
    "condition": "poor",
    "percent": 10,
    "measure": "area",
    "group_by": "highway_system",
    "group": "NHS",
    "source": "23 CFR 490.411",
}


class Outcome(models.TextChoices):
    MISSED = "missed", "Missed as inspected"
    MISSED_BY_NOW = "missed_by_now", "Met as inspected, and expected to be missed by now"
    WILL_BE_MISSED = "will_be_missed", "Expected to be missed in a later year"
    HOLDS = "holds", "Expected to hold to the end of the forecast"
    NO_FORECAST = "no_forecast", "Met as inspected, with no forecast yet"
    UNKNOWN = "unknown", "None of its bridges can be measured"


@dataclass(frozen=True)
class Prospect:
    """`year` is the first in which the expected share misses, and `earliest` and `latest` those of the band's edges.

    Each is None if that is not by `last_year`, which is None with no forecast. The percentages are of its class.
    """

    target: ConditionTarget
    inspected_percent: float | None
    expected_percent: float | None
    this_year: int
    year: int | None
    earliest: int | None
    latest: int | None
    last_year: int | None
    is_current: bool
    """False if its bridges have changed since they were assessed, or added up."""

    @property
    def status(self) -> str:
        if self.inspected_percent is not None and is_missed(self.target, self.inspected_percent):
            return Outcome.MISSED.value
        if self.last_year is None:
            return (Outcome.UNKNOWN if self.inspected_percent is None else Outcome.NO_FORECAST).value
        if self.year is None:
            return Outcome.HOLDS.value
        return (Outcome.MISSED_BY_NOW if self.year == self.this_year else Outcome.WILL_BE_MISSED).value


def is_missed(target: ConditionTarget, percent: float) -> bool:
    """A share that is exactly on the line meets it."""
    excess = round(percent - target.percent, 4)
    return excess < 0 if target.is_floor else excess > 0


def first_miss(target: ConditionTarget, percents: Mapping[int, float]) -> int | None:
    """The first year whose share of the target's class misses it. The shares may be a plan's."""
    return min((year for year, percent in percents.items() if is_missed(target, percent)), default=None)


def prospect(target: ConditionTarget, shares: Shares) -> Prospect:
    """`shares` are those of the target's bridges, by its measure."""

    def percent(split: Split | None) -> float | None:
        return None if split is None else getattr(split, target.condition)

    def miss(line: str) -> int | None:
        return first_miss(target, {row.year: getattr(getattr(row, line), target.condition) for row in shares.forecast})

    worse, better = ("lower", "upper") if target.is_floor else ("upper", "lower")
    return Prospect(
        target,
        inspected_percent=percent(shares.inspected),
        expected_percent=percent(shares.expected(0)),
        this_year=shares.totals.year,
        year=miss("split"),
        earliest=miss(worse),
        latest=miss(better),
        last_year=shares.forecast[-1].year if shares.forecast else None,
        is_current=shares.totals.is_current and not shares.number(Kind.STALE),
    )


def prospects(targets: Iterable[ConditionTarget], stock: Stock | None = None) -> list[Prospect]:
    stock = stock or Stock()
    return [prospect(target, stock.shares(target.filters, target.measure)) for target in targets]


def may_offer_nhs_limit(groups: Mapping[str, Sequence[str]], targets: Iterable[ConditionTarget]) -> bool:
    """Whether there is a National Highway System, and no limit yet on its poor deck area."""
    same = {name: NHS_LIMIT[name] for name in ("condition", "measure", "group_by", "group")}
    is_set = any(all(getattr(target, name) == value for name, value in same.items()) for target in targets)
    return "NHS" in groups["highway_system"] and not is_set
