"""An authority's own table of bridges, inspections or spans, with columns named in words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.utils import timezone

from core import _collector
from core.bulk import batches
from core.errors import Refused
from core.fields import EARLIEST_RECORD, limits
from core.formatting import count
from core.importing import Request
from core.tables import Column, Source, Table, read_table
from core.tables.columns import Likeness, fold
from core.tables.records import Glimpse
from core.tables.scales import SCALE, Scale
from inventory.models import Bridge, Inspection, LoadRating, SpecialInspection
from inventory.models.bridge import condition_of, worst
from inventory.readers import _attributes, _history, _plain_fits, _plain_units, _words, plain_columns
from inventory.readers._plain_codes import SCALED, condition_readers, decoder
from inventory.readers._plain_positions import placer
from inventory.readers.entries import DATE, REGION, Entry, InspectionValues, RatingValues, SpecialValues
from inventory.readers.nbi_items import CEILING_TONNES, TONNES_FOR_FACTOR_ONE

HISTORY = "history"
"""The import option that says which finding the columns headed by a year hold."""
_TOTALS = ("total", "totals", "grandtotal", "sum")
_NO_DATE = (date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1))  # a spreadsheet's zero, and a database's
_GREATEST_LIKELY_FACTOR = 10
_ALSO_KEPT = ("carries", "crosses", "design")  # no field of a bridge holds all that they say
Row = dict[str, Any]


@dataclass
class _Opened:
    """A table whose columns are settled. `scales` multiply some fields' values, and `years` head a history."""

    table: Table
    request: Request
    scale: Scale | None
    scales: dict[str, float]
    years: Sequence[int] = ()


@_collector.paused()
def read_bridges(source: Source, request: Request) -> list[Entry]:
    """A row's entry is followed by one for each earlier year of its condition history."""
    opened = _open(source, plain_columns.BRIDGES, request, "bridges")
    table, years_hold = opened.table, request.options.get(HISTORY, "condition")
    opened.years = _history.match_years(table, bool(opened.scale), years_hold)
    place = placer(table)
    also = (*_ALSO_KEPT, *(name for name, how in table.guessed.items() if how == Likeness.NONE))
    kept = _attributes.match(table, also)
    has_status = bool(table.matches.keys() & {"service", "posting"})
    _attributes.note(table, kept, also, _unread(table, kept, has_status))
    entries: list[Entry] = []
    stated_day = request.day(DATE)
    firsts: dict[tuple[str | None, str], tuple[int, Entry]] = {}
    for rows in batches(_rows(opened, "inspected_on"), 5000):
        place(rows)
        for line, row in rows:
            special = tuple(_special(table, line, row))
            entry = _entry(row, row.get("inspected_on"))._replace(special=special)
            if stated_day and not entry.date and (entry.inspection or entry.rating):
                entry = entry._replace(date=stated_day)
            entry = entry._replace(attributes=_attributes.of(row, kept), fallback=_fallback(row, has_status))
            first_line, first = firsts.setdefault((entry.region, entry.identifier), (line, entry))
            if first_line != line:
                cause = f'"{entry.identifier}" is also on line {first_line}'
                if _disagree(entry.values, first.values) or (entry.date == first.date and entry[4:6] != first[4:6]):
                    advice = "if it takes two columns to tell bridges apart, give --map identifier=A+B"
                    table.reject(line, "identifier", f"{cause}, with other values; {advice}")
                    continue
                table.problems.doubt(source.name, line, table.heading("identifier"), cause, "taken as one bridge")
            entries += [entry, *_earlier(entry, row, opened.years, years_hold)]
    _note_stand_ins(table, [entry for _, entry in firsts.values()])
    table.problems._locate((key, line) for key, (line, _) in firsts.items())
    return entries


