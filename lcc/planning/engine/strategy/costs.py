"""What a schedule of work on one bridge costs, year by year. Year 0 is this year."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcc.planning.engine.strategy._neglect import mends
from lcc.seismic.engine.retrofit import SeismicState, states_by_year
from reliability.engine.effects import Effect
from reliability.engine.probability import FloatArray

BoolArray = NDArray[np.bool_]
PARTS = ("works", "detours", "failure", "earthquake", "residual", "restrictions", "closures", "lost_value")
"""The parts of a present cost. The residual value is a credit, and so negative."""


@dataclass(frozen=True)
class Measure:
    """A treatment, priced for one bridge. One that is not `offered` appears only in committed work."""

    key: int
    name: str
    category: str
    effect: Effect
    cost: float
    detour_cost: float = 0.0
    life_years: float = 0.0
    seismic_factor: float = 1.0
    offered: bool = True

    @property
    def once(self) -> bool:
        """Whether it multiplies something, so that repeating it would raise β without end."""
        factors = (self.effect.capacity_factor, self.effect.load_factor, self.seismic_factor)
        return not self.effect.renew and factors != (1, 1, 1)

    @cached_property
    def limits(self) -> frozenset[str]:
        """What it uses up, for the structure's life: its once-only kinds of work, or failing those, its category."""
        kinds = replace(self.effect, seismic_factor=self.seismic_factor).once_only
        return kinds or frozenset([self.category] * self.once)


class Step(NamedTuple):
    year: int
    measure: int


Schedule = tuple[Step, ...]


@dataclass(frozen=True)
class Asset:
    """A bridge as planning sees it.

    `quake_loss` is the expected loss a year in each seismic state, and is empty where that is unknown. `applied` holds
    the kinds of once-only work that the structure has had. A `slow` one is costly to evaluate. The value of one that
    `has_condition` follows that, so work on its condition has no residual value of its own.
    """

    key: int
    target_beta: float
    consequence: float
    replacement_cost: float
    measures: Sequence[Measure]
    quake_loss: Mapping[SeismicState, float] = field(default_factory=dict)
    committed: Schedule = ()
    applied: frozenset[str] = frozenset()
    slow: bool = False
    has_condition: bool = False

    @property
    def offered(self) -> list[int]:
        """The measures to choose from, cheapest first."""
        return sorted((i for i, each in enumerate(self.measures) if each.offered), key=lambda i: self.measures[i].cost)

    def arrange(self, steps: Iterable[Step]) -> Schedule:
        """In the order that they take effect: within a year, a replacement comes first."""
        return tuple(sorted(steps, key=lambda step: (step.year, not self.measures[step.measure].effect.renew, step)))

    def allows(self, schedule: Schedule) -> bool:
        """No treatment twice in a year, and no once-only kind twice on one structure, unless both are committed."""
        had, seen = dict.fromkeys(self.applied, False), dict[tuple[int, int], bool]()
        for year, index in schedule:
            measure = self.measures[index]
            if (year, measure.key) in seen and (measure.offered or seen[year, measure.key]):
                return False
            seen[year, measure.key] = measure.offered
            if measure.effect.renew:
                had = {}
            for kind in measure.limits:
                if kind in had and (measure.offered or had[kind]):
                    return False
                had[kind] = measure.offered
        return True

    def seismic_states(self, schedule: Schedule, years: int) -> list[SeismicState]:
        works = ((year, self.measures[i].effect.renew, self.measures[i].seismic_factor) for year, i in schedule)
        return states_by_year(works, years)


Forecast = Callable[[Sequence[tuple[Asset, Schedule]]], tuple[Any, ...]]
"""Gives β[case, year] and the annual Pf[case, year]. A case that cannot be evaluated has NaN for β.

It may go on with the three parts of a `Neglect`, and then whether each case's treatments are offered when it has them.
"""


def discounts(rate: float, years: int) -> FloatArray:
    """The factors for the start of each year, and last for the end of the period."""
    return (1 + rate) ** -np.arange(years + 1.0)


def first_failure(pf: FloatArray) -> FloatArray:
    """The chance of failing in each year and in no earlier one. It adds up to at most 1, however near 1 Pf is."""
    with np.errstate(divide="ignore"):
        survived = np.exp(np.cumsum(np.log1p(-pf[..., :-1]), axis=-1))
    return pf * np.concatenate([np.ones_like(pf[..., :1]), survived], axis=-1)


