"""Saved pairs and their results."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from networks.api.base import CalculatedSerializer, CalculatedViewSet
from networks.forms._pairs import PairForm
from networks.models import Pair
from networks.services import _listing, freshness, routing


class PairSerializer(CalculatedSerializer):
    form_class = PairForm
    stamps = staticmethod(freshness.pair_stamps)
    origin = serializers.CharField(
        help_text="Give a node's name, a street, two streets with & between, a place, or coordinates. "
        "It is read back as the name of the node that was chosen."
    )
    destination = serializers.CharField()
    title = serializers.CharField(source="__str__", read_only=True, help_text="Its name, or else those of its ends.")

    class Meta:
        model = Pair
        fields = [
            *["id", "network", "origin", "destination", "weight", "shortest", "time_limit_s"],
            *["name", "title", "longer_pct", "shared_pct"],
            *["job", "calculated_at", "stale", "headline"],
        ]


class YearSerializer(serializers.Serializer):
    year = serializers.IntegerField(required=False, help_text="By default this year.")


class PairViewSet(CalculatedViewSet):
    """Saved origins and destinations. Saving one starts the job that finds its routes."""

    queryset = Pair.objects.select_related("origin", "destination").defer("result")
    serializer_class = PairSerializer
    filterset_fields = ["network"]
    start = staticmethod(routing.start)

    @extend_schema(parameters=[YearSerializer], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def routes(self, request: Request, pk: str) -> Response:
        """One year's ranking of routes, disconnection probability, most important bridges and likeliest cuts."""
        given = YearSerializer(data=request.query_params)
        given.is_valid(raise_exception=True)
        result = self._result()
        view = routing.in_year(result, given.validated_data.get("year"))
        return Response(_listing.readable(view, result) | {"stale": result["stale"]})

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def curves(self, request: Request, pk: str) -> Response:
        """The whole result, with a value for each year from `first_year`. Bridges are places in its `bridges`."""
        return Response(self._result())

    def _result(self) -> dict[str, Any]:
        if not (pair := self.get_object()).result:
            raise exceptions.NotFound(f"{pair} has no result yet. Follow its job.")
        return pair.result | {"stale": freshness.is_stale(pair, freshness.pair_stamps([pair]))}
