"""Seeing every write that this thread makes through Django or `core.bulk`, so that no code need report any.

An import's journal listens to them, and a limited user's are held to their limit.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, Protocol

from django.apps import apps
from django.db import connection, transaction
from django.db.models import Max, Model, QuerySet
from django.db.models.constants import OnConflict
from django.db.models.sql import Query

from core import _guarding, bulk

_WRITES = ("INSERT", "UPDATE", "DELETE")
_TABLE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM)\s+"?(\w+)', re.IGNORECASE)


class Listener(Protocol):
    def created(self, model: type[Model], keys: Iterable[int]) -> None: ...

    def before_writing(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None) -> None:
        """`names` is None where the rows are about to be deleted."""

    def missed(self, statement: str) -> None:
        """A write went by whose rows are not known."""


class _Watcher:
    def __init__(self, listener: Listener | None) -> None:
        self.listener, self._announced = listener, False

    def needs_keys(self, model: type[Model], names: Sequence[str] | None) -> bool:
        return bool(self.listener or _limit_on(model, names))

    def created(self, model: type[Model], keys: Iterable[int]) -> None:
        """Call this within `writing`, so that rows which are refused do not stay."""
        if limit := _limit_on(model, None):
            keys = keys if isinstance(keys, range) else list(keys)
            _guarding.refuse(limit.denial(model, keys) if keys else "")
        if self.listener:
            self.listener.created(model, keys)

    @contextmanager
    def writing(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None) -> Iterator[None]:
        """Rows must be the user's both before and after, so that none is moved in or out."""
        limit = _limit_on(model, names if keys else None)
        if keys and limit:
            _guarding.refuse(limit.denial(model, keys))
        if keys and self.listener:
            self.listener.before_writing(model, keys, names)
        with transaction.atomic() if limit else nullcontext(), self.announced():
            yield
            if keys and limit and names:
                _guarding.refuse(limit.denial(model, keys, names))

    @contextmanager
    def announced(self) -> Iterator[None]:
        outer, self._announced = self._announced, True
        try:
            yield
        finally:
            self._announced = outer

    def __call__(self, execute: Callable[..., Any], statement: str, *arguments: Any) -> Any:
        if not self._announced and bulk._watcher.get() is self and statement.lstrip()[:6].upper() in _WRITES:
            if _guarding.limit():
                _refuse_unless_free(statement)
            if self.listener:
                self.listener.missed(statement)
        return execute(statement, *arguments)


def _limit_on(model: type[Model], names: Sequence[str] | None) -> _guarding.Limit | None:
    limit = _guarding.limit()
    return limit if limit and not limit.is_free(model, names) else None


def _refuse_unless_free(statement: str) -> None:
    found = _TABLE.match(statement)
    models = [each for each in apps.get_models(include_auto_created=True) if found and each._meta.db_table == found[1]]
    if not models or _limit_on(models[0], None):
        _guarding.refuse("This writes records in a way that cannot be held to your bridges, so it was not done.")


@contextmanager
def watched(listener: Listener | None) -> Iterator[None]:
    """A connection belongs to one thread, and so does the choice of its compilers. With None, a listener stays."""
    operations, outer = connection.ops, bulk._watcher.get()
    watcher = _Watcher(listener or getattr(outer, "listener", None))
    token, earlier = bulk._watcher.set(watcher), vars(operations).get("compiler")
    usual: Any = type(operations).compiler
    vars(operations)["compiler"] = lambda name: _compiler(usual(operations, name), name)
    try:
        with connection.execute_wrapper(watcher):
            yield
    finally:
        del vars(operations)["compiler"]
        vars(operations).update({"compiler": earlier} if earlier else {})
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
    names = [field.attname for field, _, _ in query.values] if query.compiler == "SQLUpdateCompiler" else None
    if not watcher.needs_keys(query.model, names):
        with watcher.announced():
            return execute()
    keys = list(QuerySet(query.model, query.chain(Query)).order_by().values_list("pk", flat=True))
    with watcher.writing(query.model, keys, names):
        return execute()


def _insert(watcher: Any, query: Any, execute: Callable[[], Any]) -> Any:
    model, rows = query.model, query.model._base_manager
    if query.on_conflict == OnConflict.UPDATE or not watcher.needs_keys(model, None):
        return execute()  # unannounced, since nobody can tell which rows it overwrites, or nobody asks
    greatest = (rows.aggregate(pk=Max("pk"))["pk"] or 0) if query.on_conflict else 0
    with watcher.writing(model, (), None):
        returned = execute()
        if query.on_conflict:
            # The database gives no keys for these, which are how many-to-many rows are added.
            keys = [field.attname for field in query.fields if field.is_relation]
            related = {f"{name}__in": {getattr(row, name) for row in query.objs} for name in keys}
            watcher.created(model, rows.filter(pk__gt=greatest, **related).order_by("pk").values_list("pk", flat=True))
        elif model._meta.pk in query.fields:
            watcher.created(model, [row.pk for row in query.objs])
        else:
            watcher.created(model, [row[0] for row in returned])
    return returned
