"""Which routes to list, of more than anybody could read: some that really differ, and the safest."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from networks.engine._links import Links
from networks.engine._trees import Trees
from networks.engine.routes import Listing, Route, _Finder, _hazard, _safest_among
from reliability.engine.probability import FloatArray

_PLATEAU = 0.1
"""The least plateau of a natural route, as a share of the best route's cost. Assumed."""
_WANTED = 3
"""Short plateaus are taken only until there are this many routes."""
_OWN_SIDE = 0.1
"""A bridge is an end's own if it has this share of the nodes behind it, at most."""


@dataclass(frozen=True)
class Limits:
    """At most `count` routes, each costing at most `stretch` more than the best, as a share of it.

    No two have more than `overlap` of the shorter one's length in common. At 1 they are simply the shortest.
    """

    count: int
    stretch: float
    overlap: float


class OwnBridge(NamedTuple):
    """Every route crosses it. Few nodes are on the side of `end`, 0 or 1, and `beyond` is the first on the other."""

    bridge: int
    end: int
    nodes: int
    beyond: int


def choose_routes(
    links: Links, ends: tuple[int, int], pf: FloatArray, costs: FloatArray, limits: Limits, every: int, seconds: float
) -> Listing:
    """All routes if there are `every` at most. Else those within `limits`, then the safest for each column of `pf`.

    `costs` are what a driver minimises, one for each link. The first route then costs least.
    """
    deadline, finder = time.monotonic() + seconds, _Finder(links, *ends)
    # Equal costs would let the two trees part at random, and leave no plateau.
    costs = np.maximum(costs / (costs.sum() or 1.0), 1e-12) * np.random.default_rng(0).uniform(1, 1 + 1e-9, len(costs))
    trees = _open_trees(finder, costs, pf)
    if limits.overlap >= 1 or not trees.has_more_than(every):
        routes, complete = finder.several(every, limits.count, seconds)
        if complete:
            return Listing(routes, True, _safest_among(routes, pf), True, len(routes))
    if limits.overlap < 1:
        routes = _different(finder, trees, limits)
    chosen = len(routes)
    proved = _add_safest(routes, finder, pf, costs, deadline)
    return Listing(routes, False, _safest_among(routes, pf), proved, chosen)


def _open_trees(finder: _Finder, costs: FloatArray, pf: FloatArray) -> Trees:
    """No driver crosses a bridge that is closed, so those are avoided unless that leaves no route."""
    closed = finder.charged(np.asarray((pf >= 1).all(axis=1), np.float64)) > 0
    trees = Trees(finder.graph(np.where(closed, np.inf, costs)), finder.origin, finder.destination)
    if closed.any() and not np.isfinite(trees.least):
        return Trees(finder.graph(costs), finder.origin, finder.destination)
    return trees


def _different(finder: _Finder, trees: Trees, limits: Limits) -> list[Route]:
    routes, lengths = [finder.route(trees.best())], finder.links.length
    taken = [set(routes[0].links)]

    def take(paths: Iterator[list[int]], count: int) -> None:
        while len(routes) < count and (path := next(paths, None)):
            route = finder.route(path)
            shared = (lengths[list(links.intersection(route.links))].sum() for links in taken)
            allowed = (limits.overlap * min(route.length, known.length) for known in routes)
            if all(common <= most for common, most in zip(shared, allowed, strict=True)):
                routes.append(route)
                taken.append(set(route.links))

    take(trees.natural(limits.stretch, _PLATEAU), limits.count)
    if len(routes) < (wanted := min(limits.count, _WANTED)):
        take(trees.others(limits.stretch, _PLATEAU), wanted)
    return routes


def _add_safest(routes: list[Route], finder: _Finder, pf: FloatArray, costs: FloatArray, deadline: float) -> bool:
    """Append each case's safest route where it beats those listed, and say whether all are proved.

    The bridges to cross are chosen among the districts. The route is the cheapest that crosses no others.
    """
    district = finder.links.districts(finder.links.node_count(finder.origin, finder.destination))
    ends = int(district[finder.origin]), int(district[finder.destination])
    small = _Finder(finder.links.between(district), *ends)
    cases = list({case.tobytes(): case for case in pf.T}.values())
    # Decades come first, so that a search which runs out of time has still seen the whole span.
    cases = [case for _, case in sorted(enumerate(cases), key=lambda each: each[0] % 10 > 0)]
    proved = True
    for done, case in enumerate(cases):
        hazard, left = _hazard(case), deadline - time.monotonic()
        least = min(hazard[list(route.bridges)].sum() for route in routes)
        if least == 0:
            continue
        if done and left < 0:
            return False
        crossed: list[int] = []
        if ends[0] != ends[1]:
            found, is_best = small.safest(case, left / min(len(cases) - done, 10 if done else 3))
            crossed, proved = list(found.bridges), proved and is_best
        if hazard[crossed].sum() < least * (1 - 1e-9):
            hazard[crossed] = 0.0
            route = finder.cheapest(np.where(finder.charged(hazard) > 0, np.inf, costs))
            assert route is not None
            routes.append(route)
    return proved


def own_bridges(links: Links, routes: Sequence[Route]) -> list[OwnBridge]:
    """For each end that lies behind bridges of its own, the furthest of them. `routes` may be any, but one at least."""
    first = routes[0]
    if not (common := [bridge for bridge in first.bridges if all(bridge in route.bridges for route in routes)]):
        return []
    district = links.districts(links.node_count())
    small, sizes = links.between(district), np.bincount(district)
    ends, found = district[[first.nodes[0], first.nodes[-1]]].tolist(), {}
    for end in (0, 1):
        for bridge in common[:: -1 if end else 1]:
            standing = np.ones(len(small), bool)
            standing[[link for link, bridges in small.carried.items() if bridge in bridges]] = False
            near = small.reached(ends[end], len(sizes), standing, backwards=bool(end))
            if near[ends[1 - end]]:
                continue
            if (behind := int(sizes[near].sum())) > _OWN_SIDE * len(district):
                break
            steps = [step for step, link in enumerate(first.links) if bridge in links.carried.get(link, ())]
            found[end] = OwnBridge(bridge, end, behind, first.nodes[steps[0] if end else steps[-1] + 1])
    return list(found.values())
