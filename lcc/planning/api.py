"""Routes for a bridge's strategies, for programmes with their projects, and for committed work."""

from collections.abc import Mapping
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, views, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from core.fields import not_in_future
from core.schema import parse
from inventory.models import Bridge, Work
from lcc.planning.filters import CommitmentFilter, ProjectFilter, ShortfallFilter
from lcc.planning.models import Commitment, Programme, Project, Shortfall, StrategyComparison
from lcc.planning.services import strategies
from lcc.planning.services.programme import _decisions, calculating
from lcc.planning.services.programme import work as programme_work
from lcc.planning.services.requests import ComparisonRequest, ProgrammeRequest

_CALCULATION = ["parameters", "job", "state", "error", "calculated_at"]
_BRIDGE = ["bridge", "identifier"]


class _CalculationSerializer(serializers.ModelSerializer):
    state = serializers.CharField(read_only=True, help_text="`queued`, `running`, `done` or `failed`.")
    error = serializers.CharField(read_only=True)


class StrategyComparisonSerializer(_CalculationSerializer):
    stale = serializers.SerializerMethodField(help_text="Whether the bridge or the costs have changed since.")

    class Meta:
        model = StrategyComparison
        fields = ["bridge", *_CALCULATION, "stale", "result"]

    def get_stale(self, comparison: StrategyComparison) -> bool:
        return strategies.is_stale(comparison)


class ProgrammeSerializer(_CalculationSerializer):
    class Meta:
        model = Programme
        fields = ["id", "name", "is_example", *_CALCULATION]


class ProgrammeDetailSerializer(ProgrammeSerializer):
    stale = serializers.SerializerMethodField(help_text="Whether bridges, costs or commitments have changed since.")

    class Meta(ProgrammeSerializer.Meta):
        fields = [*ProgrammeSerializer.Meta.fields, "stale", "result", "draft"]

    def get_stale(self, programme: Programme) -> bool:
        return calculating.is_stale(programme)


def _queued(serializer: type[_CalculationSerializer], record: Any) -> Response:
    record.refresh_from_db()
    return Response(serializer(record).data, status=202, headers={"Location": f"/api/v1/jobs/{record.job_id}/"})


class StrategiesView(views.APIView):
    """A bridge's comparison of strategies. A POST starts a job that replaces it; `result` is null until then."""

    @extend_schema(responses=StrategyComparisonSerializer)
    def get(self, request: Request, id: int) -> Response:
        return Response(StrategyComparisonSerializer(get_object_or_404(StrategyComparison, bridge_id=id)).data)

    @extend_schema(request=ComparisonRequest, responses={202: StrategyComparisonSerializer})
    def post(self, request: Request, id: int) -> Response:
        bridge, asked = get_object_or_404(Bridge, pk=id), parse(ComparisonRequest, request.data)
        return _queued(StrategyComparisonSerializer, strategies.start(bridge, asked, request.user))


_STARTED = {202: ProgrammeDetailSerializer}


