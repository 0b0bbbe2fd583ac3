"""The node that a click on the map means."""

import math

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from networks.models import Network
from networks.services import _mapping


class PositionSerializer(serializers.Serializer):
    longitude = serializers.FloatField(min_value=-180, max_value=180)
    latitude = serializers.FloatField(min_value=-90, max_value=90)

    def validate(self, attrs: dict[str, float]) -> dict[str, float]:
        if any(map(math.isnan, attrs.values())):
            raise serializers.ValidationError("Give numbers.")
        return attrs


class NearestNodeSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    longitude = serializers.FloatField(source="x")
    latitude = serializers.FloatField(source="y")


class NearestNodeView(views.APIView):
    """The node nearest to a place, in a network that has longitudes and latitudes."""

    @extend_schema(parameters=[PositionSerializer], responses=NearestNodeSerializer)
    def get(self, request: Request, pk: int) -> Response:
        network, place = get_object_or_404(Network, pk=pk), PositionSerializer(data=request.query_params)
        place.is_valid(raise_exception=True)
        if not network.geographic or (node := _mapping.nearest_node(network, **place.validated_data)) is None:
            raise exceptions.NotFound("This network has no node with a longitude and a latitude.")
        return Response(NearestNodeSerializer(node).data)
