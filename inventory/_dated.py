"""Joining imported inspections and load ratings to those already held."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Model
from django.utils import timezone

from core import history
from core.bulk import database_value, insert_rows, update_rows
from core.importing import Report
from inventory._edits import Edits
from inventory.models import Inspection
from inventory.models.bridge import condition_of, worst


def _agrees(held: Sequence[Any], given: Sequence[Any]) -> bool:
    return all(new in (None, old) for old, new in zip(held, given, strict=True))


def _named(values: Sequence[Any], names: Sequence[str]) -> dict[str, Any]:
    return dict(zip(names, values, strict=True))


@dataclass(slots=True)
class _Record:
    values: tuple[Any, ...]
    vintage: int | None
    pk: int | None = None
    stored: tuple[tuple[Any, ...], int | None] | None = field(default=None, repr=False)
    given: bool = False
    corrected: bool = False
    moved: bool = False


class Dated:
    """Some bridges' dated records of one model. Those of one bridge and date (and span, or kind) are the same."""

    def __init__(self, model: type[Model], names: tuple[str, ...], bridge_ids: list[int], edits: Edits) -> None:
        self._model, self._names, self._guard = model, names, edits.of(model, bridge_ids)
        self._blank = tuple(model._meta.get_field(name).get_default() for name in names)  # type: ignore[union-attr]
        self._span = next((names.index(name) for name in ("span_number", "kind") if name in names), None)
        rows = model._default_manager.filter(bridge_id__among=bridge_ids).order_by("pk")
        self._records = {
            self._key(row[0], row[1], row[4:]): _Record(row[4:], row[3], row[2], (row[4:], row[3]))
            for row in rows.values_list("bridge_id", "date", "pk", "vintage", *names)
        }

        self._latest: dict[int, tuple[date, tuple[Any, ...]]] = {}
        for (bridge_id, day, _), record in self._records.items():
            if day and day >= self._latest.get(bridge_id, (day,))[0]:
                self._latest[bridge_id] = (day, record.values)
        self.dated_today = False
        self.contradicted: list[int] = []
        """The bridges whose overall condition was given as better than a rating that is held for the same day."""

    def _key(self, bridge_id: int, day: date | None, values: tuple[Any, ...]) -> tuple[int, date | None, Any]:
        return bridge_id, day, None if self._span is None else values[self._span]

    def merge(self, bridge_id: int, day: date | None, values: tuple[Any, ...], vintage: int | None) -> None:
        """The user's own table fills in and corrects. An NBI file replaces only what an earlier one gave.

        To a record that the user has edited, an NBI file adds only the scour, channel, waterway and posting it lacks.
        """
        if day is None and vintage is None and bridge_id in self._latest:
            # An undated record counts as the earliest, where news of the bridge's present state would be lost.
            undated = self._records.get(self._key(bridge_id, None, values))
            if not (undated and _agrees(undated.values, values)):
                day, latest = self._latest[bridge_id]
                if not _agrees(latest, values):
                    day, self.dated_today = timezone.localdate(), True
        if day is None and vintage and self._key(bridge_id, date(vintage, 1, 1), values) in self._records:
            day = date(vintage, 1, 1)
        key = self._key(bridge_id, day, values)
        record = self._records.get(key)
        if record and vintage is None:
            values = self._correction(bridge_id, record, values)
        base = record.values if record and vintage is None else self._blank
        values = tuple([old if new is None else new for old, new in zip(base, values, strict=True)])
        if record is None:
            record = self._records[key] = _Record(values, vintage)
        elif values != record.values if vintage is None else record.vintage is not None and vintage >= record.vintage:
            record.values, record.vintage, record.corrected = values, vintage, vintage is None
        elif record.vintage is None:
            record.values = tuple(
                new if old in (None, "") and name in Inspection.WATER_AND_POSTING else old
                for name, old, new in zip(self._names, record.values, values, strict=True)
            )
        record.given = True

    def _correction(self, bridge_id: int, record: _Record, values: tuple[Any, ...]) -> tuple[Any, ...]:
        """What a user's row may change: no later edit, and not the overall condition alone to better than its parts."""
        held, given = _named(record.values, self._names), _named(values, self._names)
        given |= dict.fromkeys(self._guard.undoing(record.pk, held, given) if record.pk else ())
        if said := given.get("condition"):
            parts = (held[name] if given[name] is None else given[name] for name in Inspection.RATINGS)
            given["condition"] = worst([said, condition_of(parts)])
            if given["condition"] != said and all(given[name] is None for name in Inspection.RATINGS):
                self.contradicted.append(bridge_id)
        return tuple(given.values())

    def _date_later_files(self) -> None:
        """An undated record counts as the earliest. Where an earlier file's would hide it, its own year dates it."""
        undated = [key for key, record in self._records.items() if key[1] is None and record.vintage]
        latest: dict[int, tuple[date, _Record]] = {}
        for (bridge_id, day, _), record in self._records.items() if undated else ():
            if day and day >= latest.get(bridge_id, (day,))[0]:
                latest[bridge_id] = (day, record)
        for key in (key for key in undated if key[0] in latest):
            record, (day, hiding) = self._records[key], latest[key[0]]
            start = date(record.vintage or 1, 1, 1)
            if day < start and (hiding.vintage or 0) < start.year and not _agrees(hiding.values, record.values):
                self._records[key[0], start, key[2]] = self._records.pop(key)
                record.moved = True

    def write(self) -> tuple[Report, set[int]]:
        self._date_later_files()
        new, rewritten, report, changed = [], [], Report(), set()
        edits: list[Any] = []
        now, kind = database_value(self._model, "updated_at", timezone.now()), str(self._model._meta.verbose_name)
        days = {day: day and day.isoformat() for day in {key[1] for key in self._records}}
        titles = {day: f"{kind.capitalize()} of {text or 'no date'}" for day, text in days.items()}
        for (bridge_id, day, _), record in self._records.items():
            if record.stored is None:
                new.append((bridge_id, days[day], record.vintage, *record.values))
                report.created += 1
            elif record.moved or record.stored != (record.values, record.vintage):
                rewritten.append((now, days[day], record.vintage, *record.values, record.pk))
            if record.stored is None or record.moved or record.stored[0] != record.values:
                changed.add(bridge_id)
                report.updated += record.stored is not None
                before = record.stored and _named(record.stored[0], self._names)
                edits.append(
                    (record.pk, f"bridge:{bridge_id}", titles[day], before, _named(record.values, self._names))
                )
            elif record.given:
                report.unchanged += 1
        insert_rows(self._model, ("bridge_id", "date", "vintage", *self._names), new)
        update_rows(self._model, ("updated_at", "date", "vintage", *self._names), rewritten)
        history.note_many(self._model, edits)
        # The user's own correction of a withdrawn record brings it back. An NBI file never does.
        corrected = [record.pk for record in self._records.values() if record.corrected and record.pk]
        self._model._default_manager.filter(pk__among=corrected).exclude(withdrawn="").update(withdrawn="")
        return report, changed
