"""Collapse rates, scour and concerns. The rates are those of docs/methods/collapse.md, worked out by hand."""

import csv
import io
import math
from collections import Counter, defaultdict
from datetime import date

import pytest
from django.urls import reverse
from scipy.stats import norm

from core import importing
from core.errors import Refused
from inventory.models import Bridge, Inspection, LoadRating, Work
from lcc.planning.services import strategies
from lcc.planning.services.requests import ComparisonRequest
from networks.models import CostBasis, Plan, Treatment
from networks.services import budgeting
from reliability.evaluation import evaluate
from reliability.models import Alert, FailureModel, Standing
from reliability.services import assessing, stock, what_if
from reliability.services.loading import load
from tests.reliability.test_screening import integrated_pf
from tests.support.data import YEAR, arch_bridge, import_text, nbi_text, rated_bridge, settle, shared, standing
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db
TODAY = date(YEAR, 1, 1)
FLOOD, OTHER = 9e-5, 5.5e-5
SIZED = {"length_m": 20, "deck_width_m": 10, "daily_traffic": 1000, "truck_percent": 0, "detour_km": 5}
CONSEQUENCE = 200 * 3000 + 180 * 1000 * 5 * 0.4


def traffic(beta):
    return pytest.approx(norm.sf(3 + 0.25 * beta), rel=0.005)


def in_river(identifier="R", factor=2.0, road_class="", fields=None, **found):
    bridge = rated_bridge(identifier, factor, over_water=None, road_class=road_class, **(fields or {}))
    Inspection.objects.create(bridge=bridge, date=TODAY, **found)
    return bridge


def constant_model(bridge, beta, name="Bending", **fields):
    variables = [{"name": "R", "distribution": "normal", "mean": beta, "sd": 1, "role": "resistance"}]
    parameters = {"g": "R", "variables": variables}
    return FailureModel.objects.create(bridge=bridge, kind="limit-state", name=name, parameters=parameters, **fields)


def test_the_rate_under_traffic_follows_beta_posting_and_redundancy():
    plain = standing(rated_bridge("plain", 1))
    assert (plain.collapse_traffic, plain.collapse_scour, plain.collapse_flood) == (traffic(2.5), 0, 0)
    assert (plain.collapse_earthquake, plain.collapse_rate) == (None, pytest.approx(plain.collapse_traffic + OTHER))
    brittle = standing(rated_bridge("brittle", 1, fracture_critical=True))
    assert (brittle.collapse_traffic, brittle.beta) == (traffic(2.5 - 0.85), 2.5)
    weak, posted = (standing(rated_bridge(service, 0.6, service=service)) for service in ("open", "posted"))
    assert (weak.collapse_traffic, posted.beta) == (traffic(norm.isf(integrated_pf("steel", 1, 0.6))), weak.beta)
    lightened = rated_bridge("lightened", 0.6)
    Work.objects.create(bridge=lightened, date=TODAY, name="Limit", load_factor=(1 + 0.6) / 2)
    assert posted.collapse_traffic == traffic(standing(lightened).beta)
    Work.objects.create(bridge=posted.bridge, date=TODAY, name="The same limit", load_factor=0.8)
    assert standing(posted.bridge).collapse_traffic == pytest.approx(posted.collapse_traffic)
    assert standing(rated_bridge("closed", 0.6, service="closed")).collapse_rate == 0


@pytest.mark.parametrize(
    ("code", "road_class", "waterway", "pf"),
    [
        ("8", "", None, 5e-6),
        ("5", "interstate", 9, 7e-6),
        ("3", "local", 6, 0.0016),
        ("3", "interstate", 6, 0.0013),
        ("2", "minor arterial", 2, 0.009),
        ("4", "minor collector", 3, 0.0007),
        ("4", "major collector", 3, 0.0006),
        ("0", "local", 0, 0.01),
        ("U", "freeway", 2, 0.0004),
    ],
)
def test_scour_takes_the_tables_value_and_fails_exactly_the_critical_codes(code, road_class, waterway, pf):
    now = standing(in_river(scour=code, waterway=waterway, road_class=road_class))
    assert (now.collapse_scour, now.collapse_flood) == (pytest.approx(pf), FLOOD)
    assert (now.status == "below") == ("scour" in now.concern_codes) == (code in "0123")
    if code in "0123":
        assert (now.beta, now.target_beta) == pytest.approx((norm.isf(pf), norm.isf(1e-3)), abs=1e-4)
        assert (now.basis, now.year_due, now.found_below) == ("annual", YEAR, True)


