import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from scipy import stats

from core.roles import Role
from inventory.models import Bridge, LoadRating
from reliability.models import AcceptanceLine, FailureModel, Policy
from reliability.services import assessing, listing, snapshot
from tests.support.data import YEAR, arch_bridge, rated_bridge, settle, standing
from tests.support.tabs import tab

ARCH_FORM = {
    **{"name": "Arches", "replaces_screening": "on", "p.dynamic": "1.25", "p.correlation": "0.9"},
    **{f"p.arches.{row}.initial_pal_kn": "1000" for row in (0, 1, 4, 7)},
}


@pytest.fixture
def stock(db):
    bridges = [rated_bridge("strong", 2.5, name="Mill Lane"), rated_bridge("weak", 0.7), rated_bridge("soon", 1)]
    bridges.append(Bridge.objects.create(identifier="unrated"))
    settle()
    return bridges


def test_pages_need_a_sign_in(client, db):
    assert client.get("/bridges/").url == "/sign-in/?next=/bridges/"
    assert client.get("/health/").status_code == 200


def test_the_overview_answers_in_a_sentence(web, stock):
    page = web.get("/")
    assert "1 of 4 bridges is below the acceptance line now, and 1 more will be within 10 years" in page.text
    assert [standing.bridge.identifier for standing in page.context["urgent"]] == ["weak", "unrated", "soon", "strong"]
    assert "1 open bridge has a concern that needs action, and 1 was found below the acceptance line." in page.text


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("ordering=beta", "weak soon strong unrated"),
        ("ordering=-beta", "strong soon weak unrated"),
        ("ordering=year_due", "weak soon strong unrated"),
        ("q=lane+MILL", "strong"),
        ("status=unknown", "unrated"),
        (f"due_by={YEAR + 10}", "weak soon"),
        ("beta_max=2.4", "weak"),
        ("beta_max=high", ""),
    ],
)
def test_the_list_searches_filters_and_sorts(web, stock, query, found):
    assert [bridge.identifier for bridge in web.get(f"/bridges/?{query}").context["page"]] == found.split()


def test_an_export_keeps_the_filters(web, stock):
    lines = b"".join(web.get("/bridges/?status=below&export=csv&of=assessments")).decode("utf-8-sig").splitlines()
    assert [line.split(",")[:3] for line in lines] == [["bridge", "level", "basis"], ["weak", "screening", "5 years"]]


def test_lists_take_a_fixed_number_of_queries(web, api, stock, django_assert_max_num_queries):
    for number in range(20):
        rated_bridge(f"more {number}")
    settle()
    for client, address in ((web, "/bridges/"), (api, "/api/v1/bridges/"), (api, "/api/v1/assessments/")):
        with django_assert_max_num_queries(9):
            assert client.get(address).status_code == 200


def test_the_main_pages_take_no_more_queries_as_the_stock_grows(web, stock):
    def queries():
        counts = []
        for address in ("/", "/bridges/?q=e", "/bridges/?area=0,40,9,60", stock[0].get_absolute_url()):
            with CaptureQueriesContext(connection) as made:
                assert web.get(address).status_code == 200
            counts.append(len(made))
        return counts

    rated_bridge("placed", latitude=50, longitude=3)
    settle()
    before = queries()
    for number in range(20):
        rated_bridge(f"more {number}", latitude=50, longitude=3)
    settle()
    assert all(now <= then for now, then in zip(queries(), before, strict=True))


def test_an_unassessed_or_unassessable_bridge_is_not_shown_as_safe(web, stock):
    assert "Not rated, so its safety is unknown" in web.get(stock[3].get_absolute_url()).text
    with assessing.held():
        page = web.get(rated_bridge("new").get_absolute_url()).text
    assert "Not assessed yet, so its safety is unknown" in page
    assert "Assess now" in page


def test_the_arch_page_gives_the_published_and_the_annual_value(web):
    result = standing(arch_bridge(axles_per_year=1e6))
    for address in (tab(result.bridge, "safety"), result.assessment.get_absolute_url()):
        page = web.get(address).text
        assert all(words in page for words in ("<b>6.51</b>", "<b>3.95</b>", "25.6 years", "3.7 × 10⁻¹¹"))


def test_a_what_if_outside_the_curve_is_refused_at_its_field(web, stock):
    page = web.get(stock[0].get_absolute_url(), {"if.repair_year": "1900"}, follow=True).text
    assert f"Must be from {YEAR} to {YEAR + 100}" in page


