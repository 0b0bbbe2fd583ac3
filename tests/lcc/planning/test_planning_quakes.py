"""Under a hazard of k₀ a⁻ᵏ, a lognormal fragility is reached k₀ m⁻ᵏ exp(k²σ²/2) times a year."""

from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from inventory.models import Work
from lcc.planning.models import Commitment
from lcc.planning.services import strategies
from lcc.planning.services.programme import work as programme_work
from lcc.planning.services.requests import ComparisonRequest
from lcc.seismic.models import Fragility, HazardCurve, HazardLink
from lcc.seismic.services import risk
from networks.models import Action, Plan, Treatment
from networks.services import budgeting
from reliability.models import FailureModel
from reliability.services import what_if
from tests.support.data import YEAR, beta_in, settle

pytestmark = pytest.mark.usefixtures("plain_catalogue")

MEDIANS = np.array([0.2, 0.3, 0.4, 0.6])
REPLACEMENT, DETOURS = 200 * 3000, 480 * 180
OTHER = 5.5e-5


def rates(factor=1.0, k0=2e-3):
    return k0 * (factor * MEDIANS) ** -2.0 * np.exp(2.0**2 * 0.5**2 / 2)


def damage(factor=1.0, states=4):
    each = -np.diff(rates(factor), append=0) * [0.03, 0.08, 0.25, 1]
    return each[:states].sum() * REPLACEMENT


@pytest.fixture
def shaken(priced_bridge):
    """So strong under traffic that only earthquakes matter."""
    bridge, levels = priced_bridge("Q", 6, 9), np.geomspace(0.01, 100, 41)
    points = {"levels_g": levels.tolist(), "annual_rates": (2e-3 * levels**-2.0).tolist()}
    curve = HazardCurve.objects.create(name="Q", measure="PGA", **points)
    HazardLink.objects.create(bridge=bridge, curve=curve)
    medians = dict(zip(Fragility.MEDIANS, MEDIANS.tolist(), strict=True))
    Fragility.objects.create(bridge=bridge, measure="PGA", dispersion=0.5, **medians)
    return bridge


def compared(bridge):
    result = strategies.calculate(bridge.pk, ComparisonRequest(years=20, valuation={"discount_percent": 0}))
    return {each["category"]: each for each in result["strategies"]}


def test_earthquake_loss_with_and_without_a_retrofit(shaken):
    by_kind = compared(shaken)
    assert by_kind["retrofit"]["steps"][0]["year"] == YEAR
    for kind, factor in (("nothing", 1), ("retrofit", 1.5)):
        expected = 20 * (damage(factor) + rates(factor)[-1] * DETOURS)
        assert by_kind[kind]["costs"]["earthquake"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("state", "level"), [("complete", 3), ("extensive", 2)])
def test_collapse_among_the_failure_modes_is_counted_once_and_yields_to_a_retrofit(shaken, state, level):
    mode = {"kind": risk.COLLAPSE_MODE, "name": "Quake", "parameters": {"state": state}, "replaces_screening": False}
    FailureModel.objects.create(bridge=shaken, **mode)
    by_kind = compared(shaken)
    for kind, factor in (("nothing", 1), ("retrofit", 1.5)):
        rate, costs = rates(factor)[level], by_kind[kind]["costs"]
        assert costs["earthquake"] == pytest.approx(20 * (damage(factor) + rates(factor)[-1] * DETOURS), rel=1e-3)
        assert costs["failure"] == pytest.approx(20 * OTHER * (REPLACEMENT + DETOURS), rel=0.01)
        assert by_kind[kind]["beta"][0] == pytest.approx(norm.isf(-np.expm1(-rate)), abs=1e-3)


@pytest.mark.parametrize(("earlier", "entered", "year"), [(1, False, YEAR), (1.2, True, YEAR + 10), (2, False, YEAR)])
@pytest.mark.parametrize("is_a_mode", [False, True])
def test_a_budget_counts_a_retrofit_once(shaken, treatment, earlier, entered, year, is_a_mode):
    if is_a_mode:
        FailureModel.objects.create(bridge=shaken, kind=risk.COLLAPSE_MODE, name="Quake", replaces_screening=False)
    Fragility.objects.update(retrofit_factor=earlier, retrofit_year=YEAR - 5)
    if entered:
        Action.objects.create(bridge=shaken, name="Quoted", cost=1, treatment=treatment("retrofit"))
    budget = Plan.objects.create(name="Budget", budget=120_000, year=year, use_catalogue=not entered)
    budgeting.start(budget)
    settle()
    result = Plan.objects.get().result
    expected = [
        -np.expm1(-rates(factor)[-1] - OTHER) * (REPLACEMENT + DETOURS) for factor in (earlier, max(earlier, 1.5))
    ]
    assert [result["objective_before"], result["objective_after"]] == pytest.approx(expected, rel=1e-3)
    assert result["actions"] == (earlier < 1.5)


