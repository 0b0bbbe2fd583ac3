"""FHWA's National Bridge Inventory files. Columns differ by year, so they are found by item number."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from core.errors import Refused
from core.formatting import count
from core.tables import Problems, Source
from core.tables.header import note_other_sheets
from core.tables.rows import Row, delimiter, sheets
from inventory import codes
from inventory.models.bridge import area_of, condition_of
from inventory.readers import nbi_fixed
from inventory.readers import nbi_items as item
from inventory.readers.entries import Entry, InspectionValues, RatingValues

Reader = Callable[[str], Any]

# In the order that `_entry` unpacks them.
_ITEMS: dict[str, Reader] = {
    "001": item.state,
    "008": item.identifier,
    "006A": item.text,
    "007": item.text,
    "016": item.angle(13, 72),
    "017": item.angle(64, 179),
    "019": item.measure("detour_km", unknown=(999,)),
    "027": item.year,
    "029": item.measure("daily_traffic", unknown=(), integer=True),
    "030": item.year,
    "034": item.measure("skew_deg", unknown=(99,)),
    "041": item.code(codes.POSTING_CODES),
    "042A": item.letter,
    "043A": item.code({key: key for key in item.MATERIALS}),
    "043B": item.measure("structure_type", unknown=(), integer=True),
    "045": item.measure("span_count", integer=True),
    "048": item.measure("max_span_m"),
    "049": item.measure("length_m"),
    "052": item.measure("deck_width_m"),
    "058": item.condition,
    "059": item.condition,
    "060": item.condition,
    "062": item.condition,
    "063": item.letter,
    "064": item.tonnes,
    "066": item.tonnes,
    "090": item.inspection_date,
    "091": item.measure("inspection_months", integer=True),
    "106": item.year,
    "109": item.measure("truck_percent", unknown=()),
    "002": item.optional(partial(codes.label, digits=2)),
    "003": item.optional(partial(codes.label, digits=3)),
    "022": item.optional(codes.owner),
    "026": item.optional(codes.road_class),
    "032": item.optional(item.measure("deck_width_m")),
    "042B": item.optional(codes.over_water),
    "046": item.optional(item.measure("approach_spans", unknown=(), integer=True)),
    "092A": item.optional(codes.flag),
    "104": item.optional(codes.highway_system),
    "113": item.optional(codes.scour),
    "061": item.optional(codes.appraisal),
    "071": item.optional(codes.appraisal),
}
_REQUIRED = {"001": "STATE_CODE_001", "008": "STRUCTURE_NUMBER_008"}
_NEEDED_FOR_SCREENING = {
    "059": "superstructure condition",
    "064": "operating rating",
    "090": "inspection date",
}
_UNIQUE_VALUES = ("008", "006A", "007", "016", "017")
_FREE_TEXT = ("006A", "007", "009")
_HEADING = re.compile(r"[A-Z_ ]*[A-Z][_ ](\d{3}[A-Z]?)")


def find_header(source: Source) -> tuple[list[str], Iterator[Row]] | None:
    """The headings and the rows beneath them, if this is an NBI file."""
    if nbi_fixed.is_fixed_width(source):
        return nbi_fixed.HEADINGS, nbi_fixed.rows(source)
    return next(((cells, rows) for _, cells, rows in _headers(source)), None)


def _headers(source: Source) -> Iterator[tuple[int, list[str], Iterator[Row]]]:
    for sheet, rows in enumerate(sheets(source)):
        for _, cells in islice(rows, 20):
            if sum(map(bool, map(_item_number, cells))) >= 5:
                yield sheet, cells, rows
                break


def read(source: Source, problems: Problems, progress: Callable[[int], None]) -> list[Entry]:
    """The file's bridges. `progress` gets an estimate of the bytes read."""
    headings, rows = find_header(source) or ([], iter([]))
    if titles := source.titles:
        first, *others = (titles[sheet] for sheet, _, _ in _headers(source))
        note_other_sheets(source, problems, first, others)
    place = _places(source, headings, problems)
    readers = [
        (place.get(number), read if number in _UNIQUE_VALUES else lru_cache(maxsize=1 << 16)(read))
        for number, read in _ITEMS.items()
    ]
    free_text = [place[number] for number in _FREE_TEXT if number in place]
    separator = "," if source.is_workbook else delimiter(source)
    width, record_type = len(headings), place.get("005A")
    entries: list[tuple[int, Entry, str]] = []
    beneath = 0
    for line, cells in rows:
        if len(cells) != width or any(_is_open_quote(cells[index]) for index in free_text):
            cells = _rejoin_quoted(cells, separator)
        if len(cells) != width:
            last = headings[min(len(cells), width) - 1].strip()
            cause = f"the row has {len(cells)} fields where the header has {width}"
            if headings is nbi_fixed.HEADINGS:
                last, cause = "", f"the record has {len(cells[0])} characters, not 432"
            problems.reject(source.name, line, last, cause)
        elif cells == headings:
            continue
        elif record_type is not None and item.text(cells[record_type]) != "1":
            if re.fullmatch("[2A-Za-z]", item.text(cells[record_type])):
                beneath += 1
            else:
                cause = f'"{cells[record_type].strip()[:20]}" is not a record type (1, 2 or a letter)'
                problems.reject(source.name, line, headings[record_type].strip(), cause)
        else:
            try:
                values = [read(cells[index] if index is not None else "") for index, read in readers]
            except ValueError:
                values = _read_with_faults(source, line, headings, cells, readers, problems)
            if values:
                entries.append((line, *_entry(values)))
        if line % 2000 == 0:
            progress(min(line * (sum(map(len, cells)) + width), source.size))
    if beneath:
        problems.note(f"{source.name}: {count(beneath, 'row')} for routes under a bridge (item 5A) were passed over.")
    if not entries and not problems.bad:
        raise Refused(f"{source.name}: the file has a header but no bridges. Nothing was imported.")
    return _finish(source, entries, headings[place["008"]].strip(), problems)


