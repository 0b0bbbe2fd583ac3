"""One view of the stock: each bridge while they are few enough, and otherwise the cells of a grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from django.utils import timezone

from core import formatting
from core._maps import geometry
from core._maps.geometry import Bounds
from inventory.models import Bridge
from reliability._map import atlas as atlases
from reliability._map.atlas import Atlas
from reliability._map.choosing import chosen_by
from reliability._map.colours import SCHEMES, Colouring
from reliability.filters import StandingFilter

MAX_POINTS = 10_000
LISTED = 100
_CELL_PIXELS = 22
_MAX_CELLS_ACROSS = 150


@dataclass(frozen=True)
class Asked:
    """With no `view`, it is the first view: of the bulk of the bridges that are not of a hidden kind."""

    colour: str = "verdict"
    year: int | None = None
    programme: int | None = None
    hide: str = ""
    view: Bounds | None = None
    width: int = 1000


def draw(filters: StandingFilter, asked: Asked) -> dict[str, Any]:
    """The answer that `api.MapSerializer` describes."""
    atlas = atlases.current()
    year = asked.year or atlas.year
    colouring = SCHEMES[asked.colour][1](atlas, year, asked.programme)
    chosen, ranks = chosen_by(filters, atlas), colouring.ranks
    counts = np.bincount(ranks[chosen], minlength=len(colouring.kinds))
    is_shown = np.array([kind.key not in asked.hide.split(",") for kind in colouring.kinds])
    is_placed = ~np.isnan(atlas.latitude)
    unplaced = np.bincount(ranks[chosen & ~is_placed], minlength=len(colouring.kinds))
    shown = chosen & is_placed & is_shown[ranks]
    first = None if asked.view else geometry.opening(atlas.longitude[shown], atlas.latitude[shown])
    view = asked.view or (first and first.bounds) or geometry.WORLD
    is_whole = bool(shown.sum() <= MAX_POINTS)
    places = np.flatnonzero(shown if is_whole else shown & view.holds(atlas.longitude, atlas.latitude))
    cells = _cells(atlas, colouring, places, view, asked.width) if len(places) > MAX_POINTS else []
    # Within a kind the greater loss comes first, and an unknown loss may be the greatest.
    order = ranks[places].astype(np.int16) * 256 - atlas.column("loss", year - atlas.year)[places]
    places = places[np.argsort(order, kind="stable")[: LISTED if cells else None]]
    return {
        "year": year,
        "sentence": _sentence(colouring, counts, chosen),
        "note": " ".join(filter(None, [colouring.note, *_cautions(atlas, asked.colour, chosen)])),
        "kinds": [
            vars(kind) | {"count": int(counts[rank]), "unplaced": int(unplaced[rank])}
            for rank, kind in enumerate(colouring.kinds)
        ],
        "total": int(counts.sum()),
        "unplaced": int(unplaced.sum()),
        "opening": first and first._asdict(),
        "is_whole": is_whole,
        "bridges": _named(atlas, colouring, places),
        "cells": cells,
        "as_of": atlas.as_of,
    }


def _sentence(colouring: Colouring, counts: Any, chosen: Any) -> str:
    total, worst = int(counts.sum()), int(counts[: colouring.worst].sum())
    unknown = sum(int(count) for kind, count in zip(colouring.kinds, counts, strict=True) if kind.key == "unknown")
    unknown += int((chosen & colouring.also_unknown).sum())
    if not total:
        return "No bridge matches."
    if colouring.unknown and unknown and not worst and unknown * 2 >= total:
        lead = f"For {unknown:,} of {formatting.count(total, 'bridge')}, {colouring.unknown} is unknown."
        return lead if unknown == total else f"{lead} None of the rest is {colouring.headline}."
    start = f"{worst:,} of {formatting.count(total, 'bridge')} {'is' if worst == 1 else 'are'} {colouring.headline}."
    return f"{start} For {unknown:,}, {colouring.unknown} is unknown." if unknown and colouring.unknown else start


def _cautions(atlas: Atlas, colour: str, chosen: Any) -> list[str]:
    cautions = []
    if colour in ("risk", "loss") and (estimated := int((chosen & atlas.column("estimated")).sum())):
        cautions.append(f"It is only an estimate for {formatting.count(estimated, 'bridge')} with no load rating.")
    if atlas.as_of:
        cautions.append(
            f"As of {timezone.localtime(atlas.as_of):%d %b %Y, %H:%M}: later changes are still to be drawn."
        )
    return cautions


def _named(atlas: Atlas, colouring: Colouring, places: Any) -> list[dict[str, Any]]:
    ids = atlas.ids[places].tolist()
    rows = Bridge.objects.filter(pk__among=set(ids)).order_by().values_list("pk", "identifier", "name")
    names = {pk: (identifier, name) for pk, identifier, name in rows}
    columns = (values[places].tolist() for values in (atlas.longitude, atlas.latitude, colouring.ranks))
    keys = [kind.key for kind in colouring.kinds]
    return [
        {"id": pk, "identifier": names[pk][0], "name": names[pk][1], "at": (east, north), "kind": keys[rank]}
        for pk, east, north, rank in zip(ids, *columns, strict=True)
        if pk in names
    ]


def _cells(atlas: Atlas, colouring: Colouring, places: Any, view: Bounds, width: int) -> list[dict[str, Any]]:
    """The grid is fixed to the earth, in steps of √2, so that the cells stay where they are as the view slides."""
    east, north, up = view.unwrap(atlas.longitude[places]), atlas.latitude[places], atlas.northing[places]
    wanted = max(
        _CELL_PIXELS * (view.east - view.west) / width, max(np.ptp(up), np.ptp(east)) / _MAX_CELLS_ACROSS, 1e-7
    )
    size = 2 ** (np.ceil(2 * np.log2(wanted)) / 2)
    column, row = (np.floor(values / size).astype(np.int64) for values in (east, up))
    west, south, rows = column.min(), row.min(), row.max() - row.min() + 1
    cell = (column - west) * rows + row - south
    totals, kinds = np.bincount(cell), len(colouring.kinds)
    used = np.flatnonzero(totals)
    counts = np.bincount(cell * kinds + colouring.ranks[places], minlength=len(totals) * kinds).reshape(-1, kinds)[used]
    middles = np.array([np.bincount(cell, values)[used] / totals[used] for values in (east, north)]).T
    left, bottom = (used // rows + west) * size, (used % rows + south) * size
    lower, upper = (np.degrees(np.arctan(np.sinh(np.radians(edge)))) for edge in (bottom, bottom + size))
    areas = np.array([left, lower, left + size, upper]).T
    turns = 360 * (middles[:, 0] > 180)
    middles[:, 0] -= turns
    areas[:, ::2] -= turns[:, None]
    found = zip(middles.round(6).tolist(), areas.round(8).tolist(), counts.tolist(), strict=True)
    return [{"at": at, "area": area, "counts": each} for at, area, each in found]
