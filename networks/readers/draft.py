"""A network as its files give it, before it is stored."""

import math
import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from core.errors import Refused
from core.tables import Problem, Problems, Reading
from core.tables.columns import fold
from networks.engine.geometry import length_km
from networks.models.roads import NAME_LENGTH

Point = tuple[float, float]

ALIASES = {
    "id": ("link", "link_id", "edge_id", "road_id", "osm_id", "osmid"),
    "from": ("from_node", "start_node", "start", "source", "u", "origin", "node_a", "a_node", "from_id", "init_node"),
    "to": ("to_node", "end_node", "end", "target", "v", "destination", "node_b", "b_node", "to_id", "term_node"),
    "one_way": ("directed", "is_one_way"),
    "bridges": ("bridge_ids", "bridge_id", "bridge_ref", "structure_number", "structures", "bridge"),
    "pf": ("annual_pf", "failure_probability"),
    "x": ("longitude", "lon", "lng", "long", "x_coord", "easting"),
    "y": ("latitude", "lat", "y_coord", "northing"),
}
DIRECTIONS = {
    **dict.fromkeys(["yes", "y", "true", "1", "oneway", "forward", "ft"], 1),
    **dict.fromkeys(["no", "n", "false", "0", "twoway", "both", "b", "reversible", "alternating"], 0),
    **dict.fromkeys(["reverse", "backward", "tf"], -1),
}
_NOTHING = ("", "none", "null", "nan")
# OpenStreetMap's values of `bridge`, which say that a way is one without saying which.
_BRIDGE_TAGS = {
    *("yes", "true", "viaduct", "aqueduct", "boardwalk", "cantilever"),
    *("covered", "movable", "trestle", "lowwatercrossing", "t"),
}
_NO_BRIDGE = ("no", "false", "f")
_fold = lru_cache(4096)(fold)


class Place(NamedTuple):
    """Where something stands in a file: on a line, or else as the `number`th of its `kind`."""

    file: str
    number: int
    kind: str = "line"

    def __str__(self) -> str:
        return f"{self.file}, {self.kind} {self.number}"


@dataclass(frozen=True)
class _ItemProblem(Problem):
    kind: str = "line"

    def __str__(self) -> str:
        return super().__str__().replace(f", line {self.line}", f", {self.kind} {self.line}", 1)


@dataclass
class DraftLink:
    """`given_id` is the file's own, by which a bridge point may name it. `line` includes both ends."""

    place: Place
    start: str
    end: str
    given_id: str = ""
    one_way: bool = False
    length_km: float | None = None
    bridges: tuple[str, ...] = ()
    pf: float | None = None
    is_bridge: bool = False
    line: list[Point] = field(default_factory=list)
    name: str = ""

    def reverse(self) -> None:
        self.start, self.end, self.line = self.end, self.start, self.line[::-1]


class DraftBridge(NamedTuple):
    """A bridge given as a point, with the ids of its links if the file names them."""

    place: Place
    reference: str
    point: Point
    link_ids: tuple[str, ...]


@dataclass
class Draft:
    problems: Problems
    reading: Reading
    nodes: dict[str, Point | None] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    points: list[DraftBridge] = field(default_factory=list)
    stated_pf: dict[str, float] = field(default_factory=dict)
    geographic: bool = False
    seen: set[str] = field(default_factory=set)
    """The folded name of every column, property and attribute met."""

    def reject(self, place: Place, cause: str, column: str = "") -> None:
        before = len(self.problems.bad)
        self.problems.reject(place.file, place.number, column, cause)
        if len(self.problems.bad) > before:
            self.problems.bad[-1] = _ItemProblem(place.file, place.number, column, cause, place.kind)

    @contextmanager
    def checking(self, place: Place) -> Iterator[None]:
        """A `Refused` within the block makes this item a bad row."""
        try:
            yield
        except Refused as error:
            self.reject(place, str(error))

    def attributes(self, values: Any) -> "Attributes":
        if not isinstance(values, Mapping):
            raise Refused("is not an object with named fields")
        self.seen.update(map(_fold, values))
        return Attributes(values, self.reading.mapping)

    def finish(self) -> None:
        """Give every link its nodes, a name of its own and, where positions allow, a length."""
        for name, wanted in self.reading.mapping.items():
            if wanted and _fold(wanted) not in self.seen:
                raise Refused(f'{name}: the files have no property or attribute "{wanted}". Nothing was imported.')
        points = [point for point in self.nodes.values() if point]
        if self.geographic and any(abs(x) > 180 or abs(y) > 90 for x, y in points):
            self.geographic = False
            self.problems.note("The positions are not longitudes and latitudes, so they serve only for drawing.")
        uses, taken = Counter(link.given_id for link in self.links), set[str]()
        for link in sorted(self.links, key=lambda link: uses[link.given_id] > 1 or not link.given_id):
            own = link.given_id if uses[link.given_id] == 1 else ""
            link.name = unused_name(own or f"{link.start}–{link.end}", taken)
            taken.add(link.name)
        for link in self.links:
            start, end = (self.nodes.setdefault(name, None) for name in (link.start, link.end))
            if not link.line and start and end:
                link.line = [start, end]
            if link.length_km is None and link.line and self.geographic:
                link.length_km = round(length_km(link.line), 6)


