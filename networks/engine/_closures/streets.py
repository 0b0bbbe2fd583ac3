"""A network as arrays, and the shortest way between two of its nodes while some links are closed."""

from collections.abc import Container
from heapq import heappop, heappush
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.int64]


class Way(NamedTuple):
    length: float
    links: list[int]


class Arcs(NamedTuple):
    """Those of node n are `first[n]` up to `first[n + 1]`.

    Each field is a memoryview, which Python reads nearly as fast as a list, in a fraction of the memory.
    """

    first: Any
    to: Any
    link: Any
    length: Any

    def links_at(self, nodes: Indices) -> Indices:
        first = np.asarray(self.first)
        counts = first[nodes + 1] - first[nodes]
        before = np.cumsum(counts) - counts
        return np.asarray(self.link)[np.repeat(first[nodes] - before, counts) + np.arange(counts.sum())]


class Streets:
    """Links by index, between `size` nodes. A link is an arc for each direction in which it can be driven."""

    def __init__(self, start: ArrayLike, end: ArrayLike, one_way: ArrayLike, length: ArrayLike, size: int) -> None:
        self.start, self.end = np.asarray(start, np.int64), np.asarray(end, np.int64)
        self.one_way, self.length, self.size = np.asarray(one_way, bool), np.asarray(length, np.float64), size
        back = np.flatnonzero(~self.one_way)
        self.arc_links = np.concatenate([np.arange(len(self.start)), back])
        self.tails = np.concatenate([self.start, self.end[back]])
        self.heads = np.concatenate([self.end, self.start[back]])
        self.outward, self.inward = self._grouped(self.tails, self.heads), self._grouped(self.heads, self.tails)

    def _grouped(self, here: Indices, there: Indices) -> Arcs:
        order = np.argsort(here, kind="stable")
        first = np.concatenate([[0], np.cumsum(np.bincount(here, minlength=self.size))])
        links = self.arc_links[order]
        return Arcs(first.data, there[order].data, links.data, self.length[links].data)

    def directions(self, link: int) -> list[tuple[int, int]]:
        start, end = int(self.start[link]), int(self.end[link])
        return [(start, end)] if self.one_way[link] else [(start, end), (end, start)]

    def links_at(self, nodes: Indices) -> Indices:
        return np.union1d(self.outward.links_at(nodes), self.inward.links_at(nodes))

    def way(self, origin: int, destination: int, closed: Container[int]) -> Way | None:
        """Dijkstra's search from both ends in turn, so that a dead end costs no more than twice its own size."""
        if origin == destination:
            return Way(0.0, [])
        ahead, behind = _Search(self.outward, origin), _Search(self.inward, destination)
        this, that, best, meeting = ahead, behind, inf, None
        while this.queue and that.queue and this.queue[0][0] + that.queue[0][0] < best:
            reached, (first, to, links, lengths) = this.reached, this.arcs
            distance, node = heappop(this.queue)
            if distance > reached[node]:
                continue
            for arc in range(first[node], first[node + 1]):
                other, further = to[arc], distance + lengths[arc]
                if further < reached.get(other, inf) and links[arc] not in closed:
                    reached[other], this.came[other] = further, (node, links[arc])
                    heappush(this.queue, (further, other))
                    if (whole := further + that.reached.get(other, inf)) < best:
                        best, meeting = whole, other
            this, that = that, this
        return None if meeting is None else Way(best, ahead.back_from(meeting)[::-1] + behind.back_from(meeting))


class _Search:
    def __init__(self, arcs: Arcs, source: int) -> None:
        self.arcs, self.reached, self.queue = arcs, {source: 0.0}, [(0.0, source)]
        self.came: dict[int, tuple[int, int]] = {}

    def back_from(self, node: int) -> list[int]:
        links = []
        while node in self.came:
            node, link = self.came[node]
            links.append(link)
        return links
