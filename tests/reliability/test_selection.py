"""My bridges. Expected sets are written out from the table below."""

import csv
import html
import io
import re
from datetime import date

import pytest
from django.contrib.auth.models import User
from django.http import QueryDict

from betaspan.cli import _selected
from core.errors import Refused
from core.roles import Role
from inventory._selection import memory, reading
from inventory.models import Bridge, Inspection, SavedSelection
from lcc.planning.models import Programme
from lcc.planning.services.programme import calculating
from networks.models import Plan
from reliability.models import Standing
from reliability.services import assessing, snapshot
from tests.support.data import YEAR, rated_bridge, settle

TOWN = "Town: or city"
STOCK = [
    # identifier, region, district, system, town, rating factor, condition, area
    ("a", "24", "3", "NHS", "Ayer", 0.4, 3, 100),
    ("b", "24", "3", "non-NHS", "Ayer", 2.0, 8, 300),
    ("c", "24", "4", "NHS", "0", 2.0, 6, 200),
    ("d", "51", "3", "NHS", "", 0.4, 8, 400),
    ("e", "51", "", "non-NHS", "A&B, é", 2.0, 4, 500),
]


@pytest.fixture
def stock(db):
    with assessing.held():
        for name, region, district, system, town, factor, condition, area in STOCK:
            attributes = {TOWN: town, "2020": "x"} if town else {}
            fields = {"region": region, "district": district, "highway_system": system, "attributes": attributes}
            traffic = None if name == "a" else 900
            rated_bridge(name, factor, condition, deck_area_m2=area, daily_traffic=traffic, **fields)
        Inspection.objects.filter(bridge__identifier="b").update(date=date(YEAR - 3, 1, 1))
        unrated = Bridge.objects.create(identifier="f", region="24", district="4", material="steel", over_water=False)
        Inspection.objects.create(bridge=unrated, date=date(YEAR - 5, 1, 1), superstructure=7)
    assessing.catch_up()
    settle()


def listed(api, query):
    return "".join(sorted(row["identifier"] for row in api.get(f"/api/v1/bridges/?{query}").json()["results"]))


def choose(web, **values):
    return web.post("/selection/", {"action": "use"} | values)


def save(api, name="Three", shared=False, **filters):
    return api.post("/api/v1/selections/", {"name": name, "shared": shared, "filters": filters or {"district": ["3"]}})


def rows(response):
    return list(csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode("utf-8-sig"))))


def test_filters_choose_the_same_bridges_in_the_database_and_in_hand(api, stock):
    cases = {
        "district=3": "abd",
        "district=3&district=4&highway_system=NHS": "acd",
        "district=": "abcdef",
        "region_district=24:4&region_district=51:3": "cdf",
        "district=4&unstated=district": "cef",
        r"attribute=Town\: or city:Ayer&attribute=Town\: or city:0": "abc",
        r"attribute=Town\: or city:": "df",
        r"attribute=Town\: or city:A%26B, é&attribute=2020:x": "e",
        "owner=Nobody": "",
    }
    for query, expected in cases.items():
        selection = reading.read(QueryDict(query))
        assert listed(api, query) == listed(api, selection.query) == expected, query
        assert "".join(each.identifier for each in Bridge.objects.all() if selection.holds(each)) == expected
        for route in ("inspections", "assessments"):
            assert api.get(f"/api/v1/{route}/?{query}").json()["count"] == len(expected), route
        assert api.get(f"/api/v1/overview/?{query}").json()["total"] == len(expected)
        assert api.get(f"/api/v1/condition/?{query}").json()["bridges"] == len(expected)
        assert api.get(f"/api/v1/rate-first/?{query}").json()["count"] == ("f" in expected)


