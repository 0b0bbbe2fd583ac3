"""Roles, paging, parsing, errors and validation, alike on every route."""

import copy
from collections.abc import Mapping
from typing import IO, Any

from django.core.exceptions import ValidationError as ModelValidationError
from django.db import transaction
from django.db.models import ProtectedError
from rest_framework import exceptions, pagination, parsers, permissions, serializers, views, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from core.errors import Refused
from core.roles import Role, denial
from core.schema import load_json


class RolePermission(permissions.BasePermission):
    """Any signed-in user may read. Writing takes the view's `write_role`, which is engineer unless stated."""

    def has_permission(self, request: Request, view: views.APIView) -> bool:
        if not request.user.is_authenticated:
            return False
        if request.method in permissions.SAFE_METHODS:
            return True
        self.message = denial(request.user, getattr(view, "write_role", Role.ENGINEER))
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


def exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refused):
        return Response({"detail": str(error)}, status=400)
    if isinstance(error, ProtectedError):
        return Response({"detail": "This is still in use, so it cannot be deleted."}, status=409)
    return views.exception_handler(error, context)


class ModelSerializer(serializers.ModelSerializer):
    """Validates through the model's own `full_clean`, as the forms do, and refuses fields that it does not know."""

    def get_validators(self) -> list[Any]:
        return []

    def get_uniqueness_extra_kwargs(self, *args: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return {}, {}

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({name: ["This is not a known field."] for name in sorted(unknown)})
        return super().to_internal_value(data)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        model = self.Meta.model
        trial: Any = copy.copy(self.instance) if self.instance else model()
        own = {field.name for field in model._meta.concrete_fields}
        for name in own & attrs.keys():
            setattr(trial, name, attrs[name])
        try:
            trial.full_clean(exclude=own - self.fields.keys())
        except ModelValidationError as error:
            raise serializers.ValidationError(serializers.as_serializer_error(error)) from None
        return attrs | {name: getattr(trial, name) for name in own & attrs.keys()}


class ModelViewSet(viewsets.ModelViewSet):
    """A change and all that follows from it are stored together or not at all."""

    write_role = Role.ENGINEER

    @transaction.atomic
    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        serializer.save()

    @transaction.atomic
    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        serializer.save()

    @transaction.atomic
    def perform_destroy(self, instance: Any) -> None:
        instance.delete()
