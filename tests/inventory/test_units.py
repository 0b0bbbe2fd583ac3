"""No unit is guessed in silence."""

import pytest

from core.errors import Refused
from inventory.models import LoadRating, Span
from tests.support.data import held, import_text, table, warned

pytestmark = pytest.mark.django_db
NBI = "STATE_CODE_001,STRUCTURE_NUMBER_008,OPR_RATING_METH_063,"
NBI += "OPERATING_RATING_064,INV_RATING_METH_065,INVENTORY_RATING_066"


def factors(name="operating_factor"):
    return pytest.approx(list(LoadRating.objects.values_list(name, flat=True)))


def test_item_64_in_an_owners_table_is_tonnes(tmp_path):
    text = table("id,OPERATING_RATING_064", ["A", 8.1], ["B", 48.6])
    assert warned(import_text(tmp_path, text, mapping={"operating_factor": "OPERATING_RATING_064"}), "read as tonnes")
    assert factors() == [0.25, 1.5]


@pytest.mark.parametrize("kind", ["bridges", "ratings"])
@pytest.mark.parametrize(
    ("unit", "expected"), [("tonnes", 36 / 32.4), ("us-tons", 36 * 0.90718474 / 32.4), ("factor", 36)]
)
def test_factors_that_look_like_tonnes_are_asked_about(tmp_path, kind, unit, expected):
    import_text(tmp_path, "id\nA\n")
    text = table("id,inspected on,operating_factor", ["A", "2020-01-01", 36])
    with pytest.raises(Refused, match=r"look like tonnes.*--rating-unit"):
        import_text(tmp_path, text, kind)
    import_text(tmp_path, text, kind, options={"rating_unit": unit})
    assert factors() == [expected]


def test_a_guessed_rating_with_no_unit_is_not_read_but_one_with_a_unit_is(tmp_path):
    assert warned(import_text(tmp_path, table("id,Operating rating", ["A", 40])), "not read", "--rating-unit")
    assert not LoadRating.objects.exists()
    import_text(tmp_path, table("id,Operating rating (US tons)", ["A", 40]))
    assert factors() == [40 * 0.90718474 / 32.4]


def test_a_ceiling_does_not_turn_factors_into_tonnes_and_each_state_and_item_has_its_own_unit(tmp_path):
    rows = [
        [24, "A", 8, 1.5, 8, 1.1],
        [24, "B", 8, 99.9, 8, 99.9],
        [24, "C", 8, 1.3, 1, 16.2],
        [10, "D", 8, 8.1, 8, 3.24],
    ]
    import_text(tmp_path, table(NBI, *rows))
    assert factors() == [1.5, 99.9 / 32.4, 1.3, 0.25]
    assert factors("inventory_factor") == [1.1, 99.9 / 32.4, 0.5, 0.1]


def test_lengths_with_no_unit_say_what_was_assumed_and_take_an_option(tmp_path):
    text = table("id,Length,Width,Detour length", ["A", 100, 30, 10])
    assert warned(import_text(tmp_path, text), "Read as metres", "look like feet", "--length-unit ft")
    assert held("length_m") == [100]
    assert not warned(import_text(tmp_path, text, options={"length_unit": "ft"}), "Read as metres")
    assert held("length_m", "deck_width_m", "detour_km") == [pytest.approx((30.48, 9.144, 16.09344))]
    import_text(
        tmp_path, table("id,number,span,ring thickness", ["A", 1, 50, 2]), "spans", options={"length_unit": "ft"}
    )
    assert Span.objects.values_list("length_m", "ring_m").get() == pytest.approx((15.24, 0.6096))


@pytest.mark.parametrize(
    ("headings", "cells", "length", "area"),
    [
        ("Length,Width", lambda n: [100 * n, 30], 30.48, 30.48 * 9.144),
        ("Length,WIDTH_FT", lambda n: [100 * n, 15], 30.48, 30.48 * 4.572),
        ("Length,Deck area", lambda n: [20 * n, 200 * n], 20, 200),
        ("Length,Deck area", lambda n: [100 * n, 3000 * n], 30.48, 278.709),
        ("Length,Deck area", lambda n: [20 * n, 2000 * n], 20, 185.806),
        ("Structur_2,deckArea", lambda n: [20 * n, 2000 * n], 20, 185.806),
    ],
)
def test_a_whole_column_shows_its_unit(tmp_path, headings, cells, length, area):
    result = import_text(tmp_path, table(f"id,{headings}", *([f"B{n:02}", *cells(n)] for n in range(1, 13))))
    assert held("length_m", "deck_area_m2")[0] == pytest.approx((length, area), abs=0.01)
    assert warned(result, "no unit is named")


def test_fractions_of_trucks_and_intervals_in_years(tmp_path):
    result = import_text(tmp_path, table("id,trucks,inspection interval", ["A", 0.08, 2], ["B", 0.2, 6], ["C", 0.5, 1]))
    assert held("truck_percent", "inspection_months") == [(8, 24), (20, 72), (50, 12)]
    assert len(result["warnings"]) == 2
