"""Names for what OpenStreetMap leaves nameless: ramps, junctions and links."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from networks.engine.geometry import _in_space
from networks.engine.graph import matrix
from networks.models.roads import NAME_LENGTH
from networks.readers._osm.chains import Chains, listed
from networks.readers._osm.extract import NamedPlace
from networks.readers._osm.tags import RAILWAYS, RANK

_RAMP = " ramp"
_NEAR_PLACE_M = 10_000
_ROOM = NAME_LENGTH - 10
"""Leaves room for a number."""


def name_ramps(chains: Chains) -> None:
    """A nameless ramp is called after the greatest road that it leads to or from, and answers to the others too."""
    ramps = [link for link, kind in enumerate(chains.classes) if kind.endswith("_link")]
    if not ramps:
        return
    starts, ends = chains.starts, chains.ends
    size = int(chains.path.max()) + 1
    group = connected_components(matrix(starts[ramps], ends[ramps], size, [1.0] * len(ramps)), directed=False)[1]
    is_on_ramp = np.zeros(size, bool)
    is_on_ramp[starts[ramps]] = is_on_ramp[ends[ramps]] = True
    served = defaultdict[int, set[tuple[int, str, str]]](set)
    for tips in (starts, ends):
        for link in np.flatnonzero(is_on_ramp[tips]).tolist():
            if chains.roads[link] and not chains.classes[link].endswith("_link"):
                road = RANK[chains.classes[link]], chains.roads[link], chains.other_names[link]
                served[group[tips[link]]].add(road)
    for link in ramps:
        if roads := sorted(served[group[starts[link]]]):
            names = (chains.other_names[link], *(f"{name};{others}" for _, name, others in roads))
            chains.other_names[link] = listed(dict.fromkeys(filter(None, ";".join(names).split(";"))))
            chains.roads[link] = chains.roads[link] or roads[0][1][: NAME_LENGTH - len(_RAMP)] + _RAMP


def junctions(chains: Chains, nodes: Any, xy: Any, places: Collection[NamedPlace]) -> list[str]:
    """What each of `nodes` (sorted, at `xy`) is called. The nearest place tells namesakes apart, if it can."""
    labels = sorted(set(chains.roads).union(*chains.end_roads.values()) - {""})
    ranks = {road: place for place, road in enumerate(labels)}
    road = np.tile([ranks.get(each, -1) for each in chains.roads], 2)
    for link, (at_start, at_end) in chains.end_roads.items():
        road[link], road[link + len(chains.roads)] = ranks[at_start], ranks[at_end]
    rank = np.tile([RANK[kind] + len(RANK) * kind.endswith("_link") for kind in chains.classes], 2)
    tips = np.searchsorted(nodes, np.concatenate([chains.starts, chains.ends]))
    order = np.lexsort((road, rank, tips))
    order = order[road[order] >= 0]
    first, second = _first_of(tips[order], road[order], len(nodes)), np.full(len(nodes), -1)
    if len(order := order[road[order] != first[tips[order]]]):
        second = _first_of(tips[order], road[order], len(nodes))
    nameless = "Unnamed track" if chains.classes[0] in RAILWAYS else "Unnamed road"
    names = []
    for one, other, degree in zip(first.tolist(), second.tolist(), np.bincount(tips).tolist(), strict=True):
        main = labels[one] if one >= 0 else nameless
        names.append((f"{main} at {labels[other]}" if other >= 0 else f"{main}, end" if degree == 1 else main)[:_ROOM])
    return _with_places(names, xy, list(places))


def _first_of(sorted_keys: Any, values: Any, size: int) -> Any:
    found, (keys, places) = np.full(size, -1), np.unique(sorted_keys, return_index=True)
    found[keys] = values[places]
    return found


def _with_places(names: list[str], xy: Any, places: Sequence[NamedPlace]) -> list[str]:
    uses = Counter(names)
    if not places or not (shared := [node for node, name in enumerate(names) if uses[name] > 1]):
        return names
    tree = KDTree(_in_space([(place.x, place.y) for place in places]))
    nearest = tree.query(_in_space(xy[shared]), distance_upper_bound=_NEAR_PLACE_M)[1].tolist()
    around = defaultdict[str, set[int]](set)
    for node, place in zip(shared, nearest, strict=True):
        around[names[node]].add(place)
    for node, place in zip(shared, nearest, strict=True):
        if place < len(places) and len(around[names[node]]) > 1:
            names[node] = f"{names[node]}, {places[place].name}"[:_ROOM]
    return names


def links(chains: Chains) -> list[str]:
    """Each has its road and the id of its longest way, with a number where several links share that."""
    seen, names = Counter[int](), []
    for road, way in zip(chains.roads, chains.way_ids, strict=True):
        seen[way] += 1
        number = f"way {way}/{seen[way]}" if seen[way] > 1 else f"way {way}"
        names.append(f"{road} ({number})" if road else number)
    return names


class Numbering:
    """Gives each name once, and its namesakes a number."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken, self._last = set(taken), dict[str, int]()

    def __call__(self, name: str) -> str:
        trial = name
        while trial in self._taken:
            self._last[name] = self._last.get(name, 1) + 1
            trial = f"{name} ({self._last[name]})"
        self._taken.add(trial)
        return trial
