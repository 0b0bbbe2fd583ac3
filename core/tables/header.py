"""Finding a table in a file: its sheet, and its header beneath whatever titles."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, pairwise

from core.errors import Refused
from core.tables import _guessing
from core.tables.columns import Column, fold, match_columns
from core.tables.problems import Problems
from core.tables.records import Glimpse, Reading, Table
from core.tables.rows import Row, is_json, sheets
from core.tables.source import Source
from core.units import FORCE_KN, LENGTH_M

HEADER_SEARCH_ROWS = 40
_UNITS = {*LENGTH_M, *FORCE_KN}
_NO_HEADING = re.compile(r"(?!(19|20)\d\d$)-?\d[\d.,]*")
_NO_KEY = re.compile(r"objectid\d*|[fo]id|x|y")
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
    if clash and (best is None or (len(best.matches) < 2 and not reading.glimpse)):
        raise clash
    if best is None:
        raise Refused(f"{source.name}: the file has no rows.")
    if any(column.fits for column in columns) and (best.matches or not clash):
        _guessing.settle(best, columns)
    for name, match in list(best.matches.items()):
        if match.doubt:
            problems.note(f"{source.name}, {match.doubt}. The column was not read as {name}.")
            del best.matches[name]
    if reading.glimpse:
        raise Glimpse(best, columns)
    if missing := [name for name in wanted if name not in best.matches]:
        asked = reading.mapping.get(missing[0])
        found = ", ".join(f'"{heading.strip()[:40]}"' for heading in best.headings[:40] if heading.strip())
        raise Refused(
            f"{source.name}, line {best.header_line}: "
            + (f'there is no column "{asked}". ' if asked else f"no column was recognised as {' or '.join(missing)}. ")
            + f"The headings are {found}. Name the right one, as in "
            f"--map {missing[0]}={_advice(best, columns, missing[0])}. Nothing was imported."
        )
    alike = [
        title
        for title, (table, fault) in zip(titles, found_on, strict=True)
        if table is not best and (fault or is_whole(table) or (table and table.matches.keys() == best.matches.keys()))
    ]
    note_other_sheets(source, problems, titles[best.sheet], alike)
    return best


def _advice(table: Table, columns: Sequence[Column], name: str) -> str:
    """For a key, the first column that tells the rows apart, or else the first two that do so together."""
    if not next(column for column in columns if column.name == name).key or len(rows := table.first_rows) < 2:
        return "HEADING"
    named = [
        i for i, heading in enumerate(table.headings[:12]) if heading.strip() and not _NO_KEY.fullmatch(fold(heading))
    ]
    named = [i for i in named if len(table.filled(i)) == len(rows) and not re.fullmatch(r"-?\d+\.\d+", rows[0][i])]
    for places in (
        *combinations(named[:1], 1),
        *combinations(named[:2], 2),
        *combinations(named, 1),
        *combinations(named, 2),
    ):
        if len({tuple(cells[i] for i in places) for cells in rows}) == len(rows):
            parts = "+".join(" ".join(table.headings[i].split()) for i in places)
            return f'"{parts}", which is different in every row' + " looked at" * (len(rows) == table.LOOKED_AT)
    return "HEADING, or A+B for a key of two columns"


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
    is_typed = blank.source.gis or is_json(blank.source)
    start, reading = list(islice(rows, 1 if is_typed else HEADER_SEARCH_ROWS + 1)), blank.reading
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
        suggested = len(
            {index for _, _, index, _ in _guessing.offers(cells, columns)} | {m.index for m in matches.values()}
        )
        table = replace(blank, header_line=line, headings=cells, matches=matches, guessed={}, _suggested=suggested)
        if best is None or _fit(table) > _fit(best):
            best = table
    return best, clash


def _is_units(cells: list[str]) -> bool:
    """Whether a row beneath a header only gives its columns' units."""
    units = [fold(cell) for cell in cells if fold(cell)]
    return any(unit in _UNITS for unit in units) and all(unit in _UNITS or unit in _OTHER_UNITS for unit in units)


def _fit(table: Table) -> tuple[int, int]:
    worded = sum(any(map(str.isalpha, heading)) for heading in table.headings)
    known = max(len(table.matches), table._suggested)
    # A record may hold a word that names a field, such as Closed or Culvert. It also holds numbers, other than years.
    if table._suggested and known <= 2 * sum(bool(_NO_HEADING.fullmatch(cell.strip())) for cell in table.headings):
        known = 0
    return known, worded if known or table.reading.glimpse else 0
