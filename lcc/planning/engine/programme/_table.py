"""The options that a programme may choose for each bridge, beside its committed work.

They are: no new work; one project in any year, of one treatment or several that go together; a second project where the
first stops being enough; and a restriction at once, with the cure later.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np

from lcc.planning.engine.programme._pricing import Plan, Pricer
from lcc.planning.engine.strategy.costs import BoolArray, Schedule, Step
from reliability.engine.effects import UPKEEP, IntArray
from reliability.engine.probability import FloatArray

_MOST_TOGETHER = 5
_BATCH = 30_000
_SLOW_INTERVAL = 5
_SLIGHT = 1e-9
Cures = Callable[[tuple[int, ...]], int]
"""How many of a bridge's concerns are left after these offers."""
_Cases = Iterable[tuple[IntArray, int]]
"""Bridges, each lot with the number of a plan."""


@dataclass(frozen=True)
class Choices:
    """What each bridge may have. `offered` is [bridge, offer, year], and a `slow` bridge is tried in fewer years."""

    offered: BoolArray
    committed: Sequence[Schedule]
    cures: Mapping[int, Cures]
    slow: BoolArray


@dataclass(frozen=True)
class Table:
    """A row for each option. `start` is the year of its first new work, or the period's length; `cost` that work's.

    `below` has a bit for each year below the line. `concern_years` adds up the concerns left in each year, and `total`
    is the present cost. `good` and `poor` are the chances by year, or have no columns where they were not asked for.
    `is_mended` says that it is more likely than not to be other than poor once its work is done.
    """

    bridge: IntArray
    plan: IntArray
    start: IntArray
    projects: IntArray
    cost: FloatArray
    restricts: BoolArray
    only_restricts: BoolArray
    below: IntArray
    short: IntArray
    concern_years: IntArray
    total: FloatArray
    poor_years: FloatArray
    is_mended: BoolArray
    good: FloatArray
    poor: FloatArray

    def __len__(self) -> int:
        return len(self.bridge)

    def take(self, rows: Any) -> "Table":
        return Table(*(getattr(self, each.name)[rows] for each in fields(self)))

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        return cls(*(np.concatenate([getattr(table, each.name) for table in tables]) for each in fields(cls)))

    @cached_property
    def base(self) -> IntArray:
        """Each bridge's first row, which has no new work."""
        return np.flatnonzero(np.diff(self.bridge, prepend=-1))

    def rows_of(self, bridge: int) -> IntArray:
        return np.arange(*np.searchsorted(self.bridge, (bridge, bridge + 1)))

    @property
    def lifts(self) -> BoolArray:
        """Whether it is above its line in the year of its work."""
        return self.below >> self.start & 1 == 0

    def best(self, rows: IntArray, key: IntArray, *order: Any) -> IntArray:
        """Of the `rows` that share each `key`, the least by `order`, whose first column counts most."""
        ranked = rows[np.lexsort([column[rows] for column in (*order[::-1], key)])]
        return ranked[np.flatnonzero(np.diff(key[ranked], prepend=-1))]


def build(
    pricer: Pricer, choices: Choices, *, for_condition: bool, yearly: bool, progress: Callable[[float], None]
) -> Table:
    """Only options that do better in some way than no new work are kept; in condition, only `for_condition`."""
    return _Builder(pricer, choices, for_condition, yearly).build(progress)


