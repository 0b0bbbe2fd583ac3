"""Errors and validation, alike on every route."""

import copy
import heapq
from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError as ModelValidationError
from django.db import IntegrityError, transaction
from django.db.models import ProtectedError
from rest_framework import exceptions, serializers, views, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from core import history
from core.api._bounded import MOST_FAULTS
from core.errors import Refused
from core.roles import Role


def exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refused):
        return Response({"detail": str(error)}, status=400)
    if isinstance(error, OverflowError) and "SQLite INTEGER" in str(error):  # Django checks keys, but not foreign ones
        error = exceptions.NotFound()
    if isinstance(error, ProtectedError):
        return Response({"detail": "This is still in use, so it cannot be deleted."}, status=409)
    if isinstance(error, IntegrityError):
        return Response({"detail": "This clashes with a change made at the same moment. Try again."}, status=409)
    if isinstance(error, exceptions.ValidationError) and isinstance(error.detail, list):
        return Response({"non_field_errors": error.detail}, status=400)
    return views.exception_handler(error, context)


class Outdated(exceptions.APIException):
    status_code = 409
    default_detail = "This record has changed since its version was read. Read it again; nothing was saved."


class _Version(serializers.CharField):
    def __init__(self) -> None:
        super().__init__(required=False, help_text="Send it back with a change, which is refused if it is out of date.")

    def get_attribute(self, record: Any) -> str:
        return history.version(record)


class ModelSerializer(serializers.ModelSerializer):
    """Validates through the model's own `full_clean`, as the forms do, and refuses fields that it does not know."""

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"version": _Version()}

    def get_validators(self) -> list[Any]:
        return []

    def get_uniqueness_extra_kwargs(self, names: Any, declared: Any, extra: Any) -> tuple[Any, Any]:
        return extra, {}

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := data.keys() - self.fields.keys()):
            names = heapq.nsmallest(MOST_FAULTS, unknown)
            raise serializers.ValidationError({name: ["This is not a known field."] for name in names})
        return super().to_internal_value(data)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        request = self.context.get("request")
        stated = attrs.pop("version", None) or (request and request.headers.get("If-Match", "").strip('"'))
        if self.instance and stated and stated != history.version(self.instance):
            raise Outdated
        model: Any = self.Meta.model
        trial: Any = copy.copy(self.instance) if self.instance else model()
        own = {field.name for field in model._meta.concrete_fields}
        for name in own & attrs.keys():
            setattr(trial, name, attrs[name])
        try:
            trial.full_clean(exclude=own - self.fields.keys())
        except ModelValidationError as error:
            faults = serializers.as_serializer_error(error).items()
            named = {"non_field_errors" if name == "__all__" else name: causes for name, causes in faults}
            raise serializers.ValidationError(named) from None
        return attrs | {name: getattr(trial, name) for name in own & attrs.keys()}


class ModelViewSet(viewsets.ModelViewSet):
    """A change and all that follows from it are stored together or not at all."""

    write_role = Role.ENGINEER

    @transaction.atomic
    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        serializer.save()

    @transaction.atomic
    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        record = self.get_object()
        type(record)._base_manager.filter(pk=record.pk).select_for_update().exists()
        return super().update(request, *args, **kwargs)

    @transaction.atomic
    def perform_destroy(self, instance: Any) -> None:
        instance.delete()
