"""GeoJSON lines, with any bridge points beside them. ArcGIS's JSON and GIS layers are read as the same features."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import scipy

from core.errors import Refused
from core.formatting import count
from networks.engine.graph import matrix
from networks.readers import _cells, _columns, _nodes, _positions, _preview
from networks.readers.draft import (
    Attributes,
    Draft,
    DraftBridge,
    DraftLink,
    Place,
    Point,
    as_text,
    checked_name,
    split_names,
)

_LINES = ("LineString", "MultiLineString")
_MEET = {True: 1e-3, False: 100.0}
"""Assumed: ends within about 100 m, in degrees or not, may be one node."""
_MISFITS = 0.3
"""Assumed: names are not those of nodes where this share of the ends that share one do not meet."""


class _Road(NamedTuple):
    place: Place
    given_id: str
    given: Attributes
    lines: list[list[Point]]


class _Spot(NamedTuple):
    """A bridge, or else a node. `at` holds its one position."""

    place: Place
    name: str
    at: list[Point]
    link_ids: tuple[str, ...] = ()
    is_node: bool = False


def recognises(data: Any) -> bool:
    return isinstance(data, dict) and ("features" in data or "geometry" in data or "coordinates" in data)


def read(file: str, data: dict[str, Any], draft: Draft) -> None:
    features = data.get("features", [data if "geometry" in data else {"geometry": data}])
    if not isinstance(features, list):
        raise Refused(f"{file}: features must be a list. Nothing was imported.")
    if data.get("exceededTransferLimit") is True:
        draft.problems.note(
            f"{file}: its server sent only the first features, so roads are missing. Download it whole."
        )
    _read_features(file, PurePosixPath(file).stem, features, _system(data), draft)


def _system(data: dict[str, Any]) -> str:
    """The coordinate system that a `crs` member or ArcGIS's `spatialReference` names."""
    member = data.get("crs") or data.get("spatialReference") or ""
    if isinstance(member, dict):
        given = member["properties"] if isinstance(member.get("properties"), dict) else member
        member = next((given[key] for key in ("name", "code", "latestWkid", "wkid", "wkt") if given.get(key)), "?")
    return str(member)


def _names_nodes(title: str) -> bool:
    return bool(re.search("node|junction", title, re.IGNORECASE))


def _read_features(
    file: str, title: str, features: list[Any], system: str | None, draft: Draft, bridges: Sequence[Any] | None = None
) -> None:
    """`system` is None for features that are in degrees already. A preview shows the attributes of `bridges` too."""
    parts = {}
    for number, feature in enumerate(features, 1):
        with draft.checking(place := Place(file, number, "feature")):
            parts[place] = _parts(feature)
    lines = [values for values, kind, _ in parts.values() if kind in _LINES]
    points = [values for values, kind, _ in parts.values() if kind == "Point"] if bridges is None else bridges
    _preview.match(draft, file, lines, (*_columns.OPTIONAL_ENDS, *_columns.ROAD), points)
    roads, spots, passed_over = list[_Road](), list[_Spot](), Counter[bool]()
    for place, (values, kind, coordinates) in parts.items():
        with draft.checking(place):
            given = draft.attributes(values, place)
            if kind in _LINES or (kind is None and given.text("from") and given.text("to")):
                drawn = [coordinates] if kind == "LineString" else _listed(coordinates) if kind else []
                given_id = given.text("id") or as_text(features[place.number - 1].get("id"))
                roads.append(_Road(place, given_id, given, [_line(each) for each in drawn]))
            elif kind == "Point" and (spot := _spot(place, title, given, coordinates)):
                spots.append(spot)
            else:
                passed_over[kind == "Point"] += 1
    usable = _for_traffic(roads)
    if skipped := passed_over.total() + len(roads) - len(usable):
        hint = " If its points are bridges, name their identifier (identifier=HEADING)." * bool(passed_over[True])
        draft.problems.note(
            f"{file}: passed over {count(skipped, 'feature')}, being neither road nor named bridge.{hint}"
        )
    shapes = [*(line for road in usable for line in road.lines), *(spot.at for spot in spots)]
    in_degrees = system is None or _positions.convert(draft, file, system, shapes)
    in_degrees = in_degrees or (not system and _positions.in_range(point for shape in shapes for point in shape))
    draft.geographic |= in_degrees and bool(usable or any(spot.is_node for spot in spots))
    convention = draft.convention(file)
    convention.is_measured = in_degrees and not (convention.mapping or {}).get("length_km")
    _add_spots(spots, draft, in_degrees)
    if usable:
        before = len(draft.links)
        _add_links([road._replace(lines=[line for line in road.lines if line]) for road in usable], draft, in_degrees)
        # Where the lines name their ends, a program has merged ways, and a tag may be true of only a part of one.
        is_drawn = in_degrees and not any(road.given.text("from") and road.given.text("to") for road in usable)
        draft.is_tagged |= is_drawn and any(
            link.is_osm and link.road_class and link.road for link in draft.links[before:]
        )


