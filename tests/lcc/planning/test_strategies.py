import csv
import io
from datetime import date

import numpy as np
import pytest

from core.roles import Role
from inventory.models import Bridge, Work
from lcc.planning.models import Commitment, StrategyComparison
from lcc.planning.services import strategies
from lcc.planning.services.requests import ComparisonRequest
from networks.models import Treatment
from reliability.models import FailureModel
from tests.support.data import YEAR, arch_bridge, beta_in, settle, standing
from tests.support.tabs import tab

pytestmark = pytest.mark.usefixtures("plain_catalogue")


def compare(bridge, **asked):
    result = strategies.calculate(bridge.pk, ComparisonRequest(**asked))
    return result, {each["category"]: each for each in result["strategies"]}


def test_the_strategies_start_from_the_bridges_own_curve_and_costs(priced_bridge):
    bridge = priced_bridge("B", 1.15, 6)
    result, by_kind = compare(bridge, years=40)
    assert {"nothing", "upkeep", "repair", "strengthening", "restriction", "replacement"} <= by_kind.keys()
    beta = np.array([beta_in(bridge, YEAR + year) for year in range(40)])
    assert by_kind["nothing"]["beta"] == pytest.approx(beta, abs=1e-4)
    pf = -np.expm1(-sum(standing(bridge).assessment.collapse.values())[:40])
    standing_to = np.cumprod([1, *(1 - pf[:-1])])
    expected = (200 * 3000 + 480 * 180) * (standing_to * pf / 1.03 ** np.arange(40)).sum()
    assert by_kind["nothing"]["costs"]["failure"] == pytest.approx(expected, rel=1e-6)
    assert by_kind["repair"]["steps"][0]["year"] == standing(bridge).year_due
    years = [step["year"] - YEAR for step in by_kind["repair"]["steps"]]
    assert by_kind["repair"]["costs"]["works"] == pytest.approx(sum(140_000 / 1.03**year for year in years))
    assert by_kind["repair"]["costs"]["detours"] == pytest.approx(sum(5 * 480 / 1.03**year for year in years))
    chosen = result["strategies"][result["chosen"]]
    assert chosen["beta"].min() >= 2.5
    assert chosen["total"] == min(each["total"] for each in result["strategies"] if not each["years_below"])
    assert [rate["percent"] for rate in result["rates"]] == [1, 3, 5, 7]
    assert all(rate["regret"] >= 0 for rate in result["rates"])


def test_the_choice_can_turn_on_the_discount_rate(web, priced_bridge):
    """Upkeep is paid for years before it is needed, so a dear enough money makes waiting better."""
    Treatment.objects.exclude(category__in=["upkeep", "repair"]).delete()
    bridge = priced_bridge("B", 1.3, 7)
    strategies.start(bridge, ComparisonRequest(low_percent=0, high_percent=45, valuation={"discount_percent": 0}))
    settle()
    rates = StrategyComparison.objects.get().result["rates"]
    assert (rates[0]["change"], rates[-1]["change"]) == ("none", "treatments")
    assert "The choice depends on the discount rate" in web.get(f"/bridges/{bridge.pk}/strategies/").text


def test_what_is_not_known_is_not_shown_as_zero(db):
    result, by_kind = compare(arch_bridge(), years=5, valuation={"allow_restrictions": False})
    assert (by_kind["nothing"]["costs"]["failure"], by_kind["nothing"]["costs"]["earthquake"]) == (None, None)
    said = " ".join(result["warnings"])
    assert all(words in said for words in ("earthquake loss is unknown", "no annual chance", "deck width"))
    assert "no seismic data" in next(each["reason"] for each in result["left_out"] if "retrofit" in each["name"])


def test_a_recorded_strengthening_is_not_proposed_again(priced_bridge, treatment):
    bridge = priced_bridge("B", 0.7)
    Work.objects.create(
        bridge=bridge, date=date(YEAR, 1, 2), name=treatment("strengthening").name, capacity_factor=1.25
    )
    result, by_kind = compare(bridge, years=20)
    assert "strengthening" not in by_kind
    assert any("not applied twice" in each["reason"] for each in result["left_out"])


