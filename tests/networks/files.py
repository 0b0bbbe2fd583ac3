"""Small network files, and what was stored from them."""

import io
import json
import zipfile

import numpy as np
import pyogrio.raw
import shapely

from core import importing
from networks.models import Link, Node

STEP_KM = 1.11195
"""0.01° along the equator, on a sphere of 6,371 km."""


def write(folder, files):
    for name, content in files.items():
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(folder / name, name) for name in files]


def run(folder, files, mapping=None, **options):
    """Import files given as name and content. `said` joins the warnings."""
    result = importing.run("network", write(folder, files), options={"name": "N"} | options, mapping=mapping)
    return result | {"said": "\n".join(result["warnings"])}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def arrows():
    return [f"{link.start}{'>' if link.one_way else '='}{link.end}" for link in Link.objects.all()]


def lengths():
    return list(Link.objects.values_list("length_km", flat=True))


def carried():
    return [[each.reference for each in link.placements.all()] for link in Link.objects.all()]


def position(name):
    return Node.objects.values_list("x", "y").get(name=name)


def geojson(*items, **members):
    """Each item is the coordinates of a line or a point, and its properties."""
    kinds = ["LineString" if isinstance(points[0], list) else "Point" for points, _ in items]
    listed = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": points}, "properties": properties}
        for kind, (points, properties) in zip(kinds, items, strict=True)
    ]
    return {"type": "FeatureCollection", "features": listed} | members


def graphml(nodes, edges, default="directed", **graph):
    """`nodes` gives attributes by id, and each of `edges` is a source, a target and attributes."""

    def data(values):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())

    body = [f'<node id="{name}">{data(values)}</node>' for name, values in nodes.items()]
    body += [f'<edge source="{start}" target="{end}">{data(values)}</edge>' for start, end, values in edges]
    return f'<graphml><graph edgedefault="{default}">{data(graph)}{"".join(body)}</graph></graphml>'


def write_layer(path, layer, crs, shapes, **columns):
    """Add a layer of well-known text to a shapefile, GeoPackage or geodatabase."""
    found = shapely.from_wkt(shapes)
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(found),
        [np.array(values, object if isinstance(values[0], str) else None) for values in columns.values()],
        list(columns),
        layer=layer,
        crs=crs,
        geometry_type=found[0].geom_type,
        driver={".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".gdb": "OpenFileGDB"}[path.suffix],
    )


def zip_of(folder):
    return zipped({str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()})
