"""Testing the forecast of good, fair and poor against what later inspections found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.engine import _condition, deterioration
from reliability.engine._chain import RATINGS
from reliability.engine._condition import CLASSES, IN_CLASS
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

UNRATED = -1


@dataclass(frozen=True)
class Stretches:
    """Two inspections of each bridge. `before` and `after` are [bridge, part], and an unknown area is 0."""

    before: IntArray
    after: IntArray
    months: IntArray
    material: IntArray
    area: FloatArray

    def take(self, which: Any) -> "Stretches":
        return Stretches(*(values[which] for values in vars(self).values()))


def forecast(stretches: Stretches, sojourn_years: FloatArray) -> FloatArray:
    """P[bridge, class] at the second inspection, from the mean stays [part, material, rating]."""
    chances = np.zeros((len(sojourn_years), len(stretches.months), RATINGS))
    chances[..., -1] = 1  # so that a part which a bridge lacks is never its lowest
    for part, by_material in enumerate(sojourn_years):
        own = stretches.take(rated := stretches.before[:, part] != UNRATED)
        pairs = deterioration.Pairs(own.before[:, part], own.after[:, part], own.months, own.material)
        chances[part, rated] = deterioration._chances(pairs, by_material)
    return _condition.lowest(chances) @ IN_CLASS


def scores(stretches: Stretches, fitted: FloatArray, defaults: FloatArray) -> dict[str, Any]:
    """For what was found and for each forecast: the percentages by count and by area, and the Brier score."""
    found = _classes(stretches.after)
    rows = {
        "found": found,
        "fit": forecast(stretches, fitted),
        "defaults": forecast(stretches, defaults),
        "no_change": _classes(stretches.before),
    }

    def percentages(chances: FloatArray, weights: FloatArray) -> dict[str, float] | None:
        if not weights.any():
            return None
        return dict(zip(CLASSES, (100 * weights @ chances / weights.sum()).tolist(), strict=True))

    return {
        "bridges": len(found),
        "mean_years": float(stretches.months.mean() / 12),
        **{
            name: {
                "count": percentages(chances, np.ones(len(found))),
                "area": percentages(chances, stretches.area),
                "brier": float(((chances - found) ** 2).sum(axis=1).mean()),
            }
            for name, chances in rows.items()
        },
    }


def _classes(ratings: IntArray) -> FloatArray:
    return IN_CLASS[np.where(ratings == UNRATED, RATINGS - 1, ratings).min(axis=1)]
