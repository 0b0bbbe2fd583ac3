import json
import math

import numpy as np
import pytest

from networks.engine import disconnection
from networks.engine.disconnection import Disconnection
from networks.engine.graph import Link
from networks.engine.routes import list_routes
from tests.networks.oracles import cut_states, every_route, grid, probability, random_network, random_pf
from tests.support.data import shared


def solved(links, pf, origin=0, destination=1, **options):
    pair = Disconnection(links, len(pf), origin, destination)
    pair.tighten(pf, 60, **options)
    return pair, *(float(bound[0]) for bound in pair.bounds(pf[:, None]))


def small_cases(seed, count=60):
    random = np.random.default_rng(seed)
    return [(random_network(random), random_pf(random, 9)) for _ in range(count)]


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_answer_is_that_of_enumeration(seed):
    for links, pf in small_cases(seed):
        pair, lower, upper = solved(links, pf)
        assert pair.exact
        assert lower == upper == close(probability(cut_states(links, 9), pf))


@pytest.mark.parametrize("beam", [1, 3, 1000])
def test_bounds_hold_however_little_is_followed_and_for_other_probabilities(beam, monkeypatch):
    monkeypatch.setattr(disconnection, "_RUNGS", ((beam, 1), (beam, 2)))
    for links, pf in small_cases(beam):
        pair = solved(links, pf, try_exact=False)[0]
        for case in (pf, pf[::-1]):
            lower, upper = pair.bounds(case[:, None])
            assert lower[0] * (1 - 1e-11) <= probability(cut_states(links, 9), case) <= upper[0] * (1 + 1e-11)


def test_importance_and_cuts_are_those_of_enumeration():
    random = np.random.default_rng(7)
    for links, _ in small_cases(8):
        pf, states = 10 ** random.uniform(-4, -0.5, 9), cut_states(links, 9)
        pair, total, _ = solved(links, pf)
        without = [probability(states, np.where(np.arange(9) == bridge, 0, pf)) for bridge in range(9)]
        assert pair.importance(pf)[1] * total == pytest.approx(total - np.array(without), abs=1e-12 * total)
        cuts = [frozenset(np.flatnonzero(state).tolist()) for state in states]
        minimal = [cut for cut in cuts if cut and not any(other < cut for other in cuts)]
        expected = sorted(minimal, key=lambda cut: -pf[list(cut)].prod())[:5]
        assert [cut for _, cut in pair.cuts(pf, 5)] == expected


def test_the_wheatstone_network_keeps_its_accuracy_at_1e_18():
    links = [Link(*ends, (index,)) for index, ends in enumerate([(0, 2), (0, 3), (2, 3), (2, 1), (3, 1)])]
    q = 1e-9
    assert solved(links, np.full(5, q))[1] == close(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5, 1e-14)


def test_a_grid_too_wide_to_solve_is_bounded_closely_around_its_two_corner_cuts():
    links = grid(16)
    pair, lower, upper = solved(links, np.full(len(links), 1e-9), 0, 255)
    assert not pair.exact
    assert (lower, upper) == (close(2e-18, 2e-3), close(2e-18, 2e-3))
    assert pair.estimate(np.full(len(links), 1e-9), 1) is None


def test_sampling_steps_in_where_bounds_stay_wide(monkeypatch):
    monkeypatch.setattr(disconnection, "_RUNGS", ())
    links, pf = grid(3), np.full(12, 0.4)
    estimate = solved(links, pf, 0, 8, try_exact=False)[0].estimate(pf, 60)
    assert estimate.low < probability(cut_states(links, 12, 0, 8), pf) < estimate.high < 1.03 * estimate.low


def test_eastern_massachusetts():
    edges = json.loads(shared("networks/ema_edges.json").read_text()).values()
    links = [Link(int(edge["from"][1:]), int(edge["to"][1:]), (index,)) for index, edge in enumerate(edges)]
    pair, lower, _ = solved(links, np.full(129, 0.1), 1, 52)
    assert (pair.exact, lower) == (True, pytest.approx(0.00513293574, abs=1e-11))


@pytest.mark.parametrize("seed", range(3))
def test_routes_are_those_of_enumeration(seed):
    for links, pf in small_cases(100 + seed):
        expected = every_route(links, 0, 1)
        whole = list_routes(links, 0, 1, pf[:, None], every=5000, shortest=1, seconds=60)
        assert whole.complete
        assert sorted(route.links for route in whole.routes) == sorted(expected)
        if len(expected) > 2:
            some = list_routes(links, 0, 1, pf[:, None], every=2, shortest=2, seconds=60)
            lengths = sorted(sum(links[index].length for index in route) for route in expected)
            crossed = [{bridge for index in route for bridge in links[index].bridges} for route in expected]
            safest = min(1 - math.prod(1 - pf[bridge] for bridge in each) for each in crossed)
            assert (some.complete, some.safest_is_proved) == (False, True)
            assert [route.length for route in some.routes[:2]] == pytest.approx(lengths[:2])
            assert some.routes[some.safest[0]].bounds(pf)[1] == pytest.approx(safest, rel=1e-9, abs=1e-15)
