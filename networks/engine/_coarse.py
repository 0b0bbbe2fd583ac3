"""Smaller networks that bound a wide one's disconnection where failures are common, as they are in an event.

There a sweep cannot leave states unfollowed, because none is unlikely. So the network itself is made narrow enough to
solve. Joining nodes can only lower the probability, and leaving arcs out can only raise it, whichever are chosen.
They are chosen by the current that would flow from source to sink if each arc conducted -ln(its Pf): the likely cuts
lie where the potential falls steeply, and the likely routes where the current is strong.
"""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from networks.engine.graph import matrix
from networks.engine.reduction import SINK, SOURCE, Arcs, merged, renamed
from reliability.engine.probability import FloatArray


class Currents:
    """`fail` is each event's probability."""

    def __init__(self, arcs: Arcs, fail: FloatArray) -> None:
        self._arcs, self._pairs = arcs, list(arcs)
        closed = [np.prod([1 - np.prod([1 - fail[event] for event in way]) for way in ways]) for ways in arcs.values()]
        self._closed = np.clip(closed, 1e-12, 1 - 1e-6)
        conducts = -np.log(self._closed)
        nodes, places = np.unique(self._pairs, return_inverse=True)
        self._ends, self._size = places.reshape(-1, 2).T, len(nodes)
        joins = matrix(self._ends[0], self._ends[1], self._size, conducts)
        joins = joins + joins.T
        laplacian = (diags_array(joins.sum(axis=1) + 1e-12) - joins).tocsr()
        self._potential = np.append([1.0, 0.0], np.zeros(self._size - 2))
        if self._size > 2:
            self._potential[2:] = spsolve(laplacian[2:, 2:].tocsc(), joins[2:, [SOURCE]].toarray().ravel())
        self._fall = self._potential[self._ends[0]] - self._potential[self._ends[1]]
        self._current = self._fall * conducts

    def joined(self, span: float) -> Arcs:
        """Neighbours become one node while their potentials, which run from 0 to 1, lie within `span`."""
        leader, low, high, pairs = list(range(self._size)), self._potential.tolist(), self._potential.tolist(), []

        def find(node: int) -> int:
            while leader[node] != node:
                leader[node] = leader[leader[node]]
                node = leader[node]
            return node

        for index in np.argsort(np.abs(self._fall), kind="stable").tolist():
            a, b = (find(int(end)) for end in self._ends[:, index])
            if a != b and max(high[a], high[b]) - min(low[a], low[b]) <= span:
                leader[b], low[a], high[a] = a, min(low[a], low[b]), max(high[a], high[b])
                pairs.append(self._pairs[index])
        return merged(renamed(self._arcs, lambda node: node), pairs)

    def thinned(self, least: float) -> Arcs:
        """Only the routes through the arcs that carry at least this share of the current."""
        current = self._current / (self._current[self._ends[0] == SOURCE].sum() or 1.0)
        length = 1 / np.maximum(np.abs(current), 1e-9) * np.where(current < 0, 3, 1)
        graph = matrix(self._ends[0], self._ends[1], self._size, length)
        trees = [
            dijkstra(each, indices=end, return_predecessors=True)[1] for each, end in ((graph, SOURCE), (graph.T, SINK))
        ]
        kept = {SOURCE, SINK}
        for tree in trees:
            reached = {SOURCE, SINK}
            for node in [*self._ends[:, current >= min(least, current.max())].ravel().tolist()]:
                while node >= 0 and node not in reached:
                    reached.add(node)
                    node = int(tree[node])
            kept |= reached
        inside = np.isin(self._ends, list(kept)).all(axis=0)
        return {pair: set(self._arcs[pair]) for pair in map(self._pairs.__getitem__, np.flatnonzero(inside))}
