from datetime import date

import numpy as np
import pytest

from betaspan.calculations import calculate
from inventory.models import AxleSurvey, Inspection, Work
from reliability.services import what_if
from tests.support.data import YEAR, arch_bridge, beta_in, standing

SPREAD = np.sqrt(np.log(1.01) + np.log(1.09))  # of ln R - ln S, at COVs of 0.1 and 0.3
SLOPE = (11 - 6.51) / (2009 - 1958)
LIFE = {"built": 1833, "initial_beta": 11, "plateau_years": 125, "year": 2009, "beta": 6.51, "target_beta": 4.26}


@pytest.mark.parametrize(("spans", "pal_kn"), [(0.9, 720), (0.8, 640)])
def test_ohga_table_3(spans, pal_kn):
    factors = {"shape": 1, "material": 1, "joint": 1, "condition": 1, "spans": spans, "dynamic": 1.25}
    assert calculate("mexe", {"method": "uic", "initial_pal_kn": 1000, "factors": factors})["pal_kn"] == pal_kn


@pytest.mark.parametrize(("beta", "left"), [(6.51, pytest.approx(25.557, abs=0.001)), (4, 0), (11, None)])
def test_years_to_major_maintenance(beta, left):
    assert calculate("service-life", LIFE | {"beta": beta})["years_left"] == left


def test_the_papers_bridge_follows_the_straight_line(db):
    bridge = arch_bridge()
    result = standing(bridge)
    assert (result.level, result.basis, result.target_beta, result.marks) == ("detailed", "per axle", 4.26, "per-axle")
    assert (result.year_due, result.annual_pf) == (2035, None)
    years = np.array(result.assessment.years)
    line = np.clip(11 - SLOPE * (years - 1958), -4, 11)
    assert result.assessment.series["beta"] == pytest.approx(line, abs=0.02)  # 6.51 is rounded


def test_the_annual_value_governs_where_axles_are_counted(db):
    bridge = arch_bridge(axles_per_year=1e6)
    assert (standing(bridge).basis, standing(bridge).status, standing(bridge).year_due) == ("annual", "below", 2009)
    assert beta_in(bridge, 2009) == pytest.approx(3.95, abs=0.005)
    assert beta_in(bridge, 2009, "Per axle, as published") == pytest.approx(6.51, abs=0.005)


def test_a_restriction_to_75_percent_gives_the_papers_7_45_and_36_years(db):
    result = what_if.calculate(arch_bridge(), what_if.WhatIf(restriction_year=2009))
    assert result["beta"][result["years"].index(2009)] == pytest.approx(7.45, abs=0.01)
    assert result["year_due"] == 2046  # 36.2 years after 2009


def test_a_repair_returns_beta_to_its_surveyed_level_and_the_decline_resumes(db):
    result = what_if.calculate(arch_bridge(), what_if.WhatIf(repair_year=2030))
    curve = dict(zip(result["years"], result["beta"], strict=True))
    assert [curve[2029], curve[2030], curve[2040]] == pytest.approx(
        [6.51 - 20 * SLOPE, 6.51, 6.51 - 10 * SLOPE], abs=0.01
    )


def test_an_inspections_factor_counts_from_its_year_even_after_a_repair(db):
    bridge = arch_bridge(arches=[{"initial_pal_kn": 1000}])
    Work.objects.create(bridge=bridge, date=date(2012, 1, 1), name="Repointed", repair_to=8)
    before = [beta_in(bridge, year) for year in (2014, 2015)]
    Inspection.objects.create(bridge=bridge, date=date(2015, 5, 1), condition_factor=0.8)
    assert beta_in(bridge, 2014) == pytest.approx(before[0], abs=1e-4)
    assert beta_in(bridge, 2015) == pytest.approx(before[1] + np.log(0.8) / SPREAD, abs=1e-4)


def test_a_restriction_is_not_counted_again_once_a_survey_has_measured_it(db):
    bridge = arch_bridge()
    Work.objects.create(bridge=bridge, date=date(2012, 1, 1), name="Weight limit", load_factor=0.75)
    AxleSurvey.objects.create(site=bridge.site, date=date(2015, 1, 1), mean_kn=0.75 * 85.5, cov=0.3)
    assert beta_in(bridge, 2015) == pytest.approx(7.45 - 6 * SLOPE, abs=0.02)
    assert beta_in(bridge, 2009) == pytest.approx(6.51, abs=0.005)


def test_what_is_missing_is_named(db):
    bridge = arch_bridge()
    bridge.year_built = None
    bridge.save()
    assert "year built" in standing(bridge).reason
    bridge.site.surveys.get().delete()
    result = standing(bridge)
    assert (result.status, result.beta, result.year_due) == ("not_assessable", None, None)
    assert "axle-load survey" in result.reason


@pytest.mark.parametrize("built", [1883, 1959, 2008])
def test_a_short_decline_is_spread_over_fifty_years(db, built):
    bridge = arch_bridge()
    bridge.year_built = built
    bridge.save()
    assert beta_in(bridge, YEAR) == pytest.approx(6.51 - (YEAR - 2009) * (11 - 6.51) / 50, abs=0.01)
    assert any("plateau" in warning for warning in standing(bridge).assessment.details["warnings"])
