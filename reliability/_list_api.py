"""Searching for a bridge, and acting on many at once."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, serializers, views, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core import exporting
from core.api.jobs import JobSerializer, accepted
from core.roles import Role
from inventory import _bulk_edit, _search
from inventory.models import Bridge
from reliability import _columns
from reliability.filters import StandingFilter
from reliability.models import ConditionSettings
from reliability.services import _acting, _finding, alerts, losses


class Id(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=0, max_value=2**53, **options)


class Choice(serializers.Serializer):
    """Some records by their ids, in the field that `chosen` names, or all that the address's filters match."""

    chosen = "bridges"
    all = serializers.BooleanField(default=False, help_text="All that the filters in the address match.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if unknown := self.initial_data.keys() - self.fields.keys():
            raise serializers.ValidationError({name: ["This is not a known field."] for name in sorted(unknown)})
        if attrs["all"] == (self.chosen in attrs):
            raise serializers.ValidationError(f'Give either "{self.chosen}", or "all": true.')
        return attrs


def refuse_unknown_filters(request: Request, filter_set: Any) -> None:
    """A list passes over a misspelt filter. Here that would act on every record."""
    if unknown := request.query_params.keys() - filter_set.base_filters.keys():
        raise exceptions.ValidationError({name: ["This is not a known filter."] for name in sorted(unknown)})


class BridgeChoiceSerializer(Choice):
    bridges = serializers.ListField(child=Id(), required=False, allow_empty=False, help_text="Their ids.")


class BridgesAlertsSerializer(BridgeChoiceSerializer):
    up_to = Id(required=False, help_text="The id of the newest alert that you have seen. Later ones stay open.")


class AcknowledgedSerializer(serializers.Serializer):
    acknowledged = serializers.IntegerField(help_text="How many were open. A summary counts as its findings.")


class SharedValueSerializer(BridgeChoiceSerializer):
    field = serializers.ChoiceField(list(_bulk_edit.FIELDS))
    value = serializers.CharField(allow_null=True, help_text="Null clears it.")
    dry_run = serializers.BooleanField(default=False, help_text="Count what would change, and change nothing.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        try:
            return super().validate(attrs) | {"value": _bulk_edit.cleaned(attrs["field"], attrs["value"])}
        except ValidationError as error:
            raise serializers.ValidationError({"value": error.messages}) from None


class EditedSerializer(serializers.Serializer):
    changed = serializers.IntegerField()
    unchanged = serializers.IntegerField(help_text="Those that already had the value.")


class BridgeActions(viewsets.GenericViewSet):
    """Each acts on the `bridges` named, or on `all` that the filters of `bridges/` match, given in the address."""

    queryset = Bridge.objects.all()
    serializer_class = BridgeChoiceSerializer
    filterset_class = StandingFilter
    pagination_class = None
    write_role = Role.INSPECTOR

    def _given(self, serializer: type[Choice]) -> tuple[QuerySet[Bridge], dict[str, Any]]:
        refuse_unknown_filters(self.request, StandingFilter)
        given = serializer(data=self.request.data)
        given.is_valid(raise_exception=True)
        bridges = self.filter_queryset(self.get_queryset())
        if ids := set(given.validated_data.get("bridges", ())):
            bridges = bridges.filter(pk__among=ids)
            if missing := ids.difference(bridges.values_list("pk", flat=True)):
                within = " that matches the filters" if self.request.query_params else ""
                raise exceptions.ValidationError({"bridges": [f"There is no bridge {min(missing)}{within}."]})
        return bridges, given.validated_data

    @extend_schema(request=BridgeChoiceSerializer, responses={202: JobSerializer}, filters=True)
    @action(detail=False, methods=["post"])
    def reassess(self, request: Request) -> Response:
        """Calculate the bridges again, as a job."""
        return accepted(_acting.reassess(self._given(BridgeChoiceSerializer)[0], request.user))

    @extend_schema(request=BridgesAlertsSerializer, responses=AcknowledgedSerializer, filters=True)
    @action(detail=False, methods=["post"], url_path="acknowledge-alerts")
    def acknowledge_alerts(self, request: Request) -> Response:
        """Acknowledge the bridges' open alerts, with those that a summary stands for."""
        bridges, given = self._given(BridgesAlertsSerializer)
        done = alerts.acknowledge(_acting.open_alerts(bridges), request.user, up_to=given.get("up_to"))
        return Response({"acknowledged": done})

    @extend_schema(request=SharedValueSerializer, responses=EditedSerializer, filters=True)
    @action(detail=False, methods=["post"], url_path="set-value", write_role=Role.ENGINEER)
    def set_value(self, request: Request) -> Response:
        """Give the bridges one value. Each change is an edit in the history, and an assessment follows."""
        bridges, given = self._given(SharedValueSerializer)
        edit = _bulk_edit.plan(bridges, given["field"], given["value"])
        if not given["dry_run"]:
            _bulk_edit.carry_out(edit)
        return Response({"changed": len(edit.changing), "unchanged": edit.unchanged})

    @extend_schema(
        parameters=[
            OpenApiParameter("columns", str, description=f"With commas between: {', '.join(_columns.COLUMNS)}."),
            OpenApiParameter("export", str, enum=["csv", "xlsx", "json"], default="csv"),
        ],
        responses={(200, "*/*"): OpenApiTypes.BINARY},
        filters=True,
    )
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        """The bridges that the filters match, as a file of the list's columns, in SI units."""
        columns = _columns.named(request.query_params.getlist("columns")) or _columns.named(_columns.DEFAULT)
        table = _columns.Table(columns, losses.pricing(), ConditionSettings.current())
        sheet = table.sheet(self.filter_queryset(self.get_queryset()))
        return exporting.download(request.query_params.get("export") or "csv", sheet)


class SearchSerializer(serializers.Serializer):
    q = serializers.CharField(max_length=_search.LONGEST, help_text="A number, a former number, a name or a road.")
    limit = serializers.IntegerField(min_value=1, max_value=100, default=10)


class FoundSerializer(serializers.ModelSerializer):
    match = serializers.SerializerMethodField(help_text=f"One of {', '.join(f.name.lower() for f in _search.Fit)}.")

    class Meta:
        model = Bridge
        fields = ["id", "identifier", "region", "name", "match"]

    def get_match(self, bridge: Any) -> str:
        return bridge.fit.name.lower()


class SearchView(views.APIView):
    """The bridges that best answer a search, best first, from the whole stock."""

    @extend_schema(parameters=[SearchSerializer], responses=FoundSerializer(many=True))
    def get(self, request: Request) -> Response:
        given = SearchSerializer(data=request.query_params)
        given.is_valid(raise_exception=True)
        found = _finding.best(given.validated_data["q"], given.validated_data["limit"])
        return Response(FoundSerializer(found, many=True).data)
