"""A real server, whose clients ask too much and leave."""

import http.client
import io
import json
import re
import select
import time
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.support.data import YEAR
from tests.support.grids import across
from tests.support.processes import betaspan, serving
from tests.support.stack import until

pytestmark = pytest.mark.operation
SERIES = json.dumps({"components": [{"beta": 3}]})
ENDLESS = json.dumps(across(30, time_limit_s=300))
TOO_LONG = {"detail": "The request's body is larger than the limit of 64 MB."}


class Site:
    def __init__(self, server, token):
        self.server, self._token = server, token

    def send(self, address, body=None, **headers):
        connection = http.client.HTTPConnection(self.server.url.removeprefix("http://"), timeout=60)
        headers = {"Authorization": f"Token {self._token}", "Content-Type": "application/json"} | headers
        connection.request("GET" if body is None else "POST", address, body, headers)
        return connection

    def ask(self, address, body=None, **headers):
        with closing(self.send(address, body, **headers)) as connection:
            answer = connection.getresponse()
            return answer.status, json.load(answer)

    def children(self):
        return psutil.Process(self.server.process.pid).children()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    token = betaspan(home, "token", "robot", "--role", "engineer").stdout.strip()
    limits = {"CALCULATIONS_AT_ONCE": "1", "CALCULATIONS_WAITING": "12", "CALCULATION_WAIT_SECONDS": "300"}
    with serving(home, **{f"BETASPAN_{name}": value for name, value in limits.items()}) as server:
        yield Site(server, token)


def test_a_burst_of_small_calculations_waits_and_succeeds(site):
    with ThreadPoolExecutor(12) as threads:
        answers = list(threads.map(lambda _: site.ask("/api/v1/calc/series/", SERIES), range(24)))
    assert {(status, round(answer["beta"], 6)) for status, answer in answers} == {(200, 3)}
    assert len(site.children()) == 1


def test_pages_answer_while_more_wait_than_there_are_threads_and_the_work_ends_with_its_clients(site):
    clients = [site.send("/api/v1/calc/routes/", ENDLESS) for _ in range(13)]
    assert site.ask("/health/")[0] == 200
    time.sleep(0.5)
    with closing(site.send("/api/v1/calc/series/", SERIES)) as one_more:
        answer = one_more.getresponse()
        assert (answer.status, answer.headers["Retry-After"]) == (503, "10")
    assert (site.ask("/health/")[0], site.ask("/api/v1/bridges/")[0]) == (200, 200)
    [child] = site.children()
    for client in reversed(clients):
        client.close()
    until(lambda: not child.is_running(), 30)
    until(lambda: site.ask("/api/v1/calc/series/", SERIES)[0] == 200, 30)


def test_a_long_body_is_refused_in_json_however_it_is_sent(site):
    pieces = [b" " * (1 << 20)] * 65
    assert site.ask("/api/v1/calc/series/", b"".join(pieces)) == (413, TOO_LONG)
    assert site.ask("/api/v1/bridges/", iter(pieces)) == (413, TOO_LONG)
    assert site.ask("/api/v1/bridges/", b"", **{"Content-Length": 65 << 20, "Expect": "100-continue"}) == (
        413,
        TOO_LONG,
    )
    upload = {"Content-Length": 9 << 30, "Content-Type": "multipart/form-data; boundary=b"}
    assert "limit of 8 GB" in site.ask("/api/v1/import/bridges/", b"", **upload)[1]["detail"]
    assert site.ask("/api/v1/calc/series/", iter([SERIES.encode()]))[0] == 200


def test_a_what_if_on_a_detailed_model_takes_its_turn_and_gives_the_closed_form(site):
    bridge = site.ask("/api/v1/bridges/", json.dumps({"identifier": "B", "year_built": 1990}))[1]["id"]
    variables = [
        {"name": "R", "distribution": "normal", "mean": 200, "sd": 20, "role": "resistance"},
        {"name": "S", "distribution": "normal", "mean": 100, "sd": 30, "role": "load"},
    ]
    model = {"bridge": bridge, "kind": "limit-state", "name": "Bending", "replaces_screening": True}
    model["parameters"] = {"g": "R - S", "variables": variables}
    assert site.ask("/api/v1/failure-models/", json.dumps(model))[0] == 201
    change = json.dumps({"restriction_year": YEAR + 1, "load_percent": 50})
    with closing(site.send("/api/v1/calc/routes/", ENDLESS)):
        time.sleep(0.3)
        asked = site.send(f"/api/v1/bridges/{bridge}/what-if/", change)
        assert not select.select([asked.sock], [], [], 0.5)[0]
    with closing(asked):
        assert json.load(asked.getresponse())["beta_after_change"] == pytest.approx(150 / 25, abs=0.05)


def test_a_workbook_is_previewed_in_a_child(site):
    browser = urllib.request.build_opener(urllib.request.HTTPCookieProcessor())

    def token(address):
        return re.search(r'name="csrfmiddlewaretoken" value="(.*?)"', browser.open(address).read().decode())[1]

    sign_in, page = (site.server.url + address for address in ("/sign-in/", "/import/bridges/"))
    fields = {"csrfmiddlewaretoken": token(sign_in), "username": site.server.username, "password": site.server.password}
    browser.open(sign_in, urllib.parse.urlencode(fields).encode()).close()
    content, before = io.BytesIO(), set(site.children())
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["identifier", "name"])
        sheet.write_row(1, 0, ["B7", "Mill Race"])
    file = SimpleUploadedFile("own.xlsx", content.getvalue())
    body = encode_multipart(BOUNDARY, {"csrfmiddlewaretoken": token(page), "file": file, "preview": "1"})
    shown = browser.open(urllib.request.Request(page, body, {"Content-Type": MULTIPART_CONTENT})).read().decode()
    assert ("2 of its 2 columns matched" in shown, "Mill Race" in shown) == (True, True)
    assert len(set(site.children()) - before) == 1


def test_children_end_with_a_killed_server(site):
    with closing(site.send("/api/v1/calc/routes/", ENDLESS)):
        children = until(site.children, 30)
        site.server.process.kill()
        until(lambda: all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in children), 30)
