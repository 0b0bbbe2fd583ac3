"""On a page about something that is not theirs, a limited user has a lesser role.

So its buttons are hidden, and its forms are refused before they are filled. This is a courtesy: each write is held to
the limit whatever its page.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from core import _guarding
from core.roles import Role, role_of
from inventory._limits import keeping, rules
from inventory._selection import current

# Each is matched against the start of a page's path. The number is the key of a row of the model.
_SUBJECTS = {
    r"(?:map/|earthquakes/(?:after/\d+/)?)?bridges/(\d+)/": "inventory.Bridge",
    r"inspections/(\d+)/": "inventory.Inspection",
    r"element-inspections/(\d+)/": "inventory.ElementInspection",
    r"attachments/(\d+)/delete/": "inventory.Attachment",
    r"assessments/(\d+)/": "reliability.Assessment",
    r"sites/(\d+)/": "inventory.Site",
    r"sites/stress/(\d+)/": "inventory.StressRecord",
    r"routes/\d+/bridges/(\d+)/": "networks.Placement",
    r"budgets/(\d+)/": "networks.Plan",
    r"budgets/actions/(\d+)/": "networks.Action",
    r"earthquakes/hazard/(\d+)/(?:edit|delete)/": "lcc.HazardCurve",
    r"programmes/(\d+)/(?!copy/|projects/)": "lcc.Programme",
    r"programmes/projects/(\d+)/": "lcc.Project",
    r"programmes/committed/(\d+)/": "lcc.Commitment",
}
_SHARED = {
    r"settings/(?!history/)|trust/": "settings",
    r"condition/(?:$|targets/)": "condition targets",
    r"routes/(?!\d+/bridges/)": "networks",
    r"earthquakes/(?:motions|spectra|piers)/": "ground motions, spectra and piers",
    r"earthquakes/hazard/attach/": "hazard curves",
    r"earthquakes/after/(?:$|\d+/(?:$|edit/|delete/))": "earthquakes",
    r"examples/": "examples",
}
# These offer changes to many bridges, or make something new, so they say which bridges are the user's.
_LISTS = r"(?:bridges|alerts|inspections|earthquakes(?:/after/\d+)?|programmes/committed)/$"
_OTHERS = r"import/|(?:bridges|programmes|budgets)/add/|bridges/act/"


class _Withheld(NamedTuple):
    reason: str
    own_role: Role


class LimitMiddleware:
    """It comes before `HistoryMiddleware`."""

    def __init__(self, handler: Callable[[HttpRequest], HttpResponse]) -> None:
        self._handler = handler

    def __call__(self, request: HttpRequest) -> HttpResponse:
        is_page = not request.path.startswith("/api/")
        if is_page and not keeping.may_apply(request.user):
            with _guarding.of_unlimited_request():
                return self._handler(request)
        request.user.get_username()  # loading a session's user can write, which would ask for the user again
        with _guarding.of_request(lambda: request.user.get_username()):
            if is_page and (limit := rules.acting()):
                _withhold(request, limit)
            return self._handler(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        withheld = _withheld(request)
        if isinstance(error, _guarding.Forbidden):
            reason = str(error)
        elif isinstance(error, PermissionDenied) and withheld:
            reason = withheld.reason
        else:
            return None
        return render(request, "inventory/not_yours.html", {"reason": reason, "limit_notice": ""}, status=403)


def _withhold(request: Any, limit: rules.Limit) -> None:
    path, own_role = request.path_info[1:], role_of(request.user)
    if own_role > Role.VIEWER and (reason := _subject_denial(path, limit)):
        request.user._role, request._withheld = Role.VIEWER, _Withheld(reason, own_role)
    elif own_role > Role.INSPECTOR and (found := [name for start, name in _SHARED.items() if re.match(start, path)]):
        withheld = _Withheld(limit.shared(found[0]), own_role)
        request.user._role, request._withheld = Role.INSPECTOR, withheld


def _subject_denial(path: str, limit: rules.Limit) -> str:
    for start, label in _SUBJECTS.items():
        if (found := re.match(start, path, re.ASCII)) and len(found[1]) < 19:
            model: Any = apps.get_model(label)
            # Anyone's job may write an assessment, but its page signs it.
            rule = rules.OfBridge() if label == "reliability.Assessment" else limit.rule_of(model)
            return rule.denial(limit, model._base_manager.filter(pk=found[1]).order_by(), None)
    return ""


def _withheld(request: HttpRequest) -> _Withheld | None:
    return getattr(request, "_withheld", None)


def context(request: HttpRequest) -> dict[str, Any]:
    """For every template, after `core.pages.furniture`."""
    if (limit := rules.acting()) is None:
        return {}
    path, withheld = request.path_info[1:], _withheld(request)
    found: dict[str, Any] = {"is_limited": True}
    if re.match(f"{_LISTS}|{_OTHERS}", path) and role_of(request.user) > Role.VIEWER:
        found["limit_notice"] = f"You may change only these bridges: {limit}."
        own = limit.selection.spelt_out()
        if re.match(_LISTS, path) and current(request).spelt_out() != own:
            found["limit_parameters"] = own.parameters()
    if withheld:
        found = {"limit_notice": withheld.reason} | found | {"role": withheld.own_role.label}
    return found
