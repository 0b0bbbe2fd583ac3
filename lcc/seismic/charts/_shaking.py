"""The map of an earthquake, the spread of its loss, and its pairs as bridges reopen."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from django.urls import reverse

from core import charts, formatting
from core._maps import AREAS, LINES, POINTS, Feature, Kind, Layer, Map, feature, geometry, line, point
from lcc.seismic.engine._grid import Grid
from lcc.seismic.engine.hazus import MEASURE
from lcc.seismic.models import Earthquake
from lcc.seismic.services._shaking.situation import Row
from reliability.engine.probability import FloatArray

_LEVELS_G = (0.05, 0.1, 0.2, 0.4, 0.8)
_BANDS = [
    Kind("5", "Shaking over 0.8 g", "#7a2e00"),
    Kind("4", "0.4 to 0.8 g", "#c8741a"),
    Kind("3", "0.2 to 0.4 g", "#e8b14c"),
    Kind("2", "0.1 to 0.2 g", "#f3d98b"),
    Kind("1", "0.05 to 0.1 g", "#faf0c4"),
]
_CELLS = 320
_POSSIBLE = 0.1
_KINDS = [
    Kind("closed", "Found closed", charts.INK, "square", 12),
    Kind("damaged", "Found damaged, open", charts.PURPLE, "square", 11),
    Kind("sound", "Found undamaged", charts.GREEN, "square", 10),
    Kind("grave", "Likeliest: extensive or complete", charts.RED, "triangle-down", 12),
    Kind("likely", "Damage over 50%", charts.AMBER, "diamond", 11),
    Kind("unknown", "Unknown", charts.GREY, "x", 9),
    Kind("possible", "Damage 10% to 50%", charts.BLUE, "circle", 8),
    Kind("unlikely", "Damage under 10%", charts.SKY, "circle", 6),
]


def drawing(quake: Earthquake, grid: Grid, rows: Sequence[Row]) -> Map:
    """It opens on the bridges that may be damaged; failing them, on any within the grid; and else on the grid."""
    placed = [row for row in rows if row.longitude is not None and row.latitude is not None]
    corners = [(grid.west, grid.south), (grid.east, grid.south), (grid.east, grid.north), (grid.west, grid.north)]
    edge = Kind("edge", "Edge of the ShakeMap", charts.MUTED, size=1.5)
    layers = [
        Layer("shaking", AREAS, _BANDS, bands(grid)),
        Layer("edge", LINES, [edge], [feature(line([*corners, corners[0]]), "edge")]),
        Layer("shaken", POINTS, _KINDS, [_bridge(quake, row) for row in placed]),
    ]
    held = quake.shakemap
    if held.longitude is not None and held.latitude is not None:
        epicentre = feature(point(held.longitude, held.latitude), "epicentre", label="Epicentre")
        layers.append(
            Layer("epicentre", POINTS, [Kind("epicentre", "Epicentre", charts.INK, "circle-open", 16)], [epicentre])
        )
    inside = [row for row in placed if row.sa_1s_g is not None]
    shown = [row for row in inside if kind_of(row) not in ("unlikely", "sound")] or inside
    if not shown:
        return Map(layers, geometry.Bounds(grid.west, grid.south, grid.east, grid.north), height=480)
    east, north = grid.unwrap(np.array([row.longitude for row in shown])), np.array([row.latitude for row in shown])
    bounds = geometry.Bounds(
        *map(float, (east.min() - 0.05, north.min() - 0.05, east.max() + 0.05, north.max() + 0.05))
    )
    return Map(layers, bounds, height=480)


def kind_of(row: Row) -> str:
    if row.finding:
        return "closed" if row.finding.is_closed else "damaged" if row.finding.state else "sound"
    if row.reaching is None:
        return "unknown"
    if row.likeliest in ("extensive", "complete"):
        return "grave"
    return "likely" if row.reaching[0] > 0.5 else "possible" if row.reaching[0] > _POSSIBLE else "unlikely"


def _bridge(quake: Earthquake, row: Row) -> Feature:
    assert row.longitude is not None
    assert row.latitude is not None
    if row.finding or row.reaching is None:
        note = row.finding.summary if row.finding else row.reason
    else:
        note = f"No. {row.order:,}: {row.sa_1s_g:.2f} g, chance of damage {formatting.chance(row.reaching[0])}"
    href = reverse("earthquake-finding", args=[quake.pk, row.bridge_id])
    label = f"{row.identifier} {row.name}".strip()
    return feature(point(row.longitude, row.latitude), kind_of(row), label=label, note=note, href=href)


def bands(grid: Grid) -> list[Feature]:
    """Each band of shaking as rectangles, one for each run of like cells along a row."""
    values = grid.log_medians[MEASURE]
    rows, columns = np.nonzero(values >= np.log(_LEVELS_G[0]))
    if not len(rows):
        return []
    meridians = np.linspace(grid.west, grid.east, values.shape[1])
    parallels = np.linspace(grid.north, grid.south, values.shape[0])
    x, y = (
        np.linspace(axis[max(used.min() - 1, 0)], axis[min(used.max() + 1, len(axis) - 1)], _CELLS + 1)
        for axis, used in ((meridians, columns), (parallels, rows))
    )
    shaking = grid.shaking(MEASURE, *np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2))
    levels = np.digitize(np.nan_to_num(shaking, nan=-99), np.log(_LEVELS_G))
    across, down = x.round(4).tolist(), y.round(4).tolist()
    boxes: dict[int, list[Any]] = {level: [] for level in range(len(_LEVELS_G) + 1)}
    for cells, north, south in zip(levels, down, down[1:], strict=False):
        starts = np.flatnonzero(np.diff(cells, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], _CELLS], strict=True):
            west, east = across[start], across[end]
            boxes[cells[start]].append([[(west, south), (east, south), (east, north), (west, north), (west, south)]])
    return [
        feature({"type": "MultiPolygon", "coordinates": polygons}, str(level))
        for level, polygons in boxes.items()
        if level and polygons
    ]


def loss(totals: FloatArray, expected: float, currency: str) -> charts.Figure:
    shares = np.linspace(0, 0.995, 200)
    hover = f"%{{y:.0%}} chance of more than {charts.label(currency)} %{{x:,.3r}}<extra></extra>"
    curve = charts.line("Chance of more", np.quantile(totals, shares), 1 - shares, charts.BLUE, hovertemplate=hover)
    return charts.figure(
        [curve],
        charts.axis(f"Loss ({charts.label(currency)})", rangemode="tozero"),
        charts.axis("Chance of a greater loss", tickformat=".0%", range=[0, 1.03]),
        shapes=[charts.marker_line(expected, "Expected")],
        showlegend=False,
        height=300,
    )


def reopening(days: Sequence[int], pairs: Sequence[dict[str, Any]]) -> charts.Figure:
    """Days are spaced by their square root, so that the first week can be read."""
    traces, x = [], np.sqrt(days)
    shared: dict[str, Any] = {"customdata": days, "hovertemplate": "%{y:.1%} on day %{customdata}"}
    for pair, colour in zip(pairs, cycle(charts.SERIES), strict=False):
        traces.append(charts.line(pair["name"], x, pair["lower"], colour, legendgroup=str(pair["pair"]), **shared))
        if pair["upper"] != pair["lower"]:
            name, group = f"{pair['name']}, at worst", str(pair["pair"])
            traces.append(charts.line(name, x, pair["upper"], colour, dash="dot", legendgroup=group, **shared))
    ticks = [0, 1, 7, 30, 90, 180, 365, 540]
    return charts.figure(
        traces,
        charts.axis("Days after the earthquake", tickvals=np.sqrt(ticks), ticktext=[str(day) for day in ticks]),
        charts.axis("Chance of being cut off", tickformat=".2~%", rangemode="tozero"),
        showlegend=True,
    )
