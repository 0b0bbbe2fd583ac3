from collections import Counter
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from betaspan.calculations import calculate
from core.errors import Refused
from inventory.models import Bridge, Member, SectionLoss, StressRecord, TrafficPeriod
from reliability.engine import fatigue
from reliability.models import FailureModel
from reliability.services import what_if
from tests.support.data import YEAR, beta_in, import_text, shared, standing
from tests.support.tabs import tab

EDGES, RATES = (1880, 1910, 1930, 1950, 1970, 1975, 1985, 1995, 2005), (20, 24, 32, 42, 56, 64, 72, 80)
TRAFFIC = [{"from": a, "to": b, "trains_per_day": rate} for (a, b), rate in zip(pairwise(EDGES), RATES, strict=True)]
TRAINS_BY_2005, TARGET = 1_788_500, stats.norm.isf(1e-5)
RUST = {"exposed_perimeter_mm": 700, "a_um": 70.6, "b": 0.789, "loss_cov": 0.25, "since": 1995}
STORED_RUST = RUST | {"area_mm2": 9000, "area_cov": 0.04, "required_mm2": 5500, "required_cov": 0.08}
CYCLES = {"per_train": 2, "to_failure": 1e7}


def variable(mean, cov, distribution="normal"):
    return {"distribution": distribution, "mean": mean, "cov": cov}


def life(**changes):
    fatigue = {"cycles_per_train": 2, "cycles_cov": 0.1, "cycles_to_failure": variable(1e7, 0.1)}
    return calculate("member-life", {"opened": 1885, "year": 2005, "traffic": TRAFFIC} | fatigue | changes)


def rust(distribution="normal", **changes):
    areas = {"area_mm2": variable(9000, 0.04, distribution), "required_mm2": variable(5500, 0.08, distribution)}
    return RUST | areas | changes


def fatigue_beta(year):
    cycles = 2 * (TRAINS_BY_2005 + 80 * 365 * (year - 2005))
    return (1e7 - cycles) / np.hypot(1e6, 0.1 * cycles)


def law_mm2(year):
    return 49.42 * (year - 1995) ** 0.789


def corrosion_beta(loss, sd):
    return (3500 - loss) / np.sqrt(360**2 + 440**2 + sd**2)


def kelani(*members):
    bridge = Bridge.objects.create(identifier="Kelani", kind="rail", year_built=1885)
    for period in TRAFFIC:
        TrafficPeriod.objects.create(
            bridge=bridge, from_year=period["from"], to_year=period["to"], trains_per_day=period["trains_per_day"]
        )
    sets = [{"name": f"Set {index}"} | each for index, each in enumerate(members, 1)]
    FailureModel.objects.create(bridge=bridge, kind="members", name="Members", parameters={"members": sets})
    return bridge


def test_the_papers_traffic_and_closed_forms():
    result = life(corrosion=rust())
    pfs = stats.norm.sf([fatigue_beta(2005), corrosion_beta(law_mm2(2005), law_mm2(2005) / 4)])
    assert result["cycles_so_far"] == 2 * TRAINS_BY_2005
    assert (result["pf"], result["bounds"]["pf_lower"]) == pytest.approx((pfs.sum(), pfs.max()), rel=1e-6, abs=0)
    assert fatigue_beta(2005 + result["years_left"]["fatigue"]) == pytest.approx(TARGET, abs=1e-4)
    assert result["miner"]["years_left"] == pytest.approx((5e6 - TRAINS_BY_2005) / 80 / 365, abs=1e-3)


def test_traffic_growth_compounds():
    later = 80 * 365 * integrate.quad(lambda t: 1.02**t, 0, 20)[0]
    assert life(year=2025, growth_percent=2)["cycles_so_far"] == pytest.approx(2 * (TRAINS_BY_2005 + later))


def test_lognormal_areas_match_direct_integration():
    area, required = (
        stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))
        for mean, cov in ((9000, 0.04), (5500, 0.08))
    )
    z, loss = np.linspace(-9, 9, 401), law_mm2(2040)
    fails = area.cdf(required.ppf(stats.norm.cdf(z.clip(-8, 8)))[:, None] + loss * (1 + 0.25 * z))
    expected = stats.norm.pdf(z) @ fails @ stats.norm.pdf(z) * (z[1] - z[0]) ** 2
    assert life(year=2040, corrosion=rust("lognormal"))["corrosion"]["pf"] == pytest.approx(expected, rel=1e-3)


def test_corroding_through_and_never_failing_are_results():
    gone = life(year=3000, corrosion=rust())
    assert (gone["years_left"]["corrosion"], "corroded through" in gone["warnings"][0]) == (0, True)
    assert life(cycles_per_train=0)["years_left"] == {"fatigue": None, "corrosion": None, "combined": None}


