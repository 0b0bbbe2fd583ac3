"""Joining imported entries to the bridges already held, so that the order of files does not matter."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

from django.db.models import F, Max
from django.utils import timezone

from core import _collector, history
from core.bulk import _indexing_afterwards, batches, insert_rows, update_rows
from core.errors import Refused
from core.formatting import compact_json, count
from core.importing import Report
from core.tables import Problems
from inventory import provenance
from inventory._dated import Dated
from inventory._edits import Edits, Guard, flat
from inventory._identity import Clues, Finder
from inventory.models import Bridge, Inspection, LoadRating, SpecialInspection
from inventory.models.bridge import area_of, is_plain_area, searchable
from inventory.models.records import refresh_condition, refresh_due, refresh_unlisted
from inventory.readers.entries import Entry, InspectionValues, RatingValues, SpecialValues

BATCH = 5000
Key = tuple[str, str]
_BLANK = tuple(Bridge._meta.get_field(name).get_default() for name in Bridge.IMPORTED)  # type: ignore[union-attr]
_NOT_NULL = [(place, blank) for place, blank in enumerate(_BLANK) if blank is not None]
_size = itemgetter(*map(Bridge.IMPORTED.index, Bridge.SIZE))
_place = itemgetter(*map(Bridge.IMPORTED.index, ("name", "latitude", "longitude")))
_AREA, _SERVICE = map(Bridge.IMPORTED.index, ("deck_area_m2", "service"))
_STORED = ("ranks", "attributes", "attribute_text", *Bridge.IMPORTED)
_NO_CLUES = Clues(is_own=False)


@_collector.paused()
def store_bridges(
    entries: Sequence[Entry], problems: Problems, *, sizes: Sequence[int] = (), overwrite_edits: bool = False
) -> Report:
    """Create or update a bridge for each entry, with its inspection and rating. Call inside a transaction.

    `sizes` is the number of entries from each file, where there are several.
    """
    finder, edits = Finder(problems, creating=True), Edits(overwrite=overwrite_edits)
    grouped = _grouped(
        [entries[start:end] for start, end in pairwise([0, *accumulate(sizes or [len(entries)])])], finder
    )
    renumbered = finder.renumber()
    report, overruled, newest = Report(), 0, _newest()
    with _indexing_afterwards(Bridge, len(grouped) - newest):
        for batch in batches(grouped.items(), BATCH):
            overruled += _store_batch(dict(batch), newest, report, problems, edits, renumbered)
    finder.store_aliases()
    edits.note(problems)
    if gone := refresh_unlisted({entry.region or "" for entry in entries if entry.vintage}):
        problems.note(f"Not in the latest NBI file of their state, and now marked so: {count(gone, 'bridge')}.")
    if overruled:
        problems.note(
            f"For {count(overruled, 'bridge')}, a later record or an edit is already held, "
            "so the file's differing details did not replace it."
        )
    return report


def _grouped(files: list[Sequence[Entry]], finder: Finder) -> dict[Key, list[Entry]]:
    """The entries by the bridge that they describe."""
    grouped: dict[Key, list[Entry]] = defaultdict(list)
    for entries in files:
        found = finder.find({(entry.identifier, entry.region): _clues(entry) for entry in reversed(entries)})
        for entry in entries:
            keys = found.get((entry.identifier, entry.region))
            if keys and len(keys) > 1:
                raise Refused(
                    f'Several regions have a bridge "{entry.identifier}": add a region column, or give --region. '
                    "Nothing was imported."
                )
            grouped[keys[0] if keys else (entry.identifier, entry.region or "")].append(entry)
    for old, new in finder.renamed.items():
        grouped[new][:0] = grouped.pop(old, [])
    return grouped


def _clues(entry: Entry) -> Clues:
    if entry.vintage is None:
        return Clues(True, *_place(entry.values + _BLANK[len(entry.values) :]))
    return Clues(is_own=False, previous=entry.previous) if entry.previous else _NO_CLUES


def regions_of(identifiers: list[str]) -> dict[str, list[str]]:
    regions = defaultdict(list)
    for identifier, region in Bridge.objects.filter(identifier__among=identifiers).values_list("identifier", "region"):
        regions[identifier].append(region)
    return regions


def store_dated(
    entries: Sequence[tuple[int, Entry]], problems: Problems, new: Collection[int] = (), edits: Edits | None = None
) -> tuple[dict[str, Report], set[int]]:
    """Store the inspections and ratings of (bridge id, entry) pairs. Gives the counts of each, and changed bridges.

    The `new` bridges have no records yet, and already hold the condition and date of their first entry.
    """
    numbers = Counter(bridge_id for bridge_id, _ in entries)
    ids = list(numbers.keys() - new)
    inspections = Dated(Inspection, InspectionValues._fields, ids, edits or Edits(overwrite=True))
    ratings = Dated(LoadRating, RatingValues._fields, ids, edits or Edits(overwrite=True))
    special = Dated(
        SpecialInspection,
        SpecialValues._fields,
        [*{pk for pk, entry in entries if entry.special}],
        edits or Edits(overwrite=True),
    )
    for bridge_id, entry in entries:
        for day, values in entry.special:
            special.merge(bridge_id, day, values, entry.vintage)
        if entry.inspection:
            inspections.merge(bridge_id, entry.date, entry.inspection, entry.vintage)
        if entry.rating:
            ratings.merge(bridge_id, entry.date, entry.rating, entry.vintage)
    if inspections.dated_today or ratings.dated_today:
        problems.note("Findings with no date that differ from a bridge's latest dated ones were dated today.")
    if doubted := inspections.contradicted:
        problems.note(
            f"For {count(len(doubted), 'bridge')}, such as {Bridge.objects.get(pk=doubted[0]).identifier}, the "
            "condition is given as better than a rating of the same inspection, so it was not changed. To change it, "
            "give the ratings, or a new date."
        )
    (of_inspections, inspected), (of_ratings, rated) = inspections.write(), ratings.write()
    refresh_condition(inspected.difference(pk for pk in new if numbers[pk] == 1))
    refresh_due(specially := special.write()[1])
    return {"inspections": of_inspections, "ratings": of_ratings}, inspected | rated | specially


def mark_changed(bridge_ids: set[int]) -> None:
    Bridge.objects.filter(pk__among=bridge_ids).update(revision=F("revision") + 1, updated_at=timezone.now())


@dataclass(slots=True)
class _Details:
    """What is known of one bridge, as its entries are added. `values` is None until a new bridge has had one."""

    values: tuple[Any, ...] | None
    ranks: dict[str, int]
    attributes: dict[str, str]

    def add(self, entry: Entry, rank: int) -> None:
        held, given = self.values, entry.values + (None,) * (len(_BLANK) - len(entry.values))
        if held and given[_SERVICE] == Bridge.Service.UNKNOWN and held[_SERVICE] in ("posted", "closed"):
            given = _changed(given, {"service": None})
        if entry.attributes:
            is_later = rank >= self.ranks.get("*", 0)
            self.attributes = self.attributes | entry.attributes if is_later else entry.attributes | self.attributes
        if held is None:
            values, self.ranks = given, {"*": rank}
        elif any(value is not None for value in given):
            values, self.ranks = provenance.merge(Bridge.IMPORTED, held, self.ranks, given, rank)
        else:
            values = held
        area = area_of(*_size(values)[:2])
        if area != values[_AREA] and is_plain_area(*_size(given)) and (held is None or is_plain_area(*_size(held))):
            values = (*values[:_AREA], area, *values[_AREA + 1 :])
        self.values = values

    def fall_back(self, fallback: dict[str, str]) -> None:
        """Values for what is still not known, which any record that has one replaces."""
        known = _named(self.values or ())
        lacking = {name: value for name, value in fallback.items() if not known[name] and name not in self.ranks}
        self.values, self.ranks = _changed(self.values or (), lacking), self.ranks | dict.fromkeys(lacking, 0)

    def stored(self) -> tuple[Any, ...]:
        values = list(self.values or ())
        for place, blank in _NOT_NULL:
            if values[place] is None:
                values[place] = blank
        return tuple(values)

    def row(self, stored: tuple[Any, ...]) -> tuple[Any, ...]:
        """The values of `_STORED`."""
        if not self.attributes:
            return compact_json(self.ranks), "{}", "", *stored
        return compact_json(self.ranks), compact_json(self.attributes), searchable(self.attributes), *stored


def _store_batch(
    grouped: dict[Key, list[Entry]], newest: int, report: Report, problems: Problems, edits: Edits, renumbered: set[Key]
) -> int:
    """Store some bridges, add them to `report`, and say for how many a later record overruled the file."""
    same_identifier = Bridge.objects.filter(identifier__among=[identifier for identifier, _ in grouped]).order_by()
    rows = same_identifier.filter(pk__range=(0, newest)).values_list(
        "identifier", "region", "pk", "ranks", "attributes", *Bridge.IMPORTED
    )
    held = {(row[0], row[1]): row[2:] for row in rows if (row[0], row[1]) in grouped}
    own_rank, guard = provenance.rank_of_today(), edits.of(Bridge, [row[0] for row in held.values()])
    new: list[tuple[Any, ...]] = []
    rewritten, changed, overruled = [], set(), 0
    changes: list[Any] = []
    added: list[tuple[Key, dict[str, Any]]] = []
    for key, entries in grouped.items():
        row: tuple[Any, ...] = held.get(key) or (None, {}, {})
        pk, ranks, attributes = row[:3]
        details = _Details(row[3:] or None, ranks, attributes)
        if pk:
            entries = [_guarded(entry, guard, pk, _named(row[3:], attributes)) for entry in entries]
        for entry in entries:
            details.add(entry, own_rank if entry.vintage is None else _rank(entry.date, entry.vintage))
        for entry in entries:
            if entry.fallback:
                details.fall_back(entry.fallback)
        stored = details.stored()
        if pk is None:
            # Most new bridges have one inspection. Copying it now saves rewriting every row and its indexes.
            found, day = entries[0].inspection, entries[0].date
            latest: tuple[Any, ...] = ("", None, "", "")
            if found:
                latest = (found.condition or "", day and day.isoformat(), found.scour or "", found.posting or "")
            new.append((*key, *latest, *details.row(stored)))
            added.append((key, _named(stored, details.attributes or None)))
            continue
        if stored != row[3:] or details.attributes != attributes or key in renumbered:
            changed.add(pk)
            changes.append(
                (pk, f"bridge:{pk}", key[0], _named(row[3:], attributes), _named(stored, details.attributes))
            )
        elif len(entries) == 1:
            overruled += any(given not in (None, kept) for given, kept in zip(entries[0].values, stored, strict=False))
        if pk in changed or details.ranks != ranks:
            rewritten.append((*details.row(stored), pk))
    first_new = _newest() + 1
    insert_rows(Bridge, ("identifier", "region", *Bridge.LATEST, *_STORED), new)
    update_rows(Bridge, _STORED, rewritten)

    created = same_identifier.filter(pk__range=(first_new, _newest())).values_list("identifier", "region", "pk")
    ids = {key: row[0] for key, row in held.items()} | {(row[0], row[1]): row[2] for row in created}
    history.note_many(
        Bridge, changes + [(ids[key], f"bridge:{ids[key]}", key[0], None, values) for key, values in added]
    )
    dated = [(ids[key], entry) for key, entries in grouped.items() for entry in entries]
    changed |= store_dated(dated, problems, {ids[key] for key, _ in added}, edits)[1]
    changed &= {row[0] for row in held.values()}
    mark_changed(changed)
    report.created += len(new)
    report.updated += len(changed)
    report.unchanged += len(held) - len(changed)
    return overruled


@lru_cache(4096)
def _rank(day: date | None, vintage: int) -> int:
    return provenance.rank(day or (date(vintage, 1, 1) if vintage else None), vintage)


def _guarded(entry: Entry, guard: Guard, pk: int, held: dict[str, Any]) -> Entry:
    """An entry of the user's own table, without the values that would undo an edit. Others are ordered by date."""
    if entry.vintage is not None:
        return entry
    given = dict(zip(Bridge.IMPORTED, entry.values, strict=False)) | flat({"attributes": entry.attributes})
    del given["attributes"]
    if not (undoing := guard.undoing(pk, flat(held), given, entry.date)):
        return entry
    if undoing & {"latitude", "longitude"}:
        undoing |= {"latitude", "longitude"}
    attributes = {key: value for key, value in (entry.attributes or {}).items() if f"attributes.{key}" not in undoing}
    return entry._replace(values=_changed(entry.values, dict.fromkeys(undoing)), attributes=attributes)


def _changed(values: tuple[Any, ...], changes: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(changes.get(name, value) for name, value in zip(Bridge.IMPORTED, values, strict=False))


def _newest() -> int:
    """The greatest key so far. A range of keys spares the database a pass over all that an import has added."""
    return Bridge.objects.aggregate(pk=Max("pk"))["pk"] or 0


def _named(values: Sequence[Any], attributes: dict[str, str] | None = None) -> dict[str, Any]:
    return dict(zip(Bridge.IMPORTED, values, strict=True), attributes=attributes)
