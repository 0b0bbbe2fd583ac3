"""What every reader of elements gives: a row for each element, with the inspection that it belongs to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from django.utils import timezone

from core.errors import Refused
from core.fields import EARLIEST_RECORD
from core.importing import Request
from core.tables import Problems, values
from inventory._elements import quantities
from inventory._elements.quantities import Quantities
from inventory.readers.entries import DATE

ASK_DATE = "Give the day or the year of the inspections with --date. Nothing was imported."
_NO_DATE = (date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1))  # a spreadsheet's zero, and a database's
_NUMBERED = re.compile(r"([0-9]{1,9})(?:[.,]0+)?(?:\s*[-–:]?\s*\(?[^\W\d_]{2}.*)?")


class When(NamedTuple):
    """Where only the year is known, `day` is its 1 January."""

    day: date
    year_only: bool = False


class Whose(NamedTuple):
    """An inspection as a file names it. Only an SNBI file may leave it undated."""

    identifier: str
    region: str | None
    when: When | None


class Row(NamedTuple):
    """A bad row has been reported. It holds what could be read, which tells whose inspection is now incomplete."""

    line: int
    whose: Whose | None
    found: Quantities | None
    is_bad: bool = False


class Unreadable(ValueError):
    def __init__(self, name: str, cause: object) -> None:
        super().__init__(str(cause))
        self.name = name


@dataclass
class File:
    """`headings` are its own names for our fields. In XML and JSON, several elements may share a line."""

    name: str
    problems: Problems
    headings: Mapping[str, str] = field(default_factory=dict)
    allows_orphans: bool = False

    def reject(self, line: int, name: str, cause: str) -> None:
        self.problems.reject(self.name, line, self.headings.get(name, name), cause, is_another_row=True)

    def checked(self, line: int, whose: Whose, found: Quantities, advice: str = "") -> Row:
        if fault := quantities.fault_of(found):
            self.reject(line, fault[0], f"{subject(whose, found)}: {fault[0]} {fault[1]}{advice}")
        return Row(line, whose, found, is_bad=bool(fault))

    def parsed(self, line: int, whose: Whose, texts: Mapping[str, str]) -> Row:
        """One of FHWA's records, whose `texts` are under its own names."""
        try:
            element, parent = numbers_of(*(texts.get(self.headings[name], "") for name in ("element", "parent")))
            amounts = [_amount(name, texts.get(self.headings[name], "")) for name in ("quantity", *quantities.STATES)]
        except Unreadable as error:
            self.reject(line, error.name, f'an element of "{whose.identifier}": {error.name} {error}')
            return Row(line, whose, None, is_bad=True)
        return self.checked(line, whose, Quantities(element, parent, *amounts))  # type: ignore[arg-type]


def subject(whose: Whose, found: Quantities) -> str:
    return f'{quantities.named(found.key)} of "{whose.identifier}"'


def numbers_of(element: str, parent: str) -> tuple[int, int | None]:
    """An element's number and its parent's, with or without their names. A parent of 0 is none."""
    if not element:
        raise Unreadable("element", "is empty")
    return _number("element", element), None if parent.casefold() in values.EMPTY else _number("parent", parent) or None


def _number(name: str, text: str) -> int:
    if not (found := _NUMBERED.fullmatch(text)):
        raise Unreadable(name, f'"{text[:60]}" is not an element\'s number')
    return int(found[1])


def _amount(name: str, text: str) -> float:
    """A state that is left out is 0, which the total then has to bear out."""
    if not text and name == "quantity":
        raise Unreadable(name, "is empty")
    try:
        return float(text) if text.isascii() and text.isdigit() else values.to_number(text or "0", ".")
    except ValueError as error:
        raise Unreadable(name, error) from None


def past(day: date) -> date:
    if day > timezone.localdate():
        raise Unreadable("date", f"{day} is in the future")
    if day.year < EARLIEST_RECORD or day in _NO_DATE:
        raise Unreadable("date", f"{day} is too long ago")
    return day


def stated(request: Request) -> When | None:
    """The day or the year that the user has given."""
    if not (day := request.day(DATE)):
        return None
    try:
        return When(past(day), year_only=len(request.options[DATE].strip()) == 4)
    except Unreadable as error:
        raise Refused(f"{DATE}: {error}.") from None
