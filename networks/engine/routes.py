"""Routes between two nodes, and their failure bounds (Dissanayake and Karunananda, Eq. 3)."""

import heapq
import time
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from networks.engine._links import Indices, Links
from networks.engine._trees import Trees, walk
from networks.engine.graph import Link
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
    routes, complete = finder.several(every, shortest, seconds)
    if complete:
        return Listing(routes, True, _safest_among(routes, pf), True, len(routes))
    shortest, proved = len(routes), True
    cases = np.unique(pf, axis=1) if len(pf) else pf[:, :1]
    for done, case in enumerate(cases.T):
        route, is_best = finder.safest(case, (deadline - time.monotonic()) / (cases.shape[1] - done))
        proved &= is_best
        if not any(set(known.bridges) <= set(route.bridges) for known in routes):
            routes.append(route)
    return Listing(routes, False, _safest_among(routes, pf), proved, shortest)


def _safest_among(routes: Sequence[Route], pf: FloatArray) -> list[int]:
    return np.argmin([route.bounds(pf)[1] for route in routes], axis=0).tolist() if routes else []


def _hazard(pf: FloatArray) -> FloatArray:
    """-ln(1 - Pf), which adds up along a route."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-pf), _CERTAIN)


class _Finder:
    """Searches between two nodes.

    SciPy allows one arc between two nodes, so each further parallel arc is given a node of its own to pass.
    """

    def __init__(self, links: Sequence[Link], origin: int, destination: int) -> None:
        self.links, self.origin, self.destination = Links.of(links), origin, destination
        tails, heads, carries = self.links.arcs()
        useful = (tails != heads) & (tails != destination) & (heads != origin)
        tails, heads, carries = tails[useful], heads[useful], carries[useful]
        self._real = self.links.node_count(origin, destination)
        is_further = np.ones(len(tails), bool)
        is_further[np.unique(tails * self._real + heads, return_index=True)[1]] = False
        passed = self._real + np.arange(is_further.sum())
        self.size, onward = self._real + len(passed), heads[is_further]
        heads[is_further] = passed
        keys = np.concatenate([tails * self.size + heads, passed * self.size + onward])
        order = np.argsort(keys, kind="stable")
        self._keys, self._carries = keys[order], np.concatenate([carries, np.full(len(passed), -1)])[order]
        self.tails, self.heads = (ends.astype(np.int32) for ends in np.divmod(self._keys, self.size))
        self._firsts = np.searchsorted(self.tails, np.arange(self.size + 1)).astype(np.int32)
        self._lengths = np.maximum(self.links.length / (self.links.length.sum() or 1.0), 1e-12)

    def graph(self, weights: FloatArray) -> "scipy.sparse.csr_array":
        """`weights` are the links'. The arcs are in the order of `tails` and `heads`."""
        return scipy.sparse.csr_array(
            (np.append(weights, 1e-300)[self._carries], self.heads, self._firsts), (self.size, self.size)
        )

    def cheapest(self, weights: FloatArray) -> Route | None:
        far, tree = scipy.sparse.csgraph.dijkstra(self.graph(weights), indices=self.origin, return_predecessors=True)
        return self._along(tree) if np.isfinite(far[self.destination]) else None

    def shortest(self, count: int) -> list[Route]:
        if not len(self._keys):
            return []
        _, trees = scipy.sparse.csgraph.yen(
            self.graph(self._lengths), self.origin, self.destination, count, return_predecessors=True
        )
        return [self._along(tree) for tree in trees]

    def affordable(self, seconds: float) -> int:
        """How many routes Yen's method finds in about that time. SciPy's search cannot be interrupted."""
        hops = sum(len(route.links) for route in self.shortest(1))
        return int(max(seconds, 1.0) * _ARCS_A_SECOND) // max(hops * len(self.links), 1)

    def several(self, every: int, shortest: int, seconds: float) -> tuple[list[Route], bool]:
        """All the routes if there are `every` at most, or else the `shortest` ones; and whether they are all."""
        asked = min(max(min(every, _LISTING_WORK // max(len(self.links), 1)), shortest), self.affordable(seconds))
        if not asked and self.has_more_than(1):
            return self.shortest(1), False
        asked = max(asked, 1)
        routes = self.shortest(asked + 1)
        return (routes, True) if len(routes) <= asked else (routes[: min(shortest, asked)], False)

    def has_more_than(self, count: int) -> bool:
        return Trees(self.graph(self._lengths), self.origin, self.destination).has_more_than(count)

    @cached_property
    def _crossings(self) -> tuple[Indices, Indices, Counter[int]]:
        """The link and the bridge of each crossing, and for each bridge how many pairs of nodes it lies between."""
        on = [(index, bridge) for index, bridges in self.links.carried.items() for bridge in set(bridges)]
        on_link, of_bridge = np.array(on, np.int64).reshape(-1, 2).T
        ends = np.sort([self.links.start[on_link], self.links.end[on_link]], axis=0).tolist()
        spans = set(zip(of_bridge.tolist(), *ends, strict=True))
        return on_link, of_bridge, Counter(span[0] for span in spans)

    def charged(self, charge: FloatArray) -> FloatArray:
        """For each link, the sum of `charge` over its bridges."""
        on_link, of_bridge, _ = self._crossings
        return np.bincount(on_link, charge[of_bridge], len(self.links)).astype(float)

    def safest(self, pf: FloatArray, seconds: float) -> tuple[Route, bool]:
        """The route with the least upper bound, and whether that is proved.

        A bridge on several links must be paid for once. Spreading its hazard over them gives a bound, and the search
        branches on paying for such a bridge in full or avoiding it.
        """
        deadline, hazard = time.monotonic() + seconds, _hazard(pf)
        spans, spread = self._crossings[2], hazard.copy()
        spread[list(spans)] /= list(spans.values())
        tie_break = self._lengths * max(1e-12 * hazard[hazard > 0].min(initial=1.0), 1e-290)

        def cheapest(charge: FloatArray) -> Route | None:
            return self.cheapest(self.charged(charge) + tie_break)

        best = cheapest(hazard)
        assert best is not None
        least = hazard[list(best.bridges)].sum()
        shared = max(spans.values(), default=0) > 1
        heap: list[tuple[float, list[int], list[int]]] = [(0.0, [], [])] if shared else []
        while heap and heap[0][0] < least * (1 - 1e-12):
            _, paid, avoided = heapq.heappop(heap)
            charge = spread.copy()
            charge[paid], charge[avoided] = 0.0, np.inf
            if route := cheapest(charge):
                met = [bridge for index in route.links for bridge in set(self.links.carried.get(index, ()))]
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

    def route(self, path: Sequence[int]) -> Route:
        """The route through these nodes of the graph."""
        passed = np.array(path, np.int64)
        carries = self._carries[np.searchsorted(self._keys, passed[:-1] * self.size + passed[1:])]
        links, nodes = carries[carries >= 0].tolist(), passed[passed < self._real].tolist()
        crossed = (
            self.links.carried[index][:: 1 if self.links.start[index] == node else -1]
            for index, node in zip(links, nodes, strict=False)
            if index in self.links.carried
        )
        bridges = dict.fromkeys(bridge for each in crossed for bridge in each)
        return Route(tuple(nodes), tuple(links), tuple(bridges), sum(self.links.length[links].tolist()))

    def _along(self, tree: Sequence[int]) -> Route:
        return self.route(walk(tree, self.destination, self.origin)[::-1])
