"""Events in the engine and in calculations, against enumeration."""

import itertools
import math

import numpy as np
import pytest

from betaspan.calculations import calculate
from core.errors import Refused
from networks.engine import _mixture, disconnection, protection
from networks.engine._years import Years, fitted
from networks.engine.disconnection import Disconnection
from tests.networks.oracles import cut_states, every_route, grid, paper_request, probability, random_network, random_pf

COUNT = 7


def random_request(random):
    links = random_network(random, COUNT)
    while not {0, 1} <= {end for link in links for end in link[:2]}:
        links = random_network(random, COUNT)
    annual = random.dirichlet(np.ones(4))[: random.integers(1, 4)] * random.choice([0.05, 1])
    chances = np.array([random_pf(random, COUNT) * (random.random(COUNT) < 0.8) for _ in annual])
    own = random_pf(random, COUNT)
    request = {
        "links": [{"from": a, "to": b, "bridges": list(on), "one_way": one_way} for a, b, on, one_way, _ in links],
        "bridges": {str(index): {"pf": pf} for index, pf in enumerate(own.tolist())},
        "events": [
            {"annual_probability": q, "pf": {str(index): pf for index, pf in enumerate(row) if pf}}
            for q, row in zip(annual.tolist(), chances.tolist(), strict=True)
        ],
        "origin": 0,
        "destination": 1,
    }
    return request, links, np.append(1 - annual.sum(), annual), own, np.vstack([np.zeros(COUNT), chances])


def by_kind(own, chances):
    return own + chances - own * chances


def summed(states, weights, pf):
    return math.fsum(weight * probability(states, row) for weight, row in zip(weights, pf, strict=True))


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_the_probability_shares_importance_cuts_and_routes_are_those_of_enumeration():
    random = np.random.default_rng(1)
    for _ in range(40):
        request, links, weights, own, chances = random_request(random)
        found, states, pf = calculate("routes", request), cut_states(links, COUNT), by_kind(own, chances)
        whole, total = found["disconnection"], summed(states, weights, pf)
        assert (whole["pf_lower"], whole["pf_upper"], whole["method"]) == (close(total), close(total), "exact")
        shares = [weight * probability(states, row) / (total or 1) for weight, row in zip(weights, pf, strict=True)]
        assert [each["share"] for each in whole["by_event"]] == close(shares)
        for each in found["importance"] if total else ():
            safe = np.where(np.arange(COUNT) == int(each["bridge"]), 0.0, pf)
            assert each["share"] == pytest.approx(1 - summed(states, weights, safe) / total, abs=1e-9)
        minimal = [row for row in states if row.any() and (states <= row).all(axis=1).sum() == 1]
        chances_of_cuts = sorted((weights @ pf[:, row].prod(axis=1) for row in minimal), reverse=True)
        assert [cut["pf"] for cut in found["cuts"]] == close([each for each in chances_of_cuts[:10] if each])
        assert len(found["routes"]) == len(every_route(links, 0, 1))
        for route in found["routes"]:
            theirs = pf[:, [int(name) for name in route["bridges"]]]
            assert route["pf_upper"] == pytest.approx(weights @ (1 - (1 - theirs).prod(axis=1)), abs=1e-14)
            assert route["pf_lower"] == close(weights @ theirs.max(axis=1, initial=0))
            assert route["pf_upper"] >= max(found["safest"]["pf_upper"], total * (1 - 1e-9))


@pytest.mark.parametrize("work", [1e9, 0], ids=["listing", "tangents"])
def test_the_best_plan_and_its_gap_are_those_of_enumeration(work, monkeypatch):
    monkeypatch.setattr(protection, "_LISTING_WORK", work)
    random = np.random.default_rng(2)
    for _ in range(25):
        request, links, weights, own, chances = random_request(random)
        states, bridges, costs = cut_states(links, COUNT), random.integers(0, COUNT, 9), random.integers(0, 30, 9)
        factors = random.choice([0, 0.01, 0.3, 1, 1, 1.2], (9, len(weights)))
        after = np.minimum(np.vstack([own, chances[1:]]).T[bridges] * factors, 1)
        actions = [
            {"id": index, "bridge": int(bridges[index]), "cost": int(costs[index]), "pf_after": row[0]}
            | {"events_after": {f"event {number}": chance for number, chance in enumerate(row[1:], 1)}}
            for index, row in enumerate(after.tolist())
        ]

        def value(plan, state=(own, chances, bridges, after, states, weights)):
            own, chances, bridges, after, states, weights = (each.copy() for each in state)
            own[bridges[plan]], chances[1:, bridges[plan]] = after[plan, 0], after[plan, 1:].T
            return summed(states, weights, by_kind(own, chances))

        budget = int(random.integers(0, 70))
        options = itertools.product(*([None, *np.flatnonzero(bridges == bridge)] for bridge in range(COUNT)))
        plans = ([index for index in plan if index is not None] for plan in options)
        least = min(value(plan) for plan in plans if costs[plan].sum() <= budget)
        found = calculate("allocate", request | {"objective": "disconnection", "actions": actions, "budget": budget})
        chosen = [int(name) for name in found["actions"]]
        assert found["cost"] == costs[chosen].sum() <= budget
        assert (found["objective_before"], found["objective_after"]) == (close(value([])), close(value(chosen)))
        assert found["objective_after"] == close(least, 2e-6)
        assert found["objective_bound"] <= least * (1 + 1e-7)
        assert found["optimal"]