class Ledger:
    """The schedules tried on one bridge. Each table has a row for each of `schedules`, and a column for each year."""

    def __init__(self, asset: Asset, years: int) -> None:
        self.asset, self.years = asset, years
        self.schedules: list[Schedule] = []
        self.row: dict[Schedule, int] = {}
        self.failed: set[Schedule] = set()
        self._barred: set[Schedule] = set()
        self._tables = np.empty((8, 0, years))
        self._at_the_end = np.empty((2, 0))

    @property
    def beta(self) -> FloatArray:
        return self._tables[0]

    @property
    def below(self) -> BoolArray:
        return self.beta < self.asset.target_beta

    @property
    def spend(self) -> FloatArray:
        return self._tables[2]

    @property
    def risk(self) -> FloatArray:
        """Each year's expected loss, if the bridge is still standing. It is not to be summed over the years."""
        return self._tables[1] * self.asset.consequence + self._tables[5]

    def losses(self, row: int) -> tuple[FloatArray, FloatArray]:
        """The expected cost of failure, and of earthquakes, in each year."""
        return self._tables[4, row], self._tables[5, row]

    def parts(self, rate: float) -> FloatArray:
        """The present cost [part, row], in the order of `PARTS`."""
        factors = discounts(rate, self.years)
        yearly, (residual, lost) = self._tables[2:] @ factors[:-1], self._at_the_end * factors[-1]
        return np.vstack([yearly[:4], 0.0 - residual, yearly[4:], lost])

    def totals(self, rate: float) -> FloatArray:
        return self.parts(rate).sum(axis=0)

    def next_below(self, row: int, since: int = 0) -> int | None:
        years = np.flatnonzero(self.beta[row, since:] < self.asset.target_beta)
        return since + int(years[0]) if len(years) else None

    def untried(self, candidates: Iterable[Iterable[Step]]) -> list[Schedule]:
        arranged = dict.fromkeys(map(self.asset.arrange, candidates))
        new = (each for each in arranged if not (each in self.row or each in self.failed or each in self._barred))
        return list(filter(self.asset.allows, new))

    def add(self, schedules: Sequence[Schedule], beta: FloatArray, pf: FloatArray, *more: Any) -> None:
        """`more` is the rest of what a `Forecast` gives."""
        *neglect, offered = more or (0 * pf, 0 * pf, np.zeros(len(pf)), np.ones(len(pf), bool))
        sound = np.isnan(beta).sum(axis=1) == 0
        self.failed.update(compress(schedules, ~sound))
        self._barred.update(compress(schedules, ~offered))
        sound &= offered
        schedules = list(compress(schedules, sound))
        asset, tables = self.asset, np.zeros((8, len(schedules), self.years))
        tables[6], tables[7], lost = (each[sound] for each in neglect)
        tables[0], tables[1], tables[4] = beta[sound], pf[sound], first_failure(pf[sound]) * asset.consequence
        residual = np.zeros(len(schedules))
        for row, schedule in enumerate(schedules):
            self.row[schedule] = len(self.schedules) + row
            for year, index in schedule:
                measure = asset.measures[index]
                tables[2, row, year] += measure.cost
                # All the work of one year shares one closure.
                tables[3, row, year] = max(tables[3, row, year], measure.detour_cost)
                left = residual_value(measure, self.years - year) * (
                    not (asset.has_condition and mends(measure.effect))
                )
                residual[row] = left if measure.effect.renew else residual[row] + left
            if asset.quake_loss:
                tables[5, row] = [asset.quake_loss[state] for state in asset.seismic_states(schedule, self.years)]
        self.schedules += schedules
        self._tables = np.concatenate([self._tables, tables], axis=1)
        self._at_the_end = np.concatenate([self._at_the_end, [residual, lost]], axis=1)


def residual_value(measure: Measure, age: float) -> float:
    """The cost, written off in a straight line over the work's life."""
    return measure.cost * max(1 - age / measure.life_years, 0.0) if measure.life_years else 0.0


def try_out(forecast: Forecast, proposals: Iterable[tuple[Ledger, Iterable[Iterable[Step]]]]) -> None:
    """Enter in each ledger those of its candidates that are new and allowed, with one call of `forecast`."""
    fresh = [(ledger, new) for ledger, candidates in proposals if (new := ledger.untried(candidates))]
    if not fresh:
        return
    found = forecast([(ledger.asset, schedule) for ledger, schedules in fresh for schedule in schedules])
    start = 0
    for ledger, schedules in fresh:
        rows = slice(start, start + len(schedules))
        ledger.add(schedules, *(each[rows] for each in found))
        start = rows.stop
