"""The shares that are good, fair and poor. With a mean stay of T years at rating 5, 1 - exp(-t/T) is poor after t."""

import json
import math
from collections import defaultdict
from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from core import exporting, importing
from core.models import Change
from core.roles import Role
from inventory._selection import memory
from inventory.models import Bridge, Inspection, Work
from reliability._shares_sentences import percent
from reliability.assumptions import Assumptions, Sojourns
from reliability.models import ConditionSettings, ConditionSnapshot, ConditionTarget, Policy
from reliability.services import assessing, snapshot
from reliability.services._shares import keeping, own_scale
from reliability.services.forecasting import Forecaster
from tests.support.data import YEAR, import_text, settle, shared, table
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db
STAY = 20
CLASSES = ("good_percent", "fair_percent", "poor_percent")


def add(identifier, area, *found, **fields):
    """`found` is (years ago, the superstructure's rating) for each inspection."""
    with assessing.held():
        bridge = Bridge.objects.create(identifier=identifier, deck_area_m2=area, material="steel", **fields)
        for ago, rating in found:
            Inspection.objects.create(bridge=bridge, date=date(YEAR - ago, 1, 1), superstructure=rating)
    return bridge


def assess():
    assessing.start()
    settle()


def exported():
    sheet = exporting.EXPORTS["condition"]()
    rows = json.loads(b"".join(exporting.write("json", sheet)))
    return {(row["group"], row["year"]): row for row in rows}, sheet.warnings


def split(row):
    return [row[name] for name in CLASSES]


def shares(api, query=""):
    response = api.get(f"/api/v1/condition/?{query}")
    assert response.status_code == 200, response.text
    return response.json()


def poor_after(years, pace=1):
    return 1 - math.exp(-pace * years / STAY)


@pytest.fixture(autouse=True)
def known_pace(db):
    with assessing.held():
        Policy.current().adopt(Assumptions(sojourns=[Sojourns(rating_5=STAY)]))


@pytest.fixture
def mixed():
    add("good", 100, (0, 7), highway_system="NHS", owner="State")
    add("fair", 300, (0, 5), highway_system="NHS", owner="Town")
    add("poor and closed", 100, (0, 4), highway_system="other", owner="Town", service="closed")
    add("no area", None, (0, 8), owner="Town")
    add("unrated", 1000, highway_system="other")


def alike(number=25, ago=0):
    for each in range(number):
        add(f"alike {each}", 40, (ago, 5))
    assess()


def test_the_unknown_are_counted_apart_and_the_closed_like_any_other(api, web, mixed):
    found = shares(api)
    assert split(found["inspected"]) == pytest.approx([20, 60, 20])
    assert (found["bridges"], found["deck_area_m2"], found["unknown_area_m2"]) == (5, 1500, 1000)
    assert [found["counts"][name] for name in ("unknown", "without_area", "closed")] == [1, 1, 1]
    assert split(shares(api, "measure=count")["inspected"]) == pytest.approx([50, 25, 25])
    assert split(shares(api, "owner=Town&highway_system=NHS")["inspected"]) == [0, 100, 0]
    groups = {each["name"]: each["inspected"] for each in shares(api, "by=owner")["groups"]}
    assert (groups[""], split(groups["State"]), split(groups["Town"])) == (None, [100, 0, 0], [0, 75, 25])
    page = web.get("/condition/").text
    assert "20.0% of deck area is good and 20.0% poor" in page
    assert "1 bridge of unknown condition, with 1,000 m² of deck" in page
    assert "20.0% of deck area is good" in web.get("/").text


def test_a_forecast_of_a_part_never_passes_for_the_whole(web, mixed):
    assess()
    rows, warnings = exported()
    assert split(rows["all", YEAR]) == split(rows["all", None]) == [20, 60, 20]
    assert (rows["all", YEAR + 10]["unknown_bridges"], rows["all", YEAR + 10]["unknown_area_m2"]) == (1, 1000)
    assert warnings == ["The shares by deck area leave out 1 bridge with no area."]
    add("new", 50, (0, 3), highway_system="other")
    assert "There is no forecast until" in web.get("/condition/").text
    assert "There is no forecast until" not in web.get("/condition/?highway_system=NHS").text


