import math
from collections import Counter
from datetime import timedelta

import pytest

from betaspan import demo
from inventory.models import Bridge
from lcc.planning.models import Commitment, Programme, Project
from networks.models import Treatment
from reliability._map import atlas, choosing, drawing
from reliability.models import Standing
from reliability.services import _outlook, assessing, losses, snapshot
from tests.support.data import YEAR, rated_bridge, settle


def drawn(client, **query):
    response = client.get("/api/v1/map/bridges/", query)
    assert response.status_code == 200, response.content
    return response.json()


def kinds(client, **query):
    return {each["identifier"]: each["kind"] for each in drawn(client, **query)["bridges"]}


@pytest.fixture
def four(db):
    rated_bridge("weak", 0.5, latitude=52, longitude=179.5, district="1")
    rated_bridge("strong", 3, latitude=52, longitude=179.5, district="1")
    rated_bridge("nowhere", 3, district="1")
    Bridge.objects.create(identifier="bare", latitude=52.5, longitude=-179.5, district="2")
    settle()


def test_each_colour_and_year_agrees_with_the_bridges_own_page(api):
    demo.load()
    assessing.start()
    settle()
    standings = list(Standing.objects.select_related("bridge", "assessment").exclude(bridge__service="closed"))
    standings = [each for each in standings if each.bridge.latitude is not None]
    costs = losses.pricing().consequences([each.pk for each in standings])
    colours = ("verdict", "condition", "risk", "loss")
    now, later = ({colour: kinds(api, colour=colour, year=year) for colour in colours} for year in (YEAR, YEAR + 30))
    top = atlas.current().top_loss
    for each in standings:
        name, rate = each.bridge.identifier, sum(rates[30] for rates in each.assessment.collapse.values())
        assert now["verdict"][name].replace("scour", "above") == each.tone.replace("not_assessable", "unknown")
        assert now["condition"][name] == (each.bridge.condition or "unknown")
        assert (later["verdict"][name] == "below") == ((each.year_due or 9999) <= YEAR + 30)
        if each.collapse_rate is None:
            assert later["risk"][name] == later["loss"][name] == "unknown"
            continue
        assert later["risk"][name] == f"band{1 + sum(rate < edge for edge in (1e-2, 1e-3, 1e-4))}"
        assert later["loss"][name] == f"band{min(max(1 + top - math.floor(math.log10(rate * costs[each.pk])), 1), 4)}"
    for each in standings[::12]:
        if chances := _outlook.of_bridge(each.pk):
            good, _, poor = chances.whole[30]
            wanted = "poor" if poor >= 0.5 else "maybe" if poor >= 0.25 else "good" if good > 0.5 else "fair"
            assert later["condition"][each.bridge.identifier] == wanted
    assert all(now[colour] != later[colour] for colour in colours)


def test_filters_counts_and_unknowns(api, web, four):
    found = drawn(api)
    assert [each["kind"] for each in found["bridges"]] == ["below", "unknown", "above"]
    assert (found["total"], found["unplaced"]) == (4, 1)
    assert found["sentence"] == "1 of 4 bridges is open and below the acceptance line now. For 1, safety is unknown."
    assert drawn(api, district="2")["sentence"] == "For 1 of 1 bridge, safety is unknown."
    assert kinds(api, district="1", status="above") == {"strong": "above"}
    assert kinds(api, q="wea") == kinds(api, hide="above,unknown") == {"weak": "below"}
    assert kinds(api, colour="condition", year=YEAR + 5)["bare"] == "unknown"
    page = web.get("/map/?district=1&status=above&page=3&year=1990&colour=risk").context
    assert page["listed"] == "district=1&status=above"
    assert web.get(page["drawing"].feed).json()["total"] == 2
    assert page["faults"] == [f"Year: The map shows {YEAR} to {YEAR + 30}."]
    assert web.get("/map/?beta_max=high").context["drawing"] is None
    for bridge in Bridge.objects.all():
        assert bridge.get_absolute_url() in web.get(f"/map/bridges/{bridge.pk}/?year={YEAR + 9}").text


@pytest.mark.parametrize(
    "query", ["view=1,2,3", "view=nan,0,1,1", "view=0,5,1,1", "colour=age", "programme=7", "status=fine", "width=0"]
)
def test_a_bad_parameter_is_named(api, query):
    response = api.get(f"/api/v1/map/bridges/?{query}")
    assert (response.status_code, list(response.json())) == (400, [query.split("=")[0]])


