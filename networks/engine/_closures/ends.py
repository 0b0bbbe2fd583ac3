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
        self._largest = int(self._parts.sizes.argmax())
        self._lead = int(np.diff(np.sort(np.append(self._parts.sizes, 0))[-2:])[0])

    def close(self, links: Collection[int]) -> Detour:
        """All of `links` close together, and the worst of their directions counts."""
        closed = frozenset(links)
        if (added := self._added(closed)) is not None:
            return Detour(added, 0)
        # Once it has lost its lead over the second largest part, that one is the largest.
        return Detour(None, min(len(self._parts.lost(self._largest, closed)), self._lead))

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
