"""The route that the map loads its bridges from."""

from typing import Any

from django.http import HttpResponse
from django.utils import timezone
from django_filters.utils import translate_validation
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request

from core._maps.views import ViewSerializer, quick_json
from inventory.models import Bridge
from reliability._map import drawing, work
from reliability._map.colours import SCHEMES
from reliability.filters import StandingFilter
from reliability.services._condition_forecast import YEARS_AHEAD


class MapQuerySerializer(ViewSerializer):
    colour = serializers.ChoiceField(list(SCHEMES), default="verdict")
    year = serializers.IntegerField(required=False, help_text=f"This year, or up to {YEARS_AHEAD} years ahead.")
    programme = serializers.IntegerField(required=False, help_text="Whose work to show beside the committed work.")
    hide = serializers.CharField(default="", allow_blank=True, help_text="Keys of kinds to leave out, with commas.")

    def validate_year(self, year: int) -> int:
        if not (now := timezone.localdate().year) <= year <= now + YEARS_AHEAD:
            raise serializers.ValidationError(f"The map shows {now} to {now + YEARS_AHEAD}.")
        return year

    def validate_programme(self, pk: int) -> int:
        if pk not in dict(work.planner().programmes()):
            raise serializers.ValidationError("There is no such programme, or it has not been worked out.")
        return pk


def _numbers(meaning: str, **options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(), help_text=meaning, **options)


class MapKindSerializer(serializers.Serializer):
    key = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    colour = serializers.CharField()
    symbol = serializers.CharField()
    size = serializers.FloatField()
    count = serializers.IntegerField(help_text="Of all the bridges that the filters choose, wherever they are.")
    unplaced = serializers.IntegerField(help_text="Those of `count` that have no position.")


class MapOpeningSerializer(serializers.Serializer):
    bounds = _numbers("West, south, east and north of the bulk of the bridges.", allow_null=True)
    whole = _numbers("The same, of all.", allow_null=True)
    far = serializers.IntegerField(help_text="The bridges outside `bounds`.")


class MapBridgeSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    identifier = serializers.CharField()
    name = serializers.CharField()
    at = _numbers("Longitude and latitude.")
    kind = serializers.CharField()


class MapCellSerializer(serializers.Serializer):
    at = _numbers("The mean longitude and latitude of its bridges.")
    area = _numbers("West, south, east and north.")
    counts = serializers.ListField(child=serializers.IntegerField(), help_text="Its bridges in view, by kind.")


class MapSerializer(serializers.Serializer):
    year = serializers.IntegerField()
    sentence = serializers.CharField()
    note = serializers.CharField()
    kinds = MapKindSerializer(many=True, help_text="The legend, worst first.")
    total = serializers.IntegerField()
    unplaced = serializers.IntegerField(help_text="Those of `total` that have no position.")
    opening = MapOpeningSerializer(allow_null=True, help_text="Only if no `view` was given.")
    is_whole = serializers.BooleanField(help_text="Whether `bridges` holds them all, in view or not.")
    bridges = MapBridgeSerializer(many=True, help_text=f"Worst first. With cells, only the first {drawing.LISTED}.")
    cells = MapCellSerializer(many=True, help_text=f"Where more than {drawing.MAX_POINTS:,} bridges are in view.")
    as_of = serializers.DateTimeField(allow_null=True, help_text="Set if a large stock has changed much since.")


class MapView(generics.GenericAPIView):
    """The bridges in a view, by verdict, condition, risk or planned work in a year. It takes the list's filters."""

    queryset = Bridge.objects.all()
    filterset_class = StandingFilter
    pagination_class = None

    @extend_schema(parameters=[MapQuerySerializer], responses=MapSerializer, filters=True)
    def get(self, request: Request) -> HttpResponse:
        query = MapQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        filters = StandingFilter(request.query_params, self.get_queryset(), request=request)
        if not filters.is_valid():
            raise translate_validation(filters.errors)
        return quick_json(request, drawing.draw(filters, drawing.Asked(**query.validated_data)))
