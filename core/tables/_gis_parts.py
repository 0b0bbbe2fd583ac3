"""Which files belong together as one shapefile, GeoPackage or file geodatabase."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from core.errors import Refused

if TYPE_CHECKING:
    from core.tables.source import Source

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SIDECARS = re.compile(
    r".*\.(sb[nx]|qix|qpj|qm[dl]|lyrx?|fb[nx]|ai[nh]|atx|cst|fix|shp\.xml|gpkg-(wal|shm))|(.*/)?wfsrequest\.txt"
)
_GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")


def gather(files: "list[Source]") -> "list[Source]":
    """`files`, with one source in place of the parts of each GIS file. Their indexes and styles are passed over."""
    shapefiles = {source.name[:-4].lower() for source in files if source.name.lower().endswith(".shp")}
    tables = (PurePosixPath(source.name) for source in files)
    databases = {path.parent for path in tables if _GEODATABASE_PART.fullmatch(path.name.lower())}
    if not (shapefiles or databases or any(source.name.lower().endswith(".gpkg") for source in files)):
        return files
    whole = {source.name[:-4].lower() for source in files if source.gis == "shapefile"}
    others, groups = [], defaultdict[tuple[str, str], dict[str, "Source"]](dict)
    for source in files:
        path, lower = PurePosixPath(source.name), source.name.lower()
        if source.gis:
            others.append(source)
        elif path.parent in databases:
            if _GEODATABASE_PART.fullmatch(path.name.lower()):
                groups["geodatabase", str(path.parent)][path.name.lower()] = source
        elif lower[:-4] in shapefiles and lower.endswith(SHAPEFILE_PARTS):
            if lower[:-4] not in whole:
                groups["shapefile", lower[:-4]][f"layer{lower[-4:]}"] = source
        elif lower.endswith(".gpkg"):
            groups["geopackage", lower]["layer.gpkg"] = source
        elif not (_SIDECARS.fullmatch(lower) or (lower.endswith(".xml") and lower[:-4] in shapefiles)):
            others.append(source)
    return [*(_whole(kind, key, parts) for (kind, key), parts in groups.items()), *others]


def _whole(kind: str, key: str, parts: "dict[str, Source]") -> "Source":
    main = parts.get("layer.shp") or next(iter(parts.values()))
    if kind == "shapefile" and (missing := [end for end in SHAPEFILE_PARTS[:3] if f"layer{end}" not in parts]):
        raise Refused(
            f"{main.name}: a shapefile needs its {' and '.join(missing)} too. Zip it together with the other files of "
            "the same name, and import the zip."
        )
    size = sum(part.size for part in parts.values())
    return replace(main, name=key if kind == "geodatabase" else main.name, size=size, gis=kind, _parts=parts)
