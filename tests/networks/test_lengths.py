"""Lengths that name no unit, in plain tables, GMNS and TNTP."""

import json

import pytest

from core import importing
from core.errors import Refused
from networks.models import Link, Network
from tests.networks.files import STEP_KM, arrows, geojson, graphml, lengths, position, run, zipped
from tests.support.data import shared

pytestmark = pytest.mark.django_db
KM = {"m": 0.001, "ft": 0.0003048, "km": 1, "mi": 1.609344}
NODES = "node_id,x_coord,y_coord\n1,30.01,0\n2,30.02,0\n3,30.03,0\n"
CONFIG = "dataset_name,short_length,long_length,speed,crs\nTown,{},{},{},{}\n"


def gmns(first, second, rest=""):
    return f"link_id,from_node_id,to_node_id,directed,length\na,1,2,true,{first}\nb,2,3,false,{second}\n{rest}"


@pytest.mark.parametrize("unit", KM)
@pytest.mark.parametrize("winding", [1.0, 1.3])
def test_gmns_needs_no_options_and_its_positions_tell_the_unit(tmp_path, unit, winding):
    length = STEP_KM * winding / KM[unit]
    result = run(tmp_path, {"node.csv": NODES, "link.csv": gmns(length, length)})
    assert (result["created"], result["nodes"], arrows()) == (2, 3, ["1>2", "2=3"])
    assert lengths() == pytest.approx([STEP_KM * winding] * 2)
    assert Network.objects.get().geographic
    assert "--length-unit" in result["said"]


@pytest.mark.parametrize(("unit", "grid"), [("ft", "m"), ("km", "m"), ("mi", "m"), ("m", "ft"), ("mi", "ft")])
def test_projected_positions_tell_a_unit_that_is_not_their_own(tmp_path, unit, grid):
    step = 0.8 / KM[grid]
    nodes = "node,x,y\n" + "".join(f"{name},{400_000 + name * step},900000\n" for name in (1, 2, 3))
    run(tmp_path, {"links.csv": gmns(0.82 / KM[unit], 0.85 / KM[unit]), "nodes.csv": nodes})
    assert lengths() == pytest.approx([0.82, 0.85])
    assert not Network.objects.get().geographic


@pytest.mark.parametrize(("east", "speed", "unit"), [(1_500_000, 35, "ft"), (1_500_000, 50, "m"), (500_000, 35, "m")])
def test_lengths_in_the_unit_of_an_unknown_grid_are_called_a_guess(tmp_path, east, speed, unit):
    files = {
        "link.csv": f"link_id,from_node_id,to_node_id,length,free_speed\na,1,2,600,{speed}\n",
        "node.csv": f"node_id,x_coord,y_coord\n1,{east},900000\n2,{east + 600},900000\n",
    }
    assert "is a guess" in run(tmp_path, files)["said"]
    assert lengths() == pytest.approx([600 * KM[unit]])
    assert "is a guess" not in run(tmp_path, files, length_unit="ft")["said"]
    assert lengths() == pytest.approx([0.18288])


@pytest.mark.parametrize(
    ("text", "expected", "word"),
    [
        ("u,v,key,length\n1,2,0,45.5\n", 0.0455, "metres"),
        ("from,to,length\nA,B,45.5\n", 45.5, "kilometres"),
        ("from,to,distance\nA,B,4550\n", 4.55, "metres"),
        (graphml({"A": {}, "B": {}}, [("A", "B", {"length": 45.5})]), 0.0455, "metres"),
    ],
)
def test_with_no_positions_the_assumed_unit_is_said_and_can_be_changed(tmp_path, text, expected, word):
    assert f"read as {word}" in run(tmp_path, {"roads": text})["said"]
    assert lengths() == pytest.approx([expected])
    run(tmp_path, {"roads": text}, length_unit="mi")
    assert lengths() == pytest.approx([expected / KM["m" if word == "metres" else "km"] * KM["mi"]])


