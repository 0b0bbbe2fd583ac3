"""A network's links as lines on the earth, and the stretches of them that are tagged as bridges."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import scipy

from networks.engine.geometry import EARTH_RADIUS_M, _in_space, _steps_m

_M_PER_DEGREE = math.radians(EARTH_RADIUS_M)
_SPACING_M = 100.0
_MOST_MARKS = 6_000_000
_TOUCHING_M = 3.0
_ONWARD_DEG = 60.0
_GENERAL_M = 4000.0


class Spot(NamedTuple):
    """The point of a link, `along_m` from its start, that is `away_m` from some position."""

    away_m: float
    link: int
    along_m: float
    heading: float


class Deck(NamedTuple):
    link: int
    from_m: float
    to_m: float


@dataclass
class Streets:
    """Link i has the longitudes and latitudes `points[offsets[i]:offsets[i + 1]]`. `names[i]` has its road first."""

    starts: Any
    ends: Any
    one_way: Any
    points: Any
    offsets: Any
    names: Sequence[tuple[str, ...]]
    classes: Sequence[str]
    decks: Sequence[Deck]

    @cached_property
    def _along(self) -> Any:
        steps = _steps_m(self.points)
        steps[self.offsets[1:-1] - 1] = 0
        return np.concatenate([[0], np.cumsum(steps)])

    @cached_property
    def _index(self) -> "tuple[scipy.spatial.KDTree, Any, float]":
        """Marks along every link, no further apart than the spacing, with the link of each."""
        low, high = self._along[self.offsets[:-1]], self._along[self.offsets[1:] - 1]
        spacing = max(_SPACING_M, self._along[-1] / _MOST_MARKS)
        sizes = ((high - low) // spacing).astype(np.int64) + 1
        link = np.repeat(np.arange(len(sizes)), sizes)
        at = low[link] + (np.arange(len(link)) - (np.cumsum(sizes) - sizes)[link] + 0.5) * ((high - low) / sizes)[link]
        before = (np.searchsorted(self._along, at) - 1).clip(self.offsets[link], self.offsets[link + 1] - 2)
        share = (at - self._along[before]) / (self._along[before + 1] - self._along[before]).clip(1e-9)
        step = self.points[before + 1] - self.points[before]
        marks = _in_space(self.points[before] + share[:, None] * ((step + 180) % 360 - 180))
        return scipy.spatial.KDTree(marks, balanced_tree=False, compact_nodes=False), link, spacing

    @cached_property
    def _tips(self) -> tuple[Any, Any]:
        tips = np.concatenate([self.starts, self.ends])
        order = np.argsort(tips)
        return tips[order], order % len(self.starts)

    def road(self, link: int) -> str:
        return self.names[link][0] if self.names[link] else ""

    def is_ramp(self, link: int) -> bool:
        return self.classes[link].endswith("_link")

    def length_m(self, link: int) -> float:
        return float(self._along[self.offsets[link + 1] - 1] - self._along[self.offsets[link]])

    def line(self, link: int) -> list[list[float]]:
        return self.points[self.offsets[link] : self.offsets[link + 1]].tolist()

    def links_at(self, node: int) -> list[int]:
        tips, links = self._tips
        return links[tips.searchsorted(node) : tips.searchsorted(node, "right")].tolist()

    def are_near(self, positions: Any, metres: float) -> Any:
        """Rules out, quickly, most of the positions that no link is near."""
        tree, _, spacing = self._index
        return np.isfinite(tree.query(_in_space(positions), distance_upper_bound=metres + spacing)[0])

    def near(self, position: Sequence[float], metres: float) -> list[Spot]:
        """The nearest point of each link within `metres`, nearest first."""
        tree, owners, spacing = self._index
        links = np.unique(owners[tree.query_ball_point(_in_space([position])[0], metres + spacing / 2)])
        if not len(links):
            return []
        sizes = self.offsets[links + 1] - self.offsets[links] - 1
        first = np.repeat(self.offsets[links] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        link = np.repeat(links, sizes)
        away, along, heading = self._project(position, first, link)
        order = np.argsort(away, kind="stable")
        best = order[np.sort(np.unique(link[order], return_index=True)[1])]
        best = best[away[best] <= metres]
        return list(map(Spot, away[best].tolist(), link[best].tolist(), along[best].tolist(), heading[best].tolist()))

    def _project(self, position: Sequence[float], first: Any, link: Any) -> tuple[Any, Any, Any]:
        """Onto the segments that begin at the points `first`."""
        start, stop = (flat(self.points[each], position) for each in (first, first + 1))
        step = stop - start
        share = (-(start * step).sum(axis=1) / (step * step).sum(axis=1).clip(1e-12)).clip(0, 1)
        along = self._along[first] + share * (self._along[first + 1] - self._along[first])
        heading = np.degrees(np.arctan2(*step.T))
        return np.hypot(*(start + share[:, None] * step).T), along - self._along[self.offsets[link]], heading

    def at(self, link: int, along_m: float) -> tuple[tuple[float, float], float]:
        """The position, and the heading there in degrees from north."""
        low, high = self.offsets[link : link + 2].tolist()
        wanted = self._along[low] + along_m
        first = min(max(low + int(self._along[low:high].searchsorted(wanted)) - 1, low), high - 2)
        (x, y), (to_x, to_y) = self.points[first : first + 2].tolist()
        share = min(max((wanted - self._along[first]) / max(self._along[first + 1] - self._along[first], 1e-9), 0), 1)
        east = (to_x - x + 180) % 360 - 180
        heading = math.degrees(math.atan2(east * math.cos(math.radians(y)), to_y - y))
        return (float((x + share * east + 180) % 360 - 180), float(y + share * (to_y - y))), heading

    def general_heading(self, link: int) -> float | None:
        """Of a one-way road over some kilometres, since a northbound carriageway may run east for a while."""
        tips = []
        for own, other, place in ((self.starts, self.ends, 0), (self.ends, self.starts, 1)):
            last, covered, seen = link, 0.0, {link}
            while covered < _GENERAL_M:
                onward = [
                    each
                    for each in self.links_at(own[last])
                    if each not in seen and other[each] == own[last] and self.one_way[each] and not self.is_ramp(each)
                    if self.road(each) == self.road(link)
                ]
                if not onward:
                    break
                seen.add(last := onward[0])
                covered += self.length_m(last)
            tips.append(self.points[self.offsets[last + place] - place])
        east, north = flat(tips[1][None], tips[0])[0]
        return math.degrees(math.atan2(east, north)) if math.hypot(east, north) > _GENERAL_M / 4 else None


@dataclass
class Run:
    """Decks that follow each other along one road. A part is a deck, where in the run it begins, and its sense."""

    parts: list[tuple[Deck, float, bool]] = field(default_factory=list)
    length_m: float = 0.0

    def add(self, deck: Deck, is_forward: bool) -> None:
        self.parts.append((deck, self.length_m, is_forward))
        self.length_m += deck.to_m - deck.from_m

    def place_of(self, deck: Deck, along_m: float) -> float:
        begins, is_forward = next(part[1:] for part in self.parts if part[0] == deck)
        along_m = min(max(along_m, deck.from_m), deck.to_m)
        return begins + (along_m - deck.from_m if is_forward else deck.to_m - along_m)

    def locate(self, place_m: float) -> tuple[int, float]:
        """The link, and the distance along it."""
        deck, begins, is_forward = next((p for p in reversed(self.parts) if p[1] <= place_m), self.parts[0])
        return deck.link, deck.from_m + place_m - begins if is_forward else deck.to_m - place_m + begins

    def spans(self) -> Iterator[tuple[int, float, float]]:
        """Each part's link, and where in the run it begins and ends."""
        return ((deck.link, begins, begins + deck.to_m - deck.from_m) for deck, begins, _ in self.parts)


