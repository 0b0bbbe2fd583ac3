"""The permission, paging and parsing that the settings name. They cannot share a module with any view."""

import re
from itertools import islice
from typing import IO, Any

from rest_framework import exceptions, pagination, parsers, permissions
from rest_framework.request import Request

from core.api import _bounded
from core.errors import Refused
from core.roles import Role, denial
from core.schema import load_json

_MAX_VALUES = 1_000_000
_TEXT_OR_MARK = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|([,\[{])', re.DOTALL)

_bounded.install()


class RolePermission(permissions.BasePermission):
    """A view may state its `read_role` (viewer), its `write_role` (engineer) and its `delete_role` (the same)."""

    def has_permission(self, request: Request, view: Any) -> bool:
        if not request.user.is_authenticated:
            return False
        if request.method in permissions.SAFE_METHODS:
            role = getattr(view, "read_role", Role.VIEWER)
        else:
            role = getattr(view, "write_role", Role.ENGINEER)
            role = getattr(view, "delete_role", role) if request.method == "DELETE" else role
        self.message = denial(request.user, role)
        return not self.message


class Pagination(pagination.PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


class JsonParser(parsers.JSONParser):
    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        if _has_too_many_values(body := stream.read()):
            raise _TooLarge(f"request: the JSON holds more than the limit of {_MAX_VALUES:,} values.")
        try:
            return load_json(body, "request")
        except Refused as error:
            raise exceptions.ParseError(str(error)) from None


class _TooLarge(exceptions.APIException):
    status_code = 413


def _has_too_many_values(body: bytes) -> bool:
    """Parsed, 64 MB of empty lists would take 1.5 GB. Outside text, a comma or a bracket comes before each value."""
    if sum(map(body.count, (b",", b"[", b"{"))) <= _MAX_VALUES:
        return False
    if b"\0" in body:  # in UTF-16 or UTF-32, bytes do not show where text ends
        return True
    # Valid JSON has at most a name and a text to each mark.
    marks = [found.lastindex for found in islice(_TEXT_OR_MARK.finditer(body), 3 * _MAX_VALUES + 3)]
    return marks.count(1) > _MAX_VALUES or len(marks) == 3 * _MAX_VALUES + 3
