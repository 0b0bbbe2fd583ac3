"""An authority's own table of bridges, inspections or spans, with columns named in words."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from django.utils import timezone

from core.errors import Refused
from core.fields import EARLIEST_RECORD
from core.importing import Request
from core.tables import Column, Source, Table, read_table
from core.tables.columns import Match, fold
from core.tables.scales import SCALE, UNKNOWN, Scale
from inventory.models import Bridge, Inspection
from inventory.models.bridge import condition_of
from inventory.readers import plain_columns
from inventory.readers._plain_codes import decoder
from inventory.readers.entries import Entry, InspectionValues, RatingValues

HISTORY = "history"
"""The import option that says which finding the columns headed by a year hold."""
_SCALED = (*Inspection.RATINGS, "condition")
_YEAR_HEADING = re.compile(r"(condition|rating|index|bci|ci|state)?((?:19|20)\d\d)(condition|rating|index|bci|ci)?")
_TOTALS = ("total", "totals", "grandtotal", "sum")
Row = dict[str, Any]


def read_bridges(source: Source, request: Request) -> list[Entry]:
    """A row's entry is followed by one for each earlier year of its condition history."""
    table, scale = _open(source, plain_columns.BRIDGES, request, "bridges")
    years = _year_columns(table, scale)
    _note_unused(table)
    entries: list[Entry] = []
    firsts: dict[tuple[str | None, str], tuple[int, Entry]] = {}
    for line, row in _rows(table, "inspected_on", scale):
        entry = _entry(row, row.get("inspected_on"))
        first_line, first = firsts.setdefault((entry.region, entry.identifier), (line, entry))
        if first_line != line:
            cause = f'"{entry.identifier}" is also on line {first_line}'
            if entry.values != first.values or (entry.date == first.date and entry != first):
                table.reject(line, "identifier", f"{cause}, with other values")
                continue
            table.problems.doubt(source.name, line, table.heading("identifier"), cause, "taken as one bridge")
        entries += [entry, *_history(entry, row, years, request.options.get(HISTORY, "condition"))]
    return entries


def read_findings(source: Source, request: Request, subject: str) -> Iterator[tuple[Table, int, Entry]]:
    """Rows of inspections, of load ratings, or of both."""
    table, scale = _open(source, plain_columns.INSPECTIONS, request, subject)
    _note_unused(table)
    firsts: dict[tuple[Any, ...], tuple[int, Entry]] = {}
    for line, row in _rows(table, "date", scale):
        entry = _entry(row, row["date"])
        if entry.inspection and all(value is None for value in entry.inspection):
            entry = entry._replace(inspection=None if entry.rating else entry.inspection)
        first_line, first = firsts.setdefault((*entry[:2], entry.date, row.get("span_number")), (line, entry))
        if entry != first:
            table.reject(line, "date", f"line {first_line} gives other findings for the same bridge and day")
        elif not table.matches.keys() - {"identifier", "region", "date"}:
            raise Refused(
                f"{source.name}: no column was recognised as a rating, a factor or a note. Nothing was imported."
            )
        else:
            yield table, line, entry


def read_spans(source: Source, request: Request) -> Iterator[tuple[Table, int, Row]]:
    table, _ = _open(source, plain_columns.SPANS, request, "spans")
    _note_unused(table)
    for line, row in _rows(table, "", None):
        yield table, line, row


def _open(source: Source, columns: Sequence[Column], request: Request, subject: str) -> tuple[Table, Scale | None]:
    """With a scale, the conditions are read as text, and an index such as a BCI is known as the condition."""
    scale = Scale.parse(request.options[SCALE]) if request.options.get(SCALE) else None
    if scale or request.reading.glimpse:
        columns = [
            replace(c, kind="text", aliases=(*c.aliases, *plain_columns.INDEX_NAMES * (c.name == "condition")))
            if c.name in _SCALED
            else c
            for c in columns
        ]
    return read_table(source, columns, request.problems, request.reading, subject), scale


def _year_columns(table: Table, scale: Scale | None) -> list[int]:
    """Add the columns headed by a year to the table's matches. Their numbers mean nothing without a scale."""
    used = {match.index for match in table.matches.values()}
    found = {
        int(heading[2]): index
        for index, text in enumerate(table.headings)
        if index not in used and (heading := _YEAR_HEADING.fullmatch(fold(text)))
    }
    found = {year: index for year, index in found.items() if year <= timezone.localdate().year}
    words = next(column for column in plain_columns.BRIDGES if column.name == "condition")
    if not scale and any(cell.strip()[:1].isdigit() for cell in table.sample(found.values())):
        table.problems.note(
            f"{table.source.name}: the columns headed by a year were not read, because their scale is not known. "
            "To import them as condition history, give the condition scale."
        )
        return []
    for year, index in found.items():
        column = Column(str(year)) if scale else replace(words, name=str(year), lenient=True)
        table.matches[column.name] = Match(column, index, table.headings[index].strip())
    return sorted(found)


