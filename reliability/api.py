"""Routes for bridges with their standing, assessments, failure models, acceptance lines and the policy."""

from typing import Any

from django.db import transaction
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers, views, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.formatting import jsonable
from core.roles import Role
from core.schema import parse
from inventory import api as inventory
from inventory._selection import filters as _selected
from inventory.models import Bridge, StressRecord
from reliability import inputs
from reliability.assumptions import Assumptions
from reliability.engine.collapse import CAUSES
from reliability.filters import AlertFilter, AssessmentFilter, StandingFilter
from reliability.forms import PolicyForm
from reliability.models import (
    AcceptanceLine,
    Alert,
    Assessment,
    BridgeLine,
    DeteriorationFit,
    FailureModel,
    Policy,
    SignOff,
    Standing,
)
from reliability.modes import MODES
from reliability.services import alerts, assessing, deterioration, losses, stock, trust, what_if

_VERDICT = ["status", "level", "basis", "beta", "target_beta", "annual_pf", "year_due", "marks", "reason"]
_VERDICT += ["found_below", "concerns", "chance_below", "collapse_rate", *(f"collapse_{cause}" for cause in CAUSES)]
_VERDICT += ["expected_loss"]


class VerdictSerializer(serializers.ModelSerializer):
    marks = serializers.ListField(source="mark_codes", child=serializers.CharField(), read_only=True)
    concerns = serializers.ListField(source="concern_codes", child=serializers.CharField(), read_only=True)
    expected_loss = serializers.SerializerMethodField(help_text="A year, at today's unit costs.")

    def get_expected_loss(self, verdict: Any) -> float | None:
        """The costs of all the bridges on the page are read at once."""
        context: Any = self.context
        if verdict.collapse_rate and verdict.bridge_id not in context.setdefault("costs", {}):
            page: Any = self.root.instance if isinstance(self.root.instance, list) else ()
            ids = {verdict.bridge_id, *(getattr(each, "bridge_id", each.pk) for each in page)}
            context["costs"] |= losses.pricing().consequences(ids)
        return verdict.collapse_rate and verdict.collapse_rate * context["costs"][verdict.bridge_id]


class StandingSerializer(VerdictSerializer):
    id = serializers.IntegerField(source="assessment_id", read_only=True)
    stale = serializers.SerializerMethodField(help_text="Whether the bridge or the settings have changed since.")

    class Meta:
        model = Standing
        fields = ["id", *_VERDICT, "inspection_due", "stale"]

    def get_stale(self, standing: Standing) -> bool:
        context: Any = self.context
        if "epoch" not in context:
            context["epoch"] = Policy.current().epoch
        return (standing.revision, standing.epoch) != (standing.bridge.revision, context["epoch"])


class BridgeSerializer(inventory.BridgeSerializer):
    assessment = StandingSerializer(source="standing", read_only=True, allow_null=True)
    acceptance_line = serializers.PrimaryKeyRelatedField(
        source="own_line.line", queryset=AcceptanceLine.objects.all(), required=False, allow_null=True
    )

    class Meta(inventory.BridgeSerializer.Meta):
        fields = [*inventory.BridgeSerializer.Meta.fields, "acceptance_line", "assessment"]

    def save(self, **extra: Any) -> Bridge:
        chosen = self.validated_data.pop("own_line", None)
        bridge = super().save(**extra)
        if chosen is not None:
            BridgeLine.choose(bridge, chosen["line"])
        self.instance = Bridge.objects.get(pk=bridge.pk)
        return self.instance


class BridgeViewSet(inventory.BridgeViewSet):
    """The inventory, with each bridge's current assessment."""

    queryset = Bridge.objects.select_related("standing", "own_line__line")
    serializer_class = BridgeSerializer
    filterset_class = StandingFilter

    @extend_schema(request=what_if.WhatIf, responses=OpenApiTypes.OBJECT)
    @action(detail=True, methods=["post"], url_path="what-if", write_role=Role.VIEWER)
    def what_if(self, request: Request, pk: str) -> Response:
        """The curve with a restriction, a repair or a strengthening. Nothing is stored."""
        return Response(jsonable(what_if.calculate(self.get_object(), parse(what_if.WhatIf, request.data))))


class SignOffSerializer(serializers.ModelSerializer):
    class Meta:
        model = SignOff
        fields = ["signed_by", "signed_at", "comment"]


class AssessmentSerializer(VerdictSerializer):
    sign_off = SignOffSerializer(read_only=True, allow_null=True)
    identifier = serializers.CharField(source="bridge.identifier", read_only=True)
    due_range = serializers.ListField(child=serializers.IntegerField(allow_null=True), read_only=True)
    curve = serializers.SerializerMethodField(help_text="`years`, `beta`, and any of `lower`, `upper` and `annual`.")

    class Meta:
        model = Assessment
        fields = [
            "id",
            "bridge",
            "identifier",
            "created_at",
            "year",
            *_VERDICT,
            "due_range",
            "method_version",
            "sign_off",
            "curve",
        ]

    def get_curve(self, assessment: Assessment) -> dict[str, list[float | None]] | None:
        series = assessment.series
        return jsonable({"years": assessment.years, **series}) if series else None


