"""Routes for the health index of bridges and groups, its settings and their fit."""

from functools import cached_property
from typing import Any

from django.db import transaction
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, generics, serializers, views, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.jobs import JobSerializer, accepted
from core.formatting import jsonable
from core.schema import parse
from inventory._elements.quantities import STATES
from inventory._selection import filters, memory
from inventory.models import Bridge
from reliability import _health_lists as lists
from reliability._element_assumptions import ElementAssumptions
from reliability.models import BridgeHealth, ElementFit, ElementSettings, GroupHealth
from reliability.services import _element_fit, _health


class HealthInYearSerializer(serializers.Serializer):
    year = serializers.IntegerField(help_text="At its end.")
    health_index = serializers.FloatField()


class HealthInPastYearSerializer(HealthInYearSerializer):
    bridges = serializers.IntegerField(help_text="Those that had been inspected by then.")


class HealthOnDaySerializer(serializers.Serializer):
    date = serializers.DateField()
    health_index = serializers.FloatField()


class _Amounts(serializers.Serializer):
    element = serializers.IntegerField()
    name = serializers.CharField()
    unit = serializers.CharField()
    quantity = serializers.FloatField()
    cs4 = serializers.FloatField()


class SevereElementSerializer(_Amounts):
    date = serializers.DateField()


class _States(_Amounts):
    cs1 = serializers.FloatField()
    cs2 = serializers.FloatField()
    cs3 = serializers.FloatField()
    health_index = serializers.FloatField()
    in_10_years = serializers.FloatField(allow_null=True)


class ElementOfGroupSerializer(_States):
    bridges = serializers.IntegerField()


class ElementOfBridgeSerializer(_States):
    parent = serializers.IntegerField(allow_null=True)  # type: ignore[assignment]
    date = serializers.DateField()
    share = serializers.FloatField(help_text="Its share in the bridge's health index, from 0 to 1.")


class DisagreementSerializer(serializers.Serializer):
    part = serializers.CharField()
    rating = serializers.IntegerField()
    suggested = serializers.IntegerField(help_text="By the elements. It never replaces the rating.")


class HealthOfBridgeSerializer(serializers.Serializer):
    bridge = serializers.IntegerField()
    identifier = serializers.CharField()
    health_index = serializers.FloatField(allow_null=True, help_text="As inspected. Null if no element has a weight.")
    in_10_years = serializers.FloatField(allow_null=True)
    missing = serializers.ListField(child=serializers.CharField(), help_text="The parts that have no elements.")
    history = HealthOnDaySerializer(many=True)
    forecast = HealthInYearSerializer(many=True)
    elements = ElementOfBridgeSerializer(many=True)
    severe = SevereElementSerializer(many=True)
    disagreements = DisagreementSerializer(many=True)


class HealthOfBridgeView(views.APIView):
    """A bridge's health index, from its records as they stand. It is 404 if its present structure has no elements."""

    @extend_schema(responses=HealthOfBridgeSerializer)
    def get(self, request: Request, pk: int) -> Response:
        bridge = get_object_or_404(Bridge, pk=pk)
        if (health := _health.of_bridges([pk]).get(pk)) is None:
            raise exceptions.NotFound("This bridge has no elements.")
        elements = [
            {name: getattr(each.row, name) for name in ("element", "parent", "quantity", *STATES, "health_index")}
            | {"name": each.row.kind.name, "unit": each.row.kind.unit, "date": each.date}
            | {"share": each.share, "in_10_years": each.outlook}
            for each in health.elements
        ]
        ahead = () if health.forecast is None else zip(health.years, health.forecast, strict=True)
        figures = {
            "bridge": pk,
            "identifier": bridge.identifier,
            "health_index": health.index,
            "in_10_years": health.outlook,
            "missing": health.missing,
            "history": [{"date": day, "health_index": index} for day, index in health.history],
            "forecast": [{"year": year, "health_index": index} for year, index in ahead],
            "elements": elements,
        }
        return Response(HealthOfBridgeSerializer(jsonable(figures | _health.findings_of(health))).data)


