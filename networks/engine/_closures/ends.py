"""A closure by its plain definition: between the ends of the bridge's own links."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from networks.engine._closures.parts import Parts
from networks.engine._closures.streets import Streets


class Detour(NamedTuple):
    """`added` is None with no way round. `nodes_cut_off` is by how many the largest strongly connected part shrinks."""

    added: float | None
    nodes_cut_off: int


class BetweenEnds:
    def __init__(self, streets: Streets) -> None:
        self._streets, self._parts = streets, Parts(streets)
        self._largest_first = np.argsort(-self._parts.sizes).tolist()

    def close(self, links: Collection[int]) -> Detour:
        """All of `links` close together, and the worst of their directions counts."""
        closed = frozenset(links)
        if (added := self._added(closed)) is not None:
            return Detour(added, 0)
        sizes, largest_left = self._parts.sizes, 0
        for part in self._largest_first:
            if sizes[part] <= largest_left:
                break
            largest_left = max(largest_left, int(sizes[part]) - len(self._parts.lost(part, closed)))
        return Detour(None, int(sizes[self._largest_first[0]]) - largest_left)

    def _added(self, closed: frozenset[int]) -> float | None:
        if any(map(self._parts.is_sole, closed)):
            return None
        worst = 0.0
        for link in closed:
            for tail, head in self._streets.directions(link):
                if (way := self._streets.way(tail, head, closed)) is None:
                    return None
                worst = max(worst, way.length - float(self._streets.length[link]))
        return worst
