"""Finding a table in a file: its sheet, and its header beneath whatever titles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from core.errors import Refused
from core.tables.columns import Column, fold, match_columns
from core.tables.problems import Problems
from core.tables.records import Glimpse, Reading, Table
from core.tables.rows import Row, sheets
from core.tables.source import Source
from core.units import FORCE_KN, LENGTH_M

HEADER_SEARCH_ROWS = 40
_UNITS = {*LENGTH_M, *FORCE_KN}
_OTHER_UNITS = {"deg", "degrees", "year", "years", "date", "months", "text", "no", "yyyymmdd"}


def read_table(
    source: Source, columns: Sequence[Column], problems: Problems, reading: Reading | None = None, subject: str = ""
) -> Table:
    """Find the header, on whichever sheet and beneath whatever titles, and match its headings to `columns`.

    A sheet whose name is the `subject`, such as "bridges", comes before one that has more of the columns.
    """
    reading = reading or Reading()
    names = [column.name for column in columns]
    if unknown := [name for name in reading.mapping if name not in names and not reading.glimpse]:
        raise Refused(f'"{unknown[0]}" is not a field of this import. The fields are {", ".join(names)}.')
    found_on = [
        _header(Table(source, problems, reading, sheet, 0, [], {}), rows, columns)
        for sheet, rows in enumerate(sheets(source))
    ]
    titles = source.titles or [""]
    wanted = [column.name for column in columns if column.required or reading.mapping.get(column.name)]

    def is_whole(table: Table | None) -> bool:
        return bool(table and len(table.matches) > 1 and table.matches.keys() >= set(wanted))

    def rank(table: Table) -> tuple[bool, bool, tuple[int, int]]:
        titled = bool(subject) and fold(titles[table.sheet]).removesuffix("s") == subject.removesuffix("s")
        return is_whole(table), titled and bool(table.matches), _fit(table)

    best = max((table for table, _ in found_on if table), key=rank, default=None)
    clash = next((clash for _, clash in found_on if clash), None)
    if best and reading.glimpse:
        raise Glimpse(best, columns)
    if clash and (best is None or len(best.matches) < 2):
        raise clash
    if best is None:
        raise Refused(f"{source.name}: the file has no rows.")
    if missing := [name for name in wanted if name not in best.matches]:
        asked = reading.mapping.get(missing[0])
        found = ", ".join(f'"{heading.strip()[:40]}"' for heading in best.headings[:40] if heading.strip())
        raise Refused(
            f"{source.name}, line {best.header_line}: "
            + (f'there is no column "{asked}". ' if asked else f"no column was recognised as {' or '.join(missing)}. ")
            + f"The headings are {found}. Name the right one, as in {missing[0]}=HEADING. Nothing was imported."
        )
    alike = [
        title
        for title, (table, fault) in zip(titles, found_on, strict=True)
        if table is not best and (fault or is_whole(table) or (table and table.matches.keys() == best.matches.keys()))
    ]
    note_other_sheets(source, problems, titles[best.sheet], alike)
    return best


def note_other_sheets(source: Source, problems: Problems, read: str, others: Sequence[str]) -> None:
    if names := ", ".join(f'"{name}"' for name in others):
        part = "layer" if source.gis else "sheet"
        problems.note(
            f'{source.name}: only the {part} "{read}" was read, and not {names}. To import another, name it (--sheet).'
        )


def _header(blank: Table, rows: Iterator[Row], columns: Sequence[Column]) -> tuple[Table | None, Refused | None]:
    """A sheet's likeliest header, and the fault of any row that would have been one."""
    best: Table | None = None
    clash: Refused | None = None
    start, reading = list(islice(rows, HEADER_SEARCH_ROWS + 1)), blank.reading
    for (line, cells), (next_line, beneath) in pairwise([*start, (0, [])]):
        if _is_units(beneath) and len(beneath) == len(cells):
            line, cells = next_line, [f"{h} ({u})" if fold(u) else h for h, u in zip(cells, beneath, strict=True)]
        try:
            matches = {match.column.name: match for match in match_columns(cells, columns, reading.mapping)}
        except Refused as error:
            if reading.glimpse and best is None:
                best = replace(blank, header_line=line, headings=cells)
            if not clash and not (best and best.matches):
                clash = Refused(f"{blank.source.name}, line {line}: {error}.")
            continue
        table = replace(blank, header_line=line, headings=cells, matches=matches)
        if best is None or _fit(table) > _fit(best):
            best = table
    return best, clash


def _is_units(cells: list[str]) -> bool:
    """Whether a row beneath a header only gives its columns' units."""
    units = [fold(cell) for cell in cells if fold(cell)]
    return any(unit in _UNITS for unit in units) and all(unit in _UNITS or unit in _OTHER_UNITS for unit in units)


def _fit(table: Table) -> tuple[int, int]:
    worded = sum(any(map(str.isalpha, heading)) for heading in table.headings)
    return len(table.matches), worded if table.matches or table.reading.glimpse else 0
