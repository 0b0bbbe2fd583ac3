"""Screening β(t) from a load rating and the condition ratings, for many bridges at once.

The conversion is Betaspan's own, and docs/methods/screening.md derives it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from reliability.engine.effects import Effect, IntArray, timeline
from reliability.engine.margin import lognormal_normal_beta
from reliability.engine.probability import BETA_LIMIT, FloatArray, as_floats, beta_from_pf

RATINGS = 10


@dataclass(frozen=True)
class Strength:
    """A material's resistance: mean over nominal, COV, and the resistance factor φ used when rating it."""

    bias: FloatArray
    cov: FloatArray
    phi: FloatArray

    def take(self, index: IntArray) -> "Strength":
        return Strength(self.bias[index], self.cov[index], self.phi[index])


@dataclass(frozen=True)
class Loading:
    """The rating equation's load factors, and the loads' statistics. The nominal live load is 1."""

    dead_factor: float
    live_factor: float
    dead_bias: float
    dead_cov: float
    live_cov: float
    calibration_beta: float


@dataclass(frozen=True)
class Method:
    """`capacity[r]` is the capacity factor in rating r, and `sojourn_years[m, r]` material m's mean stay in it."""

    strength: Strength
    loading: Loading
    capacity: FloatArray
    sojourn_years: FloatArray
    load_growth: float
    new_factor: float


@dataclass(frozen=True)
class History:
    """One bridge's records, each list in date order and neither empty.

    `ratings` holds (year, operating factor, condition when rated), and `inspections` holds (year, condition).
    """

    material: int
    dead_ratio: float
    ratings: Sequence[tuple[int, float, int]]
    inspections: Sequence[tuple[int, int]]
    effects: Sequence[Effect] = ()


def rating_beta(
    strength: Strength,
    loading: Loading,
    dead_ratio: ArrayLike,
    factor: ArrayLike,
    live_mean: ArrayLike,
    capacity: ArrayLike = 1.0,
) -> FloatArray:
    """β of a member whose operating rating factor is `factor`: Rn = (γD D + γL RF) / φ against D + L."""
    dead_ratio, live_mean = as_floats(dead_ratio), as_floats(live_mean)
    nominal = (loading.dead_factor * dead_ratio + loading.live_factor * as_floats(factor)) / strength.phi
    dead_mean = loading.dead_bias * dead_ratio
    return lognormal_normal_beta(
        strength.bias * nominal * as_floats(capacity) / np.sqrt(1 + strength.cov**2),
        np.sqrt(np.log1p(strength.cov**2)),
        dead_mean + live_mean,
        np.hypot(loading.dead_cov * dead_mean, loading.live_cov * live_mean),
    )


def live_bias(strength: Strength, loading: Loading, dead_ratio: ArrayLike) -> FloatArray:
    """The live load's mean at which a rating factor of 1 gives the calibration β; NaN where there is none."""
    bias = np.ones(np.broadcast_shapes(np.shape(dead_ratio), strength.bias.shape))
    for _ in range(30):
        error = rating_beta(strength, loading, dead_ratio, 1.0, bias) - loading.calibration_beta
        if np.max(np.abs(error), initial=0) < 1e-7:
            break
        slope = (rating_beta(strength, loading, dead_ratio, 1.0, bias + 1e-3) - loading.calibration_beta - error) / 1e-3
        bias = np.clip(bias - error / np.minimum(slope, -1e-3), bias / 3, bias * 3)
    return np.where(np.abs(error) < 1e-4, bias, np.nan)


def transition_matrix(sojourn_years: FloatArray, years: float) -> FloatArray:
    """P[i, j] of going from rating i to rating j in `years`, dropping one rating at a time. Rating 0 is final."""
    rates = np.concatenate([[0.0], 1 / sojourn_years[1:]])
    return np.maximum(linalg.expm((np.diag(rates[1:], -1) - np.diag(rates)) * years), 0)


