"""Telling of a fault of the machine: in place of an error page, at the head of every page, and at `/health/`."""

import sys
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults
from django.views.decorators.cache import never_cache

from core import _faults, _health, _request_limits


@login_not_required
@never_cache
def health(request: HttpRequest) -> HttpResponse:
    """Pages and saving go on without Redis, so its loss is told without taking the server out of use."""
    if not (found := [fault.summary for fault in _health.faults()]):
        return JsonResponse({"status": "ok"})
    status = 200 if found == [_health.NO_BROKER] else 503
    return JsonResponse({"status": found[0].replace("The ", "the ", 1), "faults": found}, status=status)


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's `handler500`, which also hears of what goes wrong outside a view."""
    return answer(request, sys.exception()) or defaults.server_error(request)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django's `handler400`. It counts a session that could not be saved as a bad request."""
    return answer(request, exception) or _request_limits.bad_request(request, exception)


def answer(request: HttpRequest, error: BaseException | None) -> HttpResponse | None:
    if (fault := _faults.diagnose(error)) is None:
        return None
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": f"{fault.summary}. {fault.advice}".strip()}, status=fault.status)
    # Without the request, since the menus need the database.
    return HttpResponse(render_to_string("core/fault.html", {"fault": fault}), status=fault.status)


def notice(request: HttpRequest) -> dict[str, Any]:
    """A context processor. A job may have no room even to say why it has stopped."""
    return {"shortage": _faults.shortage}
