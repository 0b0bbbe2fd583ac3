"""β of one resistance against one load."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reliability.engine.distributions import Distribution, LargestOf, Variable
from reliability.engine.probability import FloatArray, as_floats, beta_from_log_pf, change_period
from reliability.engine.quadrature import log_normal_integral

_REACH = 40.0
_GRID = np.arange(-_REACH, _REACH + 1)


def lognormal_beta(resistance: Variable, load: Variable) -> FloatArray:
    """Reliability index of ln R - ln S, for lognormal R and S in the same unit.

    Ohga et al., Eq. 2.2. The arguments broadcast, so one call covers every span and year.
    """
    return standardised(resistance.log_mean - load.log_mean, np.hypot(resistance.log_sd, load.log_sd))


def normal_beta(resistance: Variable, load: Variable) -> FloatArray:
    """Reliability index of R - S, for normal R and S in the same unit."""
    return standardised(resistance.mean - load.mean, np.hypot(resistance.sd, load.sd))


def margin_beta(resistance: Variable, load: Variable, load_events: float = 1) -> FloatArray:
    """β of R against the largest of `load_events` loads, for independent variables of any families."""
    if load_events == 1 and resistance.family == load.family == "lognormal":
        return lognormal_beta(resistance, load)
    if load_events == 1 and resistance.family == load.family == "normal":
        return normal_beta(resistance, load)
    if np.all(resistance.sd == 0):
        return change_period(load.to_standard(resistance.mean), load_events)
    if np.all(load.sd == 0):
        return -resistance.to_standard(load.mean)
    beta = integrated_beta(_along_last_axis(resistance), LargestOf(_along_last_axis(load), as_floats(load_events)))
    return np.where(resistance.sd == 0, change_period(load.to_standard(resistance.mean), load_events), beta)


def integrated_beta(resistance: Distribution, load: Distribution) -> FloatArray:
    """β from Pf = ∫ φ(u) P(S > R(u)) du. The parameters of both carry a last axis of length 1, which is used up.

    Knots at whole steps of both variables follow the integrand however unequal their spreads are. Survival is
    integrated too, so that β stays accurate when it is far below zero.
    """
    load_steps = resistance.to_standard(load.from_standard(_GRID))
    knots = [_GRID, np.clip(np.nan_to_num(load_steps), -_REACH, _REACH)]

    def log_probability(sign: int) -> FloatArray:
        return log_normal_integral(
            lambda u: scipy.special.log_ndtr(sign * load.to_standard(resistance.from_standard(u))), knots
        )

    beta = beta_from_log_pf(log_probability(-1))
    return beta if np.all(beta > -1) else np.where(beta > -1, beta, -beta_from_log_pf(log_probability(1)))


def lognormal_normal_beta(median: ArrayLike, log_sd: ArrayLike, load_mean: ArrayLike, load_sd: ArrayLike) -> FloatArray:
    """β of a lognormal resistance against a normal load, fast enough for a national stock.

    Gauss-Newton steps find the design point, and the limit state's curvature there corrects the first-order value.
    """
    log_ratio, zeta = np.log(as_floats(median) / as_floats(load_mean)), as_floats(log_sd)
    cov = as_floats(load_sd) / as_floats(load_mean)
    level = log_ratio * cov**2 / (cov**2 + zeta**2)  # ln(design value / mean load)
    for _ in range(40):
        growth = np.exp(level)
        z, u, slope = (level - log_ratio) / zeta, (growth - 1) / cov, zeta * growth / cov
        step = np.clip(zeta * (z + u * slope) / (1 + slope * (slope + zeta * np.maximum(u, 0))), -0.5, 0.5)
        level = level - step
        if np.max(np.abs(step), initial=0) < 1e-4:
            break
    norm = np.sqrt(1 + slope**2)
    first_order = (u - z * slope) / norm
    curvature = zeta * slope / norm**3
    bend = np.maximum(first_order * curvature, -0.9)
    bend = np.where(np.abs(bend) < 1e-9, 1e-9, bend)
    return first_order + curvature / 2 * np.log1p(bend) / bend


def standardised(margin: FloatArray, sd: FloatArray) -> FloatArray:
    """Margin over deviation. With no deviation, failure is certain below zero and impossible otherwise."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(sd > 0, margin / sd, np.where(margin >= 0, np.inf, -np.inf))


def _along_last_axis(variable: Variable) -> Variable:
    return Variable(variable.family, variable.mean[..., None], variable.sd[..., None])