def _item_number(heading: str) -> str:
    found = _HEADING.fullmatch(item.text(heading).upper())
    return found[1] if found else ""


def _places(source: Source, headings: list[str], problems: Problems) -> dict[str, int]:
    numbers = [_item_number(heading) for heading in headings]
    for number, heading in _REQUIRED.items():
        if number not in numbers:
            raise Refused(f'{source.name}, line 1: the column "{heading}" is missing. Nothing was imported.')
    if repeated := [
        heading for heading, n in zip(headings, numbers, strict=True) if n in _ITEMS and numbers.count(n) > 1
    ]:
        raise Refused(f'{source.name}, line 1, "{repeated[0]}": the column is there twice. Nothing was imported.')
    for number, meaning in _NEEDED_FOR_SCREENING.items():
        if number not in numbers:
            problems.note(f"{source.name} has no column for item {int(number)}, the {meaning}.")
    return {number: index for index, number in enumerate(numbers) if number}


def _is_open_quote(cell: str) -> bool:
    return cell[:1] == "'" and (len(cell) == 1 or cell.rstrip()[-1] != "'")


def _rejoin_quoted(cells: list[str], separator: str) -> list[str]:
    """Mend text that was split at a separator inside its single quotes. Apostrophes in it are not escaped."""
    joined, start = [], 0
    while start < len(cells):
        end = start
        if _is_open_quote(cells[start]):
            closers = (i for i in range(start + 1, len(cells)) if cells[i].rstrip().endswith("'"))
            end = next(closers, start)
            if any(cell.startswith("'") and len(cell.strip()) > 1 for cell in cells[start + 1 : end + 1]):
                end = start
        joined.append(f"{separator} ".join(cells[start : end + 1]))
        start = end + 1
    return joined


