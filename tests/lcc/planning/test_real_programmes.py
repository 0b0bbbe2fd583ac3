"""Programmes with the example catalogue. A bridge here has 200 m² of deck, and its closure costs 480 a day."""

from collections import Counter
from datetime import date

import numpy as np
import pytest

from core import importing
from core.errors import Refused
from inventory.models import Bridge, Inspection, LoadRating, Work
from lcc.planning.models import Commitment, Programme
from lcc.planning.services import strategies
from lcc.planning.services.programme import calculating
from lcc.planning.services.programme import work as programme_work
from lcc.planning.services.requests import ComparisonRequest, ProgrammeRequest
from lcc.planning.services.wording import programme_headline
from networks.models import CostBasis, Treatment
from reliability.models import ConditionTarget
from reliability.services import assessing
from tests.support.data import YEAR, settle, shared, standing

SUBSTRUCTURE, DECK = 200 * 400 + 30_000, 200 * 900 + 50_000
ANNUITY = sum(1.03**-year for year in range(5))
TRACKS = ("programme", "benefit_cost", "worst_first", "nothing")
HEAVY_A_YEAR = 200 * 0.1 * 5 * 1.2 * 365


@pytest.fixture
def bridge(db):
    def make(identifier, ratings=(8, 8, 8), factor=2.0, scour="", **fields):
        facts = {"material": "concrete", "max_span_m": 25, "length_m": 25, "deck_width_m": 8, "over_water": bool(scour)}
        facts |= {"daily_traffic": 200, "truck_percent": 10, "detour_km": 5}
        made, day = Bridge.objects.create(identifier=identifier, **(facts | fields)), date(YEAR, 1, 1)
        parts = dict(zip(("deck", "superstructure", "substructure"), ratings, strict=True))
        Inspection.objects.create(bridge=made, date=day, scour=scour, **parts)
        if factor:
            LoadRating.objects.create(bridge=made, date=day, operating_factor=factor)
        return made

    return make


def works(programme):
    return [(each.bridge.identifier, each.year - YEAR, each.name) for each in programme.projects.all()]


def test_concerns_come_first_and_those_that_wait_are_named(bridge, plan, web):
    bridge("Quiet", (8, 8, 3), daily_traffic=10), bridge("Busy", (8, 8, 3), daily_traffic=9000)
    bridge("Weak", factor=1.001, length_m=5), bridge("Closed", (8, 8, 3), service="closed")
    programme = plan(SUBSTRUCTURE)
    assert works(programme)[:2] == [("Busy", 0, "Repair a substructure"), ("Quiet", 1, "Repair a substructure")]
    result = programme.result
    assert [(row["identifier"], row["cured_in"], row["reason"]) for row in result["waiting"]] == [
        ("Quiet", YEAR + 1, "money")
    ]
    assert [result["tracks"][name]["concerns"][:3] for name in TRACKS] == [[1, 0, 0]] * 3 + [[2, 2, 2]]
    page = web.get(programme.get_absolute_url()).text
    assert page.index("Of 2 open bridges with a concern, 1 must wait") < page.index('id="needs"')
    assert "ends the concern “Serious condition”" in programme.projects.first().reason
    idle = plan(SUBSTRUCTURE, aim="cost", safety_first=False).result["waiting"]
    assert [(row["identifier"], row["reason"]) for row in idle] == [("Quiet", "not_first")]


def test_why_a_concern_is_not_cured(bridge, plan):
    bridge("Huge", (8, 8, 3), length_m=5000), bridge("Hopeless", factor=0.1), bridge("Unrated", factor=None)
    LoadRating.objects.create(
        bridge=Bridge.objects.get(identifier="Unrated"), date=date(YEAR, 1, 1), operating_factor=0
    )
    reasons = {row["identifier"]: row["reason"] for row in plan(100_000).result["waiting"]}
    assert reasons == {"Huge": "too_dear", "Hopeless": "no_treatment", "Unrated": "review"}


