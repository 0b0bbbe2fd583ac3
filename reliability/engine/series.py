"""A series system, which fails when any of its components does.

Components run along the last axis of `beta`; any axes before it (bridges, years) are calculated together.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from reliability.engine.bivariate import PLAIN_BETA, PLAIN_CORRELATION, covariance, log_joint_pf
from reliability.engine.probability import FloatArray, as_floats, beta_from_log_pf, least_along, series_beta
from reliability.engine.quadrature import log_normal_integral

_BLOCK = 4096  # systems whose arrays stay in the processor's cache


@dataclass(frozen=True)
class Bounds:
    """Bounds on a system's reliability. They are held as β so that they survive where Pf underflows."""

    beta_lower: FloatArray
    beta_upper: FloatArray

    @property
    def pf_lower(self) -> FloatArray:
        return scipy.special.ndtr(-self.beta_upper)

    @property
    def pf_upper(self) -> FloatArray:
        return scipy.special.ndtr(-self.beta_lower)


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
        worst = beta_from_log_pf(scipy.special.logsumexp(scipy.special.log_ndtr(-beta), axis=-1))
    else:
        worst = series_beta(beta)
    least = least_along(beta)
    return Bounds(np.minimum(worst, least), least)


def ditlevsen_bounds(beta: ArrayLike, correlation: FloatArray) -> Bounds:
    """Ditlevsen's second-order bounds (Ohga et al., Eq. 2.3), never wider than the simple ones.

    The upper bound on Pf uses the best spanning tree of pair probabilities (Hunter), and the lower takes the
    likeliest failure first, so neither depends on the order of the components.
    """
    beta = as_floats(beta)
    size = beta.shape[-1]
    systems = beta.reshape(-1, size)
    result, step = np.empty((2, len(systems))), max(1, min(_BLOCK, 2**21 // size**2))
    moderate = np.abs(correlation[np.triu_indices(size, 1)]).max(initial=0) <= PLAIN_CORRELATION
    for start in range(0, len(systems), step):
        block, into = np.ascontiguousarray(systems[start : start + step].T), result[:, start : start + step]
        least = block.min(axis=0)
        plain = (least >= PLAIN_BETA[0]) & (least <= PLAIN_BETA[1]) & moderate
        for which, method in ((plain, _plain_bounds), (~plain, _scaled_bounds)):
            if which.all():
                into[:] = method(block, correlation)
            elif which.any():
                into[:, which] = method(block[:, which], correlation)
    (best, worst), least = result.reshape(2, *beta.shape[:-1]), least_along(beta)
    worst = np.minimum(worst, least)
    return Bounds(worst, np.clip(best, worst, least))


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
            plain = np.log(-np.expm1(scipy.special.log_ndtr(margins) @ repeats))
        return np.where(
            margins[:, 0] > 20, scipy.special.logsumexp(scipy.special.log_ndtr(-margins), b=repeats, axis=1), plain
        )

    around = np.arange(-12.0, 12.5, 0.5)
    density = np.concatenate([around, max(values[0], 0) * common + around])
    transition = np.clip((values[0] + own * around) / common, density.min(), density.max())
    return float(beta_from_log_pf(log_normal_integral(log_conditional_pf, [density, transition])))


# From here on, components run along the first axes and systems along the last, which is far quicker for few components.


def _plain_bounds(beta: FloatArray, correlation: FloatArray) -> FloatArray:
    """The greatest and the least β, where each system's largest Pf is neither near 1 nor near underflow."""
    single, (first, second) = scipy.special.ndtr(-beta), np.triu_indices(len(beta), 1)
    joint = single[first] * single[second] + covariance(beta[first], beta[second], correlation[first, second, None])
    pf, total = _second_order(single, np.maximum(joint, 0)), single.sum(axis=0)
    # The simple bound on Pf is slow. It is at least S - S²/2, for a sum S, so it is skipped where that is more.
    may_be_wider = pf[1] > total * (1 - 1e-12 - total / 2)
    return _no_wider(-scipy.special.ndtri(np.minimum(pf, 1)), beta, correlation, may_be_wider)


def _scaled_bounds(beta: FloatArray, correlation: FloatArray) -> FloatArray:
    """The same for any system: probabilities are taken as shares of the largest, through their logarithms."""
    log_pf = scipy.special.log_ndtr(-beta)
    largest = log_pf.max(axis=0)
    scale = np.where(np.isfinite(largest), largest, 0.0)
    shares = _second_order(np.exp(log_pf - scale), np.exp(_log_pairs(beta, correlation) - scale))
    with np.errstate(divide="ignore"):
        bounds = beta_from_log_pf(np.log(np.maximum(shares, 0)) + scale)
    return _no_wider(bounds, beta, correlation, np.ones(len(scale), bool))


def _no_wider(bounds: FloatArray, beta: FloatArray, correlation: FloatArray, which: NDArray[np.bool_]) -> FloatArray:
    """Raise the least β of these systems to the simple bound."""
    if which.any():
        bounds[1, which] = np.maximum(bounds[1, which], simple_bounds(beta.T[which], correlation).beta_lower)
    return bounds


def _log_pairs(beta: FloatArray, correlation: FloatArray) -> FloatArray:
    """ln of each pair's joint Pf, in the order of `triu_indices`. Pairs that are alike are calculated once."""
    seen: dict[bytes, int] = {}
    alike = np.array([seen.setdefault(row.tobytes(), index) for index, row in enumerate(beta)])
    first, second = np.triu_indices(len(alike), 1)
    keys = [
        np.minimum(alike[first], alike[second]),
        np.maximum(alike[first], alike[second]),
        correlation[first, second],
    ]
    (one, other, rho), place = np.unique(keys, axis=1, return_inverse=True)
    return log_joint_pf(beta[one.astype(int)], beta[other.astype(int)], rho[:, None])[place.reshape(-1)]


def _second_order(single: FloatArray, joint: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The lower and upper bounds on Pf, from the components' and, in the order of `triu_indices`, the pairs'."""
    first, second = np.triu_indices(len(single), 1)
    pairs = np.zeros((len(single), *single.shape))
    pairs[first, second] = pairs[second, first] = joint
    overlap = (pairs * (single[:, None] > single)).sum(axis=0)
    lower = np.maximum(single - overlap, 0).sum(axis=0)
    if (tied := (single[first] == single[second]).any(axis=0)).any():
        lower[tied] = _lower_sum_with_ties(single[:, tied], pairs[:, :, tied])
    return lower, single.sum(axis=0) - _heaviest_tree(pairs)


def _heaviest_tree(pairs: FloatArray) -> FloatArray:
    """Weight of each system's maximum spanning tree, by Prim's method."""
    size, systems = pairs.shape[1:]
    components, places = np.arange(size)[:, None], np.arange(size * systems).reshape(size, systems)
    waiting = np.repeat(components > 0, systems, axis=1)
    best, total = pairs[0] * waiting, np.zeros(systems)
    for left in reversed(range(size - 1)):
        heaviest = best.max(axis=0)
        total += heaviest
        if left:
            chosen = (((best == heaviest) & waiting) * components).max(axis=0)
            waiting &= components != chosen
            best = np.maximum(best, pairs.take(places + chosen * places.size)) * waiting
    return total


def _lower_sum_with_ties(single: FloatArray, pairs: FloatArray) -> FloatArray:
    """Σ max(Pi - Σ earlier Pij, 0), likeliest first. Equally likely ones go by their overlaps, not their place."""
    systems = np.arange(single.shape[1])
    all_overlap = pairs.sum(axis=1)
    neighbours_overlap = np.einsum("ijs,js->is", pairs, all_overlap)
    waiting = np.ones(single.shape, dtype=bool)
    overlap, total = np.zeros(single.shape), np.zeros(len(systems))
    for _ in single:
        candidates = waiting.copy()
        for key in (-single, overlap, all_overlap, neighbours_overlap):
            least = np.where(candidates, key, np.inf).min(axis=0)
            candidates &= key <= least + 1e-12 * np.abs(least)
        chosen = candidates.argmax(axis=0)
        total += np.maximum(single[chosen, systems] - overlap[chosen, systems], 0)
        overlap += pairs[chosen, :, systems].T
        waiting[chosen, systems] = False
    return total