class ProgrammeViewSet(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """Programmes. Making or changing one starts a job, and `result` is null until that is done."""

    queryset = Programme.objects.select_related("job")
    filterset_fields = ["name"]

    def get_serializer_class(self) -> type[ProgrammeSerializer]:
        return ProgrammeSerializer if self.action == "list" else ProgrammeDetailSerializer

    @extend_schema(request=ProgrammeRequest, responses=_STARTED)
    def create(self, request: Request) -> Response:
        return self._start(Programme(), request.data)

    @extend_schema(request=ProgrammeRequest, responses=_STARTED)
    def update(self, request: Request, pk: str) -> Response:
        return self._start(self.get_object(), request.data)

    @extend_schema(request={"application/json": {"type": "object"}}, responses=_STARTED)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Change the fields given, which are those of a PUT. An empty object works the programme out again."""
        programme, given = self.get_object(), request.data
        return self._start(programme, _merged(calculating.current_parameters(programme), given))

    def _start(self, programme: Programme, data: Any) -> Response:
        started = calculating.start(programme, parse(ProgrammeRequest, data), self.request.user)
        return _queued(ProgrammeDetailSerializer, started)


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{name: _merged(old.get(name), value) for name, value in new.items()}}


class _BridgeRowSerializer(ModelSerializer):
    identifier = serializers.CharField(source="bridge.identifier", read_only=True)


class CommitmentSerializer(_BridgeRowSerializer):
    class Meta:
        model = Commitment
        fields = ["id", *_BRIDGE, "treatment", "year", "cost", "notes", "updated_at"]


class ProgrammeProjectSerializer(_BridgeRowSerializer):
    class Meta:
        model = Project
        fields = [
            *["id", "programme", *_BRIDGE, "treatment", "name", "year", "cost", "committed"],
            *["beta_without", "beta_with", "target_beta", "work", "treatments", "payments", "pinned"],
            *["estimated", "reason", "benefit", "delay_cost"],
        ]


class ProgrammeShortfallSerializer(_BridgeRowSerializer):
    class Meta:
        model = Shortfall
        fields = [
            *["id", "programme", *_BRIDGE, "reason", "from_year", "lifted_in", "years_below"],
            *["least_beta", "target_beta", "note"],
        ]


class WorkDoneSerializer(ModelSerializer):
    """The date is today's, and the cost the planned one, unless they are given."""

    bridge = serializers.IntegerField(source="bridge_id", read_only=True)
    name = serializers.CharField(read_only=True)
    date = serializers.DateField(required=False, validators=[not_in_future])

    class Meta:
        model = Work
        fields = ["id", "bridge", "name", "date", "cost"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """The service validates the whole record, once it has added the treatment's effect."""
        return attrs


class _MoveSerializer(serializers.Serializer):
    year = serializers.IntegerField(min_value=1, max_value=9999)


class _Completable(viewsets.GenericViewSet):
    @extend_schema(request=WorkDoneSerializer, responses={201: WorkDoneSerializer})
    @action(detail=True, methods=["post"])
    def done(self, request: Request, pk: str) -> Response:
        """Record this as work done on its bridge, which moves the curve and ends any commitment to it."""
        planned, given = self.get_object(), WorkDoneSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        finished = given.validated_data.get("date", timezone.localdate())
        work = programme_work.record_done(planned, finished, given.validated_data.get("cost"))
        return Response(WorkDoneSerializer(work).data, status=201)


class CommitmentViewSet(_Completable, ModelViewSet):
    """Work that has been decided on. Every programme keeps it."""

    queryset = Commitment.objects.select_related("bridge")
    serializer_class = CommitmentSerializer
    filterset_class = CommitmentFilter


class ProjectViewSet(_Completable, viewsets.ReadOnlyModelViewSet):
    """What the programmes do, to which bridge, and when."""

    queryset = Project.objects.select_related("bridge")
    serializer_class = ProgrammeProjectSerializer
    filterset_class = ProjectFilter

    @extend_schema(request=None, responses={201: CommitmentSerializer})
    @action(detail=True, methods=["post"])
    def commit(self, request: Request, pk: str) -> Response:
        """Have every programme keep this project."""
        return Response(CommitmentSerializer(programme_work.commit(self.get_object())).data, status=201)

    @extend_schema(request=None, responses=ProgrammeSerializer)
    @action(detail=True, methods=["post"])
    def pin(self, request: Request, pk: str) -> Response:
        """Keep this project when its programme is next worked out, which a PATCH of `{}` does."""
        return self._decide("pin")

    @extend_schema(request=_MoveSerializer, responses=ProgrammeSerializer)
    @action(detail=True, methods=["post"])
    def move(self, request: Request, pk: str) -> Response:
        """Pin it in another year."""
        given = _MoveSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        return self._decide("pin", given.validated_data["year"])

    @extend_schema(request=None, responses=ProgrammeSerializer)
    @action(detail=True, methods=["post"])
    def strike(self, request: Request, pk: str) -> Response:
        """Keep its treatments from its bridge when the programme is next worked out."""
        return self._decide("strike")

    @extend_schema(request=None, responses=ProgrammeSerializer)
    @action(detail=True, methods=["post"])
    def release(self, request: Request, pk: str) -> Response:
        """Take back a pin, a move or a striking out."""
        return self._decide("release")

    def _decide(self, decision: _decisions.Action, year: int | None = None) -> Response:
        return Response(ProgrammeSerializer(_decisions.decide(self.get_object(), decision, year)).data)


class ShortfallViewSet(viewsets.ReadOnlyModelViewSet):
    """The bridges that the programmes leave below their line, and those whose safety is unknown."""

    queryset = Shortfall.objects.select_related("bridge")
    serializer_class = ProgrammeShortfallSerializer
    filterset_class = ShortfallFilter
