"""Each role against each route, found from the site's own addresses, so that a new route cannot be missed."""

import re
import uuid

import pytest
from django.db import connection, reset_queries, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import get_resolver
from rest_framework.test import APIClient

from betaspan import demo
from core.roles import Role
from reliability.services import assessing
from tests.support.data import settle

PUBLIC = ("/health/", "/sign-in/", "/sign-in/provider/", "/sign-in/provider/callback/", "/sign-out/", "/api/schema/")
# The first pattern that fits gives the least role that may change anything there. Otherwise it is the engineer.
WRITERS = {
    r"(users|schedules|units|thinning)/": Role.ADMINISTRATOR,
    r"^/account/|^/password/|/calc/|what-if/|/chance/": Role.VIEWER,
    r"/selections?/|/v1/tokens/": Role.VIEWER,
    r"inspections/.*delete/|DELETE .*/v1/(element-)?inspections/": Role.ENGINEER,
    r"inspections/|attachments/|section-losses/|alerts/|^/assess/|reassess/|assessments/run/": Role.INSPECTOR,
    r"/after/1/(bridges|effects/update)/|earthquake-findings/|earthquakes/1/pairs/": Role.INSPECTOR,
}
KINDS = {"records": "ratings", "models": "arch", "import": "bridges"}


def addresses(patterns=None, prefix="/"):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        text = prefix + str(entry.pattern).strip("^$")
        if hasattr(entry, "url_patterns"):
            yield from addresses(entry.url_patterns, text)
        elif ".*" not in text:
            text = re.sub(
                r"(\w+)(/add)?/<slug:kind>", lambda found: f"{found[1]}{found[2] or ''}/{KINDS[found[1]]}", text
            )
            yield re.sub(r"<int:\w+>|\(\?P<\w+>.*?\)", "1", text).replace("<uuid:pk>", str(uuid.UUID(int=1)))


def attempt(client, method, address):
    """The status, and whether anything was written. It is all undone."""
    reset_queries()
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        status = client.generic(
            method, address, "{}" if address.startswith("/api/") else "", "application/json"
        ).status_code
        transaction.set_rollback(True)
    return status, any(re.match("(INSERT|UPDATE|DELETE)(?!.*django_session)", query["sql"]) for query in queries)


@pytest.fixture
def examples(db):
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:  # so that each table has a row numbered 1, as it has in SQLite
            for sequence in connection.introspection.sequence_list():
                if not cursor.execute(f"SELECT 1 FROM {sequence['table']} LIMIT 1").fetchone():
                    cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), 1, false)", [sequence["table"]])
    demo.load()
    assessing.start()
    settle()


def test_nothing_is_open_without_a_sign_in(db):
    for address in set(addresses()) - set(PUBLIC):
        for method in ("GET", "POST"):
            response = APIClient().generic(method, address)
            assert response.status_code == 401 or response.get("Location", "").startswith("/sign-in/"), address


def test_every_route_of_the_api_says_what_it_takes(with_token):
    api = with_token(Role.ADMINISTRATOR)
    assert {api.options(each).status_code for each in addresses() if each.startswith("/api/v1/")} == {200}


def test_each_role_against_each_route(examples, signed_in, with_token):
    wrong, refusals = [], 0
    for role in Role:
        clients = {False: signed_in(role), True: with_token(role)}
        for address in set(addresses()) - {*PUBLIC, "/api/docs/"}:
            is_api = address.startswith("/api/")
            for method in ("GET", "POST", "PUT", "PATCH", "DELETE") if is_api else ("GET", "POST"):
                needed = next(
                    (r for p, r in WRITERS.items() if re.search(p, address) or re.search(p, f"{method} {address}")),
                    Role.ENGINEER,
                )
                status, wrote = attempt(clients[is_api], method, address)
                refusals += status == 403
                if method == "GET":
                    is_form = re.search(
                        "add/|done/|commit/|edit/|delete/|sign/|merge/|remove/|users/|/1/$|line/|attach/|copy/"
                        "|thinning/|fragility/|settle/|speeds/|events/assumptions/",
                        address,
                    )
                    right = not wrote and (status != 403 or (is_form and role < needed))
                    right = right and (
                        not re.search("users/|thinning/", address) or role == Role.ADMINISTRATOR or status == 403
                    )
                elif role < needed:
                    # A page that takes no form answers a POST as it does a GET. Others' jobs take their kind's role.
                    right = (
                        not wrote and (status in (403, 404, 405) or (status == 200 and not is_api))
                    ) or "jobs/" in address
                else:
                    right = status != 403
                if not right or status >= 500:
                    wrong.append((role.label, method, address, status, wrote))
    assert wrong == []
    assert refusals > 500
