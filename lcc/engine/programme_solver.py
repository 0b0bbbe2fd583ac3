"""Choosing one option from each group, within limits, with a bound on how much better any choice could be.

The first bound is Lagrange's, worked out here from the linear programme's prices. It holds whatever those prices are,
so it does not rest on the solver's tolerances. HiGHS then searches the options that the prices do not rule out, on a
rescaled problem, and its answer is checked against the limits in the original units.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_EXACT_OPTIONS = 400
_GOOD_ENOUGH = 1e-3
_CORE_OPTIONS = 1200
_ROUNDING = 1e-12
_ROW_SIZE = 1e3
_VALUE_SIZE = 1e6
_MOST_REPAIRS = 300


@dataclass(frozen=True)
class Problem:
    """Minimise the sum of `value` while the sum of `use[option, resource]` stays within `limit`.

    `group` rises from 0 without gaps. With `peak`, the most by which any limit is passed is minimised instead.
    """

    group: IntArray
    value: FloatArray
    use: FloatArray
    limit: FloatArray
    peak: bool = False

    @cached_property
    def starts(self) -> IntArray:
        return np.flatnonzero(np.diff(self.group, prepend=-1))

    def least(self, values: FloatArray) -> IntArray:
        """The option with the least of `values` in each group."""
        return np.lexsort((values, self.group))[self.starts]

    def excess(self, choice: IntArray) -> FloatArray:
        return self.use[choice].sum(axis=0) - self.limit

    def fits(self, choice: IntArray) -> bool:
        return self.peak or bool((self.excess(choice) <= _ROUNDING * np.abs(self.limit)).all())

    def total(self, choice: IntArray) -> float:
        return float(self.excess(choice).max() if self.peak else self.value[choice].sum())

    def only(self, options: IntArray) -> "Problem":
        return Problem(self.group[options], self.value[options], self.use[options], self.limit, self.peak)


@dataclass(frozen=True)
class Solution:
    """`choice` holds an option for each group. No choice within the limits has a total under `bound`."""

    choice: IntArray
    total: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.total, self.bound)


def relative_gap(total: float, bound: float) -> float:
    return (total - bound) / max(abs(total), abs(bound)) if total > bound else 0.0


def solve(problem: Problem, known: Sequence[IntArray], seconds: float, offset: float = 0.0) -> Solution:
    """The best choice found. At least one of `known` must fit; `offset` is a constant part of the total."""
    if not len(problem.group):
        total = problem.total(problem.group) + offset
        return Solution(problem.group, total, total)
    fitting = [choice for choice in known if problem.fits(choice)]
    kept = _possible(problem)
    kept[np.concatenate(fitting)] = True
    options = np.flatnonzero(kept)
    choice, bound = _search(problem.only(options), [np.searchsorted(options, c) for c in fitting], seconds, offset)
    total = problem.total(options[choice])
    return Solution(options[choice], total + offset, min(bound, total) + offset)


def improve(problem: Problem, choice: IntArray, prices: FloatArray | None = None) -> IntArray:
    """Change one group's option at a time, for as long as that lowers the total and fits."""
    choice = choice.copy()
    while True:
        room = _ROUNDING / 2 * np.abs(problem.limit) - problem.excess(choice)
        gain = problem.value[choice][problem.group] - problem.value
        better = np.flatnonzero(gain > 0)
        extra = problem.use[better] - problem.use[choice[problem.group[better]]]
        fits = (extra <= np.maximum(room, 0)).all(axis=1)
        if not fits.any():
            return choice
        better, extra = better[fits], extra[fits]
        worth = gain[better] if prices is None else gain[better] - extra @ prices
        changed = set()
        for place in np.argsort(-worth, kind="stable").tolist():
            group = problem.group[better[place]]
            if group not in changed and (extra[place] <= np.maximum(room, 0)).all():
                changed.add(group)
                choice[group], room = better[place], room - extra[place]


