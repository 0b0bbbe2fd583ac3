import io

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from betaspan import demo
from core.roles import Role
from inventory.models import Bridge, Work
from lcc.planning.models import Commitment, Programme, StrategyComparison
from lcc.planning.services.programme import calculating
from reliability.models import FailureModel
from reliability.services import assessing
from tests.support.data import YEAR, settle

pytestmark = pytest.mark.usefixtures("plain_catalogue")

FORM = {"p.name": "Plan", "p.yearly_budget": "220000", "p.years": "5", "p.catch_up_years": "2"}


@pytest.fixture
def programme(priced_bridge, plan):
    priced_bridge("=1+1", 0.85, name="<script>x</script>")
    priced_bridge("W", 0.9)
    Bridge.objects.create(identifier="Unrated")
    return plan(220_000, name="<i>Plan</i>", catch_up_years=2)


def pages_of(programme):
    own = programme.get_absolute_url()
    return [
        "/programmes/",
        "/programmes/committed/",
        own,
        *(f"{own}{page}/" for page in ("projects", "left", "report")),
    ]


def test_an_empty_installation_says_what_to_do(web):
    assert "There is no programme yet" in web.get("/programmes/").text
    assert "There are no bridges yet" in web.post("/programmes/add/", FORM).text


def test_a_viewer_reads_every_page_and_users_text_stays_text(programme, signed_in):
    viewer = signed_in(Role.VIEWER)
    for address in pages_of(programme):
        response = viewer.get(address)
        assert response.status_code == 200
        assert not any(raw in response.text for raw in ("<i>Plan", "<script>x", "Record as done"))
    report = viewer.get(f"{programme.get_absolute_url()}report/").text
    assert all(words in report for words in ("Unrated", "Earthquake loss is unknown", "Betaspan&#x27;s examples"))


def test_pages_take_as_many_queries_for_many_bridges_as_for_few(programme, web, priced_bridge, plan):
    def queries(of):
        counts = []
        for address in pages_of(of):
            with CaptureQueriesContext(connection) as made:
                web.get(address)
            counts.append(len(made))
        return counts

    few = queries(programme)
    for number in range(12):
        priced_bridge(f"M{number}", 0.9)
    assert queries(plan(440_000)) == few


def test_only_an_engineer_changes_anything(programme, signed_in, with_token, treatment):
    project = programme.projects.first()
    owed = Commitment.objects.create(bridge=project.bridge, treatment=treatment("repair"), year=YEAR).pk
    pages = ["add", *(f"{programme.pk}/{verb}" for verb in ("edit", "copy", "recalculate", "delete"))]
    pages += [f"projects/{project.pk}/commit", f"projects/{project.pk}/done", "committed/add", f"committed/{owed}"]
    pages += [f"committed/{owed}/delete", f"committed/{owed}/done"]
    web, api = signed_in(Role.INSPECTOR), with_token(Role.INSPECTOR)
    assert {web.post(f"/programmes/{page}/", FORM).status_code for page in pages} == {403}
    routes = ["programmes", "commitments", f"commitments/{owed}/done"]
    routes += [f"programme-projects/{project.pk}/{verb}" for verb in ("commit", "done")]
    assert {api.post(f"/api/v1/{route}/", {}).status_code for route in routes} == {403}
    for route in (f"programmes/{programme.pk}", f"commitments/{owed}"):
        assert [getattr(api, verb)(f"/api/v1/{route}/").status_code for verb in ("get", "patch", "delete")] == [
            200,
            403,
            403,
        ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"yearly_budget": -1}, "yearly_budget: must be at least 0"),
        ({"yearly_budget": "NaN"}, "yearly_budget"),
        ({"years": 31}, "years: must be at most 30"),
        ({"years": 4}, "years: must be at least 5"),
        ({"name": " "}, "name"),
        ({"name": "a\x00"}, "name: must not hold"),
        ({"catch_up_years": 6}, "catch_up_years: must not be more"),
        ({"budgets": [{"year": YEAR + 5, "budget": 1}]}, f"budgets.0.year: must be from {YEAR} to {YEAR + 4}"),
        ({"budgets": [{"year": YEAR, "budget": 1}] * 2}, f"budgets.1.year: {YEAR} is given twice"),
        ({"scope": {"region": "nowhere"}}, "scope: no bridge matches"),
        ({"budget": 1}, "budget: is not a known field"),
    ],
)
def test_a_bad_request_is_refused_by_field(api, priced_bridge, change, message):
    priced_bridge("W", 0.9)
    response = api.post("/api/v1/programmes/", {"name": "P", "yearly_budget": 1, "years": 5} | change)
    assert (response.status_code, Programme.objects.count()) == (400, 0)
    assert message in response.data["detail"]


def test_the_form_then_the_needed_budget_then_deletion(programme, web):
    form = web.get(f"{programme.get_absolute_url()}copy/?need=1").context["forms"][0]
    posted = {node.name: node.value for node in form.root.walk() if node.widget not in ("section", "table")}
    assert (posted["p.budgets.0.budget"], posted["p.yearly_budget"]) == ("440000", "0")
    waiting = web.post(f"{programme.get_absolute_url()}copy/", posted, follow=True)
    assert "data-job" in waiting.text
    settle()
    made = Programme.objects.first()
    assert "no bridge is likely to be below its line" in web.get(made.get_absolute_url()).text
    web.post(f"{made.get_absolute_url()}delete/")
    assert list(Programme.objects.all()) == [programme]


