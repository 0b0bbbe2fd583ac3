"""A network drawn with its bridges coloured by status, and one route lit."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
from django.db.models import Count
from django.urls import reverse
from django.utils import timezone

from core import charts
from core.charts import Figure
from networks.engine.geometry import schematic
from networks.engine.graph import Link
from networks.models import Network
from networks.services.placing import links_by_placement
from reliability.charts import STATUS_STYLES, geographic
from reliability.engine.probability import FloatArray
from reliability.models import Policy, Status
from reliability.models.assessments import CONCERN

MAX_LINKS = 25_000
_LABELLED = 40
_ROAD = "#aab3be"
_STYLES = STATUS_STYLES | {
    "stated": ("Stated Pf", charts.GREEN, "square", 8),
    "closed": ("Closed", charts.INK, "x", 9),
}


def network_map(
    network: Network, year: int | None = None, lit: Collection[int] = (), *, others: Collection[int] = ()
) -> Figure | None:
    """`lit` holds the ids of a route's links, and `others` those of other routes. None with too few or many links."""
    links = network.links.values_list("pk", "start_id", "end_id", "one_way", "length_km", "shape")
    if not 0 < network.links.aggregate(size=Count("pk"))["size"] <= MAX_LINKS:
        return None
    rows, nodes = list(links), list(network.nodes.values_list("pk", "name", "x", "y"))
    place = {row[0]: index for index, row in enumerate(nodes)}
    is_placed = all(row[2] is not None for row in nodes)
    if is_placed:
        spots = np.array([row[2:] for row in nodes])
    else:
        spots = schematic([Link(place[row[1]], place[row[2]], length=row[4] or 1.0) for row in rows], len(nodes))
    is_small = len(nodes) <= _LABELLED
    lines, seen = {}, Counter[frozenset[int]]()
    for pk, start, end, _, _, shape in rows:
        lines[pk] = np.array([spots[place[start]], *(shape if is_placed else ()), spots[place[end]]])
        if is_small and len(lines[pk]) == 2:
            seen[ends := frozenset((start, end))] += 1
            lines[pk] = _bowed(lines[pk], seen[ends] // 2 * (-1) ** (seen[ends] + (start < end)))
    traces = [_lines("Links", list(lines.values()), _ROAD, 2.5 if is_small else 1, showlegend=False)]
    if not is_small and (rest := [lines[pk] for pk in others if pk in lines]):
        traces.append(_lines("Other routes", rest, charts.PURPLE, 3))
    if chosen := [lines[pk] for pk in lit if pk in lines]:
        traces.append(
            _lines("Chosen route", chosen, charts.GREEN, 9 if is_small else 5, opacity=0.55 if is_small else 0.9)
        )
    # Labelled nodes go on top, where they can be read and clicked; a crowd of them would hide the bridges.
    traces += [_nodes(nodes, spots, is_small), *_bridges(network, lines, year)][:: -1 if is_small else 1]
    if not is_small:  # a crowd of marks would hide the routes
        traces.sort(key=lambda trace: trace["name"] in ("Other routes", "Chosen route"))
    if is_placed and network.geographic:
        figure = geographic(traces, 480)
    else:
        x, y = charts.axis(visible=False), charts.axis(visible=False, scaleanchor="x")
        figure = charts.figure(traces, x, y, height=420, hovermode="closest")
    if is_small and "map" not in figure["layout"]:
        figure["layout"]["annotations"] = [_arrow(lines[row[0]]) for row in rows if row[3]]
    return figure


def _bowed(line: FloatArray, side: int) -> FloatArray:
    """Parallel links bend to alternate sides, so that each can be seen."""
    return np.insert(line, 1, line.mean(axis=0) + 0.12 * side * (line[1] - line[0])[::-1] * (1, -1), axis=0)


def _along(line: FloatArray, share: float) -> list[float]:
    gone = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    return [round(float(np.interp(share * gone[-1], gone, values)), 6) for values in line.T]


def _arrow(line: FloatArray) -> dict[str, Any]:
    ends = dict(zip(("ax", "ay", "x", "y"), (*_along(line, 0.78), *_along(line, 0.88)), strict=True))
    return ends | {"axref": "x", "ayref": "y", "text": "", "arrowhead": 2, "arrowwidth": 2, "arrowcolor": charts.MUTED}


def _lines(name: str, lines: list[FloatArray], colour: str, width: float, **more: Any) -> dict[str, Any]:
    points = [point for line in lines for point in (*line.round(6).tolist(), (None, None))]
    x, y = map(list, zip(*points, strict=True))
    return charts.line(name, x, y, colour, width=width, hoverinfo="skip", **more)


def _nodes(nodes: list[Any], spots: FloatArray, is_small: bool) -> dict[str, Any]:
    x, y = spots.round(6).T.tolist()
    trace = charts.points(
        "Nodes",
        x,
        y,
        charts.INK if is_small else _ROAD,
        size=12 if is_small else 7 if len(nodes) <= 500 else 3,
        showlegend=False,
    )
    trace["marker"]["line"]["width"] = int(is_small)
    labels = {"mode": "markers+text", "textposition": "top center", "textfont": {"size": 15}, "cliponaxis": False}
    return (trace | labels if is_small else trace) | {
        "text": [charts.label(row[1]) for row in nodes],
        "customdata": [[row[1]] for row in nodes],
        "hovertemplate": "%{text}<extra></extra>",
    }


def _bridges(network: Network, lines: dict[int, FloatArray], year: int | None) -> list[dict[str, Any]]:
    crossings, horizon = links_by_placement(network), Policy.current().horizon_years
    columns = ("pk", "reference", "stated_pf", "bridge_id", "bridge__service", "bridge__longitude", "bridge__latitude")
    standing = (f"bridge__standing__{name}" for name in ("annual_pf", "status", "year_due", "concerns"))
    rows = {row[0]: row for row in network.placements.values_list(*columns, *standing) if row[0] in crossings}
    carried, groups, address = defaultdict(list), defaultdict(list), reverse("bridge-list")
    for pk in rows:
        # On a crowded drawing, a bridge on many links is shown once.
        for link in sorted(crossings[pk] & lines.keys())[: None if len(lines) <= 2 * _LABELLED else 1]:
            carried[link].append(pk)
    on_earth = network.geographic and not network.nodes.filter(x=None).exists()
    for link, on_link in carried.items():
        for place, pk in enumerate(on_link, 1):
            _, reference, stated_pf, bridge_id, service, east, north, *verdict = rows[pk]
            spot = [east, north] if on_earth and east is not None else _along(lines[link], place / (len(on_link) + 1))
            status = "closed" if service == "closed" else "stated" if stated_pf is not None else ""
            page = f"{address}{bridge_id}/" if bridge_id else None
            groups[status or _status(*verdict, year, horizon)].append((*spot, charts.label(reference), page))  # type: ignore[call-arg]
    traces = []
    for status, (name, colour, symbol, size) in _STYLES.items():
        if groups[status]:
            x, y, text, pages = map(list, zip(*groups[status], strict=True))
            hover = f"%{{text}}<extra>{name}</extra>"
            trace = charts.points(name, x, y, colour, symbol=symbol, size=size + (3 if len(rows) < 500 else -2))
            trace["marker"]["line"]["width"] = 0.5
            labels = {"mode": "markers+text", "textposition": "bottom center"} if len(rows) <= 20 else {}
            traces.append(
                trace | labels | {"text": text, "customdata": pages, "hovertemplate": hover, "showlegend": True}
            )
    return traces


def _status(
    annual_pf: float | None, status: str, due: int | None, concerns: str | None, year: int | None, horizon: int
) -> str:
    """A bridge's tone in `year`, if nothing is done."""
    if year is not None and year != timezone.localdate().year:
        status = Status.ABOVE if due is None or due > year + horizon else Status.DUE if due > year else Status.BELOW
    status = "" if annual_pf is None else str(status)
    return CONCERN if concerns and status != Status.BELOW else status
