"""Adding bridges' health indices up into a group's."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from inventory._elements.catalogue import CATALOGUE
from inventory._elements.quantities import STATES, Quantities
from reliability._health import OUTLOOK, YEARS_AHEAD, Health
from reliability.engine.probability import FloatArray

YEARS_BACK = 30
COUNTS = ("without_area", "partial", "old", "severe", "compared", "disagreeing")
_WIDTH = YEARS_BACK + 1 + YEARS_AHEAD + 1


class Series(NamedTuple):
    """What a group needs of a bridge. `elements` are [number, unit, name, CS1 to CS4, total × the index ahead]."""

    history: list[tuple[int, float]]
    forecast: list[float]
    elements: list[list[Any]]

    @classmethod
    def of(cls, health: Health) -> "Series":
        elements = [
            [each.row.element, each.row.unit, each.row.name, *each.row.states, each.row.quantity * each.outlook]
            for each in health.elements
        ]
        forecast = [] if health.forecast is None else health.forecast.tolist()
        return cls([(day.year, index) for day, index in health.history], forecast, elements)

    def path(self, year: int) -> FloatArray:
        """The index as last inspected by the end of each past year and of this one, and then the forecast."""
        path = np.full(_WIDTH, np.nan)
        for then, index in self.history:
            path[max(then - year + YEARS_BACK, 0) : YEARS_BACK + 1] = index
        path[YEARS_BACK + 1 :] = self.forecast
        return path


@dataclass
class Tally:
    """`sums` run along a `path`: Σ area and Σ area × index; the count and Σ index of those with no area; and of all."""

    bridges: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    sums: FloatArray = field(default_factory=lambda: np.zeros((6, _WIDTH)))
    elements: dict[tuple[int, str], list[float]] = field(default_factory=dict)
    names: dict[tuple[int, str], str] = field(default_factory=dict)
    inspected_in: set[int] = field(default_factory=set)

    def add_index(self, series: Series, year: int, area_m2: float | None) -> None:
        self.inspected_in.update(then for then, _ in series.history)
        path = series.path(year)
        known, index = ~np.isnan(path), np.nan_to_num(path)
        self.sums[4:] += known, index
        if area_m2:
            self.sums[:2] += area_m2 * known, area_m2 * index
        else:
            self.sums[2:4] += known, index

    def add_elements(self, elements: Sequence[Sequence[Any]]) -> None:
        """One bridge's. Only quantities of the same element in the same unit are added."""
        seen = set()
        for number, unit, name, *states, ahead in elements:
            self._add((number, unit), [(number, unit) not in seen, *states, np.nan if ahead is None else ahead])
            seen.add((number, unit))
            if name:
                self.names[number, unit] = name

    def merge(self, other: "Tally") -> None:
        self.bridges += other.bridges
        self.counts.update(other.counts)
        self.sums += other.sums
        self.names |= other.names
        self.inspected_in |= other.inspected_in
        for key, values in other.elements.items():
            self._add(key, values)

    def figures(self, year: int) -> dict[str, Any]:
        """The fields of a `GroupHealth`. A bridge of unknown area counts as one of the others' mean area."""
        area, weighted, unmeasured, unmeasured_sum, count, total = self.sums
        mean_area = np.where(area > 0, area / np.maximum(count - unmeasured, 1), 1)
        with np.errstate(invalid="ignore"):
            index = (weighted + mean_area * unmeasured_sum) / (area + mean_area * unmeasured)
            mean = total / count
        with_index, ahead = int(count[YEARS_BACK]), index[YEARS_BACK + 1 :]
        # A year with no inspection is left out, or it would seem that nothing had declined in it.
        years = zip(range(year - YEARS_BACK, year + 1), index, count, strict=False)
        past = [each for each in years if each[0] in self.inspected_in]
        return {name: self.counts[name] for name in COUNTS} | {
            "bridges": self.bridges,
            "with_index": with_index,
            "without_index": self.bridges - with_index,
            "health_index": index[YEARS_BACK],
            "mean_index": mean[YEARS_BACK],
            "in_10_years": ahead[OUTLOOK],
            "history": [{"year": then, "health_index": value, "bridges": int(n)} for then, value, n in past],
            "forecast": [{"year": year + n, "health_index": value} for n, value in enumerate(ahead) if with_index],
            "elements": list(self._by_element()),
        }

    def _add(self, key: tuple[int, str], values: list[float]) -> None:
        held = self.elements.get(key)
        self.elements[key] = [one + other for one, other in zip(held, values, strict=True)] if held else values

    def _by_element(self) -> Iterator[dict[str, Any]]:
        for (number, unit), (bridges, *states, ahead) in sorted(self.elements.items()):
            name = "" if number in CATALOGUE else self.names.get((number, unit), "")
            row = Quantities(number, None, sum(states), *states)._replace(unit=unit, name=name)  # type: ignore[arg-type]
            yield {
                "element": number,
                "name": row.kind.name,
                "unit": row.kind.unit,
                "bridges": int(bridges),
                "quantity": row.quantity,
                **dict(zip(STATES, states, strict=True)),
                "health_index": row.health_index,
                "in_10_years": ahead / row.quantity,
            }
