"""The ranking of critical bridges, and plans that take its detours."""

import csv
import io

import pytest

from betaspan import demo
from core import jobs
from core.roles import Role
from inventory import _duplicates
from inventory.models import Bridge
from lcc.planning.services import runs
from networks.models import BridgeWorth, CostBasis, Criticality, Link, Network, Node, Place, Placement, Plan
from networks.services._worth import counting, ranking, studying
from networks.services.costs import economics, pricing
from reliability.services import assessing
from tests.support.data import rated_bridge, settle, standing
from tests.support.tables import imported

PER_KM = 0.75 * 0.4 + 0.25 * 1.2
SIZED = {"length_m": 20, "deck_width_m": 10, "truck_percent": 25, "detour_km": 5}
SPOTS = {"A": (0, 0), "B": (0.1, 0), "C": (0.1, 0.1), "D": (0.2, 0.1), "E": (0.3, 0.1)}
# A triangle, and a dead end of two links.
LINKS = {"AB": (3, "High Street"), "BC": (4, ""), "AC": (9, ""), "CD": (1, "Causeway"), "DE": (2, "Shore Road")}


@pytest.fixture
def network(db):
    network = Network.objects.create(name="Coast", geographic=True)
    nodes = {name: Node.objects.create(network=network, name=name, x=x, y=y) for name, (x, y) in SPOTS.items()}
    for name, (km, road) in LINKS.items():
        Link.objects.create(
            network=network, name=name, start=nodes[name[0]], end=nodes[name[1]], length_km=km, road=road
        )
    Place.objects.create(network=network, name="Seaview", kind="village", x=0.29, y=0.11)
    Place.objects.create(network=network, name="Inland", kind="town", x=0.01, y=0.0)
    place(network, "AB", rated_bridge("Busy", daily_traffic=1000, **SIZED))
    place(network, "CD", rated_bridge("Only", factor=3, daily_traffic=100, **SIZED))
    return network


def place(network, link, bridge):
    placement = Placement.objects.create(network=network, reference=bridge.identifier, bridge=bridge)
    placement.links.add(network.links.get(name=link))


def rows(network, **settings):
    study = studying.of(network)
    for name, value in settings.items():
        setattr(study, name, value)
    job = studying.start(study)
    settle()
    job.refresh_from_db()
    assert not job.error
    return {row.reference: row for row in ranking.ranked().filter(placement__network=network)}


def switch(api, **fields):
    assert api.patch("/api/v1/cost-basis/", {"use_network_detours": True} | fields).status_code == 200
    settle()


def per_day():
    priced = economics(Bridge.objects.all())
    return {bridge.identifier: priced[bridge.pk].detour_cost_per_day for bridge in Bridge.objects.all()}


def test_each_bridge_gets_its_detour_whom_it_cuts_off_and_its_cost(network):
    rate = standing(Bridge.objects.get(identifier="Busy")).collapse_rate
    found = rows(network)
    busy, only = found["Busy"], found["Only"]
    assert list(found) == ["Only", "Busy"]
    assert (busy.detour_km, busy.junctions_cut_off, busy.road) == (9 + 4 - 3, 0, "High Street")
    assert {link.name for link in Link.objects.filter(pk__in=busy.way_round)} == {"AC", "BC"}
    assert busy.risk == pytest.approx(rate * (200 * 3000 + 180 * 1000 * 10 * PER_KM))
    assert (only.outcome, only.junctions_cut_off, only.road_cut_off_km) == ("no_way_round", 2, 2)
    assert (only.streets_cut_off, only.places_cut_off) == (["Shore Road"], ["Seaview"])
    assert only.closure_per_day == pytest.approx(100 * 199 * PER_KM)


def test_a_closed_bridge_is_no_way_round_and_makes_the_ranking_stale(network):
    place(network, "AC", other := rated_bridge("Other", **SIZED))
    assert rows(network)["Busy"].detour_km == 10
    other.service = "closed"
    other.save()
    assert studying.is_stale(studying.of(network))
    with jobs.scheduled():
        assessing.start()
    settle()
    assert not studying.is_stale(studying.of(network))
    found = {row.reference: row for row in ranking.ranked()}
    assert (found["Busy"].outcome, found["Busy"].places_cut_off) == ("no_way_round", ["Inland"])
    assert (found["Other"].outcome, found["Other"].closure_per_day) == ("closed", None)


