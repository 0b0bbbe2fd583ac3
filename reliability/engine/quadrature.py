"""Integrals of a standard normal density times a probability, kept in logarithms for the far tail."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from reliability.engine.probability import FloatArray

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def log_normal_integral(log_factor: Callable[[FloatArray], FloatArray], knots: Sequence[FloatArray]) -> FloatArray:
    """ln ∫ φ(u) exp(log_factor(u)) du, from the least knot to the greatest.

    Each array of `knots` runs along the last axis, and the other axes broadcast. The caller puts knots wherever the
    integrand changes quickly; between neighbours an eight-point Gauss rule is then accurate in relative terms.
    """
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in knots))
    edges = np.sort(np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in knots], -1), -1)
    half = np.diff(edges)[..., None] / 2
    u = (edges[..., :-1, None] + half * (1 + _NODES)).reshape(*shape, -1)
    with np.errstate(divide="ignore"):
        log_weight = np.log(half * _WEIGHTS).reshape(*shape, -1)
        return scipy.special.logsumexp(log_weight - u * u / 2 + log_factor(u), axis=-1) - _LOG_ROOT_TWO_PI
