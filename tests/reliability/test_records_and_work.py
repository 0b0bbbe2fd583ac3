"""What a later record, or work, may and may not do to a verdict."""

from datetime import date

import numpy as np
import pytest
from django.utils import timezone
from scipy.stats import norm

from inventory.models import AxleSurvey, Bridge, Inspection, LoadRating, Member, SectionLoss, TrafficPeriod, Work
from reliability.models import AcceptanceLine, BridgeLine, FailureModel
from reliability.services import what_if
from tests.reliability.test_collapse import constant_model
from tests.reliability.test_screening import integrated_pf
from tests.support.data import YEAR, arch_bridge, beta_in, import_text, nbi_text, rated_bridge, standing

pytestmark = pytest.mark.django_db
TODAY, EARLIER = date(YEAR, 1, 1), date(YEAR - 4, 1, 1)
RUST = {"area_mm2": 9000, "area_cov": 0.04, "required_mm2": 6000, "required_cov": 0.08}
RUST |= {"exposed_perimeter_mm": 700, "loss_cov": 0.25, "since": 2000}
FATIGUE = {"cycles": {"per_train": 1, "to_failure": 2e7}}


def screened(factor, capacity=1.0):
    return pytest.approx(norm.isf(integrated_pf("steel", 1, factor, capacity)), abs=0.01)


def with_members(bridge, **member):
    TrafficPeriod.objects.create(bridge=bridge, from_year=1950, to_year=2000, trains_per_day=10)
    parameters = {"members": [{"name": "Girder", **member}]}
    FailureModel.objects.create(bridge=bridge, kind="members", name="Members", parameters=parameters)
    return bridge


def test_a_yearly_file_that_repeats_a_rating_does_not_vouch_for_the_decline(tmp_path):
    import_text(tmp_path, nbi_text({"059": "7", "090": "120"}))
    import_text(tmp_path, nbi_text({"059": "3", "090": f"1{YEAR % 100}"}))
    bridge = Bridge.objects.get()
    assert standing(bridge).beta == screened(1.5, 0.7)
    LoadRating.objects.create(bridge=bridge, date=date(YEAR, 1, 2), operating_factor=1.45)
    assert standing(bridge).beta == screened(1.45)


def test_a_rebuilt_bridge_may_have_the_same_rating_and_other_parts(tmp_path):
    import_text(tmp_path, nbi_text({"059": "7", "090": "108"}))
    import_text(tmp_path, nbi_text({"058": "2", "059": "3", "090": "112"}))
    as_culvert = {"058": "N", "059": "N", "060": "N", "062": "8", "027": "2015", "090": f"1{YEAR % 100}"}
    import_text(tmp_path, nbi_text(as_culvert))
    now = standing(Bridge.objects.get())
    assert (now.beta, now.concerns) == (screened(1.5), "")


@pytest.mark.parametrize(("rated_at", "capacity"), [(3, 1.0), (7, 0.7)])
def test_a_kinder_inspection_restores_no_capacity_but_work_does(rated_at, capacity):
    bridge = rated_bridge(factor=0.6, condition=rated_at, when=date(2015, 1, 1))
    Inspection.objects.create(bridge=bridge, date=EARLIER, superstructure=3)
    Inspection.objects.create(bridge=bridge, date=TODAY, superstructure=8)
    assert standing(bridge).beta == screened(0.6, capacity)
    planned = what_if.calculate(bridge, what_if.WhatIf(repair_year=YEAR, repair_to=7))["beta_after_change"]
    Work.objects.create(bridge=bridge, date=date(YEAR, 1, 2), name="Repair", repair_to=7)
    assert standing(bridge).beta == planned == screened(0.6, capacity / 0.7)


def test_a_mode_that_is_below_alone_is_below_when_joined():
    bridge = rated_bridge(factor=3)
    BridgeLine.choose(bridge, AcceptanceLine.objects.get(key="aashto-operating"))
    model = constant_model(bridge, 2.7)
    for model.replaces_screening in (True, False):
        model.save()
        now = standing(bridge)
        assert (now.status, now.target_beta) == ("below", pytest.approx(norm.ppf(norm.cdf(2.5) ** 0.2)))


def test_screening_that_is_below_an_annual_line_stays_below_beside_a_harmless_mode():
    bridge = rated_bridge(factor=1.4)
    BridgeLine.choose(bridge, AcceptanceLine.objects.create(name="Own", beta=standing(bridge).beta + 0.1))
    constant_model(bridge, 9, replaces_screening=False)
    assert standing(bridge).status == "below"


