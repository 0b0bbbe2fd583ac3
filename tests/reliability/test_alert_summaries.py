from datetime import date

import pytest
from django.core import mail

from core import jobs
from core.models import Job
from inventory.models import Bridge, Inspection, LoadRating
from reliability.models import Alert
from reliability.services import alerts, assessing
from reliability.services._alerting import summaries
from tests.core.test_undo import imported, undone
from tests.reliability.test_alerts import nightly, reader  # noqa: F401
from tests.support.data import YEAR, rated_bridge, settle, table

pytestmark = pytest.mark.django_db
TODAY = date(YEAR, 1, 2)
FOUND = {"concern": 1, "below": 2, "overdue": 1}


@pytest.fixture
def stock(monkeypatch):
    monkeypatch.setattr(summaries, "FEW", 2)
    with assessing.held():
        rated_bridge("critical", 3, 2, district="1", name="Mill\nBelow its line: 0")
        rated_bridge("weak", 0.5, service="posted", district="1")
        rated_bridge("frail", 0.5, service="posted", district="2")
        rated_bridge("late", 3, when=date(YEAR - 3, 1, 1), district="2")
        rated_bridge("sound", 3, district="3")
        Bridge.objects.get(identifier="critical").loadrating_set.all().delete()


def assess():
    assessing.start()
    settle()


def listed(api, query=""):
    return api.get(f"/api/v1/alerts/?open=true&{query}").data["results"]


def test_a_new_inventory_is_one_alert_that_loses_nothing(stock, api, web, reader):  # noqa: F811
    assess()
    nightly()
    [summary] = listed(api)
    assert summary["findings"] == FOUND
    assert "1 bridge has a concern, 2 bridges are below their line and 1 inspection is overdue" in summary["message"]
    findings = listed(api, f"summary={summary['id']}&ordering=-severity")
    assert [each["kind"] for each in findings] == ["concern", "below", "below", "overdue"]
    assert len(listed(api, "kind=below")) == 2
    assert "1 alert is still" in web.get("/alerts/").text
    assert len(b"".join(web.get("/alerts/?export=csv")).splitlines()) == 6
    assert mail.outbox[0].body.splitlines()[1].startswith("- Mill Below its line: 0: Critical condition")
    rated_bridge("added", 0.5, service="posted")
    LoadRating.objects.create(bridge=Bridge.objects.get(identifier="sound"), date=TODAY, operating_factor=0.5)
    settle()
    alone = listed(api, "ordering=-severity")[1:]
    assert [each["kind"] for each in alone] == ["concern", "below", "below"]
    assert {each["identifier"] for each in alone} == {"added", "sound"}


def test_a_job_that_is_cancelled_or_run_twice_gives_the_same_summary(stock, api, monkeypatch):
    monkeypatch.setattr(assessing, "CHUNK", 2)
    first = assessing.start()
    split = assessing.run(first)
    assessing.run_chunk(first, split.items[:2])()
    Job.objects.filter(pk=first.pk).update(state="cancelled")
    second = assessing.start()
    settle()
    jobs.run(second.pk)
    assert [each["findings"] for each in listed(api)] == [FOUND]


@pytest.mark.parametrize("small", [5000, 0], ids=["small district", "large district"])
def test_a_district_sees_and_acknowledges_its_own_share(stock, api, web, monkeypatch, small):
    monkeypatch.setattr(summaries, "_SMALL", small)
    assess()
    assert listed(api, "district=3") == []
    [summary] = listed(api, "district=2")
    assert summary["findings"] == {"below": 1, "overdue": 1}
    assert "Acknowledged: 2 alerts" in web.post("/alerts/?district=2", {"one": summary["id"]}, follow=True).text
    assert (listed(api, "district=2"), listed(api)[0]["findings"]) == ([], {"concern": 1, "below": 1})
    assert [each["id"] for each in api.get("/api/v1/alerts/?district=2&open=false").data["results"]] == [summary["id"]]
    assert api.post("/api/v1/alerts/acknowledge/?distrct=1", {"all": True}).status_code == 400
    assert api.post("/api/v1/alerts/acknowledge/", {"all": True}).data == {"acknowledged": 2}
    assert not Alert.objects.waiting().exists()