def test_the_export_forecasts_from_the_records_without_waiting_for_an_assessment():
    first = add("fair", 300, (0, 5))
    assert exported()[0]["all", YEAR + 10]["poor_percent"] == pytest.approx(100 * poor_after(10), abs=0.001)
    assess()
    add("new", 100, (0, 5))
    with assessing.held():
        Inspection.objects.create(bridge=first, date=date(YEAR, 1, 1), substructure=3)
    row = exported()[0]["all", YEAR + 10]
    assert (row["poor_percent"], row["bridges_not_assessed"]) == (pytest.approx(75 + 25 * poor_after(10), abs=0.001), 2)


def test_a_forecast_from_superseded_records_says_so(web, mixed):
    assess()
    with assessing.held():
        Inspection.objects.create(bridge=Bridge.objects.get(identifier="good"), date=date(YEAR, 1, 2), deck=3)
    assert split(exported()[0]["all", YEAR]) == [0, 60, 40]
    assert "may be out of date" in web.get("/condition/").text


def band_of_poor(years, bridges):
    p = poor_after(years)
    scatter = 1.6449 * math.sqrt(p * (1 - p) / bridges)
    lower, upper = (math.hypot(poor_after(years, pace) - p, scatter) for pace in (0.5, 2))
    return max(p - lower, 0), min(p + upper, 1)


def test_the_forecast_and_its_band_follow_the_closed_form(web):
    alike(ago=6)
    rows = exported()[0]
    assert split(rows["all", None]) == [0, 100, 0]
    for ahead in (0, 10, 30):
        row, poor = rows["all", YEAR + ahead], 100 * poor_after(6 + ahead)
        assert split(row) == pytest.approx([0, 100 - poor, poor], abs=0.01)
        edges = [row["poor_percent_lower"] / 100, row["poor_percent_upper"] / 100]
        assert edges == pytest.approx(band_of_poor(6 + ahead, 25), abs=1e-4)
    page = web.get("/condition/").text
    assert f"As inspected, mostly in {YEAR - 6}, 0.0% of deck area was good and 0.0% poor." in page
    assert "With no work since, expect 0.0% good and 25.9% poor now." in page


def prospect(api, **target):
    response = api.post("/api/v1/condition-targets/", target, format="json")
    assert response.status_code == 201, response.text
    return response.json()["prospect"]


def test_a_target_is_missed_in_the_year_that_the_closed_form_gives(api, web):
    alike()
    found = prospect(api, condition="poor", percent=25)
    latest, earliest = (next(t for t in range(31) if band_of_poor(t, 25)[edge] > 0.25) for edge in (0, 1))
    assert [found[name] - YEAR for name in ("earliest", "year", "latest")] == [earliest, 6, latest]  # 20 ln(4/3) = 5.75
    assert f"missed in {YEAR + 6} (band: {YEAR + earliest} to {YEAR + latest})" in web.get("/condition/").text
    assert "Poor, target: at most 25%" in web.get("/condition/").text
    assert "Poor, target" not in web.get("/condition/?measure=count").text
    found = prospect(api, condition="poor", percent=90)  # 1 - exp(-30/20) is 78%, and 95% at twice the pace
    assert (found["status"], found["year"]) == ("holds", None)
    assert f"hold through {YEAR + 30}, though within the band it could be missed from" in found["sentence"]
    assert prospect(api, condition="good", percent=1)["sentence"] == "Missed already, as inspected (0.0%)."


def test_a_target_met_by_old_inspections_may_be_missed_by_now(api):
    alike(ago=6)
    found = prospect(api, condition="poor", percent=10)
    assert found["status"] == "missed_by_now"
    assert found["sentence"].startswith("Met as inspected (0.0%). It is expected to be missed by now (25.9%)")


def test_a_share_on_the_line_meets_it_and_one_just_over_shows_that_it_is(api, mixed):
    assert prospect(api, condition="poor", percent=20)["status"] == "no_forecast"
    Bridge.objects.filter(identifier="poor and closed").update(deck_area_m2=100.25)
    assert prospect(api, condition="poor", percent=20.001)["sentence"] == "Missed already, as inspected (20.04%)."
    add("unseen", 10, district="North")
    assert prospect(api, condition="poor", percent=5, group_by="district", group="North")["status"] == "unknown"


