"""Looking up the end of a route, and the speeds that choose between routes."""

import math
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from networks.models import Network
from networks.services import _ends, _speeds


class EndQuerySerializer(serializers.Serializer):
    q = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=200,
        help_text="The start of a node's name, a street, two streets with & between, a place, or coordinates.",
    )
    longitude = serializers.FloatField(required=False, min_value=-180, max_value=180, help_text="In place of `q`.")
    latitude = serializers.FloatField(required=False, min_value=-90, max_value=90)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        position = [attrs[name] for name in ("longitude", "latitude") if name in attrs]
        if len(position) == 1 or any(map(math.isnan, position)):
            raise serializers.ValidationError("Give both a longitude and a latitude, as numbers.")
        return attrs


class EndSerializer(serializers.Serializer):
    label = serializers.CharField(help_text="Its name for a reader.")  # type: ignore[assignment]
    node = serializers.CharField(source="node.name", help_text="Give this as a pair's origin or destination.")
    kind = serializers.CharField(help_text="One of node, place, street, junction and position.")
    note = serializers.CharField(allow_blank=True)
    x = serializers.FloatField(source="node.x", allow_null=True, help_text="The node's x, or longitude.")
    y = serializers.FloatField(source="node.y", allow_null=True)


class EndsSerializer(serializers.Serializer):
    results = EndSerializer(many=True)


class EndsView(views.APIView):
    """Where a route could start or end: suggestions for a text, or the junction that stands for a position."""

    @extend_schema(parameters=[EndQuerySerializer], responses=EndsSerializer)
    def get(self, request: Request, pk: int) -> Response:
        finder, asked = _ends.Finder(get_object_or_404(Network, pk=pk)), EndQuerySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        if "longitude" in (given := asked.validated_data):
            found = [finder.at((given["longitude"], given["latitude"]))]
        else:
            found = finder.suggestions(given.get("q", ""))
        return Response(EndsSerializer({"results": found}).data)


class SpeedsSerializer(serializers.Serializer):
    speeds_kmh = serializers.DictField(
        child=serializers.FloatField(min_value=_speeds.LIMITS_KMH[0], max_value=_speeds.LIMITS_KMH[1]),
        help_text="By road class. A link without one has the class `none`.",
    )


class SpeedsView(views.APIView):
    """The assumed speeds that decide which routes are listed. A change leaves the classes that it does not name."""

    @extend_schema(responses=SpeedsSerializer)
    def get(self, request: Request, pk: int) -> Response:
        return Response({"speeds_kmh": _speeds.current(get_object_or_404(Network, pk=pk))})

    @extend_schema(request=SpeedsSerializer, responses=SpeedsSerializer)
    def put(self, request: Request, pk: int) -> Response:
        network, given = get_object_or_404(Network, pk=pk), SpeedsSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        known, speeds = _speeds.current(network), given.validated_data["speeds_kmh"]
        for name, kmh in speeds.items():
            if name not in known or math.isnan(kmh):
                fault = "Give a number" if name in known else f"{network} has no road class"
                raise exceptions.ValidationError({"speeds_kmh": [f"{fault}: {name!r}."]})
        _speeds.save(network, speeds)
        return Response({"speeds_kmh": known | speeds})
