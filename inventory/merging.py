"""Joining imported entries to the bridges already held, so that the order of files does not matter."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from typing import Any

from django.db.models import F, Max, Model
from django.utils import timezone

from core import history
from core.bulk import batches, database_value, insert_rows, update_rows
from core.errors import Refused
from core.formatting import compact_json, count
from core.importing import Report
from core.tables import Problems
from inventory import provenance
from inventory.models import Bridge, Inspection, LoadRating
from inventory.models.bridge import area_of, is_plain_area
from inventory.models.records import refresh_condition, refresh_unlisted
from inventory.readers.entries import Entry, InspectionValues, RatingValues

BATCH = 5000
Key = tuple[str, str]
_BLANK = tuple(Bridge._meta.get_field(name).get_default() for name in Bridge.IMPORTED)  # type: ignore[union-attr]
_size = itemgetter(*map(Bridge.IMPORTED.index, Bridge.SIZE))
_AREA = Bridge.IMPORTED.index("deck_area_m2")


def store_bridges(entries: Sequence[Entry], problems: Problems) -> Report:
    """Create or update a bridge for each entry, with its inspection and rating. Call inside a transaction."""
    grouped: dict[Key, list[Entry]] = defaultdict(list)
    for batch in batches(entries, BATCH):
        regions = regions_of([entry.identifier for entry in batch if entry.vintage is None or entry.region is None])
        for entry in batch:
            held = regions.get(entry.identifier, [entry.region or ""])
            # A table that has gained a region column still means the bridges that were imported without one.
            found = held if entry.region is None or (entry.vintage is None and held == [""]) else [entry.region]
            if len(found) > 1:
                raise Refused(
                    f'Several regions have a bridge "{entry.identifier}": add a region column. Nothing was imported.'
                )
            grouped[entry.identifier, found[0]].append(entry)
    report, overruled, newest = Report(), 0, _newest()
    for keys in batches(grouped, BATCH):
        overruled += _store_batch({key: grouped[key] for key in keys}, newest, report, problems)
    if gone := refresh_unlisted({entry.region or "" for entry in entries if entry.vintage}):
        problems.note(f"Not in the latest NBI file of their state, and now marked so: {count(gone, 'bridge')}.")
    if overruled:
        problems.note(
            f"For {count(overruled, 'bridge')}, a later record or an edit is already held, "
            "so the file's differing details did not replace it."
        )
    return report


def regions_of(identifiers: list[str]) -> dict[str, list[str]]:
    regions = defaultdict(list)
    for identifier, region in Bridge.objects.filter(identifier__among=identifiers).values_list("identifier", "region"):
        regions[identifier].append(region)
    return regions


def store_dated(
    entries: Sequence[tuple[int, Entry]], problems: Problems, new: Collection[int] = ()
) -> tuple[dict[str, Report], set[int]]:
    """Store the inspections and ratings of (bridge id, entry) pairs. Gives the counts of each, and changed bridges.

    The `new` bridges have no records yet, and already hold the condition and date of their first entry.
    """
    numbers = Counter(bridge_id for bridge_id, _ in entries)
    ids = list(numbers.keys() - new)
    inspections, ratings = (
        _Dated(Inspection, InspectionValues._fields, ids),
        _Dated(LoadRating, RatingValues._fields, ids),
    )
    for bridge_id, entry in entries:
        if entry.inspection:
            inspections.merge(bridge_id, entry.date, entry.inspection, entry.vintage)
        if entry.rating:
            ratings.merge(bridge_id, entry.date, entry.rating, entry.vintage)
    if inspections.dated_today or ratings.dated_today:
        problems.note("Findings with no date that differ from a bridge's latest dated ones were dated today.")
    (of_inspections, inspected), (of_ratings, rated) = inspections.write(), ratings.write()
    refresh_condition(inspected.difference(pk for pk in new if numbers[pk] == 1))
    return {"inspections": of_inspections, "ratings": of_ratings}, inspected | rated


def mark_changed(bridge_ids: set[int]) -> None:
    Bridge.objects.filter(pk__among=bridge_ids).update(revision=F("revision") + 1, updated_at=timezone.now())


def _store_batch(grouped: dict[Key, list[Entry]], newest: int, report: Report, problems: Problems) -> int:
    """Store some bridges, add them to `report`, and say for how many a later record overruled the file."""
    same_identifier = Bridge.objects.filter(identifier__among=[identifier for identifier, _ in grouped]).order_by()
    rows = same_identifier.filter(pk__range=(0, newest)).values_list(
        "identifier", "region", "pk", "ranks", *Bridge.IMPORTED
    )
    held = {(row[0], row[1]): row for row in rows if (row[0], row[1]) in grouped}
    own_rank = provenance.rank_of_today()
    new: list[tuple[Any, ...]] = []
    rewritten, changed, overruled = [], set(), 0
    edits: list[Any] = []
    for key, entries in grouped.items():
        row = held.get(key)
        values, ranks = (row[4:], row[3]) if row else (None, {})
        for entry in entries:
            rank = own_rank if entry.vintage is None else provenance.rank(entry.date, entry.vintage)
            given = entry.values + (None,) * (len(_BLANK) - len(entry.values))
            follows = is_plain_area(*_size(given)) and (values is None or is_plain_area(*_size(values)))
            if values is None:
                values, ranks = given, {"*": rank}
            else:
                values, ranks = provenance.merge(Bridge.IMPORTED, values, ranks, given, rank)
            if follows and (area := area_of(*_size(values)[:2])) != values[_AREA]:
                values = (*values[:_AREA], area, *values[_AREA + 1 :])
        stored = tuple(blank if value is None else value for value, blank in zip(values or (), _BLANK, strict=True))
        if row is None:
            # Most new bridges have one inspection. Copying it now saves rewriting every row and its indexes.
            found, day = entries[0].inspection, entries[0].date
            latest: tuple[Any, ...] = ("", None, "", "")
            if found:
                latest = (found.condition or "", day and day.isoformat(), found.scour or "", found.posting or "")
            new.append((*key, compact_json(ranks), *latest, *stored))
            continue
        if stored != row[4:]:
            changed.add(row[2])
            edits.append((row[2], f"bridge:{row[2]}", key[0], _named(row[4:]), _named(stored)))
        elif len(entries) == 1:
            overruled += any(given not in (None, kept) for given, kept in zip(entries[0].values, stored, strict=False))
        if stored != row[4:] or ranks != row[3]:
            rewritten.append((compact_json(ranks), *stored, row[2]))
    first_new = _newest() + 1
    insert_rows(Bridge, ("identifier", "region", "ranks", *Bridge.LATEST, *Bridge.IMPORTED), new)
    update_rows(Bridge, ("ranks", *Bridge.IMPORTED), rewritten)

    added = same_identifier.filter(pk__range=(first_new, _newest()))
    ids = {(row[0], row[1]): row[2] for row in (*held.values(), *added.values_list("identifier", "region", "pk"))}
    edits += [(pk := ids[row[0], row[1]], f"bridge:{pk}", row[0], None, _named(row[-len(_BLANK) :])) for row in new]
    history.note_many(Bridge, edits)
    dated = [(ids[key], entry) for key, entries in grouped.items() for entry in entries]
    changed |= store_dated(dated, problems, {ids[row[:2]] for row in new})[1]
    changed &= {row[2] for row in held.values()}
    mark_changed(changed)
    report.created += len(new)
    report.updated += len(changed)
    report.unchanged += len(held) - len(changed)
    return overruled


def _newest() -> int:
    """The greatest key so far. A range of keys spares the database a pass over all that an import has added."""
    return Bridge.objects.aggregate(pk=Max("pk"))["pk"] or 0


def _agrees(held: Sequence[Any], given: Sequence[Any]) -> bool:
    return all(new in (None, old) for old, new in zip(held, given, strict=True))


def _named(values: Sequence[Any], names: Sequence[str] = Bridge.IMPORTED) -> dict[str, Any]:
    return dict(zip(names, values, strict=True))


@dataclass
class _Record:
    values: tuple[Any, ...]
    vintage: int | None
    pk: int | None = None
    stored: tuple[tuple[Any, ...], int | None] | None = field(default=None, repr=False)
    given: bool = False
    corrected: bool = False


class _Dated:
    """Some bridges' inspections, or their ratings. A bridge's records for one date (and span) are the same record."""

    def __init__(self, model: type[Model], names: tuple[str, ...], bridge_ids: list[int]) -> None:
        self._model, self._names = model, names
        self._blank = tuple(model._meta.get_field(name).get_default() for name in names)  # type: ignore[union-attr]
        self._span = names.index("span_number") if "span_number" in names else None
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
        key = self._key(bridge_id, day, values)
        record = self._records.get(key)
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

    def write(self) -> tuple[Report, set[int]]:
        new, rewritten, report, changed = [], [], Report(), set()
        edits: list[Any] = []
        now, kind = database_value(self._model, "updated_at", timezone.now()), str(self._model._meta.verbose_name)
        for (bridge_id, day, _), record in self._records.items():
            if record.stored is None:
                new.append((bridge_id, day and day.isoformat(), record.vintage, *record.values))
                report.created += 1
            elif record.stored != (record.values, record.vintage):
                rewritten.append((now, record.vintage, *record.values, record.pk))
            if record.stored is None or record.stored[0] != record.values:
                changed.add(bridge_id)
                report.updated += record.stored is not None
                before, name = (
                    record.stored and _named(record.stored[0], self._names),
                    f"{kind.capitalize()} of {day or 'no date'}",
                )
                edits.append((record.pk, f"bridge:{bridge_id}", name, before, _named(record.values, self._names)))
            elif record.given:
                report.unchanged += 1
        insert_rows(self._model, ("bridge_id", "date", "vintage", *self._names), new)
        update_rows(self._model, ("updated_at", "vintage", *self._names), rewritten)
        history.note_many(self._model, edits)
        # The user's own correction of a withdrawn record brings it back. An NBI file never does.
        corrected = [record.pk for record in self._records.values() if record.corrected and record.pk]
        self._model._default_manager.filter(pk__among=corrected).exclude(withdrawn="").update(withdrawn="")
        return report, changed
