"""Moving between β and Pf, and combining probabilities, without ever forming 1 minus something small."""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]

BETA_LIMIT = 37.0
"""Beyond this, Pf is too small for a double, so stored curves stop here."""
DECIMALS = 4
"""Curves are rounded to this, so that numerical noise cannot put a bridge that is exactly on its line below it."""


def as_floats(values: ArrayLike) -> FloatArray:
    return np.asarray(values, dtype=np.float64)


def pf_from_beta(beta: ArrayLike) -> FloatArray:
    return scipy.special.ndtr(-as_floats(beta))


def beta_from_pf(pf: ArrayLike) -> FloatArray:
    return -scipy.special.ndtri(as_floats(pf))


def beta_from_log_pf(log_pf: ArrayLike) -> FloatArray:
    return -scipy.special.ndtri_exp(np.minimum(log_pf, 0.0))


def any_of(pf: ArrayLike, axis: int = -1) -> FloatArray:
    """Probability that at least one of several independent events happens."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(np.log1p(-as_floats(pf)).sum(axis=axis))


def least_along(values: FloatArray, axis: int = -1) -> FloatArray:
    """`min`, which NumPy takes slowly along a short last axis."""
    return np.ascontiguousarray(np.moveaxis(values, axis, 0)).min(axis=0)


def series_beta(beta: ArrayLike, axis: int = -1) -> FloatArray:
    """β of a series of independent components: 1 - Π(1 - Pf), exact in both tails."""
    beta = as_floats(beta)
    plain = scipy.special.ndtri_exp(scipy.special.log_ndtr(beta).sum(axis=axis))
    if not (far := least_along(beta, axis) > 20).any():
        return plain
    return np.where(far, beta_from_log_pf(scipy.special.logsumexp(scipy.special.log_ndtr(-beta), axis=axis)), plain)


def change_period(beta: ArrayLike, ratio: ArrayLike) -> FloatArray:
    """β over `ratio` times the reference period, for independent periods: Φ(β') = Φ(β)^ratio."""
    beta, ratio = as_floats(beta), as_floats(ratio)
    far_tail = beta_from_log_pf(scipy.special.log_ndtr(-beta) + np.log(ratio))
    return np.where(beta > 20, far_tail, scipy.special.ndtri_exp(scipy.special.log_ndtr(beta) * ratio))


def annual_from_cumulative(beta_start: ArrayLike, beta_end: ArrayLike, age: ArrayLike = np.inf) -> FloatArray:
    """β of failing within a year, given survival to its start: (Pf(t+1) - Pf(t)) / (1 - Pf(t)).

    Pf is never taken as less than its average over the `age` years so far. By the formula alone, a member that has all
    but failed would look safe as soon as it stopped getting worse.
    """
    start, end = scipy.special.log_ndtr(as_floats(beta_start)), scipy.special.log_ndtr(as_floats(beta_end))
    return scipy.special.ndtri_exp(np.minimum(end - start, end / (as_floats(age) + 1)))
