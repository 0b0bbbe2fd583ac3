"""Random variables given by their own mean and deviation, as maps to and from a standard normal variable."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reliability.engine.probability import FloatArray, as_floats, change_period

Family = Literal["normal", "lognormal", "gumbel", "weibull", "uniform"]

_ROOT_3 = np.sqrt(3.0)
_GUMBEL_SCALE = np.sqrt(6.0) / np.pi


class Distribution(Protocol):
    def from_standard(self, u: FloatArray) -> FloatArray:
        """The value that is as likely to be exceeded as `u` is by a standard normal variable."""

    def to_standard(self, x: FloatArray) -> FloatArray:
        """The inverse of `from_standard`; infinite outside the variable's range."""


@dataclass(frozen=True)
class Variable:
    """One of the five families. `mean` and `sd` broadcast, and a zero deviation is a constant."""

    family: Family
    mean: FloatArray
    sd: FloatArray

    @classmethod
    def of(cls, family: Family, mean: ArrayLike, sd: ArrayLike) -> "Variable":
        return cls(family, as_floats(mean), as_floats(sd))

    @cached_property
    def log_sd(self) -> FloatArray:
        """Deviation of the logarithm of a lognormal variable."""
        return np.sqrt(np.log1p((self.sd / self.mean) ** 2))

    @cached_property
    def log_mean(self) -> FloatArray:
        """Mean of the logarithm of a lognormal variable."""
        return np.log(self.mean) - self.log_sd**2 / 2

    def from_standard(self, u: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            match self.family:
                case "normal":
                    x = self.mean + self.sd * u
                case "lognormal":
                    x = np.exp(self.log_mean + self.log_sd * u)
                case "gumbel":
                    x = self.mean - _GUMBEL_SCALE * self.sd * (np.euler_gamma + _log_minus_log_cdf(u))
                case "weibull":
                    inverse_shape, log_scale = self._weibull
                    x = np.exp(log_scale + inverse_shape * _log_minus_log_cdf(-u))
                case "uniform":
                    x = self.mean + _ROOT_3 * self.sd * scipy.special.erf(u / np.sqrt(2))
        return x if np.all(self.sd > 0) else np.where(self.sd > 0, x, self.mean)

    def with_slope(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`from_standard(u)`, and its derivative."""
        if self.family == "normal":
            return self.mean + self.sd * u, self.sd
        with np.errstate(all="ignore"):
            if self.family == "lognormal":
                x = np.exp(self.log_mean + self.log_sd * u)
                return x, x * self.log_sd
            density = np.exp(-0.5 * u * u) / np.sqrt(2 * np.pi)
            if self.family == "uniform":
                return self.from_standard(u), 2 * _ROOT_3 * self.sd * density
            minus_log_cdf = -scipy.special.log_ndtr(u if self.family == "gumbel" else -u)
            reduced, rate = np.log(minus_log_cdf), density * np.exp(minus_log_cdf) / minus_log_cdf
            if self.family == "gumbel":
                scale = _GUMBEL_SCALE * self.sd
                return self.mean - scale * (np.euler_gamma + reduced), scale * rate
            inverse_shape, log_scale = self._weibull
            x = np.exp(log_scale + inverse_shape * reduced)
            return x, x * inverse_shape * rate

    def to_standard(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            match self.family:
                case "normal":
                    u = (x - self.mean) / self.sd
                case "lognormal":
                    u = (np.log(np.maximum(x, 0)) - self.log_mean) / self.log_sd
                case "gumbel":
                    u = _inverse_log_minus_log_cdf((self.mean - x) / (_GUMBEL_SCALE * self.sd) - np.euler_gamma)
                case "weibull":
                    inverse_shape, log_scale = self._weibull
                    u = -_inverse_log_minus_log_cdf((np.log(np.maximum(x, 0)) - log_scale) / inverse_shape)
                case "uniform":
                    u = np.sqrt(2) * scipy.special.erfinv(np.clip((x - self.mean) / (_ROOT_3 * self.sd), -1, 1))
        return u if np.all(self.sd > 0) else np.where(self.sd > 0, u, np.where(x >= self.mean, np.inf, -np.inf))

    @cached_property
    def _weibull(self) -> tuple[FloatArray, FloatArray]:
        """1 / shape and ln(scale), from ln(1 + COV²) = lnΓ(1 + 2/k) - 2 lnΓ(1 + 1/k), by Newton's method."""
        wanted = np.log1p((self.sd / self.mean) ** 2)
        inverse = np.sqrt(wanted * 6) / np.pi
        for _ in range(30):
            error = scipy.special.gammaln(1 + 2 * inverse) - 2 * scipy.special.gammaln(1 + inverse) - wanted
            slope = 2 * (scipy.special.digamma(1 + 2 * inverse) - scipy.special.digamma(1 + inverse))
            # The starting value is already exact for a tiny COV, where the difference above is only rounding.
            inverse = inverse - np.where(wanted > 1e-10, error / np.maximum(slope, 1e-300), 0)
        return inverse, np.log(self.mean) - scipy.special.gammaln(1 + inverse)


@dataclass(frozen=True)
class LargestOf:
    """The largest of `events` independent values of `parent`."""

    parent: Distribution
    events: FloatArray

    def from_standard(self, u: FloatArray) -> FloatArray:
        return self.parent.from_standard(change_period(u, 1 / self.events))

    def to_standard(self, x: FloatArray) -> FloatArray:
        return change_period(self.parent.to_standard(x), self.events)


@dataclass(frozen=True)
class Tabulated:
    """A positive variable known at points: rising `log_x`, and the rising standard normal `u` of each."""

    log_x: FloatArray
    u: FloatArray

    def from_standard(self, u: FloatArray) -> FloatArray:
        return np.exp(np.interp(u, self.u, self.log_x))

    def to_standard(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.interp(np.log(np.maximum(x, 0)), self.log_x, self.u)


def _log_minus_log_cdf(u: FloatArray) -> FloatArray:
    """ln(-ln Φ(u)), which tends to ln Φ(-u) in the upper tail."""
    if np.max(u, initial=-np.inf) < 30:
        return np.log(-scipy.special.log_ndtr(u))
    return np.where(u < 30, np.log(-scipy.special.log_ndtr(u)), scipy.special.log_ndtr(-u))


def _inverse_log_minus_log_cdf(y: FloatArray) -> FloatArray:
    return np.where(y < -100, -scipy.special.ndtri_exp(np.minimum(y, -100)), scipy.special.ndtri_exp(-np.exp(y)))
