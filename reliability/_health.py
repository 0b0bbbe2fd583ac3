"""A bridge's health index from its elements: as inspected, in the past and in the years ahead."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from inventory._elements.catalogue import CATALOGUE, RATED_PARTS
from inventory._elements.in_force import Found, History, is_severe, parts_covered
from inventory._elements.quantities import Quantities
from reliability._element_assumptions import ElementAssumptions
from reliability.engine import _elements as engine
from reliability.engine.probability import FloatArray

YEARS_AHEAD = 20
OUTLOOK = 10
"""The years ahead for which lists give the forecast."""
DAYS_A_YEAR = 365.25
_NEAR_DAYS = 366
"""A rating is compared only with elements that were inspected within this of it. Assumed."""


class Rated(NamedTuple):
    """A part's latest rating. One with no date, as SNBI files give them, is taken to be of its elements' time."""

    date: date | None
    rating: int


class Comparison(NamedTuple):
    part: str
    rating: int
    suggested: int

    @property
    def disagrees(self) -> bool:
        return engine.disagrees(self.rating, self.suggested)


class ElementHealth(NamedTuple):
    """`share` is its part in the bridge's index. `forecast` is NaN where it has none."""

    date: date
    row: Quantities
    share: float
    forecast: FloatArray

    @property
    def outlook(self) -> float:
        return float(self.forecast[OUTLOOK])


@dataclass(frozen=True)
class Health:
    """Forecasts are for the end of `year` and of each year after, with no work done since the inspection.

    `index` and `forecast` are None if no element has any weight. `missing` are the parts that no element speaks for.
    """

    year: int
    elements: list[ElementHealth]
    index: float | None
    forecast: FloatArray | None
    history: list[tuple[date, float]]
    comparisons: list[Comparison]
    missing: list[str]

    @property
    def dates(self) -> list[date]:
        return sorted({each.date for each in self.elements})

    @property
    def years(self) -> list[int]:
        return list(range(self.year, self.year + YEARS_AHEAD + 1))

    @property
    def outlook(self) -> float | None:
        return None if self.forecast is None else float(self.forecast[OUTLOOK])

    @property
    def severe(self) -> list[ElementHealth]:
        return [each for each in self.elements if is_severe(each.row)]

    @property
    def disagreements(self) -> list[Comparison]:
        return [each for each in self.comparisons if each.disagrees]


def of_bridges(
    histories: Mapping[int, History], ratings: Mapping[int, Mapping[str, Rated]], assumed: ElementAssumptions, year: int
) -> dict[int, Health]:
    """Of each bridge whose present structure has elements."""
    present = {pk: history for pk, history in histories.items() if history.in_force}
    paths = iter(_forecasts([each for history in present.values() for each in history.in_force], assumed, year))
    part_of, weights = cache(assumed.part_of), assumed.weights.model_dump()
    healths = {}
    for pk, history in present.items():
        weighed = [(visit, shares_of([row for _, row in visit.in_force], part_of, weights)) for visit in history.visits]
        past = [(visit.date, _index(visit.in_force, shares)) for visit, shares in weighed if any(shares)]
        shares = weighed[-1][1]
        elements = [
            ElementHealth(*each, share, next(paths)) for each, share in zip(history.in_force, shares, strict=True)
        ]
        counted = [each.share * each.forecast for each in elements if each.share]
        healths[pk] = Health(
            year,
            elements,
            index=past[-1][1] if counted else None,
            forecast=np.sum(counted, axis=0) if counted else None,
            history=past,
            comparisons=compare(history.in_force, ratings.get(pk, {})),
            missing=_missing(history.in_force, ratings.get(pk, {})),
        )
    return healths


def shares_of(rows: Sequence[Quantities], part_of: Callable[[int], str], weights: Mapping[str, float]) -> list[float]:
    """Each element's share in a mean, so that no quantities of different units are added.

    The parts share by weight; a part's families, such as girders and floor beams, equally; and a family's elements,
    which have one unit, by quantity. An owner's own element is a family to itself. All are 0 if nothing has a weight.
    """
    families = [(part_of(row.element), _family(row)) for row in rows]
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for family, row in zip(families, rows, strict=True):
        totals[family] += row.quantity
    in_part = Counter(part for part, _ in totals)
    whole = sum(weights.get(part, 0) for part in in_part) or 1
    return [
        weights.get(family[0], 0) / whole / in_part[family[0]] * row.quantity / totals[family]
        for family, row in zip(families, rows, strict=True)
    ]


def compare(found: Sequence[Found], ratings: Mapping[str, Rated]) -> list[Comparison]:
    """The rating that each part's elements suggest, beside its latest rating, where the two are of the same time."""
    comparisons = []
    for part, rated in ratings.items():
        own = [each for each in found if _standard_part(each.row.element) == part]
        if own and all(abs((each.date - (rated.date or each.date)).days) <= _NEAR_DAYS for each in own):
            rows = [each.row for each in own]
            states = np.array(shares_of(rows, _standard_part, {part: 1})) @ state_shares(rows)
            comparisons.append(Comparison(part, rated.rating, engine.suggested_rating(states)))
    return sorted(comparisons, key=lambda each: RATED_PARTS.index(each.part))


def state_shares(rows: Sequence[Quantities]) -> FloatArray:
    """[element, state]."""
    states = np.array([row.states for row in rows], float).reshape(-1, 4)
    shares: FloatArray = states / states.sum(axis=1, keepdims=True)
    return shares


def _standard_part(element: int) -> str:
    return CATALOGUE[element].part if element in CATALOGUE else ""


def _family(row: Quantities) -> str:
    return CATALOGUE[row.element].family if row.element in CATALOGUE else f"{row.element} {row.unit}"


def _index(found: Sequence[Found], shares: Sequence[float]) -> float:
    return min(sum(share * each.row.health_index for each, share in zip(found, shares, strict=True)), 100.0)


def _forecasts(found: Sequence[Found], assumed: ElementAssumptions, year: int) -> FloatArray:
    """[element, year]: the health index, from each element's own date of inspection."""
    by_number = {number: assumed.years_of(number) for number in {each.row.element for each in found}}
    years = {number: held.years if held else (np.nan,) * 3 for number, held in by_number.items()}
    medians = np.array([years[each.row.element] for each in found]).reshape(-1, 3)
    ages = np.array([(date(year, 12, 31) - each.date).days / DAYS_A_YEAR for each in found])
    now = engine.aged(state_shares([each.row for each in found]), medians, ages)
    indices = engine.health_index(engine.forecast(now, medians, YEARS_AHEAD)).T
    return np.where(np.isnan(medians[:, :1]), np.nan, indices)


def _missing(found: Sequence[Found], ratings: Mapping[str, Rated]) -> list[str]:
    """Of the parts that its latest ratings show it to have; with no ratings, of a bridge's usual three."""
    latest = max((each.date for each in ratings.values() if each.date), default=None)
    has = {part for part, each in ratings.items() if each.date == latest} or set(RATED_PARTS[:3])
    covered = parts_covered(each.row for each in found)
    return [part for part in RATED_PARTS if part in has - covered]