def test_what_the_network_cannot_tell_keeps_the_record(network, api):
    switch(api)
    assert rows(network, is_clipped=True)["Only"].outcome == "edge"
    assert per_day() == pytest.approx({"Busy": 1000 * 10 * PER_KM, "Only": 100 * 5 * PER_KM})
    network.placements.filter(reference="Busy").update(doubt="It may be on the road beneath.")
    assert per_day()["Busy"] == pytest.approx(1000 * 5 * PER_KM)


def test_with_a_length_missing_only_the_cutting_off_is_known(network):
    network.links.filter(name="BC").update(length_km=None)
    found = rows(network)
    assert (found["Busy"].outcome, found["Busy"].detour_km, found["Busy"].counted_km) == ("unmeasured", None, 5)
    assert (found["Only"].junctions_cut_off, found["Only"].road_cut_off_km) == (2, None)
    assert "No length is given for 1 link" in studying.of(network).result["warnings"][0]


def test_bridges_that_the_time_did_not_reach_are_unknown(network):
    assert {row.outcome for row in rows(network, time_limit_s=0).values()} == {"unreached"}
    assert "time ran out before 2 bridges" in studying.of(network).result["warnings"][0]


def test_plans_take_the_networks_detours_only_when_asked(network, api):
    rated_bridge("Apart", daily_traffic=10, **SIZED)
    recorded = {"Busy": 1000 * 5 * PER_KM, "Only": 100 * 5 * PER_KM, "Apart": 10 * 5 * PER_KM}
    assert per_day() == pytest.approx(recorded)
    overview = pricing().consequences(Bridge.objects.values_list("pk", flat=True))
    switch(api, no_way_round_km=50)
    assert per_day() == pytest.approx(recorded | {"Busy": 1000 * 10 * PER_KM, "Only": 100 * 50 * PER_KM})
    assert {row.reference: row.closure_per_day for row in ranking.ranked()}.items() <= per_day().items()
    assert set(Bridge.objects.values_list("detour_km", flat=True)) == {5}
    assert pricing().consequences(overview) == overview
    switch(api, no_way_round_km=8)
    assert per_day()["Busy"] == pytest.approx(1000 * 8 * PER_KM)
    assert api.patch("/api/v1/cost-basis/", {"no_way_round_km": 0}).status_code == 400


def test_no_way_round_never_costs_nothing(network, api):
    Bridge.objects.filter(identifier="Only").update(daily_traffic=0, detour_km=0)
    switch(api)
    assert CostBasis.current().is_example
    rows(network, lacks_local_roads=True)
    assert per_day() == pytest.approx({"Busy": 1000 * 5 * PER_KM, "Only": 199 * PER_KM})


def test_of_two_networks_the_shorter_detour_counts(network, api):
    finer = Network.objects.create(name="Finer")
    start, end = (Node.objects.create(network=finer, name=name) for name in "AB")
    for name, km in (("over", 1), ("round", 3)):
        Link.objects.create(network=finer, name=name, start=start, end=end, length_km=km)
    place(finer, "over", Bridge.objects.get(identifier="Only"))
    switch(api)
    assert per_day()["Only"] == pytest.approx(100 * 2 * PER_KM)


def test_results_say_which_detours_they_took_and_go_stale_with_them(network, api, web):
    standing(Bridge.objects.first())
    switch(api)
    made = api.post("/api/v1/budgets/", {"name": "All", "budget": 1e6}).data
    settle()
    note = "Detours are from the networks for 1 bridge and an assumed 199 km for 1 bridge with no way round."
    assert note in Plan.objects.get(pk=made["id"]).result["warnings"]
    assert "while plans take the networks" in web.get("/").text
    before = runs.stamp(Bridge.objects.all())
    rows(network)
    assert runs.stamp(Bridge.objects.all()) == before
    assert not api.get(plan := f"/api/v1/budgets/{made['id']}/").data["stale"]
    link = network.links.get(name="AC")
    link.length_km = 20
    link.save()
    assert api.get(plan).data["stale"]
    edited = runs.stamp(Bridge.objects.all())
    assert "Coast were stale" in counting.notes([])[0]
    rows(network)
    assert len({before, edited, runs.stamp(Bridge.objects.all())}) == 3


