"""Lists written out as CSV, xlsx, JSON or GeoJSON, a piece at a time."""

import csv
import io
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import IO, Any

from django.http import Http404, StreamingHttpResponse
from django.utils.http import content_disposition_header

from core import _drafts, _faults, _names
from core.bulk import batches
from core.errors import Refused
from core.formatting import jsonable

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "geojson": "application/geo+json",
    "xml": "application/xml",
}
_WORKBOOK_ROWS = 1_048_576


@dataclass(frozen=True)
class Sheet:
    """Where the last column holds objects, `members` gives their keys: CSV and xlsx have a column for each.

    `xml` writes the same records in their field's own XML, where there is one.
    `warnings` are what the command line says beside the file.
    """

    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    members: Callable[[], Sequence[str]] | None = None
    xml: Callable[[], Iterator[bytes]] | None = None
    warnings: Sequence[str] = ()


EXPORTS: dict[str, Callable[[], Sheet]] = {}
"""What `betaspan export KIND` writes."""


def sheet_of(name: str, rows: Any, *columns: str) -> Sheet:
    """A query's `columns`, each named by the last part of its path."""
    values = ([None if cell == "" else cell for cell in row] for row in rows.values_list(*columns).iterator(5000))
    return Sheet(name, [column.rpartition("__")[2] for column in columns], values)


def write(file_format: str, sheet: Sheet, *more: Sheet) -> Iterator[bytes]:
    """The file's bytes. Only a workbook holds the further sheets."""
    if file_format == "xlsx":
        return _workbook([_spread(each) for each in (sheet, *more)])
    if file_format == "csv":
        return _csv(_spread(sheet))
    if file_format == "xml":
        if not sheet.xml:
            raise Refused(f"{sheet.name} cannot be written as XML. Only elements can.")
        return sheet.xml()
    records = (dict(zip(sheet.columns, jsonable(row), strict=True)) for row in sheet.rows)
    if file_format == "json":
        return _json_list("[", records, "]\n")
    if not {"latitude", "longitude"} <= set(sheet.columns):
        raise Refused(f"{sheet.name} have no position, so they cannot be written as GeoJSON.")
    return _json_list('{"type": "FeatureCollection", "features": [', map(_feature, records), "]}\n")


def download(file_format: str, sheet: Sheet, *more: Sheet) -> StreamingHttpResponse:
    is_unfit = {"geojson": "latitude" not in sheet.columns, "xml": not sheet.xml}
    if file_format not in CONTENT_TYPES or is_unfit.get(file_format):
        raise Http404(f'This list cannot be exported as "{file_format}".')
    content = write(file_format, sheet, *more)
    try:
        first = [next(content, b"")]
    except Refused as error:
        raise Http404(str(error)) from None
    # Excel reads a CSV file as UTF-8 only when it begins with the mark.
    content = chain([b"\xef\xbb\xbf"] if file_format == "csv" else [], first, content)
    disposition = content_disposition_header(True, f"{safe_name(sheet.name)}.{file_format}") or ""
    return StreamingHttpResponse(content, CONTENT_TYPES[file_format], headers={"Content-Disposition": disposition})


def safe_name(text: str) -> str:
    """A user's text as a file's name, with nothing that a header or a file system would take as more."""
    return _names.file_name(text, 150)


def _spread(sheet: Sheet) -> Sheet:
    if sheet.members is None:
        return sheet
    keys = sheet.members()
    columns = [*sheet.columns[:-1], *(f"{sheet.columns[-1]}.{key}" for key in keys)]
    return Sheet(sheet.name, columns, ([*row[:-1], *map(row[-1].get, keys)] for row in sheet.rows))


def _csv(sheet: Sheet) -> Iterator[bytes]:
    for batch in batches(chain([sheet.columns], sheet.rows), 1000):
        text = io.StringIO()
        csv.writer(text).writerows([_inert(cell) for cell in jsonable(row)] for row in batch)
        yield text.getvalue().encode()


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which our reader takes off again."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("'").startswith(tuple("=+-@\t\r")) else cell


class _Lent:
    """A file, until the block ends. A workbook that has failed writes once more as it is collected, to nowhere."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file: IO[bytes] | None = file
        self._place = 0

    def write(self, data: bytes) -> int:
        return self._file.write(data) if self._file else len(data)

    def seek(self, place: int) -> int:
        self._place = place
        return self._file.seek(place) if self._file else place

    def tell(self) -> int:
        return self._file.tell() if self._file else self._place

    def flush(self) -> None:
        if self._file:
            self._file.flush()

    def __enter__(self) -> "_Lent":
        return self

    def __exit__(self, *error: object) -> None:
        self._file = None


def _workbook(sheets: Sequence[Sheet]) -> Iterator[bytes]:
    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    temporary = Path(tempfile.gettempdir())
    with _faults.writing(temporary), tempfile.TemporaryFile() as file:
        # The library leaves its own temporary files behind when it fails.
        with (
            _drafts.folder(temporary) as folder,
            _Lent(file) as lent,
            import_module("xlsxwriter").Workbook(lent, options | {"tmpdir": str(folder)}) as book,
        ):
            bold = book.add_format({"bold": True})
            for sheet in sheets:
                page = book.add_worksheet("".join(c for c in sheet.name if c.isalnum() or c in " -_")[:31] or None)
                page.set_column(0, len(sheet.columns) - 1, 18)
                page.freeze_panes(1, 0)
                page.write_row(0, 0, sheet.columns, bold)
                for line, row in enumerate(sheet.rows, 1):
                    if line >= _WORKBOOK_ROWS:
                        raise Refused(f"A workbook holds fewer than {_WORKBOOK_ROWS:,} rows. Export this list as CSV.")
                    for index, cell in enumerate(jsonable(row)):
                        (page.write_string if isinstance(cell, str) and cell else page.write)(line, index, cell)
        file.seek(0)
        yield from iter(lambda: file.read(1 << 20), b"")


def _json_list(opening: str, items: Iterable[Any], closing: str) -> Iterator[bytes]:
    yield opening.encode()
    for index, batch in enumerate(batches(items, 1000)):
        yield ((",\n" if index else "") + ",\n".join(map(json.dumps, batch))).encode()
    yield closing.encode()


def _feature(record: dict[str, Any]) -> dict[str, Any]:
    position = [record["longitude"], record["latitude"]]
    geometry = None if None in position else {"type": "Point", "coordinates": position}
    return {"type": "Feature", "geometry": geometry, "properties": record}
