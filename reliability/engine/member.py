"""A riveted member under fatigue and corrosion (Dissanayake and Karunananda). Each β is cumulative since opening."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reliability.engine.distributions import Variable
from reliability.engine.margin import margin_beta, standardised
from reliability.engine.probability import FloatArray, as_floats, beta_from_log_pf
from reliability.engine.series import ditlevsen_bounds, uniform_correlation

DAYS = 365
LONGEST_LIFE = 10_000.0
"""Years. A member that lasts longer is said never to reach its line."""
_NODES = np.arange(-12, 12.1, 0.25)


@dataclass(frozen=True)
class Traffic:
    """`periods` are (from, to, trains a day), in order. After the last, its rate goes on, compounding by `growth`."""

    opened: float
    periods: Sequence[tuple[float, float, float]]
    growth: float = 0.0

    def trains(self, year: ArrayLike) -> FloatArray:
        """Trains from opening to the start of `year`."""
        return self._since_first(np.maximum(year, self.opened)) - self._since_first(as_floats(self.opened))

    def gaps(self) -> list[tuple[float, float]]:
        """The times since opening that no period covers."""
        edges = [(-np.inf, self.opened), *((start, end) for start, end, _ in self.periods)]
        spans = [(max(end, self.opened), start) for (_, end), (start, _) in pairwise(edges)]
        return [(start, end) for start, end in spans if end > start]

    def _since_first(self, year: FloatArray) -> FloatArray:
        start, end, rate = as_floats(self.periods).T
        beyond, pace = np.maximum(year - end[-1], 0), np.log1p(self.growth)
        later = np.expm1(np.minimum(pace * beyond, 100)) / pace if pace else beyond
        return DAYS * (np.clip(year[..., None] - start, 0, end - start) @ rate + rate[-1] * later)


def fatigue_beta(endurance: Variable, used: ArrayLike, used_cov: float) -> FloatArray:
    """β of the cycles, or the damage, at failure against those `used` so far (Eq. 2).

    What is used is normal, as in Dissanayake and Karunananda (service life); against a lognormal endurance
    it is lognormal too.
    """
    used = as_floats(used)
    some = np.where(used > 0, used, endurance.mean)
    demand = Variable.of("lognormal" if endurance.family == "lognormal" else "normal", some, some * used_cov)
    return np.where(used > 0, margin_beta(endurance, demand), -endurance.to_standard(as_floats(0.0)))


def section_loss_mm2(perimeter_mm: float, a_um: float, b: float, exposed_years: ArrayLike) -> FloatArray:
    """Perimeter × A t^B, with t counted from the failure of the coating."""
    return perimeter_mm * a_um / 1000 * np.maximum(as_floats(exposed_years), 0) ** b


@dataclass(frozen=True)
class LossForecast:
    """The loss is `factor` times the law's, plus `extra_mm2`; each is normal with the deviation beside it."""

    factor: float
    factor_sd: float
    extra_mm2: float = 0.0
    extra_sd: float = 0.0

    def at(self, law_mm2: FloatArray) -> Variable:
        mean = self.factor * law_mm2 + self.extra_mm2
        return Variable.of("normal", mean, np.hypot(self.factor_sd * law_mm2, self.extra_sd))


def updated_loss(loss_cov: float, measurements: Sequence[tuple[float, float, float]]) -> LossForecast:
    """Bayes' rule for the factor on the law, from (the law's loss, the measured loss, its error's deviation).

    Where the latest measurement exceeds the updated law by more than twice its error, as it does when the law says
    that the coating is still sound, the excess is added: a loss that has been seen is never left out.
    """
    forecast = LossForecast(1.0, loss_cov)
    for law, measured, error in measurements:
        gain = forecast.factor_sd**2 * law / ((forecast.factor_sd * law) ** 2 + error**2)
        factor = forecast.factor + gain * (measured - forecast.factor * law)
        factor_sd, excess = forecast.factor_sd * np.sqrt(max(1 - gain * law, 0)), measured - factor * law
        forecast = LossForecast(factor, factor_sd, *((excess, error) if excess > 2 * error else ()))
    return forecast


def measured_rate(measurements: Sequence[tuple[float, float, float]]) -> tuple[float, float]:
    """The rate of loss in mm² a year, and its deviation, from (year, loss, its error's deviation) in order.

    It is the fastest from any earlier measurement to the latest, of those that differ from it by more than twice their
    errors together; and 0 where none does.
    """
    *earlier, (year, loss, error) = measurements
    rates = [
        ((loss - was) / (year - then), float(np.hypot(error, was_error)) / (year - then))
        for then, was, was_error in earlier
        if then < year
    ]
    return max((each for each in rates if each[0] > 2 * each[1]), default=(0.0, 0.0))


def corrosion_beta(area: Variable, required: Variable, loss: Variable) -> FloatArray:
    """β of the area less its `loss` against the area required (Eq. 5)."""
    if area.family == required.family == "normal":
        spread = np.sqrt(area.sd**2 + required.sd**2 + loss.sd**2)
        return standardised(area.mean - loss.mean - required.mean, spread)
    columns = np.broadcast_arrays(area.mean, area.sd, required.mean, required.sd, loss.mean, loss.sd)
    families = (area.family, required.family, loss.family)
    betas = [
        _sum_beta([Variable.of(family, *row[2 * i : 2 * i + 2]) for i, family in enumerate(families)])
        for row in np.stack(columns, axis=-1).reshape(-1, 6)
    ]
    return np.reshape(betas, columns[0].shape)


def _sum_beta(terms: list[Variable]) -> float:
    """β of the first term less the others. The widest is taken exactly, which keeps the integrand smooth."""
    signs, widest = (1, -1, -1), int(np.argmax([term.sd for term in terms]))
    first, second = (signs[i] * terms[i].from_standard(_NODES) for i in range(3) if i != widest)
    margin = -signs[widest] * terms[widest].to_standard(-signs[widest] * (first[:, None] + second))
    log_weights = scipy.special.log_softmax(-(_NODES[:, None] ** 2 + _NODES**2) / 2)
    failure, survival = (
        scipy.special.logsumexp(log_weights + scipy.special.log_ndtr(sign * margin)) for sign in (-1, 1)
    )
    return float(beta_from_log_pf(failure) if failure < survival else -beta_from_log_pf(survival))


def combined_beta(fatigue: FloatArray, corrosion: FloatArray, correlation: float) -> FloatArray:
    """β of either mode: Pf1 + Pf2 - Pf12 (Eq. 7), which is what Ditlevsen's bounds both give for a pair."""
    return ditlevsen_bounds(np.stack([fatigue, corrosion], axis=-1), uniform_correlation(2, correlation)).beta_lower


def years_left(beta: Callable[[FloatArray], FloatArray], year: float, target_beta: float) -> float:
    """Years until `beta` first falls to the target: 0 if it has, and infinite if it does not."""
    ahead = np.concatenate([[0.0], np.geomspace(0.5, LONGEST_LIFE, 60)])
    below = beta(year + ahead) <= target_beta
    if below[0] or not below.any():
        return 0.0 if below[0] else np.inf

    def excess(years: float) -> float:
        return float(np.clip(beta(as_floats([year + years]))[0] - target_beta, -1e3, 1e3))

    return scipy.optimize.brentq(excess, ahead[below.argmax() - 1], ahead[below.argmax()], xtol=1e-4)
