"""An authority's own table of bridges or of inspections, with columns named in words."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Model
from django.utils import timezone

from core.errors import Refused
from core.fields import EARLIEST_RECORD, limits
from core.tables import Column, Problems, Reading, Source, Table, read_table
from core.units import LENGTH_KM, LENGTH_M
from inventory.models import Bridge, Condition, Inspection, LoadRating, Material
from inventory.models.bridge import condition_of
from inventory.readers.entries import Entry, InspectionValues, RatingValues


def _number(model: type[Model], name: str, *aliases: str, **options: Any) -> Column:
    low, high = limits(model, name)
    whole = model._meta.get_field(name).get_internal_type() == "IntegerField"
    return Column(name, "integer" if whole else "number", aliases, low=low, high=high, **options)


def _choice(name: str, values: list[str], *aliases: str, **more: Any) -> Column:
    return Column(name, "choice", aliases, choices={value: value for value in values} | more)


_ID_NAMES = ("bridge id", "id", "bridge number", "bridge no", "structure number", "structure id", "reference", "bridge")
_KEYS = [Column("identifier", aliases=_ID_NAMES, required=True, max_length=60), Column("region", max_length=20)]
_FINDINGS = [
    *(
        Column(
            part,
            "choice",
            (f"{part} condition", f"{part} rating"),
            choices={str(n): n for n in range(10)} | {"n": None},
        )
        for part in Inspection.RATINGS
    ),
    _choice("condition", Condition.values, "overall condition", "bridge condition", g="good", f="fair", p="poor"),
    _number(Inspection, "condition_factor"),
    _number(Inspection, "joint_factor"),
    _number(Inspection, "span_number"),
    _number(LoadRating, "operating_factor", "operating rating factor", "rating factor"),
    _number(LoadRating, "inventory_factor", "inventory rating factor"),
    _choice("rating_method", LoadRating.Method.values, judgment="judgement"),
]
_DATE_NAMES = ("inspection date", "date of inspection", "last inspection", "last inspected", "inspected")

BRIDGE_COLUMNS = [
    *_KEYS,
    Column("name", aliases=("bridge name", "structure name")),
    _choice("kind", Bridge.Kind.values, railway="rail", highway="road"),
    _choice("service", Bridge.Service.values, restricted="posted"),
    _number(Bridge, "latitude", "lat", lenient=True),
    _number(Bridge, "longitude", "lon", "long", "lng", lenient=True),
    _number(Bridge, "year_built", "built", "construction year", "year of construction", lenient=True),
    _number(Bridge, "year_reconstructed", "reconstructed", "year rebuilt", lenient=True),
    _choice(
        "material", Material.values, reinforcedconcrete="concrete", prestressedconcrete="prestressed", wood="timber"
    ),
    _number(Bridge, "structure_type"),
    _number(Bridge, "length_m", "total length", "structure length", "bridge length", units=LENGTH_M),
    _number(Bridge, "deck_width_m", "width", units=LENGTH_M),
    _number(Bridge, "max_span_m", "longest span", "maximum span", units=LENGTH_M),
    _number(Bridge, "span_count", "spans", "number of spans", lenient=True),
    _number(Bridge, "skew_deg", "skew", lenient=True),
    _number(Bridge, "daily_traffic", "adt", "aadt", "vehicles per day"),
    _number(Bridge, "truck_percent", "trucks"),
    _number(Bridge, "traffic_year", lenient=True),
    _number(Bridge, "detour_km", units=LENGTH_KM),
    _number(Bridge, "inspection_months", "inspection interval", lenient=True),
    Column("inspected_on", "date", _DATE_NAMES),
    *_FINDINGS,
]
INSPECTION_COLUMNS = [
    *_KEYS,
    Column("date", "date", ("inspected on", *_DATE_NAMES), required=True),
    *_FINDINGS,
    Column("notes", aliases=("remarks", "comments"), max_length=10_000),
]


def read_bridges(source: Source, problems: Problems, reading: Reading) -> list[Entry]:
    table = read_table(source, BRIDGE_COLUMNS, problems, reading)
    _note_unused(table)
    entries = []
    first_lines: dict[tuple[str | None, str], int] = {}
    for line, entry in _entries(table, "inspected_on"):
        key = (entry.region, entry.identifier)
        if key in first_lines:
            table.reject(line, "identifier", f'"{entry.identifier}" is also on line {first_lines[key]}')
        else:
            first_lines[key] = line
            entries.append(entry)
    return entries


def read_inspections(source: Source, problems: Problems, reading: Reading) -> list[tuple[Table, int, Entry]]:
    table = read_table(source, INSPECTION_COLUMNS, problems, reading)
    _note_unused(table)
    found = []
    for line, entry in _entries(table, "date"):
        if entry.inspection and any(value is not None for value in entry.inspection):
            found.append((table, line, entry))
        else:
            table.reject(line, "condition", "the row has no rating, factor or note")
    return found


def _entries(table: Table, date_field: str) -> Iterator[tuple[int, Entry]]:
    today, line = timezone.localdate(), 0
    for line, row in table:
        day = row.get(date_field)
        if day and (day > today or day.year < EARLIEST_RECORD):
            table.reject(line, date_field, f"{day} is {'in the future' if day > today else 'too long ago'}")
            continue
        if (row.get("latitude") is None) != (row.get("longitude") is None):
            cause = "has only one of latitude and longitude"
            table.problems.doubt(table.source.name, line, table.heading("latitude"), cause, "position left empty")
            row["latitude"] = row["longitude"] = None
        row["condition"] = condition_of(map(row.get, Inspection.RATINGS)) or row.get("condition")
        found = InspectionValues._make(map(row.get, InspectionValues._fields))
        rating = None
        if row.get("operating_factor") is not None:
            rating = RatingValues(row["operating_factor"], row.get("inventory_factor"), row.get("rating_method"), None)
        region = (row["region"] or "") if "region" in row else None
        inspection = found if day or any(value is not None for value in found) else None
        yield (
            line,
            Entry(region, row["identifier"], tuple(map(row.get, Bridge.IMPORTED)), day, inspection, rating, None),
        )
    if not line and not table.problems.bad:
        raise Refused(f"{table.source.name}: the file has a header but no rows. Nothing was imported.")


def _note_unused(table: Table) -> None:
    used = {match.index for match in table.matches.values()}
    if unused := [f'"{h.strip()}"' for index, h in enumerate(table.headings) if h.strip() and index not in used]:
        table.problems.note(f"{table.source.name}: these columns were not used: {', '.join(unused[:30])}.")
