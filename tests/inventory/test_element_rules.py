"""FHWA's catalogue, the rules for quantities, and what is in force after inspections of a part of a bridge."""

from datetime import date

import pytest

from inventory._elements import in_force, quantities
from inventory._elements.catalogue import CATALOGUE, unit_of
from inventory._elements.quantities import Quantities
from inventory.models import Bridge, ElementInspection, Work

MATERIALS = ("steel", "prestressed", "concrete", "timber", "masonry", "other")
NUMBERS = """
deck|ft²|28 29 30|13|12|31||60
slab|ft²|||38|54||65
top flange|ft²||15|16|||
box girder|ft|102|104|105|||106
girder|ft|107|109|110|111||112
stringer|ft|113|115|116|117||118
truss|ft|120|||135||136
arch|ft|141|143|144|146|145|142
main cable|ft|147|||||
secondary cable|each|148|||||149
floor beam|ft|152|154|155|156||157
pin or hanger|each|161|||||
gusset plate|each|162|||||
column|each|202|204|205|206||203
trestle|ft|207|||208||
pier wall|ft|||210|212|213|211
abutment|ft|219||215|216|217|218
footing|ft|||220|||
pile|each|225|226|227|228||229
pier cap|ft|231|233|234|235||236
culvert|ft|240|245|241|242|244|243
rail|ft|330||331|332|334|333
"""


def good(element, parent=None):
    return Quantities(element, parent, 10, 10, 0, 0, 0)


def severe(element):
    return Quantities(element, None, 10, 9, 0, 0, 1)


def test_the_catalogue_has_fhwas_numbers_units_and_materials():
    expected = {
        int(number): (family, unit, material)
        for family, unit, *cells in (line.split("|") for line in NUMBERS.strip().splitlines())
        for material, cell in zip(MATERIALS, cells, strict=True)
        for number in cell.split()
    }
    expected |= dict.fromkeys(range(300, 307), ("joint", "ft", ""))
    expected |= dict.fromkeys(range(310, 317), ("bearing", "each", ""))
    coats = {510: "wearing surface", 515: "steel coating", 521: "concrete coating"}
    expected |= {number: (name, "ft²", "") for number, name in coats.items()}
    assert {n: (each.family, each.unit, each.material) for n, each in CATALOGUE.items()} == expected


def test_only_what_bears_load_is_severe():
    numbers = (12, 107, 228, 241, 311, 300, 331, 515, 900)
    assert [number for number in numbers if in_force.is_severe(severe(number))] == [12, 107, 228, 241, 311]
    assert not in_force.is_severe(Quantities(12, None, 10, 0, 0, 10, 0))


def test_spellings_of_units():
    assert list(map(unit_of, ("SF", "sq. ft.", "LF", "EA", "sq m", " tonnes "))) == [
        *("ft²", "ft²", "ft", "each", "m²", "tonnes")
    ]


def test_health_index():
    assert Quantities(12, None, 200, 100, 50, 30, 20).health_index == pytest.approx((100 + 33.5 + 9.9) / 2)


@pytest.mark.parametrize(
    ("row", "field"),
    [
        ((0, None, 1, 1, 0, 0, 0), "element"),
        ((True, None, 1, 1, 0, 0, 0), "element"),
        ((12, 12, 1, 1, 0, 0, 0), "parent"),
        ((12, None, 10, 9, 0, 0, 0), "quantity"),
        ((12, None, 0, 0, 0, 0, 0), "quantity"),
        ((12, None, 1, 2, -1, 0, 0), "cs2"),
        ((12, None, 1, 1, 0, float("nan"), 0), "cs3"),
        ((12, None, 1, 1, 0, 0, "0"), "cs4"),
        ((12, None, 1, 1, 0, 0, 0, "m2"), "unit"),
    ],
)
def test_faults_of_a_row(row, field):
    assert quantities.fault_of(Quantities(*row))[0] == field


def test_faults_of_an_inspection():
    rows = [good(107), good(515, 107), good(515, 330), good(107), Quantities(12, None, 0.3, 0.1, 0.2, 0, 0)]
    assert [fault[:2] for fault in quantities.faults(rows)] == [(2, "parent"), (3, "element")]
    assert [fault.place for fault in quantities.faults(rows, excused={(515, 330)})] == [3]


def test_packing_puts_children_under_parents_and_keeps_only_an_owners_words():
    rows = [Quantities(900, None, 2.0, 1.5, 0.5, 0, 0, "EA", "Sign"), good(510, 12), good(12)._replace(name="Deck")]
    assert quantities.packed(rows) == [
        [12, None, 10, 10, 0, 0, 0],
        [510, 12, 10, 10, 0, 0, 0],
        [900, None, 2, 1.5, 0.5, 0, 0, "each", "Sign"],
    ]


@pytest.fixture
def inspect(db):
    bridge = Bridge.objects.create(identifier="B1")

    def add(year, *rows, **fields):
        ElementInspection.objects.create(bridge=bridge, date=date(year, 6, 1), elements=list(map(list, rows)), **fields)
        return [(day.year, row.element) for day, row in in_force.histories([bridge.pk])[bridge.pk].in_force]

    add.bridge = bridge
    return add


def test_an_inspection_of_decks_replaces_only_decks_and_a_whole_one_replaces_all(inspect):
    inspect(2015, good(12), good(510, 12), good(107), severe(228))
    assert inspect(2018, good(16)) == [(2018, 16), (2015, 107), (2015, 228)]
    assert inspect(2019, good(228), withdrawn="Wrong bridge") == [(2018, 16), (2015, 107), (2015, 228)]
    assert inspect(2020, good(38), good(215)) == [(2020, 38), (2020, 215)]


def test_a_replacement_ends_what_was_in_force(inspect):
    Work.objects.create(bridge=inspect.bridge, date=date(2017, 1, 1), name="Replaced", renew=True)
    assert inspect(2015, good(12), good(107), severe(228)) == []
    then = in_force.histories([inspect.bridge.pk], until=date(2016, 1, 1))[inspect.bridge.pk]
    assert len(then.in_force) == 3
    assert inspect(2018, good(12)) == [(2018, 12)]
