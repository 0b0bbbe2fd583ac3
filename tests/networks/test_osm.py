"""Reading OpenStreetMap's formats, and importing a newer extract."""

import bz2
import gzip
import json
import random
from itertools import pairwise

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core.errors import Refused
from networks.models import Link, Network, Node, Pair, Place
from tests.networks.files import run, zipped
from tests.networks.streets import as_pbf, bridge, bridged, degrees, drawn, ends, numbered, placed, way, xml
from tests.support.tables import imported, undone

pytestmark = pytest.mark.django_db
PLACE = '<node id="900" lon="10" lat="0"><tag k="place" v="village"/><tag k="name" v="Écluse"/></node>'
TOWN = [
    way("Eastern Avenue", (0, 0), (100, 0), (200, 0), highway="primary", ref="MD 150"),
    way("Eastern Avenue", (500, 400), (200, 0), highway="primary"),
    way("Broadway", (100, -100), (100, 0), (100, 100), oneway="-1"),
    way("", (200, 0), (200, 50), highway="footway"),
    way("Yard", (200, 0), (200, -50), access="private"),
    way("", (0, 0), (0, 70), highway="service"),
]
TOWN_LINKS = [
    ("Broadway", (100, 0), (100, -100), True),
    ("Broadway", (100, 100), (100, 0), True),
    ("Eastern Avenue", (0, 0), (100, 0), False),
    ("Eastern Avenue", (100, 0), (500, 400), False),
]


def overpass(ways):
    ids = numbered(ways)
    elements = [
        {"type": "way", "id": n, "nodes": [ids[p] for p in line], "tags": t} for n, (line, t) in enumerate(ways)
    ]
    elements += [
        {"type": "node", "id": n, **dict(zip(("lon", "lat"), degrees(*p), strict=True))} for p, n in ids.items()
    ]
    elements += [{"type": "node", "id": 900, "lon": 10, "lat": 0, "tags": {"place": "village", "name": "Écluse"}}]
    return json.dumps({"generator": "Overpass API", "elements": elements})


