"""Alerts, with their summaries, and acknowledging many at once."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from inventory._selection.filters import SCHEMA, asked
from reliability import api
from reliability._list_api import AcknowledgedSerializer, Choice, Id, refuse_unknown_filters
from reliability.filters import AlertFilter
from reliability.models import Alert
from reliability.services import alerts
from reliability.services._alerting import summaries


class AlertSerializer(api.AlertSerializer):
    findings = serializers.SerializerMethodField(
        help_text="For a summary, how many of each kind are open, within the selection that was asked for."
    )

    class Meta(api.AlertSerializer.Meta):
        fields = [*api.AlertSerializer.Meta.fields, "severity", "cleared_at", "summary", "findings"]

    def get_findings(self, alert: Alert) -> dict[str, int] | None:
        if alert.kind != Alert.Kind.SUMMARY:
            return None
        return summaries.by_kind(summaries.waiting_under(alert.pk, asked(self.context["request"])))


class AlertChoiceSerializer(Choice):
    chosen = "alerts"
    alerts = serializers.ListField(child=Id(), required=False, allow_empty=False, help_text="Their ids.")
    up_to = Id(required=False, help_text="The id of the newest alert that you have seen. Later ones stay open.")


class AlertViewSet(api.AlertViewSet):
    """Alerts, newest first; `ordering=-severity` gives the worst first. A summary is listed in its findings' place."""

    serializer_class = AlertSerializer

    def filter_queryset(self, rows: Any) -> Any:
        return rows if self.detail else super().filter_queryset(rows)

    @extend_schema(request=None, parameters=SCHEMA)
    @action(detail=True, methods=["post"])
    def acknowledge(self, request: Request, pk: str) -> Response:
        """Of a summary's findings, only those of the selection are acknowledged, if one is given."""
        alerts.acknowledge(Alert.objects.filter(pk=self.get_object().pk), request.user, asked(request))
        return Response(self.get_serializer(self.get_object()).data)

    @extend_schema(
        operation_id="alerts_acknowledge_many",
        request=AlertChoiceSerializer,
        responses=AcknowledgedSerializer,
        filters=True,
    )
    @action(detail=False, methods=["post"], url_path="acknowledge", url_name="acknowledge-many")
    def acknowledge_many(self, request: Request) -> Response:
        """Acknowledge the `alerts` named, or `all` that the filters in the address match."""
        refuse_unknown_filters(request, AlertFilter)
        given = AlertChoiceSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        rows = self.filter_queryset(Alert.objects.all())
        if ids := set(given.validated_data.get("alerts", ())):
            rows = Alert.objects.filter(pk__among=ids)
            if missing := ids.difference(rows.values_list("pk", flat=True)):
                raise exceptions.ValidationError({"alerts": [f"There is no alert {min(missing)}."]})
        up_to = given.validated_data.get("up_to")
        return Response({"acknowledged": alerts.acknowledge(rows, request.user, asked(request), up_to)})
