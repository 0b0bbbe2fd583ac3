"""A time limit covers the whole request, and what is answered under it is still true."""

import itertools
import math

import pytest

from betaspan.calculations import calculate
from networks.engine import _clock
from networks.models import Action, Plan
from networks.services import candidates
from tests.support.data import rated_bridge, settle
from tests.support.grids import across, grid

pytestmark = pytest.mark.usefixtures("capped")


def budget(side, pairs, **more):
    network = grid(side)
    actions = [
        {"id": name, "bridge": name, "cost": 1 + n % 3, "pf_after": 0} for n, name in enumerate(network["bridges"])
    ]
    trips = [{"origin": f"0_{n}", "destination": f"{side - 1}_{side - 1 - n}"} for n in range(pairs)]
    return network | {"objective": "disconnection", "actions": actions, "pairs": trips, "budget": 4} | more


def cut_off(request, origin, destination, mended=()):
    """By going through every state of the bridges."""
    total = 0.0
    for state in itertools.product([False, True], repeat=len(request["links"])):
        chance, reached = 1.0, {origin}
        for link, fails in zip(request["links"], state, strict=True):
            pf = 0.0 if link["bridges"][0] in mended else request["bridges"][link["bridges"][0]]["pf"]
            chance *= pf if fails else 1 - pf
        standing = [
            {link["from"], link["to"]} for link, fails in zip(request["links"], state, strict=True) if not fails
        ]
        while chance and (more := [ends for ends in standing if len(ends & reached) == 1]):
            reached = reached.union(*more)
        total += chance * (destination not in reached)
    return total


@pytest.fixture
def overdue_after(monkeypatch):
    """Makes the time run out at a chosen look at the clock, and gives the count of looks."""

    def set_to(looks):
        counter = itertools.count()
        monkeypatch.setattr(_clock, "overdue", lambda: next(counter) >= looks)
        return counter

    return set_to


def test_many_pairs_and_a_long_curve_end_with_the_limit():
    found = calculate("allocate", budget(20, 20, curve_budgets=list(range(50)), time_limit_s=0.5))
    assert [point["budget"] for point in found["curve"]] == list(range(50))
    assert all(point["cost"] <= point["budget"] for point in found["curve"])
    assert not found["optimal"]
    assert any("The time ran out" in warning for warning in found["warnings"])


def test_a_plan_is_true_wherever_the_time_runs_out(overdue_after):
    request = budget(3, 2, curve_budgets=[1, 8])

    def value(mended):
        return sum(cut_off(request, pair["origin"], pair["destination"], mended) for pair in request["pairs"])

    counter = overdue_after(math.inf)
    whole, looks, values = calculate("allocate", request), next(counter), {}
    assert whole["optimal"]
    for stop in [*range(0, looks, looks // 12), looks - 2]:
        overdue_after(stop)
        found = calculate("allocate", request)
        assert found["objective_before"] >= whole["objective_before"] * (1 - 1e-9)
        assert found["optimal"] or any("not proved optimal" in warning for warning in found["warnings"])
        for point, best in zip(found["curve"], whole["curve"], strict=True):
            if (chosen := tuple(point["actions"])) not in values:
                values[chosen] = value(chosen)
            assert point["cost"] <= point["budget"]
            assert point["objective_after"] >= values[chosen] * (1 - 1e-9)
            assert point["objective_bound"] <= best["objective_after"] * (1 + 1e-9)


@pytest.mark.parametrize("event", [0, 0.1])
def test_bounds_on_being_cut_off_are_true_wherever_the_time_runs_out(overdue_after, event):
    request = across(3, events=[{"annual_probability": event, "pf": {"b0": 1, "b1": 1}}] if event else [])
    exact = event + (1 - event) * cut_off(request, "0_0", "2_2")
    counter = overdue_after(math.inf)
    assert calculate("routes", request)["disconnection"]["pf_upper"] == pytest.approx(exact)
    for stop in range(0, looks := next(counter), looks // 15):
        overdue_after(stop)
        found = calculate("routes", request)
        bounds = found["disconnection"]
        assert bounds["pf_lower"] * (1 - 1e-9) <= exact <= bounds["pf_upper"] * (1 + 1e-9)
        assert bounds["method"] == "exact" or any("still wide" in warning for warning in found["warnings"])


def test_a_stored_budget_weighs_every_bridge_however_long_that_takes(api, monkeypatch, overdue_after):
    for name, rating in (("sound", 1.5), ("weak", 0.5), ("fair", 1.1)):
        Action.objects.create(bridge=rated_bridge(name, rating), name="Prop", cost=1, pf_after=0)
    settle()
    monkeypatch.setattr(candidates, "_CHUNK", 1)
    overdue_after(0)
    asked = {"budget": 3, "objective": "risk", "use_catalogue": False, "time_limit_s": 1}
    assert api.post("/api/v1/budgets/", asked).status_code == 201
    settle()
    plan = Plan.objects.get()
    assert sorted(plan.items.values_list("reference", flat=True)) == ["fair", "sound", "weak"]
    assert [plan.result[name] for name in ("optimal", "bridges", "objective_after")] == [True, 3, 0]