def read_findings(source: Source, request: Request, subject: str) -> Iterator[tuple[Table, int, Entry]]:
    """Rows of inspections, of load ratings, or of both."""
    opened = _open(source, plain_columns.INSPECTIONS, request, subject)
    table = opened.table
    _note_unused(table)
    firsts: dict[tuple[Any, ...], tuple[int, Entry]] = {}
    for line, row in _rows(opened, "date"):
        entry = _entry(row, row["date"])
        if entry.inspection and all(value is None for value in entry.inspection):
            entry = entry._replace(inspection=None if entry.rating else entry.inspection)
        first_line, first = firsts.setdefault((*entry[:2], entry.date, row.get("span_number")), (line, entry))
        if entry != first:
            table.reject(line, "date", f"line {first_line} gives other findings for the same bridge and day")
        elif not table.matches.keys() - {"identifier", "region", "date"}:
            raise Refused(
                f"{source.name}: no column was recognised as a rating, a factor or a note. Name one, as in "
                "--map superstructure=HEADING. Nothing was imported."
            )
        else:
            yield table, line, entry


def read_spans(source: Source, request: Request) -> Iterator[tuple[Table, int, Row]]:
    opened = _open(source, plain_columns.SPANS, request, "spans")
    _note_unused(opened.table)
    for line, row in _rows(opened, ""):
        yield opened.table, line, row


def _open(source: Source, columns: Sequence[Column], request: Request, subject: str) -> _Opened:
    """With a scale, any values may be conditions, and an index such as a BCI is known as the overall one."""
    scale = Scale.parse(request.options[SCALE]) if request.options.get(SCALE) else None
    if scale or request.reading.glimpse:
        columns = [
            replace(c, aliases=(*c.aliases, *plain_columns.INDEX_NAMES)) if c.name == "condition" else c
            for c in columns
        ]
    if scale:
        columns = [replace(c, fits=_plain_fits.on_scale(scale, c.fits)) if c.name in SCALED else c for c in columns]
    try:
        table = read_table(source, columns, request.problems, request.reading, subject)
    except Glimpse as seen:
        _plain_units.find_cut_length(seen.table, columns)
        raise Glimpse(seen.table, columns) from None
    _plain_units.find_cut_length(table, columns)
    return _Opened(table, request, scale, _plain_units.settle(table, request))


def _rows(opened: _Opened, date_field: str) -> Iterator[tuple[int, Row]]:
    """The good rows, with each condition on our scale. Where it was on another, `written` holds what the file said."""
    table, line = opened.table, 0
    years_hold = opened.request.options.get(HISTORY, "condition")
    conditions = condition_readers(table, opened.scale, list(map(str, opened.years)), years_hold)
    decode, region = decoder(table), opened.request.options.get(REGION, "").strip()
    today = timezone.localdate()
    for line, row in table:
        if fold(row["identifier"]) in _TOTALS:
            table.reject(line, "identifier", f'"{row["identifier"]}" is a row of totals, not a bridge')
            continue
        if opened.scale:
            row["written"] = {name: row[name] for name in conditions if row[name] is not None}
        faults = [*_date_faults(table, line, row, date_field, today), *_scale_faults(opened, line, row)]
        for name, read in conditions.items():
            try:
                if row[name] == "#N/A":
                    table.problems.doubt(table.source.name, line, table.heading(name), '"#N/A" is a failed look-up')
                row[name] = row[name] and read(row[name])
            except ValueError as error:
                faults.append((name, str(error)))
        for name, cause in faults:
            table.reject(line, name, cause)
        if not faults:
            decode(line, row)
            _check(table, line, row)
            yield line, (row | {"region": row.get("region") or region} if region else row)
    if not line and not table.problems.bad:
        raise Refused(f"{table.source.name}: the file has a header but no rows. Nothing was imported.")


def _date_faults(table: Table, line: int, row: Row, name: str, today: date) -> Iterator[tuple[str, str]]:
    day = row.get(name)
    if day and (day > today or day.year < EARLIEST_RECORD or day in _NO_DATE):
        cause = f"{day} is {'in the future' if day > today else 'too long ago'}"
        if table.matches[name].column.lenient:
            table.problems.doubt(table.source.name, line, table.heading(name), cause)
            row[name] = None
        else:
            yield name, cause


