"""Branch and cut for a large problem, in which a few options take much of a year's money and most take little.

The tree decides by when the large works are done, which is what raises the bound. The small ones are then packed
around them a year at a time, each year as a knapsack.
"""

import heapq
import time
from itertools import count

import numpy as np

from lcc.engine.programme_exchange import varied
from lcc.engine.programme_problem import Problem
from lcc.engine.programme_relaxation import WHOLE, Node, Relaxation
from lcc.engine.strategy_costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_CUT_ROUNDS = 20
_CAUTION = (0.05, 3.0)
_MARGINAL_GROUPS = 60
_MOST_STATES = 600


class Tree:
    """The open nodes cover every choice that fits, so the least of their bounds is a bound."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self._problem, self.plain, self._tight = problem, Relaxation(problem), Relaxation(problem)
        self._random, self._order = np.random.default_rng(0), count()
        self._everything = np.ones(len(problem.group), dtype=bool)
        root = self._tight.solve(self._everything)
        for _ in range(_CUT_ROUNDS):
            if time.process_time() > deadline:
                break
            self._tight.drop_idle_cuts(root)
            added = self._tight.cut(root)
            root = self._tight.solve(self._everything)
            if not added:
                break
        self._open: list[tuple[float, int, BoolArray, BoolArray | None]] = []
        self._push(root, -np.inf)

    @property
    def bound(self) -> float:
        return self._open[0][0]

    def _push(self, node: Node, inherited: float) -> None:
        entry = (max(node.bound, inherited), next(self._order), node.allowed, self._side(self._tight, node, 0))
        heapq.heappush(self._open, entry)

    def grow(self) -> bool:
        """Divide the node with the least bound, unless nothing in it is split."""
        bound, _, allowed, side = self._open[0]
        if side is None:
            return False
        heapq.heappop(self._open)
        for child in self._children(self._tight, allowed, side):
            self._push(child, bound)
        return True

    def _children(self, relaxation: Relaxation, allowed: BoolArray, side: BoolArray) -> list[Node]:
        group = self._problem.group
        rest = (group == group[side.argmax()]) & ~side
        return [relaxation.solve(allowed & ~barred) for barred in (side, rest)]

    def _side(self, relaxation: Relaxation, node: Node, least: float) -> BoolArray | None:
        """Of the group that is most split, the options that have used more than some amount by some year."""
        group, best, side = self._problem.group, 0.0, None
        ends = np.append(self._problem.starts, len(group))
        for each in relaxation.split(node).tolist():
            rows = slice(ends[each], ends[each + 1])
            shares, running = node.shares[rows], relaxation.use[rows].cumsum(axis=1)
            held = running[shares > WHOLE]
            spread, middle = np.ptp(held, axis=0), (held.max(axis=0) + held.min(axis=0)) / 2
            share = shares @ (running > middle)
            score = np.where(spread > max(least, WHOLE), spread * np.minimum(share, 1 - share).clip(0) ** 0.5, 0)
            if score.max() > best:
                best, year, side = score.max(), score.argmax(), np.zeros(len(group), dtype=bool)
                side[rows] = running[:, year] > middle[year]
        return side

    def dive(self, node: Node, large: float) -> Node:
        """Settle, each on its better side, the split works that take over the share `large` of a limit."""
        while (side := self._side(self.plain, node, large)) is not None:
            node = min(self._children(self.plain, node.allowed, side), key=lambda child: child.bound)
        return node

    def pack(self, allowed: BoolArray, large: float, noise: float) -> IntArray:
        """Fill each year in turn, and price the later ones again. The choice may pass a limit."""
        problem, plain = self._problem, self.plain
        node = plain.solve(allowed)
        for year, limit in enumerate(plain.limit):
            node = self.dive(node, large)
            use, main = plain.use[:, year], problem.least(-node.shares)
            free = np.abs(use - use[main][problem.group]) <= large
            penalty = node.priced - np.minimum.reduceat(node.priced, problem.starts)[problem.group]
            scale = node.prices.max() * 1e-4 + 1e-9 * np.ptp(problem.value)
            # Departing from the relaxation costs more than its prices say, and the more so the larger the work.
            moved = np.abs(plain.use - plain.use[main][problem.group])[:, year + 1 :].sum(axis=1)
            luck = noise * use * node.prices[year] * self._random.normal(0, 0.1, len(main))[problem.group]
            tried: dict[bytes, Node] = {}
            for caution in _CAUTION:
                loss = np.where(free, penalty, np.inf) + (1 - node.shares) * moved * (
                    scale + moved * node.prices[year] * caution
                )
                doubt = np.where(node.shares > WHOLE, -1, loss)
                taken = use[_knapsack(problem, loss + luck - use * node.prices[year], doubt, use, main, limit)]
                if taken.tobytes() not in tried:
                    tried[taken.tobytes()] = plain.solve(node.allowed & (use <= taken[problem.group]))
            node = min(tried.values(), key=lambda each: each.bound)
        return problem.least(-node.shares)


def _knapsack(
    problem: Problem, value: FloatArray, penalty: FloatArray, use: FloatArray, main: IntArray, limit: float
) -> IntArray:
    """The least `value` within one limit, changing `main` only in the groups where that has the least `penalty`."""
    group, taken = problem.group, main.copy()
    extra, loss = use - use[main][group], value - value[main][group]
    rows = np.flatnonzero((extra != 0) & np.isfinite(penalty))
    rows = rows[np.argsort(penalty[rows], kind="stable")]
    rows = rows[np.sort(np.unique(group[rows], return_index=True)[1])]
    marginal = group[rows[varied(extra[rows]) | (penalty[rows] < 0)][:_MARGINAL_GROUPS]]
    ends, menus = np.append(problem.starts, len(group)), []
    for each in marginal.tolist():
        rows = np.arange(ends[each], ends[each + 1])
        rows = rows[np.isfinite(loss[rows])]
        menus.append(rows[_frontier(extra[rows], loss[rows])])
    room = limit - use[main].sum() - sum(extra[rows[0]] for rows in menus)
    used, lost, trail = np.zeros(1), np.zeros(1), []
    for rows in menus:
        used, lost = (used + extra[rows, None] - extra[rows[0]]).ravel(), (lost + loss[rows, None]).ravel()
        kept = _frontier(used, lost)
        kept = kept[: max(int(np.searchsorted(used[kept], room, side="right")), 1)]
        if len(kept) > _MOST_STATES:
            kept = kept[np.linspace(0, len(kept) - 1, _MOST_STATES).astype(int)]
        trail.append((kept, len(used) // len(rows)))
        used, lost = used[kept], lost[kept]
    state = len(used) - 1
    for rows, (kept, before) in zip(reversed(menus), reversed(trail), strict=True):
        place, state = divmod(int(kept[state]), before)
        taken[group[rows[0]]] = rows[place]
    return taken


def _frontier(use: FloatArray, value: FloatArray) -> IntArray:
    """The places, by rising use, whose value is less than that of all before."""
    order = np.argsort(use, kind="stable")
    return order[np.append(True, value[order][1:] < np.minimum.accumulate(value[order])[:-1])]