def test_a_years_work_is_one_project_with_one_closure_and_is_recorded_whole(bridge, plan):
    made = bridge("B", (3, 8, 3), scour="3", daily_traffic=20)
    programme = plan(DECK + SUBSTRUCTURE + 120_000, budgets=[{"year": YEAR + n, "budget": 0} for n in range(1, 5)])
    project = programme.projects.get()
    assert project.name == "Replace a deck; Protect against scour; Repair a substructure"
    assert (project.cost, project.treatment.name) == (DECK + SUBSTRUCTURE + 120_000, "Replace a deck")
    assert programme.result["tracks"]["programme"]["costs"]["detours"] == pytest.approx(20 * 48)
    programme_work.commit(project)
    assert Commitment.objects.count() == 3
    assert standing(made).concern_codes == ["serious", "scour"]
    programme_work.record_done(programme.projects.get(), date(YEAR, 1, 2), cost=project.cost * 2)
    assert sorted(Work.objects.values_list("cost", flat=True)) == pytest.approx([2 * SUBSTRUCTURE, 240_000, 2 * DECK])
    assert (standing(made).concern_codes, Commitment.objects.count()) == ([], 0)


def test_a_restriction_costs_its_detours_every_year_and_is_kept_off_major_roads(bridge, plan):
    bridge("Lane", factor=0.8, road_class="local"), bridge("I-1", factor=0.8, road_class="interstate")
    bridge("Link", factor=0.8, highway_system="NHS"), bridge("Posted", factor=1.2, service="posted")
    CostBasis.objects.update(restricted_at=0, closed_at=0)
    programme = plan(20_000, spreading={"most_years": 1})
    assert works(programme) == [("Lane", 0, "Restrict loads to 75%")]
    assert programme.result["tracks"]["programme"]["costs"]["restrictions"] == pytest.approx(HEAVY_A_YEAR * ANNUITY)
    assert all("No restriction is planned on a major road" in row["why"] for row in programme.result["waiting"])
    CostBasis.objects.update(restrict_major_roads=True)
    assert {each[0] for each in works(plan(20_000))} == {"Lane", "I-1", "Link"}


def test_a_restriction_is_not_chosen_where_work_would_cost_less_in_all(bridge, plan):
    """All are at the legal load, with no concern, and fall below their line as they decay."""
    bridge("Sound", (8, 8, 8), factor=1.0, daily_traffic=5)
    bridge("Busy", (8, 5, 8), factor=1.0, daily_traffic=50_000), bridge("Quiet", (8, 5, 8), factor=1.0, daily_traffic=5)
    programme = plan(5_000, years=10, spreading={"most_years": 1})
    assert [(each[0], each[2]) for each in works(programme)] == [("Quiet", "Restrict loads to 75%")]
    assert {each.bridge.identifier for each in programme.shortfalls.all()} == {"Busy", "Sound"}


def test_neglect_by_hand(bridge, plan):
    """A substructure stays at 3 for 27 years on average. The strategies must count it as the programme does."""
    made = bridge("B", (9, 9, 3))
    costs, stays = plan(0).result["tracks"]["nothing"]["costs"], np.exp(-np.arange(5) / 27)
    factors = 1.03 ** -np.arange(5.0)
    assert costs["restrictions"] == pytest.approx(HEAVY_A_YEAR * stays @ factors)
    assert costs["closures"] == pytest.approx(480 * 365 * (1 - stays) @ factors)
    assert 0 < costs["lost_value"] < 600_000 * 0.15
    alone = strategies.calculate(made.pk, ComparisonRequest(years=5))["strategies"]
    assert alone[0]["costs"] | {"earthquake": 0} == pytest.approx(costs)
    repaired = next(each for each in alone if each["name"] == "Replace")
    Commitment.objects.create(
        bridge=made, treatment=Treatment.objects.get(name="Replace"), year=repaired["steps"][0]["year"]
    )
    assert repaired["costs"] | {"earthquake": 0} == pytest.approx(
        plan(750_000, aim="cost").result["tracks"]["programme"]["costs"]
    )


def test_benefit_and_delay_by_hand(bridge, plan):
    bridge("B", (9, 9, 3))
    programme = plan(SUBSTRUCTURE)
    project, tracks = programme.projects.get(), programme.result["tracks"]
    assert project.benefit == pytest.approx(
        tracks["nothing"]["present_cost"] - tracks["programme"]["present_cost"] + SUBSTRUCTURE
    )
    assert project.delay_cost == pytest.approx(HEAVY_A_YEAR, rel=0.01)
    assert "a year's delay would cost USD\u00a043,800" in project.reason