def _scale_faults(opened: _Opened, line: int, row: Row) -> Iterator[tuple[str, str]]:
    table, (_, greatest) = opened.table, limits(LoadRating, "operating_factor")
    for name, scale in opened.scales.items():
        if (given := row[name]) is None:
            continue
        row[name] = given if scale == 1 else type(given)(float(f"{given * scale:.10g}"))
        if not name.endswith("_factor"):
            continue
        if row[name] > greatest:
            yield name, f'"{given:g}" is above {greatest:g}'
        elif row[name] > _GREATEST_LIKELY_FACTOR and fold(table.heading(name)) != fold(name):
            cause = f'"{given:g}" is very high for a rating factor, and may be in tonnes'
            table.problems.doubt(table.source.name, line, table.heading(name), cause, "taken as written")
        elif (
            scale != 1 and name == "operating_factor" and abs(row[name] * TONNES_FOR_FACTOR_ONE - CEILING_TONNES) < 0.1
        ):
            row["at_ceiling"] = True


def _check(table: Table, line: int, row: Row) -> None:
    """Values that contradict others of their row."""

    def doubt(name: str, cause: str, outcome: str = "left empty") -> None:
        table.problems.doubt(table.source.name, line, table.heading(name), cause, outcome)

    if (rebuilt := row.get("year_reconstructed")) and rebuilt < (row.get("year_built") or 0):
        doubt("year_reconstructed", f"{rebuilt} is before the year built")
        row["year_reconstructed"] = None
    if row.get("inventory_factor") is not None and row.get("operating_factor") is None:
        doubt("inventory_factor", "has no operating rating beside it", "not used")
    if unused := _zeros_for_no_part(row):
        kind = "is no culvert" if unused == ["culvert"] else "is rated as a culvert"
        cause = f"0 means failed and out of service, but it {kind} and not closed. If it has no such part, write N"
        for name in unused:
            doubt(name, cause, "taken as failed")
    parts = [row.get(name) for name in Inspection.RATINGS]
    by_parts, whole = worst(map(_class_of, parts)), _class_of(row.get("condition"))
    is_complete = None not in parts[:3] or parts[3] is not None
    if whole and by_parts and whole != by_parts and (is_complete or worst([whole, by_parts]) != whole):
        doubt("condition", f"is {whole}, while its lowest rating is {by_parts}", "the worse was taken")


def _zeros_for_no_part(row: Row) -> list[str]:
    """A column of numbers cannot hold N, so some owners write 0 for the parts that a structure does not have.

    A 0 is not doubted if anything in the row bears it out, or if the owner's own scale gave it. It is never dropped,
    since a guess must not make a bridge look safer.
    """
    is_poor = _class_of(row.get("condition")) == "poor"
    if "written" in row or row.get("service") == Bridge.Service.CLOSED or is_poor:
        return []
    design = row.get("design") if row.get("structure_type") is None else row["structure_type"] % 100
    if row.get("culvert") == 0 and row.get("superstructure") and row.get("substructure") and design != _words.CULVERT:
        return ["culvert"]
    others = {name: row[name] for name in Inspection.RATINGS[:3] if row.get(name) is not None}
    if row.get("culvert") and len(others) > 1 and not any(others.values()) and design in (None, _words.CULVERT):
        return list(others)
    return []


def _class_of(finding: int | str | None) -> str:
    return condition_of([finding]) if isinstance(finding, int) else finding or ""