@pytest.mark.parametrize("part", ["substructure", "culvert", "channel"])
def test_a_poor_base_or_channel_triples_both_water_rates_and_leaves_the_verdict(part):
    now = standing(in_river(scour="4", **{part: 4}))
    assert (now.collapse_scour, now.collapse_flood, now.status) == (
        pytest.approx(0.0015),
        pytest.approx(3 * FLOOD),
        "above",
    )


def test_unknown_water_is_never_taken_as_dry():
    unknown, wet = (standing(rated_bridge(str(over), over_water=over)) for over in (None, True))
    assert (unknown.collapse_scour, unknown.collapse_flood) == pytest.approx((0.7 * 0.00025, 0.7 * FLOOD))
    assert (unknown.marks, wet.marks, wet.collapse_scour) == ("water-unknown", "scour-unevaluated", 0.00025)
    assert standing(in_river(scour="N")).collapse_flood == 0


def test_unknown_scour_is_not_counted_clear_and_no_work_takes_it_away(web, api):
    unknown, dry = rated_bridge("unknown", 3, over_water=None), rated_bridge("dry", 3)
    Work.objects.create(bridge=unknown, date=date(YEAR, 1, 2), name="New bridge", renew=True)
    assert standing(unknown).collapse_scour == pytest.approx(0.7 * 0.00025)
    assert [stock.totals()[name] for name in ("clear", "clear_but_for_scour")] == [1, 1]
    assert [row["id"] for row in api.get("/api/v1/bridges/?scour_known=true").data["results"]] == [dry.pk]
    assert "Above, scour unknown" in web.get("/bridges/?scour_known=false").text
    assert "Scour is unknown, and is not counted" in web.get(unknown.get_absolute_url()).text


def test_results_from_before_concerns_give_no_all_clear(web):
    standing(rated_bridge(factor=3))
    Standing.objects.update(epoch=f"1:0:{YEAR}")
    assert "Concerns are not yet known for 1 bridge" in web.get("/").text
    assert stock.totals()["clear"] == 0


@pytest.mark.parametrize(
    ("later", "rebuilt", "concerns"), [("U", None, "scour"), ("6", 1990, "scour"), ("6", YEAR - 1, ""), ("5", None, "")]
)
def test_a_critical_code_stands_until_the_foundations_are_evaluated(later, rebuilt, concerns):
    bridge = in_river(scour=later, fields={"year_reconstructed": rebuilt})
    Inspection.objects.create(bridge=bridge, date=date(YEAR - 4, 1, 1), scour="3")
    assert standing(bridge).concerns == concerns


def test_a_culverts_rating_lapses_when_the_nbi_has_it_as_a_bridge(tmp_path):
    import_text(tmp_path, nbi_text({"058": "N", "059": "N", "060": "N", "062": "2", "090": "107"}))
    bridge = Bridge.objects.get()
    Inspection.objects.create(bridge=bridge, date=date(2010, 1, 1), superstructure=7, substructure=7)
    assert standing(bridge).concerns == "failing"
    import_text(tmp_path, nbi_text({"062": "N", "090": "117"}))
    assert standing(bridge).concerns == ""


def test_an_unrated_bridge_is_not_planned_above_its_line_by_way_of_its_scour():
    bridge = in_river(scour="3", fields=SIZED)
    LoadRating.objects.all().delete()
    assert standing(bridge).status == "below"
    with pytest.raises(Refused, match="no work can be shown to bring it above"):
        what_if.calculate(bridge, what_if.WhatIf(countermeasure_year=YEAR + 1))
    with pytest.raises(Refused, match="no work can be shown to bring it above"):
        strategies.calculate(bridge.pk, ComparisonRequest())


