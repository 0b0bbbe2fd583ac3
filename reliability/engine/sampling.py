"""Pf by importance sampling from a Gaussian mixture that is fitted to the failure domain. Every run is seeded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.random import Generator

from reliability.engine.failure_search import fails, failure_points
from reliability.engine.form import LimitState
from reliability.engine.probability import FloatArray

_BATCH = 40_000
_MOST_SAMPLES = 800_000
_WANTED_COV = 0.01
_SERIES_COV, _LOST_COV = 0.04, 0.25
"""What a series aims at; and the error beyond which a case has too few failures for that error to be believed."""
_MOST_SEARCHES, _MOST_REFINEMENTS = 40, 10
_FAR_BETA = 10.0


@dataclass(frozen=True)
class Estimate:
    """`cov` is the standard error over `pf`. `undefined` is the part of `pf` in which the formula has no value."""

    pf: float
    beta: float
    cov: float
    samples: int
    undefined: float = 0.0


@dataclass(frozen=True)
class Mixture:
    """Normal laws in standard space: `shares[k]`, `means[k]`, and the Cholesky factor `roots[k]` of the covariance."""

    shares: FloatArray
    means: FloatArray
    roots: FloatArray

    @classmethod
    def around(cls, means: FloatArray, shares: FloatArray | None = None) -> "Mixture":
        count, size = means.shape
        return cls(np.full(count, 1 / count) if shares is None else shares, means, np.tile(np.eye(size), (count, 1, 1)))

    @classmethod
    def joining(cls, parts: Sequence["Mixture"], shares: Sequence[float]) -> "Mixture":
        weighted = np.concatenate([part.shares * share for part, share in zip(parts, shares, strict=True)])
        return cls(weighted, np.concatenate([p.means for p in parts]), np.concatenate([p.roots for p in parts]))

    def guarded(self) -> "Mixture":
        """With a copy of unit covariance beside each law, so that a narrow fit cannot make a weight huge."""
        return Mixture.joining([self, Mixture.around(self.means, self.shares)], [0.65, 0.35])

    def draw(self, random: Generator, size: int) -> FloatArray:
        counts = random.multinomial(size, self.shares / self.shares.sum())
        parts = zip(counts, self.means, self.roots, strict=True)
        return np.hstack([mean[:, None] + root @ random.standard_normal((len(mean), n)) for n, mean, root in parts])

    def log_ratios(self, u: FloatArray) -> FloatArray:
        """[law, point]: the logarithm of its share times its density, over the standard normal density."""
        ratios, standard = np.empty((len(self.shares), u.shape[1])), np.einsum("ij,ij->j", u, u)
        for row, share, mean, root in zip(ratios, self.shares, self.means, self.roots, strict=True):
            z = np.linalg.inv(root) @ (u - mean[:, None])
            row[:] = np.log(share) - np.log(np.diag(root)).sum() + (standard - np.einsum("ij,ij->j", z, z)) / 2
        return ratios

    def log_weights(self, u: FloatArray) -> FloatArray:
        return -_log_sum(self.log_ratios(u))

    def refitted(self, u: FloatArray, log_weights: FloatArray) -> "Mixture":
        """One step of expectation-maximisation on weighted points. A law with few points stays near what it was."""
        ratios = self.log_ratios(u)
        weights = np.exp(ratios - _log_sum(ratios) + log_weights - log_weights.max())
        means, roots, identity = self.means.copy(), self.roots.copy(), np.eye(len(u))
        for index, own in enumerate(weights):
            if own.max() > 1e-100:
                own = own / own.sum()
                points = 1 / (own @ own)
                means[index] += (u @ own - means[index]) * points / (points + len(u))
                centred, trust = u - (u @ own)[:, None], points / (points + len(u) ** 2 + 4)
                covariance = (centred * own) @ centred.T
                even = identity * max(np.trace(covariance) / len(u), 1.0)
                roots[index] = np.linalg.cholesky(trust * 1.2 * covariance + (1 - trust) * even + 1e-12 * identity)
        shares = weights.sum(axis=1)
        return Mixture(0.85 * shares / shares.sum() + 0.15 / len(shares), means, roots)


def fit_mixture(state: LimitState, random: Generator, size: int = 3000, laws: int = 8) -> Mixture | None:
    """A law to sample the failure domain from, or None if no failure was found."""
    groups, centres = failure_points(state, random, size)
    if not groups:
        return None
    points = np.hstack([group[:, random.choice(group.shape[1], size // 3)] for group in groups])
    mixture = _clusters(points, centres, random, laws).refitted(points, np.zeros(points.shape[1]))
    for _ in range(3):
        proposal = mixture.guarded()
        u = proposal.draw(random, 6 * size)
        u = u[:, fails(state(u))]
        if u.shape[1] > 20:
            mixture = mixture.refitted(u, proposal.log_weights(u))
    return mixture.guarded()


def estimate(state: LimitState, seed: int = 0) -> Estimate | None:
    """Pf to a COV of about 1%, or None if no failure was found."""
    random, origin = np.random.default_rng(seed), Mixture.around(np.zeros((1, len(state.variables))))
    common = fails(state(origin.draw(random, 10_000))).mean() > 0.02
    proposal = origin if common else fit_mixture(state, random)
    if proposal is None:
        return None
    parts: list[FloatArray] = []
    undefined = []
    while len(parts) * _BATCH < _MOST_SAMPLES:
        u = proposal.draw(random, _BATCH)
        g = state(u)
        parts.append(proposal.log_weights(u[:, fails(g)]))
        undefined.append(np.isnan(g[fails(g)]))
        log_weights, samples = np.concatenate(parts), len(parts) * _BATCH
        if len(log_weights) == 0:
            continue
        weights = np.exp(log_weights - log_weights.max())
        cov = float(np.sqrt(max((weights @ weights) / weights.sum() ** 2 - 1 / samples, 0)))
        if len(parts) >= 3 and cov < _WANTED_COV:
            break
    if len(log_weights) == 0:
        return None
    log_pf = min(float(log_weights.max() + np.log(weights.sum() / samples)), 0.0)
    share = float(weights[np.concatenate(undefined)].sum() / weights.sum())
    return Estimate(float(np.exp(log_pf)), float(-scipy.special.ndtri_exp(log_pf)), cov, samples, share)


@dataclass(frozen=True)
class Series:
    """Estimates for a series of cases. `beta` is infinite where no failure, or no survival, was found."""

    beta: FloatArray
    cov: FloatArray
    undefined: FloatArray


def estimate_series(
    base: LimitState,
    state: Callable[[int], LimitState],
    value: Callable[[int, dict[str, FloatArray]], FloatArray],
    count: int,
) -> Series:
    """Pf of `count` related cases, such as a limit state's years, from one sample, so that the curve is smooth.

    `value(case, x)` is g for points `x` of `base`'s variables. The sample grows around the cases that it has missed,
    and then around those least well estimated, until all are within 4% or have been tried.
    """
    random, size = np.random.default_rng(0), 15_000
    laws = [Mixture.around(np.zeros((1, len(base.variables))))]
    u, failed, undefined = np.empty((len(base.variables), 0)), np.empty((count, 0), bool), np.empty((count, 0), bool)
    densities = np.empty(0)
    untried, waiting = np.ones(count, dtype=bool), list(dict.fromkeys([0, count - 1]))
    refinements = 0
    for searches in range(_MOST_SEARCHES + 1):
        if u.shape[1] < size * len(laws):
            fresh = laws[-1].draw(random, size)
            x = base.physical(fresh)
            g = np.array([np.broadcast_to(value(case, x), size) for case in range(count)])
            failed, undefined = np.hstack([failed, fails(g)]), np.hstack([undefined, np.isnan(g)])
            everything = Mixture.joining(laws, [1.0] * len(laws))
            earlier = np.logaddexp(densities, -laws[-1].log_weights(u))
            u, densities = np.hstack([u, fresh]), np.concatenate([earlier, -everything.log_weights(fresh)])
            result = _weigh(failed, undefined, -densities - np.log(size))
        waiting = waiting or _missed(result, untried)
        if not waiting and refinements < _MOST_REFINEMENTS:
            waiting, refinements = _roughest(result, untried), refinements + 1
        if not waiting or searches == _MOST_SEARCHES:
            break
        case = waiting.pop()
        untried[case] = False
        if result.cov[case] > 0.03 and (law := fit_mixture(state(case), random, size=1000, laws=3)):
            laws.append(law)
    return result


def _missed(result: Series, untried: np.ndarray) -> list[int]:
    """The middle of the longest run of cases that fail, or lie next to one that does, and that the sample has missed.

    Their β is too high, often by far. Runs beside a β that could be near an acceptance line come first.
    """
    edges = np.flatnonzero(np.diff(untried & (result.cov > _LOST_COV), prepend=False, append=False))
    runs = [(start, end, result.beta[max(start - 1, 0) : end + 1].min()) for start, end in edges.reshape(-1, 2)]
    ranked = [(beta < _FAR_BETA, end - start, int(start + end) // 2) for start, end, beta in runs if beta < np.inf]
    return [max(ranked)[-1]] if ranked else []


def _roughest(result: Series, untried: np.ndarray) -> list[int]:
    """The case that is least well estimated; or, once none is left, one in which no failure has been found."""
    doubt = np.where(untried & (result.beta < _FAR_BETA), result.cov, 0)
    if doubt.max() >= _SERIES_COV:
        return [int(doubt.argmax())]
    unseen = np.flatnonzero(untried & np.isposinf(result.beta))
    return [int(unseen[len(unseen) // 2])] if len(unseen) else []


def _weigh(failed: np.ndarray, undefined: np.ndarray, log_weights: FloatArray) -> Series:
    weights, rows = np.exp(log_weights), []
    for fail, unknown in zip(failed, undefined, strict=True):
        chosen = weights[fail]
        pf = chosen.sum()
        if pf < 1e-300:
            rows.append((np.inf, np.inf, 0.0))
            continue
        beta = (
            -scipy.special.ndtri(pf / weights.sum())
            if pf < 0.5
            else scipy.special.ndtri(weights[~fail].sum() / weights.sum())
        )
        rows.append((beta, float(np.linalg.norm(chosen / pf)), weights[unknown].sum() / pf))
    return Series(*np.array(rows).T)


def _clusters(points: FloatArray, known: FloatArray, random: Generator, count: int) -> Mixture:
    """Laws about the centres that k-means finds, started from the `known` ones and `count` points far from them."""
    centres = [*known.T, points[:, random.integers(points.shape[1])]]
    distance = np.min([((points - centre[:, None]) ** 2).sum(axis=0) for centre in centres], axis=0)
    for _ in range(count):
        if distance.max() > 0:
            centres.append(points[:, random.choice(len(distance), p=distance**2 / (distance**2).sum())])
            distance = np.minimum(distance, ((points - centres[-1][:, None]) ** 2).sum(axis=0))
    means = np.array(centres)
    for _ in range(8):
        nearest = ((means**2).sum(axis=1)[:, None] - 2 * means @ points).argmin(axis=0)
        means = np.array([points[:, nearest == index].mean(axis=1) for index in np.unique(nearest)])
    return Mixture.around(means)


def _log_sum(rows: FloatArray) -> FloatArray:
    largest = rows.max(axis=0)
    return largest + np.log(np.exp(rows - largest).sum(axis=0))
