"""What planned work does to a structure's resistance to earthquakes."""

from collections.abc import Iterable
from typing import NamedTuple


class SeismicState(NamedTuple):
    """Whether the structure has been replaced, and what planned work multiplies its seismic capacity by."""

    renewed: bool = False
    factor: float = 1.0


def states_by_year(works: Iterable[tuple[int, bool, float]], years: int) -> list[SeismicState]:
    """Each year's state under (year from the first, whether it replaces, seismic factor), in the order of the work.

    Retrofits do not add up: the best one on the present structure counts.
    """
    states = [SeismicState()] * years
    for year, renews, factor in works:
        if year < years and (renews or factor < 1 or factor > max(states[year].factor, 1)):
            states[year:] = [SeismicState(renews or states[year].renewed, factor)] * (years - year)
    return states


def combined_factor(earlier: float, factor: float) -> float:
    """Retrofits do not add up: the greater counts. Work that weakens, or mends a weakness, multiplies."""
    return max(earlier, factor) if min(earlier, factor) >= 1 else earlier * factor