def test_a_strategy_is_not_worded_as_fine_while_there_is_a_concern(web):
    bridge = in_river(factor=4, scour="8", deck=3, fields=SIZED)
    strategies.start(bridge, ComparisonRequest(years=10))
    settle()
    page = web.get(reverse("strategies", args=[bridge.pk])).text
    assert "Needs action, whatever is chosen here: serious condition." in page
    assert not any(phrase in page for phrase in ("status above", "verdict above"))


def test_a_budget_says_which_bridges_may_be_gone_and_whose_scour_is_unknown():
    standing(rated_bridge(factor=0.4, over_water=None, unlisted=True, **SIZED))
    budget = Plan.objects.create(name="Budget", budget=1e7)
    budgeting.start(budget)
    settle()
    budget.refresh_from_db()
    assert budget.items.get().assumed == "that it still stands"
    warnings = " ".join(budget.result["warnings"])
    assert "Scour is unknown for 1 bridge" in warnings
    assert "leaves out 1 bridge" in warnings


def test_whichever_check_is_due_first_gives_the_verdict():
    long_weak = rated_bridge("weak", 0.7, when=date(2010, 1, 1))
    Inspection.objects.create(bridge=long_weak, date=TODAY, scour="3")
    assert (standing(long_weak).basis, standing(long_weak).year_due) == ("5 years", 2010)
    unrated = Bridge.objects.create(identifier="U")
    Inspection.objects.create(bridge=unrated, date=TODAY, scour="8")
    assert (standing(unrated).status, standing(unrated).beta) == ("not_assessable", None)
    Inspection.objects.create(bridge=unrated, date=TODAY, scour="3")
    assert (standing(unrated).status, standing(unrated).chance_below > 0) == ("below", True)


def test_a_countermeasure_is_planned_as_it_is_then_recorded(web):
    bridge, dry = in_river(factor=3, scour="3", fields=SIZED), rated_bridge("dry", 2, **SIZED)
    shown = what_if.calculate(bridge, what_if.WhatIf(countermeasure_year=YEAR))
    assert what_if.calculate(bridge, what_if.WhatIf(strengthening_year=YEAR))["years_below"] == 101
    budget = Plan.objects.create(name="Budget", budget=150_000)
    budgeting.start(budget)
    settle()
    item = budget.items.get()
    assert (item.reference, item.action) == ("R", "Protect against scour")
    assert shown["beta_after_change"] == pytest.approx(norm.isf(0.00025), abs=1e-4)
    assert item.loss_avoided == pytest.approx((0.0013 - 0.00025) * CONSEQUENCE, rel=0.005)
    Work.objects.create(bridge=bridge, date=date(YEAR, 1, 2), name="Riprap", scour_protection=True)
    now = standing(bridge)
    assert (now.status, now.concerns, now.collapse_scour) == ("above", "", 0.00025)
    assert now.collapse_rate == pytest.approx(shown["collapse_rate_after_change"])
    Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 3), scour="2")
    assert standing(bridge).status == "below"
    budget.committed = [{"bridge": dry.identifier, "action": Treatment.objects.get(scour_protection=True).name}]
    budget.save()
    job = budgeting.start(budget)
    settle()
    job.refresh_from_db()
    assert "is not on offer" in job.error


def test_a_models_rate_is_calibrated_unless_it_is_a_best_estimate_or_of_scour():
    notional, best, scoured = rated_bridge("N"), rated_bridge("B"), in_river(scour="3")
    constant_model(notional, 3.0)
    constant_model(best, 3.0, best_estimate=True)
    constant_model(scoured, 4.0, "Pier", cause="scour", replaces_screening=False)
    assert standing(notional).collapse_traffic == pytest.approx(norm.sf(3 + norm.ppf(norm.cdf(3) ** 5) / 4), rel=0.03)
    assert standing(best).collapse_traffic == pytest.approx(norm.sf(3), rel=0.08)
    assert (standing(scoured).collapse_scour, standing(scoured).status) == (
        pytest.approx(norm.sf(4), rel=0.08),
        "below",
    )
    assert standing(arch_bridge()).collapse_rate is None


