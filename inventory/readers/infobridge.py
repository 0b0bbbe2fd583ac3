"""Exports from FHWA's InfoBridge: NBI items under numbered headings, in US units, with words in place of codes.

A file with a Year column has a row for each bridge and year. Its rows are joined on the latest structure number.
A file with a column for each year has the overall condition in them.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

from core.errors import Refused
from core.fields import limits
from core.tables import Column, Problems, Reading, Source, Table, read_table, values
from core.tables.columns import fold
from core.tables.rows import sheets
from core.units import AREA_M2, LENGTH_KM, LENGTH_M, POUND_KG
from inventory import codes
from inventory.models import Bridge, Condition, Inspection, SpecialInspection
from inventory.models.bridge import area_of, condition_of, worst
from inventory.readers import _attributes, _history, _states, _words
from inventory.readers import nbi_items as item
from inventory.readers.entries import Entry, InspectionValues, RatingValues, SpecialValues

_METHODS = {
    **{"loadtest": "test", "assigned": "assigned", "fieldevaluation": "judgement", "norating": "judgement"},
    **dict.fromkeys(("loadfactor", "allowablestress", "loadandresistance"), "analysis"),
}
_TONNES = {
    **dict.fromkeys(("ustons", "tons"), 2 * POUND_KG),
    **dict.fromkeys(("metrictons", "tonnes", "t"), 1.0),
}
_ITEM_HEADING = re.compile(r"(?:CAT)?\d{1,3}[A-Z]? ?[-–] ?[A-Z].*", re.IGNORECASE)
_FIRST_NBI_YEAR = 1970
_CLASSES = {key: name for name in Condition.values for key in (name, name[0])} | {"n": None}


def _measure(name: str, **options: Any) -> Column:
    """Zero passes here, because the NBI writes it for an unknown value."""
    kind: Any = "integer" if Bridge._meta.get_field(name).get_internal_type() == "IntegerField" else "number"
    return Column(name, kind, low=0, high=max(limits(Bridge, name)[1], 99), lenient=True, **options)


# Each column, by a pattern for the start of its heading as `fold` gives it. An earlier pattern is preferred.
_COLUMNS = {
    r"\d{4}nbistructurenumber|8structurenumber": Column("identifier", required=True, key=True),
    r"8structurenumber": Column("own_number"),
    r"1statecode|1state": Column("state"),
    r"year$": Column("year", "integer", required=True, low=_FIRST_NBI_YEAR),
    r"bridgeage": Column("age", "integer", lenient=True),
    r"6afeature": Column("crosses"),
    r"7facility": Column("carries"),
    r"16latitude": Column("latitude", "number", low=-90, high=90, lenient=True),
    r"17longitude": Column("longitude", "number", low=-180, high=180, lenient=True),
    r"longitudegeometry": Column("east", "number"),
    r"latitudegeometry": Column("north", "number"),
    r"19[a-z]": _measure("detour_km", units=LENGTH_KM),
    r"27year": _measure("year_built"),
    r"29averagedaily": _measure("daily_traffic"),
    r"30year": _measure("traffic_year"),
    r"34skew": _measure("skew_deg"),
    r"41[a-z]": Column("posting"),
    r"42a[a-z]": Column("carried"),
    r"43a[a-z]": Column("material"),
    r"43b[a-z]": Column("design"),
    r"45number": _measure("span_count"),
    r"48length": _measure("max_span_m", units=LENGTH_M),
    r"49structure": _measure("length_m", units=LENGTH_M),
    r"52deck": _measure("deck_width_m", units=LENGTH_M),
    r"cat29deckarea": Column("deck_area", "number", units=AREA_M2, low=0, lenient=True),
    **{rf"{number}{part}": Column(part) for number, part in zip((58, 59, 60, 62), Inspection.RATINGS, strict=True)},
    r"cat10[a-z]": Column("condition", "choice", choices=_CLASSES),
    r"63[a-z]": Column("method"),
    r"64operating": Column("operating", "number", units=_TONNES, low=0, high=item.CEILING_TONNES + 0.1),
    r"66inventory": Column("inventory", "number", units=_TONNES, low=0, high=100, lenient=True),
    r"90[a-z]": Column("inspected"),
    r"91[a-z]": _measure("inspection_months"),
    r"106year": _measure("year_reconstructed"),
    r"109averagedailytruck": _measure("truck_percent"),
    r"computedaveragedailytrucktraffic": Column("trucks", "number", low=0, lenient=True),
    r"2highwayagencydistrict|2district": Column("district"),
    r"3countycode|3county": Column("county"),
    r"22owner": Column("owner"),
    r"26functional": Column("road_class"),
    r"32approachroadway": Column("roadway_m", "number", units=LENGTH_M, low=0, high=1000, lenient=True),
    r"42b[a-z]": Column("over_water"),
    r"46number": _measure("approach_spans"),
    r"61channel": Column("channel"),
    r"71waterway": Column("waterway"),
    r"92a[a-z]": Column("fracture_critical"),
    r"92b[a-z]": Column("needs_underwater"),
    r"93a[a-z]": Column("fracture_on"),
    r"93b[a-z]": Column("underwater_on"),
    r"104[a-z]": Column("highway_system"),
    r"113[a-z]": Column("scour"),
}
_DECISIVE = ("identifier", "state", *Inspection.RATINGS)
_FINDINGS = {"scour": codes.scour, "channel": codes.appraisal, "waterway": codes.appraisal, "posting": codes.posting}
_CODED: dict[str, Callable[[str], Any]] = {
    **{"district": partial(codes.label, digits=2), "county": partial(codes.label, digits=3), "owner": codes.owner},
    **{"road_class": codes.road_class, "highway_system": codes.highway_system},
    **{"over_water": codes.over_water, "fracture_critical": codes.flag, "needs_underwater": codes.flag},
}


def find_header(source: Source) -> list[str] | None:
    """The headings, if this is an InfoBridge export."""
    for rows in sheets(source):
        for _, cells in islice(rows, 20):
            if sum(bool(_ITEM_HEADING.fullmatch(" ".join(cell.split()))) for cell in cells) >= 3:
                return cells
    return None


def read(source: Source, problems: Problems, reading: Reading, options: Mapping[str, str] | None = None) -> list[Entry]:
    state = _states.stated((options or {}).get("region", ""))
    table = _table(source, problems, reading, bool(state))
    years = _history.match_years(table)
    kept = _attributes.match(table)
    has_status = "posting" in table.matches
    _attributes.note(table, kept)
    rows = list(table)
    order = reading.date_order or values.date_order(row.get("inspected") or "" for _, row in rows) or "mdy"
    firsts: dict[tuple[str | None, str, int | None], tuple[int, list[Entry]]] = {}
    entries: list[Entry] = []
    renumbered = {}
    for line, row in rows:
        found = _Row(table, line, row | {"state": row.get("state") or state})
        if not (own := list(found.entries(order, years))):
            continue
        entry = own[0]._replace(attributes=_attributes.of(row, kept))
        first, same = firsts.setdefault((entry.region, entry.identifier, row.get("year")), (line, own))
        if first != line:
            year = f" for {row['year']}" if "year" in row else ""
            cause = f'"{entry.identifier}" is also on line {first}{year}'
            if same != own:
                table.reject(line, "identifier", f"{cause}, with other values")
                continue
            problems.doubt(source.name, line, table.heading("identifier"), cause, "taken as one bridge")
        if row.get("own_number") not in (None, row["identifier"]):
            renumbered[row["own_number"]] = entry.identifier
            entry = entry._replace(previous=row["own_number"][:60])
        entries += [entry, *own[1:]]
    if not entries and not problems.bad:
        raise Refused(f"{source.name}: the file has a header but no bridges. Nothing was imported.")
    problems._locate((key[:2], line) for key, (line, _) in firsts.items())
    if "inspected" not in table.matches and any(entry.date for entry in entries):
        problems.note(f"{source.name} has no inspection dates, so each record is dated 1 January of its data's year.")
    if "operating" not in table.matches:
        problems.note(f"{source.name} has no column for item 64, the operating rating, which screening needs.")
    if not has_status:
        problems.note(f"{source.name} has no column for item 41, the status, so new bridges count as open.")
    if renumbered:
        old, new = next(iter(renumbered.items()))
        problems.note(
            f'{source.name}: {len(renumbered)} earlier numbers were joined to the latest, as "{old}" to "{new}".'
        )
    return entries


def _table(source: Source, problems: Problems, reading: Reading, has_state: bool) -> Table:
    headings = {fold(heading): heading for heading in find_header(source) or ()}
    mapping = {{"region": "state"}.get(name, name): heading for name, heading in reading.mapping.items() if heading}
    for patterns, column in _COLUMNS.items():
        found = (h for pattern in patterns.split("|") for key, h in headings.items() if re.match(pattern, key))
        if (heading := next(found, None)) and heading not in mapping.values():
            mapping.setdefault(column.name, heading)
    for name, heading, advice in (
        ("identifier", "8 - Structure Number", "Name the column of numbers with --map identifier=HEADING."),
        *(() if has_state else [("state", "1 - State Name", _states.ASKED)]),
    ):
        if name not in mapping:
            raise Refused(f'{source.name}: the column "{heading}" is missing. {advice} Nothing was imported.')
    columns = [
        column if column.kind != "text" or column.name in _DECISIVE else replace(column, lenient=True)
        for column in _COLUMNS.values()
        if column.name in mapping
    ]
    table = read_table(source, columns, problems, Reading(mapping, reading.decimal))
    if bare := [match for match in table.matches.values() if match.column.units and not match.unit]:
        raise Refused(
            f'{source.name}, line {table.header_line}, "{bare[0].heading}": the heading names no unit. '
            "Add it in brackets, such as (ft.) or (US tons). Nothing was imported."
        )
    return table


class _Row:
    def __init__(self, table: Table, line: int, cells: dict[str, Any]) -> None:
        self._table, self._line, self._cells, self._is_bad = table, line, cells, False

    def entries(self, date_order: str, years: list[int]) -> Iterator[Entry]:
        """The row's own, and then one for each of the `years` in which it has a condition. None, if it is bad."""
        cells = self._cells
        if not cells["state"]:
            self._table.reject(self._line, "state", "is empty")
            return
        state, identifier = self._read("state", _states.code), self._read("identifier", item.identifier)
        ratings = [self._read(part, _words.rating) for part in Inspection.RATINGS]
        history = {year: found for year in years if (found := self._read(str(year), _class))}
        inspected = self._read("inspected", item.optional(lambda text: _inspection_date(text, date_order)))
        attributes = self._attributes()
        year = self._read("year", _past_year) or self._year_from_age(attributes["year_built"])
        if self._is_bad:
            return
        day = inspected or (date(year, 1, 1) if year else None)
        classes = [condition_of([part]) if isinstance(part, int) else part for part in ratings]
        condition = worst([*classes, cells.get("condition")])
        ratings = [part if isinstance(part, int) else None for part in ratings]
        findings = {name: self._read(name, item.optional(read)) for name, read in _FINDINGS.items()}
        if not day and history:
            day, condition = date(max(history), 1, 1), condition or history[max(history)]
        inspection = None
        if condition or any(value is not None for value in findings.values()):
            inspection = InspectionValues._make((*ratings, condition or None, *[None] * 4, *findings.values()))
        attributes["service"] = codes.SERVICE_OF.get(findings["posting"])
        fallback = {"service": Bridge.Service.UNKNOWN.value} if "posting" in cells and not findings["posting"] else None
        special = tuple(
            (last, SpecialValues(kind, codes.need(cells[flag])[1]))
            for kind, flag in SpecialInspection.NEEDED_IF.items()
            if attributes[flag]
            and (last := self._read(f"{kind}_on", item.optional(lambda text: _inspection_date(text, date_order))))
        )
        given, vintage = tuple(map(attributes.get, Bridge.IMPORTED)), year or (day.year if day else 0)
        yield Entry(state, identifier, given, day, inspection, self._rating(), vintage, None, fallback, None, special)
        for past, found in history.items():
            if not (day and past == day.year and condition):
                then = InspectionValues(None, None, None, None, found)
                yield Entry(state, identifier, (), date(past, 1, 1), then, None, past)

    def _read(self, name: str, read: Callable[[Any], Any]) -> Any:
        if self._cells.get(name) is None:
            return None
        try:
            return read(self._cells[name])
        except item.Doubtful as doubt:
            self._table.problems.doubt(self._table.source.name, self._line, self._table.heading(name), str(doubt))
        except ValueError as error:
            self._table.reject(self._line, name, str(error))
            self._is_bad = True
        return None

    def _attributes(self) -> dict[str, Any]:
        cells = self._cells
        found = {name: cells.get(name) or None for name in ("span_count", "inspection_months")}
        found |= {name: _length(name, cells.get(name)) for name in ("length_m", "max_span_m", "deck_width_m")}
        found |= {name: self._read(name, _year) for name in ("year_built", "year_reconstructed", "traffic_year")}
        found |= {name: cells.get(name) for name in ("daily_traffic", "truck_percent")}
        if cells.get("detour_km") is not None and round(cells["detour_km"]) != 999:
            found["detour_km"] = round(cells["detour_km"], 1)
        if cells.get("skew_deg") is not None and cells["skew_deg"] <= 90:
            found["skew_deg"] = cells["skew_deg"]
        if cells.get("north") is not None:
            found |= {"latitude": round(cells["north"], 6), "longitude": round(cells["east"], 6)}
        elif cells.get("latitude") and cells.get("longitude"):
            found |= {"latitude": cells["latitude"], "longitude": cells["longitude"]}
        if (found["year_reconstructed"] or 0) < (found["year_built"] or 0):
            found["year_reconstructed"] = None
        found |= {name: self._read(name, item.optional(read)) for name, read in _CODED.items()}
        area = cells.get("deck_area") or area_of(found["length_m"], found["deck_width_m"] or cells.get("roadway_m"))
        found |= {"approach_spans": cells.get("approach_spans"), "deck_area_m2": _length("deck_area_m2", area)}
        if not found["deck_width_m"] and cells.get("deck_area") and found["length_m"]:
            found["deck_width_m"] = _length("deck_width_m", cells["deck_area"] / cells["length_m"])
        if found["truck_percent"] is None and cells.get("trucks") is not None and found["daily_traffic"]:
            found["truck_percent"] = min(round(100 * cells["trucks"] / found["daily_traffic"], 1), 100.0)
        kind, form = (
            self._read("material", _worded(_words.NBI_MATERIALS)),
            self._read("design", _worded(_words.NBI_DESIGNS)),
        )
        name = " over ".join(item.text(cells[part]) for part in ("carries", "crosses") if cells.get(part))
        return found | {
            "name": name[:200] or None,
            "kind": self._read(
                "carried", lambda text: "rail" if fold(text) in ("2", "railroad", "2railroad") else "road"
            ),
            "material": item.MATERIALS.get(str(kind)),
            "structure_type": None if kind is None or form is None else 100 * kind + form,
        }

    def _year_from_age(self, built: int | None) -> int | None:
        """The year of the data, in an export that does not state it."""
        year = built + self._cells["age"] if built and self._cells.get("age") is not None else 0
        return year if _FIRST_NBI_YEAR <= year <= date.today().year else None

    def _rating(self) -> RatingValues | None:
        # The NBI holds tonnes to one decimal, so rounding gives back what its own files hold.
        operating, inventory = (
            self._cells.get(name) and round(self._cells[name], 1) for name in ("operating", "inventory")
        )
        if operating is None:
            return None
        return RatingValues(
            operating / item.TONNES_FOR_FACTOR_ONE,
            inventory and inventory / item.TONNES_FOR_FACTOR_ONE,
            self._read("method", _worded(_METHODS, item.METHODS)) or "unknown",
            operating >= item.CEILING_TONNES,
        )


