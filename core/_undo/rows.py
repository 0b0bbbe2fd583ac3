"""A table's rows as plain values that are the same in either database, and sets of keys as ranges."""

import base64
import json
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from django.db import connection, models
from django.db.models.functions import Cast
from pydantic_core import to_json

from core._undo import traits
from core.bulk import database_value

Row = Sequence[Any]
"""The key, and then the table's `columns`."""
PART = 5000
_PLAIN = (models.IntegerField, models.FloatField, models.CharField, models.TextField, models.BooleanField)
_AS_FLOATS, _SORTED = json.JSONDecoder(parse_int=float), json.JSONEncoder(sort_keys=True, check_circular=False)
_CONVERTED = (models.DateTimeField, models.BinaryField)


def ranges(keys: Iterable[int]) -> list[list[int]]:
    """[first, last] for each run of consecutive keys."""
    runs: list[list[int]] = []
    for key in keys:
        if runs and runs[-1][1] == key - 1:
            runs[-1][1] = key
        else:
            runs.append([key, key])
    return runs


def keys_in(runs: Iterable[Sequence[int]]) -> Iterator[int]:
    for first, last in runs:
        yield from range(first, last + 1)


def counters(model: type[models.Model]) -> list[str]:
    """The columns that only say that something has changed. They are never put back, but move on."""
    return [f.attname for f in model._meta.concrete_fields if f.name == "revision" or getattr(f, "auto_now", False)]


class Table:
    """Columns come in the order of their part in a digest: plain ones, then JSON, and last the copies, which have none.

    Dates are ISO text, JSON is its text, and bytes are base 64.
    """

    def __init__(self, model: type[models.Model], layout: Sequence[Sequence[str]] | None = None) -> None:
        self.model, self.traits = model, traits.of(model)
        self.fields: dict[str, Any] = {
            each.attname: each
            for each in model._meta.concrete_fields
            if not each.primary_key and each.attname not in counters(model)
        }
        self.layout = layout or self._layout()
        self.columns = [name for group in self.layout for name in group]
        self._plain_end = 1 + len(self.layout[0])
        self._json_end = self._plain_end + len(self.layout[1])

    def _layout(self) -> list[list[str]]:
        copies = [name for name in self.fields if name in self.traits.copies]
        own = [name for name in self.fields if name not in copies]
        texts = [name for name in own if isinstance(self.fields[name], models.JSONField)]
        return [[name for name in own if name not in texts], texts, copies]

    @property
    def parents(self) -> dict[str, type[models.Model]]:
        return {name: self.fields[name].related_model for name in self.columns if self.fields[name].is_relation}

    def read(self, keys: Collection[int], *, lock: bool = False) -> list[Row]:
        """Those of the rows that exist. Django's converters are left out, since they would double the time."""
        fields = [self.fields[name] for name in self.columns]
        direct = (*_PLAIN, *_CONVERTED, models.ForeignKey)
        selected = [f.attname if isinstance(f, direct) else Cast(f.attname, models.TextField()) for f in fields]
        first, last = min(keys, default=1), max(keys, default=0)
        chosen = {"pk__range": (first, last)} if last + 1 - first == len(keys) else {"pk__among": set(keys)}
        query = self.model._base_manager.filter(**chosen).order_by("pk").values_list("pk", *selected)
        with connection.cursor() as cursor:
            cursor.execute(*(query.select_for_update() if lock else query).query.sql_with_params())
            rows = cursor.fetchall()
        if any(isinstance(each, _CONVERTED) for each in fields):
            return [tuple(map(_portable, row)) for row in rows]
        return rows

    def digests(self, rows: Iterable[Row]) -> list[int]:
        """For each row, a number that changes with any of its values but the copies."""
        plain, end, of_json = self._plain_end, self._json_end, lru_cache(None)(_json_digest)
        return [zlib.crc32(to_json(row[1:plain]), of_json(*row[plain:end])) for row in rows]

    def with_newer_values(self, keys: Collection[int]) -> set[int]:
        """The rows that hold something in a column which an upgrade has added since the journal was made."""
        added = [name for name in self.fields if name not in (*self.columns, *self.traits.copies)]
        if not added:
            return set()
        blank = [self.fields[name].get_default() for name in added]
        rows = self.model._base_manager.filter(pk__among=set(keys)).values_list("pk", *added)
        return {pk for pk, *values in rows if values != blank}

    def decoded(self, names: Iterable[str], values: Iterable[Any]) -> traits.Values:
        """By name, with JSON parsed."""
        return {
            name: json.loads(value) if value is not None and isinstance(self.fields[name], models.JSONField) else value
            for name, value in zip(names, values, strict=True)
        }

    def for_driver(self, values: traits.Values) -> list[Any]:
        """Decoded values, as `core.bulk` takes them."""
        return [
            value
            if value is None or isinstance(self.fields[name], _PLAIN)
            else database_value(self.model, name, self.fields[name].to_python(value))
            for name, value in values.items()
        ]


def _portable(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC).isoformat()
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else value


def _json_digest(*texts: str | None) -> int:
    """PostgreSQL reorders a document's keys and respells its numbers."""
    return zlib.crc32(_SORTED.encode([text and _AS_FLOATS.decode(text) for text in texts]).encode())
