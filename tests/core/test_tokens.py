"""API tokens, and what deactivation does to them and to sign-ins."""

import hashlib
import json
from argparse import Namespace
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from drf_spectacular.authentication import TokenScheme
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authtoken.models import Token
from rest_framework.settings import api_settings
from rest_framework.test import APIClient

from betaspan.cli import _tokens, data
from core import users
from core._access import tokens
from core.errors import Refused
from core.models import ApiToken, Change
from core.roles import Role, ensure_user, new_password

pytestmark = pytest.mark.django_db
ROUTE = "/api/v1/tokens/"


def client_of(key):
    return APIClient(headers={"Authorization": f"Token {key}"})


def works(*keys):
    return [{200: True, 401: False}[client_of(key).get(ROUTE).status_code] for key in keys]


def test_only_a_digest_is_stored_and_it_is_no_key():
    token, key = tokens.create(ensure_user("jo"), "Nightly")
    assert key not in str([*ApiToken.objects.values(), *Change.objects.values(), *Token.objects.values()])
    assert token.digest == hashlib.sha256(key.encode()).hexdigest()
    assert works(key, token.digest, key[:-1], "a\0b") == [True, False, False, False]
    assert Change.objects.first().after == {"token": f"Nightly (…{key[-4:]})"}


def test_the_command_adds_lists_and_revokes(capsys):
    def run(command, **given):
        command(Namespace(**{"user": "robot", "role": None, "revoke": None, "json": False} | given))
        return capsys.readouterr().out

    first, second = run(data.run_token).strip(), run(_tokens.run_token, name="GIS", expires="2999-01-31").strip()
    assert (len(first), works(first, second)) == (40, [True, True])
    listed = run(_tokens.run_tokens).splitlines()[2].split()
    assert (listed[1:4], listed[-2:]) == (["robot", "GIS", second[-4:]], ["2999-01-31", "23:59"])
    assert [row["name"] for row in json.loads(run(_tokens.run_tokens, json=True))] == ["", "GIS"]
    ensure_user("other")
    for given in ({"user": "other", "revoke": int(listed[0])}, {"user": "nobody"}, {"revoke": 10**30}):
        with pytest.raises(Refused, match=r"no token|no user"):
            run(_tokens.run_tokens, **given)
    run(_tokens.run_tokens, user=None, revoke=int(listed[0]))
    assert works(first, second) == [True, False]
    run(_tokens.run_token, expires="90")
    assert round((ApiToken.objects.first().expires_at - timezone.now()) / timedelta(days=1)) == 90
    for given in ({"expires": text} for text in ("0", "soon", "2020-01-01", "9999-12-31", "9" * 30)):
        with pytest.raises(Refused, match="expir"):
            run(_tokens.run_token, user="new", **given)
    assert not User.objects.filter(username="new").exists()


def test_the_page_makes_and_revokes_only_ones_own(signed_in):
    web, (others, other_key) = signed_in(Role.VIEWER), tokens.create(ensure_user("other"), "Theirs")
    made = [web.post("/account/", {"renew": "another-token", "name": name}).context["token"] for name in "AB"]
    assert "in the future" in web.post("/account/", {"renew": "another-token", "expires": "2020-01-01"}).text
    page = web.get("/account/").text
    assert (made[0][-4:] in page, made[0] in page, "Theirs" in page) == (True, False, False)
    for number in (others.pk, "x", ApiToken.objects.get(name="A").pk):
        web.post("/account/", {"revoke": number})
    assert works(*made, other_key) == [False, True, True]
    admin = signed_in(Role.ADMINISTRATOR)
    assert "Theirs" in admin.get("/settings/users/tokens/").text
    admin.post("/settings/users/tokens/", {"revoke": others.pk})
    assert works(*made, other_key) == [False, True, False]


def test_the_api_keeps_each_to_their_own_but_an_administrator(with_token):
    viewer, admin, other = with_token(Role.VIEWER), with_token(Role.ADMINISTRATOR), ensure_user("other")
    own, others = viewer.post(ROUTE, {"name": "Mine"}).data, admin.post(ROUTE, {"user": other.pk}).data
    assert (own["username"], others["username"]) == ("viewer", "other")
    assert {row["username"] for row in viewer.get(ROUTE).data["results"]} == {"viewer"}
    assert (admin.get(ROUTE).data["count"], own["token"] in admin.get(ROUTE).text) == (4, False)
    assert viewer.post(ROUTE, {"user": other.pk}).status_code == 403
    assert viewer.delete(f"{ROUTE}{others['id']}/").status_code == 404
    for bad in ({"expires": "2999-01-01"}, {"expires_at": "2020-01-01T00:00Z"}, {"name": "n" * 101}, {"name": "\x1b"}):
        assert viewer.post(ROUTE, bad).status_code == 400
    assert viewer.delete(f"{ROUTE}{own['id']}/").status_code == 204
    assert works(own["token"], others["token"]) == [False, True]


