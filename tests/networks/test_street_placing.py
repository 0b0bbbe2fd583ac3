"""Placing bridges on named and tagged roads. The right answers are known because the scenes were drawn to have them."""

import re

import pytest

from core import importing
from networks.engine._road_names import Likeness, carried, likeness
from networks.models import Link, Network, Placement
from networks.services import _typical, placing
from tests.networks.files import geojson, run
from tests.networks.streets import bridge, bridged, degrees, doubts, ends, placed, way, xml
from tests.support.data import rated_bridge, settle, shared, standing

pytestmark = pytest.mark.django_db
MOTORWAY = {"highway": "motorway", "ref": "I 95"}
OVERPASS = [
    *bridged("Foster Avenue", (-200, 0), (-15, 0), (15, 0), (200, 0)),
    way("", (0, -300), (0, 300), **MOTORWAY),
]
DUAL = [
    *bridged("", (8, -900), (8, -50), (8, 50), (8, 900), **MOTORWAY),
    *bridged("", (-8, 900), (-8, 50), (-8, -50), (-8, -900), **MOTORWAY),
]


def place_again():
    placing.start(Network.objects.get(), 50)
    settle()


def sides(reference):
    return sorted(ends(link)[0][0] for link in Placement.objects.get(reference=reference).links.all())


@pytest.mark.parametrize(
    ("said", "road", "expected"),
    [
        ("IS 95 NB over US 40", "I-95", Likeness.SAME),
        ("IS 95 NB over US 40", "US 40", Likeness.OTHER),
        ("IS 895", "I-95", Likeness.OTHER),
        ("US 95", "I-95", Likeness.OTHER),
        ("I095NB", "I-95", Likeness.SAME),
        ("SR 295", "MD 295", Likeness.SAME),
        ("MD 295", "Russell Street", Likeness.UNKNOWN),
        ("US 40 ORLEANS STR", "Orleans Street Viaduct", Likeness.SAME),
        ("FLEET ST. AT CENTR", "South Central Avenue", Likeness.OTHER),
        ("ODONNELL ST", "O'Donnell Street", Likeness.SAME),
        ("HNVR ST", "South Hanover Street", Likeness.SAME),
        ("W 2ND ST", "West Second Street", Likeness.SAME),
        ("W 2ND ST", "West 22nd Street", Likeness.OTHER),
        ("ST PAUL ST", "Saint Paul Street", Likeness.SAME),
        ("NORTH AVE", "East North Avenue", Likeness.SAME),
        ("MAPLETON PLACE", "Mapleton Avenue", Likeness.PARTLY),
        ("COUNTY ROAD", "Smith Road", Likeness.UNKNOWN),
        ("MC COMAS ST", "East McComas Street", Likeness.SAME),
    ],
)
def test_what_a_bridge_carries_is_compared_with_a_roads_name(said, road, expected):
    assert likeness(carried(said).road, [road]) == expected


@pytest.mark.parametrize("form", ["osm", "geojson"])
def test_a_bridge_goes_on_what_it_carries_and_not_on_the_road_beneath(tmp_path, form):
    bridge("over", "FOSTER AVE over IS 95", (0, 9), 28)
    bridge("foot", "PEDESTRIAN BR over IS 95", (0, 100), 40)
    bridge("rail", "CSX RR over IS 95", (0, -100), 40)
    bridge("lane", "FARM LANE over IS 95", (0, 200), 40)
    bridge("culvert", "IS 95 over MILL RUN", (4, -250), 7, structure_type=119)
    lines = geojson(*(([list(degrees(*point)) for point in line], tags) for line, tags in OVERPASS))
    run(tmp_path, {f"a.{form}": xml(OVERPASS) if form == "osm" else lines})
    assert (placed(), doubts()) == ({"over": ["Foster Avenue"], "culvert": ["I-95"]}, {})


def test_a_renumbered_bridge_is_not_counted_twice_unseen(tmp_path):
    bridge("old", "FOSTER AVE over IS 95", (0, 0), 28, unlisted=True)
    bridge("new", "FOSTER AVE over IS 95", (0, 1), 28)
    run(tmp_path, {"a.osm": xml(OVERPASS)})
    assert placed()["new"] == ["Foster Avenue"]
    assert list(doubts()) == ["old"]
    assert "The latest NBI file leaves it out" in doubts()["old"]


def test_direction_tells_twin_bridges_apart(tmp_path):
    bridge("north", "IS 95 NB over RIVER", (-2, 0), 100, deck_width_m=14)
    run(tmp_path, {"a.osm": xml(DUAL)})
    assert (sides("north"), sides("Bridge on I-95")) == ([8], [-8])
    bridge("south", "IS 95 SB over RIVER", (2, 0), 100, deck_width_m=14)
    place_again()
    assert (sides("north"), sides("south"), len(placed()), doubts()) == ([8], [-8], 2, {})


def test_two_carriageways_on_one_deck_count_once(tmp_path):
    run(tmp_path, {"a.osm": xml(DUAL)})
    assert placed() == {"Bridge on I-95": ["I-95", "I-95"]}
    bridge("both", "IS 95 over RIVER", (5, 40), 100, deck_width_m=30)
    bridge("culvert", "IS 95 over RUN", (20, 500), 6, structure_type=119)
    place_again()
    assert (sides("both"), sides("culvert"), len(placed()), doubts()) == ([-8, 8], [-8, 8], 2, {})


