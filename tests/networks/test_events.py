"""Floods, earthquakes and entered events on saved pairs and plans, against closed forms."""

import math
from importlib import import_module

import numpy as np
import pytest
from django.apps import apps
from django.db import connection
from scipy import integrate, special

from inventory.models import Bridge, Inspection
from lcc.seismic.models import HazardLink
from networks.models import Event, EventSettings, Link, Network, Node, Pair, Placement, Plan, Treatment
from networks.services import _event_report, _events, loading, routing
from tests.lcc.seismic.support import SINGLE_SPAN_MEDIANS, curve
from tests.support.data import YEAR, arch_bridge, rated_bridge, settle, standing

SPAN = {"span_count": 1, "length_m": 20, "deck_width_m": 10, "skew_deg": 0, "year_built": 1960}


def bridge(name, scour="", shaken=False, **fields):
    made = rated_bridge(name, 2.0, **SPAN | {"over_water": bool(scour)} | fields)
    if scour:
        Inspection.objects.create(bridge=made, date=f"{YEAR}-01-02", superstructure=7, scour=scour)
    if shaken:
        HazardLink.objects.create(bridge=made, curve=curve(f"At {name}"))
    standing(made)
    return made


def parallel(*bridges, **fields):
    """A link from A to B for each inventory bridge, stated Pf, or None for a bridge of which nothing is known."""
    network = Network.objects.create(name="N", **{"takes_typical": False} | fields)
    start, end = (Node.objects.create(network=network, name=name) for name in "AB")
    for number, each in enumerate(bridges):
        link = Link.objects.create(network=network, name=f"L{number}", start=start, end=end)
        known = {"bridge": each} if isinstance(each, Bridge) else {"stated_pf": each}
        link.placements.create(network=network, reference=getattr(each, "identifier", f"S{number}"), **known)
    return Pair.objects.create(network=network, origin=start, destination=end)


def answer(pair, year=None):
    routing.start(pair)
    settle()
    pair.refresh_from_db()
    assert not pair.job.error
    return routing.in_year(pair.result, year)


def planned(api, pair, **fields):
    response = api.post("/api/v1/budgets/", {"objective": "disconnection", "pair": pair.pk} | fields)
    settle()
    return Plan.objects.get(pk=response.data["id"])


def in_flood(made, share=0.5, years=30):
    """A bridge's Pf in an ordinary year, and in a year with the flood."""
    rates = standing(made)
    water = share * (rates.collapse_scour + rates.collapse_flood)
    own, chance = -math.expm1(water - rates.collapse_rate), -math.expm1(-water) * years
    return own, 1 - (1 - own) * (1 - chance)


def test_a_flood_closes_both_crossings_together(web, api):
    first, second = bridge("one", "3"), bridge("two", "5")
    pair = parallel(first, second)
    view, ((a, flooded_a), (b, flooded_b)) = answer(pair), map(in_flood, (first, second))
    terms = [29 / 30 * a * b, flooded_a * flooded_b / 30]
    assert view["disconnection"]["pf_upper"] == pytest.approx(sum(terms), rel=1e-5)
    assert (view["disconnection"]["method"], view["cuts"][0]["pf"]) == ("exact", pytest.approx(sum(terms), rel=1e-5))
    assert [each["share"] for each in view["importance"]] == pytest.approx([1, 1])
    served = api.get(f"/api/v1/pairs/{pair.pk}/routes/").json()["events"]
    assert [each["share"] for each in served["kinds"]] == pytest.approx(np.array(terms) / sum(terms), rel=1e-5)
    page = web.get(pair.get_absolute_url()).text
    assert "<td>Earthquakes</td>" in page
    assert "Not counted.</b> No bridge between these places has a hazard curve" in page
    assert "Assumed: 50% of each bridge" in page
    rows = web.get(f"/routes/pairs/{pair.pk}/shares/?export=csv").getvalue().decode().splitlines()
    assert (len(rows), rows[2].split(",")[:2]) == (1 + 2 * 101, [str(YEAR), "A regional flood"])
    assert float(rows[2].split(",")[-1]) == pytest.approx(terms[1] / sum(terms), rel=1e-5)


def test_earthquakes_agree_with_the_integral_over_the_hazard_curve(web):
    pair = parallel(*(bridge(name, shaken=True) for name in "xyz"))
    view = answer(pair)

    def all_fall(log_level):
        fragility = special.ndtr((log_level - math.log(SINGLE_SPAN_MEDIANS[-1])) / 0.6)
        return fragility**3 * 2.5e-4 * math.exp(-2.5 * log_level)

    assert view["disconnection"]["pf_upper"] == pytest.approx(integrate.quad(all_fall, -4, 5)[0], rel=0.03)
    assert "overstates how many bridges close at once" in web.get(pair.get_absolute_url()).text