def _parts(feature: Any) -> tuple[Any, Any, Any]:
    """A feature's attributes, the type of its geometry, and its coordinates."""
    if not isinstance(feature, dict) or not isinstance(geometry := feature.get("geometry") or {}, dict):
        raise Refused("is not a GeoJSON feature")
    values = feature.get("properties") or feature.get("attributes") or {}
    if isinstance(values, dict) and isinstance(values.get("tags"), dict):
        values = values | values["tags"]
    if isinstance(values, dict) and isinstance(values.get("other_tags"), str):  # as GDAL and QGIS write OpenStreetMap
        tags = (tag.partition('"=>"') for tag in values["other_tags"][1:-1].split('","'))
        values = {name: value for name, _, value in tags} | values
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if "paths" in geometry:
        return values, "MultiLineString", geometry["paths"]
    if "x" in geometry:
        return values, "Point", [geometry["x"], geometry.get("y")]
    if kind == "MultiPoint" and isinstance(coordinates, list) and len(coordinates) == 1:
        return values, "Point", coordinates[0]
    return values, kind, coordinates


def _spot(place: Place, title: str, given: Attributes, coordinates: Any) -> _Spot | None:
    is_bridge = "bridge" in given.text("type", "asset_type", "man_made").lower()
    is_bridge |= "bridge" in title.lower() and not given.text("type", "asset_type", "man_made")
    named = given.text("identifier", *_columns.IDENTIFIER.aliases)
    if reference := named or (given.text("ref", "id", "name") if is_bridge else ""):
        links = split_names(given.text("links", *_columns.ITS_LINKS.aliases))
        return _Spot(place, checked_name(reference, "bridge"), [_point(coordinates)], links)
    if name := given.text("node", "node_id", *(("osmid", "id", "name") if _names_nodes(title) else ())):
        return _Spot(place, checked_name(name, "node"), [_point(coordinates)], is_node=True)
    return None


def _add_spots(spots: list[_Spot], draft: Draft, in_degrees: bool) -> None:
    for spot in spots:
        if spot.is_node:
            draft.junctions.add(spot.name)
            draft.add_node(spot.place, spot.name, spot.at[0] if spot.at else None)
        else:
            point = spot.at[0] if spot.at and in_degrees else _cells.NOWHERE
            draft.points.append(DraftBridge(spot.place, spot.name, point, spot.link_ids))
            if point is _cells.NOWHERE and not spot.link_ids:
                draft.doubt(spot.place, "bridge", "the bridge's position is not in degrees (see --crs); not placed")


def _for_traffic(roads: list[_Road]) -> list[_Road]:
    """From OpenStreetMap, the roads for vehicles or else the railways. Other files hold nothing else.

    An owner's own `highway` or `railway`, such as a route number, is told from the tag by its values.
    """
    for tag, usual in (("highway", _cells.HIGHWAYS), ("railway", _cells.RAILWAYS)):
        if any(not usual.isdisjoint(split_names(road.given.text(tag))) for road in roads):
            return [road for road in roads if road.given.text(tag) and road.given.is_for_vehicles]
    return [road for road in roads if road.given.is_for_vehicles]


