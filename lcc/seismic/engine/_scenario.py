"""One earthquake's damage to many bridges: the chances, the order of inspection, samples, and the days to reopen."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri_exp

from lcc.seismic.engine._field import Draws, Field
from reliability.engine.probability import FloatArray

REOPENING_DAYS = np.array([(0.0, 0.0), (0.6, 0.6), (2.5, 2.7), (75.0, 42.0), (230.0, 110.0)])
"""The mean and deviation of a normal time, from no damage to complete (Hazus, at second hand)."""
_AT_ONCE = 2_000_000  # values in a batch
_NEGLIGIBLE = 1e-7


class Scatter(NamedTuple):
    """Standard deviations of logarithms: τ, which all bridges share; φ, which near ones do; and each one's own β."""

    between: FloatArray
    within: FloatArray
    capacity: FloatArray


@dataclass(frozen=True)
class Sites:
    """A bridge reaches a state when μ + τη + φε > ln median + βc, with one η, correlated ε and its own c.

    `log_shaking` is μ, and `log_medians` has a column for each state, in rising order.
    """

    longitudes: FloatArray
    latitudes: FloatArray
    log_shaking: FloatArray
    log_medians: FloatArray
    scatter: Scatter

    def __getitem__(self, rows: Any) -> "Sites":
        scatter = Scatter(*(part[rows] for part in self.scatter))
        return Sites(
            self.longitudes[rows], self.latitudes[rows], self.log_shaking[rows], self.log_medians[rows], scatter
        )

    def __len__(self) -> int:
        return len(self.log_shaking)

    def chances(self) -> FloatArray:
        """Of reaching each state: Φ((μ - ln median) / √(τ² + φ² + β²))."""
        excess = self.log_shaking[:, None] - self.log_medians
        total = np.sqrt(sum(part**2 for part in self.scatter))[:, None]
        return np.where(total > 0, ndtr(excess / np.maximum(total, 1e-100)), excess > 0)

    def can_reach(self, state: int) -> NDArray[np.bool_]:
        """Whether a state, counted from 0, is likely enough ever to be met in sampling."""
        return self.chances()[:, state] > _NEGLIGIBLE


def split_scatter(
    mapped: FloatArray, dispersions: FloatArray, between: float, assumed: float, *, is_added: bool
) -> Scatter:
    """Share out the scatter so that none is counted twice by accident.

    The map's σ is the whole scatter of shaking, so τ is a part of it: φ² = σ² - τ². It is added to the fragility's
    dispersion only if `is_added`. Otherwise, and where the map gives none and `assumed` stands in, it is part of that.
    """
    is_mapped = np.isfinite(mapped)
    is_extra, given = is_mapped & is_added, np.where(is_mapped, mapped, assumed)
    shaking = np.where(is_extra, given, np.minimum(given, dispersions))
    capacity = np.sqrt(dispersions**2 - np.where(is_extra, 0, shaking**2))
    shared = np.minimum(between, shaking)
    return Scatter(shared, np.sqrt(shaking**2 - shared**2), capacity)


def rising(medians: FloatArray) -> FloatArray:
    """Skew can put a worse state's median under a milder one's. A bridge in the worse has reached the milder too."""
    return np.minimum.accumulate(medians[..., ::-1], axis=-1)[..., ::-1]


def priorities(reaching: FloatArray) -> tuple[NDArray[np.intp], FloatArray]:
    """ShakeCast's two keys: the likeliest state, with 0 for no damage, and the chance of reaching it.

    Where no damage is likeliest, the second is the chance of any.
    """
    likeliest = (-np.diff(reaching, prepend=1.0, append=0.0, axis=1)).argmax(axis=1)
    return likeliest, reaching[np.arange(len(reaching)), np.maximum(likeliest - 1, 0)]


def batch_size(sites: int) -> int:
    """A whole number of bytes, at a bit for each sample."""
    return int(np.clip(_AT_ONCE // max(sites, 1) // 8 * 8, 64, 20_000))


def sample_states(sites: Sites, range_km: float, random: np.random.Generator, size: int) -> Iterator[NDArray[np.int8]]:
    """Endless batches of `size` samples, a column each: how many of its states each bridge has reached."""
    field = Field(sites.longitudes, sites.latitudes, range_km)
    between, within, capacity = (part[:, None].astype(np.float32) for part in sites.scatter)
    needed = (sites.log_medians - sites.log_shaking[:, None]).astype(np.float32)
    while True:
        excess = within * field.draw(random, size)
        excess += between * random.standard_normal(size, np.float32)
        excess -= capacity * random.standard_normal(excess.shape, np.float32)
        states = np.zeros(excess.shape, np.int8)
        for column in needed.T:
            states += excess > column[:, None]
        yield states


def sample_losses(sites: Sites, losses: FloatArray, range_km: float, samples: int) -> FloatArray:
    """The total loss in at least `samples` samples. `losses` are each bridge's in each state."""
    exposed = sites.can_reach(0)
    amounts = np.pad(losses[exposed], ((0, 0), (1, 0)))
    size = min(batch_size(len(amounts)), samples)
    batches = sample_states(sites[exposed], range_km, np.random.default_rng(0), size)
    totals = [np.take_along_axis(amounts, next(batches), axis=1).sum(axis=0) for _ in range(-(-samples // size))]
    return np.concatenate(totals)


def days_closed(states: NDArray[np.int8], closing: int, random: np.random.Generator) -> Draws:
    """A bridge is shut on day d if this exceeds d. One that reaches `closing` is shut at least on day 0."""
    days, is_closed = np.zeros(states.shape, np.float32), states >= closing
    mean, deviation = REOPENING_DAYS[states[is_closed]].T
    days[is_closed] = np.maximum(mean + deviation * random.standard_normal(len(mean)), 0.5)
    return days


def days_closed_beyond(
    states: NDArray[np.intp], least: FloatArray, random: np.random.Generator, size: int
) -> FloatArray:
    """The same for bridges known to be still shut on day `least`. No damage counts as slight."""
    mean, deviation = REOPENING_DAYS[np.maximum(states, 1)].T[..., None]
    log_tail = log_ndtr((mean - least[:, None]) / deviation) - random.exponential(size=(len(states), size))
    return np.maximum(mean - deviation * ndtri_exp(log_tail), least[:, None] + 0.5)
