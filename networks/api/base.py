"""Serializers that validate and save through the pages' own forms, and the routes of anything with a result."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.forms import ModelForm
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.models import Job
from networks.models import Calculated
from networks.services import freshness


class FormSerializer(ModelSerializer):
    """A field that the request leaves out keeps its value, or takes its default."""

    form_class: type[ModelForm]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        model: Any = self.Meta.model
        record: Any = self.instance or model()
        if "network" not in self.form_class.base_fields:
            if self.instance and attrs.get("network", record.network) != record.network:
                raise serializers.ValidationError({"network": "This cannot be moved to another network."})
            record.network = attrs.get("network") or record.network
        blank = self.form_class(instance=record)
        given = {name: blank[name].initial for name in blank.fields} | attrs
        self._form = self.form_class({name: _plain(value) for name, value in given.items()}, instance=record)
        if not self._form.is_valid():
            faults = self._form.errors.items()
            raise serializers.ValidationError({name.replace("__all__", "non_field_errors"): [*e] for name, e in faults})
        return attrs

    def save(self, **extra: Any) -> Any:
        self.instance = type(saved := self._form.save()).objects.get(pk=saved.pk)
        return self.instance


def _plain(value: Any) -> Any:
    """A record as its id, which is how a form takes it."""
    return [_plain(item) for item in value] if isinstance(value, list) else getattr(value, "pk", value)


class NamesField(serializers.ListField):
    child = serializers.CharField()

    def to_representation(self, data: Any) -> list[str]:
        return [str(each) for each in data.all()]


class CalculatedSerializer(FormSerializer):
    """`stamps` gives the present stamps of many records at once."""

    stamps: Callable[[Any], dict[int, str]]
    stale = serializers.SerializerMethodField(help_text="Whether what the result was made from has changed since.")

    def get_stale(self, record: Calculated) -> bool:
        context: Any = self.context
        if "stamps" not in context:
            listed: Any = self.parent.instance if self.parent else [record]
            context["stamps"] = self.stamps(listed)
        return freshness.is_stale(record, context["stamps"])


class CalculatedViewSet(ModelViewSet):
    """Saving one starts the job that calculates it, whose id is in `job`."""

    start: Callable[[Any, Any], Job]

    @transaction.atomic
    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        self.start(serializer.save(), self.request.user)

    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        self.perform_create(serializer)

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def run(self, request: Request, pk: str) -> Response:
        """Calculate it again, as a job."""
        return accepted(self.start(self.get_object(), request.user))
