"""Choosing one option from each group, within limits, with a bound on how much better any choice could be.

The first bound is Lagrange's, worked out here from the linear programme's prices. It holds whatever those prices are,
so it does not rest on the solver's tolerances. The options that the prices do not rule out then go to HiGHS, rescaled,
or if there are many, to `Tree` for the bound and `Diver` for choices. Every choice is checked against the limits in the
original units. Seconds are processor time, so that a busy machine gives a later answer and not a worse one.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from lcc.planning.engine.programme.dive import Diver
from lcc.planning.engine.programme.moves import improve, rearrange, repair
from lcc.planning.engine.programme.problem import ROUNDING, WHOLE, Problem, branch, relax
from lcc.planning.engine.programme.tree import Tree
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_EXACT_OPTIONS = 400
_GOOD_ENOUGH = 1e-3
_CORE_OPTIONS = 1200
_WIDE_OPTIONS = 3000
_TREE_OPTIONS = 9000
_MOST_ROUNDS = 2000
_PATIENCE = 2
_LARGE = (0.1, 0.15, 0.03)
_CUT_SHARE = 0.15
_TREE_SHARE = 0.35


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
    kept = _possible(problem) & problem.undominated()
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


def _possible(problem: Problem) -> BoolArray:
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
        repaired = (repair(problem, choice, penalty) for choice in choices)
        return min((improve(problem, each, prices) for each in repaired if problem.fits(each)), key=problem.total)

    def settled() -> bool:
        return relative_gap(problem.total(best) + offset, bound + offset) <= max(tolerance, 1e-9)

    def core(size: int) -> IntArray:
        chosen = np.zeros(len(penalty), dtype=bool)
        chosen[np.lexsort((-shares, penalty))[: len(problem.starts) + size]] = True
        chosen &= penalty <= problem.total(best) - lagrange
        chosen[best] = chosen[shares > WHOLE] = True
        return np.flatnonzero(chosen)

    def without(options: IntArray) -> float:
        """The bound on a choice that holds any other option."""
        return lagrange + float(np.delete(penalty, options).min(initial=np.inf))

    floor = _peak_floor(problem) if problem.peak else float(problem.value[problem.least(problem.value)].sum())
    bound = rounded_up(max(lagrange, floor))
    best = best_of(*known, problem.least(-shares))
    if settled():
        return best, bound
    if not (modest or problem.peak):
        options = core(_TREE_OPTIONS)
        part, outside = problem.only(options), without(options)
        step = 1 - 1e-3 if whole else tolerance / 10 * abs(problem.total(best))
        for found, tree_bound in _explore(part, np.searchsorted(options, best), prices, step, deadline):
            best = min(options[found], best, key=problem.total)
            bound = max(bound, rounded_up(min(tree_bound, outside)))
            if settled() or tree_bound >= problem.total(best) - step or time.process_time() > deadline:
                break
        return best_of(best), bound
    options = core(len(penalty) if modest else _CORE_OPTIONS)
    seconds = max(deadline - time.process_time(), 1)
    choice, core_bound = branch(problem.only(options), seconds, tolerance * abs(problem.total(best) + offset))
    if choice is not None:
        best = best_of(best, options[choice])
    # A bound above a choice that is known to fit shows that the solver has gone wrong, so it is not used.
    if core_bound <= problem.total(best) + 1e-9 * abs(problem.total(best)):
        bound = max(bound, rounded_up(min(core_bound, without(options))))
    return best, bound


def _explore(
    problem: Problem, best: IntArray, prices: FloatArray, step: float, deadline: float
) -> Iterator[tuple[IntArray, float]]:
    """The best choice and the bound, after each piece of work on a large problem. Gains under `step` are not sought."""
    now, random = time.process_time, np.random.default_rng(0)
    tree = Tree(problem, now() + _CUT_SHARE * (deadline - now()))
    diver = Diver(problem, tree.relaxation, step, deadline, random)
    likely = np.argsort(lagrange_bound(problem, prices)[1], kind="stable")[: len(best) + _WIDE_OPTIONS]
    yield best, tree.bound
    for large in islice(cycle(_LARGE), _MOST_ROUNDS):
        started, idle = now(), 0
        best = diver.dive(tree.lowest(), best, large)
        yield best, tree.bound
        while idle < _PATIENCE:
            before, changed = problem.total(best), rearrange(problem, best, np.union1d(likely, best), prices, random)
            if problem.fits(changed):
                best = min(improve(problem, changed, prices), best, key=problem.total)
            idle = 0 if problem.total(best) < before - step else idle + 1
            yield best, tree.bound
        tree.grow(min(now() + _TREE_SHARE * (now() - started), deadline))
        yield best, tree.bound


def _level(problem: Problem, choice: IntArray, bound: float, penalty: FloatArray) -> IntArray:
    """Lower a choice's peak towards the bound, by moving work out of the years that are highest."""
    for share in (0.5, 0.25, 0.25, 0.25, 0.25):
        aim = bound + share * (problem.total(choice) - bound)
        moved = repair(replace(problem, limit=problem.limit + aim, peak=False), choice, penalty)
        choice = min(choice, moved, key=problem.total)
    return choice


def _peak_floor(problem: Problem) -> float:
    """The peak that the largest group alone makes certain."""
    floor = np.minimum.reduceat(problem.use, problem.starts)
    alone = (problem.use - floor[problem.group] + floor.sum(axis=0) - problem.limit).max(axis=1)
    return float(np.minimum.reduceat(alone, problem.starts).max())
