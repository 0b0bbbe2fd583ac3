"""The permission, paging and parsing that the settings name. They cannot share a module with any view."""

from typing import IO, Any

from rest_framework import exceptions, pagination, parsers, permissions
from rest_framework.request import Request

from core.errors import Refused
from core.roles import Role, denial
from core.schema import load_json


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
        try:
            return load_json(stream.read(), "request")
        except Refused as error:
            raise exceptions.ParseError(str(error)) from None