@pytest.mark.parametrize("set_aside", [False, True])
def test_replacing_a_bridge_with_a_detailed_model_is_warned_of(priced_bridge, plan, treatment, set_aside):
    bridge = priced_bridge("B", 1.15, 6)
    strength = {"name": "R", "distribution": "normal", "mean": 5, "cov": 0.1, "role": "resistance"}
    parameters = {"g": "R - 3 - 0.05 * t", "start_year": YEAR - 10, "variables": [strength]}
    FailureModel.objects.create(bridge=bridge, kind="limit-state", name="Pier", parameters=parameters)
    Treatment.objects.exclude(category="replacement").delete()
    if set_aside:
        FailureModel.objects.update(updated_at="2012-01-01T00:00Z")
        Work.objects.create(bridge=bridge, date=date(2015, 1, 1), name="Rebuilt", renew=True)
    result, _ = compare(bridge, years=5)
    assert result["coarse"] == any("falls back to screening" in each for each in result["warnings"]) == (not set_aside)
    assert "falls back" not in " ".join(plan(1).result["warnings"])
    Commitment.objects.create(bridge=bridge, treatment=treatment("replacement"), year=YEAR + 1, cost=1)
    assert ("replaces 1 bridge with such a model." in " ".join(plan(1).result["warnings"])) == (not set_aside)


def test_the_page_from_a_request_to_a_stale_result(web, priced_bridge):
    bridge = priced_bridge("B", 1.15, 6, name="<b>Mill</b>")
    Treatment.objects.filter(category="repair").update(name="=<i>Patch</i>")
    address = f"/bridges/{bridge.pk}/strategies/"
    assert address in web.get(tab(bridge, "plans")).text
    assert web.get(f"{address}?export=csv").status_code == 404
    assert "Must be at most 100" in web.post(address, {"p.years": 101}).text
    assert "less than the lowest" in web.post(address, {"p.low_percent": 5, "p.high_percent": 2}).text
    assert "data-job" in web.post(address, {"p.years": 30}, follow=True).text
    settle()
    page = web.get(address).text
    assert "The cheapest way found" in page
    assert not any(raw in page for raw in ("<b>Mill", "<i>Patch", 'id="stale"'))
    rows = list(csv.DictReader(io.StringIO(web.get(f"{address}?export=csv").getvalue().decode("utf-8-sig"))))
    assert (rows[0]["strategy"], rows[0]["earthquake"]) == ("Do nothing", "")
    assert any(row["strategy"].startswith("'=") for row in rows)
    assert web.get(f"{address}?export=xlsx").getvalue()[:2] == b"PK"
    Treatment.objects.filter(category="repair").update(lump_sum=1)
    assert 'id="stale"' in web.get(address).text


def test_a_bridge_with_no_curve_is_told_why(web):
    bridge = Bridge.objects.create(identifier="N")
    web.post(f"/bridges/{bridge.pk}/strategies/", {})
    settle()
    assert "It has no load rating" in web.get(f"/bridges/{bridge.pk}/strategies/").text


def test_the_api_and_the_roles(api, with_token, signed_in, priced_bridge):
    bridge = priced_bridge("B", 1.15, 6)
    route = f"/api/v1/bridges/{bridge.pk}/strategies/"
    assert api.get(route).status_code == 404
    assert "valuation.discount_percent" in api.post(route, {"valuation": {"discount_percent": -1}}).data["detail"]
    assert with_token(Role.INSPECTOR).post(route, {}).status_code == 403
    assert signed_in(Role.INSPECTOR).post(f"/bridges/{bridge.pk}/strategies/", {}).status_code == 403
    first, second = api.post(route, {"years": 10}), api.post(route, {"years": 12})
    assert (second.status_code, second.data["state"], second.data["result"]) == (202, "queued", None)
    settle()
    assert "changed or deleted" in api.get(first["Location"]).data["error"]
    read = with_token(Role.VIEWER).get(route).json()
    assert (read["state"], read["stale"], len(read["result"]["years"])) == ("done", False, 12)


def test_an_id_too_large_for_the_database_is_not_found(api):
    assert api.get(f"/api/v1/bridges/{2**70}/strategies/").status_code == 404
