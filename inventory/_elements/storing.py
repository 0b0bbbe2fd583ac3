"""Joining imported elements to those already held. A row corrects the one of its bridge, day, element and parent."""

from collections import defaultdict
from datetime import date
from typing import Any, NamedTuple

from django.utils import timezone

from core import history
from core.bulk import batches, database_value, insert_rows, update_rows
from core.formatting import compact_json, count
from core.importing import Report
from core.tables import Problems
from inventory._edits import Edits, Guard, flat
from inventory._elements import quantities
from inventory._elements.checking import BRIDGES_AT_ONCE, Sound
from inventory._elements.quantities import Key, Quantities
from inventory._elements.spool import Spool
from inventory.models import ElementInspection

INCOMPLETE = "Incomplete: bad rows of this inspection were skipped when it was imported."


class _Record(NamedTuple):
    pk: int
    withdrawn: str
    notes: str
    elements: list[Any]


def store(sound: Spool[int, Sound], problems: Problems, edits: Edits) -> tuple[Report, set[int]]:
    """Gives the counts of element rows, and the bridges that have changed. Call inside a transaction."""
    storing = _Storing(edits)
    for ids in batches(sound.keys(), BRIDGES_AT_ONCE):
        storing.add(ids, sound)
    if storing.left_withdrawn:
        problems.note(
            f"Withdrawn since an earlier import, and left so: {count(storing.left_withdrawn, 'element inspection')}."
        )
    edits.note(problems)
    return storing.report, storing.changed


class _Storing:
    def __init__(self, edits: Edits) -> None:
        self._edits, self.report, self.changed, self.left_withdrawn = edits, Report(), set[int](), 0
        self._new: list[tuple[Any, ...]] = []
        self._rewritten: list[tuple[Any, ...]] = []
        self._history: list[Any] = []

    def add(self, ids: list[int], sound: Spool[int, Sound]) -> None:
        held: dict[tuple[int, date], list[_Record]] = defaultdict(list)
        records = ElementInspection.objects.filter(bridge_id__among=set(ids)).select_for_update()
        for bridge_id, day, *record in records.values_list("bridge_id", "date", *_Record._fields):
            held[bridge_id, day].append(_Record(*record))
        guard = self._edits.of(ElementInspection, ids)
        for bridge_id in ids:
            for given in sound.rows(bridge_id):
                self.report.unchanged += given.repeats
                same_day = held[bridge_id, given.when.day]
                if standing := [record for record in same_day if not record.withdrawn]:
                    self._correct(bridge_id, standing[-1], given, guard)
                elif any(not _differing(_by_key(record.elements), given) for record in same_day):
                    self.report.unchanged += len(given.rows)
                    self.left_withdrawn += 1
                else:
                    self._create(bridge_id, given)
        insert_rows(ElementInspection, ("bridge_id", "date", "vintage", "notes", "elements"), self._new)
        update_rows(ElementInspection, ("updated_at", "notes", "elements"), self._rewritten)
        history.note_many(ElementInspection, self._history)
        self._new, self._rewritten, self._history = [], [], []

    def _create(self, bridge_id: int, given: Sound) -> None:
        (day, year_only), notes = given.when, INCOMPLETE * given.is_incomplete
        stored = compact_json(quantities.packed(given.rows))
        self._new.append((bridge_id, day.isoformat(), day.year if year_only else None, notes, stored))
        self.report.created += len(given.rows)
        # The record itself says what they are, and a copy would double a nation's millions.
        self._note(bridge_id, None, day, None, {"elements": len(given.rows), "notes": notes})

    def _correct(self, bridge_id: int, record: _Record, given: Sound, guard: Guard) -> None:
        held = _by_key(record.elements)
        if differing := _differing(held, given):
            offered = flat({"elements": quantities.packed(differing)})
            kept = guard.undoing(record.pk, flat({"elements": record.elements}), offered)
            differing = [row for row in differing if quantities.named(row.key) not in kept]
        added = sum(row.key not in held for row in differing)
        self.report.created += added
        self.report.updated += len(differing) - added
        self.report.unchanged += len(given.rows) - len(differing)
        if not differing:
            return
        notes = "" if record.notes == INCOMPLETE and not given.is_incomplete else record.notes
        stored = quantities.packed((held | {row.key: row for row in differing}).values())
        now = database_value(ElementInspection, "updated_at", timezone.now())
        self._rewritten.append((now, notes, compact_json(stored), record.pk))
        before = {"elements": record.elements, "notes": record.notes}
        self._note(bridge_id, record.pk, given.when.day, before, {"elements": stored, "notes": notes})

    def _note(self, bridge_id: int, pk: int | None, day: date, before: Any, after: Any) -> None:
        self.changed.add(bridge_id)
        self._history.append((pk, f"bridge:{bridge_id}", f"Elements of {day:%d %B %Y}", before, after))


def _by_key(stored: list[Any]) -> dict[Key, Quantities]:
    return {row.key: row for row in quantities.unpacked(stored)}


def _differing(held: dict[Key, Quantities], given: Sound) -> list[Quantities]:
    """The rows that are new or other than held. An owner's element keeps the name and unit that a row leaves out."""
    rows = [
        row._replace(unit=row.unit or old.unit, name=row.name or old.name) if (old := held.get(row.key)) else row
        for row in given.rows
    ]
    return [row for row in quantities.unpacked(quantities.packed(rows)) if row != held.get(row.key)]
