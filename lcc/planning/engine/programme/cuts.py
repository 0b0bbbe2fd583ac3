"""Cuts: further limits that every whole choice keeps, and that a choice of split options passes.

Each comes from the sum of the limits of a run of years, by mixed-integer rounding. It says, for instance, that money
for three and a half works of some size pays for only three.
"""

from functools import cache

import numpy as np

from lcc.planning.engine.programme.problem import WHOLE, Problem
from reliability.engine.probability import FloatArray

_SHORT_RUN = 3
_LEAST_DIVISOR = 1e-3
_LEAST_PART = 0.02
_LEAST_VIOLATION = 0.02
_CUTS_A_ROUND = 12
_SLACK = 1e-9


def cuts(problem: Problem, units: FloatArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The cuts [cut, option] that `shares` passes by most, and their limits.

    The problem's uses are scaled to between 0 and 1, and `units` is what each resource was divided by.
    """
    group, main = problem.group, problem.least(-shares)
    runs = _runs(len(units)) * units
    runs /= runs.max(axis=1, keepdims=True)
    others = np.setdiff1d(np.flatnonzero(shares > WHOLE), main)
    moves = runs @ (problem.use[others] - problem.use[main[group[others]]]).T
    rooms, found = runs @ -problem.excess(main), []
    for run, (move, room) in enumerate(zip(moves, rooms, strict=True)):
        sizes = np.concatenate([np.abs(move) / parts for parts in (1, 2, 3)])
        sizes = sizes[sizes > _LEAST_DIVISOR]
        sizes = sizes[np.abs(room / sizes % 1 - 0.5) < 0.5 - _LEAST_PART]
        if len(sizes):
            excess = rounded(move, room, sizes[:, None]) @ shares[others] - np.floor(room / sizes)
            worth = excess * (1 - room / sizes % 1)
            if excess[best := worth.argmax()] > _LEAST_VIOLATION:
                found.append((worth[best] * sizes[best] / runs[run].sum() ** 0.5, run, sizes[best]))
    found = sorted(found, reverse=True)[:_CUTS_A_ROUND]
    rows, limits = np.empty((len(found), len(group))), np.empty(len(found))
    for place, (_, run, size) in enumerate(found):
        use = problem.use @ runs[run]
        row = rounded(use - use[main][group], rooms[run], size)
        rows[place], limits[place] = row * size, np.floor(rooms[run] / size) * size + _SLACK
    return rows, limits


def rounded(amounts: FloatArray, room: float, size: FloatArray | float) -> FloatArray:
    """Mixed-integer rounding: where `amounts` sum to at most `room`, the results sum to at most ⌊room / size⌋.

    That is so because the function never falls and is superadditive, for amounts of either sign.
    """
    whole, spare = np.floor(amounts / size), room / size - np.floor(room / size)
    return whole + np.maximum(amounts / size - whole - spare, 0) / (1 - spare)


@cache
def _runs(count: int) -> FloatArray:
    """[run, resource]: the runs of neighbouring resources that are short, or that begin with the first."""
    ends = [
        (first, end) for end in range(1, count + 1) for first in range(end) if not first or end - first <= _SHORT_RUN
    ]
    return np.array([[first <= each < end for each in range(count)] for first, end in ends], dtype=float)
