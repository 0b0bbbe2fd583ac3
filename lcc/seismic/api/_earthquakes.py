"""Routes for earthquakes with a ShakeMap, and for what inspectors find after them."""

import django_filters as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.formatting import jsonable
from core.roles import Role
from inventory._selection import filters as _selected
from inventory.api import RecordFilter, RecordSerializer
from lcc.seismic.models import Earthquake, Finding, ShakeMap
from lcc.seismic.services._shaking import exposure, loss, pairs, sheets
from lcc.seismic.services._shaking.situation import GROUPS, Situation


class ShakeMapSerializer(serializers.ModelSerializer):
    class Meta:
        model = ShakeMap
        exclude = ["id", "earthquake", "content", "digest"]


class EarthquakeEventSerializer(ModelSerializer):
    shakemap = ShakeMapSerializer(read_only=True)

    class Meta:
        model = Earthquake
        fields = ["id", "event_id", "name", "nature", "occurred_on", *Earthquake.ASSUMED, "shakemap", "is_example"]


class ShakenQuerySerializer(serializers.Serializer):
    show = serializers.ChoiceField(list(GROUPS), required=False)
    q = serializers.CharField(required=False, allow_blank=True, help_text="A part of the identifier or name.")


class BridgeToInspectSerializer(serializers.Serializer):
    bridge_id = serializers.IntegerField()
    order = serializers.IntegerField()
    bridge = serializers.CharField(help_text="Its identifier.")
    region = serializers.CharField(allow_null=True)
    name = serializers.CharField(allow_null=True)
    latitude = serializers.FloatField(allow_null=True)
    longitude = serializers.FloatField(allow_null=True)
    sa_1s_g = serializers.FloatField(allow_null=True, help_text="Null outside the grid.")
    slight = serializers.FloatField(allow_null=True, help_text="The chance of reaching it. Null is unknown.")
    moderate = serializers.FloatField(allow_null=True)
    extensive = serializers.FloatField(allow_null=True)
    complete = serializers.FloatField(allow_null=True)
    likeliest = serializers.CharField(allow_null=True)
    basis = serializers.CharField(help_text="estimated, found or unknown.")
    traffic = serializers.CharField(allow_null=True, help_text="As it was found.")
    hazus_class = serializers.IntegerField(allow_null=True)
    expected_loss = serializers.FloatField(allow_null=True)
    reason = serializers.CharField(allow_null=True, help_text="Why it is unknown.")


class EarthquakeViewSet(mixins.UpdateModelMixin, mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """Earthquakes and scenarios, the latest first. `POST /api/v1/import/shakemap/` makes one."""

    queryset = exposure.earthquakes()
    serializer_class = EarthquakeEventSerializer
    write_role = Role.ENGINEER

    @extend_schema(
        parameters=[ShakenQuerySerializer, *_selected.SCHEMA], responses=BridgeToInspectSerializer(many=True)
    )
    @action(detail=True)
    def bridges(self, request: Request, pk: str) -> Response:
        """The bridges in order of inspection, with findings in the place of estimates."""
        (asked := ShakenQuerySerializer(data=request.query_params)).is_valid(raise_exception=True)
        situation = Situation(self.get_object(), _selected.asked(request))
        places = situation.places(asked.validated_data.get("show", ""), asked.validated_data.get("q", ""))
        rows = situation.rows(self.paginate_queryset(places.tolist()))
        return self.get_paginated_response(
            [dict(zip(sheets.COLUMNS, sheets.values(row), strict=True), bridge_id=row.bridge_id) for row in rows]
        )

    @extend_schema(parameters=_selected.SCHEMA, responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def summary(self, request: Request, pk: str) -> Response:
        """`counts` of bridges, and the `loss` with its spread, which leaves the unknown bridges out."""
        situation = Situation(quake := self.get_object(), _selected.asked(request))
        return Response(
            jsonable({"nature": quake.nature, "counts": situation.counts(), "loss": loss.of(situation).figures()})
        )

    @extend_schema(methods=["GET"], responses=OpenApiTypes.OBJECT)
    @extend_schema(methods=["POST"], request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["get", "post"], url_path="pairs", write_role=Role.INSPECTOR)
    def cut_off(self, request: Request, pk: str) -> Response:
        """Each saved pair's `lower` and `upper` chance of being cut off, by `days`. POST renews a `stale` result."""
        quake = self.get_object()
        if request.method == "POST":
            return accepted(pairs.start(quake, request.user))
        return Response(jsonable({"nature": quake.nature} | pairs.current(quake)))


class FindingSerializer(RecordSerializer):
    class Meta:
        model = Finding
        fields = ["id", "earthquake", "bridge", *Finding.ENTERED, "updated_at"]


class FindingFilter(RecordFilter):
    earthquake = filters.NumberFilter("earthquake_id", min_value=0, max_value=2**62)


class FindingViewSet(ModelViewSet):
    """What was found at a bridge after an earthquake. It has one for each, which is corrected in place."""

    queryset = Finding.objects.all()
    serializer_class = FindingSerializer
    filterset_class = FindingFilter
    write_role = Role.INSPECTOR