@pytest.mark.parametrize("times", [1.0, 1.2, 0.9])
def test_a_second_survey_changes_the_load_and_not_the_structure(times):
    bridge = arch_bridge()
    before = beta_in(bridge, YEAR)
    AxleSurvey.objects.create(site=bridge.site, date=TODAY, mean_kn=times * 85.5, cov=0.3)
    assert beta_in(bridge, YEAR) == pytest.approx(before - np.log(times) / np.sqrt(np.log(1.01 * 1.09)), abs=0.02)


def test_only_a_model_of_strength_replaces_screening():
    fatigued, rusting = (rated_bridge(name, 0.5, 3, year_built=1950) for name in "FR")
    with_members(fatigued, **FATIGUE)
    with_members(rusting, corrosion=RUST)
    annual = norm.ppf((1 - integrated_pf("steel", 1, 0.5)) ** 0.2)
    assert (standing(fatigued).status, standing(fatigued).beta) == ("below", pytest.approx(annual, abs=0.01))
    assert standing(rusting).level == "detailed"
    unrated = with_members(Bridge.objects.create(identifier="U", year_built=1950), **FATIGUE)
    assert "no-strength" in standing(unrated).mark_codes


@pytest.mark.parametrize(
    ("model", "work", "acts"),
    [
        ({"name": "Pier scour"}, {}, False),
        ({"name": "Pier", "replaces_screening": False}, {}, False),
        ({"name": "Pier", "replaces_screening": False}, {"acts_on": "structure, pier"}, True),
        ({"name": "Pier", "cause": "scour"}, {"acts_on": "Scour"}, True),
        ({"name": "Shear", "cause": "traffic", "replaces_screening": False}, {}, True),
        ({"name": "Bending"}, {}, True),
        ({"name": "Bending"}, {"acts_on": "scour"}, False),
        ({"name": "Bending"}, {"date": date(2015, 1, 1)}, False),
    ],
)
def test_work_acts_only_on_the_modes_that_it_names_and_after_their_date(model, work, acts):
    bridge = rated_bridge(factor=9)
    variables = [
        {"name": "R", "distribution": "normal", "mean": 10, "sd": 1, "role": "resistance"},
        {"name": "S", "distribution": "normal", "mean": 6, "sd": 0},
    ]
    parameters = {"g": "R - S", "variables": variables}
    FailureModel.objects.create(bridge=bridge, kind="limit-state", parameters=parameters, dated=EARLIER, **model)
    Work.objects.create(bridge=bridge, **({"date": TODAY, "name": "Work", "capacity_factor": 1.2} | work))
    assert standing(bridge).beta == pytest.approx(6 / 1.2 if acts else 4, abs=0.04)


def test_work_that_counts_for_nothing_is_warned_of_and_new_inputs_move_the_date():
    bridge = rated_bridge()
    model = constant_model(bridge, 4, dated=EARLIER)
    Work.objects.create(
        bridge=bridge, date=date(YEAR - 1, 1, 1), name="Plates", capacity_factor=1.2, acts_on="structure, ribs"
    )
    model.name = "Flexure"
    model.save()
    assert [text[:40] for text in standing(bridge).assessment.details["warnings"]] == [
        f'The work of {YEAR - 1}-01-01 names "ribs", whi'
    ]
    model.parameters["g"] = "R + 0.1"
    model.save()
    assert "taken to include the work" in standing(bridge).assessment.details["warnings"][-1]


@pytest.mark.parametrize("dead_share", [0, 0.5, 1])
def test_a_restriction_leaves_the_dead_load(dead_share):
    rust = RUST | {"exposed_perimeter_mm": 0, "dead_share": dead_share}
    bridge = with_members(Bridge.objects.create(identifier="B", year_built=1950), corrosion=rust)
    required = 6000 * (dead_share + 0.75 * (1 - dead_share))
    shown = what_if.calculate(bridge, what_if.WhatIf(restriction_year=YEAR, load_percent=75))
    assert shown["beta_after_change"] == pytest.approx((9000 - required) / np.hypot(360, 0.08 * required), abs=1e-3)