def _by_year(assessment: Assessment, curves: dict[str, Any]) -> dict[str, list[float]] | None:
    years = list(range(assessment.year, assessment.year + inputs.FORECAST_YEARS + 1))
    return jsonable({"years": years, **curves}) if curves else None


class AssessmentDetailSerializer(AssessmentSerializer):
    inputs = serializers.SerializerMethodField()
    details = serializers.SerializerMethodField()
    collapse = serializers.SerializerMethodField(help_text="`years`, and the rate of each cause that is known.")
    estimate = serializers.SerializerMethodField(
        help_text="With no load rating: `years`, the `lower`, `middle` and `upper` β, and `chance_below`."
    )

    class Meta(AssessmentSerializer.Meta):
        fields = [*AssessmentSerializer.Meta.fields, "fingerprint", "inputs", "details", "collapse", "estimate"]

    def get_collapse(self, assessment: Assessment) -> dict[str, list[float]] | None:
        return _by_year(assessment, assessment.collapse)

    def get_estimate(self, assessment: Assessment) -> dict[str, list[float]] | None:
        return _by_year(assessment, assessment.estimate)

    def get_inputs(self, assessment: Assessment) -> dict[str, Any]:
        return inputs.named(assessment.inputs)

    def get_details(self, assessment: Assessment) -> dict[str, Any]:
        modes = [{"kind": kind, "name": name, **more} for kind, name, more in assessment.details.get("modes", ())]
        return {"warnings": []} | assessment.details | {"line": inputs.named(assessment.line), "modes": modes}


class RunSerializer(serializers.Serializer):
    all = serializers.BooleanField(default=False, help_text="Recalculate even what has not changed.")
    bridges = serializers.PrimaryKeyRelatedField(queryset=Bridge.objects.all(), many=True, required=False)


