"""Shapefiles, GeoPackages and file geodatabases, read by GDAL through pyogrio.

GDAL chooses its driver by a file's content, and some of its formats point at other files or at addresses. So it gets
only copies, in a folder of our own, under names of our own, once their first bytes show them to be what they claim.
"""

import re
import shutil
import sqlite3
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from core.errors import Refused
from core.tables import _geometry, crs
from core.tables.source import GEOPACKAGE_START, SHAPEFILE_START, Source

_BATCH = 20_000
_UNDEFINED = re.compile(r"Undefined|^(LOCAL_CS|ENGCRS)", re.IGNORECASE)
_DRIVERS = {"shapefile": "ESRI Shapefile", "geopackage": "GPKG", "geodatabase": "OpenFileGDB"}
_Batch = tuple[list[list[Any]], Any]


@dataclass
class Layer:
    """`shape` is point, line or polygon; or empty, for a table with no shapes or with mixed ones."""

    name: str
    shape: str
    fields: list[str]
    _source: Source
    _path: str
    _system: str
    _count: int
    _has_shapes: bool
    _only: _Batch | None = field(default=None, repr=False)

    def features(self) -> Iterator[dict[str, Any]]:
        """Each record as a feature of GeoJSON, in degrees."""
        import shapely

        def convert(points: Any) -> Any:
            return np.column_stack(_geometry.in_degrees(self._source.name, self._stated(), *points.T))

        for columns, shapes in self._batches():
            shapes = shapely.transform(shapes, convert) if self._has_shapes else shapes
            for shape, *cells in zip(shapes, *columns, strict=True):
                is_whole = (
                    shape is not None and not shape.is_empty and np.isfinite(shapely.get_coordinates(shape)).all()
                )
                geometry = _listed(shape.__geo_interface__) if is_whole else None
                yield {
                    "type": "Feature",
                    "geometry": geometry,
                    "properties": dict(zip(self.fields, cells, strict=True)),
                }

    def table(self) -> Iterator[list[Any]]:
        """The headings, and then each record's values. The centre of its shape comes last, in degrees."""
        yield [*self.fields, *_geometry.HEADINGS * self._has_shapes]
        for columns, shapes in self._batches():
            if self._has_shapes:
                position = _geometry.in_degrees(self._source.name, self._stated(), *_geometry.centres(shapes))
                columns = [*columns, *(_values(side.round(8)) for side in position)]
            yield from map(list, zip(*columns, strict=True))

    def _stated(self) -> str:
        if system := self._source.stated_crs or self._system:
            return system
        raise Refused(f"{self._source.name}: the file names no coordinate system. {crs.ADVICE} Nothing was imported.")

    def _batches(self) -> Iterator[_Batch]:
        if self._count <= _BATCH:
            self._only = self._only or self._read(0, None)
            yield self._only
        else:
            yield from (self._read(first, _BATCH) for first in range(0, self._count, _BATCH))

    def _read(self, first: int, most: int | None) -> _Batch:
        import pyogrio.raw
        import shapely

        with _reading(self._source):
            meta, keys, shapes, arrays = pyogrio.raw.read(
                self._path,
                layer=0 if self._source.gis == "shapefile" else self.name,
                encoding=(self._source.stated_encoding or None) if self._source.gis == "shapefile" else None,
                skip_features=first,
                max_features=most,
                force_2d=True,
                return_fids=True,
                datetime_as_string=True,
            )
            shapes = shapely.from_wkb([None] * len(keys) if shapes is None else shapes, on_invalid="ignore")
        columns = dict(zip(meta["fields"], arrays, strict=True))
        return [_values(columns[name]) if name in columns else [None] * len(keys) for name in self.fields], shapes


def layers(source: Source) -> list[Layer]:
    """The layers of a GIS file: the one that was named as its sheet, or else all."""
    if source._layers is None:
        source._layers = _open(source)
    return source._layers


