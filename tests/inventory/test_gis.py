"""GIS files, coordinate systems, and positions however they are written."""

import io
import json
import math
import socket
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely

from core import importing
from core.errors import Refused
from inventory.models import LoadRating
from tests.support.data import NBI_ROW, held, import_text, table, warned

pytestmark = [pytest.mark.django_db, pytest.mark.filterwarnings("ignore::UserWarning")]
DRIVERS = {"shp": "ESRI Shapefile", "gpkg": "GPKG", "gdb": "OpenFileGDB"}
RADIUS = 6378137


def mercator(longitude, latitude):
    return RADIUS * math.radians(longitude), RADIUS * math.log(math.tan(math.pi / 4 + math.radians(latitude) / 2))


def layer(folder, ending, shapes, crs="EPSG:3857", name="Bridges", **fields):
    folder.mkdir(exist_ok=True)
    fields = fields or {"BRIDGE_ID": [f"B{n}" for n in range(len(shapes))]}
    columns = [np.array(cells, object if isinstance(cells[0], str) else None) for cells in fields.values()]
    path, options = folder / f"data.{ending}", {"driver": DRIVERS[ending], "crs": crs, "layer": name}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(fields), geometry_type=shapes[0].geom_type, **options)
    return path


def zipped(folder, **more):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        files = {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        for name, data in (files | {key.replace("_", "."): value for key, value in more.items()}).items():
            if data is not None:
                archive.writestr(f"export/{name}", data)
    return content.getvalue()


def positions():
    return [pytest.approx(position, abs=1e-6) for position in held("longitude", "latitude")]


@pytest.mark.parametrize("ending", DRIVERS)
@pytest.mark.parametrize("shape", ["point", "line", "polygon"])
def test_each_format_gives_the_centre_in_degrees(tmp_path, ending, shape):
    x, y = mercator(-71.5, 42.25)
    shapes = {
        "point": shapely.Point(x, y),
        "line": shapely.LineString([(x - 30, y), (x - 20, y), (x + 30, y)]),
        "polygon": shapely.box(x - 30, y - 5, x + 30, y + 5),
    }
    layer(
        tmp_path / "gis", ending, [shapes[shape]], BRIDGE_ID=["Ré 1"], SUPRATING=[4.0], LATITUDE=[0.0], LONGITUDE=[0.0]
    )
    assert import_text(tmp_path, zipped(tmp_path / "gis", README_txt=b"About"), name="gis.zip")["warnings"] == []
    assert (held("identifier", "condition"), positions()) == ([("Ré 1", "poor")], [(-71.5, 42.25)])


@pytest.mark.parametrize(
    "names", [["data.shp"], ["data.dbf", "data.prj", "data.shp", "data.shx"], ["data.gpkg"], ["data.gdb"]]
)
def test_files_need_not_be_zipped(tmp_path, names):
    layer(tmp_path, names[0][5:].replace("dbf", "shp"), [shapely.Point(mercator(8, 47))])
    importing.run("bridges", [(tmp_path / name, name) for name in names])
    assert positions() == [(8, 47)]


@pytest.mark.parametrize("ending", ["shp", "gpkg"])
def test_a_file_with_no_coordinate_system_is_asked_about(tmp_path, ending):
    layer(tmp_path / "gis", ending, [shapely.Point(500_000, 0.001)], crs=None)
    with pytest.raises(Refused, match=r"names no coordinate system\. Name it with --crs"):
        import_text(tmp_path, zipped(tmp_path / "gis"))
    import_text(tmp_path, zipped(tmp_path / "gis"), options={"crs": "EPSG:32614"})
    assert positions() == [(-99, 0)]


def test_one_layer_of_several_is_read_and_the_others_are_named(tmp_path):
    layer(tmp_path, "gpkg", [shapely.Point(1, 2)], "EPSG:4326", "North", id_=["N"], owner=["x"])
    path = layer(tmp_path, "gpkg", [shapely.Point(3, 4)], "EPSG:4326", "South", id_=["S"], owner=["x"])
    assert warned(import_text(tmp_path, path.read_bytes()), 'only the layer "North"', '"South"')
    import_text(tmp_path, path.read_bytes(), options={"sheet": "south"})
    assert positions() == [(1, 2), (3, 4)]


def test_an_nbi_layer_with_cut_headings(tmp_path):
    fields = {name: [cell.strip(" '")] for name, cell in NBI_ROW.items()}
    with pytest.warns(RuntimeWarning, match="laundered"):
        layer(tmp_path / "gis", "shp", [shapely.Point(-76.3, 39.4)], "EPSG:4326", **fields)
    import_text(tmp_path, zipped(tmp_path / "gis"))
    assert held("region", "identifier", "structure_type", "length_m", "condition") == [
        ("24", "0000123", 302, 48.5, "fair")
    ]
    assert (positions(), LoadRating.objects.get().operating_factor) == ([(-76.3, 39.4)], 1.5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data_dbf": None}, r"needs its \.dbf"),
        ({"data_shp": b"junk"}, "not a shapefile"),
        ({"data_shx": b"junk"}, "damaged"),
    ],
)
def test_a_broken_shapefile_is_refused_by_name(tmp_path, change, words):
    layer(tmp_path / "gis", "shp", [shapely.Point(1, 2)])
    with pytest.raises(Refused, match=words):
        import_text(tmp_path, zipped(tmp_path / "gis", **change))