def _rows(table: Table, date_field: str, scale: Scale | None) -> Iterator[tuple[int, Row]]:
    """The good rows. With a scale, each condition is on ours, and `written` holds what the file said."""
    today, line = timezone.localdate(), 0
    decode = decoder(table)
    for line, row in table:
        day = row.get(date_field)
        if day and (day > today or day.year < EARLIEST_RECORD):
            table.reject(line, date_field, f"{day} is {'in the future' if day > today else 'too long ago'}")
        elif fold(row["identifier"]) in _TOTALS:
            table.reject(line, "identifier", f'"{row["identifier"]}" is a row of totals, not a bridge')
        elif scale is None or _rescale(table, line, row, scale):
            decode(line, row)
            position = (row.get("latitude"), row.get("longitude"))
            if position.count(None) == 1 or position == (0, 0):
                cause = "has only one of latitude and longitude" if None in position else "0, 0 is no bridge's position"
                table.problems.doubt(table.source.name, line, table.heading("latitude"), cause, "position left empty")
                row["latitude"] = row["longitude"] = None
            yield line, row
    if not line and not table.problems.bad:
        raise Refused(f"{table.source.name}: the file has a header but no rows. Nothing was imported.")


def _rescale(table: Table, line: int, row: Row, scale: Scale) -> bool:
    written = {name: text for name, text in row.items() if text is not None and (name in _SCALED or name.isdigit())}
    for name, text in written.items():
        try:
            meaning = scale.meaning(text)
        except ValueError as error:
            table.reject(line, name, str(error))
            return False
        row[name] = None if meaning == UNKNOWN else int(meaning) if meaning.isdigit() else meaning
    row["written"] = written
    return True


def _entry(row: Row, day: date | None) -> Entry:
    """Any of the conditions may be a rating or a class. A part keeps only a rating; the worst class is the whole's."""
    given = [row.get(name) for name in _SCALED]
    ratings = [value if isinstance(value, int) else None for value in given[:-1]]
    classes = {condition_of([value]) if isinstance(value, int) else value for value in given}
    worst = next((name for name in ("poor", "fair", "good") if name in classes), None)
    written = ", ".join(f"{name} {text}" for name, text in row.get("written", {}).items() if name in _SCALED)
    notes = " ".join(filter(None, (row.get("notes"), written and f"As recorded: {written}."))) or None
    factors = (row.get(name) for name in ("condition_factor", "joint_factor", "span_number"))
    found = InspectionValues._make(
        (*ratings, condition_of(ratings) or worst, *factors, notes, *map(row.get, Inspection.WATER_AND_POSTING))
    )
    rating = None
    if row.get("operating_factor") is not None:
        rating = RatingValues._make(
            map(row.get, ("operating_factor", "inventory_factor", "rating_method", "at_ceiling"))
        )
    region = (row["region"] or "") if "region" in row else None
    inspection = found if day or any(value is not None for value in found) else None
    return Entry(region, row["identifier"], tuple(map(row.get, Bridge.IMPORTED)), day, inspection, rating, None)


def _history(latest: Entry, row: Row, years: list[int], field: str) -> Iterator[Entry]:
    """A year's column is dated 1 January, unless the row's own inspection is of that year."""
    for year in years:
        same_year = latest.date is not None and latest.date.year == year
        if row[str(year)] is not None and not (same_year and latest.inspection and latest.inspection.condition):
            written = {field: row["written"][str(year)]} if "written" in row else {}
            earlier = {"identifier": latest.identifier, field: row[str(year)], "written": written}
            yield _entry(earlier, latest.date if same_year else date(year, 1, 1))._replace(region=latest.region)


def _note_unused(table: Table) -> None:
    used = {match.index for match in table.matches.values()}
    unused = [" ".join(heading.split()) for index, heading in enumerate(table.headings) if index not in used]
    if names := ", ".join(f'"{heading}"' for heading in unused[:30] if heading):
        table.problems.note(f"{table.source.name}: these columns were not used: {names}.")