def _add_links(roads: list[_Road], draft: Draft, in_degrees: bool) -> None:
    """Where the lines do not all name their ends, they meet wherever they share a point."""
    named, before = _name_their_ends(roads, draft, in_degrees), len(draft.links)
    visits = Counter(point for road in roads for line in road.lines for point in line)
    is_geofabrik = any(road.given.text("fclass") for road in roads)
    words = _cells.direction_words((road.given.text("one_way") for road in roads), is_geofabrik)
    for place, given_id, given, lines in roads:
        with draft.checking(place):
            direction = given.direction(words)
            if direction is None and given.is_way:
                direction = given.implied_direction()
            if direction == _cells.CLOSED or not (lines or named):
                cause = "the road is open in neither direction" if lines or named else "the road has no line"
                draft.doubt(place, cause, f"{cause}; left out")
                continue
            start, end = (given.text(name) if named else name for name in ("from", "to"))
            whole = given.link(place, start, end, direction)
            whole.given_id = given_id[:100]
            if named:
                pieces = [[point for line in lines for point in line]]
            else:
                pieces = [piece for line in lines for piece in _split(line, visits)]
            if len(pieces) > 1 and not whole.bridges and (whole.is_bridge or whole.pf is not None) and not given_id:
                whole.given_id = f"feature {place.number}"
            extent = sum(map(_extent, pieces))
            for piece in pieces:
                link = replace(whole, line=piece[::-1] if direction == -1 else piece)
                if not named:
                    link.start, link.end = (f"{x:.12g} {y:.12g}" for x, y in (link.line[0], link.line[-1]))
                share = _extent(piece) / extent if extent and len(pieces) > 1 else 1.0
                link.length_km = link.length_km and link.length_km * share
                link.bare_length = link.bare_length and link.bare_length * share
                draft.links.append(link)
    if not named:
        _note_islands(roads[0].place.file, draft.links[before:], draft)


def _name_their_ends(roads: list[_Road], draft: Draft, in_degrees: bool) -> bool:
    """Whether `from` and `to` name nodes. In an owner's road file they are as often cross streets or mileposts."""
    file = roads[0].place.file
    ends = [(road.given.text("from"), road.given.text("to")) for road in roads]
    if unnamed := sum(not all(pair) for pair in ends):
        if unnamed < len(roads):
            draft.problems.note(
                f"{file}: {unnamed:,} of the lines do not name both their ends, so all were joined where they meet."
            )
        return False
    touching = defaultdict(list)
    for road, pair in zip(roads, ends, strict=True):
        for name in pair if road.lines else ():
            touching[_nodes.key(name)].append((road.lines[0][0], road.lines[-1][-1]))
    misfits = sum(
        min(sum(min(math.dist(spot, end) for end in tips) > _MEET[in_degrees] for tips in lines) for spot in lines[0])
        for lines in touching.values()
    )
    is_chosen = "from" in (draft.convention(file).mapping or {})
    if is_chosen or misfits <= _MISFITS * sum(len(lines) - 1 for lines in touching.values()):
        return True
    draft.problems.note(
        f"{file}: lines with the same from or to do not meet, so those were not taken for nodes, and the lines were "
        "joined where they meet. If they are nodes, name them (from=HEADING, to=HEADING)."
    )
    return False


def _note_islands(file: str, links: list[DraftLink], draft: Draft) -> None:
    numbers: dict[str, int] = {}
    ends = [[numbers.setdefault(name, len(numbers)) for name in (link.start, link.end)] for link in links]
    if ends:
        starts, stops = np.array(ends).T
        parts, labels = scipy.sparse.csgraph.connected_components(
            matrix(starts, stops, len(numbers), [1.0] * len(ends)), directed=False
        )
        if parts > 1:
            largest = np.bincount(labels[starts]).max()
            draft.problems.note(
                f"{file}: the lines form {parts:,} separate parts, the largest with {largest:,} "
                f"of the {len(links):,} links. Lines join only where they share a point."
            )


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
