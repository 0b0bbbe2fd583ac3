"""Reading and writing many rows without a model instance for each, which is what makes a national import quick."""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from itertools import chain, islice, repeat
from operator import is_, itemgetter
from typing import Any, Protocol, TypeVar

from django.db import OperationalError, ProgrammingError, connection, transaction
from django.db.models import Field, ForeignObject, JSONField, Lookup, Model

T = TypeVar("T")
_MANY = 20_000
_MANY_INDEXES = 5
_ROWS_IN_A_STATEMENT = 100

# These change no value. Without them the driver searches for a way to adapt each None and each truth value.
sqlite3.register_adapter(type(None), {None: None}.get)
sqlite3.register_adapter(bool, int)


class _Watcher(Protocol):
    """Is told of each write, as an import's journal is."""

    def writing(self, model: type[Model], keys: Collection[int], names: Sequence[str]) -> AbstractContextManager[None]:
        """The block may change the fields `names` of the rows `keys`."""

    def created(self, model: type[Model], keys: Iterable[int]) -> None: ...


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)


@Field.register_lookup
@ForeignObject.register_lookup
class Among(Lookup):
    """`__in` for thousands of keys, sent as one parameter. Django's own prepares each, at more cost than the query.

    Give the keys as a set or a dictionary: Django still walks through a list or a tuple.
    """

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        column, parameters = self.process_lhs(compiler, connection)
        keys = list(self.rhs)
        if connection.vendor != "postgresql":
            return f"{column} IN (SELECT value FROM json_each(%s))", (*parameters, json.dumps(keys))
        if not keys or not all(isinstance(key, int) for key in keys):
            return f"{column} = ANY(%s)", (*parameters, keys)
        # The range keeps the planner on the index of a table that has outgrown its statistics. The array goes as text
        # because the driver would escape each number in Python.
        values = (*parameters, min(keys), max(keys), *parameters, f"{{{json.dumps(keys)[1:-1]}}}")
        return f"({column} BETWEEN %s AND %s AND {column} = ANY(%s::bigint[]))", values


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    return iter(lambda: list(islice(iterator, size)), [])


def _plain_rows(rows: Any) -> Iterator[tuple[Any, ...]]:
    """A `values_list` as the driver gives it. Django would pass each number that an expression gives through Python."""
    return chain.from_iterable(rows.query.get_compiler(rows.db).execute_sql(chunked_fetch=True, chunk_size=5000))


