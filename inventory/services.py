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
from core.tables import Source, Table
from core.tables.records import UNDATED
from inventory import merging
from inventory._edits import EDITS, Edits, Guard
from inventory._elements.importing import with_snbi_elements
from inventory._identity import Clues, Finder
from inventory._limits import importing as limited
from inventory._limits import rules
from inventory._selection import WHOLE, Selection
from inventory.forms import SPAN_FIELDS
from inventory.models import Bridge, Inspection, LoadRating, Span, SpecialInspection
from inventory.models.records import follow_posting
from inventory.readers import infobridge, nbi, plain, snbi
from inventory.readers.entries import DATE, REGION, Entry, InspectionValues, RatingValues

# Later columns go last, for programs that read by position.
_FIRST, _SECOND = map(Bridge.IMPORTED.index, ("approach_spans", "needs_underwater"))
BRIDGE_COLUMNS = (
    "identifier",
    "region",
    *Bridge.IMPORTED[:_FIRST],
    *Bridge.LATEST[:2],
    *Bridge.IMPORTED[_FIRST:_SECOND],
    *Bridge.LATEST[2:],
    *Bridge.IMPORTED[_SECOND:],
    "attributes",
)
_KEY = ("bridge__identifier", "bridge__region")
T = TypeVar("T")


