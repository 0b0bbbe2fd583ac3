"""A user who is limited to the bridges of one county."""

import json
import re
from argparse import Namespace
from datetime import date

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction

from betaspan.cli._limit import run_limit
from core import _guarding, bulk, history, jobs
from core.errors import Refused
from core.models import Change, Job
from core.roles import Role, assign, ensure_user
from inventory.models import (
    Attachment,
    AxleSurvey,
    Bridge,
    ElementInspection,
    Inspection,
    LoadRating,
    SavedSelection,
    Site,
    Span,
    UserLimit,
)
from lcc.planning.models import Programme
from networks.models import Network, Placement, Plan
from reliability.models import Alert, Policy, SignOff, Standing
from tests.support.data import held, import_text, nbi_text, rated_bridge, settle, table
from tests.support.limits import limit

pytestmark = pytest.mark.django_db
NOT_YOURS = 'ridge "S1" is outside the bridges that you may change: county North'


@pytest.fixture
def own(db):
    return rated_bridge("N1", county="North")


@pytest.fixture
def other(db):
    return rated_bridge("S1", county="South")


@pytest.fixture
def engineer(own, other):
    return limit()


def as_user(name="engineer"):
    return history.acting(history.Actor(lambda: name, "a test"))


def imported(api, kind, content, **options):
    file = SimpleUploadedFile("file.csv", content.encode())
    answer = api.post(f"/api/v1/import/{kind}/", {"file": file, **options}, format="multipart")
    settle()
    return Job.objects.get(pk=answer.json()["id"])


def may_rename(api, bridge):
    return api.patch(f"/api/v1/bridges/{bridge.pk}/", {"name": "New"}, format="json").status_code == 200


def test_an_administrator_sets_and_lifts_it_by_the_api(own, other, api, with_token):
    admin, address = with_token(Role.ADMINISTRATOR), f"/api/v1/users/{ensure_user('engineer').pk}/bridges/"
    given = {"filters": {"county": ["North"]}}
    assert admin.put(address, given, format="json").json() == given | {
        "limited": True,
        "description": "county North",
        "bridges": 1,
    }
    assert (may_rename(api, own), may_rename(api, other), api.delete(address).status_code) == (True, False, 403)
    assert api.get(f"/api/v1/bridges/{other.pk}/").status_code == 200
    for bad in ({}, [], {"filters": {}}, {"filters": {"cuonty": ["a"]}}, {"selection": 99}, given | {"selection": 1}):
        assert admin.put(address, bad, format="json").status_code == 400
    assert not may_rename(api, other)
    assert admin.delete(address).status_code == 204
    assert (may_rename(api, other), admin.get(address).json()["limited"]) == (True, False)
    noted = [(c.user, c.after["may_change"]) for c in Change.objects.filter(after_json__contains="may_change")]
    assert noted == [("administrator", "all bridges"), ("administrator", "county=North")]


def test_it_is_set_on_a_page_and_by_a_command(own, other, api, signed_in, capsys):
    admin, address = signed_in(Role.ADMINISTRATOR), f"/settings/users/{ensure_user('engineer').pk}/bridges/"
    assert "Choose at least one value" in admin.post(address, {"action": "limit"}).text
    assert "Now: only county South" in admin.post(address, {"action": "limit", "county": "South"}, follow=True).text
    assert not may_rename(api, own)
    run_limit(Namespace(user="engineer", select=["county=North"], lift=False))
    assert capsys.readouterr().out == "engineer is limited to county North: 1 bridge.\n"
    assert (may_rename(api, own), may_rename(api, other)) == (True, False)
    run_limit(Namespace(user="engineer", select=["county=Norht"], lift=False))
    assert "No bridge has these values" in capsys.readouterr().err
    for user, select in (("nobody", []), ("engineer", ["selection=all"]), ("administrator", ["county=North"])):
        with pytest.raises(Refused):
            run_limit(Namespace(user=user, select=select, lift=False))
    admin.post(address, {"action": "lift"})
    assert may_rename(api, other)


