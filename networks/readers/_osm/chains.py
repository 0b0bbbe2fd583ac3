"""From ways to links: ways are cut where they meet, and joined again wherever nothing else meets them."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from networks.engine.geometry import _steps_m
from networks.readers._osm.extract import Extract
from networks.readers._osm.tags import Road

_OTHER_NAMES = 400


class Ways(NamedTuple):
    """One entry for each point of each way, in the direction of travel. `node` indexes `ids` and `xy`.

    `is_first` marks where a stretch begins: at the start of a way, and after nodes that the extract lacks.
    """

    way: Any
    node: Any
    is_first: Any
    ids: Any
    xy: Any
    clipped: int


@dataclass
class Chains:
    """Link i runs through the nodes `path[offsets[i]:offsets[i + 1]]`, which index `Ways.ids`."""

    path: Any = None
    offsets: Any = None
    length_m: list[float] = field(default_factory=list)
    way_ids: list[int] = field(default_factory=list)
    one_way: list[bool] = field(default_factory=list)
    roads: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    other_names: list[str] = field(default_factory=list)
    decks: dict[int, list[list[float]]] = field(default_factory=dict)
    end_roads: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The names at the start and the end of a link whose name changes on the way."""

    @property
    def starts(self) -> Any:
        return self.path[self.offsets[:-1]]

    @property
    def ends(self) -> Any:
        return self.path[self.offsets[1:] - 1]


def locate(extract: Extract) -> Ways:
    """A way that several files hold is taken from the one that has most of its nodes, or else from the last."""
    given, sizes = np.array(extract.node_ids, np.int64), np.array(extract.sizes, np.int64)
    ids, last = np.unique(given[::-1], return_index=True)
    xy = np.column_stack([np.frombuffer(axis)[::-1][last] for axis in (extract.xs, extract.ys)])
    way, way_ids = np.repeat(np.arange(len(sizes)), sizes), np.array(extract.way_ids, np.int64)
    order, firsts = np.arange(len(way)), np.cumsum(sizes) - sizes
    is_against = np.array([road.direction < 0 for road in extract.roads], bool)[way]
    order[is_against] = (2 * firsts + sizes - 1)[way[is_against]] - order[is_against]
    refs = np.array(extract.refs, np.int64)[order]
    node = np.searchsorted(ids, refs).clip(0, max(len(ids) - 1, 0))
    is_held = ids[node] == refs if len(ids) else np.zeros(len(refs), bool)
    held = np.bincount(way[is_held], minlength=len(sizes))
    ranked = np.lexsort((held, way_ids))
    is_used = np.zeros(len(sizes), bool)
    is_used[ranked[np.diff(way_ids[ranked], append=np.iinfo(np.int64).max) != 0]] = True
    is_first = (np.diff(way, prepend=-1) != 0) | ~np.roll(is_held, 1)
    kept = is_held & is_used[way] & (is_first | (refs != np.roll(refs, 1)))
    way, node, is_first = way[kept], node[kept], is_first[kept]
    kept = ~(is_first & np.roll(is_first, -1))  # a stretch of one point
    return Ways(way[kept], node[kept], is_first[kept], ids, xy, int((is_used & (held < sizes)).sum()))