def runs(streets: Streets) -> list[Run]:
    """Where decks meet at a node, a run carries on along the same road and then as straight as it can."""
    meeting = defaultdict[int, list[tuple[Deck, int, float]]](list)
    for deck in streets.decks:
        if deck.from_m <= _TOUCHING_M:
            meeting[streets.starts[deck.link]].append((deck, 0, streets.at(deck.link, 0)[1]))
        if deck.to_m >= streets.length_m(deck.link) - _TOUCHING_M:
            meeting[streets.ends[deck.link]].append((deck, 1, streets.at(deck.link, deck.to_m)[1] + 180))
    onward: dict[tuple[Deck, int], tuple[Deck, int]] = {}
    for tips in meeting.values():
        pairs: list[tuple[list[int], float, tuple[Deck, int], tuple[Deck, int]]] = []
        for (one, end, heading), (other, its_end, its_heading) in combinations(tips[:20], 2):
            bend, links = turn(heading, its_heading + 180), (one.link, other.link)
            is_head_on = end == its_end and streets.one_way[one.link] and streets.one_way[other.link]
            if bend <= _ONWARD_DEG and one != other and not is_head_on:
                changes = [len(set(map(streets.is_ramp, links))), len(set(map(streets.road, links)))]
                pairs.append((changes, bend, (one, end), (other, its_end)))
        for _, _, first, second in sorted(pairs):
            if first not in onward and second not in onward:
                onward[first], onward[second] = second, first
    found, done = [], set[Deck]()
    for deck in streets.decks:
        if deck in done:
            continue
        tip = deck, 0
        while tip in onward and onward[tip][0] != deck:
            tip = onward[tip][0], 1 - onward[tip][1]
        found.append(run := Run())
        while tip[0] not in done:
            done.add(tip[0])
            run.add(tip[0], tip[1] == 0)
            tip = onward.get((tip[0], 1 - tip[1]), tip)
    return found


def flat(points: Any, origin: Sequence[float]) -> Any:
    """Metres east and north of a nearby origin."""
    return ((points - origin + 180) % 360 - 180) * (_M_PER_DEGREE * math.cos(math.radians(origin[1])), _M_PER_DEGREE)


def turn(heading: float, other: float) -> float:
    """The angle between two headings, from 0 to 180 degrees."""
    return abs((heading - other + 180) % 360 - 180)
