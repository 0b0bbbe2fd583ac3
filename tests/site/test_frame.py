"""A bridge's tabs, the menu, and the way from an empty installation to an answer."""

import re
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from core import pages
from core.roles import Role
from inventory._bridge_tabs import TABS
from inventory._description import describe
from inventory.models import Attachment, Bridge, Inspection, LoadRating
from networks.models import CostBasis
from reliability.services import assessing
from tests.support.data import YEAR, rated_bridge, settle
from tests.support.tabs import tab

NAMES = ("safety", "condition", "records", "plans", "history")


@pytest.fixture
def bridge(db):
    made = rated_bridge()
    settle()
    return made


def every_tab(bridge):
    return [bridge.get_absolute_url(), *(tab(bridge, name) for name in NAMES)]


def marked(page, navigation):
    return re.findall(r'aria-current="\w+">([^<]+)', re.search(f'aria-label="{navigation}">.*?</nav>', page, re.S)[0])


def test_a_change_shows_as_stale_on_every_page_of_the_bridge(web, bridge):
    further = [tab(bridge, "strategies"), f"/earthquakes/bridges/{bridge.pk}/"]
    assert not any("out of date" in web.get(address).text for address in every_tab(bridge) + further)
    with assessing.held():
        LoadRating.objects.create(bridge=bridge, date=date(YEAR, 1, 1), operating_factor=0.5)
        assert all(web.get(address).text.count('id="stale"') == 1 for address in every_tab(bridge))
        assert all("May be out of date" in web.get(address).text for address in further)


def test_the_tabs_take_no_more_queries_as_records_grow(web, bridge):
    def queries(address):
        with CaptureQueriesContext(connection) as made:
            assert web.get(address).status_code == 200
        return len(made)

    before = [queries(address) for address in every_tab(bridge)]
    for year in range(2000, 2006):
        Inspection.objects.create(bridge=bridge, date=date(year, 1, 1), deck=8)
        LoadRating.objects.create(bridge=bridge, date=date(year, 1, 1), operating_factor=2)
        settle()
    assert all(queries(address) <= then for address, then in zip(every_tab(bridge), before, strict=True))


def test_each_old_card_is_on_the_tab_that_links_are_sent_to(web, bridge):
    cards = (
        "reliability",
        "what-if",
        "causes",
        "models",
        "earthquakes",
        "outlook",
        "health",
        "planning",
        "records",
        "history",
    )
    shown = dict(zip(TABS, (web.get(address).text for address in every_tab(bridge)), strict=True))
    for card in cards:
        [holder] = [each for each, page in shown.items() if f'id="{card}"' in page]
        assert card in holder.cards.split()


def test_every_page_of_a_bridge_marks_its_tab_and_its_place_in_the_menu(web, bridge):
    assessment = bridge.assessments.first().get_absolute_url()
    for address, label in {
        bridge.get_absolute_url(): "Summary",
        tab(bridge, "strategies"): "Plans",
        f"/earthquakes/bridges/{bridge.pk}/": "Safety",
        f"{assessment}report/": "Safety",
        assessment: "History",
        Inspection.objects.get().get_absolute_url(): "Records",
    }.items():
        page = web.get(address).text
        assert (marked(page, "This bridge"), marked(page, "Main"), page.count("<h1")) == ([label], ["Bridges"], 1)
    for address, label in {"/jobs/1/": "Jobs", "/trust/": "Overview", "/settings/costs/": "Settings"}.items():
        assert marked(web.get(address).text, "Main") == [label]


def test_another_programs_link_and_panel_still_show(web, bridge, monkeypatch):
    monkeypatch.setitem(pages._links, "main", [*pages._links["main"]])
    monkeypatch.setitem(pages._panels, "bridge", [])
    pages.add_link(pages.Link("Theirs", "password", 1))
    pages.add_link(pages.Link("Not for engineers", "user-list", 2, Role.ADMINISTRATOR))
    pages.add_panel("bridge", pages.Panel("core/tabs.html", lambda request, of: {"label": f"Their {of}"}, 5))
    response = web.get(bridge.get_absolute_url())
    assert all(words in response.text for words in ('href="/password/">Theirs', "Their B1"))
    assert "Not for engineers" not in response.text
    groups = [group["label"] or group["links"][0]["label"] for group in response.context["menu_groups"]]
    assert groups == ["Overview", "Find", "Follow up", "Forecast", "Plan", "Data", "Settings", "More"]


