"""What any plan for any bridge of a stock comes to, for many thousands at once. Year 0 is this year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from lcc.planning.engine.strategy import _neglect
from lcc.planning.engine.strategy.costs import BoolArray, Schedule, discounts, first_failure
from lcc.seismic.engine.retrofit import SeismicState, states_by_year
from reliability.engine._distinct import Numbered
from reliability.engine.effects import PARTS, REPAIR, STRUCTURE, UPKEEP, Effect, IntArray
from reliability.engine.probability import FloatArray

_POOR, _FAIR = 4, 6


@dataclass(frozen=True)
class Offer:
    """A treatment of the catalogue, which is priced by each bridge's deck area."""

    key: int
    name: str
    category: str
    effect: Effect
    lump_sum: float = 0.0
    per_m2: float = 0.0
    closure_days: float = 0.0
    life_years: float = 0.0

    @cached_property
    def restricts(self) -> bool:
        return self.effect.load_factor < 1 and not self.effect.renew

    @property
    def mends(self) -> bool:
        return _neglect.mends(self.effect)

    @cached_property
    def slots(self) -> frozenset[str]:
        """What it works on. One project holds no two treatments that share any of these."""
        effect = self.effect
        parts = {*effect.acts_on, *PARTS * (STRUCTURE in effect.acts_on)} - {"scour"} or {"scour"}
        used = parts if not effect.kinds.isdisjoint({REPAIR, UPKEEP}) else set()
        used |= {"load"} if (effect.load_factor, effect.capacity_factor) != (1, 1) else set()
        return frozenset(used | (effect.kinds & {"retrofit", "countermeasure"}))


class Plan(NamedTuple):
    """Each step's measure is the place of an `Offer`."""

    committed: Schedule = ()
    new: Schedule = ()


class Outlooks(Protocol):
    """The forecast, as `reliability.services._sweep.Sweep` gives it."""

    @property
    def plan(self) -> Callable[[tuple[Effect, ...]], int]: ...

    def safety(self, bridges: IntArray, plans: IntArray) -> tuple[BoolArray, FloatArray]: ...

    def condition(
        self, bridges: IntArray, plans: IntArray, ratings: Sequence[int], worth: FloatArray
    ) -> tuple[FloatArray, FloatArray]: ...


@dataclass(frozen=True)
class Bridges:
    """A column for each fact. `lifted_by` is the strengthening that ends a restriction: 0 if there is none.

    `committed_cost` is the present cost of committed work, and `quake_loss` holds a column for each seismic state.
    """

    area: FloatArray
    consequence: FloatArray
    replacement_cost: FloatArray
    closure_per_day: FloatArray
    restriction_per_day: FloatArray
    is_closed: BoolArray
    has_condition: BoolArray
    lifted_by: FloatArray
    committed_cost: FloatArray
    quake_loss: Mapping[SeismicState, FloatArray]


class Priced(NamedTuple):
    """`parts` is the present cost [case, part], in the order of `PARTS`, and the other tables are [case, year].

    `risk` is the expected loss with the bridge still standing, `avoidable` that with at most one failure, and
    `diverted` the cost of restrictions and closures. `worth` is the share of its value new at the end.
    """

    below: BoolArray
    good: FloatArray
    poor: FloatArray
    risk: FloatArray
    avoidable: FloatArray
    diverted: FloatArray
    parts: FloatArray
    worth: FloatArray


class Steps(NamedTuple):
    """[plan, step], filled up with steps of no treatment after the last year."""

    year: IntArray
    offer: IntArray
    is_new: BoolArray


