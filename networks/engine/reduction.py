"""Shrinking a network without changing the probability that its source is cut from its sink."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from scipy.sparse.csgraph import connected_components

from networks.engine import _clock
from networks.engine._links import Links
from networks.engine.events import Events
from networks.engine.graph import Link, matrix

SOURCE, SINK = 0, 1
Way = frozenset[int]
"""The events of which any one closes an arc."""
Arcs = dict[tuple[int, int], set[Way]]
"""The parallel ways from one node to another. A two-way link gives the same way in both directions."""

_SURE: Way = frozenset()
_MAX_PASSES = 60
_MANY_LINKS = 2000


def arcs_between(links: Sequence[Link], origin: int, destination: int) -> Arcs:
    _clock.check()
    if len(links) > _MANY_LINKS:
        links, origin, destination = _between_districts(Links.of(links), origin, destination)
        if origin == destination:
            return {(SOURCE, SINK): {_SURE}}
    names = {origin: SOURCE, destination: SINK}
    arcs: Arcs = defaultdict(set)
    for link in links:
        start, end = (names.get(node, node + 2) for node in link[:2])
        arcs[start, end].add(frozenset(link.bridges))
        if not link.one_way:
            arcs[end, start].add(frozenset(link.bridges))
    return renamed(arcs, lambda node: node)


def _between_districts(links: Links, origin: int, destination: int) -> tuple[Links, int, int]:
    """The first and greatest step of `_contracted`, on arrays. It leaves little but the links that carry bridges."""
    district = links.districts(links.node_count(origin, destination))
    return links.between(district), int(district[origin]), int(district[destination])


def reduced(arcs: Arcs, events: Events) -> Arcs:
    """Empty where there is no route, and one way with no event where some route has no bridge."""
    for _ in range(_MAX_PASSES):
        _clock.check()
        before = _size(arcs)
        arcs = _contracted(arcs)
        if _SURE in arcs.get((SOURCE, SINK), ()):
            return {(SOURCE, SINK): {_SURE}}
        for step in (_on_some_route, _in_series, lambda arcs: _folded(arcs, events)):
            _clock.check()
            arcs = step(arcs)
        if _size(arcs) == before:
            return arcs
    return _on_some_route(arcs)


def renamed(arcs: Arcs, name: Callable[[int], int]) -> Arcs:
    """Nodes that get the same name become one. Loops go, as do arcs into the source or out of the sink."""
    result: Arcs = {}
    for (tail, head), ways in arcs.items():
        tail, head = name(tail), name(head)
        if tail != head and head != SOURCE and tail != SINK:
            result.setdefault((tail, head), set()).update(ways)
    return result


def hops_from(start: int, pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Each node that can be reached, with the fewest arcs that it takes."""
    onward = defaultdict(list)
    for tail, head in pairs:
        onward[tail].append(head)
    hops, queue = {start: 0}, [start]
    for node in queue:
        for head in onward[node]:
            if head not in hops:
                hops[head] = hops[node] + 1
                queue.append(head)
    return hops


def merged(arcs: Arcs, pairs: Sequence[tuple[int, int]], connection: str = "weak") -> Arcs:
    """Make one node, named by its lowest member, of each component that `pairs` form."""
    if not pairs:
        return arcs
    tails, heads = zip(*pairs, strict=True)
    labels = connected_components(matrix(tails, heads, max(tails + heads) + 1), connection=connection)[1]
    lowest: dict[int, int] = {}
    names = {node: lowest.setdefault(labels[node], node) for node in sorted({*tails, *heads})}
    return renamed(arcs, lambda node: names.get(node, node))


def neighbours_of(pairs: Iterable[tuple[int, int]]) -> dict[int, set[int]]:
    neighbours = defaultdict(set)
    for tail, head in pairs:
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    return neighbours


def events_of(arcs: Arcs) -> set[int]:
    return {event for ways in arcs.values() for way in ways for event in way}


def _size(arcs: Arcs) -> tuple[int, int]:
    return len(arcs), sum(len(way) + 1 for ways in arcs.values() for way in ways)


def _sure(arcs: Arcs) -> list[tuple[int, int]]:
    return [pair for pair, ways in arcs.items() if _SURE in ways]