def test_committing_and_recording_on_the_pages(programme, web, treatment):
    first, second = programme.projects.all()
    web.post(f"/programmes/projects/{second.pk}/commit/")
    assert Commitment.objects.values_list("bridge", "year").get() == (second.bridge_id, YEAR + 1)
    assert 'id="stale"' in web.get(programme.get_absolute_url()).text
    refused = web.post(f"{programme.get_absolute_url()}edit/", FORM | {"p.yearly_budget": "5"})
    assert f"In {YEAR}, committed work comes to 110,000" in refused.text
    done = f"/programmes/projects/{first.pk}/done/"
    assert "in the future" in web.post(done, {"date": f"{YEAR + 1}-01-01"}).text
    web.post(done, {"date": f"{YEAR}-01-01", "cost": 123})
    assert Work.objects.values_list("bridge", "cost", "capacity_factor").get() == (first.bridge_id, 123, 1.25)
    assert "already been recorded" in web.post(done, {"date": f"{YEAR}-01-01"}).text
    new = {"bridge": "W", "treatment": treatment("repair").pk, "year": YEAR}
    for change, message in {"bridge": "There is no bridge", "year": "in the past"}.items():
        assert message in web.post("/programmes/committed/add/", new | {change: 1999}).text
    assert web.post("/programmes/committed/add/", new).status_code == 302
    assert "already committed" in web.post("/programmes/committed/add/", new).text


def test_exports_hold_the_programme_and_follow_the_filters(programme, web):
    address = programme.get_absolute_url()
    book = CalamineWorkbook.from_filelike(io.BytesIO(web.get(f"{address}?export=xlsx").getvalue()))
    assert book.sheet_names == ["programme", "years", "projects", "bridges left", "payments", "concerns waiting"]
    assert [row[0] for row in book.get_sheet_by_name("projects").to_python()] == ["bridge", "=1+1", "W"]
    lines = web.get(f"{address}projects/?export=csv&year={YEAR}").getvalue().decode().splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == ["'=1+1"]
    assert b"Unrated" in web.get(f"{address}left/?export=csv&reason=unknown").getvalue()
    assert len(web.get(f"{address}?export=csv").getvalue().splitlines()) == 6
    assert b"<i>Plan</i>,line" in web.get("/programmes/?export=csv").getvalue()
    assert web.get(f"{address}?export=doc").status_code == 404
    assert "Enter a number" in web.get(f"{address}projects/?year=soon").text


def test_a_programme_through_the_api(api, priced_bridge, treatment):
    bridge = priced_bridge("W", 0.9)
    owed = {"bridge": bridge.pk, "treatment": treatment("upkeep").pk, "year": YEAR + 1}
    assert list(api.post("/api/v1/commitments/", owed | {"cost": -1}).data) == ["cost"]
    commitment = api.post("/api/v1/commitments/", owed).data["id"]
    asked = {"name": "P", "yearly_budget": 12_000, "years": 5, "valuation": {"discount_percent": 5}}
    made = api.post("/api/v1/programmes/", asked)
    route = f"/api/v1/programmes/{made.data['id']}/"
    settle()
    assert (made.status_code, api.get(made["Location"]).data["result"]["projects"]) == (202, 1)
    [left] = api.get(f"/api/v1/programme-shortfalls/?programme={made.data['id']}").data["results"]
    assert (left["identifier"], left["from_year"], left["lifted_in"]) == ("W", YEAR, None)
    changed = api.patch(route, {"yearly_budget": 220_000, "valuation": {"works_life_years": 40}})
    assert (changed.data["result"], changed.data["parameters"]["valuation"]["discount_percent"]) == (None, 5)
    settle()
    assert api.get(route).json()["result"]["tracks"]["programme"]["below"] == [0] * 5
    [project] = api.get(f"/api/v1/programme-projects/?year={YEAR}").data["results"]
    done = f"/api/v1/programme-projects/{project['id']}/done/"
    assert list(api.post(done, {"date": f"{YEAR + 1}-01-01"}).data) == ["date"]
    assert [api.post(done, {}).status_code, api.post(done, {}).status_code] == [201, 400]
    assert api.post(f"/api/v1/commitments/{commitment}/done/", {}).data["cost"] == 12_000
    assert (api.get(route).data["stale"], api.delete(route).status_code) == (True, 204)


def test_the_demo_has_a_programme_and_takes_it_away(web):
    demo.load()
    modelled = set(FailureModel.objects.values_list("bridge", flat=True))
    FailureModel.objects.all().delete()  # detailed models are slow, and have tests of their own
    assessing.start()
    settle()
    demo.planning.follow_up()
    settle()
    result, asked = Programme.objects.values_list("result", "parameters").get()
    assert not calculating.in_scope(asked["scope"]).filter(pk__in=modelled).exists()
    assert asked["search_seconds"] <= 3
    assert result["committed"] == 1
    assert result["tracks"]["programme"]["bridge_years_below"] < result["tracks"]["worst_first"]["bridge_years_below"]
    assert StrategyComparison.objects.get().state == "done"
    demo.remove()
    assert not any(model.objects.exists() for model in (Programme, Commitment, StrategyComparison))
