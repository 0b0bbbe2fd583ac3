"""A network as its files give it, before it is stored."""

import math
import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

from core.errors import Refused
from core.formatting import count
from core.tables import Problem, Problems, Reading, values
from core.units import LENGTH_KM
from networks.engine.geometry import length_km
from networks.models.roads import NAME_LENGTH
from networks.readers import _cells
from networks.readers._cells import DIRECTIONS as DIRECTIONS
from networks.readers._cells import Point as Point
from networks.readers._cells import fold as _fold
from networks.readers._conventions import Convention
from networks.readers._osm import tags
from networks.readers._osm.chains import listed

ALIASES = {
    "id": ("link", "link_id", "edge_id", "road_id", "osm_id", "osmid"),
    "from": (
        *("from_node_id", "from_node", "start_node", "start_node_id", "start", "source", "u", "origin", "node_a"),
        *("a_node", "from_id", "init_node", "f_node", "from_node_no", "tnidf", "tail"),
    ),
    "to": (
        *("to_node_id", "to_node", "end_node", "end_node_id", "end", "target", "v", "destination", "node_b"),
        *("b_node", "to_id", "term_node", "t_node", "to_node_no", "tnidt", "head"),
    ),
    "one_way": ("directed", "is_one_way", "dir_travel", "traffic_dir", "directionality"),
    "bridges": ("bridge_ids", "bridge_id", "bridge_ref", "structure_number", "structures", "bridge"),
    "pf": ("annual_pf", "failure_probability"),
    "x": ("longitude", "lon", "lng", "long", "x_coord", "easting"),
    "y": ("latitude", "lat", "y_coord", "northing"),
}
_LONGITUDES, _LATITUDES = ALIASES["x"][:4], ALIASES["y"][:2]
_LENGTH_NAMES = tuple(dict.fromkeys(map(_fold, _cells.LENGTH_NAMES)))
_NOTHING = ("", "none", "null", "nan")
_TAG = re.compile(r"\W*[a-z_]{3,}(\W|$)")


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
    """`given_id` is the file's own, by which a bridge point may name it. `line` includes both ends.

    `bare_length` is a length in a unit yet to be settled. `ways` are the OpenStreetMap ways that it follows, and `twin`
    is the link for the other direction of the same road.
    """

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
    bare_length: float | None = None
    states_direction: bool = False
    ways: frozenset[str] = frozenset()
    twin: "DraftLink | None" = field(default=None, repr=False, compare=False)
    road: str = ""
    road_class: str = ""
    other_names: str = ""
    is_osm: bool = False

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
    options: Mapping[str, str] = field(default_factory=dict)
    conventions: dict[str, Convention] = field(default_factory=dict)
    junctions: set[str] = field(default_factory=set)
    """Nodes from a layer of points, which are kept only if a link names them."""
    _doubts: dict[tuple[str, str], tuple[str, int]] = field(default_factory=dict)

    is_tagged: bool = False
    """Whether the links are OpenStreetMap's ways as drawn, so that a `bridge` tag shows a bridge's extent."""

    def convention(self, file: str) -> Convention:
        return self.conventions.setdefault(file, Convention())

    def by_file(self) -> dict[str, list[DraftLink]]:
        found: dict[str, list[DraftLink]] = {}
        for link in self.links:
            found.setdefault(link.place.file, []).append(link)
        return found

    def add_node(self, place: Place, name: str, point: Point | None) -> None:
        before = self.nodes.get(name)
        if before and point and not all(map(partial(math.isclose, rel_tol=1e-6), before, point)):
            self.doubt(place, "node", f'node "{name}" was given another position before; the later one is used')
        self.nodes[name] = point or before

    def doubt(self, place: Place, subject: str, text: str) -> None:
        """Note a value that was set aside. A file's doubts on one `subject` make one warning."""
        first, seen = self._doubts.get((place.file, subject), (f"{place}: {text}", 0))
        self._doubts[place.file, subject] = (first, seen + 1)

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

    def attributes(self, values: Any, place: Place | None = None) -> "Attributes":
        if not isinstance(values, Mapping):
            raise Refused("is not an object with named fields")
        self.seen.update(map(_fold, values))
        mapping = self.convention(place.file).mapping if place else None
        doubt = partial(self.doubt, place) if place else None
        return Attributes(values, self.reading.mapping if mapping is None else mapping, doubt)

    def finish(self) -> None:
        """Give every link its nodes, a name of its own and, where positions allow, a length."""
        for name, wanted in self.reading.mapping.items():
            if wanted and _fold(wanted) not in self.seen:
                raise Refused(f'{name}: the files have no column or attribute "{wanted}". Nothing was imported.')
        for first, seen in self._doubts.values():
            self.problems.note(first + (f", as in {count(seen - 1, 'more case')}." if seen > 1 else "."))
        uses, taken = Counter(link.given_id for link in self.links), set[str]()
        numbers: Counter[str] = Counter()
        for link in sorted(self.links, key=lambda link: uses[link.given_id] > 1 or not link.given_id):
            own = link.given_id if uses[link.given_id] == 1 else ""
            link.name = name = own or f"{link.start}–{link.end}"
            while link.name in taken:  # counting on from the name's last use, as thousands may share it
                numbers[name] += 1
                link.name = f"{name} ({numbers[name] + 1})"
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
    if not text:
        return ()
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
    if values.is_rounded(name):
        raise Refused(f'{what} "{name}" has been rounded by a spreadsheet; use a copy that holds the column as text')
    return name


@cache
def _usual_names(name: str, others: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(_fold, (name, *others, *ALIASES.get(name, ()))))


