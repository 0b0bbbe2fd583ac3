"""Factors are from NIST Special Publication 811, appendix B."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core import _measures
from core._measures import typed, words
from core._measures.systems import CUSTOMARY


@pytest.fixture(autouse=True)
def _in_us_units():
    with _measures.using("us"):
        yield


@pytest.mark.parametrize(
    ("value", "unit", "name"),
    [
        (25.4, "µm", "mil"),
        (25.4, "mm", "in"),
        (0.3048, "m", "ft"),
        (1.609344, "km", "mi"),
        (645.16, "mm²", "in²"),
        (0.09290304, "m²", "ft²"),
        (0.02831685, "m³", "ft³"),
        (0.9071847, "t", "US tons"),
        (4.448222, "kN", "kip"),
        (1.355818, "kN·m", "kip·ft"),
        (16.01846 * 9.80665 / 1000, "kN/m³", "pcf"),
        (6.894757, "MPa", "ksi"),
        (0.006894757, "GPa", "ksi"),
        (1.609344, "km/h", "mph"),
        (980.665, "gal", "g"),
        (10.76391, "per m²", "per ft²"),
        (0.6213712, "per km", "per mile"),
        (1.102311, "per tonne", "per US ton"),
    ],
)
def test_one_of_each_unit(value, unit, name):
    assert (_measures.amount(value, unit), _measures.name(unit)) == (pytest.approx(1, rel=1e-6), name)
    with _measures.using("metric"):
        assert (_measures.amount(value, unit), _measures.name(unit)) == (value, unit)


def test_a_larger_unit_gets_more_decimals_and_other_units_are_left():
    assert [_measures.figure(100, "mm²", 0), _measures.figure(100, "m²", 0)] == ["0.155", "1,076"]
    assert [_measures.written(24, "months"), _measures.written(None, "m")] == ["24\u00a0months", "–"]


@pytest.mark.parametrize(
    ("metric", "us"),
    [
        ("It is 30 m from its link, and 1,200 m from A.", "It is 98.4 ft from its link, and 3,940 ft from A."),
        ("The cap of 70 t is used.", "The cap of 77.2 US tons is used."),
        ("plates of 16 to 75 mm", "plates of 0.63 to 2.95 in"),
        ("a loss of 12.9 mm² a year", "a loss of 0.02 in² a year"),
        ("which takes 41.7 mm or more", "which takes 1.65 in or more"),
        ("It must be at most 5000 m.", "It must be at most 16,400 ft."),
        ('"Girder 20 m" is 0 m away', '"Girder 20 m" is 0 ft away'),
        *((text, text) for text in ("5 members, 3 months and 2 times", "A90/1 m", "9.8 m/s²", "R * (1 - 0.003 * t)")),
    ],
)
def test_sentences(metric, us):
    assert _measures.told(metric).replace("\u00a0", " ") == us
    with _measures.using("metric"):
        assert _measures.told(metric) == metric


def test_a_sentence_about_a_file_keeps_the_files_figure():
    assert _measures.told("read as 100 km", beside=True) == "read as 100 km (62.1\u00a0mi)"


def test_stored_values_convert_by_their_label_or_name_and_a_users_text_never_does():
    assert words.stored("length (m)", [None, 30.48]) == ("length (ft)", None, "100")
    assert words.stored("parameters unit_costs painting_per_m2", [100]) == (
        "parameters unit_costs painting (per ft²)",
        "9.290304",
    )
    assert words.stored("corrosion a um", [254]) == ("corrosion a (mil)", "10")
    assert words.stored("attributes Clearance (m)", ["5", "6"]) == ("attributes Clearance (m)", "5", "6")


@given(st.floats(-1e30, 1e30), st.sampled_from(sorted(CUSTOMARY)))
def test_a_box_that_is_left_alone_gives_back_the_very_value(value, unit):
    posted = {"x": typed.shown(value, unit), "x__units": typed.companion(value)}
    assert float(typed.read(posted, "x", unit)) == value


@given(st.decimals("0.001", "99999.999", places=3), st.sampled_from(sorted(CUSTOMARY)))
def test_what_is_typed_is_shown_again_as_it_was_typed(number, unit):
    assert float(typed.shown(typed.read({"x": str(number), "x__units": "us"}, "x", unit), unit)) == float(number)