def _read_with_faults(
    source: Source,
    line: int,
    headings: list[str],
    cells: list[str],
    readers: list[tuple[int | None, Reader]],
    problems: Problems,
) -> list[Any]:
    """Read a row that holds a fault, naming each. Empty if the row is bad."""
    values = []
    for index, read in readers:
        try:
            values.append(read(cells[index] if index is not None else ""))
        except item.Doubtful as doubt:
            problems.doubt(source.name, line, headings[index or 0].strip(), str(doubt))
            values.append(None)
        except ValueError as error:
            problems.reject(source.name, line, headings[index or 0].strip(), str(error))
    return values if len(values) == len(readers) else []


def _entry(values: list[Any]) -> tuple[Entry, str]:
    """The row as an entry, with its rating still as written, and the code of the rating's method."""
    state, identifier, crosses, carries, latitude, longitude, detour, built, traffic, traffic_year = values[:10]
    skew, posting, carried, kind, form, spans, max_span, length, width = values[10:19]
    ratings, (method, operating, inventory, inspected, months, rebuilt, trucks) = values[19:23], values[23:30]
    district, county, owner, road_class, roadway, over_water, approaches, fracture_critical, system = values[30:39]
    scour, channel, waterway = values[39:]
    if latitude is None or longitude is None:
        latitude = longitude = None
    else:
        latitude = -latitude if state in item.SOUTH_OF_EQUATOR else latitude
        longitude = longitude if state in item.EAST_OF_GREENWICH else -longitude
    attributes = (
        " over ".join(filter(None, (carries, crosses)))[:200] or None,
        "rail" if carried == "2" else "road",
        *(codes.SERVICE_OF.get(posting), latitude, longitude, built),
        rebuilt if rebuilt and rebuilt >= (built or 0) else None,
        item.MATERIALS.get(kind),
        100 * int(kind) + form if kind and form is not None and form < 100 else None,
        *(length, width, max_span, spans, skew, traffic, trucks, traffic_year, detour, months),
        *(approaches, area_of(length, width or roadway), over_water, fracture_critical),
        *(road_class, system, owner, district, county),
    )
    condition = condition_of(ratings)
    inspection = None
    if condition or inspected or scour:
        inspection = InspectionValues._make((*ratings, condition, *[None] * 4, scour, channel, waterway, posting))
    rating = None
    if operating is not None:
        rating = RatingValues(
            operating, inventory, item.METHODS.get(method, "unknown"), operating == item.CEILING_TONNES
        )
    return Entry(state, identifier, attributes, inspected, inspection, rating, None), method


def _finish(source: Source, rows: list[tuple[int, Entry, str]], id_heading: str, problems: Problems) -> list[Entry]:
    """Settle what takes the whole file to know: its year, its ratings' unit, and which numbers repeat."""
    vintage = max((entry.date.year for _, entry, _ in rows if entry.date), default=0)
    by_factor = [entry.rating[0] for _, entry, method in rows if entry.rating and method in item.FACTOR_METHODS]
    # No bridge that is rated this way would carry under 3 tonnes as a rule, so these are the factors themselves.
    as_factors = 0 < max(by_factor, default=0) < 10 and sorted(by_factor)[len(by_factor) // 2] < 2.7
    if as_factors:
        problems.note(f"{source.name}: ratings under method codes 6 to 8 and D to F were read as factors, not tonnes.")
    first_lines: dict[tuple[str | None, str], int] = {}
    entries = []
    for line, entry, method in rows:
        first = first_lines.setdefault((entry.region, entry.identifier), line)
        if first != line:
            cause = f'"{entry.identifier}" is also on line {first}'
            problems.doubt(
                source.name, line, id_heading, cause, "taken as one bridge, described by its later inspection"
            )
        rating = entry.rating
        if rating and not (as_factors and method in item.FACTOR_METHODS):
            operating, inventory = (value and round(value / item.TONNES_FOR_FACTOR_ONE, 10) for value in rating[:2])
            rating = RatingValues(operating or 0.0, inventory, *rating[2:])
        entries.append(Entry(*entry[:5], rating, vintage))
    return entries