def test_recorded_work_moves_the_forecast_and_not_what_was_inspected(api):
    Work.objects.create(bridge=add("mended", 10, (1, 4)), date=date(YEAR, 1, 1), name="Repair", repair_to=7)
    assess()
    found = prospect(api, condition="poor", percent=50)
    assert (found["inspected_percent"], found["expected_percent"]) == (100, 0)
    assert "but expected to be met now" in found["sentence"]


@pytest.mark.parametrize(
    ("target", "field", "cause"),
    [
        ({"percent": 101}, "percent", "100"),
        ({"percent": 5, "condition": "fair"}, "condition", "not a valid choice"),
        ({"percent": 5, "group": "NHS"}, "group_by", "Give both"),
        ({"percent": 5, "group_by": "owner", "group": "Nobody"}, "group", 'No bridge has the owner "Nobody"'),
        ({"percent": 10}, "non_field_errors", "already been set"),
    ],
)
def test_a_bad_target_is_refused_by_field(api, mixed, target, field, cause):
    ConditionTarget.objects.create(percent=10)
    response = api.post("/api/v1/condition-targets/", target, format="json")
    assert response.status_code == 400
    assert cause in response.json()[field][0]


def test_the_federal_limit_is_offered_set_kept_in_the_history_and_deleted(web, signed_in, mixed):
    assert "Set it as a target" in web.get("/condition/").text
    assert "Set it as a target" not in signed_in(Role.INSPECTOR).get("/condition/").text
    form = web.get("/condition/targets/add/?nhs").context["forms"][0]
    filled = {field.name: field.value() for field in form}
    page = web.post("/condition/targets/add/?nhs", filled, follow=True).text
    assert "At most 10% of deck area poor (NHS)" in page
    assert "Set it as a target" not in page
    assert "already been set" in web.post("/condition/targets/add/", filled).text
    assert "Nothing was saved" in web.post("/condition/targets/add/", filled | {"bridges": "owner:Nobody"}).text
    web.post(f"/condition/targets/{ConditionTarget.objects.get().pk}/delete/")
    assert Change.objects.filter(model="reliability.conditiontarget").count() == 2
    assert "At most 10%" in web.get("/settings/history/").text


def test_a_thin_year_is_left_out_and_a_removed_bridge_counts_while_it_stood(api):
    add("a", 100, (12, 8), (8, 7), (1, 6))
    add("b", 100, (8, 5), (5, 5), (1, 5))
    add("built since", 200, (1, 9), year_built=YEAR - 2)
    Bridge.objects.filter(pk=add("removed", 200, (8, 3)).pk).update(unlisted=True)
    Inspection.objects.create(bridge=add("mistaken", 1e6), date=date(YEAR - 8, 1, 1), deck=9, withdrawn="A slip")
    found = shares(api)
    assert {YEAR - row["year"]: split(row["inspected"]) for row in found["past"]} == {8: [25, 25, 50], 1: [50, 50, 0]}
    assert (split(found["inspected"]), found["counts"]["unlisted"]) == ([50, 50, 0], 1)
    api.patch("/api/v1/condition-settings/", {"least_coverage_percent": 20}, format="json")
    assert {YEAR - row["year"]: row["coverage_percent"] for row in shares(api)["past"]} == {
        12: 25,
        8: 100,
        5: 50,
        1: 100,
    }


@pytest.mark.parametrize("query", ["ownr=Town", "measure=mass", "by=name", "owner=%00"])
def test_an_odd_request_is_refused_and_never_answered_with_the_whole_stock(api, mixed, query):
    assert api.get(f"/api/v1/condition/?{query}").status_code == 400


def test_the_page_bears_any_choice_and_no_data(api, web):
    assert "There are no bridges yet" in web.get("/condition/").text
    assert (shares(api)["inspected"], split(exported()[0]["all", None])) == (None, [None] * 3)
    add("unrated", None, owner="<b>")
    assert "The condition is unknown for 1 bridge." in web.get("/condition/").text
    add("no area", None, (0, 7), county="10")
    add("none either", None, (0, 4), county="9")
    assert "50.0% of bridges are good" in web.get("/condition/").text
    assert "no shares by area" in web.get("/condition/?measure=area").text
    assert "No bridge matches" in web.get("/condition/?owner=<b>&county=9").text
    assert "No bridge has the owner &quot;Nobody&quot;" in web.get("/condition/?owner=Nobody").text
    for query in ("by=name", "measure=x", "district=%00", "by=region&ordering=-poor&page=9", "ordering=count"):
        assert web.get(f"/condition/?{query}").status_code == 200
    for ordering, names in (("", ["9", "10", ""]), ("poor", ["10", "9", ""]), ("-poor", ["9", "10", ""])):
        assert [row.name for row in web.get(f"/condition/?by=county&ordering={ordering}").context["page"]] == names
    assert b"\n9,,,,,inspected" in b"".join(web.get("/condition/?by=county&of=groups&export=csv").streaming_content)


