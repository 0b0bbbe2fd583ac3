"""The rating factor of a bridge that has none: ln RF is normal, with a mean that is linear in what is known of it.

The regression is Betaspan's own. A coefficient vector is the intercept, an offset for each material, the gain a decade
and the gain a condition rating, and last the deviation of ln RF.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from reliability.engine.probability import FloatArray, as_floats

_NINTH_DECILE = 1.2815515655446004  # Φ⁻¹(0.9), written out so that the start of a command needs no SciPy
NODES = np.arange(-6, 7) * _NINTH_DECILE / 2
"""The standard normal values at which the distribution is carried. They include its 10% and 90% points."""
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
LOW, MIDDLE, HIGH = 4, 6, 8
"""The places of the 10%, 50% and 90% points among the nodes."""
_YEARS, _BASE_YEAR = (1900, 2020), 1970
_RATINGS, _BASE_RATING = (2, 9), 7
# Assumed deviations of the prior: the intercept, a material, a decade, a rating, and the logarithm of the scatter.
_PRIOR_SD = (0.2, 0.1, 0.02, 0.03, 0.1)


def design(material: ArrayLike, year_built: ArrayLike, condition: ArrayLike, materials: int) -> FloatArray:
    """[bridge, term]. Years and conditions are held within those that the defaults were fitted to."""
    decades = (np.clip(as_floats(year_built), *_YEARS) - _BASE_YEAR) / 10
    ratings = np.clip(as_floats(condition), *_RATINGS) - _BASE_RATING
    return np.column_stack([np.ones(len(decades)), np.eye(materials)[np.asarray(material)], decades, ratings])


def factors(coefficients: FloatArray, terms: FloatArray, at_least: ArrayLike = 0.0) -> FloatArray:
    """RF[bridge, node]: the quantiles of its lognormal at each of `NODES`, cut off below `at_least`."""
    mean, sd = (terms @ coefficients[:-1])[:, None], coefficients[-1]
    with np.errstate(divide="ignore"):
        log_kept = scipy.special.log_ndtr((mean - np.log(as_floats(at_least)).reshape(-1, 1)) / sd)
    return np.exp(mean - sd * scipy.special.ndtri_exp(log_kept + scipy.special.log_ndtr(-NODES)))


def chance_under_one(coefficients: FloatArray, terms: FloatArray) -> FloatArray:
    return scipy.special.ndtr(-(terms @ coefficients[:-1]) / coefficients[-1])


def chance_below(beta: FloatArray, target: float) -> FloatArray:
    """For each year, the chance that β[node, year] is under `target`: Φ of the node value at which it crosses."""
    upper, years = (beta < target).sum(axis=0).clip(1, len(NODES) - 1), np.arange(beta.shape[1])
    below, above = beta[upper - 1, years], beta[upper, years]
    return scipy.special.ndtr(NODES[upper - 1] + (NODES[1] - NODES[0]) * (target - below) / (above - below).clip(1e-9))


def fit(terms: FloatArray, factor: FloatArray, is_floor: NDArray[np.bool_], prior: FloatArray) -> FloatArray:
    """The likeliest coefficients, leaning on `prior`. Where `is_floor`, the true factor is at least the one given.

    A better condition is never allowed to lower the estimate.
    """
    first, material, *others = _PRIOR_SD
    prior_sd = np.array([first, *[material] * (terms.shape[1] - 3), *others])
    centre, log_factor = np.append(prior[:-1], np.log(prior[-1])), np.log(factor)

    def cost(shift: FloatArray) -> tuple[float, FloatArray]:
        *slopes, log_sd = centre + shift * prior_sd
        z = (log_factor - terms @ slopes) / np.exp(log_sd)
        log_tail = scipy.special.log_ndtr(-z)
        likelihood = np.where(is_floor, log_tail, -(z**2) / 2 - log_sd).sum()
        pull = np.where(is_floor, np.exp(-(z**2) / 2 - log_tail) / np.sqrt(2 * np.pi), z)
        gradient = np.append(pull @ terms / np.exp(log_sd), pull @ z - (~is_floor).sum())
        return shift @ shift / 2 - likelihood, shift - gradient * prior_sd

    limits: list[tuple[float | None, None]] = [(None, None)] * len(centre)
    limits[-2] = (-centre[-2] / prior_sd[-2], None)
    shift = scipy.optimize.minimize(cost, np.zeros(len(centre)), jac=True, method="L-BFGS-B", bounds=limits).x
    found = centre + shift * prior_sd
    return np.append(found[:-1], np.exp(found[-1]))


def auc(score: FloatArray, is_case: NDArray[np.bool_]) -> float | None:
    """The chance that a case scores above a non-case, a tie counting half. None unless there are both."""
    others, cases = np.sort(score[~is_case]), score[is_case]
    if not (len(others) and len(cases)):
        return None
    beaten = np.searchsorted(others, cases, "left") + np.searchsorted(others, cases, "right")
    return float(beaten.mean() / 2 / len(others))
