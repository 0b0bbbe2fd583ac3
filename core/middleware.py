"""What every request passes through: who is acting, and the browser's content security policy."""

from collections.abc import Callable
from datetime import UTC, datetime
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from core import history

Handler = Callable[[HttpRequest], HttpResponse]
SEEN = "form_drawn_at"


class HistoryMiddleware:
    """Names the user in the history, and stops a form from saving over a change that its user has not seen."""

    def __init__(self, handler: Handler) -> None:
        self._handler = handler

    def __call__(self, request: HttpRequest) -> HttpResponse:
        request.began_at = datetime.now(UTC)  # type: ignore[attr-defined]
        is_api = request.path.startswith("/api/")
        seen = None if is_api or not request.user.is_authenticated else _seen(request)
        with history.acting(
            history.Actor(lambda: request.user.get_username(), "the API" if is_api else "a form", seen)
        ):
            return self._handler(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, history.Conflict):
            return None
        entered = [(name, value) for name, values in request.POST.lists() for value in values if name != SEEN]
        return render(request, "core/conflict.html", {"changes": error.changes, "entered": entered}, status=409)


def _seen(request: HttpRequest) -> datetime | None:
    try:
        return datetime.fromtimestamp(float(request.POST[SEEN]), UTC)
    except (KeyError, ValueError, OverflowError, OSError):
        return None


def content_security_policy(handler: Handler) -> Handler:
    """Scripts come from this site alone. Plotly writes styles inline, and draws map tiles with a worker."""
    address = urlsplit(settings.TILE_URL)
    tiles = f" {address.scheme}://{address.netloc}" if address.netloc else ""
    policy = (
        f"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:{tiles}; "
        f"connect-src 'self'{tiles}; worker-src 'self' blob:; object-src 'none'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    )

    def with_policy(request: HttpRequest) -> HttpResponse:
        response = handler(request)
        response.headers.setdefault("Content-Security-Policy", policy)
        return response

    return with_policy
