"""The probability that no route survives between two nodes, for bridges that fail independently."""

import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from networks.engine import frontier
from networks.engine.diagram import CONNECTED, CUT, UNKNOWN, Diagram
from networks.engine.events import Cut, Events
from networks.engine.graph import Link, matrix
from networks.engine.reduction import SINK, SOURCE, Arcs, arcs_between, events_of, hops_from, merged, reduced, renamed
from networks.engine.sampling import Estimate, sample
from networks.engine.sweep import Sweep, plan_sweep
from reliability.engine.probability import FloatArray

TOLERANCE = 1e-3
"""Bounds are tightened until they are this close, as a share of the upper one."""
WIDE = 1e-2
"""Bounds further apart than this are reported as wide, and sampling is tried."""
_EXACT_WORK = 3e7
_SMALL_WORK = 1e5
# Each rung: the most states kept on a level, and the number of routes that a corridor is made of.
_RUNGS = ((100, 3), (1000, 6), (6000, 12), (30_000, 24), (150_000, 48))


class Disconnection:
    """One origin and destination. `tighten` does the work, and what it finds bounds the answer for any probabilities.

    A single case of `pf` has an entry for each bridge; several cases are columns.
    """

    def __init__(self, links: Sequence[Link], bridge_count: int, origin: int, destination: int) -> None:
        self._events = Events(bridge_count)
        self._arcs = reduced(arcs_between(links, origin, destination), self._events)
        self._wanted = self._events.beneath(events_of(self._arcs))
        settled = Diagram(self._events, [], UNKNOWN if self._wanted else CONNECTED if self._arcs else CUT)
        self._lower, self._upper = [settled], [settled]
        self._tried_exactly = self.exact = settled.is_whole

    @property
    def has_route(self) -> bool:
        return bool(self._arcs)

    @property
    def bridges(self) -> list[int]:
        """The bridges that may bear on the answer."""
        return [event for event in self._wanted if event < self._events.bridge_count]

    def bounds(self, pf: FloatArray) -> tuple[FloatArray, FloatArray]:
        lower = np.max([diagram.probability(pf) for diagram in self._lower], axis=0)
        if self.exact:
            return lower, lower
        upper = np.min([diagram.probability(pf, 1.0) for diagram in self._upper], axis=0)
        return lower, np.maximum(lower, upper)

    def tighten(self, pf: FloatArray, seconds: float, *, try_exact: bool = True) -> None:
        """Solve exactly if that can be done, and else narrow the bounds of one case, for about `seconds` at most."""
        deadline = time.monotonic() + seconds
        if try_exact and not self._tried_exactly:
            self._tried_exactly = True
            self._solve_exactly(deadline - seconds / 2)
        if self.exact:
            return
        if len(self._lower) == 1:
            self._first_bounds(pf)
        lower, upper = (float(bound[0]) for bound in self.bounds(pf[:, None]))
        best: dict[bool, Diagram] = {}
        for arcs, beam, gives_lower, gives_upper in self._ladder(pf):
            if upper - lower <= TOLERANCE * upper or time.monotonic() > deadline:
                break
            diagram = self._diagram(arcs, deadline, frontier.Pruning(pf, lower * TOLERANCE / 4, beam))
            if diagram and gives_lower and (found := diagram.probability(pf[:, None])[0]) > lower:
                lower, best[True] = found, diagram
            if diagram and gives_upper and (found := diagram.probability(pf[:, None], 1.0)[0]) < upper:
                upper, best[False] = found, diagram
        for is_lower, diagram in best.items():
            (self._lower if is_lower else self._upper).append(diagram)

    def tighten_all(self, pf: FloatArray, seconds: float) -> tuple[FloatArray, FloatArray]:
        """The bounds of many cases, after tightening the first and then whichever is widest."""
        deadline, case = time.monotonic() + seconds, 0
        untried = np.ones(pf.shape[1], bool)
        while True:
            untried &= (pf != pf[:, [case]]).any(axis=0)
            self.tighten(pf[:, case], (deadline - time.monotonic()) / (2 if untried.any() else 1))
            lower, upper = self.bounds(pf)
            spread = untried * (upper - lower) / np.maximum(upper, 1e-300)
            case = int(spread.argmax())
            if spread[case] <= WIDE / 2 or time.monotonic() > deadline - seconds / 20:
                return lower, upper

    def guide(self, pf: FloatArray) -> Diagram:
        """The diagram with the best lower bound for one case: the exact one, where there is one."""
        if len(self._lower) == 1:
            return self._lower[0]
        return max(reversed(self._lower), key=lambda diagram: diagram.probability(pf[:, None])[0])

    def importance(self, pf: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each bridge's Birnbaum importance, and the share of the probability that would go if it could not fail."""
        value, by_fail, by_stand = self.guide(pf).slopes(pf, 1 - pf)
        birnbaum = np.maximum(by_fail - by_stand, 0.0)
        return birnbaum, np.minimum(pf * birnbaum / (value or 1.0), 1.0)

    def cuts(self, pf: FloatArray, count: int) -> list[Cut]:
        return self.guide(pf).cuts(pf, count)

    def estimate(self, pf: FloatArray, seconds: float) -> Estimate | None:
        """A sampled estimate, only where the bounds are wide and it says more than they do."""
        lower, upper = (float(bound[0]) for bound in self.bounds(pf[:, None]))
        if upper - lower <= WIDE * upper or upper < 1e-7:
            return None
        found = sample(self._arcs, self._event_pf(pf), time.monotonic() + seconds)
        if found.high - found.low >= upper - lower or found.high < lower or found.low > upper or not found.pf:
            return None
        return Estimate(*(min(max(value, lower), upper) for value in found[:3]), found.samples)  # type: ignore[call-arg]

    @cached_property
    def _sweep(self) -> Sweep:
        return plan_sweep(self._arcs, time.monotonic() + 1)

    def _solve_exactly(self, deadline: float) -> None:
        # A small network is solved whatever the time limit, so that its answer does not depend on the machine's load.
        limit = deadline + 5 * (self._sweep.work < _SMALL_WORK)
        if self._sweep.work < _EXACT_WORK and (diagram := frontier.build(self._arcs, self._sweep, self._events, limit)):
            self._lower, self._upper, self.exact = [diagram], [diagram], True

    def _event_pf(self, pf: FloatArray) -> FloatArray:
        return self._events.chances(self._wanted, pf, 1 - pf)[0]

    def _diagram(self, arcs: Arcs, deadline: float, pruning: frontier.Pruning) -> Diagram | None:
        if arcs is self._arcs:
            return frontier.build(arcs, self._sweep, self._events, deadline, pruning)
        arcs = reduced(arcs, self._events)
        if not events_of(arcs):
            return Diagram(self._events, [], CONNECTED if arcs else CUT)
        return frontier.build(arcs, plan_sweep(arcs, time.monotonic() + 0.1), self._events, deadline, pruning)

    def _first_bounds(self, pf: FloatArray) -> None:
        """Bounds that any network has at once: from rings of links around the origin, and from one route."""
        hops = hops_from(SOURCE, self._arcs)
        rings = renamed(self._arcs, lambda n: n and (SINK if hops.get(n, hops[SINK]) >= hops[SINK] else hops[n] + 1))
        rings = {(tail, head): ways for (tail, head), ways in rings.items() if head == SINK or head > tail}
        route = {pair: set(self._arcs[pair]) for pair in pairwise(next(self._varied_routes(pf)))}
        for arcs, found in ((rings, self._lower), (route, self._upper)):
            found.append(self._diagram(arcs, np.inf, frontier.Pruning(pf, 0.0, 64)) or found[0])

    def _ladder(self, pf: FloatArray) -> Iterator[tuple[Arcs, int, bool, bool]]:
        """Ever costlier networks to solve, each with its beam and whether it gives a lower and an upper bound.

        A corridor is the nodes of some good routes. Leaving out the rest can only raise the probability, and making
        each district of the rest a single node can only lower it.
        """
        routes, inside, taken = self._varied_routes(pf), set[int](), 0
        for beam, route_count in _RUNGS:
            inside.update(node for _ in range(route_count - taken) for node in next(routes))
            taken = route_count
            corridor = {pair: set(ways) for pair, ways in self._arcs.items() if inside.issuperset(pair)}
            if len(corridor) < 0.8 * len(self._arcs):
                outside = [pair for pair in self._arcs if inside.isdisjoint(pair)]
                yield merged(renamed(self._arcs, lambda node: node), outside), beam, True, False
                yield corridor, beam, False, True
            if self._sweep.width <= frontier.MAX_WIDTH:
                yield self._arcs, beam, True, True

    def _varied_routes(self, pf: FloatArray) -> Iterator[list[int]]:
        """Routes without end, each shunning the arcs that earlier ones took, and the weak ones most."""
        fail, pairs = self._event_pf(pf), list(self._arcs)
        place = {pair: index for index, pair in enumerate(pairs)}
        risk = np.array([min(sum(fail[event] for event in way) for way in self._arcs[pair]) for pair in pairs])
        weights = risk / (risk.mean() or 1.0) + 0.1
        tails, heads = np.array(pairs).T
        size = max(tails.max(), heads.max()) + 1
        while True:
            before = dijkstra(matrix(tails, heads, size, weights), indices=SOURCE, return_predecessors=True)[1]
            route = [SINK]
            while route[-1] != SOURCE:
                route.append(int(before[route[-1]]))
                index = place[route[-1], route[-2]]
                weights[index] = weights[index] * 2 + 4 * (risk[index] > 0)
            yield route[::-1]
