"""What to call a route: by its main roads, or else by the places or the bridges that tell it from the others."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from networks.engine.routes import Route
from networks.services._words import is_position, is_wordy, without_compass
from networks.services.loading import OnNetwork, Roads
from reliability.engine.probability import FloatArray

_NAMED_SHARE = 0.3
"""A route is named by its roads if this much of it has names."""
_MAIN_SHARE = 0.04
_MOST_MARKS = 4
_LEAST_LEG_KM = 0.05
_DIRECT = 0.15
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
Locate = Callable[[Sequence[int]], FloatArray | None]
"""Gives how far east and north nodes are, in any one unit, if that is known."""


class _Mark(NamedTuple):
    """Something on a route that could name it. `place` is how far along it is, from 0 to 1."""

    text: str
    link: int
    weight: float
    place: float


def names(routes: Sequence[Route], together: int, roads: Roads, *, complete: bool, locate: Locate) -> list[str]:
    """The first `together` are shown together, and each of the others alone beside them. None shown share a name."""
    uses = Counter(link for route in routes[:together] for link in route.links)
    chains = Counter(route.nodes for route in routes)
    taken: dict[str, Route] = {}
    found = []
    for index, route in enumerate(routes):
        chain = "" if _road_marks(route, roads) else _chain(route, roads, complete)
        if chain and chains[route.nodes] == 1:
            name = chain
        elif chain:
            name = f"{chain}, {_via(route, [_bridge_marks(route, roads)], uses, {})}"
        else:
            kinds = [_road_marks(route, roads), _node_marks(route, roads), _bridge_marks(route, roads)]
            side = _side(locate(route.nodes)) if len(routes) > 1 and not (kinds[0] or kinds[1]) else ""
            name = _via(route, [*kinds, _node_marks(route, roads, any_name=True)], uses, taken, side)
        found.append(name := _unused(name, taken))
        if index < together:
            taken[name] = route
    return found


def by_nodes(nodes: Sequence[str]) -> str:
    is_short = len(nodes) <= 5 or sum(map(len, nodes)) <= 72
    return " – ".join(nodes if is_short else [*nodes[:2], f"({len(nodes) - 4} more)", *nodes[-2:]])


def legs(route: Route, roads: Roads) -> list[dict[str, Any]]:
    """The route road by road, with how many bridges are first met on each. Empty where its roads have no names."""
    if not (roads.road_names and roads.is_measured and _road_marks(route, roads)):
        return []
    found: list[dict[str, Any]] = []
    met: set[int] = set()
    for road, group in groupby(route.links, roads.road_names.at):
        links = [roads.links[index] for index in group]
        length, fresh = sum(link.length for link in links), {b for link in links for b in link.bridges} - met
        met |= fresh
        if not found or (found[-1]["road"] != road and (length >= _LEAST_LEG_KM or fresh)):
            found.append({"road": road, "length_km": 0.0, "bridges": 0})
        found[-1]["length_km"] += length
        found[-1]["bridges"] += len(fresh)
    return found


def _chain(route: Route, roads: Roads, complete: bool) -> str:
    """Its nodes, as the paper lists them, where that can be read."""
    nodes = [roads.node_names[node] for node in route.nodes]
    room = 72 if complete or all(map(is_wordy, nodes)) else 24
    is_short = sum(map(len, nodes)) <= room or (len(nodes) <= 5 and room == 72)
    return " – ".join(nodes) if is_short and not any(map(is_position, nodes)) else ""


def _via(route: Route, kinds: list[list[_Mark]], uses: Counter[int], taken: dict[str, Route], side: str = "") -> str:
    """Two marks of the first kind that it has, and more while another route has that name."""
    if not (kinds := [marks for marks in kinds if marks]):
        return "with no bridge"
    chosen = _main(kinds[0], uses)
    while (twin := taken.get(side + _worded(chosen))) and len(chosen) < _MOST_MARKS:
        shared, named = set(twin.links), {mark.text for mark in chosen}
        apart = (_gathered([m for m in marks if m.link not in shared and m.text not in named]) for marks in kinds)
        if not (more := next(filter(None, apart), None)):
            break
        chosen.append(max(more, key=lambda mark: mark.weight))
    return side + _worded(chosen)


def _side(spots: FloatArray | None) -> str:
    """Where a route goes furthest from the straight line between its ends, such as "to the north, "."""
    if spots is None or not (line := spots[-1] - spots[0]).any():
        return ""
    along = np.clip((spots - spots[0]) @ line / (line @ line), 0, 1)
    offsets = spots - spots[0] - along[:, None] * line
    east, north = offsets[np.hypot(*offsets.T).argmax()]
    if np.hypot(east, north) < _DIRECT * np.hypot(*line):
        return "direct, "
    return f"to the {_COMPASS[round(np.degrees(np.arctan2(east, north)) / 45) % 8]}, "


def _main(marks: list[_Mark], uses: Counter[int]) -> list[_Mark]:
    """The longest road, and the one that is most the route's own. Of points, its own nearest to each third of it."""

    def own(mark: _Mark) -> float:
        return mark.weight / max(uses[mark.link], 0.9) ** 2

    whole = _gathered(marks)
    rarity = {mark.text: mark.weight for mark in _gathered([mark._replace(weight=own(mark)) for mark in marks])}
    if all(mark.weight == 1 for mark in whole):
        first = max(whole, key=lambda mark: (rarity[mark.text], -abs(mark.place - 1 / 3)))
        rest = [mark for mark in whole if mark is not first]
    else:
        first, least = max(whole, key=lambda mark: mark.weight), _MAIN_SHARE * sum(mark.weight for mark in whole)
        rest = [mark for mark in whole if mark is not first and mark.weight >= least]
    return [first, max(rest, key=lambda mark: (rarity[mark.text], -abs(mark.place - 2 / 3)))] if rest else [first]


