"""The limits on a request's size, and how a request that passes a limit is answered."""

from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults

from core._apart import site
from core._apart.pool import Busy
from core.tables.source import MAX_FILE_BYTES

MAX_UPLOAD_BYTES = 2 * MAX_FILE_BYTES
_RETRY_SECONDS = 10
_CLIENT_LEFT = 499


def body_limit(content_type: str) -> tuple[int, str]:
    """The most bytes that a body of this type may have, and the refusal of more."""
    if content_type.lower().startswith("multipart/form-data"):
        return MAX_UPLOAD_BYTES, f"The upload is larger than the limit of {MAX_UPLOAD_BYTES >> 30} GB."
    most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    return most, f"The request's body is larger than the limit of {most >> 20} MB."


def refusal(request: HttpRequest, error: BaseException | None) -> HttpResponse | None:
    """The answer to an error that stands for a limit."""
    if isinstance(error, RequestDataTooBig):
        return _refuse(request, 413, body_limit("")[1])
    if isinstance(error, TooManyFieldsSent):
        most = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS
        return _refuse(request, 400, f"The request has more than the limit of {most:,} fields.")
    if isinstance(error, TooManyFilesSent):
        most = settings.DATA_UPLOAD_MAX_NUMBER_FILES
        return _refuse(request, 400, f"The request has more than the limit of {most:,} files. Zip them together.")
    if isinstance(error, Busy):
        response = _refuse(request, 503, str(error))
        response["Retry-After"] = _RETRY_SECONDS
    elif isinstance(error, site.ClientLeft):
        response = _refuse(request, _CLIENT_LEFT, "The client closed its connection, so the work was stopped.")
    else:
        return None
    response._has_been_logged = True  # type: ignore[attr-defined]  # neither is a fault of the server
    return response


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django's own answer names no cause."""
    return refusal(request, exception) or defaults.bad_request(request, exception)


class Middleware:
    """Refuses a body by its length before anything reads it, and tells work done apart whose request it is."""

    def __init__(self, handler: Callable[[HttpRequest], HttpResponse]) -> None:
        self._handler = handler

    def __call__(self, request: HttpRequest) -> HttpResponse:
        most, cause = body_limit(request.META.get("CONTENT_TYPE", ""))
        length = str(request.META.get("CONTENT_LENGTH", ""))[:20]
        if length.isdecimal() and int(length) > most:
            return _refuse(request, 413, cause)
        with site.answering(request):
            return self._handler(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return refusal(request, error)


def _refuse(request: HttpRequest, status: int, cause: str) -> HttpResponse:
    if request.path.startswith("/api/") or "text/html" not in request.headers.get("Accept", ""):
        return JsonResponse({"detail": cause}, status=status)
    return HttpResponse(
        render_to_string("core/past_limit.html", {"cause": cause, "busy": status == 503}), status=status
    )