@pytest.mark.parametrize(("range_mpa", "cycles"), [(71, 2e6), (142, 2.5e5), (52.3132, 5e6), (28.74, 1e8), (28, np.inf)])
def test_the_en_1993_curve(range_mpa, cycles):
    assert fatigue.SnCurve(71).damage([range_mpa], [1]) == pytest.approx(1 / cycles, rel=2e-3, abs=0)


def test_a_spectrum_gives_the_jcss_lognormal_life():
    result = life(
        cycles_per_train=None, cycles_to_failure=None, cycles_cov=0, spectrum=[{"range_mpa": 71, "cycles": 0.5}]
    )
    damage, curve, miner = TRAINS_BY_2005 * 0.5 / 2e6, np.log(1 + 0.58**2), np.log(1.09)
    assert result["miner"]["damage"] == pytest.approx(damage)
    assert result["beta"] == pytest.approx((2 * np.sqrt(curve) - miner / 2 - np.log(damage)) / np.sqrt(curve + miner))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"traffic": [*TRAFFIC, {"from": 1990, "to": 2000, "trains_per_day": 5}]}, "traffic: the periods .* overlap"),
        ({"cycles_cov": -0.1}, "cycles_cov"),
        ({"cycles_to_failure": None}, "cycles_to_failure: is required"),
        ({"year": 1800}, "year: is before"),
    ],
)
def test_bad_requests_are_refused_by_field(changes, words):
    with pytest.raises(Refused, match=words):
        life(**changes)


def astm_count(signal):
    """ASTM E1049's three-point rule, step by step."""
    values = [b for a, b in pairwise([None, *signal]) if a != b]
    turns = [
        v for i, v in enumerate(values) if i in (0, len(values) - 1) or (v - values[i - 1]) * (values[i + 1] - v) < 0
    ]
    counts, stack = Counter(), []
    for point in turns:
        stack.append(point)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= (earlier := abs(stack[-2] - stack[-3])):
            counts[earlier] += 0.5 if len(stack) == 3 else 1
            del stack[slice(0, 1) if len(stack) == 3 else slice(-3, -1)]
    for a, b in pairwise(stack):
        counts[abs(a - b)] += 0.5
    return sorted(map(list, counts.items()))


@settings(max_examples=300)
@given(st.lists(st.integers(-6, 6), max_size=80))
def test_rainflow_agrees_with_the_standards_procedure(signal):
    assert calculate("rainflow", {"stress_mpa": signal})["cycles"] == astm_count(signal)


def test_rainflow_counts_a_long_decay_and_regrowth():
    signal = [abs(step) * (-1) ** step for step in range(-400, 500)]
    assert calculate("rainflow", {"stress_mpa": signal})["cycles"] == astm_count(signal)


def test_stored_members_are_in_series_ranked_and_made_annual(web):
    bridge = kelani({"corrosion": STORED_RUST | {"since": 2015}}, {"cycles": CYCLES})

    def pf(year):
        loss = law_mm2(year - 20)
        return 1 - stats.norm.cdf(fatigue_beta(year)) * stats.norm.cdf(corrosion_beta(loss, loss / 4))

    assert (standing(bridge).basis, standing(bridge).target_beta) == ("cumulative", pytest.approx(TARGET))
    assert beta_in(bridge, 2040) == pytest.approx(stats.norm.isf(pf(2040)), abs=1e-3)
    assert beta_in(bridge, 2040, "annual") == pytest.approx(
        stats.norm.isf((pf(2041) - pf(2040)) / (1 - pf(2040))), abs=1e-3
    )
    assert "<b>Set 2</b> governs" in web.get(tab(bridge, "safety")).text


def test_a_restriction_slows_fatigue_by_the_cube_and_a_repair_does_not_undo_it(db):
    change = what_if.WhatIf(restriction_year=2030, load_percent=50, repair_year=2030)
    result = what_if.calculate(kelani({"cycles": CYCLES}), change)
    assert result["beta"][result["years"].index(2046)] == pytest.approx(fatigue_beta(2032), abs=1e-3)


def test_a_measured_loss_updates_the_forecast_and_narrows_it(db):
    bridge, law = kelani({"corrosion": STORED_RUST}), law_mm2(2020)
    SectionLoss.objects.create(
        bridge=bridge, member=Member.objects.get(), date=date(2020, 6, 1), loss_mm2=800, error_mm2=60
    )
    precision = 1 / 0.25**2 + (law / 60) ** 2
    factor, later = (1 / 0.25**2 + law * 800 / 60**2) / precision, law_mm2(2040)
    assert beta_in(bridge, 2040) == pytest.approx(corrosion_beta(factor * later, later / np.sqrt(precision)), abs=1e-3)
    assert beta_in(bridge, 2019) == pytest.approx(corrosion_beta(law_mm2(2019), law_mm2(2019) / 4), abs=1e-3)


