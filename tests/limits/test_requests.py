"""Requests that are long, deep or full of faults are refused by name, in little memory and time."""

import json

import pytest
from pydantic import Field, ValidationError

from betaspan.calculations import calculate
from core.errors import Refused
from core.schema import Schema, load_json
from core.schema_forms import SchemaForm
from inventory.models import Bridge
from reliability.calc.member import RainflowRequest
from tests.support.grids import across

pytestmark = pytest.mark.usefixtures("capped")
MANY = 100_000


def test_millions_of_bad_values_build_one_fault():
    request = {"stress_mpa": [1.0] * 5 + ["1,5"] * 4_000_000}
    with pytest.raises(Refused, match=r'^stress_mpa\.5: must be a number, not "1,5"$'):
        calculate("rainflow", request)


def test_a_small_request_still_names_every_fault():
    with pytest.raises(Refused, match=r"stress_mpa\.9: must be a number.*; and 20 more$"):
        calculate("rainflow", {"stress_mpa": ["1,5"] * 30})


@pytest.mark.parametrize(
    "fault",
    [
        lambda: {"bridges": {str(n): {"pf": "x"} for n in range(MANY)}},
        lambda: {"links": [{"from": "A", "to": "B", "bridges": [None] * 400}] * 400},
        lambda: {"events": [{"annual_probability": 0.1, "pf": dict.fromkeys(map(str, range(MANY)), 7)}]},
        lambda: {"links": [{"from": "A", "to": "B"} | dict.fromkeys(map(str, range(MANY)))]},
        lambda: dict.fromkeys(map(str, range(MANY))),
    ],
)
def test_faults_are_bounded_in_mappings_nested_lists_and_unknown_fields(fault):
    with pytest.raises(Refused) as refusal:
        calculate("routes", across(2) | fault())
    assert refusal.value.__context__.error_count() == 1


def test_a_large_request_is_validated_as_a_small_one_is():
    assert RainflowRequest.model_validate({"stress_mpa": ["1.5"] * MANY}).stress_mpa == [1.5] * MANY
    with pytest.raises(ValidationError, match="finite"):
        RainflowRequest.model_validate({"stress_mpa": [1.5] * MANY + [float("nan")]})


def test_the_last_of_many_keys_is_found_to_be_repeated():
    text = "{" + "".join(f'"k{n}": 0,' for n in range(3 * MANY)) + f'"k{3 * MANY - 1}": 1' + "}"
    with pytest.raises(Refused, match=f'"k{3 * MANY - 1}" is given twice'):
        load_json(text, "request")


@pytest.mark.parametrize("route", ["calc/series", "bridges"])
def test_deep_nesting_is_refused(api, route):
    answer = api.post(f"/api/v1/{route}/", "[" * MANY + "]" * MANY, content_type="application/json")
    assert (answer.status_code, answer.data["detail"]) == (400, "request: JSON is nested more than 40 levels deep.")


def test_a_record_s_lists_mappings_and_unknown_fields_stop_at_a_hundred_faults(api):
    names = [f"n{n}" for n in range(MANY)]
    assert len(api.post("/api/v1/treatments/", {"materials": ["steel"] + [None] * MANY}).data["materials"]) == 100
    assert len(api.post("/api/v1/bridges/", {"attributes": {name: [] for name in names}}).data["attributes"]) == 100
    assert len(api.post("/api/v1/bridges/", dict.fromkeys(names)).data) == 100


def test_a_long_list_of_records_is_not_looked_up_one_by_one(api, django_assert_max_num_queries):
    keys = [Bridge.objects.create(identifier=name).pk for name in "ABC"]
    with django_assert_max_num_queries(10):
        answer = api.post("/api/v1/assessments/run/", {"bridges": keys * 5000 + [max(keys) + 1]})
    assert answer.status_code == 400
    assert f'"{max(keys) + 1}"' in answer.data["bridges"][0]


def test_repeated_rules_of_a_budget_are_checked_once(api, django_assert_max_num_queries):
    rules = [{"bridge": "none", "action": "Replace"}] * 2000
    with django_assert_max_num_queries(20):
        answer = api.post("/api/v1/budgets/", {"budget": 1, "objective": "risk", "committed": rules})
    assert len(answer.data["committed"]) == 1
    answer = api.post("/api/v1/budgets/", {"budget": 1, "objective": "risk", "excluded": rules * 6})
    assert "limit of 10,000 actions" in answer.data["excluded"][0]


def test_too_many_values_are_refused_before_they_are_built_and_commas_in_text_are_not_values(api):
    answer = api.post("/api/v1/bridges/", "[" + "[]," * 5_000_000 + "0]", content_type="application/json")
    assert (answer.status_code, "limit of 1,000,000 values" in answer.data["detail"]) == (413, True)
    answer = api.post("/api/v1/bridges/", json.dumps({"name": '",' * 1_100_000}), content_type="application/json")
    assert (answer.status_code, "name" in answer.data) == (400, True)


@pytest.mark.parametrize("address", ["/api/v1/calc/series/", "/api/v1/bridges/", "/sign-in/"])
def test_a_long_body_is_refused_by_its_length(api, address):
    answer = api.post(address, "{}", content_type="application/json", CONTENT_LENGTH=str((64 << 20) + 1))
    assert (answer.status_code, answer.json()) == (
        413,
        {"detail": "The request's body is larger than the limit of 64 MB."},
    )


def test_a_browser_is_told_on_a_page(web):
    answer = web.post("/sign-in/", "a=b", "text/plain", CONTENT_LENGTH=str(65 << 20), HTTP_ACCEPT="text/html")
    assert (answer.status_code, "<h1>This is too large" in answer.text, "64 MB" in answer.text) == (413, True, True)


def test_too_many_fields_are_refused_by_name(api, web):
    query = "&".join(["a=1"] * 10_001)
    form = web.post("/sign-in/", query, "application/x-www-form-urlencoded")
    for answer in (api.get(f"/api/v1/bridges/?{query}"), form):
        assert (answer.status_code, "limit of 10,000 fields" in answer.json()["detail"]) == (400, True)


def test_a_form_with_thousands_of_rows_keeps_one_too_many():
    class Row(Schema):
        size: float

    class Rows(Schema):
        rows: list[Row] = Field(max_length=50)

    form = SchemaForm(Rows, {f"p.rows.{n}.size": "1" for n in range(9000)})
    [table] = form.root.children
    assert (form.is_valid(), table.errors, len(table.children)) == (False, ["Takes at most 50."], 51)
