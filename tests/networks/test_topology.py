"""Directions, and what counts as one node or one bridge."""

import pytest

from core.errors import Refused
from networks.models import Network, Node, Pair
from tests.networks.files import arrows, carried, geojson, graphml, position, run

pytestmark = pytest.mark.django_db
ABC = {name: {} for name in "ABCD"}
EAST, NORTH = [[0, 0], [0.01, 0]], [[0.01, 0], [0.01, 0.01]]


def test_an_undirected_graph_runs_as_from_and_to_say(tmp_path):
    edges = [
        ("A", "B", {"oneway": "True", "from": "B", "to": "A"}),
        ("B", "C", {"oneway": "True", "from": "B", "to": "C"}),
        ("C", "D", {"oneway": "True"}),
    ]
    result = run(tmp_path, {"a.graphml": graphml(ABC, edges, "undirected")})
    assert arrows() == ["B>A", "B>C", "C>D"]
    assert "edge 3: the one-way edge is undirected" in result["said"]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"oneway": "no"}, "A=B"),
        ({"oneway": "['no', 'no']"}, "A=B"),
        ({"oneway": "['no', 'yes']"}, "A>B"),
        ({"oneway": "-1"}, "A>B"),
        ({"highway": "residential"}, "A=B"),
        ({"highway": "motorway"}, "A>B"),
        ({}, "A>B"),
    ],
)
def test_a_directed_graph_with_each_way_once_follows_the_tag(tmp_path, tags, expected):
    run(tmp_path, {"a.graphml": graphml(ABC, [("A", "B", tags), ("C", "D", {"oneway": "yes"})])})
    assert arrows() == [expected, "C>D"]


ROAD = {"osmid": "[7, 8]", "oneway": "False", "length": 500, "bridge": "['yes', 'viaduct']"}
OTHER = {"osmid": 9, "oneway": "False", "length": 900, "bridge": "suspension"}
EDGES = [("A", "B", ROAD), ("B", "A", ROAD | {"osmid": "[8, 7]"}), ("B", "A", OTHER)]


@pytest.mark.parametrize(
    "content",
    [
        graphml(ABC, EDGES),
        "u,v,osmid,oneway,length,bridge\n"
        + "".join(",".join(f'"{cell}"' for cell in (u, v, *tags.values())) + "\n" for u, v, tags in EDGES),
        {"directed": True, "links": [{"source": u, "target": v} | tags for u, v, tags in EDGES]},
        geojson(*((EAST if u == "A" else EAST[::-1], {"u": u, "v": v} | tags) for u, v, tags in EDGES)),
    ],
)
def test_the_two_directions_of_an_osmnx_road_are_one_road_with_one_bridge(tmp_path, content):
    result = run(tmp_path, {"edges": content})
    first, second, third = carried()
    assert (arrows(), result["bridges"]) == (["A>B", "B>A", "B=A"], 2)
    assert first == second != third


@pytest.mark.parametrize(
    ("yes", "also", "no"), [("yes", "viaduct", ""), ("TRUE", "true", "FALSE"), ("1", "1", "0"), ("Y", "Y", "N")]
)
@pytest.mark.parametrize("options", [{}, {"unknown_bridges": "keep"}])
def test_a_tables_bridge_flags_are_separate_unnamed_bridges(tmp_path, yes, also, no, options):
    run(tmp_path, {"a.csv": f"from,to,bridge\nA,B,{yes}\nB,C,{no}\nC,D,{also}\n"}, **options)
    assert carried() == [["Bridge on A–B"], [], ["Bridge on C–D"]]


def test_a_flag_beside_the_identifiers_marks_only_the_bridges_with_none(tmp_path):
    run(tmp_path, {"a.csv": "from,to,bridge,bridge_id\nA,B,yes,K7\nB,C,yes,\n"}, unknown_bridges="keep")
    assert carried() == [["K7"], ["Bridge on B–C"]]


