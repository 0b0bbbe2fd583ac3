"""The elements' part of the inspection form. CS1 is never typed: it is what the other states leave of the total."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.core.exceptions import ValidationError
from django.template.loader import render_to_string

from inventory._elements import in_force, quantities
from inventory._elements.catalogue import CATALOGUE, Element
from inventory._elements.quantities import Key, Quantities
from inventory.models import Bridge, ElementInspection, Inspection

_TYPED = ("element", "own", "name", "unit", "parent", "quantity", "cs2", "cs3", "cs4")
_LABELS = {"element": "The element", "parent": "Its parent", "quantity": "The total", "unit": "The unit"}
_LABELS |= {"name": "The name", "own": "The number", "cs2": "CS2", "cs3": "CS3", "cs4": "CS4"}
# A comma is a decimal mark only where it cannot be one of thousands. static/elements.js reads the same.
_NUMBER = re.compile(r"[0-9]{1,10}(\.[0-9]{0,20}|,[0-9]{1,2})?|\.[0-9]{1,20}")
_WHOLE = re.compile(r"[0-9]{1,6}")
_SPARE_LINES = 3


@dataclass
class Line:
    """One element as it is typed. One that `is_held` was there when the form was drawn, and keeps its number."""

    index: int | str
    typed: dict[str, str] = field(default_factory=dict)
    is_held: bool = False
    removed: bool = False
    cs1: str = ""
    errors: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, index: int, row: Quantities) -> "Line":
        typed = {name: _text(getattr(row, name)) for name in ("element", "parent", "quantity", "cs2", "cs3", "cs4")}
        return cls(index, typed | {"name": row.name, "unit": row.unit}, is_held=True, cs1=_text(row.cs1))

    @property
    def kind(self) -> Element:
        number = int(text) if _WHOLE.fullmatch(text := self.typed.get("element", "")) else 0
        own = Element(number, self.typed.get("name") or f"Element {number}", self.typed.get("unit", ""))
        return CATALOGUE.get(number, own)

    @property
    def title(self) -> str:
        number = self.typed.get("element") or self.typed.get("own")
        if not number:
            return "New element"
        under = f" under {parent}" if (parent := self.typed.get("parent")) else ""
        name = self.kind.name if self.kind.number in CATALOGUE else self.typed.get("name")
        return (f"{number} {name}" if name else f"Element {number}") + under

    def refuse(self, name: str, cause: str) -> None:
        self.errors.setdefault(name, f"{_LABELS.get(name, name.upper())} {cause}.")

    def read(self) -> Quantities | None:
        typed = self.typed
        if bool(typed["element"]) == bool(typed["own"]):
            self.refuse("element", "needs either a choice from the catalogue or your own number")
        for name in ("element", "own", "parent"):
            if typed[name] and not _WHOLE.fullmatch(typed[name]):
                self.refuse(name, "must be a whole number of up to six digits")
        if not typed["quantity"]:
            self.refuse("quantity", "is needed")
        for name in ("quantity", "cs2", "cs3", "cs4"):
            if typed[name] and not _NUMBER.fullmatch(typed[name]):
                self.refuse(name, "must be a number of 0 or more, with no mark between thousands")
        if self.errors:
            return None
        total, *worse = (Decimal(typed[name].replace(",", ".") or 0) for name in ("quantity", "cs2", "cs3", "cs4"))
        rest = total - sum(worse)
        if rest < -total * Decimal("1e-10"):
            self.refuse("quantity", f"is {total:f}, but CS2 to CS4 add up to {sum(worse):f}")
            return None
        amounts = (float(each) for each in (total, max(rest, Decimal(0)), *worse))
        number, parent = int(typed["element"] or typed["own"]), int(typed["parent"] or 0) or None
        row = Quantities(number, parent, *amounts)  # type: ignore[arg-type]
        self.cs1 = _text(row.cs1)
        return row._replace(unit=typed["unit"], name=typed["name"])


class ElementsForm:
    """Corrects `record` if there is one. Otherwise it starts from what was in force on the day `until`.

    What is carried over in that way is recorded only if the inspector ticks the box that says it was inspected.
    """

    def __init__(
        self,
        bridge: Bridge,
        data: Mapping[str, Any] | None,
        record: ElementInspection | None = None,
        until: date | None = None,
    ) -> None:
        self.record = record or ElementInspection(bridge=bridge)
        history = None if record else in_force.histories([bridge.pk], until=until).get(bridge.pk)
        carried = history.in_force if history else []
        self.carried_from = sorted({each.date for each in carried})
        self.replaced_on = history and history.replaced_on
        self._start = record.rows if record else [each.row for each in carried]
        self.errors: list[str] = []
        self.is_ticked = data is not None and "elements.inspected" in data
        self._rows: list[Quantities] | None = None
        self.lines = [Line.of(index, row) for index, row in enumerate(self._start)]
        if data is not None and "elements.drawn" in data:
            self.lines = _posted(data)
            self._read()

    @property
    def has_findings(self) -> bool:
        """Whether the inspector has anything to record or correct, rightly entered or not."""
        return self._rows is not None or not self._is_sound()

    def is_valid(self, day: date | None = None, withdrawn: str = "") -> bool:
        """Give the `day` and `withdrawn` of the inspection whose form this is part of, if its own fields are sound."""
        if self._is_sound() and day and self._follows_inspection and (self._rows is not None or self.record.pk):
            trial = copy.copy(self.record)
            trial.inspection, trial.date, trial.withdrawn = None, day, withdrawn
            trial.rows = self._rows or self._start
            try:
                trial.clean()
            except ValidationError as error:
                self.errors += error.messages
        return self._is_sound()

    def store(self) -> bool:
        """Save the record if the inspector has recorded or changed its elements, and say whether that was so."""
        if self._rows is not None:
            self.record.rows = self._rows
            self.record.save()
        return self._rows is not None

    def store_with(self, inspection: Inspection) -> None:
        """Save both. Elements that are held go first, or their inspection would save them a second time."""
        if self._follows_inspection:
            self.record.date, self.record.withdrawn = inspection.date or self.record.date, inspection.withdrawn
        if self.record.pk:
            self.store()
            inspection.save()
        else:
            inspection.save()
            self.record.inspection = inspection
            self.store()

    @property
    def _follows_inspection(self) -> bool:
        """Elements that were imported for an inspection's day keep their own date, and are withdrawn by themselves."""
        return not self.record.pk or self.record.inspection_id is not None

    def not_removed(self) -> list[Key]:
        """After saving: the removed elements that still count, since what is left reads as a partial inspection."""
        if self._rows is None or not (removed := {row.key for row in self._start} - {row.key for row in self._rows}):
            return []
        history = in_force.histories([self.record.bridge_id], until=self.record.date).get(self.record.bridge_id)
        return [each.row.key for each in (history.in_force if history else ()) if each.row.key in removed]

    def _is_sound(self) -> bool:
        return not self.errors and not any(line.errors for line in self.lines)

    def _read(self) -> None:
        kept = [line for line in self.lines if not line.removed]
        rows = [row for line in kept if (row := line.read())]
        if len(rows) == len(kept):
            for place, name, cause in quantities.faults(rows, self.record.excused()):
                kept[place].refuse(name, cause)
        if len(kept) > quantities.MOST_ELEMENTS:
            self.errors.append(f"An inspection holds at most {quantities.MOST_ELEMENTS} elements.")
        if not self._is_sound():
            return
        is_changed = _as_typed(rows) != _as_typed(self._start)
        if self._start and not rows:
            self.errors.append("Keep at least one element. To take back a whole record of elements, withdraw it.")
        elif self.carried_from and is_changed and not self.is_ticked:
            self.errors.append(
                "You have changed the elements. To record them, tick the box that says you inspected them all."
            )
        elif rows and (is_changed or self.is_ticked):
            self._rows = rows

    def __html__(self) -> str:
        count = len(self.lines)
        context = {
            "form": self,
            "is_apart": not self._follows_inspection,
            "faulty": [line for line in self.lines if line.errors],
            "spare": [Line(count + extra) for extra in range(_SPARE_LINES)],
            "blank": Line("__row__"),
            "catalogue": [(part, list(kinds)) for part, kinds in groupby(CATALOGUE.values(), lambda kind: kind.part)],
        }
        return render_to_string("inventory/elements_form.html", context)

    __str__ = __html__


def _posted(data: Mapping[str, Any]) -> list[Line]:
    """The lines that were sent, numbered afresh. A new one that is empty or removed is dropped."""
    lines: list[Line] = []
    for index in sorted({int(found[1]) for name in data if (found := re.match(r"elements\.([0-9]{1,6})\.", name))}):
        typed = {name: str(data.get(f"elements.{index}.{name}", "")).strip() for name in _TYPED}
        is_held, removed = (f"elements.{index}.{name}" in data for name in ("held", "removed"))
        if is_held or (any(typed.values()) and not removed):
            lines.append(Line(len(lines), typed, is_held, removed))
    return lines


def _as_typed(rows: list[Quantities]) -> list[list[Any]]:
    """Without CS1, in which a subtraction can differ from the stored figure by rounding."""
    return quantities.packed(row._replace(cs1=0) for row in rows)


def _text(value: float | None) -> str:
    return "" if value is None else f"{Decimal(repr(value)).normalize():f}"