def join(extract: Extract, ways: Ways, pinned: Collection[int] = ()) -> Chains:
    """A link ends at a junction, at a `pinned` node, and where the directions of travel do not carry on."""
    is_last = np.roll(ways.is_first, -1)
    is_stop = np.bincount(ways.node, minlength=len(ways.ids)) > 1
    is_stop[list(pinned)] = True
    stops = np.flatnonzero(is_stop[ways.node] | ways.is_first | is_last)
    low, high = stops[~is_last[stops]], stops[~ways.is_first[stops]]
    along = np.concatenate([[0], np.cumsum(np.where(is_last[:-1], 0, _steps_m(ways.xy[ways.node])))])
    lengths, way = (along[high] - along[low]).tolist(), ways.way[low].tolist()
    one_way = np.array([road.direction != 0 for road in extract.roads], bool)[ways.way[low]]
    onward = _onward(np.column_stack([ways.node[low], ways.node[high]]).ravel(), one_way, pinned)
    chains, entered, counts = Chains(), list[int](), list[int]()
    for chain in _chains(onward.tolist()):
        entered += chain
        counts.append(len(chain))
        parts = [(lengths[end >> 1], way[end >> 1]) for end in chain]
        _describe(chains, [(length, extract.roads[each]) for length, each in parts])
        chains.way_ids.append(extract.way_ids[max(parts)[1]])
    ends, opens = np.array(entered, np.int64), np.zeros(len(entered), bool)
    opens[np.cumsum(counts) - counts] = True
    piece, step = ends >> 1, 1 - 2 * (ends & 1)
    sizes = (high - low)[piece] + opens
    origins, firsts = np.where(step > 0, low[piece], high[piece]) + step * ~opens, np.cumsum(sizes) - sizes
    places = np.repeat(origins, sizes) + np.repeat(step, sizes) * (np.arange(sizes.sum()) - np.repeat(firsts, sizes))
    chains.path, chains.offsets = ways.node[places], np.append(firsts[opens], sizes.sum())
    return chains


def _onward(tips: Any, one_way: Any, pinned: Collection[int]) -> Any:
    """Piece p has the ends 2p and 2p + 1, at the nodes `tips`. For each end, the end that carries it on, or -1."""
    is_through = np.bincount(tips) == 2
    is_through[[node for node in pinned if node < len(is_through)]] = False
    ends = np.flatnonzero(is_through[tips])
    first, second = ends[np.argsort(tips[ends], kind="stable")].reshape(-1, 2).T
    fits = (one_way[first >> 1] == one_way[second >> 1]) & (~one_way[first >> 1] | ((first ^ second) & 1 == 1))
    onward = np.full(len(tips), -1)
    onward[first[fits]], onward[second[fits]] = second[fits], first[fits]
    return onward


def _chains(onward: list[int]) -> Iterator[list[int]]:
    """The end by which each piece of a chain is entered."""
    is_done = bytearray(len(onward) // 2)
    for piece in range(len(is_done)):
        if is_done[piece]:
            continue
        end = 2 * piece
        while onward[end] >= 0 and onward[end] >> 1 != piece:  # back to its beginning, or once round a ring
            end = onward[end] ^ 1
        chain = []
        while end >= 0 and not is_done[end >> 1]:
            is_done[end >> 1] = True
            chain.append(end)
            end = onward[end ^ 1]
        yield chain


def _describe(chains: Chains, parts: list[tuple[float, Road]]) -> None:
    """A link takes the name and the class of most of its length."""
    main, total, decks = parts[0][1], 0.0, list[list[float]]()
    others: Collection[str] = main.other_names
    if len(parts) > 1:
        shares = defaultdict[str, float](float)
        for length, road in parts:
            shares[road.name] += length
        name = max(shares, key=lambda each: (bool(each), shares[each]))
        main = max((part for part in parts if part[1].name == name), key=lambda part: part[0])[1]
        others = dict.fromkeys(n for _, road in parts for n in (road.name, *road.other_names) if n and n != name)
        if len(shares) > 1:
            chains.end_roads[len(chains.roads)] = parts[0][1].name or name, parts[-1][1].name or name
    for length, road in parts:
        if road.is_bridge and decks and decks[-1][1] == round(total, 1):
            decks[-1][1] = round(total + length, 1)
        elif road.is_bridge:
            decks.append([round(total, 1), round(total + length, 1)])
        total += length
    if decks:
        chains.decks[len(chains.roads)] = decks
    chains.length_m.append(total)
    chains.one_way.append(main.direction != 0)
    chains.roads.append(main.name)
    chains.classes.append(main.road_class)
    chains.other_names.append(listed(others))


def listed(names: Collection[str]) -> str:
    """As `Link.other_names` holds them."""
    text = ";".join(names)
    return text if len(text) <= _OTHER_NAMES else text[: _OTHER_NAMES + 1].rpartition(";")[0]
