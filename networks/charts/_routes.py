"""A pair's routes on the map, or on the drawing of a network that is not on the earth."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from core import charts
from core._maps import LINES, POINTS, Feature, Kind, Layer, feature, geometry, line, point
from core.formatting import probability
from networks.charts import _maps, drawing
from networks.models import Pair

_DRAWN = 12
_KINDS = (
    Kind("chosen", "Chosen route", charts.GREEN, size=7),
    Kind("safest", "Safest route", charts.BLUE, size=4),
    Kind("other", "Other routes", charts.PURPLE, size=4),
)
_MARKS = (Kind("end", "", charts.INK, "circle-open", 20), Kind("number", "", charts.INK, size=5))


def pictured(pair: Pair, view: dict[str, Any], chosen: dict[str, Any] | None) -> dict[str, Any]:
    """A template's `drawing` for the map, or else its `figure` for the chart."""
    first = [chosen, view["safest"]] if chosen else []
    routes = list({route["number"]: route for route in [*first, *view["routes"]]}.values())[:_DRAWN]
    links = {link for route in routes for link in route["links"]}
    crossed = {bridge["reference"] for route in routes for bridge in route["bridges"]}
    crossed |= {bridge["reference"] for bridge in view["importance"]}
    beneath = _maps.network_map(pair.network, view["year"], wanted=crossed)
    if beneath is None:
        lit = set(chosen["links"]) if chosen else set()
        return {"figure": drawing.network_map(pair.network, view["year"], lit, others=links - lit)}
    lines, uses = _maps._lines(links), Counter(link for route in routes for link in route["links"])
    drawn, marks = list[Feature](), list[Feature]()
    for place, route in enumerate(routes):
        kind = "chosen" if not place else "safest" if route["number"] == view["safest"]["number"] else "other"
        about = {
            "label": f"Route {route['number']}: {route['label']}",
            "note": f"Fails with at most {probability(route['pf_upper'])} a year",
            "href": f"?route={route['number']}&year={view['year']}",
        }
        parts = [link for link in route["links"] if link in lines]  # a stale result may name links that have gone
        drawn += [feature(line(run), kind, **about) for run in _joined([lines[link] for link in parts])]
        if len(routes) > 1 and parts:
            fewest = min(uses[link] for link in parts)
            own = [link for link in parts if uses[link] == fewest]
            spot = drawing._along(np.array(lines[own[len(own) // 2]]), 0.5)
            marks.append(feature(point(*spot), "number", text=f"Route {route['number']}", **about))
    ends = [(node.x, node.y) for node in (pair.origin, pair.destination)]
    named = zip(ends, ("From", "To"), pair.end_names, strict=True)
    marks += [feature(point(*spot), "end", text=word, label=name) for spot, word, name in named]
    layers = [Layer("routes", LINES, _KINDS, drawn), *beneath.layers[1:], Layer("marks", POINTS, _MARKS, marks)]
    if not beneath.layers[1].features:  # a network that is too large to show its nodes opens on the routes
        beneath = replace(beneath, bounds=geometry.opening(*np.vstack([ends, *lines.values()]).T).whole)
    return {"drawing": replace(beneath, layers=layers)}


def _joined(lines: list[list[list[float]]]) -> list[list[list[float]]]:
    """Consecutive links as few lines, whichever way each was drawn."""
    runs: list[list[list[float]]] = []
    is_single = False
    for points in lines:
        if is_single and runs[-1][-1] not in (points[0], points[-1]):
            runs[-1].reverse()
        is_single = not runs or runs[-1][-1] not in (points[0], points[-1])
        if is_single:
            runs.append(list(points))
        else:
            runs[-1] += points[1:] if points[0] == runs[-1][-1] else points[-2::-1]
    return runs
