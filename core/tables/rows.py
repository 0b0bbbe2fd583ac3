"""A source split into rows of cells, whether it is delimited text, a workbook or JSON."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import chain, islice
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from core._apart import child, pool
from core.errors import Refused
from core.tables import _json, gis
from core.tables.formats import _archive, _failed_cells, _members, telling_cells
from core.tables.source import MAX_PACKING, MAX_WORKBOOK_CELLS, Source, _check_spans, _check_unpacked, _extent
from core.units import FORCE_KN

MAX_ROWS = 50_000_000
MAX_LINE = 1 << 20
MAX_JSON_BYTES = _json.MAX_JSON_BYTES
DELIMITERS = ",;\t|"
_ONE_COLUMN_OF_LOADS = re.compile(rf"[^,;\t|\n]*\b({'|'.join(FORCE_KN)})[)\]]? *\n(\d+(,\d+)?(\n+|\Z))+", re.IGNORECASE)

_LEAST_CHARACTERS = 64_000_000
_CHARACTERS_A_CELL = 8  # as much memory as an empty one takes
_READERS = pool.Pool()

Row = tuple[int, list[str]]
_Grids = dict[str, list[list[Any]]]


class Exact(str):
    """A workbook's number or date. It is written one way only, so the column's spelling does not apply to it."""

    __slots__ = ()


class Measured(Exact):
    """A workbook's number, whose format shows a `unit` after it. Under "%" it is the fraction that is stored."""

    unit = ""


class _Torn(list[str]):
    """A row in which a quotation swallows lines that are rows themselves. Its one field fits no table."""

    last_line = 0


def _width_fault(cells: list[str], width: int, whose: str = "header has") -> str:
    if isinstance(cells, _Torn):
        return f"a quotation mark opens a cell that runs to line {cells.last_line}, over what look like other rows"
    return f"has {len(cells)} fields where the {whose} {width}"


def sheets(source: Source) -> Iterator[Iterator[Row]]:
    """The rows of each sheet, with their line numbers. Text or a GIS layer is one sheet.

    Empty rows are passed over.
    """
    if source.is_workbook:
        yield from _workbook_sheets(source)
    elif source.gis:
        yield from (_typed_rows(layer.table()) for layer in gis.layers(source))
    elif is_json(source):
        yield _typed_rows(_json.json_table(source))
    else:
        yield _text_rows(source)


def is_json(source: Source) -> bool:
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', source.head(1000)))


def delimiter(source: Source) -> str:
    """The separator that splits the most lines into the same number of fields."""
    head = source.head()
    if declared := re.match(r'"?sep=(.)"?\n', head):
        return declared[1]
    if _ONE_COLUMN_OF_LOADS.fullmatch(head.rstrip(",")):
        return ";"  # its commas are decimal marks

    def score(candidate: str) -> tuple[int, bool, int]:
        try:
            rows = list(islice(csv.reader(io.StringIO(head), delimiter=candidate), 200))
        except csv.Error:
            return 0, False, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # A header must split too: that tells a separator from the decimal commas beneath it.
        worded = {len(row) for row in rows[:30] if len(row) > 1 and all(map(_is_wording, row))}
        width, lines = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        # Commas fit as well by chance, where "Length, m" stands above 12,5. No other separator does.
        return (lines * 2 if width in worded else lines), lines > 1 and candidate != ",", width

    return max(DELIMITERS, key=score)


def _is_wording(cell: str) -> bool:
    return not cell.strip() or not cell.strip()[0].isdigit()


def _is_figure(cell: str) -> bool:
    """A record of stresses or accelerations may be written along one line."""
    return bool(re.match(r"\s*[-+.]*\d", cell))


def bounded_lines(source: Source, text: IO[str]) -> Iterator[str]:
    """The lines of `text`, none of which can be long enough to fill the memory."""
    while block := text.read(MAX_LINE):
        rest = text.readline(MAX_LINE)
        if len(rest) == MAX_LINE:
            raise Refused(f"{source.name}: has a line of more than the limit of {MAX_LINE:,} characters.")
        yield from io.StringIO(block + rest)


def _typed_rows(table: Iterator[list[Any]]) -> Iterator[Row]:
    """The rows of JSON or of a GIS layer. Line n + 1 is the nth record."""
    for line, cells in enumerate(table, 1):
        yield line, ["" if cell is None else _cell_text(cell) for cell in cells]


def _text_rows(source: Source) -> Iterator[Row]:
    separator = delimiter(source)
    ended: list[bool] = []

    def end() -> Iterator[str]:
        ended.append(True)
        yield from ()

    with source.open_text() as text:
        bounded = bounded_lines(source, text)
        first = next(bounded, "")
        lines = chain(["\n" if re.match(r'"?sep=', first) else first], bounded, end())
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        line, width = 1, 0
        try:
            for cells in reader:
                is_torn = reader.line_num > line and _holds_rows(cells, separator, width)
                if ended or (is_torn and len(cells) == width):
                    raise Refused(
                        f"{source.name}, line {line}: a quotation mark opens a cell and is not closed, so the lines "
                        "after it would be read as part of that cell. Close it or remove it. Nothing was imported."
                    )
                if len(cells) > _json._MAX_COLUMNS and not all(map(_is_figure, filter(None, cells))):
                    raise Refused(f"{source.name}, line {line}: {_json._TOO_WIDE}")
                if is_torn:
                    torn = _Torn([separator.join(cells)])
                    torn.last_line = reader.line_num
                    yield line, torn
                elif cells and (cells[0].strip(" \t\x1a\xa0") or "".join(cells[1:]).strip()):
                    width = len(cells)
                    yield line, cells
                line = reader.line_num + 1
                if line > MAX_ROWS:
                    raise Refused(f"{source.name}: has more than the limit of {MAX_ROWS:,} rows.")
        except csv.Error as error:
            if "field limit" in str(error):
                raise Refused(
                    f"{source.name}, line {line}: a quotation is not closed, or a cell is longer than the limit of "
                    f"{csv.field_size_limit():,} characters."
                ) from None
            raise Refused(f"{source.name}, line {line}: a quotation is not closed, or {error}.") from None


