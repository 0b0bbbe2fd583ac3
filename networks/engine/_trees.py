"""Routes that go the best way to one arc, and the best way on from it: the via, or plateau, method."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from networks.engine._links import Indices
from reliability.engine.probability import FloatArray

_TRIED = 1500
"""The most arcs that are followed, of any one ordering."""


def walk(tree: Sequence[int], node: int, root: int) -> list[int]:
    path = [node]
    while node != root:
        path.append(node := int(tree[node]))
    return path


class Trees:
    """The best ways from the origin to every node, and from every node to the destination.

    Each arc that is off the second tree gives one route, and no two give the same: it is that route's last such arc.
    """

    def __init__(self, graph: "scipy.sparse.csr_array", origin: int, destination: int) -> None:
        self._origin, self._destination = origin, destination
        gone, before = scipy.sparse.csgraph.dijkstra(graph, indices=origin, return_predecessors=True)
        self._left, after = scipy.sparse.csgraph.dijkstra(
            graph.T.tocsr(), indices=destination, return_predecessors=True
        )
        self._before: Any = before
        self._after: Any = after
        self.least = float(gone[destination])
        tails, heads = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr)), graph.indices
        costs = gone[tails] + graph.data + self._left[heads]
        turns_back = (after[heads] == tails) | (before[tails] == heads)
        kept = np.isfinite(costs) & (after[tails] != heads) & ~turns_back
        self._tails, self._heads = tails[kept], heads[kept]
        self._weights, self._costs = graph.data[kept], costs[kept]

    def best(self) -> list[int]:
        return walk(self._after, self._origin, self._destination)

    def has_more_than(self, count: int) -> bool:
        """True proves it. False proves nothing, because not every route is of this kind."""
        others = self._paths(np.argsort(self._costs, kind="stable"))
        return bool(np.isfinite(self.least)) and all(next(others, None) for _ in range(count))

    def natural(self, stretch: float, plateau: float) -> Iterator[list[int]]:
        """Routes that cost at most (1 + `stretch`) times the least, with a plateau of at least `plateau` times it.

        They come by twice the cost less the plateau. A long plateau is a road worth taking, not a pointless detour.
        """
        plateaus = self._plateaus()
        arcs = np.flatnonzero(self._within(stretch) & (plateaus >= plateau * self.least))
        return self._paths(arcs[np.argsort((2 * self._costs - plateaus)[arcs], kind="stable")])

    def others(self, stretch: float, plateau: float) -> Iterator[list[int]]:
        """Those that `natural` leaves out for their plateau, longest first."""
        plateaus = self._plateaus()
        arcs = np.flatnonzero(self._within(stretch) & (plateaus < plateau * self.least))
        return self._paths(arcs[np.argsort(-plateaus[arcs], kind="stable")])

    def _within(self, stretch: float) -> Any:
        return self._costs <= self.least * (1 + stretch) * (1 + 1e-6)

    def _plateaus(self) -> FloatArray:
        """For each arc, the cost of the stretch beyond it that is in both trees, with the arc at either end."""
        nodes = np.arange(len(self._after))
        onward = np.where(self._after >= 0, self._after, nodes)
        last = np.where(self._before[onward] == nodes, onward, nodes)
        while not np.array_equal(further := last[last], last):
            last = further
        beyond = self._left[self._heads] - self._left[onward[last[self._heads]]]
        return self._weights + beyond * (self._before[self._heads] == self._tails)

    def _paths(self, arcs: Indices) -> Iterator[list[int]]:
        """Leaves out any that passes a node twice."""
        for tail, head in zip(self._tails[arcs[:_TRIED]].tolist(), self._heads[arcs[:_TRIED]].tolist(), strict=True):
            path = walk(self._before, tail, self._origin)[::-1] + walk(self._after, head, self._destination)
            if len(set(path)) == len(path):
                yield path
