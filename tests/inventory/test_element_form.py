import time
from datetime import date

import pytest

from core.roles import Role
from inventory._elements.quantities import Quantities
from inventory.models import ElementInspection, Inspection, Work
from tests.support.data import rated_bridge
from tests.support.forms import Inputs, send

pytestmark = pytest.mark.django_db
EARLIER = date(2020, 5, 1)
HELD = [[12, None, 1000, 900, 100, 0, 0], [107, None, 200, 200, 0, 0, 0], [515, 107, 50.5, 50.2, 0.3, 0, 0]]
HELD += [[215, None, 40, 40, 0, 0, 0]]
TICK = {"elements.inspected": "on"}


def line(index, **typed):
    return {f"elements.{index}.{name}": value for name, value in typed.items()}


def stored():
    return list(ElementInspection.objects.values_list("date", "withdrawn", "elements"))


@pytest.fixture
def bridge():
    bridge = rated_bridge(when=EARLIER)
    ElementInspection.objects.create(bridge=bridge, date=EARLIER, elements=HELD)
    return bridge


@pytest.fixture
def inspector(signed_in):
    return signed_in(Role.INSPECTOR)


@pytest.fixture
def record(inspector, bridge):
    address = f"/bridges/{bridge.pk}/records/inspections/add/"
    return lambda changes: send(inspector, address, {"date": "2022-05-01", "deck": "6"} | changes)


def test_it_starts_from_the_last_inspection_and_cs1_is_the_rest(record, inspector):
    record(line(0, cs2="250", cs3="12,5") | TICK)
    new = ElementInspection.objects.last()
    assert (new.date, new.inspection.deck) == (date(2022, 5, 1), 6)
    assert new.elements == [[12, None, 1000, 737.5, 250, 12.5, 0], *HELD[1:]]
    assert "Reinforced concrete deck" in inspector.get(new.inspection.get_absolute_url()).text


def test_ratings_alone_do_not_make_old_elements_new(record):
    assert "the earlier ones keep their date" in record({}).text
    assert (Inspection.objects.count(), stored()) == (2, [(EARLIER, "", HELD)])


def test_elements_alone_do_not_make_old_ratings_new(record, bridge):
    record({"deck": ""} | TICK)
    bridge.refresh_from_db()
    assert (bridge.inspected_on, stored()[-1]) == (EARLIER, (date(2022, 5, 1), "", HELD))


def test_changes_are_neither_dropped_nor_recorded_without_the_tick(record):
    page = record(line(0, cs2="250")).text
    assert "tick the box" in page
    assert (Inputs(page).values["elements.0.cs2"], Inspection.objects.count()) == ("250", 1)


def test_elements_are_added_and_removed_without_javascript(record):
    own = line(4, own="9001", name="Drain", unit="EA", quantity="4", cs4="1")
    record(line(2, removed="on") | own | line(5, element="510", parent="12", quantity="900") | TICK)
    assert ElementInspection.objects.last().rows == [
        Quantities(*HELD[0]),
        Quantities(510, 12, 900, 900, 0, 0, 0),
        Quantities(*HELD[1]),
        Quantities(*HELD[3]),
        Quantities(9001, None, 4, 3, 0, 0, 1, "each", "Drain"),
    ]


@pytest.mark.parametrize(
    ("typed", "fault"),
    [
        (line(0, cs3="901"), "12 Reinforced concrete deck: The total is 1000, but CS2 to CS4 add up to 1001."),
        (line(0, cs3="-1"), "12 Reinforced concrete deck: CS3 must be a number of 0 or more"),
        (line(0, quantity="1,000"), "12 Reinforced concrete deck: The total must be a number"),
        (line(1, removed="on"), "515 Steel coating under 107: Its parent is 107, which is not an element"),
        (line(4, element="12", quantity="5"), "12 Reinforced concrete deck: The element is listed twice"),
        (line(4, own="x", quantity="5"), "Element x: The number must be a whole number"),
        (line(4, quantity="5"), "New element: The element needs either"),
        ({"date": "2020-05-01"}, "already has elements for this day"),
        ({"date": "", "deck": ""}, "This field is required"),
    ],
)
def test_a_fault_is_named_and_nothing_typed_is_lost(record, typed, fault):
    typed = typed | line(3, cs2="7") | TICK
    page = record(typed).text
    assert fault in page
    assert typed.items() <= Inputs(page).values.items()
    assert (Inspection.objects.count(), len(stored())) == (1, 1)


def test_elements_are_corrected_dated_and_withdrawn_with_their_inspection(record, inspector, bridge):
    record(TICK)
    address = f"/bridges/{bridge.pk}/records/inspections/{Inspection.objects.last().pk}/"
    assert send(inspector, address, {"date": "2022-06-01"} | line(3, cs3="4")).status_code == 200
    corrected = [*HELD[:3], [215, None, 40, 36, 0, 4, 0]]
    assert stored()[1:] == [(date(2022, 6, 1), "", corrected)]
    for reason in ("Wrong bridge", ""):
        send(inspector, address, {"withdrawn": reason})
        assert stored()[1:] == [(date(2022, 6, 1), reason, corrected)]


def test_imported_elements_are_seen_corrected_and_withdrawn_by_themselves(inspector, signed_in, bridge):
    address = f"/element-inspections/{ElementInspection.objects.get().pk}/"
    assert "96.7" in signed_in(Role.VIEWER).get(address).text  # 90 + 6.7
    send(inspector, f"/bridges/{bridge.pk}/records/inspections/{Inspection.objects.get().pk}/", {"date": "2020-05-02"})
    assert stored() == [(EARLIER, "", HELD)]
    send(inspector, f"{address}edit/", {"date": "2020-04-01"} | line(0, cs2="0"))
    send(inspector, f"{address}edit/", {"withdrawn": "A test"})
    assert stored() == [(date(2020, 4, 1), "A test", [[12, None, 1000, 1000, 0, 0, 0], *HELD[1:]])]
    assert inspector.post(f"{address}delete/").status_code == 403


def test_a_correction_does_not_overwrite_another_unawares(inspector, bridge):
    address = f"/element-inspections/{ElementInspection.objects.get().pk}/edit/"
    drawn = Inputs(inspector.get(address).text).values
    time.sleep(0.01)
    send(inspector, address, line(0, cs2="300"))
    assert inspector.post(address, drawn | line(1, cs2="5")).status_code == 409


def test_removing_a_whole_part_says_that_it_still_counts(record):
    assert "You removed element 215, but the earlier findings" in record(line(3, removed="on") | TICK).text


def test_a_replaced_structures_elements_are_not_carried_over(inspector, bridge):
    Work.objects.create(bridge=bridge, date=date(2021, 1, 1), name="New bridge", renew=True)
    page = inspector.get(f"/bridges/{bridge.pk}/records/inspections/add/").text
    assert "was replaced on 1 January 2021" in page
    assert "elements.0.held" not in page