@pytest.mark.parametrize(
    ("fields", "found", "concerns"),
    [
        ({}, {"deck": 3}, "serious"),
        ({}, {"substructure": 2}, "failing"),
        ({}, {"deck": 4}, ""),
        ({"fracture_critical": True}, {"deck": 4}, "fracture"),
        ({"fracture_critical": True}, {"condition": "poor"}, "fracture"),
        ({"fracture_critical": True}, {"deck": 5}, ""),
        ({}, {"posting": "recommended"}, "posting"),
        ({}, {"posting": "shored"}, "shored"),
        ({}, {"scour": "2"}, "undermined scour"),
        ({"factor": 0.95}, {"deck": 7}, "unposted"),
        ({"factor": 0.95, "service": "posted"}, {"deck": 7}, ""),
    ],
)
def test_a_concern_raises_one_alert_is_listed_and_is_never_worded_as_fine(web, api, fields, found, concerns):
    bridge = rated_bridge(**({"factor": 3} | fields))
    Inspection.objects.create(bridge=bridge, date=TODAY, **found)
    assert standing(bridge).concerns == concerns
    Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 2), **found)
    settle()
    assert Alert.objects.filter(kind="concern").count() == bool(concerns)
    listed = api.get("/api/v1/bridges/?concern=any").data["results"]
    assert [row["assessment"]["concerns"] for row in listed] == [concerns.split()] * bool(concerns)
    if concerns:
        for page in (bridge.get_absolute_url(), tab(bridge, "safety"), "/bridges/", "/inspections/?show=all"):
            text = web.get(page).text
            assert not any(phrase in text for phrase in ("Stays above", 'class="status above"', "verdict above"))
        assert stock.totals()["clear"] == 0


def test_work_clears_the_concern_that_it_mends():
    bridge = rated_bridge(factor=0.9, condition=3, when=date(YEAR - 1, 1, 1))
    assert standing(bridge).concerns == "serious unposted"
    Work.objects.create(bridge=bridge, date=TODAY, name="Plates", capacity_factor=1.2)
    assert standing(bridge).concerns == "serious"
    Work.objects.create(bridge=bridge, date=TODAY, name="Repair", repair_to=6)
    assert standing(bridge).concerns == ""


def test_the_overview_ranks_open_bridges_and_tells_found_from_forecast(web, api):
    rated_bridge("closed", 0.2, 2, service="closed", **SIZED)
    rated_bridge("forecast", 1.01, 5, when=date(YEAR - 15, 1, 1), **SIZED)
    rated_bridge("found", 0.9, service="posted", **SIZED)
    in_river("quiet", scour="3", fields=SIZED)
    in_river("busy", scour="3", fields=SIZED | {"daily_traffic": 9000})
    in_river("undermined", scour="2", fields=SIZED | {"daily_traffic": 1, "length_m": 1})
    rated_bridge("sound", 3, **SIZED)
    settle()
    page = web.get("/").context
    assert [each.bridge.identifier for each in page["urgent"]] == [
        "undermined",
        "busy",
        "quiet",
        "found",
        "forecast",
        "sound",
    ]
    assert [each.bridge.identifier for each in page["closed"]] == ["closed"]
    assert [page["totals"][name] for name in ("with_concerns", "found", "forecast", "clear")] == [3, 4, 1, 1]
    listed = web.get("/bridges/?in_use=true&ordering=-urgency,-expected_loss").context["page"]
    assert [bridge.pk for bridge in listed] == api.get("/api/v1/overview/").data["most_urgent"]


