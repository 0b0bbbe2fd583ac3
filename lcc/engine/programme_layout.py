"""Placing the few large works, with the many small ones taken as divisible.

Each set of prices seen so far gives a bound for any layout of the large works. A beam search finds the layouts whose
highest such bound is least; solving the relaxation around them gives their true worth, and further prices.
"""

import numpy as np

from lcc.engine.programme_relaxation import WHOLE, Node, Relaxation
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_MOST_GROUPS = 50
_OPTIONS = 40
_BEAM = 200
_PRICES = 80
_TRIED_AT_ONCE = 2


class Layouts:
    """Layouts within `root`. A group is placed once a relaxation gives it work that takes over `large` of a limit."""

    def __init__(self, relaxation: Relaxation, root: Node, large: float) -> None:
        self._relaxation, self._root, self._large = relaxation, root, large
        self._group, self._starts = relaxation.problem.group, relaxation.problem.starts
        self._floor = np.minimum.reduceat(np.where(root.allowed[:, None], relaxation.use, np.inf), self._starts)
        self._use = relaxation.use - self._floor[self._group]
        self._size = self._use.max(axis=1)
        self._sizes: dict[int, float] = {}
        self._bounds: list[float] = []
        self._penalties: list[FloatArray] = []
        self._seen: set[bytes] = set()
        self._learn(root, root.shares > WHOLE)

    def _learn(self, node: Node, held: np.ndarray) -> None:
        relaxation = self._relaxation
        priced = np.where(self._root.allowed, relaxation.problem.value + relaxation.use @ node.prices, np.inf)
        cheapest = np.minimum.reduceat(priced, self._starts)
        self._bounds.append(cheapest.sum() - node.prices @ relaxation.limit)
        self._penalties.append(priced - cheapest[self._group])
        del self._bounds[1:-_PRICES], self._penalties[1:-_PRICES]
        rows = np.flatnonzero(held & (self._size > self._large))
        for row in rows[np.argsort(-self._size[rows], kind="stable")].tolist():
            if len(self._sizes) < _MOST_GROUPS:
                self._sizes.setdefault(int(self._group[row]), self._size[row])

    def more(self) -> list[Node]:
        """The relaxation around each of the likeliest layouts not yet tried."""
        nodes: list[Node] = []
        for layout in self._likeliest():
            if len(nodes) < _TRIED_AT_ONCE and layout.tobytes() not in self._seen:
                self._seen.add(layout.tobytes())
                allowed = self._root.allowed & ~np.isin(self._group, self._group[layout])
                allowed[layout] = True
                nodes.append(node := self._relaxation.solve(allowed))
                self._learn(node, (node.shares > WHOLE) & (node.shares < 1 - WHOLE))
        return nodes

    def _likeliest(self) -> IntArray:
        use, left = self._use, (self._relaxation.limit - self._floor.sum(axis=0))[None]
        bounds, layouts = np.array([self._bounds]), np.empty((1, 0), dtype=np.int64)
        for group in sorted(self._sizes, key=lambda each: -self._sizes[each]):
            rows = np.flatnonzero((self._group == group) & self._root.allowed)
            rows = rows[np.argsort(self._penalties[0][rows], kind="stable")[:_OPTIONS]]
            penalties = np.array([each[rows] for each in self._penalties]).T
            state, option = np.nonzero((use[rows] <= left[:, None]).all(axis=2))
            bounds = bounds[state] + penalties[option]
            # The mean breaks ties, which are many where one set of prices decides the bound.
            kept = np.argsort(bounds.max(axis=1) + 0.2 * bounds.mean(axis=1), kind="stable")[:_BEAM]
            state, taken, bounds = state[kept], rows[option[kept]], bounds[kept]
            left, layouts = left[state] - use[taken], np.column_stack([layouts[state], taken])
        return layouts
