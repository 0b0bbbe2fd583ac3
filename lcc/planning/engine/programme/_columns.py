"""Choosing among more options than the solver can take. The prices of the limits say which few can be in a good choice.

The relaxation is solved by adding options until none would improve it. The bound is Lagrange's, over all of them.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import highspy
import numpy as np
from scipy import optimize, sparse

from lcc.planning.engine.programme import solver
from lcc.planning.engine.programme.moves import improve, repair
from lcc.planning.engine.programme.problem import ROUNDING, WHOLE, Problem
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_CORES = (6000, 24_000)
_LEVEL_CORE = 1500
_MOST_ADDED = 1500
_NEAR_ENOUGH = 1e-4
_OVERDRAFT = 1e6
_SMALL = 0.005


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


def solve(wide: Wide, allowed: BoolArray, known: Sequence[IntArray], seconds: float) -> solver.Solution:
    """The best choice found among the `allowed` options. The first of `known` must fit. No use may be negative."""
    deadline, fitting = time.process_time() + seconds, [known[0], *filter(wide.fits, known[1:])]
    allowed = allowed.copy()
    too_much = np.flatnonzero(wide.use.data > wide.limit[wide.use.indices] * (1 + 1e-9))
    allowed[np.searchsorted(wide.use.indptr, too_much, side="right") - 1] = False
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


def least_level(wide: Wide, known: Sequence[IntArray], seconds: float) -> solver.Solution | None:
    """The choice that keeps the firm limits with the least rise of the flexible ones; None if none is found."""
    assert wide.flexible is not None
    deadline, firm = time.process_time() + seconds, ~wide.flexible
    relaxed = relax(wide, known, deadline - seconds / 2, 10 * _NEAR_ENOUGH)
    bound, (core, outside) = relaxed.bound, relaxed.core(wide, _LEVEL_CORE)
    if len(core) < len(wide.group):
        relaxed = _with_large_works_settled(wide, relaxed, deadline - seconds / 4)
        core, outside = relaxed.core(wide, _LEVEL_CORE)[0], -np.inf
        core = core[np.isfinite(relaxed.penalty[core])]
    problem, free, fixed = wide.dense(core)

    def level(choice: IntArray) -> float:
        return max(float(problem.excess(choice)[~firm].max()), 0.0)

    kept = replace(problem, use=problem.use[:, firm], limit=problem.limit[firm])
    found = [free]
    if len(free):
        exact, proved = _least_by_highs(problem, ~firm, max(deadline - time.process_time(), 1))
        rounded = [problem.least(-shares) for shares in (relaxed.shares[free], *exact)]
        found, bound = [repair(kept, each, relaxed.penalty[free]) for each in rounded], max(bound, min(proved, outside))
    if not (found := list(filter(kept.fits, found))):
        return None
    best = min(found, key=level)
    if len(free):  # Of the choices with that level, prefer one that spends least.
        spending = problem.use[:, ~firm].sum(axis=1)
        best = improve(replace(problem, value=spending, limit=problem.limit + level(best) * ~firm), best)
    choice = np.sort(np.concatenate([free[best], fixed]))
    return solver.Solution(choice, level(best), min(max(bound, 0.0), level(best)), relaxed.prices)


def _with_large_works_settled(wide: Wide, relaxed: Relaxed, deadline: float) -> Relaxed:
    """Give the group with the largest split work its best option, in turn. The others' penalties become infinite."""
    assert wide.flexible is not None
    size = wide.use[:, wide.flexible].max(axis=1).toarray().ravel()
    rows = relaxed.core(wide, _CORES[-1])[0]
    master, allowed = _Master(wide), np.ones(len(wide.group), bool)
    total, prices, shares = master.solve(rows)
    while time.process_time() < deadline:
        split = np.flatnonzero((shares > WHOLE) & (shares < 1 - WHOLE))
        if not len(split) or size[split].max() < _SMALL * total:
            break
        own, tried = wide.group == wide.group[split[size[split].argmax()]], []
        for row in {*split[own[split]].tolist(), *wide.least(size)[wide.group[own][:1]].tolist()} & {
            *rows[own[rows]].tolist()
        }:
            only = allowed & ~own
            only[row] = True
            tried.append((*master.solve(rows[:0], only), only))
        total, prices, shares, allowed = min(tried, key=lambda each: each[0])
    priced = np.where(allowed, wide.use @ prices, np.inf)
    return Relaxed(relaxed.bound, priced - np.minimum.reduceat(priced, wide._groups.starts)[wide.group], shares, prices)


