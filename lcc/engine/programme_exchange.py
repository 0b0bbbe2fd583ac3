"""Improving a choice by exchanging work between a few neighbouring years, with a beam search.

A choice totals the Lagrangian bound, its options' penalties, and the price of what it leaves unused. So the search
looks for options with small penalties that together use each priced resource to the full.
"""

import numpy as np

from lcc.engine.programme_problem import ROUNDING, Problem
from lcc.engine.strategy_costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_GROUPS = 40
_OPTIONS = 4
_ALIKE = 3
_BEAM = 200
_SIDEWAYS = 0.5


class Exchange:
    def __init__(self, problem: Problem, prices: FloatArray, penalty: FloatArray, random: np.random.Generator) -> None:
        self._problem, self._prices, self._penalty = problem, prices, penalty
        self._random = random
        self._size = np.maximum(np.abs(problem.limit), 1e-100)
        self._used = problem.use != 0
        # A resource that most options use, such as the count of years below the line, cannot be held still.
        self._shared = self._used.mean(axis=0) > 0.5
        worth = prices * self._size
        self._floor = (worth[~self._shared].max(initial=0) or worth.max() or 1.0) * 0.02 / self._size
        weights = np.sqrt(worth / max(worth.max(), 1e-100)) * ~self._shared
        weights += 0.1 * weights.max() + 1e-9
        self._centres = weights / weights.sum()

    def step(self, choice: IntArray) -> IntArray:
        """Another choice that fits, or the same. Its total may be a little higher, where that frees dear resources."""
        problem, prices, random = self._problem, self._prices, self._random
        room = ROUNDING / 2 * np.abs(problem.limit) - problem.excess(choice)
        menus = self._menus(choice, room := np.maximum(room, 0))
        if not menus:
            return choice
        extras = [problem.use[rows] - problem.use[rows[0]] for rows in menus]
        order = np.argsort([-(np.abs(extra) / self._size)[:, ~self._shared].sum() / len(extra) for extra in extras])
        menus, extras = [menus[each] for each in order], [extras[each] for each in order]
        active = np.flatnonzero(np.concatenate(extras).any(axis=0))
        extras, prices, floor = [extra[:, active] for extra in extras], prices[active], self._floor[active]
        freed = np.cumsum([np.zeros(len(active)), *(extra.min(axis=0) for extra in extras[:0:-1])], axis=0)[::-1]
        keep = random.uniform(-_SIDEWAYS, _SIDEWAYS) if random.random() < 0.7 else 0.0
        left, penalty, trail = room[None, active], np.zeros(1), []
        strict = random.uniform(0.5, 2)
        for place, (rows, extra) in enumerate(zip(menus, extras, strict=True)):
            before = len(left)
            left = (left - extra[:, None]).reshape(-1, len(active))
            penalty = (penalty + self._penalty[rows, None]).ravel()
            weight = ((place + 1) / len(menus)) ** strict
            score = penalty + weight * (
                np.maximum(left, 0) @ prices * (1 - keep) - np.minimum(left, 0) @ (prices + floor)
            )
            possible = np.flatnonzero((left >= freed[place]).all(axis=1))
            if not len(possible):
                return choice
            kept = possible[np.unique(score[possible], return_index=True)[1][:_BEAM]]
            trail.append((kept, before))
            left, penalty = left[kept], penalty[kept]
        state, changed = int(np.argmin(penalty + left @ prices * (1 - keep))), choice.copy()
        for rows, (kept, before) in zip(reversed(menus), reversed(trail), strict=True):
            place, state = divmod(int(kept[state]), before)
            changed[problem.group[rows[0]]] = rows[place]
        loss = problem.total(changed) - problem.total(choice)
        loss += keep * (problem.excess(changed) - problem.excess(choice)) @ self._prices
        return changed if loss <= 0 and problem.fits(changed) else choice

    def _menus(self, choice: IntArray, room: FloatArray) -> list[IntArray]:
        """For each of some groups, its present option and then the likeliest others."""
        problem, random, count = self._problem, self._random, len(room)
        first = random.choice(count, p=self._centres) - random.integers(0, 2)
        near = (np.arange(count) >= first) & (np.arange(count) <= first + random.integers(1, 4))
        if random.random() < 0.3:
            near[random.integers(count)] = True
        touched = self._used[:, near & ~self._shared].any(axis=1)
        present = choice[problem.group]
        rows = np.flatnonzero((touched | touched[present]) & (np.arange(len(present)) != present))
        extra = problem.use[rows] - problem.use[present[rows]]
        rows = rows[(extra <= np.where(near | self._shared, np.inf, room)).all(axis=1)]
        loss = self._penalty[rows] - self._penalty[present[rows]]
        if not len(rows):
            return []
        typical = np.sort(np.abs(loss))[min(2 * _GROUPS, len(rows) - 1)] + 1e-3 * np.abs(loss).mean()
        luck = random.exponential(typical * random.choice([0.5, 2, 8]), len(choice))[problem.group[rows]]
        menus: dict[int, list[int]] = {}
        rows = rows[np.argsort(loss + luck + typical * 0.2 * random.random(len(rows)))[: 30 * _GROUPS]]
        extra = (problem.use[rows] - problem.use[present[rows]])[:, near & ~self._shared]
        rows = rows[varied(extra @ np.sqrt(np.arange(2.0, extra.shape[1] + 2)))][: 4 * _GROUPS]
        for row, group in zip(rows.tolist(), problem.group[rows].tolist(), strict=True):
            if group in menus or len(menus) < _GROUPS:
                menus.setdefault(group, [choice[group]]).append(row)
        return [np.array(each[:_OPTIONS]) for each in menus.values()]


def varied(amounts: FloatArray) -> BoolArray:
    """The first few places of each amount. Many works have one price, and more of them fill a budget no better."""
    order = np.argsort(amounts, kind="stable")
    kept = np.empty(len(amounts), dtype=bool)
    kept[order] = np.arange(len(amounts)) - np.searchsorted(amounts[order], amounts[order]) < _ALIKE
    return kept
