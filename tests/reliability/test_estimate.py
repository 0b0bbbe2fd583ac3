"""The estimate for a bridge with no load rating."""

import math
from datetime import date

import numpy as np
import pytest
from scipy import stats

from core import importing
from inventory.models import Bridge, Inspection, LoadRating
from networks.models import Plan
from networks.services import budgeting
from reliability.engine import estimate
from reliability.models import Policy, Standing
from reliability.services import assessing
from tests.reliability.test_screening import integrated_pf
from tests.support.data import YEAR, rated_bridge, settle, shared, standing
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db


def unrated(identifier, built=1930, condition=4, **fields):
    facts = {"material": "steel", "max_span_m": 25, "year_built": built, "over_water": False}
    bridge = Bridge.objects.create(identifier=identifier, **(facts | fields))
    Inspection.objects.create(bridge=bridge, date=date(YEAR, 1, 1), superstructure=condition)
    return bridge


def test_the_band_the_chance_and_the_rate_follow_the_lognormal(web, api):
    now = standing(unrated("U"))
    factor = stats.lognorm(0.46, scale=math.exp(0.81 + 0.14 - 4 * 0.05 - 3 * 0.08))

    def beta(share):
        return stats.norm.isf(integrated_pf("steel", 1, factor.ppf(share)))

    assert (now.status, now.beta, now.year_due, now.mark_codes) == ("not_assessable", None, None, ["estimated"])
    assert now.chance_below == pytest.approx(factor.cdf(1), rel=0.05)
    shown = api.get(f"/api/v1/assessments/{now.assessment_id}/").data["estimate"]
    assert [shown[edge][0] for edge in ("lower", "middle", "upper")] == pytest.approx(
        [beta(0.1), beta(0.5), beta(0.9)], abs=0.02
    )
    assert shown["chance_below"][50] > shown["chance_below"][0]
    z = np.linspace(-4, 2.5, 27)
    rates = stats.norm.sf([3 + 0.25 * beta(share) for share in stats.norm.cdf(z)])
    assert now.collapse_traffic == pytest.approx(np.trapezoid(rates * stats.norm.pdf(z), z), rel=0.02)
    page = web.get(tab(now.bridge, "safety")).text
    assert "Not rated, so its safety is unknown" in page
    assert "Stays above" not in page


def test_the_fit_recovers_known_coefficients_through_a_ceiling():
    random = np.random.default_rng(3)
    terms = estimate.design(
        random.integers(0, 2, 8000), random.uniform(1900, 2020, 8000), random.integers(3, 10, 8000), 2
    )
    truth = np.array([0.3, 0.1, -0.1, 0.03, 0.12, 0.35])
    factor = np.exp(terms @ truth[:-1] + truth[-1] * random.normal(size=8000))
    found = estimate.fit(terms, factor.clip(max=1.8), factor >= 1.8, np.array([0.8, 0, 0, 0.05, 0.08, 0.46]))
    assert terms @ found[:-1] == pytest.approx(terms @ truth[:-1], abs=0.04)
    assert found[-1] == pytest.approx(0.35, abs=0.01)
    score, is_case = random.integers(0, 5, 200).astype(float), random.random(200) < 0.3
    peer = stats.mannwhitneyu(score[is_case], score[~is_case]).statistic / is_case.sum() / (~is_case).sum()
    assert estimate.auc(score, is_case) == pytest.approx(peer)


def test_a_weak_stock_moves_the_estimate_and_no_rated_bridges_assessment(api):
    bridge, rated = unrated("U", 1970, 7), rated_bridge("R", 2)
    before, kept = standing(bridge).chance_below, standing(rated).assessment_id
    with assessing.held():
        for number in range(40):
            rated_bridge(f"W{number}", 0.7 + number / 100, year_built=1970)
    assert standing(bridge).chance_below > 10 * before
    assert standing(rated).assessment_id == kept
    api.put("/api/v1/assumptions/", {"estimate": {"fit_to_stock": False}}, format="json")
    assert standing(bridge).chance_below == before


def test_the_list_says_which_to_rate_first(web, api):
    for name, built, traffic, service in (
        ("old", 1910, 500, "open"),
        ("busy", 1910, 9000, "open"),
        ("new", 2015, 500, "open"),
        ("shut", 1910, 9000, "closed"),
    ):
        unrated(name, built, daily_traffic=traffic, service=service)
    rated_bridge()
    settle()
    assert [row["identifier"] for row in api.get("/api/v1/rate-first/").data["results"]] == ["busy", "old", "new"]
    assert "3 open bridges have no load rating" in web.get("/rate-first/").text
    assert b"".join(web.get("/rate-first/?export=csv")).splitlines()[1].startswith(b"busy,")


def test_with_marylands_ratings_hidden_the_weak_bridges_are_found():
    with assessing.held():
        importing.run("bridges", [(shared("nbi/MD17.txt"), "MD17.txt")])
        assessing.estimating.keep_fitted()
        assert Policy.current().estimator["auc"] > 0.8
        factors = dict(LoadRating.objects.filter(operating_factor__gt=0).values_list("bridge_id", "operating_factor"))
        LoadRating.objects.all()._raw_delete("default")
    assessing.start()
    settle()
    assert set(Standing.objects.exclude(concerns__contains="scour").values_list("status", flat=True)) == {
        "not_assessable"
    }
    chances = dict(Standing.objects.values_list("pk", "chance_below"))
    weak, others = ([chances[pk] for pk, factor in factors.items() if (factor < 1) == under] for under in (True, False))
    assert stats.mannwhitneyu(weak, others).statistic / len(weak) / len(others) > 0.8


def test_oregon_has_no_ratings_and_gets_a_ranking_and_a_plan(web):
    importing.run("bridges", [(shared("inventories/infobridge_oregon_2024.csv"), "oregon.csv")])
    budget = Plan.objects.create(name="Oregon", budget=5e6, time_limit_s=2)
    assessing.start()
    budgeting.start(budget)
    settle()
    budget.refresh_from_db()
    losses = [each.expected_loss for each in web.get("/").context["urgent"]]
    assert (Standing.objects.filter(collapse_rate__gt=0).count(), losses) == (2772, sorted(losses, reverse=True))
    assert budget.result["objective_after"] < budget.result["objective_before"]
    assert all("load rating" in item.assumed for item in budget.items.all())
