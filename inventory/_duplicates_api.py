"""The route that merges two records of one bridge."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from inventory import _duplicates
from inventory.models import Bridge


class MergeSerializer(serializers.Serializer):
    other = serializers.PrimaryKeyRelatedField(
        queryset=Bridge.objects.all(),
        pk_field=serializers.IntegerField(min_value=1, max_value=2**62),
        help_text="The id of the record to absorb.",
    )
    dry_run = serializers.BooleanField(default=False, help_text="Say what would happen, and change nothing.")


class MergedValueSerializer(serializers.Serializer):
    label = serializers.CharField()  # type: ignore[assignment]
    kept = serializers.CharField(allow_blank=True)
    absorbed = serializers.CharField(allow_blank=True)
    result = serializers.CharField(allow_blank=True)


class MergeOutcomeSerializer(serializers.Serializer):
    moved = serializers.ListField(child=serializers.CharField(), help_text='Such as "3 inspections".')
    doubt = serializers.CharField(allow_blank=True, help_text="Why they may be two bridges after all.")
    differences = MergedValueSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField(), help_text="How each record that both had was settled.")


@extend_schema(request=MergeSerializer, responses=MergeOutcomeSerializer)
@action(detail=True, methods=["post"])
def merge(self: Any, request: Request, pk: str) -> Response:
    """Absorb another record of this bridge, with all its records and its history. This cannot be undone.

    Each value comes from the later record. The other's number becomes a former number of this bridge.
    """
    bridge, given = self.get_object(), MergeSerializer(data=request.data)
    given.is_valid(raise_exception=True)
    other = given.validated_data["other"]
    plan = (
        _duplicates.Merge(bridge, other) if given.validated_data["dry_run"] else _duplicates.merge(bridge.pk, other.pk)
    )
    return Response(MergeOutcomeSerializer(plan).data)