class Pricer:
    """Plans are known by their number from `plan`. Number 0 is doing nothing.

    A bridge that the caller marks as `unanswered` is priced as if it had no risk.
    """

    def __init__(
        self,
        offers: Sequence[Offer],
        bridges: Bridges,
        outlooks: Outlooks,
        first_year: int,
        years: int,
        rate: float,
        thresholds: _neglect.Thresholds,
    ) -> None:
        self.offers, self.bridges, self.years, self.factors = offers, bridges, years, discounts(rate, years)
        self._outlooks, self._thresholds, self.plan = outlooks, thresholds, Numbered[Plan]()
        self._effects = [[replace(each.effect, year=first_year + year) for each in offers] for year in range(years)]
        self._numbers: list[int] = []
        self.unanswered = np.zeros(len(bridges.area), bool)
        self._states = {state: place for place, state in enumerate(bridges.quake_loss)}
        everyone = np.arange(len(bridges.area))
        self._quakes = np.column_stack([*bridges.quake_loss.values(), np.zeros(len(everyone))])
        self.idle_worth = self._condition(everyone, np.full(len(everyone), self.plan(Plan())))[1]

    def column(self, read: Callable[[Offer], Any], idle: Any = 0.0) -> Any:
        """A value for each offer, and last that of no treatment."""
        return np.array([*map(read, self.offers), idle])

    def steps(self, plans: Sequence[int]) -> Steps:
        chosen = [self.plan.values[number] for number in plans]
        width = max((len(each.committed) + len(each.new) for each in chosen), default=0) or 1
        filler = [(self.years, len(self.offers), 0)] * width
        rows = [
            [*((*step, 0) for step in each.committed), *((*step, 1) for step in each.new), *filler][:width]
            for each in chosen
        ]
        table = np.array(rows, dtype=np.int64).reshape(len(chosen), width, 3)
        return Steps(table[..., 0], table[..., 1], table[..., 2] > 0)

    def cost(self, bridges: IntArray, offers: IntArray) -> FloatArray:
        lump, per_m2 = self.column(lambda each: each.lump_sum), self.column(lambda each: each.per_m2)
        return lump[offers] + per_m2[offers] * self.bridges.area[bridges]

    def effects(self, plan: Plan) -> tuple[Effect, ...]:
        """In the order that they take effect: within a year, a replacement comes first."""
        effects = (self._effects[year][offer] for year, offer in (*plan.committed, *plan.new))
        return tuple(sorted(effects, key=lambda effect: (effect.year, not effect.renew)))

    def forecast_numbers(self, plans: IntArray) -> IntArray:
        self._numbers += [self._outlooks.plan(self.effects(each)) for each in self.plan.values[len(self._numbers) :]]
        return np.array(self._numbers)[plans]

    def _condition(self, bridges: IntArray, plans: IntArray) -> tuple[FloatArray, FloatArray]:
        limits = self._thresholds
        ratings = (limits.restricted_at, limits.closed_at, _POOR, _FAIR)
        return self._outlooks.condition(bridges, self.forecast_numbers(plans), ratings, limits.worth)

    def price(self, bridges: IntArray, plans: IntArray) -> Priced:
        """A case that its bridge's models cannot answer has NaN among its `parts`."""
        facts, factors = self.bridges, self.factors
        distinct, own = np.unique(plans, return_inverse=True)
        works = _Works(self, self.steps(distinct.tolist()))
        below, pf = self._outlooks.safety(bridges, self.forecast_numbers(plans))
        below[self.unanswered[bridges]], pf[self.unanswered[bridges]] = False, 0.0
        at_most, worth = self._condition(bridges, plans)
        known, area = facts.has_condition[bridges], facts.area[bridges]

        def by_area(table: FloatArray) -> FloatArray:
            return table[0][own] + table[1][own] * area

        is_old = ~works.renewed[own]
        is_restricted = works.restricted[own] | (is_old & (works.capacity[own] < facts.lifted_by[bridges, None]))
        heavy, shut = _neglect.days_diverted(
            at_most[:, 0], at_most[:, 1], is_restricted, is_old & facts.is_closed[bridges, None]
        )
        heavy *= facts.restriction_per_day[bridges, None]
        shut *= facts.closure_per_day[bridges, None]
        quake = self._quakes[bridges[:, None], self._seismic_states(distinct)[own]] if self._states else 0 * heavy
        failure = first_failure(pf) * facts.consequence[bridges, None]
        lost = _neglect.lost_value(
            self.idle_worth[bridges], worth[:, 1], facts.replacement_cost[bridges], by_area(works.on_condition)
        )
        parts = [
            by_area(works.present_cost) + facts.committed_cost[bridges] * works.has_committed[own],
            works.closure_days[own] * facts.closure_per_day[bridges],
            *(failure @ factors[:-1], quake @ factors[:-1]),
            -(by_area(works.other_residual) + by_area(works.condition_residual) * ~known) * factors[-1],
            *(heavy @ factors[:-1], shut @ factors[:-1], lost * factors[-1]),
        ]
        risk = pf * facts.consequence[bridges, None] + quake
        good = (1 - at_most[:, 3]) * known[:, None]
        return Priced(
            below, good, at_most[:, 2], risk, failure + quake, heavy + shut, np.column_stack(parts), worth[:, 1]
        )

    def _seismic_states(self, plans: IntArray) -> IntArray:
        first = self._effects[0][0].year if self.offers else 0
        rows = []
        for number in plans.tolist():
            effects = self.effects(self.plan.values[number])
            works = ((each.year - first, each.renew, each.seismic_factor) for each in effects)
            rows.append([self._states[state] for state in states_by_year(works, self.years)])
        return np.array(rows)


class _Works:
    """What some plans' work comes to on any bridge. Money is [lump sum or for each m², plan]."""

    def __init__(self, pricer: Pricer, steps: Steps) -> None:
        def of(read: Callable[[Offer], Any], idle: Any = 0.0) -> Any:
            return pricer.column(read, idle)[steps.offer]

        years, factors, when = np.arange(pricer.years), pricer.factors, steps.year[..., None]
        renewal = np.where(of(lambda each: each.effect.renew, False)[..., None] & (when <= years), when, -1).max(axis=1)
        stands = (when <= years) & (when >= renewal[:, None])
        self.renewed, self.has_committed = renewal >= 0, (~steps.is_new & (steps.year < pricer.years)).sum(axis=1) > 0
        self.restricted = (stands & of(lambda each: each.restricts, False)[..., None]).any(axis=1)
        self.capacity = np.where(stands, of(lambda each: each.effect.capacity_factor, 1.0)[..., None], 1).prod(axis=1)
        # All the work of one year shares one closure.
        self.closure_days = (of(lambda each: each.closure_days)[..., None] * (when == years)).max(axis=1) @ factors[:-1]
        money, mends = (
            np.stack([of(lambda each: each.lump_sum), of(lambda each: each.per_m2)]),
            of(lambda e: e.mends, False),
        )
        life = of(lambda each: each.life_years)
        left = (life - (pricer.years - steps.year)).clip(0) / np.maximum(life, 1e-9) * stands[..., -1]
        self.present_cost = (money * factors[steps.year] * steps.is_new).sum(axis=2)
        self.on_condition = (money * mends).sum(axis=2)
        self.condition_residual = (money * left * mends).sum(axis=2)
        self.other_residual = (money * left * ~mends).sum(axis=2)
