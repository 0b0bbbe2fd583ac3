"""Importing and exporting the inventory."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet

from core.bulk import batches
from core.exporting import Sheet
from core.importing import Report, Request
from inventory import merging
from inventory.models import Bridge, Inspection
from inventory.readers import infobridge, nbi, plain
from inventory.readers.entries import Entry, InspectionValues

BRIDGE_COLUMNS = ("identifier", "region", *Bridge.IMPORTED, "condition", "inspected_on")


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
            entries += infobridge.read(source, request.problems, request.reading)
        else:
            entries += plain.read_bridges(source, request.problems, request.reading)
        done += source.size
    return lambda: merging.store_bridges(entries, request.problems)


def read_inspections(request: Request) -> Callable[[], Report]:
    placed: dict[int, list[tuple[int, Entry]]] = {}
    for source in request.sources:
        for rows in batches(plain.read_inspections(source, request.problems, request.reading), merging.BATCH):
            known: dict[str, dict[str, int]] = {}
            bridges = Bridge.objects.filter(identifier__in=[entry.identifier for _, _, entry in rows])
            for identifier, region, pk in bridges.values_list("identifier", "region", "pk"):
                known.setdefault(identifier, {})[region] = pk
            for table, line, entry in rows:
                found = [pk for region, pk in known.get(entry.identifier, {}).items() if entry.region in (None, region)]
                if len(found) == 1:
                    placed.setdefault(found[0], []).append((found[0], entry))
                else:
                    cause = "several regions have a bridge" if found else "there is no bridge"
                    table.reject(line, "identifier", f'{cause} "{entry.identifier}"')

    def store() -> Report:
        total = Report()
        for bridges in batches(placed.values(), merging.BATCH):
            report, changed = merging.store_dated([pair for pairs in bridges for pair in pairs])
            merging.mark_changed(changed)
            total.created += report.created
            total.updated += report.updated
            total.unchanged += report.unchanged
        return total

    return store


def bridge_sheet(bridges: "QuerySet[Bridge] | None" = None) -> Sheet:
    rows = (Bridge.objects.all() if bridges is None else bridges).values_list(*BRIDGE_COLUMNS)
    return Sheet("bridges", BRIDGE_COLUMNS, map(_empty_as_none, rows.iterator(5000)))


def inspection_sheet() -> Sheet:
    names = ("date", *InspectionValues._fields)
    rows = Inspection.objects.values_list("bridge__identifier", "bridge__region", *names)
    return Sheet("inspections", ("identifier", "region", *names), map(_empty_as_none, rows.iterator(5000)))


def _empty_as_none(row: tuple[Any, ...]) -> list[Any]:
    return [None if value == "" else value for value in row]