class Attributes:
    """The named values of a feature, edge or record, found by any of a field's usual names.

    `doubt` is told the subject and the cause when an optional value is left empty.
    """

    def __init__(
        self, values: Mapping[str, Any], mapping: Mapping[str, str], doubt: Callable[[str, str], None] | None = None
    ) -> None:
        self._values, self._mapping = {_fold(name): value for name, value in values.items()}, mapping
        self._doubt = doubt or (lambda subject, text: None)

    def text(self, name: str, *others: str) -> str:
        return self._first([_fold(self._mapping[name])] if name in self._mapping else _usual_names(name, others))

    def _first(self, folded_names: Iterable[str]) -> str:
        for key in folded_names:
            if key and key in self._values and (text := as_text(self._values[key])).casefold() not in _NOTHING:
                return text
        return ""

    def number(self, name: str, low: float, high: float) -> float | None:
        return _number(name, self.text(name), low, high)

    def _optional(self, name: str, text: str, low: float, high: float) -> float | None:
        try:
            return _number(name, text, low, high)
        except Refused as error:
            self._doubt(name, f"{error}; left empty")
            return None

    def position(self) -> Point | None:
        """The longitude and latitude where there are both, and else x and y."""
        texts = self._degrees() or (self.text("x"), self.text("y"))
        x, y = (self._optional(axis, text, -1e12, 1e12) for axis, text in zip("xy", texts, strict=True))
        return None if x is None or y is None else (x, y)

    def _degrees(self) -> tuple[str, str] | None:
        if "x" in self._mapping:
            return (self.text("x"), self.text("y")) if _fold(self._mapping["x"]) in _LONGITUDES else None
        texts = self._first(_LONGITUDES), self._first(_LATITUDES)
        return texts if all(texts) else None

    @property
    def names_longitude(self) -> bool:
        return self._degrees() is not None

    @property
    def is_way(self) -> bool:
        """Whether these are the tags of a way of OpenStreetMap."""
        return bool(self.text("osmid") or _TAG.match(self.text("highway", "railway")))

    @property
    def is_for_vehicles(self) -> bool:
        return _cells.NOT_FOR_VEHICLES.isdisjoint(split_names(self.text("highway", "fclass", "railway")))

    def direction(self, words: Mapping[str, int] = DIRECTIONS) -> int | None:
        """1 for one way, -1 for one way against the line, 0 for both, and None where nothing is said."""
        try:
            return _cells.direction(self.text("one_way"), words)
        except Refused as error:
            if not self.is_way or "one_way" in self._mapping:
                raise Refused(f"one_way {error}; correct it, or leave the field out with one_way=") from None
            self._doubt("one_way", f"oneway {error}; read as if the way had no such tag")
            return None

    def implied_direction(self) -> int:
        """That of a way of OpenStreetMap which has no `oneway` tag."""
        kinds = {*split_names(self.text("junction")), *split_names(self.text("highway"))}
        return int(not kinds.isdisjoint(("roundabout", "circular", "motorway")))

    def _length_name(self) -> str:
        if "length_km" in self._mapping:
            return self._mapping["length_km"]
        return next((name for name in _LENGTH_NAMES if name in self._values and self._first([name])), "")

    def link(self, place: Place, start: str, end: str, direction: int | None) -> DraftLink:
        names, is_bridge = self._bridges()
        link = DraftLink(
            place,
            checked_name(start, "from node"),
            checked_name(end, "to node"),
            given_id=self.text("id")[:NAME_LENGTH],
            one_way=bool(direction),
            bridges=names,
            pf=self.number("pf", 0, 1),
            is_bridge=is_bridge,
            states_direction=direction is not None,
            ways=frozenset(split_names(self.text("osmid"))),
        )
        self._describe(link)
        name = self._length_name()
        length, unit = self._optional(name, self._first([_fold(name)]), 0, 1e9), _cells.unit_named(name)
        if length is not None and unit:
            link.length_km = float(f"{length * LENGTH_KM[unit]:.12g}")
        else:
            link.bare_length = length
        if direction == -1:
            link.reverse()
        return link

    def _describe(self, link: DraftLink) -> None:
        """A list of values, as on ways that OSMnx has merged, gives its first."""
        kinds = split_names(self.text("highway", "fclass", "railway", "road_class"))
        link.road_class = next((kind for kind in kinds if kind in tags.RANK), "")
        link.is_osm = bool(
            self.text("osmid", "osm_id") or (link.road_class and self.text("highway", "fclass", "railway"))
        )
        given = {
            "name": self.text("road", "road_name", "street", "street_name", "fullname", "name"),
            "ref": self.text("ref"),
        }
        given = {key: ";".join(split_names(text)) if text[:1] == "[" else text for key, text in given.items()}
        link.road, others = tags.names(given, link.road_class)
        link.other_names = listed(others)

    def _bridges(self) -> tuple[tuple[str, ...], bool]:
        """The identifiers, and whether the link is marked as a bridge.

        On a way of OpenStreetMap, `bridge` gives a kind of structure, whatever its value, and never says which one.
        """
        marks = split_names(self._first(["bridge"]))
        if _fold(self._mapping.get("bridges", "")) == "bridge" or not (self.is_way or _cells.are_flags(marks)):
            text, marks = self.text("bridges"), ()
        elif "bridges" in self._mapping:
            text = self.text("bridges")
        else:
            text = self._first(name for name in _usual_names("bridges", ()) if name != "bridge")
        names, is_marked = _cells.bridges(split_names(text), (*marks, *split_names(self.text("is_bridge"))))
        return tuple(checked_name(name, "bridge") for name in names), is_marked


def _number(name: str, text: str, low: float, high: float) -> float | None:
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        raise Refused(f'{name} "{text[:40]}" is not a number') from None
    if not (math.isfinite(value) and low <= value <= high):
        raise Refused(f'{name} "{text[:40]}" is not between {low:g} and {high:g}')
    return value