def test_a_date_alone_is_the_last_day_in_the_api_too(api):
    made = api.post(ROUTE, {"expires_at": f"{timezone.localdate()}"})
    assert ApiToken.objects.get(pk=made.data["id"]).expires_at == tokens.end_of(timezone.localdate())
    for bad in ("9999-12-31", "2030-02-30", 5, []):
        assert api.post(ROUTE, {"expires_at": bad}, format="json").status_code == 400


def test_a_token_expires_and_cannot_make_one_that_outlasts_it(monkeypatch):
    end = timezone.now() + timedelta(days=2)
    api = client_of(tokens.create(ensure_user("jo"), expires_at=end)[1])
    asked = ({}, {"expires_at": end + timedelta(seconds=1)}, {"expires_at": end})
    assert [api.post(ROUTE, each).status_code for each in asked] == [400, 400, 201]
    assert [row[-1] for row in users.sheet().rows] == [True]
    monkeypatch.setattr(timezone, "now", lambda: end)
    assert api.get(ROUTE).data["detail"] == f"This token expired on {end:%Y-%m-%d}."
    assert [row[-1] for row in users.sheet().rows] == [False]


def test_the_last_use_is_written_once_a_minute(django_capture_on_commit_callbacks, monkeypatch):
    key, start, writes = tokens.create(ensure_user("jo"))[1], timezone.now(), []
    for seconds in (0, 1, 59, 61):
        monkeypatch.setattr(timezone, "now", lambda seconds=seconds: start + timedelta(seconds=seconds))
        with CaptureQueriesContext(connection) as queries, django_capture_on_commit_callbacks(execute=True):
            works(key)
        writes.append(sum(query["sql"].startswith("UPDATE") for query in queries))
    assert (writes, ApiToken.objects.get().last_used_at) == ([1, 0, 0, 1], start + timedelta(seconds=61))


def test_replacing_ends_all_the_others(with_token):
    admin, user = with_token(Role.ADMINISTRATOR), ensure_user("jo")
    old = [tokens.create(user)[1], Token.objects.create(user=user).key]
    new = admin.post(f"/api/v1/users/{user.pk}/token/").data["token"]
    assert works(*old, new) == [False, False, True]
    assert (admin.delete(f"/api/v1/users/{user.pk}/token/").data, works(new)) == ({"token": ""}, [False])


def test_a_program_may_still_keep_a_token_of_its_own():
    user = ensure_user("jo")
    first = Token.objects.create(user=user).key
    assert (Token.objects.get_or_create(user=user)[0].key, works(first)) == (first, [True])
    Token.objects.update(key="b" * 40)
    assert works(first, "b" * 40) == [False, True]
    Token.objects.all().delete()
    assert (works("b" * 40), ApiToken.objects.exists()) == ([False], False)
    last = Token.objects.create(user=user).key
    tokens.revoke(ApiToken.objects.get())
    assert (works(last), Token.objects.exists()) == ([False], False)
    Token.objects.create(user=user)
    user.delete()
    assert not ApiToken.objects.exists()


@pytest.mark.parametrize("way", ["page", "patch", "delete", "save", "update"])
def test_deactivation_ends_tokens_and_sign_ins_for_good(signed_in, with_token, way):
    admin, api, user = signed_in(Role.ADMINISTRATOR), with_token(Role.ADMINISTRATOR), ensure_user("jo")
    password, browser = {"username": "jo", "password": new_password(user)}, Client()
    browser.post("/sign-in/", password)
    keys, address = [tokens.create(user)[1], Token.objects.create(user=user).key], f"/api/v1/users/{user.pk}/"
    api.patch(address, {"first_name": "Jo"})
    assert (works(*keys), browser.get("/account/").status_code) == ([True, True], 200)
    user.is_active = False
    {
        "page": lambda: admin.post(f"/settings/users/{user.pk}/", {"username": "jo", "role": 0}),
        "patch": lambda: api.patch(address, {"is_active": False}),
        "delete": lambda: api.delete(address),
        "save": user.save,
        "update": lambda: User.objects.filter(pk=user.pk).update(is_active=False),
    }[way]()
    assert works(*keys) == [False, False]
    assert "is deactivated" in api.post(ROUTE, {"user": user.pk}).data["detail"]
    if way == "update":
        api.patch(address, {"is_active": True})
    else:
        User.objects.update(is_active=True)
    assert (works(*keys), browser.get("/account/").status_code) == ([False, False], 302)
    assert (admin.get("/account/").status_code, browser.post("/sign-in/", password).status_code) == (200, 302)


def test_the_openapi_document_knows_the_scheme():
    scheme = OpenApiAuthenticationExtension.get_match(api_settings.DEFAULT_AUTHENTICATION_CLASSES[0]())
    assert (type(scheme), scheme.get_security_definition(None)["name"]) == (TokenScheme, "Authorization")
