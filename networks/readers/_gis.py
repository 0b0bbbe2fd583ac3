"""Shapefiles, GeoPackages and file geodatabases: one layer of lines, and any layers of bridges or nodes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from core.errors import Refused
from core.tables import Source, gis
from networks.readers import _preview, geojson
from networks.readers.draft import Draft

_ROADS = re.compile("road|link|edge|street|highway|cent(er|re)line", re.IGNORECASE)
_NOT_ROADS = re.compile("rail|bridge", re.IGNORECASE)


class _Found(NamedTuple):
    file: str
    layer: gis.Layer
    shape: str


def read(sources: Sequence[Source], draft: Draft) -> list[Source]:
    """Read the sources that hold shapes. Gives the others."""
    uploads, rest = defaultdict[str, list[_Found]](list), []
    # The layer that the user names is that of the roads, and the bridges beside it are wanted too.
    whole = [replace(source, stated_sheet="", _layers=None) if source.gis else source for source in sources]
    for source, opened in zip(sources, whole, strict=True):
        found = [_found(opened, layer) for layer in gis.layers(opened)] if source.gis else []
        if any(each.shape for each in found):
            uploads[source.name.partition("/")[0]] += found
        else:
            rest.append(source)
    named = next((source.stated_sheet.strip() for source in sources if source.gis), "")
    lines = [each for upload, found in uploads.items() for each in _roads(upload, found, named, len(uploads))]
    layers = [each for found in uploads.values() for each in found]
    points = [each for each in layers if each.shape == "point" and _is_wanted(each.layer, draft)]
    if layers and not (lines or rest or any(geojson._names_nodes(each.layer.name) for each in points)):
        raise Refused(
            f"{layers[0].file}: there is no layer of lines. Import the roads together with it, or import a layer of "
            "bridges as bridges. Nothing was imported."
        )
    features = {each.file: list(each.layer.features()) for each in (*lines, *points)}
    bridges = [
        f["properties"] for each in points if not geojson._names_nodes(each.layer.name) for f in features[each.file]
    ]
    for each in (*lines, *points):
        shown = bridges if draft.reading.glimpse else None
        geojson._read_features(each.file, each.layer.name, features[each.file], None, draft, shown)
    if unread := [f'"{each.layer.name}"' for each in layers if each.file not in features]:
        draft.problems.note(
            f"These layers were not read: {', '.join(unread[:30])}. Name another layer of roads with --sheet, or the "
            "identifier of a layer of bridge points with identifier=HEADING."
        )
    return rest


def _found(source: Source, layer: gis.Layer) -> _Found:
    shape = layer.shape
    if not shape and any("Line" in (each["geometry"] or {}).get("type", "") for each in islice(layer.features(), 1000)):
        shape = "line"
    return _Found(source.name if len(gis.layers(source)) == 1 else f"{source.name}, {layer.name}", layer, shape)


def _roads(upload: str, found: list[_Found], named: str, uploads: int) -> list[_Found]:
    lines = [each for each in found if each.shape == "line"]
    names = ", ".join(f'"{each.layer.name}"' for each in lines)
    if chosen := [each for each in lines if each.layer.name.casefold() == named.casefold()]:
        return chosen
    if named and lines and (uploads == 1 or len(lines) > 1):
        raise Refused(f'{upload}: there is no layer of lines called "{named}". Those of lines are {names}.')
    likely = [each for each in lines if _ROADS.search(each.layer.name) and not _NOT_ROADS.search(each.layer.name)]
    if len(lines) > 1 and len(likely) != 1:
        raise Refused(
            f"{upload}: the layers of lines are {names}. Name that of the roads (--sheet). Nothing was imported."
        )
    return likely or lines


def _is_wanted(layer: gis.Layer, draft: Draft) -> bool:
    is_named = "bridge" in layer.name.lower() or geojson._names_nodes(layer.name)
    return is_named or _preview.names_bridges(layer.fields, draft)
