"""One group's sums as percentages: as inspected, in past years, and forecast with a band."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from reliability.engine.probability import FloatArray
from reliability.models._shares import Measure
from reliability.services._shares import past
from reliability.services._shares.totals import AREA, COUNT, Kind, Totals

_SCATTER = float(ndtri(0.95))
"""Standard deviations either side that hold nine in ten outcomes."""
_MOST = (0.05, 0.95)


class Split(NamedTuple):
    """Percentages of the bridges, or of their area, whose condition is known."""

    good: float
    fair: float
    poor: float

    @classmethod
    def of(cls, sums: FloatArray) -> "Split":
        return cls(*(100 * sums / sums.sum()).tolist())


class PastYear(NamedTuple):
    year: int
    split: Split
    coverage_percent: float


class FutureYear(NamedTuple):
    year: int
    split: Split
    lower: Split
    upper: Split


@dataclass(frozen=True)
class Shares:
    """The group `name` of `totals`, or with None all of them together, by one measure."""

    totals: Totals
    name: str | None
    measure: str

    def by(self, measure: str) -> "Shares":
        return Shares(self.totals, self.name, measure)

    def number(self, *kinds: Kind) -> int:
        """How many bridges are of these kinds."""
        return round(sum(self._today[COUNT, kind] for kind in kinds))

    def weight(self, *kinds: Kind) -> float:
        """The same, by the measure."""
        return float(sum(self._today[self._place, kind] for kind in kinds))

    @property
    def rated(self) -> int:
        return self.number(Kind.GOOD, Kind.FAIR, Kind.POOR)

    @property
    def bridges(self) -> int:
        return self.rated + self.number(Kind.UNKNOWN)

    @property
    def area_m2(self) -> float:
        """Of all the bridges, rated or not."""
        return float(self._today[AREA, : Kind.UNKNOWN + 1].sum())

    @property
    def unknown_area_m2(self) -> float:
        return float(self._today[AREA, Kind.UNKNOWN])

    @cached_property
    def inspected(self) -> Split | None:
        sums = self._today[self._place, : Kind.UNKNOWN]
        return Split.of(sums) if sums.any() else None

    @property
    def inspection_years(self) -> tuple[int | None, int] | None:
        """The years between which nine in ten of the last inspections fall. The first is None if it is long ago.

        None unless most of the rated bridges have a date, since a few cannot speak for the rest.
        """
        if 2 * (running := self._own(self.totals.last_seen).cumsum())[-1] <= self.rated:
            return None
        first, last = (int(np.searchsorted(running, share * running[-1])) for share in _MOST)
        start = self.totals.year - past.YEARS
        return (start + first if first else None), start + last

    def history(self, least_coverage_percent: float) -> list[PastYear]:
        """The past years in which there were inspections, and enough of the stock had a recent one."""
        found = []
        for year, sums in enumerate(self._own(self.totals.history)[self._place], self.totals.year - past.YEARS):
            coverage = min(100 * sums[past.RECENT] / sums[past.STANDING], 100) if sums[past.STANDING] else 0
            if sums[past.INSPECTED] and round(coverage, 4) >= least_coverage_percent:
                found.append(PastYear(year, Split.of(sums[: past.RECENT]), float(coverage)))
        return found

    @property
    def unforecast(self) -> float:
        """The weight that the forecast leaves out."""
        return float(self._own(self.totals.unforecast)[self._place])

    @property
    def by_class(self) -> int:
        """How many bridges are forecast from good, fair or poor alone."""
        return round(float(self._own(self.totals.by_class)))

    @cached_property
    def forecast(self) -> list[FutureYear]:
        """Empty while any rated bridge waits for its first assessment: a part must not pass for the whole.

        An edge of the band is √(pace² + (1.645 σ)²) from the expected share, where `pace` is the distance to that at
        half or twice the pace of decline, and σ the scatter by chance, which matters in a small group.
        """
        if self._ahead is None:
            return []
        expected, variance, slow, fast = self._ahead
        total, paces = expected[0].sum(), np.stack([expected, slow, fast])
        scatter = _SCATTER * np.sqrt(variance.clip(0))
        lower = expected - np.hypot(expected - paces.min(axis=0), scatter)
        upper = expected + np.hypot(paces.max(axis=0) - expected, scatter)
        years = (100 * np.stack([expected, lower, upper], axis=1) / total).clip(0, 100).tolist()
        return [FutureYear(year, *map(Split._make, rows)) for year, rows in enumerate(years, self.totals.year)]

    def expected(self, years_on: int) -> Split | None:
        """One year of the forecast, without the work of its band."""
        return None if self._ahead is None else Split.of(self._ahead[0, years_on])

    @cached_property
    def _ahead(self) -> FloatArray | None:
        sums = self._own(self.totals.ahead[:, self._place])
        return sums if sums.any() and not self.number(Kind.AWAITING) else None

    @cached_property
    def _today(self) -> FloatArray:
        return self._own(self.totals.today)

    @property
    def _place(self) -> int:
        return AREA if self.measure == Measure.AREA else COUNT

    def _own(self, sums: FloatArray) -> FloatArray:
        if self.name is None:
            return sums.sum(axis=0, dtype=float)
        place = self.totals.places.get(self.name)
        return np.zeros(sums.shape[1:]) if place is None else sums[place].astype(float)


def each_group(totals: Totals, measure: str) -> Sequence[Shares]:
    """Those that still have a listed bridge. The name is empty for the bridges that are in no group."""
    return [shares for name in sorted(totals.names) if (shares := Shares(totals, name, measure)).bridges]


def usual_measure(shares: Shares) -> str:
    """Deck area, unless most of the bridges have none."""
    return (Measure.COUNT if 2 * shares.number(Kind.WITHOUT_AREA) > shares.bridges else Measure.AREA).value
