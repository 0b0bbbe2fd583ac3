import csv
import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from betaspan.calculations import calculate
from core.errors import Refused
from lcc.seismic.calc.hazard import measure_in
from lcc.seismic.engine import hazard, hazus
from tests.lcc.seismic.support import LEVELS, RATES, closed_form, loss_ratio
from tests.support.data import shared

MEDIANS = (0.25, 0.35, 0.45, 0.7)
STATES = [{"median_g": m, "dispersion": 0.6, "loss_ratio": r} for m, r in zip(MEDIANS, hazus.LOSS_RATIOS, strict=True)]


def risk(states=STATES, cost=1e6, **curve):
    curve = curve or {"levels_g": LEVELS, "annual_rates": RATES}
    return calculate("seismic-risk", {"hazard": curve, "replacement_cost": cost, "damage_states": states})


def test_a_power_law_gives_its_closed_form():
    result = risk()
    assert [state["annual_rate"] for state in result["damage_states"]] == pytest.approx(list(map(closed_form, MEDIANS)))
    assert (result["expected_annual_loss"], result["warnings"]) == (pytest.approx(1e6 * loss_ratio(MEDIANS)), [])


def test_probabilities_are_turned_into_rates():
    levels, rates = [0.05, 0.2, 1, 5], [0.02, 0.004, 1e-4, 1e-7]
    by_chance = risk(levels_g=levels, probabilities=[1 - math.exp(-50 * rate) for rate in rates], years=50)
    by_rate = risk(levels_g=levels, annual_rates=rates)
    assert by_chance["expected_annual_loss"] == pytest.approx(by_rate["expected_annual_loss"])


@given(
    st.lists(st.floats(0, 12), min_size=1, max_size=6),
    st.lists(st.tuples(st.floats(0.02, 4), st.floats(0.1, 1.2)), min_size=1, max_size=4),
)
def test_any_curve_and_crossing_states_agree_with_a_fine_sum(drops, states):
    levels, rates = np.geomspace(0.01, 3, len(drops) + 1), np.exp(-np.cumsum([0, *drops]))
    x = np.linspace(*np.log(levels[[0, -1]]), 60_001)
    exceeded = np.exp(np.interp(x, np.log(levels), np.log(rates)))
    at, weights = np.append((x[1:] + x[:-1]) / 2, x[-1]), np.append(-np.diff(exceeded), exceeded[-1])
    own = [ndtr((at - math.log(median)) / dispersion) for median, dispersion in states]
    summed = [np.max(own[index:], axis=0) @ weights for index in range(len(states))]
    medians, dispersions = zip(*states, strict=True)
    longer = (LEVELS, RATES)
    found = hazard.damage_rates([(levels.tolist(), rates.tolist()), longer], [medians] * 2, [dispersions] * 2)
    assert found[0] == pytest.approx(summed, rel=1e-4, abs=1e-40)


def test_a_curve_that_is_too_short_is_warned_of():
    result = risk(levels_g=[0.2, 0.4, 0.8], annual_rates=[0.01, 0.004, 0])
    assert ["starts at 0.2 g" in result["warnings"][0], "ends at 0.4 g" in result["warnings"][1]] == [True, True]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"levels_g": [0.1, 0.2], "annual_rates": [0.001, 0.01]}, "hazard.annual_rates.1: the curve rises"),
        ({"levels_g": [0.2, 0.1], "annual_rates": [0.01, 0.001]}, "hazard.levels_g.1"),
        ({"levels_g": [0.1, 0.2], "annual_rates": [0.01]}, "hazard.annual_rates: needs one value"),
        ({"levels_g": [0.1, 0.2], "annual_rates": [0, 0]}, "hazard.annual_rates"),
        ({"levels_g": [0.1, 0.2], "probabilities": [0.1, 0.01]}, "hazard.years"),
        ({"cost": -1}, "replacement_cost"),
        ({"states": STATES[::-1]}, "damage_states.1.loss_ratio"),
    ],
)
def test_bad_input_is_refused_by_field(changes, named):
    with pytest.raises(Refused, match=named):
        risk(**changes)


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        *[(text, "SA(1.0)") for text in ("SA1P0", "Sa1_00072A060.csv", "imt='SA(1.0)'", "Sa(T=1 s)", "sa_1.0_g")],
        ("0.20 Second Spectral Acceleration", "SA(0.2)"),
        ("hazard_curve-mean-PGA_4.csv", "PGA"),
        *[(text, "") for text in ("Ground Motion (g)", "PGV", "usa1.csv", "SA1234.csv", "PGA and SA(1.0)")],
    ],
)
def test_a_measure_is_recognised(text, measure):
    assert measure_in(text) == measure


@pytest.mark.parametrize(
    ("kind", "spans", "span_m", "length_m", "built", "california", "number"),
    [
        (302, 3, 151, 400, 1989, False, 1),
        (302, 1, 151, 151, 1990, False, 2),
        (None, 1, 10, 10, None, False, 3),
        (101, 2, 10, 20, 1974, True, 6),
        (101, 2, 10, 20, 1975, True, 7),
        (205, 2, 30, 60, 1960, True, 8),
        (205, 2, 30, 60, 1960, False, 10),
        (302, 2, 10, 20, 1960, False, 12),
        (302, 2, 9, 19, 1960, False, 24),
        (402, 2, 9, 19, 1960, True, 27),
        (606, 2, 30, 60, 1980, True, 21),
        (607, 2, 30, 60, 1980, False, 22),
        (811, 4, 15, 70, 1833, False, 28),
        (None, 3, 10, 30, 1960, False, None),
        (302, None, 10, 30, 1960, False, None),
    ],
)
def test_hazus_classes(kind, spans, span_m, length_m, built, california, number):
    assert hazus.classify(hazus.Structure(kind, spans, span_m, length_m, 0, built, california)) == number


def test_skew_and_arching_act_on_the_upper_three_medians():
    factor = math.sqrt(0.5) * (1 + 0.25 / 2)
    found = hazus.medians_g(17, hazus.Structure(501, 3, 15, 45, 60, 1975))
    assert found == pytest.approx((0.25, 0.35 * factor, 0.45 * factor, 0.7 * factor))
    assert all(later == earlier + 1 for earlier, later in pairwise([0, *hazus.CLASSES]))


def test_the_medians_are_those_of_hazus():
    with shared("seismic/hazus_fragility.csv").open() as file:
        rows = {row["ID"]: row for row in csv.DictReader(file)}
    plain = hazus.Structure(None, None, None, None, 0, None)
    for number in range(1, 29):
        assert hazus.medians_g(number, plain) == tuple(
            float(rows[f"HWB.GS.{number}"][f"LS{n}-Theta_0"]) for n in "1234"
        )
