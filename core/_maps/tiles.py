"""The operator's base map: a PMTiles or MBTiles file, or the address of a tile server."""

import gzip
import html
import json
import logging
import re
import sqlite3
import struct
import zlib
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.urls import reverse
from django.utils.html import strip_tags
from pmtiles import tile as pmtiles

from core import results
from core.errors import Refused

logger = logging.getLogger(__name__)
VECTOR = "application/vnd.mapbox-vector-tile"
_TYPES = {"pbf": VECTOR, "mvt": VECTOR, "jpg": "image/jpeg"} | {
    name: f"image/{name}" for name in ("png", "jpeg", "webp", "avif")
}
_DAMAGE = (sqlite3.Error, ValueError, EOFError, LookupError, TypeError, struct.error, zlib.error, gzip.BadGzipFile)
_DEEPEST = 26


@dataclass(frozen=True)
class Description:
    content_type: str
    zooms: tuple[int, int]
    bounds: list[float] | None
    attribution: str
    layers: list[str]


class _PMTiles:
    """The package's own reader maps the file, which a replaced file would crash, and decodes directories each time."""

    def __init__(self, path: Path) -> None:
        self._path, self._directory = path, lru_cache(64)(self._entries)
        if self._read(7, 1) != b"\x03":
            raise Refused("is not of PMTiles version 3")
        header: Any = pmtiles.deserialize_header(self._read(0, 127))
        self._header = header
        if path.stat().st_size < header["tile_data_offset"] + header["tile_data_length"]:
            raise Refused("has been cut short")
        inner, outer = (header[f"{part}_compression"].name for part in ("internal", "tile"))
        if inner != "GZIP" or outer not in ("GZIP", "NONE", "UNKNOWN"):
            raise Refused("is not compressed with gzip, which is the only kind that is read")
        metadata = json.loads(gzip.decompress(self._read(header["metadata_offset"], header["metadata_length"])))
        bounds = [header[f"{end}_{axis}_e7"] / 1e7 for end in ("min", "max") for axis in ("lon", "lat")]
        self.description = _described(
            header["tile_type"].name, header["min_zoom"], header["max_zoom"], bounds, metadata
        )
        self._directory(header["root_offset"], header["root_length"])

    def _read(self, offset: int, length: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(offset)
            return file.read(length)

    def _entries(self, offset: int, length: int) -> Any:
        return pmtiles.deserialize_directory(self._read(offset, length))

    def get(self, z: int, x: int, y: int) -> bytes | None:
        header, number = self._header, pmtiles.zxy_to_tileid(z, x, y)
        place = header["root_offset"], header["root_length"]
        for _ in range(4):
            if not (entry := pmtiles.find_tile(self._directory(*place), number)):
                break
            if entry.run_length:
                return self._read(header["tile_data_offset"] + entry.offset, entry.length)
            place = header["leaf_directory_offset"] + entry.offset, entry.length
        return None


class _MBTiles:
    def __init__(self, path: Path) -> None:
        self._address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        if not self._ask("SELECT 1 FROM sqlite_master WHERE name = 'tiles'"):
            raise Refused("is an SQLite database with no table of tiles, so it is not MBTiles")
        if not (first := self._ask("SELECT tile_data FROM tiles LIMIT 1")):
            raise Refused("holds no tiles")
        metadata = dict(self._ask("SELECT name, value FROM metadata"))
        low, high = [
            int(float(metadata.get(f"{end}zoom") or self._ask(f"SELECT {end}(zoom_level) FROM tiles")[0][0]))
            for end in ("min", "max")
        ]
        starts = {b"\x89P": "png", b"\xff\xd8": "jpeg", b"RI": "webp", b"\x1f\x8b": "pbf"}
        kind = starts.get(bytes(first[0][0][:2])) or metadata.get("format", "unknown")
        bounds = [float(edge) for edge in metadata["bounds"].split(",")] if metadata.get("bounds") else None
        self.description = _described(kind, low, high, bounds, metadata | json.loads(metadata.get("json") or "{}"))

    def _ask(self, query: str, *values: int) -> list[Any]:
        with closing(sqlite3.connect(self._address, uri=True)) as database:
            return database.execute(query, values).fetchall()

    def get(self, z: int, x: int, y: int) -> bytes | None:
        query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        return next((row[0] for row in self._ask(query, z, x, 2**z - 1 - y)), None)


def _described(kind: str, low: int, high: int, bounds: list[float] | None, metadata: dict[str, Any]) -> Description:
    if kind.lower() not in _TYPES:
        raise Refused(f"holds tiles of a kind that cannot be drawn ({kind.lower()})")
    is_area = bounds and len(bounds) == 4 and bounds[0] < bounds[2] and bounds[1] < bounds[3]
    layers = [str(layer["id"]) for layer in metadata.get("vector_layers", ())]
    credit = str(metadata.get("attribution") or "")
    return Description(_TYPES[kind.lower()], (low, high), bounds if is_area else None, credit, layers)


def _stamp() -> str:
    if not settings.TILE_FILE:
        raise Refused("is not set")
    try:
        found = Path(settings.TILE_FILE).stat()
    except FileNotFoundError:
        raise Refused("does not exist") from None
    except OSError as error:
        raise Refused(f"cannot be read ({error.strerror})") from None
    return results.stamp(settings.TILE_FILE, found.st_mtime_ns, found.st_size)


@lru_cache(1)
def _opened(stamp: str) -> _PMTiles | _MBTiles:
    path = Path(settings.TILE_FILE)
    try:
        with path.open("rb") as file:
            start = file.read(15)
        if start.startswith(b"PMTiles"):
            return _PMTiles(path)
        if start == b"SQLite format 3":
            return _MBTiles(path)
    except Refused:
        raise
    except _DAMAGE as error:
        raise Refused(f"is damaged ({error})") from None
    except OSError as error:
        raise Refused(f"cannot be read ({error.strerror})") from None
    raise Refused("is neither PMTiles nor MBTiles")


def tile(z: int, x: int, y: int) -> tuple[bytes, str] | None:
    """A tile as it is stored, and its content type. Refuses if the file cannot be used."""
    archive = _opened(_stamp())
    try:
        content = archive.get(z, x, y) if z <= _DEEPEST and max(x, y) < 2**z else None
    except (*_DAMAGE, OSError) as error:
        raise Refused(f"is damaged ({error})") from None
    return (content, archive.description.content_type) if content else None


def base_map() -> dict[str, Any]:
    """What the browser needs to draw it; `fault` says why a setting cannot be used. A file comes before an address."""
    faults, found = [], {}
    if settings.TILE_FILE:
        try:
            found = _of_file(_stamp())
        except Refused as error:
            faults.append(f'The base map "{Path(settings.TILE_FILE).name}" (BETASPAN_TILE_FILE) {error}.')
    if settings.TILE_URL and not found:
        if re.match("https?://|/", settings.TILE_URL) and re.search(r"\{(z|quadkey|bbox[\w-]*)\}", settings.TILE_URL):
            is_vector = urlsplit(settings.TILE_URL).path.endswith((".pbf", ".mvt"))
            zooms = (0, 14 if is_vector else 19)
            found = {"url": settings.TILE_URL, "vector": is_vector, "zooms": zooms, "credit": _credit("")}
        else:
            faults.append("The base map's address (BETASPAN_TILE_URL) must start with https:// and hold {z}/{x}/{y}.")
    if fault := " ".join(faults):
        _log_once(fault)
    return found | {"fault": fault}


@lru_cache(1)
def _log_once(fault: str) -> None:
    logger.warning(fault)


def _of_file(stamp: str) -> dict[str, Any]:
    held = _opened(stamp).description
    return {
        "url": reverse("map-tile", args=[0, 0, 0]).replace("0/0/0", "{z}/{x}/{y}") + f"?v={stamp[:8]}",
        "vector": held.content_type == VECTOR,
        "zooms": held.zooms,
        "bounds": held.bounds,
        "layers": held.layers,
        "credit": _credit(held.attribution),
    }


def _credit(own: str) -> str:
    return " ".join(html.unescape(strip_tags(settings.TILE_ATTRIBUTION or own)).split())