def _contracted(arcs: Arcs) -> Arcs:
    """Join the nodes between which no failure can come."""
    if not (sure := _sure(arcs)):
        return arcs
    ahead, behind = hops_from(SOURCE, sure), hops_from(SINK, [(head, tail) for tail, head in sure])
    if SINK in ahead:
        return {(SOURCE, SINK): {_SURE}}
    arcs = renamed(arcs, lambda node: SOURCE if node in ahead else SINK if node in behind else node)
    arcs = merged(arcs, _sure(arcs), "strong")
    # A node whose only way in, or only way out, cannot fail shares the fate of the node at that arc's other end.
    for end in (0, 1):
        degree = Counter(pair[end] for pair in arcs)
        arcs = merged(arcs, [pair for pair in _sure(arcs) if degree[pair[end]] == 1 and pair[end] > SINK])
    return arcs


def _on_some_route(arcs: Arcs) -> Arcs:
    kept = hops_from(SOURCE, arcs).keys() & hops_from(SINK, [(head, tail) for tail, head in arcs]).keys()
    if kept:
        kept = _main_block([pair for pair in arcs if pair[0] in kept and pair[1] in kept])
    return {pair: ways for pair, ways in arcs.items() if pair[0] in kept and pair[1] in kept}


def _main_block(pairs: list[tuple[int, int]]) -> set[int]:
    """The nodes left when every district that hangs on a single node is cut off (Hopcroft and Tarjan's search)."""
    neighbours = neighbours_of(pairs)
    number, low, kept = {SOURCE: 0, SINK: 1}, {SINK: 0}, [SOURCE, SINK]
    stack = [(SINK, iter(neighbours[SINK]), 1)]
    while stack:
        node, others, place = stack[-1]
        for other in others:
            if other not in number:
                number[other] = low[other] = len(number)
                stack.append((other, iter(neighbours[other]), len(kept)))
                kept.append(other)
                break
            low[node] = min(low[node], number[other])
        else:
            stack.pop()
            if stack:
                parent = stack[-1][0]
                if low[node] >= number[parent]:
                    del kept[place:]
                low[parent] = min(low[parent], low[node])
    return set(kept)


def _in_series(arcs: Arcs) -> Arcs:
    """Bypass each node that has two neighbours at most."""
    neighbours = neighbours_of(arcs)
    waiting = list(neighbours)
    while waiting:
        node = waiting.pop()
        ends = list(neighbours[node])
        pairs = [pair for end in ends[:2] for pair in ((end, node), (node, end))]
        if node <= SINK or len(ends) > 2 or any(len(arcs.get(pair, ())) > 1 for pair in pairs):
            continue
        for tail, head in (ends, ends[::-1]) if len(ends) == 2 else ():
            if (tail, node) in arcs and (node, head) in arcs:
                arcs.setdefault((tail, head), set()).add(_SURE.union(*arcs[tail, node], *arcs[node, head]))
                neighbours[tail].add(head)
                neighbours[head].add(tail)
        for pair in pairs:
            arcs.pop(pair, None)
        for end in ends:
            neighbours[end].discard(node)
        neighbours[node].clear()
        waiting += ends
    return arcs


def _folded(arcs: Arcs, events: Events) -> Arcs:
    """Replace events by gates wherever that leaves the gates independent.

    A search from the source tries the road between two nodes in one direction only. So an event that is found
    nowhere but between them may be folded into a different gate for each direction.
    """
    places = defaultdict(list)
    for pair, ways in arcs.items():
        for way in ways:
            _clock.check()
            if not any(other < way for other in ways):
                for event in way:
                    places[event].append((pair, way))
    alike = defaultdict(list)
    for event, found in places.items():
        alike[tuple(found)].append(event)
    own: dict[tuple[tuple[int, int], Way], list[int]] = defaultdict(list)
    shared: dict[tuple[tuple[int, int], Way], list[int]] = defaultdict(list)
    for where, group in alike.items():
        is_own = len(where) == 1 or (len(where) == 2 and where[0][0] == where[1][0][::-1])
        gate = events.any_of(group)
        for place in where:
            (own if is_own else shared)[place].append(gate)
    parallel = defaultdict(list)
    for place in own | shared:
        _clock.check()
        parallel[place[0], frozenset(shared.get(place, ()))].append(own.get(place))
    result: Arcs = {pair: {_SURE} for pair in _sure(arcs)}
    for (pair, common), parts in parallel.items():
        gates = [events.any_of(part) for part in parts if part]
        result.setdefault(pair, set()).add(common | {events.all_of(gates)} if len(gates) == len(parts) else common)
    return result
