"""Events built from bridges' failures by "any of" and "all of", as series and parallel links give rise to."""

import heapq
from collections.abc import Iterable
from functools import reduce

import numpy as np

from reliability.engine.probability import FloatArray

Cut = tuple[float, frozenset[int]]
"""A set of bridges, after the probability that all of them fail."""


class Events:
    """Event i is the failure of bridge i. Later events are gates, each of two earlier and independent events.

    The chances of failing and of standing are carried side by side, so neither is ever formed as 1 less the other.
    """

    def __init__(self, bridge_count: int) -> None:
        self.bridge_count = bridge_count
        self._gates: list[tuple[bool, int, int]] = []
        self._known: dict[tuple[bool, int, int], int] = {}

    def __len__(self) -> int:
        return self.bridge_count + len(self._gates)

    def any_of(self, events: Iterable[int]) -> int:
        return reduce(lambda a, b: self._gate(True, a, b), sorted(events))

    def all_of(self, events: Iterable[int]) -> int:
        return reduce(lambda a, b: self._gate(False, a, b), sorted(events))

    def beneath(self, events: Iterable[int]) -> list[int]:
        """These events and all that they are made of, parts first."""
        found, waiting = set[int](), list(events)
        while waiting:
            if (event := waiting.pop()) not in found:
                found.add(event)
                waiting += self._gates[event - self.bridge_count][1:] if event >= self.bridge_count else ()
        return sorted(found)

    def series(self, tops: list[int]) -> dict[int, tuple[int, ...]]:
        """For each bridge beneath `tops`, the greatest events that its failure alone brings about."""
        in_parallel = (part for _, (is_any, *parts) in self._among(self.beneath(tops)) if not is_any for part in parts)
        found: dict[int, tuple[int, ...]] = {}
        for top in sorted({*tops, *in_parallel}):
            waiting = [top]
            while waiting:
                if (event := waiting.pop()) < self.bridge_count:
                    found[event] = (*found.get(event, ()), top)
                elif (gate := self._gates[event - self.bridge_count])[0]:
                    waiting += gate[1:]
        return found

    def chances(self, wanted: list[int], fail: FloatArray, stand: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From a row for each bridge, a row for each event. Only the gates in `wanted`, from `beneath`, are filled."""
        room = np.zeros((len(self._gates), *fail.shape[1:]))
        fail, stand = np.concatenate([fail, room]), np.concatenate([stand, room])
        for event, (is_any, a, b) in self._among(wanted):
            either, both = (fail, stand) if is_any else (stand, fail)
            either[event] = either[a] + both[a] * either[b]
            both[event] = both[a] * both[b]
        return fail, stand

    def pass_down(
        self, wanted: list[int], chances: tuple[FloatArray, FloatArray], slopes: tuple[FloatArray, FloatArray]
    ) -> None:
        """The chain rule for `chances`: add each gate's derivatives in `slopes` to those of its parts."""
        for event, (is_any, a, b) in reversed(self._among(wanted)):
            (either, both), (by_either, by_both) = (pair if is_any else pair[::-1] for pair in (chances, slopes))
            by_either[a] += by_either[event]
            by_either[b] += by_either[event] * both[a]
            by_both[a] += by_either[event] * either[b] + by_both[event] * both[b]
            by_both[b] += by_both[event] * both[a]

    def likeliest_ways(self, wanted: list[int], pf: FloatArray, count: int) -> dict[int, list[Cut]]:
        """For each event, the likeliest smallest sets of bridges whose failure brings it about."""
        ways = {event: [(float(pf[event]), frozenset([event]))] for event in wanted if event < self.bridge_count}
        for event, (is_any, a, b) in self._among(wanted):
            ways[event] = likeliest(ways[a] + ways[b], count) if is_any else together(ways[a], ways[b], count)
        return ways

    def _among(self, wanted: list[int]) -> list[tuple[int, tuple[bool, int, int]]]:
        return [(event, self._gates[event - self.bridge_count]) for event in wanted if event >= self.bridge_count]

    def _gate(self, is_any: bool, a: int, b: int) -> int:
        gate = (is_any, a, b)
        if gate not in self._known:
            self._known[gate] = len(self)
            self._gates.append(gate)
        return self._known[gate]


def likeliest(cuts: Iterable[Cut], count: int) -> list[Cut]:
    return heapq.nlargest(count, cuts, key=lambda cut: (cut[0], -len(cut[1])))


def together(first: list[Cut], second: list[Cut], count: int) -> list[Cut]:
    """Both lists are likeliest first, so the nth of one need meet only the first count/n of the other."""
    pairs = ((p * q, a | b) for rank, (p, a) in enumerate(first, 1) for q, b in second[: count // rank])
    return likeliest(pairs, count)
