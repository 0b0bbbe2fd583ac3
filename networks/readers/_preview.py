"""The attributes of lines, edges and records, shown and matched as if they were a table."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from core.errors import Refused
from core.tables import Column, Problems, Source, read_table
from core.tables.columns import match_columns
from core.tables.records import Glimpse
from networks.readers import _cells, _columns
from networks.readers._cells import fold
from networks.readers.draft import Draft, as_text

_FIRST = 4
_ROWS = 200
_CELL = 200


def as_source(name: str, rows: Iterable[Sequence[str]]) -> Source:
    """Rows as a table that `read_table` reads. Row n is on line n + 1."""
    text = io.StringIO()
    text.write("sep=,\n")
    csv.writer(text, lineterminator="\n").writerows(rows)
    content = text.getvalue().encode(errors="replace")
    return Source(name, len(content), lambda: io.BytesIO(content), stated_encoding="utf-8")


def match(draft: Draft, file: str, items: Iterable[Any], columns: Sequence[Column], points: Iterable[Any] = ()) -> None:
    """Settle which attribute of a file's links, and of its bridges' `points`, is which field.

    For a preview, raise the `Glimpse` of them instead.
    """
    records, spots = ([item for item in some if isinstance(item, Mapping)] for some in (items, points))
    names, mapping, convention = _names(records), dict(draft.reading.mapping), draft.convention(file)
    of_points = (_columns.IDENTIFIER, _columns.ITS_LINKS) if spots else ()
    usual = _usual(names, records, columns) | _usual(_names(spots), spots, of_points)
    if draft.reading.glimpse and names:
        shown, headings = [*records[:_FIRST], *spots[:_FIRST], *records[_FIRST:_ROWS]], _names([*records, *spots])
        rows = ({fold(name): value for name, value in record.items()} for record in shown)
        cells = ([_shown(row.get(fold(name))) for name in headings] for row in rows)
        source = as_source(file, [[" ".join(name.split()) for name in headings], *cells])
        try:
            read_table(source, (*columns, *of_points), Problems(), replace(draft.reading, mapping=usual | mapping))
        except Glimpse as seen:
            seen.header_line = 1  # as for a table read from JSON or a GIS layer
            raise
    if all(column.name in mapping for column in _columns.ROAD):
        # A preview names every field. Those that it left as proposed are found in the usual way.
        mapping = {name: heading for name, heading in mapping.items() if fold(heading) != fold(usual.get(name, ""))}
    if fold(usual["one_way"]) in _cells.LOOSE_DIRECTIONS:
        mapping.setdefault("one_way", usual["one_way"])
    convention.mapping, convention.length_unit = mapping, "km" if mapping.get("length_km") else "m"
    convention.length_heading = mapping.get("length_km") or usual["length_km"] or "length"
    convention.recognise(set(map(fold, names)))


def names_bridges(names: Iterable[str], draft: Draft) -> bool:
    """Whether points with these attributes have a bridge's identifier."""
    wanted = (draft.reading.mapping.get("identifier") or "identifier", *_columns.IDENTIFIER.aliases)
    return not set(map(fold, wanted)).isdisjoint(map(fold, names))


def _names(records: list[Mapping[str, Any]]) -> list[str]:
    spelt = dict.fromkeys(name for record in records for name in record)
    return list({fold(name): name for name in spelt if fold(name)}.values())


def _usual(names: list[str], records: list[Mapping[str, Any]], columns: Sequence[Column]) -> dict[str, str]:
    found = dict.fromkeys((column.name for column in columns), "")
    for column in columns:
        try:
            matches = match_columns([name for name in names if name not in found.values()], [column], {})
        except Refused:
            continue
        found[column.name] = matches[0].heading if matches else ""
    loose = found.get("one_way", "")
    if fold(loose) in _cells.LOOSE_DIRECTIONS and not _cells.are_directions([_shown(r.get(loose)) for r in records]):
        found["one_way"] = ""
    return found


def _shown(value: Any) -> str:
    try:
        return " ".join(as_text(value)[:_CELL].split())
    except Refused:
        return "?"
