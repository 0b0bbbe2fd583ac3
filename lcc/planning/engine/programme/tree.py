"""Branch and cut, for the bound on a large problem. It divides the choices by when the largest works are done."""

import heapq
import time
from itertools import count

import numpy as np

from lcc.planning.engine.programme.problem import Problem
from lcc.planning.engine.programme.relaxation import Node, Relaxation
from lcc.planning.engine.strategy.costs import BoolArray

_CUT_ROUNDS = 80
_MOST_NODES = 3000


class Tree:
    """The open nodes cover every choice that fits, so the least of their bounds is a bound.

    Cuts are added at the start, until `deadline`.
    """

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.relaxation, self._order = Relaxation(problem), count()
        self._open: list[tuple[float, int, BoolArray, BoolArray | None]] = []
        root = self.relaxation.solve(np.ones(len(problem.group), dtype=bool))
        self._push(self.relaxation.tighten(root, _CUT_ROUNDS, deadline), root.bound)

    @property
    def bound(self) -> float:
        return self._open[0][0]

    def lowest(self) -> Node:
        return self.relaxation.solve(self._open[0][2])

    def grow(self, deadline: float) -> None:
        """Divide the node with the least bound, at least once, until `deadline` or until nothing in it is split."""
        while len(self._open) < _MOST_NODES and (side := self._open[0][3]) is not None:
            bound, _, allowed, _ = heapq.heappop(self._open)
            for half in self.relaxation.halves(allowed, side):
                self._push(half, bound)
            if time.process_time() > deadline:
                return

    def _push(self, node: Node, inherited: float) -> None:
        entry = (max(node.bound, inherited), next(self._order), node.allowed, self.relaxation.side(node))
        heapq.heappush(self._open, entry)
