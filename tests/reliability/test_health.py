import csv
from datetime import date, timedelta

import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext

from core.models import Change, Job
from core.roles import Role, ensure_user
from inventory.models import Bridge, ElementInspection, Inspection, Work
from reliability.models import Alert, BridgeHealth, GroupHealth, SignOff, Urgency
from reliability.services import _health
from tests.support.data import YEAR, rated_bridge, settle, standing
from tests.support.forms import send
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db
DAY = date(YEAR - 4, 12, 31)  # exactly four years before the end of this one
PAGE = "/condition/elements/"
YEARLY = {"cs1": 1, "cs2": 1, "cs3": 1}
# Deck 83.5. Girders (100 × 300 + 33 × 100) / 400 = 83.25 and floor beams 67, so 75.125. Piles 50. Joint 0.
WHOLE = [
    [12, None, 8000, 4000, 4000, 0, 0],
    [107, None, 300, 300, 0, 0, 0],
    [109, None, 100, 0, 0, 100, 0],
    [152, None, 5000, 0, 5000, 0, 0],
    [228, None, 4, 2, 0, 0, 2],
    [301, None, 80, 0, 0, 0, 80],
    [9001, None, 7, 0, 0, 0, 7, "each", "Drain"],
]
WHOLE_INDEX = (25 * 83.5 + 30 * 75.125 + 30 * 50 + 4 * 0) / 89


def deck(*states):
    return [[12, None, sum(states), *states]]


def inspected(identifier, elements, day=DAY, **fields):
    bridge = Bridge.objects.filter(identifier=identifier).first() or rated_bridge(identifier, when=DAY, **fields)
    ElementInspection.objects.create(bridge=bridge, date=day, elements=elements)
    return bridge


def health(api, bridge):
    return api.get(f"/api/v1/bridges/{bridge.pk}/health/").json()


def groups(api, by="all"):
    settle()
    return {row["name"]: row for row in api.get(f"/api/v1/group-health/?by={by}").json()["results"]}


def exported(web, query):
    return list(csv.DictReader(b"".join(web.get(f"{PAGE}?export=csv&{query}")).decode("utf-8-sig").splitlines()))


def test_a_bridges_index_by_hand(api, web):
    bridge = inspected("A", WHOLE)
    found = health(api, bridge)
    assert (found["health_index"], found["missing"]) == (pytest.approx(WHOLE_INDEX), [])
    assert [each["element"] for each in found["severe"]] == [228]
    assert {name: found["elements"][-1][name] for name in ("share", "in_10_years")} == {"share": 0, "in_10_years": None}
    assert '<span id="health-index">65.6</span>' in web.get(tab(bridge, "condition")).text


def test_an_owners_own_element_counts_once_it_has_a_part(api):
    bridge = inspected("A", [*deck(1, 0, 0, 0), WHOLE[-1]])
    api.put("/api/v1/element-assumptions/", {"own": [{"element": 9001, "part": "rail"}], "weights": {"rail": 75}})
    assert health(api, bridge)["health_index"] == pytest.approx(25)


def test_with_nothing_weighed_there_is_no_index(api, web):
    bridge = inspected("A", WHOLE[-1:])
    assert [health(api, bridge)[name] for name in ("health_index", "forecast")] == [None, []]
    assert [groups(api)[""][name] for name in ("with_index", "without_index", "health_index")] == [0, 1, None]
    assert "It has no health index" in web.get(tab(bridge, "condition")).text
    assert all(web.get(f"{PAGE}?show={name}").status_code == 200 for name in ("groups", "elements", "bridges"))


def test_the_forecast_starts_from_the_inspection(api):
    """Half moves on each year, so after four the shares are 1, 4, 6 and 5 in 16, and after five 1, 5, 10, 16 in 32."""
    bridge = inspected("A", deck(10, 0, 0, 0))
    api.put("/api/v1/element-assumptions/", {"elements": [{"element": 12} | YEARLY]})
    expected = [(YEAR, pytest.approx(566 / 16)), (YEAR + 1, pytest.approx(765 / 32))]
    for found in (health(api, bridge), groups(api)[""]):
        assert [(each["year"], each["health_index"]) for each in found["forecast"][:2]] == expected
        assert found["in_10_years"] == pytest.approx((100 + 14 * 67 + 91 * 33) / 2**14)


