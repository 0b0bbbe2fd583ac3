"""The least weighted disconnection probability for a budget.

A decision diagram gives the probability as a sum of products of each bridge's chances of failing and standing. The
logarithm of each product is linear in the choice of actions, so the logarithm of the sum is convex in it, and every
tangent is a bound. A mixed-integer programme over the tangents so far proposes the next plan, until no plan can beat
the best (outer approximation). On a logarithmic scale the solver's tolerances are relative ones.

With events the objective is a weighted sum of such sums, one for each kind of year. That is again a sum of products
with positive weights, each of whose logarithms is linear in the same choice, so the argument holds unchanged.
"""

import time
from collections.abc import Sequence

import numpy as np

from networks.engine import _clock
from networks.engine.actions import PROVED, Actions, Choice, ceiling
from networks.engine.bundles import Bundles
from networks.engine.tangents import Master, Weighted
from reliability.engine.probability import FloatArray

_LISTING_WORK = 5e7
_LEAST_ROUNDS = 10  # made whatever the time limit, since they turn a rule of thumb into a good plan
_LEAST_WITH_EVENTS = 3  # as each is many times the work
_RELAXED_ROUNDS = 40


def protect(
    pf: FloatArray,
    diagrams: Weighted,
    actions: Actions,
    budget: float,
    seconds: float,
    starts: Sequence[list[int]],
) -> Choice:
    """The least weighted sum of the diagrams' lower bounds. Takes `worthwhile` actions, and plans to improve on."""
    try:
        _clock.check()
        bundles = Bundles(pf, [diagram for _, diagram in diagrams], actions, ceiling(budget))
    except _clock.Overdue:
        return Choice([], 0.0)
    search = _Search(bundles.pf, diagrams, bundles.actions)
    chosen, bound = search.solve(budget, seconds, [bundles.packed(plan) for plan in starts])
    return Choice(bundles.unpacked(chosen), bound)