@pytest.mark.parametrize("basis", Network.Basis.values)
@pytest.mark.parametrize("typical", [False, True])
def test_every_kind_of_bridge_keeps_its_annual_rate_in_every_year(db, basis, typical):
    unassessed = arch_bridge("per axle")
    mixed = [
        bridge("wet", "2", True),
        bridge("dry"),
        bridge("shut", "3", True, service="closed"),
        unassessed,
        0.3,
        None,
    ]
    pair = parallel(*mixed, pf_basis=basis, takes_typical=typical)
    # So rare a flood cannot hold the whole water rate of a scour-critical bridge.
    EventSettings.objects.create(network=pair.network, flood_years=10_000, flood_share=1)
    roads = loading.load(pair.network)
    events = _events.load(pair.network, roads, range(6))
    years = events.split(roads.pf, events.rates, np.arange(6))
    by_kind = np.array([years.pf(kind) for kind in range(len(years.weights))])
    assert np.tensordot(years.weights, by_kind, 1) == pytest.approx(roads.pf, rel=1e-9, abs=0)
    assert (by_kind.min() >= 0, by_kind.max() <= 1, years.weights.sum()) == (True, True, pytest.approx(1))
    said = answer(pair)["events"]
    if basis == "notional":
        assert (said["kinds"], ["notional" in each["reason"] for each in said["not_counted"]]) == ([], [True, True])
        return
    row = {each.reference: index for index, each in enumerate(roads.bridges)}
    assert (by_kind[1, row["wet"], 0], *np.ptp(by_kind[:, [row["S4"], row["shut"]], 0], axis=0)) == (1, 0, 0)
    assert by_kind[-1, row["S5"], 0] > 10 * by_kind[0, row["S5"], 0]
    notes = " ".join(said["notes"])
    assert {each.source for each in roads.bridges} >= {"assessed", "closed", "stated", "unassessed"}
    for text in ("certain to close", "unknown for 1 bridge (dry)", "act on 2 bridges", "(S4)"):
        assert text in notes


def test_a_budget_buys_what_acts_on_the_event_that_cuts_the_pair(api, web):
    Treatment.objects.all().delete()
    Treatment.objects.create(name="Riprap", category="repair", lump_sum=10, scour_protection=True)
    Treatment.objects.create(name="Retrofit", category="repair", lump_sum=10, seismic_factor=2)
    pair = parallel(bridge("one", "3", True), bridge("two", "3", True))
    before = answer(pair)["disconnection"]["pf_upper"]
    plan = planned(api, pair, budget=10)
    ordinary, flood, quake = (kind["pf_upper"] for kind in plan.result["events"]["kinds"])
    assert plan.result["objective_before"] == pytest.approx(before, rel=1e-5)
    assert plan.result["objective_after"] == pytest.approx(ordinary[1] + flood[1] + quake[1])
    assert ([item.action for item in plan.items.all()], plan.result["optimal"]) == (["Retrofit"], True)
    assert (flood[1] / flood[0], quake[1] < 0.6 * quake[0]) == (pytest.approx(1, abs=1e-3), True)

    def both_fall(log_level):
        z = (log_level - math.log(SINGLE_SPAN_MEDIANS[-1])) / 0.6
        return special.ndtr(z) * special.ndtr(z - math.log(2) / 0.6) * 2.5e-4 * math.exp(-2.5 * log_level)

    assert quake[1] == pytest.approx(integrate.quad(both_fall, -4, 5)[0], rel=0.05)
    assert "What the plan protects against" in web.get(plan.get_absolute_url()).text
    assert _event_report.plan_sheets(plan.result)[0].rows[2][2:] == tuple(quake)
    Event.objects.create(network=pair.network, name="Surge", annual_probability=0.01, others_pf=0.5, cause="water")
    plan = planned(api, pair, budget=10)
    _, flood, again, surge = (kind["pf_upper"] for kind in plan.result["events"]["kinds"])
    assert [item.action for item in plan.items.all()] == ["Riprap"]
    assert (surge[0], again[1] / again[0]) == (pytest.approx(0.0025, rel=0.01), pytest.approx(1, abs=0.01))
    assert (surge[1] < 0.7 * surge[0], flood[1] < 0.7 * flood[0]) == (True, True)


