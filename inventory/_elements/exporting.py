"""Elements as a table of every inspection, and as FHWA's XML of those in force."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any
from xml.sax.saxutils import escape

from django.db.models import Exists, OuterRef, QuerySet

from core.bulk import batches
from core.exporting import Sheet
from inventory._elements import in_force, quantities
from inventory._elements.checking import BRIDGES_AT_ONCE
from inventory._elements.placing import state_code
from inventory.models import Bridge, ElementInspection
from inventory.readers._element_xml import RECORD, ROOT, TAGS

COLUMNS = (
    *("bridge", "date", "element", "parent", "quantity", *quantities.STATES, "health_index"),
    *("region", "unit", "element_name"),
)
_NOT_IN_XML = re.compile("[\x00-\x1f\ufffe\uffff]")


def element_sheet(bridges: QuerySet[Bridge] | None = None, until: date | None = None) -> Sheet:
    """Without withdrawn inspections, or any after `until`."""
    records = ElementInspection.objects.standing().filter(date__lte=until or date.max)
    if bridges is not None:
        records = records.filter(bridge__in=bridges.order_by().values("pk"))
    return Sheet("elements", COLUMNS, _rows(records), xml=lambda: _xml(records, until))


def _rows(records: QuerySet[ElementInspection]) -> Iterator[list[Any]]:
    listed = records.values_list("bridge__identifier", "bridge__region", "date", "elements")
    for identifier, region, day, stored in listed.iterator(BRIDGES_AT_ONCE):
        for row in quantities.unpacked(stored):
            words = (region or None, row.kind.unit or None, row.kind.name if row.name or row.kind.family else None)
            yield [identifier, day, *row.key, row.quantity, *row.states, round(row.health_index, 6), *words]


def _xml(records: QuerySet[ElementInspection], until: date | None) -> Iterator[bytes]:
    """The format has no date, and so room for one set of elements a bridge."""
    yield f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<{ROOT}>\n'.encode()
    bridges = Bridge.objects.filter(Exists(records.filter(bridge=OuterRef("pk")))).order_by("region", "identifier")
    for batch in batches(bridges.values_list("pk", "region", "identifier").iterator(BRIDGES_AT_ONCE), BRIDGES_AT_ONCE):
        histories = in_force.histories([pk for pk, _, _ in batch], until=until)
        yield "".join(
            _record(state_code(region) or region, identifier, found.row)
            for pk, region, identifier in batch
            for found in (histories[pk].in_force if pk in histories else ())
        ).encode()
    yield f"</{ROOT}>\n".encode()


def _record(state: str, identifier: str, row: quantities.Quantities) -> str:
    names = [escape(_NOT_IN_XML.sub(" ", text)) for text in (state, identifier)]
    numbers = ["" if value is None else f"{Decimal(str(value)):f}" for value in (*row.key, row.quantity, *row.states)]
    tags = (f"    <{tag}>{text}</{tag}>\n" for tag, text in zip(TAGS.values(), names + numbers, strict=True) if text)
    return f"  <{RECORD}>\n{''.join(tags)}  </{RECORD}>\n"
