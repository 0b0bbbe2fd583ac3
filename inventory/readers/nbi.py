"""FHWA's National Bridge Inventory files. Columns differ by year, so they are found by item number."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from itertools import islice
from operator import call, itemgetter
from statistics import median
from typing import Any, NamedTuple

from core import _collector
from core.errors import Refused
from core.formatting import count
from core.tables import Problems, Source, _geometry, _quotes
from core.tables.columns import fold
from core.tables.header import note_other_sheets
from core.tables.rows import Row, _Torn, _width_fault, delimiter, sheets
from core.tables.values import NULLS, check_formula
from core.units import LENGTH_M
from inventory import codes
from inventory.models import Bridge
from inventory.models.bridge import MAX_ATTRIBUTE, MAX_HEADING, area_of, condition_of
from inventory.readers import _nbi_headings, _states, _words, nbi_fixed
from inventory.readers import nbi_items as item
from inventory.readers.entries import Entry, InspectionValues, RatingValues, SpecialValues

Reader = Callable[[str], Any]
_UNREAD = Bridge.Service.UNKNOWN.value


def _condition(cell: str) -> int | None:
    return _words.number_rating(item.text(cell))


def _code(cell: str) -> str:
    """A code of one character, with or without its words."""
    return found[1] if (found := re.match(r"(\w)\s", code := item.letter(cell))) else code


def _degrees(cell: str) -> float | None:
    return round(float(cell.replace(",", ".")), 6) if cell.strip() else None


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
    "041": lambda cell: codes.posting(item.text(cell)),
    "042A": _code,
    "043A": lambda cell: item.code({key: key for key in item.MATERIALS})(_code(cell)),
    "043B": item.measure("structure_type", unknown=(), integer=True),
    "045": item.measure("span_count", integer=True),
    "048": item.measure("max_span_m"),
    "049": item.measure("length_m"),
    "052": item.measure("deck_width_m"),
    "058": _condition,
    "059": _condition,
    "060": _condition,
    "062": _condition,
    "063": _code,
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
    "092A": item.optional(codes.need),
    "104": item.optional(codes.highway_system),
    "113": item.optional(codes.scour),
    "061": item.optional(codes.appraisal),
    "071": item.optional(codes.appraisal),
    "065": _code,
    "092B": item.optional(codes.need),
    "093A": item.inspection_date,
    "093B": item.inspection_date,
    **dict.fromkeys(_geometry.HEADINGS, _degrees),
}
_DECISIVE = ("001", "008", "058", "059", "060", "062", "064")
"""The items that can make a row bad: the bridge's identity, its condition and its operating rating."""
_LENGTHS = ("032", "048", "049", "052")
_NEEDED_FOR_SCREENING = {
    "041": "status, so new bridges count as open",
    "059": "superstructure condition",
    "064": "operating rating",
    "090": "inspection date",
}
_UNIQUE_VALUES = ("008", "016", "017", *_geometry.HEADINGS)
_MOST_REMEMBERED = 50_000
_FREE_TEXT = ("006A", "007", "009")
_HEADING = re.compile(r"[A-Z_ ]*[A-Z][_ ](\d{3}[A-Z]?)")
_MAPPED = {"identifier": "008", "region": "001"}
_LEAST_TONNES = 2.7
"""No stock that is rated by analysis carries less than this as a rule, so lower ratings are the factors themselves."""


class _Read(NamedTuple):
    """A row, with its ratings still as written, and the codes of their methods."""

    line: int
    entry: Entry
    methods: tuple[str, str]


def find_header(source: Source) -> tuple[list[str], Iterator[Row]] | None:
    """The headings and the rows beneath them, if this is an NBI file."""
    if nbi_fixed.is_fixed_width(source):
        return nbi_fixed.HEADINGS, nbi_fixed.rows(source)
    return next(((cells, rows) for _, cells, rows in _headers(source)), None)


def _headers(source: Source) -> Iterator[tuple[int, list[str], Iterator[Row]]]:
    for sheet, rows in enumerate(sheets(source)):
        for _, cells in islice(rows, 20):
            if sum(map(bool, map(_item_number, headings := _nbi_headings.restored(cells)))) >= 5:
                yield sheet, headings, rows
                break