def test_no_file_makes_the_reader_open_another_path_or_an_address(tmp_path):
    (tmp_path / "private.csv").write_text("id\nSECRET\n")
    (tmp_path / "none").mkdir()
    layer(tmp_path / "shp", "shp", [shapely.Point(1, 2)])
    with closing(socket.create_server(("127.0.0.1", 0))) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/private.csv"
        for number, target in enumerate((tmp_path / "private.csv", f"/vsicurl/{address}")):
            link = f'<OGRVRTLayer name="private"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
            link = f"<OGRVRTDataSource>{link}</OGRVRTDataSource>"
            package = layer(tmp_path / f"gpkg{number}", "gpkg", [shapely.Point(1, 2)])
            with closing(sqlite3.connect(package)) as database, database:
                database.execute("PRAGMA writable_schema=ON")
                statement = f"CREATE VIRTUAL TABLE linked USING VirtualOGR('{target}')"
                database.execute("INSERT INTO sqlite_master VALUES ('table', 'linked', 'linked', 0, ?)", [statement])
            for content in (
                link,
                package.read_bytes(),
                zipped(tmp_path / "shp", data_shp=link),
                zipped(tmp_path / "none", data_gpkg=link),
                zipped(tmp_path / "none", a00000001_gdbtable=link),
                zipped(tmp_path / "shp", data_prj=f'PROJCS["x",EXTENSION["PROJ4","+proj=merc +nadgrids={target}"]]'),
                json.dumps(
                    collection({"type": "Point", "coordinates": [5e5, 4e6]}, crs={"properties": {"name": address}})
                ),
            ):
                with pytest.raises(Refused):
                    import_text(tmp_path, content, name="data.gpkg")
        with pytest.raises(BlockingIOError):
            server.accept()
    assert held("identifier") == []


def collection(geometry, properties=None, **more):
    feature = {"type": "Feature", "geometry": geometry, "properties": {"id": "A"} | (properties or {})}
    return {"type": "FeatureCollection", "features": [feature], **more}


@pytest.mark.parametrize(
    "data",
    [
        collection({"type": "Point", "coordinates": [10, 50]}, {"LATITUDE": "0", "LONGITUDE": "0"}),
        collection(None, {"lat": 50, "lon": 10}),
        collection({"type": "Polygon", "coordinates": [[[9, 49], [11, 49], [11, 51], [9, 51], [9, 49]]]}),
        collection(
            {"type": "Point", "coordinates": mercator(10, 50)},
            crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}},
        ),
        {
            "spatialReference": {"wkid": 102100},
            "features": [{"attributes": {"id": "A"}, "geometry": dict(zip("xy", mercator(10, 50), strict=True))}],
        },
        [{"id": "A", "the_geom": "LINESTRING (9 50, 11 50)"}],
        [{"id": "A", "lat": "50°00'00\"N", "lon": "E 9 59 59.999"}],
        [{"id": "A", "X": 10, "Y": 50}],
    ],
)
def test_a_position_comes_from_the_better_source(tmp_path, data):
    import_text(tmp_path, json.dumps(data))
    assert positions() == [(10, 50)]


@pytest.mark.parametrize("mapping", [{}, {"longitude": "geo_e", "latitude": "geo_n"}])
def test_a_table_in_a_projection_needs_its_system_only_for_its_positions(tmp_path, mapping):
    text = table("id,geo_e,geo_n", ["A", *mercator(-99, 55)])
    assert warned(import_text(tmp_path, text, mapping=mapping), "not degrees", "--crs")
    assert held("latitude") == [None]
    import_text(tmp_path, text, mapping=mapping, options={"crs": "EPSG:3857"})
    assert positions() == [(-99, 55)]


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ("EPSG:99999", "not a known"),
        ("/etc/hosts", "not a coordinate"),
        ("EPSG:4326", "do not fit"),
        ("EPSG:27700", "do not fit"),
    ],
)
def test_a_wrong_system_is_refused(tmp_path, system, words):
    with pytest.raises(Refused, match=words):
        import_text(tmp_path, table("id,x,y", ["A", *mercator(-99, 55)]), options={"crs": system})


def test_swapped_columns_are_turned_round(tmp_path):
    assert warned(import_text(tmp_path, table("id,lat,lon", *([n, -120, 45] for n in "ABC"))), "other way round")
    assert positions() == [(-120, 45)] * 3
