"""Routes for hazard curves, their attachment to bridges, fragility, and the seismic ranking."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.roles import Role
from core.schema import Schema, parse
from inventory._selection import filters as _selected
from inventory.api import RecordFilter, RecordSerializer
from inventory.models import Bridge
from lcc.seismic import modes as collapse
from lcc.seismic.calc.hazard import Hazard
from lcc.seismic.filters import CurveFilter, RiskFilter
from lcc.seismic.models import BridgeRisk, Fragility, HazardCurve, HazardLink
from lcc.seismic.services import attaching, hazards, ranking

_POINTS = ("levels_g", "annual_rates", "probabilities", "years")


class HazardCurveSerializer(ModelSerializer):
    levels_g = serializers.ListField(child=serializers.FloatField())
    annual_rates = serializers.ListField(child=serializers.FloatField(), required=False)
    probabilities = serializers.ListField(
        child=serializers.FloatField(), required=False, write_only=True, help_text="In place of `annual_rates`."
    )
    years = serializers.FloatField(required=False, write_only=True, help_text="The span of the probabilities.")

    class Meta:
        model = HazardCurve
        fields = ["id", "name", "measure", "latitude", "longitude", *_POINTS, "source", "is_example"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if given := {name: attrs.pop(name) for name in _POINTS if name in attrs}:
            held = {"levels_g": self.instance.levels_g} if self.instance else {}
            attrs["levels_g"], attrs["annual_rates"] = parse(Hazard, held | given).curve()
        return super().validate(attrs)


class HazardCurveViewSet(ModelViewSet):
    """Hazard curves, held as annual rates of exceedance. `POST /api/v1/import/hazard/` reads them from files."""

    queryset = HazardCurve.objects.all()
    serializer_class = HazardCurveSerializer
    filterset_class = CurveFilter

    @extend_schema(request=hazards.ChanceRequest, responses=OpenApiTypes.OBJECT)
    @action(detail=True, methods=["post"], write_role=Role.VIEWER)
    def chance(self, request: Request, pk: str) -> Response:
        """The `annual_rate` of a level and its `probability` in some years; null outside the curve."""
        return Response(hazards.chance(self.get_object(), parse(hazards.ChanceRequest, request.data)))

    @extend_schema(request=attaching.AttachRequest, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def attach(self, request: Request) -> Response:
        """Attach every curve afresh, by name or position, as a job."""
        return accepted(attaching.start(parse(attaching.AttachRequest, request.data or {}), request.user))


class HazardLinkSerializer(RecordSerializer):
    how = serializers.CharField(source="get_how_display", read_only=True)

    class Meta:
        model = HazardLink
        fields = ["id", "bridge", "curve", "how", "distance_km"]


class HazardLinkViewSet(ModelViewSet):
    """Curves attached to bridges. A new attachment replaces the bridge's earlier one for the same measure."""

    queryset = HazardLink.objects.all()
    serializer_class = HazardLinkSerializer
    filterset_class = RecordFilter


class FragilitySerializer(RecordSerializer):
    class Meta:
        model = Fragility
        fields = ["id", "bridge", *Fragility.ENTERED]


class FragilityViewSet(ModelViewSet):
    """A bridge's chosen Hazus class or entered medians, its loss ratios and its retrofit. Most bridges need none."""

    queryset = Fragility.objects.all()
    serializer_class = FragilitySerializer
    filterset_class = RecordFilter


class BridgeRiskSerializer(serializers.ModelSerializer):
    identifier = serializers.CharField(source="bridge.identifier")
    cautions = serializers.SerializerMethodField(help_text="What was assumed.")
    stale = serializers.SerializerMethodField(help_text="Whether the bridge or the costs have changed since.")

    class Meta:
        model = BridgeRisk
        fields = ["bridge", "identifier", "hazus_class", *ranking.FIGURES, "reason", "cautions", "stale"]

    def get_cautions(self, row: BridgeRisk) -> list[str]:
        return row.cautions.splitlines()

    def get_stale(self, row: BridgeRisk) -> bool:
        context: Any = self.context
        if "cost_stamp" not in context:
            context["cost_stamp"] = ranking.cost_stamp()
        return (row.revision, row.cost_basis) != (row.bridge.revision, context["cost_stamp"])


class JoinRequest(Schema):
    joined: bool


class BridgeRiskViewSet(viewsets.ReadOnlyModelViewSet):
    """The bridges that have a hazard curve, by falling expected annual loss. A row's id is its bridge's."""

    queryset = ranking.ranked().select_related("bridge")
    serializer_class = BridgeRiskSerializer
    filterset_class = RiskFilter
    lookup_value_regex = r"\d{1,18}"

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def workings(self, request: Request, pk: str) -> Response:
        """Any bridge's fragility and damage states, calculated afresh; `reason` says why any are missing."""
        found = ranking.describe(get_object_or_404(Bridge, pk=pk))
        own, damage = found.pop("resistance"), found.pop("damage")
        del found["exposure"]
        return Response(found | {"fragility": own and vars(own), "curve": damage and damage.link.curve_id})

    @extend_schema(parameters=_selected.SCHEMA, responses=OpenApiTypes.OBJECT)
    @action(detail=False)
    def summary(self, request: Request) -> Response:
        """The stock's totals, with the number of bridges whose risk is unknown."""
        return Response(ranking.overview(_selected.asked(request)))

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def run(self, request: Request) -> Response:
        """Bring the stale rows up to date, as a job."""
        return accepted(ranking.start(request.user))

    @extend_schema(
        request=JoinRequest,
        responses=OpenApiTypes.OBJECT,
        parameters=[
            *(OpenApiParameter(name, str) for name in ("q", "identifier", "hazus_class", "risk")),
            *_selected.SCHEMA,
        ],
    )
    @action(detail=False, methods=["post"], url_path="failure-modes")
    def failure_modes(self, request: Request) -> Response:
        """Add collapse to the failure modes of the bridges that the list's filters select, or take it out."""
        joined = parse(JoinRequest, request.data).joined
        return Response({"changed": collapse.set_joined_in(self.filter_queryset(self.get_queryset()), joined)})
