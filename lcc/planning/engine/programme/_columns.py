"""Choosing among more options than the solver can take. The prices of the limits say which few can be in a good choice.

The relaxation is solved by adding options until none would improve it. The bound is Lagrange's, over all of them.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from lcc.planning.engine.programme import solver
from lcc.planning.engine.programme.problem import ROUNDING, WHOLE, Problem
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_CORES = (6000, 24_000)
_MOST_ADDED = 1500
_NEAR_ENOUGH = 1e-4
_OVERDRAFT = 1e4


@dataclass(frozen=True)
class Wide:
    """A `Problem` whose `use` is sparse. Any `flexible` limits all rise by one amount, which is minimised."""

    group: IntArray
    value: FloatArray
    use: sparse.csr_array
    limit: FloatArray
    flexible: BoolArray | None = None

    @cached_property
    def _groups(self) -> Problem:
        return Problem(self.group, self.value, np.empty((len(self.group), 0)), np.empty(0))

    def least(self, values: FloatArray) -> IntArray:
        return self._groups.least(values)

    def only(self, rows: IntArray) -> "Wide":
        return replace(self, group=self.group[rows], value=self.value[rows], use=self.use[rows])

    def fits(self, choice: IntArray) -> bool:
        return bool((self.use[choice].sum(axis=0) - self.limit <= ROUNDING * np.abs(self.limit)).all())

    def dense(self, rows: IntArray) -> tuple[Problem, IntArray, IntArray]:
        """The problem of the groups that have several of `rows`; those rows; and the rows that are alone."""
        several = np.bincount(self.group[rows])[self.group[rows]] > 1
        free, fixed = rows[several], rows[~several]
        group = np.unique(self.group[free], return_inverse=True)[1]
        limit = self.limit - self.use[fixed].sum(axis=0)
        return Problem(group, self.value[free], self.use[free].toarray(), limit), free, fixed


@dataclass(frozen=True)
class Relaxed:
    """No choice that fits totals less than `bound` and its options' `penalty`. `shares` solve the relaxation."""

    bound: float
    penalty: FloatArray
    shares: FloatArray
    prices: FloatArray

    def core(self, wide: Wide, size: int, *known: IntArray) -> tuple[IntArray, float]:
        """The likeliest options, and the bound on a choice that holds any other."""
        chosen = self.shares > WHOLE
        # A large work that is split needs all its years, or the first two that clash would leave nothing that fits.
        split = np.flatnonzero(np.isin(wide.group, wide.group[chosen & (self.shares < 1 - WHOLE)]))
        chosen[split[np.argsort(self.penalty[split], kind="stable")[: size // 3]]] = True
        chosen[np.argsort(self.penalty, kind="stable")[: wide.group[-1] + 1 + size]] = True
        chosen[np.concatenate([wide.least(self.penalty), *known])] = True
        return np.flatnonzero(chosen), self.bound + float(self.penalty[~chosen].min(initial=np.inf))


def each_within(use: sparse.csr_array, limit: FloatArray) -> BoolArray:
    """The options that would fit if nothing else were chosen."""
    within = np.ones(use.shape[0], bool)
    within[np.searchsorted(use.indptr, np.flatnonzero(use.data > limit[use.indices]), side="right") - 1] = False
    return within


def solve(wide: Wide, allowed: BoolArray, known: Sequence[IntArray], seconds: float) -> solver.Solution:
    """The best choice found among the `allowed` options. The first of `known` must fit. No use may be negative."""
    deadline, fitting = time.process_time() + seconds, [known[0], *filter(wide.fits, known[1:])]
    allowed = allowed & each_within(wide.use, wide.limit * (1 + 1e-9))
    allowed[np.concatenate(fitting)] = True
    rows = np.flatnonzero(allowed)
    wide, fitting = wide.only(rows), [np.searchsorted(rows, each) for each in fitting]
    relaxed = relax(wide, fitting, deadline - seconds / 2) if len(rows) > len(known[0]) + _CORES[0] else None
    bound = relaxed.bound if relaxed else -np.inf
    for size in _CORES:
        core, outside = relaxed.core(wide, size, *fitting) if relaxed else (np.arange(len(rows)), np.inf)
        found = _solve_among(wide, core, fitting, max(deadline - time.process_time(), seconds / 4))
        fitting, bound = [found.choice], min(max(bound, min(found.bound, outside)), found.total)
        # More options can help only where those left out are what holds the bound down.
        if found.bound <= outside or solver.relative_gap(found.total, bound) < 1e-3 or time.process_time() > deadline:
            break
    is_whole = bool((wide.value == wide.value.round()).all())
    return replace(found, choice=rows[found.choice], bound=float(np.ceil(bound - 1e-6)) if is_whole else bound)


def _solve_among(wide: Wide, core: IntArray, fitting: Sequence[IntArray], seconds: float) -> solver.Solution:
    problem, free, fixed = wide.dense(core)
    starts = [np.searchsorted(free, np.intersect1d(each, free)) for each in fitting]
    # What fits the whole problem must still fit after the rounding of the subtraction.
    limit = np.max([problem.limit, *(problem.use[each].sum(axis=0) for each in starts)], axis=0)
    found = solver.solve(replace(problem, limit=limit), starts, seconds, float(wide.value[fixed].sum()))
    return replace(found, choice=np.sort(np.concatenate([free[found.choice], fixed])))


def relax(wide: Wide, known: Sequence[IntArray], deadline: float, gap: float = _NEAR_ENOUGH) -> Relaxed:
    return Master(wide, known).generate(deadline, gap)


class Master:
    """The relaxation over the `allowed` options that it holds so far. A limit may be overdrawn at a high price.

    `total` and `shares` are those of its last solution.
    """

    def __init__(self, wide: Wide, known: Sequence[IntArray]) -> None:
        self._wide, self._starts, count = wide, wide._groups.starts, len(wide.limit)
        self._units = np.maximum(abs(wide.use).max(axis=0).toarray().ravel(), 1e-100)
        self._least = np.minimum.reduceat(wide.value, self._starts)
        spread = np.maximum.reduceat(wide.value, self._starts) - self._least
        self._unit = float(spread[spread > 0].mean()) if spread.any() else 1.0
        if wide.flexible is not None:
            self._units[wide.flexible] = self._unit = self._units[wide.flexible].max()
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        lower = np.concatenate([np.full(count, -np.inf), np.ones(len(self._starts))])
        upper = np.concatenate([np.minimum(wide.limit / self._units, 1e9), np.ones(len(self._starts))])
        highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.empty(0, np.int32), np.empty(0))
        slack = -np.eye(count) if wide.flexible is None else -np.vstack([np.eye(count), wide.flexible])
        self._columns(sparse.csr_array(slack), np.where(np.arange(len(slack)) < count, _OVERDRAFT, 1.0))
        self._rows, self._first = np.empty(0, np.int64), len(slack)
        self.allowed, self._held = np.ones(len(wide.group), bool), np.zeros(len(wide.group), bool)
        self.total, self.shares = np.inf, np.zeros(len(wide.group))
        self.add(np.concatenate(known))

    def _columns(self, columns: sparse.csr_array, costs: FloatArray) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, *bounds, columns.nnz, columns.indptr[:-1], columns.indices, columns.data)

    def add(self, rows: IntArray) -> None:
        wide, added = self._wide, np.unique(rows[~self._held[rows]])
        group, self._held[added], self._rows = wide.group[added], True, np.append(self._rows, added)
        groups = sparse.csr_array((np.ones(len(added)), (np.arange(len(added)), group)), (len(added), len(self._least)))
        columns = sparse.hstack([wide.use[added] @ sparse.diags_array(1 / self._units), groups], format="csr")
        self._columns(columns, (wide.value[added] - self._least[group]) / self._unit)

    def allow(self, allowed: BoolArray) -> None:
        self.allowed, places = allowed, self._first + np.arange(len(self._rows))
        self._highs.changeColsBounds(
            len(places), places, np.zeros(len(places)), np.where(allowed[self._rows], np.inf, 0.0)
        )

    def solve(self) -> FloatArray:
        """The limits' prices."""
        self._highs.run()
        answer, count, self.shares = self._highs.getSolution(), len(self._units), np.zeros(len(self._held))
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.total = np.inf
            return np.zeros(count)
        self.shares[self._rows] = answer.col_value[self._first :]
        self.total = self._highs.getInfo().objective_function_value * self._unit + self._least.sum()
        return np.maximum(-np.array(answer.row_dual[:count]), 0) * self._unit / self._units

    def generate(
        self, deadline: float, gap: float, good_enough: float = -np.inf, start: FloatArray | None = None
    ) -> Relaxed:
        """Add options until the total is within `gap` of the bound, or `good_enough`. `start` are first prices."""
        best = self.priced(np.zeros(len(self._units)) if start is None else start)
        while True:
            prices = self.solve()
            # The master's prices swing, so options are sought at their mean with the best so far as well.
            tried = [self.priced(each) for each in (prices, (prices + best.prices) / 2)]
            best, wanted = max([best, *tried], key=lambda each: each.bound), []
            for each in tried:
                gain = np.minimum.reduceat(np.where(self._held, each.penalty, np.inf), self._starts)
                cheapest = self._wide.least(each.penalty)
                wanted.append(cheapest[np.argsort(-gain, kind="stable")[: min(_MOST_ADDED, (gain > 0).sum())]])
            is_settled = self.total - best.bound <= gap * abs(self.total) or self.total <= good_enough
            if is_settled or not any(map(len, wanted)) or time.process_time() > deadline:
                return replace(best, shares=self.shares)
            self.add(np.concatenate(wanted))

    def priced(self, prices: FloatArray) -> Relaxed:
        """Lagrange's bound over the allowed options."""
        wide = self._wide
        if wide.flexible is not None:  # The rise is at least any weighted mean of the flexible limits' excess.
            prices = prices / max(prices[wide.flexible].sum(), 1.0)
        priced = np.where(self.allowed, wide.value + wide.use @ prices, np.inf)
        cheapest = np.minimum.reduceat(priced, self._starts)
        rounding = 2 * ROUNDING * (np.abs(cheapest).sum() + prices @ np.abs(wide.limit))
        bound = float(cheapest.sum() - prices @ wide.limit - rounding)
        return Relaxed(bound, priced - cheapest[wide.group], self.shares, prices)
