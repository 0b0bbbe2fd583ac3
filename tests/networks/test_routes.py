"""Saved pairs, through their pages and the API."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.html import strip_tags
from scipy.stats import norm

from betaspan import demo
from core.roles import Role
from inventory.models import LoadRating
from networks.models import Network, Pair, Plan
from networks.services import routing
from reliability.services import assessing
from tests.support.data import YEAR, arch_bridge, import_text, rated_bridge, settle, standing


def saved_pair(api, network, origin="A", destination="B"):
    response = api.post("/api/v1/pairs/", {"network": network.pk, "origin": origin, "destination": destination})
    assert response.status_code == 201, response.data
    settle()
    return f"/api/v1/pairs/{response.data['id']}/"


@pytest.fixture
def twins(db, tmp_path):
    """Two assessed bridges side by side."""
    bridges = [rated_bridge("X", 1.0, 5), rated_bridge("Y", 1.2, 6)]
    settle()
    import_text(tmp_path, "from,to,bridges\nA,B,X\nA,B,Y\n", "network")
    return Network.objects.get(), *bridges


def test_the_page_gives_the_papers_ranking(paper, web):
    data = {"origin": "A", "destination": "B", "weight": 1, "shortest": 10, "time_limit_s": 30}
    address = web.post(paper.get_absolute_url(), data).url
    settle()
    page = web.get(address).text
    assert "fail is A – E – B, with an annual probability of 8.0 × 10⁻⁵ to 1.9 × 10⁻⁴" in strip_tags(page)
    assert "<b>1.4 × 10⁻⁸</b>" in page
    assert "fail independently" in page
    assert web.post(paper.get_absolute_url(), data).url == address
    assert b"A; E; B" in b"".join(web.get(f"{address}?export=csv").streaming_content)
    assert web.get(f"{address}?year=99999&route=x").status_code == 200


@pytest.mark.parametrize(
    ("basis", "figure", "gain"), [("notional", "annual_pf", 100), ("collapse", "collapse_rate", 2)]
)
def test_the_curves_follow_the_assessments_and_go_stale_with_them(twins, api, basis, figure, gain):
    network, first, second = twins
    assert api.patch(f"/api/v1/networks/{network.pk}/", {"pf_basis": basis}).data["pf_basis"] == basis
    pair = saved_pair(api, network)
    now, later = (api.get(f"{pair}routes/?year={year}").data for year in (YEAR, YEAR + 50))
    expected = getattr(standing(first), figure) * getattr(standing(second), figure)
    assert (now["disconnection"]["pf_upper"], now["pf_basis"]) == (pytest.approx(expected, rel=3e-4), basis)
    assert later["disconnection"]["pf_upper"] > expected
    assert (api.get(pair).data["stale"], routing.refresh_stale()) == (False, [])
    assert api.get(f"{pair}routes/?year=1900").status_code == 400
    LoadRating.objects.create(bridge=first, date=f"{YEAR}-01-01", operating_factor=2)
    settle()
    assert api.get("/api/v1/pairs/").data["results"][0]["stale"]
    assert (len(routing.refresh_stale()), routing.refresh_stale()) == (1, [])
    settle()
    assert not api.get(pair).data["stale"]
    assert api.get(f"{pair}curves/").data["disconnection"]["pf_upper"][0] < expected / gain


def test_the_answer_counts_closed_routes_apart(twins, api, web):
    network, *bridges = twins
    saved_pair(api, network)
    answers = (f"1 route crosses a closed bridge. In {YEAR} the open route likeliest", "Every route crosses a closed")
    for bridge, answer in zip(bridges, answers, strict=True):
        bridge.service = "closed"
        bridge.save()
        settle()
        routing.refresh_stale()
        settle()
        assert answer in web.get(Pair.objects.get().get_absolute_url()).text


@pytest.mark.parametrize(("source", "is_warned"), [("nearest", True), ("settled", False)])
def test_a_bridge_on_no_link_is_to_be_checked_until_that_is_settled(twins, source, is_warned):
    network = twins[0]
    network.placements.create(reference="Z", source=source)
    warnings = routing.cautions([], network)["warnings"]
    assert any("1 bridge on this network is still to be checked" in each for each in warnings) == is_warned


def test_a_deleted_or_closed_bridge_is_named_and_never_safe(twins, api):
    network, first, second = twins
    first.delete()
    second.service = "closed"
    second.save()
    view = api.get(f"{saved_pair(api, network)}routes/").data
    assert (view["unassessed"], view["closed"]) == (["X"], ["Y"])
    assert (view["disconnection"]["pf_upper"], view["disconnection"]["if_unassessed_fail"]) == (0.01, 1)


@pytest.mark.parametrize(("pal_kn", "is_weak"), [(200, True), (1000, False)])
def test_a_year_is_no_safer_than_one_axle(api, tmp_path, pal_kn, is_weak):
    one_axle = norm.sf(standing(arch_bridge("arch", arches=[{"initial_pal_kn": pal_kn}] * 4)).beta)
    import_text(tmp_path, "from,to,bridges\nA,B,arch\n", "network")
    saved_pair(api, Network.objects.get())
    view = routing.in_year(Pair.objects.get().result)
    assert (one_axle > 0.9) == is_weak
    assert view["disconnection"]["pf_upper"] == pytest.approx(one_axle if is_weak else 0.01)
    assert view["unassessed"] == ["arch"]
    assert not is_weak or "single axle" in view["warnings"][1]


def test_a_network_is_built_and_changed_through_the_api(api, web):
    network = api.post("/api/v1/networks/", {"name": "<b>Mine</b>"}).data["id"]
    assert api.post("/api/v1/network-bridges/", {"network": network, "reference": "P", "stated_pf": 0.25}).data["id"]
    fields = {"network": network, "start": "<i>A", "end": "B", "bridges": ["P"], "one_way": True}
    link = api.post("/api/v1/network-links/", fields).data
    assert (link["name"], link["bridges"]) == ("<i>A–B", ["P"])
    pair = saved_pair(api, Network.objects.get(), "B", "<i>A")
    assert "There is no route" in web.get(Pair.objects.get().get_absolute_url()).text
    assert api.patch(f"/api/v1/network-links/{link['id']}/", {"one_way": False}).data["bridges"] == ["P"]
    assert api.post(f"{pair}run/").status_code == 202
    settle()
    assert api.patch(pair, {"weight": 3}).data["headline"]["pf_upper"] == 0.25
    page = web.get(Pair.objects.get().get_absolute_url()).text
    assert "<i>" not in page
    assert "<b>Mine" not in page
    node = Pair.objects.get().origin_id
    assert api.delete(f"/api/v1/network-nodes/{node}/").status_code == 400
    assert api.delete(f"/api/v1/networks/{network}/").status_code == 204


@pytest.mark.parametrize(
    ("route", "fields", "named"),
    [
        ("pairs", {"origin": "A", "destination": "Z"}, 'no node "Z"'),
        ("pairs", {"origin": "A", "destination": "A"}, 'same as the origin, "A"'),
        ("network-links", {"start": "A", "end": "B", "bridges": ["B99"]}, 'no bridge "B99"'),
        ("network-links", {"start": "A", "end": "B", "name": "A–C"}, 'already has a link "A–C"'),
        ("network-nodes", {"name": "Q", "x": 1}, "both x and y"),
        ("network-bridges", {"reference": "B1", "stated_pf": 0.1}, "already on"),
        ("network-bridges", {"reference": "N", "stated_pf": 0.1, "links": ["M1"]}, 'no link "M1"'),
    ],
)
def test_bad_parts_are_refused_by_name(paper, api, route, fields, named):
    response = api.post(f"/api/v1/{route}/", fields | {"network": paper.pk})
    assert response.status_code == 400
    assert named in " ".join(cause for causes in response.data.values() for cause in causes)


def test_viewers_read_and_engineers_change(paper, api, signed_in, with_token):
    pair = saved_pair(api, paper)
    page, base = Pair.objects.get().get_absolute_url(), paper.get_absolute_url()
    web, token = signed_in(Role.INSPECTOR), with_token(Role.INSPECTOR)
    for address in (base, f"{base}links/", f"{base}bridges/", page, "/settings/costs/"):
        assert (web.get(address).status_code, web.post(address, {"x": 1}).status_code) == (200, 403)
    for address in ("/routes/add/", f"{base}nodes/add/", f"{page}edit/", "/budgets/add/", "/settings/treatments/add/"):
        assert web.post(address).status_code == 403
    for route in ("networks", "network-links", "network-bridges", "pairs", "budgets", "actions", "treatments"):
        assert (token.get(f"/api/v1/{route}/").status_code, token.post(f"/api/v1/{route}/").status_code) == (200, 403)
    assert token.post(f"{pair}run/").status_code == 403


def test_every_page_of_the_demo_opens_with_queries_that_do_not_grow(web):
    demo.load()
    assessing.start()
    settle()
    Plan.objects.update(time_limit_s=1)
    demo.routes.follow_up()
    settle()
    assert all(record.result for model in (Pair, Plan) for record in model.objects.all())

    def queries(address):
        with CaptureQueriesContext(connection) as made:
            assert web.get(address).status_code == 200, address
        return len(made)

    small, large = (Network.objects.get(name__startswith=name) for name in ("A to B", "Example district"))
    for tail in ("links/", "nodes/", "bridges/", "edit/", "delete/"):
        assert queries(large.get_absolute_url() + tail) <= queries(small.get_absolute_url() + tail) + 1
    # One is on the map and the other is not, so each is compared with itself after it has grown.
    drawn = [each.get_absolute_url() for each in (small, large, small.pairs.get(), large.pairs.first())]
    before = [queries(address) for address in drawn]
    for network in (small, large):
        for link in network.links.all()[:5]:
            link.placements.create(network=network, reference=f"New on {link}", stated_pf=0.01)
            Pair.objects.get_or_create(network=network, origin=link.end, destination=link.start)
    assert all(queries(address) <= known + 1 for address, known in zip(drawn, before, strict=True))
    parts = {"links": small.links.first(), "nodes": small.nodes.first(), "bridges": small.placements.first()}
    forms = [f"{small.get_absolute_url()}{folder}/{part.pk}/" for folder, part in parts.items()]
    lists = ["/routes/", "/budgets/", "/budgets/actions/", "/settings/treatments/"]
    plans = [plan.get_absolute_url() for plan in Plan.objects.all()]
    assert max(map(queries, plans)) < 40  # with a map, and the stamps of their network's events
    lists += [f"{large.get_absolute_url()}{folder}/" for folder in parts]
    assert {address: made for address in (*forms, *lists) if (made := queries(address)) >= 25} == {}
    lists += plans
    assert all(b"".join(web.get(f"{address}?export=xlsx").streaming_content)[:2] == b"PK" for address in lists)
    demo.remove()
    assert not Network.objects.exists()
    assert not Plan.objects.exists()
