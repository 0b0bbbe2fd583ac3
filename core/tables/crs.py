"""Coordinate systems: from whichever a file names to degrees of longitude and latitude (WGS 84)."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from core.errors import Refused

ToDegrees = Callable[[Any, Any], tuple[Any, Any]]
ADVICE = "Name it with --crs, such as EPSG:26914 for UTM zone 14 N, or EPSG:4326 for degrees."
_DEGREES = re.compile(r"(urn:ogc:def:crs:OGC:[\d.]*:|OGC:)?CRS:?84|WGS ?84", re.IGNORECASE)
_WKT = re.compile(r"\s*(PROJ|GEOG|GEOD|COMPD_|COMPOUND|BOUND)CR?S\s*\[", re.IGNORECASE)
_PROJ_TEXT = re.compile(r"(\s*\+\w+(=[-\w.,]+)?)+\s*")
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|\+(init|file|\w*grids)=(?!@null\b)", re.IGNORECASE)
_BEYOND_ITS_AREA = 15.0  # degrees; owners use one zone for a whole province


def names_a_file(definition: str) -> bool:
    """Whether a system's definition would have the library open a grid or another file."""
    return bool(_NAMES_A_FILE.search(definition))


def is_degrees(x: Any, y: Any) -> Any:
    return (np.abs(x) <= 180) & (np.abs(y) <= 90)


@lru_cache(maxsize=16)
def to_degrees(name: str) -> ToDegrees:
    """A function from arrays of x (east) and y (north) in the system `name` to longitudes and latitudes.

    `name` is a code such as EPSG:3857, or a definition in WKT or PROJ's notation. A point that cannot be converted,
    or that lands far from where the system is used, gives NaN. Points that are all degrees already stay as they are.
    """
    import pyproj  # slow to load, and seldom needed

    pyproj.network.set_network_enabled(False)
    try:
        system = pyproj.CRS(_definition(name.strip()))
        if not (system.is_projected or system.is_geographic):
            raise Refused(f'"{name[:60]}" is not a coordinate system for maps. {ADVICE}')
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise Refused(f'"{name[:60]}" is not a known coordinate system. {ADVICE}') from None
    west, south, east, north = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)

    def convert(x: Any, y: Any) -> tuple[Any, Any]:
        x, y = np.asarray(x, float), np.asarray(y, float)
        if system.is_projected and np.all(is_degrees(x, y) | np.isnan(x + y)):
            return x, y
        longitude, latitude = map(np.asarray, transformer.transform(x, y))
        with np.errstate(invalid="ignore"):
            width = (east - west) % 360 or 360
            near = (longitude - west + _BEYOND_ITS_AREA) % 360 <= width + 2 * _BEYOND_ITS_AREA
            near &= (south - _BEYOND_ITS_AREA <= latitude) & (latitude <= north + _BEYOND_ITS_AREA)
            near &= is_degrees(longitude, latitude)
        return np.where(near, longitude, np.nan), np.where(near, latitude, np.nan)

    return convert


def _definition(name: str) -> str:
    """Only forms that cannot be a path or an address reach the library."""
    if _DEGREES.fullmatch(name):
        return "EPSG:4326"
    if code := re.fullmatch(
        r"(?:(?:urn:(?:x-)?ogc:def:crs:|\+init=)?(EPSG|ESRI):(?:[\d.]*:)? ?)?(\d{4,6})", name, re.IGNORECASE
    ):
        is_esri = (code[1] or "").upper() == "ESRI" or 100_000 <= int(code[2]) < 200_000
        return f"{'ESRI' if is_esri else 'EPSG'}:{code[2]}"
    if (_WKT.match(name) or _PROJ_TEXT.fullmatch(name)) and not names_a_file(name):
        return name
    raise Refused(f'"{name[:60]}" is not a coordinate system that can be used. {ADVICE}')