def test_a_project_dearer_than_a_year_is_paid_over_several(bridge, plan):
    bridge("B", (8, 8, 3))
    programme = plan(SUBSTRUCTURE / 2.5)
    project = programme.projects.get(name="Repair a substructure")
    assert (project.year, project.cost) == (YEAR + 2, SUBSTRUCTURE)
    assert project.payments == [
        {"year": YEAR + n, "fund": "General", "amount": pytest.approx(SUBSTRUCTURE / 3)} for n in range(3)
    ]
    assert programme.result["waiting"][0]["reason"] == "spread"
    programme_work.commit(project)
    assert plan(SUBSTRUCTURE / 2.5).projects.get(committed=True).first_paid_in == YEAR
    Commitment.objects.all().delete()
    assert plan(SUBSTRUCTURE / 2.5, spreading={"most_years": 1}).result["waiting"][0]["reason"] == "too_dear"


def test_each_fund_pays_only_for_what_it_may(bridge, plan, api):
    bridge("N", (8, 8, 3), highway_system="NHS"), bridge("L", (8, 8, 3)), bridge("S", scour="3")
    funds = [
        {"name": "Federal", "yearly_budget": 80_000, "highway_system": "nhs", "to_year": YEAR},
        {"name": "Rivers", "yearly_budget": 0, "work": "countermeasure"},
        {"name": "County", "yearly_budget": 1e9, "owner": "Nobody"},
    ]
    budgets = [{"year": YEAR, "budget": 30_000}, {"year": YEAR + 1, "budget": 120_000, "fund": "rivers"}]
    programme = plan(0, funds=funds, budgets=budgets)
    paid = {
        each.bridge.identifier: [(row["year"], row["fund"], row["amount"]) for row in each.payments]
        for each in programme.projects.all()
    }
    assert paid == {"N": [(YEAR, "General", 30_000), (YEAR, "Federal", 80_000)], "S": [(YEAR + 1, "Rivers", 120_000)]}
    assert (
        programme.result["warnings"][0]
        == 'The fund "County" pays for nothing: none of these bridges has the owner "Nobody".'
    )
    assert programme.result["work_types"]["rehabilitation"] == [SUBSTRUCTURE, 120_000, 0, 0, 0]
    for change, cause in [
        ({"funds": [funds[0], funds[0]]}, "name of another fund"),
        ({"funds": [funds[1] | {"work": "painting"}]}, "painting"),
        ({"budgets": budgets}, "there is no fund"),
        ({"aim": "targets"}, "no condition target yet"),
        ({"decisions": [{"action": "strike", "bridge": "X", "treatment": "Replace"}]}, "there is no bridge"),
        (
            {"decisions": [{"action": "pin", "bridge": "N", "treatment": "Replace", "year": YEAR}]},
            "pinned work comes to",
        ),
    ]:
        reply = api.post("/api/v1/programmes/", {"name": "P", "yearly_budget": 0} | change, format="json")
        assert (reply.status_code, cause in reply.text) == (400, True), reply.text


def test_the_least_poor_area_and_the_least_budget_for_a_target(bridge, plan):
    """The large deck is three fifths of the area, and mending it costs less for each m²."""
    bridge("Large", (4, 9, 9), length_m=75), bridge("Small", (4, 9, 9)), bridge("Sound", (9, 9, 9))
    large, once = 600 * 900 + 50_000, [{"year": YEAR + n, "budget": 0} for n in range(1, 5)]
    tracks = plan(large, aim="condition", budgets=once).result["tracks"]
    assert [tracks[name]["poor_percent"][0] for name in ("programme", "benefit_cost", "nothing")] == pytest.approx(
        [20, 20, 80]
    )
    assert tracks["programme"]["good_percent"][0] == pytest.approx(80)
    ConditionTarget.objects.create(condition="poor", percent=25)
    result = plan(0, aim="targets", catch_up_years=1).result
    assert result["budget"] == [large] * 5
    assert result["targets"][0]["tracks"]["programme"]["missed_in"] is None
    assert programme_headline(result).startswith("Meeting your targets takes USD\u00a0590,000 a year.")
    ConditionTarget.objects.update(condition="good", percent=100)
    result = plan(0, aim="targets", catch_up_years=1).result
    assert result["warnings"][0].startswith("No budget can meet the target")
    assert (result["targets"][0]["beyond_reach"], result["budget"]) == (True, [0] * 5)


def test_a_bridge_with_only_an_estimate_takes_part_and_is_marked(bridge, plan):
    bridge("E", (8, 3, 8), factor=None)
    programme = plan(1e6)
    assert (programme.result["bridges"], programme.result["estimated"]) == (1, 1)
    assert programme.projects.filter(estimated=True, year=YEAR).exists()
    assert programme.shortfalls.get().reason == "unknown"
    assert programme_headline(programme.result).endswith("1 bridge has no load rating, and only an estimate.")


