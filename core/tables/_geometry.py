"""The one position of a point, a line or a polygon, as two further columns of its table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.errors import Refused
from core.tables import crs

HEADINGS = ("longitude (geometry)", "latitude (geometry)")


def centres(shapes: Any) -> tuple[Any, Any]:
    """The x and y of each shape's centre: the middle of a line's length, else its centroid. NaN for no shape."""
    import shapely  # slow to load, and seldom needed

    shapes = np.asarray(shapes, object)
    with np.errstate(invalid="ignore"):
        points = shapely.centroid(shapes)
        lines = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(shapes)
        points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    points[shapely.is_empty(points)] = None
    return shapely.get_x(points), shapely.get_y(points)


def centre_of_text(text: str) -> tuple[float, float]:
    """The centre of a shape written as WKT."""
    import shapely

    with np.errstate(invalid="ignore"):
        x, y = centres([shapely.from_wkt(text, on_invalid="ignore")])
    return float(x[0]), float(y[0])


def centre_of_json(geometry: Any) -> tuple[float, float]:
    """The centre of a geometry of GeoJSON or of ArcGIS's JSON. NaN where there is none."""
    if not isinstance(geometry, dict):
        return np.nan, np.nan
    try:
        if geometry.get("type") == "Point" or "x" in geometry:
            x, y = geometry.get("coordinates", (geometry.get("x"), geometry.get("y")))[:2]
            return float(x), float(y)
        import shapely

        for key, kind in (("paths", "MultiLineString"), ("rings", "Polygon"), ("points", "MultiPoint")):
            if key in geometry:
                geometry = {"type": kind, "coordinates": geometry[key]}
        with np.errstate(invalid="ignore"):
            x, y = centres([shapely.geometry.shape(geometry)])
        return float(x[0]), float(y[0])
    except Exception:  # the library has an error of its own for each way in which a shape can be malformed
        return np.nan, np.nan


def in_degrees(name: str, system: str, x: Sequence[float], y: Sequence[float]) -> tuple[Any, Any]:
    """Longitudes and latitudes, with NaN for no position. Refuses a system in which most of the points cannot lie."""
    east, north = np.asarray(x, float), np.asarray(y, float)
    placed = np.isfinite(east) & np.isfinite(north) & ((east != 0) | (north != 0))
    try:
        longitude, latitude = crs.to_degrees(system)(east, north) if system else (east, north)
    except Refused as error:
        raise Refused(f"{name}: {error}") from None
    good = placed & crs.is_degrees(longitude, latitude)
    if placed.sum() > 2 * good.sum():
        first = int(np.argmax(placed & ~good))
        stated = (
            f"do not fit its coordinate system, {system[:40]}"
            if system
            else "are not degrees, and it names no coordinate system"
        )
        raise Refused(
            f"{name}: its positions, such as {east[first]:.10g}, {north[first]:.10g}, {stated}. {crs.ADVICE} "
            "Nothing was imported."
        )
    return np.where(good, longitude, np.nan), np.where(good, latitude, np.nan)
