"""Gaps in a logger's record: readings that are missing, and jumps of its clock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.errors import Refused
from core.formatting import count
from core.tables import Problems, Source
from inventory.readers._summaries import Numbers

JOIN = "join"
_MARKERS = (6999, 7999, 9999, 99999, 999999, 999, 999.9, 999.99, 9999.9, 9999.99)
_LONG_STEP = 1.5
_FEW = 0.02


class Gaps(NamedTuple):
    """Refuses a gap, or with `join` counts it in a warning: the cycles within one are unknown."""

    source: Source
    problems: Problems
    join: bool

    def in_clock(self, times: Numbers, lines: NDArray[np.int64], what: str) -> None:
        """`what` is "the time" or "the counter"; or empty, where `times` are only the lines' numbers."""
        known = ~np.isnan(times)
        if not known.all():
            self._found(lines[~known], "", f"{what} is missing or not understood")
        steps, later = np.diff(times[known].clip(-1e100, 1e100)).round(9), lines[known][1:]
        if (steps < 0).sum() > (steps > 0).sum() and (steps > 0).mean() < _FEW:
            steps = -steps  # newest first, which holds the same cycles
        if not (steps > 0).any():
            return
        if (back := steps < 0).sum() > max(1, _FEW * len(steps)):
            raise Refused(
                f"{self.source.name}, line {later[back][0]}: {what} runs backwards, so the rows are out of order. Sort "
                "them by time; or if that column is no clock, leave it out with --map time=. Nothing was imported."
            )
        usual = np.sort(steps[steps > 0])[((steps > 0).sum() - 1) // 2]
        # A clock that is coarser than the sampling repeats its stamps.
        is_coarse = (steps == 0).sum() > max(1, _FEW * len(steps))
        if (jumps := back | (steps > _LONG_STEP * usual) | ((steps == 0) & ~is_coarse)).any():
            cause = f"{what} steps by {steps[jumps][0]:g} where {usual:g} is usual"
            self._found(later[jumps], "", cause if what else "the row before is empty")

    def without(self, readings: Numbers, lines: NDArray[np.int64], heading: str) -> Numbers:
        """A gauge's readings less those that are missing. It may start late or end early, which is no gap."""
        marked = _marked(readings)
        missing = np.isnan(readings) | marked
        if missing.all() or not missing.any():
            return readings[~missing]
        first, last = np.flatnonzero(~missing)[[0, -1]]
        if (within := np.flatnonzero(missing[first:last]) + first).size:
            marker = f"{readings[within[0]]:g} marks a missing reading"
            self._found(lines[within], heading, marker if marked[within[0]] else "is empty")
        if at_ends := int(missing.sum()) - within.size:
            self.problems.note(
                f'{self.source.name}, "{heading}": passed over {count(at_ends, "row")} with no reading at its start '
                "or end."
            )
        return readings[~missing]

    def _found(self, lines: NDArray[np.int64], heading: str, cause: str) -> None:
        where = f"{self.source.name}, line {lines[0]}" + (f', "{heading}"' if heading else "")
        more = f", as at {count(len(lines) - 1, 'more line')}" if len(lines) > 1 else ""
        if not self.join:
            raise Refused(
                f"{where}: {cause}, so the record has a gap{more}. To count the readings that there are, without the "
                f"cycles that fell in the gaps, give --gaps {JOIN}. Nothing was imported."
            )
        self.problems.note(f"{where}: {cause}{more}. The record was joined, so any cycles in its gaps are not counted.")


def _marked(readings: Numbers) -> NDArray[np.bool_]:
    """Numbers such as -9999 that loggers write for no reading, where they lie far outside the other readings."""
    marked = np.isin(np.abs(readings), _MARKERS)
    others = readings[~marked & ~np.isnan(readings)].clip(-1e100, 1e100)
    if not marked.any() or not others.size:
        return marked
    return marked & ((readings < others.min() - np.ptp(others)) | (readings > others.max() + np.ptp(others)))