def _holds_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell's lines are really the rest of its row, and then other rows of `width` fields."""
    bare = re.compile(re.escape(separator) + "(?! )")  # in prose, a space follows
    for index, cell in enumerate(cells):
        first, *later = (len(bare.findall(part)) for part in cell.split("\n"))
        if later and width > 2 and index + first == width - 1 and later[0] == (width - 1 if later[1:] else index):
            return True
    return False


def _workbook_sheets(source: Source) -> Iterator[Iterator[Row]]:
    if source.grids is None:
        with source.open() as stream:
            grids = _grids_apart(source.name, stream.read(), source.stated_sheet)
        if source._room:
            source._room.take(_cells(grids) + _characters(grids) // _CHARACTERS_A_CELL)
        source.grids = grids
    for grid in source.grids.values():
        rows = ((line, [_cell_text(cell) for cell in row]) for line, row in enumerate(grid, 1) if row)
        yield (row for row in rows if "".join(row[1]).strip())


def _grids_apart(name: str, content: bytes, stated: str) -> _Grids:
    """The library holds every cell up to a sheet's last, and each use of a shared text, before any can be counted.

    So it works in a child process, whose memory and time are limited by the size of the file.
    """
    if child.is_child:
        return _checked_grids(name, content, stated)
    megabytes = len(content) >> 20
    limits = pool.Limits(seconds=120 + 20 * megabytes, memory_mb=1536 + 100 * megabytes)
    try:
        return _READERS.call(limits, _checked_grids, name, content, stated)
    except (pool.OutOfMemory, pool.Died):
        limit = f"{limits.memory_mb:,} MB of memory"
    except pool.OutOfTime:
        limit = f"{limits.seconds:g} s"
    raise Refused(f"{name}: the workbook cannot be read within the limit of {limit}. Delete stray cells, or use CSV.")


def _checked_grids(name: str, content: bytes, stated: str) -> _Grids:
    try:
        grids = _grids(name, io.BytesIO(content), stated)
    except (Refused, MemoryError):
        raise
    except BaseException as error:
        # The library reports some damage as a Rust panic, which is no ordinary exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise Refused(f"{name}: the workbook is damaged, or cannot be read ({error}).") from None
    empty: list[Any] = []
    for grid in grids.values():
        grid[:] = [empty if cells.count("") == len(cells) else cells for cells in grid]
    if _characters(grids) > (most := max(MAX_PACKING * len(content), _LEAST_CHARACTERS)):
        raise Refused(f"{name}: its cells hold more than the limit of {most:,} characters. Use CSV.")
    return grids


def _cells(grids: _Grids) -> int:
    return sum(len(grid) + sum(map(len, grid)) for grid in grids.values())


def _characters(grids: _Grids) -> int:
    return sum(len(cell) for grid in grids.values() for cells in grid for cell in cells if type(cell) is str)


def _grids(file: str, content: io.BytesIO, stated: str) -> _Grids:
    if zipfile.is_zipfile(content):
        _check_unpacked(file, len(content.getbuffer()), zipfile.ZipFile(content).infolist())
    book = CalamineWorkbook.from_filelike(io.BytesIO(content.getvalue()))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if stated := stated.strip():
        names = [name for name in book.sheet_names if name.strip().casefold() == stated.casefold()]
        if not names:
            raise Refused(f'{file}: there is no sheet "{stated}". The sheets are {", ".join(book.sheet_names)}.')
    extents = dict.fromkeys(names or book.sheet_names, (0, 0))
    if archive := _archive(content):
        extents |= {name: _extent(archive, member) for name, member in _members(archive) if name in extents}
        _check_spans(file, extents)
    sheets = {}
    for name in extents:
        sheet = sheets[name] = book.get_sheet_by_name(name)
        extents[name] = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
        if extents[name][0] * extents[name][1] > MAX_WORKBOOK_CELLS // len(extents):
            _check_spans(file, extents)
    failed = [cell for cell in _failed_cells(content) if cell[0] in extents]
    for name, row, column, _ in failed:
        extents[name] = max(extents[name][0], row + 1), max(extents[name][1], column + 1)
    _check_spans(file, extents)
    grids: _Grids = {name: sheets.pop(name).to_python(skip_empty_area=False) for name in extents}
    for name, row, column, meaning in telling_cells(content):
        cells = grids[name][row] if row < len(grids.get(name, ())) else []
        if column < len(cells) and type(cells[column]) in (int, float):
            text = _cell_text(cells[column])
            if meaning.isdigit():
                cells[column] = Exact(text.zfill(len(meaning))) if text.isdigit() else text
            else:
                cells[column] = Measured(text)
                cells[column].unit = meaning
    for name in {cell[0] for cell in failed}:
        grid, (height, width) = grids[name], extents[name]
        grid += ([] for _ in range(height - len(grid)))
        for cells in grid:
            cells += [""] * (width - len(cells))
    for name, row, column, text in failed:
        grids[name][row][column] = text
    return grids


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and abs(cell) >= 1e15:
        return Exact(f"{cell:.16e}")  # its last digits are lost, so it must not pass for an identifier
    if isinstance(cell, int | float):
        return Exact(int(cell) if isinstance(cell, int) or cell.is_integer() else repr(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return Exact(cell.date().isoformat())
    return Exact(cell.isoformat()) if isinstance(cell, date) else str(cell)
