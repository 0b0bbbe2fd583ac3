"""The probability that two correlated margins both fail, accurate in the far tail."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reliability.engine.probability import BETA_LIMIT, FloatArray, as_floats
from reliability.engine.quadrature import log_normal_integral

_DECAY_STEPS = np.array([0, 1, 2.5, 5, 9, 14, 20, 28, 40])
_DENSITY_STEPS = np.arange(0, 19, 1.5)
_TRANSITION_STEPS = np.array([-12, -9, -6.5, -4.5, -3, -1.5, 0, 1.5, 3, 5, 8])
_BATCH = 4096
_RULES = {most: np.polynomial.legendre.leggauss(nodes) for most, nodes in ((0.75, 12), (0.925, 16), (0.99, 32))}
PLAIN_CORRELATION = max(_RULES)
PLAIN_BETA = (-3.0, 30.0)


def covariance(beta_1: FloatArray, beta_2: FloatArray, correlation: FloatArray) -> FloatArray:
    """P(X > β₁ and Y > β₂) less its value for independent margins: Plackett's integral over the correlation's angle.

    Its error is under 1e-10 of the larger Pf, for a lesser β within PLAIN_BETA and a correlation within
    ±PLAIN_CORRELATION. It takes a thousandth of the time of `log_joint_pf`, which has no such limits.
    """
    nodes, weights = next(rule for most, rule in _RULES.items() if np.abs(correlation).max(initial=0) <= most)
    first, second = np.minimum(beta_1, BETA_LIMIT), np.minimum(beta_2, BETA_LIMIT)
    squares, product, angle = (first * first + second * second) / 2, first * second, np.arcsin(correlation)
    total, term = np.zeros_like(product), np.empty_like(product)
    for node, weight in zip(nodes, weights, strict=True):
        sine = np.sin(angle * (node + 1) / 2)
        np.multiply(product, sine, out=term)
        term -= squares
        term *= 1 / (1 - sine * sine)
        np.exp(np.maximum(term, -700, out=term), out=term)  # an underflow is slow
        term *= weight
        total += term
    return total * (angle / (4 * np.pi))


def log_joint_pf(beta_1: ArrayLike, beta_2: ArrayLike, correlation: ArrayLike) -> FloatArray:
    """ln P(X > β₁ and Y > β₂), for standard normal X and Y. The arguments broadcast.

    Library routines subtract nearly equal numbers here and give 0 at β = 8. This integrates a positive function.
    """
    first, second, rho = np.broadcast_arrays(as_floats(beta_1), as_floats(beta_2), as_floats(correlation))
    high, low = np.maximum(first, second), np.minimum(first, second)
    result = np.array(scipy.special.log_ndtr(-high) + np.where(rho == 1, 0, scipy.special.log_ndtr(-low)))
    finite = np.isfinite(high) & np.isfinite(low)
    opposed = finite & (rho == -1)
    with np.errstate(divide="ignore"):
        result[opposed] = np.log(np.maximum(scipy.special.ndtr(-high[opposed]) - scipy.special.ndtr(low[opposed]), 0))
    general = finite & (rho != 0) & (np.abs(rho) < 1)
    arguments = [part[general][:, None] for part in (high, low, rho)]
    batches = range(0, len(arguments[0]), _BATCH)
    if batches:
        result[general] = np.concatenate([_integral(*(part[i : i + _BATCH] for part in arguments)) for i in batches])
    return result


def _integral(high: FloatArray, low: FloatArray, rho: FloatArray) -> FloatArray:
    """∫ φ(x) Φ((ρx - low) / √(1 - ρ²)) dx, from `high` upwards."""
    spread = np.sqrt((1 - rho) * (1 + rho))
    start = np.maximum(high, -9.0)
    decay = np.maximum(start + np.maximum(-rho, 0) * np.maximum(low - rho * start, 0) / spread**2, 1.0)
    with np.errstate(over="ignore"):
        transition = np.clip((low + spread * _TRANSITION_STEPS) / rho, start, start + _DENSITY_STEPS[-1])
    knots = [start + _DECAY_STEPS / decay, start + _DENSITY_STEPS, transition]
    return log_normal_integral(lambda x: scipy.special.log_ndtr((rho * x - low) / spread), knots)
