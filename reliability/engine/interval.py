"""The least and greatest β over ranges of the parameters (Karunananda et al.), and their nine cases.

Their Eqs. 3 to 6 take corners of the box, and misprint which. A lognormal's greatest β can lie inside the box,
so the box is searched.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from reliability.engine.probability import BETA_LIMIT, FloatArray, as_floats
from reliability.engine.series import Bounds, simple_bounds

PARAMETERS = ("resistance.mean", "load.mean", "resistance.sd", "load.sd")
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")


def extremes(beta: Callable[..., FloatArray], box: Sequence[tuple[float, float]], grid: int = 5) -> Bounds:
    """The range of `beta` over `box`, which has a (low, high) for each of its arguments.

    The arguments have trial points along their last axis. `beta` may add axes before that (years, arches), and each
    of those is then searched for itself: on a grid, and then along each parameter with shrinking steps.
    """
    low, high = as_floats(box).T
    free = np.flatnonzero(high > low)
    nodes = as_floats(list(product(*(np.linspace(0, 1, grid) if i in free else [0] for i in range(len(box))))))

    def at(places: FloatArray) -> FloatArray:
        return np.clip(beta(*np.moveaxis(low + places * (high - low), -1, 0)), -1e6, 1e6)

    on_grid = at(nodes)
    moves = np.vstack([np.zeros(len(box)), np.eye(len(box))[free], -np.eye(len(box))[free]])

    def climb(sign: int) -> FloatArray:
        best, value = nodes[(sign * on_grid).argmax(axis=-1)], (sign * on_grid).max(axis=-1)
        step = np.full(value.shape, 0.5 / (grid - 1))
        while len(free) and step.max() > 2e-4:
            trials = np.clip(best[..., None, :] + step[..., None, None] * moves, 0, 1)
            values = sign * at(trials)
            gained = values.max(axis=-1) > value + 1e-9
            chosen = np.take_along_axis(trials, values.argmax(axis=-1)[..., None, None], axis=-2)[..., 0, :]
            best, value = np.where(gained[..., None], chosen, best), np.maximum(value, values.max(axis=-1))
            step = np.where(gained, step, step / 3)
        return np.where(np.abs(value) < 1e6, sign * value, np.copysign(np.inf, sign * value))

    return Bounds(climb(-1), climb(1))


@dataclass(frozen=True)
class Case:
    case: str
    parameter: str | None
    change: float
    beta_lower: float
    beta_upper: float
    beta_mid: float


def nine_cases(betas: Callable[[float, float, float, float], FloatArray], step: float, hold_cov: bool) -> list[Case]:
    """No change, then each of `PARAMETERS` up and down by `step`, with the simple series bounds and their midpoint.

    `betas` gives the components' β for factors on the four parameters. A mean changes with its deviation held, as in
    Karunananda et al., or with its COV held.
    """
    cases = []
    changes: list[tuple[str | None, float]] = [(None, 0.0), *product(PARAMETERS, (step, -step))]
    for numeral, (parameter, change) in zip(_NUMERALS, changes, strict=True):
        moved = {parameter, parameter.replace("mean", "sd")} if parameter and hold_cov else {parameter}
        bounds = simple_bounds(betas(*(1 + change * (name in moved) for name in PARAMETERS)))
        lower, upper = float(bounds.beta_lower), float(bounds.beta_upper)
        cases.append(Case(numeral, parameter, change, lower, upper, (lower + upper) / 2))
    return cases


def by_influence(cases: Sequence[Case]) -> list[str]:
    """The parameters, from the one that moves β most to the one that moves it least."""
    mids = np.clip([case.beta_mid for case in cases], -BETA_LIMIT * 1e3, BETA_LIMIT * 1e3)
    swings = np.abs(mids[1:] - mids[0]).reshape(-1, 2).sum(axis=1)
    return [PARAMETERS[index] for index in np.argsort(-swings, kind="stable")]