def test_expected_loss_follows_todays_costs_in_the_export_and_the_api(web, api):
    rate = standing(rated_bridge(**SIZED)).collapse_rate
    for per_m2 in (3000, 5000):
        CostBasis.objects.update(replacement_per_m2=per_m2)
        expected = pytest.approx(rate * (CONSEQUENCE + 200 * (per_m2 - 3000)))
        text = b"".join(web.get("/bridges/?export=csv&of=assessments")).decode("utf-8-sig")
        assert float(next(csv.DictReader(io.StringIO(text)))["expected_loss"]) == expected
        assert api.get("/api/v1/bridges/").data["results"][0]["assessment"]["expected_loss"] == expected
    curves = api.get(f"/api/v1/assessments/{Standing.objects.get().assessment_id}/").data["collapse"]
    assert (curves["years"][0], curves["other"][100], curves["traffic"][100] > curves["traffic"][0]) == (
        YEAR,
        OTHER,
        True,
    )


def test_the_owners_record_sets_the_level_and_taking_it_away_restores_it(web, api):
    bridges = [in_river(f"R{number}", scour="1") for number in range(5)]
    before = [standing(bridge).collapse_rate for bridge in bridges]
    assert "Give both" in web.post("/trust/", {"collapses_seen": 3}).text
    web.post("/trust/", {"collapses_seen": 15, "collapse_years": 100})
    level = (5 + 15) / (5 + 100 * sum(before))
    assert standing(bridges[0]).collapse_rate == pytest.approx(level * before[0], rel=0.02)
    assert "multiplied by 2<" in (page := web.get("/trust/").text)
    assert "more collapses than you have open bridges" in page
    assert api.get("/api/v1/trust/").data["own_record"]["expected"] == pytest.approx(100 * sum(before))
    api.patch("/api/v1/policy/", {"collapses_seen": None, "collapse_years": None}, format="json")
    assert standing(bridges[0]).collapse_rate == before[0]


def test_a_rating_by_judgement_at_the_legal_vehicle_means_at_least_that():
    betas = {}
    for name, method, service in (
        ("judged", "judgement", "open"),
        ("posted", "judgement", "posted"),
        ("analysed", "analysis", "open"),
    ):
        bridge = rated_bridge(name, 1.0, service=service, year_built=1970)
        LoadRating.objects.filter(bridge=bridge).update(method=method)
        bridge.save()
        betas[name] = standing(bridge).beta
    mean, sd = 0.81 + 0.14, 0.46
    logs = [(step + 0.5) / 40 for step in range(40)]
    weights = [norm.pdf(x, mean, sd) / 40 / norm.sf(0, mean, sd) for x in logs]
    pf = sum(weight * integrated_pf("steel", 1, math.exp(x)) for weight, x in zip(weights, logs, strict=True))
    assert (betas["posted"], betas["analysed"], betas["judged"]) == (2.5, 2.5, pytest.approx(norm.isf(pf), abs=0.03))


def test_maryland_implies_what_is_observed_and_passes_nothing_scour_critical():
    with assessing.held():
        importing.run("bridges", [(shared("nbi/MD17.txt"), "MD17.txt")])
    assessing.start()
    settle()
    in_use = Standing.objects.exclude(bridge__service="closed")
    assert 2700 < in_use.count() / stock.totals()["collapses_a_year"] < 6900
    assert set(in_use.filter(bridge__scour__in=list("0123")).values_list("status", flat=True)) == {"below"}
    for part in Inspection.RATINGS:
        assert not Standing.objects.filter(**{f"bridge__inspection_set__{part}__lte": 3}, concerns="").exists()
    remington = in_use.get(bridge__identifier="200000BC3456010")
    assert (remington.status, remington.concerns) == ("below", "failing undermined scour")

    loaded, by_year, sums = load(list(in_use.values_list("pk", flat=True))), defaultdict(list), Counter()
    for given in loaded.inputs.values():
        year = int((given.inspections[-1].date or "2017")[:4])
        by_year[year].append(given._replace(year=year))
    for outcome in (each for bridges in by_year.values() for each in evaluate(bridges, loaded.assumptions)):
        sums.update({cause: rates[0] for cause, rates in outcome.collapse.items()})
    # An independent trial of the method, as inspected. It took ratings by judgement at their word.
    assert sums["traffic"] == pytest.approx(0.198, rel=0.25)
    assert [sums[cause] for cause in ("scour", "flood", "other")] == pytest.approx([0.318, 0.356, 0.292], abs=0.002)