def test_a_bad_filter_is_refused_by_name_and_never_shows_the_stock(api, web, stock):
    bad = {"selection": ["99", "x", "9" * 30], "attribute": ["Ayer", "Twon:", ":x"], "unstated": ["name"]}
    bad |= {"region_county": ["3"], "owner": ["%00"]}
    routes = (
        "bridges",
        "inspections",
        "assessments",
        "condition",
        "overview",
        "compare",
        "seismic-risks",
        "group-health",
    )
    for name, value in ((name, value) for name, values in bad.items() for value in values):
        for route in routes:
            answer = api.get(f"/api/v1/{route}/?{name}={value}")
            assert (answer.status_code, list(answer.json())) == (400, [name]), (route, value)
        assert "The selection cannot be used" in web.get(f"/?{name}={value}").text
    assert "attribute=HEADING:VALUE" in api.get("/api/v1/bridges/?attributes.Town=Ayer").text
    assert list(api.get("/api/v1/compare/?by=attribute:Twon").json()) == ["by"]
    assert list(api.get("/api/v1/compare/?distrct=3").json()) == ["distrct"]
    for page in ("/", "/rate-first/", "/inspections/", "/compare/", "/condition/elements/"):
        assert "No bridge matches the selection" in web.get(f"{page}?district=9").text