def test_groups_go_by_deck_area_and_count_the_rest_apart(api, web):
    inspected("A", deck(50, 0, 0, 0), date(YEAR - 8, 6, 1), deck_area_m2=300, owner="State")
    inspected("A", deck(0, 50, 0, 0))
    inspected("B", deck(0, 0, 150, 0), deck_area_m2=100, owner="State")
    inspected("C", deck(200, 0, 0, 0))
    rated_bridge("D", deck_area_m2=9000, owner="Town")
    stock, owners = groups(api)[""], groups(api, "owner")
    assert stock["health_index"] == pytest.approx((300 * 67 + 100 * 33 + 200 * 100) / 600)
    assert stock["mean_index"] == pytest.approx(200 / 3)
    assert [stock[name] for name in ("with_index", "without_index", "without_area", "partial")] == [3, 1, 1, 3]
    assert {name: row["health_index"] for name, row in owners.items()} == {"State": 58.5, "": 100, "Town": None}
    past = {each["year"]: (each["health_index"], each["bridges"]) for each in owners["State"]["history"]}
    assert past == {YEAR - 8: (100, 1), YEAR - 4: (58.5, 2)}
    (decks,) = stock["elements"]
    assert (decks["quantity"], decks["bridges"], decks["health_index"]) == (400, 3, pytest.approx(70.75))
    assert "The health index is 72.3 as last inspected" in web.get(PAGE).text
    for query, expected in (("", "BAC"), ("by=owner&group=State", "BA"), ("by=owner&group=", "C"), ("q=c", "C")):
        assert "".join(row["identifier"] for row in exported(web, f"show=bridges&{query}")) == expected
    assert [row["name"] for row in exported(web, "by=owner")] == ["State", "", "Town"]
    assert exported(web, "of=years")[-1]["year"] == str(YEAR + 20)


def test_one_number_in_two_units_is_not_added_up(api):
    inspected("A", [[900, None, 1, 1, 0, 0, 0, "m", "Kerb"]])
    inspected("B", [[900, None, 9, 0, 0, 0, 9, "ft", "Kerb"]])
    assert [(each["unit"], each["health_index"]) for each in groups(api)[""]["elements"]] == [("ft", 0), ("m", 100)]


def test_the_stored_figures_follow_every_change_and_say_when_they_lag(api, web):
    first, second = inspected("A", deck(1, 0, 0, 0)), inspected("B", deck(0, 1, 0, 0))
    assert "yet to be worked out" in web.get(PAGE).text
    assert groups(api)[""]["health_index"] == 83.5
    Work.objects.create(bridge=first, date=date(YEAR, 1, 1), name="New bridge", renew=True)
    assert 'id="stale"' in web.get(PAGE).text
    assert [row["stale"] for row in api.get("/api/v1/bridge-health/").json()["results"]] == [True, False]
    assert [groups(api)[""][name] for name in ("health_index", "stale")] == [67, False]
    assert Job.objects.filter(kind=_health.KIND).latest("pk").result["bridges"] == 1
    assert "the new one's elements have not been inspected" in web.get(tab(first, "condition")).text
    assert api.get(f"/api/v1/bridges/{first.pk}/health/").status_code == 404
    first.delete()
    _health.keep_up()
    assert groups(api)[""]["bridges"] == 1
    second.elementinspection_set.get().delete()
    assert (groups(api), BridgeHealth.objects.count(), _health.is_stale()) == ({}, 0, False)
    assert "No bridge has elements yet" in web.get(PAGE).text


