"""grid.xml and uncertainty.xml, of ShakeMap 3 and 4."""

import io
import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from xml.etree import ElementTree

import numpy as np

from core.errors import Refused
from core.tables import Source
from lcc.seismic.engine._grid import Grid
from lcc.seismic.engine.hazus import MEASURE
from lcc.seismic.readers._shakemap.product import Product
from reliability.engine.probability import FloatArray

_MEASURES = {"PSA10": MEASURE, "PGA": "PGA", "PSA03": "SA(0.3)", "PSA30": "SA(3.0)"}
_IN_G = {"": 0.01, "pctg": 0.01, "%g": 0.01, "g": 1.0}
_LEAST_G = 1e-6  # for a value that was rounded to 0, which has no logarithm
_OFF_ITS_POINT = 0.3  # of a cell


def is_grid(source: Source) -> bool:
    try:
        return bool(re.search(r"<([\w.-]+:)?shakemap_grid\b", source.head()))
    except Refused:
        if source.name.lower().endswith(".xml"):
            raise
        source.stated_encoding = "latin-1"  # so that a picture in the zip is not asked for its encoding again
        return False


def read(source: Source) -> Product:
    """An uncertainty file gives a grid with deviations alone."""
    name, root = source.name, _parsed(source)
    fields = _fields(name, root)
    is_uncertainty = any(field.startswith("STD") for field in fields) and not fields.keys() & {*_MEASURES, "MMI", "PGV"}
    if (needed := "STDPSA10" if is_uncertainty else "PSA10") not in fields:
        raise Refused(
            f"{name}: it has no {needed}, for spectral acceleration at 1 s, which bridges' fragility needs. "
            f"It has {', '.join(fields) or 'no fields'}."
        )
    bounds, columns = _columns(name, root, fields)
    medians = {
        measure: _logarithm(name, field, fields[field][1], columns[field])
        for field, measure in _MEASURES.items()
        if field in fields
    }
    deviations = {measure: columns[f"STD{field}"] for field, measure in _MEASURES.items() if f"STD{field}" in fields}
    return Product(name, Grid(*bounds, medians, deviations), **_event(root))


