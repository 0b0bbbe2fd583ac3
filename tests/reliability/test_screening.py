from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from inventory.models import Bridge, Inspection, LoadRating, Work
from reliability.assumptions import Assumptions
from reliability.evaluation import evaluate
from reliability.inputs import Facts, Inputs, Line, Rating
from reliability.inputs import Inspection as Found
from tests.support.data import YEAR, beta_in, rated_bridge, standing

MATERIALS = {"steel": (1.12, 0.10, 1), "concrete": (1.14, 0.13, 0.9), "prestressed": (1.05, 0.075, 1)}
CAPACITY = [0.25, 0.4, 0.55, 0.7, 0.85, 0.95, 1, 1, 1, 1]
STAYS = [None, 36, 36, 36, 65, 54, 43, 26, 11.7, 5.7]


def integrated_pf(material, dead, factor, capacity=1.0):
    """The documented method, by quadrature and root finding."""
    bias, cov, phi = MATERIALS[material]

    def pf(factor, live, capacity):
        mean = bias * capacity * (1.25 * dead + 1.35 * factor) / phi
        resistance = stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))
        z = np.linspace(-9, 12, 2001)
        load = 1.05 * dead + live + z * np.hypot(0.105 * dead, 0.18 * live)
        return integrate.trapezoid(stats.norm.pdf(z) * resistance.cdf(load), z)

    return pf(factor, optimize.brentq(lambda live: pf(1, live, 1) - stats.norm.sf(2.5), 0.3, 3), capacity)


def screened(material="steel", span_m=25, factor=1.5, condition=7):
    day = f"{YEAR}-01-01"
    records = {"inspections": (Found(day, superstructure=condition),), "ratings": (Rating(day, factor),)}
    given = Inputs(
        YEAR, 10, 0, None, Line("", 2.5, "period", 5), Facts(material=material, max_span_m=span_m), **records
    )
    return evaluate([given], Assumptions())[0]


@pytest.mark.parametrize("material", MATERIALS)
@pytest.mark.parametrize(("span_m", "dead"), [(4, 0.3), (25, 1), (300, 4)])
@pytest.mark.parametrize("factor", [0.4, 1, 2.2])
def test_beta_matches_direct_integration(material, span_m, dead, factor):
    expected = stats.norm.isf(integrated_pf(material, dead, factor))
    assert screened(material, span_m, factor).beta == pytest.approx(expected, abs=0.005)


def test_the_forecast_averages_pf_over_the_markov_chain():
    def flow(t, chance):
        leaving = np.array([0, *(chance[r] / STAYS[r] for r in range(1, 10))])
        return np.append(leaving[1:], 0) - leaving

    chance = integrate.solve_ivp(flow, (0, 30), np.eye(10)[5], rtol=1e-10, atol=1e-14).y[:, -1]
    pf = sum(chance[r] * integrated_pf("steel", 1, 1.5, CAPACITY[r] / CAPACITY[5]) for r in range(6))
    assert screened(condition=5).series["beta"][30] == pytest.approx(stats.norm.isf(pf), abs=0.005)


@given(st.sampled_from([*MATERIALS, "timber", ""]), st.floats(1, 200), st.floats(0.05, 3.1), st.integers(0, 9))
def test_beta_falls_with_time_rises_with_the_rating_and_lies_in_its_band(material, span_m, factor, condition):
    series = screened(material, span_m, factor, condition).series
    assert (np.diff(series["beta"]) <= 1e-6).all()
    assert (series["lower"] <= series["beta"] + 1e-6).all()
    assert (series["beta"] <= series["upper"] + 1e-6).all()
    assert (screened(material, span_m, factor * 1.1, condition).series["beta"] >= series["beta"] - 1e-6).all()


@pytest.mark.parametrize("factor", [0.6, 1.8])
def test_an_unknown_span_is_never_safer_than_a_known_one(factor):
    unknown = screened(span_m=None, factor=factor)
    assert "no-span" in unknown.marks
    assert all(unknown.beta <= screened(span_m=span_m, factor=factor).beta + 1e-9 for span_m in (5, 20, 60, 150))


def test_a_rating_factor_of_exactly_1_is_on_the_line_and_not_below_it():
    assert {screened(material, span_m, 1.0).status for material in MATERIALS for span_m in (5, 20, 60)} == {"due"}


def test_the_curve_shows_the_past_and_steps_at_a_worse_inspection(db):
    bridge = rated_bridge(when=date(2010, 5, 1))
    Inspection.objects.create(bridge=bridge, date=date(2020, 5, 1), superstructure=4)
    assert standing(bridge).assessment.first_year == 2010
    assert beta_in(bridge, 2010) == pytest.approx(stats.norm.isf(integrated_pf("steel", 1, 1.5)), abs=0.005)
    assert beta_in(bridge, 2020) == pytest.approx(stats.norm.isf(integrated_pf("steel", 1, 1.5, 0.85)), abs=0.005)


def test_a_strengthening_counts_until_a_new_rating_includes_it(db):
    bridge = rated_bridge(when=date(2010, 5, 1))
    Work.objects.create(bridge=bridge, date=date(2010, 8, 1), name="Plates", capacity_factor=1.2)
    Inspection.objects.create(bridge=bridge, date=date(2015, 5, 1), superstructure=7)
    LoadRating.objects.create(bridge=bridge, date=date(2015, 5, 1), operating_factor=2)
    assert beta_in(bridge, 2010) == pytest.approx(stats.norm.isf(integrated_pf("steel", 1, 1.5, 1.2)), abs=0.005)
    assert beta_in(bridge, 2015) == pytest.approx(stats.norm.isf(integrated_pf("steel", 1, 2)), abs=0.005)


def test_a_bridge_without_a_usable_rating_has_no_beta(db):
    unrated, closed = Bridge.objects.create(identifier="U"), rated_bridge(factor=0, service="closed")
    for bridge, words in ((unrated, "no load rating"), (closed, "It is closed")):
        result = standing(bridge)
        assert (result.status, result.beta, result.year_due) == ("not_assessable", None, None)
        assert words in result.reason


def test_doubtful_results_are_marked(db):
    bridge = rated_bridge(service="closed", kind="rail")
    today = date(YEAR, 1, 1)
    LoadRating.objects.create(bridge=bridge, date=today, operating_factor=3.08, method="judgement", at_ceiling=True)
    Inspection.objects.create(bridge=bridge, date=today, substructure=3)
    assert set(standing(bridge).marks.split()) == {"closed", "ceiling", "judgement", "uncovered", "rail"}
    assert standing(rated_bridge("plain")).marks == ""
