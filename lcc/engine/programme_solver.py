"""Choosing one option from each group, within limits, with a bound on how much better any choice could be.

The first bound is Lagrange's, worked out here from the linear programme's prices. It holds whatever those prices are,
so it does not rest on the solver's tolerances. HiGHS then searches the options that the prices do not rule out, on a
rescaled problem, and its answer is checked against the limits in the original units. Seconds are processor
time, so that a busy machine gives a later answer and not a worse one.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lcc.engine.programme_problem import ROUNDING, Problem, branch, relax
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_EXACT_OPTIONS = 400
_GOOD_ENOUGH = 1e-3
_CORE_OPTIONS = 1200
_MOST_REPAIRS = 300
_WIDE_OPTIONS = 3000
_MOST_ROUNDS = 2000
_NEIGHBOURS = 250
_ROUND_SECONDS = 0.25
_WHOLE = 1e-7
_TINY = 1e-100


@dataclass(frozen=True)
class Solution:
    """`choice` holds an option for each group. No choice within the limits has a total under `bound`.

    `prices` are what one more unit of each resource is worth, when options may be split.
    """

    choice: IntArray
    total: float
    bound: float
    prices: FloatArray

    @property
    def gap(self) -> float:
        return relative_gap(self.total, self.bound)


def relative_gap(total: float, bound: float) -> float:
    return (total - bound) / max(abs(total), abs(bound)) if total > bound else 0.0


def solve(problem: Problem, known: Sequence[IntArray], seconds: float, offset: float = 0.0) -> Solution:
    """The best choice found. At least one of `known` must fit; `offset` is a constant part of the total."""
    if not len(problem.group):
        total = problem.total(problem.group) + offset
        return Solution(problem.group, total, total, np.zeros(len(problem.limit)))
    fitting = [choice for choice in known if problem.fits(choice)]
    kept = _possible(problem)
    kept[np.concatenate(fitting)] = True
    options = np.flatnonzero(kept)
    smaller = problem.only(options)
    shares, prices = relax(smaller)
    starts = [np.searchsorted(options, choice) for choice in fitting]
    choice, bound = _search(smaller, starts, shares, prices, time.process_time() + seconds, offset)
    total = smaller.total(choice)
    return Solution(options[choice], total + offset, min(bound, total) + offset, prices)


def lagrange_bound(problem: Problem, prices: FloatArray) -> tuple[float, FloatArray]:
    """A bound and each option's penalty: a choice that fits totals at least the bound plus its options' penalties."""
    priced = problem.value + problem.use @ prices
    cheapest = np.minimum.reduceat(priced, problem.starts)
    rounding = 2 * ROUNDING * (np.abs(cheapest).sum() + prices @ np.abs(problem.limit))
    return float(cheapest.sum() - prices @ problem.limit - rounding), priced - cheapest[problem.group]


def improve(problem: Problem, choice: IntArray, prices: FloatArray | None = None) -> IntArray:
    """Change one group's option at a time, for as long as that lowers the total and fits."""
    choice = choice.copy()
    while True:
        room = ROUNDING / 2 * np.abs(problem.limit) - problem.excess(choice)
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


def _search(
    problem: Problem, known: list[IntArray], shares: FloatArray, prices: FloatArray, deadline: float, offset: float
) -> tuple[IntArray, float]:
    lagrange, penalty = lagrange_bound(problem, prices)
    whole = not problem.peak and bool((problem.value == problem.value.round()).all())
    tolerance = 0.0 if len(penalty) <= _EXACT_OPTIONS else _GOOD_ENOUGH
    modest = len(penalty) <= _WIDE_OPTIONS

    def rounded_up(bound: float) -> float:
        return float(np.ceil(bound - 1e-6)) if whole else bound

    def best_of(*choices: IntArray) -> IntArray:
        if problem.peak:
            return min((_level(problem, choice, bound, penalty) for choice in choices), key=problem.total)
        repaired = (_repair(problem, choice, penalty) for choice in choices)
        return min((improve(problem, each, prices) for each in repaired if problem.fits(each)), key=problem.total)

    def settled() -> bool:
        return relative_gap(problem.total(best) + offset, bound + offset) <= max(tolerance, 1e-9)

    def core(size: int) -> IntArray:
        chosen = np.zeros(len(penalty), dtype=bool)
        chosen[np.lexsort((-shares, penalty))[: len(problem.starts) + size]] = True
        chosen &= penalty <= problem.total(best) - lagrange
        chosen[best] = chosen[shares > _WHOLE] = True
        return np.flatnonzero(chosen)

    floor = _peak_floor(problem) if problem.peak else float(problem.value[problem.least(problem.value)].sum())
    bound = rounded_up(max(lagrange, floor))
    best = best_of(*known, problem.least(-shares))
    if settled():
        return best, bound
    options = core(len(penalty) if modest else _CORE_OPTIONS)
    seconds = max((deadline - time.process_time()) * (1 if modest or problem.peak else 0.6), 1)
    choice, core_bound = branch(problem.only(options), seconds, tolerance * abs(problem.total(best) + offset))
    if choice is not None:
        best = best_of(best, options[choice])
    # A bound above a choice that is known to fit shows that the solver has gone wrong, so it is not used.
    if core_bound <= problem.total(best) + 1e-9 * abs(problem.total(best)):
        outside = lagrange + np.delete(penalty, options).min(initial=np.inf)
        bound = max(bound, rounded_up(min(core_bound, outside)))
    random = np.random.default_rng(0)
    for _ in range(0 if modest or problem.peak else _MOST_ROUNDS):
        if settled() or time.process_time() > deadline:
            break
        best = best_of(_rearrange(problem, best, core(_WIDE_OPTIONS), prices, random), best)
    return best, bound