def _parsed(source: Source) -> ElementTree.Element:
    text = source.read_text().strip("\ufeff\x1a\0 \t\n")
    if "<!ENTITY" in text:
        raise Refused(f"{source.name}: XML that declares entities is not read.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        if not re.search(r"</([\w.-]+:)?shakemap_grid\s*>", text):
            raise Refused(f"{source.name}: the file is cut short. Download it again.") from None
        raise Refused(f"{source.name}: not well-formed XML ({error}).") from None


def _fields(name: str, root: ElementTree.Element) -> dict[str, tuple[int, str]]:
    """Each field's column, counted from 0, and its unit."""
    listed = root.findall("{*}grid_field")
    fields = {
        each.get("name", "").strip().upper(): (int(_number(name, each, "index")) - 1, each.get("units", "").strip())
        for each in listed
    }
    if sorted(column for column, _ in fields.values()) != list(range(len(listed))):
        raise Refused(f"{name}: each grid_field needs a name of its own, and an index from 1 to {len(listed)}.")
    return fields


def _number(name: str, element: ElementTree.Element, attribute: str) -> float:
    if (value := _optional(element.get(attribute))) is None:
        tag = element.tag.rpartition("}")[2]
        raise Refused(f'{name}: {attribute} of {tag} must be a number, not "{element.get(attribute, "")[:40]}".')
    return value


def _optional(text: str | None, limit: float = 1e9) -> float | None:
    with suppress(ValueError):
        if math.isfinite(value := float(text or "")) and abs(value) <= limit:
            return value
    return None


def _columns(
    name: str, root: ElementTree.Element, fields: dict[str, tuple[int, str]]
) -> tuple[tuple[float, float, float, float], dict[str, FloatArray]]:
    """The bounds, and each field as rows from the north. The nominal spacing is rounded, so it is not used."""
    if (stated := root.find("{*}grid_specification")) is None:
        raise Refused(f"{name}: it has no grid_specification.")
    west, south, east, north = (_number(name, stated, each) for each in ("lon_min", "lat_min", "lon_max", "lat_max"))
    across, down = (int(_number(name, stated, each)) for each in ("nlon", "nlat"))
    east += 360 * (east < west)
    if min(across, down) < 2 or east <= west or north <= south:
        raise Refused(f"{name}: its grid_specification must span an area, with at least 2 points each way.")
    table = _table(
        name, "".join(text for each in root.findall("{*}grid_data") for text in each.itertext()), len(fields)
    )
    if len(table) != across * down:
        cause = "Rows are missing: download it again" if len(table) < across * down else "They do not belong together"
        raise Refused(f"{name}: it has {len(table):,} rows, and its grid_specification {across * down:,}. {cause}.")
    if "LON" in fields and "LAT" in fields:
        longitudes = Grid(west, south, east, north, {}, {}).unwrap(table[:, fields["LON"][0]])
        x = (longitudes - west) / (east - west) * (across - 1)
        y = (north - table[:, fields["LAT"][0]]) / (north - south) * (down - 1)
        order = np.lexsort((x.round(), y.round()))
        row, column = np.divmod(np.arange(len(table)), across)
        if not (fits := np.hypot(x[order] - column, y[order] - row) <= _OFF_ITS_POINT).all():
            raise Refused(
                f"{name}: the positions of its rows do not fit its grid_specification, "
                f"from row {order[fits.argmin()] + 1:,} of grid_data."
            )
        table = table[order]
    return (west, south, east, north), {field: table[:, at].reshape(down, across) for field, (at, _) in fields.items()}


def _table(name: str, text: str, width: int) -> FloatArray:
    if not text.strip():
        return np.empty((0, width))
    with suppress(ValueError):
        table = np.loadtxt(io.StringIO(text), ndmin=2, comments=None)
        if table.shape[1] == width or len(table) == 1:
            return table.reshape(-1, width)
    for number, cells in enumerate(filter(None, map(str.split, text.splitlines())), 1):
        if len(cells) != width:
            raise Refused(f"{name}, row {number:,} of grid_data: it has {len(cells)} values for {width} fields.")
        if wrong := [cell for cell in cells if _optional(cell, math.inf) is None and cell.lower() != "nan"]:
            raise Refused(f'{name}, row {number:,} of grid_data: "{wrong[0][:40]}" is not a number.')
    raise Refused(f"{name}: its grid_data is not a table of numbers.")


def _logarithm(name: str, field: str, unit: str, values: FloatArray) -> FloatArray:
    if (factor := _IN_G.get(unit.lower().replace(" ", ""))) is None:
        raise Refused(f'{name}: {field} is in "{unit[:40]}". It must be in percent of g (pctg or %g), or in g.')
    if (values < 0).any():
        raise Refused(f"{name}: {field} has a negative value, {values[values < 0][0]:g}, which is no acceleration.")
    return np.log(np.maximum(values * factor, _LEAST_G))


def _event(root: ElementTree.Element) -> dict[str, Any]:
    """A test of the system is no real earthquake either. USGS ends a scenario's id with _se."""
    event = {} if (element := root.find("{*}event")) is None else element.attrib
    event_id = (root.get("event_id") or event.get("event_id") or root.get("shakemap_id") or "").strip()
    stated = "SCENARIO" if event_id.lower().endswith("_se") else root.get("shakemap_event_type", "").strip().upper()
    version, longitude = _optional(root.get("shakemap_version")), _optional(event.get("lon"), 360)
    return {
        "event_id": event_id,
        "description": " ".join(event.get("event_description", "").split()),
        "is_scenario": {"ACTUAL": False, "SCENARIO": True, "TEST": True}.get(stated),
        "occurred_at": _moment(event.get("event_timestamp", "")),
        "magnitude": _optional(event.get("magnitude"), 11),
        "latitude": _optional(event.get("lat"), 90),
        "longitude": None if longitude is None else (longitude + 180) % 360 - 180,
        "version": None if version is None else int(version),
        "originator": root.get("shakemap_originator", "").strip()[:40],
        "processed_at": _moment(root.get("process_timestamp", "")),
    }


def _moment(text: str) -> datetime | None:
    """ShakeMap 3 may end it with the name of a local zone, which is taken as UTC: only its day is used."""
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(re.sub(r"\s*[A-Z]{3,4}$", "", text.strip()))
        if 1000 < moment.year < 9000:
            return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    return None
