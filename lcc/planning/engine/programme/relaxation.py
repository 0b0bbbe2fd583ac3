"""The linear relaxation of a problem, kept in HiGHS so that it is quickly solved again with fewer options or more cuts.

HiGHS supplies only prices. Every bound is worked out here from them, and holds whatever they are.
"""

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from lcc.planning.engine.programme.cuts import cuts
from lcc.planning.engine.programme.problem import WHOLE, Problem
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.probability import FloatArray

_SLACK = 1e-9
"""What is added to each limit, as a share of it, to cover floating-point rounding."""
_OVERDRAFT = 1e3


@dataclass(frozen=True)
class Node:
    """The relaxation over the `allowed` options. No choice among them that fits has a total under `bound`.

    `prices` are those of the limits and the cuts. Taking an option adds at least its `penalty` to the bound.
    """

    allowed: BoolArray
    bound: float
    shares: FloatArray
    prices: FloatArray
    penalty: FloatArray


class Relaxation:
    """`scaled` is the problem less each group's least value and use, with each resource divided by its `units`."""

    def __init__(self, problem: Problem) -> None:
        group, starts = problem.group, problem.starts
        floor = np.minimum.reduceat(problem.use, starts)
        use, limit = problem.use - floor[group], problem.limit - floor.sum(axis=0)
        limit = np.minimum(limit + _SLACK * np.abs(problem.limit), np.maximum.reduceat(use, starts).sum(axis=0))
        size = np.maximum(limit, use.max(axis=0))
        self.units = np.where(size > 0, size, 1.0)
        least = np.minimum.reduceat(problem.value, starts)
        self._constant, value = float(least.sum()), problem.value - least[group]
        self.scaled = Problem(group, value, use / self.units, limit / self.units + _SLACK)
        self._unit = float(value[value > 0].mean()) if value.any() else 1.0
        self._rows, self._limits = sparse.csr_array((0, len(group))), np.empty(0)
        self._allowed = np.ones(len(group), dtype=bool)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        count, ones = len(group), np.ones(len(starts))
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsCost(count, np.arange(count), value / self._unit)
        highs.addRows(len(starts), ones, ones, count, starts, np.arange(count), np.ones(count))
        self._add(self.scaled.use.T, self.scaled.limit)

    def _add(self, rows: FloatArray, limits: FloatArray) -> None:
        """Each row may be overdrawn at a high price, so that there are prices even where nothing fits."""
        floor = np.minimum.reduceat(rows, self.scaled.starts, axis=1)
        rows, limits = rows - floor[:, self.scaled.group], limits - floor.sum(axis=1)
        new, count, first = sparse.csr_array(rows), len(limits), self._highs.getNumRow()
        self._highs.addRows(count, np.full(count, -np.inf), limits, new.nnz, new.indptr[:-1], new.indices, new.data)
        each, dear = np.arange(count), np.full(count, _OVERDRAFT * len(self.scaled.starts))
        self._highs.addCols(count, dear, 0 * dear, np.inf * dear, count, each, first + each, -np.ones(count))
        self._rows, self._limits = sparse.vstack([self._rows, new], format="csr"), np.append(self._limits, limits)

    def solve(self, allowed: BoolArray) -> Node:
        """`allowed` must leave each group an option."""
        highs, starts = self._highs, self.scaled.starts
        changed = np.flatnonzero(allowed != self._allowed)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), allowed[changed].astype(float))
        self._allowed = allowed
        highs.run()
        answer = highs.getSolution()
        prices, shares = np.zeros(len(self._limits)), np.zeros(len(allowed))
        if solved := highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            prices = np.maximum(-np.array(answer.row_dual[len(starts) :]), 0) * self._unit
            shares = np.array(answer.col_value)[: len(allowed)] * allowed
        priced = np.where(allowed, self.scaled.value + prices @ self._rows, np.inf)
        if not solved:
            shares[self.scaled.least(priced)] = 1
        cheapest = np.minimum.reduceat(priced, starts)
        rounding = 1e-11 * (np.abs(cheapest).sum() + prices @ np.abs(self._limits) + abs(self._constant))
        bound = float(self._constant + cheapest.sum() - prices @ self._limits - rounding)
        return Node(allowed, bound, shares, prices, priced - cheapest[self.scaled.group])

    def side(self, node: Node, large: float = WHOLE) -> BoolArray | None:
        """Of the group that is most split, the options that have used more than some amount by some year.

        None if no group is split between options that differ by more than `large`.
        """
        group, best, side = self.scaled.group, 0.0, None
        ends = np.append(self.scaled.starts, len(group))
        for each in np.flatnonzero(np.bincount(group[node.shares > WHOLE]) > 1).tolist():
            rows = slice(ends[each], ends[each + 1])
            shares, running = node.shares[rows], self.scaled.use[rows].cumsum(axis=1)
            held = running[shares > WHOLE]
            spread, middle = np.ptp(held, axis=0), (held.max(axis=0) + held.min(axis=0)) / 2
            share = shares @ (running > middle)
            score = np.where(spread > large, spread * np.minimum(share, 1 - share).clip(0) ** 0.5, 0)
            if score.max() > best:
                best, year, side = score.max(), score.argmax(), np.zeros(len(group), dtype=bool)
                side[rows] = running[:, year] > middle[year]
        return side

    def halves(self, allowed: BoolArray, side: BoolArray) -> list[Node]:
        """The relaxation without the options of `side`, and without the others of their group."""
        rest = (self.scaled.group == self.scaled.group[side.argmax()]) & ~side
        return [self.solve(allowed & ~barred) for barred in (side, rest)]

    def tighten(self, node: Node, rounds: int, deadline: float) -> Node:
        """Add cuts against `node`, in place of those that no longer bind. They hold whichever options are allowed."""
        for _ in range(rounds):
            if time.process_time() > deadline:
                break
            rows, limits = cuts(self.scaled, self.units, node.shares)
            if not len(limits):
                break
            idle = (node.prices <= 0) & (np.arange(len(self._limits)) >= len(self.units))
            self._highs.deleteRows(int(idle.sum()), len(self.scaled.starts) + np.flatnonzero(idle))
            self._rows, self._limits = self._rows[np.flatnonzero(~idle)], self._limits[~idle]
            self._add(rows, limits)
            node = self.solve(node.allowed)
        return node
