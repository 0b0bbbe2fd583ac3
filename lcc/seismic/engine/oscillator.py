"""The yield strength that an elastic-perfectly-plastic oscillator needs under a ground motion.

Forces are per unit weight (g), and a displacement is written as the elastic force that it would cause, so that
ductility is the peak displacement over the yield strength.
"""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from reliability.engine.probability import FloatArray, as_floats

_STEPS_A_PERIOD = 100
_SCAN_RATIO = 0.99
_SCAN_SIZE = 256
_SCANS = 6
_REFINE_SIZE = 8


def required_strength(
    acceleration_g: ArrayLike, dt_s: float, periods_s: ArrayLike, ductilities: ArrayLike, damping: float = 0.05
) -> FloatArray:
    """The largest yield strength (g) at which each ductility is reached, by period and ductility.

    Ductility does not rise steadily as strength falls, so strengths are tried from the elastic one down in steps
    of 1%, and the first step that reaches the target is then subdivided. NaN where even a millionth of the elastic
    strength does not. The motion is linear between its samples, and a period of free vibration follows it.
    """
    motion, periods, targets = as_floats(acceleration_g), as_floats(periods_s), as_floats(ductilities)
    strengths = np.zeros((len(periods), len(targets)))
    if not (peak := np.abs(motion).max()):
        return strengths
    for division, chosen in _groups(dt_s, periods):
        padded = np.append(motion / peak, np.zeros(_free_samples(dt_s, periods[chosen])))
        ground = np.interp(np.arange((len(padded) - 1) * division + 1) / division, np.arange(len(padded)), padded)
        strengths[chosen] = _search(ground, 2 * np.pi * dt_s / division / periods[chosen], damping, targets)
    return strengths * peak


def effort(samples: int, dt_s: float, periods_s: ArrayLike) -> float:
    """The size of `required_strength`'s task, in time steps of a few oscillators, by which to refuse a huge one."""
    periods = as_floats(periods_s)
    return sum(
        (samples + _free_samples(dt_s, periods[chosen])) * division * (1 + int(chosen.sum()) / 10)
        for division, chosen in _groups(dt_s, periods)
    )


def _free_samples(dt_s: float, periods: FloatArray) -> int:
    return int(np.ceil(periods.max() / dt_s))


def _groups(dt_s: float, periods: FloatArray) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Periods that share a time step, with the parts into which it divides the record's."""
    needed = np.ceil(_STEPS_A_PERIOD * dt_s / periods - 1e-9).clip(1)
    while needed.any():
        division = int(needed.max())
        chosen = needed > division / 3
        needed[chosen] = 0
        yield division, chosen


def _coefficients(angle: FloatArray, damping: float) -> tuple[FloatArray, FloatArray]:
    """Central differences for a step of `angle` radians, tuned so that free elastic vibration is exact."""
    decay = np.exp(-damping * angle)
    return decay**2, 1 + decay**2 - 2 * decay * np.cos(angle * np.sqrt(1 - damping**2))


def _search(ground: FloatArray, angle: FloatArray, damping: float, targets: FloatArray) -> FloatArray:
    keep, push = _coefficients(angle, damping)
    # Each step takes the impulse of a load that is linear between samples. From rest, the first has only half of it.
    ground = np.append((2 * ground[0] + ground[1]) / 6, np.convolve(ground, [1 / 6, 4 / 6, 1 / 6])[2:-1])
    # Named in full, `scipy.signal` loads only now, which spares every command its slow import.
    elastic = np.array(
        [np.abs(scipy.signal.lfilter([p], [1, p - 1 - k, k], ground)).max() for k, p in zip(keep, push, strict=True)]
    )
    enough = np.full((len(angle), len(targets)), np.nan)
    yielding = targets > 1
    for scan in range(_SCANS):
        rows = np.flatnonzero(np.isnan(enough[:, yielding]).any(axis=1))
        if not rows.size:
            break
        trials = elastic[rows, None] * _SCAN_RATIO ** (scan * _SCAN_SIZE + 1 + np.arange(_SCAN_SIZE))
        reached = _ductility(ground, keep[rows], push[rows], trials)[:, None] >= targets[:, None]
        first = np.where(reached.any(axis=2), np.take_along_axis(trials, reached.argmax(axis=2), axis=1), np.nan)
        enough[rows] = np.where(np.isnan(enough[rows]), first, enough[rows])
    enough[:, ~yielding] = elastic[:, None]
    if yielding.any():
        enough[:, yielding] = _refine(ground, keep, push, enough[:, yielding], targets[yielding])
    return enough


def _refine(ground: FloatArray, keep: FloatArray, push: FloatArray, low: FloatArray, targets: FloatArray) -> FloatArray:
    """Where ductility meets its target between `low`, which reaches it, and the scan's step above, which does not."""
    trials = low[..., None] * np.linspace(1 / _SCAN_RATIO, 1, _REFINE_SIZE + 1)
    excess = _ductility(ground, keep, push, trials.reshape(len(low), -1)).reshape(trials.shape) - targets[:, None]
    excess[..., -1] = np.maximum(excess[..., -1], 0)
    after = (excess[..., 1:] >= 0).argmax(axis=2, keepdims=True) + 1
    short, over = (np.take_along_axis(excess, index, axis=2)[..., 0] for index in (after - 1, after))
    strong, weak = (np.take_along_axis(trials, index, axis=2)[..., 0] for index in (after - 1, after))
    share = np.divide(over, over - short, out=np.zeros(over.shape), where=short < 0)
    return weak + share * (strong - weak)


def _ductility(ground: FloatArray, keep: FloatArray, push: FloatArray, strengths: FloatArray) -> FloatArray:
    """Peak ductility, with a row of `strengths` for each period. The loop works in place, which halves its time."""
    upper = strengths.ravel()
    lower, keep, push = -upper, np.repeat(keep, strengths.shape[1]), np.repeat(push, strengths.shape[1])
    step, force, position, peak, work = np.zeros((5, len(upper)))
    for acceleration in ground.tolist():
        np.add(force, acceleration, out=work)
        work *= push
        step *= keep
        step -= work
        position += step
        force += step
        np.minimum(force, upper, out=force)
        np.maximum(force, lower, out=force)
        np.abs(position, out=work)
        np.maximum(peak, work, out=peak)
    return (peak / upper).reshape(strengths.shape)