def test_cells_hold_every_bridge_in_view_and_split(api, web, four, monkeypatch):
    monkeypatch.setattr(drawing, "MAX_POINTS", 2)
    for view in ("170,45,190,60", "170,45,-170,60", "-190,45,-170,60"):
        found = drawn(api, view=view)
        keys = [kind["key"] for kind in found["kinds"]]
        cells = {tuple(each["at"]): +Counter(dict(zip(keys, each["counts"], strict=True))) for each in found["cells"]}
        assert cells == {(179.5, 52): {"below": 1, "above": 1}, (-179.5, 52.5): {"unknown": 1}}
    area = ",".join(map(str, next(each["area"] for each in found["cells"] if each["at"][0] > 0)))
    assert [bridge.identifier for bridge in web.get(f"/bridges/?area={area}").context["page"]] == ["weak", "strong"]
    assert kinds(api, view="179,51,179.9,53") == {"weak": "below", "strong": "above"}


def test_planned_work(api, web, four):
    bridges, treatment = {each.identifier: each for each in Bridge.objects.all()}, Treatment.objects.first()
    Commitment.objects.create(bridge=bridges["strong"], treatment=treatment, year=YEAR - 1)
    programme = Programme.objects.create(name="Ours", result={})
    Project.objects.create(programme=programme, bridge=bridges["weak"], name="New deck", year=YEAR + 2, cost=1)
    assert kinds(api, colour="work") == {"strong": "committed", "weak": "unmet", "bare": "unknown"}
    years = [kinds(api, colour="work", programme=programme.pk, year=YEAR + ahead)["weak"] for ahead in (1, 2, 3)]
    assert years == ["later", "programmed", "earlier"]
    assert f"{YEAR + 2}: New deck" in web.get(f"/map/bridges/{bridges['weak'].pk}/?programme={programme.pk}").text


def test_a_large_stocks_file_follows_changes_or_gives_its_date(api, four, monkeypatch, settings, tmp_path):
    settings.HOME = tmp_path
    monkeypatch.setattr(snapshot, "LARGE_STOCK", 1)
    monkeypatch.setattr(atlas, "_PAUSE", timedelta(0))
    atlas.keep_up()
    written = (file := tmp_path / "map-cache" / "bridges.npz").stat().st_mtime_ns
    rated_bridge("new", 0.5, latitude=52, longitude=179)
    Bridge.objects.get(identifier="weak").loadrating_set.get().delete()
    settle()
    assert kinds(api) == {"new": "below", "weak": "unknown", "bare": "unknown", "strong": "above"}
    assert (drawn(api)["as_of"], file.stat().st_mtime_ns) == (None, written)
    Bridge.objects.get(identifier="strong").delete()
    assert "As of" in drawn(api)["note"]
    atlas.keep_up()
    assert (drawn(api)["as_of"], drawn(api)["total"]) == (None, 4)
    file.write_bytes(b"PK spoilt")
    assert drawn(api)["total"] == 4


def test_the_map_and_the_list_choose_the_same_bridges(api, four):
    rated_bridge("closed", 3, service="closed")
    rated_bridge("wet", 3, over_water=None)
    rated_bridge("poor", 3, condition=3)
    rated_bridge("due", 1.02, condition=5)
    settle()
    with assessing.held():
        Bridge.objects.create(identifier="waiting")
    Bridge.objects.update(latitude=1, longitude=1)
    for name, value in [*choosing._AT_HAND, ("in_use", False), ("status", "unknown"), ("concern", "any")]:
        listed = {each["identifier"] for each in api.get("/api/v1/bridges/", {name: value}).json()["results"]}
        assert kinds(api, **{name: value}).keys() == listed != set(), name


def test_a_concern_does_not_hide_that_safety_is_unknown(api):
    for name, condition, service in (("serious", 3, "open"), ("fair", 6, "open"), ("shut", 3, "closed")):
        rated_bridge(name, 3, condition, service=service, district=service).loadrating_set.all().delete()
    Bridge.objects.all().touch()
    settle()
    assert drawn(api, district="open")["sentence"] == "For 2 of 2 bridges, safety is unknown."
    assert drawn(api)["sentence"].startswith("For 2 of 3 bridges, safety is unknown.")
