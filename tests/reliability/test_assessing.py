import json
from datetime import date

import numpy as np
import pytest
from scipy import stats

from core import jobs
from core.models import Job
from inventory.models import Bridge, Inspection, LoadRating
from reliability import charts, inputs
from reliability.assumptions import Assumptions
from reliability.evaluation import year_due
from reliability.models import AcceptanceLine, Assessment, BridgeLine, Policy
from reliability.modes import screening
from reliability.services import assessing, stock
from reliability.services.loading import load
from tests.support.data import YEAR, arch_bridge, beta_in, rated_bridge, settle, standing

pytestmark = pytest.mark.django_db


def assess(**options):
    job = assessing.start(**options)
    settle()
    job.refresh_from_db()
    return job.result


def counts(**options):
    result = assess(**options)
    return tuple(result[name] for name in ("assessed", "unchanged", "not_assessable", "failed"))


def test_only_what_has_changed_is_assessed_again():
    with assessing.held():
        first, _, _ = rated_bridge("1"), rated_bridge("2"), Bridge.objects.create(identifier="3")
        assert counts() == (2, 0, 1, 0)
        assert counts() == (0, 2, 1, 0)
        first.notes = "Painted blue"
        first.save()
        assert counts() == (0, 2, 1, 0)
        assert not assessing.stale().exists()
        assert counts(recalculate=True) == (2, 0, 1, 0)
    assert Assessment.objects.count() == 3


def test_a_new_inspection_triggers_an_assessment_and_the_earlier_one_is_kept():
    bridge = rated_bridge(when=date(2015, 1, 1))
    earlier = standing(bridge).assessment
    Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 1), superstructure=3)
    assert standing(bridge).beta < earlier.beta - 0.5
    assert Assessment.objects.get(pk=earlier.pk).beta == earlier.beta


def test_a_bridge_changed_during_its_assessment_ends_with_the_latest_state():
    with assessing.held():
        bridge = rated_bridge(factor=2)
    slow_store = assessing.run_chunk(assessing.start(), [bridge.pk])
    LoadRating.objects.create(bridge=bridge, date=date(YEAR, 1, 1), operating_factor=0.5)
    settle()
    slow_store()
    assert (standing(bridge).status, bridge.assessments.count()) == ("below", 1)


def test_a_job_delivered_twice_stores_once():
    with assessing.held():
        bridge = rated_bridge()
    job = assessing.start()
    stores = [assessing.run_chunk(job, [bridge.pk]) for _ in range(2)]
    for store in stores:
        store()
    jobs.run(job.pk)
    jobs.run(job.pk)
    assert bridge.assessments.count() == 1


def test_one_bad_bridge_fails_alone_and_is_tried_again(monkeypatch):
    def fragile(given, real=screening._longest_span_m):
        return 1 / 0 if given.facts.max_span_m == 13 else real(given)

    with assessing.held(), monkeypatch.context() as patch:
        patch.setattr(screening, "_longest_span_m", fragile)
        bridges = [rated_bridge(f"B{span}", max_span_m=span) for span in (11, 12, 13, 14)]
        result = assess()
    assert (result["assessed"], result["failed"], result["failures"][0][:4]) == (3, 1, "B13:")
    assert standing(bridges[2]).beta is None
    assert counts() == (1, 3, 0, 0)


def test_a_bridges_line_beats_the_default_which_beats_the_usual_one():
    own, other = rated_bridge("own"), rated_bridge("other")
    assert standing(other).target_beta == 2.5
    policy = Policy.current()
    policy.default_line = AcceptanceLine.objects.get(key="jcss-large-normal")
    policy.save()
    BridgeLine.choose(own, AcceptanceLine.objects.get(key="en1990-rc2-50"))
    assert standing(other).target_beta == 4.4
    assert standing(own).target_beta == pytest.approx(stats.norm.ppf(stats.norm.cdf(3.8) ** (5 / 50)))


def test_the_built_in_lines_are_the_published_ones():
    def betas(source):
        return list(AcceptanceLine.objects.filter(source=source).values_list("beta", flat=True))

    assert betas("Nordic committee") == [3.09, 3.71, 4.26, 3.71, 4.26, 4.75, 4.26, 4.75, 5.20]
    assert betas("EN 1990") == [4.2, 3.3, 4.7, 3.8, 5.2, 4.3]
    assert betas("JCSS") == [3.1, 3.3, 3.7, 3.7, 4.2, 4.4, 4.2, 4.4, 4.7]
    assert betas("AASHTO") == [2.5, 3.5]
    assert betas("CIRIA") == [pytest.approx(4.2649, abs=1e-4)]


def test_changed_assumptions_reassess_the_stock():
    bridge = rated_bridge(factor=1)
    assert beta_in(bridge, YEAR) == pytest.approx(2.5, abs=1e-4)
    Policy.current().adopt(Assumptions(loads={"calibration_beta": 3}))
    assert beta_in(bridge, YEAR) == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize(
    ("past", "future", "due"),
    [([5], [5, 4, 2, 5], 2022), ([2, 5, 2], [2], 2019), ([2], [2], 2019), ([np.nan], [2], 2020), ([2], [3], None)],
)
def test_the_year_due(past, future, due):
    assert year_due(np.array(past + future + future[-1:] * (101 - len(future)), float), 3, 2020) == due


def test_stored_inputs_open_again_whole():
    bridge = arch_bridge()
    given = load([bridge.pk]).inputs[bridge.pk]
    assert standing(bridge).assessment.inputs == given
    assert json.loads(json.dumps(inputs.named(given)))["surveys"][0]["mean_kn"] == 85.5


def test_the_summary_counts_crossings_year_by_year():
    bridges = [rated_bridge(f"B{factor}", factor) for factor in (0.5, 1, 2)]
    dues = [standing(bridge).year_due for bridge in bridges]
    with assessing.held():
        Bridge.objects.create(identifier="new")
    summary = stock.summary()
    assert (summary.counts["below"], summary.counts["due"], summary.counts["above"], summary.awaiting) == (1, 1, 1, 1)
    assert summary.below_by_year == [sum(due <= year for due in dues) for year in summary.years]


def test_annual_curves_leave_out_bridges_without_an_annual_pf():
    rated, _, _ = rated_bridge(factor=1), arch_bridge(), Bridge.objects.create(identifier="U")
    settle()
    [(bridge_id, _, pf)] = stock.annual_curves(Bridge.objects.all())
    assert (bridge_id, len(pf), pf[0]) == (rated.pk, 101, pytest.approx(1 - stats.norm.cdf(2.5) ** 0.2, rel=2e-4))


def test_a_large_stock_is_mapped_as_cells(monkeypatch, web):
    monkeypatch.setattr(stock, "MAP_POINTS", 2)
    for index, factor in enumerate((0.5, 2, 2)):
        rated_bridge(f"B{index}", factor, latitude=50 + index // 2, longitude=3)
    settle()
    cells = stock.map_data(Bridge.objects.all())["cells"]
    assert sorted((cell["total"], cell["below"]) for cell in cells) == [(1, 0), (2, 1)]
    address = charts.stock_map(stock.map_data(Bridge.objects.all()))["data"][-1]["customdata"][0]
    assert [bridge.identifier for bridge in web.get(address).context["page"]] == ["B0", "B1"]


def test_catching_up_starts_nothing_if_an_assessment_starts_while_it_looks(db, monkeypatch):
    with assessing.held():
        rated_bridge()
    stale = assessing.stale()
    monkeypatch.setattr(assessing, "stale", lambda: assessing.start() and stale)
    assessing.catch_up()
    assert Job.objects.filter(kind="assess").count() == 1