def test_a_viaduct_is_shared_among_its_bridges_and_the_rest_of_it_still_counts(tmp_path):
    ways = [way("High Level", (0, 0), (500, 0), (1000, 0), bridge="viaduct"), way("Spur", (500, 0), (500, 300))]
    run(tmp_path, {"a.osm": xml(ways)})
    assert placed() == {"Bridge on High Level": ["High Level"] * 2}
    bridge("west", "HIGH LEVEL over YARD", (250, 3), 490)
    place_again()
    assert placed() == {"west": ["High Level"], "Bridge on High Level": ["High Level"]}
    bridge("east", "HIGH LEVEL over RIVER", (990, 3), 490)
    place_again()
    assert (sides("west"), sides("east"), len(placed())) == ([0], [500], 2)


def test_a_ramp_that_the_network_lacks_does_not_go_on_the_main_line(tmp_path):
    bridge("ramp", "IS 95 RAMP B over RIVER", (25, 0), 300)
    run(tmp_path, {"a.osm": xml(DUAL)})
    assert (placed()["ramp"], doubts()["ramp"][:10]) == ([], "Not placed")


def test_a_frontage_road_is_not_the_motorway_whose_number_it_bears(tmp_path):
    bridge("F", "IH 95 NB FRONTAGE RD over RIVER", (22, 0), 100)
    run(tmp_path, {"a.osm": xml([*DUAL, *bridged("", (40, -900), (40, -50), (40, 50), (40, 900), oneway="yes")])})
    assert (sides("F"), sides("Bridge on I-95")) == ([40], [-8, 8])


@pytest.fixture
def doubtful(tmp_path):
    """A nameless bridge midway between two tagged roads."""
    ways = [
        *bridged("Upper Road", (-200, 15), (-20, 15), (20, 15), (200, 15)),
        *bridged("Lower Road", (-200, -16), (-20, -16), (20, -16), (200, -16)),
    ]
    bridge("X", "", (0, 0), 40)
    run(tmp_path, {"a.osm": xml(ways)})
    assert placed() == {"X": ["Upper Road"], "Bridge on Lower Road": ["Lower Road"]}
    assert "Lower Road, 16 m away, fits nearly as well" in doubts()["X"]
    return Placement.objects.get(reference="X"), ways


def test_a_settled_placing_survives_placing_and_a_newer_extract(api, tmp_path, doubtful):
    (placement, ways), settled = doubtful, {"X": ["Lower Road"], "Bridge on Upper Road": ["Upper Road"]}
    address = f"/api/v1/network-bridges/{placement.pk}"
    offered = api.get(f"{address}/candidates/").json()
    assert [(each["road"], each["is_chosen"]) for each in offered] == [("Upper Road", True), ("Lower Road", False)]
    assert api.post(f"{address}/settle/", {"links": [10**9]}, format="json").status_code == 400
    assert api.post(f"{address}/settle/", {"links": [offered[1]["link"]]}, format="json").json()["source"] == "settled"
    assert (placed(), doubts()) == (settled, {})
    place_again()
    assert placed() == settled
    run(tmp_path, {"a.osm": xml([way("New Street", (-20, -16), (-20, -300)), *ways], 700)})
    assert (placed(), sides("X")) == (settled, [-20])
    assert "gone from under 1 bridge: X" in run(tmp_path, {"a.osm": xml(ways[:3])})["said"]
    assert placing.to_check(Placement.objects.all()).get() == placement


def test_the_page_settles_a_bridge_on_none_and_its_deck_still_counts(web, doubtful):
    network = doubtful[0].network
    page = web.get(f"/routes/{network.pk}/bridges/settle/", follow=True)
    address = page.redirect_chain[-1][0]
    assert all(words in page.text for words in ("fits nearly as well", "2. Lower Road"))
    assert "or say that it is on none" in web.post(address, {}).text
    assert "has no link" in web.post(address, {"others": "nonsense"}).text
    assert "No placing is left" in web.post(address, {"nowhere": "true"}, follow=True).text
    place_again()
    assert placed() == {"X": [], "Bridge on Lower Road": ["Lower Road"], "Bridge on Upper Road": ["Upper Road"]}
    assert not placing.to_check(network.placements.all()).exists()
    mistake = Placement.objects.get(reference="Bridge on Upper Road")
    web.post(f"/routes/{network.pk}/bridges/{mistake.pk}/settle/", {"nowhere": "true"})
    place_again()
    assert [roads for roads in placed().values() if roads] == [["Lower Road"]]


def test_a_bridge_that_is_not_in_the_inventory_takes_the_median_rate(web, tmp_path):
    run(tmp_path, {"a.osm": xml(OVERPASS)})
    network = Network.objects.get()
    assert (_typical.curve(network), _typical.stamp(network)) == (None, "")
    assert ">assumed<" in web.get(f"/routes/{network.pk}/bridges/").text
    bridges = [rated_bridge(f"B{factor}", factor) for factor in (0.5, 1.0, 2.0)]
    rates = sorted(standing(each).collapse_rate for each in bridges)
    assert rates[0] < 0.9 * rates[1] < 0.8 * rates[2]
    assert _typical.curve(network)[0] == pytest.approx(rates[1], rel=0.05)
    assert ">typical<" in web.get(f"/routes/{network.pk}/bridges/").text
    assert _typical.curve(Network.objects.create(name="Made before")) is None


def test_baltimore():
    for kind, name in (("bridges", "nbi/MD17.txt"), ("network", "networks/baltimore.osm.pbf")):
        result = importing.run(kind, [(shared(name), name)])
    assert result["placed_by_position"] > 75
    assert 4 * (result["doubtful"] + result["near_but_not_placed"]) <= result["placed_by_position"]
    found = placed()
    # The ramps that the first two carry are not in the extract.
    assert (found["200000BC4105010"], found["300000BCW556010"], found["300000BCY125010"]) == ([], [], ["Foster Avenue"])
    assert re.search(r"way 6005060\b", Link.objects.get(placements__reference="300000BCW554011").name)
    assert not Link.objects.filter(placements__bridge__isnull=False).filter(placements__source="marked").exists()
