import pytest

from core._maps import roads
from networks.models import Link, Network, Node, Placement
from networks.services import _mapping


@pytest.fixture
def town(db):
    network = Network.objects.create(name="Town", geographic=True)
    spots = {"A": (10, 60), "B": (11, 60), "C": (11, 60.1), "W": (179.9, 0), "E": (-179.9, 0)}
    nodes = {name: Node.objects.create(network=network, name=name, x=x, y=y) for name, (x, y) in spots.items()}
    for ends, shape in {"AB": [[10.5, 60.5]], "BC": [], "WE": []}.items():
        Link.objects.create(network=network, name=ends, start=nodes[ends[0]], end=nodes[ends[1]], shape=shape)
    return network


def lines(client, view):
    return [link["line"] for link in client.get("/api/v1/map/roads/", {"view": view}).json()["links"]]


@pytest.mark.parametrize("large", [1, 100])
def test_roads_come_by_view_and_follow_an_edit(api, town, monkeypatch, settings, tmp_path, large):
    settings.HOME = tmp_path
    monkeypatch.setattr(_mapping, "LARGE", large)
    assert lines(api, "10.4,60.4,10.6,60.6") == [[10, 60, 10.5, 60.5, 11, 60]]
    assert lines(api, "-179.95,-1,-179,1") == [[179.9, 0, 180.1, 0]]
    assert lines(api, "0,-1,1,1") == []
    monkeypatch.setattr(roads, "MAX_LINES", 1)
    assert lines(api, "9,59,12,61") == [[10, 60, 10.5, 60.5, 11, 60]]
    town.links.get(name="AB").delete()
    assert lines(api, "9,59,12,61") == [[11, 60, 11, 60.1]]
    town.delete()
    _mapping.keep_up()
    assert list(tmp_path.glob("map-cache/*")) == []


def test_only_a_geographic_network_is_on_the_map(web, paper, town):
    Placement.objects.create(network=town, reference="Mill").links.add(town.links.get(name="BC"))
    [bridge] = web.get(town.get_absolute_url()).context["drawing"].layers[-1].features
    assert (bridge["geometry"]["coordinates"], bridge["properties"]["kind"]) == ([11, 60.05], "unknown")
    assert "data-figure" in web.get(paper.get_absolute_url()).text