@pytest.mark.parametrize("is_large", [False, True])
def test_a_choice_holds_from_page_to_page_but_not_in_the_api(web, stock, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(snapshot, "LARGE_STOCK", 2)
        monkeypatch.setattr(memory, "FEW", 0)
    assert choose(web, region_district="24:3", next="/inspections/?show=all&district=4").url == "/inspections/?show=all"
    page = web.get("/")
    assert "Region 24 (Maryland); district 3</b>" in page.text
    assert "2 of 6 bridges" in page.text
    assert [each.bridge.identifier for each in page.context["urgent"]] == ["a", "b"]
    assert "That loss rests on assumed traffic</b> for 1 bridge" in page.text
    assert 'id="assumed"' not in web.get("/?region=51").text
    tiles = re.findall(r'class="tile[^"]*" href="([^"]+)"><b>(\d+)', page.text)
    assert [int(number) for _, number in tiles] == [1, 1, 0, 0, 1, 0]
    for address, number in tiles:
        assert web.get(f"/api/v1{html.unescape(address)}").json()["count"] == int(number)
    assert "75.0% of deck area" in web.get("/condition/").context["headline"]
    assert web.get("/inspections/").context["overdue"] == 1
    assert [row["identifier"] for row in rows(web.get("/inspections/?show=overdue&export=csv"))] == ["b"]
    assert not web.get("/rate-first/").context["page"]
    assert [each.bridge.identifier for each in web.get("/rate-first/?district=4").context["page"]] == ["f"]
    assert "does not narrow this page" in web.get("/trust/").text
    assert web.get("/api/v1/bridges/").json()["count"] == 6
    passing = web.get("/?selection=all")
    assert passing.context["summary"].total == 6
    assert "This comes from the address" in passing.text
    moved = Bridge.objects.get(identifier="c")
    moved.district = "3"
    moved.save()
    settle()
    assert web.get("/").context["totals"]["clear"] == 2
    web.post("/selection/use/")
    assert web.get("/").context["summary"].total == 6


def test_the_page_offers_each_value_with_its_count_and_keeps_regions_apart(web, stock):
    def offered(query):
        found = web.get(f"/selection/?{query}").context["offers"]
        return {each.division.label: {one.label: one.bridges for one in each.options} for each in found}

    assert offered("")["district"] == {
        "3 (Maryland)": 2,
        "4 (Maryland)": 2,
        "3 (Virginia)": 1,
        "Not stated (Virginia)": 1,
    }
    narrowed = offered(f"highway_system=NHS&show={TOWN}")
    assert narrowed[TOWN] == {"0": 1, "Ayer": 1, "Not stated": 1}
    assert narrowed["highway system"] == {"NHS": 3, "non-NHS": 2, "Not stated": 1}
    assert "used in several regions" in web.get("/?district=3").text
    assert "used in several regions" not in web.get("/?district=4").text
    assert "nothing was changed" in choose(web, region="51", region_district="24:3").text
    assert choose(web, district="4", next="//elsewhere.example/").url == "/"
    page = web.get("/condition/?region_district=24:4&region_district=51:3&by=highway_system")
    assert [(row.name, row.bridges) for row in page.context["page"]] == [("NHS", 2), ("", 1)]
    assert web.get(page.context["groups"][0][1]).context["shares"].inspected.good == pytest.approx(100 * 400 / 600)


def test_who_may_see_share_and_change_a_saved_selection(with_token, signed_in, stock):
    viewer, inspector, engineer, admin = map(with_token, Role)
    assert save(viewer, shared=True).status_code == 403
    private = save(viewer).json()
    assert (private["bridges"], private["author"], private["filters"]) == (3, "viewer", {"district": ["3"]})
    assert listed(viewer, f"selection={private['id']}&region=24") == "ab"
    assert admin.get(f"/api/v1/bridges/?selection={private['id']}").status_code == 400
    assert admin.get(f"/api/v1/selections/{private['id']}/").status_code == 404
    assert list(save(viewer, "three").json()) == ["name"]
    for filters in ({"distrct": ["3"]}, {"district": []}, {"district": "3"}, {"district": [""], "region": ["24"]}):
        assert list(save(viewer, "Bad", **filters).json()) == ["filters"]
    pk = save(inspector, shared=True).json()["id"]
    address, web = f"/api/v1/selections/{pk}/", signed_in(Role.ENGINEER)
    assert [engineer.patch(address, {"name": "Mine"}).status_code, engineer.delete(address).status_code] == [403, 403]
    assert [web.post(f"/selection/{pk}/{end}").status_code for end in ("", "delete/")] == [403, 403]
    web.post("/selection/use/", {"selection": pk})
    assert inspector.patch(address, {"filters": {"district": ["4"]}}).status_code == 200
    assert web.get("/").context["summary"].total == 2
    saved = SavedSelection.objects.get(pk=pk)
    assert saved.holds(Bridge(district="4"))
    assert not saved.holds(Bridge(district="3"))
    assert admin.delete(address).status_code == 204
    for page in ("/", "/condition/", "/inspections/", "/compare/"):
        assert "The saved selection &quot;Three&quot; has been deleted" in web.get(page).text
    assert viewer.delete(f"/api/v1/selections/{private['id']}/").status_code == 204


def test_saving_changing_and_deleting_on_the_page(web, stock):
    assert "Choose at least one value" in choose(web, action="save", name="None").text
    choose(web, action="save", name="Trunk", highway_system="NHS", shared="on")
    saved = SavedSelection.objects.get(shared=True, author=User.objects.get(username="engineer"))
    assert "Trunk</b> (NHS)" in web.get("/").text
    web.post(f"/selection/{saved.pk}/", {"action": "save", "name": "Trunk", "highway_system": "NHS", "region": "51"})
    assert web.get("/").context["summary"].total == 1
    web.post(f"/selection/{saved.pk}/delete/")
    assert web.get("/").context["summary"].total == 6


def test_groups_add_up_and_each_leads_to_its_bridges(api, web, stock):
    found = api.get("/api/v1/compare/?by=district").json()
    names = ("bridges", "deck_area_m2", "good_percent", "poor_percent", "below_line", "with_concerns")
    names += ("safety_unknown", "inspections_overdue")
    assert {each["value"]: [each["sums"][name] for name in names] for each in found["groups"]} == {
        "24:3": [2, 400, 75, 25, 1, 1, 0, 1],
        "24:4": [2, 200, 0, 0, 0, 0, 1, 1],
        "51:3": [1, 400, 100, 0, 1, 1, 0, 0],  # too weak for legal loads, and not restricted
        "51:": [1, 500, 0, 100, 0, 0, 0, 0],
    }
    assert found["total"]["good_percent"] == pytest.approx(100 * 700 / 1500)
    assert found["total"]["collapses_a_year"] == pytest.approx(
        sum(each.collapse_rate for each in Standing.objects.all())
    )
    pk = save(api).json()["id"]
    for query in ("by=district", f"by=attribute:{TOWN}", f"by=highway_system&selection={pk}", "region=51&by=district"):
        found = api.get(f"/api/v1/compare/?{query}").json()
        for group in found["groups"]:
            seen = api.get(f"/api/v1/overview/?{group['filters']}").json()
            assert seen["total"] == group["sums"]["bridges"]
            assert seen["open"]["expected_loss"] == pytest.approx(group["sums"]["expected_loss"])
        assert (
            sum(int(row["bridges"]) for row in rows(web.get(f"/compare/?{query}&export=csv")))
            == found["total"]["bridges"]
        )
    page = web.get("/compare/?by=district&ordering=-deck_area_m2")
    assert page.context["page"][0].value == "51:"
    for address, number in re.findall(r'href="(/bridges/\?[^"]*)">(\d+)<', page.text):
        assert api.get(f"/api/v1{html.unescape(address)}").json()["count"] == int(number)
    assert "is not one of" in web.get("/compare/?by=name").text


def test_new_plans_take_the_selection_and_keep_it_when_it_is_deleted(api, web, stock):
    choose(web, highway_system="NHS")
    assert '<option value="highway_system=NHS" selected>NHS' in web.get("/programmes/add/").text
    assert '<option value="highway_system=NHS" selected>NHS' in web.get("/budgets/add/").text
    pk, asked = save(api).json()["id"], {"name": "P", "yearly_budget": 1e6, "years": 5, "search_seconds": 1}
    for selection, cause in ((999, "no saved selection 999"), ("distrct=3", "distrct"), ("district=9", "no bridge")):
        assert cause in api.post("/api/v1/programmes/", asked | {"scope": {"selection": selection}}).json()["detail"]
    assert api.post("/api/v1/programmes/", asked | {"scope": {"selection": pk, "region": "24"}}).status_code == 202
    assert api.post("/api/v1/budgets/", {"budget": 1e9, "selection": f"selection={pk}&region=51"}).status_code == 201
    api.delete(f"/api/v1/selections/{pk}/")
    settle()
    programme, plan = Programme.objects.get(), Plan.objects.get()
    assert programme.result["bridges"] == 2
    assert not calculating.is_stale(programme)
    assert "For district 3" in web.get(programme.get_absolute_url()).text
    assert '<option value="district=3" selected>' in web.get(f"{programme.get_absolute_url()}edit/").text
    assert [item.bridge.identifier for item in plan.items.all()] == ["d"]


def test_the_command_lines_exports(stock):
    for kind in ("bridges", "assessments", "inspections", "ratings"):
        assert sorted(row[0] for row in _selected.sheet(kind, ["district=3", "region=24"]).rows) == ["a", "b"]
    for kind, text in (
        ("bridges", "distrct=3"),
        ("bridges", "district"),
        ("bridges", "district=9"),
        ("hazard", "region=24"),
    ):
        with pytest.raises(Refused):
            _selected.sheet(kind, [text])


def test_a_us_county_is_named_only_where_its_state_is_known(web):
    bridge = Bridge.objects.create(identifier="A", region="24", county="031")
    Bridge.objects.create(identifier="B", region="24", county="Own name")
    for address in ("/selection/", "/compare/?by=county", "/?county=031", bridge.get_absolute_url()):
        assert "031 Montgomery" in web.get(address).text
    Bridge.objects.create(identifier="C", region="41", county="031")
    assert "Montgomery" not in web.get("/?county=031").text
    assert "031 Jefferson (Oregon)" in web.get("/compare/?by=county").text


@pytest.mark.parametrize("name", ["attribute", "selection", "unstated", "ids"])
def test_a_refused_filter_may_hold_a_percent_sign(api, name):
    refused = api.get("/api/v1/bridges/", {name: "5%s"})
    assert (refused.status_code, "5%s" in refused.json()[name][0]) == (400, True)
