"""Carrying out an undo: removing what was created, bringing back what was deleted, and putting old values back."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from django.db import IntegrityError, transaction
from django.db.models import CASCADE, F, Model
from django.utils import timezone

from core import history
from core._dependents import nouns, relations
from core._undo import listing, traits
from core._undo.planning import Plan
from core._undo.rows import PART, Table, counters, keys_in
from core._undo.traits import Keys, Undone, Values
from core.bulk import batches, database_value, insert_rows, note_growth, update_rows
from core.models import Journal, JournalPart

Action = JournalPart.Action
_CLASHES = "another record has since taken its name or its place"
_ORPHANED = "what it belonged to has since been deleted"


class _Stuck(Exception):
    """A row must go on pointing at a parent that the plan has removed."""


def revert(journal: Journal) -> Counter[str]:
    """Call this in a transaction. Gives the numbers `removed`, `restored` and `kept`; the journal lists the last."""
    stuck: dict[tuple[type[Model], int], str] = {}
    while True:
        try:
            with transaction.atomic():
                return _Reversal(Plan(journal, stuck), stuck).run()
        except _Stuck:
            continue


class _Reversal:
    def __init__(self, plan: Plan, stuck: dict[tuple[type[Model], int], str]) -> None:
        self._plan, self._stuck, self._undone = plan, stuck, Undone(plan.journal)
        self._counts = Counter[str]()
        self._lost: Keys = defaultdict(set)
        self._left_out: list[listing.Kept] = []

    def run(self) -> Counter[str]:
        plan = self._plan
        with ExitStack() as stack:
            for table in plan.tables:
                if table.model._meta.auto_created:
                    stack.enter_context(self._noting_links(table))
            for table in reversed(plan.tables):
                self._remove(table)
            for table in plan.tables:
                self._bring_back(table)
            for table in plan.tables:
                self._restore(table)
        self._mark_affected()
        for _, follower in traits.FOLLOWERS:
            follower(self._undone)
        plan.journal.parts.all().delete()
        self._counts["kept"] = listing.store_kept(plan.journal, plan.kept, self._left_out)
        note_growth(self._counts.total())
        return self._counts

    def _remove(self, table: Table) -> None:
        for keys in batches(sorted(self._plan.removed[table.model]), PART):
            self._note_bearing(table, keys)
            with history._noting(table.model, set(keys)):
                _delete(table.model, set(keys))
            self._counts["removed"] += len(keys)

    def _bring_back(self, table: Table) -> None:
        stamps = _stamps(table.model)
        for part in self._plan.contents(table, Action.DELETED):
            wanted = {r[0]: table.decoded(table.columns, r[1:]) for r in part if not self._plan.is_superseded(table, r)}
            failed = dict.fromkeys(self._orphans(table, wanted), _ORPHANED)
            rows = [
                (*table.for_driver(values), *stamps.values(), pk) for pk, values in wanted.items() if pk not in failed
            ]
            with history._noting(table.model, wanted):
                failed |= _attempt(insert_rows, table, [*table.columns, *stamps, table.model._meta.pk.attname], rows)
            self._lost[table.model].update(failed)
            if not table.model._meta.auto_created:
                self._left_out += [
                    listing.Kept(nouns(table.model)[0], None, "", name, f"It was not brought back: {cause}.")
                    for key, cause in failed.items()
                    for name in [str(wanted[key].get("name") or wanted[key].get("reference") or key)]
                ]
            self._note_restored(table, wanted.keys() - failed.keys())
            self._counts["restored"] += len(wanted) - len(failed)

    def _restore(self, table: Table) -> None:
        stamps, quiet = _stamps(table.model), {*table.traits.copies, *table.traits.hidden}
        for part in self._plan.contents(table, Action.CHANGED):
            wanted: dict[int, Values] = {}
            for key, values, reason in self._plan.restorations(table, part):
                wanted |= {key: values} if values else {}
                self._plan.kept[table.model] |= {key: reason} if reason else {}
            failed = dict.fromkeys(self._orphans(table, wanted), _ORPHANED)
            alike = defaultdict(list)
            for key in wanted.keys() - failed.keys():
                alike[tuple(wanted[key])].append((*table.for_driver(wanted[key]), *stamps.values(), key))
            self._note_bearing(table, wanted)
            with history._noting(table.model, wanted):
                for names, rows in alike.items():
                    failed |= _attempt(update_rows, table, [*names, *stamps], rows)
            reasons = {key: f"Its old values were not put back: {cause}." for key, cause in failed.items()}
            self._plan.kept[table.model] |= reasons
            if any(table.parents.keys() & wanted[key].keys() for key in failed):
                self._stuck |= {(table.model, key): reason for key, reason in reasons.items()}
                raise _Stuck
            done = wanted.keys() - failed.keys()
            self._note_restored(table, done)
            self._counts["restored"] += sum(not quiet.issuperset(wanted[key]) for key in done)

    def _orphans(self, table: Table, wanted: dict[int, Values]) -> set[int]:
        """The rows whose parent is gone. The database would only say so at the commit."""
        orphans = set()
        for name, parent in table.parents.items():
            needed = {values[name] for values in wanted.values() if values.get(name) is not None}
            held = set(parent._base_manager.filter(pk__among=needed).order_by().values_list("pk", flat=True))
            gone = needed - (held - self._lost[parent])
            orphans |= {key for key, values in wanted.items() if values.get(name) in gone}
        return orphans

    def _note_restored(self, table: Table, keys: set[int]) -> None:
        self._undone.restored[table.model] |= keys
        self._undone.affected[table.model] |= keys
        self._note_bearing(table, keys)

    def _note_bearing(self, table: Table, keys: Collection[int]) -> None:
        """Note the records whose results rest on these rows."""
        rows = table.model._base_manager.filter(pk__among=set(keys)).order_by()
        for name, parent in table.parents.items():
            if "revision" in counters(parent) and table.fields[name].remote_field.on_delete is CASCADE:
                self._undone.affected[parent].update(rows.values_list(name, flat=True))
        if table.traits.bears_on:
            resting = table.traits.bears_on(set(keys))
            self._undone.affected[resting.model].update(resting.order_by().values_list("pk", flat=True))

    def _mark_affected(self) -> None:
        affected = self._undone.affected
        for table in self._plan.tables:
            for runs in self._plan.contents(table, Action.TOUCHED):
                affected[table.model].update(keys_in(runs))
        for model in affected:
            affected[model] -= self._plan.removed[model]
            if "revision" in counters(model):
                moved_on = dict.fromkeys(counters(model), timezone.now()) | {"revision": F("revision") + 1}
                for keys in batches(sorted(affected[model]), PART):
                    model._base_manager.filter(pk__among=set(keys)).update(**moved_on)

    @contextmanager
    def _noting_links(self, table: Table) -> Iterator[None]:
        """Many-to-many rows go into the history as a change to their owner."""
        (slot, owner), (other, _) = table.parents.items()
        rows, place = table.model._base_manager.order_by(other), table.columns.index(slot) + 1
        owners = set(rows.filter(pk__among=self._plan.removed[table.model]).values_list(slot, flat=True))
        owners |= {row[place] for part in self._plan.contents(table, Action.DELETED) for row in part}
        owners -= self._plan.removed[owner]
        name = next(each.name for each in owner._meta.many_to_many if each.remote_field.through is table.model)

        def linked() -> dict[int, Values]:
            found: dict[int, Values] = {key: {name: []} for key in owners}
            for key, target in rows.filter(**{f"{slot}__among": owners}).values_list(slot, other):
                found[key][name].append(target)
            return found

        before = linked()
        yield
        after, entries = linked(), history._entries(owner, owners)
        history.note_many(owner, [(pk, each.subject, each.name, before[pk], after[pk]) for pk, each in entries.items()])


def _stamps(model: type[Model]) -> Values:
    return {name: database_value(model, name, timezone.now()) for name in counters(model) if name != "revision"}


def _attempt(write: Callable[..., None], table: Table, names: list[str], rows: Sequence[Any]) -> dict[int, str]:
    """Write the rows that break no constraint. Gives the keys of the others, which end each row, and the cause."""
    try:
        with transaction.atomic():
            write(table.model, names, rows)
    except IntegrityError:
        if len(rows) == 1:
            return {rows[0][-1]: _CLASHES}
        half = len(rows) // 2
        return _attempt(write, table, names, rows[:half]) | _attempt(write, table, names, rows[half:])
    return {}


def _delete(model: type[Model], keys: set[int]) -> None:
    """With their results, and without the signals that would start work for each row."""
    for key in relations(model) if keys else ():
        if traits.of(key.model).is_result:
            results = key.model._base_manager.filter(**{f"{key.name}__among": keys}).order_by()
            if key.remote_field.on_delete is CASCADE:
                _delete(key.model, set(results.values_list("pk", flat=True)))
            else:
                results.update(**{key.name: None})
    rows: Any = model._base_manager.filter(pk__among=keys)
    rows._raw_delete(rows.db)