@pytest.mark.parametrize("cells", [0, 2e4, 1e9])
@pytest.mark.parametrize("is_exact", [True, False])
def test_the_bounds_hold_in_every_year_however_little_is_worked_out(is_exact, cells, monkeypatch):
    monkeypatch.setattr(_mixture, "_FREE_CELLS", cells)
    monkeypatch.setattr(_mixture, "_CELLS_A_SECOND", 0)
    monkeypatch.setattr(disconnection, "_EXACT_WORK", 1e9 * is_exact)
    random, links = np.random.default_rng(3), grid(3)
    own = 10 ** random.uniform(-5, -3, (12, 1)) * np.linspace(1, 9, 30) * random.uniform(0.9, 1.1, (12, 30))
    years = Years(own, [0.03, 0.001], [own * 20, random.uniform(0.1, 0.7, (12, 1))])
    states, solver = cut_states(links, 12, 0, 8), Disconnection(links, 12, 0, 8)
    true = np.array([summed(states, years.weights, years.in_case(case).T) for case in range(30)])
    lower, upper = _mixture.tighten_all(solver, years, 60).total
    assert (lower <= true * (1 + 1e-12)).all()
    assert (upper >= true * (1 - 1e-12)).all()
    assert (upper / lower)[: 30 if cells == 1e9 else 1].max() < 1.01


def test_an_expected_loss_counts_each_bridges_chance_in_the_events():
    bridges, event = {"B": {"pf": 0.1, "consequence": 50}}, {"name": "F", "annual_probability": 0.2, "pf": {"B": 0.5}}
    action = {"id": "a", "bridge": "B", "cost": 1, "pf_after": 0.1, "events_after": {"F": 0}}
    request = {"objective": "risk", "bridges": bridges, "actions": [action], "budget": 1, "events": [event]}
    found = calculate("allocate", request)
    assert (found["objective_before"], found["objective_after"]) == (close(50 * (1 - 0.9 * 0.9)), close(5))
    with pytest.raises(Refused, match='events_after: there is no event "G"'):
        calculate("allocate", request | {"actions": [action | {"events_after": {"G": 0}}]})


def test_an_unassessed_bridge_lies_between_standing_and_failed():
    request = {"links": [{"from": "A", "to": "B", "bridges": ["U"]}], "bridges": {"U": {"pf": None}}}
    event = {"annual_probability": 0.1, "pf": {"U": 0.3}}
    whole = calculate("routes", request | {"origin": "A", "destination": "B", "events": [event]})["disconnection"]
    assert (whole["pf_lower"], whole["pf_upper"], whole["method"]) == (close(0.03), 1, "bounds")


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([{"annual_probability": 0.1, "pf": {"Z9": 0.1}}], 'events.0.pf: there is no bridge "Z9"'),
        ([{"annual_probability": 0.6, "pf": {}}] * 2, "events: their annual_probability adds up to 1.2"),
        ([{"annual_probability": 0.1, "pf": {"B1": 2}}], "events.0.pf.B1: must be at most 1"),
        ([{"name": "F", "annual_probability": 0.1, "pf": {}}] * 2, '"F" is given twice'),
    ],
)
def test_an_impossible_event_is_refused_by_name(events, message):
    for kind, more in (("routes", {}), ("allocate", {"objective": "disconnection", "actions": [], "budget": 1})):
        with pytest.raises(Refused, match=message):
            calculate(kind, paper_request(events=events, **more))


def test_a_shift_of_the_probits_gives_the_wanted_annual_chance_or_all_that_it_can():
    annual, probits = np.array([0.01, 0.001]), np.array([[-2.0, 0.0], [-np.inf, 0.0], [1.0, 2.0]])
    chances = fitted(probits, annual, np.array([0.01 * 0.158655254 + 0.001 * 0.841344746, 0.5, 0.0]))
    assert chances[0] == pytest.approx([0.158655254, 0.841344746], abs=1e-8)
    assert chances[1:].tolist() == [[0, 1], [0, 0]]


def test_coarser_networks_bound_the_probability_and_close_in_on_it(monkeypatch):
    monkeypatch.setattr(disconnection, "_EXACT_WORK", 0)
    monkeypatch.setattr(disconnection, "_RUNGS", ())
    random, tried = np.random.default_rng(4), 0
    for links, count, end in [(grid(3), 12, 8), *((random_network(random, 9), 9, 1) for _ in range(60))]:
        solver, pf = Disconnection(links, count, 0, end), random.uniform(0.02, 0.6, count)
        if not solver.exact:
            solver.tighten_term(pf, 60, 0.0)
            (lower,), (upper,) = solver.bounds(pf[:, None])
            true, tried = probability(cut_states(links, count, 0, end), pf), tried + 1
            assert lower * (1 - 1e-12) <= true <= upper * (1 + 1e-12)
            assert upper < 1.05 * lower
    assert tried > 20