class _Search:
    def __init__(self, pf: FloatArray, diagrams: Weighted, actions: Actions) -> None:
        self._pf, self._diagrams, self._actions = pf, diagrams, actions
        self._groups = list(actions.by_bridge().values())

    def solve(self, budget: float, seconds: float, starts: Sequence[list[int]]) -> Choice:
        """Where that is little work, every plan is simply tried."""
        size = sum(diagram.size + 2 * len(diagram.events) for _, diagram in self._diagrams) + len(self._pf)
        size *= self._pf[0].size
        plans = self._every_plan(ceiling(budget), _LISTING_WORK / size)
        if plans is None:
            deadline = time.monotonic() + seconds
            if self._pf.ndim > 1:
                starts = [*starts, self._greedy(ceiling(budget), deadline - seconds / 3)]
            return self._search(budget, deadline, self._best_of([*starts, []]))
        pf = np.repeat(self._pf[:, None], len(plans), axis=1)
        for column in plans.T:
            taken = np.flatnonzero(column >= 0)
            pf[self._actions.bridge[column[taken]], taken] = self._actions.pf_after[column[taken]]
        values, costs = self._values(pf), np.append(self._actions.cost, 0.0)[plans].sum(axis=1)
        best = plans[np.where(values <= values.min() * (1 + 1e-13), costs, np.inf).argmin()]
        return Choice(best[best >= 0].tolist(), float(values.min()))

    def _values(self, pf: FloatArray) -> FloatArray:
        """`pf` is by bridge and plan, and with events also by kind of year."""
        if pf.ndim == 2:
            return np.sum([weight * diagram.probability(pf) for weight, diagram in self._diagrams], axis=0)
        total = np.zeros(pf.shape[1])
        for weights, diagram in self._diagrams:
            kinds = np.flatnonzero(weights)
            found = diagram.probability(pf[:, :, kinds].reshape(len(pf), -1))
            total += found.reshape(-1, len(kinds)) @ np.asarray(weights)[kinds]
        return total

    def _value(self, chosen: list[int]) -> float:
        return float(self._values(self._actions.applied(self._pf, chosen)[:, None])[0])

    def _best_of(self, plans: list[list[int]]) -> list[int]:
        return plans[int(self._values(np.stack([self._actions.applied(self._pf, each) for each in plans], 1)).argmin())]

    def _every_plan(self, limit: float, most: float) -> np.ndarray | None:
        """A row for each affordable plan, with each bridge's action or -1. None if there are over `most`."""
        plans, spent = np.zeros((1, 0), np.int32), np.zeros(1)
        for group in self._groups:
            totals = spent[:, None] + np.append(0.0, self._actions.cost[group])
            rows, options = np.nonzero(totals <= limit)
            if len(rows) > max(most, 1):
                return None
            plans = np.column_stack([plans[rows], np.array([-1, *group], np.int32)[options]])
            spent = totals[rows, options]
        return plans

    def _greedy(self, limit: float, deadline: float) -> list[int]:
        """Buy the best value again and again, several actions at a time if time is short.

        Where failures are common, as in an event, tangents to the logarithm promise much from bridges that do not
        matter. The objective is linear in any one bridge's Pf, so its own slopes give each action's true gain.
        """
        actions, held, left = self._actions, dict[int, int](), limit
        while True:
            began, pf = time.monotonic(), actions.applied(self._pf, list(held.values()))
            slopes, paid = np.zeros_like(pf), np.zeros(len(pf))
            for weights, diagram in self._diagrams:
                kinds = np.flatnonzero(weights)
                _, by_fail, by_stand = diagram.slopes_by_case(pf[:, kinds], 1 - pf[:, kinds])
                slopes[:, kinds] += np.asarray(weights)[kinds] * (by_fail - by_stand)
            paid[list(held)] = actions.cost[list(held.values())]
            gain = (slopes[actions.bridge] * (pf[actions.bridge] - actions.pf_after)).sum(axis=1)
            more, took = actions.cost - paid[actions.bridge], time.monotonic() - began
            if not len(wanted := np.flatnonzero((gain > 0) & (more >= 0) & (more <= left))):
                return sorted(held.values())
            is_late, changed = time.monotonic() > deadline, set[int]()
            until = left * (1 - took / max(deadline - time.monotonic(), took, 1e-9))
            for index in wanted[np.argsort(more[wanted] / gain[wanted], kind="stable")].tolist():
                if more[index] <= left and (bridge := int(actions.bridge[index])) not in changed:
                    held[bridge], left = index, left - more[index]
                    changed.add(bridge)
                    if left < until:
                        break
            if is_late:
                return sorted(held.values())

    def _search(self, budget: float, deadline: float, best: list[int]) -> Choice:
        actions, limit = self._actions, ceiling(budget)
        least = self._value(best)
        # Doing the most for every bridge bounds any plan.
        ideal = self._pf.copy()
        np.minimum.at(ideal, actions.bridge, actions.pf_after)
        bound = float(self._values(ideal[:, None])[0])
        least_rounds = _LEAST_ROUNDS if self._pf.ndim == 1 else _LEAST_WITH_EVENTS
        master, rounds, seen = None, 0, set[tuple[int, ...]]()
        while least * (1 - PROVED / 2) > bound and (time.monotonic() < deadline or rounds < least_rounds):
            if _clock.overdue():
                break
            if master is None or least < master.reference * 1e-4:
                master, rounds, seen = Master(self._pf, self._diagrams, actions, limit, least), 0, set()
                master.add_tangent(np.isin(np.arange(len(actions)), best).astype(np.float64))
            rounds += 1
            points, floor = master.propose(max(deadline - time.monotonic(), 0.05), least, slack := 1 - bound / least)
            bound = max(bound, floor)
            known = len(seen)
            for point in points:
                if _clock.overdue():
                    return Choice(best, min(bound, least))
                value, slope = master.add_tangent(point)
                plan = self._rounded(point, slope, limit)
                if master.is_whole and actions.price(taken := np.flatnonzero(point).tolist()) > limit:
                    master.forbid(taken)
                    known = -1
                elif master.is_whole and self._pf.ndim > 1 and value < least and (found := self._value(taken)) < least:
                    # With events a dearer action may be worse, so rounding may have spoilt the point.
                    best, least = taken, found
                if (key := tuple(plan)) not in seen and (found := self._value(plan)) < least:
                    best, least = plan, found
                seen.update([key, tuple(np.flatnonzero(point))] if master.is_whole else [])
            if not points or (master.is_whole and len(seen) == known and 1 - bound / least > 0.9 * slack):
                break
            if not master.is_whole and (rounds >= _RELAXED_ROUNDS or value < floor * 1.001):
                master.require_whole_actions()
        return Choice(self._trimmed(best, least, deadline), min(bound, least))

    def _rounded(self, point: FloatArray, slope: FloatArray, limit: float) -> list[int]:
        """An affordable plan: what `point` takes, the most fully taken first, and then the best value that fits."""
        actions, held, left = self._actions, dict[int, int](), limit
        for index in np.lexsort((slope / np.maximum(actions.cost, limit * 1e-12 + 1e-300), -point.round(3))).tolist():
            now = held.get(actions.bridge[index])
            more = actions.cost[index] - (0.0 if now is None else actions.cost[now])
            is_more = now is None or (index > now if self._pf.ndim == 1 else slope[index] < slope[now])
            if more <= left and is_more and (slope[index] < 0 or point[index] > 0):
                held[actions.bridge[index]], left = index, left - more
        return sorted(held.values())

    def _trimmed(self, plan: list[int], value: float, deadline: float) -> list[int]:
        """Leave out what buys nothing."""
        for index in sorted(plan, key=lambda index: -self._actions.cost[index]):
            if time.monotonic() > deadline:
                break
            if self._value(fewer := [other for other in plan if other != index]) <= value * (1 + 1e-13):
                plan = fewer
        return plan