def test_projects_are_pinned_moved_and_struck_out_and_planned_around(bridge, plan, api, web):
    bridge("Busy", (8, 8, 3), daily_traffic=9000, region="x"), bridge("Quiet", (8, 8, 3), daily_traffic=10)
    programme = plan(SUBSTRUCTURE, spreading={"most_years": 1})

    def act(identifier, action, **data):
        project = programme.projects.get(bridge__identifier=identifier, name="Repair a substructure")
        return api.post(f"/api/v1/programme-projects/{project.pk}/{action}/", data)

    def again():
        assert api.get(f"/api/v1/programmes/{programme.pk}/").data["stale"]
        api.patch(f"/api/v1/programmes/{programme.pk}/", {}, format="json")
        settle()
        programme.refresh_from_db()
        assert not calculating.is_stale(programme)
        return [each[:2] for each in works(programme) if each[2] == "Repair a substructure"]

    assert act("Busy", "move", year=YEAR + 3).status_code == 200
    assert "Plan again around them" in web.get(programme.get_absolute_url()).text
    assert "more than that year's" in act("Quiet", "move", year=YEAR + 3).text
    assert "must be from" in act("Quiet", "move", year=YEAR + 9).text
    assert again() == [("Quiet", 0), ("Busy", 3)]
    assert programme.result["waiting"][0]["why"] == f"Its work is pinned for {YEAR + 3}."
    act("Busy", "release"), act("Quiet", "strike")
    assert again() == [("Busy", 0)]
    web.post(f"/programmes/{programme.pk}/withdraw/", {"bridge": "Quiet"})
    page = f"/programmes/projects/{programme.projects.first().pk}/"
    assert "Your decisions" in web.post(page, {"action": "pin", "year": YEAR + 1}, follow=True).text
    assert again() == [("Quiet", 0), ("Busy", 1)]


def test_a_first_programme_is_shown_while_the_search_goes_on(bridge, web):
    bridge("B", (8, 8, 3))
    programme, seen = calculating.start(Programme(), ProgrammeRequest(name="P", yearly_budget=1e6)), []
    assert "data-reload-at" in web.get(programme.get_absolute_url()).text
    finish = calculating.Working.finish

    def look(working):
        seen.append(web.get(programme.get_absolute_url()).text)
        return finish(working)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calculating.Working, "finish", look)
        settle()
    assert "A first programme" in seen[0]
    assert "Repair a substructure" in seen[0]
    programme.refresh_from_db()
    assert (programme.draft, programme.state) == (None, "done")
    report = web.get(f"/programmes/{programme.pk}/report/").text
    assert report.count(f"<tr><td>{YEAR + 9}</td>") == 1
    assert "515.17" in report


def test_bridges_missing_from_the_latest_file_get_no_work(bridge, plan):
    bridge("Gone", (8, 8, 3), unlisted=True)
    with pytest.raises(Refused, match="latest file"):
        plan(1e6)
    bridge("Here")
    result = plan(1e6).result
    assert (result["bridges"], result["projects"]) == (1, 0)


def test_the_ranking_spreads_a_project_that_no_one_year_can_pay_for(bridge, plan):
    bridge("A", (3, 3, 3), service="closed"), bridge("B", (3, 3, 3), service="closed")
    tracks = plan(300_000, aim="condition").result["tracks"]
    assert tracks["benefit_cost"]["total_spend"] == tracks["programme"]["total_spend"] == pytest.approx(750_000)


@pytest.mark.parametrize("rest_as_project", [True, False])
def test_a_project_that_is_partly_done_is_not_recorded_twice(bridge, plan, rest_as_project):
    bridge("B", (3, 8, 3), scour="3", daily_traffic=20)
    programme = plan(DECK + SUBSTRUCTURE + 120_000, budgets=[{"year": YEAR + n, "budget": 0} for n in range(1, 5)])
    project, day = programme.projects.get(), date(YEAR, 1, 2)
    programme_work.record_done(programme_work.commit(project), day)
    programme_work.commit(project)
    assert (Commitment.objects.count(), programme_work.planned_cost(project)) == (2, SUBSTRUCTURE + 120_000)
    for planned in [project] if rest_as_project else Commitment.objects.all():
        programme_work.record_done(planned, day)
    assert sorted(Work.objects.values_list("cost", flat=True)) == [SUBSTRUCTURE, 120_000, DECK]
    with pytest.raises(Refused, match="already been recorded"):
        programme_work.record_done(project, day)


