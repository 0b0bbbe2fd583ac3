"""A stored network's links, or those around one position, as the placing takes them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast
from pydantic_core import from_json

from core.bulk import batches
from inventory.models import Bridge
from networks.engine._candidates import Structure
from networks.engine._streets import Deck, Streets
from networks.engine.geometry import EARTH_RADIUS_M
from networks.models import Link

_CULVERT = 19
"""NBI item 43B."""
_BATCH = 5000


def streets(links: QuerySet[Link]) -> tuple[Streets, list[int]] | None:
    """With each link's id. None where no link has positions."""
    drawn = links.filter(start__x__isnull=False, end__x__isnull=False).order_by("pk")
    plain = ("pk", "start_id", "end_id", "one_way", "start__x", "start__y", "end__x", "end__y")
    texts = ("road", "other_names", "road_class", Cast("decks", TextField()), Cast("shape", TextField()))
    numbers, points, names, classes, decks = [], [], list[tuple[str, ...]](), [], []
    known: dict[Any, Any] = {}
    for batch in batches(drawn.values_list(*plain, *texts).iterator(_BATCH), _BATCH):
        flat: list[float] = []
        shapes = from_json(f"[{','.join(row[-1] for row in batch)}]")
        for row, shape in zip(batch, shapes, strict=True):
            flat += row[4:6]
            for bend in shape:
                flat += bend[:2]
            flat += row[6:8]
            if row[11] != "[]":
                decks += [Deck(len(names), *stretch) for stretch in from_json(row[11])]
            if (called := known.get(row[8:10])) is None:
                called = known[row[8:10]] = (row[8], *filter(None, row[9].split(";"))) if any(row[8:10]) else ()
            names.append(called)
            classes.append(known.setdefault(row[10], row[10]))
        points.append(np.array(flat).reshape(-1, 2))
        numbers.append(
            np.array([(*row[:4], len(shape) + 2) for row, shape in zip(batch, shapes, strict=True)], np.int64)
        )
    if not numbers:
        return None
    ids, starts, ends, one_way, sizes = np.concatenate(numbers).T
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    return Streets(starts, ends, one_way > 0, np.concatenate(points), offsets, names, classes, decks), ids.tolist()


def structures(bridges: QuerySet[Bridge]) -> dict[int, Structure]:
    """Those that have a position, by id."""
    columns = ("pk", "longitude", "latitude", "name", "length_m", "deck_width_m", "structure_type", "kind")
    rows = bridges.filter(latitude__isnull=False).order_by("pk").values_list(*columns)
    return {
        pk: Structure(
            (x, y), name, length, width, (form or 0) % 100 == _CULVERT or "culvert" in name.lower(), kind == "rail"
        )
        for pk, x, y, name, length, width, form, kind in rows.iterator(_BATCH)
    }


def structure_of(bridge_id: int | None) -> Structure | None:
    return next(iter(structures(Bridge.objects.filter(pk=bridge_id or 0)).values()), None)


def within(bridges: QuerySet[Bridge], low: Sequence[float], high: Sequence[float], metres: float) -> QuerySet[Bridge]:
    """Those in a box of longitudes and latitudes, or up to `metres` outside it."""
    margin = math.degrees(metres / EARTH_RADIUS_M)
    wider = margin / max(math.cos(math.radians(max(abs(low[1]), abs(high[1])))), 0.01)
    return bridges.filter(
        longitude__range=(low[0] - wider, high[0] + wider), latitude__range=(low[1] - margin, high[1] + margin)
    )