FORMS = {
    "a.osm": lambda folder, text: text,
    "a.osm.pbf": as_pbf,
    "download": lambda folder, text: as_pbf(folder, xml(TOWN, -1, -1, more=PLACE)),
    "a.osm.gz": lambda folder, text: gzip.compress(text.encode()),
    "a.osm.bz2": lambda folder, text: bz2.compress(text.encode()),
    "a.zip": lambda folder, text: zipped({"a.osm.pbf": as_pbf(folder, text)}),
    "utf16.xml": lambda folder, text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "a.json": lambda folder, text: overpass(TOWN),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_merged_and_named_network(tmp_path, name):
    result = run(tmp_path, {name: FORMS[name](tmp_path, xml(TOWN, more=PLACE))})
    assert drawn() == TOWN_LINKS
    merged = Link.objects.get(length_km__gt=0.5)
    assert (merged.length_km, merged.shape) == (pytest.approx(0.6, abs=1e-4), [list(degrees(200, 0))])
    assert (merged.road_class, merged.other_names) == ("primary", "MD 150")
    assert Node.objects.filter(name="Eastern Avenue at Broadway", x=degrees(100, 0)[0]).exists()
    assert [place.name for place in Place.objects.all()] == ["Écluse"]
    assert all(words in result["said"] for words in ("1 service", "closed to cars: 1 way"))


def test_the_classes_are_chosen_and_remembered(tmp_path):
    files = {"a.osm": xml([*TOWN, ([(0, 9), (90, 9)], {"railway": "rail", "name": "Main Line"})])}
    run(tmp_path, files, roads="primary")
    assert drawn() == [("Eastern Avenue", (0, 0), (500, 400), False)]
    assert run(tmp_path, files)["unchanged"] == 1
    run(tmp_path, files, classes="residential", private_roads="keep")
    assert [link[0] for link in drawn()] == ["Broadway", "Yard"]
    run(tmp_path, files, roads="rail")
    assert (drawn()[0][0], Network.objects.get().kind) == ("Main Line", "rail")
    for classes, words in {"primry": "primry", "rail, primary": "roads or of railways", "trunk": "only"}.items():
        with pytest.raises(Refused, match=words):
            run(tmp_path, files, classes=classes)


def test_directions_and_access_follow_the_tags(tmp_path):
    tags = [
        {"highway": "motorway", "ref": "I 95"},
        {"highway": "motorway", "oneway": "no"},
        {"junction": "roundabout"},
        {"access": "no", "motor_vehicle": "yes"},
        {"access": "yes", "motorcar": "no"},
        {"area": "yes"},
    ]
    run(tmp_path, {"a.osm": xml([way(f"R{n}", (0, 99 * n), (50, 99 * n), **each) for n, each in enumerate(tags)])})
    assert [(link[0], link[3]) for link in drawn()] == [("I-95", True), ("R1", False), ("R2", True), ("R3", False)]


@pytest.mark.parametrize("seed", range(3))
def test_merging_keeps_every_step_that_may_be_driven(tmp_path, seed):
    chance, steps, ways = random.Random(seed), set(), []
    for _ in range(25):
        line = [(100 * chance.randrange(12), 100 * chance.randrange(12))]
        for _ in range(chance.randrange(1, 5)):
            east, north = chance.choice([(100, 0), (0, 100), (-100, 0), (0, -100)])
            line.append((line[-1][0] + east, line[-1][1] + north))
        ways.append(way("", *line, oneway=(sense := chance.choice(["yes", "no", "no", "-1"]))))
        for one, other in pairwise(line):
            steps |= (
                {(one, other)} if sense == "yes" else {(other, one)} if sense == "-1" else {(one, other), (other, one)}
            )
    ring = [(5000, 0), (5100, 0), (5100, 100), (5000, 0)]
    ways += [way("", *ring[:2], oneway="yes"), way("", *ring[1:], oneway="yes")]
    steps |= set(pairwise(ring))
    run(tmp_path, {"a.osm": xml(ways)})
    found = set()
    for link in Link.objects.select_related("start", "end"):
        line = [(link.start.x, link.start.y), *map(tuple, link.shape), (link.end.x, link.end.y)]
        found |= {*pairwise(line), *(() if link.one_way else zip(line[1:], line, strict=False))}
    assert found == {(degrees(*one), degrees(*other)) for one, other in steps}


@pytest.mark.parametrize("name", ["a.osm", "a.osm.pbf"])
def test_a_way_is_cut_where_the_extract_lacks_its_nodes(tmp_path, name):
    text = xml([way("A", *((100 * n, 0) for n in range(7)))], without=[(200, 0), (500, 0)])
    assert "lacks some nodes of 1 way" in run(tmp_path, {name: FORMS[name](tmp_path, text)})["said"]
    assert drawn() == [("A", (0, 0), (100, 0), False), ("A", (300, 0), (400, 0), False)]


def test_overlapping_extracts_are_one_and_deleted_objects_are_gone(tmp_path):
    deleted = xml(TOWN).replace('<way id="3"', '<way id="3" action="delete"')
    run(tmp_path, {"a.osm": deleted})
    assert drawn() == [("Eastern Avenue", (0, 0), (500, 400), False)]
    run(tmp_path, {"a.osm": deleted, "b.osm": xml(TOWN, without=[(0, 0)])})
    assert drawn() == TOWN_LINKS


BAD = {
    "cut short": lambda folder: as_pbf(folder, xml(TOWN))[:-20],
    "cut short at line": lambda folder: xml(TOWN)[:-30],
    "cut short or damaged": lambda folder: gzip.compress(xml(TOWN).encode())[:-30],
    "not OpenStreetMap's": lambda folder: "<html>429 Too Many Requests</html>",
    "file of changes": lambda folder: "<osmChange><create/></osmChange>",
    "stopped early": lambda folder: xml(TOWN, more="<remark>runtime error: Query timed out</remark>"),
    "not their nodes": lambda folder: xml(TOWN, without=numbered(TOWN)),
    "line 3: .* is not a number": lambda folder: xml(TOWN).replace('lat="0.0"', 'lat="0,0"'),
    "entities": lambda folder: '<!DOCTYPE osm [<!ENTITY a "b">]><osm>&a;</osm>',
    "no roads": lambda folder: as_pbf(folder, "<osm version='0.6'/>"),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_is_refused_by_name(tmp_path, cause):
    with pytest.raises(Refused, match=f"^city.osm.pbf: .*{cause}"):
        run(tmp_path, {"city.osm.pbf": BAD[cause](tmp_path)})
    assert not Network.objects.exists()


@pytest.mark.parametrize("first", [1, 500])
def test_a_saved_pair_keeps_its_ends_through_a_newer_extract(tmp_path, first):
    run(tmp_path, {"a.osm": xml(TOWN)})
    origin, destination = Node.objects.get(name="Eastern Avenue at Broadway"), Node.objects.get(x=degrees(500, 400)[0])
    Pair.objects.create(network=origin.network, origin=origin, destination=destination)
    newer = [*TOWN[:2], way("Eastern Avenue", (500, 400), (900, 400), highway="primary")]
    run(tmp_path, {"a.osm": xml(newer, first)})
    pair = Pair.objects.get()
    assert (pair.origin.name, pair.destination.name) == (origin.name, destination.name)
    assert [
        {*ends(link)} for link in Link.objects.filter(start__in=[origin, destination], end__in=[origin, destination])
    ] == [{(100, 0), (500, 400)}]
    assert origin.name in run(tmp_path, {"a.osm": xml([way("Far", (0, 5000), (9, 5000))], 70)})["said"]


def test_the_same_extract_changes_nothing_and_a_newer_one_is_undone():
    bridge("B", "MILL LANE over BROOK", (620, 0), 40)
    ways = [*TOWN, *bridged("Mill Lane", (550, 0), (600, 0), (640, 0), (700, 0))]
    imported(xml(ways), "network")
    before, names, revision = drawn(), sorted(Node.objects.values_list("pk", "name")), Network.objects.get().revision
    imported(xml(ways), "network")
    assert Network.objects.get().revision == revision
    later = imported(xml([way("Renamed", *TOWN[0][0], highway="primary"), *TOWN[1:3]]), "network")
    assert (placed(), Node.objects.filter(name="Renamed at Broadway").exists()) == ({}, True)
    assert undone(later)["kept"] == 0
    assert (drawn(), sorted(Node.objects.values_list("pk", "name")), placed()) == (before, names, {"B": ["Mill Lane"]})
    Network.objects.get().delete()
    assert not Node.objects.exists()


def test_the_page_takes_pbf_and_the_map_gives_the_credit(web, api, tmp_path):
    content = as_pbf(tmp_path, xml(TOWN))
    page = web.post("/import/network/", {"file": SimpleUploadedFile("town.osm.pbf", content)}, follow=True)
    assert (page.status_code, page.context.get("fault")) == (200, None)
    run(tmp_path, {"town.osm.pbf": content}, name="")
    assert Network.objects.get().name == "town"
    assert api.get("/api/v1/map/roads/").json()["credits"] == ["© OpenStreetMap contributors"]
