"""The wanted ways of some extracts, with their nodes and the named places, in arrays that stay small."""

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from core.errors import Refused
from networks.readers._osm import tags
from networks.readers._osm.tags import Choice, Road

_DRAWN_APART = 10**15
"""An editor numbers new objects from -1 in every file, so each further file's are moved down by this."""


class NamedPlace(NamedTuple):
    name: str
    kind: str
    x: float
    y: float


class Extract:
    """Way i has the id `way_ids[i]`, the tags `roads[i]`, and the next `sizes[i]` nodes of `refs`."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        self.files: list[str] = []
        self.way_ids, self.sizes, self.refs = array("q"), array("q"), array("q")
        self.roads: list[Road] = []
        self.node_ids, self.xs, self.ys = array("q"), array("d"), array("d")
        self.places: dict[NamedPlace, None] = {}
        self.other_classes = Counter[str]()
        self.barred = 0
        self._key, self._classes = choice.key, frozenset(choice.classes)
        self._known: dict[tuple[tuple[str, str], ...], Road] = {}
        self._shift = 0

    def begin(self, file: str) -> None:
        self._shift = len(self.files) * _DRAWN_APART
        self.files.append(file)

    def refusal(self, cause: str) -> Refused:
        return Refused(f"{self.files[-1]}: {cause} Nothing was imported.")

    def own(self, given: int) -> int:
        return given - self._shift if given < 0 else given

    def wants(self, road_class: str | None) -> bool:
        """Whether ways with this `highway` or `railway` are kept. Those that are not are counted."""
        if road_class in self._classes:
            return True
        if road_class in tags.RANK:
            self.other_classes[road_class] += 1
        return False

    def add_way(self, way_id: int, given: Mapping[str, str], refs: Iterable[int]) -> None:
        """Of a class that is wanted."""
        if given.get("area") == "yes":
            return
        if tags.is_barred(given) and not self.choice.keeps_private:
            self.barred += 1
            return
        key = tuple(item for item in given.items() if item[0] in tags.KEYS)
        if (road := self._known.get(key)) is None:
            road = self._known[key] = tags.road(given, given[self._key])
        before = len(self.refs)
        self.refs.extend(map(self.own, refs) if self._shift else refs)
        self.sizes.append(len(self.refs) - before)
        self.way_ids.append(self.own(way_id))
        self.roads.append(road)

    def add_node(self, node_id: int, x: float, y: float) -> None:
        self.node_ids.append(self.own(node_id))
        self.xs.append(x)
        self.ys.append(y)

    def add_place(self, given: Mapping[str, str], x: float, y: float) -> None:
        if given.get("place") in tags.PLACES and (name := tags.tidy(given.get("name", ""))):
            self.places[NamedPlace(name, given["place"], x, y)] = None
