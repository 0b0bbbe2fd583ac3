"""Ends by name or click, and routes by name, on a generated town."""

import csv
import io
import itertools

import pytest
from django.utils.html import strip_tags

from core import results
from core.roles import Role
from networks.models import Link, Network, Node, Pair, Place, Placement
from networks.services import _gazetteer, _mapping, _typical, _words, freshness, loading
from tests.support.data import YEAR, import_text, rated_bridge, settle, standing

STREETS = ["Mill Street", "Pratt Street", "High Street", "Bond Street", "I-95"]
AVENUES = [f"{name} Avenue" for name in ("Ash", "Birch", "Cedar", "Elm", "Fir", "Oak")]


@pytest.fixture
def town(db):
    """Node "CR" is at column C and row R, 0.01° apart on the equator. Every link is 1 km long.

    Streets run east, over a river between columns 2 and 3. The top row is a motorway. Node 90 is an island, 91 a stub,
    92 the end of a one-way road, and 93 to 94 another Mill Street far away.
    """
    network = Network.objects.create(name="Town", geographic=True)
    spots = {f"{c}{r}": (c / 100, r / 100) for c in range(6) for r in range(5)}
    spots |= {"90": (-0.001, 0.01), "91": (0.011, 0.011), "92": (0.045, 0.015), "93": (0.3, 0), "94": (0.31, 0)}
    made = Node.objects.bulk_create(Node(network=network, name=name, x=x, y=y) for name, (x, y) in spots.items())
    nodes = {node.name: node for node in made}
    rows = [("01", "90", "Causeway"), ("11", "91", ""), ("41", "92", ""), ("93", "94", "Mill Street")]
    for column, row in itertools.product(range(5), range(5)):
        side = ("West " if column < 3 else "East ") * (row == 1)
        rows.append((f"{column}{row}", f"{column + 1}{row}", side + STREETS[row]))
    rows += [(f"{c}{r}", f"{c}{r + 1}", AVENUES[c]) for c in range(6) for r in range(4)]
    made = Link.objects.bulk_create(
        Link(
            network=network,
            name=start + end,
            start=nodes[start],
            end=nodes[end],
            length_km=1,
            one_way=end == "92",
            road=road,
            road_class="motorway" if road == "I-95" else "residential",
            other_names="Kennedy Highway" * (road == "I-95"),
        )
        for start, end, road in rows
    )
    links = {link.name: link for link in made}
    for link, pf in {"2030": 1e-3, "2131": 2e-3, "2232": 3e-3, "2333": 4e-3, "2434": 5e-3, "0190": 0.02}.items():
        Placement.objects.create(network=network, reference=f"B{link}", stated_pf=pf).links.add(links[link])
    for name, x, y in (("Fells Point", 0.0501, 0.0301), ("Towson", 0.3, 0.001), ("Centre", 0.02, 0), ("Far", 5, 5)):
        Place.objects.create(network=network, name=name, kind="suburb", x=x, y=y)
    return network


def save(api, network, origin, destination="50", **more):
    return api.post("/api/v1/pairs/", {"network": network.pk, "origin": origin, "destination": destination} | more)


def routes(api, network, *ends, **more):
    saved = save(api, network, *ends, **more)
    assert saved.status_code == 201, saved.data
    settle()
    return api.get(f"/api/v1/pairs/{saved.data['id']}/routes/").data


def ends(api, network, **query):
    return [(e["label"], e["node"]) for e in api.get(f"/api/v1/networks/{network.pk}/ends/", query).data["results"]]


def test_an_end_is_named_in_many_ways(api, town):
    meant = {
        "12": ("12", "Birch Avenue & High Street"),
        "fells point": ("53", "Fells Point"),
        "pratt st & elm ave": ("31", "West Pratt Street & Elm Avenue"),
        "Fir and E. Pratt": ("41", "Fir Avenue & East Pratt Street"),
        "Ash Avenue": ("02", "Ash Avenue"),
        "Kennedy Hwy at Oak": ("54", "Kennedy Highway & Oak Avenue"),
        "Interstate 95 / Ash": ("04", "I-95 & Ash Avenue"),
        "Mill Street, Towson": ("93", "Mill Street, Towson"),
        "0.0299, 0.0102": ("13", "Birch Avenue & Bond Street"),
        "0.0402E 0.0201N": ("42", "Fir Avenue & High Street"),
    }
    for text, (node, label) in meant.items():
        saved = save(api, town, text).data
        assert (saved.get("origin"), saved.get("title")) == (node, f"{label} to Mill Street & Oak Avenue"), text


