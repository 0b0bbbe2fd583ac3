"""A table with a row for each element of each inspection. InfoBridge's export is one."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from core.errors import Refused
from core.importing import Request
from core.tables import Problems, Source, Table, read_table
from core.tables.columns import fold, words
from inventory._elements import quantities
from inventory._elements.catalogue import CATALOGUE
from inventory._elements.quantities import STATES, Quantities
from inventory.readers._element_columns import COLUMNS
from inventory.readers._element_rows import ASK_DATE, File, Row, Unreadable, When, Whose, numbers_of, past
from inventory.readers._element_units import Units
from inventory.readers._matching import quoted

_WHOSE = ("bridge", "region", "date", "year")
_FIFTH_STATE = re.compile(r"(elem)?(qty|quantity|pct|percent)?(cs|(condition)?state)(percent)?0?5\D*")
_NOT_NEEDED = re.compile(r"healthindex|hi|owneragency|elementcategory|parentelementname|cspercent\d")
Cells = dict[str, Any]


def read(source: Source, file: File, request: Request, region: str | None, when: When | None) -> Iterator[Row]:
    """`region` and `when` serve rows that name none."""
    table = read_table(source, COLUMNS, request.problems, request.reading, "elements")
    _check_columns(table, when)
    file.headings = {name: match.heading for name, match in table.matches.items()}
    reader, known, seen = _Reader(table, file, Units(table, request), region, when), len(file.problems.bad), 0
    own: set[int] = set()
    for line, cells in table:
        seen += 1
        if (row := reader.row(line, cells)).is_bad:
            own.add(line)
        yield row
    yield from reader.unread({problem.line for problem in file.problems.bad[known:]} - own)
    if when and seen and not reader.used_stated:
        file.problems.note(f"{source.name}: its rows have dates of their own, so --date was not used.")


def _check_columns(table: Table, when: When | None) -> None:
    name, matches = table.source.name, table.matches
    if missing := [field for field in ("bridge", *STATES) if field not in matches]:
        raise Refused(
            f"{name}, line {table.header_line}: no column was recognised as {' or '.join(missing)}. The headings are "
            f"{quoted(table.headings)}. Name the right one, as in --map {missing[0]}=HEADING. Nothing was imported."
        )
    if not (when or "date" in matches or "year" in matches):
        raise Refused(f"{name}: no column was recognised as the date. Name one with --map date=HEADING. Or: {ASK_DATE}")
    used = {index for match in matches.values() for index in match.parts or [match.index]}
    unused = [" ".join(heading.split()) for index, heading in enumerate(table.headings) if index not in used]
    if fifth := next((heading for heading in unused if _FIFTH_STATE.fullmatch(fold(heading))), None):
        raise Refused(
            f'{name}: "{fifth}" is a fifth state, as the older CoRe elements had. Their states do not mean what '
            "today's four do, so convert the elements first. Nothing was imported."
        )
    if names := quoted(heading for heading in unused if not _NOT_NEEDED.fullmatch(fold(heading))):
        table.problems.note(f"{name}: these columns were not used: {names}.")


class _Reader:
    def __init__(self, table: Table, file: File, units: Units, region: str | None, when: When | None) -> None:
        self._table, self._file, self._units, self._region, self._stated = table, file, units, region, when
        days = table.filled(table.matches["date"].index) if "date" in table.matches else []
        self._dates_are_years = bool(days) and all(len(day) == 4 for day in days)
        self.used_stated = False

    def row(self, line: int, cells: Cells) -> Row:
        whose = None
        try:
            whose = self._whose(cells)
            key = numbers_of(_text(cells, "element"), _text(cells, "parent"))
            cs1, cs2, cs3, cs4 = (cells[state] or 0.0 for state in STATES)
            unit, name = _text(cells, "unit"), _text(cells, "element_name")
            found = self._units.of_quantity(Quantities(*key, cells["quantity"], cs1, cs2, cs3, cs4, unit, name))
        except Unreadable as error:
            self._file.reject(line, "year" if error.name == "date" and cells.get("year") else error.name, str(error))
            return Row(line, whose, None, is_bad=True)
        if name and not _is_named_alike(found.element, name):
            cause = f'element {found.element} is FHWA\'s "{found.kind.name}", which "{name}" does not look like'
            self._file.problems.doubt(
                self._file.name, line, self._table.heading("element_name"), cause, "taken as FHWA's"
            )
        # A fault is told in the file's own numbers.
        is_sound = not quantities.fault_of(found._replace(unit=""))
        looks_shared = not is_sound and math.isclose(sum(found.states), 100, abs_tol=2) and found.quantity != 100
        advice = ". If they are percentages, give --states percent" if looks_shared else ""
        return self._file.checked(
            line, whose, self._units.in_own_unit(found) if is_sound else found._replace(unit=""), advice
        )

    def unread(self, lines: set[int]) -> Iterator[Row]:
        """The rows that the table itself has refused, each with its inspection where that much can be read."""
        keys = {name: match for name, match in self._table.matches.items() if name in _WHOSE}
        for line, cells in replace(self._table, problems=Problems(), matches=keys) if lines else ():
            try:
                if line in lines:
                    yield Row(line, self._whose(cells), None, is_bad=True)
                    lines.remove(line)
            except Unreadable:
                continue
        yield from (Row(line, None, None, is_bad=True) for line in lines)

    def _whose(self, cells: Cells) -> Whose:
        if not (identifier := _text(cells, "bridge")):
            raise Unreadable("bridge", "is empty")
        region = _text(cells, "region") or self._region or ("" if "region" in cells else None)
        return Whose(identifier, region, self._when(cells.get("date"), cells.get("year")))

    def _when(self, day: date | None, year: int | None) -> When:
        """A stated day also serves the rows that give only its year."""
        own = When(day, self._dates_are_years) if day else When(date(year, 1, 1), year_only=True) if year else None
        if self._stated and (not own or (own.year_only and own.day.year == self._stated.day.year)):
            self.used_stated = True
            return self._stated
        if not own:
            raise Unreadable("date" if "date" in self._table.matches else "year", "is empty; give --date for such rows")
        past(own.day)
        return own


def _text(cells: Cells, name: str) -> str:
    """InfoBridge's single quotes are still there once another program has put its own around them."""
    text = cells.get(name) or ""
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == "'" else text


def _is_named_alike(element: int, name: str) -> bool:
    """An owner's own numbers may be FHWA's by chance."""
    return element not in CATALOGUE or any(stem in name.casefold() for stem in _stems(element))


@cache
def _stems(element: int) -> tuple[str, ...]:
    known = CATALOGUE[element]
    said = (word[:4].casefold() for word in words(known.name if not known.material else known.family))
    return (*(stem for stem in said if len(stem) > 2), *("beam",) * (known.part == "superstructure"))
