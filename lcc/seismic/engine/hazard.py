"""Hazard curves, and the rate at which a structure with lognormal fragility reaches each damage state."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reliability.engine.probability import FloatArray, as_floats

Curve = tuple[Sequence[float], Sequence[float]]
"""Rising levels in g, and the positive annual rate at which each is exceeded."""

_NOTABLE_SHARE = 0.05
_NOTABLE_CHANCE = 0.01


def rate_from_probability(probability: ArrayLike, years: float) -> FloatArray:
    """Annual rate of a Poisson process that happens at least once in `years` with this probability."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log1p(-as_floats(probability)) / years


def probability_from_rate(rate: ArrayLike, years: float) -> FloatArray:
    return 0.0 - np.expm1(-as_floats(rate) * years)


def rate_at(curve: Curve, level_g: float) -> float | None:
    """The annual rate of exceeding a level, interpolated log-log. None outside the curve."""
    levels, rates = curve
    if not levels[0] * (1 - 1e-9) <= level_g <= levels[-1] * (1 + 1e-9):
        return None
    return float(np.exp(np.interp(np.log(level_g), np.log(levels), np.log(rates))))


def level_at(curve: Curve, rate: float) -> float | None:
    """The level that is exceeded at an annual rate. None outside the curve."""
    levels, rates = curve
    if not rates[-1] <= rate <= rates[0]:
        return None
    return float(np.exp(np.interp(-np.log(rate), -np.log(rates), np.log(levels))))


def fragility(levels_g: ArrayLike, medians_g: ArrayLike, dispersions: ArrayLike) -> FloatArray:
    """The chance of reaching each state (last axis, mildest first) at each level, never less than of a worse one."""
    own = scipy.special.ndtr(np.log(as_floats(levels_g)[..., None] / as_floats(medians_g)) / as_floats(dispersions))
    return _at_least_any_worse(own)


def damage_rates(curves: Sequence[Curve], medians_g: ArrayLike, dispersions: ArrayLike) -> FloatArray:
    """Annual rate of reaching each damage state, by structure and state (mildest first).

    The curve is a power law between its levels, so each piece integrates in closed form. Motions above the last
    level count as that level, and those below the first are left out. Where fragility curves cross, the higher of a
    state's own and any worse one's holds.
    """
    centre = np.log(as_floats(medians_g))
    spread = np.broadcast_to(as_floats(dispersions), centre.shape)
    x, log_rate = _split_at(*_padded_logs(curves), _crossings(centre, spread))
    middle = (x[:, 1:, None] + x[:, :-1, None]) / 2
    score = (middle - centre[:, None]) / spread[:, None]
    pieces = _pieces(x[..., None], log_rate[..., None], centre[:, None], spread[:, None])
    rates = np.exp(log_rate[:, :1]) * _at_least_any_worse(scipy.special.ndtr((x[:, :1] - centre) / spread))
    for state in range(centre.shape[1]):
        highest = score[..., state:].argmax(axis=-1, keepdims=True)
        rates[:, state] += np.take_along_axis(pieces[..., state:], highest, axis=-1).sum(axis=(1, 2))
    return _at_least_any_worse(rates)


def state_rates(reaching: FloatArray) -> FloatArray:
    """The annual rate of ending in each state, from that of reaching it."""
    return 0.0 - np.diff(reaching, append=0.0, axis=-1)


def coverage_warnings(curve: Curve, medians_g: ArrayLike, dispersions: ArrayLike, reaching: FloatArray) -> list[str]:
    """Say where a curve is too short for a structure, so that its rates are too low."""
    levels, rates = curve
    first, last = fragility([levels[0], levels[-1]], medians_g, dispersions)
    warnings = []
    if first[0] > _NOTABLE_CHANCE:
        warnings.append(
            f"The hazard curve starts at {levels[0]:.3g} g, where damage already has a chance of {first[0]:.0%}. "
            "Weaker motions are left out, so the rates are too low."
        )
    if (missed := rates[-1] * (1 - last[-1])) > _NOTABLE_SHARE * reaching[-1]:
        warnings.append(
            f"The hazard curve ends at {levels[-1]:.3g} g, and stronger motions count as that level. "
            f"The rate of the worst state could be up to {reaching[-1] + missed:.2g} a year."
        )
    return warnings


def _at_least_any_worse(values: FloatArray) -> FloatArray:
    return np.maximum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def _padded_logs(curves: Sequence[Curve]) -> tuple[FloatArray, FloatArray]:
    """Curves as rows of one length. Repeating the last point adds pieces of no width."""
    size = max(len(levels) for levels, _ in curves)
    logs = np.log([[[*values, *[values[-1]] * (size - len(values))] for values in curve] for curve in curves])
    return logs[:, 0], logs[:, 1]


def _crossings(centre: FloatArray, spread: FloatArray) -> FloatArray:
    """The log level at which each pair of states' curves cross; -inf for parallel ones."""
    first, second = np.array(list(combinations(range(centre.shape[1]), 2)), dtype=int).reshape(-1, 2).T
    gap = spread[:, second] - spread[:, first]
    moment = centre[:, first] * spread[:, second] - centre[:, second] * spread[:, first]
    return np.divide(moment, gap, out=np.full(gap.shape, -np.inf), where=gap != 0)


def _split_at(x: FloatArray, y: FloatArray, more: FloatArray) -> tuple[FloatArray, FloatArray]:
    if not np.isfinite(more).any():
        return x, y
    knots = np.sort(np.hstack([x, np.clip(more, x[:, :1], x[:, -1:])]), axis=1)
    return knots, np.array([np.interp(*row) for row in zip(knots, x, y, strict=True)])


def _pieces(x: FloatArray, log_rate: FloatArray, centre: FloatArray, spread: FloatArray) -> FloatArray:
    """∫ H dF over each piece, where H falls as a power k of the level and F is lognormal."""
    width = np.diff(x, axis=1)
    shift = spread * np.divide(-np.diff(log_rate, axis=1), width, out=np.zeros(width.shape), where=width > 0)
    z = (x - centre) / spread
    low, high = z[:, :-1], z[:, 1:]

    def tail(at: FloatArray, log_height: FloatArray) -> FloatArray:
        # The scaled error function keeps a steep piece from overflowing.
        return np.exp(log_height - at**2 / 2) * scipy.special.erfcx(np.abs(at + shift) / np.sqrt(2)) / 2

    start, end = tail(low, log_rate[:, :-1]), tail(high, log_rate[:, 1:])
    spans_peak = (low + shift < 0) & (high + shift > 0)
    whole = np.exp(log_rate[:, :-1] + np.minimum(shift * (low + shift / 2), 0))
    return np.where(spans_peak, np.maximum(whole - start - end, 0), np.abs(start - end))
