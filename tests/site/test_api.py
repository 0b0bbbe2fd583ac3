import io
import json

import pytest
from django.core.management import call_command

from core.roles import Role
from reliability.models import AcceptanceLine
from tests.support.data import PAPER_ARCHES, YEAR, arch_bridge, nbi_text, rated_bridge, settle


def created(api, route, **fields):
    response = api.post(f"/api/v1/{route}/", fields)
    assert response.status_code == 201, response.data
    return response.data["id"]


def test_a_token_is_needed(client, db):
    assert client.get("/api/v1/bridges/").status_code == 401
    assert client.post("/api/v1/calc/series/", "{}", "application/json").status_code == 401


def test_from_records_to_a_curve(api):
    bridge = created(api, "bridges", identifier="007", material="steel", max_span_m=25)
    created(api, "inspections", bridge=bridge, date=f"{YEAR}-01-01", superstructure=6)
    created(api, "load-ratings", bridge=bridge, date=f"{YEAR}-01-01", operating_factor=1)
    settle()
    summary = api.get(f"/api/v1/bridges/{bridge}/").data["assessment"]
    assert (summary["level"], summary["stale"], summary["beta"]) == ("screening", False, pytest.approx(2.5, abs=1e-4))
    [listed] = api.get("/api/v1/assessments/?identifier=007&current=true").data["results"]
    assert (listed["curve"]["years"][0], len(listed["curve"]["beta"])) == (YEAR, 101)
    assert api.get(f"/api/v1/assessments/{listed['id']}/").data["inputs"]["ratings"][0]["operating_factor"] == 1


def test_an_arch_model_and_a_line_through_the_api(api):
    site = created(api, "sites", name="Kandy road")
    created(api, "axle-surveys", site=site, date="2009-06-01", mean_kn=85.5, cov=0.3)
    line = AcceptanceLine.objects.get(key="nordic-serious-brittle").pk
    bridge = created(api, "bridges", identifier="A1", year_built=1833, site=site, acceptance_line=line)
    bad = api.post("/api/v1/failure-models/", {"bridge": bridge, "kind": "arch", "name": "A", "parameters": {}})
    assert "dynamic: is required" in bad.data["parameters"][0]
    created(api, "failure-models", bridge=bridge, kind="arch", name="A", parameters=PAPER_ARCHES)
    settle()
    assert api.get(f"/api/v1/bridges/{bridge}/").data["assessment"]["target_beta"] == 4.75
    assert api.patch(f"/api/v1/bridges/{bridge}/", {"acceptance_line": None}).data["acceptance_line"] is None
    settle()
    assert api.get(f"/api/v1/bridges/{bridge}/").data["assessment"]["target_beta"] == 4.26


def test_lists_are_paged_and_filtered(api):
    for number in range(3):
        rated_bridge(f"B{number}", 0.5 + number)
    settle()
    page = api.get("/api/v1/bridges/?page_size=1&status=above&ordering=-beta").data
    assert (page["count"], page["results"][0]["identifier"]) == (2, "B2")
    assert api.get(page["next"]).data["results"][0]["identifier"] == "B1"
    assert api.get("/api/v1/bridges/?status=fine").status_code == 400


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"identifier": "B1"}, "non_field_errors"),
        ({"identifier": "N", "latitude": 91, "longitude": 0}, "latitude"),
        ({"identifier": "N", "latitude": 10}, "non_field_errors"),
        ({"identifier": "N", "length_m": "NaN"}, "length_m"),
        ({"identifier": "N", "lenght_m": 3}, "lenght_m"),
    ],
)
def test_a_bad_bridge_is_refused_by_field(api, fields, named):
    rated_bridge("B1")
    response = api.post("/api/v1/bridges/", fields)
    assert (response.status_code, list(response.data)) == (400, [named])


def test_a_viewer_reads_and_calculates_but_does_not_write(with_token):
    viewer, bridge = with_token(Role.VIEWER), arch_bridge()
    assert viewer.post("/api/v1/calc/series/", {"components": [{"beta": 3}]}).data["beta"] == pytest.approx(3)
    assert viewer.post(f"/api/v1/bridges/{bridge.pk}/what-if/", {"restriction_year": 2009}).data["year_due"] == 2046
    refused = viewer.post("/api/v1/bridges/", {"identifier": "N"})
    assert (refused.status_code, refused.data["detail"]) == (403, "This needs the engineer role, and yours is viewer.")


def test_calc_refuses_with_400_and_an_unknown_kind_with_404(api):
    assert "components" in api.post("/api/v1/calc/series/", {}).data["detail"]
    assert api.post("/api/v1/calc/series/", "{", content_type="application/json").status_code == 400
    assert "The kinds of calculation are series" in api.post("/api/v1/calc/sums/", {}).json()["detail"]


def test_an_upload_is_a_job_that_starts_the_assessment(api):
    upload = io.BytesIO(nbi_text({}).encode())
    upload.name = "county.txt"
    response = api.post("/api/v1/import/bridges/", {"file": upload}, format="multipart")
    settle()
    job = api.get(response["Location"]).data
    assert (response.status_code, job["state"], job["result"]["created"]) == (202, "done", 1)
    assert api.get(f"/api/v1/jobs/{job['result']['next_job']}/").data["result"]["assessed"] == 1


def test_the_openapi_document_is_valid_and_complete(db, tmp_path):
    path = tmp_path / "schema.json"
    call_command("spectacular", "--validate", "--fail-on-warn", "--format=openapi-json", f"--file={path}")
    routes = ("bridges", "inspections", "assessments", "jobs", "calc/series")
    assert {f"/api/v1/{route}/" for route in routes} <= json.loads(path.read_text("utf-8"))["paths"].keys()


def test_every_list_takes_every_filter_that_it_documents(with_token):
    api, tried, wrong = with_token(Role.ADMINISTRATOR), 0, []
    samples = {"date-time": "2020-01-01T00:00:00Z", "date": "2020-01-01", "boolean": "true"}
    for path, methods in api.get("/api/schema/?format=json", HTTP_ACCEPT="application/json").json()["paths"].items():
        for parameter in methods.get("get", {}).get("parameters", []) if "{" not in path else []:
            schema = parameter["schema"].get("items", parameter["schema"])
            for value in schema.get("enum") or [samples.get(schema.get("format") or schema.get("type"), "1")]:
                tried += 1
                if api.get(path, {parameter["name"]: value}).status_code not in (200, 400):
                    wrong.append((path, parameter["name"], value))
    assert wrong == []
    assert tried > 300


def test_a_schedule_refuses_a_time_in_another_zone(with_token):
    api, schedule = with_token(Role.ADMINISTRATOR), {"name": "Early", "task": "assess"}
    assert "at" in api.post("/api/v1/schedules/", schedule | {"at": "03:00:00+05:00"}).data
    assert api.post("/api/v1/schedules/", schedule | {"at": "03:00"}).data["at"] == "03:00:00"
