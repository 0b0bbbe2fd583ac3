"""What the inspections say of each past year. Plain arrays in, and sums by group out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reliability.engine.probability import FloatArray

Whole = NDArray[np.int64]
YEARS = 40
RECENT, INSPECTED, STANDING = 3, 4, 5
"""The sums after those of good, fair and poor: recently inspected, inspected in that very year, and all that stood."""


@dataclass(frozen=True)
class Found:
    """The dated inspections that gave a condition (0 good, 1 fair, 2 poor), by bridge and then by date."""

    bridge: Whole
    year: Whole
    condition: Whole

    def last_years(self, bridges: int) -> Whole:
        """The year of each bridge's last, or 0."""
        last = np.zeros(bridges, np.int64)
        np.maximum.at(last, self.bridge, self.year)
        return last


@dataclass(frozen=True)
class Spells:
    """Each says that `bridge` counts towards the sum `kind` from the year `start` until just before `stop`."""

    bridge: Whole
    kind: Whole
    start: Whole
    stop: Whole


def spells(found: Found, built: Whole, interval_years: Whole, unlisted: NDArray[np.bool_], this_year: int) -> Spells:
    """A finding holds until the next, and is recent for one interval after its year.

    A bridge stands from the year it was built (0 if unknown) or first inspected. One that its state no longer lists
    stands until its last inspection is no longer recent: to leave it out would flatter the past, since it is the
    poor bridges that are removed.
    """
    first = built.copy()
    np.minimum.at(first, found.bridge, found.year)
    gone = np.where(unlisted, found.last_years(len(built)) + interval_years + 1, this_year)
    is_followed = np.append(found.bridge[1:] == found.bridge[:-1], False)[: len(found.bridge)]
    replaced = np.where(is_followed, np.roll(found.year, -1), gone[found.bridge])
    aged = np.minimum(replaced, found.year + interval_years[found.bridge] + 1)
    kinds = [np.full(len(aged), RECENT), np.full(len(aged), INSPECTED), np.full(len(built), STANDING)]
    return Spells(
        bridge=np.concatenate([found.bridge, found.bridge, found.bridge, np.arange(len(built))]),
        kind=np.concatenate([found.condition, *kinds]),
        start=np.concatenate([found.year, found.year, found.year, first]),
        stop=np.concatenate([replaced, aged, np.minimum(replaced, found.year + 1), gone]),
    )


def by_year(held: Spells, weight: FloatArray, group: Whole, groups: int, this_year: int) -> FloatArray:
    """Sums of the bridges' `weight` at the end of each of the last `YEARS` years: [group, year, kind]."""
    shape = (groups, YEARS + 1, STANDING + 1)

    def steps(year: Whole) -> FloatArray:
        place = np.clip(year - (this_year - YEARS), 0, YEARS)
        cells = np.ravel_multi_index((group[held.bridge], place, held.kind), shape) if len(year) else year
        return np.bincount(cells, weight[held.bridge], int(np.prod(shape))).reshape(shape).astype(float)

    change = steps(held.start) - steps(np.maximum(held.stop, held.start))
    return np.maximum(change.cumsum(axis=1)[:, :YEARS].round(3), 0)  # what was added and taken off leaves a crumb
