"""A limited engineer and inspector against each route that writes, found from the site's own addresses."""

import re
from html.parser import HTMLParser

from django.apps import apps
from django.db import connection, transaction

from betaspan._rights.rules import rule_of
from core.roles import Role
from inventory._limits.rules import Rule
from tests.site.test_roles import PUBLIC, addresses, examples  # noqa: F401
from tests.support.data import settle
from tests.support.limits import limit

# What is calculated, or is the user's own. No other table may differ, since no example is in their county.
MAY_DIFFER = re.compile(
    "django_session|auth|axes|core_(job|change|preference|upload|.*token)|inventory_savedselection"
    "|reliability_(assessment|standing|snapshot|conditionsnapshot|bridgehealth|grouphealth)$|lcc_bridgerisk"
)
CALCULATING = "assess/|assessments/run|earthquakes/(update|.*pairs|.*effects)|risks/run"
SHARED = {
    *("auth.Permission", "contenttypes.ContentType", "core.Installation", "core.Schedule", "core.SavedMatch"),
    *("inventory.UserLimit", "reliability.AcceptanceLine", "reliability.AssumptionSet", "reliability.ElementFit"),
    *("reliability.ElementSettings", "reliability.ConditionSettings", "reliability.ConditionTarget"),
    *("reliability.DeteriorationFit", "lcc.ShakeMap", "lcc.GroundMotion", "lcc.SpectrumStudy", "lcc.PierStudy"),
    "reliability.ThinningSettings",
}


class Forms(HTMLParser):
    """What a browser would send for each of a page's forms, with each of its buttons."""

    def __init__(self, html):
        super().__init__()
        self.found, self._values, self._open = [], None, None
        self.feed(html.partition("<main")[2])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag == "form":
            self._action, self._values = given.get("action", ""), {} if given.get("method") == "post" else None
        elif self._values is None:
            return
        elif tag == "input" and name and (given.get("type") not in ("checkbox", "radio") or "checked" in given):
            self._values[name] = given.get("value") or ("on" if "checked" in given else "")
        elif tag == "select":
            self._open = name
        elif tag == "option" and self._open and ("selected" in given or self._open not in self._values):
            self._values[self._open] = given.get("value") or ""
        elif tag == "button" and given.get("type") != "button":
            self.found.append((self._action, self._values, {name: given.get("value") or ""} if name else {}))


def rows_of(table):
    with connection.cursor() as cursor:
        return sorted(map(repr, cursor.execute(f"SELECT * FROM {table}").fetchall()))


class Trial:
    """Sends requests, each undone afterwards, and notes those that change anything."""

    def __init__(self):
        self._before = {table: rows_of(table) for table in connection.introspection.table_names()}
        self.wrong, self.refused = [], []

    def send(self, client, method, address, data):
        written = set()

        def watch(execute, statement, *arguments):
            if found := re.match(r'(?:INSERT.*? INTO|UPDATE|DELETE FROM) "(\w+)"', statement):
                written.add(found[1])
            return execute(statement, *arguments)

        options = {"format": "json"} if address.startswith("/api/") else {}
        with transaction.atomic():
            with connection.execute_wrapper(watch):
                response = getattr(client, method.lower())(address, data, **options)
                transaction.set_rollback(False)  # a refusal outside any transaction leaves what was written before it
                if "core_job" in written and not re.search(CALCULATING, address):
                    settle()
            if re.search(CALCULATING, address):
                written.discard("lcc_earthquake")  # it points to the job that works its effects out again
            if (method, address) == ("POST", "/api/v1/hazard-curves/"):
                written.discard("lcc_hazardcurve")  # a new one serves no bridge yet
            differing = {t for t in written if not MAY_DIFFER.match(t) and rows_of(t) != self._before[t]}
            transaction.set_rollback(True)
        if differing or response.status_code >= 500:
            self.wrong.append((method, address, response.status_code, differing))
        if response.status_code == 403 and "county North" in response.text:
            self.refused.append((method, address, data))
        return response

    def route(self, api, address):
        """With its record as it is read, so that it gets past the checks of its values."""
        allowed = api.generic("TRACE", address).get("Allow", "")
        methods = [each for each in ("POST", "PUT", "PATCH", "DELETE") if each in allowed]
        body = read.json() if methods and (read := api.get(address)).status_code == 200 else {}
        body = next(iter(body["results"]), {}) | {"date": "2001-02-03"} if "results" in body else body
        for method in methods:
            if self.send(api, method, address, {} if method == "PATCH" else body).status_code == 400 and "date" in body:
                self.send(api, method, address, {name: value for name, value in body.items() if name != "date"})

    def page(self, web, address, seen):
        """With nothing, and then with each form that it shows."""
        response = self.send(web, "POST", address, {})
        for action, values, button in Forms("" if response.streaming else response.text).found:
            if (key := (action.partition("#")[0] or address, *button.items())) not in seen:
                seen.add(key)
                self.send(web, "POST", key[0], values | button)


def test_no_route_lets_a_limited_user_change_what_is_not_theirs(examples, signed_in, with_token):  # noqa: F811
    limit(Role.ENGINEER)
    limit(Role.INSPECTOR)
    web, api = signed_in(Role.ENGINEER), with_token(Role.ENGINEER)
    inspectors = {False: signed_in(Role.INSPECTOR), True: with_token(Role.INSPECTOR)}
    trial, seen = Trial(), set()
    for address in sorted(set(addresses()) - {*PUBLIC, "/api/docs/"}):
        if re.search("/calc/|^/account/|^/password/", address):
            continue
        if address.startswith("/api/"):
            trial.route(api, address)
        else:
            trial.page(web, address, seen)
    engineers = list(trial.refused)
    for method, address, data in engineers:
        trial.send(inspectors[address.startswith("/api/")], method, address, data)
    assert trial.wrong == []
    assert len(engineers) > 180  # or the requests have not reached the limit, and prove nothing
    assert len(trial.refused) - len(engineers) > 40


def test_each_model_has_a_rule_or_is_known_to_be_shared():
    refused = {model._meta.label for model in apps.get_models() if type(rule_of(model)) is Rule}
    assert {label for label in refused if not label.startswith("networks.")} - {"lcc.Earthquake"} <= SHARED