def test_after_a_long_job_the_next_waits_unless_it_is_asked_for(api, web):
    inspected("A", deck(1, 0, 0, 0))
    settle()
    Job.objects.filter(kind=_health.KIND).update(started_at=F("finished_at") - timedelta(minutes=1))
    inspected("B", deck(0, 1, 0, 0))
    assert [groups(api)[""][name] for name in ("health_index", "stale")] == [100, True]
    web.post(PAGE)
    assert [groups(api)[""][name] for name in ("health_index", "stale")] == [83.5, False]


def test_the_settings_page_saves_a_weight_and_names_a_fault(web, api):
    bridge, address = inspected("A", [*deck(1, 0, 0, 0), WHOLE[5]]), "/settings/elements/"
    assert "Must be at least 0" in send(web, address, {"p.weights.joint": "-1"}).text
    for weight, index in ((25, 50), (75, 25)):
        assert "Saved." in send(web, address, {"p.weights.joint": weight}).text
        assert health(api, bridge)["health_index"] == index


def test_changing_the_settings_supersedes_no_signed_assessment(api):
    bridge = inspected("A", WHOLE)
    signed = SignOff.sign(standing(bridge).assessment, ensure_user("engineer", Role.ENGINEER), "")
    api.put("/api/v1/element-assumptions/", {"weights": {"deck": 0, "superstructure": 0, "joint": 0}})
    assert (groups(api)[""]["health_index"], standing(bridge).assessment) == (50, signed.assessment)
    assert Change.objects.filter(model="reliability.elementsettings").count() == 1


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"elements": [{"element": 12} | YEARLY] * 2}, "elements.1.element: is listed twice"),
        ({"own": [{"element": 12, "part": "rail"}]}, "not one of your own"),
        ({"steel": YEARLY | {"cs2": 0}}, "steel.cs2: must be at least 0.1"),
    ],
)
def test_settings_that_make_no_sense_are_refused(api, given, fault):
    assert fault in api.put("/api/v1/element-assumptions/", given).data["detail"]


def test_a_severe_element_is_a_concern_by_name_until_it_is_inspected_again(api, web):
    bridge = inspected("A", WHOLE)
    assert standing(bridge).concerns == "severe"
    named = f"Found: timber pile (228) in {DAY.year}."
    assert named in Alert.objects.get(kind="concern").message
    assert named in web.get(f"/assessments/{standing(bridge).assessment_id}/report/").text
    assert api.get("/api/v1/bridges/?concern=severe").data["count"] == 1
    assert [(row["element"], row["cs4"]) for row in exported(web, "show=severe")] == [("228", "2")]
    for month, elements, alerts in ((1, deck(1, 0, 0, 0), 1), (2, deck(1, 0, 0, 1), 2)):
        inspected("A", elements, date(YEAR - 1, month, 1))
        assert (standing(bridge).concerns, Alert.objects.filter(kind="concern").count()) == ("severe", alerts)
    inspected("A", [*WHOLE[:4], [228, None, 4, 4, 0, 0, 0], *WHOLE[5:]], date(YEAR - 1, 3, 1))
    assert standing(bridge).concerns == ""


def test_a_disagreement_is_flagged_only_against_a_rating_of_the_same_time(api, web):
    bridge = inspected("A", [[107, None, 100, 70, 0, 30, 0]])
    assert "The superstructure is rated 7, but its elements suggest 4." in web.get(tab(bridge, "condition")).text
    assert (standing(bridge).concerns, Bridge.objects.get().condition) == ("", "good")
    assert [(row["rating"], row["suggested"]) for row in exported(web, "show=disagreements")] == [("7", "4")]
    assert api.get("/api/v1/bridge-health/?disagrees=true&severe=false").data["count"] == 1
    Inspection.objects.create(bridge=bridge, date=date(YEAR - 1, 1, 1), superstructure=8)
    assert health(api, bridge)["disagreements"] == []


