"""What is known of a bridge's elements after each inspection, some of which cover only a part of it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from inventory._elements.catalogue import CATALOGUE, RATED_PARTS
from inventory._elements.quantities import Quantities, unpacked
from inventory.models import ElementInspection, Work


class Found(NamedTuple):
    """An element as it was last inspected."""

    date: date
    row: Quantities


class Visit(NamedTuple):
    """An element inspection, and all that was `in_force` after it."""

    pk: int
    date: date
    in_force: list[Found]


class History(NamedTuple):
    """`visits` are in order of date. `replaced_on` is set if the structure has been replaced since the last."""

    visits: list[Visit]
    replaced_on: date | None = None

    @property
    def in_force(self) -> list[Found]:
        """Of the structure that stands now."""
        return self.visits[-1].in_force if self.visits and not self.replaced_on else []


def parts_covered(rows: Iterable[Quantities]) -> set[str]:
    """The rated parts that these elements speak for. A slab is a superstructure too, and a culvert is everything."""
    kinds = [CATALOGUE[row.element] for row in rows if row.element in CATALOGUE]
    parts = {kind.part for kind in kinds}.intersection(RATED_PARTS)
    if any(kind.family == "slab" for kind in kinds):
        parts.add("superstructure")
    return set(RATED_PARTS) if "culvert" in parts or len(parts) == 3 else parts


def after(earlier: Sequence[Found], day: date, rows: Sequence[Quantities]) -> list[Found]:
    """An inspection that covers every part known so far replaces all. Any other replaces only the elements it holds.

    So a file of decks alone does not clear a severe pile. Decks are replaced together, since they get renumbered.
    """
    found = [Found(day, row) for row in rows]
    if not earlier or (covered := parts_covered(rows)) >= parts_covered(each.row for each in earlier):
        return found
    held = {row.key for row in rows}
    decks = {each.row.element for each in earlier if "deck" in covered and each.row.kind.part == "deck"}
    gone = decks - {row.element for row in rows}
    kept = [each for each in earlier if each.row.key not in held and gone.isdisjoint(each.row.key)]
    return sorted(kept + found, key=lambda each: _place(each.row))


def histories(
    bridge_ids: Collection[int], replacements: Mapping[int, Sequence[date]] | None = None, until: date | None = None
) -> dict[int, History]:
    """Of those bridges that have elements. Give the days of their `replacements`, if known, to save a query."""
    records = ElementInspection.objects.standing().filter(bridge_id__among=set(bridge_ids))
    records = records.filter(date__lte=until) if until else records
    grouped: dict[int, list[Any]] = defaultdict(list)
    for bridge_id, *record in records.values_list("bridge_id", "pk", "date", "elements"):
        grouped[bridge_id].append(record)
    if replacements is None:
        replacements = _replacements(grouped, until) if grouped else {}
    return {pk: _history(held, replacements.get(pk, ())) for pk, held in grouped.items()}


def _replacements(bridge_ids: Collection[int], until: date | None) -> dict[int, list[date]]:
    days = defaultdict(list)
    works = Work.objects.filter(bridge_id__among=set(bridge_ids), renew=True, date__lte=until or date.max)
    for bridge_id, day in works.values_list("bridge_id", "date"):
        days[bridge_id].append(day)
    return days


def _history(records: Sequence[Any], replacements: Sequence[date]) -> History:
    """As with ratings, an inspection on the day of a replacement is of the new structure."""
    visits: list[Visit] = []
    for pk, day, stored in records:
        is_same = visits and not any(visits[-1].date < replaced <= day for replaced in replacements)
        visits.append(Visit(pk, day, after(visits[-1].in_force if is_same else [], day, unpacked(stored))))
    return History(visits, max((day for day in replacements if day > visits[-1].date), default=None))


def is_severe(row: Quantities) -> bool:
    """Whether some of a load-bearing element is in CS4, which means that its strength is affected."""
    return row.cs4 > 0 and row.kind.bears_load


def _place(row: Quantities) -> tuple[int, bool, int]:
    return row.parent or row.element, row.parent is not None, row.element
