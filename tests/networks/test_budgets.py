"""Prices and plans, through their pages and the API."""

import math
from datetime import date

import pytest

from inventory.models import Bridge, Inspection, Work
from networks.models import Action, CostBasis, Network, Pair, Plan, Treatment
from networks.services.costs import economics
from tests.support.data import YEAR, arch_bridge, import_text, rated_bridge, settle, standing

SIZED = {"length_m": 20, "deck_width_m": 10, "daily_traffic": 1000, "truck_percent": 25, "detour_km": 5}
CONSEQUENCE = 200 * 3000 + 180 * 1000 * 5 * (0.75 * 0.4 + 0.25 * 1.2)


def planned(api, **fields):
    response = api.post("/api/v1/budgets/", fields)
    assert response.status_code == 201, response.data
    settle()
    return Plan.objects.get(pk=response.data["id"])


def chance(bridge):
    return -math.expm1(-standing(bridge).collapse_rate)


def work_of(plan):
    return sorted(plan.items.values_list("reference", flat=True))


@pytest.fixture
def pair(paper):
    return Pair.objects.create(network=paper, origin=paper.nodes.get(name="A"), destination=paper.nodes.get(name="B"))


def test_a_consequence_is_replacement_and_detours_and_missing_data_is_named(db):
    known, bare = Bridge.objects.create(identifier="K", **SIZED), Bridge.objects.create(identifier="U")
    priced = economics(Bridge.objects.all())
    assert (priced[known.pk].consequence, priced[known.pk].assumed) == (pytest.approx(CONSEQUENCE), ())
    assert priced[bare.pk].consequence > CONSEQUENCE
    assert set(priced[bare.pk].assumed) == set(SIZED)


def test_prices_are_examples_until_edited(api, web):
    assert "are examples" in web.get("/settings/costs/").text
    assert api.patch("/api/v1/cost-basis/", {"currency": "EUR"}).data["is_example"] is False
    assert (CostBasis.current().currency, Treatment.objects.filter(is_example=False).count()) == ("EUR", 0)
    fields = {"name": "Plate", "category": "repair", "cost_per_m2": 2, "lump_sum": 5, "materials": ["steel"]}
    assert "lump_sum" in api.post("/api/v1/treatments/", fields | {"lump_sum": -1}).data
    assert "materials" in api.post("/api/v1/treatments/", fields | {"materials": ["cheese"]}).data
    assert api.post("/api/v1/treatments/", fields).status_code == 201
    plate = Treatment.objects.get(name="Plate")
    assert (plate.cost(10), plate.cost(None), plate.suits("steel"), plate.suits("timber")) == (25, None, True, False)


def test_a_plan_for_the_stock_predicts_what_the_work_then_does(api, web):
    weak, sound = rated_bridge("weak", 0.8, when=date(YEAR - 1, 1, 1), **SIZED), rated_bridge("sound", 1.5, **SIZED)
    arch_bridge("per axle")
    before = [chance(bridge) for bridge in (weak, sound)]
    plan = planned(api, budget=250_000, treatments=[Treatment.objects.get(category="strengthening").pk])
    [item] = api.get(f"/api/v1/budget-items/?plan={plan.pk}").data["results"]
    assert (item["reference"], item["cost"], plan.result["unassessed"]) == ("weak", 200 * 900 + 40_000, ["per axle"])
    assert plan.result["objective_before"] == pytest.approx(sum(before) * CONSEQUENCE, rel=1e-5)
    assert "Proved optimal" in web.get(plan.get_absolute_url()).text
    assert not api.get(f"/api/v1/budgets/{plan.pk}/").data["stale"]
    Work.objects.create(bridge=weak, date=f"{YEAR}-01-01", name="Strengthened", capacity_factor=1.25)
    assert plan.result["objective_after"] == pytest.approx((chance(weak) + before[1]) * CONSEQUENCE)
    assert "Stale:" in web.get(plan.get_absolute_url()).text
    again = planned(api, budget=9e6, treatments=[Treatment.objects.get(category="strengthening").pk])
    assert [item.reference for item in again.items.all()] == ["sound"]


def test_a_networks_expected_loss_names_the_bridges_that_it_cannot_count(api, tmp_path):
    known = rated_bridge("known", 1.2, **SIZED)
    text = "from,to,bridges,pf\nA,B,known,\nB,C,stranger,\nC,D,stated,0.2\n"
    import_text(tmp_path, text, "network", options={"unknown_bridges": "keep"})
    result = planned(api, budget=0, network=Network.objects.get().pk).result
    assert result["objective_before"] == pytest.approx(chance(known) * CONSEQUENCE, rel=1e-5)
    assert result["unassessed"] == ["stranger"]
    assert "(stated, stranger). Their loss is unknown" in result["warnings"][0]


@pytest.mark.parametrize("on_network", [False, True])
def test_a_wholly_unknown_loss_is_not_given_as_zero(paper, api, on_network):
    arch_bridge("per axle")
    plan = planned(api, budget=100, **({"network": paper.pk} if on_network else {}))
    assert (plan.result, "expected loss is unknown" in plan.job.error) == ({}, True)


def test_an_entered_price_replaces_the_catalogues(api):
    rated_bridge("weak", 0.8, **SIZED)
    treatment = Treatment.objects.get(category="strengthening").pk
    fields = {"reference": "weak", "name": "Quoted", "cost": 7, "treatment": treatment}
    assert "cost" in api.post("/api/v1/actions/", fields | {"cost": -7}).data
    assert "nobody" in api.post("/api/v1/actions/", fields | {"reference": "nobody"}).data["reference"][0]
    action = api.post("/api/v1/actions/", fields).data["id"]
    assert api.patch(f"/api/v1/actions/{action}/", {"cost": 9}).status_code == 200
    assert list(planned(api, budget=1e9, treatments=[treatment]).items.values_list("action", "cost")) == [("Quoted", 9)]