def _possible(problem: Problem) -> np.ndarray:
    """The options that fit when every other group uses as little as it can."""
    if problem.peak:
        return np.ones(len(problem.group), dtype=bool)
    floor = np.minimum.reduceat(problem.use, problem.starts)
    room = problem.limit - floor.sum(axis=0) + 1e-9 * np.abs(problem.limit)
    return (problem.use - floor[problem.group] <= room).all(axis=1)


def _search(problem: Problem, known: list[IntArray], seconds: float, offset: float) -> tuple[IntArray, float]:
    shares, prices = _relax(problem)
    priced = problem.value + problem.use @ prices
    cheapest = np.minimum.reduceat(priced, problem.starts)
    lagrange = float(cheapest.sum() - prices @ problem.limit)
    lagrange -= _ROUNDING * float(np.abs(cheapest).sum() + prices @ np.abs(problem.limit))
    # Any choice that holds an option has a total of at least `lagrange` plus that option's `penalty`.
    penalty = priced - cheapest[problem.group]
    whole = not problem.peak and bool((problem.value == problem.value.round()).all())

    def finished(choice: IntArray) -> IntArray:
        return choice if problem.peak else improve(problem, choice, prices)

    def rounded_up(bound: float) -> float:
        return float(np.ceil(bound - 1e-6)) if whole else bound

    rounded = problem.least(-shares)
    found = [*known, rounded if problem.peak else _repair(problem, rounded, penalty)]
    best = min((finished(choice) for choice in found if problem.fits(choice)), key=problem.total)
    floor = _peak_floor(problem) if problem.peak else float(problem.value[problem.least(problem.value)].sum())
    bound = rounded_up(max(lagrange, floor))
    tolerance = 0.0 if len(penalty) <= _EXACT_OPTIONS else _GOOD_ENOUGH
    if relative_gap(problem.total(best) + offset, bound + offset) <= max(tolerance, 1e-10):
        return best, bound
    core = np.zeros(len(penalty), dtype=bool)
    core[np.lexsort((-shares, penalty))[: len(problem.starts) + _CORE_OPTIONS]] = True
    core &= penalty <= problem.total(best) - lagrange
    core[best] = core[rounded] = True
    options = np.flatnonzero(core)
    choice, core_bound = _branch(problem.only(options), seconds, tolerance, offset)
    if choice is not None:
        choice = options[choice] if problem.peak else _repair(problem, options[choice], penalty)
        if problem.fits(choice):
            best = min(best, finished(choice), key=problem.total)
    # A bound above a choice that is known to fit shows that the solver has gone wrong, so it is not used.
    if core_bound <= problem.total(best) + 1e-9 * abs(problem.total(best)):
        bound = max(bound, rounded_up(min(core_bound, lagrange + penalty[~core].min(initial=np.inf))))
    return best, bound


def _peak_floor(problem: Problem) -> float:
    """The peak that the largest group alone makes certain."""
    floor = np.minimum.reduceat(problem.use, problem.starts)
    alone = (problem.use - floor[problem.group] + floor.sum(axis=0) - problem.limit).max(axis=1)
    return float(np.minimum.reduceat(alone, problem.starts).max())


