"""The elements in an SNBI file, which are those of each bridge's latest routine inspection."""

from collections.abc import Callable, Iterator
from typing import Any

from core.tables import Source
from inventory.readers import nbi_items, snbi
from inventory.readers._element_rows import File, Row, Unreadable, When, Whose

_ITEMS = {
    **{"region": "BL01", "bridge": "BID01", "date": "BIE02", "element": "BE01", "parent": "BE02", "quantity": "BE03"},
    **{"cs1": "BCS01", "cs2": "BCS02", "cs3": "BCS03", "cs4": "BCS04"},
}


def read(
    source: Source, file: File, progress: Callable[[int], None], region: str | None, when: When | None
) -> Iterator[Row]:
    """Line n is the nth bridge. `region` and `when` serve those that name none."""
    # Records converted from the NBI keep a coating whose element was not reported.
    file.headings, file.allows_orphans = _ITEMS, True
    for line, record in enumerate(snbi._records(source, progress), 1):
        if not isinstance(record, dict) or not (elements := _listed(items := snbi._plain(record), "Elements")):
            continue
        try:
            whose = Whose(_identifier(items), snbi._text(items.get("BL01")) or region, _inspected(items) or when)
        except Unreadable as error:
            for _ in elements:
                file.reject(line, error.name, str(error))
            continue
        for element in elements:
            if isinstance(element, dict):
                yield file.parsed(line, whose, {key: snbi._text(value) for key, value in snbi._plain(element).items()})
            else:
                file.reject(line, "Elements", "is not a list of records")
                yield Row(line, whose, None, is_bad=True)


def _listed(items: snbi.Part, name: str) -> list[Any]:
    parts = items.get(name) or []
    return parts if isinstance(parts, list) else [parts]


def _identifier(items: snbi.Part) -> str:
    try:
        return nbi_items.identifier(snbi._text(items.get("BID01")))
    except ValueError as error:
        raise Unreadable("bridge", error) from None


def _inspected(items: snbi.Part) -> When | None:
    inspections = [snbi._plain(each) for each in _listed(items, "Inspections") if isinstance(each, dict)]
    routine = [snbi._text(each.get("BIE02")) for each in inspections if snbi._text(each.get("BIE01")) in snbi._ROUTINE]
    try:
        return max((When(snbi._past_day(text)) for text in routine if text), default=None)
    except ValueError as error:
        raise Unreadable("date", error) from None
