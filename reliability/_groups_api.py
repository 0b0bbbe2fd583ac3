"""The route that compares groups."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from inventory._selection import filters
from inventory._selection.api import BY
from inventory._selection.reading import PARAMETERS
from reliability.services import _groups
from reliability.services._recall import Recall


class GroupSumsSerializer(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        counts = {name for name, kind in _groups.Sums.__annotations__.items() if kind is int}
        return {
            name: serializers.IntegerField() if name in counts else serializers.FloatField(allow_null=True)
            for name in _groups.FIGURES
        }


class ComparedGroupSerializer(serializers.Serializer):
    value = serializers.CharField(help_text="Empty for the bridges that have none.")
    name = serializers.CharField()
    filters = serializers.CharField(source="selection.query", help_text="The query that gives its bridges in any list.")
    sums = GroupSumsSerializer()


class GroupComparisonSerializer(serializers.Serializer):
    by = serializers.CharField(source="division.key", help_text="`region_district` where there are several regions.")
    total = GroupSumsSerializer()
    groups = ComparedGroupSerializer(many=True)


class CompareView(views.APIView):
    """The groups of the stock, or of the bridges that the filters choose. Their sums add up to `total`.

    `below_line`, `with_concerns`, `safety_unknown` and `inspections_overdue` are of open bridges. Shares are of the
    rated bridges, by deck area unless named otherwise. `expected_loss` is a year's, at today's unit costs.
    """

    @extend_schema(
        parameters=[OpenApiParameter("by", str, description=f"{BY} By default `district`."), *filters.SCHEMA],
        responses=GroupComparisonSerializer,
    )
    def get(self, request: Request) -> Response:
        if unknown := request.query_params.keys() - {"by", *PARAMETERS}:
            raise exceptions.ValidationError({name: ["This is not a known parameter."] for name in sorted(unknown)})
        found = _groups.compare(filters.asked(request), filters.division_asked(request), Recall())
        return Response(GroupComparisonSerializer(found).data)
