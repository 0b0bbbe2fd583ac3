import csv
import io

import pytest

from core.models import Change
from core.roles import Role
from inventory.models import Alias, Bridge
from reliability import _columns
from reliability.models import Alert, Standing
from reliability.services import _sorting, assessing, listing
from tests.support.data import import_text, nbi_text, rated_bridge, settle

pytestmark = pytest.mark.django_db
NAMES = {
    "000123": "IS 83 NBR over MILL RUN",
    "A2": "RUXTON ROAD over I-83SB",
    "A3": "IS 830 over PIT",
    "A4": "MD90 over BAY",
    "A5": "ST 90 /MAIN ST over WATER",
    "9831": "MAIN ST 83RD LEVEL",
    "090": "Quay",
}


@pytest.fixture
def stock():
    with assessing.held():
        rated_bridge("shut", 0.2, 2, service="closed", district="1", daily_traffic=5)
        rated_bridge("sound", 3, district="2", daily_traffic=900, attributes={"Town, ward": "Ely"})
        rated_bridge("weak", 0.5, service="posted", district="1", length_m=10, deck_width_m=5)
        rated_bridge("critical", 3, 2, daily_traffic=70)
    assessing.start()
    settle()
    return dict(Bridge.objects.values_list("identifier", "pk"))


def shown(web, query=""):
    return " ".join(bridge.identifier for bridge in web.get(f"/bridges/?{query}").context["page"])


def rows(response):
    return list(csv.reader(io.StringIO(b"".join(response).decode("utf-8-sig"))))


def test_the_list_is_most_urgent_first_follows_the_selection_and_sorts(web, api, stock):
    assert shown(web) == "critical weak sound shut"
    assert shown(web, "district=1") == "weak shut"
    assert shown(web, "ordering=-daily_traffic") == "sound critical shut weak"
    found = api.get("/api/v1/bridges/?ordering=-district").data["results"]
    assert [row["identifier"] for row in found] == ["sound", "shut", "weak", "critical"]


def test_the_worst_condition_sorts_first_and_an_unknown_one_last(web, api):
    for name, rating in (("fair", 5), ("good", 8), ("poor", 3)):
        rated_bridge(name, condition=rating)
    Bridge.objects.create(identifier="blank")
    for ordering, names in (("condition", ["poor", "fair", "good"]), ("-condition", ["good", "fair", "poor"])):
        assert [each.identifier for each in web.get(f"/bridges/?ordering={ordering}").context["page"]] == [
            *names,
            "blank",
        ]
        found = api.get(f"/api/v1/bridges/?ordering={ordering}").json()["results"]
        assert [each["identifier"] for each in found] == [*names, "blank"]


def test_a_large_stock_is_in_the_same_order_even_after_a_change(web, stock, monkeypatch):
    sorts = ["", *(f"ordering={column.sort}" for column in _columns.COLUMNS.values() if column.key == "expected_loss")]
    sorts += ["ordering=-urgency,-expected_loss", "ordering=priority", "ordering=-daily_traffic", "ordering=district"]
    for traffic in (1, 4_000_000):
        Bridge.objects.filter(identifier="sound").update(daily_traffic=traffic, detour_km=9000)
        Bridge.objects.filter(identifier="sound").touch()
        expected = [shown(web, sort) for sort in sorts]
        with monkeypatch.context() as patch:
            for module, name, value in ((listing, "COUNTED", 1), (listing, "PAGE_SIZE", 2), (_sorting, "SHORTLIST", 2)):
                patch.setattr(module, name, value)
            assert [" ".join(shown(web, f"{sort}&page={n}") for n in (1, 2)) for sort in sorts] == expected


def test_columns_are_remembered_and_exported_with_what_is_assumed(web, api, stock):
    web.post("/account/columns/", {"columns": ["deck_area_m2", "scour", "attribute:Town, ward"]})
    table = rows(web.get("/bridges/?export=csv&of=columns"))
    assert table[0] == ["Number", "Name", "Deck area, m²", "Scour", "Town, ward", "Caveats"]
    assert [row[2:5] for row in table[2:4]] == [["50.0", "", ""], ["", "", "Ely"]]
    assert "Assumed: strength" not in (page := web.get("/bridges/?q=weak&columns=expected_loss").text)
    assert "Assumed: traffic, heavy share, detour" in page
    assert "is not a column" in web.get("/bridges/?columns=colour").text
    assert api.get("/api/v1/bridge-actions/export/?columns=colour").status_code == 400
    with assessing.held():
        Bridge.objects.create(identifier="new")
    every = {"columns": ",".join(_columns.COLUMNS)}
    assert web.get("/bridges/", every).status_code == 200
    new = next(row for row in rows(api.get("/api/v1/bridge-actions/export/", every)) if row[0] == "new")
    assert set(new[1:-1]) == {"", "Not assessed yet", "Open"}