def test_a_name_that_does_not_settle_it_gets_help(api, town):
    told = {
        "Mill Street": 'fits 2 places in Town. Say which, such as "Mill Street, Centre" or "Mill Street, Towson".',
        "Prat Street": "Pratt Street",
        "Fels Point": 'Did you mean "Fells Point"?',
        "Bond & High": '"Bond" and "High" have no junction',
        "Bond & Nowhere": 'has no street "Nowhere"',
        "Bond Street, Towson": 'has "Bond Street", but not at or near "Towson"',
        "95": 'no node "95"',
        "Far": "from the nearest node",
        "40.1, 3.2": "from the nearest node",
        "&": "no node",
    }
    for text, message in told.items():
        assert message in save(api, town, text).data["origin"][0], text


@pytest.mark.parametrize("large", [1, 1000])
def test_a_click_snaps_to_a_junction_and_never_over_a_bridge(api, town, monkeypatch, settings, tmp_path, large):
    settings.HOME = tmp_path
    monkeypatch.setattr(_mapping, "LARGE", large)

    def clicked(x, y):
        return ends(api, town, longitude=x, latitude=y)[0][1]

    assert (clicked(0.011, 0.011), clicked(0.0452, 0.0148), clicked(-0.001, 0.01)) == ("11", "51", "90")
    assert clicked(0.3, 0) == "93"
    town.nodes.get(name="11").delete()
    assert clicked(0.01, 0.014) == "12"
    assert api.get(f"/api/v1/networks/{town.pk}/ends/?longitude=nan&latitude=0").status_code == 400
    town.delete()
    _gazetteer.keep_up()
    assert list(tmp_path.glob("map-cache/streets*")) == []


def test_each_suggestion_can_be_typed_back(api, town):
    assert ends(api, town, q="fel") == [("Fells Point", "53")]
    assert ends(api, town, q="bond st & ce") == [("Bond Street & Cedar Avenue", "23")]
    assert {label for label, _ in ends(api, town, q="bond stre")} == {"Bond Street"}
    for label, node in ends(api, town, q="mill") + ends(api, town, q="high &"):
        assert save(api, town, label, "54").data["origin"] == node, label
        Pair.objects.all().delete()


def test_routes_are_named_by_their_roads_and_follow_the_speeds(api, web, town):
    view = routes(api, town, "03", "53")
    by_number = {route["number"]: route for route in view["routes"]}
    # Up to the motorway and back is 2 km at 25 km/h and 5 km at 90, against 5 km at 25.
    assert (by_number[1]["minutes"], by_number[1]["length_km"]) == (pytest.approx(4.8 + 10 / 3), 7)
    assert "I-95" in by_number[1]["label"]
    assert [leg["road"] for leg in by_number[1]["legs"]] == ["Ash Avenue", "I-95", "Oak Avenue"]
    assert {route["label"]: route["weakest"]["reference"] for route in view["routes"]}["via Bond Street"] == "B2333"
    assert len({route["label"] for route in view["routes"]}) == len(view["routes"])
    assert (view["safest"]["pf_upper"], view["listing"]["by"]) == (pytest.approx(1e-3), "time")
    assert view["disconnection"]["pf_upper"] == pytest.approx(120e-15, rel=1e-9, abs=0)
    pair = Pair.objects.get()
    text = b"".join(web.get(f"{pair.get_absolute_url()}?export=csv").streaming_content).decode("utf-8-sig")
    assert [row["name"] for row in csv.DictReader(io.StringIO(text))] == [route["label"] for route in view["routes"]]
    drawn = web.get(pair.get_absolute_url()).context["drawing"].layers[0].features
    assert len(drawn) == len(view["routes"])

    speeds = f"/api/v1/networks/{town.pk}/speeds/"
    assert api.put(speeds, {"speeds_kmh": {"canal": 9}}, format="json").status_code == 400
    assert web.post(f"{town.get_absolute_url()}speeds/", {"motorway": 30, "residential": 25}).status_code == 302
    assert api.get(speeds).data == {"speeds_kmh": {"motorway": 30, "residential": 25}}
    assert api.get(f"/api/v1/pairs/{pair.pk}/").data["stale"]
    api.post(f"/api/v1/pairs/{pair.pk}/run/")
    settle()
    assert api.get(f"/api/v1/pairs/{pair.pk}/curves/").data["routes"][0]["label"] == "via Bond Street"


