"""Coordinate systems, GIS files, and the preview of a network's columns."""

import math

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core import uploads
from core.errors import Refused
from core.models import Upload
from inventory.models import Bridge
from networks.models import Link, Network, Placement
from tests.networks.files import (
    STEP_KM,
    arrows,
    carried,
    geojson,
    graphml,
    lengths,
    position,
    run,
    write,
    write_layer,
    zip_of,
    zipped,
)
from tests.support.data import settle

pytestmark = pytest.mark.django_db
MERCATOR = 6_378_137 * math.radians(0.01)
"""0.01° along the equator in EPSG:3857."""
X = [1000 * MERCATOR, 1001 * MERCATOR, 1002 * MERCATOR]
ROADS = [f"LINESTRING ({X[0]} 0, {X[1]} 0)", f"LINESTRING ({X[1]} 0, {X[2]} 0)"]
LINE = ([[X[0], 0], [X[1], 0]], {"from": "A", "to": "B"})
NODES = {"A": {"x": X[0], "y": 0}, "B": {"x": X[1], "y": 0}}
STEP = pytest.approx(STEP_KM, abs=1e-5)


def gis_file(tmp_path, kind, crs="EPSG:3857", also=()):
    folder = tmp_path / "gis"
    folder.mkdir()

    def path(layer):
        return folder / (f"{layer}.shp" if kind == "shp" else f"county.{kind}")

    write_layer(path("roads"), "roads", crs, ROADS, ONEWAY=["TF", ""], Shape_Leng=[5.0, 5.0])
    write_layer(path("spans"), "spans", crs, [f"POINT ({X[1] + 300} 4)"], BRIDGE_ID=["K7"], BIN=["7A"])
    for name in also:
        write_layer(path(name), name, crs, [f"LINESTRING ({X[0]} 500, {X[0]} 900)"], NAME=["x"])
    return {"county.gpkg": path("").read_bytes()} if kind == "gpkg" else {"county.zip": zip_of(folder)}


@pytest.mark.parametrize("kind", ["shp", "gpkg", "gdb"])
def test_lines_and_bridge_points_are_read_in_the_system_that_they_name(tmp_path, kind):
    bridge, files = Bridge.objects.create(identifier="K7"), gis_file(tmp_path, kind, also=["rivers"])
    result = run(tmp_path, files)
    assert (arrows(), lengths()) == (["10.01 0>10 0", "10.01 0=10.02 0"], [STEP, STEP])
    assert (carried(), Placement.objects.get().bridge) == ([[], ["K7"]], bridge)
    assert 'not read: "rivers"' in result["said"]
    assert run(tmp_path, files)["unchanged"] == 2
    run(tmp_path, files, {"identifier": "BIN"}, name="Other")
    assert carried()[-1] == ["7A"]


@pytest.mark.parametrize("kind", ["shp", "gpkg"])
def test_the_layer_of_roads_is_asked_for_and_its_bridges_come_too(tmp_path, kind):
    files = gis_file(tmp_path, kind, also=["old_roads"])
    with pytest.raises(Refused, match=r"old_roads.*--sheet"):
        run(tmp_path, files)
    run(tmp_path, files, sheet="Roads")
    assert carried() == [[], ["K7"]]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_gis_file_with_no_system_is_asked_about(tmp_path):
    files = gis_file(tmp_path, "shp", crs=None)
    with pytest.raises(Refused, match="--crs"):
        run(tmp_path, files)
    run(tmp_path, files, crs="EPSG:3857")
    assert lengths() == [STEP, STEP]


