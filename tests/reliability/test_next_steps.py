"""The order of a bridge's next things to do. Each case is built so that an engineer's choice is plain."""

from datetime import date

import pytest

from core.roles import Role
from inventory.models import Bridge, Inspection, LoadRating, Work
from lcc.planning.models import Commitment
from networks.models import Treatment
from reliability.services import _next_steps, assessing
from tests.support.data import YEAR, rated_bridge, settle, standing

pytestmark = pytest.mark.django_db
LONG_AGO = date(YEAR - 6, 3, 1)


def steps(bridge):
    settle()
    return _next_steps.of_bridge(Bridge.objects.get(pk=bridge.pk))


def order(bridge):
    return [step.what for step in steps(bridge)]


def found(bridge, **findings):
    Inspection.objects.filter(bridge=bridge).delete()
    Inspection.objects.create(bridge=bridge, **({"date": date(YEAR, 1, 1), "superstructure": 7} | findings))
    return bridge


def commit(bridge, year, **effect):
    treatment = Treatment.objects.create(name=f"Work {Treatment.objects.count()}", category="repair", **effect)
    return Commitment.objects.create(bridge=bridge, treatment=treatment, year=year)


def test_a_sound_bridge_needs_only_its_next_inspection():
    assert order(rated_bridge(factor=3)) == [f"Inspect it by 1 January {YEAR + 2}."]


@pytest.mark.parametrize(
    ("findings", "first"),
    [
        ({"substructure": 2}, "Decide whether it can stay open."),
        ({"scour": "2"}, "Decide whether it can stay open."),
        ({"posting": "recommended", "deck": 3}, "Put its weight limit in place."),
        ({"deck": 3}, "Plan its repair or replacement."),
        ({"posting": "shored"}, "Plan its repair or replacement."),
        ({"scour": "3"}, "Protect its foundations against scour."),
        ({"deck": 4}, "Inspect it, or record its latest inspection."),
    ],
)
def test_a_concern_comes_before_an_overdue_inspection_and_says_how_old_it_is(findings, first):
    todo = steps(found(rated_bridge(factor=3), date=LONG_AGO, **findings))
    assert todo[0].what == first
    assert f"March {YEAR - 6}" in todo[0].why
    assert "Inspect it, or record its latest inspection." in [step.what for step in todo]


def test_a_weak_bridge_is_posted_then_its_limit_is_recorded_then_nothing_urgent_is_left():
    bridge = rated_bridge(factor=0.8)
    assert order(bridge)[0] == "Check it for legal loads, and post it if need be."
    assert "factor is 0.80" in steps(bridge)[0].why
    bridge.service = "posted"
    bridge.save()
    assert order(bridge)[0] == "Check that its weight limit is enough."
    Work.objects.create(bridge=bridge, date=date(YEAR, 1, 1), name="Limit", load_factor=0.3)
    assert order(bridge) == [f"Inspect it by 1 January {YEAR + 2}."]


def test_work_is_planned_before_the_year_due_and_a_forecast_is_first_confirmed():
    bridge = rated_bridge(factor=1.1, condition=5)
    due = standing(bridge).year_due
    assert YEAR < due <= YEAR + 10
    assert f"Plan work before {due}." in order(bridge)
    old = rated_bridge("old", factor=1.1, condition=5, when=date(YEAR - 30, 1, 1))
    assert standing(old).found_below is False
    assert order(old) == [
        "Inspect it, or record its latest inspection.",
        "Plan work, if an inspection confirms its decline.",
    ]


def test_an_unrated_bridge_is_rated_before_its_details_are_completed():
    bridge = found(Bridge.objects.create(identifier="U", material="steel", inspection_months=48))
    assert order(bridge)[:3] == [
        "Rate it, or enter its load rating.",
        "Record whether it is over water.",
        "Record its longest span.",
    ]
    LoadRating.objects.create(bridge=bridge, date=date(YEAR, 1, 1), operating_factor=0)
    assert order(bridge)[0] == "Rate it, and restrict or close it if need be."


