import json

import pytest

from core import importing
from core.errors import Refused
from inventory.models import Bridge
from networks.models import Link, Network, Placement
from networks.services import placing
from tests.support.data import import_text, settle, shared

pytestmark = pytest.mark.django_db
GRAPHML = """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="b" for="edge" attr.name="bridge_id"><default>0</default></key><key id="l" for="edge" attr.name="length"/>
<graph edgedefault="directed"><node id="A"/><node id="B"/>
<edge source="A" target="B" id="0"><data key="b">7</data><data key="l">1500</data></edge>
<edge source="A" target="B" id="0" directed="false"/></graph></graphml>"""


def links():
    return [
        (link.start.name, link.end.name, link.one_way, [each.reference for each in link.placements.all()])
        for link in Link.objects.all()
    ]


def read(folder, content, **options):
    return import_text(folder, content if isinstance(content, str) else json.dumps(content), "network", **options)


def features(*items):
    kinds = ["LineString" if isinstance(points[0], list) else "Point" for points, _ in items]
    listed = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": points}, "properties": properties}
        for kind, (points, properties) in zip(kinds, items, strict=True)
    ]
    return {"type": "FeatureCollection", "features": listed}


def test_a_table_is_read_and_read_again(tmp_path):
    for name in ("X", "Y"):
        Bridge.objects.create(identifier=name)
    text = "From;To;One way;Length (m);Bridges\nA;B;yes;1500,5;X, Y\nA;B;;200;Y\n"
    assert read(tmp_path, text)["created"] == 2
    assert links() == [("A", "B", True, ["X", "Y"]), ("A", "B", False, ["Y"])]
    assert Link.objects.first().length_km == pytest.approx(1.5005)
    revision = Network.objects.get().revision
    assert (read(tmp_path, text)["unchanged"], Network.objects.get().revision) == (2, revision)
    result = read(tmp_path, "from,to\nA,B\n")
    assert (result["updated"], result["removed"], Network.objects.get().revision) == (1, 1, revision + 1)


def test_an_export_imports_unchanged(paper, web, tmp_path):
    exported = b"".join(web.get(f"/routes/{paper.pk}/links/?export=xlsx").streaming_content)
    assert import_text(tmp_path, exported, "network", "paper.xlsx")["unchanged"] == 6


def test_an_unknown_bridge_in_a_table_is_refused_unless_kept(tmp_path):
    text = "from,to,bridges\nA,B,B99\n"
    with pytest.raises(Refused, match='line 2: there is no bridge "B99"'):
        read(tmp_path, text)
    assert "B99" in read(tmp_path, text, options={"unknown_bridges": "keep"})["warnings"][-1]
    later = Bridge.objects.create(identifier="B99")
    placing.start(Network.objects.get(), 50)
    settle()
    assert Placement.objects.get().bridge == later


def test_graphml_has_directions_defaults_and_parallel_edges(tmp_path):
    read(tmp_path, GRAPHML)
    assert links() == [("A", "B", True, ["7"]), ("A", "B", False, [])]
    assert Link.objects.first().length_km == 1.5


def test_openstreetmap_ways_meet_at_shared_points_only(tmp_path):
    read(
        tmp_path,
        features(
            ([[0, 0], [0.01, 0], [0.02, 0]], {"@id": "way/1", "highway": "primary", "bridge": "yes"}),
            ([[0.01, 0], [0.01, 0.01]], {"@id": "way/2", "highway": "primary", "oneway": "-1", "bridge": "no"}),
            ([[0.015, -1], [0.015, 1]], {"@id": "way/3", "highway": "motorway"}),
            ([[0, 0], [0.01, 0.01]], {"@id": "way/4", "highway": "footway"}),
        ),
    )
    assert links() == [
        ("0 0", "0.01 0", False, ["Bridge on way/1"]),
        ("0.01 0", "0.02 0", False, ["Bridge on way/1"]),
        ("0.01 0.01", "0.01 0", True, []),
        ("0.015 -1", "0.015 1", True, []),
    ]
    assert Link.objects.first().length_km == pytest.approx(1.11195, abs=1e-5)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"bridge": "suspension"}, [["Bridge on a"], ["Bridge on b"]]),
        ({"bridge": 1}, [["Bridge on a"], ["Bridge on b"]]),
        ({"bridge": "yes", "bridge_id": 0}, [["Bridge on a"], ["Bridge on b"]]),
        ({"bridge": "yes", "bridge_id": "X"}, [["X"], ["X"]]),
        ({"bridge": 1, "bridge_id": 1}, [["1"], ["1"]]),
        ({"bridge": 0}, [[], []]),
        ({"bridge": "X", "highway": None}, [["X"], ["X"]]),
    ],
)
def test_a_ways_bridge_tag_marks_a_bridge_of_its_own(tmp_path, tags, expected):
    ways = {"a": [[0, 0], [0.01, 0]], "b": [[0.01, 0], [0.02, 0]]}
    read(tmp_path, features(*((line, {"id": name, "highway": "primary"} | tags) for name, line in ways.items())))
    assert [each[3] for each in links()] == expected


