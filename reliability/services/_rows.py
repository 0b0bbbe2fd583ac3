"""Reading a chunk's rows at the least cost."""

from collections.abc import Collection, Iterator
from itertools import chain
from typing import Any

from django.db.models import Q


def of(column: str, keys: Collection[int]) -> Q:
    """The rows with one of these distinct keys. A chunk's mostly have no gaps, and a range is much quicker to read."""
    if keys and (last := max(keys)) - (first := min(keys)) + 1 == len(keys):
        return Q((f"{column}__gte", first), (f"{column}__lte", last))
    return Q((f"{column}__among", keys))


def plain(rows: Any) -> Iterator[tuple[Any, ...]]:
    """A `values_list` as the driver gives it, which is right for columns of numbers, text, truths and dates."""
    return chain.from_iterable(rows.query.get_compiler(rows.db).execute_sql(chunk_size=5000))
