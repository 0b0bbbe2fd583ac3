"""Whether trips are still possible, in thousands of sampled states of a network's bridges at once."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

from networks.engine._links import Links
from networks.engine.graph import Link, Trip, matrix


class Crossings:
    """A network in which all that stays joined, whatever befalls the bridges that are `at_risk`, is one node.

    `bridges` are those of them that still lie between the ends of some trip.
    """

    def __init__(self, links: Sequence[Link], nodes: int, at_risk: NDArray[np.bool_], trips: Sequence[Trip]) -> None:
        held, is_risky = Links.of(links), at_risk.tolist()
        carried = {link: tuple(each for each in bridges if is_risky[each]) for link, bridges in held.carried.items()}
        is_sure = np.ones(len(held), bool)
        is_sure[[link for link, risky in carried.items() if risky]] = False
        part_of, (tails, heads, link_of) = held.components(nodes, is_sure), held.arcs()
        tails, heads, parts = part_of[tails], part_of[heads], int(part_of.max()) + 1
        self._ends = [(int(part_of[trip.origin]), int(part_of[trip.destination])) for trip in trips]
        apart = tails != heads
        onward, is_useful = matrix(tails[apart], heads[apart], parts), np.zeros(len(tails), bool)
        for origin, destination in {pair for pair in self._ends if pair[0] != pair[1]}:
            reached = breadth_first_order(onward, origin, return_predecessors=False)
            reaching = breadth_first_order(onward.T, destination, return_predecessors=False)
            is_useful |= apart & np.isin(tails, reached) & np.isin(heads, reaching)
        useful = zip(tails[is_useful].tolist(), heads[is_useful].tolist(), link_of[is_useful].tolist(), strict=True)
        arcs = {(tail, head, carried.get(link, ())) for tail, head, link in useful}
        self.bridges = np.array(sorted({bridge for _, _, risky in arcs for bridge in risky}), int)
        row_of = {bridge: row for row, bridge in enumerate(self.bridges.tolist())}
        self._onward: dict[int, list[tuple[int, list[int]]]] = defaultdict(list)
        for tail, head, risky in arcs:
            self._onward[tail].append((head, [row_of[bridge] for bridge in risky]))

    def cut(self, is_open: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """By trip and sample. `is_open` has a row of packed bits for each of `bridges`."""
        width = is_open.shape[1]
        everyone, stands = (1 << 8 * width) - 1, [int.from_bytes(row.tobytes()) for row in is_open]
        searched = {origin: self._reach(origin, stands, everyone) for origin in {origin for origin, _ in self._ends}}
        joined = b"".join(searched[origin][destination].to_bytes(width) for origin, destination in self._ends)
        return np.unpackbits(np.frombuffer(joined, np.uint8)).reshape(len(self._ends), -1) == 0

    def _reach(self, origin: int, stands: list[int], everyone: int) -> dict[int, int]:
        """For each destination of this origin, a bit for each sample in which it is reached."""
        reached: dict[int, int] = defaultdict(int, {origin: everyone})
        wanted = {end for start, end in self._ends if start == origin}
        waiting, queue, queued = wanted - {origin}, deque([origin]), {origin}
        while queue and waiting:
            node = queue.popleft()
            queued.remove(node)
            for head, rows in self._onward.get(node, ()):
                passing = reached[node]
                for row in rows:
                    passing &= stands[row]
                if (more := reached[head] | passing) != reached[head]:
                    reached[head] = more
                    if more == everyone:
                        waiting.discard(head)
                    if head not in queued:
                        queued.add(head)
                        queue.append(head)
        return {end: reached[end] for end in wanted}