class BridgeHealthSerializer(serializers.ModelSerializer):
    identifier = serializers.CharField(source="bridge.identifier", read_only=True)
    missing = serializers.ListField(source="missing_parts", child=serializers.CharField(), read_only=True)
    severe = SevereElementSerializer(source="findings.severe", many=True, read_only=True)
    disagreements = DisagreementSerializer(source="findings.disagreements", many=True, read_only=True)
    stale = serializers.SerializerMethodField(help_text="Whether the bridge or the settings have changed since.")

    class Meta:
        model = BridgeHealth
        fields = ["bridge", "identifier", "inspected_on", "oldest_on", "health_index", "in_10_years", "missing"]
        fields += ["severe_percent", "severe", "rating_gap", "disagreements", "stale"]

    @cached_property
    def _epoch(self) -> str:
        return _health.epoch()

    def get_stale(self, row: BridgeHealth) -> bool:
        return (row.revision, row.epoch) != (row.bridge.revision, self._epoch)


class BridgeHealthView(generics.ListAPIView):
    """The bridges that have elements, as a job last stored them."""

    queryset = lists.bridges()
    serializer_class = BridgeHealthSerializer
    filterset_class = lists.BridgeHealthFilter


class GroupHealthSerializer(serializers.ModelSerializer):
    history = HealthInPastYearSerializer(many=True, read_only=True)
    forecast = HealthInYearSerializer(many=True, read_only=True)
    elements = ElementOfGroupSerializer(many=True, read_only=True)
    stale = serializers.SerializerMethodField(help_text="Whether the stock or the settings have changed since.")

    class Meta:
        model = GroupHealth
        fields = ["by", "name", *lists.GROUP_FIELDS, "history", "forecast", "elements", "calculated_at", "stale"]

    @cached_property
    def _stamp(self) -> str:
        return _health.stamp()

    def get_stale(self, group: GroupHealth) -> bool:
        return group.stamp != self._stamp


@extend_schema(parameters=filters.SCHEMA)
class GroupHealthView(generics.ListAPIView):
    """The stock (`by=all`) and its groups, as a job last stored them. There are none until it has elements."""

    queryset = GroupHealth.objects.all()
    serializer_class = GroupHealthSerializer
    filterset_class = lists.GroupHealthFilter

    def filter_queryset(self, queryset: Any) -> Any:
        stored, request = super().filter_queryset(queryset), self.request
        if not (selection := filters.asked(request)):
            return stored
        return lists.chosen_groups(_health.groups_within(selection, memory.of(request)), request.query_params)


class ElementAssumptionsView(views.APIView):
    """The weights and median years behind the health index. A part that a PUT leaves out returns to its defaults."""

    @extend_schema(responses=ElementAssumptions)
    def get(self, request: Request) -> Response:
        return Response(ElementSettings.current().model_dump())

    @extend_schema(request=ElementAssumptions, responses=ElementAssumptions)
    @transaction.atomic
    def put(self, request: Request) -> Response:
        _health.adopt(parse(ElementAssumptions, request.data))
        return self.get(request)


class ElementFitSerializer(serializers.ModelSerializer):
    class Meta:
        model = ElementFit
        fields = ["id", "created_at", "elements", "back_test", "left_out"]


class ElementFitViewSet(viewsets.ReadOnlyModelViewSet):
    """Median years in CS1 to CS3, fitted to the repeated inspections of each element, with a back-test."""

    queryset = ElementFit.objects.all()
    serializer_class = ElementFitSerializer

    @extend_schema(request=None, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        """Make a new fit, as a job."""
        return accepted(_element_fit.start(request.user))

    @extend_schema(request=None, responses=ElementAssumptions)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def adopt(self, request: Request, pk: Any) -> Response:
        """Use this fit in the forecast of the health index."""
        _element_fit.adopt(self.get_object())
        return Response(ElementSettings.current().model_dump())