@dataclass(frozen=True)
class _Scaled:
    """The problem as HiGHS gets it. The last variable is the peak, or else is fixed at 1 to carry `constant`."""

    costs: FloatArray
    resources: sparse.csr_array
    limits: FloatArray
    groups: sparse.csr_array
    value_unit: float
    row_units: FloatArray
    constant: float

    @classmethod
    def of(cls, problem: Problem) -> "_Scaled":
        count = len(problem.group)
        floor = np.minimum.reduceat(problem.use, problem.starts)
        use, limit = problem.use - floor[problem.group], problem.limit - floor.sum(axis=0)
        size = np.maximum(use.max(axis=0), np.abs(limit) if problem.peak else 0)
        size = np.full_like(size, size.max()) if problem.peak else size
        units = np.where(size > 0, size, 1.0) / _ROW_SIZE
        least = np.minimum.reduceat(problem.value, problem.starts)
        value = problem.value - least[problem.group]
        whole = value.max() <= _VALUE_SIZE and (value == value.round()).all()
        value_unit = units[0] if problem.peak else 1.0 if whole else value.max() / _VALUE_SIZE
        # A limit that no choice can reach would be an enormous number once it is rescaled.
        limit = np.minimum(limit, np.maximum.reduceat(use, problem.starts).sum(axis=0) + units)
        last = np.full((len(limit), 1), -float(problem.peak))
        return cls(
            np.append(value / value_unit, float(problem.peak)),
            sparse.hstack([sparse.csr_array(use.T / units[:, None]), last], format="csr"),
            limit / units,
            sparse.csr_array((np.ones(count), (problem.group, np.arange(count))), (len(least), count + 1)),
            float(value_unit),
            units,
            float(least.sum()),
        )


def _relax(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Each option's share, and each resource's price, when options may be split."""
    scaled = _Scaled.of(problem)
    ones = np.ones(len(problem.starts))
    result = optimize.linprog(scaled.costs, scaled.resources, scaled.limits, scaled.groups, ones, method="highs-ipm")
    if result.status == 0:
        shares, prices = result.x[:-1], np.maximum(-result.ineqlin.marginals, 0) * scaled.value_unit / scaled.row_units
    else:
        shares, prices = np.zeros(len(problem.group)), np.zeros(len(problem.limit))
    if problem.peak:
        # The peak is at least any weighted mean of the years.
        prices = prices / prices.sum() if prices.any() else np.full(len(prices), 1 / len(prices))
    return shares, prices


def _branch(problem: Problem, seconds: float, tolerance: float, offset: float) -> tuple[IntArray | None, float]:
    scaled, count = _Scaled.of(problem), len(problem.group)
    # The constant is there only for the solver to judge its relative gap by.
    carried = float(np.clip((scaled.constant + offset) / scaled.value_unit, 0, 1e3 * _VALUE_SIZE)) if tolerance else 0.0
    costs, lower, upper = scaled.costs.copy(), np.zeros(count + 1), np.ones(count + 1)
    if problem.peak:
        carried, upper[-1] = 0.0, np.inf
    else:
        costs[-1], lower[-1] = carried, 1
    result = optimize.milp(
        costs,
        integrality=np.arange(count + 1) < count,
        bounds=optimize.Bounds(lower, upper),
        constraints=[(scaled.resources, -np.inf, scaled.limits), (scaled.groups, 1, 1)],
        options={"time_limit": seconds, "mip_rel_gap": tolerance},
    )
    if result.x is None:
        return None, -np.inf
    bound = (result.mip_dual_bound - carried) * scaled.value_unit + scaled.constant
    return problem.least(-result.x[:-1]), bound


def _repair(problem: Problem, choice: IntArray, penalty: FloatArray) -> IntArray:
    """Bring a choice within its limits if that can be done, by the changes that cost least for what they remove."""
    choice = choice.copy()
    weights = 1 / np.maximum(problem.use.max(axis=0), np.finfo(float).tiny ** 0.5)
    for _ in range(_MOST_REPAIRS):
        if problem.fits(choice):
            break
        excess = problem.excess(choice)
        offenders = (problem.use[choice][:, excess > 0] > 0).any(axis=1)
        others = np.flatnonzero(offenders[problem.group])
        present = choice[problem.group[others]]
        after = np.maximum(excess + problem.use[others] - problem.use[present], 0)
        removed = (np.maximum(excess, 0) - after) @ weights
        helps = np.flatnonzero(removed > 1e-15)
        if not len(helps):
            break
        loss = np.maximum(penalty[others] - penalty[present], 0) + np.maximum(
            problem.value[others] - problem.value[present], 0
        )
        move = others[helps[np.argmin(loss[helps] / removed[helps])]]
        choice[problem.group[move]] = move
    return choice