def _rearrange(
    problem: Problem, choice: IntArray, options: IntArray, prices: FloatArray, random: np.random.Generator
) -> IntArray:
    """Solve again for a few groups whose choice turns on the same neighbouring resources, holding all the others."""
    moved = problem.use[options] != problem.use[choice[problem.group[options]]]
    priced = np.flatnonzero(prices > 0)
    centre = random.choice(priced) if len(priced) else 0
    near = np.abs(np.arange(len(prices)) - centre) <= random.integers(1, 3)
    # A resource that most changes touch, such as the count of years below the line, cannot be held still.
    near |= moved.mean(axis=0) > 0.5
    local = options[moved.any(axis=1) & ~moved[:, ~near].any(axis=1)]
    local = random.permutation(local)[:_NEIGHBOURS]
    if not len(local):
        return choice
    groups = np.unique(problem.group[local])
    local = np.union1d(local, choice[groups])
    room = problem.use[choice[groups]].sum(axis=0) - problem.excess(choice)
    # Between equal totals, leaving the dearer resources free makes room for a later gain.
    value = problem.value[local] + 0.02 * problem.use[local] @ prices
    part = Problem(np.searchsorted(groups, problem.group[local]), value, problem.use[local], room)
    found, _ = branch(part, _ROUND_SECONDS, start=np.searchsorted(local, choice[groups]))
    changed = choice.copy()
    changed[groups] = choice[groups] if found is None else local[found]
    return changed


def _level(problem: Problem, choice: IntArray, bound: float, penalty: FloatArray) -> IntArray:
    """Lower a choice's peak towards the bound, by moving work out of the years that are highest."""
    for share in (0.5, 0.25, 0.25, 0.25, 0.25):
        aim = bound + share * (problem.total(choice) - bound)
        moved = _repair(replace(problem, limit=problem.limit + aim, peak=False), choice, penalty)
        choice = min(choice, moved, key=problem.total)
    return choice


def _peak_floor(problem: Problem) -> float:
    """The peak that the largest group alone makes certain."""
    floor = np.minimum.reduceat(problem.use, problem.starts)
    alone = (problem.use - floor[problem.group] + floor.sum(axis=0) - problem.limit).max(axis=1)
    return float(np.minimum.reduceat(alone, problem.starts).max())


def _repair(problem: Problem, choice: IntArray, penalty: FloatArray) -> IntArray:
    """Bring a choice within its limits if that can be done, by the changes that cost least for what they remove."""
    choice = choice.copy()
    weights = 1 / np.maximum(problem.use.max(axis=0), _TINY)
    slight = 1e-9 * penalty.max() + _TINY
    for _ in range(_MOST_REPAIRS):
        if problem.fits(choice):
            break
        excess = problem.excess(choice)
        offenders = problem.use[choice][:, excess > 0].sum(axis=1) > 0
        others = np.flatnonzero(offenders[problem.group])
        present = choice[problem.group[others]]
        after = np.maximum(excess + problem.use[others] - problem.use[present], 0)
        removed = (np.maximum(excess, 0) - after) @ weights
        helps = np.flatnonzero(removed > 1e-15)
        if not len(helps):
            break
        loss = sum(np.maximum(each[others] - each[present], 0) for each in (penalty, problem.value)) + slight
        move = others[helps[np.argmin(loss[helps] / removed[helps])]]
        choice[problem.group[move]] = move
    return choice
