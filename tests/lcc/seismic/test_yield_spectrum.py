import math

import numpy as np
import pytest

from betaspan.calculations import calculate
from core.errors import Refused
from core.tables import Problems, Reading, open_sources
from lcc.seismic.engine import oscillator, standard_spectrum
from lcc.seismic.readers import motions
from tests.lcc.seismic.support import wave
from tests.support.data import shared


def newmark_ductility(motion, dt, period, strengths, damping=0.05, division=40):
    """A peer: Newmark's explicit method in displacement and velocity, with a step far finer than the engine's."""
    motion = np.append(motion, np.zeros(round(period / dt)))
    ground = np.interp(np.arange(0, len(motion) - 1, 1 / division), np.arange(len(motion)), motion)
    h, omega = dt / division, 2 * math.pi / period
    u, v, a, force, peak = np.zeros((5, len(strengths)))
    for load in ground[1:]:
        step = h * v + h * h / 2 * a
        u, force = u + step, np.clip(force + omega**2 * step, -strengths, strengths)
        half = v + h / 2 * a
        a = (-load - force - 2 * damping * omega * half) / (1 + damping * omega * h)
        v, peak = half + h / 2 * a, np.maximum(peak, abs(u))
    return peak * omega**2 / strengths


def test_a_sudden_steady_load_needs_the_strength_of_its_energy_balance():
    ductilities = np.array([1, 1.5, 2, 4])
    found = oscillator.required_strength([0.3] * 1000, 0.01, [0.3, 1], ductilities, damping=0)
    assert found == pytest.approx(np.tile(0.3 * 2 * ductilities / (2 * ductilities - 1), (2, 1)), rel=0.005)


def test_an_impulse_follows_the_equal_energy_rule_after_the_record_has_ended():
    elastic = 2 * math.pi / 2 * 0.01
    found = oscillator.required_strength([0, 1, 0], 0.01, [2], [1, 3, 5], damping=0)
    assert found[0] == pytest.approx([elastic, elastic / 5**0.5, elastic / 3], rel=0.005)


def test_the_largest_of_several_strengths_is_found():
    motion, targets = np.array(wave(4)), np.arange(1.5, 6, 0.25)
    found = oscillator.required_strength(motion, 0.02, [0.4], [1, *targets])[0]
    trials = found[0] * 0.998 ** np.arange(1800)
    reached = newmark_ductility(motion, 0.02, 0.4, trials)[:, None] >= targets
    assert np.diff(reached.astype(int), axis=0).min() < 0, "this motion must have a ductility that is not monotonic"
    assert found[1:] == pytest.approx(trials[reached.argmax(axis=0)], rel=0.01)


def test_a_short_period_on_a_coarse_record_agrees_with_the_peer():
    motion = np.array(wave(2, 80))
    found = oscillator.required_strength(motion, 0.02, [0.05, 0.1], [1, 3])
    for period, strengths in zip((0.05, 0.1), found, strict=True):
        assert newmark_ductility(motion, 0.02, period, strengths, division=100) == pytest.approx([1, 3], rel=0.02)


@pytest.mark.parametrize(
    ("name", "answers"), [("kobe_NIS090.AT2", [1.089, 0.541, 0.236]), ("el_centro.at2", [0.919, 0.339, 0.179])]
)
def test_real_records_give_their_known_strengths(name, answers):
    motion = motions.read(open_sources(shared(f"seismic/{name}"))[0], Problems(), Reading())
    found = oscillator.required_strength(motion.acceleration_g, motion.dt_s, [0.5], [1, 2, 4])
    assert found[0] == pytest.approx(answers, abs=0.0005)


def test_scaling_and_refusals():
    request = {"acceleration_g": [0, 0.1, -0.2, 0], "dt_s": 0.02, "periods_s": [0.5], "ductilities": [2]}
    plain, scaled = (calculate("yield-spectrum", request | more) for more in ({}, {"scale_to_gal": 980.665}))
    assert scaled["strength_g"][0][0] == pytest.approx(5 * plain["strength_g"][0][0])
    assert calculate("yield-spectrum", request | {"acceleration_g": [0, 0]})["strength_g"] == [[0]]
    for name, value in {
        "ductilities": [0.5],
        "periods_s": [0],
        "dt_s": 0,
        "damping": 5,
        "acceleration_g": [400, 0],
    }.items():
        with pytest.raises(Refused, match=name):
            calculate("yield-spectrum", request | {name: value})
    with pytest.raises(Refused, match="periods_s: are too many or too short"):
        calculate("yield-spectrum", request | {"acceleration_g": [0.1] * 5000, "dt_s": 1, "periods_s": [0.01]})


def test_the_regression_recovers_a_known_spectrum_and_scatter():
    periods = np.geomspace(0.1, 5, 20)
    true = np.exp(-1 - 0.8 * np.log(periods) - 0.2 * np.log(periods) ** 2)
    found = standard_spectrum.regress(periods, np.array([true * math.exp(0.3), true * math.exp(-0.3)])[..., None])
    assert found.median_g[:, 0] == pytest.approx(true)
    assert found.sigma_ln == pytest.approx([0.3 * math.sqrt(40 / 36)])
