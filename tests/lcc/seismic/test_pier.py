import math
from statistics import NormalDist

import pytest

from betaspan.calculations import calculate
from core.errors import Refused
from tests.lcc.seismic.support import CASE_1, CASE_2, PIER

TABLE_2 = {"sigma_ln": None, "ductility": 2, "earthquake_type": 2, "soil": 2}
HAZARD = {"levels_g": [0.1, 1], "annual_rates": [0.1, 0.001]}


def pier(**changes):
    given = {"thicknesses_mm": list(range(42, 61, 2)), "discount_years": 0, "earthquake": CASE_1}
    return calculate("seismic-pier", PIER | given | changes)


@pytest.mark.parametrize(("quake", "printed"), [(CASE_1, (50, 1.86, 0.03)), (CASE_2 | TABLE_2, (56, 1.17, 0.12))])
def test_the_papers_cases(quake, printed):
    best = pier(earthquake=quake)["optimum"]
    assert (best["thickness_mm"], round(best["beta"], 2), round(best["pf"], 2)) == printed


def test_one_design_by_hand():
    design = pier(thicknesses_mm=[50], discount_years=50)["optimum"]
    inertia = (2**4 - 1.9**4) / 12
    strength = (335_000 - 10840 / 0.39) * inertia / 10
    cost = 0.39 * 10 * 7.85 * 106_585 + 80 * 1700
    pf = NormalDist().cdf(-math.log(strength / 6876) / 0.0537)
    assert design["period_s"] == pytest.approx(2 * math.pi * math.sqrt(10840e3 / 9.80665 * 1000 / (3 * 2e11 * inertia)))
    assert (design["yield_strength_kn"], design["initial_cost"]) == pytest.approx((strength, cost))
    assert design["lcc"] == pytest.approx(cost + 0.9 * pf * 0.8 * cost / 1.02**50)


def test_by_default_each_years_loss_is_discounted_at_the_hazard_curves_rate():
    quake = CASE_1 | {"probability": None, "level_gal": 400}
    result = pier(thicknesses_mm=[46], discount_years=None, hazard=HAZARD, earthquake=quake, service_life_years=75)
    rate, design = 0.001 * (400 / 980.665) ** -2, result["optimum"]
    assert result["earthquakes"][0]["probability"] == pytest.approx(1 - math.exp(-75 * rate))
    annuity = (1 - 1.02**-75) / 0.02
    assert design["expected_loss"] == pytest.approx(rate * annuity * design["pf"] * 0.8 * design["initial_cost"])


def test_a_strong_earthquake_is_not_also_counted_as_a_moderate_one():
    both = {"earthquake": None, "serviceability": CASE_1, "ultimate": CASE_2 | {"probability": 0.2}}
    design = pier(thicknesses_mm=[44], **both)["optimum"]
    yields, breaks = (state["pf"] for state in design["limit_states"])
    assert design["pf"] == yields > breaks
    by_event = 0.7 * 0.8 * yields + 0.2 * (1.1 * breaks + 0.8 * (yields - breaks))
    assert design["expected_loss"] == pytest.approx(by_event * design["initial_cost"])


def test_a_spectrum_is_read_at_each_designs_own_period():
    spectrum = {"periods_s": [0.1, 5], "strength_g": [3, 0.06]}
    for design in pier(earthquake=CASE_1 | {"required_strength_median_kn": None, "spectrum": spectrum})["designs"]:
        required = design["limit_states"][0]["required_strength_median_kn"]
        assert required == pytest.approx(10840 * 0.3 / design["period_s"])


def test_slender_plates_are_left_out_and_thin_ones_are_stronger():
    result = pier(width_mm=1920, thicknesses_mm=[39, 40, 41])
    assert [(d["thickness_mm"], d["yield_stress_mpa"]) for d in result["designs"]] == [(40, 355), (41, 335)]
    assert "39 mm is left out: width over thickness is 49.2" in result["warnings"][0]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"thicknesses_mm": [20, 30]}, "thicknesses_mm: .* at most 48, which takes 41.7 mm"),
        ({"thicknesses_mm": [1000]}, "thicknesses_mm: must be less than half"),
        ({"thicknesses_mm": [80]}, "yield_stress_mpa"),
        ({"axial_load_kn": 200_000}, "axial_load_kn: the pier yields under its own load"),
        ({"unit_costs": PIER["unit_costs"] | {"material_per_t": -1}}, "unit_costs.material_per_t"),
        ({"earthquake": CASE_1 | {"probability": 1.2}}, "earthquake.probability"),
        ({"earthquake": CASE_1 | {"probability": None}}, "earthquake.probability"),
        ({"earthquake": CASE_1 | {"probability": 1}, "discount_years": None}, "earthquake.probability"),
        ({"earthquake": CASE_1 | {"probability": None, "level_gal": 2000}, "hazard": HAZARD}, "earthquake.level_gal"),
        ({"earthquake": CASE_1 | TABLE_2 | {"ductility": 3}}, "earthquake.ductility"),
        ({"earthquake": None}, "earthquake"),
    ],
)
def test_bad_input_is_refused_by_field(changes, named):
    with pytest.raises(Refused, match=named):
        pier(**changes)