def test_changing_or_deleting_the_selection_that_it_came_from_does_not_widen_it(own, other, api, with_token):
    given = {"name": "Mine", "shared": True, "filters": {"county": ["North"]}}
    saved = api.post("/api/v1/selections/", given, format="json").json()["id"]
    address = f"/api/v1/users/{ensure_user('engineer').pk}/bridges/"
    answer = with_token(Role.ADMINISTRATOR).put(address, {"selection": saved}, format="json")
    assert answer.json()["description"] == "Mine (county North)"
    wider = {"filters": {"county": ["North", "South"]}}
    assert api.patch(f"/api/v1/selections/{saved}/", wider, format="json").status_code == 200
    assert not may_rename(api, other)
    api.delete(f"/api/v1/selections/{saved}/")
    assert (SavedSelection.objects.count(), may_rename(api, own), may_rename(api, other)) == (0, True, False)


def test_terms_that_cannot_be_read_allow_nothing(engineer, own, api, web):
    for terms in ([], {}, "x", [["county", []]], [["parish", ["a"]]], [["region_county", ["North"]]], [["county"]]):
        UserLimit.objects.update(terms=terms)
        assert not may_rename(api, own)
    assert api.post("/api/v1/sites/", {"name": "A"}, format="json").status_code == 403
    assert "the limit cannot be read" in web.get("/bridges/").text


def test_it_rests_while_its_user_is_an_administrator(engineer, other, api):
    assign(engineer, Role.ADMINISTRATOR)
    assert may_rename(api, other)
    assign(engineer, Role.ENGINEER)
    assert not may_rename(api, other)


def test_every_way_of_writing_is_held_to_it(engineer, own, other):
    inspections = Inspection.objects.filter(bridge=own)
    for write in (
        lambda: Bridge.objects.update(name="All"),
        lambda: Bridge.objects.filter(pk=other.pk).update(county="North"),
        lambda: Bridge.objects.filter(pk=own.pk).update(county="South"),
        lambda: Bridge.objects.bulk_create([Bridge(identifier="X")]),
        lambda: inspections.update(bridge=other, date=date(2001, 1, 1)),
        lambda: Inspection.objects.filter(bridge=other).update(bridge=own, date=date(2001, 1, 1)),
        lambda: LoadRating.objects.all()._raw_delete("default"),
        lambda: bulk.insert_rows(Span, ("bridge_id", "number", "length_m"), [(other.pk, 1, 5.0)]),
        lambda: bulk.update_rows(Bridge, ("county",), [("South", own.pk)]),
        lambda: connection.cursor().execute("UPDATE inventory_bridge SET name = 'Raw'"),
        lambda: UserLimit.objects.all().delete(),
    ):
        with as_user(), history.acting(None), pytest.raises(_guarding.Beyond), transaction.atomic():
            write()
    assert held("name", "county") == [("", "North"), ("", "South")]


def test_nothing_watches_a_user_with_no_limit_or_a_command(engineer, other):
    with as_user("someone else"):
        assert bulk._watcher.get() is None
    with history.acting(history.Actor(lambda: "engineer", "betaspan import file.csv")):
        assert Bridge.objects.update(name="All") == 2


def test_a_bridge_is_not_made_outside_or_moved_out(engineer, own, api, web):
    for county, status in (("South", 403), ("", 403), ("North", 201)):
        assert api.post("/api/v1/bridges/", {"identifier": "X", "county": county}, format="json").status_code == status
    answer = api.patch(f"/api/v1/bridges/{own.pk}/", {"county": "South"}, format="json")
    assert answer.json()["detail"].startswith('Bridge "N1" would be outside')
    form = web.get(f"/bridges/{own.pk}/edit/").context["forms"][0]
    sent = {field.name: field.value() for field in form if field.value() not in (None, {})}
    page = web.post(f"/bridges/{own.pk}/edit/", sent | {"county": "South", "name": "Typed"})
    assert (page.status_code, "would be outside" in page.text, 'value="Typed"' in page.text) == (403, True, True)
    assert held("identifier", "county") == [("N1", "North"), ("S1", "South"), ("X", "North")]


def test_pages_hide_their_buttons_and_refuse_before_a_form(engineer, own, other, web):
    mine, theirs = (web.get(f"/bridges/{bridge.pk}/records/").text for bridge in (own, other))
    assert ("Edit the bridge" in mine, 'id="limit"' in mine) == (True, False)
    assert ("/add/" in theirs, "is outside the bridges" in theirs, "(engineer)" in theirs) == (False, True, True)
    for page in ("edit", "delete", "merge", "records/ratings/add", "records/inspections/add", "line"):
        assert [web.get(f"/bridges/{each.pk}/{page}/").status_code for each in (own, other)] == [200, 403]
    assert web.get(f"/bridges/{own.pk}/merge/?other={other.pk}").status_code == 403
    assert "Everyone shares the settings" in web.get("/settings/lines/add/").text
    assert "Show only these" in web.get("/bridges/").text