@_collector.paused()
def read(
    source: Source,
    problems: Problems,
    progress: Callable[[int], None],
    options: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
) -> list[Entry]:
    """The file's bridges. `progress` gets an estimate of the bytes read. Only the key's columns can be mapped."""
    headings, rows = find_header(source) or ([], iter([]))
    if titles := source.titles:
        first, *others = (titles[sheet] for sheet, _, _ in _headers(source))
        note_other_sheets(source, problems, first, others)
    state = _states.stated((options or {}).get("region", ""))
    place = _places(source, headings, problems, mapping or {}, bool(state))
    readers = _readers(source, headings, place, state, (options or {}).get("length_unit", ""), problems)
    free_text = [place[number] for number in _FREE_TEXT if number in place]
    own = _owners_columns(source, headings, place, problems)
    separator = delimiter(source) if source.is_text else ","
    width, record_type = len(headings), place.get("005A")
    kind_of = lru_cache(maxsize=256)(_cleaned(_code))
    read_row = _row_reader(readers)
    entries: list[_Read] = []
    beneath = 0
    for line, cells in rows:
        if len(cells) != width or any(map(_quotes.is_open, map(cells.__getitem__, free_text))):
            cells = cells if isinstance(cells, _Torn) else _quotes.rejoined(cells, separator)
        if len(cells) != width:
            last, cause = headings[min(len(cells), width) - 1].strip(), f"the row {_width_fault(cells, width)}"
            if headings is nbi_fixed.HEADINGS:
                last, cause = "", f"the record has {len(cells[0])} characters, not 432"
            problems.reject(source.name, line, last, cause)
        elif cells == headings:
            continue
        elif record_type is not None and (kind := kind_of(cells[record_type])) != "1":
            if re.fullmatch("[2A-Z]", kind):
                beneath += 1
            else:
                cause = f'"{cells[record_type].strip()[:20]}" is not a record type (1, 2 or a letter)'
                problems.reject(source.name, line, headings[record_type].strip(), cause)
        else:
            try:
                values = read_row(cells)
            except ValueError:
                values = _read_with_faults(source, line, headings, cells, readers, problems)
            if values:
                entry, methods = _entry(values, "041" in place)
                entries.append(
                    _Read(line, entry._replace(attributes=_attributes(cells, own)) if own else entry, methods)
                )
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


def _places(
    source: Source, headings: list[str], problems: Problems, mapping: Mapping[str, str], has_state: bool
) -> dict[str, int]:
    numbers = [heading if heading in _geometry.HEADINGS else _item_number(heading) for heading in headings]
    for name, heading in mapping.items():
        numbers = ["" if number == _MAPPED[name] else number for number in numbers]
        if fold(heading) not in (folded := ["", *map(fold, headings)]):
            raise Refused(f'{source.name}, line 1: there is no column "{heading}". Nothing was imported.')
        if fold(heading):
            numbers[folded.index(fold(heading)) - 1] = _MAPPED[name]
    for number, heading, advice in (
        ("008", "STRUCTURE_NUMBER_008", "Name the column of numbers with --map identifier=HEADING."),
        *(() if has_state else [("001", "STATE_CODE_001", _states.ASKED)]),
    ):
        if number not in numbers:
            raise Refused(f'{source.name}, line 1: the column "{heading}" is missing. {advice} Nothing was imported.')
    times = Counter(numbers)
    if repeated := [heading for heading, n in zip(headings, numbers, strict=True) if n in _ITEMS and times[n] > 1]:
        raise Refused(f'{source.name}, line 1, "{repeated[0]}": the column is there twice. Nothing was imported.')
    for number, meaning in _NEEDED_FOR_SCREENING.items():
        if number not in numbers:
            problems.note(f"{source.name} has no column for item {int(number)}, the {meaning}.")
    place = {number: index for index, number in enumerate(numbers) if number}
    return {"065": place["063"]} | place if "063" in place else place


def _readers(
    source: Source, headings: list[str], place: dict[str, int], state: str | None, unit: str, problems: Problems
) -> list[tuple[int | None, Reader]]:
    readers = dict(_ITEMS)
    if state:
        readers["001"] = lambda cell: item.state(cell) if cell.strip() else state
    for number in (number for number in _LENGTHS if number in place):
        heading = headings[place[number]].strip().upper()
        if "_FT_" in heading or (unit == "ft" and "_MT_" not in heading):
            readers[number] = partial(_in_feet, readers[number])
        elif "_MT_" not in heading and not unit and headings is not nbi_fixed.HEADINGS:
            problems.note(
                f"{source.name}: lengths that name no unit were read as metres. For feet, give --length-unit ft."
            )
    unique = place.keys() & _UNIQUE_VALUES
    return [
        (place.get(number), _cleaned(read) if number in unique else _Remembered(_cleaned(read)).__getitem__)
        for number, read in readers.items()
    ]


