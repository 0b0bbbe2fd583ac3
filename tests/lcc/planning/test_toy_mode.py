"""A mode that this module alone defines reaches the verdict and every planner."""

from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from inventory.models import Bridge, Work
from lcc.planning.services import strategies
from lcc.planning.services.requests import ComparisonRequest
from networks.models import Plan, Treatment
from networks.services import budgeting, candidates
from networks.services.costs import economics
from reliability.engine.basis import ANNUAL
from reliability.engine.effects import REPLACEMENT
from reliability.modes import AUTOMATIC, Curve, Mode, register
from reliability.services import what_if
from tests.support.data import YEAR, settle, standing
from tests.support.tabs import tab

pytestmark = pytest.mark.usefixtures("plain_catalogue")


@pytest.fixture
def toy():
    """A function that gives every bridge a constant β, against the usual line of 4.7, until it is replaced."""
    calls = []

    def add(beta):
        def calculate(parameters, case):
            calls.append(case.planned)
            years = np.arange(case.inputs.year, case.inputs.last_year + 1)
            curve = np.where(years < min((effect.year for effect in case.planned), default=np.inf), beta, 9.0)
            return Curve(ANNUAL, curve, curve)

        work = frozenset({REPLACEMENT})
        register(Mode("toy", "Toy", "A toy.", calculate=calculate, applies=lambda inputs: True, work=work))
        return calls

    yield add
    del AUTOMATIC["toy"]


def test_it_gives_the_verdict_and_is_planned_for(toy, priced_bridge, plan, web):
    bridge = priced_bridge("T", 3, 9)
    assert standing(bridge).status == "above"
    toy(2.0)
    now = standing(bridge)
    assert (now.status, now.beta, now.target_beta, now.basis) == ("below", 2.0, 4.7, "annual")
    assert "A toy." in web.get(tab(bridge, "safety")).text

    project = plan(1e6).projects.get()
    assert (project.name, project.year, project.beta_without, project.beta_with) == ("Replace", YEAR, 2.0, 9.0)
    budget = Plan.objects.create(name="Budget", budget=600_000)
    budgeting.start(budget)
    settle()
    item = budget.items.get()
    assert (item.action, item.pf_before) == ("Replace", pytest.approx(norm.sf(2), rel=0.02))
    assert what_if.calculate(bridge, what_if.WhatIf(strengthening_year=YEAR))["beta_after_change"] == 2.0


def test_a_harmless_one_costs_no_options_and_sees_only_its_own_work(toy, priced_bridge, plan):
    for number in range(8):
        priced_bridge(f"B{number}", 0.85 + number / 20, 5)
    before = plan(3e5, years=12)
    calls = toy(12.0)
    after = plan(3e5, years=12)
    assert after.result["options"] == before.result["options"] > 60
    assert after.result["tracks"]["programme"]["below"] == before.result["tracks"]["programme"]["below"]
    assert {effect.kinds for planned in calls for effect in planned} <= {frozenset({REPLACEMENT})}
    assert 0 < len(calls) < after.result["options"]


def test_an_assessment_still_opens_when_its_mode_has_gone(toy, priced_bridge, web):
    toy(2.0)
    made = standing(priced_bridge("T", 3, 9)).assessment
    mode = AUTOMATIC.pop("toy")
    text = web.get(made.get_absolute_url()).text
    register(mode)
    assert "no longer installed" in text


@pytest.mark.parametrize(
    ("done", "barred"),
    [
        ({"name": "Plates added to girders", "capacity_factor": 1.2}, "strengthening"),
        ({"name": "Signs put up", "load_factor": 0.9}, "restriction"),
        ({"name": "Strengthen by a quarter"}, "strengthening"),
    ],
)
def test_budgets_strategies_and_programmes_withhold_the_same_work(priced_bridge, plan, treatment, done, barred):
    bridge = priced_bridge("P", 0.6, when=date(YEAR - 2, 1, 1))
    Work.objects.create(bridge=bridge, date=date(YEAR - 1, 1, 1), **done)
    name, catalogue = treatment(barred).name, list(Treatment.objects.all())
    offered = candidates.gather(economics(Bridge.objects.all()), [], catalogue, YEAR, lambda *progress: None).actions
    assert {"Strengthen by a quarter", "Restrict loads to 75%"} - {each.name for each in offered} == {name}
    left_out = {
        each["name"]: each["reason"] for each in strategies.calculate(bridge.pk, ComparisonRequest())["left_out"]
    }
    assert "not applied twice" in left_out[name]
    planned = {project.name for project in plan(1e7).projects.all()}
    assert planned
    assert name not in planned