def test_a_shared_value_is_confirmed_kept_in_the_history_and_outranks_an_old_file(web, tmp_path):
    text = nbi_text({"008": "1"}, {"008": "2"}).replace("090\r", "090,HIGHWAY_DISTRICT_002\r")
    text = text.replace("716\r", "716,04\r")
    import_text(tmp_path, text)
    one = Bridge.objects.first()
    address, given = f"/bridges/act/?do=edit&row={one.pk}", {"field": "district", "value": "North"}
    assert "have changed since" in web.post(address, given | {"seen": "other"}).text
    assert not Bridge.objects.filter(district="North").exists()
    web.post(address, given | {"seen": web.post(address, given).context["seen"]})
    settle()
    assert Standing.objects.get(bridge=one).revision > one.revision
    change = Change.objects.get(source="a form")
    assert (change.user, change.before, change.after) == ("engineer", {"district": "04"}, {"district": "North"})
    import_text(tmp_path, text)
    assert list(Bridge.objects.values_list("district", flat=True)) == ["North", "04"]


def test_actions_take_their_roles_and_refuse_bad_input(web, api, signed_in, stock):
    act, route = "/bridges/act/?scope=all&district=1&do=", "/api/v1/bridge-actions/"
    assert signed_in(Role.INSPECTOR).post(f"{act}edit").status_code == 403
    assert signed_in(Role.VIEWER).post(f"{act}reassess").status_code == 403
    assert "Tick at least one" in web.get("/bridges/act/?do=reassess&row=,", follow=True).text
    assert "less than or equal to 240" in web.post(f"{act}edit", {"field": "inspection_months", "value": "999"}).text
    assert [row[0] for row in rows(web.get(f"{act}csv"))[1:]] == ["weak", "shut"]
    ids = stock["weak"], stock["sound"]
    assert web.get("/bridges/act/", {"do": "map", "row": ids}).url == f"/map/?ids={ids[0]}%2C{ids[1]}&selection=all"
    web.post(f"{act}acknowledge", {"seen": web.get(f"{act}acknowledge").context["seen"]})
    assert {alert.bridge.identifier for alert in Alert.objects.waiting()} == {"critical"}
    edit = {"field": "owner", "value": "County"}
    for query, body in (("", {}), ("?distrct=1", {"all": True}), ("", {"bridges": [10**9]})):
        assert api.post(f"{route}set-value/{query}", edit | body).status_code == 400
    assert api.post(f"{route}set-value/?district=1", edit | {"all": True}).data == {"changed": 2, "unchanged": 0}
    assert api.post(f"{route}reassess/", {"bridges": [stock["weak"]]}).status_code == 202


def test_a_search_finds_numbers_and_roads_however_they_are_written(web, api):
    ids = {number: Bridge.objects.create(identifier=number, name=name).pk for number, name in NAMES.items()}
    Alias.objects.create(bridge_id=ids["A3"], identifier="OLD7")

    def found(text):
        return " ".join(row["identifier"] for row in api.get("/api/v1/search/", {"q": text}).data)

    assert {found(text) for text in ("I-83", "i 83", "IS 83", "Interstate 83", "I83", "83")} == {"000123 A2"}
    assert (found("MD 90"), found("90"), found("I-83 mill")) == ("A4 A5", "090 A4 A5", "000123")
    for text, number in (("123", "000123"), ("00000123", "000123"), ("old7", "A3"), ("ruxton", "A2"), ("090", "090")):
        assert web.get("/search/", {"q": text}).url == f"/bridges/{ids[number]}/"
    assert web.get("/search/?q=90").url == "/bridges/?q=90&selection=all"
    assert web.get("/search/?q=I-83").url == "/bridges/?road=I-83&selection=all"
    assert (shown(web, "road=I-83"), shown(web, "q=83")) == ("000123 A2", "000123 A2 A3 9831")
    assert api.get("/api/v1/bridges/?road=mill").status_code == 400
