"""Fitting the Markov chain's mean stays to pairs of inspections at irregular intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from reliability.engine._condition import IN_CLASS
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray
from reliability.engine.screening import RATINGS, transition_matrix

PRIOR_SD = 0.5
"""Of the logarithm of a mean stay about the value that it leans on: worth about four observed changes."""
POOR = 4


@dataclass(frozen=True)
class Pairs:
    """Successive inspections that did not improve: the two ratings, the whole months between, and the material.

    With `by_class`, each rating only stands for its class: all that is known of `after` is good, fair or poor.
    """

    before: IntArray
    after: IntArray
    months: IntArray
    material: IntArray
    by_class: bool = False

    def take(self, which: Any) -> "Pairs":
        return Pairs(self.before[which], self.after[which], self.months[which], self.material[which], self.by_class)

    def __len__(self) -> int:
        return len(self.before)


def forecast(sojourn_years: FloatArray, before: IntArray, months: IntArray) -> FloatArray:
    """[pair, rating]: the chance of each rating `months` after `before`."""
    step = transition_matrix(sojourn_years, 1 / 12)
    powers = np.eye(RATINGS)[None]
    while len(powers) <= months.max(initial=0):
        powers = np.concatenate([powers, powers @ (powers[-1] @ step)])
    return powers[months, before]


def fit(pairs: Pairs, prior_years: FloatArray) -> FloatArray:
    """The likeliest mean stay in each rating, leaning on `prior_years`, which a rating with no data keeps."""
    if not len(pairs):
        return prior_years
    (before, after, months), counts = np.unique([pairs.before, pairs.after, pairs.months], axis=1, return_counts=True)
    prior, found = np.log(prior_years[1:]), (IN_CLASS @ IN_CLASS.T if pairs.by_class else np.eye(RATINGS))[after]

    def cost(shift: FloatArray) -> float:
        chances = forecast(np.concatenate([[np.inf], np.exp(prior + shift)]), before, months)
        likelihood = counts @ np.log((chances * found).sum(axis=1) + 1e-300)
        return float((shift @ shift / (2 * PRIOR_SD**2) - likelihood) / np.sqrt(len(pairs)))

    limits = list(zip(np.log(0.1) - prior, np.log(10_000) - prior, strict=True))
    shift = scipy.optimize.minimize(cost, np.zeros(len(prior)), method="L-BFGS-B", bounds=limits).x
    return np.concatenate([[np.inf], np.exp(prior + shift)])


def fit_by_material(pairs: Pairs, materials: int, default_years: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The stays for all bridges, which lean on the defaults; and [material, rating], which lean on those."""
    pooled = fit(pairs, default_years)
    return pooled, np.array([fit(pairs.take(pairs.material == index), pooled) for index in range(materials)])


def back_test(pairs: Pairs, by_material: FloatArray) -> dict[str, float]:
    """The Brier score over all ratings (0 is perfect, 2 the worst), and the poor bridges forecast and found."""
    chances = _chances(pairs, by_material)
    outcomes = IN_CLASS if pairs.by_class else np.eye(RATINGS)
    return {
        "brier": float(((chances @ outcomes - outcomes[pairs.after]) ** 2).sum(axis=1).mean()),
        "brier_no_change": float(2 * (pairs.before != pairs.after).mean()),
        "poor_forecast": float(chances[:, : POOR + 1].sum()),
        "poor_found": int((pairs.after <= POOR).sum()),
    }


def _chances(pairs: Pairs, by_material: FloatArray) -> FloatArray:
    """[pair, rating] at the second inspection."""
    chances = np.empty((len(pairs), RATINGS))
    for index, sojourn_years in enumerate(by_material):
        rows = pairs.material == index
        chances[rows] = forecast(sojourn_years, pairs.before[rows], pairs.months[rows])
    return chances
