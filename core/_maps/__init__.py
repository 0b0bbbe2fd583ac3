"""The map that every page shares: MapLibre, as Plotly ships it, or a scatter in a browser with no WebGL2.

In a view, describe it; in the template, draw it with `{% map drawing "What a screen reader says" "an-id" %}`:

    shaken = Layer("shaking", AREAS, [Kind("strong", "Over 0.3 g", RED)], [feature(polygon, "strong")])
    ends = Layer("ends", POINTS, [Kind("end", "An end", INK)], [feature(point(x, y), "end", text="A")])
    drawing = Map([shaken, ends], bounds=geometry.opening(longitudes, latitudes).bounds)

From the bottom up it shows the outlines, the operator's base map, areas, the user's roads (`roads`), lines, and points.
Layers of one shape lie in the order given. Within a layer the first kind is on top, so list the worst first. The legend
names each kind that has a label and a feature. `feed` adds the stock's bridges, loaded by view: see `reliability._map`.

A feature is GeoJSON. These properties have a meaning, and any others reach your script unchanged:

    kind     the key of its `Kind`
    label    shown on hovering, and in the panel that a click opens
    text     written beside a point
    note     a line under its label in the panel
    href     where the panel's link leads
    summary  the address of a piece of HTML, which the panel shows instead
    radius   in pixels, which makes a point a plain disc
    one_way  puts arrows on a line

In the browser, the element with that id has a `map` once it has sent `map-drawn`:

    map.setLayer(layer)      add or replace one, given as `Layer` is here; map.removeLayer(name)
    map.show(drawing)        replace the layers with those of another `Map`, and keep the view
    map.fit(bounds)          west, south, east and north; map.goTo({lon, lat, zoom}); map.zoomBy(steps)
    map.view()               {lon, lat, zoom, bounds, width}
    map.open(features)       the panel; map.close()
    map.say(topic, text)     a line under the map; empty text removes it

Its events bubble. `map-move` has the view as its `detail`. `map-click` has {lon, lat, features}: all that is within a
few pixels, uppermost first, each as its properties with `layer`, and for a point `lon` and `lat`. A road is in the
layer "roads", with its `link` and `network`. `preventDefault()` keeps the panel shut. Enter clicks the map's centre.
The scatter has no Enter, and finds no areas.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from core._maps.geometry import Bounds

POINTS, LINES, AREAS = "points", "lines", "areas"
Feature = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    """`size` is a point's or a line's width in pixels.

    `symbol` is circle, circle-open, square, diamond, triangle-down or x.
    """

    key: str
    label: str
    colour: str
    symbol: str = "circle"
    size: float = 9


@dataclass(frozen=True)
class Layer:
    name: str
    shape: str
    kinds: Sequence[Kind]
    features: Sequence[Feature]


@dataclass(frozen=True)
class Map:
    """`bounds` is the first view; without it, the feed's. `network` shows that one's roads alone, and more strongly."""

    layers: Sequence[Layer] = ()
    bounds: Bounds | None = None
    feed: str = ""
    roads: bool = True
    network: int | None = None
    height: int = 440


def point(longitude: float, latitude: float) -> dict[str, Any]:
    return {"type": "Point", "coordinates": [round(longitude, 6), round(latitude, 6)]}


def line(points: Sequence[Sequence[float]]) -> dict[str, Any]:
    return {"type": "LineString", "coordinates": points}


def feature(geometry: dict[str, Any], kind: str, **properties: Any) -> Feature:
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **given}}