class _Remembered(dict[str, Any]):
    """An item's value by its cell. Most items repeat a few values, which are read once; a fault is met each time."""

    def __init__(self, read: Reader) -> None:
        self._read = read

    def __missing__(self, cell: str) -> Any:
        value = self._read(cell)
        if len(self) < _MOST_REMEMBERED:
            self[cell] = value
        return value


def _row_reader(readers: list[tuple[int | None, Reader]]) -> Callable[[list[str]], list[Any]]:
    """An item that the file lacks is read from an empty cell, after the row's last."""
    items = itemgetter(*(-1 if index is None else index for index, _ in readers))
    reads = [read for _, read in readers]
    return lambda cells: list(map(call, reads, items([*cells, ""])))


def _in_feet(read: Reader, cell: str) -> float | None:
    return (feet := read(cell)) and round(feet * LENGTH_M["ft"], 2)


def _cleaned(read: Reader) -> Reader:
    """A file that R or pandas has saved again has NA for nothing, and 1.0 for 1, in any column."""
    return lambda cell: read("" if cell in NULLS else cell[:-2] if cell[-2:] == ".0" and cell[:-2].isdigit() else cell)


def _owners_columns(source: Source, headings: list[str], place: dict[str, int], problems: Problems) -> dict[int, str]:
    """Cut headings cannot be told from FHWA's own, so a shapefile keeps none."""
    if source.gis == "shapefile" or sum(len(heading.strip()) == 10 for heading in headings) > len(headings) / 3:
        return {}
    unnumbered = (index for index, heading in enumerate(headings) if not _item_number(heading))
    own = {index: item.text(headings[index])[:MAX_HEADING] for index in unnumbered if index not in place.values()}
    own = {index: heading for index, heading in own.items() if _nbi_headings.is_owners(heading)}
    if listed := ", ".join(f'"{heading}"' for heading in own.values()):
        problems.note(f"{source.name}: kept as attributes, and not used in calculations: {listed}.")
    return own


def _attributes(cells: list[str], own: dict[int, str]) -> dict[str, str] | None:
    texts = {heading: item.text(cells[index])[:MAX_ATTRIBUTE] for index, heading in own.items()}
    return {heading: text for heading, text in texts.items() if text and text not in NULLS} or None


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
    for number, (index, read) in zip(_ITEMS, readers, strict=True):
        cell, heading = cells[index] if index is not None else "", headings[index or 0].strip()
        try:
            check_formula(cell.strip())
            values.append(read(cell))
        except ValueError as error:
            if number in _DECISIVE:
                problems.reject(source.name, line, heading, str(error))
                continue
            is_status = number == "041"
            problems.doubt(
                source.name, line, heading, str(error), "its status is unknown" if is_status else "left empty"
            )
            values.append(_UNREAD if is_status else None)
    return values if len(values) == len(readers) else []