def test_an_entered_event_comes_on_top_and_a_bad_one_is_refused_by_name(web, api):
    pair = parallel(0.01, 0.02)
    answer(pair)
    add, given = f"/routes/{pair.network_id}/events/add/", {"name": "Slide", "annual_probability": 0.1}
    given |= {"others_pf": 0, "cause": "other"}
    for fields, message in (
        ({"pf": "Z9, 0.5"}, "has no bridge &quot;Z9&quot;"),
        ({"pf": "S0, 1.5"}, "must be from 0 to 1, not 1.5"),
        ({"pf": "S0, 0.1\nS1"}, "Line 2"),
        ({"pf": "S0, 0.1\nS0, 0.2"}, "given twice"),
        ({"pf": ""}, "at least one bridge"),
        ({"pf": "S0, 0.5", "annual_probability": 0.95}, "add up to 1.03"),
    ):
        assert message in web.post(add, given | fields).text
    assert web.post(add, given | {"pf": "S0\t50%\n\nS1; 0.4"}).status_code == 302
    assert "Stale" in web.get(f"/routes/{pair.network_id}/events/").text
    web.post(f"/routes/{pair.network_id}/events/")
    settle()
    pair.refresh_from_db()
    assert pair.headline["pf_upper"] == pytest.approx(0.9 * 0.01 * 0.02 + 0.1 * 0.505 * 0.412)
    [event] = api.get(f"/api/v1/network-events/?network={pair.network_id}").json()["results"]
    assert event["pf"] == {"S0": 0.5, "S1": 0.4}
    assert api.patch(f"/api/v1/network-events/{event['id']}/", {"name": "Slip"}).data["pf"] == event["pf"]
    more = {"network": pair.network_id, "name": "Dam", "annual_probability": 0.8, "pf": {"S0": 1}}
    assert '"Z9"' in api.post("/api/v1/network-events/", more | {"pf": {"Z9": 1}}).data["pf"][0]
    assert api.post("/api/v1/network-events/", more).status_code == 201
    refused = api.patch(f"/api/v1/networks/{pair.network_id}/event-settings/", {"flood_years": 2})
    assert '"Dam" 0.8' in refused.data["non_field_errors"][0]
    Placement.objects.get(reference="S1").delete()
    job = routing.start(pair)
    settle()
    job.refresh_from_db()
    assert '"Slip" needs editing: N has no bridge "S1"' in job.error


def test_a_new_network_has_them_on_and_the_upgrade_keeps_an_old_ones_off(web, api):
    first, second = bridge("one", "3"), bridge("two", "5")
    pair = parallel(first, second)
    address, page = f"/api/v1/networks/{pair.network_id}/event-settings/", f"/routes/{pair.network_id}/events/"
    defaults = {"floods": True, "flood_years": 30, "flood_share": 0.5, "earthquakes": True}
    assert defaults.items() <= api.get(address).data.items()
    assert "of 1 in 30 years" in web.get(page).text
    import_module("networks.migrations.0008_events").keep_events_off(apps, connection.schema_editor())
    view, independent = answer(pair), math.prod(-math.expm1(-standing(b).collapse_rate) for b in (first, second))
    assert (view["events"], view["disconnection"]["pf_upper"]) == (None, pytest.approx(independent, rel=1e-5))
    assert (_events.stamp(pair.network_id), "Switch them on" in web.get(page).text) == ("", True)
    web.post(f"{page}assumptions/", {"floods": "on", "flood_years": 100, "flood_share": 0.8})
    assert api.get(f"/api/v1/pairs/{pair.pk}/").data["stale"]
    (a, flooded_a), (b, flooded_b) = (in_flood(each, 0.8, 100) for each in (first, second))
    expected = 0.99 * a * b + 0.01 * flooded_a * flooded_b
    assert answer(pair)["disconnection"]["pf_upper"] == pytest.approx(expected, rel=1e-5)


def test_events_need_no_bridge_no_route_and_no_action(api, web):
    pair = parallel()
    Event.objects.create(network=pair.network, name="Slide", annual_probability=0.1, others_pf=0.5)
    link = Link.objects.create(network=pair.network, name="L", start=pair.origin, end=pair.destination)
    view = answer(pair)
    assert (view["disconnection"]["pf_upper"], view["events"]["kinds"][1]["share"]) == (0, None)
    link.placements.create(network=pair.network, reference="S", stated_pf=0)
    assert planned(api, pair, budget=5).result["objective_after"] == pytest.approx(0.05)
    link.start, link.end, link.one_way = pair.destination, pair.origin, True
    link.save()
    assert answer(pair)["disconnection"]["pf_lower"] == pytest.approx(1)
    assert planned(api, pair, budget=5).result["objective_after"] == pytest.approx(1)
    assert web.get(pair.get_absolute_url()).status_code == 200