def test_a_fit_finds_the_pace_leaves_out_repairs_and_is_used_only_when_adopted(api, web):
    """A half of CS1 has left it in four years."""
    web.post("/settings/elements/", {"fit": ""})
    settle()
    assert "nothing to fit" in Job.objects.get(kind="element-fit").error
    for number in range(22):
        inspected(f"B{number}", deck(100, 0, 0, 0) if number else deck(0, 100, 0, 0), date(YEAR - 8, 12, 31))
        bridge = inspected(f"B{number}", deck(50, 48, 2, 0))
    Work.objects.create(bridge=bridge, date=date(YEAR - 6, 1, 1), name="Repair", repair_to=7)
    api.put("/api/v1/element-assumptions/", {"concrete": {"cs1": 8, "cs2": 37, "cs3": 7}})
    api.post("/api/v1/element-fits/")
    settle()
    (fit,) = api.get("/api/v1/element-fits/").json()["results"]
    assert (fit["elements"][0]["pairs"], fit["left_out"]) == (20, {"improved": 1, "worked_on": 1})
    assert fit["elements"][0]["years"][0] == pytest.approx(4, rel=0.1)
    assert fit["back_test"]["no_change"]["bias"] == pytest.approx(100 - (50 + 0.67 * 48 + 0.33 * 2))
    assert fit["back_test"]["fitted"]["rms_error"] < 3
    assert api.get("/api/v1/element-assumptions/").data["elements"] == []
    assert "The forecast uses these years." in web.post("/settings/elements/", {"adopt": fit["id"]}, follow=True).text


def test_pages_and_the_job_take_no_more_queries_for_more_bridges(web):
    counts = []
    for size in (2, 12):
        for number in range(size):
            inspected(f"{size}-{number}", WHOLE, owner=f"Owner {number}")
        settle()
        BridgeHealth.objects.all().delete()
        with CaptureQueriesContext(connection) as queries:
            _health.start()
            settle()
            for name in ("groups", "elements", "bridges", "severe"):
                web.get(f"{PAGE}?show={name}")
        counts.append(len(queries))
    assert (counts[1] <= counts[0] + 2, GroupHealth.objects.filter(by="owner").count()) == (True, 12)


@pytest.mark.parametrize(
    "query",
    ["by=x", "show=x", "group=%00", "group=none", "ordering=x", "show=elements&ordering=-x", "show=severe&q=%00"],
)
def test_odd_addresses_give_no_server_error(web, api, query):
    inspected("A", WHOLE)
    settle()
    assert web.get(f"{PAGE}?{query}").status_code in (200, 404)
    for route in ("group-health", "bridge-health", f"bridges/{10**30}/health"):
        assert api.get(f"/api/v1/{route}/?{query}&name=%00").status_code in (200, 400, 404)


def test_an_undated_rating_is_compared_and_a_serious_part_with_a_severe_element_goes_first(api):
    bridge = inspected("A", [[107, None, 1, 1, 0, 0, 0], [205, None, 15, 14, 0, 0, 1]])
    assert standing(bridge).urgency == Urgency.CONCERN
    Inspection.objects.create(bridge=bridge, substructure=3, deck=7)
    assert standing(bridge).urgency == Urgency.GRAVE_CONCERN
    Inspection.objects.all().delete()
    Inspection.objects.create(bridge=bridge, superstructure=5)
    assert health(api, bridge)["disagreements"] == [{"part": "superstructure", "rating": 5, "suggested": 8}]


def test_a_selection_has_an_index_and_lists_of_its_own(web, api):
    inspected("A", deck(1, 0, 0, 0), district="1", owner="X", deck_area_m2=300)
    inspected("B", deck(0, 0, 0, 1), district="2", owner="Y", deck_area_m2=100)
    inspected("C", deck(0, 0, 0, 1), district="3", owner="X", deck_area_m2=100)
    found = groups(api, "owner&district=1&district=2")
    assert {name: row["health_index"] for name, row in found.items()} == {"X": 100, "Y": 0}
    web.post("/selection/use/", {"district": ["1", "2"]})
    assert "The health index is 75.0" in web.get(PAGE).text
    assert [row["identifier"] for row in exported(web, "show=bridges")] == ["B", "A"]
    assert [row["name"] for row in exported(web, "ordering=-health_index")] == ["X", "Y"]
