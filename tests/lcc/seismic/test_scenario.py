"""One earthquake's sampling, against closed forms, quadrature and enumeration."""

import itertools
import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from betaspan.calculations import calculate
from core.errors import Refused
from lcc.seismic.engine import _scenario
from lcc.seismic.engine._cutting import Crossings
from lcc.seismic.engine._field import Field
from networks.engine.graph import Link, Trip
from tests.support.data import shared

KM = math.degrees(1 / 6371)


def two_bridges(km=0.0, shaking=0.3, parallel=True, **request):
    bridge = {"latitude": 0, "longitude": 180, "shaking_g": shaking, "within_sd": 0.55, "median_g": 0.7}
    carried = [["X"], ["Y"]] if parallel else [["X", "Y"]]
    return {
        "links": [{"from": "A", "to": "B", "bridges": each} for each in carried],
        "bridges": {"X": bridge, "Y": bridge | {"longitude": -180 + km * KM}},
        **{"between_sd": 0.3, "origin": "A", "destination": "B"},
    } | request


def one_and_both(km, shaking=0.3, range_km=25.7):
    """Two equally correlated normals share one factor, over which the rest is independent."""
    variance = 0.3**2 + 0.55**2 + 0.6**2
    z, rho = math.log(shaking / 0.7) / math.sqrt(variance), (0.09 + 0.55**2 * math.exp(-3 * km / range_km)) / variance
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    return norm.cdf(z), weights @ norm.cdf((z + rho**0.5 * nodes) / (1 - rho) ** 0.5) ** 2 / weights.sum()


@pytest.mark.parametrize(("km", "range_km"), [(0, 25.7), (5, 25.7), (5, 3), (500, 25.7)])
def test_two_bridges_across_the_date_line(km, range_km):
    one, both = one_and_both(km, range_km=range_km)
    found = calculate("scenario", two_bridges(km, range_km=range_km))
    assert found["disconnection"]["pf"] == pytest.approx(both, abs=4 * found["disconnection"]["standard_error"])
    assert found["closed"]["mean"] == pytest.approx(2 * one)
    assert found["closed"]["sd"] == pytest.approx(math.sqrt(2 * one + 2 * both - 4 * one**2), rel=0.01)
    series = calculate("scenario", two_bridges(km, parallel=False, range_km=range_km))
    assert series["disconnection"]["pf"] == pytest.approx(2 * one - both, rel=0.012)


def test_the_error_is_two_percent_at_one_in_a_hundred_and_the_seed_repeats():
    request = two_bridges(shaking=0.155)
    request["bridges"] |= {f"Idle {n}": request["bridges"]["X"] for n in range(70)}
    found = calculate("scenario", request)["disconnection"]
    assert 0.007 < one_and_both(0, 0.155)[1] < 0.012
    assert found["pf"] == pytest.approx(one_and_both(0, 0.155)[1], rel=0.07)
    assert found["relative_error"] <= 0.0205
    first, again, other = (calculate("scenario", two_bridges(seed=seed))["disconnection"] for seed in (1, 1, 2))
    assert first == again != other


def test_an_unknown_bridge_is_never_taken_as_unshaken():
    request = two_bridges()
    request["bridges"]["Y"]["shaking_g"] = None
    found = calculate("scenario", request)
    assert (found["disconnection"]["pf_lower"], found["unknown"]) == (0, ["Y"])
    assert found["disconnection"]["pf"] == pytest.approx(one_and_both(0)[0], rel=0.02)


def test_edges_of_a_request():
    plain = {"links": [{"from": "A", "to": "B", "one_way": True}], "origin": "A", "destination": "B"}
    assert calculate("scenario", plain)["disconnection"]["pf"] == 0
    assert calculate("scenario", plain | {"origin": "B", "destination": "A"})["disconnection"]["pf"] == 1
    assert calculate("scenario", two_bridges(shaking=0))["closed"] == {"mean": 0, "sd": 0}
    with pytest.raises(Refused, match='no bridge "Z"'):
        calculate("scenario", plain | {"links": [{"from": "A", "to": "B", "bridges": ["Z"]}]})


