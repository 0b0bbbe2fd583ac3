"""Whose units a request is answered in."""

from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponse

from core import _preferences
from core._measures.systems import METRIC, using
from core.middleware import Handler
from core.models import Installation

PREFERENCE = "units"


def default() -> str:
    return Installation.objects.values_list("units", flat=True).first() or METRIC


def system_of(user: Any) -> str:
    return _preferences.get(user, PREFERENCE) or default()


def middleware(handler: Handler) -> Handler:
    """The API and the downloads, which programs read, are the same for everyone."""

    def in_own_units(request: HttpRequest) -> HttpResponse:
        is_page = not request.path.startswith("/api/") and not request.GET.get("export")
        with using(cache(lambda: system_of(request.user)) if is_page else METRIC):
            return handler(request)

    return in_own_units
