"""Good choices for a large problem, in which a few works take much of a year's money and most take little.

The large works are settled first. HiGHS then searches the small ones whose place is most in doubt, and where that
is too hard for it, they are packed a year at a time. Nothing here bears on a bound. A work is `large` above that share
of a year's money.
"""

import time
from collections.abc import Iterable

import numpy as np

from lcc.planning.engine.programme.moves import improve, repair
from lcc.planning.engine.programme.problem import WHOLE, Problem, branch
from lcc.planning.engine.programme.relaxation import Node, Relaxation
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_DIVE_OPTIONS = 2500
_HEAVY = 0.1
_CUT_ROUNDS = 10
_MOST_STEPS = 90
_HASTE = 1e-3
_PACKINGS = 3
_STEPS_A_YEAR = 3
_MARGINAL_GROUPS = 40
_ALIKE = 3
_MOST_STATES = 2000
_CAUTION = 0.05
_NOISE = 0.02
_CORES = (200, 500, 1200, 2500)
_CORE_SECONDS = 0.8


class Diver:
    """`relaxation` is that of `problem`. Gains under `step` are not looked for, and no work starts after `deadline`."""

    def __init__(
        self, problem: Problem, relaxation: Relaxation, step: float, deadline: float, random: np.random.Generator
    ) -> None:
        self._problem, self._relaxation = problem, relaxation
        self._step, self._deadline, self._random = step, deadline, random

    def dive(self, top: Node, best: IntArray, large: float) -> IntArray:
        """A choice found under `top` if it is as good as `best`, and otherwise `best`."""
        problem, use = self._problem, self._relaxation.scaled.use
        total = problem.total(best)
        # A large work keeps all its years, or the first two that clash would leave nothing that fits.
        heavy = np.isin(problem.group, problem.group[(top.shares > WHOLE) & (use.max(axis=1) > _HEAVY)])
        ranked = self._ranked(top, (total - top.bound) * _NOISE / 10)
        ranked = ranked[np.argsort(~(heavy | (top.shares > WHOLE))[ranked], kind="stable")]
        options = np.union1d(ranked[: len(best) + _DIVE_OPTIONS], np.append(best, problem.least(-top.shares)))
        part = Relaxation(problem.only(options))
        node = part.tighten(part.solve(top.allowed[options]), _CUT_ROUNDS, self._deadline)
        if (settled := self._settle(part, node, large, total)) is None:
            return best
        prices = top.prices[: len(problem.limit)] / self._relaxation.units
        penalty = np.where(top.allowed, top.penalty, total - top.bound)
        main = options[part.scaled.least(-settled.shares)]
        near = np.abs(use - use[main][problem.group]).max(axis=1) <= large
        near[options[settled.shares > WHOLE]] = True

        def mended(choices: Iterable[IntArray]) -> list[IntArray]:
            repaired = (repair(problem, each, penalty) for each in choices)
            return [improve(problem, each, prices) for each in repaired if problem.fits(each)]

        found, finished = self._fill(self._relaxation.solve(near), mended([main]), total)
        if not finished:
            found += mended(options[self._pack(part, settled, large)] for _ in range(_PACKINGS))
        return min([*found, best], key=problem.total)

    def _ranked(self, node: Node, noise: float) -> IntArray:
        """The allowed options: those that are held, and then those that lose least for the money they move."""
        scaled = self._relaxation.scaled
        moved = np.abs(scaled.use - scaled.use[scaled.least(-node.shares)][scaled.group]).max(axis=1)
        doubt = (node.penalty + noise * self._random.random(len(moved))) / np.sqrt(moved + 1e-9)
        return np.argsort(np.where(node.shares > WHOLE, -np.inf, doubt))[: node.allowed.sum()]

    def _settle(self, part: Relaxation, node: Node, large: float, total: float) -> Node | None:
        """Divide until no large work is split, or None if nothing there can beat `total`.

        It takes the least bound at first, and as its steps run out, more and more the deepest node.
        """
        scale, depth = min(total - node.bound, 0.01 * abs(node.bound)), 0
        waiting: list[tuple[int, Node]] = []
        for step in range(1, _MOST_STEPS + 1):
            if (side := part.side(node, large)) is None or time.process_time() > self._deadline:
                break
            waiting += [
                (depth + 1, each) for each in part.halves(node.allowed, side) if each.bound < total - self._step
            ]
            if not waiting:
                return None
            bonus = _HASTE * scale * step
            depth, node = waiting.pop(int(np.argmin([each.bound - bonus * deep for deep, each in waiting])))
        return node

    def _pack(self, part: Relaxation, node: Node, large: float) -> IntArray:
        """Fill each year in turn, and price the later ones again. The choice may pass a limit."""
        scaled = part.scaled
        for year in range(len(scaled.limit)):
            if time.process_time() > self._deadline:
                break
            for _ in range(_STEPS_A_YEAR):
                if (side := part.side(node, large)) is not None:
                    node = min(part.halves(node.allowed, side), key=lambda half: half.bound)
            use, taken = scaled.use[:, year], self._fill_year(scaled, node, year, large)
            node = part.solve(node.allowed & (use <= use[taken][scaled.group]))
        return scaled.least(-node.shares)

    def _fill_year(self, scaled: Problem, node: Node, year: int, large: float) -> IntArray:
        """Each group's main option, or another where that makes better use of the year's money."""
        group, main, price, held = scaled.group, scaled.least(-node.shares), node.prices[year], node.shares > WHOLE
        change = scaled.use[:, year:] - scaled.use[main, year:][group]
        extra, later = change[:, 0], np.abs(change[:, 1:]).sum(axis=1)
        # Departing from the relaxation costs more than its prices say, and the more so the larger the work.
        loss = node.penalty + (1 - node.shares) * later * (1e-4 * node.prices.max() + _CAUTION * later * price)
        rows = np.flatnonzero((extra != 0) & ((np.abs(extra) <= large) | held) & node.allowed)
        rows = rows[np.argsort(np.where(held, -1, loss)[rows], kind="stable")]
        rows = rows[np.sort(np.unique(group[rows], return_index=True)[1])]
        rows = rows[_varied(extra[rows]) | held[rows]][:_MARGINAL_GROUPS]
        worth = extra[rows] * price * self._random.normal(1, _NOISE, len(rows))
        room = scaled.limit[year] - scaled.use[main, year].sum()
        rows = rows[knapsack(extra[rows], loss[rows] - loss[main[group[rows]]] - worth, room)]
        main[group[rows]] = rows
        return main

    def _fill(self, node: Node, found: list[IntArray], total: float) -> tuple[list[IntArray], bool]:
        """`found` and what HiGHS adds from more and more of the options of `node`, and whether it had time for all."""
        problem, deadline = self._problem, min(time.process_time() + _CORE_SECONDS, self._deadline)
        ranked = self._ranked(node, abs(total - node.bound) * _NOISE)
        for size in _CORES:
            if (seconds := deadline - time.process_time()) <= 0:
                break
            start = found[-1] if found else problem.least(-node.shares)
            options = np.union1d(ranked[: len(start) + size], start)
            known = np.searchsorted(options, start) if found else None
            choice, _ = branch(problem.only(options), seconds, self._step, known)
            if choice is not None and problem.fits(options[choice]):
                found = [*found, options[choice]]
        return found, time.process_time() < deadline


