"""A survey's axle loads, reduced to their moments, a histogram and a law for the heaviest of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

HEAVIEST_KN = 2000
FEWEST_FOR_TAIL = 1000
LIGHT_KN, MIXED_COV = 20, 0.6
"""Assumed: a lighter axle is a car's or a van's, and a larger COV shows that a survey has many of them."""
WIDENED = (
    "The heaviest axles weighed are too heavy for the law that fits the rest, so the tail was widened to expect them. "
    "Check whether they are real, such as permit loads, or faults of the scale."
)
_TAIL_SHARE, _TAIL_AXLES = 0.01, 100
_BINS_PER_KN = 100


class AxleTally:
    """Takes any number of loads, a batch at a time, in a fixed amount of memory."""

    def __init__(self) -> None:
        self._fine = np.zeros(HEAVIEST_KN * _BINS_PER_KN + 1, dtype=np.int64)
        self.axles, self._sum, self._squares, self.heaviest_kn = 0, 0.0, 0.0, 0.0

    def add(self, loads_kn: Floats) -> None:
        self._fine += np.bincount(np.rint(loads_kn * _BINS_PER_KN).astype(np.int64), minlength=len(self._fine))
        self.axles += len(loads_kn)
        self._sum += float(loads_kn.sum())
        self._squares += float(loads_kn @ loads_kn)
        self.heaviest_kn = float(loads_kn.max(initial=self.heaviest_kn))

    @property
    def mean_kn(self) -> float:
        return self._sum / self.axles

    @property
    def cov(self) -> float:
        variance = (self._squares - self._sum * self.mean_kn) / max(self.axles - 1, 1)
        return float(np.sqrt(max(variance, 0)) / self.mean_kn)

    def histogram(self) -> list[int]:
        """Axles in each whole kN, from 0 to the heaviest."""
        used = np.flatnonzero(self._fine)
        return np.bincount(used // _BINS_PER_KN, self._fine[used]).astype(int).tolist()

    def tail(self) -> dict[str, Any] | None:
        """An exponential law, by maximum likelihood, for the heaviest 1% of the axles, or 100 if that is more."""
        heavier = self.axles - np.cumsum(self._fine)
        enough = np.flatnonzero(heavier >= max(_TAIL_SHARE * self.axles, _TAIL_AXLES))
        if self.axles < FEWEST_FOR_TAIL or not len(enough):
            return None
        # Scales record in steps, so the threshold lies midway between two recorded values.
        first = enough[-1] + 1
        threshold = (first + np.flatnonzero(self._fine[:first]).max(initial=0)) / 2
        above = self._fine[first:]
        scale = (above @ (np.arange(first, len(self._fine)) - threshold)) / above.sum()
        needed = self._scale_for_heaviest(threshold, scale, int(above.sum()))
        # Where cars are weighed too, the mean and COV of all axles say little about those that load an arch.
        weights = self._fine * (np.arange(len(self._fine)) >= LIGHT_KN * _BINS_PER_KN)
        heavy = _moments(weights, np.arange(len(weights)) / _BINS_PER_KN, 0.0) if self.cov > MIXED_COV else None
        return {
            "widened": bool(needed > scale),
            "heavy": heavy,
            "kind": "exponential",
            "threshold_kn": float(threshold / _BINS_PER_KN),
            "scale_kn": float(needed / _BINS_PER_KN),
            "share": float(above.sum() / self.axles),
        }

    def _scale_for_heaviest(self, threshold: float, scale: float, count: int) -> float:
        """`scale`, unless it makes the heaviest axles weighed less likely than 1 in 100: then one that expects them."""
        ranks = np.array([1, 3, 10])
        excess = np.searchsorted(np.cumsum(self._fine), self.axles - ranks + 1) - threshold
        unlikely = scipy.special.gammainc(ranks, count * np.exp(-excess / scale)).min() < 0.01
        return max(scale, float((excess / np.log(count / ranks)).max())) if unlikely else scale


def _moments(weights: ArrayLike, means: Floats, sds: ArrayLike) -> list[float] | None:
    """The mean and COV of a mixture; None if it is empty."""
    shares = np.asarray(weights, dtype=float)
    if not shares.any():
        return None
    mean = np.average(means, weights=shares)
    return [
        float(mean),
        max(float(np.sqrt(np.average(np.square(sds) + (means - mean) ** 2, weights=shares)) / mean), 0.01),
    ]


def mixture(classes: Sequence[tuple[float, float, float]]) -> tuple[float, float, dict[str, Any]]:
    """The mean, COV and law of all axles, from each class's (axles, mean load, COV), taken as lognormal."""
    axles, means, covs = np.array([row for row in classes if row[0] > 0], dtype=float).T
    mean, cov = _moments(axles, means, means * covs) or (0.0, 0.0)
    heavy = _moments(axles * (means >= LIGHT_KN), means, means * covs) if means.min() < LIGHT_KN else None
    rows = np.column_stack([axles / axles.sum(), means, covs]).tolist()
    return mean, cov, {"kind": "mixture", "classes": rows, "heavy": heavy}


def lognormal(mean_kn: float, cov: float) -> dict[str, Any]:
    return {"kind": "mixture", "classes": [[1.0, mean_kn, cov]]}


def log_exceedance(law: dict[str, Any], load_kn: ArrayLike) -> Floats:
    """ln P(an axle is heavier than `load_kn`). An exponential law holds only from about its threshold upward."""
    load = np.asarray(load_kn, dtype=float)
    if law["kind"] == "exponential":
        return np.minimum(np.log(law["share"]) - (load - law["threshold_kn"]) / law["scale_kn"], 0.0)
    shares, means, covs = np.array(law["classes"]).T
    spread = np.sqrt(np.log1p(covs**2))
    each = scipy.special.log_ndtr(-np.log(load[..., None] / means) / spread - spread / 2)
    return np.minimum(scipy.special.logsumexp(each, b=shares, axis=-1), 0.0)


def standard_table(law: dict[str, Any]) -> tuple[Floats, Floats]:
    """ln of rising loads, and the rising standard normal value of each."""
    if law["kind"] == "exponential":
        u = np.linspace(-8, 45, 1100)
        loads = law["threshold_kn"] + law["scale_kn"] * (np.log(law["share"]) - scipy.special.log_ndtr(-u))
        return np.log(loads[loads > 0]), u[loads > 0]
    log_loads = np.linspace(np.log(0.01), np.log(1e8), 8000)
    u = -scipy.special.ndtri_exp(np.minimum(log_exceedance(law, np.exp(log_loads)), -1e-14))
    rising = np.concatenate([np.diff(np.maximum.accumulate(u)) > 1e-6, [True]])
    return log_loads[rising], u[rising]


def load_exceeded(law: dict[str, Any], chance: float) -> float:
    """The load that one axle in 1 / `chance` exceeds."""
    log_loads, u = standard_table(law)
    return float(np.exp(np.interp(-scipy.special.ndtri(chance), u, log_loads)))
