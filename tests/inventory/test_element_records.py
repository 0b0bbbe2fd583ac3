"""Element inspections by page and API, and through undo, merging and the history."""

from datetime import date
from xml.etree import ElementTree

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core.models import Change
from core.roles import Role
from inventory._duplicates import merge
from inventory.models import Bridge, ElementInspection, Inspection
from reliability.models import Standing
from tests.support.data import YEAR, rated_bridge, settle, standing, warned
from tests.support.elements import WHOLE, counts, lines, load, stored
from tests.support.tables import all_tables, imported, undone

pytestmark = pytest.mark.django_db
ROUTE = "/api/v1/element-inspections/"
DECK = {"element": 12, "quantity": 100, "cs1": 50, "cs2": 50, "cs3": 0, "cs4": 0}


@pytest.fixture(autouse=True)
def bridge(db):
    return rated_bridge("B1")


def test_an_import_is_assessed_and_can_be_undone(bridge):
    def concerns():
        return Standing.objects.get(bridge=bridge).concerns

    standing(bridge)
    start = all_tables()
    first = imported(lines(*WHOLE), "elements")
    middle = all_tables()
    second = imported(lines("B1,2020-05-21,107,,50,40,0,0,10", "B1,2018-01-02,12,,9,9,0,0,0"), "elements")
    assert "severe" in concerns()
    undone(second)
    assert "severe" not in concerns()
    label = "inventory.elementinspection"
    assert all_tables()[label] == middle[label]
    undone(first)
    assert all_tables()[label] == start[label] == []


def test_the_import_page_previews_a_table_and_takes_xml(web):
    def preview(name, text):
        file = SimpleUploadedFile(name, text.encode())
        return web.post("/import/elements/", {"file": file, "preview": ""}, follow=True).text

    assert "9 of its 9 columns matched" in preview("a.csv", lines(*WHOLE))
    assert "found from its format" in preview("a.xml", "<FHWAELEMENT></FHWAELEMENT>")
    Bridge.objects.create(identifier="B-001")
    template = b"".join(web.get("/import/elements/?template=xlsx").streaming_content)
    assert counts(imported(template, "elements", "template.xlsx").result) == (3, 0, 0, 0)


def test_an_inspector_imports_by_api(with_token):
    file = SimpleUploadedFile("a.csv", lines("B1,,12,,9,9,0,0,0").encode())
    answer = with_token(Role.INSPECTOR).post("/api/v1/import/elements/", {"file": file, "date": "2021"}, "multipart")
    assert answer.status_code == 202
    settle()
    [record] = with_token(Role.VIEWER).get(ROUTE).json()["results"]
    assert (record["date"], record["year_only"]) == ("2021-01-01", True)
    for change, year_only in (({"elements": [DECK]}, True), ({"date": "2021-03-04"}, False)):
        assert with_token().patch(f"{ROUTE}{record['id']}/", change).json()["year_only"] is year_only


def test_create_correct_and_withdraw(with_token, bridge):
    api = with_token(Role.INSPECTOR)
    sign = DECK | {"element": 900, "parent": 12, "unit": "EA", "name": "Sign"}
    body = {"bridge": bridge.pk, "date": "2020-05-21", "elements": [sign, DECK]}
    assert with_token(Role.VIEWER).post(ROUTE, body, format="json").status_code == 403
    made = api.post(ROUTE, body, format="json").json()
    assert made["elements"] == [
        DECK | {"parent": None, "unit": "ft²", "name": "Reinforced concrete deck", "health_index": 83.5},
        sign | {"unit": "each", "health_index": 83.5},
    ]
    address = f"{ROUTE}{made['id']}/"
    assert "already has elements" in api.post(ROUTE, body, format="json").text
    assert api.put(address, made, format="json").json()["version"] == made["version"]
    assert api.patch(address, {"elements": [DECK | {"cs2": 0, "cs3": 50}]}, format="json").status_code == 200
    assert api.put(address, made, format="json").status_code == 409
    assert Change.objects.first().differences() == [
        ("element 12", "50 good, 50 fair", "50 good, 50 poor"),
        ("element 900 under 12", "50 good, 50 fair, each, Sign", None),
    ]
    assert api.patch(address, {"withdrawn": "Wrong bridge"}, format="json").status_code == 200
    assert stored() == []
    assert api.delete(address).status_code == 403
    assert with_token().delete(address).status_code == 204


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"elements": [DECK | {"cs1": 49}]}, "add up to 99"),
        ({"elements": [DECK | {"parent": 107}]}, "not an element of this inspection"),
        ({"elements": [DECK, DECK]}, "listed twice"),
        ({"elements": [DECK | {"unit": "m2"}]}, "unit is ft²"),
        ({"elements": [DECK | {"cs1": "nan"}]}, "cs1"),
        ({"elements": [DECK | {"cs5": 0}]}, "not a known field"),
        ({"elements": [{"element": 12}]}, "required"),
        ({"elements": [[12, None, 1, 1, 0, 0, 0]]}, "Expected a dictionary"),
        ({"elements": [None]}, "null"),
        ({"elements": []}, "at least 1"),
        ({"date": f"{YEAR + 1}-01-01"}, "in the future"),
        ({"date": None}, "null"),
    ],
)
def test_the_api_refuses(api, tmp_path, bridge, change, words):
    body = {"bridge": bridge.pk, "date": "2019-01-01", "elements": [DECK]}
    load(tmp_path, *WHOLE)
    address = f"{ROUTE}{ElementInspection.objects.get().pk}/"
    for answer in (api.post(ROUTE, body | change, format="json"), api.patch(address, change, format="json")):
        assert (answer.status_code, words in answer.text) == (400, True), answer.text


