"""The mixed-integer programme that holds the tangents to the logarithm of the disconnection probability."""

import math
from collections.abc import Sequence
from typing import Any

# SciPy's own copy of HiGHS can print to standard output, where `betaspan calc` writes its JSON.
import highspy
import numpy as np
from numpy.typing import ArrayLike

from networks.engine.actions import Actions
from networks.engine.diagram import Diagram
from reliability.engine.probability import FloatArray

_SCALE = 100.0  # of every logarithm, which puts the solver's 1e-6 well inside the gap that counts as proved
_FAINT = 2e-9  # the solver drops smaller coefficients unseen
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_improving_solution_save": True,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}
_Status = highspy.HighsModelStatus
Weighted = Sequence[tuple[float | FloatArray, Diagram]]
"""The diagrams whose sum is the objective. With events, each has a weight for every kind of year."""


class Master:
    """Its variables are, in order: for each action, whether it or a dearer one for its bridge is taken; for each
    bridge, the change in the logarithms of its chances of failing and of standing; and the logarithm of the objective
    over `reference`. A point has, for each action, the part of it that is taken.

    With events each bridge would need two variables for every kind of year, so the tangents hold the actions instead.
    """

    def __init__(
        self,
        pf: FloatArray,
        diagrams: Weighted,
        actions: Actions,
        limit: float,
        reference: float,
    ) -> None:
        self.reference, self.is_whole = reference, False
        self._diagrams, self._count = diagrams, len(actions)
        self._bridges, self._group = np.unique(actions.bridge, return_inverse=True)
        self._follows = np.append(False, np.diff(self._group) == 0)
        # A logarithm needs chances above zero. What raising them can add to the objective is taken off the bound.
        weight = sum(float(np.sum(weight)) for weight, _ in diagrams)
        tiny = max(1e-12 * reference / (weight * len(pf)), 1e-300)
        self._slack = 4 * tiny * weight * len(pf)
        self._logs = np.log(np.maximum([pf, 1 - pf], tiny))
        after = np.log(np.maximum([actions.pf_after, 1 - actions.pf_after], tiny))
        self._moves = after - self._logs[:, actions.bridge]
        self._most = np.zeros((2, len(self._bridges)))
        self._solver = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._solver.setOptionValue(name, value)
        self._has_events = pf.ndim > 1
        self._last = self._count + (0 if self._has_events else 2 * len(self._bridges))
        self._lay_out(actions, limit)

    def _lay_out(self, actions: Actions, limit: float) -> None:
        solver, size = self._solver, self._last - self._count
        solver.addVars(self._count, np.zeros(self._count), np.ones(self._count))
        solver.addVars(size + 1, np.full(size + 1, -1500 * _SCALE), np.full(size + 1, 1500 * _SCALE))
        solver.changeColCost(self._last, 1.0)
        self._row(np.arange(self._count), self._steps(actions.cost) / (limit or 1.0) * 1e4, 1e4)
        for index in np.flatnonzero(self._follows):
            self._row([index - 1, index], [-1.0, 1.0], 0.0)
        if self._has_events:
            return
        steps = [self._steps(moves) * _SCALE for moves in self._moves]
        for group, options in enumerate(actions.by_bridge().values()):
            for side, own in enumerate(each[options] for each in steps):
                # The objective rises with each logarithm, so bounding them from below is enough.
                column = self._count + side * len(self._bridges) + group
                self._row([*options, column], [*own, -1.0], -float(own[np.abs(own) < _FAINT].clip(max=0).sum()))
                self._most[side, group] = np.abs(self._moves[side, options]).max()

    def add_tangent(self, point: FloatArray) -> tuple[float, FloatArray]:
        """Gives the objective at `point`, and the slope of its logarithm for each action."""
        if self._has_events:
            return self._add_mixed_tangent(point)
        moved = np.array([np.bincount(self._group, point * moves) for moves in self._moves])
        logs = self._logs.copy()
        logs[:, self._bridges] += moved
        chances = np.exp(logs)
        value, weights = 0.0, np.zeros_like(moved)
        for weight, diagram in self._diagrams:
            own, *slopes = diagram.slopes(chances[0], chances[1])
            value += float(weight) * own
            weights += weight * (chances * slopes)[:, self._bridges]
        if value > 0:
            weights /= value
            faint = weights < _FAINT
            height = math.log(value / self.reference) - (weights * moved).sum() - (weights * self._most)[faint].sum()
            self._row([*(self._count + np.flatnonzero(~faint)), self._last], [*weights[~faint], -1.0], -height * _SCALE)
        return value, (weights[:, self._group] * self._moves).sum(axis=0)

    def _add_mixed_tangent(self, point: FloatArray) -> tuple[float, FloatArray]:
        logs, owners = self._logs.copy(), self._bridges[self._group]
        for own_logs, moves in zip(logs, self._moves, strict=True):
            np.add.at(own_logs, owners, point[:, None] * moves)
        chances = np.exp(logs)
        value, by_logs = 0.0, np.zeros_like(logs)
        for weights, diagram in self._diagrams:
            kinds = np.flatnonzero(weights)
            own, *slopes = diagram.slopes_by_case(*chances[:, :, kinds])
            value += float(own @ np.asarray(weights)[kinds])
            by_logs[:, :, kinds] += np.asarray(weights)[kinds] * chances[:, :, kinds] * slopes
        slope = (by_logs[:, owners] * self._moves).sum(axis=(0, 2)) / (value or 1.0)
        if value > 0:
            steps = self._steps(slope) * _SCALE
            faint = np.abs(steps) < _FAINT
            height = _SCALE * (math.log(value / self.reference) - slope @ point) + steps[faint].clip(max=0).sum()
            self._row([*np.flatnonzero(~faint), self._last], [*steps[~faint], -1.0], -height)
        return value, slope

    def forbid(self, taken: list[int]) -> None:
        self._row(taken, np.ones(len(taken)), len(taken) - 1)

    def require_whole_actions(self) -> None:
        self.is_whole = True
        self._solver.changeColsIntegrality(self._count, np.arange(self._count), np.ones(self._count, np.uint8))

    def propose(self, seconds: float, least: float, gap: float) -> tuple[list[FloatArray], float]:
        """The points that look best by the tangents so far, and a bound on the objective.

        `least` is the best plan's objective. While the `gap` to it is wide, the programme is solved only roughly.
        """
        solver = self._solver
        solver.setOptionValue("time_limit", seconds + (0.0 if self.is_whole else solver.getRunTime()))
        solver.setOptionValue("mip_abs_gap", max(_SCALE * gap / 5, 1e-6))
        solver.changeColBounds(self._last, -1500 * _SCALE, _SCALE * (math.log(least / self.reference) + 1e-4))
        solver.run()
        status, info = solver.getModelStatus(), solver.getInfo()
        found: list[Any]
        if self.is_whole and status in (_Status.kOptimal, _Status.kTimeLimit):
            found = [*solver.getSavedMipSolutions()[-8:-1], solver.getSolution()] if info.primal_solution_status else []
            taken, floor = [np.array(each.col_value).round() for each in found], info.mip_dual_bound
        elif status == _Status.kOptimal:
            taken, floor = [np.array(solver.getSolution().col_value)], info.objective_function_value
        else:
            return [], 0.0
        bound = max(self.reference * math.exp(min(floor / _SCALE, 1.0)) - self._slack, 0.0)
        return [self._point(each[: self._count]) for each in taken], bound

    def _point(self, taken: FloatArray) -> FloatArray:
        return (taken - np.append((taken * self._follows)[1:], 0.0)).clip(0, 1)

    def _steps(self, values: FloatArray) -> FloatArray:
        """What each action adds to the cheaper one before it."""
        return values - np.append(0.0, values[:-1]) * self._follows

    def _row(self, columns: ArrayLike, weights: ArrayLike, most: float) -> None:
        places = np.array(columns, np.int32)
        self._solver.addRow(-highspy.kHighsInf, most, len(places), places, np.array(weights, np.float64))
