"""Seeing every write that this thread makes through Django or `core.bulk`, so that no importer need report any."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol

from django.db import connection
from django.db.models import Max, Model, QuerySet
from django.db.models.constants import OnConflict
from django.db.models.sql import Query

from core import bulk

_WRITES = ("INSERT", "UPDATE", "DELETE")


class Listener(Protocol):
    def created(self, model: type[Model], keys: Iterable[int]) -> None: ...

    def before_writing(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None) -> None:
        """`names` is None where the rows are about to be deleted."""

    def missed(self, statement: str) -> None:
        """A write went by whose rows are not known."""


class _Watcher:
    def __init__(self, listener: Listener) -> None:
        self.listener, self.created, self._announced = listener, listener.created, False

    @contextmanager
    def writing(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None) -> Iterator[None]:
        if keys:
            self.listener.before_writing(model, keys, names)
        outer, self._announced = self._announced, True
        try:
            yield
        finally:
            self._announced = outer

    def __call__(self, execute: Callable[..., Any], statement: str, *arguments: Any) -> Any:
        if not self._announced and statement.lstrip()[:6].upper() in _WRITES:
            self.listener.missed(statement)
        return execute(statement, *arguments)


@contextmanager
def watched(listener: Listener) -> Iterator[None]:
    """A connection belongs to one thread, and so does the choice of its compilers."""
    watcher, operations = _Watcher(listener), connection.ops
    usual: Any = operations.compiler
    token = bulk._watcher.set(watcher)
    vars(operations)["compiler"] = lambda name: _compiler(usual(name), name)
    try:
        with connection.execute_wrapper(watcher):
            yield
    finally:
        del vars(operations)["compiler"]
        bulk._watcher.reset(token)


@cache
def _compiler(usual: Any, name: str) -> Any:
    if (
        execute := {"SQLInsertCompiler": _insert, "SQLUpdateCompiler": _write, "SQLDeleteCompiler": _write}.get(name)
    ) is None:
        return usual

    def execute_sql(self: Any, *arguments: Any, **options: Any) -> Any:
        return execute(bulk._watcher.get(), self.query, lambda: usual.execute_sql(self, *arguments, **options))

    return type(name, (usual,), {"execute_sql": execute_sql})


def _write(watcher: Any, query: Any, execute: Callable[[], Any]) -> Any:
    keys = list(QuerySet(query.model, query.chain(Query)).order_by().values_list("pk", flat=True))
    names = [field.attname for field, _, _ in query.values] if query.compiler == "SQLUpdateCompiler" else None
    with watcher.writing(query.model, keys, names):
        return execute()


def _insert(watcher: Any, query: Any, execute: Callable[[], Any]) -> Any:
    model, rows = query.model, query.model._base_manager
    if query.on_conflict == OnConflict.UPDATE:
        return execute()  # unannounced, since nobody can tell which rows it overwrites
    greatest = (rows.aggregate(pk=Max("pk"))["pk"] or 0) if query.on_conflict else 0
    with watcher.writing(model, (), None):
        returned = execute()
    if query.on_conflict:
        # The database gives no keys for these, which are how many-to-many rows are added.
        related = {
            f"{f.attname}__in": {getattr(row, f.attname) for row in query.objs} for f in query.fields if f.is_relation
        }
        watcher.created(model, rows.filter(pk__gt=greatest, **related).order_by("pk").values_list("pk", flat=True))
    elif model._meta.pk in query.fields:
        watcher.created(model, [row.pk for row in query.objs])
    else:
        watcher.created(model, [row[0] for row in returned])
    return returned
