"""Finding every part of a failure domain, by three searches that are misled by different things."""

import numpy as np
from numpy.random import Generator

from reliability.engine.form import LimitState, form
from reliability.engine.probability import FloatArray

_SCALES = (1.0, 1.5, 2.2, 3.2, 5.0)
_LEVELS = 40
_DESIGN_POINTS = 48


def fails(g: FloatArray) -> np.ndarray:
    """A formula that is undefined counts as failure, which errs on the safe side."""
    return ~(g >= 0)


def failure_points(state: LimitState, random: Generator, size: int) -> tuple[list[FloatArray], FloatArray]:
    """Groups of points that fail, near where failure is likeliest; and the design points that matter, nearest first.

    There is no group if no failure was found.
    """
    groups = [_by_levels(state, random, size), _by_shrinking(state, random, size)]
    axes = np.eye(len(state.variables))
    starts = [3 * random.standard_normal((len(axes), size // 10)), *(reach * axes for reach in (-7, -3, 3, 7))]
    found = form(state, np.hstack(starts + [group[:, :20] for group in groups]))
    ahead = found.beta > 0
    points = found.point[:, ahead][:, np.argsort(found.beta[ahead], kind="stable")]
    points = points[:, (points**2).sum(axis=0) < (points[:, :1] ** 2).sum() + 16]
    centres = points[:, :0]
    while points.size and centres.shape[1] < _DESIGN_POINTS:
        centres = np.hstack([centres, points[:, :1]])
        points = points[:, ((points - points[:, :1]) ** 2).sum(axis=0) > 1]
    if centres.size:
        beyond = centres * (1 + 0.3 / np.maximum((centres**2).sum(axis=0), 0.1))
        cloud = np.repeat(beyond, size // centres.shape[1], axis=1)
        for _ in range(6):
            cloud = _wander(state, random, cloud, 0.3)[0]
        groups.append(cloud[:, fails(state(cloud))])
    return [group for group in groups if group.size], centres


def _wander(
    state: LimitState, random: Generator, u: FloatArray, stride: float, level: float = 0.0, scale: float = 1.0
) -> tuple[FloatArray, float]:
    """One Markov step that keeps a normal law of deviation `scale` within g < `level`; and the next stride."""
    trial = np.sqrt(1 - stride**2) * u + stride * scale * random.standard_normal(u.shape)
    moved = fails(state(trial) - level)
    return np.where(moved, trial, u), min(stride * np.exp(1.5 * (moved.mean() - 0.4)), 0.95)


def _by_levels(state: LimitState, random: Generator, size: int) -> FloatArray:
    """Subset simulation: follow falling values of g. It is misled where g falls fastest away from failure."""
    u, stride, previous = random.standard_normal((len(state.variables), size)), 0.6, np.inf
    for _ in range(_LEVELS):
        g = np.nan_to_num(state(u), nan=-1.0)
        level = max(float(np.quantile(g, 0.1, method="higher")), 0.0)
        inside = np.flatnonzero(g < level)
        if level == previous or len(inside) == 0:
            break
        u, previous = u[:, random.choice(inside, size)], level
        for _ in range(6):
            u, stride = _wander(state, random, u, stride, level)
        if level == 0:
            break
    return u[:, fails(state(u))]


def _by_shrinking(state: LimitState, random: Generator, size: int) -> FloatArray:
    """Sample widely enough to fail often, then narrow the law step by step. It uses only the sign of g."""
    for scale in _SCALES:
        u = scale * random.standard_normal((len(state.variables), 10 * size))
        u = u[:, fails(state(u))]
        if u.shape[1] >= size // 5:
            break
    stride = 0.5
    for _ in range(_LEVELS if u.size else 0):
        radius = (u * u).sum(axis=0)
        precision = min(scale**-2 + 1.6 / max(radius.std(), 1e-9), 1.0)
        weights = np.exp((scale**-2 - precision) * (radius - radius.min()) / 2)
        u, scale = u[:, random.choice(len(radius), size, p=weights / weights.sum())], precision**-0.5
        for _ in range(4):
            u, stride = _wander(state, random, u, stride, scale=scale)
        if precision == 1:
            break
    return u
