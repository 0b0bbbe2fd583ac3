"""GeoJSON lines, with any bridge points beside them."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from core.errors import Refused
from core.formatting import count
from networks.readers.draft import (
    DIRECTIONS,
    Attributes,
    Draft,
    DraftBridge,
    Place,
    Point,
    as_text,
    checked_name,
    split_names,
)

_NOT_FOR_VEHICLES = {
    *("footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "platform"),
    *("proposed", "construction", "abandoned", "disused", "razed"),
}
_DEGREES = ("CRS84", "4326", "4269", "4258", "4283", "4167", "7844")
# Geofabrik's extracts write B for both ways, F for forward and T for against the line.
_GEOFABRIK = DIRECTIONS | {"f": 1, "t": -1}


class _Road(NamedTuple):
    place: Place
    given_id: str
    given: Attributes
    lines: list[list[Point]]


def recognises(data: Any) -> bool:
    return isinstance(data, dict) and ("features" in data or "geometry" in data or "coordinates" in data)


def read(file: str, data: dict[str, Any], draft: Draft) -> None:
    features = data.get("features", [data if "geometry" in data else {"geometry": data}])
    if not isinstance(features, list):
        raise Refused(f"{file}: features must be a list. Nothing was imported.")
    draft.geographic = "crs" not in data or not data["crs"] or any(code in str(data["crs"]) for code in _DEGREES)
    roads, passed_over = [], 0
    for number, feature in enumerate(features, 1):
        with draft.checking(place := Place(file, number, "feature")):
            given, kind, coordinates = _parts(feature, draft)
            if kind in ("LineString", "MultiLineString"):
                lines = [_line(each) for each in _listed([coordinates] if kind == "LineString" else coordinates)]
                roads.append(_Road(place, given.text("id") or as_text(feature.get("id")), given, lines))
            elif kind == "Point" and (reference := _bridge_reference(given)):
                links = split_names(given.text("links", "road_id", "road_ids", "link_id", "link_ids", "link"))
                draft.points.append(DraftBridge(place, checked_name(reference, "bridge"), _point(coordinates), links))
            else:
                passed_over += 1
    usable = _for_traffic(roads)
    if passed_over := passed_over + len(roads) - len(usable):
        draft.problems.note(
            f"{file}: passed over {count(passed_over, 'feature')}, being neither road nor named bridge."
        )
    _add_links(usable, draft)


def _parts(feature: Any, draft: Draft) -> tuple[Attributes, Any, Any]:
    if not isinstance(feature, dict) or not isinstance(geometry := feature.get("geometry") or {}, dict):
        raise Refused("is not a GeoJSON feature")
    values = feature.get("properties") or {}
    if isinstance(values, dict) and isinstance(values.get("tags"), dict):
        values = values | values["tags"]
    if isinstance(values, dict) and isinstance(values.get("other_tags"), str):  # as GDAL and QGIS write OpenStreetMap
        tags = (tag.partition('"=>"') for tag in values["other_tags"][1:-1].split('","'))
        values = {name: value for name, _, value in tags} | values
    return draft.attributes(values), geometry.get("type"), geometry.get("coordinates")


def _bridge_reference(given: Attributes) -> str:
    is_bridge = "bridge" in given.text("type", "asset_type", "man_made").lower()
    named = given.text("structure_number", "bridge_id", "bridge_ref", "identifier")
    return named or (given.text("ref", "id", "name") if is_bridge else "")


def _for_traffic(roads: list[_Road]) -> list[_Road]:
    """From OpenStreetMap, the roads for vehicles or else the railways. Other files hold nothing else."""
    for tag in ("highway", "railway"):
        if any(road.given.text(tag) for road in roads):
            return [road for road in roads if road.given.text(tag) not in ("", *_NOT_FOR_VEHICLES)]
    return [road for road in roads if road.given.text("fclass") not in _NOT_FOR_VEHICLES]


def _add_links(roads: list[_Road], draft: Draft) -> None:
    """Where the lines do not all name their ends, they meet wherever they share a point."""
    named = all(road.given.text("from") and road.given.text("to") for road in roads)
    visits = Counter(point for road in roads for line in road.lines for point in line)
    words = _GEOFABRIK if any(road.given.text("one_way") == "B" for road in roads) else DIRECTIONS
    for place, given_id, given, lines in roads:
        with draft.checking(place):
            direction = given.direction(words)
            if direction is None:
                direction = given.text("junction") in ("roundabout", "circular") or given.text("highway") == "motorway"
            start, end = (given.text(name) if named else name for name in ("from", "to"))
            whole = given.link(place, start, end, direction)
            whole.given_id = given_id[:100]
            if named:
                pieces = [[point for line in lines for point in line]]
            else:
                pieces = [piece for line in lines for piece in _split(line, visits)]
            if len(pieces) > 1 and not whole.bridges and (whole.is_bridge or whole.pf is not None) and not given_id:
                whole.given_id = f"feature {place.number}"
            for piece in pieces:
                link = replace(whole, line=piece[::-1] if direction == -1 else piece)
                if not named:
                    link.start, link.end = (f"{x:.12g} {y:.12g}" for x, y in (link.line[0], link.line[-1]))
                if draft.geographic and all(abs(x) <= 180 and abs(y) <= 90 for x, y in piece):
                    link.length_km = link.length_km if len(pieces) == 1 and given.text("length_km") else None
                elif link.length_km is not None:
                    link.length_km *= _extent(piece) / (sum(map(_extent, pieces)) or 1.0)
                draft.nodes.setdefault(link.start, link.line[0])
                draft.nodes.setdefault(link.end, link.line[-1])
                draft.links.append(link)


def _extent(line: list[Point]) -> float:
    return sum(math.dist(*ends) for ends in pairwise(line))


def _split(line: list[Point], visits: Counter[Point]) -> list[list[Point]]:
    stops = [0, *(index for index in range(1, len(line) - 1) if visits[line[index]] > 1), len(line) - 1]
    return [line[start : end + 1] for start, end in pairwise(stops)]


def _listed(coordinates: Any) -> list[Any]:
    if not isinstance(coordinates, list) or not coordinates:
        raise Refused("has no coordinates")
    return coordinates


def _line(coordinates: Any) -> list[Point]:
    points = [_point(each) for each in _listed(coordinates)]
    if len(points) < 2:
        raise Refused("a line needs two points at least")
    return [points[0], *(point for before, point in pairwise(points[:-1]) if point != before), points[-1]]


def _point(position: Any) -> Point:
    """Rounded to about a centimetre, so that ends which differ only in their last digits meet."""
    pair = _listed(position)[:2]
    if len(pair) < 2 or not all(type(value) in (int, float) and abs(value) <= 1e12 for value in pair):
        raise Refused(f"{str(position)[:60]} is not a position")
    return round(pair[0], 7) + 0.0, round(pair[1], 7) + 0.0
