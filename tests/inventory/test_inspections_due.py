"""Routine, underwater and fracture-critical inspections, at the intervals of 23 CFR 650.311."""

import json
from datetime import date

import pytest

from core import importing
from core.exporting import EXPORTS, write
from inventory.models import Bridge, Inspection, SpecialInspection
from reliability.models import Alert
from reliability.services import alerts
from tests.support.data import held, import_text, nbi_text, rated_bridge, settle, shared, standing

pytestmark = pytest.mark.django_db
DAY = date(2015, 3, 31)


@pytest.mark.parametrize(
    ("found", "months", "year"),
    [({"deck": 4}, None, 2017), ({"deck": 3}, None, 2016), ({"scour": "2"}, 48, 2016), ({"scour": "3"}, 48, 2019)],
)
def test_a_routine_interval_is_shortened(found, months, year):
    bridge = Bridge.objects.create(identifier="A", inspection_months=months)
    Inspection.objects.create(bridge=bridge, date=date(2014, 1, 1), **found)
    Inspection.objects.create(bridge=bridge, date=DAY, superstructure=7)
    assert standing(bridge).inspection_due == DAY.replace(year)


@pytest.mark.parametrize(
    ("kind", "own", "routine", "years"),
    [
        ("underwater", {}, {"channel": 4, "scour": "3"}, 5),
        ("underwater", {"interval_months": 72, "rating": 4}, {}, 6),
        ("underwater", {"rating": 3}, {}, 2),
        ("underwater", {}, {"channel": 3}, 2),
        ("underwater", {"interval_months": 12}, {"scour": "2"}, 1),
        ("fracture", {}, {"superstructure": 5}, 2),
        ("fracture", {}, {"superstructure": 4}, 1),
        ("fracture", {"rating": 6}, {"superstructure": 4}, 2),
        ("fracture", {"rating": 4, "interval_months": 48}, {}, 1),
    ],
)
def test_the_other_kinds_have_their_own_intervals(kind, own, routine, years):
    bridge = Bridge.objects.create(identifier="A")
    record = SpecialInspection.objects.create(bridge=bridge, kind=kind, date=DAY, **own)
    Inspection.objects.create(bridge=bridge, date=date(2020, 1, 1), deck=7, **routine)
    assert held(f"{kind}_due", SpecialInspection.NEEDED_IF[kind], "inspected_on") == [
        (DAY.replace(2015 + years), True, date(2020, 1, 1))
    ]
    record.delete()
    assert held(f"{kind}_due") == [None]


def nbi():
    header, row = nbi_text({}).splitlines()
    header += ",FRACTURE_092A,UNDWATER_LOOK_SEE_092B,FRACTURE_LAST_DATE_093A,UNDWATER_LAST_DATE_093B"
    return f"{header}\n{row},Y12,Y48,315,1014\n"


SNBI = {"BL01": 24, "BID01": "1", "BIR01": "Y", "BIR03": "Y", "BC14": "4"}
SNBI["Inspections"] = [{"BIE01": "4", "BIE02": "20150301", "BIE05": 24}, {"BIE01": 3, "BIE02": "20141001", "BIE05": 48}]
INFOBRIDGE = "1 - State Name,8 - Structure Number,92A - NSTM,92B - Dive,93A - On,93B - On\nOhio,1,Y12,Y48,315,1014\n"


@pytest.mark.parametrize("text", [nbi(), json.dumps([SNBI]), INFOBRIDGE])
def test_they_come_with_fhwas_files_and_survive_an_export(tmp_path, text):
    import_text(tmp_path, text)
    assert import_text(tmp_path, text)["unchanged"] == 1
    expected = [(date(2016, 3, 1), date(2018, 10, 1), True, True)]
    assert held("fracture_due", "underwater_due", "fracture_critical", "needs_underwater") == expected
    exported = b"".join(write("csv", EXPORTS["special-inspections"]()))
    Bridge.objects.all().delete()
    import_text(tmp_path, exported)
    assert held("fracture_due", "underwater_due", "fracture_critical", "needs_underwater") == expected


def test_each_kind_is_listed_and_alerted_and_a_closed_bridge_is_not_overdue(web, api):
    dived, undated = rated_bridge("dived", 2), rated_bridge("undated", 2, fracture_critical=True)
    closed = rated_bridge("closed", 2, when=DAY, service="closed")
    for bridge in (dived, closed):
        added = api.post("/api/v1/special-inspections/", {"bridge": bridge.pk, "kind": "underwater", "date": DAY})
        assert added.status_code == 201
    standing(undated)
    settle()

    def listed(query):
        return [getattr(row, "bridge", row).identifier for row in web.get(f"/inspections/?{query}").context["page"]]

    assert "2 inspections are overdue" in web.get("/inspections/").text
    queries = ("show=overdue", "kind=underwater", "kind=fracture", "show=closed", "kind=underwater&show=closed")
    assert list(map(listed, queries)) == [[], ["dived"], ["undated"], ["closed"], ["closed"]]
    assert b"dived,,2015-03-31,2020-03-31" in b"".join(web.get("/inspections/?kind=underwater&export=csv"))
    due = api.get("/api/v1/bridges/", {"inspection_due_by": "2021-01-01"}).data["results"]
    assert {row["identifier"] for row in due} == {"dived", "undated"}
    alerts.raise_overdue()
    assert alerts.raise_overdue() == 0
    overdue = Alert.objects.filter(kind=Alert.Kind.OVERDUE).values_list("bridge__identifier", "message")
    assert list(overdue) == [("dived", "Its underwater inspection was due by 2020-03-31.")]


def test_alabama_needs_as_many_as_its_file_says():
    path = shared("nbi/AL25_first300.txt")
    header, *rows = (line.split(",") for line in path.read_text("latin-1").splitlines())
    place = header.index("UNDWATER_LOOK_SEE_092B") - len(header)
    importing.run("bridges", [(path, path.name)])
    assert held("needs_underwater").count(True) == sum(row[place].startswith("Y") for row in rows) > 0


def test_a_kind_that_no_record_speaks_of_is_not_shown_as_up_to_date(web):
    assert "Underwater (none known)" in web.get("/inspections/").text


def test_the_list_tells_an_undated_inspection_from_none_and_names_a_bridge_that_may_be_gone(web):
    Bridge.objects.create(identifier="never")
    Inspection.objects.create(bridge=Bridge.objects.create(identifier="undated"), date=None, deck=7)
    rated_bridge("gone", 2, when=DAY, unlisted=True)
    settle()
    reasons = {"never": "None is recorded", "undated": "The last one has no date", "gone": "Not in the latest NBI file"}
    for identifier, reason in reasons.items():
        page = web.get("/inspections/", {"q": identifier}).text
        assert [each for each in reasons.values() if each in page] == [reason]