def screening_beta(
    method: Method, bridges: Sequence[History], years: IntArray, paces: Sequence[float] = (1.0,)
) -> FloatArray:
    """β[pace, bridge, year], NaN before a bridge's first rating and while its rating is zero.

    `years` are consecutive and begin no later than the first record. Pf is the mean over the conditions that the
    bridge may have reached since it was last inspected, at each of `paces` times the assumed pace of decline.
    """
    count = len(bridges)
    material = np.array([bridge.material for bridge in bridges], dtype=np.int64)
    dead_ratio = as_floats([bridge.dead_ratio for bridge in bridges])
    strength = method.strength.take(material)
    bias = live_bias(strength, method.loading, dead_ratio)
    events = _Events(bridges, years)
    chain = _Chain(method, material, paces)
    levels, level_of = np.unique(method.capacity, return_inverse=True)
    factor, rated_capacity, rated_year = np.zeros(count), np.ones(count), np.zeros(count)
    state_pf = np.full((count, RATINGS), np.nan)
    pf = np.empty((len(years), len(paces), count))

    for step, year in enumerate(years.tolist()):
        if step:
            chain.advance(events.pace[:, step - 1])
        changed = events.factors_change[:, step].copy()
        if seen := events.inspections.get(year):
            chain.observe(list(seen), list(seen.values()))
        if rated := events.ratings.get(year):
            which = list(rated)
            factor[which] = [value for value, _ in rated.values()]
            rated_capacity[which] = method.capacity[[condition for _, condition in rated.values()]]
            rated_year[which], changed[which] = year, True
        # Work follows the same year's records, so that a repair planned for this year shows.
        for bridge, rating in events.repairs.get(year, ()):
            chain.repair(bridge, rating)
        for bridge in events.renewals.get(year, ()):
            factor[bridge] = max(factor[bridge], method.new_factor)
            rated_capacity[bridge], rated_year[bridge], changed[bridge] = method.capacity[-1], year, True
            chain.observe([bridge], [RATINGS - 1])
        rows = np.flatnonzero(factor > 0 if method.load_growth else changed & (factor > 0))
        if len(rows):
            column = rows[:, None]
            growth = (1 + method.load_growth) ** (year - rated_year[column])
            beta = rating_beta(
                strength.take(column),
                method.loading,
                dead_ratio[column],
                factor[column],
                bias[column] * events.load[column, step] * growth,
                levels / rated_capacity[column] * events.capacity[column, step],
            )
            state_pf[rows] = special.ndtr(-beta)[:, level_of]
        state_pf[changed & (factor == 0)] = np.nan
        pf[step] = np.einsum("pbr,br->pb", chain.chances, state_pf)
    return np.clip(beta_from_pf(np.minimum(pf, 1 - 1e-15)), None, BETA_LIMIT).transpose(1, 2, 0)


class _Events:
    """Every bridge's records and effects, arranged by year. A year's last record stands for it."""

    def __init__(self, bridges: Sequence[History], years: IntArray) -> None:
        self.inspections: dict[int, dict[int, int]] = {}
        self.ratings: dict[int, dict[int, tuple[float, int]]] = {}
        self.repairs: dict[int, list[tuple[int, int]]] = {}
        self.renewals: dict[int, list[int]] = {}
        self.load, self.capacity, self.pace = (np.ones((len(bridges), len(years)), order="F") for _ in range(3))
        for index, bridge in enumerate(bridges):
            for year, condition in bridge.inspections:
                self.inspections.setdefault(year, {})[index] = condition
            for year, factor, condition in bridge.ratings:
                self.ratings.setdefault(year, {})[index] = (factor, condition)
            if bridge.effects:
                line = timeline(bridge.effects, years)
                self.load[index], self.capacity[index], self.pace[index] = line.load, line.capacity, line.pace
            for effect in bridge.effects:
                year = max(effect.year, int(years[0]))
                if effect.renew:
                    self.renewals.setdefault(year, []).append(index)
                elif effect.repair_to is not None:
                    self.repairs.setdefault(year, []).append((index, effect.repair_to))
        self.factors_change = (np.diff(self.load, prepend=1.0) != 0) | (np.diff(self.capacity, prepend=1.0) != 0)


class _Chain:
    """The chance of each condition rating, for each pace and bridge."""

    def __init__(self, method: Method, material: IntArray, paces: Sequence[float]) -> None:
        self._sojourns, kind = np.unique(method.sojourn_years, axis=0, return_inverse=True)
        self._kind = kind.reshape(-1)[material]
        self._paces = paces
        self._matrices: dict[tuple[int, float], FloatArray] = {}
        self.chances = np.zeros((len(paces), len(material), RATINGS))

    def observe(self, bridges: list[int], ratings: list[int]) -> None:
        self.chances[:, bridges] = np.eye(RATINGS)[ratings]

    def repair(self, bridge: int, rating: int) -> None:
        """Raise the condition to `rating` wherever it is worse."""
        self.chances[:, bridge, rating] += self.chances[:, bridge, :rating].sum(axis=1)
        self.chances[:, bridge, :rating] = 0

    def advance(self, upkeep: FloatArray) -> None:
        """Age every bridge by one year, at its own pace."""
        paces = [1.0] if upkeep.min() == 1 else np.unique(upkeep).tolist()
        if len(self._sojourns) == len(paces) == 1:
            self.chances = self.chances @ self._matrix(0, paces[0])
            return
        for kind in range(len(self._sojourns)):
            for pace in paces:
                rows = np.flatnonzero((self._kind == kind) & (upkeep == pace))
                self.chances[:, rows] = self.chances[:, rows] @ self._matrix(kind, pace)

    def _matrix(self, kind: int, upkeep: float) -> FloatArray:
        if (kind, upkeep) not in self._matrices:
            steps = [transition_matrix(self._sojourns[kind], upkeep * pace) for pace in self._paces]
            self._matrices[kind, upkeep] = np.stack(steps)
        return self._matrices[kind, upkeep]
