"""Values that every format spells alike: directions, bridges, units of length and well-known text."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from core.errors import Refused
from core.tables import columns
from core.units import LENGTH_KM

Point = tuple[float, float]
fold = lru_cache(4096)(columns.fold)

FORMATS = (
    "A network is read from OpenStreetMap's PBF or XML, a table, GMNS, TNTP, JSON, GeoJSON, GraphML, a zipped "
    "shapefile, a GeoPackage or a zipped file geodatabase. Nothing was imported."
)
DIRECTIONS = {
    **dict.fromkeys(["yes", "y", "true", "1", "oneway", "forward", "ft", "samedirection", "indirection"], 1),
    **dict.fromkeys(["no", "n", "false", "0", "twoway", "both", "b", "reversible", "alternating"], 0),
    **dict.fromkeys(["bothdirections", "bothways", "bidirectional"], 0),
    **dict.fromkeys(["reverse", "backward", "tf", "oppositedirection", "inoppositedirection"], -1),
}
CLOSED = 2
"""Stands for the direction of a road that may be travelled in neither."""
LOOSE_DIRECTIONS = ("direction", "dir")
"""Headings that as often hold a compass bearing."""
NOT_FOR_VEHICLES = {
    *("footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "platform"),
    *("proposed", "construction", "abandoned", "disused", "razed"),
}
HIGHWAYS = {
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "service", "track"),
    *("motorway_link", "trunk_link", "primary_link", "secondary_link", "tertiary_link", "living_street", "road"),
    *("footway", "path", "cycleway", "steps", "pedestrian"),
}
RAILWAYS = {"rail", "light_rail", "subway", "tram", "narrow_gauge"}
NOWHERE = (math.nan, math.nan)
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_UNSAID = ("", "na", "none", "null", "nan", "unknown")
# OpenStreetMap's values of `bridge`, which say that a way is one without saying which.
_BRIDGE_TAGS = {
    *("yes", "true", "viaduct", "aqueduct", "boardwalk", "cantilever"),
    *("covered", "movable", "trestle", "lowwatercrossing"),
}
_NO_BRIDGE = ("no", "false")
_SHORT_FLAGS = {"1": True, "y": True, "t": True, "0": False, "n": False, "f": False}

_ROAD_UNITS = [unit for unit, size in LENGTH_KM.items() if size >= LENGTH_KM["ft"]]
LENGTH_NAMES = (
    *(f"{stem}_{unit}" for stem in ("length", "len", "distance", "dist") for unit in ("km", *_ROAD_UNITS)),
    *("length", "distance", "link_length", "dist", "len", "km", "miles", "metres", "meters", "feet"),
)
_UNIT_IN_NAME = re.compile(rf"(?:.*(?:length|len|distance|dist)(?:in)?)?({'|'.join(_ROAD_UNITS)})")
_NUMBER = r"([-+]?\d{1,12}(?:\.\d*)?(?:[eE]-\d{1,3})?)"
_POSITION = re.compile(rf"[(,]\s*{_NUMBER}\s+{_NUMBER}(?=[\s,)])")


def direction_words(texts: Iterable[str], is_geofabrik: bool = False) -> Mapping[str, int]:
    """The meanings of a column's words, some of which depend on the others."""
    found = {fold(text) for text in set(texts)}
    words = dict(DIRECTIONS)
    if is_geofabrik or "b" in found:  # Geofabrik and HERE: both, forward, and towards the line's start
        words |= {"f": 1, "t": -1}
    if found & {"ft", "tf"} and "y" not in found:  # ArcGIS, where N is neither way
        words["n"] = CLOSED
    return words


def direction(text: str, words: Mapping[str, int]) -> int | None:
    """1 for one way, -1 for one way against the line, 0 for both, and None where nothing is said.

    A list, as of the ways that OSMnx has merged, is one way if any part is.
    """
    found = set()
    for part in re.split("[;,]", text.strip("[]")):
        part = part.strip(" '\"").replace("−", "-").removesuffix(".0")
        if part == "-1" or fold(part) in words:
            found.add(-1 if part == "-1" else words[fold(part)])
        elif fold(part) not in _UNSAID:
            raise Refused(f'"{text[:40]}" is not yes, no or -1')
    return max(found, key=lambda way: (abs(way), way), default=None)


def are_directions(texts: Sequence[str]) -> bool:
    """Whether a column under one of `LOOSE_DIRECTIONS` says which way traffic may go, allowing for a few slips."""
    given, unread = Counter(text for text in texts if fold(text) not in _UNSAID), 0
    words = direction_words(given)
    for text, times in given.items():
        try:
            direction(text, words)
        except Refused:
            unread += times
    return 4 * unread < given.total()


def bridges(names: Sequence[str], tags: Sequence[str]) -> tuple[tuple[str, ...], bool]:
    """The identifiers among `names`, and whether a bridge is marked, there or by `tags` of any wording."""
    is_marked = any(fold(name) in _BRIDGE_TAGS for name in names) or any(
        fold(tag) not in (*_NO_BRIDGE, *_UNSAID) and _SHORT_FLAGS.get(fold(tag.removesuffix(".0")), True)
        for tag in tags
    )
    return tuple(name for name in names if fold(name) not in (*_BRIDGE_TAGS, *_NO_BRIDGE, "na")), is_marked


def are_flags(texts: Collection[str]) -> bool:
    """Whether values only say yes or no, so that 1, Y and T among them are nobody's identifier."""
    known = (*_SHORT_FLAGS, *_BRIDGE_TAGS, *_NO_BRIDGE, *_UNSAID)
    return all(fold(text.removesuffix(".0")) in known for text in texts)


@lru_cache(256)
def unit_named(heading: str) -> str:
    """The unit in a length's name, as in `LengthFt` or `Miles`."""
    found = _UNIT_IN_NAME.fullmatch(fold(heading))
    return found[1] if found else ""


def points_of(text: str, shape: str) -> list[Point]:
    """The points of well-known text, if it is of that `shape`: "LINESTRING" or "POINT"."""
    if shape not in text.partition("(")[0].upper():
        return []
    return [(float(x), float(y)) for x, y in _POSITION.findall(text)]
