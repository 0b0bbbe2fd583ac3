"""What ranges of its means and deviations do to an arch bridge's β."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from reliability.engine import interval
from reliability.engine.arch import ArchBridge, Profile, Survey, load_covs
from reliability.engine.distributions import Distribution, LargestOf, Tabulated, Variable
from reliability.engine.margin import integrated_beta, lognormal_beta
from reliability.engine.probability import BETA_LIMIT, FloatArray, as_floats

_PAPERS_STEP = 0.1


@dataclass(frozen=True)
class Factors:
    """(least, greatest) factors on the capacity's mean and spread (a COV or a deviation), then the load's."""

    box: Sequence[tuple[float, float]]
    of_cov: bool = False


def nine_cases(bridge: ArchBridge, profile: Profile, row: int, hold_cov: bool) -> list[interval.Case]:
    ratio, load_cov = profile.ratio[row], load_covs(bridge, profile)[row]

    def betas(capacity: float, load: float, capacity_sd: float, load_sd: float) -> FloatArray:
        resistance = Variable.of("lognormal", ratio * capacity, ratio * bridge.pal_cov * capacity_sd)
        return lognormal_beta(resistance, Variable.of("lognormal", load, load_cov * load_sd))

    return interval.nine_cases(betas, _PAPERS_STEP, hold_cov)


def arch_extremes(
    bridge: ArchBridge, profile: Profile, factors: Factors, annual: bool
) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest β[year, arch], per axle or annual; NaN where the annual one cannot be given."""
    least, greatest = np.full(profile.ratio.shape, np.nan), np.full(profile.ratio.shape, np.nan)
    for index, survey in enumerate(bridge.surveys):
        rows = profile.survey == index
        if rows.any() and not (annual and survey.axles_per_year is None):
            ratio, place = np.unique(profile.ratio[rows], return_inverse=True)
            found = interval.extremes(_beta(bridge, survey, ratio[:, None], factors, annual), factors.box, grid=3)
            least[rows], greatest[rows] = (
                end[place].reshape(-1, len(bridge.pal_kn)) for end in (found.beta_lower, found.beta_upper)
            )
    return least, greatest


def _beta(
    bridge: ArchBridge, survey: Survey, ratio: FloatArray, factors: Factors, annual: bool
) -> Callable[..., FloatArray]:
    """β as a function of the four factors.

    The margin is δ + ζR Z - ζS W, where W is the load's logarithm, standardised: normal for one axle, and that of the
    year's heaviest otherwise. So the annual β depends only on δ / ζS and ζR / ζS, and is tabulated over those.
    """

    def variables(mean: FloatArray, spread: FloatArray, load: FloatArray, load_spread: FloatArray) -> list[Variable]:
        covs = (bridge.pal_cov * spread, survey.cov * load_spread)
        sds = (covs[0] * mean, covs[1] * load) if factors.of_cov else covs
        return [Variable.of("lognormal", ratio * mean, ratio * sds[0]), Variable.of("lognormal", load, sds[1])]

    def reduced(*values: FloatArray) -> Sequence[FloatArray]:
        capacity, load = variables(*values)
        return np.broadcast_arrays((capacity.log_mean - load.log_mean) / load.log_sd, capacity.log_sd / load.log_sd)

    if not annual:
        return lambda *values: lognormal_beta(*variables(*values))
    axle = Variable.of("lognormal", survey.mean_kn, survey.mean_kn * survey.cov)
    heaviest = LargestOf(survey.tail or axle, as_floats(survey.axles_per_year or 1))
    u = np.linspace(-BETA_LIMIT, BETA_LIMIT, 741)
    w = (np.log(heaviest.from_standard(u)) - axle.log_mean) / axle.log_sd
    grid = np.meshgrid(*(np.linspace(*ends, 4) for ends in factors.box))
    margins, scatters = reduced(*(values.ravel() for values in grid))
    if bridge.pal_cov == 0:
        return lambda *values: np.interp(reduced(*values)[0], w, u)
    table = _table(Tabulated(w, u), margins, scatters)
    return lambda *values: table.ev(*reduced(*values))


def _table(
    heaviest: Distribution, margins: FloatArray, scatters: FloatArray
) -> "scipy.interpolate.RectBivariateSpline":
    """β of exp(margin + scatter Z) against `heaviest`, which is exp(W)."""
    margin = np.linspace(margins.min() - 0.1, margins.max() + 0.1, 70)
    scatter = np.geomspace(scatters.min() * 0.95, scatters.max() * 1.05, 7)
    mean = np.exp(np.clip(margin[:, None, None] + scatter[:, None] ** 2 / 2, -300, 300))
    capacity = Variable.of("lognormal", mean, mean * np.sqrt(np.expm1(np.minimum(scatter[:, None] ** 2, 300))))
    return scipy.interpolate.RectBivariateSpline(
        margin, scatter, np.clip(integrated_beta(capacity, heaviest), -BETA_LIMIT, BETA_LIMIT)
    )