def _gathered(marks: list[_Mark]) -> list[_Mark]:
    """One for each text, with the weight of all, at their middle."""
    groups = defaultdict(list)
    for mark in marks:
        groups[mark.text].append(mark)
    return [each[len(each) // 2]._replace(weight=sum(mark.weight for mark in each)) for each in groups.values()]


def _worded(marks: list[_Mark]) -> str:
    texts = [mark.text for mark in sorted(marks, key=lambda mark: mark.place)]
    for noun in ("bridge", "node"):
        if len(texts) > 1 and all(text.startswith(f"{noun} ") for text in texts):
            texts = [f"{noun}s{texts[0][len(noun) :]}", *(text[len(noun) + 1 :] for text in texts[1:])]
    return f"via {', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else f"via {texts[0]}"


def _unused(name: str, taken: Collection[str]) -> str:
    variants = (f"{name} ({number})" for number in range(2, len(taken) + 3))
    return next(each for each in variants if each not in taken) if name in taken else name


def _road_marks(route: Route, roads: Roads) -> list[_Mark]:
    if roads.road_names is None:
        return []
    marks = [
        _Mark(road, link, roads.links[link].length, step / len(route.links))
        for step, link in enumerate(route.links)
        if (road := roads.road_names.at(link))
    ]
    if sum(mark.weight for mark in marks) < _NAMED_SHARE * route.length:
        return []
    classes = roads.road_classes
    marks = [mark for mark in marks if not (classes and classes.at(mark.link).endswith("_link"))] or marks
    # North and South Broadway, one after the other, are Broadway.
    whole = {text: without_compass(text) for text in {mark.text for mark in marks}}
    parts = Counter(whole.values())
    return [mark._replace(text=whole[mark.text]) if parts[whole[mark.text]] > 1 else mark for mark in marks]


def _node_marks(route: Route, roads: Roads, *, any_name: bool = False) -> list[_Mark]:
    passed = zip((roads.node_names[node] for node in route.nodes[1:-1]), route.links, strict=False)
    return [
        _Mark(name if is_wordy(name) else f"node {name}", link, 1, (step + 1) / len(route.links))
        for step, (name, link) in enumerate(passed)
        if any_name or is_wordy(name)
    ]


def _bridge_marks(route: Route, roads: Roads) -> list[_Mark]:
    marks = {
        text: _Mark(text, link, 1, (step + 0.5) / len(route.links))
        for step, link in enumerate(route.links)
        for text in (_bridge_name(roads.bridges[bridge]) for bridge in roads.links[link].bridges)
    }
    return list(marks.values())


def _bridge_name(bridge: OnNetwork) -> str:
    name = bridge.name or bridge.reference
    return name if bridge.name or re.search(r"\bbridge\b", name, re.IGNORECASE) else f"bridge {name}"