def test_their_own_bridge_can_be_signed_merged_and_deleted(own, other, api):
    twin = rated_bridge("N2", county="North")
    network = Network.objects.create(name="Roads")
    placed = Placement.objects.create(network=network, reference="N2", bridge=twin)
    settle()
    limit()
    for absorbed, kept, status in ((other, own, 403), (own, other, 403), (twin, own, 200)):
        answer = api.post(f"/api/v1/bridges/{kept.pk}/merge/", {"other": absorbed.pk}, format="json")
        assert answer.status_code == status, answer.json()
    for bridge, status in ((other, 403), (own, 201)):
        assessment = Standing.objects.get(bridge=bridge).assessment_id
        assert api.post(f"/api/v1/assessments/{assessment}/sign-off/").status_code == status
    SignOff.objects.all().delete()
    assert [api.delete(f"/api/v1/bridges/{each.pk}/").status_code for each in (other, own)] == [403, 204]
    placed.refresh_from_db()
    assert (held("identifier"), placed.bridge_id) == (["S1"], None)


def test_an_attachment_to_a_bridge_outside_leaves_no_file(engineer, own, other, api, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    for bridge, status, files in ((other, 403, 0), (own, 201, 1)):
        given = {"inspection": bridge.inspection_set.get().pk, "file": SimpleUploadedFile("a.txt", b"a")}
        assert api.post("/api/v1/attachments/", given, format="multipart").status_code == status
        assert (Attachment.objects.count(), len(list(tmp_path.iterdir()))) == (files, files)


def test_actions_on_many_bridges(engineer, own, other, api, web):
    alerts = [Alert.objects.create(kind="below", key=str(b.pk), bridge=b, message="Low") for b in (own, other)]
    for action, sent in (("edit", {"field": "owner", "value": "Us"}), ("acknowledge", {"seen": alerts[1].pk})):
        page = web.post(f"/bridges/act/?do={action}&scope=all", sent)
        assert (page.status_code, "&quot;S1&quot; is outside" in page.text) == (403, True)
    assert api.post("/api/v1/alerts/acknowledge/", {}, format="json").status_code in (400, 403)
    assert not Alert.objects.exclude(acknowledged_at=None).exists()
    assert [api.post(f"/api/v1/alerts/{each.pk}/acknowledge/").status_code for each in alerts] == [200, 403]
    address, sent = f"/bridges/act/?do=edit&row={own.pk}", {"field": "owner", "value": "Us"}
    web.post(address, sent | {"seen": web.post(address, sent).context["seen"]})
    assert held("owner") == ["Us", ""]


def test_a_site_is_theirs_while_it_serves_no_other_bridge(engineer, own, other, api):
    site = api.post("/api/v1/sites/", {"name": "Gate"}, format="json").json()["id"]
    assert api.patch(f"/api/v1/bridges/{own.pk}/", {"site": site}, format="json").status_code == 200
    survey = {"site": site, "date": "2020-01-01", "mean_kn": 80, "cov": 0.3}
    address = f"/api/v1/axle-surveys/{api.post('/api/v1/axle-surveys/', survey, format='json').json()['id']}/"
    Bridge.objects.filter(pk=other.pk).update(site=site)
    answer = api.patch(address, {"mean_kn": 20}, format="json")
    assert answer.json()["detail"].startswith('This axle-load survey serves bridge "S1", outside')
    assert {api.delete(address).status_code, api.delete(f"/api/v1/sites/{site}/").status_code} == {403}
    job = imported(api, "axle-loads", table("axle 1 (kN),axle 2 (kN)", (50, 90), (60, 110)), site="Gate")
    assert (job.state, '"S1"' in job.error, job.error.endswith("Nothing was imported.")) == ("failed", True, True)
    assert (Site.objects.count(), AxleSurvey.objects.get().mean_kn) == (1, 80)


def test_plans_are_theirs_if_all_their_bridges_are(engineer, api):
    for selection, status in (("county=South", 403), (None, 403), ("county=North", 202)):
        given = {"name": "Ours", "yearly_budget": 1e6, "years": 5, "scope": {"selection": selection}}
        assert api.post("/api/v1/programmes/", given, format="json").status_code in (status, status - 1)
        given = {"budget": 1e6} | ({"selection": selection} if selection else {})
        assert api.post("/api/v1/budgets/", given, format="json").status_code in (status, status - 1)
    settle()
    assert [model.objects.get().job.state for model in (Programme, Plan)] == ["done", "done"]


def test_a_plans_form_starts_from_their_bridges_and_offers_no_others(own, other, api, web):
    made = api.post("/api/v1/programmes/", {"name": "State", "yearly_budget": 1e6, "years": 5}, format="json")
    state = f"/programmes/{made.json()['id']}/"
    settle()
    assert f"{state}edit/" in web.get(f"{state}projects/").text
    limit()
    assert f"{state}edit/" not in web.get(f"{state}projects/").text
    for chosen in ({}, {"county": "South"}):
        web.post("/selection/use/", chosen)
        for address in ("/programmes/add/", f"{state}copy/", "/budgets/add/"):
            options = re.search(r'<select [^>]*selection".*?</select>', web.get(address).text, re.DOTALL)[0]
            assert re.findall('<option value="(.*?)"( selected)?', options) == [("county=North", " selected")]


def test_what_is_calculated_follows_for_the_whole_stock(engineer, other, api):
    Policy.objects.update(collapses_seen=3, collapse_years=10)
    Job.objects.all().delete()
    job = api.post("/api/v1/assessments/run/", {}, format="json").json()["id"]
    jobs.run(job)
    assert (Job.objects.get(pk=job).state, Standing.objects.count()) == ("done", 2)
    assert Policy.current().collapse_level != 1
    assert api.patch("/api/v1/policy/", {"horizon_years": 30}, format="json").status_code == 403


def test_their_own_choices_tokens_and_password_keep_working(engineer, web, api):
    made = api.post("/api/v1/tokens/", {"name": "Tablet"}, format="json")
    assert (made.status_code, api.delete(f"/api/v1/tokens/{made.json()['id']}/").status_code) == (201, 204)
    web.post("/selection/use/", {"county": "South"})
    assert "1 of 2 bridges" in web.get("/bridges/").text
    engineer.set_password("the old one 1")
    engineer.save()
    web.force_login(engineer)
    new = dict.fromkeys(["new_password1", "new_password2"], "another one 22")
    web.post("/password/", {"old_password": "the old one 1", **new})
    assert User.objects.get(pk=engineer.pk).check_password("another one 22")


@pytest.mark.parametrize(
    ("kind", "headings", "cells", "model"),
    [
        ("inspections", "date,deck", ("2020-01-01", 5), Inspection),
        ("ratings", "date,operating_factor", ("2020-01-01", 1.1), LoadRating),
        ("spans", "number,length_m", (1, 10), Span),
        ("elements", "date,element,quantity,cs1,cs2,cs3,cs4", ("2020-01-01", 12, 9, 9, 0, 0, 0), ElementInspection),
    ],
)
def test_a_row_for_a_bridge_outside_is_a_bad_row(engineer, own, other, api, kind, headings, cells, model):
    content = table(f"identifier,{headings}", ("N1", *cells), ("S1", *cells))
    newest = max(model.objects.values_list("pk", flat=True), default=0)
    for options in ({}, {"dry_run": True}):
        job = imported(api, kind, content, **options)
        assert (job.state, NOT_YOURS in job.error, [row[1] for row in job.problems]) == ("failed", True, [3])
    assert imported(api, kind, content, skip_bad_rows=True).result["rejected"] == 1
    assert [each.bridge for each in model.objects.filter(pk__gt=newest)] == [own]


def test_a_file_of_bridges_neither_takes_nor_gives_away_any(own, other, api):
    rated_bridge("N2", county="North")
    limit()
    rows = [("N1", "A", ""), ("S1", "B", "North"), ("N2", "C", "South"), ("X1", "D", "North"), ("X2", "E", "")]
    content = table("identifier,name,county", *rows)
    job = imported(api, "bridges", content)
    assert [(row[1], row[3].partition(" outside")[0]) for row in job.problems] == [
        (3, 'bridge "S1" is'),
        (4, 'bridge "N2" would be'),
        (6, 'bridge "X2" would be'),
    ]
    job = imported(api, "bridges", content, skip_bad_rows=True)
    assert held("identifier", "name") == [("N1", "A"), ("N2", ""), ("S1", ""), ("X1", "D")]
    assert api.post(f"/api/v1/jobs/{job.pk}/undo/").json()["state"] == "done"
    assert held("name") == ["", "", ""]


def test_an_snbi_file_names_the_place_of_a_bridge_outside(api):
    limit(region="24")
    records = [{"BID01": number, "BL01": state} for number, state in (("A1", "24"), ("A2", "41"))]
    job = imported(api, "bridges", json.dumps(records), skip_bad_rows=True)
    assert ([row[1] for row in job.problems], held("identifier")) == ([2], ["A1"])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("identifier,region", ("A1", "24"), ("A1", "41")), {}),
        (table("road,number,region", ("A", "1", "24"), ("A", "2", "41")), {"map": "identifier=road+number"}),
        (nbi_text({"001": "24", "008": "A1"}, {"001": "41", "008": "A1"}), {}),
        (table("1 - State Code,8 - Structure Number,27 - Year Built", (24, "A1", 1970), (41, "A1", 1980)), {}),
    ],
    ids=["regions", "two parts", "NBI", "InfoBridge"],
)
def test_a_bad_row_has_its_line_though_its_number_is_not_unique(api, content, options):
    limit(region="24")
    job = imported(api, "bridges", content, skip_bad_rows=True, **options)
    assert ([row[1] for row in job.problems], held("region")) == ([3], ["24"])