def test_a_target_beyond_reach_is_named_when_the_budget_given_cannot_pay_commitments(bridge):
    Commitment.objects.create(bridge=bridge("B", (4, 4, 4)), treatment=Treatment.objects.get(name="Replace"), year=YEAR)
    ConditionTarget.objects.create(condition="good", percent=100)
    with pytest.raises(Refused, match=r"No budget can meet the target.*committed work does not fit"):
        calculating.calculate(ProgrammeRequest(name="P", aim="targets"))


def test_a_least_budget_that_is_set_by_work_done_says_so(bridge, plan):
    Work.objects.create(bridge=bridge("B"), date=date(YEAR, 1, 2), name="Repair", cost=2e6, repair_to=8)
    ConditionTarget.objects.create(condition="poor", percent=50)
    result = plan(0, aim="targets").result
    assert result["budget"] == [2e6] * 5
    assert f"already done in {YEAR}. The targets alone may need much less." in result["warnings"][0]
    assert "targets alone" not in plan(0, aim="targets", count_work_done=False).result["warnings"][0]


def test_a_benefit_under_zero_gives_its_cause(bridge, plan):
    bridge("Lane", factor=0.8, road_class="local", daily_traffic=9000)
    project = plan(5_000).projects.get()
    assert project.benefit < 0
    assert "because of what it adds in heavy vehicles' detours, and a year's delay" in project.reason


def calculated(name, **asked):
    with assessing.held():
        importing.run("bridges", [(shared(name), name.rpartition("/")[2])])
    return calculating.calculate(ProgrammeRequest(name="P", years=10, search_seconds=2, **asked))


def test_maryland(db):
    funds = [{"name": "NHS", "yearly_budget": 12e6, "highway_system": "NHS"}]
    result, projects, _ = calculated("nbi/MD17.txt", yearly_budget=8e6, funds=funds, aim="condition")
    bridges, spent = Bridge.objects.in_bulk(), Counter()
    for project in projects:
        on = bridges[project.bridge_id]
        assert not (on.road_class == "interstate" and "Restrict" in project.name)
        assert sum(each["amount"] for each in project.payments) == pytest.approx(project.cost)
        for each in project.payments:
            assert each["fund"] == "General" or on.highway_system == "NHS"
            spent[each["fund"], each["year"]] += each["amount"]
    assert all(amount <= {"General": 8e6, "NHS": 12e6}[fund] * (1 + 1e-12) for (fund, _), amount in spent.items())
    ours, ranking, worst, nothing = (track["mean_poor_percent"] for track in result["tracks"].values())
    assert ours <= min(ranking, worst) < nothing
    assert any(
        bridges[each.bridge_id].name.startswith("RUSSELL STREET VIA") and each.year <= YEAR + 2 for each in projects
    )


def test_massdot_gets_a_programme_without_ratings(db):
    result, projects, _ = calculated("inventories/massdot.csv", yearly_budget=50e6)
    assert result["estimated"] == result["bridges"] == 7880
    assert len(projects) > 100
    assert all(each.estimated and "Strengthen" not in each.name for each in projects)
    assert result["tracks"]["programme"]["concerns"][-1] < result["tracks"]["nothing"]["concerns"][-1] / 2


def test_the_least_budget_cures_the_concerns_unless_that_is_turned_off(bridge, plan):
    bridge("Scoured", scour="3")
    ConditionTarget.objects.create(condition="poor", percent=50)
    result = plan(0, aim="targets", catch_up_years=1).result
    assert (result["budget"][0], result["waiting"]) == (200 * 100 + 100_000, [])
    assert plan(0, aim="targets", catch_up_years=1, safety_first=False).result["budget"][0] == 0


def test_the_budget_needed_after_the_backlog_is_levelled(bridge, plan):
    """One large bridge is below its line now. Three alike fall below in the same later year, and can take turns."""
    Treatment.objects.exclude(category="strengthening").delete()
    bridge("Now", factor=0.9, length_m=250, service="posted")
    for name in "ABC":
        bridge(name, (8, 6, 8), factor=1.02, service="posted")
    need = plan(0, years=20, catch_up_years=1).result["needs"][0]
    assert (need["yearly_budget"], need["afterwards"]) == (2000 * 900 + 40_000, 200 * 900 + 40_000)
