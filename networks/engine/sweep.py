"""An order in which to take a network's arcs, so that few nodes are half done at any time."""

import math
import random
import time
from collections import defaultdict
from dataclasses import dataclass

from networks.engine import _clock
from networks.engine.reduction import SINK, SOURCE, Arcs, Way, hops_from, neighbours_of

_MAX_TRIES = 120
_LEAST_EFFORT = 1500
_GROWTH = 3.0  # about how many times more states each further open node brings


@dataclass(frozen=True)
class Sweep:
    """`width` is the most nodes that are open at once, and `work` a rough count of the states that it will meet."""

    arcs: list[tuple[int, int, Way]]
    width: int
    work: float


def plan_sweep(arcs: Arcs, effort: int = 20_000, deadline: float = math.inf) -> Sweep:
    """The best of several greedy orders. More are tried while that is cheap beside the sweep, up to `effort` nodes."""
    neighbours = neighbours_of(arcs)
    nodes, chance = sorted(neighbours), random.Random(0)
    best = None
    for attempt in range(min(_MAX_TRIES, 2 + effort // len(nodes))):
        start = (SOURCE, SINK)[attempt % 2] if attempt < 4 else chance.choice(nodes)
        order, widths = _grow(neighbours, start, chance, by_distance=attempt % 4 < 2)
        work = sum(_GROWTH ** min(width, 200) for width in widths)
        if best is None or work < best[0]:
            best = work, max(widths), order
        is_late = attempt * len(nodes) > _LEAST_EFFORT and time.monotonic() > deadline
        if is_late or (attempt and best[0] < 15 * attempt * len(nodes)):
            break
    assert best is not None
    work, width, order = best
    place = {node: index for index, node in enumerate(order)}
    listed = [(tail, head, way) for (tail, head), ways in arcs.items() for way in ways]
    listed.sort(key=lambda arc: (max(place[arc[0]], place[arc[1]]), min(place[arc[0]], place[arc[1]]), sorted(arc[2])))
    return Sweep(listed, width, work)


def _grow(
    neighbours: dict[int, set[int]], start: int, chance: random.Random, by_distance: bool
) -> tuple[list[int], list[int]]:
    """Take next, each time, the node that leaves the fewest open. Gives the nodes, and how many were open at each."""
    pairs = ((node, other) for node, others in neighbours.items() for other in others)
    hops = hops_from(start, pairs) if by_distance else {}
    untaken = {node: set(others) for node, others in neighbours.items()}
    closes: dict[int, int] = defaultdict(int)
    order, widths, taken, open_count = list[int](), list[int](), set[int](), 0
    candidates = {start: 0.0}

    def cost(node: int) -> tuple[int, float]:
        joined = len(neighbours[node]) - len(untaken[node])
        return bool(untaken[node]) - closes[node], candidates[node] - (0 if by_distance else joined)

    while len(order) < len(neighbours):
        _clock.check()
        candidates = candidates or {min(neighbours.keys() - taken): 0.0}
        node = min(candidates, key=cost)
        del candidates[node]
        order.append(node)
        taken.add(node)
        widths.append(open_count + 1)
        open_count += bool(untaken[node]) - closes[node]
        for other in neighbours[node]:
            untaken[other].discard(node)
            if other not in taken:
                candidates.setdefault(other, hops.get(other, -len(order) * 1e-9) + 0.9 * chance.random())
        for other in (node, *neighbours[node]):
            if other in taken and len(untaken[other]) == 1:
                closes[next(iter(untaken[other]))] += 1
    return order, widths
