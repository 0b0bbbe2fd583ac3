"""The user's own roads, by view. An app that has roads adds a function to `SOURCES`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core._maps.geometry import Bounds
from core._maps.keeping import Arrays

MAX_LINES = 12_000
_DETAIL_PIXELS = 1.5


@dataclass(frozen=True)
class Roads:
    """One network's links, longest first, as `pack` gives them. `credit` must be shown with them."""

    network: int
    arrays: Arrays
    credit: str = ""


SOURCES: list[Callable[[int | None], Iterable[Roads]]] = []
"""Each gives the roads of the network with this id, or with None of all."""


def pack(ids: Any, one_way: Any, sizes: Any, points: Any) -> Arrays:
    """`points` [point, 2] holds the longitude and latitude of one link after another, and `sizes` how many each has."""
    first = np.cumsum(sizes) - sizes
    points = points.copy()
    points[:, 0] -= 360 * np.round((points[:, 0] - np.repeat(points[first, 0], sizes)) / 360)  # over the date line
    low, high = (extreme.reduceat(points, first) if len(ids) else points for extreme in (np.minimum, np.maximum))
    extent = np.hypot(*(high - low).T)
    order = np.argsort(-extent, kind="stable")
    columns = {"id": ids, "one_way": one_way, "size": sizes, "first": first, "extent": extent}
    columns |= dict(zip(Bounds._fields, (*low.T, *high.T), strict=True))
    return {name: values[order] for name, values in columns.items()} | {"points": points}


def in_view(view: Bounds, width: int, network: int | None = None) -> dict[str, Any]:
    """As many of the longest links as a browser draws at ease, with no bend that is too small to see."""
    found = [(each, _touching(each.arrays, view)) for source in SOURCES for each in source(network)]
    extents = np.concatenate([[], *(each.arrays["extent"][places[:MAX_LINES]] for each, places in found)])
    owners = np.repeat(np.arange(len(found)), [len(places[:MAX_LINES]) for _, places in found])
    shares = np.bincount(owners[np.argsort(-extents, kind="stable")[:MAX_LINES]], minlength=len(found))
    step = _DETAIL_PIXELS * max(view.east - view.west, 1e-6) / width
    drawn = zip(found, shares, strict=True)
    return {
        "links": [link for (each, places), share in drawn if share for link in _drawn(each, places[:share], step)],
        "in_view": sum(len(places) for _, places in found),
        "any": bool(found),
        "credits": sorted({each.credit for each, places in found if each.credit and len(places)}),
    }


def _touching(links: Arrays, view: Bounds) -> Any:
    across = np.zeros(len(links["id"]), bool)
    for turn in (-360, 0, 360):
        if view.west + turn <= 190 and view.east + turn >= -190:
            across |= (links["east"] >= view.west + turn) & (links["west"] <= view.east + turn)
    return np.flatnonzero(across & (links["north"] >= view.south) & (links["south"] <= view.north))


def _drawn(roads: Roads, places: Any, step: float) -> Sequence[dict[str, Any]]:
    links = roads.arrays
    sizes = links["size"][places]
    ends = np.cumsum(sizes)
    points = links["points"][np.repeat(links["first"][places] - (ends - sizes), sizes) + np.arange(ends[-1])]
    kept = np.diff(np.floor(points / step), axis=0, prepend=0).any(axis=1)
    kept[ends - sizes] = kept[ends - 1] = True
    flat, stops = points[kept].round(6).ravel().tolist(), (2 * np.cumsum(kept)[ends - 1]).tolist()
    rows = zip(links["id"][places].tolist(), links["one_way"][places].tolist(), [0, *stops], stops, strict=False)
    return [
        {"id": pk, "network": roads.network, "one_way": one_way, "line": flat[start:stop]}
        for pk, one_way, start, stop in rows
    ]
