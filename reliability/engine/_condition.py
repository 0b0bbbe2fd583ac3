"""The chances of each part's condition rating in the years ahead, and from them those of the bridge's class."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliability.engine._chain import RATINGS, Chain
from reliability.engine.effects import Effect, IntArray, timeline
from reliability.engine.probability import FloatArray

CLASSES = ("good", "fair", "poor")
RATINGS_OF = {"good": range(7, RATINGS), "fair": range(5, 7), "poor": range(5)}
"""23 CFR 490.409."""
IN_CLASS = np.array([[rating in RATINGS_OF[name] for name in CLASSES] for rating in range(RATINGS)], dtype=float)
"""[rating, class]: chances of ratings, times this, are chances of classes."""


class Start(NamedTuple):
    """A part that had `rating` in `year`, has the mean stays of `row`, and is subject to `effects`."""

    row: int
    rating: int
    year: int
    effects: tuple[Effect, ...] = ()


def rating_chances(
    sojourn_years: FloatArray, starts: Sequence[Start], first_year: int, last_year: int, pace: float = 1.0
) -> FloatArray:
    """P[start, year, rating] from `first_year`, which no start is later than, to `last_year`.

    p(t + 1) = p(t) exp(Q × pace × upkeep), in the order of `screening.screen`: a year's work follows its inspection.
    """
    found = np.empty((len(starts), last_year - first_year + 1, RATINGS))
    if not starts:
        return found
    years = np.arange(min(start.year for start in starts), last_year + 1)
    plans: dict[tuple[Effect, ...], list[int]] = defaultdict(list)
    seen: dict[int, dict[int, int]] = defaultdict(dict)
    for index, start in enumerate(starts):
        seen[start.year][index] = start.rating
        plans[start.effects].append(index)
    upkeep = np.ones((len(starts), len(years)), order="F")
    repairs: dict[int, list[tuple[list[int], int, int]]] = defaultdict(list)
    for effects, members in plans.items():
        if any(effect.ageing_years for effect in effects):
            upkeep[members] = timeline(effects, years).pace
        for effect in effects:
            if effect.renew:
                repairs[effect.year].append((members, RATINGS - 1, 0))
            elif effect.repair_to:
                repairs[effect.year].append((members, effect.repair_to, effect.repair_from))
    chain = Chain(sojourn_years, np.array([start.row for start in starts]), [pace])
    for step, year in enumerate(years.tolist()):
        if step:
            chain.advance(upkeep[:, step - 1])
        if year in seen:
            chain.observe(list(seen[year]), list(seen[year].values()))
        for repair in repairs.get(year, ()):
            chain.repair(*repair)
        if year >= first_year:
            found[:, year - first_year] = chain.chances[0]
    return found


def lowest(chances: FloatArray) -> FloatArray:
    """The chances of the lowest rating, from `chances[part, ..., rating]`.

    P(lowest ≥ r) = min over parts of P(part ≥ r). Parts decline together, so their chances are not multiplied.
    """
    at_most = chances.cumsum(axis=-1).max(axis=0)
    return np.diff(at_most, axis=-1, prepend=0.0).clip(0, 1)


def median(chances: FloatArray) -> IntArray:
    """The least rating that a part is more likely than not to be at or under, from `chances[..., rating]`."""
    return (chances.cumsum(axis=-1) <= 0.5).sum(axis=-1)


def class_chances(chances: FloatArray, parts: IntArray) -> FloatArray:
    """P[bridge, ..., class] as `lowest` gives it, where `parts[bridge]` index the first axis of `chances`.

    A bridge with fewer parts than another names one of its own more than once.
    """
    by_class = chances @ IN_CLASS
    good, poor = by_class[..., 0][parts].min(axis=1), by_class[..., 2][parts].max(axis=1)
    return np.stack([good, 1 - good - poor, poor], axis=-1).clip(0, 1)
