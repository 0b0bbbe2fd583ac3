"""The least weighted disconnection probability for a budget.

A decision diagram gives the probability as a sum of products of each bridge's chances of failing and standing. The
logarithm of each product is linear in the choice of actions, so the logarithm of the sum is convex in it, and every
tangent is a bound. A mixed-integer programme over the tangents so far proposes the next plan, until no plan can beat
the best (outer approximation). On a logarithmic scale the solver's tolerances are relative ones.
"""

import math
import time
from collections.abc import Sequence

import highspy
import numpy as np

from networks.engine.actions import PROVED, Actions, Choice, ceiling
from networks.engine.diagram import Diagram
from reliability.engine.probability import FloatArray

LISTING_WORK = 5e7
_RELAXED_ROUNDS = 40
_SCALE = 100.0  # of the logarithm, which puts the solver's 1e-6 well inside PROVED


class Protection:
    """Takes `worthwhile` actions. The objective is the weighted sum of the diagrams' lower bounds."""

    def __init__(self, pf: FloatArray, diagrams: Sequence[tuple[float, Diagram]], actions: Actions) -> None:
        self._pf, self._diagrams, self._actions = pf, diagrams, actions
        self._groups = list(actions.by_bridge().values())

    def solve(self, budget: float, seconds: float, starts: Sequence[list[int]], work: float = LISTING_WORK) -> Choice:
        """`starts` are affordable plans to improve on. Where that is little `work`, every plan is simply tried."""
        size = sum(diagram.size + 2 * len(diagram.events) for _, diagram in self._diagrams) + len(self._pf)
        plans = self._every_plan(ceiling(budget), work / size)
        if plans is None:
            return self._search(budget, time.monotonic() + seconds, min([*starts, []], key=self._value))
        pf = np.repeat(self._pf[:, None], len(plans), axis=1)
        for column in plans.T:
            taken = np.flatnonzero(column >= 0)
            pf[self._actions.bridge[column[taken]], taken] = self._actions.pf_after[column[taken]]
        values, costs = self._values(pf), np.append(self._actions.cost, 0.0)[plans].sum(axis=1)
        best = plans[np.where(values <= values.min() * (1 + 1e-13), costs, np.inf).argmin()]
        return Choice(best[best >= 0].tolist(), float(values.min()))

    def _values(self, pf: FloatArray) -> FloatArray:
        return np.sum([weight * diagram.probability(pf) for weight, diagram in self._diagrams], axis=0)

    def _value(self, chosen: list[int]) -> float:
        return float(self._values(self._actions.applied(self._pf, chosen)[:, None])[0])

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

    def _search(self, budget: float, deadline: float, best: list[int]) -> Choice:
        actions, limit = self._actions, ceiling(budget)
        least = self._value(best)
        # Doing the most for every bridge bounds any plan.
        bound = self._value([group[-1] for group in self._groups])
        master, rounds, seen = None, 0, set()
        while least * (1 - PROVED / 2) > bound and (time.monotonic() < deadline or rounds < 2):
            if master is None or least < master.reference * 1e-4:
                master, rounds, seen = _Master(self._pf, self._diagrams, actions, limit, least), 0, set()
                master.add_tangent(np.isin(np.arange(len(actions)), best).astype(np.float64))
            rounds += 1
            points, floor = master.propose(max(deadline - time.monotonic(), 0.05))
            bound = max(bound, floor)
            known = len(seen)
            for point in points:
                value, slope = master.add_tangent(point)
                plan = self._rounded(point, slope, limit)
                if master.is_whole and actions.price(taken := np.flatnonzero(point).tolist()) > limit:
                    master.forbid(taken)
                    known = -1
                if (key := tuple(plan)) not in seen and (found := self._value(plan)) < least:
                    best, least = plan, found
                seen.update([key, tuple(np.flatnonzero(point))] if master.is_whole else [])
            if not points or (master.is_whole and len(seen) == known):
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
            if more <= left and (now is None or index > now) and (slope[index] < 0 or point[index] > 0):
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


