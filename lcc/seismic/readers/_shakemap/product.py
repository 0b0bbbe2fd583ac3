"""A ShakeMap as it was read, whichever its format."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from core.errors import Refused
from lcc.seismic.engine._grid import Grid
from lcc.seismic.engine.hazus import MEASURE

_STRONGEST_G = 20.0
_WIDEST_SCATTER = 5.0


@dataclass(frozen=True)
class Product:
    """Rasters say nothing of their earthquake, so all after `grid` may be empty."""

    file: str
    grid: Grid
    event_id: str = ""
    description: str = ""
    is_scenario: bool | None = None
    occurred_at: datetime | None = None
    magnitude: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    version: int | None = None
    originator: str = ""
    processed_at: datetime | None = None

    def __post_init__(self) -> None:
        grid = self.grid
        if not (
            -90.001 <= grid.south < grid.north <= 90.001 and -360 <= grid.west < grid.east <= grid.west + 360 <= 720
        ):
            raise Refused(f"{self.file}: its bounds are no longitudes and latitudes of an area.")
        if MEASURE in grid.log_medians and np.isnan(grid.log_medians[MEASURE]).all():
            raise Refused(f"{self.file}: it has no value of {MEASURE} at any point.")
        for measure, values in grid.log_medians.items():
            if (values > np.log(_STRONGEST_G)).any() or np.isinf(values).any():
                raise Refused(f"{self.file}: its {measure} passes {_STRONGEST_G:g} g or is infinite. Check its unit.")
        for measure, values in grid.deviations.items():
            if ((values < 0) | (values > _WIDEST_SCATTER)).any():
                raise Refused(
                    f"{self.file}: the uncertainty of {measure} must be from 0 to {_WIDEST_SCATTER:g}, "
                    "in natural logarithms."
                )

    @property
    def identity(self) -> str:
        return f'the {"scenario" if self.is_scenario else "event"} "{self.event_id}"'

    def layout(self, shape: tuple[int, ...]) -> str:
        grid = self.grid
        corners = f"{grid.south:.3f}°, {grid.west:.3f}° to {grid.north:.3f}°, {grid.east:.3f}°"
        return f"{shape[1]} by {shape[0]} points from {corners}"