@pytest.mark.parametrize(("heading", "cell"), [("Miles", 2), ("LengthFt", 10560), ("len_mi", 2), ("length", "2 mi")])
def test_a_unit_in_the_heading_or_the_cell_beats_the_option(tmp_path, heading, cell):
    result = run(tmp_path, {"a.csv": f"from,to,{heading}\nA,B,{cell}\n"}, length_unit="m")
    assert lengths() == pytest.approx([3.218688])
    assert "no unit" not in result["said"]


def test_a_unit_that_the_positions_contradict_is_warned_of(tmp_path):
    files = {"link.csv": gmns(1112, 1112), "node.csv": NODES}
    assert "would fit as metres (--length-unit m)" in run(tmp_path, files, length_unit="km")["said"]
    text = "from,to,length_km,from_lon,from_lat,to_lon,to_lat\nA,B,1112,0,0,0.01,0\n"
    assert "1,000 times the distance" in run(tmp_path, {"a.csv": text})["said"]


def test_a_missing_length_is_the_straight_distance_and_that_is_said(tmp_path):
    result = run(tmp_path, {"link.csv": gmns(1200, ""), "node.csv": NODES})
    assert lengths() == pytest.approx([1.2, STEP_KM], abs=1e-5)
    assert "straight distance was used for 1 link" in result["said"]


def test_lines_are_measured_unless_the_unit_of_their_lengths_is_known(tmp_path):
    files = {"a.geojson": geojson(([[0, 0], [0.01, 0]], {"length": 5280}))}
    assert "measured instead" in run(tmp_path, files)["said"]
    assert lengths() == pytest.approx([STEP_KM], abs=1e-5)
    run(tmp_path, files, length_unit="ft")
    assert lengths() == pytest.approx([1.609344])


@pytest.mark.parametrize("cell", ["-1", "about two", "1e99"])
def test_a_doubtful_length_costs_no_link(tmp_path, cell):
    for content in (f"from,to,length_km\nA,B,{cell}\nB,C,2\nC,D,3\n", [{"from": "A", "to": "B", "length_km": cell}]):
        result = run(tmp_path, {"roads": content})
        assert (result["rejected"], lengths()[0]) == (0, None)
        assert "left empty" in result["said"]


def test_a_zipped_gmns_folder_gives_its_units_system_and_shapes(tmp_path):
    # In UTM zone 31 N, 500,000 m east on the equator is 3° E, and 1,000 m more is 0.00899° further.
    folder = {
        "config.csv": CONFIG.format("foot", "mile", "mph", 32631),
        "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,5\n",
        "geometry.csv": 'geometry_id,geometry\ng,"LINESTRING(500000 0, 500300 50, 500600 50, 501000 0)"\n',
        "link.csv": "link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,length,allowed_uses\n"
        'a,1,2,,g,1,0.63,ALL\nb,2,1,,g,-1,0.63,\nc,1,2,0,,0,0.7,"WALK, BIKE"\n',
        "link_performance.csv": "link_id,from_node_id,to_node_id,volume\na,1,2,7\n",
        "link.geojson": json.dumps(geojson(([[3, 0], [3.009, 0]], {"from": 1, "to": 2}))),
        "location.csv": "loc_id,link_id,name,x_coord,y_coord\n9,a,Stop,500100,0\n",
        "node.csv": "node_id,name,x_coord,y_coord\n1,,500000,0\n2,,501000,0\n",
    }
    result = run(tmp_path, {"town.zip": zipped({f"town/{name}": text for name, text in folder.items()})})
    assert (arrows(), result["nodes"]) == (["1>2", "2>1"], 2)
    assert lengths() == pytest.approx([0.63 * KM["mi"]] * 2)
    assert position("2") == pytest.approx((3.00899, 0), abs=1e-5)
    ahead, back = (link.shape for link in Link.objects.all())
    assert (ahead, ahead[0][0]) == (back[::-1], pytest.approx(3.0027, abs=1e-4))
    assert all(word in result["said"] for word in ("demand.csv", "1 link not open to vehicles"))


