"""The probability that no route survives between two nodes, for bridges that fail independently."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from networks.engine import _clock, frontier
from networks.engine._coarse import Currents
from networks.engine.corridor import Corridor
from networks.engine.diagram import CONNECTED, CUT, UNKNOWN, Diagram
from networks.engine.events import Cut, Events
from networks.engine.graph import Link
from networks.engine.reduction import SINK, SOURCE, Arcs, arcs_between, events_of, hops_from, reduced, renamed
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
_NARROW = 5  # a corridor alone is small enough for this many times the states
_DETOURS, _DETOUR_ROUNDS = 24, 8
_COMMON = 1e-3  # a mean Pf at which coarser networks are tried first
_COARSE_STEPS, _COARSE_BEAM = 16, 8000
_WORK_A_SECOND = 4e6
_REMEMBERED = 64
_FEW_ARCS = 200


@dataclass
class _Best:
    """The closest bounds so far for one case, and any new diagrams that give them."""

    pf: FloatArray
    lower: float
    upper: float
    enough: float = 0.0
    below: Diagram | None = None
    above: Diagram | None = None

    @property
    def allowance(self) -> float:
        """The probability that a sweep may leave unfollowed."""
        return max(self.lower * TOLERANCE, self.enough) / 4

    def offer_lower(self, diagram: Diagram | None) -> None:
        if diagram and (found := diagram.probability(self.pf[:, None])[0]) > self.lower:
            self.lower, self.below = found, diagram

    def offer_upper(self, diagram: Diagram | None) -> None:
        if diagram and (found := diagram.probability(self.pf[:, None], 1.0)[0]) < self.upper:
            self.upper, self.above = found, diagram


class Disconnection:
    """One origin and destination. `tighten` does the work, and what it finds bounds the answer for any probabilities.

    A single case of `pf` has an entry for each bridge; several cases are columns.
    """

    def __init__(self, links: Sequence[Link], bridge_count: int, origin: int, destination: int) -> None:
        self._events = Events(bridge_count)
        self._planned: Sweep | None = None
        self._is_unread = False
        try:
            self._arcs = reduced(arcs_between(links, origin, destination), self._events)
            self._wanted = self._events.beneath(events_of(self._arcs))
        except _clock.Overdue:
            # Nothing is known, so the bounds stay at 0 and 1.
            self._arcs, self._wanted, self._is_unread = {}, [], True
        is_open = self._wanted or self._is_unread
        settled = Diagram(self._events, [], UNKNOWN if is_open else CONNECTED if self._arcs else CUT)
        self._lower, self._upper = [settled], [settled]
        self._tried_exactly = self.exact = settled.is_whole
        self._known: dict[bytes, dict[tuple[Diagram, float], FloatArray]] = {}

    @property
    def has_route(self) -> bool:
        return bool(self._arcs) or self._is_unread

    @property
    def bridges(self) -> list[int]:
        """The bridges that may bear on the answer."""
        if self._is_unread:
            return list(range(self._events.bridge_count))
        return [event for event in self._wanted if event < self._events.bridge_count]

    def bounds(self, pf: FloatArray) -> tuple[FloatArray, FloatArray]:
        if all(diagram.root == UNKNOWN for diagram in (*self._lower, *self._upper)):
            return np.zeros(pf.shape[1]), np.ones(pf.shape[1])
        lower = self._each(self._lower, pf).max(axis=0)
        if self.exact:
            return lower, lower
        upper = self._each(self._upper, pf, 1.0).min(axis=0)
        return lower, np.maximum(lower, upper)

    def closest(self, pf: FloatArray) -> tuple[tuple[list[Diagram], FloatArray], tuple[list[Diagram], FloatArray]]:
        """For the lower bound and for the upper, the diagram that gives it in each case, and the bound."""
        lower = self._each(self._lower, pf)
        upper = lower if self.exact else self._each(self._upper, pf, 1.0)
        below = [self._lower[-1 - index] for index in lower[::-1].argmax(axis=0)]
        above = [self._upper[index] for index in upper.argmin(axis=0)]
        return (below, lower.max(axis=0)), (above, upper.min(axis=0))

    def solve(self, seconds: float) -> None:
        """Solve exactly if that can be done in about this time. It is tried only once."""
        if not self._tried_exactly and self._may_work():
            self._tried_exactly = True
            with suppress(_clock.Overdue):
                self._solve_exactly(time.monotonic() + seconds)

    def _may_work(self) -> bool:
        return not (self._is_unread or _clock.overdue())

    def _sketch(self, pf: FloatArray) -> None:
        """Give a large network its first bounds now, in case the time runs out before its turn."""
        if len(self._arcs) > _FEW_ARCS and len(self._lower) == 1 and not self.exact and self._may_work():
            with suppress(_clock.Overdue):
                self._first_bounds(pf)

    def tighten(self, pf: FloatArray, seconds: float, *, try_exact: bool = True) -> None:
        """Solve exactly if that can be done, and else narrow the bounds of one case, for about `seconds` at most."""
        deadline = time.monotonic() + seconds
        if try_exact:
            self.solve(seconds / 2)
        if not self.exact:
            self._narrow(pf, deadline, 0.0, lambda best: self._climb(best, deadline))

    def tighten_term(self, pf: FloatArray, seconds: float, enough: float) -> None:
        """Narrow one term of a sum, whose failures may be common, until its bounds differ by only `enough`."""
        deadline = time.monotonic() + seconds

        def steps(best: _Best) -> Iterator[None]:
            if pf[self.bridges].mean() > _COMMON:
                yield from self._coarsen(best, deadline)
            yield from self._climb(best, deadline)

        self._narrow(pf, deadline, enough, steps)

    def _narrow(self, pf: FloatArray, deadline: float, enough: float, steps: Callable[[_Best], Iterator[None]]) -> None:
        if not self._may_work():
            return
        if len(self._lower) == 1:
            with suppress(_clock.Overdue):
                self._first_bounds(pf)
        lower, upper = self.bounds(pf[:, None])
        best = _Best(pf, lower[0], upper[0], enough)
        with suppress(_clock.Overdue):
            for _ in steps(best):
                if best.upper - best.lower <= max(TOLERANCE * best.upper, enough) or time.monotonic() > deadline:
                    break
        self._lower += [best.below] if best.below else []
        self._upper += [best.above] if best.above else []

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

    def guides(self, pf: FloatArray) -> list[Diagram]:
        """The `guide` of each of several cases."""
        if len(self._lower) == 1:
            return self._lower * pf.shape[1]
        lower = self._each(self._lower, pf)[::-1]
        return [self._lower[-1 - index] for index in lower.argmax(axis=0)]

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
        if upper - lower <= WIDE * upper or upper < 1e-7 or not self._may_work():
            return None
        try:
            found = sample(self._arcs, self._event_pf(pf), time.monotonic() + seconds)
        except _clock.Overdue:
            return None
        if found.high - found.low >= upper - lower or found.high < lower or found.low > upper or not found.pf:
            return None
        return Estimate(min(max(found.pf, lower), upper), max(found.low, lower), min(found.high, upper), found.samples)

    @property
    def _sweep(self) -> Sweep:
        self._planned = self._planned or plan_sweep(self._arcs)
        return self._planned

    def _each(self, diagrams: list[Diagram], pf: FloatArray, unknown: float = 0.0) -> FloatArray:
        """By diagram and case. The same cases come again each time that a diagram is added, so they are remembered."""
        key = hashlib.blake2b(np.ascontiguousarray(pf).tobytes() + repr(pf.shape).encode(), digest_size=16).digest()
        known = self._known[key] = self._known.pop(key, {})
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        for diagram in diagrams:
            if (diagram, unknown) not in known:
                known[diagram, unknown] = diagram.probability(pf, unknown)
        return np.array([known[diagram, unknown] for diagram in diagrams])

    def _solve_exactly(self, deadline: float) -> None:
        self._planned = self._planned or plan_sweep(self._arcs, deadline=deadline)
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
        return frontier.build(arcs, plan_sweep(arcs, 3000), self._events, deadline, pruning)

    def _first_bounds(self, pf: FloatArray) -> None:
        """Bounds that any network has at once: from rings of links around the origin, and from one route."""
        hops = hops_from(SOURCE, self._arcs)
        rings = renamed(self._arcs, lambda n: n and (SINK if hops.get(n, hops[SINK]) >= hops[SINK] else hops[n] + 1))
        rings = {(tail, head): ways for (tail, head), ways in rings.items() if head == SINK or head > tail}
        route = {pair: set(self._arcs[pair]) for pair in Corridor(self._arcs, self._event_pf(pf)).add_route()}
        for arcs, found in ((rings, self._lower), (route, self._upper)):
            found.append(self._diagram(arcs, np.inf, frontier.Pruning(pf, 0.0, 64)) or found[0])

    def _coarsen(self, best: _Best, deadline: float) -> Iterator[None]:
        """Solve ever finer networks from `Currents`, pausing before each, while there seems to be time for them."""
        yield
        currents = Currents(self._arcs, self._event_pf(best.pf))
        sides = [(currents.joined, 0.6, best.offer_lower), (currents.thinned, 0.65, best.offer_upper)]
        for step in range(_COARSE_STEPS):
            for side in list(sides):
                coarser, ratio, offer = side
                if not events_of(arcs := reduced(coarser(0.1 * ratio**step), self._events)):
                    continue
                sweep = plan_sweep(arcs, 3000)
                if sweep.work > (deadline - time.monotonic()) * _WORK_A_SECOND:
                    sides.remove(side)
                    continue
                pruning = frontier.Pruning(best.pf, best.allowance / 10, _COARSE_BEAM)
                offer(frontier.build(arcs, sweep, self._events, deadline, pruning))
                yield

    def _climb(self, best: _Best, deadline: float) -> Iterator[None]:
        """Solve ever costlier networks, pausing before each."""
        yield
        corridor, routes = Corridor(self._arcs, self._event_pf(best.pf)), 0

        def solved(arcs: Arcs, beam: int) -> Diagram | None:
            return self._diagram(arcs, deadline, frontier.Pruning(best.pf, best.allowance, beam))

        for beam, route_count in _RUNGS:
            for _ in range(route_count - routes):
                corridor.add_route()
            routes, narrow = route_count, None
            if len(corridor.alone()) < 0.8 * len(self._arcs):
                best.offer_lower(solved(corridor.with_districts(), beam))
                yield
                best.offer_upper(narrow := solved(corridor.alone(), _NARROW * beam))
                yield
            if self._sweep.width <= frontier.MAX_WIDTH:
                best.offer_lower(whole := solved(self._arcs, beam))
                best.offer_upper(whole)
                yield
            for _ in range(_DETOUR_ROUNDS):
                if narrow is None or not self._add_detours(corridor, narrow, best):
                    break
                best.offer_upper(narrow := solved(corridor.alone(), _NARROW * beam))
                yield

    def _add_detours(self, corridor: Corridor, diagram: Diagram, best: _Best) -> bool:
        """Widen the corridor at those of its likeliest cuts that the whole network gets round."""
        cuts = [cut for chance, cut in diagram.cuts(best.pf, _DETOURS) if chance > best.upper * TOLERANCE / 100]
        failed = np.zeros((len(best.pf), len(cuts)))
        for column, cut in enumerate(cuts):
            failed[list(cut), column] = 1.0
        return sum(corridor.add_detour(set(np.flatnonzero(each).tolist())) for each in self._event_pf(failed).T) > 0
