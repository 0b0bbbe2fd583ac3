"""Bridges that fail as one, treated as one.

Along a link, the Pf is nearly the sum of its bridges', which tangents to a logarithm bound poorly. So such bridges
become a single one, whose actions are the combinations of theirs that no cheaper combination matches.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from networks.engine import _clock
from networks.engine.actions import Actions, pareto
from networks.engine.diagram import Diagram
from networks.engine.knapsack import undominated
from reliability.engine.probability import FloatArray

_MAX_COMBINATIONS = 600
_MAX_WITH_EVENTS = 150  # as fewer are beaten in every kind of year
_Bundle = tuple[FloatArray, FloatArray, list[tuple[int, ...]]]
"""The cost, the joint Pf and the actions of each combination, cheapest first."""


class Bundles:
    """A problem with the same optimum. A bundle's first bridge carries its Pf, and its others never fail."""

    def __init__(self, pf: FloatArray, diagrams: Sequence[Diagram], actions: Actions, limit: float) -> None:
        self.pf, self._own = pf.copy(), actions
        self._parts: list[tuple[int, ...]] = []
        self._leader: dict[int, int] = {}
        options, series = actions.by_bridge(), [diagram.series() for diagram in diagrams]
        alike = defaultdict(list)
        for bridge in options:
            if any(key := tuple(each.get(bridge, ()) for each in series)) or pf.ndim == 1:
                alike[key].append(bridge)
        bundles: dict[int, _Bundle] = {}
        most, nothing = _MAX_WITH_EVENTS if pf.ndim > 1 else _MAX_COMBINATIONS, np.zeros((1, *pf.shape[1:]))
        for bridges in alike.values():
            leader = None
            for bridge in bridges:
                _clock.check()
                if leader is None or len(bundles[leader][2]) > most:
                    leader, bundles[bridge] = bridge, (np.zeros(1), nothing, [()])
                bundles[leader] = _extended(bundles[leader], pf[bridge], actions, options[bridge], limit)
                self._leader[bridge], self.pf[bridge] = leader, 0.0
        rows = []
        for leader, (costs, joint, parts) in bundles.items():
            # The cheapest combination is free, and is taken from the start.
            self.pf[leader] = joint[0]
            rows += [(leader, cost, after) for cost, after in zip(costs[1:], joint[1:], strict=True)]
            self._parts += parts[1:]
        self._free = {leader: bundle[2][0] for leader, bundle in bundles.items()}
        self.actions = Actions(
            np.array([leader for leader, _, _ in rows], np.int64),
            np.array([cost for _, cost, _ in rows], np.float64),
            np.array([after for _, _, after in rows], np.float64).reshape(len(rows), *pf.shape[1:]),
        )

    def packed(self, plan: Sequence[int]) -> list[int]:
        """A plan of bundles' actions that costs no more than `plan`, and without events does no less."""
        spent: dict[int, float] = defaultdict(float)
        for index in plan:
            spent[self._leader.get(self._own.bridge[index], -1)] += self._own.cost[index]
        fits = [[i for i in group if self.actions.cost[i] <= spent[b]] for b, group in self.actions.by_bridge().items()]
        return [min(group, key=lambda index: self.actions.pf_after[index].sum()) for group in fits if group]

    def unpacked(self, plan: Sequence[int]) -> list[int]:
        taken = self._free | {int(self.actions.bridge[index]): self._parts[index] for index in plan}
        return sorted(index for parts in taken.values() for index in parts)


def _extended(bundle: _Bundle, pf: FloatArray, actions: Actions, options: list[int], limit: float) -> _Bundle:
    costs, joint, parts = bundle
    more, own = np.append(0.0, actions.cost[options]), np.concatenate([[pf], actions.pf_after[options]])
    costs = (costs[:, None] + more).ravel()
    joint = (joint[:, None] + (1 - joint[:, None]) * own).reshape(len(costs), *own.shape[1:])
    kept = np.flatnonzero(costs <= limit)
    kept = kept[pareto(costs[kept], joint[kept]) if joint.ndim > 1 else undominated(-costs[kept], joint[kept])]
    added = [(), *((index,) for index in options)]
    return costs[kept], joint[kept], [parts[at // len(added)] + added[at % len(added)] for at in kept]