def test_a_strategy_takes_them_too(network, api, web):
    bridge = Bridge.objects.get(identifier="Only")
    standing(bridge)
    switch(api)
    address = f"/bridges/{bridge.pk}/strategies/"
    web.post(address, {"p.years": 10})
    settle()
    page = web.get(address).text
    assert "with no way round" in page
    assert f"{200 * 3000 + 180 * 100 * 199 * PER_KM:,.0f}" in page
    assert 'id="stale"' not in page
    rows(network, is_clipped=True)
    assert 'id="stale"' in web.get(address).text


def test_the_comparison_with_the_records(network):
    rows(network)
    assert ranking.compare(ranking.ranked()) == ranking.Comparison(2, 1, 0, 0, 1, 10, 5)
    Bridge.objects.filter(identifier="Only").update(detour_km=199)
    Bridge.objects.filter(identifier="Busy").update(detour_km=1)
    assert ranking.compare(ranking.ranked()) == ranking.Comparison(2, 1, 1, 0, 0, 10, 1)


def test_the_page(network, web, signed_in):
    address = f"/routes/{network.pk}/critical/"
    assert "has not been calculated yet" in web.get(address).text
    assert signed_in(Role.VIEWER).post(address).status_code == 403
    assert "less than or equal to 3600" in web.post(address, {"settings": "", "time_limit_s": 9999}).text
    assert not Criticality.objects.exists()
    web.post(address)
    settle()
    only = Bridge.objects.get(identifier="Only")
    for page in (f"{address}?bridge={only.placements.get().pk}", only.get_absolute_url()):
        assert "there is no way round. It cuts off 2 junctions" in web.get(page).text
    assert "upper bound" in web.get(address).text

    def listed(query):
        return [row.reference for row in web.get(f"{address}?{query}").context["page"]]

    assert (listed("ordering=-traffic"), listed("ordering=detour_km")) == (["Busy", "Only"], ["Busy", "Only"])
    assert (listed("search=high"), listed("outcome=no_way_round"), listed("ordering=x")) == (["Busy"], ["Only"], [])
    first = next(csv.DictReader(io.StringIO(web.get(f"{address}?export=csv").getvalue().decode("utf-8-sig"))))
    assert (first["reference"], first["places_cut_off"], first["detour_source"]) == ("Only", "Seaview", "no_way_round")


def test_the_api(network, api):
    address = f"/api/v1/networks/{network.pk}/critical/"
    assert api.get(address).data["calculated_at"] is None
    assert api.post(address, {"clipped": True}).status_code == 400
    assert api.post(address, {"lacks_local_roads": True}).status_code == 202
    settle()
    assert api.get(address).data["totals"]["no_way_round"] == 1
    network.touch()
    first, _ = api.get(f"/api/v1/critical-bridges/?network={network.pk}").data["results"]
    assert (first["reference"], first["detour_km"], first["counted_km"], first["stale"]) == ("Busy", 10, 5, True)
    assert api.delete(f"/api/v1/networks/{network.pk}/").status_code == 204
    assert not BridgeWorth.objects.exists()


def test_it_goes_with_an_undone_import(api):
    rated_bridge("X")
    job = imported("from,to,length_km,bridges\nA,B,1,X\n", "network")
    assert rows(Network.objects.get())["X"].outcome == "no_way_round"
    assert api.post(f"/api/v1/jobs/{job.pk}/undo/").status_code == 202
    settle()
    assert not any(model.objects.exists() for model in (Network, Criticality, BridgeWorth))


def test_a_merged_bridge_closes_the_links_of_both(network):
    rows(network)
    _duplicates.merge(*Bridge.objects.order_by("pk").values_list("pk", flat=True))
    assert studying.is_stale(studying.of(network))
    assert [row.outcome for row in rows(network).values()] == ["no_way_round"]


def test_a_dead_end_too_small_for_its_traffic_keeps_the_record(network):
    network.links.update(road_class="residential")
    Bridge.objects.filter(identifier="Only").update(daily_traffic=41_000)
    assert rows(network)["Only"].outcome == "no_way_round"
    network.places.all().delete()
    only = rows(network)["Only"]
    assert (only.outcome, only.counted_km) == ("disputed", 5)


def test_the_demo_has_a_hamlet_with_no_way_round(db):
    for part in (demo.stock, demo.routes, demo._critical):
        part.load()
    only = rows(Network.objects.get(name="Example district"))["H1-001"]
    assert (only.outcome, only.places_cut_off, only.streets_cut_off) == ("no_way_round", ["Heron Holm"], ["Holm Lane"])