def test_an_osmnx_geopackage_has_edges_and_nodes(tmp_path):
    path = tmp_path / "made.gpkg"
    write_layer(path, "nodes", "EPSG:3857", [f"POINT ({x} 0)" for x in X], osmid=[1, 2, 3])
    ends = {"u": [1, 2], "v": [2, 3], "from": [1, 3], "to": [2, 2]}
    write_layer(path, "edges", "EPSG:3857", ROADS, osmid=["5", "6"], oneway=[False, True], bridge=["", "yes"], **ends)
    result = run(tmp_path, {"a.gpkg": path.read_bytes()})
    assert (arrows(), carried(), result["nodes"]) == (["1=2", "3>2"], [[], ["Bridge on 6"]], 3)
    assert position("3") == (10.02, 0)


def test_points_alone_are_no_network(tmp_path):
    write_layer(tmp_path / "made.gpkg", "spans", "EPSG:4326", ["POINT (1 1)"], bridge_id=["K7"])
    with pytest.raises(Refused, match="no layer of lines"):
        run(tmp_path, {"a.gpkg": (tmp_path / "made.gpkg").read_bytes()})


ESRI = {"features": [{"attributes": LINE[1], "geometry": {"paths": [LINE[0]]}}], "spatialReference": {"wkid": 102100}}


@pytest.mark.parametrize(
    "content",
    [
        geojson(LINE, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}),
        geojson(LINE, crs={"type": "EPSG", "properties": {"code": 3857}}),
        ESRI,
        graphml(NODES, [("A", "B", {"geometry": ROADS[0]})], crs="epsg:3857"),
        {
            "graph": {"crs": "EPSG:3857"},
            "nodes": [{"id": name} | point for name, point in NODES.items()],
            "links": [LINE[1]],
        },
    ],
)
def test_a_files_own_system_is_used(tmp_path, content):
    run(tmp_path, {"roads": content})
    assert (position("B"), lengths(), Network.objects.get().geographic) == ((10.01, 0), [STEP], True)


@pytest.mark.parametrize(
    "files",
    [
        {"a.geojson": geojson(LINE)},
        {"a.geojson": geojson(LINE, crs={"type": "link", "properties": {"href": "roads.prj"}})},
        {"a.graphml": graphml(NODES, [("A", "B", {})])},
        {"l.csv": "from,to\nA,B\n", "n.csv": f"node,easting,northing\nA,{X[0]},0\nB,{X[1]},0\n"},
        {"l.csv": "from,to\nA,B\n", "n.csv": f"node,WKT\nA,POINT ({X[0]} 0)\nB,POINT ({X[1]} 0)\n"},
        {"l.csv": f"from,to,from_x,from_y,to_x,to_y\nA,B,{X[0]},0,{X[1]},0\n"},
        {"l.csv": f'from,to,geometry\nA,B,"{ROADS[0]}"\n'},
    ],
)
def test_projected_positions_only_draw_until_their_system_is_named(tmp_path, files):
    assert "--crs" in run(tmp_path, files)["said"]
    assert (lengths(), Network.objects.get().geographic) == ([None], False)
    run(tmp_path, files, crs="EPSG:3857")
    assert (position("B"), lengths(), Network.objects.get().geographic) == ((10.01, 0), [STEP], True)


def test_a_system_that_the_positions_cannot_be_in_is_refused(tmp_path):
    with pytest.raises(Refused, match="do not fit EPSG:4326"):
        run(tmp_path, {"a.geojson": geojson(LINE)}, crs="EPSG:4326")


@pytest.mark.parametrize("options", [{}, {"crs": "EPSG:32632"}])
def test_longitude_and_latitude_beat_projected_x_and_y(tmp_path, options):
    nodes = {"A": {"x": 611_280, "y": 0, "lon": 10, "lat": 0}, "B": {"x": 612_393, "y": 0, "lon": 10.01, "lat": 0}}
    line = "LINESTRING (611280 0, 611800 0, 612393 0)"
    rows = "".join(f"{name},{','.join(map(str, values.values()))}\n" for name, values in nodes.items())
    for files in (
        {"a.graphml": graphml(nodes, [("A", "B", {"geometry": line})])},
        {"l.csv": f'u,v,geometry\nA,B,"{line}"\n', "n.csv": f"osmid,x,y,lon,lat\n{rows}"},
    ):
        run(tmp_path, files, **options)
        assert (position("B"), lengths()) == ((10.01, 0), [pytest.approx(STEP_KM, abs=1e-3)])
        assert len(Link.objects.get().shape) == len(options)


