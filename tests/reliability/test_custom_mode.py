from datetime import date

import numpy as np
import pytest
from scipy import stats

from inventory.models import Bridge, Work
from reliability.models import FailureModel
from reliability.services import what_if
from tests.support.data import YEAR, arch_bridge, beta_in, rated_bridge, standing
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db
VARIABLES = [
    {"name": "R", "distribution": "normal", "mean": 300, "sd": 20, "role": "resistance"},
    {"name": "S", "distribution": "normal", "mean": 100, "sd": 15, "role": "load"},
]
T = np.arange(101)


def with_mode(g, bridge=None, replaces=True, **more):
    bridge = bridge or Bridge.objects.create(identifier="B")
    parameters = {"g": g, "variables": VARIABLES, "start_year": YEAR} | more
    FailureModel.objects.create(
        bridge=bridge, kind="limit-state", name="Bending", parameters=parameters, replaces_screening=replaces
    )
    return bridge


def ahead(bridge, series="beta"):
    return standing(bridge).assessment.series[series][-101:]


def test_the_curve_follows_the_closed_form_from_very_safe_to_failed(web):
    bridge = with_mode("R - S - 2.6*t")
    assert ahead(bridge) == pytest.approx((200 - 2.6 * T) / 25, abs=0.04)
    assert (standing(bridge).basis, standing(bridge).target_beta, standing(bridge).year_due) == (
        "annual",
        4.7,
        YEAR + 32,
    )
    assert "64%" in web.get(tab(bridge, "safety")).text


def test_a_failure_region_that_takes_over_later_is_found():
    bridge = with_mode("min(R - 190, 220 - 0.7*t - S)")
    expected = stats.norm.isf(stats.norm.sf(5.5) + stats.norm.sf((120 - 0.7 * T) / 15))
    assert ahead(bridge) == pytest.approx(expected, abs=0.03)


def test_a_cumulative_mode_is_made_annual():
    pf = stats.norm.sf((200 - 1.5 * np.arange(102)) / 25)
    expected = stats.norm.isf(np.diff(pf) / (1 - pf[:-1]))
    assert ahead(with_mode("R - S - 1.5*t", basis="cumulative"), "annual")[1:] == pytest.approx(expected[1:], abs=0.08)


def test_work_acts_on_the_variables_by_their_roles():
    change = what_if.WhatIf(
        restriction_year=YEAR + 5, load_percent=80, strengthening_year=YEAR + 9, capacity_percent=10
    )
    beta = what_if.calculate(with_mode("R - S - 100"), change)["beta"][-101:]
    assert beta[[0, 5, 9]] == pytest.approx([4, 120 / np.hypot(20, 12), 150 / np.hypot(22, 12)], abs=0.03)


def test_a_formula_that_never_fails_gives_no_beta():
    assert "no failure was found" in standing(with_mode("1 + R^2")).reason


def test_modes_join_on_the_annual_basis_and_the_page_says_which_governs(web):
    alone = rated_bridge("alone", 1.3)
    joined = with_mode("R - S - 2.6*t", rated_bridge("joined", 1.3), replaces=False)
    screening, bending = stats.norm.ppf(stats.norm.cdf(ahead(alone)) ** 0.2), (200 - 2.6 * T) / 25
    assert ahead(joined) == pytest.approx(stats.norm.ppf(stats.norm.cdf(screening) * stats.norm.cdf(bending)), abs=0.04)
    assert standing(joined).level == "screening"
    [(_, first), (change, second)] = standing(joined).assessment.details["governing"]
    assert (first, second, change) == ("Screening", "Bending", pytest.approx((bending < screening).argmax(), abs=1))
    assert f"<b>Bending</b> governs from {YEAR + change}" in web.get(tab(joined, "safety")).text


def test_an_arch_and_a_custom_mode_take_the_stricter_line():
    bridge = with_mode("R - S - 100", arch_bridge(axles_per_year=1e6), start_year=2000)
    assert (standing(bridge).level, standing(bridge).target_beta) == ("detailed", 4.7)
    assert beta_in(bridge, 2009) == pytest.approx(stats.norm.isf(stats.norm.sf([3.95, 4]).sum()), abs=0.02)


def test_the_form_refuses_an_unknown_name_at_the_formula(web):
    row = {"name": "R", "distribution": "normal", "mean": 3, "sd": 1}
    form = {"name": "Shear", "p.g": "R - Load", **{f"p.variables.0.{key}": value for key, value in row.items()}}
    page = web.post(f"/bridges/{Bridge.objects.create(identifier='B').pk}/models/add/limit-state/", form)
    assert "&quot;Load&quot; is not a variable" in page.text


def test_a_recorded_replacement_restarts_the_time_of_an_added_mode():
    bridge = with_mode("R - S - 2.6*t", rated_bridge(), replaces=False, start_year=YEAR - 40)
    Work.objects.create(bridge=bridge, date=date(YEAR, 1, 1), name="Replaced", renew=True)
    assert beta_in(bridge, YEAR + 50, "2. Bending") == pytest.approx((200 - 2.6 * 50) / 25, abs=0.04)


@pytest.mark.parametrize(("first", "fall"), [(30, 0.3), (45, 0.45), (18, 0.3)])
def test_no_year_is_missed_on_a_curve_that_starts_far_above_its_line(first, fall):
    bridge = with_mode(f"R - S + {25 * first - 200} - {25 * fall}*t")
    expected = first - fall * T
    known = (expected > -2) & (expected < 36)
    assert ahead(bridge)[known] == pytest.approx(expected[known], abs=0.05)
    assert standing(bridge).year_due == YEAR + (expected < 4.7).argmax()


def test_a_beta_that_stands_for_no_survivor_is_explained():
    assert "every sample failed" in standing(with_mode("R - S - 400")).assessment.details["warnings"][0]