def test_shares_of_a_few_do_not_speak_for_the_stock(web):
    add("rated", 10, (0, 8))
    add("second", 10)
    add("third", 10)
    assert "100.0% of the deck area of the 1 of 3 bridges that can be measured" in web.get("/condition/").text


def test_a_percentage_is_never_rounded_to_none_or_all():
    assert [percent(each) for each in (0, 0.03, 99.97, 100)] == ["0.0%", "under 0.1%", "over 99.9%", "100.0%"]


def test_an_owner_with_another_scale_reads_their_own_words(api, web, tmp_path):
    rows = [(grade, grade, f"{YEAR}-01-01", 10) for grade in "ABCD"]
    scale = {"condition_scale": "A=good; B=fair; C=poor; D=poor"}
    import_text(tmp_path, table("identifier,condition,inspected_on,deck_area_m2", *rows), options=scale)
    assert "a scale of your own" in web.get("/condition/").text
    form = web.get("/settings/condition/?suggested").context["form"]
    web.post("/settings/condition/", {field.name: field.value() for field in form})
    assert ConditionSettings.current().words() == {"good": "A", "fair": "B", "poor": "C or D"}
    assert "25.0% of deck area is rated A and 50.0% rated C or D" in web.get("/condition/").text
    worst = Bridge.objects.get(identifier="D")
    assert "It was rated C or D (recorded as D)" in web.get(tab(worst, "condition")).text
    assert "<td>C or D</td>" in web.get("/bridges/").text
    for address in ("/bridges/", f"/bridges/{worst.pk}/records/inspections/add/"):
        assert '<option value="poor">C or D</option>' in web.get(address).text
    assert api.get(f"/api/v1/bridges/{worst.pk}/").json()["condition"] == "poor"
    for words in ({"fair": "a"}, {"good": "Poor"}, {"good": ""}):
        assert api.patch("/api/v1/condition-settings/", words, format="json").status_code == 400


def test_words_are_suggested_from_the_grades_of_parts(tmp_path):
    text = table("identifier,deck,superstructure", ("one", "I", "IV"), ("two", "II", "III"))
    import_text(tmp_path, text, options={"condition_scale": "I=8; II=6; III=4; IV=2"})
    assert own_scale.suggested_words() == {"good": "I", "fair": "II", "poor": "III or IV"}


def test_a_bridge_with_no_load_rating_has_the_planners_outlook(api, web):
    bridge, unseen = add("fair", None, (4, 5)), add("unseen", None)
    found = api.get(f"/api/v1/bridges/{bridge.pk}/condition/").json()
    assert found["chances"]["poor"] == pytest.approx([poor_after(year - YEAR + 4) for year in found["years"]], abs=1e-4)
    planned = Forecaster([bridge.pk]).present[bridge.pk].condition.classes[: len(found["years"])]
    assert found["chances"]["fair"] == pytest.approx(planned[:, 1], abs=1e-6)
    assert [(part["name"], part["rating"], part["year"]) for part in found["parts"]] == [
        ("superstructure", 5, YEAR - 4)
    ]
    page = web.get(tab(bridge, "condition")).text
    assert f"most likely fair (82%). With no further work, its chance of being poor by {YEAR + 10} is 50%." in page
    assert api.get(f"/api/v1/bridges/{unseen.pk}/condition/").json() == {"years": [], "chances": None, "parts": []}
    assert "Its condition is unknown, so there is no forecast" in web.get(tab(unseen, "condition")).text
    assert api.get(f"/api/v1/bridges/{10**30}/condition/").status_code == 404