def read_bridges(request: Request) -> Callable[[], Report]:
    entries: list[Entry] = []
    sizes: list[int] = []
    total, done = sum(source.size for source in request.sources), 0
    for source in request.sources:

        def progress(read: int, before: int = done, name: str = source.name) -> None:
            request.progress(before + read, total * 10 // 9, f"Checking {name}")

        progress(0)
        limit = None if request.reading.glimpse else rules.acting()
        request.problems._lines = {} if limit else None
        found = _entries(source, request, progress)
        if limit:
            found = limited.within(limit, found, source, request.problems)
        entries += found
        sizes.append(len(found))
        done += source.size
    return with_snbi_elements(
        request,
        lambda: merging.store_bridges(entries, request.problems, sizes=sizes, overwrite_edits=_overwrites(request)),
    )


def _entries(source: Source, request: Request, progress: Callable[[int], None]) -> list[Entry]:
    """FHWA's formats name their own columns. With more than its key mapped, a file is read as the owner's own."""
    problems, options, mapping = request.problems, request.options, request.reading.mapping
    if snbi.is_snbi(source):
        return (
            []
            if request.reading.glimpse
            else snbi.read(source, problems, progress, options.get(REGION, ""), request.day(DATE))
        )
    if mapping.keys() <= {"identifier", "region"} and "+" not in mapping.get("identifier", ""):
        found = None
        if nbi.find_header(source):
            found = [] if request.reading.glimpse else nbi.read(source, problems, progress, options, mapping)
        elif infobridge.find_header(source):
            found = [] if request.reading.glimpse else infobridge.read(source, problems, request.reading, options)
        if found is not None:
            day = request.day(DATE)
            return [entry._replace(date=entry.date or day) for entry in found] if day else found
    return plain.read_bridges(source, request)


def _overwrites(request: Request) -> bool:
    return request.options.get(EDITS) == "overwrite"


def read_inspections(request: Request, counted: str = "inspections") -> Callable[[], Report]:
    """A table may hold inspections, load ratings or both. Only those `counted` are stored."""
    placed: dict[int, list[tuple[int, Entry]]] = defaultdict(list)
    for source in request.sources:
        findings = plain.read_findings(source, request, counted)
        for bridge_id, table, line, entry in _placed(findings, lambda entry: entry[:2], request):
            if counted == "ratings" and not entry.rating:
                table.reject(line, "operating_factor", "is empty")
            elif counted == "inspections" and entry.rating:
                # An inspector may import inspections, but may not change a rating.
                request.problems.note(f"{source.name}: its load ratings were not used. Import it as load ratings too.")
            entry = entry._replace(inspection=None) if counted == "ratings" else entry._replace(rating=None)
            placed[bridge_id].append((bridge_id, entry))

    def store() -> Report:
        total, edits = Report(), Edits(overwrite=_overwrites(request))
        for bridges in batches(placed.values(), merging.BATCH):
            dated = [pair for pairs in bridges for pair in pairs]
            reports, changed = merging.store_dated(dated, request.problems, edits=edits)
            follow_posting(changed)
            merging.mark_changed(changed)
            total.created += reports[counted].created
            total.updated += reports[counted].updated
            total.unchanged += reports[counted].unchanged
        edits.note(request.problems)
        return total

    return store


def read_ratings(request: Request) -> Callable[[], Report]:
    return read_inspections(request, counted="ratings")


def read_spans(request: Request) -> Callable[[], Report]:
    given: dict[tuple[int, int], tuple[Table, int, dict[str, Any]]] = {}
    for source in request.sources:
        rows = _placed(plain.read_spans(source, request), lambda row: (row.get("region"), row["identifier"]), request)
        for bridge_id, table, line, row in rows:
            first = given.setdefault((bridge_id, row["number"]), (table, line, row))
            if first[2] != row:
                table.reject(line, "number", f"span {row['number']} of this bridge is also on line {first[1]}")

    def store() -> Report:
        report, edits = Report(), Edits(overwrite=_overwrites(request))
        for keys in batches(given, merging.BATCH):
            ids = {bridge_id for bridge_id, _ in keys}
            held = {(span.bridge_id, span.number): span for span in Span.objects.filter(bridge_id__among=ids)}
            spans, guard = {key: held.get(key) or Span(bridge_id=key[0]) for key in keys}, edits.of(Span, ids)
            changed = {key[0] for key in keys if _store_span(spans[key], *given[key], report, guard)}
            merging.mark_changed(changed)
        edits.note(request.problems)
        return report

    return store


def _store_span(span: Span, table: Table, line: int, row: dict[str, Any], report: Report, guard: Guard) -> bool:
    values = {name: row[name] for name in SPAN_FIELDS if row.get(name) not in (None, getattr(span, name))}
    for name in guard.undoing(span.pk, vars(span), values) if span.pk else ():
        del values[name]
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


def _placed(
    rows: Iterable[tuple[Table, int, T]], key: Callable[[T], Any], request: Request
) -> Iterator[tuple[int, Table, int, T]]:
    """Each row with the id of the bridge that its (region, identifier) names.

    A row is bad if it names none, or one that the user may not change.
    """
    listed = [(key(row)[::-1], table, line, row) for table, line, row in rows]
    found = Finder(request.problems, creating=False).find({each[0]: Clues() for each in listed})
    for batch in batches(listed, merging.BATCH):
        bridges = Bridge.objects.filter(
            identifier__among={held[0] for each in batch for held in found.get(each[0], ())}
        )
        ids = {(identifier, region): pk for identifier, region, pk in bridges.values_list("identifier", "region", "pk")}
        outside = limit.outside(ids.values()) if (limit := rules.acting()) else set()
        for given, table, line, row in batch:
            if len(keys := found.get(given, [])) == 1 and limit and ids[keys[0]] in outside:
                table.reject(line, "identifier", limit.cause(given[0]))
            elif len(keys) == 1:
                yield ids[keys[0]], table, line, row
            elif keys:
                table.reject(line, "identifier", f'several regions have a bridge "{given[0]}"; give --region')
            else:
                table.reject(line, "identifier", f'there is no bridge "{given[0]}"')


def bridge_sheet(bridges: QuerySet[Bridge] | None = None) -> Sheet:
    rows = Bridge.objects.all() if bridges is None else bridges

    def headings() -> list[str]:
        having = rows.exclude(attribute_text="").order_by().values_list("attributes", flat=True)
        return sorted({heading for attributes in having.iterator(merging.BATCH) for heading in attributes})

    return replace(sheet_of("bridges", rows, *BRIDGE_COLUMNS), members=headings)


def inspection_sheet(selection: Selection = WHOLE) -> Sheet:
    return _dated_sheet("inspections", Inspection, InspectionValues._fields, selection)


def rating_sheet(selection: Selection = WHOLE) -> Sheet:
    sheet = _dated_sheet("ratings", LoadRating, RatingValues._fields, selection)
    return Sheet(sheet.name, [name.replace("method", "rating_method") for name in sheet.columns], sheet.rows)


def _special_sheet(selection: Selection = WHOLE) -> Sheet:
    """In the columns of a table of bridges, as which it is imported again."""
    kinds, records = (
        SpecialInspection.Kind.values,
        SpecialInspection.objects.filter(selection.q("bridge__"), withdrawn=""),
    )
    found = records.values_list(*_KEY, "kind", "date", "interval_months", "rating").iterator(merging.BATCH)
    columns = [f"{kind}_{name}" for kind in kinds for name in ("inspected_on", "months", "rating")]
    rows = ([*row[:2], *(cell if row[2] == kind else None for kind in kinds for cell in row[3:])] for row in found)
    return Sheet("special inspections", ["identifier", "region", *columns], rows)


def span_sheet(selection: Selection = WHOLE) -> Sheet:
    return sheet_of("spans", Span.objects.filter(selection.q("bridge__")), *_KEY, *SPAN_FIELDS)


def _dated_sheet(name: str, model: Any, fields: tuple[str, ...], selection: Selection) -> Sheet:
    sheet = sheet_of(name, model.objects.filter(selection.q("bridge__"), withdrawn=""), *_KEY, "date", *fields)
    return Sheet(name, sheet.columns, ([*row[:2], row[2] or UNDATED, *row[3:]] for row in sheet.rows))
