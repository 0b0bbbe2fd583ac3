"""The base map's tiles, and the API's route for roads."""

import gzip
import math
from typing import Any

from django.http import HttpRequest, HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, views
from rest_framework.request import Request

from core._maps import roads, tiles
from core._maps.geometry import WORLD, Bounds
from core.errors import Refused
from core.formatting import compact_json


def tile(request: HttpRequest, z: int, x: int, y: int) -> HttpResponse:
    try:
        found = tiles.tile(z, x, y)
    except Refused:
        return HttpResponse(tiles.base_map()["fault"] or "There is no such tile.", "text/plain", status=404)
    response = HttpResponse(*found) if found else HttpResponse(status=204)
    if found and found[0].startswith(b"\x1f\x8b"):
        response["Content-Encoding"] = "gzip"
    response["Cache-Control"] = "private, max-age=604800"  # the address changes with the file
    return response


def quick_json(request: Request, content: dict[str, Any]) -> HttpResponse:
    """Thousands of rows, in a tenth of the time that a serializer takes."""
    response = HttpResponse(compact_json(content), "application/json", headers={"Vary": "Accept-Encoding"})
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        response.content, response["Content-Encoding"] = gzip.compress(response.content, 1), "gzip"
    return response


class ViewField(serializers.CharField):
    def run_validation(self, data: Any = serializers.empty) -> Any:
        text = super().run_validation(data)
        try:
            west, south, east, north = edges = [float(edge) for edge in text.split(",")]
        except ValueError:
            raise serializers.ValidationError("Give four numbers: west, south, east, north.") from None
        if not all(abs(edge) < 1e4 for edge in edges) or south > north:
            raise serializers.ValidationError("Give degrees, with south before north.")
        span = east - west if east >= west else (east - west) % 360
        west = -180 if span >= 360 else west - 360 * math.floor((west + 180) / 360)
        return Bounds(
            west, south, east if west == edges[0] and 0 <= east - west <= 360 else west + min(span, 360), north
        )


class ViewSerializer(serializers.Serializer):
    view = ViewField(required=False, help_text="west,south,east,north in degrees. It may cross the date line.")
    width = serializers.IntegerField(default=1000, min_value=100, max_value=4000, help_text="Of the view, in pixels.")


class RoadsQuerySerializer(ViewSerializer):
    network = serializers.IntegerField(required=False, min_value=0, max_value=2**62)


class MapLinkSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    network = serializers.IntegerField()
    one_way = serializers.BooleanField()
    line = serializers.ListField(child=serializers.FloatField(), help_text="Longitude, latitude, longitude, …")


class MapRoadsSerializer(serializers.Serializer):
    links = MapLinkSerializer(many=True)
    in_view = serializers.IntegerField(help_text=f"Of more than {roads.MAX_LINES:,}, only the longest are given.")
    any = serializers.BooleanField(help_text="Whether there are roads to draw, here or elsewhere.")
    credits = serializers.ListField(child=serializers.CharField(), help_text="To be shown wherever these are drawn.")


class RoadsView(views.APIView):
    """The links of the networks that have longitudes and latitudes, as finely as a map of this width can show them."""

    @extend_schema(parameters=[RoadsQuerySerializer], responses=MapRoadsSerializer)
    def get(self, request: Request) -> HttpResponse:
        query = RoadsQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        asked = query.validated_data
        return quick_json(request, roads.in_view(asked.get("view", WORLD), asked["width"], asked.get("network")))