@pytest.mark.parametrize(
    "content",
    [
        features(([[0, 0], [0.01, 0]], {"Flow": "yes"})),
        [{"from": "A", "to": "B", "Flow": "yes"}],
        GRAPHML.replace('attr.name="length"/>', 'attr.name="Flow"/>').replace("1500", "yes"),
        "from,to,Flow\nA,B,yes\n",
    ],
)
def test_a_mapped_name_that_the_file_lacks_is_refused(tmp_path, content):
    with pytest.raises(Refused, match="Flwo"):
        read(tmp_path, content, mapping={"one_way": "Flwo"})
    read(tmp_path, content, mapping={"one_way": "flow"})
    assert Link.objects.first().one_way


def test_a_marked_way_keeps_its_mark_on_the_links_that_get_no_bridge(tmp_path):
    road = {"highway": "primary"}
    viaduct = ([[0, 0], [0.01, 0], [0.02, 0]], road | {"id": "viaduct", "bridge": "yes"})
    read(tmp_path, features(viaduct, ([[0.01, 0], [0.01, 0.01]], road | {"id": "ramp", "bridge": "yes"})))
    Bridge.objects.create(identifier="V", longitude=0.005, latitude=0)
    Bridge.objects.create(identifier="R", longitude=0.01, latitude=0.005)
    placing.start(Network.objects.get(), 50)
    settle()
    assert [each[3] for each in links()] == [["V"], ["Bridge on viaduct"], ["R"]]
    assert Placement.objects.count() == 3
    Bridge.objects.filter(identifier="R").update(latitude=5)
    job = placing.start(Network.objects.get(), 50)
    settle()
    job.refresh_from_db()
    assert "taken off: 1 bridge (R)" in job.result["warnings"][0]


def test_bridges_go_to_the_nearest_link_and_doubts_are_listed(tmp_path, api):
    read(tmp_path, features(([[0, 0], [0.1, 0]], {"id": "main"}), ([[0.05, -0.1], [0.05, 0.1]], {"id": "over"})))
    metres = {"on": (2000, 5), "crossing": (5560, 2), "off": (2000, 200), "elsewhere": (2000, 3000)}
    for name, (east, north) in metres.items():
        Bridge.objects.create(identifier=name, longitude=east / 111_195, latitude=north / 111_195)
    Bridge.objects.create(identifier="nowhere")
    job = api.post(f"/api/v1/networks/{Network.objects.get().pk}/place-bridges/", {}).data["id"]
    settle()
    result = api.get(f"/api/v1/jobs/{job}/").data["result"]
    assert [result[key] for key in ("placed_by_position", "doubtful", "near_but_not_placed")] == [2, 1, 1]
    assert (result["on_other_roads"], "nowhere" in result["warnings"][0]) == (1, True)
    assert [each[3] for each in links()] == [["on"], ["crossing"]]
    doubts = {
        each["reference"]: each["doubt"] for each in api.get("/api/v1/network-bridges/?check=true").data["results"]
    }
    assert doubts == {
        "crossing": "It is 0 m from its link, and 2 m from main.",
        "off": "Not placed: the nearest link, main, is 200 m away.",
    }


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("from,to,pf\nA,B,-1\n", 'line 2, "pf"'),
        ("from,to,one_way\nA,B,maybe\n", "maybe"),
        ("id,from,to\n1,A,B\n1,B,C\n", "also on line 2"),
        ("a,b\n1,2\n", "no column was recognised as from"),
        (GRAPHML.replace('target="B"', 'target="Q"'), 'edge 1: there is no node "Q"'),
        (GRAPHML[:-20], "not well-formed"),
        (GRAPHML.replace("?><", '?><!DOCTYPE g [<!ENTITY a "b">]><'), "entities"),
        ("<html></html>", "not GraphML"),
        (features(([[0, 0], ["x", 1]], {})), "feature 1: .* is not a position"),
        (features(([[0, 0], [1, 1]], {}), ([0, 0], {"StructureNumber": "S", "RoadID": "9"})), 'link "9"'),
        ({"type": "FeatureCollection", "features": []}, "no links were found"),
        ({"features": 3}, "must be a list"),
        ([1], "record 1"),
    ],
)
def test_bad_files_are_refused_by_place_and_cause(tmp_path, content, named):
    with pytest.raises(Refused, match=named):
        read(tmp_path, content)
    assert not Network.objects.exists()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["ema_edges.json", "ema_nodes.json"], (129, 74, 0)),
        (["oregon.graphml"], (10_732, 6492, 1945)),
        (["alameda.geojson"], (4203, 2723, 6)),
    ],
)
def test_the_real_files(names, expected):
    result = importing.run("network", [(shared(f"networks/{name}"), name) for name in names])
    assert (result["created"], result["nodes"], result["bridges"]) == expected