def test_a_form_returns_to_the_tab_that_led_to_it_and_never_to_another_site(web, bridge):
    rating, back = {"date": "2020-01-01", "operating_factor": 2, "method": "analysis"}, tab(bridge, "plans")
    address = f"/bridges/{bridge.pk}/records/ratings/"
    assert web.post(f"{address}add/?next={back}", rating).url == back
    assert (
        web.post(f"/bridges/{bridge.pk}/records/inspections/add/?next={back}", {"date": "2020-01-01", "deck": 7}).url
        == back
    )
    assert web.post(f"/bridges/{bridge.pk}/line/", {}).url == tab(bridge, "safety")
    form = web.get(f"{address}{LoadRating.objects.first().pk}/?next={back}").context
    assert form["back"] == web.post(form["delete_url"]).url == back
    for elsewhere in (
        "",
        "//example.org/",
        "https://example.org/",
        "/%5Cexample.org",
        "javascript:1",
        "logout",
        "/%0Ax",
    ):
        assert web.get(f"{address}add/?next={elsewhere}").context["back"] == tab(bridge, "records")


def test_the_photograph_is_the_latest_that_is_not_withdrawn(web, signed_in, bridge, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    assert "attach it to" in web.get(bridge.get_absolute_url()).text
    assert "an inspector can attach one" in signed_in(Role.VIEWER).get(bridge.get_absolute_url()).text
    for day, name, start, withdrawn in (
        (date(2020, 1, 1), "wanted.gif", b"GIF8", ""),
        (date(2010, 1, 1), "entered-later.gif", b"GIF8", ""),
        (None, "undated.gif", b"GIF8", ""),
        (date(2021, 1, 1), "report.pdf", b"%PDF", ""),
        (date(2022, 1, 1), "mistake.gif", b"GIF8", "Wrong bridge"),
    ):
        inspection = Inspection.objects.create(bridge=bridge, date=day, deck=7, withdrawn=withdrawn)
        Attachment.keep(inspection, SimpleUploadedFile(name, start))
    assert re.findall(r'alt="B1: ([^"]+)', web.get(bridge.get_absolute_url()).text) == ["wanted.gif"]


def test_a_bridge_is_described_by_what_is_recorded():
    assert describe(Bridge(service="unknown")) == "A bridge. It is not known to be open or closed."
    known = {"span_count": 1, "approach_spans": 2, "length_m": 90, "year_built": 1900, "over_water": True}
    assert describe(Bridge(material="iron", structure_type=910, kind="rail", service="closed", **known)) == (
        "An iron or aluminium through-truss bridge of 3 spans, 90\u00a0m long, built in 1900. "
        "It carries a railway and crosses water, and is closed."
    )


@pytest.mark.parametrize("role", Role)
def test_an_empty_installation_offers_each_role_only_what_it_may_do(signed_in, role):
    client = signed_in(role)
    first, loaded = client.get("/").text, client.get("/data/").text
    assert ("Import bridges" in first) == ("Import load ratings" in loaded) == (role >= Role.ENGINEER)
    assert ("Ask an engineer" in first) == (role < Role.ENGINEER)
    assert ("Add your colleagues" in first) == (role == Role.ADMINISTRATOR)
    assert "Nothing is loaded" in loaded


def test_what_is_loaded_counts_bridges_and_tells_examples_from_your_own(api):
    def held():
        return {row["kind"]: (row["state"], row["held"]) for row in api.get("/api/v1/loaded/").json()}

    rated_bridge("example", is_example=True)
    assert [held()[kind][0] for kind in ("bridges", "ratings", "elements", "costs")] == [
        "examples",
        "examples",
        "missing",
        "examples",
    ]
    own, unrated = rated_bridge("own"), rated_bridge("unrated", factor=0)
    for year in (2001, 2002):
        Inspection.objects.create(bridge=own, date=date(year, 1, 1), deck=8)
    Inspection.objects.create(bridge=unrated, date=date(2001, 1, 1), deck=8, withdrawn="A slip")
    CostBasis.current().save()
    now = held()
    assert now["bridges"] == ("loaded", "2 bridges, and 1 example")
    assert now["inspections"] == ("loaded", "For every bridge")
    assert now["ratings"] == ("partial", "For 2 of 3 bridges")
    assert now["earlier-years"] == ("partial", "For 1 of 3 bridges")
    assert now["costs"][0] == "partial"


def test_a_page_that_is_empty_for_want_of_bridges_says_so(web):
    addresses = ("/alerts/", "/inspections/", "/rate-first/", "/programmes/")
    assert all("Begin with your inventory" in web.get(address).text for address in addresses)
    Bridge.objects.create(identifier="B")
    assert not any("Begin with your inventory" in web.get(address).text for address in addresses)