def _least_by_highs(problem: Problem, flexible: BoolArray, seconds: float) -> tuple[list[FloatArray], float]:
    """Any answer's shares, and the bound."""
    count, units = len(problem.group), np.maximum(np.abs(problem.use).max(axis=0), 1e-100) / 1e3
    units[flexible] = unit = units[flexible].max()
    rows = sparse.hstack([sparse.csr_array(problem.use.T / units[:, None]), -1.0 * flexible[:, None]])
    groups = sparse.csr_array((np.ones(count), (problem.group, np.arange(count))), (len(problem.starts), count + 1))
    result = optimize.milp(
        np.append(np.zeros(count), 1.0),
        integrality=np.append(np.ones(count), 0),
        constraints=[
            optimize.LinearConstraint(rows, ub=problem.limit / units),
            optimize.LinearConstraint(groups, 1, 1),
        ],
        options={"time_limit": seconds, "mip_rel_gap": 0.0 if count <= 400 else 2e-3},
    )
    return ([], -np.inf) if result.x is None else ([result.x[:-1]], result.mip_dual_bound * unit * (1 - 1e-9))


def relax(wide: Wide, known: Sequence[IntArray], deadline: float, gap: float = _NEAR_ENOUGH) -> Relaxed:
    master, held = _Master(wide), np.zeros(len(wide.group), bool)
    best, added = _priced(wide, np.zeros(len(wide.limit))), np.unique(np.concatenate(known))
    while True:
        held[added] = True
        total, prices, shares = master.solve(added)
        # The master's prices swing, so options are sought at their mean with the best so far as well.
        tried = [_priced(wide, each) for each in (prices, (prices + best.prices) / 2)]
        best, wanted = max([best, *tried], key=lambda each: each.bound), []
        for each in tried:
            cheapest = wide.least(each.penalty)
            gain = np.minimum.reduceat(np.where(held, each.penalty, np.inf), wide._groups.starts)
            wanted.append(cheapest[np.argsort(-gain, kind="stable")[: min(_MOST_ADDED, (gain > 0).sum())]])
        added = np.unique(np.concatenate(wanted))
        if not len(added) or total - best.bound <= gap * abs(total) or time.process_time() > deadline:
            return replace(best, shares=shares)


def _priced(wide: Wide, prices: FloatArray) -> Relaxed:
    if wide.flexible is not None:  # The rise is at least any weighted mean of the flexible limits' excess.
        prices = prices / max(prices[wide.flexible].sum(), 1.0)
    priced = wide.value + wide.use @ prices
    cheapest = np.minimum.reduceat(priced, wide._groups.starts)
    rounding = 2 * ROUNDING * (np.abs(cheapest).sum() + prices @ np.abs(wide.limit))
    return Relaxed(
        float(cheapest.sum() - prices @ wide.limit - rounding), priced - cheapest[wide.group], priced, prices
    )


class _Master:
    """The relaxation over the options added so far. A limit may be overdrawn at a high price."""

    def __init__(self, wide: Wide) -> None:
        self._wide, starts, count = wide, wide._groups.starts, len(wide.limit)
        self._units = np.maximum(abs(wide.use).max(axis=0).toarray().ravel(), 1e-100)
        self._least = np.minimum.reduceat(wide.value, starts)
        spread = np.maximum.reduceat(wide.value, starts) - self._least
        self._unit = float(spread[spread > 0].mean()) if spread.any() else 1.0
        if wide.flexible is not None:
            self._units[wide.flexible] = self._unit = self._units[wide.flexible].max()
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        lower = np.concatenate([np.full(count, -np.inf), np.ones(len(starts))])
        upper = np.concatenate([np.minimum(wide.limit / self._units, 1e9), np.ones(len(starts))])
        highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.empty(0, np.int32), np.empty(0))
        slack = -np.eye(count) if wide.flexible is None else -np.vstack([np.eye(count), wide.flexible])
        self._add(sparse.csr_array(slack), np.where(np.arange(len(slack)) < count, _OVERDRAFT, 1.0))
        self._rows, self._first = np.empty(0, np.int64), len(slack)

    def _add(self, columns: sparse.csr_array, costs: FloatArray) -> None:
        count = len(costs)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, *bounds, columns.nnz, columns.indptr[:-1], columns.indices, columns.data)

    def solve(self, added: IntArray, allowed: BoolArray | None = None) -> tuple[float, FloatArray, FloatArray]:
        """The total, the limits' prices, and the options' shares."""
        wide, group = self._wide, self._wide.group[added]
        groups = sparse.csr_array((np.ones(len(added)), (np.arange(len(added)), group)), (len(added), len(self._least)))
        columns = sparse.hstack([wide.use[added] @ sparse.diags_array(1 / self._units), groups], format="csr")
        self._add(columns, (wide.value[added] - self._least[group]) / self._unit)
        self._rows = np.append(self._rows, added)
        if allowed is not None:
            places = self._first + np.arange(len(self._rows))
            self._highs.changeColsBounds(len(places), places, 0.0 * places, np.where(allowed[self._rows], np.inf, 0.0))
        self._highs.run()
        answer, shares = self._highs.getSolution(), np.zeros(len(wide.group))
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.inf, np.zeros(len(wide.limit)), shares
        shares[self._rows] = answer.col_value[self._first :]
        prices = np.maximum(-np.array(answer.row_dual[: len(wide.limit)]), 0) * self._unit / self._units
        return self._highs.getInfo().objective_function_value * self._unit + self._least.sum(), prices, shares