class AssessmentViewSet(viewsets.ReadOnlyModelViewSet):
    """Every assessment made, newest first, with its curve. One alone also gives its inputs and workings."""

    queryset = Assessment.objects.select_related("bridge", "sign_off")
    filterset_class = AssessmentFilter
    write_role = Role.INSPECTOR

    def get_serializer_class(self) -> type[AssessmentSerializer]:
        return AssessmentDetailSerializer if self.action == "retrieve" else AssessmentSerializer

    @extend_schema(request=RunSerializer, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def run(self, request: Request) -> Response:
        """Assess what has changed, as a job."""
        given = RunSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        ids = [bridge.pk for bridge in given.validated_data.get("bridges", ())] or None
        return accepted(assessing.start(bridge_ids=ids, recalculate=given.validated_data["all"], user=request.user))

    @extend_schema(request=SignOffSerializer, responses={201: SignOffSerializer})
    @action(detail=True, methods=["post"], url_path="sign-off", write_role=Role.ENGINEER)
    @transaction.atomic
    def sign_off(self, request: Request, pk: str) -> Response:
        """Sign this assessment, for good."""
        given = SignOffSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        signature = SignOff.sign(self.get_object(), request.user, given.validated_data.get("comment", ""))
        return Response(SignOffSerializer(signature).data, status=201)


class AlertSerializer(serializers.ModelSerializer):
    identifier = serializers.CharField(source="bridge.identifier", read_only=True, allow_null=True)

    class Meta:
        model = Alert
        fields = [
            "id",
            "kind",
            "bridge",
            "identifier",
            "job",
            "message",
            "created_at",
            "acknowledged_by",
            "acknowledged_at",
        ]


class AlertViewSet(viewsets.ReadOnlyModelViewSet):
    """Alerts, newest first."""

    queryset = Alert.objects.select_related("bridge")
    serializer_class = AlertSerializer
    filterset_class = AlertFilter
    write_role = Role.INSPECTOR

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def acknowledge(self, request: Request, pk: str) -> Response:
        alerts.acknowledge(Alert.objects.filter(pk=self.get_object().pk), request.user)
        return Response(AlertSerializer(self.get_object()).data)


class FailureModelSerializer(inventory.RecordSerializer):
    class Meta:
        model = FailureModel
        fields = [
            "id",
            "bridge",
            "kind",
            "name",
            "replaces_screening",
            "cause",
            "best_estimate",
            "dated",
            "parameters",
            "updated_at",
        ]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if self.instance is None and attrs["kind"] in MODES:
            attrs.setdefault("replaces_screening", MODES[attrs["kind"]].replaces_screening)
        return super().validate(attrs)


class FailureModelViewSet(ModelViewSet):
    """Detailed failure models. `/api/v1/model-kinds/` gives the JSON schema of each kind's `parameters`."""

    queryset = FailureModel.objects.all()
    serializer_class = FailureModelSerializer
    filterset_class = inventory.RecordFilter


class AcceptanceLineSerializer(ModelSerializer):
    class Meta:
        model = AcceptanceLine
        fields = ["id", "key", "name", "source", "beta", "kind", "years", "notes"]


class AcceptanceLineViewSet(ModelViewSet):
    """The built-in acceptance lines, which have a `key`, and your own."""

    queryset = AcceptanceLine.objects.all()
    serializer_class = AcceptanceLineSerializer
    filterset_fields = ["key", "source"]


class StressRecordSerializer(ModelSerializer):
    class Meta:
        model = StressRecord
        fields = ["id", "name", "trains", "notes", "readings", "largest_mpa", "modulus_mpa", "spectrum"]
        read_only_fields = ["name"]


class StressRecordViewSet(ModelViewSet):
    """Rainflow counts. Make one with `import/stress/`."""

    queryset = StressRecord.objects.all()
    serializer_class = StressRecordSerializer
    filterset_fields = ["name"]
    http_method_names = ["get", "patch", "delete", "head", "options"]


class DeteriorationFitSerializer(serializers.ModelSerializer):
    class Meta:
        model = DeteriorationFit
        fields = ["id", "created_at", "materials", "parts", "back_test", "left_out"]


class DeteriorationFitViewSet(viewsets.ReadOnlyModelViewSet):
    """Mean years in ratings 9 down to 1, fitted by part (`materials` are the superstructure's), with a back-test."""

    queryset = DeteriorationFit.objects.all()
    serializer_class = DeteriorationFitSerializer

    @extend_schema(request=None, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        """Make a new fit, as a job."""
        return accepted(deterioration.start(request.user))

    @extend_schema(request=None, responses=Assumptions)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def adopt(self, request: Request, pk: str) -> Response:
        """Use this fit for β and for the forecast of condition."""
        deterioration.adopt(self.get_object())
        return Response(Policy.current().assumptions.values)


class PolicySerializer(ModelSerializer):
    class Meta:
        model = Policy
        fields = [*PolicyForm.Meta.fields, "collapses_seen", "collapse_years", "collapse_level"]


class PolicyView(generics.RetrieveUpdateAPIView):
    """The default acceptance line, the planning horizon, what raises alerts, and your own record of collapses."""

    serializer_class = PolicySerializer

    def get_object(self) -> Policy:
        return Policy.current()


class AssumptionsView(views.APIView):
    """The assumptions of screening and of collapse rates. A part that a PUT leaves out returns to its defaults."""

    @extend_schema(responses=Assumptions)
    def get(self, request: Request) -> Response:
        return Response(Policy.current().assumptions.parsed().model_dump())

    @extend_schema(request=Assumptions, responses=Assumptions)
    @transaction.atomic
    def put(self, request: Request) -> Response:
        Policy.current().adopt(parse(Assumptions, request.data))
        return self.get(request)


class OverviewView(views.APIView):
    """The number of bridges in each status, and below their line in each year if nothing is done.

    `open` holds the sums over the open bridges, and `most_urgent` the ids of the first 25 of them.
    """

    @extend_schema(parameters=_selected.SCHEMA, responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        selection = _selected.asked(request)
        urgent = [each.pk for each in stock.most_urgent(25, selection)]
        return Response(vars(stock.summary(selection)) | {"open": stock.totals(selection), "most_urgent": urgent})


class TrustView(views.APIView):
    """The stock's implied collapse rates beside observed ones, and the tests of deterioration and of the estimate."""

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        report = trust.report()
        return Response(
            jsonable(report | {name: [vars(each) for each in report[name]] for name in ("rates", "shares")})
        )


class ToRateSerializer(VerdictSerializer):
    identifier = serializers.CharField(source="bridge.identifier", read_only=True)
    at_stake = serializers.FloatField(read_only=True, help_text="`chance_below` × the cost of a collapse.")

    class Meta:
        model = Standing
        fields = [
            "bridge",
            "identifier",
            "chance_below",
            "at_stake",
            "collapse_rate",
            "expected_loss",
            "concerns",
            "marks",
        ]


class ToRateView(generics.ListAPIView):
    """The open bridges with no load rating, in the order in which to rate them."""

    serializer_class = ToRateSerializer
    filterset_class = _selected.SelectionFilter

    def get_queryset(self) -> Any:
        return Standing.objects.none() if getattr(self, "swagger_fake_view", False) else stock.to_rate()


class ModelKindsView(views.APIView):
    """The kinds of failure model, each with the JSON schema of its parameters."""

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        return Response({kind: mode.schema.model_json_schema() for kind, mode in MODES.items()})
