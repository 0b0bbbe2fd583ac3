"""For tables whose readers find their own header: which sheet, the preview, and the user's choice of columns."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

from core.errors import Refused
from core.importing import Request
from core.tables import Column, Problems, Reading, Source
from core.tables.columns import fold
from core.tables.header import note_other_sheets
from core.tables.records import Glimpse
from core.tables.rows import Exact, Row, sheets

T = TypeVar("T")


class NoSuchColumn(Refused):
    """The user has named a column that this file lacks."""


class Preview(Glimpse):
    """`matched` gives each field that has been recognised or named its column, counted from 0."""

    def __init__(
        self,
        header_line: int,
        headings: Sequence[str],
        rows: Iterable[Row],
        columns: Sequence[Column],
        matched: Mapping[str, int | None],
    ) -> None:
        Exception.__init__(self)
        self.headings, self.header_line, self.columns = labels(headings), header_line, columns
        self.matched = {name: self.headings[index] for name, index in matched.items() if index is not None}
        self.rows = [cells for _, cells in islice(rows, 200)]


def sheet_of_numbers(source: Source, problems: Problems) -> list[Row]:
    """A workbook's first sheet that is a table of numbers, unless one is called the mean or the total."""
    books = [list(rows) for rows in sheets(source)]

    def numbered(rows: list[Row]) -> int:
        return sum(any(isinstance(cell, Exact) or cell[-1:].isdigit() for cell in cells) for _, cells in rows[:200])

    counts = dict(zip(source.titles, map(numbered, books), strict=True))
    tables = [title for title, count in counts.items() if count > 1 and 2 * count >= min(max(counts.values()), 6)]
    tables = tables or [title for title, count in counts.items() if count]
    if not tables:
        return []
    taken = next((title for title in tables if fold(title) in ("mean", "total")), tables[0])
    note_other_sheets(source, problems, taken, [title for title in tables if title != taken])
    return books[source.titles.index(taken)]


def labels(headings: Sequence[str]) -> list[str]:
    """Headings by which every column can be told from the others."""
    tidy = [" ".join(heading.split()) for heading in headings]
    uses = Counter(tidy)
    return [
        f"column {number}" if not heading else f"{heading} (column {number})" if uses[heading] > 1 else heading
        for number, heading in enumerate(tidy, 1)
    ]


def mapped_column(source: Source, headings: Sequence[str], reading: Reading, name: str) -> int | None:
    """The column that the user has named for a field, by its heading or its number."""
    if not (wanted := " ".join(reading.mapping.get(name, "").split())):
        return None
    if wanted in (names := labels(headings)):
        return names.index(wanted)
    alike = [index for index, heading in enumerate(headings) if fold(heading) == fold(wanted) != ""]
    if not alike and wanted.isdecimal() and 1 <= int(wanted[:6]) <= len(headings):
        return int(wanted[:6]) - 1
    # A heading may be named without the unit that follows it.
    alike = alike or [
        index for index, heading in enumerate(names) if heading.casefold().startswith(f"{wanted.casefold()} ")
    ]
    if len(alike) == 1 or reading.glimpse:
        return alike[0] if len(alike) == 1 else None
    fault = f'several columns are called "{wanted}"' if alike else f'there is no column "{wanted}"'
    raise NoSuchColumn(
        f"{source.name}: {fault}. The headings are {quoted(names)}. Name one of them, or give its number, as in "
        f"--map {name}=2. Nothing was imported."
    )


def quoted(headings: Iterable[str]) -> str:
    return ", ".join(f'"{heading[:40]}"' for heading in islice(filter(None, headings), 20))


@dataclass
class SharedMatch:
    """One match for several files. A file with other headings is read by its own, if any file has the named ones."""

    request: Request
    _fitted: bool = False
    _misfit: NoSuchColumn | None = None

    def read(self, source: Source, reader: Callable[[Source, Reading], T]) -> T:
        reading = self.request.reading
        try:
            found = reader(source, reading)
        except NoSuchColumn as misfit:
            if len(self.request.sources) == 1:
                raise
            self._misfit = self._misfit or misfit
            return reader(source, replace(reading, mapping={}))
        self._fitted = True
        return found

    def finish(self) -> None:
        if self._misfit and not self._fitted:
            raise self._misfit
        if self._misfit:
            first = str(self._misfit).partition(". The headings")[0]
            self.request.problems.note(f"{first}. Files that lack the named columns were read by their own headings.")
