"""One element's quantities in the four states, and the rules that an inspection's elements keep."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from inventory._elements.catalogue import CATALOGUE, Element, unit_of

STATES = ("cs1", "cs2", "cs3", "cs4")
STATE_WORDS = ("good", "fair", "poor", "severe")
HEALTH_WEIGHTS = (1.0, 0.67, 0.33, 0.0)
"""These reproduce the health index in FHWA's InfoBridge, which exact thirds do not."""
GREATEST_NUMBER = 999_999
GREATEST_QUANTITY = 1e9
MOST_ELEMENTS = 500
LONGEST = {"unit": 20, "name": 100}
Key = tuple[int, int | None]
"""An element's number and its parent's."""


class Quantities(NamedTuple):
    """In the element's own unit. `unit` and `name` are kept only for an owner's own element: see `kind`."""

    element: int
    parent: int | None
    quantity: float
    cs1: float
    cs2: float
    cs3: float
    cs4: float
    unit: str = ""
    name: str = ""

    @property
    def key(self) -> Key:
        return self.element, self.parent

    @property
    def states(self) -> tuple[float, float, float, float]:
        return self.cs1, self.cs2, self.cs3, self.cs4

    @property
    def health_index(self) -> float:
        """100 (CS1 + 0.67 CS2 + 0.33 CS3) / total."""
        return 100 * sum(map(math.prod, zip(HEALTH_WEIGHTS, self.states, strict=True))) / self.quantity

    @property
    def kind(self) -> Element:
        """The catalogue's entry, or what the owner has said of its own element."""
        return CATALOGUE.get(self.element) or Element(self.element, self.name or f"Element {self.element}", self.unit)


class Fault(NamedTuple):
    """`place` counts the rows from 0, and `cause` follows the field's name."""

    place: int
    field: str
    cause: str


def named(key: Key) -> str:
    return f"element {key[0]}" + (f" under {key[1]}" if key[1] else "")


def fault_of(row: Quantities) -> tuple[str, str] | None:
    """The field that is wrong in one row, and why."""
    for field, number in (("element", row.element), ("parent", 1 if row.parent is None else row.parent)):
        if type(number) is not int or not 1 <= number <= GREATEST_NUMBER:
            return field, f"must be a whole number from 1 to {GREATEST_NUMBER:,}"
    if row.parent == row.element:
        return "parent", "is the element itself. Leave it empty"
    for field, value in zip(("quantity", *STATES), (row.quantity, *row.states), strict=True):
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= GREATEST_QUANTITY:
            return field, f"must be a number from 0 to {GREATEST_QUANTITY:,.0f}"
    if not math.isclose(total := sum(row.states), row.quantity, rel_tol=1e-9):
        return "quantity", f"is {row.quantity:.12g}, but the four states add up to {total:.12g}"
    if not row.quantity:
        return "quantity", "is 0. Leave out an element that the bridge does not have"
    for field, text in (("unit", row.unit), ("name", row.name)):
        if not isinstance(text, str) or len(text) > LONGEST[field] or "\0" in text:
            return field, f"must be text of at most {LONGEST[field]} characters"
    if row.unit and (known := CATALOGUE.get(row.element)) and unit_of(row.unit) != known.unit:
        return "unit", f'is "{row.unit}", but this element\'s unit is {known.unit}'
    return None


def faults(rows: Sequence[Quantities], excused: Collection[Key] = ()) -> list[Fault]:
    """All that is wrong with one inspection's rows. Those `excused` may lack their parent."""
    found, seen = [], set[Key]()
    for place, row in enumerate(rows):
        if fault := fault_of(row):
            found.append(Fault(place, *fault))
        elif row.key in seen:
            found.append(Fault(place, "element", "is listed twice. Add the two together"))
        elif is_orphan(row, rows) and row.key not in excused:
            found.append(Fault(place, "parent", f"is {row.parent}, which is not an element of this inspection"))
        else:
            seen.add(row.key)
    return found


def is_orphan(row: Quantities, rows: Iterable[Quantities]) -> bool:
    return row.parent is not None and all(other.element != row.parent for other in rows)


def unpacked(stored: Iterable[Sequence[Any] | Mapping[str, Any]]) -> list[Quantities]:
    return [Quantities(**row) if isinstance(row, Mapping) else Quantities(*row) for row in stored]


def packed(rows: Iterable[Quantities]) -> list[list[Any]]:
    """Sound rows as they are stored: short lists, each element followed by those under it. Equal rows pack alike."""
    stored = []
    for row in sorted(rows, key=lambda row: (row.parent or row.element, row.parent is not None, row.element)):
        numbers = [int(value) if value == int(value) else value for value in (row.quantity, *row.states)]
        words = [unit_of(row.unit), row.name.strip()] if row.element not in CATALOGUE else []
        stored.append([*row.key, *numbers, *(words if any(words) else ())])
    return stored
