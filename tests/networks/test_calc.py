import pytest

from betaspan.calculations import calculate
from core.errors import Refused
from tests.networks.oracles import PAPER_COSTS, paper_request

REPAIRS = [{"id": name, "bridge": name, "cost": cost, "pf_after": 1e-6} for name, cost in PAPER_COSTS.items()]


def budget_request(**more):
    return paper_request(objective="disconnection", actions=REPAIRS, budget=100) | more


def test_table_2_of_the_paper():
    result = calculate("routes", paper_request())
    assert ["".join(route["nodes"]) for route in result["routes"]] == ["AEB", "ADB", "ACDB"]
    assert [route["pf_lower"] for route in result["routes"]] == [8e-5, 7.5e-5, 7.5e-5]
    assert [route["pf_upper"] for route in result["routes"]] == pytest.approx([19e-5, 13.5e-5, 11e-5], rel=5e-3)
    assert result["safest"]["nodes"] == list("ACDB")
    assert result["disconnection"]["pf_upper"] == pytest.approx(1.42495e-8, rel=1e-5, abs=0)
    assert result["cuts"][0]["bridges"] == ["B4", "B6"]
    assert result["importance"][0]["bridge"] == "B4"


def test_the_best_plan_beats_spending_on_the_worst_route():
    result = calculate("allocate", budget_request(curve_budgets=[0, 265]))
    assert result["objective_after"] == pytest.approx(1.5732e-10, rel=1e-4, abs=0)
    assert (result["gap"], result["optimal"]) == (0, True)
    assert result["rules"]["worst_route_first"]["actions"] == ["B5", "B6"]
    assert result["rules"]["worst_route_first"]["objective_after"] == pytest.approx(37e-6 * 75e-6, rel=1e-3, abs=0)
    expected = [result["objective_before"], result["objective_after"], 4e-6 * 1e-6]
    assert [point["objective_after"] for point in result["curve"]] == pytest.approx(expected, rel=1e-4, abs=0)


def test_no_route_is_a_result():
    links = [{"from": "B", "to": "A", "one_way": True}]
    result = calculate("routes", paper_request(links=links))
    assert (result["routes"], result["safest"], result["disconnection"]["pf_lower"]) == ([], None, 1)
    assert calculate("allocate", budget_request(links=links))["objective_after"] == 1


def test_a_route_with_no_bridge_cannot_fail():
    result = calculate("routes", {"links": [{"from": 1, "to": 2}], "origin": 1, "destination": 2})
    assert (result["routes"][0]["pf_upper"], result["disconnection"]["pf_upper"]) == (0, 0)


def test_an_unassessed_bridge_is_named_and_never_safe():
    request = paper_request()
    request["bridges"]["B4"] = {"pf": None}
    result = calculate("routes", request)
    assert (result["unassessed"], result["safest"]["nodes"]) == (["B4"], list("AEB"))
    assert result["disconnection"]["pf_upper"] == pytest.approx(19e-5, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"origin": "Z"}, 'origin: no link has a node "Z"'),
        ({"destination": "A"}, 'same as the origin, "A"'),
        ({"links": [{"from": "A", "to": "B", "bridges": ["B99"]}]}, "B99"),
        ({"actions": [REPAIRS[0] | {"cost": -1}]}, "actions.0.cost"),
        ({"actions": [REPAIRS[0] | {"bridge": "B77"}]}, "B77"),
        ({"actions": REPAIRS * 2}, '"B1" is given twice'),
        ({"budget": -1}, "budget"),
        ({"objective": "risk"}, "bridges.B1.consequence"),
        ({"committed": ["B4", "B6"]}, "less than the 110"),
        ({"committed": ["B4"], "excluded": ["B4"]}, "also excluded"),
        ({"excluded": ["paint"]}, "paint"),
    ],
)
def test_bad_requests_are_refused_by_name(change, named):
    with pytest.raises(Refused, match=named):
        calculate("allocate", budget_request(**change))
