"""A closure as drivers meet it: they turn off at the last junction that lets them, and rejoin at the first.

On a ramp or a carriageway the ends of the bridge's own link may lead nowhere else, though nobody is cut off.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from networks.engine._closures.parts import Parts
from networks.engine._closures.streets import Arcs, Indices, Streets
from reliability.engine.probability import FloatArray

DETOUR, NO_WAY_ROUND, EDGE = "detour", "no_way_round", "edge"
# The figures below are assumed.
_OTHER_ROAD = 10
"""In following a bridge's road, a kilometre of any other counts as so many."""
_LONGEST_LOOP_KM = 2.0
"""A ramp may be twice as long as the way round. A longer road that is so leads out to somewhere, and back."""
_RIM = 0.02
"""The width of a network's edge, as a share of the network's own."""


def _nothing() -> Indices:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Closure:
    """`way_round` holds the links of the worst direction's detour. `nodes` and `links` are those cut off."""

    outcome: str
    added_km: float | None = None
    way_round: list[int] = field(default_factory=list)
    nodes: Indices = field(default_factory=_nothing)
    links: Indices = field(default_factory=_nothing)


class _Reach(NamedTuple):
    node: int
    km: float


class Drivers:
    """`roads` is equal for the links of one road. `rim` marks the nodes where a network was cut from a larger one.

    `two_way` marks the links that can be driven both ways, if only as a pair of one-way links.
    """

    def __init__(self, streets: Streets, roads: Indices, rim: NDArray[np.bool_] | None = None) -> None:
        self._streets, self._roads, self._parts = streets, roads, Parts(streets)
        ahead, back = streets.start * streets.size + streets.end, streets.end * streets.size + streets.start
        self.two_way = ~streets.one_way
        self.two_way[streets.one_way] = np.isin(back[streets.one_way], ahead[streets.one_way])
        self._rim = np.zeros(streets.size, bool) if rim is None else rim.copy()
        if rim is not None:
            no_return = self._parts.label[streets.start] != self._parts.label[streets.end]
            self._rim[streets.start[no_return]] = self._rim[streets.end[no_return]] = True

    def close(self, links: Collection[int]) -> Closure:
        streets, parts, closed = self._streets, self._parts, frozenset(links)
        touched = sorted({int(parts.label[streets.start[link]]) for link in closed if parts.holds(link)})
        lost = np.concatenate([_nothing(), *(parts.lost(part, closed) for part in touched)])
        beside = np.setdiff1d(streets.links_at(lost), list(closed), assume_unique=True) if len(lost) else lost
        severed = Closure(EDGE if self._rim[lost].any() else NO_WAY_ROUND, nodes=lost, links=beside)
        if any(map(parts.is_sole, closed)) and len(closed) == 1:
            return severed
        # One-way roads that only lead to or from the bridge are closed with it, and are nobody's address.
        served = beside[self.two_way[beside]]
        served_km, gone, found = float(streets.length[served].sum()), set(lost.tolist()), []
        for link in sorted(closed):
            for tail, head in streets.directions(link):
                if (detour := self._round(link, tail, head, closed, gone, served_km)) is not None:
                    found.append(detour)
                elif parts.holds(link):
                    return severed
        if not found:
            return Closure(EDGE)
        nodes = np.intersect1d(lost, [streets.start[served], streets.end[served]]) if len(served) else _nothing()
        return Closure(DETOUR, *max(found), nodes=nodes, links=served)

    def _round(
        self, link: int, tail: int, head: int, closed: frozenset[int], gone: set[int], served_km: float
    ) -> tuple[float, list[int]] | None:
        """The added distance and the way round, for the traffic in one direction. None if it is bound for `gone`."""
        streets = self._streets
        if tail == head:
            return 0.0, []
        leave = self._follow(streets.inward, tail, head, link, gone)
        rejoin = leave and self._follow(streets.outward, head, tail, link, gone)
        if not leave or not rejoin or leave.node == rejoin.node:
            return None
        if (way := streets.way(leave.node, rejoin.node, closed)) is None:
            return None
        usual_km = leave.km + float(streets.length[link]) + rejoin.km
        turns_back = 2 * way.length < usual_km and (served_km > 0 or usual_km > _LONGEST_LOOP_KM)
        if (tail in gone or head in gone) and (turns_back or served_km > usual_km):
            return None
        return max(way.length - usual_km, 0.0), way.links

    def _follow(self, arcs: Arcs, start: int, other_end: int, link: int, gone: set[int]) -> _Reach | None:
        """The first junction along the link's road, away from its other end, that is still joined to the network."""
        label, road = self._parts.label, self._roads[link]
        queue, seen = [(0.0, 0.0, start)], {other_end}
        while queue:
            cost, km, node = heappop(queue)
            if node in seen:
                continue
            if node not in gone:
                return _Reach(node, km)
            seen.add(node)
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if label[arcs.to[arc]] == label[start]:
                    weight = 1 if self._roads[arcs.link[arc]] == road else _OTHER_ROAD
                    heappush(queue, (cost + weight * arcs.length[arc], km + arcs.length[arc], arcs.to[arc]))
        return None


def rim_of(streets: Streets, positions: FloatArray) -> NDArray[np.bool_]:
    """The dead ends near or beyond the convex hull of the junctions. `positions` has the same scale on both axes."""
    pairs = np.unique(np.minimum(streets.start, streets.end) * streets.size + np.maximum(streets.start, streets.end))
    neighbours = np.bincount(np.concatenate(np.divmod(pairs, streets.size)), minlength=streets.size)
    rim, junctions = neighbours == 1, positions[(neighbours > 2) & np.isfinite(positions).all(axis=1)]
    try:
        sides = scipy.spatial.ConvexHull(junctions).equations
    except (scipy.spatial.QhullError, ValueError):  # too few junctions to enclose anything
        return rim
    ends, margin = positions[rim], _RIM * np.ptp(junctions, axis=0).min()
    is_inside = np.ones(len(ends), bool)
    for *normal, offset in sides:
        is_inside &= ends @ normal + offset < -margin
    rim[rim] = ~is_inside
    return rim
