"""Routes for ground motions, their spectra, and pier studies."""

import copy
from typing import Any

from django.db import transaction
from django.db.models import Prefetch
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.errors import Refused
from core.schema import parse
from lcc.seismic.filters import MotionFilter, NameFilter
from lcc.seismic.models import GroundMotion, PierStudy, SpectrumStudy
from lcc.seismic.services import piers, spectra


class GroundMotionSerializer(ModelSerializer):
    class Meta:
        model = GroundMotion
        fields = ["id", "name", "description", "dt_s", "sample_count", "peak_g", "is_example"]


class GroundMotionDetailSerializer(GroundMotionSerializer):
    acceleration_g = serializers.ListField(child=serializers.FloatField(), read_only=True)

    class Meta(GroundMotionSerializer.Meta):
        fields = [*GroundMotionSerializer.Meta.fields, "acceleration_g"]


class GroundMotionViewSet(ModelViewSet):
    """Records, which `POST /api/v1/import/ground-motion/` adds. One alone also gives its samples."""

    queryset = GroundMotion.objects.defer("samples")
    filterset_class = MotionFilter

    def get_serializer_class(self) -> type[GroundMotionSerializer]:
        return GroundMotionDetailSerializer if self.action == "retrieve" else GroundMotionSerializer

    @extend_schema(exclude=True)
    def create(self, request: Request) -> Response:
        return Response({"detail": "Records are added by POST /api/v1/import/ground-motion/."}, status=405)


class SpectrumStudySerializer(ModelSerializer):
    motions = serializers.PrimaryKeyRelatedField(queryset=GroundMotion.objects.only("pk"), many=True, allow_empty=False)

    class Meta:
        model = SpectrumStudy
        fields = ["id", "name", "motions", "level_gal", "damping", "degree", "job", "result", "is_example"]


class SpectrumStudyViewSet(ModelViewSet):
    """Required yield strength spectra of some records. Saving starts `job`, and `result` is null until it is done."""

    queryset = SpectrumStudy.objects.prefetch_related(Prefetch("motions", GroundMotion.objects.only("pk")))
    serializer_class = SpectrumStudySerializer
    filterset_class = NameFilter

    @transaction.atomic
    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        study = serializer.save()
        if study.result is None or serializer.validated_data.keys() - {"name"}:
            spectra.start(study, self.request.user)

    perform_update = perform_create

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def run(self, request: Request, pk: str) -> Response:
        """Calculate the spectra again, as a job."""
        with transaction.atomic():
            job = spectra.start(self.get_object(), request.user)
        return accepted(job)


@extend_schema_field(piers.PierParameters)  # type: ignore[arg-type]
class _ParametersField(serializers.JSONField):
    def to_internal_value(self, data: Any) -> Any:
        try:
            return parse(piers.PierParameters, super().to_internal_value(data)).model_dump()
        except Refused as error:
            raise serializers.ValidationError(str(error)) from None


class PierStudySerializer(ModelSerializer):
    parameters = _ParametersField()
    result = serializers.DictField(read_only=True, allow_null=True, help_text="As `betaspan calc seismic-pier` gives.")
    reason = serializers.CharField(read_only=True, help_text="Why there is no result.")

    class Meta:
        model = PierStudy
        fields = ["id", "name", "currency", *PierStudy.SOURCES, "parameters", "notes", "result", "reason", "is_example"]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        attrs = super().validate(attrs)
        trial = copy.copy(self.instance) or PierStudy()
        for name, value in attrs.items():
            setattr(trial, name, value)
        if reason := piers.outcome(trial)[1]:
            path = reason.partition(":")[0]
            raise serializers.ValidationError({path if path in PierStudy.SOURCES else "parameters": reason})
        return attrs

    def to_representation(self, study: Any) -> dict[str, Any]:
        study.result, study.reason = piers.outcome(study)
        return super().to_representation(study)


class PierStudyViewSet(ModelViewSet):
    """Saved studies of a steel box pier, each with its result."""

    queryset = PierStudy.objects.select_related(*PierStudy.SOURCES)
    serializer_class = PierStudySerializer
    filterset_class = NameFilter