def _entry(values: list[Any], has_status: bool) -> tuple[Entry, tuple[str, str]]:
    state, identifier, crosses, carries, latitude, longitude, detour, built, traffic, traffic_year = values[:10]
    skew, posting, carried, kind, form, spans, max_span, length, width = values[10:19]
    ratings, (method, operating, inventory, inspected, months, rebuilt, trucks) = values[19:23], values[23:30]
    district, county, owner, road_class, roadway, over_water, approaches, members, system = values[30:39]
    scour, channel, waterway, inventory_method, dives, members_on, dived_on, east, north = values[39:]
    (fracture_critical, member_months), (underwater, dive_months) = members or (None, None), dives or (None, None)
    special: tuple[Any, ...] = (
        ((members_on, SpecialValues("fracture", member_months)),) if fracture_critical and members_on else ()
    )
    special += ((dived_on, SpecialValues("underwater", dive_months)),) if underwater and dived_on else ()
    if east is not None and north is not None:
        latitude, longitude = north, east
    elif latitude is None or longitude is None:
        latitude = longitude = None
    else:
        latitude = -latitude if state in item.SOUTH_OF_EQUATOR else latitude
        longitude = longitude if state in item.EAST_OF_GREENWICH else -longitude
    service, posting = (_UNREAD, None) if posting == _UNREAD else (codes.SERVICE_OF.get(posting), posting)
    name = f"{carries} over {crosses}" if carries and crosses else carries or crosses
    attributes = (
        name[:200] if name else None,
        "rail" if carried == "2" else "road",
        *(service, latitude, longitude, built),
        rebuilt if rebuilt and rebuilt >= (built or 0) else None,
        item.MATERIALS.get(kind),
        100 * int(kind) + form if kind and form is not None and form < 100 else None,
        *(length, width, max_span, spans, skew, traffic, trucks, traffic_year, detour, months),
        *(approaches, area_of(length, width or roadway), over_water, fracture_critical),
        *(road_class, system, owner, district, county, underwater),
    )
    found = _inspection(tuple(ratings), scour, channel, waterway, posting)
    inspection = found if found.condition or inspected or scour else None
    rating = None
    if operating is not None:
        rating = RatingValues(
            operating, inventory, item.METHODS.get(method, "unknown"), operating == item.CEILING_TONNES
        )
    fallback = {"service": _UNREAD} if has_status and not service else None
    entry = Entry(state, identifier, attributes, inspected, inspection, rating, None, None, fallback, None, special)
    return entry, (method, inventory_method or method)


@lru_cache(_MOST_REMEMBERED)
def _inspection(
    ratings: tuple[Any, Any, Any, Any],
    scour: str | None,
    channel: int | None,
    waterway: int | None,
    posting: str | None,
) -> InspectionValues:
    return InspectionValues(
        *ratings, condition_of(ratings), scour=scour, channel=channel, waterway=waterway, posting=posting
    )


def _finish(source: Source, rows: list[_Read], id_heading: str, problems: Problems) -> list[Entry]:
    """Settle what takes the whole file to know: its year, its ratings' unit, and which numbers repeat."""
    vintage = max((row.entry.date.year for row in rows if row.entry.date), default=0)
    if by_factor := _states_with_factors(rows):
        problems.note(f"{source.name}: ratings under method codes 6 to 8 and D to F were read as factors, not tonnes.")
    first_lines: dict[tuple[str | None, str], int] = {}
    entries = []
    for line, entry, methods in rows:
        first = first_lines.setdefault((entry.region, entry.identifier), line)
        if first != line:
            cause = f'"{entry.identifier}" is also on line {first}'
            problems.doubt(
                source.name, line, id_heading, cause, "taken as one bridge, described by its later inspection"
            )
        if rating := entry.rating:
            factor_methods = item.FACTOR_METHODS if entry.region in by_factor else ()
            may_be_factor = methods[0] in factor_methods, methods[1] in factor_methods
            if may_be_factor[0] and 10 <= rating[0] < item.CEILING_TONNES:
                problems.doubt(
                    source.name, line, "item 64", f"{rating[0]:g} is too high for a factor", "read as tonnes"
                )
            operating, inventory = map(_factor, rating, may_be_factor)
            rating = RatingValues(operating or 0.0, inventory, rating.method, rating.at_ceiling)
        entries.append(Entry._make((*entry[:5], rating, vintage, *entry[7:])))
    problems._locate(first_lines.items())
    return entries


def _states_with_factors(rows: list[_Read]) -> set[str | None]:
    """The ceiling of 99.9 and the 0 of a closed bridge are codes, which say nothing of the unit."""
    given: dict[str | None, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for _, entry, methods in rows:
        if entry.rating and not item.FACTOR_METHODS.isdisjoint(methods):
            for side, value in enumerate(entry.rating[:2]):
                if methods[side] in item.FACTOR_METHODS and value and 0 < value < item.CEILING_TONNES:
                    given[entry.region][side].append(value)
    return {state for state, (operating, inventory) in given.items() if median(operating or inventory) < _LEAST_TONNES}


@lru_cache(_MOST_REMEMBERED)
def _factor(value: float | None, may_be_factor: bool) -> float | None:
    return value and (value if may_be_factor and value < 10 else round(value / item.TONNES_FOR_FACTOR_ONE, 10))
