"""A narrow part of a wide network, which bounds its disconnection probability from both sides."""

from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from networks.engine.graph import matrix
from networks.engine.reduction import SINK, SOURCE, Arcs, merged, renamed
from reliability.engine.probability import FloatArray


class Corridor:
    """The nodes of some good routes. `fail` is each event's probability."""

    def __init__(self, arcs: Arcs, fail: FloatArray) -> None:
        self._arcs, self._inside = arcs, set[int]()
        self._place = {pair: index for index, pair in enumerate(arcs)}
        self._ends = np.array(list(arcs)).T
        self._risk = np.array([min(sum(fail[event] for event in way) for way in ways) for ways in arcs.values()])
        self._fresh = self._risk / (self._risk.mean() or 1.0) + 0.1
        self._weights = self._fresh.copy()

    def alone(self) -> Arcs:
        """Leaving out the rest can only raise the probability."""
        return {pair: set(ways) for pair, ways in self._arcs.items() if self._inside.issuperset(pair)}

    def with_districts(self) -> Arcs:
        """Making each district of the rest a single node can only lower it."""
        outside = [pair for pair in self._arcs if self._inside.isdisjoint(pair)]
        return merged(renamed(self._arcs, lambda node: node), outside)

    def add_route(self) -> list[tuple[int, int]]:
        """Add a route that shuns the arcs that earlier ones took, and the weak ones most. Gives its arcs."""
        route = self._add(self._weights)
        for index in map(self._place.__getitem__, route):
            self._weights[index] = self._weights[index] * 2 + 4 * (self._risk[index] > 0)
        return route

    def add_detour(self, failed: set[int]) -> bool:
        """Add the least that gets round these failed events, if anything does, and say whether that was anything."""
        before = len(self._inside)
        is_inside = np.isin(self._ends, list(self._inside)).all(axis=0)
        is_open = [any(map(failed.isdisjoint, ways)) for ways in self._arcs.values()]
        self._add(np.where(is_open, self._fresh * np.where(is_inside, 1e-3, 1.0), np.inf))
        return len(self._inside) > before

    def _add(self, weights: FloatArray) -> list[tuple[int, int]]:
        graph = matrix(self._ends[0], self._ends[1], self._ends.max() + 1, weights)
        far, before = dijkstra(graph, indices=SOURCE, return_predecessors=True)
        route = [SINK]
        while route[-1] != SOURCE and np.isfinite(far[SINK]):
            route.append(int(before[route[-1]]))
        self._inside.update(route)
        return list(pairwise(route[::-1]))
