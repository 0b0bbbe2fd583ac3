"""Importing and exporting the inventory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from core.bulk import batches
from core.exporting import Sheet, sheet_of
from core.importing import Report, Request
from core.tables import Table
from core.tables.records import UNDATED
from inventory import merging
from inventory.forms import SPAN_FIELDS
from inventory.models import Bridge, Inspection, LoadRating, Span
from inventory.models.records import follow_posting
from inventory.readers import infobridge, nbi, plain
from inventory.readers.entries import Entry, InspectionValues, RatingValues

_FIRST = Bridge.IMPORTED.index("approach_spans")  # later columns go last, for programs that read by position
BRIDGE_COLUMNS = (
    "identifier",
    "region",
    *Bridge.IMPORTED[:_FIRST],
    *Bridge.LATEST[:2],
    *Bridge.IMPORTED[_FIRST:],
    *Bridge.LATEST[2:],
)
_KEY = ("bridge__identifier", "bridge__region")
T = TypeVar("T")


def read_bridges(request: Request) -> Callable[[], Report]:
    entries: list[Entry] = []
    total, done = sum(source.size for source in request.sources), 0
    for source in request.sources:

        def progress(read: int, before: int = done, name: str = source.name) -> None:
            request.progress(before + read, total * 10 // 9, f"Checking {name}")

        progress(0)
        if not request.reading.mapping and nbi.find_header(source):
            entries += nbi.read(source, request.problems, progress)
        elif not request.reading.mapping and infobridge.find_header(source):
            entries += infobridge.read(source, request.problems, replace(request.reading, glimpse=False))
        else:
            entries += plain.read_bridges(source, request)
        done += source.size
    return lambda: merging.store_bridges(entries, request.problems)


def read_inspections(request: Request, counted: str = "inspections") -> Callable[[], Report]:
    """A table may hold inspections, load ratings or both. Only those `counted` are stored."""
    placed: dict[int, list[tuple[int, Entry]]] = defaultdict(list)
    for source in request.sources:
        findings = plain.read_findings(source, request, counted)
        for bridge_id, table, line, entry in _placed(findings, lambda entry: entry[:2]):
            if counted == "ratings" and not entry.rating:
                table.reject(line, "operating_factor", "is empty")
            elif counted == "inspections" and entry.rating:
                # An inspector may import inspections, but may not change a rating.
                request.problems.note(f"{source.name}: its load ratings were not used. Import it as load ratings too.")
            entry = entry._replace(inspection=None) if counted == "ratings" else entry._replace(rating=None)
            placed[bridge_id].append((bridge_id, entry))

    def store() -> Report:
        total = Report()
        for bridges in batches(placed.values(), merging.BATCH):
            reports, changed = merging.store_dated([pair for pairs in bridges for pair in pairs], request.problems)
            follow_posting(changed)
            merging.mark_changed(changed)
            total.created += reports[counted].created
            total.updated += reports[counted].updated
            total.unchanged += reports[counted].unchanged
        return total

    return store


def read_ratings(request: Request) -> Callable[[], Report]:
    return read_inspections(request, counted="ratings")


def read_spans(request: Request) -> Callable[[], Report]:
    given: dict[tuple[int, int], tuple[Table, int, dict[str, Any]]] = {}
    for source in request.sources:
        rows = _placed(plain.read_spans(source, request), lambda row: (row.get("region"), row["identifier"]))
        for bridge_id, table, line, row in rows:
            first = given.setdefault((bridge_id, row["number"]), (table, line, row))
            if first[2] != row:
                table.reject(line, "number", f"span {row['number']} of this bridge is also on line {first[1]}")

    def store() -> Report:
        report = Report()
        for keys in batches(given, merging.BATCH):
            ids = {bridge_id for bridge_id, _ in keys}
            held = {(span.bridge_id, span.number): span for span in Span.objects.filter(bridge_id__among=ids)}
            changed = {
                key[0] for key in keys if _store_span(held.get(key) or Span(bridge_id=key[0]), *given[key], report)
            }
            merging.mark_changed(changed)
        return report

    return store


def _store_span(span: Span, table: Table, line: int, row: dict[str, Any], report: Report) -> bool:
    values = {name: row[name] for name in SPAN_FIELDS if row.get(name) not in (None, getattr(span, name))}
    for name, value in values.items():
        setattr(span, name, value)
    try:
        span.clean()
    except ValidationError as error:
        for name, causes in error.message_dict.items():
            table.reject(line, name, causes[0].removeprefix("This ").rstrip("."))
        return False
    report.created += span.pk is None
    report.updated += bool(span.pk and values)
    report.unchanged += not values
    if values:
        span.save_base()  # not `save`, which would start an assessment for each span
    return bool(values)


def _placed(rows: Iterable[tuple[Table, int, T]], key: Callable[[T], Any]) -> Iterator[tuple[int, Table, int, T]]:
    """Each row with the id of the bridge that its (region, identifier) names. A row that names none is bad."""
    for batch in batches(rows, merging.BATCH):
        known: dict[str, dict[str, int]] = defaultdict(dict)
        bridges = Bridge.objects.filter(identifier__among=[key(row)[1] for _, _, row in batch])
        for identifier, region, pk in bridges.values_list("identifier", "region", "pk"):
            known[identifier][region] = pk
        for table, line, row in batch:
            region, identifier = key(row)
            regions = known[identifier]
            found = [regions[region or ""]] if (region or "") in regions else [] if region else list(regions.values())
            if len(found) == 1:
                yield found[0], table, line, row
            else:
                table.reject(
                    line, "identifier", f'{"several regions have a" if found else "there is no"} bridge "{identifier}"'
                )


def bridge_sheet(bridges: QuerySet[Bridge] | None = None) -> Sheet:
    return sheet_of("bridges", Bridge.objects.all() if bridges is None else bridges, *BRIDGE_COLUMNS)


def inspection_sheet() -> Sheet:
    return _dated_sheet("inspections", Inspection, InspectionValues._fields)


def rating_sheet() -> Sheet:
    sheet = _dated_sheet("ratings", LoadRating, RatingValues._fields)
    return Sheet(sheet.name, [name.replace("method", "rating_method") for name in sheet.columns], sheet.rows)


def span_sheet() -> Sheet:
    return sheet_of("spans", Span.objects.all(), *_KEY, *SPAN_FIELDS)


def _dated_sheet(name: str, model: Any, fields: tuple[str, ...]) -> Sheet:
    sheet = sheet_of(name, model.objects.filter(withdrawn=""), *_KEY, "date", *fields)
    return Sheet(name, sheet.columns, ([*row[:2], row[2] or UNDATED, *row[3:]] for row in sheet.rows))
