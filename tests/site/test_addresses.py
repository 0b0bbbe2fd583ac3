"""The addresses in the environment: the site's own, and those that hold passwords."""

import logging
import traceback
from urllib.parse import quote

import pytest
from django.conf import settings as site
from django.test import Client
from kombu import Connection

from betaspan import _addresses, environment
from core.roles import Role, ensure_user, new_password
from inventory.models import Bridge

READERS = {
    "BETASPAN_MAIL_URL": ("smtps://me:{}@mail.invalid:465", lambda: environment.mail()["EMAIL_HOST_PASSWORD"]),
    "DATABASE_URL": ("postgres://me:{}@db.invalid/betaspan", lambda: _addresses.database()["PASSWORD"]),
    "REDIS_URL": ("rediss://:{}@redis.invalid/0", lambda: Connection(_addresses.broker()).password),
}


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("middle", ["/", "?", "#", "@x/", "?a=", "/?", "#@"])
@pytest.mark.parametrize("start", ["Qzx", "7319"])
def test_a_password_that_breaks_its_address_is_refused_and_not_printed(monkeypatch, name, middle, start):
    form, read = READERS[name]
    monkeypatch.setenv(name, form.format(f"{start}{middle}Wvk"))
    with pytest.raises(ValueError, match=f"{name}.*%2F") as refused:
        read()
    printed = "".join(traceback.format_exception(refused.value))
    assert (start in printed, "Wvk" in printed) == (False, False)
    monkeypatch.setenv(name, form.format(quote(f"{start}{middle}Wvk", safe="")))
    assert read() == f"{start}{middle}Wvk"


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("password", ["a@b", "a:b", "a;b", "a[b]", "a b", "a\u2100b", "a+b&c=", "100%"])
def test_any_other_password_is_taken_as_it_is(monkeypatch, name, password):
    form, read = READERS[name]
    monkeypatch.setenv(name, form.format(password))
    assert read() == password


@pytest.mark.parametrize(
    ("address", "host", "name"),
    [
        ("postgres://db.invalid:5432/b?user=me@there&sslmode=require", "db.invalid", "b"),
        ("postgresql:///b?host=/run/postgresql", "", "b"),
        ("postgres://%2Frun%2Fpostgresql/b", "/run/postgresql", "b"),
        ("sqlite:////data/a@b.sqlite3", "", "/data/a@b.sqlite3"),
    ],
)
def test_other_forms_of_a_databases_address_are_read(monkeypatch, address, host, name):
    monkeypatch.setenv("DATABASE_URL", address)
    assert (_addresses.database()["HOST"], _addresses.database()["NAME"]) == (host, name)


def test_the_log_gives_no_password_away():
    formatter = next(handler.formatter for handler in logging.root.handlers if handler.name == "console")
    line = formatter.format(logging.makeLogRecord({"msg": "Lost %s", "args": ("redis://:Qzx@host/0",), "job": 1}))
    assert line.endswith("Lost redis://:***@host/0")


def test_an_address_that_says_not_to_verify_is_obeyed_and_a_misspelt_one_refused(monkeypatch):
    monkeypatch.setenv("REDIS_URL", "rediss://redis.invalid/0?ssl_cert_reqs=CERT_NONE")
    assert Connection(_addresses.broker()).ssl == {"ssl_cert_reqs": 0, "ssl_check_hostname": False}
    monkeypatch.setenv("REDIS_URL", "rediss://redis.invalid/0?ssl_cert_reqs=requierd")
    with pytest.raises(ValueError, match="ssl_cert_reqs must be"):
        _addresses.broker()


@pytest.mark.parametrize(
    ("given", "taken"),
    [
        ("https://Bridges.example.org:443/", "https://bridges.example.org"),
        ("bridges.example.org:8443", "https://bridges.example.org:8443"),
        ("http://[::1]:81", "http://[::1]:81"),
        ("https://brücken.example", "https://xn--brcken-4ya.example"),
    ],
)
def test_the_sites_address_is_taken_as_a_browser_writes_it(monkeypatch, given, taken):
    monkeypatch.setenv("BETASPAN_URL", given)
    found = _addresses.site(True, ["other.example"])
    assert found["SITE_URL"] == taken
    assert {taken, "https://other.example"} <= set(found["CSRF_TRUSTED_ORIGINS"])


@pytest.mark.parametrize(
    "given", ["https://a.example/bridges", "ftp://a.example", "https://a:b", "https://u:p@a.example"]
)
def test_a_path_or_a_bad_address_for_the_site_is_refused_by_name(monkeypatch, given):
    monkeypatch.setenv("BETASPAN_URL", given)
    with pytest.raises(ValueError, match="BETASPAN_URL must"):
        _addresses.site(True, [])


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "bridges.example.org", "bridges.example.org:8443"])
def test_links_and_sign_in_follow_the_sites_address_whatever_host_is_passed(db, monkeypatch, settings, host):
    monkeypatch.setenv("BETASPAN_URL", "https://bridges.example.org:8443")
    for name, value in _addresses.site(False, []).items():
        setattr(settings, name, value)
    Bridge.objects.bulk_create(Bridge(identifier=name) for name in "AB")
    browser = Client(enforce_csrf_checks=True, headers={"Host": host})
    browser.get("/sign-in/")
    form = {"username": "ann", "password": new_password(ensure_user("ann", Role.VIEWER))}
    form["csrfmiddlewaretoken"] = browser.cookies["csrftoken"].value
    assert browser.post("/sign-in/", form, headers={"Origin": "https://bridges.example.org:9"}).status_code == 403
    assert browser.post("/sign-in/", form, headers={"Origin": site.SITE_URL}).status_code == 302
    following = browser.get("/api/v1/bridges/?page_size=1").json()["next"]
    assert following == "https://bridges.example.org:8443/api/v1/bridges/?page=2&page_size=1"
    assert browser.get("/sign-in/", headers={"Host": "elsewhere.example"}).status_code == 400