@pytest.mark.parametrize("repaired_ago", [None, 17, 6])
def test_section_loss_is_forecast_no_slower_than_it_was_measured(repaired_ago):
    bridge = with_members(Bridge.objects.create(identifier="B", year_built=1950), corrosion=RUST)
    if repaired_ago:
        Work.objects.create(bridge=bridge, date=date(YEAR - repaired_ago, 1, 1), name="Painted", repair_to=7)
    for ago, loss in ((16, 330), (10, 390), (5, 620), (0, 850), (0, 850)):
        when = date(YEAR - ago, 1, 1)
        SectionLoss.objects.create(bridge=bridge, member=Member.objects.get(), date=when, loss_mm2=loss, error_mm2=30)
    for ahead in (10, 40):
        assert beta_in(bridge, YEAR + ahead) <= (3000 - 850 - 46 * ahead) / np.hypot(360, 480)
    assert "46 mm² a year" in " ".join(standing(bridge).assessment.details["warnings"])


@pytest.mark.parametrize("work", [{"renew": True}, {"repair_to": 8, "scour_protection": True}])
def test_old_work_does_not_wipe_out_an_undated_table(tmp_path, work):
    import_text(tmp_path, "id,material,max_span_m,superstructure,scour,operating_factor\nB,steel,25,2,2,0.5\n")
    bridge = Bridge.objects.get()
    before = standing(bridge)
    Work.objects.create(bridge=bridge, date=date(1985, 1, 1), name="Long ago", **work)
    now = standing(bridge)
    assert (now.status, now.concerns, now.collapse_scour) == ("below", before.concerns, before.collapse_scour)


@pytest.mark.parametrize("between", [{"064": "0"}, {"063": "0"}, {"106": "2021", "059": "7"}])
def test_a_repeat_is_seen_across_a_gap_another_method_or_a_reconstruction(tmp_path, between):
    rows = [{"090": "120", "059": "7"}, {"090": "122"} | between, {"090": f"1{YEAR % 100}", "059": "3"}]
    for row in rows:
        import_text(tmp_path, nbi_text({"064": "32.0"} | row | ({"063": "0"} if row is not rows[0] else {})))
    Bridge.objects.update(
        year_reconstructed=int(between.get("106", 0)) or None, service="posted" if "106" in between else "open"
    )
    Bridge.objects.get().save()
    assert standing(Bridge.objects.get()).beta == screened(32.0 / 32.4, 0.7)


def test_a_rating_of_0_does_not_make_a_weak_bridge_average():
    bridge = rated_bridge(factor=0.3, when=date(YEAR, 1, 1), service="posted", year_built=2000)
    before = standing(bridge).collapse_traffic
    LoadRating.objects.create(bridge=bridge, date=date(YEAR, 1, 2), operating_factor=0)
    assert (standing(bridge).collapse_traffic, standing(bridge).chance_below) == (pytest.approx(before), 1)


def test_a_mode_that_cannot_be_assessed_does_not_hide_one_that_is_below():
    for bridge in (rated_bridge(factor=3), Bridge.objects.create(identifier="U")):
        constant_model(bridge, 1.0, "Shear", replaces_screening=False)
        assert standing(bridge).status == "below"
        parameters = {"members": [{"name": "Girder", **FATIGUE}]}
        FailureModel.objects.create(
            bridge=bridge, kind="members", name="M", parameters=parameters, replaces_screening=False
        )
        assert standing(bridge).status == "below"


@pytest.mark.parametrize("order", [1, -1])
def test_the_worst_finding_of_a_day_counts(order):
    bridge = rated_bridge(factor=3)
    for rating, code in [(3, "2"), (7, "8")][::order]:
        Inspection.objects.create(bridge=bridge, date=TODAY, substructure=rating, scour=code)
    assert standing(bridge).concerns == "undermined serious scour"


def test_on_the_models_own_day_work_counts_only_if_it_was_entered_later():
    first, second = rated_bridge("work first"), rated_bridge("model first")
    variables = [{"name": "R", "distribution": "normal", "mean": 10, "sd": 1, "role": "resistance"}]
    model = {"kind": "limit-state", "name": "Bending", "parameters": {"g": "R - 6", "variables": variables}}
    FailureModel.objects.create(bridge=second, **model)
    for bridge in (first, second):
        Work.objects.create(bridge=bridge, date=timezone.localdate(), name="Plates", capacity_factor=1.2)
    FailureModel.objects.create(bridge=first, **model)
    assert (standing(first).beta, standing(second).beta) == pytest.approx((4, 5), abs=0.04)
