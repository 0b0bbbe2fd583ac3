"""An element's health index, its four-state chain and the fit of that chain, and the rating that elements suggest.

Shares are [..., state]: the parts of an element's quantity in CS1 to CS4, which add up to 1. Medians are [..., 3]: the
years in which half of the quantity in CS1, CS2 and CS3 leaves that state.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from reliability.engine.probability import FloatArray

STATE_SCORES = np.array([100.0, 67.0, 33.0, 0.0])
"""These reproduce the health index in FHWA's InfoBridge; exact thirds do not."""
SHORTEST_YEARS, LONGEST_YEARS = 0.1, 1000.0
PRIOR_SD = 0.7
"""Of ln(median) about its default: one deviation each way spans the fourfold by which sources differ. Assumed."""
IMPROVEMENT = 0.01
"""The share that may move to a better state before a pair of inspections is taken for a repair. Assumed."""
BEST_SUGGESTED, WORST_SUGGESTED = 8, 3
_RATING_LIMITS = {8: (0, 0, 0), 7: (0.2, 0, 0), 6: (1, 0.05, 0), 5: (1, 0.2, 0), 4: (1, 1, 0.2)}
_ROUNDING = 1e-9


def health_index(shares: FloatArray) -> FloatArray:
    """100 (CS1 + 0.67 CS2 + 0.33 CS3) / total."""
    return shares @ STATE_SCORES


def leaving(median_years: FloatArray) -> FloatArray:
    """The yearly chance of moving to the next state, 1 - 0.5^(1/T)."""
    return 1 - 0.5 ** (1 / median_years)


def step(shares: FloatArray, chances: FloatArray) -> FloatArray:
    """The shares a year later, given the chances of `leaving`. Nothing moves by more than one state in a year."""
    moved = shares[..., :3] * chances
    later = shares.copy()
    later[..., :3] -= moved
    later[..., 1:] += moved
    return later


def aged(shares: FloatArray, median_years: FloatArray, years: FloatArray) -> FloatArray:
    """[element, state] after each element's own `years`. Part of a year moves that part of the year's quantity."""
    chances = leaving(median_years)
    for year in range(int(np.ceil(years.max(initial=0)))):
        shares = step(shares, chances * np.clip(years - year, 0, 1)[:, None])
    return shares


def forecast(shares: FloatArray, median_years: FloatArray, years_ahead: int) -> FloatArray:
    """[year, element, state], from the given shares in year 0 to those of `years_ahead`."""
    chances, path = leaving(median_years), [shares]
    for _ in range(years_ahead):
        path.append(step(path[-1], chances))
    return np.array(path)


@dataclass(frozen=True)
class Pairs:
    """Successive inspections of the same element: its shares at each, and the years between."""

    before: FloatArray
    after: FloatArray
    years: FloatArray

    def take(self, which: Any) -> "Pairs":
        return Pairs(self.before[which], self.after[which], self.years[which])

    def __len__(self) -> int:
        return len(self.years)

    def improved(self) -> Any:
        return (_crossed(self.before, self.after) < -IMPROVEMENT - _ROUNDING).any(axis=1)


def _crossed(before: FloatArray, after: FloatArray) -> FloatArray:
    """[pair, 3]: the net share that has passed from CS1, CS2 and CS3 to a worse state."""
    return np.cumsum(before - after, axis=1)[:, :3]


def fit(pairs: Pairs, prior_years: FloatArray) -> FloatArray:
    """The medians that best give the shares that left each state, leaning on `prior_years`.

    It maximises the quasi-Poisson likelihood Σ (y ln μ - μ) / φ, of the shares y that left and μ that were expected to,
    with a lognormal prior. The dispersion φ = (1 + Σ (y - μ)²) / (1 + Σ μ) comes from a first pass. It starts at 1, as
    if an element changed state all at once, so that a few pairs move the medians little.
    """
    if not len(pairs):
        return prior_years
    seen, prior = np.maximum(_crossed(pairs.before, pairs.after), 0), np.log(prior_years)

    def expected(shift: FloatArray) -> FloatArray:
        later = aged(pairs.before, np.exp(prior + shift), pairs.years)
        return np.maximum(_crossed(pairs.before, later), 0) + _ROUNDING

    def cost(shift: FloatArray, dispersion: FloatArray) -> float:
        mean = expected(shift)
        likelihood = ((seen * np.log(mean) - mean) / dispersion).sum()
        return float((shift @ shift / (2 * PRIOR_SD**2) - likelihood) / np.sqrt(len(pairs)))

    limits = list(zip(np.log(SHORTEST_YEARS) - prior, np.log(LONGEST_YEARS) - prior, strict=True))
    shift, dispersion = np.zeros(3), np.ones(3)
    for _ in range(2):
        shift = scipy.optimize.minimize(cost, shift, args=(dispersion,), method="L-BFGS-B", bounds=limits).x
        mean = expected(shift)
        dispersion = (1 + ((seen - mean) ** 2).sum(axis=0)) / (1 + mean.sum(axis=0))
    return np.exp(prior + shift)


def suggested_rating(shares: FloatArray) -> int:
    """The first rating from 8 down whose limits on the shares in CS2, CS3 and CS4 all hold; else 3.

    The limits have not been checked against a publication. See docs/methods/elements.md for their test.
    """
    fitting = (rating for rating, limits in _RATING_LIMITS.items() if (shares[1:] <= np.add(limits, _ROUNDING)).all())
    return next(fitting, WORST_SUGGESTED)


def disagrees(rating: int, suggested: int) -> bool:
    """Whether they differ by more than the rule's own scatter of one. It cannot tell 9 from 8, nor 3 from less."""
    return abs(min(max(rating, WORST_SUGGESTED), BEST_SUGGESTED) - suggested) > 1
