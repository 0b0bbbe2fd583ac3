"""The condition of a stock in the years ahead, with no further work: sums of its bridges' chances."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import Case, Count, F, Q, QuerySet, Sum, When
from django.utils import timezone
from scipy import sparse

from core.bulk import batches
from inventory.models import Bridge
from reliability import _condition
from reliability.assumptions import _OVERALL
from reliability.engine._condition import CLASSES
from reliability.engine.probability import FloatArray
from reliability.models import Policy
from reliability.services.loading import load

YEARS_AHEAD = 30
_PACES = (1.0, 0.5, 2.0)
_LOADED_AT_ONCE = 2000


@dataclass(frozen=True)
class Sums:
    """Bridges weighed by deck area (m²) or counted. Each array is [year, class], in the order of `CLASSES`.

    `expected` is Σ w p, and each of its rows adds up to `total`. `variance` is Σ w² p (1 - p): the scatter by chance
    if bridges decline independently, which leaves out any error in the rates. `slow` and `fast` are `expected` at half
    and twice the pace of decline, as in β's band. `unknown` is the weight that has no forecast, and is not in `total`.
    """

    expected: FloatArray
    variance: FloatArray
    slow: FloatArray
    fast: FloatArray
    total: float
    unknown: float


@dataclass(frozen=True)
class Forecast:
    """A bridge has no forecast if its condition is unknown, or it has not been assessed yet.

    `without_area` counts the bridges, with a forecast or not, that are in `count` and cannot be in `area`.
    `by_class` counts those that are forecast from good, fair or poor alone, with no part's rating.
    """

    years: list[int]
    area: Sums
    count: Sums
    without_area: int
    by_class: int = 0


def forecast(bridges: QuerySet[Bridge], years_ahead: int = YEARS_AHEAD) -> Forecast:
    """The forecast of all of `bridges`, from this year on."""
    return _add_up([(None, *row) for row in _tally(bridges)], [None], years_ahead)[None]


def forecast_by(
    bridges: QuerySet[Bridge], field: str, years_ahead: int = YEARS_AHEAD, *, from_records: bool = False
) -> dict[Any, Forecast]:
    """The forecast for each value that a field of `Bridge` has among `bridges`.

    With `from_records`, a bridge with no up-to-date assessment is read from its records, which is too slow for a page.
    """
    rows = _tally_from_records(bridges, field) if from_records else _tally(bridges, field)
    return _add_up(rows, list(dict.fromkeys(row[0] for row in rows)), years_ahead)


def _tally(bridges: QuerySet[Bridge], *fields: Any) -> list[tuple[Any, ...]]:
    """For each group and state: the bridges, those with an area, and the sums of the areas and of their squares."""
    area = F("deck_area_m2")
    grouped = bridges.order_by().values_list(*fields, "standing__condition_state")
    return list(grouped.annotate(_count=Count("*"), _known=Count(area), _area=Sum(area), _squares=Sum(area * area)))


def _tally_from_records(bridges: QuerySet[Bridge], field: str) -> list[tuple[Any, ...]]:
    """Each stale bridge has a row of its own in the one query, so an assessment meanwhile cannot count it twice."""
    is_settled = Q(standing__revision=F("revision"), standing__epoch=Policy.current().epoch)
    rows = _tally(bridges.annotate(_stale=Case(When(is_settled, then=None), default=F("pk"))), field, "_stale")
    states: dict[int, str] = {}
    for ids in batches([row[1] for row in rows if row[1]], _LOADED_AT_ONCE):
        loaded = load(ids)
        states |= {pk: _condition.key_of(each, loaded.assumptions) for pk, each in loaded.inputs.items()}
    return [(group, states.get(pk, stored), *sums) for group, pk, stored, *sums in rows]


def _add_up(rows: list[tuple[Any, ...]], groups: list[Any], years_ahead: int) -> dict[Any, Forecast]:
    year, assumptions = timezone.localdate().year, Policy.current().assumptions.parsed()
    years = list(range(year, year + years_ahead + 1))
    keys = sorted({row[1] for row in rows if row[1]})
    states = [_condition.State.of_key(key) for key in keys]
    chances = _condition.class_chances(states, assumptions, year, years[-1], _PACES)
    expected, slow, fast = chances.reshape(len(_PACES), len(keys), len(years) * len(CLASSES))
    spread = expected * (1 - expected)
    group_of, column_of = ({value: place for place, value in enumerate(each)} for each in (groups, keys))
    # The bridges with no forecast are in a last column.
    cells = np.array([(group_of[row[0]], column_of.get(row[1], len(keys))) for row in rows], int).reshape(-1, 2).T
    count, with_area, area, squares = (
        sparse.csr_array(([float(row[place] or 0) for row in rows], tuple(cells)), (len(groups), len(keys) + 1))
        for place in range(2, 6)
    )

    def sums(weights: Any, squared: Any) -> list[Sums]:
        known, unknown = weights[:, :-1], weights[:, -1:].sum(axis=1)
        products = np.stack([known @ expected, squared[:, :-1] @ spread, known @ slow, known @ fast], axis=1)
        by_group = zip(products.reshape(-1, 4, len(years), len(CLASSES)), known.sum(axis=1), unknown, strict=True)
        return [Sums(a, b, c, d, float(total), float(rest)) for (a, b, c, d), total, rest in by_group]

    without_area = (count - with_area).sum(axis=1)
    by_class = count[:, :-1] @ np.array([all(seen.part == _OVERALL for seen in each.parts) for each in states], float)
    found = zip(groups, sums(area, squares), sums(count, count), without_area, by_class, strict=True)
    return {
        group: Forecast(years, by_area, by_count, int(missing), int(unrated))
        for group, by_area, by_count, missing, unrated in found
    }
