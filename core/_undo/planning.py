"""Deciding what an undo may take back, and what must stay because someone has built on it. Nothing is written here."""

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

from django.apps import apps
from django.db.models import CASCADE, Model

from core._dependents import listed, nouns, relations
from core._undo import traits
from core._undo.rows import PART, Row, Table, keys_in
from core._undo.traits import Keys, Values
from core.bulk import batches
from core.errors import Refused
from core.models import Journal, JournalPart

Action = JournalPart.Action
EDITED = "It has been edited since."


def tables_of(journal: Journal) -> list[Table]:
    """The tables that the import wrote, parents first."""
    try:
        tables = [Table(apps.get_model(label), entry["layout"]) for label, entry in sorted(journal.tables.items())]
        by_model = {table.model: table for table in tables}
        parents = {table.model: [m for m in table.parents.values() if m is not table.model] for table in tables}
        return [by_model[model] for model in TopologicalSorter(parents).static_order() if model in by_model]
    except CycleError:
        return tables
    except LookupError:
        raise Refused(f'"{journal.job}" cannot be undone: an upgrade has since changed the tables it wrote.') from None


class Plan:
    """`removed` are the created rows that can go, `kept` says why others must stay, and `owners` are all their parents.

    `stuck` holds the changed rows that an earlier attempt could not put back, each with the reason.
    """

    def __init__(self, journal: Journal, stuck: dict[tuple[type[Model], int], str]) -> None:
        self.journal, self.tables, self._stuck = journal, tables_of(journal), stuck
        self.removed: Keys = defaultdict(set)
        self.kept: dict[type[Model], dict[int, str]] = defaultdict(dict)
        self.superseded: Keys = defaultdict(set)
        self._staying: Keys = defaultdict(set)
        self._moving: dict[tuple[type[Model], str], set[int]] = defaultdict(set)
        for table in self.tables:
            self._find_edits(table)
            self._find_replacements(table)
            self._find_moves(table)
        self._keep_what_is_needed()

    def contents(self, table: Table, action: str) -> Iterator[Any]:
        return self.journal.contents(table.model._meta.label_lower, action)

    def restorations(self, table: Table, part: list[Any]) -> Iterator[tuple[int, Values, str]]:
        """For each changed row that still exists: its key, the values to put back, and why any others stay."""
        rows = table.read([entry[0] for entry in part], lock=True)
        now = {row[0]: (row, digest) for row, digest in zip(rows, table.digests(rows), strict=True)}
        extended, quiet = table.with_newer_values(now), {*table.traits.copies, *table.traits.hidden}
        for key, digest, places, old, new in part:
            if key not in now:
                continue
            names = [table.columns[place - 1] for place in places]
            before, (row, current) = table.decoded(names, old), now[key]
            if reason := self._stuck.get((table.model, key)):
                yield key, {}, reason
            elif current == digest and key not in extended:
                yield key, before, ""
            elif table.traits.settle:
                values, stay = table.traits.settle(
                    before, table.decoded(names, new), table.decoded(table.columns, row[1:])
                )
                labels = [str(table.fields[name].verbose_name) if name in table.fields else name for name in stay]
                yield key, values, f"Changed since, and so left: {listed(labels)}." if stay else ""
            else:
                yield key, {}, "" if quiet.issuperset(names) else EDITED

    def _find_edits(self, table: Table) -> None:
        for runs, digests in self.contents(table, Action.CREATED):
            made = dict(zip(keys_in(runs), digests, strict=True))
            rows = table.read(made, lock=True)
            extended = table.with_newer_values(made)
            self.removed[table.model].update(row[0] for row in rows)
            for row, digest in zip(rows, table.digests(rows), strict=True):
                if digest != made[row[0]] or row[0] in extended:
                    self._keep(table.model, row[0], EDITED)
        if table.traits.in_use:
            for key, reason in table.traits.in_use(self.removed[table.model]).items():
                self._keep(table.model, key, reason)

    def _find_replacements(self, table: Table) -> None:
        """Where the import replaced an owner's rows, and someone has replaced them again, the latest ones stand."""
        if not (slot := table.traits.slot):
            return
        place, rows = table.columns.index(slot) + 1, table.model._base_manager
        owners = {row[place] for part in self.contents(table, Action.DELETED) for row in part}
        newer = rows.filter(pk__gt=self.journal.tables[table.model._meta.label_lower]["greatest"])
        self.superseded[table.model] = owners = owners & set(newer.values_list(slot, flat=True))
        for key in rows.filter(**{f"{slot}__among": owners}).values_list("pk", flat=True):
            self._keep(table.model, key, "")
        noun = nouns(table.model)[1]
        for owner in owners:
            self.kept[table.parents[slot]].setdefault(owner, f"Its {noun} have been changed since, and so were left.")

    def _find_moves(self, table: Table) -> None:
        """A row that is about to point back at its old parent does not need the new one."""
        parents = table.parents
        places = {table.columns.index(name) + 1 for name in parents}
        for part in self.contents(table, Action.CHANGED) if places else ():
            for key, values, _ in self.restorations(table, [entry for entry in part if places.intersection(entry[2])]):
                for name in values.keys() & parents.keys():
                    self._moving[table.model, table.fields[name].name].add(key)

    def _keep_what_is_needed(self) -> None:
        while True:
            before = sum(map(len, self._staying.values()))
            for table in self.tables:
                self._keep_parts(table)
            for table in reversed(self.tables):
                self._keep_parents(table)
            if sum(map(len, self._staying.values())) == before:
                return

    def _keep_parents(self, table: Table) -> None:
        gained: dict[int, dict[str, None]] = defaultdict(dict)
        for child, path in _referrers(table.model):
            leaving, moving = self.removed[child], self._moving[child, path]
            for keys in batches(sorted(self.removed[table.model]), PART):
                rows = child._base_manager.filter(**{f"{path}__among": set(keys)}).order_by().values_list(path, "pk")
                for key, other in rows:
                    if other not in leaving and other not in moving:
                        gained[key][nouns(child)[1]] = None
        for key, kinds in gained.items():
            self._keep(table.model, key, f"It has {listed(list(kinds))} that were added or edited since.")

    def _keep_parts(self, table: Table) -> None:
        if not (table.traits.keeps_parts and (staying := self._staying[table.model])):
            return
        for key in relations(table.model):
            parts = key.model._base_manager.filter(**{f"{key.name}__among": staying}).values_list("pk", flat=True)
            for part in self.removed[key.model].intersection(parts):
                self._keep(key.model, part, "")

    def _keep(self, model: type[Model], key: int, reason: str) -> None:
        """A row with no reason of its own stays as part of another, which is named."""
        if key in self.removed[model]:
            self.removed[model].remove(key)
            self._staying[model].add(key)
            if reason:
                self.kept[model][key] = reason + " It stays whole." * traits.of(model).keeps_parts

    def is_superseded(self, table: Table, row: Row) -> bool:
        slot = table.traits.slot
        return bool(slot) and row[table.columns.index(slot) + 1] in self.superseded[table.model]


def _referrers(model: type[Model]) -> Iterator[tuple[type[Model], str]]:
    """Each model that can need a row of `model`, and the lookup to it. A result needs nothing, but a signature does."""
    for key in relations(model):
        if not traits.of(key.model).is_result:
            yield key.model, key.name
        elif key.remote_field.on_delete is CASCADE:
            yield from ((child, f"{path}__{key.name}") for child, path in _referrers(key.model))