def test_lists_offer_changes_only_in_their_own_rows(own, other, web):
    unrated = [Bridge.objects.create(identifier=each, county=each) for each in ("North", "South")]
    settle()
    alerts = [Alert.objects.create(kind="below", key=str(b.pk), bridge=b, message="Low") for b in (own, other)]
    offers = {
        "/inspections/": [f"/bridges/{each.pk}/records/inspections/add/" for each in unrated],
        "/rate-first/": [f"/bridges/{each.pk}/records/ratings/add/" for each in unrated],
        "/alerts/": [f'name="{name}" value="{each.pk}"' for name in ("ids", "one") for each in alerts],
    }

    def offered():
        return [offer in page for address, each in offers.items() for page in [web.get(address).text] for offer in each]

    assert offered() == [True, True] * 4
    limit()
    assert offered() == [True, False] * 4


def test_a_later_file_marks_only_their_own_bridges_unlisted(api, tmp_path):
    numbers = [{"008": f"B{number}"} for number in range(30)]
    import_text(tmp_path, nbi_text(*(row | {"090": "710"} for row in numbers)))
    Bridge.objects.exclude(identifier="B0").update(attributes={"Town": "Ayer"}, attribute_text="Ayer")
    limit(**{"attribute:Town": "Ayer"})
    job = imported(api, "bridges", nbi_text(*(row | {"090": "720"} for row in numbers[2:])))
    assert (job.state, [each.identifier for each in Bridge.objects.filter(unlisted=True)]) == ("done", ["B1"])


def test_undoing_and_retrying_reach_no_further(own, other, api, with_token):
    content = table("identifier,date,deck", ("N1", "2020-01-01", 5), ("S1", "2020-01-01", 5))
    theirs = imported(with_token(Role.ADMINISTRATOR), "inspections", content.replace("2020", "2019"))
    failed = imported(with_token(Role.ADMINISTRATOR), "inspections", "nothing")
    earlier = imported(api, "inspections", content)
    limit()
    for job, action in ((theirs, "undo"), (failed, "retry"), (failed, "cancel")):
        assert api.post(f"/api/v1/jobs/{job.pk}/{action}/").status_code == 403
    undo = api.post(f"/api/v1/jobs/{earlier.pk}/undo/").json()
    assert (undo["state"], NOT_YOURS in undo["error"], Inspection.objects.count()) == ("failed", True, 6)


def test_imports_of_what_everyone_shares_are_refused_at_once(engineer, api, web):
    for kind in ("network", "treatments", "ground-motion", "shakemap"):
        assert (
            api.post(
                f"/api/v1/import/{kind}/", {"file": SimpleUploadedFile("a.csv", b"a")}, format="multipart"
            ).status_code
            == 403
        )
    assert "Everyone shares the networks" in web.get("/import/network/").text
