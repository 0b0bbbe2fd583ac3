"""Errors and validation, alike on every route."""

import copy
from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError as ModelValidationError
from django.db import transaction
from django.db.models import ProtectedError
from rest_framework import serializers, views, viewsets
from rest_framework.response import Response

from core.errors import Refused
from core.roles import Role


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

    def get_uniqueness_extra_kwargs(self, names: Any, declared: Any, extra: Any) -> tuple[Any, Any]:  # type: ignore[override]
        return extra, {}

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({name: ["This is not a known field."] for name in sorted(unknown)})
        return super().to_internal_value(data)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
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
    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        serializer.save()

    @transaction.atomic
    def perform_destroy(self, instance: Any) -> None:
        instance.delete()