def insert_rows(model: type[Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Insert `rows` of the fields `names`; other fields take their defaults.

    Values go to the driver as they are: dates as ISO text, JSON as text, and times through `database_value`.
    """
    if not rows:
        return
    if (watcher := _watcher.get()) is None:
        _insert(model, names, rows)
        return
    with watcher.writing(model, (), names):
        watcher.created(model, _insert_for_keys(model, names, rows))


def _insert(model: type[Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    given = [_field(model, name) for name in names]
    others = [field for field in model._meta.concrete_fields if field not in given and not field.primary_key]
    blank = model()
    defaults = tuple(database_value(model, field.name, field.pre_save(blank, True)) for field in others)
    table, columns = _quote(model._meta.db_table), [_quote(field.column) for field in given + others]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with (
                connection.wrap_database_errors,
                cursor.copy(f"COPY {table} ({', '.join(columns)}) FROM STDIN") as copy,
            ):
                for row in rows:
                    copy.write_row((*row, *defaults))
        else:
            _insert_on_sqlite(cursor, table, columns, rows, defaults)


def _insert_on_sqlite(
    cursor: Any, table: str, columns: list[str], rows: Sequence[Sequence[Any]], defaults: tuple[Any, ...]
) -> None:
    """A statement takes many rows, and just once each value that they all share: binding costs more than storing.

    OR FAIL spares SQLite a copy of each page that the statement changes. The caller's transaction undoes a failure.
    """
    if set(map(len, rows)) != {len(columns) - len(defaults)}:
        raise ProgrammingError(f"A row for {table} has more or fewer values than there are fields.")
    size = min(_ROWS_IN_A_STATEMENT, cursor.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // len(columns))
    end = len(rows) // size * size if len(rows[0]) > 1 else 0
    together, alone = rows[:end], rows[end:]
    if together:
        own = [at for at in range(len(rows[0])) if at < 2 or not _is_shared(together, at)]  # VALUES needs some
        shared = {at: value for at, value in enumerate((*rows[0], *defaults)) if at not in own}
        statement = (
            f"INSERT OR FAIL INTO {table} ({', '.join(columns[at] for at in (*own, *shared))}) "
            f"SELECT *{', %s' * len(shared)} FROM (VALUES {', '.join([_marks(len(own))] * size)})"
        )
        groups = batches(map(itemgetter(*own), together), size)
        cursor.executemany(statement, [list(chain(shared.values(), *group)) for group in groups])
    if alone:
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES {_marks(len(columns))}"
        cursor.executemany(statement, [(*row, *defaults) for row in alone])


def _is_shared(rows: Sequence[Sequence[Any]], place: int) -> bool:
    """By identity, since 1, 1.0 and True are equal."""
    return all(map(is_, map(itemgetter(place), rows), repeat(rows[0][place])))


def _marks(values: int) -> str:
    return f"({', '.join(['%s'] * values)})"


def _insert_for_keys(model: type[Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterable[int]:
    key, fields = model._meta.pk, [_field(model, name) for name in names]
    if key in fields:
        _insert(model, names, rows)
        place = fields.index(key)
        return [row[place] for row in rows]
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            _insert(model, names, rows)
            cursor.execute("SELECT last_insert_rowid()")  # there is one writer at a time, so the keys have no gaps
            last = cursor.fetchone()[0]
            return range(last + 1 - len(rows), last + 1)
        cursor.execute(
            "SELECT array_agg(nextval((SELECT pg_get_serial_sequence(%s, %s)::regclass))) FROM generate_series(1, %s)",
            [_quote(model._meta.db_table), key.column, len(rows)],
        )
        keys = cursor.fetchone()[0]
    _insert(model, (*names, key.name), [(*row, pk) for row, pk in zip(rows, keys, strict=True)])
    return range(keys[0], keys[-1] + 1) if keys[-1] + 1 - keys[0] == len(keys) else keys


def update_rows(model: type[Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Set the fields `names`. Each row holds their values, as for `insert_rows`, and then the primary key."""
    if rows:
        changes = ", ".join(f"{_quote(_field(model, name).column)} = %s" for name in names)
        watcher = _watcher.get()
        watched = watcher.writing(model, [row[-1] for row in rows], names) if watcher else nullcontext()
        with watched, connection.cursor() as cursor:
            where = f"{_quote(model._meta.pk.column)} = %s"
            cursor.executemany(f"UPDATE {_quote(model._meta.db_table)} SET {changes} WHERE {where}", rows)


@contextmanager
def _indexing_afterwards(model: type[Model], rows: int) -> Iterator[None]:
    """The block adds about so many `rows`, and looks rows up only by unique keys.

    Where they are many, and no fewer than those held, SQLite's other indexes are built afresh after it, which is
    quicker than keeping them up. Readers see the old ones until the commit. PostgreSQL would make its readers wait.
    """
    if connection.vendor != "sqlite" or rows < _MANY or rows < model._base_manager.count():
        yield
        return
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.execute(
            "SELECT name, sql FROM sqlite_master WHERE tbl_name = %s AND sql LIKE 'CREATE INDEX %%' ORDER BY rowid",
            [model._meta.db_table],
        )
        dropped = [definition for name, definition in cursor.fetchall() if _drop_index(cursor, name)]
        yield
        for definition in dropped:
            cursor.execute(definition)


def _drop_index(cursor: Any, name: str) -> bool:
    """SQLite drops none while the caller is part of the way through reading a query."""
    try:
        cursor.execute(f"DROP INDEX {_quote(name)}")
    except OperationalError as error:
        if getattr(error.__cause__, "sqlite_errorcode", None) != sqlite3.SQLITE_LOCKED:
            raise
        return False
    return True


def database_value(model: type[Model], name: str, value: Any) -> Any:
    field = _field(model, name)
    if isinstance(field, JSONField) and value is not None:
        return json.dumps(value)  # once, where the driver would do it for each row
    return field.get_db_prep_save(value, connection)


def note_growth(rows: int) -> None:
    """After `rows` have been written, renew PostgreSQL's statistics if they are many. Its own renewal may lag.

    A table that pages read through its many indexes is vacuumed too: until then an index cannot answer by itself.
    """

    def analyse() -> None:
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT relid::regclass, (SELECT count(*) FROM pg_index WHERE indrelid = relid) "
                "FROM pg_stat_user_tables WHERE pg_relation_size(relid) > 1e6"
            )
            for table, indexes in cursor.fetchall():
                may_vacuum = indexes >= _MANY_INDEXES and not connection.in_atomic_block
                cursor.execute(f"{'VACUUM (ANALYZE,' if may_vacuum else 'ANALYZE ('} SKIP_LOCKED) {table}")

    if rows >= _MANY and connection.vendor == "postgresql":
        transaction.on_commit(analyse, robust=True)


def _field(model: type[Model], name: str) -> "Field[Any, Any]":
    return next(field for field in model._meta.concrete_fields if name in (field.name, field.attname))


def _quote(name: str | None) -> str:
    return connection.ops.quote_name(name or "")