@pytest.mark.parametrize("seed", range(25))
def test_cuts_agree_with_a_plain_search_in_every_state(seed):
    random = np.random.default_rng(seed)
    links = [
        Link(*random.choice(7, 2).tolist(), tuple(random.choice(6, random.integers(3)).tolist()), random.random() < 0.4)
        for _ in range(11)
    ]
    trips, at_risk = [Trip(*pair) for pair in itertools.permutations(range(4), 2)], np.arange(6) < 5
    stands = np.array([[*state, True] for state in itertools.product((False, True), repeat=5)]).T

    def is_cut(trip, standing):
        reached = {trip.origin}
        for link in [link for link in links if standing[list(link.bridges)].all()] * 7:
            reached |= {link.end} if link.start in reached else set()
            reached |= {link.start} if link.end in reached and not link.one_way else set()
        return trip.destination not in reached

    crossings = Crossings(links, 7, at_risk, trips)
    found = crossings.cut(np.packbits(stands[crossings.bridges], axis=1))
    assert found.tolist() == [[is_cut(trip, standing) for standing in stands.T] for trip in trips]


def test_the_field_of_many_places_keeps_its_correlations():
    random = np.random.default_rng(1)
    places = np.vstack([random.uniform(0, 80, (250, 2)), random.normal(40, 2, (150, 2))])
    places[-20:] = places[:20]
    wanted = np.exp(-3 * np.linalg.norm(places[:, None] - places, axis=2) / 25.7)
    unit_draws = SimpleNamespace(standard_normal=lambda shape, kind: np.eye(*shape, dtype=kind))
    for exact_up_to, tolerance in ((400, 1e-3), (0, 0.05)):
        factor = Field(*(places * KM).T, 25.7, exact_up_to).draw(unit_draws, 400)
        assert np.abs(factor @ factor.T - wanted).max() < tolerance
        assert (factor @ factor.T).sum() == pytest.approx(wanted.sum(), rel=0.02)
        assert (factor[-20:] == factor[:20]).all()


def test_scatter_is_shared_out_and_never_added_twice():
    mapped, dispersions = np.array([0.5, 0.2, np.nan, np.nan]), np.array([0.6, 0.6, 0.6, 0.3])
    added, inside = (_scenario.split_scatter(mapped, dispersions, 0.3, 0.4, is_added=each) for each in (True, False))
    assert np.square(added).sum(axis=0) == pytest.approx([0.61, 0.4, 0.36, 0.09])
    assert np.square(inside).sum(axis=0) == pytest.approx(dispersions**2)
    assert (added.between[:2], added.within[:2]) == (pytest.approx([0.3, 0.2]), pytest.approx([0.4, 0]))


def test_a_bridge_that_is_still_shut_takes_the_tail_of_its_days():
    days = _scenario.days_closed_beyond(np.array([3, 0]), np.array([100.0, 900.0]), np.random.default_rng(0), 20_000)
    assert days[0].mean() == pytest.approx(truncnorm.mean(25 / 42, np.inf, 75, 42), rel=0.005)
    assert (days[1] > 900).all()
    assert np.isfinite(days).all()


def test_los_angeles():
    case = json.loads(shared("shakemaps/los_angeles_case.json").read_text())
    bridges = {
        name: {"latitude": each["lat"], "longitude": each["lon"], "shaking_g": math.exp(each["ln_sa"])}
        | {"within_sd": each["sigma"], "median_g": each["medians_g"][3]}
        for name, each in case["bridges"].items()
    }
    ends = {"origin": "Burbank", "destination": "LAX"}
    found = calculate("scenario", {"links": case["links"], "bridges": bridges} | ends)
    assert (found["closed"]["mean"], found["closed"]["sd"]) == pytest.approx((51.3, 21.8), rel=0.03)
    assert found["disconnection"]["pf"] == pytest.approx(0.093, rel=0.07)
