"""Counting stress cycles, and the damage that they do."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliability.engine.distributions import Variable
from reliability.engine.probability import FloatArray, as_floats


def rainflow(signal: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The distinct ranges of a record, rising, and the cycles of each. What is left over counts as half cycles.

    A range no larger than both its neighbours is a closed cycle. All such ranges are taken out at once, pass by pass.
    """
    points, closed = _reversals(as_floats(signal)), []
    while len(points) > 3:
        ranges = np.abs(np.diff(points))
        inner = np.flatnonzero((ranges[1:-1] < ranges[:-2]) & (ranges[1:-1] <= ranges[2:])) + 1
        if len(inner) * 50 < len(points):
            break  # passes have stopped paying, as on a long decay
        closed.append(ranges[inner])
        kept = np.ones(len(points), dtype=bool)
        kept[inner] = kept[inner + 1] = False
        points = points[kept]
    stack: list[float] = []
    last = []
    for point in points.tolist():
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) <= min(abs(stack[-2] - stack[-3]), abs(point - stack[-1])):
            last.append(abs(stack.pop() - stack.pop()))
        stack.append(point)
    halves = np.abs(np.diff(stack))
    # Rounding to twelve digits of the largest range joins those that differ only by floating-point noise.
    digits = 11 - int(np.floor(np.log10(halves.max()))) if len(halves) and halves.max() > 1e-200 else 0
    halves, whole = halves.round(digits), np.concatenate([*closed, last]).round(digits)
    distinct, counts = np.unique(np.concatenate([whole, halves]), return_counts=True)
    return distinct, counts - 0.5 * np.bincount(np.searchsorted(distinct, halves), minlength=len(distinct))


def _reversals(signal: FloatArray) -> FloatArray:
    moving = signal[np.concatenate([[True], signal[1:] != signal[:-1]])] if len(signal) else signal
    rising = moving[1:] > moving[:-1]
    return moving[np.concatenate([[True], rising[1:] != rising[:-1], [True]])] if len(moving) > 1 else moving


def condensed(ranges: FloatArray, counts: FloatArray, bins: int = 100) -> tuple[FloatArray, FloatArray]:
    """A spectrum in at most `bins` rows. Each bin's range is the one that does the same damage at a slope of 3."""
    if len(ranges) <= bins:
        return ranges, counts
    place = np.minimum((ranges / ranges.max() * bins).astype(int), bins - 1)
    cycles, cubes = as_floats(np.bincount(place, counts)), np.bincount(place, counts * ranges**3)
    return np.cbrt(cubes[cycles > 0] / cycles[cycles > 0]), cycles[cycles > 0]


@dataclass(frozen=True)
class SnCurve:
    """A design S-N curve. The defaults are EN 1993-1-9's shape, whose category is the range at 2 × 10⁶ cycles."""

    category_mpa: float
    slope: float = 3.0
    knee_cycles: float = 5e6
    lower_slope: float = 5.0
    cut_off_cycles: float = 1e8

    def damage(self, ranges_mpa: ArrayLike, counts: ArrayLike) -> FloatArray:
        """Miner's sum of a spectrum along the last axis. Ranges under the cut-off do none."""
        knee_mpa = self.category_mpa * (2e6 / self.knee_cycles) ** (1 / self.slope)
        ratio = as_floats(ranges_mpa) / knee_mpa
        each = ratio ** np.where(ratio >= 1, self.slope, self.lower_slope) / self.knee_cycles
        return (np.where(each * self.cut_off_cycles >= 1, each, 0.0) * as_floats(counts)).sum(axis=-1)


def damage_at_failure(curve_cov: float, design_deviations: float, miner_cov: float) -> Variable:
    """The design-curve damage at which a detail fails: lognormal, from the S-N constant and Miner's sum.

    The design curve lies `design_deviations` under the mean of ln N, and Miner's sum at failure has a mean of 1.
    """
    curve_variance, miner_variance = np.log1p(curve_cov**2), np.log1p(miner_cov**2)
    mean = np.exp(design_deviations * np.sqrt(curve_variance) + curve_variance / 2)
    return Variable.of("lognormal", mean, mean * np.sqrt(np.expm1(curve_variance + miner_variance)))