def test_the_papers_budget_with_commitments(pair, api, web):
    plan = planned(api, objective="disconnection", pair=pair.pk, budget=100)
    assert plan.result["objective_after"] == pytest.approx(1.5732e-10, rel=1e-4, abs=0)
    assert "2.8 × 10⁻⁹" in web.get(plan.get_absolute_url()).text
    rules = {"committed": [{"bridge": "B6", "action": "Repair"}], "excluded": [{"bridge": "B5"}]}
    assert api.patch(f"/api/v1/budgets/{plan.pk}/", rules).data["result"] == {}
    settle()
    assert work_of(plan) == ["B2", "B6", "B7", "B8"]
    assert "B6 = Repair" in web.get(f"{plan.get_absolute_url()}edit/").text
    api.patch(f"/api/v1/budgets/{plan.pk}/", {"budget": 10})
    settle()
    assert "The committed actions cost 50" in web.get(plan.get_absolute_url()).text


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"budget": -1}, "greater than or equal to 0"),
        ({"network": ""}, "Choose a network"),
        ({"year": 1999}, f"from {YEAR}"),
        ({"committed": "B99 = Repair"}, "B99"),
        ({"committed": "B1"}, "which action"),
        ({"excluded": "B1 = Paint"}, "Paint"),
        ({"committed": "B1 = Repair", "excluded": "B1"}, "also excluded"),
    ],
)
def test_a_bad_plan_is_refused_by_name(pair, web, fields, named):
    good = {"objective": "disconnection", "network": pair.network_id, "budget": 100, "time_limit_s": 5}
    assert named in web.post("/budgets/add/", good | fields).text
    assert not Plan.objects.exists()


LIMIT = "Restrict loads to 50%"


def limited(api, **fields):
    return planned(api, budget=1e6, treatments=[Treatment.objects.get(name=LIMIT).pk], **fields)


@pytest.mark.parametrize(("share", "offered"), [(0.99, ["weak"]), (1.01, [])])
def test_a_restriction_is_a_candidate_only_where_it_avoids_more_than_its_detours(api, share, offered):
    weak, twin = rated_bridge("weak", 0.5, **SIZED), rated_bridge("twin", 0.5, **SIZED)
    Work.objects.create(bridge=twin, date=date(YEAR, 1, 1), name="Signs", load_factor=0.5)
    avoided, all_diverted = (chance(weak) - chance(twin)) * CONSEQUENCE, 250 * 5 * 1.2 * 365
    CostBasis.objects.update(restricted_percent=100 * share * avoided / all_diverted)
    plan = limited(api)
    assert (work_of(plan), plan.result["candidates"]) == (offered, len(offered))
    said = " ".join(plan.result["warnings"])
    assert "exceeds a year of its heavy vehicles' detours" in said
    assert (f"costs road users USD\xa0{share * avoided:,.0f} a year" in said) == bool(offered)


def test_an_estimate_a_major_road_or_detours_of_nothing_get_no_restriction(api):
    CostBasis.objects.update(restricted_percent=1e-6)
    rated_bridge("plain", 0.5, **SIZED)
    rated_bridge("estimated", 0.5, **SIZED).loadrating_set.all().delete()
    for name, facts in {"road_class": "interstate", "truck_percent": 0, "detour_km": 0}.items():
        rated_bridge(name, 0.5, **SIZED | {name: facts})
    plan = limited(api)
    assert (work_of(plan), plan.result["candidates"]) == (["plain"], 1)


def test_a_restriction_that_is_committed_or_entered_stands_and_its_detours_are_given(api):
    rated_bridge("decided", 0.9, **SIZED)
    entered = rated_bridge("entered", 0.9, **SIZED)
    Action.objects.create(bridge=entered, name="Signs", cost=1, treatment=Treatment.objects.get(name=LIMIT))
    plan = limited(api, committed=[{"bridge": "decided", "action": LIMIT}])
    assert work_of(plan) == ["decided", "entered"]
    assert "Restricting 2 bridges costs road users USD\xa01,095,000" in " ".join(plan.result["warnings"])


def test_a_restriction_is_no_cure_for_being_cut_off(api, tmp_path):
    CostBasis.objects.update(restricted_percent=1e-6)
    rated_bridge("weak", 0.5, **SIZED)
    import_text(tmp_path, "from,to,bridges\nA,B,weak\n", "network")
    network = Network.objects.get()
    pair = Pair.objects.create(network=network, origin=network.nodes.first(), destination=network.nodes.last())
    plan = limited(api, objective="disconnection", pair=pair.pk)
    assert work_of(plan) == []
    assert "Load restrictions are not offered" in " ".join(plan.result["warnings"])
    assert work_of(limited(api, network=network.pk)) == ["weak"]


def test_a_budget_repairs_the_part_that_is_poor(api):
    for part in ("deck", "superstructure"):
        rated_bridge(part, 1.1, **SIZED).inspection_set.update(**{"deck": 8, "superstructure": 8, part: 4})
    Inspection.objects.create(bridge=Bridge.objects.named("superstructure"), date=date(YEAR, 1, 2), superstructure=3)
    repairs = Treatment.objects.filter(category="repair").exclude(name__startswith="Rehab")
    plan = planned(api, budget=1e7, treatments=[each.pk for each in repairs])
    assert list(plan.items.values_list("reference", "action", "cost")) == [
        ("superstructure", "Repair a superstructure", 200 * 600 + 20_000)
    ]
