"""A series system, which fails when any of its components does.

Components run along the last axis of `beta`; any axes before it (bridges, years) are calculated together.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from reliability.engine.bivariate import log_joint_pf
from reliability.engine.probability import FloatArray, as_floats, beta_from_log_pf, series_beta
from reliability.engine.quadrature import log_normal_integral


@dataclass(frozen=True)
class Bounds:
    """Bounds on a system's reliability. They are held as β so that they survive where Pf underflows."""

    beta_lower: FloatArray
    beta_upper: FloatArray

    @property
    def pf_lower(self) -> FloatArray:
        return special.ndtr(-self.beta_upper)

    @property
    def pf_upper(self) -> FloatArray:
        return special.ndtr(-self.beta_lower)


def adjacent_correlation(size: int, rho: float) -> FloatArray:
    return np.eye(size) + rho * (np.eye(size, k=1) + np.eye(size, k=-1))


def uniform_correlation(size: int, rho: float) -> FloatArray:
    return np.where(np.eye(size, dtype=bool), 1.0, rho)


def is_valid_correlation(matrix: FloatArray) -> bool:
    """Whether any set of variables could have all these correlations at once."""
    return bool(np.linalg.eigvalsh(matrix)[0] > -1e-9)


def simple_bounds(beta: ArrayLike, correlation: FloatArray | None = None) -> Bounds:
    """From the likeliest failure alone to independent failures; to the sum, if any correlation is negative."""
    beta = as_floats(beta)
    if correlation is not None and np.any(correlation < 0):
        worst = beta_from_log_pf(special.logsumexp(special.log_ndtr(-beta), axis=-1))
    else:
        worst = series_beta(beta)
    return Bounds(np.minimum(worst, beta.min(axis=-1)), beta.min(axis=-1))


def ditlevsen_bounds(beta: ArrayLike, correlation: FloatArray) -> Bounds:
    """Ditlevsen's second-order bounds (Ohga et al., Eq. 2.3), never wider than the simple ones.

    The upper bound on Pf uses the best spanning tree of pair probabilities (Hunter), and the lower takes the
    likeliest failure first, so neither depends on the order of the components.
    """
    beta = as_floats(beta)
    size = beta.shape[-1]
    flat = beta.reshape(-1, size)
    log_pf = special.log_ndtr(-flat)
    largest = log_pf.max(axis=1)
    scale = np.where(np.isfinite(largest), largest, 0.0)[:, None]
    first, second = np.triu_indices(size, 1)
    pairs = np.zeros((len(flat), size, size))
    pairs[:, first, second] = pairs[:, second, first] = np.exp(_log_pairs(flat, correlation) - scale)
    single = np.exp(log_pf - scale)

    def to_beta(share: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return beta_from_log_pf(np.log(np.maximum(share, 0)) + scale[:, 0]).reshape(beta.shape[:-1])

    simple = simple_bounds(beta, correlation)
    lower = np.clip(to_beta(single.sum(axis=1) - _heaviest_tree(pairs)), simple.beta_lower, simple.beta_upper)
    return Bounds(lower, np.clip(to_beta(_lower_sum(single, pairs)), lower, simple.beta_upper))


def equicorrelated_beta(beta: ArrayLike, rho: float) -> float:
    """Exact β of one system whose margins all share the correlation `rho`, from 0 to 1.

    The margins are independent once their common part is fixed, which leaves one integral.
    """
    beta = as_floats(beta)
    uncertain = beta[np.isfinite(beta)]
    if rho == 1 or len(uncertain) == 0 or beta.min() == -np.inf:
        return float(beta.min())
    if rho == 0:
        return float(series_beta(beta))
    common, own = np.sqrt(rho), np.sqrt(1 - rho)
    values, repeats = np.unique(uncertain, return_counts=True)

    def log_conditional_pf(z: FloatArray) -> FloatArray:
        margins = (values - common * z[:, None]) / own
        with np.errstate(divide="ignore"):
            plain = np.log(-np.expm1(special.log_ndtr(margins) @ repeats))
        return np.where(margins[:, 0] > 20, special.logsumexp(special.log_ndtr(-margins), b=repeats, axis=1), plain)

    around = np.arange(-12.0, 12.5, 0.5)
    density = np.concatenate([around, max(values[0], 0) * common + around])
    transition = np.clip((values[0] + own * around) / common, density.min(), density.max())
    return float(beta_from_log_pf(log_normal_integral(log_conditional_pf, [density, transition])))


def _log_pairs(beta: FloatArray, correlation: FloatArray) -> FloatArray:
    """ln of each pair's joint Pf, in the order of `triu_indices`. Pairs that are alike are calculated once."""
    seen: dict[bytes, int] = {}
    alike = np.array([seen.setdefault(column.tobytes(), index) for index, column in enumerate(beta.T)])
    first, second = np.triu_indices(len(alike), 1)
    keys = [
        np.minimum(alike[first], alike[second]),
        np.maximum(alike[first], alike[second]),
        correlation[first, second],
    ]
    (one, other, rho), place = np.unique(keys, axis=1, return_inverse=True)
    return log_joint_pf(beta[:, one.astype(int)], beta[:, other.astype(int)], rho)[:, place.reshape(-1)]


def _heaviest_tree(pairs: FloatArray) -> FloatArray:
    """Weight of each system's maximum spanning tree, by Prim's method."""
    systems, size = pairs.shape[:2]
    rows = np.arange(systems)
    joined = np.zeros((systems, size), dtype=bool)
    joined[:, 0] = True
    best, total = pairs[:, 0].copy(), np.zeros(systems)
    for _ in range(size - 1):
        chosen = np.where(joined, -1.0, best).argmax(axis=1)
        total += best[rows, chosen]
        joined[rows, chosen] = True
        best = np.maximum(best, pairs[rows, chosen])
    return total


def _lower_sum(single: FloatArray, pairs: FloatArray) -> FloatArray:
    """Σ max(Pi - Σ earlier Pij, 0), likeliest first. Equally likely ones go by their overlaps, not their place."""
    rows = np.arange(len(single))
    all_overlap = pairs.sum(axis=2)
    neighbours_overlap = np.einsum("sij,sj->si", pairs, all_overlap)
    waiting = np.ones(single.shape, dtype=bool)
    overlap, total = np.zeros(single.shape), np.zeros(len(single))
    for _ in range(single.shape[1]):
        candidates = waiting.copy()
        for key in (-single, overlap, all_overlap, neighbours_overlap):
            least = np.where(candidates, key, np.inf).min(axis=1, keepdims=True)
            candidates &= key <= least + 1e-12 * np.abs(least)
        chosen = candidates.argmax(axis=1)
        total += np.maximum(single[rows, chosen] - overlap[rows, chosen], 0)
        overlap += pairs[rows, chosen]
        waiting[rows, chosen] = False
    return total
