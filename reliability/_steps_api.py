"""The route for a bridge's next things to do."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from inventory.models import Bridge
from reliability.services import _next_steps


class NextStepSerializer(serializers.Serializer):
    urgency = serializers.CharField(
        help_text=f"From the most pressing: {', '.join(rank.name.lower() for rank in _next_steps.Rank)}."
    )
    what = serializers.CharField()
    why = serializers.CharField(allow_blank=True)
    due = serializers.DateField(allow_null=True)
    page = serializers.CharField(allow_null=True, help_text="The address of the page on which it is done.")
    role = serializers.CharField(help_text="The least role that can do it there.")


class NextStepsSerializer(serializers.Serializer):
    stale = serializers.BooleanField(help_text="Whether the bridge has changed since it was assessed.")
    steps = NextStepSerializer(many=True)


class NextStepsView(views.APIView):
    """What to do about a bridge, the most pressing first. Its page shows the same."""

    @extend_schema(responses=NextStepsSerializer)
    def get(self, request: Request, pk: int) -> Response:
        bridge = get_object_or_404(Bridge, pk=pk)
        steps = [
            {"urgency": step.rank.name.lower(), "what": step.what, "why": step.why, "due": step.due}
            | {"page": step.url or None, "role": step.role.label}
            for step in _next_steps.of_bridge(bridge)
        ]
        return Response(NextStepsSerializer({"stale": _next_steps.is_stale(bridge), "steps": steps}).data)
