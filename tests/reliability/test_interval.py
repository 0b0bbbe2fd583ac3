from datetime import date
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betaspan.calculations import calculate
from core.errors import Refused
from inventory.models import Inspection, Span
from reliability.models import FailureModel
from tests.support.data import arch_bridge, beta_in, standing
from tests.support.tabs import tab

ranges = st.tuples(st.floats(1, 300), st.floats(1, 6)).map(lambda pair: [pair[0], pair[0] * pair[1]])


def lognormal(mean_r, sd_r, mean_s, sd_s):
    variance_r, variance_s = np.log1p((sd_r / mean_r) ** 2), np.log1p((sd_s / mean_s) ** 2)
    return (np.log(mean_r / mean_s) - variance_r / 2 + variance_s / 2) / np.sqrt(variance_r + variance_s)


def component(box, distribution="lognormal", **more):
    resistance, load = ({"distribution": distribution, "mean": box[i], "sd": box[i + 1]} for i in (0, 2))
    return {"resistance": resistance, "load": load, **more}


def ends(result):
    return result["beta_lower"], result["beta_upper"]


@given(st.tuples(ranges, ranges, ranges, ranges))
def test_the_range_is_that_of_a_fine_grid(box):
    grid = lognormal(*np.meshgrid(*(np.geomspace(*side, 30) for side in box), sparse=True))
    least, greatest = ends(calculate("interval", {"components": [component(box)]}))
    assert grid.min() - 0.02 <= least <= grid.min() + 1e-6
    assert grid.max() - 1e-6 <= greatest <= grid.max() + 0.02


def test_the_greatest_beta_can_lie_inside_the_box():
    box = [[280, 320], [25, 35], [60, 160], [36, 44]]
    assert max(lognormal(*corner) for corner in product(*box)) == pytest.approx(3.26, abs=0.005)
    assert calculate("interval", {"components": [component(box)]})["beta_upper"] == pytest.approx(3.41, abs=0.005)


def test_normal_margins_take_the_right_corners_even_below_zero():
    result = calculate("interval", {"components": [component([[8, 14], [3, 6], 10, 4], "normal")]})
    assert ends(result) == pytest.approx((-2 / 5, 4 / 5))


@pytest.mark.parametrize(
    ("box", "words"),
    [([[9, 8], 1, 1, 1], "resistance.mean"), ([9, 1, 1, [-1, 1]], "load.sd"), ([[0, 9], 1, 1, 1], "mean")],
)
def test_a_bad_range_is_refused_by_field(box, words):
    with pytest.raises(Refused, match=words):
        calculate("interval", {"components": [component(box)]})


@pytest.mark.parametrize(
    ("distribution", "printed", "most", "least"),
    [
        ("normal", [7.99, 8.92, 7.05, 7.87, 8.12, 7.34, 8.75, 7.88, 8.10], "resistance.mean", "load.sd"),
        # The paper misprints cases IV and V as 6.80 and 6.35.
        ("lognormal", [6.56, 6.93, 6.13, 6.76, 6.32, 6.48, 6.62, 6.05, 7.16], "load.sd", "resistance.sd"),
    ],
)
def test_karunanandas_nine_cases(distribution, printed, most, least):
    arches = [component([pal, pal / 10, 85.5, 25.65], distribution) for pal in (720, 640, 640, 720)]
    result = calculate("sensitivity", {"components": arches})
    assert [case["beta_mid"] for case in result["cases"]] == pytest.approx(printed, abs=0.011)
    assert (result["most_influential"], result["least_influential"]) == (most, least)
    assert bool(result["warnings"]) == (distribution == "lognormal")
    held = calculate("sensitivity", {"components": arches, "hold": "cov"})["cases"]
    assert held[3]["beta_mid"] < held[0]["beta_mid"]


def test_ranges_become_a_band_and_a_range_of_years(web):
    bridge = arch_bridge(arches=[{"initial_pal_kn": 800}], ranges={})
    grid = lognormal(*np.meshgrid(*(np.linspace(0.9, 1.1, 9) * value for value in (640, 64, 85.5, 25.65))))
    assert (beta_in(bridge, 2009, "lower"), beta_in(bridge, 2009, "upper")) == pytest.approx(
        (grid.min(), grid.max()), abs=1e-3
    )
    earliest, latest = standing(bridge).assessment.due_range
    assert earliest < standing(bridge).year_due < latest
    page = web.get(tab(bridge, "safety")).text
    assert all(words in page for words in (f"to {latest}", "<b>deviation of the axle load</b>", "In case IV"))


@pytest.mark.parametrize("pal_cov", [0, 0.1])
def test_the_annual_band_matches_integration_at_the_corners(db, pal_cov):
    bridge = arch_bridge(
        axles_per_year=1e6, arches=[{"initial_pal_kn": 800}], pal_cov=pal_cov, ranges={"spread": "cov"}
    )

    def beta(better):
        resistance = {"distribution": "lognormal", "mean": 640 * (1 + better), "cov": pal_cov * (1 - better)}
        load = {"distribution": "lognormal", "mean": 85.5 * (1 - better), "cov": 0.3 * (1 - better)}
        return calculate("series", {"components": [{"resistance": resistance, "load": load, "load_events": 1e6}]})[
            "beta"
        ]

    found = beta_in(bridge, 2009, "lower"), beta_in(bridge, 2009, "upper")
    assert found == pytest.approx((beta(-0.1), beta(0.1)), abs=0.01)


def test_modified_mexe_takes_geometry_from_the_span_and_factors_from_inspections(db):
    bridge = arch_bridge()
    arch = {"barrel": 0.8, "fill": 0.7, "width": 0.9, "mortar": 0.9, "condition": 0.7}
    FailureModel.objects.update(kind="arch-modified", parameters={"arches": [arch]})
    assert 'arch 1 needs "Clear span (m)"' in standing(bridge).reason
    Span.objects.create(
        bridge=bridge, number=1, length_m=5.23, rise_m=1.57, quarter_rise_m=1.373, ring_m=0.34, fill_m=0.34
    )
    pal_kn = 9.80665 * 740 * 0.68**2 / 5.23**1.3 * 2.3 * (0.197 / 1.57) ** 0.6 * 0.75 * 0.81 * 0.7
    assert beta_in(bridge, 2009) == pytest.approx(lognormal(pal_kn, pal_kn / 10, 85.5, 25.65), abs=1e-3)
    Inspection.objects.create(bridge=bridge, date=date(2009, 1, 1), joint_factor=0.405)
    assert beta_in(bridge, 2009) == pytest.approx(lognormal(pal_kn / 2, pal_kn / 20, 85.5, 25.65), abs=1e-3)


def test_modified_mexe_warns_outside_its_limits():
    factors = dict.fromkeys(["span_rise", "barrel", "fill", "width", "depth", "mortar", "condition"], 1)
    geometry = {"span_m": 20, "rise_m": 3, "quarter_rise_m": 2, "ring_m": 1, "fill_m": 2}
    result = calculate("mexe", {"method": "modified", "factors": factors, **geometry})
    assert (result["pal_kn"], len(result["warnings"])) == (pytest.approx(70 * 9.80665), 4)
