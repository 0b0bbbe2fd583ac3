"""Making every absolute address begin with the site's own, whatever a proxy has passed as the host."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]


def middleware(handler: Handler) -> Handler:
    def with_address(request: HttpRequest) -> HttpResponse:
        if settings.SITE_URL:
            # Only `build_absolute_uri` reads this. The Host header is left for Django to check.
            request._current_scheme_host = settings.SITE_URL  # type: ignore[attr-defined]
        return handler(request)

    return with_address
