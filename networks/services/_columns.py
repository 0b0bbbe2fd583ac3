"""A network's nodes and links read as arrays, with no object for each row."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from django.db import connection
from django.db.models import QuerySet

from core.errors import Refused
from networks.engine._links import Indices, Links
from networks.models import Network

_BATCH = 50_000


class Words(NamedTuple):
    """A column of text that repeats itself: each row's place in `texts`."""

    codes: Indices
    texts: list[str]

    def at(self, row: int) -> str:
        return self.texts[self.codes[row]]


def read(rows: QuerySet[Any], **kinds: Any) -> dict[str, Any]:
    """These columns and `id`, in the order of the ids. A kind is a NumPy type or `Words`. An empty float is NaN."""
    kinds = {"id": np.int64} | kinds
    parts: dict[str, list[Any]] = {name: [] for name in kinds}
    known: dict[str, dict[str, int]] = {name: {} for name, kind in kinds.items() if kind is Words}
    for batch in _batches(rows.order_by().values_list(*kinds)):
        for place, (name, kind) in enumerate(kinds.items()):
            if (codes := known.get(name)) is not None:
                parts[name].append(np.array([codes.setdefault(row[place], len(codes)) for row in batch], np.int64))
            else:
                parts[name].append(np.array([row[place] for row in batch], kind))
    empty = {name: np.empty(0, np.int64 if name in known else kind) for name, kind in kinds.items()}
    whole = {name: np.concatenate([empty[name], *each]) for name, each in parts.items()}
    order = np.argsort(whole["id"], kind="stable")
    return {n: Words(values[order], list(known[n])) if n in known else values[order] for n, values in whole.items()}


def _batches(rows: QuerySet[Any]) -> Iterator[Sequence[Sequence[Any]]]:
    with connection.cursor() as cursor:
        cursor.execute(*rows.query.sql_with_params())
        while batch := cursor.fetchmany(_BATCH):
            yield batch


def read_links(network: Network, **more: Any) -> dict[str, Any]:
    usual = {"start_id": np.int64, "end_id": np.int64, "one_way": bool, "length_km": float}
    return read(network.links.all(), **usual, road=Words, road_class=Words, **more)


def as_links(columns: Mapping[str, Any], node_ids: Indices, carried: Mapping[int, Sequence[int]]) -> Links:
    """`carried` has bridges by their link's id. Unless every link has a length, each counts as 1."""
    lengths = columns["length_km"]
    places = places_of(np.array(list(carried), np.int64), columns["id"]).tolist()
    return Links(
        start=places_of(columns["start_id"], node_ids),
        end=places_of(columns["end_id"], node_ids),
        one_way=columns["one_way"],
        length=np.ones(len(lengths)) if np.isnan(lengths).any() else lengths,
        carried=dict(sorted(zip(places, map(tuple, carried.values()), strict=True))),
    )


def places_of(wanted: Indices, ids: Indices) -> Indices:
    places = np.searchsorted(ids, wanted)
    if len(wanted) and (places.max() >= len(ids) or not np.array_equal(ids[places], wanted)):
        raise Refused("The network changed while it was being read. Try again.")
    return places