def test_lines_as_text_need_no_named_ends(tmp_path):
    text = 'WKT,oneway\n"MULTILINESTRING ((0 0,0.01 0,0.02 0))",no\n"LINESTRING Z (0.01 0 5,0.01 0.01 5)",yes\n'
    run(tmp_path, {"a.csv": text})
    assert arrows() == ["0 0=0.01 0", "0.01 0=0.02 0", "0.01 0>0.01 0.01"]


def test_a_mapping_may_name_columns_of_both_files(tmp_path):
    files = {"l.csv": "Von,Nach\nA,B\n", "n.csv": "Ort,Ost,Nord\nA,1,2\nB,3,4\n"}
    run(tmp_path, files, {"from": "Von", "to": "Nach", "node": "Ort", "x": "Ost", "y": "Nord"})
    assert (arrows(), position("B")) == (["A=B"], (3, 4))


def previewed(web, tmp_path, files, **chosen):
    """Upload, take the page's match with some changes, and import. Gives the match as proposed."""
    sent = [SimpleUploadedFile(name, path.read_bytes()) for path, name in write(tmp_path, files)]
    address = web.post("/import/network/", {"file": sent, "preview": "1"}).url
    seen = uploads.glimpse(Upload.objects.get())
    fields = {column.name: seen.matched.get(column.name, "") for column in seen.columns} if seen else {}
    for posted in ({f"column-{name}": heading for name, heading in (fields | chosen).items()}, {"import": "all"}):
        assert web.post(address, posted).status_code == 302
        settle()
    return {name: heading for name, heading in fields.items() if heading}


@pytest.mark.parametrize(
    "content",
    [
        "from,to,Flow\nA,B,yes\n",
        geojson(([[0, 0], [0.01, 0]], {"from": "A", "to": "B", "Flow": "yes"})),
        graphml({"A": {}, "B": {}}, [("A", "B", {"Flow": "yes"})], "undirected"),
        [{"from": "A", "to": "B", "Flow": "yes"}],
    ],
)
def test_columns_are_matched_in_the_browser(web, tmp_path, content):
    assert "one_way" not in previewed(web, tmp_path, {"roads": content}, one_way="Flow")
    assert arrows() == ["A>B"]


def test_a_match_left_as_proposed_changes_nothing(web, tmp_path):
    edges = [("A", "B", {"highway": "primary", "bridge": "suspension", "length": 40})]
    proposed = previewed(web, tmp_path, {"a.graphml": graphml({"A": {}, "B": {}}, edges)})
    assert (proposed["length_km"], lengths(), carried()) == ("length", [0.04], [["Bridge on A–B"]])


def test_a_gis_preview_offers_the_bridges_attributes_too(web, tmp_path):
    proposed = previewed(web, tmp_path, gis_file(tmp_path, "gpkg"), identifier="BIN")
    assert (proposed, carried()) == ({"one_way": "ONEWAY", "identifier": "BRIDGE_ID"}, [[], ["7A"]])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_gmns_goes_through_the_browser_in_any_order(web, tmp_path, order, is_zipped):
    files = {
        "config.csv": "dataset_name,long_length,crs\nT,mile,4326\n",
        "link.csv": "link_id,from_node_id,to_node_id,directed,length\na,1,2,1,0.7\n",
        "node.csv": "node_id,x_coord,y_coord\n1,10,0\n2,10.01,0\n",
    }
    files = dict(list(files.items())[::order])
    previewed(web, tmp_path, {"t.zip": zipped(files)} if is_zipped else files)
    assert (arrows(), lengths(), position("2")) == (["1>2"], [pytest.approx(1.1265408)], (10.01, 0))