def test_a_loss_that_the_law_cannot_explain_still_counts(db):
    bridge = kelani({"corrosion": STORED_RUST | {"since": YEAR + 20}})
    SectionLoss.objects.create(
        bridge=bridge, member=Member.objects.get(), date=date(2020, 6, 1), loss_mm2=2000, error_mm2=60
    )
    assert beta_in(bridge, 2020) == pytest.approx(corrosion_beta(2000, 60), abs=0.01)
    assert beta_in(bridge, 2030) < beta_in(bridge, 2020) - 0.3


def test_a_member_that_has_corroded_through_is_never_safe_on_the_annual_basis(db):
    bridge = kelani({"corrosion": STORED_RUST | {"a_um": 0}})
    SectionLoss.objects.create(
        bridge=bridge, member=Member.objects.get(), date=date(2020, 6, 1), loss_mm2=9500, error_mm2=60
    )
    assert standing(bridge).assessment.series["annual"][-101:].max() < 1


def test_a_gap_in_the_traffic_history_is_named(db):
    bridge = kelani({"cycles": CYCLES})
    TrafficPeriod.objects.get(from_year=1930).delete()
    assert "no period for 1930 to 1950" in standing(bridge).reason


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,stress (MPa)\n0,0\n1,42\n2,0\n", {}),
        ("Gauge 7\nt;Strain [µε]\n0,0;0\n0,5;200,0\n1,0;0\n", {}),
        ("# no header\n0.0 1.0e-3\n0.1 1.2e-3\n0.2 1.0e-3\n", {}),
        ("stress_mpa,Timestamp,note\n0,100,a\n42,101,\n0,102,c\n", {}),
        ("10\n52\n10\n", {"unit": "MPa"}),
    ],
)
def test_a_stress_record_is_read_in_its_unit(db, tmp_path, text, options):
    assert import_text(tmp_path, text, "stress", options=options)["created"] == 1
    assert StressRecord.objects.get().spectrum == [[pytest.approx(42), 1]]
    assert import_text(tmp_path, text, "stress", options=options)["unchanged"] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,MPa\n0,0\n1,\n2,5\n3,0\n", 'line 3, "MPa": is empty, so the record has a gap'),
        ("time,MPa\n0,0\n1,9\n2,5\n7,0\n", "line 5: the time steps by 5"),
        ("MPa\n0\n9\n\n5\n0\n", "line 5: the row before is empty"),
        ("time,value\n0,0\n1,90\n2,0\n", "names no unit"),
        ("Stress (kN/mm2)\n0\n0.09\n0\n", "a unit that is not read"),
        ("MPa\n0\n0\n0\n", "no gauge's readings ever change"),
    ],
)
def test_a_gap_or_an_unknown_unit_is_refused(db, tmp_path, text, words):
    with pytest.raises(Refused, match=words):
        import_text(tmp_path, text, "stress")


def test_the_norwegian_strain_record_feeds_an_assessment(web, api, tmp_path):
    result = import_text(tmp_path, shared("strain/norway_rail.txt").read_bytes(), "stress", "rail.txt")
    assert [round(record["range_microstrain"]) for record in result["records"]] == [195, 159, 139]
    record, bridge = StressRecord.objects.first(), kelani({"stresses": {"record": "rail, gauge 1"}})
    before = standing(bridge).beta
    assert web.get(record.get_absolute_url()).context["models"][0].bridge == bridge
    assert api.patch(f"/api/v1/stress-records/{record.pk}/", {"trains": 2}).status_code == 200
    spread = np.sqrt(np.log(1 + 0.58**2) + np.log(1.09) + np.log(1.01))
    assert standing(bridge).beta - before == pytest.approx(np.log(2) / spread, abs=1e-3)
    assert "is used by" in api.delete(f"/api/v1/stress-records/{record.pk}/").data["detail"]


def test_an_unknown_stress_record_is_refused_by_field(api):
    parameters = {"members": [{"name": "Chord", "stresses": {"record": "gauge 9"}}]}
    model = {
        "bridge": Bridge.objects.create(identifier="B").pk,
        "kind": "members",
        "name": "M",
        "parameters": parameters,
    }
    assert api.post("/api/v1/failure-models/", model).data["parameters"][0].startswith("members.0.stresses.record:")