def unused_name(name: str, taken: Container[str]) -> str:
    number, trial = 1, name
    while trial in taken:
        number += 1
        trial = f"{name} ({number})"
    return trial


def split_names(text: str) -> tuple[str, ...]:
    """Names separated by semicolons, commas, bars or line ends, perhaps written as a list in brackets."""
    inner = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    names = (name.strip().strip("'\"") for name in re.split(r"[;,|\n]", inner))
    return tuple(dict.fromkeys(name for name in names if name.casefold() not in (*_NOTHING, "-")))


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return ";".join(map(as_text, value))
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    if "\0" in text or not text.encode(errors="replace").decode() == text:
        raise Refused("holds a character that is not text")
    return "" if value is None else text


def checked_name(name: str, what: str) -> str:
    if not name or len(name) > NAME_LENGTH:
        raise Refused(f"{what} is longer than {NAME_LENGTH} characters" if name else f"has no {what}")
    return name


class Attributes:
    """The named values of a feature, edge or record, found by any of a field's usual names."""

    def __init__(self, values: Mapping[str, Any], mapping: Mapping[str, str]) -> None:
        self._values, self._mapping = {_fold(name): value for name, value in values.items()}, mapping

    def text(self, name: str, *others: str) -> str:
        names = [self._mapping[name]] if name in self._mapping else (name, *others, *ALIASES.get(name, ()))
        texts = (as_text(self._values[key]) for key in map(_fold, names) if key in self._values)
        return next((text for text in texts if text.casefold() not in _NOTHING), "")

    def number(self, name: str, low: float, high: float) -> float | None:
        if not (text := self.text(name)):
            return None
        try:
            value = float(text)
        except ValueError:
            raise Refused(f'{name} "{text[:40]}" is not a number') from None
        if not (math.isfinite(value) and low <= value <= high):
            raise Refused(f'{name} "{text[:40]}" is not between {low:g} and {high:g}')
        return value

    def position(self) -> Point | None:
        x, y = self.number("x", -1e12, 1e12), self.number("y", -1e12, 1e12)
        return None if x is None or y is None else (x, y)

    @property
    def names_longitude(self) -> bool:
        return any(key in self._values for key in ("longitude", "lon", "lng", "long"))

    def direction(self, words: Mapping[str, int] = DIRECTIONS) -> int | None:
        """1 for one way, -1 for one way against the line, 0 for both, and None where nothing is said."""
        if not (text := self.text("one_way")):
            return None
        if text != "-1" and _fold(text) not in words:
            raise Refused(f'one_way "{text[:40]}" is not yes, no or -1')
        return -1 if text == "-1" else words[_fold(text)]

    def link(self, place: Place, start: str, end: str, direction: int | None) -> DraftLink:
        """A bare `length` is in metres, as OpenStreetMap's tools write it."""
        kilometres = self.number("length_km", 0, 1e5)
        if kilometres is None and (name := next((n for n in ("length_m", "length") if self.text(n)), None)):
            kilometres = (self.number(name, 0, 1e8) or 0.0) / 1000
        names, is_bridge = self._bridges()
        link = DraftLink(
            place,
            checked_name(start, "from node"),
            checked_name(end, "to node"),
            self.text("id")[:NAME_LENGTH],
            bool(direction),
            kilometres,
            names,
            self.number("pf", 0, 1),
            is_bridge,
        )
        if direction == -1:
            link.reverse()
        return link

    def _bridges(self) -> tuple[tuple[str, ...], bool]:
        """The identifiers, and whether the link is marked as a bridge.

        On a way of OpenStreetMap, `bridge` gives a kind of structure, whatever its value, and never says which one.
        """
        is_way, tags = bool(self.text("highway", "railway")), split_names(as_text(self._values.get("bridge")))
        rest = self
        if is_way and "bridges" not in self._mapping:
            rest = Attributes(self._values | {"bridge": None}, self._mapping)
        names = [checked_name(name, "bridge") for name in split_names(rest.text("bridges"))]
        is_marked = is_way and any(_fold(tag) not in (*_NO_BRIDGE, "0") for tag in tags)
        return (
            tuple(name for name in names if _fold(name) not in (*_BRIDGE_TAGS, *_NO_BRIDGE)),
            is_marked or any(_fold(name) in _BRIDGE_TAGS for name in (*names, *tags)),
        )