def test_a_closed_bridge_is_neither_overdue_nor_to_be_closed():
    bridge = rated_bridge(factor=0.5, condition=2, when=LONG_AGO, service="closed", fracture_critical=True)
    [only] = steps(bridge)
    assert only.what == "Decide whether to repair, replace or remove it."
    assert "critical condition" in only.why
    assert order(rated_bridge("sound", service="closed")) == ["Find out why it is closed, and whether it is to reopen."]


def test_a_bridge_that_may_be_gone_is_looked_for_first_and_keeps_its_concerns():
    bridge = rated_bridge(factor=3, condition=2)
    Bridge.objects.filter(pk=bridge.pk).update(unlisted=True)
    assert order(bridge)[:2] == ["Find out whether it is still there.", "Decide whether it can stay open."]


def test_a_special_inspection_that_was_never_made_is_due_now():
    first = steps(rated_bridge(factor=3, needs_underwater=True))[0]
    assert (first.what, first.role) == ("Inspect it under water.", Role.INSPECTOR)
    assert first.url.endswith("/records/special/add/?kind=underwater")


def test_only_work_that_meets_a_need_in_time_takes_its_place():
    bridge = found(rated_bridge(factor=3), scour="3")
    commit(bridge, YEAR, repair_to=7)
    late = commit(bridge, YEAR + 5, scour_protection=True)
    first = steps(bridge)[0]
    assert first.what == "Protect its foundations against scour."
    assert f"{late.treatment} in {YEAR + 5}" in first.why
    Commitment.objects.filter(pk=late.pk).update(year=YEAR)
    assert order(bridge)[0] == f"Carry out the work committed for {YEAR}: {late.treatment}."
    assert "Protect its foundations against scour." not in order(bridge)


def test_a_committed_replacement_does_not_settle_whether_a_bridge_can_stay_open():
    bridge = found(rated_bridge(factor=3), substructure=2)
    work = commit(bridge, YEAR, renew=True)
    assert order(bridge)[:2] == [
        "Decide whether it can stay open.",
        f"Carry out the work committed for {YEAR}: {work.treatment}.",
    ]


def test_the_page_links_only_for_the_role_and_the_api_gives_the_same(signed_in, with_token):
    bridge = rated_bridge(factor=0.8, when=LONG_AGO)
    settle()
    api, address = with_token(Role.VIEWER), f"/api/v1/bridges/{bridge.pk}/next-steps/"
    given = api.get(address).json()
    assert (given["stale"], given["steps"][0]["urgency"], given["steps"][0]["role"]) == (False, "at_once", "engineer")
    engineer, inspector = signed_in(), signed_in(Role.INSPECTOR)
    assert all(engineer.get(step["page"]).status_code == 200 for step in given["steps"])
    page = inspector.get(bridge.get_absolute_url()).text
    assert given["steps"][0]["what"] in page
    assert "This needs an engineer." in page
    assert given["steps"][0]["page"] not in page
    assert "Record the inspection" in page
    with assessing.held():
        new = rated_bridge("new")
        given = api.get(f"/api/v1/bridges/{new.pk}/next-steps/").json()
    assert (given["stale"], given["steps"][0]["what"]) == (True, "Have it assessed.")
    assert api.get("/api/v1/bridges/999/next-steps/").status_code == 404


def test_with_no_curve_a_serious_bridge_is_rated_first_and_is_not_sent_to_strategies():
    bridge = found(Bridge.objects.create(identifier="U", material="steel"), superstructure=3)
    todo = steps(bridge)
    assert [step.action for step in todo[:2]] == ["Add a load rating", "Commit work"]
    assert [step.action for step in todo].count("Add a load rating") == 1
    assert steps(rated_bridge(factor=3, condition=3))[0].action == "Compare strategies"