def test_filters_and_downloads(api, web, tmp_path):
    Bridge.objects.create(identifier="B2", region="41")
    load(tmp_path, *WHOLE, "B1,2018-01-02,12,,9,9,0,0,0", "B2,2019-01-02,12,,7,7,0,0,0")

    def years(query):
        return [record["date"][:4] for record in api.get(f"{ROUTE}?{query}").json()["results"]]

    def totals(answer):
        assert answer["Content-Type"] == "application/xml"
        return [each.text for each in ElementTree.fromstring(b"".join(answer.streaming_content)).iter("TOTALQTY")]

    assert [years(query) for query in ("current=true", "current=false", "region=41", "withdrawn=true")] == [
        *(["2020", "2019"], ["2018"], ["2019"], [])
    ]
    assert totals(api.get(f"{ROUTE}fhwa-xml/", headers={"Accept": "application/xml"})) == ["100", "50", "400", "7"]
    assert totals(api.get(f"{ROUTE}fhwa-xml/?identifier=B1&date_to=2019-12-31")) == ["9"]
    refused = api.get(f"{ROUTE}fhwa-xml/?date_to=soon", headers={"Accept": "application/xml"})
    assert (refused.status_code, list(refused.json())) == (400, ["date_to"])
    assert "export=xml&amp;of=elements" in web.get("/bridges/").text
    assert totals(web.get("/bridges/?q=B2&export=xml&of=elements")) == ["7"]
    assert web.get("/bridges/?export=xml").status_code == 404


def test_an_older_file_undoes_no_edit_and_no_withdrawal(api, tmp_path):
    load(tmp_path, *WHOLE)
    address = f"{ROUTE}{ElementInspection.objects.get().pk}/"
    deck, girder, _ = api.get(address).json()["elements"]
    api.patch(address, {"elements": [deck, girder | {"cs3": 0, "cs4": 5}, DECK | {"element": 16}]}, format="json")
    edited, result = stored(), load(tmp_path, *WHOLE)
    assert (counts(result), stored()) == ((0, 0, 3, 0), edited)
    assert warned(result, 'B1: element 107 stays "40 good, 5 fair, 5 severe"')
    assert counts(load(tmp_path, *WHOLE, options={"edits": "overwrite"})) == (1, 1, 1, 0)
    api.patch(address, {"withdrawn": "Wrong bridge"}, format="json")
    assert warned(load(tmp_path, *WHOLE), "Withdrawn since")
    assert stored() == []
    assert counts(load(tmp_path, "B1,2020-05-21,12,,5,5,0,0,0")) == (1, 0, 0, 0)


@pytest.mark.parametrize(
    ("others", "expected", "withdrawn"),
    [
        (["12,,9,9,0,0,0", "228,,8,7,0,0,1"], [[12, None, 9, 9, 0, 0, 0], [228, None, 8, 7, 0, 0, 1]], 0),
        (["228,,8,0,0,8,0"], [[12, None, 9, 9, 0, 0, 0], [228, None, 8, 7, 0, 0, 1]], 1),
        (["12,,9,0,9,0,0"], [[12, None, 9, 0, 9, 0, 0], [228, None, 8, 7, 0, 0, 1]], 2),
    ],
)
def test_merging_keeps_the_worse_of_each_element(tmp_path, bridge, others, expected, withdrawn):
    other = Bridge.objects.create(identifier="B2")
    load(tmp_path, "B1,2020,12,,9,9,0,0,0", "B1,2020,228,,8,7,0,0,1", *(f"B2,2020,{row}" for row in others))
    merge(other.pk, bridge.pk)
    assert stored() == expected
    assert ElementInspection.objects.exclude(withdrawn="").count() == withdrawn
    assert {record.bridge_id for record in ElementInspection.objects.all()} == {other.pk}


def test_elements_follow_their_inspection_through_a_merge_and_go_with_the_bridge(api, bridge):
    day, other = date(2020, 5, 21), Bridge.objects.create(identifier="B2")
    kept = Inspection.objects.create(bridge=bridge, date=day, deck=6)
    twin = Inspection.objects.create(bridge=other, date=day, deck=6)
    for owner, inspection in ((bridge, None), (other, twin)):
        ElementInspection.objects.create(
            bridge=owner, date=day, inspection=inspection, elements=[[12, None, 1, 1, 0, 0, 0]]
        )
    merge(bridge.pk, other.pk)
    assert ElementInspection.objects.values_list("bridge", "inspection").get() == (bridge.pk, kept.pk)
    assert api.delete(f"/api/v1/bridges/{bridge.pk}/").status_code == 204
    assert not ElementInspection.objects.exists()