def test_an_arch_model_is_entered_through_its_form(web):
    bridge = arch_bridge()
    FailureModel.objects.get().delete()
    address = f"/bridges/{bridge.pk}/models/add/arch/"
    refused = web.post(address, ARCH_FORM | {"p.arches.4.joint": "-1"})
    assert "Must be greater than 0" in refused.text
    assert refused.text.count('value="1000"') == 4
    assert web.post(address, ARCH_FORM).status_code == 302
    assert standing(bridge).year_due == 2035


@pytest.mark.parametrize(
    ("given", "pf"), [({"pf": "1e-4"}, 1e-4), ({"people": "200", "social_factor": "0.5"}, 1e-4 * 0.5 * 40 / 200)]
)
def test_a_line_of_ones_own(web, given, pf):
    assert web.post("/settings/lines/add/", {"name": "Ours", "kind": "period", "years": 40, **given}).status_code == 302
    assert AcceptanceLine.objects.get(name="Ours").beta == pytest.approx(stats.norm.isf(pf))


def test_a_line_needs_exactly_one_value_and_one_in_use_stays(web):
    assert "exactly one" in web.post("/settings/lines/add/", {"name": "Ours", "kind": "period", "years": 1}).text
    line = AcceptanceLine.objects.create(name="Ours", beta=3)
    web.post("/settings/", {"default_line": line.pk, "horizon_years": 10, "inspection_months": 24, "sharp_drop": 0.5})
    assert "is in use" in web.post(f"/settings/lines/{line.pk}/delete/", follow=True).text
    assert Policy.current().default_line == line


def test_a_viewer_can_look_but_not_change(signed_in, stock):
    viewer = signed_in(Role.VIEWER)
    assert viewer.get("/settings/screening/").status_code == 200
    for address in ("/settings/", "/settings/screening/", "/assess/", f"/bridges/{stock[0].pk}/models/add/arch/"):
        assert viewer.post(address).status_code == 403


def test_a_users_text_stays_text(web):
    bridge = rated_bridge(name="<script>alert(1)</script>", latitude=1, longitude=1)
    settle()
    assert all("<script>alert" not in web.get(address).text for address in ("/", "/bridges/", f"/bridges/{bridge.pk}/"))


@pytest.mark.parametrize("query", ["ordering=-beta", "ordering=year_due&kind=road", "ordering=identifier&q=e"])
def test_a_large_stock_is_paged_in_the_same_order_without_counting_it_all(web, stock, monkeypatch, query):
    expected = list(web.get(f"/bridges/?{query}").context["page"])
    monkeypatch.setattr(listing, "COUNTED", 2)
    monkeypatch.setattr(listing, "PAGE_SIZE", 1)
    pages = [web.get(f"/bridges/?{query}&page={number}") for number in range(1, len(expected) + 1)]
    assert [bridge for page in pages for bridge in page.context["page"]] == expected
    assert ("At least 2 bridges" in pages[0].text) == ("&" in query)


def test_a_large_stocks_snapshot_follows_its_changes(web, stock, monkeypatch):
    monkeypatch.setattr(snapshot, "LARGE_STOCK", 2)
    assert web.get("/").context["stale"] == 0
    with assessing.held():
        rated_bridge("new", 0.5, latitude=50, longitude=3)
    snapshot.keep_up()
    assert web.get("/").context["stale"] == 1
    settle()
    snapshot.keep_up()
    page = web.get("/").context
    assert page["stale"] == 0
    assert "new" in [each.bridge.identifier for each in page["urgent"]]
    below = page["summary"].counts["below"]
    LoadRating.objects.filter(bridge__identifier="new").get().delete()
    settle()
    assert web.get("/").context["summary"].counts["below"] == below - 1  # before the snapshot is taken again


@pytest.mark.parametrize(
    ("word", "expected"),
    [("évry", ["1"]), ("PONT", ["1"]), ("10", ["2", "3"]), ("0%", ["2"]), ("a_b", ["3"]), ("é.", []), ("\\", [])],
)
def test_a_search_ignores_case_and_takes_signs_as_they_stand(web, word, expected):
    for identifier, name in (("1", "Pont d'Évry"), ("2", "100% axb"), ("3", "A_B 101")):
        Bridge.objects.create(identifier=identifier, name=name)
    assert [bridge.identifier for bridge in web.get("/bridges/", {"q": word}).context["page"]] == expected


def test_the_history_says_yes_and_no(web):
    bridge = rated_bridge(over_water=True, fracture_critical=False)
    page = web.get(f"{bridge.get_absolute_url()}history/").text
    assert "over water: yes" in page
    assert "fracture-critical members: no" in page