class _Builder:
    def __init__(self, pricer: Pricer, choices: Choices, for_condition: bool, yearly: bool) -> None:
        self._pricer, self._choices, self._for_condition, self._yearly = pricer, choices, for_condition, yearly
        self._years, self._offers, self._everyone = pricer.years, pricer.offers, np.arange(len(choices.committed))
        self._first = np.array([pricer.plan(Plan(each)) for each in choices.committed], dtype=np.int64)
        self._base = self._rows(self._everyone, self._first)
        self._is_unsafe = (self._base.short > 0) | (self._base.concern_years > 0)
        self._is_needy = self._is_unsafe | (pricer.bridges.lifted_by > 0)
        self._offered = choices.offered & self._worth_trying()

    def build(self, progress: Callable[[float], None]) -> Table:
        members = self._offered.sum(axis=2) > 0
        singles = self._tried(self._projects(members, lambda held: ((each,) for each in held)), progress, 0.0, 0.6)
        singles = self._with_one_restriction(singles)
        paying = np.zeros_like(members)
        paying[singles.bridge, self._first_offers(singles.plan)] = True
        is_plain = self._pricer.column(lambda each: not each.restricts, False)[:-1]
        members &= (
            paying | self._pricer.column(lambda each: each.mends, False)[:-1] | self._is_unsafe[:, None] & is_plain
        )
        self._offered &= members[..., None]
        found = Table.joined([singles, self._tried(self._projects(members, self._bundles), progress, 0.6, 0.9)])
        later = self._tried([*self._follow_ups(found), *self._after_restricting(found)], progress, 0.9, 1.0)
        table = Table.joined([self._base, self._justified(Table.joined([found, later]))])
        return table.take(np.argsort(table.bridge, kind="stable"))

    def _worth_trying(self) -> BoolArray:
        """A sound bridge tries other work than on its condition only if removing all its risk would pay for it."""
        pricer, years = self._pricer, np.arange(self._years)
        factors, offers = pricer.factors, np.arange(len(self._offers))
        losses = pricer.price(self._everyone, self._first).avoidable * factors[:-1]
        life = pricer.column(lambda each: each.life_years)[:-1, None]
        net = factors[:-1] - (life - (self._years - years)).clip(0) / np.maximum(life, 1e-9) * factors[-1]
        pays = (
            pricer.cost(self._everyone[:, None], offers)[..., None] * net < losses[:, None, ::-1].cumsum(2)[..., ::-1]
        )
        worth = pays | pricer.column(lambda each: each.mends, False)[:-1, None] | self._is_needy[:, None, None]
        worth[:, pricer.column(lambda each: each.restricts, False)[:-1]] = self._is_unsafe[:, None, None]
        due = self._base.below[:, None] >> years & 1 > 0
        timely = (years % _SLOW_INTERVAL == 0) | (due & (due.cumsum(axis=1) == 1))
        return worth & (timely | ~self._choices.slow[:, None])[:, None]

    def _projects(self, members: BoolArray, recipes: Callable[[tuple[int, ...]], Iterable[tuple[int, ...]]]) -> _Cases:
        """Each recipe of the offers that a bridge holds, in each year in which all of them are offered."""
        lots: dict[tuple[tuple[int, ...], int], list[IntArray]] = defaultdict(list)
        kinds, kind = np.unique(np.column_stack([members, self._first]), axis=0, return_inverse=True)
        for number, (*held, first) in enumerate(kinds.tolist()):
            bridges = np.flatnonzero(kind.ravel() == number)
            for recipe in recipes(tuple(np.flatnonzero(held).tolist())):
                lots[recipe, first].append(bridges)
        for (recipe, first), each in sorted(lots.items()):
            bridges, committed = np.concatenate(each), self._pricer.plan.values[first].committed
            offered = np.logical_and.reduce(self._offered[bridges[:, None], list(recipe)], axis=1)
            for year in np.flatnonzero(offered.any(axis=0)).tolist():
                new = tuple(Step(year, offer) for offer in recipe)
                yield bridges[offered[:, year]], self._pricer.plan(Plan(committed, new))

    def _bundles(self, held: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Treatments of different things go together. Upkeep goes only with upkeep, and a replacement with nothing."""

        @cache
        def go_together(first: int, second: int) -> bool:
            one, other = self._offers[first], self._offers[second]
            alike = (one.effect.kinds == {UPKEEP}) == (other.effect.kinds == {UPKEEP})
            return alike and one.slots.isdisjoint(other.slots) and not (one.effect.renew or other.effect.renew)

        found: list[tuple[int, ...]] = [pair for pair in combinations(held, 2) if go_together(*pair)]
        for _ in range(_MOST_TOGETHER - 1):
            yield from found
            found = [
                (*some, more)
                for some in found
                for more in held
                if more > some[-1] and all(go_together(each, more) for each in some)
            ]

    def _with_one_restriction(self, singles: Table) -> Table:
        """Restrictions are costed alike, so a bridge keeps one: the mildest that cures most, or else that lifts it."""
        offers = self._first_offers(singles.plan)
        load = self._pricer.column(lambda each: each.effect.load_factor, 1.0)[offers]
        rows, cures = (
            np.flatnonzero(singles.restricts),
            singles.concern_years < self._base.concern_years[singles.bridge],
        )
        is_idle = ~cures & ~(singles.lifts & (self._base.below[singles.bridge] >> singles.start & 1 > 0))
        mildest = singles.best(rows, singles.bridge, singles.concern_years, is_idle, -load, singles.cost)
        kept = np.full(len(self._everyone), -1)
        kept[singles.bridge[mildest]] = offers[mildest]
        return singles.take(~singles.restricts | (offers == kept[singles.bridge]))

    def _first_offers(self, plans: IntArray) -> IntArray:
        return np.array([each.new[0].measure if each.new else -1 for each in self._pricer.plan.values])[plans]

    def _follow_ups(self, found: Table) -> _Cases:
        """One more treatment after the cheapest project that lifts a bridge, in the year that it stops being enough."""
        rows = np.flatnonzero(found.lifts & (self._base.below[found.bridge] >> found.start & 1 > 0) & ~found.restricts)
        rows = found.best(rows, found.bridge * self._years + found.start, found.cost)
        for row in rows[found.below[rows] >> found.start[rows] > 0].tolist():
            start, plan = int(found.start[row]), self._pricer.plan.values[found.plan[row]]
            later = int(found.below[row]) >> start
            year = start + (later & -later).bit_length() - 1
            used = frozenset().union(*(self._offers[step.measure].slots for step in plan.new))
            for offer in np.flatnonzero(self._offered[found.bridge[row], :, year]).tolist():
                each = self._offers[offer]
                if each.slots.isdisjoint(used) and not each.effect.renew and each.effect.acts_on != ("deck",):
                    yield (
                        found.bridge[row : row + 1],
                        self._pricer.plan(plan._replace(new=(*plan.new, Step(year, offer)))),
                    )

    def _after_restricting(self, found: Table) -> _Cases:
        """Where a restriction cures one of a bridge's concerns, it need not wait for the work that cures the others."""
        helps = found.concern_years < self._base.concern_years[found.bridge]
        at_once = np.flatnonzero(helps & found.only_restricts & (found.start == 0))
        for first in found.best(at_once, found.bridge, found.cost).tolist():
            bridge, limit = found.bridge[first : first + 1], self._pricer.plan.values[found.plan[first]].new
            rows = np.flatnonzero((found.bridge == bridge) & helps & ~found.restricts & (found.start > 0))
            for number in found.plan[rows].tolist():
                plan = self._pricer.plan.values[number]
                if all("load" not in self._offers[step.measure].slots for step in plan.new):
                    yield bridge, self._pricer.plan(plan._replace(new=(*limit, *plan.new)))

    def _justified(self, found: Table) -> Table:
        """Without the restrictions that cost more in all, detours included, than work that does as much.

        One that cures a concern is kept: such a bridge has to be restricted until there is money for more.
        """
        cures = found.only_restricts & (found.concern_years < self._base.concern_years[found.bridge])
        kept = ~found.restricts | np.isin(found.bridge, found.bridge[cures])
        order = np.argsort(found.bridge, kind="stable")
        ends = np.searchsorted(found.bridge[order], np.arange(len(self._everyone) + 1))
        for bridge in np.unique(found.bridge[~kept]).tolist():
            own = order[ends[bridge] : ends[bridge + 1]]
            doubted, works = own[~kept[own]], own[~found.restricts[own]]
            as_good = found.short[works] <= found.short[doubted, None]
            as_good &= found.concern_years[works] <= found.concern_years[doubted, None]
            kept[doubted] = ~(as_good & (found.total[works] < found.total[doubted, None])).any(axis=1)
        return found.take(kept)

    def _tried(self, cases: _Cases, progress: Callable[[float], None], begun: float, ended: float) -> Table:
        lots = list(cases)
        bridges = np.concatenate([self._everyone[:0], *(each for each, _ in lots)])
        plans = np.repeat([number for _, number in lots], [len(each) for each, _ in lots]).astype(np.int64)
        tables, base = [self._base.take(slice(0))], self._base
        for start in range(0, len(bridges), _BATCH):
            progress(begun + (ended - begun) * start / len(bridges))
            rows = self._rows(bridges[start : start + _BATCH], plans[start : start + _BATCH])
            own = rows.bridge
            helps = (base.below[own] & ~rows.below > 0) | (rows.concern_years < base.concern_years[own])
            helps |= (rows.total < base.total[own]) & ~rows.restricts
            if self._for_condition:
                helps |= (rows.poor_years < base.poor_years[own] - _SLIGHT) & ~rows.restricts
                helps |= (rows.good > base.good[own] + 1e-6).any(axis=1) & ~rows.restricts
            tables.append(rows.take(helps & np.isfinite(rows.total)))
        return Table.joined(tables)

    def _rows(self, bridges: IntArray, plans: IntArray) -> Table:
        pricer, years = self._pricer, self._years
        priced, (distinct, own) = pricer.price(bridges, plans), np.unique(plans, return_inverse=True)
        steps = pricer.steps(distinct.tolist())
        when, offers = np.where(steps.is_new, steps.year, years), np.where(steps.is_new, steps.offer, len(self._offers))
        start, kept = when.min(axis=1)[own], slice(years * self._yearly)
        return Table(
            bridges,
            plans,
            start,
            (when[..., None] == np.arange(years)).any(axis=1).sum(axis=1)[own],
            pricer.cost(bridges[:, None], offers[own]).sum(axis=1),
            pricer.column(lambda each: each.restricts, False)[offers].any(axis=1)[own],
            pricer.column(lambda each: each.restricts, True)[offers].all(axis=1)[own] & (start < years),
            priced.below @ (1 << np.arange(years)),
            priced.below.sum(axis=1),
            self._concern_years(bridges, plans),
            priced.parts.sum(axis=1),
            priced.poor.sum(axis=1),
            priced.poor[np.arange(len(own)), start.clip(max=years - 1)] < 0.5,
            priced.good[:, kept].astype(np.float32),
            priced.poor[:, kept].astype(np.float32),
        )

    def _concern_years(self, bridges: IntArray, plans: IntArray) -> IntArray:
        found, cures = np.zeros(len(bridges), np.int64), self._choices.cures
        rows = np.flatnonzero(np.isin(bridges, list(cures)))
        spells = {
            number: spells_of(self._pricer.plan.values[number], self._years) for number in set(plans[rows].tolist())
        }
        found[rows] = [
            sum(years * cures[bridge](done) for years, done in spells[number])
            for bridge, number in zip(bridges[rows].tolist(), plans[rows].tolist(), strict=True)
        ]
        return found


def spells_of(plan: Plan, years: int) -> list[tuple[int, tuple[int, ...]]]:
    """The period in spells between projects: each one's length, and the offers that have been done by then."""
    steps = sorted((*plan.committed, *plan.new))
    starts = sorted({0, *(step.year for step in steps)})
    return [
        (end - start, tuple(offer for year, offer in steps if year <= start))
        for start, end in zip(starts, [*starts[1:], years], strict=True)
    ]