@pytest.mark.parametrize("nodes", [{"node.csv": NODES}, {}])
def test_a_configuration_that_the_lengths_belie_is_overruled_aloud(tmp_path, nodes):
    files = {"config.csv": CONFIG.format("foot", "mile", "mph", 4326), "link.csv": gmns(3700, 3650)}
    assert "although the configuration says miles" in run(tmp_path, files | nodes)["said"]
    assert lengths() == pytest.approx([1.12776, 1.11252])


def test_two_gmns_folders_are_not_mixed(tmp_path):
    with pytest.raises(Refused, match="one folder at a time"):
        run(tmp_path, {"a.zip": zipped({"macro/link.csv": gmns(1, 1), "meso/link.csv": gmns(1, 1)})})


TNTP = """<NUMBER OF ZONES> 1
<FIRST THRU NODE> {}
<NUMBER OF LINKS> 3\t\t
<END OF METADATA>

{}
\t1\t2\t9000\t{length}\t1.09\t;
\t2\t1\t9000\t{length}\t1.09\t;
 2  3  9000  {length}  1.09;
"""
HEADER = "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;"


@pytest.mark.parametrize(
    ("header", "length", "expected", "word"),
    [
        (HEADER, 2, 3.218688, "read as miles"),
        (HEADER, 2640, 0.804672, "read as feet"),
        ("~ \tTail\tHead\tCapacity (veh/h)\tLength (km)\tFree Flow Time (min)\t;", 2, 2, ""),
        ("~ Init node Term node Capacity Length (ft) Free Flow Time ;", 10, 0.003048, ""),
        ("", 2, 3.218688, "read as miles"),
    ],
)
def test_tntp_is_read_as_one_way_links(tmp_path, header, length, expected, word):
    result = run(tmp_path, {"town_net.tntp": TNTP.format(1, header, length=length)})
    assert (arrows(), lengths()) == (["1>2", "2>1", "2>3"], pytest.approx([expected] * 3))
    assert word in result["said"]
    assert "direction" not in result["said"]


def test_tntp_takes_its_node_file_and_passes_over_trips_and_flows(tmp_path):
    files = {
        "t_flow.tntp": "From \tTo \tVolume \tCost \n1 \t2 \t4494.6 \t6.0 \n",
        "t_net.tntp": TNTP.format(2, HEADER, length=1150),
        "t_node.tntp": "Node\tX\tY\t;\n1\t30.01\t0\t;\n2\t30.02\t0\t;\n3\t30.03\t0\t;\n",
        "t_trips.tntp": "<NUMBER OF ZONES> 1\n<TOTAL OD FLOW> 6.0\n<END OF METADATA>\nOrigin 1\n 1 : 0.0;\n",
    }
    result = run(tmp_path, {"t.zip": zipped(files)})
    assert (lengths(), position("3")) == (pytest.approx([1.15] * 3), (30.03, 0))
    assert "below 2 are zones" in result["said"]


def test_tntp_that_is_cut_short_is_refused_by_line_or_warned_of(tmp_path):
    text = TNTP.format(1, HEADER, length=2)
    with pytest.raises(Refused, match="line 9"):
        run(tmp_path, {"a.tntp": text[: text.rindex("9000")]})
    assert "announces 3 links but holds 2" in run(tmp_path, {"a.tntp": text[: text.rindex(" 2  3")]})["said"]


@pytest.mark.parametrize("options", [{}, {"crs": "EPSG:3735"}])
def test_lima(options):
    names = ["gmns_lima_link.csv", "gmns_lima_node.csv"]
    result = importing.run("network", [(shared(f"networks/{name}"), name) for name in names], options=options)
    assert (result["created"], round(sum(lengths()))) == (6095, 3519)
    assert Network.objects.get().geographic == bool(options)