def test_an_end_behind_its_own_bridge_is_pointed_out(api, web, town):
    view = routes(api, town, "90")
    assert [(own["end"], own["bridge"]["pf"], own["beyond"]["node"]) for own in view["own_bridges"]] == [
        ("origin", 0.02, "01")
    ]
    page = web.get(Pair.objects.get().get_absolute_url())
    assert "Causeway lies behind a bridge of its own" in page.text
    form = web.get(page.context["view"]["own_bridges"][0]["moved"]).context["form"]
    web.post(town.get_absolute_url(), {field.name: field.value() or "" for field in form})
    assert [(pair.origin.name, pair.destination.name) for pair in Pair.objects.all()] == [("90", "50"), ("01", "50")]


def test_a_pair_keeps_its_ends_when_it_is_renamed(api, web, town):
    routes(api, town, "Fells Point", "Ash Avenue")
    pair = Pair.objects.get()
    address = f"{pair.get_absolute_url()}edit/"
    shown = {field.name: field.value() or "" for field in web.get(address).context["form"]}
    assert web.post(address, shown | {"name": "School run"}).status_code == 302
    renamed = Pair.objects.get()
    assert (str(renamed), renamed.job_id, renamed.result) == ("School run", pair.job_id, pair.result)
    assert api.patch(f"/api/v1/pairs/{pair.pk}/", {"name": ""}).data["title"] == "Fells Point to Ash Avenue"
    typed_over = {"origin": "Centre", "origin_picked": '["Somewhere", "11"]', "destination_picked": "[1, 2]"}
    web.post(address, shown | typed_over)
    assert (Pair.objects.get().origin.name, Pair.objects.get().result) == ("20", {})


def test_with_no_road_names_routes_are_named_by_their_bridges(api, town):
    town.links.update(road="", road_class="", other_names="")
    for node in town.nodes.all():
        Node.objects.filter(pk=node.pk).update(name=f"{node.x:.7f} {node.y:.7f}")
    view = routes(api, town, "0.0000000 0.0200000", "0.0500000 0.0200000")
    assert str(Pair.objects.get()) == "0.0200, 0.0000 to 0.0200, 0.0500"
    assert {route["label"] for route in view["routes"]} >= {
        "direct, via bridge B2232",
        "to the south, via bridge B2030",
    }


def test_a_result_from_before_routes_had_names_opens_and_is_fresh(api, web, paper):
    routes(api, paper, "A", "B")
    pair = Pair.objects.get()
    old = {name: value for name, value in pair.result.items() if name not in ("listing", "own_bridges")}
    old["routes"] = [{n: v for n, v in each.items() if n not in ("label", "legs", "minutes")} for each in old["routes"]]
    Pair.objects.update(result=old)
    assert "fail is A – E – B, with" in strip_tags(web.get(pair.get_absolute_url()).text)
    assert web.get(f"{pair.get_absolute_url()}?export=xlsx").status_code == 200
    network = freshness.network_stamps([paper.pk])[paper.pk]
    assert pair.stamp == results.stamp(network, pair.origin_id, pair.destination_id, 10)


def test_a_bridge_that_is_not_in_the_inventory_takes_the_typical_rate(api, web, tmp_path):
    only = rated_bridge("X", 1.0, 5)
    settle()
    import_text(tmp_path, "from,to,is_bridge\nA,B,yes\n", "network")
    network = Network.objects.get()
    Network.objects.update(takes_typical=True)
    _typical._median.cache_clear()
    roads = loading.load(Network.objects.get())
    assert (roads.bridges[0].source, roads.pf[0, 0]) == ("typical", pytest.approx(standing(only).collapse_rate, 0.05))
    assert routes(api, network, "A", "B")["year"] == YEAR
    assert "Typical rate" in web.get(Pair.objects.get().get_absolute_url()).text
    only.delete()
    assert api.get("/api/v1/pairs/").data["results"][0]["stale"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("39.3, -76.6", [(-76.6, 39.3), (39.3, -76.6)]),
        ("-122.3 37.8", [(-122.3, 37.8)]),
        ("76.6°W 39.3°N", [(-76.6, 39.3)]),
        ("200, 200", []),
    ],
)
def test_coordinates_are_read_either_way_round(text, meant):
    assert _words.positions(text) == meant


def test_an_empty_network_suggests_nothing_and_only_engineers_set_speeds(api, with_token):
    network = Network.objects.create(name="Empty", geographic=True)
    for _ in range(2):
        assert ends(api, network, q="a & b, c") == ends(api, network, q="1, 2") == []
        assert api.get(f"/api/v1/networks/{network.pk}/ends/?longitude=0&latitude=0").status_code == 400
        Node.objects.get_or_create(network=network, name="Lone")
    speeds = f"/api/v1/networks/{network.pk}/speeds/"
    assert with_token(Role.INSPECTOR).put(speeds, {"speeds_kmh": {}}, format="json").status_code == 403