def _entry(row: Row, day: date | None) -> Entry:
    """Any of the conditions may be a rating or a class. A part keeps only a rating; the worst class is the whole's."""
    given = [row.get(name) for name in SCALED]
    ratings = [value if isinstance(value, int) else None for value in given[:-1]]
    written = ", ".join(f"{name} {text}" for name, text in row.get("written", {}).items() if name in SCALED)
    notes = " ".join(filter(None, (row.get("notes"), written and f"As recorded: {written}."))) or None
    factors = (row.get(name) for name in ("condition_factor", "joint_factor", "span_number"))
    found = InspectionValues._make(
        (*ratings, worst(map(_class_of, given)) or None, *factors, notes, *map(row.get, Inspection.WATER_AND_POSTING))
    )
    rating = None
    if row.get("operating_factor") is not None:
        rating = RatingValues._make(
            map(row.get, ("operating_factor", "inventory_factor", "rating_method", "at_ceiling"))
        )
    region = (row["region"] or "") if "region" in row else None
    inspection = found if day or any(value is not None for value in found) else None
    return Entry(region, row["identifier"], tuple(map(row.get, Bridge.IMPORTED)), day, inspection, rating, None)


def _disagree(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return any(one != other and None not in (one, other) for one, other in zip(first, second, strict=True))


def _special(table: Table, line: int, row: Row) -> Iterator[tuple[date, SpecialValues]]:
    """A row's underwater and fracture-critical inspections. One that has had them needs them, unless it says not."""
    for kind, flag in SpecialInspection.NEEDED_IF.items():
        name = f"{kind}_inspected_on"
        if row.get(name) and not list(_date_faults(table, line, row, name, timezone.localdate())) and row[name]:
            row[flag] = row.get(flag) is not False
            yield row[name], SpecialValues(kind, row.get(f"{kind}_months"), row.get(f"{kind}_rating"))


def _fallback(row: Row, has_status: bool) -> dict[str, str] | None:
    name = " over ".join(" ".join(row[part].split()) for part in ("carries", "crosses") if row.get(part))
    name = f"Over {name}" if name and not row.get("carries") else name
    found = {"name": name[:200], "service": Bridge.Service.UNKNOWN.value * (has_status and not row["service"])}
    return {name: value for name, value in found.items() if value} or None


def _earlier(latest: Entry, row: Row, years: Sequence[int], field: str) -> Iterator[Entry]:
    """A year's column is dated 1 January, unless the row's own inspection is of that year."""
    for year in years:
        same_year = latest.date is not None and latest.date.year == year
        if row[str(year)] is not None and not (same_year and latest.inspection and latest.inspection.condition):
            written = {field: row["written"][str(year)]} if "written" in row else {}
            earlier = {"identifier": latest.identifier, field: row[str(year)], "written": written}
            yield _entry(earlier, latest.date if same_year else date(year, 1, 1))._replace(region=latest.region)


def _unread(table: Table, kept: dict[str, str], has_status: bool) -> str:
    """What the user should know of the columns that were only kept."""
    said = "" if has_status else " No column was read as open or closed, so new bridges count as open."
    indexes = [heading for heading in kept.values() if fold(heading) in map(fold, plain_columns.INDEX_NAMES)]
    return said + (f' To read "{indexes[0]}" as the condition, give --condition-scale.' if indexes else "")


def _note_stand_ins(table: Table, entries: list[Entry]) -> None:
    """Some owners write a year such as 1900 where they do not know it."""
    for name in ("year_built", "year_reconstructed"):
        place = Bridge.IMPORTED.index(name)
        years = Counter(entry.values[place] for entry in entries if entry.values[place])
        for year, number in years.most_common(3):
            if year <= 1901 and number >= max(20, years.total() / 20):
                table.problems.note(
                    f'{table.source.name}, "{table.heading(name)}": {count(number, "bridge")} have {year}, which may '
                    "stand for an unknown year. It was taken as written."
                )


def _note_unused(table: Table) -> None:
    used = {index for match in table.matches.values() for index in match.parts or [match.index]}
    unused = [" ".join(heading.split()) for index, heading in enumerate(table.headings) if index not in used]
    if names := ", ".join(f'"{heading}"' for heading in unused[:30] if heading):
        table.problems.note(f"{table.source.name}: these columns were not used: {names}.")
