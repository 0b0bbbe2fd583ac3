"""The node that a user means by a click, a node's name, a street, a junction, a place or coordinates."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from django.db.models import Q

from core._measures import written
from core.errors import Refused
from networks.engine._links import Indices
from networks.models import Link, Network, Node
from networks.services import _mapping, _speeds, _words
from networks.services._gazetteer import Gazetteer, Position, km_between

SUGGESTED = 8
_OFFERED = 5
_JUNCTION_KM, _STREET_KM = 0.3, 2.0
"""Parts of a junction, or of a street, that lie further apart than this are different ones. Assumed."""
_CROSSING = re.compile(r"\s*[&/@]\s*|\s+(?:and|at|x)\s+", re.IGNORECASE)
_NEAR = re.compile(r"(.+?)\s*(?:(\([^()]*\))|(?:,\s*near\s|,|\snear\s)\s*([^,]+))", re.IGNORECASE)
_RANKS = {name: rank for rank, name in enumerate(sorted(_speeds.USUAL_KMH, key=lambda name: name.endswith("_link")))}


@dataclass(frozen=True)
class End:
    """`label` names it for a reader. `kind` is node, place, street, junction or position."""

    node: Node
    label: str
    kind: str
    note: str = ""


@dataclass(frozen=True, eq=False)
class _Spot:
    """A place, at `position`; or a street or junction, with its `nodes`. `near` is where on it the user wants."""

    name: str
    kind: str
    position: Position | None
    nodes: Indices | None = None
    near: Position | None = None


def label_of(node: Node) -> str:
    """The name that a person gave it, if that says something, or else the roads that meet there."""
    if _words.is_wordy(node.name) and (node.osm_id is None or node.is_renamed):
        return node.name
    rows = Link.objects.filter(Q(start=node) | Q(end=node)).order_by().values_list("road_class", "road")
    ranked = sorted((_RANKS.get(road_class, len(_RANKS)), road) for road_class, road in rows if road)
    if roads := list({_words.without_compass(road): road for _, road in ranked}.values()):
        return " & ".join(roads[:2])
    if _words.is_position(node.name) and node.network.geographic and node.x is not None:
        return _written((node.x, node.y))
    return node.name


def _written(position: Position) -> str:
    return f"{position[1]:.4f}, {position[0]:.4f}"


class Finder:
    """Whatever cannot be settled is `Refused`, with what to type instead."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def _index(self) -> Gazetteer:
        return Gazetteer(self._network)

    def at(self, position: Position) -> End:
        if not self._index.is_on_earth:
            raise Refused(f"{self._network} has no longitudes and latitudes. Give the name of a node.")
        index = self._index.snapped(position)
        node, km = self._node(index), self._index.km_from(position, [index])[0]
        away = written(round(km, 1), "km") if km >= 1 else written(round(1000 * km), "m")
        return End(node, label_of(node), "position", self._noted(index, f"{away} from the point that you chose"))

    def named(self, text: str) -> End:
        """A node's exact name comes before anything else."""
        if node := self._network.nodes.filter(name=text).first():
            return End(node, label_of(node), "node")
        if readings := _words.positions(text):
            return self._at_either(text, readings)
        if len(alike := list(self._network.nodes.filter(name__iexact=text).order_by()[:2])) == 1:
            return End(alike[0], label_of(alike[0]), "node")
        spots = self._spots(text) or self._narrowed(text)
        if len(spots) == 1:
            return self._end(spots[0])
        if not spots:
            raise Refused(self._unknown(text))
        offered = _either([spot.name for spot in self._told_apart(spots, _OFFERED)])
        raise Refused(f'"{text}" fits {len(spots):,} places in {self._network}. Say which, such as {offered}.')

    def suggestions(self, text: str) -> list[End]:
        """What a text, which may be unfinished, could mean. The likeliest come first."""
        found: dict[tuple[str, int], End] = {}
        for end in self._suggested(text.strip()):
            found.setdefault((end.label, end.node.pk), end)
            if len(found) == SUGGESTED:
                break
        return list(found.values())

    def _suggested(self, text: str) -> Iterator[End]:
        nodes, index = self._network.nodes.order_by(), self._index
        yield from (End(node, label_of(node), "node") for node in nodes.filter(name=text))
        if readings := _words.positions(text):
            try:
                yield self._at_either(text, readings)
            except Refused:
                return
        if text and _words.folded(text):
            for spots in self._begun(text):
                for spot in self._told_apart(spots, SUGGESTED):
                    try:
                        yield self._end(spot)
                    except Refused:
                        continue
        # Where there are streets, a node's name is a junction's or a number, and reading them all would be slow.
        if not index.streets.texts or not _mapping.is_large(self._network.pk):
            nodes = nodes.filter(Q(osm_id=None) | Q(is_renamed=True)) if index.streets.texts else nodes
            for rows in (nodes.filter(name__istartswith=text), nodes.filter(name__icontains=text)):
                yield from (End(node, label_of(node), "node") for node in rows.order_by("pk")[:SUGGESTED])

    def _begun(self, text: str) -> Iterator[list[_Spot]]:
        index, pattern, start = self._index, _words.begun(text), _words.folded(text)
        yield self._spots(text) or self._narrowed(text)
        places = sorted(index.places.matching(pattern), key=lambda at: not index.places.folded[at].startswith(start))
        for name in islice(dict.fromkeys(index.places.texts[at] for at in places), SUGGESTED // 2):
            yield self._places(name)
        for street in self._longest(index.streets.matching(pattern)):
            yield self._street(index.streets.texts[street], [street])
        for first, second in _halves(text):
            if own := self._streets(first):
                crossing = set(index.streets_at(index.nodes_of(own))) - set(own)
                if _words.folded(second):
                    crossing &= set(index.streets.matching(_words.begun(second)))
                yield from (self._junctions(own, [street]) for street in self._longest(sorted(crossing)))

    def _longest(self, streets: list[int]) -> list[int]:
        """Ramps come last."""
        index = self._index
        return sorted(streets, key=lambda at: (index.streets.folded[at].endswith(" ramp"), -index.size_of(at)))[
            :SUGGESTED
        ]

    def _spots(self, text: str) -> list[_Spot]:
        """Everything that has just this name; or else the streets or junctions that it is short for."""
        index = self._index
        exact = index.streets.exactly(text)
        if found := self._places(text) + (self._street(index.streets.texts[exact[0]], exact) if exact else []):
            return found
        whole = defaultdict(list)
        for street in self._streets(text):
            whole[_words.folded(_words.without_compass(index.streets.texts[street]))].append(street)
        for streets in whole.values():
            name = index.streets.texts[streets[0]]
            found += self._street(_words.without_compass(name) if streets[1:] else name, streets)
        crossings = (self._junctions(self._streets(first), self._streets(second)) for first, second in _halves(text))
        return found or next(filter(None, crossings), [])

    def _streets(self, text: str) -> list[int]:
        """A bare number is never taken for a street, as it may be a slip for a node."""
        return self._index.streets.matching(_words.same_street(text)) if any(map(str.isalpha, text)) else []

    def _places(self, text: str) -> list[_Spot]:
        index = self._index
        found = index.places.exactly(text) if index.is_on_earth else []
        return [_Spot(index.places.texts[at], "place", (index.place_x[at], index.place_y[at])) for at in found]

    def _street(self, name: str, streets: Sequence[int]) -> list[_Spot]:
        index = self._index
        groups = index.groups(index.nodes_of(streets), _STREET_KM, index.links_of(streets))
        return [_Spot(name, "street", index.middle(nodes), nodes) for nodes in groups]

    def _junctions(self, first: Sequence[int], second: Sequence[int]) -> list[_Spot]:
        index, second = self._index, [street for street in second if street not in first]
        sides = [{street: index.nodes_of([street]) for street in side} for side in (first, second)]
        found = []
        for nodes in index.groups(np.intersect1d(index.nodes_of(first), index.nodes_of(second)), _JUNCTION_KM):
            met = (next(street for street, own in side.items() if nodes[0] in own) for side in sides)
            name = " & ".join(index.streets.texts[street] for street in met)
            found.append(_Spot(name, "junction", index.middle(nodes), nodes))
        return found

    def _narrowed(self, text: str) -> list[_Spot]:
        """Reads "Main Street, Towson" and "Main Street (39.40, -76.60)" as the part that is nearest to there."""
        if not (parts := _NEAR.fullmatch(text)) or not self._index.is_on_earth:
            return []
        if not (spots := [spot for spot in self._spots(parts[1]) if spot.position]):
            return []
        anchors = [(_written(each), each) for each in _words.positions(parts[2] or "")[:1]]
        anchors += [(place.name, place.position) for place in self._places(parts[3] or "") if place.position]
        found = []
        for name, anchor in anchors:
            nearest = min(spots, key=lambda spot: self._km(spot, anchor))
            if self._km(nearest, anchor) <= self._index.reach_km:
                label = f"{nearest.name} ({name})" if parts[2] else f"{nearest.name}, {name}"
                found.append(replace(nearest, name=label, near=anchor))
        return found

    def _km(self, spot: _Spot, position: Position) -> float:
        if spot.nodes is not None:
            return float(self._index.km_from(position, spot.nodes).min())
        return float(km_between(position, *spot.position)) if spot.position else np.inf

    def _told_apart(self, spots: list[_Spot], most: int) -> list[_Spot]:
        """Each with a name that means it alone: by a place that it is nearest to, or else by its position."""
        index, names, found = self._index, Counter(_words.folded(spot.name) for spot in spots), []
        for spot in spots[:most]:
            if names[_words.folded(spot.name)] == 1 or spot.position is None:
                found.append(spot)
                continue
            if spot.nodes is not None:
                node = index.snapped(spot.position, spot.nodes)
                spot = replace(spot, position=(index.x[node], index.y[node]))
            assert spot.position
            plain, by_place = spot.name.partition(", ")[0], []
            if len(index.place_x) and spot.kind != "place":
                town = index.places.texts[km_between(spot.position, index.place_x, index.place_y).argmin()]
                by_place = self._narrowed(f"{plain}, {town}")
            is_alone = len(by_place) == 1 and np.array_equal(by_place[0].nodes, spot.nodes)  # type: ignore[arg-type]
            found.append(by_place[0] if is_alone else replace(spot, name=f"{plain} ({_written(spot.position)})"))
        return found

    def _end(self, spot: _Spot) -> End:
        wanted = spot.position if spot.kind == "place" else spot.near or spot.position
        index = self._index.snapped(wanted, spot.nodes)
        if spot.kind == "place" and wanted:
            self._check_reach(spot.name, wanted)
        node = self._node(index)
        where = "" if spot.kind == "junction" else f"at {label_of(node)}"
        return End(node, spot.name, spot.kind, self._noted(index, where))

    def _at_either(self, text: str, readings: list[Position]) -> End:
        if not self._index.is_on_earth:
            raise Refused(f'{self._network} has no node "{text}", and no longitudes and latitudes.')
        position = min(readings, key=lambda each: self._index.km_from(each).min())
        self._check_reach(text, position)
        return self.at(position)

    def _check_reach(self, name: str, position: Position) -> None:
        if (km := self._index.km_from(position).min()) > self._index.reach_km:
            raise Refused(f'"{name}" is {written(round(km), "km")} from the nearest node of {self._network}.')

    def _node(self, index: int) -> Node:
        if (node := self._network.nodes.filter(pk=int(self._index.node_ids[index])).first()) is None:
            raise Refused(f"{self._network} has just changed. Try again.")
        return node

    def _noted(self, index: int, note: str) -> str:
        adrift = "not joined both ways to the main part of the network" * self._index.is_adrift(index)
        return "; ".join(filter(None, (note, adrift)))

    def _unknown(self, text: str) -> str:
        index = self._index
        for halves in _halves(text):
            known = [bool(self._streets(half)) for half in halves]
            if all(known):
                return (
                    f'"{halves[0]}" and "{halves[1]}" have no junction in {self._network}. One may pass over the other.'
                )
            if any(known) and (half := halves[known.index(False)]):
                return f'{self._network} has no street "{half}".{self._guesses(half)}'
        if (parts := _NEAR.fullmatch(text)) and self._spots(parts[1]):
            return f'{self._network} has "{parts[1]}", but not at or near "{(parts[2] or parts[3]).strip("()")}".'
        more = ", and no street or place of that name" if index.streets.texts or index.places.texts else ""
        return f'{self._network} has no node "{text}"{more}.{self._guesses(text)}'

    def _guesses(self, text: str) -> str:
        index, wanted = self._index, _words.folded(text)
        known = {
            form: name
            for names in (index.streets, index.places)
            for name, folded in zip(names.texts, names.folded, strict=True)
            if wanted[:1] in folded
            for form in (folded, folded.partition(" ")[2] if folded[1:2] == " " else folded)
        }
        if not _mapping.is_large(self._network.pk):
            nodes = self._network.nodes.values_list("name", flat=True)
            known = {_words.folded(name): name for name in nodes if _words.is_wordy(name) and "&" not in name} | known
        close = [known[form] for form in difflib.get_close_matches(wanted, known, 3, 0.75)]
        guesses = list(dict.fromkeys(close or (end.label for end in self.suggestions(text))))[:3]
        return f" Did you mean {_either(guesses)}?" if guesses else ""


def _halves(text: str) -> list[tuple[str, str]]:
    return [(text[: found.start()], text[found.end() :]) for found in islice(_CROSSING.finditer(text), 3)]


def _either(names: Sequence[str]) -> str:
    quoted = [f'"{name}"' for name in names]
    return f"{', '.join(quoted[:-1])} or {quoted[-1]}" if len(quoted) > 1 else quoted[0]
