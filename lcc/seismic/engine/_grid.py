"""A ShakeMap as arrays, and its shaking at any place."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliability.engine.probability import FloatArray

_EDGE = 1e-6  # of a cell, so that a place on the border is inside


@dataclass(frozen=True)
class Grid:
    """By measure of shaking, ln(median in g) and its standard deviation. The north row is first, and NaN is no data.

    The bounds are those of the outermost points. Across the date line, `east` is beyond 180°.
    """

    west: float
    south: float
    east: float
    north: float
    log_medians: dict[str, FloatArray]
    deviations: dict[str, FloatArray]

    def shaking(self, measure: str, longitudes: ArrayLike, latitudes: ArrayLike) -> FloatArray:
        """ln(g), bilinear on the logarithm. NaN outside the grid, with no position, or for a measure that it lacks."""
        return self._at(self.log_medians.get(measure), longitudes, latitudes)

    def scatter(self, measure: str, longitudes: ArrayLike, latitudes: ArrayLike) -> FloatArray:
        return self._at(self.deviations.get(measure), longitudes, latitudes)

    def unwrap(self, longitudes: ArrayLike) -> FloatArray:
        """The same meridians, within 180° of the grid's middle."""
        given = np.asarray(longitudes, float)
        return given - 360 * np.round((given - (self.west + self.east) / 2) / 360)

    def _at(self, values: FloatArray | None, longitudes: ArrayLike, latitudes: ArrayLike) -> FloatArray:
        east, north = self.unwrap(longitudes), np.asarray(latitudes, float)
        found = np.full(east.shape, np.nan)
        if values is None:
            return found
        last_row, last_column = values.shape[0] - 1, values.shape[1] - 1
        x = (east - self.west) / (self.east - self.west) * last_column
        y = (self.north - north) / (self.north - self.south) * last_row
        inside = (x >= -_EDGE) & (x <= last_column + _EDGE) & (y >= -_EDGE) & (y <= last_row + _EDGE)
        x, y = x[inside], y[inside]
        column, row = np.minimum(x.astype(int), last_column - 1), np.minimum(y.astype(int), last_row - 1)
        total = np.zeros(len(x))
        for down, row_weight in ((0, 1 - (y - row)), (1, y - row)):
            for across, column_weight in ((0, 1 - (x - column)), (1, x - column)):
                weight = row_weight * column_weight
                total += np.where(weight > _EDGE, weight * values[row + down, column + across], 0.0)
        found[inside] = total
        return found

    def pack(self) -> bytes:
        """The same grid always gives the same bytes."""
        stream = io.BytesIO()
        np.save(stream, np.array([self.west, self.south, self.east, self.north]))
        for layers in (self.log_medians, self.deviations):
            np.save(stream, np.array(sorted(layers), "<U12"))
            np.save(stream, np.array([layers[name] for name in sorted(layers)], "<f4"))
        return stream.getvalue()

    @classmethod
    def unpack(cls, content: bytes) -> "Grid":
        stream = io.BytesIO(content)
        west, south, east, north = np.load(stream).tolist()
        medians, deviations = (dict(zip(np.load(stream).tolist(), np.load(stream), strict=True)) for _ in range(2))
        return cls(west, south, east, north, medians, deviations)
