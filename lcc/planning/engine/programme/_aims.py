"""A stock's options against its funds: the programme for each aim, the rules beside it, and the budget needed."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lcc.planning.engine.programme import _columns, _rankings, solver
from lcc.planning.engine.programme._columns import Wide
from lcc.planning.engine.programme._funds import Funds, Payments
from lcc.planning.engine.programme._level import least_level
from lcc.planning.engine.programme._pricing import Pricer
from lcc.planning.engine.programme._table import Table
from lcc.planning.engine.programme.moves import improve
from lcc.planning.engine.programme.stock import Need
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_BATCH = 100_000
_LIKELY = 2000
_FEW = 20_000
_MARGIN = 1e-7
"""Of a share, for the rounding of the table's chances."""


class Target(NamedTuple):
    """At least `share` of the bridges' `weights` good, if `is_floor`; or else at most that share poor."""

    weights: FloatArray
    share: float
    is_floor: bool


@dataclass(frozen=True)
class Market:
    """`payers[bridge, offer]` has a bit for each fund that may pay, and `fixed` is paid whatever is chosen.

    `shown_area` weighs each bridge's condition, and `urgent` lists those whose concerns come first, in order.
    """

    pricer: Pricer
    table: Table
    funds: Funds
    payers: IntArray
    fixed: Payments
    shown_area: FloatArray
    urgent: Sequence[int] = ()

    def payments(self, rows: IntArray, funds: Funds | None = None) -> tuple[Payments, int]:
        """For the new work of `rows`. An owner is the row's place times the number given, and the step's."""
        bridges, (plans, own) = self.table.bridge[rows], np.unique(self.table.plan[rows], return_inverse=True)
        steps = self.pricer.steps(plans.tolist())
        together = (steps.year[..., None] == steps.year[:, None]) & steps.is_new[:, None]
        row, step = np.nonzero(steps.is_new[own])
        offer, plan = steps.offer[own[row], step], own[row]
        lump, per_m2 = (
            np.einsum("pst,pt->ps", together, self.pricer.column(read)[steps.offer])[plan, step]
            for read in (lambda each: each.lump_sum, lambda each: each.per_m2)
        )
        width, bridge = steps.year.shape[1], bridges[row]
        work = Payments(
            row * width + step, steps.year[plan, step], self.payers[bridge, offer], self.pricer.cost(bridge, offer)
        )
        return (funds or self.funds).instalments(work, lump + per_m2 * self.pricer.bridges.area[bridge]), width

    def _use(self, rows: IntArray, funds: Funds) -> sparse.csr_array:
        blocks = []
        for some in np.array_split(rows, len(rows) // _BATCH + 1):
            paid, width = self.payments(some, funds)
            blocks.append(funds.use(paid._replace(owner=paid.owner // width), len(some)))
        return sparse.vstack(blocks, format="csr")

    @cached_property
    def use(self) -> sparse.csr_array:
        return self._use(np.arange(len(self.table)), self.funds)

    def room(self, funds: Funds) -> FloatArray:
        """What is left of each limit once the fixed payments are made."""
        return funds.limit - funds.due(self.fixed)

    @cached_property
    def limit(self) -> FloatArray:
        return self.room(self.funds).clip(0)

    @cached_property
    def safe_start(self) -> IntArray:
        return _rankings.concerns_first(self.table, self.use, self.limit, self.urgent)

    def as_safe(self, start: IntArray) -> BoolArray:
        """The options that keep no concern waiting longer than `start` does."""
        return self.table.concern_years <= self.table.concern_years[start][self.table.bridge]

    def value(self, aim: str) -> FloatArray:
        table = self.table
        if aim == "line":
            return table.short.astype(float)
        return table.total if aim == "cost" else table.poor_years * self.shown_area[table.bridge]

    def _ranked_by(self, aim: str) -> FloatArray:
        """For the line, the cost decides between options that do as well."""
        saving = self.table.total - self.table.total[self.table.base][self.table.bridge]
        return self.value(aim) + (aim == "line") * saving / (2 * np.abs(saving).max() * len(self.shown_area) + 1e-100)

    def benefit_cost(self, aim: str, scales: Sequence[float] = (1.0,)) -> list[IntArray]:
        """The ranking at each multiple of the funds. At the first, it is the better of its two kinds of benefit."""
        value, found, waits = self._ranked_by(aim), [], [False, True]
        for scale in scales:
            limit = self.room(replace(self.funds, amounts=self.funds.amounts * scale)).clip(0)
            start = (
                self.safe_start if scale == 1 else _rankings.concerns_first(self.table, self.use, limit, self.urgent)
            )
            ranking = _rankings.BenefitCost(self.table, self.use, value, self.as_safe(start), self.pricer.years)
            choices = {each: ranking.choose(limit, start, against_waiting=each) for each in waits}
            waits = [min(choices, key=lambda each: value[choices[each]].sum())]
            chosen = [choices[waits[0]], *([ranking.across_years(limit, start)] if len(value) <= _FEW else ())]
            found.append(min(chosen, key=lambda each: value[each].sum()))
        return found

    def worst_first(self, aim: str, margin: FloatArray) -> IntArray:
        table = self.table
        cures = (table.lifts if aim in ("line", "cost") else table.is_mended) & self.as_safe(self.safe_start)
        return _rankings.worst_first(table, self.use, self.limit, self.safe_start, cures, margin)

    def optimise(self, aim: str, known: Sequence[IntArray], seconds: float) -> dict[str, solver.Solution]:
        """The solution for each objective in turn; the last one's choice is the programme.

        The aim `line` first minimises the bridge-years below the line, and then the present cost of the programmes that
        have no more of them.
        """
        table, start, deadline = self.table, self.safe_start, time.process_time() + seconds
        wide, allowed = Wide(table.bridge, self.value(aim), self.use, self.limit), self.as_safe(start)
        known = [start, *(each for each in known if allowed[each].all())]
        idle = np.where(allowed[table.base], wide.value[table.base], np.inf)
        helps = allowed & (wide.value < idle[table.bridge])
        helps[table.base] = allowed[table.base]
        thrifty = [np.where(helps[each], each, table.base) for each in known]
        first = _columns.solve(wide, helps, thrifty, seconds * (0.6 if aim == "line" else 1))
        if aim != "line":
            return {aim: first}
        # With no bridge left longer below its line, the funds are the only limits, and a cheap programme is soon found.
        by_cost = replace(wide, value=table.total)
        as_good = allowed & (table.short <= table.short[first.choice][table.bridge])
        steady = _columns.solve(by_cost, as_good, [first.choice], seconds * 0.15)
        use = sparse.hstack([self.use, sparse.csr_array(wide.value[:, None])], format="csr")
        held = replace(by_cost, use=use, limit=np.append(self.limit, first.total))
        second = _columns.solve(
            held, allowed, [steady.choice, *known], max(deadline - time.process_time(), seconds * 0.2)
        )
        return {
            "line": replace(first, choice=second.choice, total=float(wide.value[second.choice].sum())),
            "cost": second,
        }

    def _cured_within(self, years: int) -> BoolArray:
        """The options that cure an urgent bridge's concerns as well as work in the last of those years can."""
        table, most = self.table, np.full(len(self.shown_area), np.inf)
        rows = np.flatnonzero(np.isin(table.bridge, self.urgent) & (table.start >= years - 1))
        np.minimum.at(most, table.bridge[rows], table.concern_years[rows])
        return table.concern_years <= most[table.bridge]

    def need(self, catch_up_years: int, seconds: float) -> tuple[Need, FloatArray]:
        """The least level budget, of one fund and with no payments spread, that keeps every bridge above its line.

        Those below it now are lifted within `catch_up_years`, 1 being this year, and urgent concerns are cured by then.
        A bridge that no option keeps above its line gets one of those that come nearest. It comes with its spending.
        """
        table, years = self.table, self.pricer.years
        excused = (table.below[table.base] & 1)[table.bridge] * ((1 << catch_up_years - 1) - 1)
        faults = np.where(self._cured_within(catch_up_years), np.bitwise_count(table.below & ~excused), np.inf)
        fewest = np.minimum.reduceat(faults, table.base)
        allowed = faults == fewest[table.bridge]
        allowed &= ~allowed[table.base][table.bridge] | (table.start == years)
        rows = np.sort(table.best(np.flatnonzero(allowed), table.bridge * (years + 1) + table.start, table.cost))
        rows = np.union1d(rows, np.flatnonzero(allowed & (table.projects > 1)))
        fixed = np.bincount(self.fixed.year, self.fixed.amount, years).astype(float)
        use = self._use(rows, replace(self.funds, most_years=1))[:, -years:]
        problem, free, alone = Wide(table.bridge[rows], table.cost[rows], use, -fixed).dense(np.arange(len(rows)))
        peak = replace(problem, value=0 * problem.value, peak=True)
        found = solver.solve(peak, [problem.least(problem.value) if len(free) else free], seconds)
        # Of the choices with that peak, prefer one that spends least, and as late as it can.
        late = replace(problem, value=problem.use @ (1 - 1e-6 * np.arange(years)), limit=problem.limit + found.total)
        chosen = np.sort(np.concatenate([free[improve(late, found.choice) if len(free) else free], alone]))
        if (is_later := np.arange(years) >= catch_up_years).any():
            # Within that peak for the first years, level the later ones.
            wide = Wide(
                table.bridge[rows], np.zeros(len(rows)), use, found.total * (1 + 1e-12) * ~is_later - fixed, is_later
            )
            levelled = least_level(wide, [chosen], seconds)
            if levelled and levelled.total < (use[chosen].sum(axis=0) + fixed)[is_later].max():
                chosen = levelled.choice
        return Need(replace(found, choice=rows[chosen]), fewest > 0), use[chosen].sum(axis=0) + fixed

    def best_shares(self, target: Target) -> FloatArray:
        """In each year, the share that no programme can better, whatever its money."""
        best = (
            np.maximum.reduceat(self.table.good, self.table.base)
            if target.is_floor
            else np.minimum.reduceat(self.table.poor, self.table.base)
        )
        return target.weights @ best / target.weights.sum()

    def _for_targets(self, targets: Sequence[Target], since: int) -> tuple[Wide, IntArray]:
        """The problem of the least general fund, and the table's rows in it.

        Urgent concerns are cured by year `since`, and as soon as the market's own funds could.
        """
        table, base = self.table, self.table.base
        allowed = self.as_safe(self.safe_start) & self._cured_within(since + 1)
        matters = np.any([each.weights > 0 for each in targets], axis=0) | ~allowed[base]
        rows = np.flatnonzero(allowed & (matters[table.bridge] | (table.start == self.pricer.years)))
        bridge, blocks, limits = table.bridge[rows], [self.use[rows]], [self.room(self.funds.with_general(0))]
        for target in targets:
            chances, sign = (table.good, -1) if target.is_floor else (table.poor, 1)
            weights, idle = sign * target.weights / target.weights.sum(), chances[base, since:].astype(float)
            blocks.append(sparse.csr_array((chances[rows, since:] - idle[bridge]) * weights[bridge, None]))
            limits.append(sign * target.share - weights @ idle - _MARGIN)
        limit = np.concatenate(limits)
        flexible = np.arange(len(limit)) < len(self.limit)
        return Wide(bridge, np.zeros(len(rows)), sparse.hstack(blocks, format="csr"), limit, flexible), rows

    def rough_budget(
        self, targets: Sequence[Target], since: int, likely: IntArray, seconds: float
    ) -> tuple[float, IntArray]:
        """What `least_budget` would come to if projects could be split; and the rows then used, to begin with next."""
        wide, rows = self._for_targets(targets, since)
        relaxed = _columns.relax(wide, self._begun_with(wide, rows, likely), time.process_time() + seconds, 0.02)
        return max(relaxed.bound, 0.0), rows[relaxed.core(wide, _LIKELY)[0]]

    def least_budget(
        self, targets: Sequence[Target], since: int, seconds: float, likely: Sequence[int] | IntArray = ()
    ) -> solver.Solution | None:
        """The least level general fund that meets the targets in year `since` and after; None if none is found."""
        wide, rows = self._for_targets(targets, since)
        found = least_level(wide, self._begun_with(wide, rows, likely), seconds)
        return replace(found, choice=rows[found.choice]) if found else None

    def _begun_with(self, wide: Wide, rows: IntArray, likely: Sequence[int] | IntArray) -> list[IntArray]:
        return [wide.least(self.table.cost[rows]), np.flatnonzero(np.isin(rows, likely))]
