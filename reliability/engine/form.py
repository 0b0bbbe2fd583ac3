"""The first-order reliability method, for many problems at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.engine.distributions import Variable
from reliability.engine.formula import Formula
from reliability.engine.probability import FloatArray, as_floats

_BLOCK = 8192  # problems whose arrays stay in the processor's cache
_STEPS = 150
_REACH = 37.0


@dataclass(frozen=True)
class LimitState:
    """Failure is `formula` < 0, over independent `variables` and `fixed` values such as the time.

    Any parameter or fixed value may be an array, with an entry for each of many problems. Points in standard normal
    space have a row for each variable.
    """

    formula: Formula
    variables: Mapping[str, Variable]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def physical(self, u: FloatArray) -> dict[str, FloatArray]:
        return {name: each.from_standard(row) for (name, each), row in zip(self.variables.items(), u, strict=True)}

    def __call__(self, u: FloatArray) -> FloatArray:
        return np.broadcast_to(self.formula({**self.fixed, **self.physical(u)}), u.shape[1:])

    def with_gradient(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        mapped = [variable.with_slope(row) for variable, row in zip(self.variables.values(), u, strict=True)]
        values = {name: x for name, (x, _) in zip(self.variables, mapped, strict=True)}
        g, by_x = self.formula.with_gradient({**self.fixed, **values}, list(self.variables))
        gradient = np.empty_like(u)
        for row, derivative, (_, slope) in zip(gradient, by_x, mapped, strict=True):
            np.multiply(derivative, slope, out=row)
        return np.broadcast_to(g, u.shape[1:]), gradient

    def take(self, which: Any) -> "LimitState":
        """Some of the problems."""

        def part(values: Any) -> Any:
            return values[which] if np.ndim(values) else values

        variables = {
            name: Variable(each.family, part(each.mean), part(each.sd)) for name, each in self.variables.items()
        }
        return LimitState(self.formula, variables, {name: part(values) for name, values in self.fixed.items()})

    @property
    def problems(self) -> int:
        parameters = [values for each in self.variables.values() for values in (each.mean, each.sd)]
        return max(map(np.size, [*parameters, *self.fixed.values()]))


@dataclass(frozen=True)
class FormResult:
    """`beta` and `point`, the design point in standard space, are NaN where the search did not converge.

    `direction` is the unit vector towards failure there; its squares are the importance factors.
    """

    beta: FloatArray
    point: FloatArray
    direction: FloatArray

    @property
    def converged(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.beta)


def form(state: LimitState, start: FloatArray | None = None) -> FormResult:
    """Search for each problem's design point from the origin, or for one problem's from each column of `start`."""
    start = np.zeros((len(state.variables), state.problems)) if start is None else as_floats(start)
    result = FormResult(np.full(start.shape[1], np.nan), np.full(start.shape, np.nan), np.full(start.shape, np.nan))
    with np.errstate(all="ignore"):
        for first in range(0, start.shape[1], _BLOCK):
            block = slice(first, first + _BLOCK)
            _search(state.take(block), start[:, block], np.arange(start.shape[1])[block], result)
    return result


def _search(state: LimitState, u: FloatArray, places: NDArray[np.int64], result: FormResult) -> None:
    """Hasofer-Lind and Rackwitz-Fiessler steps, halved where they do not lower Zhang and Der Kiureghian's merit."""
    g, gradient = state.with_gradient(u)
    length, finished = np.ones(len(places)), np.zeros(len(places), dtype=bool)
    for _ in range(_STEPS):
        norm = np.sqrt(_dot(gradient, gradient))
        beta = (g - _dot(gradient, u)) / norm
        step = gradient * (-beta / norm) - u
        # The error in β is of the second order in the last step, so this leaves about 1e-5.
        arrived = (_dot(step, step) < 1e-5) & ~finished
        if arrived.any():
            towards = -gradient[:, arrived] / norm[arrived]
            result.beta[places[arrived]], result.direction[:, places[arrived]] = beta[arrived], towards
            result.point[:, places[arrived]] = towards * beta[arrived]
        finished |= arrived | ~np.isfinite(beta) | (length < 1e-7)
        if finished.all():
            return
        if finished.mean() > 0.4:
            left = np.flatnonzero(~finished)
            state, u, gradient, step = state.take(left), u[:, left], gradient[:, left], step[:, left]
            g, norm, beta, length = (values[left] for values in (g, norm, beta, length))
            places, finished = places[left], finished[left]
        trial = np.clip(u + step * length, -_REACH, _REACH)
        trial_g, trial_gradient = state.with_gradient(trial)
        size = _dot(u, u)
        weight = (2 * np.maximum(np.sqrt(size), np.abs(beta)) + 1) / norm
        better = (_dot(trial, trial) - size) / 2 < weight * (np.abs(g) - np.abs(trial_g))
        if (better | finished).all():
            u, g, gradient, length = trial, trial_g, trial_gradient, np.minimum(length * 1.5, 1)
        else:
            u, g = np.where(better, trial, u), np.where(better, trial_g, g)
            gradient = np.where(better, trial_gradient, gradient)
            length = np.where(better, np.minimum(length * 1.5, 1), length / 2)


def _dot(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->j", a, b)
