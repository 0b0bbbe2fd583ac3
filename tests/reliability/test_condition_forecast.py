"""With equal stays T, the drops in t years are Poisson with mean t / T, which gives the expected values."""

from datetime import date

import numpy as np
import pytest
from scipy import stats

from inventory.models import Bridge, Inspection, Work
from reliability.assumptions import Assumptions
from reliability.engine.effects import Effect
from reliability.models import Policy, Standing
from reliability.services import _condition_forecast, assessing
from reliability.services.forecasting import Forecaster
from tests.support.data import YEAR, rated_bridge, settle, standing

STAYS = {"sojourns": 20, "deck_sojourns": 10, "substructure_sojourns": 40, "culvert_sojourns": 5, "overall_sojourns": 8}
GOOD, FAIR, POOR = range(3)


@pytest.fixture(autouse=True)
def _equal_stays(db):
    tables = {name: [{f"rating_{rating}": years for rating in range(1, 10)}] for name, years in STAYS.items()}
    Policy.current().adopt(Assumptions.model_validate(tables))


def inspected(identifier="B", ago=0, area=None, **findings):
    bridge = Bridge.objects.create(identifier=identifier, material="steel", deck_area_m2=area)
    if findings:
        Inspection.objects.create(bridge=bridge, date=date(YEAR - ago, 1, 1), **findings)
    return bridge


def outlook(bridge, *planned):
    return Forecaster([bridge.pk]).forecast([(bridge.pk, planned)])[0].condition


def test_each_part_has_its_chain_and_the_bridge_the_least_of_their_chances():
    found = outlook(inspected(ago=4, deck=8, superstructure=7, substructure=5))
    assert found.parts["deck"][6, 8:2:-1] == pytest.approx(stats.poisson.pmf(range(6), 1))
    assert found.parts["substructure"][6, 5] == pytest.approx(np.exp(-0.25))
    assert found.classes[6] == pytest.approx([0, np.exp(-0.25), 1 - np.exp(-0.25)])
    good = outlook(inspected("C", deck=8, superstructure=7, substructure=7)).classes[10, GOOD]
    assert good == pytest.approx(min(stats.poisson.cdf(1, 1), np.exp(-0.5), np.exp(-0.25)))


@pytest.mark.parametrize(("findings", "stay"), [({"culvert": 7}, 5), ({"condition": "good"}, 8)])
def test_a_culvert_and_a_bare_class_have_their_own_rates(findings, stay):
    assert outlook(inspected(**findings)).classes[[0, 10], GOOD] == pytest.approx([1, np.exp(-10 / stay)])


def test_a_bridge_that_was_never_inspected_has_no_forecast():
    assert outlook(inspected()) is None


def test_a_part_starts_from_its_own_last_rating():
    bridge = inspected(ago=10, deck=7, superstructure=7, substructure=7)
    Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 1), substructure=7)
    now = {part: chances[0, 7] for part, chances in outlook(bridge).parts.items()}
    assert now == pytest.approx({"deck": np.exp(-1), "superstructure": np.exp(-0.5), "substructure": 1})


def test_planned_and_recorded_work_act_on_the_condition():
    bridge = inspected(ago=5, culvert=4)
    assert outlook(bridge, Effect(YEAR + 3, repair_to=7)).classes[2:5, GOOD] == pytest.approx([0, 1, np.exp(-0.2)])
    assert outlook(bridge, Effect(YEAR + 3, renew=True)).parts["culvert"][3, 9] == pytest.approx(1)
    assert outlook(bridge, Effect(YEAR, load_factor=0.5)).classes[:, POOR] == pytest.approx(1)
    Work.objects.create(bridge=bridge, date=date(YEAR - 2, 1, 1), name="Lining", repair_to=7)
    assert outlook(bridge).classes[0, GOOD] == pytest.approx(np.exp(-2 / 5))
    Work.objects.create(bridge=bridge, date=date(YEAR, 1, 1), name="Coating", ageing_factor=0.5, ageing_years=4)
    assert outlook(bridge).classes[6, GOOD] == pytest.approx(np.exp(-(2 + 4 * 0.5 + 2) / 5))


def test_beta_and_the_collapse_rate_average_over_the_same_chances():
    """Ratings 7 and 6 keep all their capacity and 5 does not, so Pf rises just as the chance of 5 or less does."""
    capacity = dict.fromkeys((f"rating_{rating}" for rating in range(6)), 0.7)
    policy = Policy.current()
    policy.adopt(Assumptions.model_validate(policy.assumptions.values | {"capacity": capacity}))
    bridge = rated_bridge(condition=7)
    future = Forecaster([bridge.pk]).present[bridge.pk]
    lower = future.condition.parts["superstructure"][:, :6].sum(axis=1)
    assert lower[[10, 40]] == pytest.approx(stats.poisson.sf(1, [0.5, 2]))
    for curve in (stats.norm.sf(future.beta[-101:]), future.outcome.collapse["traffic"]):
        assert (curve - curve[0]) / (curve[-1] - curve[0]) == pytest.approx(lower / lower[-1], abs=2e-3)


def test_a_stock_adds_up_by_area_and_count_with_the_unknown_apart():
    with assessing.held():
        inspected("A", area=300, culvert=7), inspected("B", area=100, culvert=4), inspected("C", area=50)
        inspected("D", deck=7)
    assessing.start()
    settle()
    found, stays = _condition_forecast.forecast(Bridge.objects.all()), np.exp(-1)
    assert (found.area.total, found.area.unknown, found.count.total, found.count.unknown) == (400, 50, 3, 1)
    assert (found.years[5], found.without_area) == (YEAR + 5, 1)
    assert found.area.expected[5, GOOD] == pytest.approx(300 * stays)
    assert found.area.variance[5, GOOD] == pytest.approx(300**2 * stays * (1 - stays))
    assert [found.area.slow[5, GOOD], found.area.fast[5, GOOD]] == pytest.approx(300 * np.exp([-0.5, -2]))
    assert found.count.expected[5, GOOD] == pytest.approx(stays + np.exp(-0.5))


def test_a_standing_from_before_the_forecast_gains_it_and_keeps_its_assessment():
    bridge = rated_bridge(condition=3)
    before = standing(bridge)
    Standing.objects.update(epoch="", condition_state="", inspection_due=date(YEAR + 2, 1, 1))
    after = standing(bridge)
    assert (after.assessment_id, after.inspection_due) == (before.assessment_id, date(YEAR + 1, 1, 1))
    assert _condition_forecast.forecast(Bridge.objects.all()).count.expected[0, POOR] == pytest.approx(1)