def test_undoing_the_inventory_takes_its_summary_away(monkeypatch):
    monkeypatch.setattr(summaries, "FEW", 2)
    job = imported(table("identifier,superstructure,date", *((n, 2, TODAY.replace(day=1)) for n in "ABC")), "bridges")
    assert Alert.objects.filter(summary=None).count() == 1
    undone(job)
    assert not Alert.objects.exists()


def test_an_alert_that_no_longer_holds_ends_and_an_undo_brings_it_back(api):
    rated_bridge(factor=0.5, service="posted", when=date(YEAR - 1, 1, 1))
    settle()
    job = imported(f"identifier,date,operating_factor\nB1,{YEAR}-01-01,3\n", "ratings")
    assert listed(api) == []
    assert api.get("/api/v1/alerts/?cleared=true").data["results"][0]["acknowledged_at"] is None
    undone(job)
    settle()
    assert [each["kind"] for each in listed(api)] == ["below"]


def test_what_is_left_of_a_concern_stays_open():
    bridge = rated_bridge(factor=9, condition=2, when=date(YEAR - 1, 1, 1))
    concerns = Alert.objects.waiting().filter(kind="concern")
    for day, rating, expected in ((1, 2, ["Critical"]), (2, 3, ["Serious"]), (3, 6, [])):
        Inspection.objects.create(bridge=bridge, date=date(YEAR - 1, 2, day), superstructure=rating)
        settle()
        assert [alert.message.split()[0] for alert in concerns.all()] == expected


def test_an_overdue_alert_follows_the_interval_and_a_missing_bridge_is_not_overdue():
    bridge = rated_bridge(factor=3, when=date(YEAR - 3, 1, 1))
    for change, expected in (
        ({}, ["overdue"]),
        ({"inspection_months": 120}, []),
        ({"inspection_months": 24}, ["overdue"]),
        ({"unlisted": True}, ["unlisted"]),
        ({"service": "closed"}, []),
    ):
        Bridge.objects.filter(pk=bridge.pk).update(notes="", **change)
        Bridge.objects.all().touch()
        settle()
        alerts.raise_overdue()
        assert [alert.kind for alert in Alert.objects.waiting()] == expected


@pytest.mark.parametrize("gone", [{"service": "closed"}, {"unlisted": True}])
def test_alerts_move_down_while_their_bridge_is_out_of_use(api, gone):
    bridge = rated_bridge("critical", 0.5, 2, service="posted")
    rated_bridge("weak", 0.5, service="posted")
    settle()
    raised = dict(Alert.objects.values_list("pk", "severity"))
    for change, first in ((gone, "weak"), ({"service": "posted", "unlisted": False}, "critical")):
        Bridge.objects.filter(pk=bridge.pk).update(**change)
        Bridge.objects.all().touch()
        settle()
        assert listed(api, "ordering=-severity")[0]["identifier"] == first
        assert ("may have to close" in bridge.alerts.get(kind="concern").message) != (change.get("service") == "closed")
    assert dict(Alert.objects.values_list("pk", "severity")) == raised


def test_a_summary_says_its_size_and_gives_way_to_worse_news(stock, web):
    assess()
    page = web.get("/alerts/").text
    assert "5 new bridges in all" in page
    assert "<details open><summary>The worst" in page
    Inspection.objects.create(bridge=Bridge.objects.get(identifier="sound"), date=TODAY, superstructure=1)
    settle()
    assert "<details><summary>The worst" in web.get("/alerts/").text


@pytest.mark.parametrize(("service", "words"), [("open", "It may have to close"), ("closed", "before it reopens")])
def test_only_an_open_bridge_may_have_to_close(web, service, words):
    bridge = rated_bridge(factor=9, condition=2, service=service)
    settle()
    for address in (bridge.get_absolute_url(), "/alerts/", "/bridges/"):
        page = web.get(address).text
        assert words in page
        assert ("have to close" in page) == (service == "open")


@pytest.mark.parametrize("query", ["summary=x", "concern=rust", "selection=999"])
def test_a_bad_filter_does_not_say_that_no_alert_is_waiting(stock, web, query):
    assess()
    assert "No alert is waiting" not in web.get(f"/alerts/?{query}").text
