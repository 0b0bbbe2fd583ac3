"""Keeping the journal of an import while it stores its rows."""

import json
import zlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from operator import itemgetter
from typing import Any

from django.db import transaction
from django.db.models import Max, Model
from pydantic_core import to_json

from core import _collector
from core._undo import traits, watching
from core._undo.rows import PART, Row, Table, counters, keys_in, ranges
from core.bulk import batches
from core.models import Change, Job, Journal, JournalPart

Action = JournalPart.Action
_job: ContextVar[Callable[[], Job] | None] = ContextVar("journalled_job", default=None)


@contextmanager
def belonging_to(job: Callable[[], Job]) -> Iterator[None]:
    """An import within the block can be undone. `job` is asked for in the transaction that stores its rows."""
    token = _job.set(job)
    try:
        yield
    finally:
        _job.reset(token)


@contextmanager
def journalled(kind: str, *, dry_run: bool) -> Iterator[None]:
    """The transaction of an import. It is rolled back if it is a dry run, or if its job has stored it once already."""
    with transaction.atomic():
        journal, is_first = None, True
        if not dry_run and (job := _job.get()):
            journal, is_first = Journal.objects.get_or_create({"kind": kind}, job=job())
        if journal and is_first:
            with watching.watched(recorder := _Recorder(journal)):
                yield
            recorder.finish()
        else:
            yield
            transaction.set_rollback(dry_run or not is_first)


class _Recorder:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._tables: dict[type[Model], _Written] = {}

    def created(self, model: type[Model], keys: Iterable[int]) -> None:
        if written := self._written(model):
            written.add(keys)

    def before_writing(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None) -> None:
        if model is not Change and (written := self._written(model)):
            written.remember(keys, names)

    def missed(self, statement: str) -> None:
        self._journal.gap = statement[:200]

    def _written(self, model: type[Model]) -> "_Written | None":
        if model not in self._tables:
            if model is Job or traits.of(model).is_result:
                return None
            self._tables[model] = _Written(Table(model))
        return self._tables[model]

    @_collector.paused()
    def finish(self) -> None:
        if history := self._tables.pop(Change, None):
            self._journal.changes = history.created
        self._journal.tables = {
            model._meta.label_lower: written.store(self._journal) for model, written in self._tables.items()
        }
        self._journal.save()


class _Written:
    """One table: the keys of its new rows, and each other row as it was before it was first written."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.created: list[list[int]] = []
        self._touched: set[int] = set()
        self._seen: set[int] = set()
        self._before: list[Row] = []
        self._packed: list[bytes] = []

    def add(self, keys: Iterable[int]) -> None:
        for run in [[keys[0], keys[-1]]] if isinstance(keys, range) else ranges(keys):
            place = bisect_right(self.created, run)
            if place and self.created[place - 1][1] == run[0] - 1:
                self.created[place - 1][1] = run[1]
            else:
                self.created.insert(place, run)

    def remember(self, keys: Collection[int], names: Sequence[str] | None) -> None:
        held = {key for key in keys if not self._is_new(key)}
        if "revision" in (names or ()):
            self._touched |= held
        if names is not None and set(names) <= set(counters(self.table.model)):
            return
        for batch in batches(sorted(held - self._seen), PART):
            self._seen.update(batch)
            self._before += self.table.read(batch, lock=True)
            if len(self._before) >= PART:
                self._pack()

    def _is_new(self, key: int) -> bool:
        place = bisect_right(self.created, key, key=itemgetter(0))
        return place > 0 and key <= self.created[place - 1][1]

    def _pack(self) -> None:
        self._packed.append(zlib.compress(to_json(self._before), 1))
        self._before = []

    def store(self, journal: Journal) -> dict[str, Any]:
        """Compare with the rows as they now are, write the journal's parts, and give its entry for this table."""
        table, label, counts = self.table, self.table.model._meta.label_lower, Counter[str]()
        digested = Table(table.model, [*table.layout[:2], []])  # the copies have no part in a digest
        for keys in batches(keys_in(self.created), PART):
            rows = [row for row in digested.read(keys) if row[0] not in self._seen]
            is_one_run = len(rows) == keys[-1] + 1 - keys[0]
            content = [[[keys[0], keys[-1]]] if is_one_run else ranges(row[0] for row in rows), table.digests(rows)]
            JournalPart.add(journal, label, Action.CREATED, len(rows), content)
            counts["created"] += len(rows)
        self._pack()
        quiet = {
            place for place, name in enumerate(table.columns, 1) if name in table.traits.copies + table.traits.hidden
        }
        for packed in self._packed:
            changed, deleted = self._compare(json.loads(zlib.decompress(packed)))
            JournalPart.add(journal, label, Action.CHANGED, len(changed), changed)
            JournalPart.add(journal, label, Action.DELETED, len(deleted), deleted)
            counts["changed"] += sum(not quiet.issuperset(places) for _, _, places, _, _ in changed)
            counts["deleted"] += len(deleted)
        JournalPart.add(journal, label, Action.TOUCHED, len(self._touched), ranges(sorted(self._touched)))
        greatest = table.model._base_manager.aggregate(pk=Max("pk"))["pk"] or 0
        return {"layout": table.layout, "greatest": greatest, **{name: counts[name] for name in Action.values[:3]}}

    def _compare(self, before: list[Row]) -> tuple[list[Any], list[Row]]:
        rows = self.table.read([row[0] for row in before])
        after = {row[0]: (row, digest) for row, digest in zip(rows, self.table.digests(rows), strict=True)}
        changed = []
        for old in before:
            new, digest = after.get(old[0], (old, 0))
            if places := [place for place, value in enumerate(old) if value != new[place]]:
                changed.append([old[0], digest, places, [old[at] for at in places], [new[at] for at in places]])
        return changed, [row for row in before if row[0] not in after]
