"""The links of each network that has longitudes and latitudes, as arrays for the map."""

import threading
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pydantic_core
from django.db.models import TextField
from django.db.models.functions import Cast

from core import results
from core._maps import keeping, roads
from core._maps.keeping import Arrays
from core.bulk import batches
from networks.models import Link, Network

LARGE = 10_000
"""A network with more links is kept in a file."""
_PREFIX = "roads-"
_reading = threading.Lock()


def all_roads(network: int | None) -> Iterator[roads.Roads]:
    networks = Network.objects.filter(geographic=True, **({} if network is None else {"pk": network}))
    for each in networks:
        with _reading:
            arrays = _current(each)
        yield roads.Roads(each.pk, arrays, each.credit)


def keep_up() -> None:
    """The chore that reads a large network before anybody has to wait for it."""
    networks = list(Network.objects.filter(geographic=True))
    keeping.discard(_PREFIX, but={f"{_PREFIX}{each.pk}" for each in networks})
    for each in networks:
        if is_large(each.pk):
            with _reading:
                _current(each)


def is_large(network: int) -> bool:
    return Link.objects.filter(network=network).order_by()[LARGE:].exists()


def stamp_of(network: Network) -> str:
    """Its first link is in the stamp, in case another database has been restored in this one's place."""
    first = network.links.order_by("pk").values_list("pk", "name", "start__x", "start__y").first()
    return results.stamp(network.name, network.revision, first)


def _current(network: Network) -> Arrays:
    stamp, name = stamp_of(network), f"{_PREFIX}{network.pk}"
    if (held := keeping.load(name)) and str(held.get("stamp")) == stamp:
        return held
    if not is_large(network.pk):
        return _small(network.pk, stamp)
    return keeping.save(name, _read(network.pk) | {"stamp": np.array(stamp)})


@lru_cache(32)
def _small(network: int, stamp: str) -> Arrays:
    return _read(network)


def _read(network: int) -> Arrays:
    links = Link.objects.filter(network=network, start__x__isnull=False, end__x__isnull=False).order_by()
    rows = links.values_list("pk", "one_way", "start__x", "start__y", "end__x", "end__y", Cast("shape", TextField()))
    ids, one_way, sizes, points = [], [], [], [np.empty((0, 2))]
    for batch in batches(rows.iterator(5000), 5000):
        flat: list[float] = []
        shapes = pydantic_core.from_json(f"[{','.join(row[6] for row in batch)}]")
        for row, shape in zip(batch, shapes, strict=True):
            ids.append(row[0])
            one_way.append(row[1])
            sizes.append(len(shape) + 2)
            flat += row[2:4]
            for bend in shape:
                flat += bend[:2]
            flat += row[4:6]
        points.append(np.array(flat).reshape(-1, 2))
    return roads.pack(np.array(ids, np.int64), np.array(one_way, bool), np.array(sizes, int), np.concatenate(points))
