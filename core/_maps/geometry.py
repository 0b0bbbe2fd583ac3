"""Views of the earth. Longitudes wrap, so a view across the date line has its east beyond 180°."""

from typing import Any, NamedTuple

import numpy as np

_POLE = 85.05
_SAMPLE = 20_000
_LEAST_SPAN = 0.02
_NEVER_FAR = 0.5
"""Degrees from the middle of the stock."""


class Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def unwrap(self, longitudes: Any) -> Any:
        """The same meridians, within 360° east of `west`."""
        return longitudes - 360 * np.floor((longitudes - self.west) / 360)

    def holds(self, longitudes: Any, latitudes: Any) -> Any:
        return (latitudes >= self.south) & (latitudes <= self.north) & (self.unwrap(longitudes) <= self.east)


WORLD = Bounds(-180, -90, 180, 90)


class Opening(NamedTuple):
    """`bounds` holds all but the `far` points, and `whole` those too."""

    bounds: Bounds | None
    whole: Bounds | None
    far: int


def northing(latitudes: Any) -> Any:
    """Mercator's y, in degrees of longitude."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitudes, -_POLE, _POLE)))))


def opening(longitudes: Any, latitudes: Any) -> Opening:
    """The first view of some points. A few mistyped positions would shrink the rest to a dot, so it is of the bulk."""
    east, north = np.asarray(longitudes, float), np.asarray(latitudes, float)
    if not len(east):
        return Opening(None, None, 0)
    sample = slice(None, None, len(east) // _SAMPLE + 1)
    middle = np.degrees(np.angle(np.exp(1j * np.radians(east[sample])).sum()))
    east = Bounds(middle - 180, -90, middle + 180, 90).unwrap(east)
    near = np.ones(len(east), bool)
    for values in (east, north) if len(east) >= 5 else ():
        # With few points, a tenth may be wrong, but must then be very far out.
        tail, reach = (0.01, 0.3) if len(east) >= 200 else (0.1, 2.0)
        low = np.quantile(values[sample], tail, method="higher")
        high = np.quantile(values[sample], 1 - tail, method="lower")
        margin = max(reach * (high - low), _NEVER_FAR)
        near &= (values >= low - margin) & (values <= high + margin)
    return Opening(_around(east[near], north[near]), _around(east, north), int((~near).sum()))


def _around(east: Any, north: Any) -> Bounds:
    wider, taller = (max(_LEAST_SPAN - float(np.ptp(values)), 0) / 2 + 1e-6 for values in (east, north))
    edges = east.min() - wider, max(north.min() - taller, -90), east.max() + wider, min(north.max() + taller, 90)
    return Bounds(*(round(float(edge), 6) for edge in edges))