def _open(source: Source) -> list[Layer]:
    import pyogrio

    folder = Path(tempfile.mkdtemp(prefix="betaspan-"))
    weakref.finalize(source, shutil.rmtree, folder, ignore_errors=True)
    path, passed_over = _copy(source, folder)
    found = []
    with _reading(source):
        for name, kind in pyogrio.list_layers(path):
            if name in passed_over:
                continue
            info = pyogrio.read_info(path, layer=name, force_feature_count=True)
            if info["driver"] != _DRIVERS[source.gis]:
                raise Refused(f"{source.name}: this is not a {source.gis}.")
            shape = next((word for word in ("point", "line", "polygon") if word in (kind or "").lower()), "")
            system = "" if _UNDEFINED.search(info["crs"] or "") else info["crs"] or ""
            title = Path(source.name).stem if source.gis == "shapefile" else name
            found.append(Layer(title, shape, list(info["fields"]), source, path, system, info["features"], bool(kind)))
    if not found:
        raise Refused(f"{source.name}: the file holds no layer of features.")
    if (stated := source.stated_sheet.strip().casefold()) and source.gis != "shapefile":
        names = ", ".join(layer.name for layer in found)
        if not (found := [layer for layer in found if layer.name.casefold() == stated]):
            raise Refused(f'{source.name}: there is no layer "{source.stated_sheet}". The layers are {names}.')
    return found


def _copy(source: Source, folder: Path) -> tuple[str, set[str]]:
    """The path to give to GDAL, and the layers that are not to be read."""
    target = folder / "layers.gdb" if source.gis == "geodatabase" else folder
    target.mkdir(exist_ok=True)
    for name, part in source._parts.items():
        with part.open() as stream, (target / name).open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    if source.gis == "geodatabase":
        return str(target), set()
    path = folder / ("layer.shp" if source.gis == "shapefile" else "layer.gpkg")
    with path.open("rb") as stream:
        if not stream.read(16).startswith(SHAPEFILE_START if source.gis == "shapefile" else GEOPACKAGE_START):
            raise Refused(f"{source.name}: this is not a {source.gis}.")
    if source.gis == "geopackage":
        return str(path), _check_geopackage(source, path)
    if (system := folder / "layer.prj").exists() and crs.names_a_file(system.read_text("latin-1")):
        system.unlink()
    return str(path), set()


def _check_geopackage(source: Source, path: Path) -> set[str]:
    """Refuse tables that are really programs or links to other files. Gives the views, which are queries."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            schema = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
            views = {name for kind, name, _, _ in schema if kind == "view"}
            for kind, name, page, sql in schema:
                is_index = re.fullmatch(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree ?\([\w, ]*\)', sql or "", re.I)
                if (kind == "table" and not page and not is_index) or (kind == "view" and name.lower()[:4] == "gpkg"):
                    raise Refused(
                        f'{source.name}: "{name[:60]}" is not an ordinary table, and could lead to other files. '
                        "Export the layer to a new GeoPackage."
                    )
            systems = database.execute("SELECT * FROM gpkg_spatial_ref_sys").fetchall()
    except sqlite3.Error as error:
        raise Refused(f"{source.name}: this is not a GeoPackage, or it is damaged ({error}).") from None
    if crs.names_a_file(repr(systems)):
        raise Refused(f"{source.name}: its coordinate system needs another file. Export the layer in EPSG:4326.")
    return views


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Refused:
        raise
    except UnicodeError:
        raise Refused(
            f"{source.name}: its text is not in the encoding that it names. Give --encoding, such as cp1252."
        ) from None
    except (RuntimeError, ValueError, OSError, LookupError) as error:
        cause = re.sub(r"\S*betaspan-\S*", "it", str(error)).partition(";")[0][:200]
        raise Refused(f"{source.name}: the {source.gis} is damaged, or cannot be read ({cause}).") from None


def _values(array: Any) -> list[Any]:
    """Python's own values, with None for a missing one and for binary data."""
    if array.dtype == np.float32:
        array = array.astype(str).astype(float)  # its shortest decimals, as the file's own program shows them
    return [None if isinstance(value, bytes | np.ndarray) or value != value else value for value in array.tolist()]


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(each) for key, each in value.items()}
    return [_listed(each) for each in value] if isinstance(value, tuple | list) else value
