import re

import pytest
from django.contrib.auth.models import User
from django.test import Client
from rest_framework.test import APIClient

from core.models import Change
from core.roles import Role, ensure_user, new_password
from inventory.models import Bridge, LoadRating
from reliability.models import SignOff
from tests.support.data import YEAR, import_text, nbi_text, rated_bridge, settle, standing
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db
FORM = {"identifier": "B1", "kind": "road", "service": "open", "material": "steel", "max_span_m": 25}


def drawn(client, address):
    return {"form_drawn_at": re.search(r'name="form_drawn_at" value="(.*?)"', client.get(address).text)[1]}


def sign_in(password):
    return Client().post("/sign-in/", {"username": "surveyor", "password": password}).status_code


def test_an_administrator_makes_a_user_and_a_token_and_takes_both_away(signed_in):
    admin = signed_in(Role.ADMINISTRATOR)
    password = admin.post("/settings/users/add/", {"username": "surveyor", "role": 1, "is_active": "on"}).context[
        "password"
    ]
    assert sign_in(password) == 302
    address = f"/settings/users/{User.objects.get(username='surveyor').pk}/"
    api = APIClient(
        headers={"Authorization": f"Token {admin.post(f'{address}access/', {'renew': 'token'}).context['token']}"}
    )
    assert api.post("/api/v1/assessments/run/").status_code == 202
    admin.post(address, {"username": "surveyor", "role": 1})
    assert (sign_in(password), api.get("/api/v1/bridges/").status_code) == (200, 401)
    kept = " ".join(Change.objects.values_list("after_json", flat=True))
    assert ('"role":"inspector"' in kept, password in kept) == (True, False)
    assert not signed_in(Role.ENGINEER).get("/settings/history/?model=auth.user").context["page"]


def test_administrators_cannot_lock_themselves_out(with_token):
    api = with_token(Role.ADMINISTRATOR)
    address = f"/api/v1/users/{User.objects.get().pk}/"
    assert "your own role" in api.patch(address, {"role": "viewer"}).data["detail"]
    assert api.delete(address).status_code == 400
    assert api.post("/api/v1/users/", {"username": "robot", "role": "engineer"}).data["role"] == "engineer"


def test_five_failed_sign_ins_block_even_the_right_password():
    password = new_password(ensure_user("surveyor"))
    assert [sign_in("guess") for _ in range(5)] == [200, 200, 200, 200, 429]
    assert sign_in(password) == 429


def test_every_change_keeps_who_when_before_and_after(web, api, tmp_path):
    import_text(tmp_path, nbi_text({}))
    import_text(tmp_path, nbi_text({"029": "1500", "090": "718"}))
    bridge = Bridge.objects.get()
    api.patch(f"/api/v1/bridges/{bridge.pk}/", {"name": "Mill Run"})
    web.post(f"/bridges/{bridge.pk}/records/ratings/{LoadRating.objects.first().pk}/delete/")
    deleted, renamed, *imported = api.get(f"/api/v1/changes/?subject=bridge:{bridge.pk}").data["results"]
    assert (deleted["user"], deleted["action"], deleted["before"]["operating_factor"]) == (
        "engineer",
        "deleted",
        pytest.approx(1.5),
    )
    assert (renamed["user"], renamed["source"], renamed["after"]) == ("engineer", "the API", {"name": "Mill Run"})
    assert [change["action"] for change in imported] == ["added", "added", "changed", "added", "added", "added"]
    assert "vehicles a day: 1200 → <b>1500</b>" in web.get(tab(bridge, "history")).text


def test_a_form_does_not_save_over_a_change_that_its_user_has_not_seen(signed_in):
    first, second = signed_in(Role.ENGINEER), signed_in(Role.ADMINISTRATOR)
    address = f"/bridges/{rated_bridge().pk}/edit/"
    opened = [drawn(client, address) for client in (first, second)]
    assert first.post(address, FORM | opened[0] | {"name": "First"}).status_code == 302
    refused = second.post(address, FORM | opened[1] | {"name": "Second"})
    assert (refused.status_code, Bridge.objects.get().name, "<b>First</b>" in refused.text) == (409, "First", True)
    knowingly = dict(re.findall(r'type="hidden" name="(.*?)" value="(.*?)"', refused.text))
    assert (second.post(address, knowingly).status_code, Bridge.objects.get().name) == (302, "Second")


def test_the_api_refuses_a_change_to_an_outdated_version(api):
    address = f"/api/v1/bridges/{rated_bridge().pk}/"
    read = api.get(address).data
    changed = api.patch(address, {"name": "First", "version": read["version"]}).data
    assert api.put(address, read | {"name": "Second"}).status_code == 409
    assert api.patch(address, {"name": "Second"}, headers={"If-Match": read["version"]}).status_code == 409
    assert api.put(address, changed | {"name": "Second"}).status_code == 200


def test_a_signed_assessment_is_left_as_it_is(web, api):
    bridge = rated_bridge()
    signed = standing(bridge).assessment
    before = api.get(f"/api/v1/assessments/{signed.pk}/").data
    assert (
        "Signed off by engineer"
        in web.post(f"/assessments/{signed.pk}/sign/", {"comment": "Checked"}, follow=True).text
    )
    assert "already been signed" in api.post(f"/api/v1/assessments/{signed.pk}/sign-off/", {}).data["detail"]
    api.post("/api/v1/inspections/", {"bridge": bridge.pk, "date": f"{YEAR}-01-01", "superstructure": 4})
    api.post("/api/v1/assessments/run/", {"all": True})
    settle()
    assert api.get(f"/api/v1/assessments/{signed.pk}/").data | {"sign_off": None} == before
    assert "earlier assessment" in web.get(tab(bridge, "safety")).text
    assert (api.delete(f"/api/v1/bridges/{bridge.pk}/").status_code, SignOff.objects.count()) == (409, 1)


def test_the_rules_for_a_password_are_given_in_words(client):
    new_password(user := ensure_user("surveyor"))
    client.force_login(user)
    page = client.get("/password/").text
    assert "at least 8 characters" in page
    assert "&lt;" not in page