class _Master:
    """The programme: a variable for each action, and a last one for the logarithm of the objective over `reference`."""

    def __init__(
        self,
        pf: FloatArray,
        diagrams: Sequence[tuple[float, Diagram]],
        actions: Actions,
        limit: float,
        reference: float,
    ) -> None:
        self.reference, self.is_whole = reference, False
        self._diagrams, self._bridge, self._count = diagrams, actions.bridge, len(actions)
        # A logarithm needs chances above zero. What raising them can add to the objective is taken off the bound.
        weight = sum(weight for weight, _ in diagrams)
        tiny = max(1e-12 * reference / (weight * len(pf)), 1e-300)
        self._slack = 4 * tiny * weight * len(pf)
        self._logs = [np.log(np.maximum(chance, tiny)) for chance in (pf, 1 - pf)]
        after = [np.log(np.maximum(chance, tiny)) for chance in (actions.pf_after, 1 - actions.pf_after)]
        self._moves = [new - old[actions.bridge] for new, old in zip(after, self._logs, strict=True)]
        self._solver = solver = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-6, "mip_improving_solution_save": True}
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.addVars(self._count, np.zeros(self._count), (actions.cost <= limit).astype(np.float64))
        solver.addVar(-800 * _SCALE, highspy.kHighsInf)
        solver.changeColCost(self._count, 1.0)
        self._at_most(1e4, range(self._count), np.minimum(actions.cost / (limit or 1.0), 2.0) * 1e4)
        for group in actions.by_bridge().values():
            if len(group) > 1:
                self._at_most(1.0, group, np.ones(len(group)))

    def add_tangent(self, point: FloatArray) -> tuple[float, FloatArray]:
        """Gives the objective at `point`, which may take parts of actions, and the slopes of its logarithm."""
        chances = [
            np.exp(logs + np.bincount(self._bridge, point * moves, len(logs)))
            for logs, moves in zip(self._logs, self._moves, strict=True)
        ]
        value, slope = 0.0, np.zeros(self._count)
        for weight, diagram in self._diagrams:
            own, *slopes = diagram.slopes(*chances)
            value += weight * own
            for chance, by_chance, moves in zip(chances, slopes, self._moves, strict=True):
                slope += weight * (chance * by_chance)[self._bridge] * moves
        if value > 0:
            slope /= value
            height = math.log(value / self.reference) - slope @ point
            # The solver would drop the smallest slopes unseen, so the tangent is lowered by all that they could give.
            faint = np.abs(slope) * _SCALE < 2e-9
            height += np.minimum(slope[faint], 0).sum()
            columns = [*np.flatnonzero(~faint), self._count]
            self._at_most(-height * _SCALE, columns, np.append(slope[~faint] * _SCALE, -1.0))
        return value, slope

    def forbid(self, taken: list[int]) -> None:
        self._at_most(len(taken) - 1, taken, np.ones(len(taken)))

    def require_whole_actions(self) -> None:
        self.is_whole = True
        self._solver.changeColsIntegrality(self._count, np.arange(self._count), np.ones(self._count, np.uint8))

    def propose(self, seconds: float) -> tuple[list[FloatArray], float]:
        """The points that look best by the tangents so far, and a bound on the objective."""
        solver = self._solver
        solver.setOptionValue("time_limit", seconds + (0.0 if self.is_whole else solver.getRunTime()))
        solver.run()
        status, info = solver.getModelStatus(), solver.getInfo()
        if self.is_whole and status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            found = [*solver.getSavedMipSolutions()[-4:-1], solver.getSolution()] if info.primal_solution_status else []
            points, floor = [np.round(each.col_value[:-1]) for each in found], info.mip_dual_bound
        elif status == highspy.HighsModelStatus.kOptimal:
            points, floor = [np.clip(solver.getSolution().col_value[:-1], 0, 1)], info.objective_function_value
        else:
            return [], 0.0
        return points, max(self.reference * math.exp(min(floor / _SCALE, 1.0)) - self._slack, 0.0)

    def _at_most(self, limit: float, columns: Sequence[int], weights: FloatArray) -> None:
        self._solver.addRow(-highspy.kHighsInf, limit, len(weights), np.array(columns, np.int32), weights)
