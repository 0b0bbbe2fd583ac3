"""What is another's, and so not an inspector's to open, overwrite or delete."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from core import history
from core.models import Job, SavedMatch, Upload
from core.roles import Role, ensure_user
from inventory.models import Attachment, Inspection
from tests.support.data import rated_bridge, settle, table
from tests.support.limits import limit

pytestmark = pytest.mark.django_db
CONTENT = table("identifier,date,deck", ("B1", "2020-01-01", 5), ("Secret", "2020-01-01", 5)).encode()


@pytest.fixture(autouse=True)
def bridge(db):
    return rated_bridge(county="North")


@pytest.fixture
def colleague(db):
    client = Client()
    client.force_login(ensure_user("colleague", Role.INSPECTOR))
    return client


def uploaded(client):
    given = {"file": SimpleUploadedFile("file.csv", CONTENT), "preview": ""}
    return client.post("/import/inspections/", given)["Location"]


def attached(client):
    given = {"inspection": Inspection.objects.latest("pk").pk, "file": SimpleUploadedFile("a.txt", b"a")}
    return client.post("/api/v1/attachments/", given).json()["id"]


@pytest.mark.parametrize("role", [Role.INSPECTOR, Role.ENGINEER])
def test_neither_an_inspector_nor_a_limited_engineer_saves_a_match(signed_in, with_token, role):
    limit()
    match = SavedMatch.objects.create(kind="inspections", name="Ours", mapping={"deck": "Other"})
    web, api = signed_in(role), with_token(role)
    address, columns = uploaded(web), {f"column-{name}": name for name in ("identifier", "date", "deck")}
    assert "Save this match" not in web.get(address).text
    assert {web.post(address, columns | {"column-save_as": name}).status_code for name in ("Ours", "New")} == {403}
    assert web.post(address, columns).status_code == 302
    given = {"kind": "inspections", "name": "New", "mapping": {"deck": "D"}}
    assert api.post("/api/v1/saved-matches/", given, format="json").status_code == 403
    assert api.delete(f"/api/v1/saved-matches/{match.pk}/").status_code == 403
    assert list(SavedMatch.objects.values_list("name", "mapping")) == [("Ours", {"deck": "Other"})]


def test_an_upload_is_open_to_its_owner_and_to_engineers(colleague, signed_in):
    address, inspector = uploaded(colleague), signed_in(Role.INSPECTOR)
    assert [each.get(address).status_code for each in (colleague, signed_in(), inspector)] == [200, 200, 403]
    assert inspector.post(address, {"import": "skipping"}).status_code == 403
    limit()
    assert signed_in().get(address).status_code == 403


def test_an_upload_from_an_earlier_release_is_that_of_whoever_ran_it(colleague, signed_in):
    address = uploaded(colleague)
    colleague.post(address, {"import": "all"})
    (Upload.objects.get().folder / "owner").unlink()
    assert [each.get(address).status_code for each in (colleague, signed_in(Role.INSPECTOR))] == [200, 403]


@pytest.mark.parametrize("how", ["all", "skipping"])
def test_a_job_s_outcome_is_anyone_s_to_read_but_does_not_lead_to_its_upload(colleague, signed_in, with_token, how):
    colleague.post(uploaded(colleague), {"import": how})
    settle()
    job, inspector = Job.objects.get(kind="import").pk, signed_in(Role.INSPECTOR)
    assert "Secret" in signed_in(Role.VIEWER).get(f"/api/v1/jobs/{job}/problems/").text
    assert "/import/upload/" not in inspector.get(f"/jobs/{job}/").text
    assert with_token(Role.INSPECTOR).post(f"/api/v1/jobs/{job}/retry/").status_code == 403


def test_an_inspector_deletes_only_the_attachments_that_they_added(colleague, signed_in, with_token, api):
    web, own_api, inspection = signed_in(Role.INSPECTOR), with_token(Role.INSPECTOR), Inspection.objects.get()
    with history.acting(None):
        unknown = Attachment.keep(inspection, SimpleUploadedFile("old.txt", b"a")).pk
    theirs, first, second = attached(colleague), attached(web), attached(web)
    page = web.get(inspection.get_absolute_url()).text
    assert [pk for pk in (unknown, theirs, first, second) if f"/attachments/{pk}/delete/" in page] == [first, second]
    for pk in (unknown, theirs):
        assert {method(f"/attachments/{pk}/delete/").status_code for method in (web.get, web.post)} == {403}
        assert own_api.delete(f"/api/v1/attachments/{pk}/").status_code == 403
    assert own_api.delete(f"/api/v1/inspections/{inspection.pk}/").status_code == 403
    web.post(f"/attachments/{second}/delete/")
    own_api.delete(f"/api/v1/attachments/{first}/")
    api.delete(f"/api/v1/attachments/{unknown}/")
    assert [each.pk for each in Attachment.objects.all()] == [theirs]


def test_an_attachment_stays_its_author_s_when_names_are_changed(colleague, signed_in):
    web = signed_in(Role.INSPECTOR)
    address = f"/attachments/{attached(colleague)}/delete/"
    for old, new in (("colleague", "renamed"), ("inspector", "colleague")):
        user = ensure_user(old)
        user.username = new
        user.save()
    assert [each.get(address).status_code for each in (colleague, web)] == [200, 403]


def test_undoing_an_import_keeps_an_inspection_that_has_another_s_attachment(colleague, signed_in):
    web = signed_in(Role.INSPECTOR)
    web.post(uploaded(web), {"import": "skipping"})
    settle()
    attached(colleague)
    undo = web.post(f"/api/v1/jobs/{Job.objects.get(kind='import').pk}/undo/").json()
    assert (undo["state"], undo["result"]["removed"], Attachment.objects.count()) == ("done", 0, 1)
