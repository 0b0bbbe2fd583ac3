"""A binary decision diagram for "the source is cut from the sink", and what can be read from it."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count as counter
from typing import NamedTuple

import numpy as np

from networks.engine.events import Cut, Events, likeliest, together
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

CONNECTED, CUT, UNKNOWN = 0, 1, 2
ENDS = 3
"""The first nodes are the ends. A branch that was too unlikely to follow ends in UNKNOWN."""
_CELLS = 8_000_000
_MAX_PATHS = 400
_BROAD = 1000  # nodes on a level


class Level(NamedTuple):
    """The nodes from `first` on that ask about one event, with where each leads if it stands or fails."""

    event: int
    first: int
    stands: IntArray
    fails: IntArray

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.stands))


@dataclass(frozen=True, eq=False)
class Diagram:
    """`levels` run from the ends up. Probabilities have a row for each bridge, and a column for each case.

    Every result is a sum of products of positive numbers, so it keeps its relative accuracy however small it is.
    """

    events: Events
    levels: list[Level]
    root: int

    @property
    def size(self) -> int:
        return self.levels[-1].nodes.stop if self.levels else ENDS

    @cached_property
    def is_whole(self) -> bool:
        return self.root != UNKNOWN and not any(UNKNOWN in ends for level in self.levels for ends in level[2:])

    @cached_property
    def _wanted(self) -> list[int]:
        return self.events.beneath(level.event for level in self.levels)

    def series(self) -> dict[int, tuple[int, ...]]:
        """Bridges with the same entry matter only through whether any of them fails."""
        return self.events.series([level.event for level in self.levels])

    def probability(self, pf: FloatArray, unknown: float = 0.0) -> FloatArray:
        """The probability of a cut, with what was not followed as `unknown`: 0 for a lower bound, 1 for an upper."""
        parts = [
            self._values(*self.events.chances(self._wanted, part, 1 - part), unknown)[self.root].copy()
            for part in self._in_parts(pf)
        ]
        return np.minimum(np.concatenate(parts), 1.0)

    def slopes(self, fail: FloatArray, stand: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The lower bound for one case, and its derivatives by each bridge's chance of failing and of standing."""
        value, by_fail, by_stand = self._slopes(fail, stand)
        return float(value), by_fail, by_stand

    def slopes_by_case(self, fail: FloatArray, stand: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """`slopes` for several cases."""
        if self.size > _BROAD * len(self.levels) + ENDS:
            # NumPy scatters single numbers far faster than rows, which outweighs the loop on broad levels.
            each = [self._slopes(*case) for case in zip(fail.T, stand.T, strict=True)]
            values, by_fail, by_stand = (np.stack(found, axis=-1) for found in zip(*each, strict=True))
        else:
            each = [self._slopes(*part) for part in zip(self._in_parts(fail), self._in_parts(stand), strict=True)]
            values, by_fail, by_stand = (np.concatenate(found, axis=-1) for found in zip(*each, strict=True))
        return values, by_fail, by_stand

    def _slopes(self, fail: FloatArray, stand: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        chances = self.events.chances(self._wanted, fail, stand)
        values = self._values(*chances, 0.0)
        reach, by_fail, by_stand = np.zeros_like(values), np.zeros_like(chances[0]), np.zeros_like(chances[0])
        reach[self.root] = 1.0
        for level in reversed(self.levels):
            here = reach[level.nodes]
            by_fail[level.event] = (here * values[level.fails]).sum(axis=0)
            by_stand[level.event] = (here * values[level.stands]).sum(axis=0)
            np.add.at(reach, level.fails, here * chances[0][level.event])
            np.add.at(reach, level.stands, here * chances[1][level.event])
        self.events.pass_down(self._wanted, chances, (by_fail, by_stand))
        return values[self.root].copy(), by_fail[: len(fail)], by_stand[: len(fail)]

    def cuts(self, pf: FloatArray, count: int) -> list[Cut]:
        """The likeliest minimal sets of bridges whose failure cuts the network, for one case."""
        ways = self.events.likeliest_ways(self._wanted, pf, count)
        found: list[Cut] = []
        for chance, failed in self._paths({event: cuts[0][0] for event, cuts in ways.items()}):
            if len(found) == count and chance < found[-1][0]:
                break
            sets: list[Cut] = [(1.0, frozenset())]
            for event in failed:
                sets = together(sets, ways[event], count)
            pool = {bridges: value for value, bridges in found + sets if bridges}
            minimal = [(value, bridges) for bridges, value in pool.items() if not any(b < bridges for b in pool)]
            found = likeliest(minimal, count)
        return found

    def _paths(self, chance: dict[int, float]) -> Iterator[tuple[float, tuple[int, ...]]]:
        """The failed events on each path to CUT, by the falling product of their chances."""
        best, asks = np.zeros(self.size), np.zeros(self.size, np.int64)
        best[CUT] = 1.0
        for index, level in enumerate(self.levels):
            best[level.nodes] = np.maximum(best[level.stands], chance[level.event] * best[level.fails])
            asks[level.nodes] = index
        turn = counter()
        heap: list[tuple[float, int, float, int, tuple[int, ...]]] = [
            (-best[self.root], next(turn), 1.0, self.root, ())
        ]
        for _ in range(_MAX_PATHS):
            if not heap or heap[0][0] == 0:
                return
            _, _, product, node, failed = heapq.heappop(heap)
            while node >= ENDS:
                event, first, stands, fails = self.levels[asks[node]]
                taken = (product, int(stands[node - first]), failed)
                other = (product * chance[event], int(fails[node - first]), (*failed, event))
                if other[0] * best[other[1]] > taken[0] * best[taken[1]]:
                    taken, other = other, taken
                heapq.heappush(heap, (-other[0] * best[other[1]], next(turn), *other))
                product, node, failed = taken
            yield product, failed

    def _values(self, fail: FloatArray, stand: FloatArray, unknown: float) -> FloatArray:
        values = np.empty((self.size, *fail.shape[1:]))
        values[CONNECTED], values[CUT], values[UNKNOWN] = 0.0, 1.0, unknown
        for level in self.levels:
            values[level.nodes] = stand[level.event] * values[level.stands] + fail[level.event] * values[level.fails]
        return values

    def _in_parts(self, pf: FloatArray) -> list[FloatArray]:
        step = max(_CELLS // (self.size + len(self.events)), 1)
        return [pf[:, start : start + step] for start in range(0, pf.shape[1], step)]
