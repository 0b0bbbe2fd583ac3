"""The least expected loss for a budget: a multiple-choice knapsack problem.

The linear relaxation settles nearly every bridge. Dynamic programming then reopens them, those nearest the margin
first, and drops each partial plan whose bound is no better than the best so far (after Pisinger's expanding core).
It has no solver's absolute tolerances, so the scale of the probabilities and of the money does not matter.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from networks.engine.actions import Actions, Choice, ceiling
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_CLOSE = 1e-8  # a partial plan must promise this share better than the best to be kept
_BEAM = 100_000
_MAX_STORED = 40_000_000


class _Table(NamedTuple):
    """Every option, doing nothing among them, with one bridge's side by side from `starts`, by rising cost."""

    action: IntArray
    group: IntArray
    cost: FloatArray
    loss: FloatArray
    starts: IntArray


class Knapsack:
    """Takes `worthwhile` actions. The objective is the sum of Pf times consequence."""

    def __init__(self, pf: FloatArray, consequence: FloatArray, actions: Actions) -> None:
        bridges, group = np.unique(actions.bridge, return_inverse=True)
        self._untouched = math.fsum(np.delete(pf * consequence, bridges))
        group = np.concatenate([np.arange(len(bridges)), group])
        order = np.argsort(group, kind="stable")
        self._table = _Table(
            np.concatenate([np.full(len(bridges), -1), np.arange(len(actions))])[order],
            group[order],
            np.concatenate([np.zeros(len(bridges)), actions.cost])[order],
            np.concatenate([(pf * consequence)[bridges], actions.pf_after * consequence[actions.bridge]])[order],
            np.append(np.flatnonzero(order < len(bridges)), len(order)),
        )
        self._steps = _hull_steps(self._table)

    def solve(self, budget: float, seconds: float) -> Choice:
        deadline, table, limit = time.monotonic() + seconds, self._table, ceiling(budget)
        base = self._climb(limit, fill=False)
        best = self._climb(limit, fill=True)
        least = self._loss(best)
        extra, change = table.cost - table.cost[base][table.group], table.loss - table.loss[base][table.group]
        order, gains, losses = self._by_margin(extra, change)
        # Each state is a whole plan: what it leaves of the budget, and its loss.
        left, loss = np.array([limit - math.fsum(table.cost[base])]), np.array([self._loss(base)])
        history: list[tuple[IntArray, int]] = []
        found, stored, given_up = None, 0, np.inf
        for step, group in enumerate([*order, -1]):
            bound = loss - left * np.where(left >= 0, gains[step], losses[step])
            kept = np.flatnonzero((bound < least * (1 - _CLOSE)) & ((left >= 0) | (losses[step] < 1e200)))
            if group < 0 or not len(kept):
                break
            if len(kept) > (beam := _BEAM if stored < _MAX_STORED and time.monotonic() < deadline else 0):
                kept = kept[np.argsort(bound[kept])]
                given_up, kept = min(given_up, bound[kept[beam]]), np.sort(kept[:beam])
            options = slice(table.starts[group], table.starts[group + 1])
            came_from = (np.arange(options.stop - options.start)[:, None] * len(left) + kept).ravel()
            count = len(left)
            left, loss = (left[kept] - extra[options, None]).ravel(), (loss[kept] + change[options, None]).ravel()
            front = undominated(left, loss)
            left, loss, stored = left[front], loss[front], stored + len(front)
            history.append((came_from[front].astype(np.int32), count))
            if (affordable := int((left >= 0).sum())) and loss[affordable - 1] < least:
                least, found = loss[affordable - 1], (step, affordable - 1)
        if found:
            best, state = base.copy(), found[1]
            for step in range(found[0], -1, -1):
                option, state = divmod(int(history[step][0][state]), history[step][1])
                best[order[step]] = table.starts[order[step]] + option
        chosen = table.action[best]
        return Choice(chosen[chosen >= 0].tolist(), max(min(self._loss(best), given_up), 0.0))

    def _loss(self, options: IntArray) -> float:
        return self._untouched + math.fsum(self._table.loss[options])

    def _climb(self, limit: float, fill: bool) -> IntArray:
        """Each bridge's option after the best steps that can be paid for; with `fill`, later ones that fit too."""
        held, left = self._table.starts[:-1].tolist(), limit
        for _, group, start, end, cost in self._steps:
            if cost <= left and held[group] == start:
                held[group], left = end, left - cost
            elif not fill:
                break
        return np.array(held, np.int64)

    def _by_margin(self, extra: FloatArray, change: FloatArray) -> tuple[list[int], FloatArray, FloatArray]:
        """The order in which to reopen bridges. From each place in it on: the most that money gains, and the least
        that saving it loses.
        """
        table = self._table
        rate = np.minimum(-change / np.where(extra == 0, 1.0, extra), 1e199)
        gain, loss = np.zeros(len(table.starts) - 1), np.full(len(table.starts) - 1, 1e200)
        np.maximum.at(gain, table.group[extra > 0], rate[extra > 0])
        np.minimum.at(loss, table.group[extra < 0], rate[extra < 0])
        in_turns = np.column_stack([np.argsort(-gain, kind="stable"), np.argsort(loss, kind="stable")]).ravel()
        order = list(dict.fromkeys(in_turns.tolist()))
        gains = np.maximum.accumulate(np.append(gain[order], 0.0)[::-1])[::-1]
        return order, gains, np.minimum.accumulate(np.append(loss[order], 1e200)[::-1])[::-1]


def _hull_steps(table: _Table) -> list[tuple[float, int, int, int, float]]:
    """The steps along each bridge's convex hull, best value for money first: (-rate, bridge, from, to, cost)."""
    cost, loss, starts = table.cost.tolist(), table.loss.tolist(), table.starts.tolist()
    steps = []
    for group, first in enumerate(starts[:-1]):
        hull: list[tuple[float, int, int, int, float]] = []
        for option in range(first + 1, starts[group + 1]):
            while True:
                start = hull[-1][3] if hull else first
                more = cost[option] - cost[start]
                slope = (loss[option] - loss[start]) / more if more else -math.inf
                if not hull or slope > hull[-1][0]:
                    break
                hull.pop()
            hull.append((slope, group, start, option, more))
        steps += hull
    return sorted(steps)


def undominated(left: FloatArray, loss: FloatArray) -> IntArray:
    """The states that no cheaper one matches, cheapest first."""
    order = np.lexsort((loss, -left))
    return order[loss[order] < np.minimum.accumulate(np.append(np.inf, loss[order]))[:-1]]
