"""Recorded work among the other dated records: each counts once, and in the order of its date."""

from datetime import date

import pytest

from inventory.models import AxleSurvey, Inspection, LoadRating, Work
from reliability.models import FailureModel
from reliability.services import what_if
from tests.support.data import YEAR, arch_bridge, beta_in, import_text, nbi_text, rated_bridge, standing

pytestmark = pytest.mark.django_db
LAST = YEAR - 1


def fresh(factor, condition=9):
    """β of a bridge just rated in that condition, which is checked against integration elsewhere."""
    bridge = rated_bridge(f"{factor} {condition}", factor, condition, date(LAST, 1, 1))
    return pytest.approx(beta_in(bridge, LAST), abs=1e-3)


def work(bridge, day, **effect):
    Work.objects.create(bridge=bridge, date=day, name="Work", **effect)


def test_a_rating_after_a_repair_already_includes_it():
    bridge = rated_bridge(condition=3, when=date(2015, 1, 1))
    work(bridge, date(LAST, 2, 1), repair_to=8)
    LoadRating.objects.create(bridge=bridge, date=date(LAST, 9, 1), operating_factor=0.8)
    assert beta_in(bridge, LAST) == fresh(0.8)


def test_a_rating_after_a_replacement_in_the_same_year_stands():
    bridge = rated_bridge(factor=0.9, when=date(2015, 1, 1))
    work(bridge, date(LAST, 2, 1), renew=True)
    assert (beta_in(bridge, LAST), standing(bridge).marks) == (fresh(1.296), "replaced")
    LoadRating.objects.create(bridge=bridge, date=date(LAST, 9, 1), operating_factor=0.7)
    assert (beta_in(bridge, LAST), standing(bridge).marks) == (fresh(0.7), "")


@pytest.mark.parametrize("earlier", [{"load_factor": 0.5}, {"capacity_factor": 1.5}])
def test_a_replacement_ends_earlier_work(earlier):
    bridge = rated_bridge(factor=0.9, when=date(2015, 1, 1))
    work(bridge, date(LAST, 1, 1), **earlier)
    LoadRating.objects.create(bridge=bridge, date=date(LAST, 2, 1), operating_factor=1.1)
    work(bridge, date(LAST, 10, 1), renew=True)
    assert beta_in(bridge, LAST) == fresh(1.296)


def test_a_replaced_bridges_model_is_set_aside_until_it_is_saved_again():
    bridge = arch_bridge()
    FailureModel.objects.update(updated_at="2012-01-01T00:00Z")
    work(bridge, date(2013, 1, 1), load_factor=0.6)
    work(bridge, date(2015, 1, 1), renew=True)
    assert standing(bridge).level == "screening"
    assert "has been replaced" in standing(bridge).assessment.details["warnings"][0]
    AxleSurvey.objects.create(site=bridge.site, date=date(2020, 1, 1), mean_kn=85.5, cov=0.3)
    FailureModel.objects.get().save()
    assert beta_in(bridge, 2020) == pytest.approx(6.51, abs=0.005)


def test_repaired_arch_damage_does_not_return_with_the_next_inspection():
    bridge, untouched = arch_bridge(), arch_bridge("A2")
    Inspection.objects.create(bridge=bridge, date=date(2012, 1, 1), condition_factor=0.4, span_number=2)
    Inspection.objects.create(bridge=bridge, date=date(2016, 1, 1), condition_factor=1, span_number=1)
    for each in (bridge, untouched):
        work(each, date(2014, 1, 1), repair_to=8)
    assert beta_in(bridge, 2013) < 4
    assert beta_in(bridge, 2016) == beta_in(untouched, 2016)


def test_a_slight_repair_does_nothing_for_an_arch():
    result = what_if.calculate(arch_bridge(), what_if.WhatIf(repair_year=2030, repair_to=3))
    assert result["year_due"] == result["year_due_before"]


@pytest.mark.parametrize("part", ["superstructure", "substructure"])
def test_a_failed_bridge_is_never_above_its_line(part):
    screened, modelled = rated_bridge(factor=1.6), arch_bridge()
    for bridge in (screened, modelled):
        Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 1), **{part: 0})
    assert (standing(screened).status, standing(modelled).status) == ("below", "not_assessable")


def test_poor_condition_is_marked_on_a_detailed_result():
    bridge = arch_bridge()
    Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 1), superstructure=3, substructure=4)
    assert {"critical", "uncovered"} < set(standing(bridge).mark_codes)


def test_an_undated_change_to_a_dated_bridge_is_dated_today(tmp_path):
    bridge = rated_bridge(when=date(2020, 1, 1))
    assert import_text(tmp_path, "identifier,operating_factor\nB1,1.5\n")["unchanged"] == 1
    assert "dated today" in import_text(tmp_path, "identifier,operating_factor\nB1,0.4\n")["warnings"][0]
    assert standing(bridge).status == "below"
    assert import_text(tmp_path, "identifier,operating_factor\nB1,0.4\n")["unchanged"] == 1


@pytest.mark.parametrize("order", [1, -1])
def test_a_bridge_missing_from_the_later_nbi_file_is_marked(tmp_path, order):
    for text in [nbi_text({"090": "606"}, {"008": "GONE", "090": "606"}), nbi_text({})][::order]:
        import_text(tmp_path, text)
    marked = [each.bridge.identifier for each in LoadRating.objects.all() if "unlisted" in standing(each.bridge).marks]
    assert marked == ["GONE"]
