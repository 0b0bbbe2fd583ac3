"""Mending and improving a choice by changing one group's option at a time."""

import numpy as np

from lcc.planning.engine.programme.problem import ROUNDING, Problem, branch
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_MOST_REPAIRS = 300
_NEIGHBOURS = 250
_ROUND_SECONDS = 0.25
_TINY = 1e-100


def improve(problem: Problem, choice: IntArray, prices: FloatArray | None = None) -> IntArray:
    """Change one group's option at a time, for as long as that lowers the total and fits."""
    choice = choice.copy()
    while True:
        room = ROUNDING / 2 * np.abs(problem.limit) - problem.excess(choice)
        gain = problem.value[choice][problem.group] - problem.value
        better = np.flatnonzero(gain > 0)
        extra = problem.use[better] - problem.use[choice[problem.group[better]]]
        fits = (extra <= np.maximum(room, 0)).all(axis=1)
        if not fits.any():
            return choice
        better, extra = better[fits], extra[fits]
        worth = gain[better] if prices is None else gain[better] - extra @ prices
        changed = set()
        for place in np.argsort(-worth, kind="stable").tolist():
            group = problem.group[better[place]]
            if group not in changed and (extra[place] <= np.maximum(room, 0)).all():
                changed.add(group)
                choice[group], room = better[place], room - extra[place]


def rearrange(
    problem: Problem, choice: IntArray, options: IntArray, prices: FloatArray, random: np.random.Generator
) -> IntArray:
    """Solve again for a few groups whose choice turns on the same neighbouring resources, holding all the others."""
    moved = problem.use[options] != problem.use[choice[problem.group[options]]]
    priced = np.flatnonzero(prices > 0)
    centre = random.choice(priced) if len(priced) else 0
    near = np.abs(np.arange(len(prices)) - centre) <= random.integers(1, 3)
    # A resource that most changes touch, such as the count of years below the line, cannot be held still.
    near |= moved.mean(axis=0) > 0.5
    local = options[moved.any(axis=1) & ~moved[:, ~near].any(axis=1)]
    local = random.permutation(local)[:_NEIGHBOURS]
    if not len(local):
        return choice
    groups = np.unique(problem.group[local])
    local = np.union1d(local, choice[groups])
    room = problem.use[choice[groups]].sum(axis=0) - problem.excess(choice)
    # Between equal totals, leaving the dearer resources free makes room for a later gain.
    value = problem.value[local] + 0.02 * problem.use[local] @ prices
    part = Problem(np.searchsorted(groups, problem.group[local]), value, problem.use[local], room)
    found, _ = branch(part, _ROUND_SECONDS, start=np.searchsorted(local, choice[groups]))
    changed = choice.copy()
    changed[groups] = choice[groups] if found is None else local[found]
    return changed


def repair(problem: Problem, choice: IntArray, penalty: FloatArray) -> IntArray:
    """Bring a choice within its limits if that can be done, by the changes that cost least for what they remove."""
    choice = choice.copy()
    weights = 1 / np.maximum(problem.use.max(axis=0), _TINY)
    slight = 1e-9 * penalty.max() + _TINY
    for _ in range(_MOST_REPAIRS):
        if problem.fits(choice):
            break
        excess = problem.excess(choice)
        offenders = problem.use[choice][:, excess > 0].sum(axis=1) > 0
        others = np.flatnonzero(offenders[problem.group])
        present = choice[problem.group[others]]
        after = np.maximum(excess + problem.use[others] - problem.use[present], 0)
        removed = (np.maximum(excess, 0) - after) @ weights
        helps = np.flatnonzero(removed > 1e-15)
        if not len(helps):
            break
        loss = sum(np.maximum(each[others] - each[present], 0) for each in (penalty, problem.value)) + slight
        move = others[helps[np.argmin(loss[helps] / removed[helps])]]
        choice[problem.group[move]] = move
    return choice
