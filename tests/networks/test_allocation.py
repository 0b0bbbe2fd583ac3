from functools import partial

import numpy as np
import pytest

from networks.engine import knapsack, protection
from networks.engine.actions import Actions
from networks.engine.allocation import CutOff, Risk, allocate
from networks.engine.graph import Trip
from tests.networks.oracles import best_plan, cut_states, probability, random_network, random_pf


def random_actions(random, pf, count):
    """Some are free, some perfect, and some make a bridge worse."""
    bridges = random.integers(0, len(pf), count).tolist()
    factors = random.choice([0, 1e-3, 0.05, 0.3, 0.7, 1.2], count)
    return [(b, int(random.integers(0, 30)), min(pf[b] * f, 1)) for b, f in zip(bridges, factors, strict=True)]


def check(objective, value, pf, random, count):
    rows = random_actions(random, pf, count)
    rules = {"committed": [0], "excluded": [1, 2]} if random.random() < 0.4 else {}
    budget = int(random.integers(0, 70)) + rows[0][1] * bool(rules)
    found = allocate(objective, pf, Actions.of(rows), budget, seconds=120, **rules)
    chosen, least = found.plan.chosen, best_plan(value, pf, rows, budget, **rules)
    assert found.plan.cost == sum(rows[index][1] for index in chosen) <= budget
    assert len({rows[index][0] for index in chosen}) == len(chosen)
    assert not rules or (0 in chosen and not {1, 2} & set(chosen))
    assert found.plan.upper == pytest.approx(value(Actions.of(rows).applied(pf, chosen)), rel=1e-10, abs=0)
    assert found.plan.upper == pytest.approx(least, rel=2e-6, abs=0)
    assert found.bound <= least * (1 + 1e-7)
    assert found.is_optimal


@pytest.mark.parametrize("seed", range(3))
def test_the_least_risk_is_that_of_enumeration_at_any_scale(seed):
    random = np.random.default_rng(seed)
    for _ in range(40):
        pf, consequence = random_pf(random, 6), random.integers(0, 50, 6) * 10.0 ** random.integers(-12, 12)
        check(Risk(consequence), partial(np.dot, consequence), pf, random, 12)


@pytest.mark.parametrize("work", [1e9, 0], ids=["listing", "tangents"])
@pytest.mark.parametrize("seed", range(2))
def test_the_least_disconnection_is_that_of_enumeration(seed, work, monkeypatch):
    monkeypatch.setattr(protection, "_LISTING_WORK", work)
    random = np.random.default_rng(seed)
    for _ in range(25):
        links, pf = random_network(random, 8), random_pf(random, 8)
        trips = [Trip(0, 1, 1.0), Trip(2, 0, 2.5)][: random.integers(1, 3)]
        states = [(trip.weight, cut_states(links, 8, *trip[:2])) for trip in trips]

        def value(after, states=states):
            return sum(weight * probability(each, after) for weight, each in states)

        check(CutOff(links, 8, trips), value, pf, random, 9)


@pytest.mark.parametrize("beam", [100_000, 0])
def test_a_large_stock_agrees_with_the_textbook_recursion_or_states_its_gap(beam, monkeypatch):
    monkeypatch.setattr(knapsack, "_BEAM", beam)
    random = np.random.default_rng(5)
    pf, consequence = 10 ** random.uniform(-5, -3, 400), random.uniform(1, 9, 400)
    rows = [(b, int(random.integers(20, 200)), pf[b] * random.random()) for b in range(400) for _ in range(3)]
    least = np.zeros(5001)
    for bridge in range(400):
        before, least = least, least + pf[bridge] * consequence[bridge]
        for _, cost, after in rows[3 * bridge : 3 * bridge + 3]:
            least[cost:] = np.minimum(least[cost:], before[:-cost] + after * consequence[bridge])
    found = allocate(Risk(consequence), pf, Actions.of(rows), 5000, other_budgets=[0, 1234])
    assert found.bound * (1 - 1e-9) <= least[5000] <= found.plan.upper * (1 + 1e-9)
    assert found.is_optimal == (beam > 0)
    if found.is_optimal:
        assert [each.upper for _, each, _ in found.curve] == pytest.approx(least[[0, 1234, 5000]], rel=1e-9)


def test_a_budget_is_spent_to_the_last_cent_and_no_further():
    pf, risk = np.array([0.1, 0.1]), Risk(np.ones(2))
    assert allocate(risk, pf, Actions.of([(0, 0.1, 0), (1, 0.2, 0)]), 0.3).plan[:2] == ([0, 1], 0.3)
    assert len(allocate(risk, pf, Actions.of([(0, 5e8, 0), (1, 5e8 + 0.01, 0)]), 1e9).plan.chosen) == 1
