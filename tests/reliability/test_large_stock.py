"""What a large stock keeps between pages: never out of date without saying so."""

import threading
from collections import OrderedDict
from dataclasses import replace
from datetime import timedelta

import pytest

from core import _kept, worker
from inventory import _names, _search
from inventory._selection import memory
from inventory.models import Alias, Bridge
from reliability.services import _sorting, _warming, assessing, listing, snapshot
from tests.support.data import rated_bridge, settle

NOTICE = 'id="totals-as-of"'


@pytest.fixture(autouse=True)
def _empty(monkeypatch):
    monkeypatch.setattr(_kept, "_held", OrderedDict())
    monkeypatch.setattr(_kept, "_waiting", {})


@pytest.fixture
def large(db, monkeypatch):
    """Three bridges pass for a national stock, whose sums are all slow, and are renewed when the test says."""
    for module, name, value in (
        (memory, "FEW", 0),
        (memory, "LARGE", 2),
        (memory, "_SLOW_SECONDS", 0),
        (snapshot, "LARGE_STOCK", 2),
        (_kept, "_start_renewing", lambda: None),
    ):
        monkeypatch.setattr(module, name, value)
    with assessing.held():
        for name, factor in (("weak", 0.5), ("sound", 3), ("strong", 4)):
            rated_bridge(name, factor, owner="State", daily_traffic=100)
    assessing.start()
    settle()


def add_weak():
    rated_bridge("weaker", 0.3, owner="State", daily_traffic=100)
    settle()


@pytest.mark.parametrize("address", ["/", "/?owner=State"])
def test_a_page_says_when_its_totals_are_old_and_they_are_then_renewed(web, large, address):
    def seen():
        page = web.get(address)
        summary = page.context["summary"]
        return NOTICE in page.text, summary.total, summary.counts["below"], summary.awaiting

    assert seen() == (False, 3, 1, 0)
    add_weak()
    assert seen() == (True, 3, 1, 0)
    _kept._renew_all()
    assert seen() == (False, 4, 2, 0)


def test_after_a_restart_the_stored_snapshot_stands_in(web, large):
    snapshot.refresh()
    _kept._held.clear()
    add_weak()
    page = web.get("/")
    assert (NOTICE in page.text, page.context["summary"].total) == (True, 3)


def test_the_api_and_downloads_never_lag(web, api, large):
    assert web.get("/compare/?by=owner").context["found"].total.below_line == 1
    add_weak()
    assert api.get("/api/v1/compare/?by=owner").data["total"]["below_line"] == 2
    rated_bridge("more", 3, owner="State")
    settle()
    assert b"".join(web.get("/compare/?by=owner&export=csv")).splitlines()[1].startswith(b"State,5,")


@pytest.mark.parametrize("change", [{"seconds": -1}, {"made_at": timedelta(hours=2)}])
def test_a_value_that_is_quick_or_long_out_of_date_is_waited_for(web, large, change):
    web.get("/compare/?by=owner")
    for key, held in _kept._held.items():
        older = {"made_at": held.made_at - change["made_at"]} if "made_at" in change else change
        _kept._held[key] = replace(held, **older)
    add_weak()
    page = web.get("/compare/?by=owner")
    assert (NOTICE in page.text, page.context["found"].total.below_line) == (False, 2)


def test_an_old_value_does_not_go_into_a_new_one(large):
    assert memory.Memory().get("inner", Bridge.objects.count) == 3
    add_weak()
    page = memory.Memory(may_lag=True)
    assert (page.get("outer", lambda: page.get("inner", Bridge.objects.count)), page.as_of) == (4, None)


def test_the_order_by_loss_is_exact_after_few_changes_and_dated_after_many(web, large, monkeypatch):
    def first():
        page = web.get("/bridges/?ordering=-expected_loss")
        return NOTICE in page.text, page.context["page"][0].identifier

    monkeypatch.setattr(listing, "COUNTED", 1)
    monkeypatch.setattr(listing, "PAGE_SIZE", 1)
    monkeypatch.setattr(_sorting, "SHORTLIST", 2)
    assert first() == (False, "weak")
    add_weak()
    assert first() == (False, "weaker")
    monkeypatch.setattr(_sorting, "_FEW_CHANGED", 1)
    assert first()[0]
    _kept._renew_all()
    assert first() == (False, "weaker")


def test_the_server_has_the_whole_stocks_sums_ready(web, large, monkeypatch):
    _warming.keep_up()
    assert not _kept._held
    monkeypatch.setattr(worker, "_serves_pages", lambda: True)
    _warming.keep_up()
    add_weak()
    assert NOTICE in web.get("/inspections/").text


def test_threads_that_ask_at_once_work_a_value_out_once():
    calls, begun, release = [], threading.Event(), threading.Event()

    def work_out():
        calls.append(begun.set())
        return release.wait(30)

    threads = [threading.Thread(target=_kept.make, args=("key", "state", work_out)) for _ in range(4)]
    for thread in threads:
        thread.start()
    begun.wait(30)
    release.set()
    for thread in threads:
        thread.join()
    assert (len(calls), _kept.find("key").value) == (1, True)


def test_a_value_that_cannot_be_renewed_is_not_shown_again(monkeypatch):
    monkeypatch.setattr(_kept, "_start_renewing", lambda: None)
    _kept.make("key", "before", lambda: 1)
    _kept.renew("key", "after", lambda: 1 / 0)
    _kept._renew_all()
    assert (_kept.find("key"), _kept._waiting) == (None, {})


def test_a_search_finds_the_same_with_the_names_in_memory(db):
    names = ["IS 83 over Mill Run", "Ruxton over I-083SB", "IS 830", "Straße über Bach", "50% a_b", "", "a\nmill", "83"]
    for place, name in enumerate(names):
        Bridge.objects.create(identifier=f"00{place}83{place}", name=name, attributes={"Town": ("Ely", "")[place % 2]})
    Alias.objects.create(bridge=Bridge.objects.get(name="IS 830"), identifier="OLD-mill")
    texts = ["mill", "83", "I-83", "i 83 ruxton", "ely run", "ÜBER bach", "strasse", "%", "_", "2832", "old is", "new"]

    def found():
        return [set(Bridge.objects.filter(_search.matching(text)).values_list("name", flat=True)) for text in texts]

    alone = found()
    assert alone[0] == {"IS 83 over Mill Run", "IS 830", "a\nmill"}
    _names.prepare()
    assert len(_names.with_words(["ruxton"]).children[0][1]) == 1
    assert found() == alone
    renamed = Bridge.objects.get(name="83")
    renamed.name = "New bridge on I-83"
    renamed.save()
    Bridge.objects.create(identifier="later", name="Newer mill")
    narrowed = found()
    assert narrowed[-1] == {"New bridge on I-83", "Newer mill"}
    _kept.forget("names")
    assert narrowed == found()
