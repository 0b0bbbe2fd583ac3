"""A source split into rows of cells, whether it is delimited text or a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import chain, islice

from python_calamine import CalamineError, CalamineWorkbook

from core.errors import Refused
from core.tables.source import Source

MAX_ROWS = 50_000_000
DELIMITERS = ",;\t|"

Row = tuple[int, list[str]]


class Exact(str):
    """A workbook's number or date. It is written one way only, so the column's spelling does not apply to it."""

    __slots__ = ()


def sheets(source: Source) -> Iterator[Iterator[Row]]:
    """The rows of each sheet, with their line numbers. Text is one sheet. Empty rows are passed over."""
    if source.is_workbook:
        yield from _workbook_sheets(source)
    else:
        yield _text_rows(source)


def delimiter(source: Source) -> str:
    """The separator that splits the most lines into the same number of fields."""
    head = source.head()
    if declared := re.match(r'"?sep=(.)"?\n', head):
        return declared[1]

    def score(candidate: str) -> tuple[int, int]:
        try:
            rows = list(islice(csv.reader(io.StringIO(head), delimiter=candidate), 200))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # A header must split too: that tells a separator from the decimal commas beneath it.
        worded = {len(row) for row in rows[:30] if len(row) > 1 and all(map(_is_wording, row))}
        width, lines = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        return (lines * 2 if width in worded else lines), width

    return max(DELIMITERS, key=score)


def _is_wording(cell: str) -> bool:
    return not cell.strip() or not cell.strip()[0].isdigit()


def _text_rows(source: Source) -> Iterator[Row]:
    separator = delimiter(source)
    with source.open_text() as text:
        first = text.readline()
        lines = chain(["\n" if re.match(r'"?sep=', first) else first], text)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if cells and (cells[0].strip(" \t\x1a\xa0") or "".join(cells[1:]).strip()):
                    yield line, cells
                line = reader.line_num + 1
                if line > MAX_ROWS:
                    raise Refused(f"{source.name}: has more than the limit of {MAX_ROWS:,} rows.")
        except csv.Error as error:
            raise Refused(f"{source.name}, line {line}: a quotation is not closed, or {error}.") from None


def _workbook_sheets(source: Source) -> Iterator[Iterator[Row]]:
    try:
        with source.open() as stream:
            book = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
        for name in book.sheet_names:
            grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = ((line, [_cell_text(cell) for cell in row]) for line, row in enumerate(grid, 1))
            yield (row for row in rows if "".join(row[1]).strip())
    except CalamineError as error:
        raise Refused(f"{source.name}: the workbook cannot be read ({error}).") from None


def _cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return Exact(int(cell) if float(cell).is_integer() else repr(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return Exact(cell.date().isoformat())
    return Exact(cell.isoformat()) if isinstance(cell, date) else str(cell)