def test_a_retrofit_recorded_as_done_moves_the_curve_as_planned(shaken, plan):
    FailureModel.objects.create(bridge=shaken, kind=risk.COLLAPSE_MODE, name="Quake", replaces_screening=False)
    Treatment.objects.filter(category="retrofit").update(cost_per_m2=0, lump_sum=1000)
    project = plan(1e6, aim="cost", years=20).projects.get(treatment__category="retrofit", year=YEAR)
    programme_work.record_done(project, date(YEAR, 1, 2))
    assert beta_in(shaken, YEAR) == pytest.approx(project.beta_with, abs=1e-3)
    assert project.beta_with == pytest.approx(norm.isf(-np.expm1(-rates(1.5)[-1])), abs=1e-3)
    assert not plan(1e6, aim="cost", years=20).projects.filter(treatment__category="retrofit").exists()


@pytest.mark.parametrize(("replaced", "offered"), [(None, False), (YEAR - 6, False), (YEAR - 5, True)])
def test_a_retrofit_in_the_fragility_is_not_proposed_again_on_the_same_structure(shaken, replaced, offered):
    Fragility.objects.update(retrofit_factor=1.2, retrofit_year=YEAR - 5)
    if replaced:
        Work.objects.create(bridge=shaken, date=date(replaced, 1, 2), name="Rebuilt", renew=True)
    assert ("retrofit" in compared(shaken)) == offered


@pytest.mark.parametrize(
    ("earlier", "replaced", "factor", "year"),
    [(1.2, None, 1.5, YEAR), (2, None, 2, YEAR - 5), (2, YEAR - 6, 2, YEAR - 5), (2, YEAR - 5, 1.5, YEAR)],
)
def test_of_two_retrofits_the_greater_is_planned_and_recorded(shaken, plan, treatment, earlier, replaced, factor, year):
    Fragility.objects.update(retrofit_factor=earlier, retrofit_year=YEAR - 5)
    if replaced:
        Work.objects.create(bridge=shaken, date=date(replaced, 1, 2), name="Rebuilt", renew=True)
    owed = Commitment.objects.create(bridge=shaken, treatment=treatment("retrofit"), year=YEAR, cost=1)
    costs = plan(1, valuation={"discount_percent": 0}).result["tracks"]["programme"]["costs"]
    assert costs["earthquake"] == pytest.approx(5 * (damage(factor) + rates(factor)[-1] * DETOURS), rel=1e-3)
    programme_work.record_done(owed, date(YEAR, 1, 2))
    assert Fragility.objects.values_list("retrofit_factor", "retrofit_year").get() == (factor, year)


def test_a_replacement_is_built_to_todays_seismic_design(shaken):
    HazardCurve.objects.update(measure=Fragility().measure)
    Fragility.objects.all().delete()
    shaken.structure_type, shaken.span_count, shaken.year_built = 302, 3, 1960
    shaken.save()
    by_kind = compared(shaken)
    shaken.year_built = YEAR
    shaken.save()
    as_new = compared(shaken)["nothing"]["costs"]["earthquake"]
    old_years = by_kind["replacement"]["steps"][0]["year"] - YEAR
    expected = (old_years * by_kind["nothing"]["costs"]["earthquake"] + (20 - old_years) * as_new) / 20
    assert by_kind["replacement"]["costs"]["earthquake"] == pytest.approx(expected)
    assert as_new < by_kind["nothing"]["costs"]["earthquake"] / 2


def test_the_what_if_shows_a_retrofit(shaken):
    FailureModel.objects.create(bridge=shaken, kind=risk.COLLAPSE_MODE, name="Quake", replaces_screening=False)
    result = what_if.calculate(shaken, what_if.WhatIf(retrofit_year=YEAR + 3, seismic_percent=80))
    assert result["beta_after_change"] == pytest.approx(norm.isf(-np.expm1(-rates(1.8)[-1])), abs=1e-3)
