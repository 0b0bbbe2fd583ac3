"""Routes between two nodes, and their failure bounds (Dissanayake and Karunananda, Eq. 3)."""

import heapq
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, yen

from networks.engine.graph import Link, matrix, node_count
from reliability.engine.probability import FloatArray

_LISTING_WORK = 200_000
_ARCS_A_SECOND = 5e7
_CERTAIN = 50.0  # the hazard of a Pf of 1: above that of any other double


class Route(NamedTuple):
    """`bridges` holds each one once, in the order met."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]
    bridges: tuple[int, ...]
    length: float

    def bounds(self, pf: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The Pf if its bridges' failures are fully dependent, and if independent. `pf` has a row for each bridge."""
        own = pf[sorted(self.bridges)]
        lower = own.max(axis=0, initial=0.0)
        return lower, np.maximum(-np.expm1(-_hazard(own).sum(axis=0)), lower)


class Listing(NamedTuple):
    """`safest` has a place in `routes` for each case. `complete` says whether those are all the routes there are.

    The first `shortest` of them are the shortest ones.
    """

    routes: list[Route]
    complete: bool
    safest: list[int]
    safest_is_proved: bool
    shortest: int


def list_routes(
    links: Sequence[Link], origin: int, destination: int, pf: FloatArray, *, every: int, shortest: int, seconds: float
) -> Listing:
    """All routes if there are `every` at most; else the `shortest` ones, and the safest for each column of `pf`."""
    finder, deadline = _Finder(links, origin, destination), time.monotonic() + seconds
    asked = max(min(every, _LISTING_WORK // max(len(links), 1)), shortest)
    # SciPy's search cannot be interrupted, so on a huge network it is asked for fewer.
    hops = sum(len(route.links) for route in finder.shortest(1))
    asked = max(min(asked, int(max(seconds, 1.0) * _ARCS_A_SECOND) // max(hops * len(links), 1)), 1)
    routes, shortest = finder.shortest(asked + 1), min(shortest, asked)
    if len(routes) <= asked:
        safest = np.argmin([route.bounds(pf)[1] for route in routes], axis=0).tolist() if routes else []
        return Listing(routes, True, safest, True, len(routes))
    routes, proved = routes[:shortest], True
    cases = np.unique(pf, axis=1) if len(pf) else pf[:, :1]
    for done, case in enumerate(cases.T):
        route, is_best = finder.safest(case, (deadline - time.monotonic()) / (cases.shape[1] - done))
        proved &= is_best
        if not any(set(known.bridges) <= set(route.bridges) for known in routes):
            routes.append(route)
    return Listing(
        routes, False, np.argmin([route.bounds(pf)[1] for route in routes], axis=0).tolist(), proved, shortest
    )


def _hazard(pf: FloatArray) -> FloatArray:
    """-ln(1 - Pf), which adds up along a route."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-pf), _CERTAIN)


class _Finder:
    """SciPy allows one arc between two nodes, so each further parallel arc is given a node of its own to pass."""

    def __init__(self, links: Sequence[Link], origin: int, destination: int) -> None:
        self._links, self._origin, self._destination = links, origin, destination
        self._real = self._size = node_count(links, origin, destination)
        self._link_at: dict[tuple[int, int], int] = {}
        for index, link in enumerate(links):
            for tail, head in [link[:2]] if link.one_way else [link[:2], (link.end, link.start)]:
                if tail in (head, destination) or head == origin:
                    continue
                if (tail, head) in self._link_at:
                    self._link_at[self._size, head] = -1
                    head, self._size = self._size, self._size + 1
                self._link_at[tail, head] = index
        self._ends = np.array(list(self._link_at), np.int32).reshape(-1, 2).T
        self._carries = np.array(list(self._link_at.values()), np.int64)
        lengths = np.array([link.length for link in links])
        self._lengths = np.maximum(lengths / (lengths.sum() or 1.0), 1e-12)
        self._on = [(index, bridge) for index, link in enumerate(links) for bridge in set(link.bridges)]

    def shortest(self, count: int) -> list[Route]:
        if not self._link_at:
            return []
        graph = self._graph(self._lengths)
        _, trees = yen(graph, self._origin, self._destination, count, return_predecessors=True)
        return [self._route(tree) for tree in trees]

    def safest(self, pf: FloatArray, seconds: float) -> tuple[Route, bool]:
        """The route with the least upper bound, and whether that is proved.

        A bridge on several links must be paid for once. Spreading its hazard over them gives a bound, and the search
        branches on paying for such a bridge in full or avoiding it.
        """
        deadline, hazard = time.monotonic() + seconds, _hazard(pf)
        spans = defaultdict(set)
        for index, bridge in self._on:
            spans[bridge].add(frozenset(self._links[index][:2]))
        spread = hazard / [len(spans.get(bridge, [0])) for bridge in range(len(pf))]
        on_link, of_bridge = np.array(self._on, np.int64).reshape(-1, 2).T
        tie_break = self._lengths * max(1e-12 * hazard[hazard > 0].min(initial=1.0), 1e-290)

        def cheapest(charge: FloatArray) -> Route | None:
            weights = np.bincount(on_link, charge[of_bridge], len(self._links)) + tie_break
            far, tree = dijkstra(self._graph(weights), indices=self._origin, return_predecessors=True)
            return self._route(tree) if np.isfinite(far[self._destination]) else None

        best = cheapest(hazard)
        assert best is not None
        least = hazard[list(best.bridges)].sum()
        shared = any(len(places) > 1 for places in spans.values())
        heap: list[tuple[float, list[int], list[int]]] = [(0.0, [], [])] if shared else []
        while heap and heap[0][0] < least * (1 - 1e-12):
            _, paid, avoided = heapq.heappop(heap)
            charge = spread.copy()
            charge[paid], charge[avoided] = 0.0, np.inf
            if route := cheapest(charge):
                met = [bridge for index in route.links for bridge in set(self._links[index].bridges)]
                if (total := hazard[list(route.bridges)].sum()) < least:
                    best, least = route, total
                owed = {b: hazard[b] - met.count(b) * charge[b] for b in route.bridges if b not in paid}
                if owed and owed[bridge := max(owed, key=owed.__getitem__)] > 0:
                    bound = hazard[paid].sum() + charge[met].sum()
                    heapq.heappush(heap, (bound, [*paid, bridge], avoided))
                    heapq.heappush(heap, (bound, paid, [*avoided, bridge]))
            if time.monotonic() > deadline:
                break
        return best, not heap or heap[0][0] >= least * (1 - 1e-12)

    def _graph(self, weights: FloatArray) -> csr_array:
        return matrix(self._ends[0], self._ends[1], self._size, np.append(weights, 1e-300)[self._carries])

    def _route(self, tree: Sequence[int]) -> Route:
        path = [self._destination]
        while path[-1] != self._origin:
            path.append(int(tree[path[-1]]))
        path.reverse()
        links = [self._link_at[pair] for pair in pairwise(path) if pair[0] < self._real]
        nodes = [node for node in path if node < self._real]
        crossed = (
            self._links[index].bridges[:: 1 if self._links[index].start == node else -1]
            for index, node in zip(links, nodes, strict=False)
        )
        bridges = dict.fromkeys(bridge for each in crossed for bridge in each)
        return Route(tuple(nodes), tuple(links), tuple(bridges), sum(self._links[index].length for index in links))