def knapsack(use: FloatArray, value: FloatArray, room: float) -> IntArray:
    """The places of up to 62 items with the least value that fit in `room`; if none do, those that use least.

    Use and value may have either sign. It is exact unless there are so many good sets that some must be dropped.
    """
    used, total, sets = np.zeros(1), np.zeros(1), np.zeros(1, dtype=np.int64)
    for place in range(len(use)):
        used, total = np.append(used, used + use[place]), np.append(total, total + value[place])
        kept = np.lexsort((total, used))
        kept = kept[np.append(True, total[kept][1:] < np.minimum.accumulate(total[kept])[:-1])]
        kept = kept[:: 1 + len(kept) // _MOST_STATES]
        used, total, sets = used[kept], total[kept], np.append(sets, sets | 1 << place)[kept]
    chosen = sets[max(int(np.searchsorted(used, room, side="right")) - 1, 0)]
    return np.flatnonzero(chosen >> np.arange(len(use)) & 1)


def _varied(amounts: FloatArray) -> BoolArray:
    """The first few places of each amount. Many works have one price, and more of them fill a budget no better."""
    order = np.argsort(amounts, kind="stable")
    kept = np.empty(len(amounts), dtype=bool)
    kept[order] = np.arange(len(amounts)) - np.searchsorted(amounts[order], amounts[order]) < _ALIKE
    return kept