def test_a_large_stocks_snapshot_gives_the_same_and_says_when_it_is_behind(api, web, mixed, monkeypatch):
    assess()
    live = shares(api, "highway_system=NHS")
    monkeypatch.setattr(snapshot, "LARGE_STOCK", 2)
    keeping.keep_up()
    with CaptureQueriesContext(connection) as made:
        kept = shares(api, "highway_system=NHS")
    assert not any("inventory_inspection" in query["sql"] for query in made)
    assert (kept["inspected"], kept["is_current"]) == (live["inspected"], True)
    assert kept["forecast"][10]["upper"] == pytest.approx(live["forecast"][10]["upper"], abs=1e-4)
    assert "of deck area is good" in web.get("/").text
    add("new", 400, (0, 3), highway_system="NHS")
    assess()
    keeping.keep_up()
    assert not shares(api)["is_current"]
    assert not prospect(api, condition="poor", percent=10)["is_current"]
    assert "may lack later changes" in web.get("/condition/").text
    assert "of deck area is good" not in web.get("/").text
    assert exported()[0]["NHS", None]["poor_percent"] == 50
    ConditionSnapshot.objects.update(taken_at=timezone.now() - keeping.PAUSE - timedelta(seconds=1))
    keeping.keep_up()
    assert shares(api, "highway_system=NHS")["inspected"]["poor_percent"] == 50


def test_remembered_totals_follow_every_change(api, mixed, monkeypatch):
    monkeypatch.setattr(memory, "FEW", 0)
    assert shares(api)["forecast"] == []
    assess()
    assert shares(api)["forecast"][0]["expected"]["poor_percent"] == pytest.approx(20)
    Inspection.objects.filter(bridge__identifier="poor and closed").get().delete()
    assert shares(api)["inspected"]["poor_percent"] == 0


def load(*names, **options):
    for name in names:
        importing.run("bridges", [(shared(name), name)], **options)


@pytest.mark.parametrize("files", [["nbi/MD17.txt"], ["nbi/MD07.txt", "nbi/MD17.txt"]])
def test_maryland_2017_has_fhwas_shares(api, files):
    load(*files)
    rows = exported()[0]
    for group, area, percents in (("all", 5_421_187, [29.69, 67.06, 3.26]), ("NHS", 3_906_689, [27.35, 70.38, 2.27])):
        assert round(rows[group, None]["deck_area_m2"]) == area
        assert [round(each, 2) for each in split(rows[group, None])] == percents
    assert rows["NHS", None]["bridges"] == 1935
    assert [rows["all", None][f"{name}_bridges"] for name in ("good", "fair", "poor")] == [1772, 3275, 288]
    years = {row["year"] for row in shares(api)["past"]}
    assert years - {2006, 2007} == {2016, 2017}
    assert (2007 in years) == (len(files) == 2)


def test_massachusetts_unrated_bridges_are_in_no_share(api):
    load("inventories/massdot.csv", mapping={"identifier": "Bridge_Identification_Number__B"})
    found = shares(api, "measure=count")
    assert split(found["inspected"]) == pytest.approx([100 * each / 7246 for each in (2041, 4529, 676)])
    assert (found["counts"]["unknown"], found["counts"]["closed"]) == (634, 64)


def test_infobridges_past_equals_a_count_of_each_years_last_inspections(api):
    load("inventories/infobridge_history_2000_2024.csv")
    past = shares(api, "measure=count")["past"]
    assert len(past) > 20
    for row in past:
        known = Inspection.objects.filter(date__year__lte=row["year"]).exclude(condition="").order_by("date")
        tally = defaultdict(int)
        for condition in (last := dict(known.values_list("bridge", "condition"))).values():
            tally[f"{condition}_percent"] += 100 / len(last)
        assert split(row["inspected"]) == pytest.approx(split(tally))


def test_a_few_dated_inspections_do_not_date_the_stock(web):
    add("dated", 100, (3, 7))
    assert f"mostly {YEAR - 3}" in web.get("/condition/").text
    for identifier in ("undated", "undated too"):
        Inspection.objects.create(bridge=add(identifier, 100), date=None, deck=7)
    assert f"mostly {YEAR - 3}" not in web.get("/condition/").text


def test_a_forecast_from_classes_alone_says_that_it_is_rough(web):
    add("rated", 100, (0, 6), owner="State")
    for identifier in ("classed", "classed too"):
        Inspection.objects.create(bridge=add(identifier, 100), date=date(YEAR, 1, 1), condition="fair")
    assess()
    assert "2 bridges have only a class" in web.get("/condition/").text
    assert "only a class" not in web.get("/condition/?owner=State").text
