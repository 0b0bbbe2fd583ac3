"""Routes that differ, and the reduction on arrays, against enumeration."""

import itertools

import numpy as np
import pytest

from networks.engine import reduction
from networks.engine._choosing import Limits, OwnBridge, choose_routes, own_bridges
from networks.engine._links import Links
from networks.engine.disconnection import Disconnection
from networks.engine.graph import Link
from networks.engine.routes import list_routes


def generated(seed, nodes=8, size=16, bridges=6):
    """One-way, parallel and looped links, of which some share a bridge and some have none."""
    random = np.random.default_rng(seed)
    links = [
        Link(
            *random.integers(nodes, size=2).tolist(),
            tuple(random.choice(bridges, random.choice(3, p=(0.4, 0.5, 0.1)), replace=False).tolist()),
            bool(random.random() < 0.3),
            random.uniform(1, 3),
        )
        for _ in range(size)
    ]
    return links, random.uniform(0.01, 0.4, (bridges, 3))


def every_route(links, node=0, passed=(0,)):
    if node == 1:
        yield ()
        return
    for index, link in enumerate(links):
        for tail, head in [link[:2], link[1::-1]][: 2 - link.one_way]:
            if tail == node and head not in passed:
                yield from ((index, *rest) for rest in every_route(links, head, (*passed, head)))


def crossed(links, route):
    return {bridge for index in route for bridge in links[index].bridges}


def length(links, route):
    return sum(links[index].length for index in route)


def chosen(links, pf, limits, every, costs=None):
    arrays = Links.of(links)
    return choose_routes(arrays, (0, 1), pf, arrays.length if costs is None else costs, limits, every, 60)


@pytest.mark.parametrize("seed", range(60))
def test_the_routes_keep_their_limits_and_hold_the_best_and_the_safest(seed):
    links, pf = generated(seed)
    routes = list(every_route(links))
    whole = chosen(links, pf, Limits(4, 0.8, 0.5), every=len(routes))
    assert whole.complete
    assert sorted(route.links for route in whole.routes) == sorted(routes)
    if len(routes) <= 5:
        return
    found = chosen(links, pf, Limits(4, 0.8, 0.5), every=4)
    different, least = [route.links for route in found.routes[: found.shortest]], min(length(links, r) for r in routes)
    assert not found.complete
    assert {route.links for route in found.routes} <= set(routes)
    assert length(links, different[0]) == pytest.approx(least)
    assert all(length(links, route) <= 1.8001 * least for route in different)
    for a, b in itertools.combinations(different, 2):
        assert length(links, set(a) & set(b)) <= 0.5 * min(length(links, a), length(links, b))
    for case, safest in enumerate(found.safest):
        best = min(1 - np.prod(1 - pf[list(crossed(links, route)), case]) for route in routes)
        assert found.routes[safest].bounds(pf)[1][case] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(40))
def test_the_reduction_on_arrays_keeps_the_probability(seed, monkeypatch):
    monkeypatch.setattr(reduction, "_MANY_LINKS", 0)
    links, pf = generated(seed, size=13)
    needs = [crossed(links, route) for route in every_route(links)]
    expected = sum(
        np.prod(np.where(failed, pf[:, 0], 1 - pf[:, 0]))
        for failed in itertools.product((False, True), repeat=len(pf))
        if all(any(failed[bridge] for bridge in need) for need in needs)
    )
    solver = Disconnection(Links.of(links), len(pf), 0, 1)
    solver.tighten(pf[:, 0], 10)
    assert [bound[0] for bound in solver.bounds(pf)] == pytest.approx([expected] * 2)


def corridors(lengths):
    """Roads from 0 to 1, each of 128 near-alike variants, and then with a bridge that is numbered as the road is."""
    links, fresh = [], itertools.count(2)
    for road, km in enumerate(lengths):
        stops = [0, *itertools.islice(fresh, 7)]
        links += [Link(a, b, (), False, 0.1 + more) for a, b in itertools.pairwise(stops) for more in (0, 0.001)]
        links.append(Link(stops[-1], 1, (road,), False, km - 0.7))
    return links


def test_one_route_is_listed_for_each_corridor():
    links, pf = corridors([10, 12, 14, 30]), np.array([[4e-3], [3e-3], [2e-3], [1e-3]])
    assert {route.bridges for route in list_routes(links, 0, 1, pf, every=100, shortest=10, seconds=9).routes} == {
        (0,),
        (3,),
    }
    found = chosen(links, pf, Limits(10, 0.5, 0.6), 100)
    assert [(route.bridges, round(route.length, 6)) for route in found.routes] == [
        ((0,), 10),
        ((1,), 12),
        ((2,), 14),
        ((3,), 30),
    ]
    assert (found.shortest, found.safest) == (3, [3])
    assert [route.bridges for route in chosen(links, pf, Limits(3, 0.5, 1), 100).routes] == [(0,), (0,), (0,), (3,)]
    pf[0] = 1
    assert [route.bridges for route in chosen(links, pf, Limits(10, 0.5, 0.6), 100).routes] == [(1,), (2,), (3,)]


def test_only_a_bridge_with_little_behind_it_is_an_ends_own():
    ring = [Link(node, 3 + (node - 2) % 40) for node in range(3, 43)]
    links = Links.of([Link(0, 2, (0,)), Link(2, 3, (1,)), *ring, Link(20, 1, (2,)), Link(30, 1, (3,))])
    routes = list_routes(links, 0, 1, np.full((4, 1), 0.1), every=1, shortest=1, seconds=9).routes
    assert own_bridges(links, routes) == [OwnBridge(bridge=1, end=0, nodes=2, beyond=3)]