def _class(text: str) -> str | None:
    found = _CLASSES[fold(text)] if fold(text) in _CLASSES else _words.rating(text)
    return condition_of([found]) if isinstance(found, int) else found


def _worded(starts: dict[str, Any], codes: dict[str, str] | None = None) -> Callable[[str], Any]:
    """A reader for an item that is given in words, or as its code."""
    by_code = codes or {str(code): code for code in starts.values()}

    def read(text: str) -> Any:
        code = re.split(r" ?[-–] |\.0$", text.upper())[0].lstrip("0") or "0"
        meaning = by_code.get(code, next((m for start, m in starts.items() if fold(text).startswith(start)), None))
        if meaning is None and text.casefold() not in values.EMPTY:
            raise item.Doubtful(f'"{text[:60]}" is not a known description or code')
        return meaning

    return read


def _inspection_date(text: str, order: str) -> date | None:
    if text.casefold() in values.EMPTY:
        return None
    found = item.inspection_date(text) if re.fullmatch(r"0|\d{3}|[01]\d{3}", text) else values.to_date(text, order)
    if found and found > date.today():
        raise ValueError(f'"{text}" is in the future')
    return found


def _year(value: int) -> int | None:
    return item.year(str(value))


def _past_year(value: int) -> int:
    if value > date.today().year:
        raise ValueError(f"{value} is in the future")
    return value


def _length(name: str, metres: float | None) -> float | None:
    low, high = limits(Bridge, name)
    return round(metres, 2) if metres and low <= metres <= high else None
