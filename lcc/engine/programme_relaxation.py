"""The linear relaxation of a problem, kept in HiGHS so that it is quickly solved again with fewer options or more cuts.

HiGHS supplies only prices. Every bound is worked out here from them, and holds whatever they are.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from lcc.engine.programme_problem import Problem
from lcc.engine.strategy_costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

WHOLE = 1e-6
_SLACK = 1e-9
"""What is added to each limit, as a share of it, to cover floating-point rounding."""
_OVERDRAFT = 1e3
_LEAST_VIOLATION = 0.02
_LEAST_DIVISOR = 1e-3
_CUTS_A_ROUND = 12


@dataclass(frozen=True)
class Node:
    """The relaxation over the `allowed` options. No choice among them that fits has a total under `bound`.

    `prices` are those of the scaled limits, and `priced` is each option's value and use at them.
    """

    allowed: BoolArray
    bound: float
    shares: FloatArray
    prices: FloatArray
    priced: FloatArray


class Relaxation:
    """`use` and `limit` are the problem's, less each group's least use, and divided by `size`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, group, starts = problem, problem.group, problem.starts
        floor = np.minimum.reduceat(problem.use, starts)
        use, limit = problem.use - floor[group], problem.limit - floor.sum(axis=0)
        limit = np.minimum(limit + _SLACK * np.abs(problem.limit), np.maximum.reduceat(use, starts).sum(axis=0))
        size = np.maximum(limit, use.max(axis=0))
        size = np.where(size > 0, size, 1.0)
        self.size = size
        self.use, self.limit = use / size, limit / size + _SLACK * 1e-3
        least = np.minimum.reduceat(problem.value, starts)
        self._constant, self._value = float(least.sum()), problem.value - least[group]
        self._unit = float(self._value[self._value > 0].mean()) if self._value.any() else 1.0
        self._rows, self._limits = sparse.csr_array((0, len(group))), np.empty(0)
        self._allowed = np.ones(len(group), dtype=bool)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        count, ones = len(group), np.ones(len(starts))
        highs.addVars(count, np.zeros(count), np.ones(count))
        highs.changeColsCost(count, np.arange(count), self._value / self._unit)
        highs.addRows(len(starts), ones, ones, count, starts, np.arange(count), np.ones(count))
        self._add(self.use.T, self.limit)

    def _add(self, rows: FloatArray, limits: FloatArray) -> None:
        """Each row may be overdrawn at a high price, so that there are prices even where nothing fits."""
        new, count, first = sparse.csr_array(rows), len(limits), self._highs.getNumRow()
        self._highs.addRows(count, np.full(count, -np.inf), limits, new.nnz, new.indptr[:-1], new.indices, new.data)
        each, dear = np.arange(count), np.full(count, _OVERDRAFT * len(self.problem.starts))
        self._highs.addCols(count, dear, 0 * dear, np.inf * dear, count, each, first + each, -np.ones(count))
        self._rows, self._limits = sparse.vstack([self._rows, new], format="csr"), np.append(self._limits, limits)

    def solve(self, allowed: BoolArray) -> Node:
        """`allowed` must leave each group an option."""
        highs, starts = self._highs, self.problem.starts
        changed = np.flatnonzero(allowed != self._allowed)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), allowed[changed].astype(float))
        self._allowed = allowed
        highs.run()
        answer = highs.getSolution()
        prices, shares = np.zeros(len(self._limits)), np.zeros(len(allowed))
        if answer.dual_valid and answer.value_valid:
            prices = np.maximum(-np.array(answer.row_dual[len(starts) :]), 0) * self._unit
            shares = np.array(answer.col_value)[: len(allowed)]
        priced = np.where(allowed, self._value + prices @ self._rows, np.inf)
        cheapest = np.minimum.reduceat(priced, starts)
        rounding = 1e-11 * (np.abs(cheapest).sum() + prices @ np.abs(self._limits) + abs(self._constant))
        bound = float(self._constant + cheapest.sum() - prices @ self._limits - rounding)
        return Node(allowed, bound, shares, prices, priced)

    def split(self, node: Node) -> IntArray:
        """The groups whose share is split between options."""
        return np.unique(self.problem.group[(node.shares > WHOLE) & (node.shares < 1 - WHOLE)])

    def drop_idle_cuts(self, node: Node) -> None:
        idle = (node.prices <= 0) & (np.arange(len(self._limits)) >= len(self.limit))
        self._highs.deleteRows(int(idle.sum()), len(self.problem.starts) + np.flatnonzero(idle))
        self._rows, self._limits = self._rows[np.flatnonzero(~idle)], self._limits[~idle]

    def cut(self, node: Node) -> bool:
        """Add limits that every whole choice keeps and `node` does not, each from a run of neighbouring resources."""
        group, count = self.problem.group, len(self.limit)
        main = self.problem.least(-node.shares)
        held = np.flatnonzero(np.isin(group, self.split(node)) & (node.shares > WHOLE))
        running = np.column_stack([np.zeros(len(group)), self.use.cumsum(axis=1)])
        moves, spent = running[held] - running[main[group[held]]], running[main].sum(axis=0)
        limits, found = np.append(0, self.limit.cumsum()), []
        for end in range(1, count + 1):
            for first in sorted({0, *range(max(end - 3, 0), end)}):
                move = moves[:, end] - moves[:, first]
                room = limits[end] - limits[first] - spent[end] + spent[first]
                sizes = np.unique(np.abs(move))
                sizes = np.concatenate([sizes, sizes / 2, sizes / 3])
                part = room / (sizes := sizes[sizes > _LEAST_DIVISOR]) % 1
                if len(sizes := sizes[(part > 0.02) & (part < 0.98)]):
                    excess = rounded(move, room, sizes[:, None]) @ node.shares[held] - np.floor(room / sizes)
                    worth = excess * (1 - room / sizes % 1)
                    if excess[best := worth.argmax()] > _LEAST_VIOLATION:
                        found.append((worth[best] * sizes[best] / (end - first) ** 0.5, first, end, sizes[best]))
        rows, tops = [], []
        for _, first, end, size in sorted(found, reverse=True)[:_CUTS_A_ROUND]:
            use = self.use[:, first:end].sum(axis=1)
            room = self.limit[first:end].sum() - use[main].sum()
            row = rounded(use - use[main][group], room, size)
            floor = np.minimum.reduceat(row, self.problem.starts)
            rows.append((row - floor[group]) * size)
            tops.append((np.floor(room / size) - floor.sum()) * size + _SLACK)
        if rows:
            self._add(np.array(rows), np.array(tops))
        return bool(rows)


def rounded(amounts: FloatArray, room: float, size: FloatArray | float) -> FloatArray:
    """Mixed-integer rounding: where `amounts` sum to at most `room`, the results sum to at most ⌊room / size⌋.

    That is so because the function never falls and is superadditive, for amounts of either sign.
    """
    whole, spare = np.floor(amounts / size), room / size - np.floor(room / size)
    return whole + np.maximum(amounts / size - whole - spare, 0) / (1 - spare)
