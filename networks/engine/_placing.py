"""Which links each bridge of an inventory carries, and which tagged bridges are left over. Each counts once."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from networks.engine import _road_names
from networks.engine._candidates import CLEAR, Candidate, Structure, Surroundings
from networks.engine._road_names import Carried, Likeness
from networks.engine._streets import Spot, turn

_CROWDED = 2.5
_USUAL_WIDTH_M = 15.0
_MEDIAN_M = 12.0
"""Assumed: how much wider than its deck the two carriageways of one inventory bridge may be drawn."""
_CULVERT_M = 45.0
_TWINS_M = 25.0
"""Assumed: two tagged carriageways of one road this close together, with no inventory record, are one bridge."""
_PARALLEL_DEG = 30.0
_STRAY_M = 150.0
"""Assumed: a tagged stretch this far beyond every inventory bridge of its viaduct is another bridge."""
_STUB_M = 60.0
_SAMPLES = 5


@dataclass
class Placing:
    """`options` are the roads near it, likeliest first. `links` is empty for a bridge that is on none."""

    bridge: Structure
    says: Carried
    options: list[Candidate]
    chosen: Candidate | None = None
    links: set[int] = field(default_factory=set)
    runs: set[int] = field(default_factory=set)
    rival: Candidate | None = None
    is_fixed: bool = False


class Leftover(NamedTuple):
    """A tagged bridge that is not in the inventory. `link` is that of its middle."""

    link: int
    position: tuple[float, float]
    length_m: float
    links: set[int]


class _Claim(NamedTuple):
    owner: int
    from_m: float
    to_m: float


def place(
    around: Surroundings, bridges: Sequence[Structure], within_m: float, fixed: Mapping[int, Collection[int]]
) -> tuple[list[Placing], list[Leftover]]:
    """`fixed` holds the links of those of `bridges` that a person or a file has placed already."""
    placings = []
    for number, bridge in enumerate(bridges):
        says = _road_names.carried(bridge.name)
        placings.append(Placing(bridge, says, around.candidates(bridge, says, within_m), is_fixed=number in fixed))
    sharing = _Sharing(around, placings)
    for number, links in fixed.items():
        sharing.fix(number, set(links))
    sharing.choose(within_m)
    sharing.widen()
    leftovers = sharing.share_out()
    for each in placings:
        sharing.find_rival(each, within_m)
    return placings, leftovers


class _Sharing:
    """Shares the tagged runs out among the bridges."""

    def __init__(self, around: Surroundings, placings: list[Placing]) -> None:
        self._around, self._streets, self._placings = around, around.streets, placings
        self._claims = defaultdict[int, list[_Claim]](list)

    def fix(self, number: int, links: set[int]) -> None:
        """A bridge that is placed already takes the nearest run on each of its links."""
        placing, seen = self._placings[number], set[int]()
        placing.links = links
        for option in sorted(placing.options, key=lambda each: each.spot):
            if option.run is not None and (own := links & {span[0] for span in self._around.runs[option.run].spans()}):
                if not own <= seen:
                    self._claim(number, option.run, option.place_m)
                seen |= own
        is_astray = links.isdisjoint(option.spot.link for option in placing.options)
        for link in links - seen:  # whose deck is too far off to be among the options
            if len(numbers := self._around.runs_on(link)) == 1 and is_astray and not placing.bridge.is_culvert:
                self._claim(number, numbers[0], self._around.runs[numbers[0]].length_m / 2)

    def choose(self, within_m: float) -> None:
        """The surest bridges go first, so that a doubtful one gives way where a run has no room for both."""
        free = [number for number, each in enumerate(self._placings) if each.options and not each.is_fixed]
        for number in sorted(free, key=lambda each: -self._placings[each].options[0].score):
            placing = self._placings[number]
            if options := [each for each in placing.options if self._is_open(each, placing, within_m)]:
                placing.chosen = chosen = max(options, key=lambda each: self._worth(each, placing))
                if chosen.run is None:
                    placing.links |= self._under_junction(chosen.spot, placing.bridge)
                else:
                    self._claim(number, chosen.run, chosen.place_m)

    def _is_open(self, option: Candidate, placing: Placing, within_m: float) -> bool:
        """A bridge of another name may not crowd in on a run that has its own."""
        is_intruder = option.likeness == Likeness.OTHER and self._is_crowded(option, placing)
        return _may_take(option, within_m) and not is_intruder

    def _worth(self, option: Candidate, placing: Placing) -> float:
        return option.score - _CROWDED * self._is_crowded(option, placing)

    def _is_crowded(self, option: Candidate, placing: Placing) -> bool:
        if option.run is None:
            return False
        others = [c.to_m - c.from_m for c in self._claims[option.run] if self._placings[c.owner] is not placing]
        room = self._around.runs[option.run].length_m
        return bool(others) and sum(others) + min(placing.bridge.length_m or room, room) > 1.5 * room

    def _under_junction(self, spot: Spot, bridge: Structure) -> set[int]:
        """The link; and where a junction is on the bridge itself, the same road beyond it."""
        streets, links = self._streets, {spot.link}
        for nodes, left in ((streets.starts, spot.along_m), (streets.ends, streets.length_m(spot.link) - spot.along_m)):
            if left <= min(bridge.length_m or 0, _STUB_M) / 2 and (road := streets.road(spot.link)):
                beyond = {link for link in streets.links_at(nodes[spot.link]) if streets.road(link) == road}
                links |= {link for link in beyond if not streets.is_ramp(link)}
        return links

    def _window(self, number: int, run: int, place_m: float) -> _Claim:
        room = self._around.runs[run].length_m
        length = min(self._placings[number].bridge.length_m or room, room)
        begins = min(max(place_m - length / 2, 0), room - length)
        return _Claim(number, begins, begins + length)

    def _claim(self, number: int, run: int, place_m: float) -> None:
        self._claims[run].append(self._window(number, run, place_m))
        self._placings[number].runs.add(run)

    def widen(self) -> None:
        """A deck also carries the roads alongside that are within its width and have no bridge of their own."""
        offers: list[tuple[float, int, int, float]] = []
        for number, placing in enumerate(self._placings):
            if placing.chosen and placing.chosen.run is not None:
                offers += self._alongside(number, placing.chosen, placing.chosen.run)
        for _, number, run, place_m in sorted(offers):
            window = self._window(number, run, place_m)
            taken = sum(_overlap(window, claim) for claim in self._claims[run])
            if taken < 0.5 * (window.to_m - window.from_m):
                self._claim(number, run, place_m)
        used = {link for each in self._placings for link in each.links}
        for placing in self._placings:
            if placing.chosen:
                placing.links |= self._untagged_twin(placing, placing.chosen, used)

    def _alongside(self, number: int, chosen: Candidate, own: int) -> Iterator[tuple[float, int, int, float]]:
        placing, around = self._placings[number], self._around
        window = self._window(number, own, chosen.place_m)
        reach, seen = (placing.bridge.width_m or _USUAL_WIDTH_M) + _MEDIAN_M, defaultdict(list)
        for position, heading in around.samples(around.runs[own], window.from_m, window.to_m, _SAMPLES):
            for run, (spot, place_m) in around.runs_near(position, self._streets.near(position, reach)).items():
                if run != own and spot.away_m <= self._room(placing, chosen.spot._replace(heading=heading), spot):
                    seen[run].append((spot.away_m, place_m))
        for run, hits in seen.items():
            share = min(around.runs[run].length_m / max(window.to_m - window.from_m, 1), 1)
            if len(hits) >= 0.5 * _SAMPLES * share:
                yield min(hits)[0], number, run, sum(place_m for _, place_m in hits) / len(hits)

    def _room(self, placing: Placing, own: Spot, other: Spot) -> float:
        """How far from the bridge's own road another may be drawn, and still be on its deck."""
        streets, angle = self._streets, turn(own.heading, other.heading)
        if _PARALLEL_DEG < angle < 180 - _PARALLEL_DEG:
            return -1.0
        width, are_one_way = placing.bridge.width_m or _USUAL_WIDTH_M, streets.one_way[[own.link, other.link]].all()
        is_single = placing.says.bearing is not None or (placing.says.is_ramp and width <= _USUAL_WIDTH_M)
        if are_one_way and angle > 90 and is_single:
            return 1.0 * self._is_reverse(own.link, other.link) - 0.5
        if streets.road(own.link) == streets.road(other.link) and not streets.is_ramp(other.link):
            return width + _MEDIAN_M * bool(are_one_way and angle > 90)
        is_lesser = streets.is_ramp(other.link) or not streets.road(other.link) or placing.bridge.is_rail
        return (
            0.75 * width
            if is_lesser or _road_names.likeness(placing.says.road, streets.names[other.link]) > 0
            else -1.0
        )

    def _is_reverse(self, link: int, other: int) -> bool:
        streets = self._streets
        return bool(streets.starts[link] == streets.ends[other] and streets.ends[link] == streets.starts[other])

    def _untagged_twin(self, placing: Placing, chosen: Candidate, used: set[int]) -> set[int]:
        """The other carriageway, where nobody has tagged it. A culvert runs under the whole road."""
        streets, own, bridge = self._streets, chosen.spot, placing.bridge
        if not streets.one_way[own.link] or (chosen.run is not None and len(placing.runs) > 1):
            return set()
        position = streets.at(own.link, own.along_m)[0]
        spots = streets.near(position, _CULVERT_M)
        tagged = {spot.link for spot, _ in self._around.runs_near(position, spots).values() if spot.away_m < _CULVERT_M}
        for spot in spots:
            is_twin = streets.one_way[spot.link] and turn(own.heading, spot.heading) > 180 - _PARALLEL_DEG
            if is_twin and streets.road(spot.link) == streets.road(own.link):
                room = self._room(placing, own, spot)
                if spot.away_m < 0.5 and room > 0:
                    return {spot.link}
                room = _CULVERT_M if bridge.is_culvert and room > 1 else room
                is_free = bridge.is_culvert or not (
                    spot.link in tagged or (spot.link in used and self._has_own(spot, placing))
                )
                return {spot.link} if is_free and spot.away_m <= room and not streets.is_ramp(spot.link) else set()
        return set()

    def _has_own(self, spot: Spot, placing: Placing) -> bool:
        """Whether another bridge has been put at this point of a link."""
        return any(
            each.chosen
            and each.chosen.spot.link == spot.link
            and abs(each.chosen.spot.along_m - spot.along_m) < _STUB_M
            for each in self._placings
            if each is not placing
        )

    def share_out(self) -> list[Leftover]:
        """Give each link of a claimed run to the bridges that reach it, or else to the nearest."""
        loose = []
        for number, run in enumerate(self._around.runs):
            claims, stray = self._claims.get(number, []), []
            for link, begins, ends in run.spans():
                part = _Claim(-1, begins, ends)
                least = 0.25 * (ends - begins)
                owners = [c for c in claims if _overlap(c, part) > min(least, 0.25 * (c.to_m - c.from_m))]
                nearest = min(claims, key=lambda claim: -_overlap(claim, part, signed=True), default=None)
                if not owners and nearest and self._reaches(nearest, part, claims, run.length_m):
                    owners = [nearest]
                owners += [
                    c for c in claims if link in self._placings[c.owner].links and self._placings[c.owner].is_fixed
                ]
                if not owners:
                    stray.append((link, begins, ends))
                for claim in owners:
                    if not (placing := self._placings[claim.owner]).is_fixed:
                        placing.links.add(link)
            for group in _adjoining(stray):
                loose.append((number, group[0][1], group[-1][2], {link for link, _, _ in group}))
        for placing in self._placings:
            if placing.chosen and not placing.links:  # on a run of no length
                placing.links.add(placing.chosen.spot.link)
        return self._leftovers(loose)

    def _reaches(self, nearest: _Claim, part: _Claim, claims: list[_Claim], room: float) -> bool:
        unexplained = room - sum(claim.to_m - claim.from_m for claim in claims)
        beyond = max(part.to_m - nearest.to_m, nearest.from_m - part.from_m)
        return beyond <= _STRAY_M or unexplained <= max(_STRAY_M, 0.3 * room)

    def _leftovers(self, loose: list[tuple[int, float, float, set[int]]]) -> list[Leftover]:
        """The longest first. A twin carriageway, and a short spur, joins the bridge that it belongs to."""
        around, streets = self._around, self._streets
        found: list[Leftover] = []
        holders = defaultdict[int, list[set[int]]](list)
        for number, begins, ends, links in sorted(loose, key=lambda each: each[1] - each[2]):
            link, along = around.runs[number].locate((begins + ends) / 2)
            position, heading = streets.at(link, along)
            beside = around.runs_near(position, streets.near(position, _STRAY_M))
            for run, (spot, _) in sorted(beside.items(), key=lambda item: item[1]):
                is_parallel = not _PARALLEL_DEG < turn(heading, spot.heading) < 180 - _PARALLEL_DEG
                is_alike = streets.road(link) == streets.road(spot.link)
                room = _TWINS_M if is_alike and streets.road(link) else _MEDIAN_M
                is_spur = ends - begins <= _STRAY_M and self._touches(number, run)
                hosts = holders.get(run) or (self._owners(run, spot.link) if is_spur else [])
                if run != number and hosts and (is_spur or (is_parallel and spot.away_m <= room)):
                    hosts[0] |= links
                    holders[number].append(hosts[0])
                    break
            else:
                found.append(Leftover(link, position, ends - begins, links))
                holders[number].append(links)
        return found

    def _owners(self, run: int, link: int) -> list[set[int]]:
        """The links of the inventory's bridges there. Those of a fixed one are a copy, which it does not get."""
        placings = (self._placings[claim.owner] for claim in self._claims.get(run, ()))
        return [set(each.links) if each.is_fixed else each.links for each in placings if link in each.links]

    def _touches(self, one: int, other: int) -> bool:
        first, second = (set(self._nodes(run)) for run in (one, other))
        return not first.isdisjoint(second)

    def _nodes(self, run: int) -> Iterator[int]:
        for deck, _, _ in self._around.runs[run].parts:
            if deck.from_m < 1:
                yield self._streets.starts[deck.link]
            if deck.to_m > self._streets.length_m(deck.link) - 1:
                yield self._streets.ends[deck.link]

    def find_rival(self, placing: Placing, within_m: float) -> None:
        """Another road that fits nearly as well, and is neither on its deck nor the approach to it."""
        if not (chosen := placing.chosen):
            return
        for option in placing.options:
            is_own = option.run in placing.runs or option.spot.link in placing.links
            is_close = self._worth(chosen, placing) - self._worth(option, placing) < CLEAR
            if (
                is_close
                and not is_own
                and self._is_open(option, placing, within_m)
                and not self._leads_to(option, placing)
            ):
                placing.rival = option
                return

    def _leads_to(self, option: Candidate, placing: Placing) -> bool:
        streets, link = self._streets, option.spot.link
        joined = {each for tips in (streets.starts, streets.ends) for each in streets.links_at(tips[link])}
        if option.run is not None or not any(
            streets.road(each) == streets.road(link) for each in joined & placing.links
        ):
            return False
        # With no tag to go by, a bridge at a junction may be on either side of it.
        return bool(placing.runs) or option.spot.away_m > placing.options[0].spot.away_m + _MEDIAN_M


def _may_take(option: Candidate, within_m: float) -> bool:
    is_supported = option.likeness > Likeness.UNKNOWN or option.length_fit > 0.5
    return option.is_possible and (option.spot.away_m <= within_m or is_supported)


def _overlap(one: _Claim, other: _Claim, signed: bool = False) -> float:
    shared = min(one.to_m, other.to_m) - max(one.from_m, other.from_m)
    return shared if signed else max(shared, 0.0)


def _adjoining(spans: list[tuple[int, float, float]]) -> list[list[tuple[int, float, float]]]:
    groups: list[list[tuple[int, float, float]]] = []
    for span in spans:
        if groups and abs(groups[-1][-1][2] - span[1]) < 0.01:
            groups[-1].append(span)
        else:
            groups.append([span])
    return groups
