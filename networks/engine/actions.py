"""Candidate actions, a choice among them, and the two rules of thumb that a plan is compared with."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

PROVED = 1e-6
"""A plan within this share of the bound is called optimal."""


def ceiling(budget: float) -> float:
    """The most that may be spent, allowing for the rounding by which 0.1 + 0.2 exceeds 0.3."""
    return budget * (1 + 1e-14)


@dataclass(frozen=True)
class Actions:
    """Action i costs `cost[i]`, and leaves bridge `bridge[i]` with `pf_after[i]`.

    With events, a Pf is a row with an entry for each kind of year, here and wherever a plan is searched for.
    """

    bridge: IntArray
    cost: FloatArray
    pf_after: FloatArray

    @classmethod
    def of(cls, rows: Sequence[tuple[int, float, float]]) -> "Actions":
        table = np.array(rows, np.float64).reshape(-1, 3)
        return cls(table[:, 0].astype(np.int64), table[:, 1], table[:, 2])

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, which: IntArray) -> "Actions":
        return Actions(self.bridge[which], self.cost[which], self.pf_after[which])

    def applied(self, pf: FloatArray, chosen: Sequence[int]) -> FloatArray:
        after = pf.copy()
        after[self.bridge[list(chosen)]] = self.pf_after[list(chosen)]
        return after

    def price(self, chosen: Sequence[int]) -> float:
        return math.fsum(self.cost[list(chosen)])

    def worthwhile(self, pf: FloatArray, allowed: IntArray) -> IntArray:
        """Those of `allowed` that beat doing nothing and every cheaper action, by bridge and then by rising cost."""
        if pf.ndim > 1:
            return self._undominated(pf, allowed)
        order = allowed[np.lexsort((self.pf_after[allowed], self.cost[allowed], self.bridge[allowed]))]
        least, kept = pf.tolist(), []
        columns = (order, self.bridge[order], self.pf_after[order])
        for index, bridge, after in zip(*(column.tolist() for column in columns), strict=True):
            if after < least[bridge]:
                least[bridge] = after
                kept.append(index)
        return np.array(kept, np.int64)

    def _undominated(self, pf: FloatArray, allowed: IntArray) -> IntArray:
        """An action is beaten only by one that leaves no more in every kind of year."""
        kept: list[int] = []
        for bridge, places in sorted(self[allowed].by_bridge().items()):
            own = allowed[places]
            front = pareto(np.append(-1.0, self.cost[own]), np.vstack([pf[bridge], self.pf_after[own]]))
            kept += own[front[1:] - 1].tolist()
        return np.array(kept, np.int64)

    def by_bridge(self) -> dict[int, list[int]]:
        groups = defaultdict(list)
        for index, bridge in enumerate(self.bridge.tolist()):
            groups[bridge].append(index)
        return groups


class Choice(NamedTuple):
    """No affordable set of actions has an objective under `bound`."""

    chosen: list[int]
    bound: float


def pareto(costs: FloatArray, pf: FloatArray) -> IntArray:
    """The rows of `pf` that no cheaper row matches in every column, cheapest first."""
    waiting, kept = np.lexsort((*pf.T, costs)), []
    while len(waiting):
        kept.append(waiting[0])
        waiting = waiting[(pf[waiting] < pf[waiting[0]]).any(axis=1)]
    return np.array(kept, np.int64)


def in_turn(actions: Actions, bridges: Iterable[int], budget: float) -> list[int]:
    """Give each bridge in turn the most effective action that what is left will pay for. Takes `worthwhile` ones."""
    groups, cost = actions.by_bridge(), actions.cost.tolist()
    chosen, left = [], ceiling(budget)
    for bridge in bridges:
        if affordable := [index for index in groups.pop(bridge, ()) if cost[index] <= left]:
            chosen.append(affordable[-1])
            left -= cost[affordable[-1]]
    return chosen


def worst_first(pf: FloatArray, bridges: Iterable[int]) -> list[int]:
    among = np.fromiter(bridges, np.int64)
    return among[np.argsort(-pf[among], kind="stable")].tolist()