@pytest.mark.parametrize(
    "content",
    [
        geojson((EAST, {"from": 1, "to": 2}), (EAST[::-1], {"from": 2, "to": 1}), (NORTH, {"from": 2, "to": 3})),
        "from,to\n1,2\n2,1\n2,3\n",
        [{"from": 1, "to": 2}, {"from": 2, "to": 1}, {"from": 2, "to": 3}],
    ],
)
def test_a_reverse_twin_means_directed_links(tmp_path, content):
    assert "--direction two-way" in run(tmp_path, {"a": content})["said"]
    assert arrows() == ["1>2", "2>1", "2>3"]
    run(tmp_path, {"a": content}, direction="two-way")
    assert arrows() == ["1=2", "2=1", "2=3"]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,length_km\n1,2,1\n2,1,1.5\n",
        "from,to\n2,1\n" + "".join(f"{n},{n + 1}\n" for n in range(1, 20)),
    ],
)
def test_another_road_back_or_a_rare_twin_leaves_the_links_two_way(tmp_path, text):
    assert "read as two-way" in run(tmp_path, {"a.csv": text})["said"]
    assert all("=" in arrow for arrow in arrows())


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Oneway", ["FT", "TF", "", "N"], ["A>B", "C>B", "C=D"]),
        ("DIR_TRAVEL", ["F", "T", "B", "B"], ["A>B", "C>B", "C=D", "D=E"]),
        ("Dir", ["1", "-1", "0", "1.0"], ["A>B", "C>B", "C=D", "D>E"]),
        ("Direction", ["N", "S", "E", "W"], ["A=B", "B=C", "C=D", "D=E"]),
    ],
)
def test_directions_as_gis_programs_write_them(tmp_path, heading, cells, expected):
    rows = list(zip("ABCD", "BCDE", cells, strict=True))
    lines = [([[n / 100, 0], [(n + 1) / 100, 0]], {"from": a, "to": b, heading: c}) for n, (a, b, c) in enumerate(rows)]
    for content in (f"from,to,{heading}\n" + "\n".join(map(",".join, rows)), geojson(*lines)):
        run(tmp_path, {"a": content})
        assert arrows() == expected


def test_the_advice_for_an_unreadable_direction_can_be_followed(tmp_path):
    files = {"a.csv": "from,to,one_way\nA,B,maybe\n"}
    with pytest.raises(Refused, match="leave the field out with one_way="):
        run(tmp_path, files)
    assert run(tmp_path, files, {"one_way": ""})["created"] == 1


def test_paths_are_no_way_round_for_vehicles(tmp_path):
    edges = [("A", "B", {"highway": "primary"}), ("A", "B", {"highway": "['service', 'footway']"})]
    result = run(tmp_path, {"a.graphml": graphml(ABC, edges)})
    assert (result["created"], "1 edge not open to vehicles" in result["said"]) == (1, True)


@pytest.mark.parametrize(
    "other", ["SAINT RÉMY", "Saint\u00a0 Rémy", "SaintRémy", "Saint Re\u0301my\u200b", "Ｓaint Rémy"]
)
def test_a_node_is_one_however_it_is_spelt(tmp_path, other):
    files = {"n.csv": f"node,lon,lat\n{other},4,43\n", "l.csv": f"from,to\nSaint Rémy,B\nC,{other}\n"}
    result = run(tmp_path, files)
    assert (arrows(), result["nodes"], position("Saint Rémy")) == (["Saint Rémy=B", "C=Saint Rémy"], 3, (4, 43))
    assert "are one node" in result["said"]
    again = run(tmp_path, {"l.csv": f"from,to\n{other},b\nc,{other}\n"})
    assert (again["unchanged"], again["nodes"]) == (2, 3)


def test_names_that_are_really_two_stay_two(tmp_path):
    nodes = "node,x,y\naB,1,1\nAb,50,50\n"
    result = run(tmp_path, {"l.csv": "from,to\naB,1 23\nAb,12 3\nRémy,Remy\nq,Q\n7,8\n7.0,9\n", "n.csv": nodes})
    assert (result["nodes"], "kept apart" in result["said"]) == (11, True)


def test_a_saved_pair_keeps_its_node_when_two_become_one(tmp_path):
    network = Network.objects.create(name="N")
    _, loud, end = (Node.objects.create(network=network, name=name) for name in ("Ayr", "AYR", "Troon"))
    Pair.objects.create(network=network, origin=loud, destination=end)
    assert run(tmp_path, {"a.csv": "from,to\nAyr,Troon\n"})["nodes"] == 2
    assert arrows() == ["AYR=Troon"]


def test_a_name_that_a_spreadsheet_has_rounded_is_refused(tmp_path):
    with pytest.raises(Refused, match=r"line 2.*1\.17E\+10"):
        run(tmp_path, {"a.csv": "u,v\n1.17E+10,5\n"})


def test_cross_streets_are_not_taken_for_nodes(tmp_path):
    names = {"From": "Oak St", "To": "Elm St"}
    result = run(tmp_path, {"a.geojson": geojson((EAST, names), ([[0, 0.05], [0.01, 0.05]], names))})
    assert result["nodes"] == 4
    assert all(words in result["said"] for words in ("not taken for nodes", "2 separate parts"))


def test_a_line_drawn_against_its_link_still_places_its_nodes(tmp_path):
    run(tmp_path, {"a.geojson": geojson((EAST[::-1], {"from": "A", "to": "B"}), (NORTH, {"from": "B", "to": "C"}))})
    assert [position(name) for name in "ABC"] == [(0, 0), (0.01, 0), (0.01, 0.01)]
