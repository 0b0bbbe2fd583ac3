"""The roads that a bridge might carry, each with the evidence for it.

The weights are assumed. They work as log-odds: a road that scores `CLEAR` more than the next is taken to be the one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from networks.engine import _road_names
from networks.engine._road_names import Carried, Likeness
from networks.engine._streets import Deck, Run, Spot, Streets, flat, runs, turn

CLEAR = 1.5
REACH = 3
"""A road that fits in other ways may be this many times the chosen distance away."""
_SCATTER_M = 15.0
_NAME = {Likeness.SAME: 3.0, Likeness.PARTLY: 1.5, Likeness.UNKNOWN: 0.0, Likeness.OTHER: -2.5}
_TAG, _LENGTH, _DIRECTION, _RAMP, _CROSSED = 2.0, 2.0, 2.0, 3.0, 6.0
_LENGTH_SLACK_M = 15.0
_VIADUCT_M = 300.0
_OVERSHOOT_M = 75.0


class Structure(NamedTuple):
    """A bridge of the inventory."""

    position: tuple[float, float]
    name: str = ""
    length_m: float | None = None
    width_m: float | None = None
    is_culvert: bool = False
    is_rail: bool = False


@dataclass
class Candidate:
    """A tagged `run` with the bridge `place_m` into it, or else an untagged point of a link.

    `length_fit` runs from 1, for a run as long as the bridge, to -1. `direction` is 1, 0 or -1 likewise.
    """

    spot: Spot
    run: int | None = None
    place_m: float = 0.0
    likeness: Likeness = Likeness.UNKNOWN
    length_fit: float = 0.0
    direction: int = 0
    is_crossed: bool = False
    is_wrong_kind: bool = False
    is_past_end: bool = False
    score: float = 0.0

    @property
    def is_possible(self) -> bool:
        """Whether anything speaks for it but lying near."""
        if self.is_crossed or self.is_wrong_kind or self.is_past_end or self.score < -1.5:
            return False
        return self.likeness != Likeness.OTHER or (self.run is not None and self.length_fit > 0)


class Surroundings:
    """A network's streets, with its runs of tagged decks."""

    def __init__(self, streets: Streets) -> None:
        self.streets, self.runs = streets, runs(streets)
        self._decks = defaultdict[int, list[tuple[Deck, int]]](list)
        for number, run in enumerate(self.runs):
            for deck, _, _ in run.parts:
                self._decks[deck.link].append((deck, number))

    def runs_on(self, link: int) -> list[int]:
        return [number for _, number in self._decks.get(link, ())]

    def runs_near(self, position: tuple[float, float], spots: list[Spot]) -> dict[int, tuple[Spot, float]]:
        """The nearest point of each run on the links of `spots`, and how far into the run that is."""
        found: dict[int, tuple[Spot, float]] = {}
        for spot in spots:
            for deck, number in self._decks.get(spot.link, ()):
                on_deck, along = spot, min(max(spot.along_m, deck.from_m), deck.to_m)
                if along != spot.along_m:
                    there, heading = self.streets.at(spot.link, along)
                    on_deck = Spot(math.hypot(*flat(np.array(there), position)), spot.link, along, heading)
                if number not in found or on_deck < found[number][0]:
                    found[number] = on_deck, self.runs[number].place_of(deck, along)
        return found

    def candidates(self, bridge: Structure, says: Carried, within_m: float, each_link: bool = False) -> list[Candidate]:
        """The likeliest first. A run is offered once, at its nearest point, unless `each_link` of it is wanted."""
        spots = self.streets.near(bridge.position, REACH * within_m)
        groups = [[spot] for spot in spots] if each_link else [spots]
        tagged = [item for group in groups for item in self.runs_near(bridge.position, group).items()]
        found = [Candidate(spot, run, place) for run, (spot, place) in tagged if spot.away_m <= REACH * within_m]
        on_decks = {(each.spot.link, each.spot.along_m) for each in found}
        found += [Candidate(spot) for spot in spots if spot[1:3] not in on_decks and not self._is_on_deck(spot)]
        for each in found:
            self._weigh(each, bridge, says)
        return sorted(found, key=lambda each: -each.score)

    def _is_on_deck(self, spot: Spot) -> bool:
        return any(deck.from_m - 1 <= spot.along_m <= deck.to_m + 1 for deck, _ in self._decks.get(spot.link, ()))

    def _weigh(self, each: Candidate, bridge: Structure, says: Carried) -> None:
        streets, (away, link, along, heading) = self.streets, each.spot
        names, is_ramp = streets.names[link], streets.is_ramp(link)
        each.likeness = _road_names.likeness(says.road, names)
        if each.likeness == Likeness.OTHER and (bridge.is_rail or not says.is_stated or (is_ramp and says.is_ramp)):
            each.likeness = Likeness.UNKNOWN
        is_other_rank = each.likeness <= Likeness.UNKNOWN and _is_other_rank(says, streets.classes[link], names)
        each.likeness = Likeness.OTHER if is_other_rank else each.likeness
        each.length_fit = 0.0 if each.run is None else _length_fit(bridge.length_m, self.runs[each.run])
        is_named = each.likeness > Likeness.UNKNOWN
        each.is_crossed = not (is_named or is_ramp or bridge.is_rail) and _road_names.is_crossed(says.crossed, names)
        each.is_wrong_kind = bool(says.other_traffic) and not bridge.is_rail and each.likeness != Likeness.SAME
        each.is_wrong_kind |= is_other_rank or (
            says.is_ramp and streets.classes[link] == "motorway" and each.length_fit < 0.5
        )
        each.is_past_end = away > (_SCATTER_M if each.run is None else _OVERSHOOT_M) and self._is_dead_end(link, along)
        score = _NAME[each.likeness] - math.log1p((away / _SCATTER_M) ** 2) - _CROSSED * each.is_crossed
        if streets.classes[link] and says.is_stated and says.is_ramp != is_ramp:
            score -= _RAMP
        elif says.is_frontage and streets.classes[link] == "motorway":
            score -= 2 * _RAMP
        elif says.is_ramp and is_ramp:
            score += _RAMP / 3
        if says.bearing is not None and streets.one_way[link]:
            angle = turn(heading, says.bearing)
            each.direction = 1 if angle < 70 else -1 if angle > 110 else 0
            score += _DIRECTION * each.direction
        if each.run is not None:
            score += (0.0 if bridge.is_culvert else _TAG) + _LENGTH * each.length_fit
        elif self.runs and not bridge.is_culvert:
            score -= min((bridge.length_m or 0) / 100, 2.0)  # the longer a bridge, the more seldom nobody has tagged it
        each.score = score

    def _is_dead_end(self, link: int, along_m: float) -> bool:
        tips = ((self.streets.starts, along_m), (self.streets.ends, self.streets.length_m(link) - along_m))
        return any(left < 0.2 and len(self.streets.links_at(nodes[link])) == 1 for nodes, left in tips)

    def samples(self, run: Run, from_m: float, to_m: float, size: int) -> Iterator[tuple[tuple[float, float], float]]:
        """Evenly spaced positions and headings."""
        for place in range(size):
            yield self.streets.at(*run.locate(from_m + (place + 0.5) / size * (to_m - from_m)))


def _is_other_rank(says: Carried, road_class: str, names: tuple[str, ...]) -> bool:
    """An interstate is no street, even one with no number; and a street is no numbered motorway."""
    if any(system == "I" for system, _ in says.road.numbers):
        return (
            bool(road_class)
            and not says.is_frontage
            and not road_class.startswith(("motorway", "trunk"))
            and not road_class.endswith("_link")
        )
    return (
        road_class == "motorway"
        and bool(names)
        and not says.road.kinds.isdisjoint(("STREET", "AVENUE", "ROAD", "LANE"))
    )


def _length_fit(length_m: float | None, run: Run) -> float:
    if length_m is None:
        return 0.0
    ratio = math.log((run.length_m + _LENGTH_SLACK_M) / (length_m + _LENGTH_SLACK_M))
    fit = max(1 - abs(ratio) / math.log(1.8), -1.0)
    # A long viaduct is often several bridges in an inventory.
    return max(fit, 0.0) if ratio > 0 and run.length_m >= _VIADUCT_M and length_m >= 40 else fit
