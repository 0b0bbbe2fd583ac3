"""Routes for the condition of a group and of one bridge, for targets, and for the owner's words."""

from typing import Any

from django.db import transaction
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import generics, serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from inventory._selection import filters
from inventory._selection.reading import PARAMETERS
from inventory.models import Bridge
from reliability import _shares_sentences as sentences
from reliability._shares_forms import SETTINGS
from reliability.assumptions import _OVERALL
from reliability.models import ConditionSettings, ConditionTarget
from reliability.models._shares import Grouping, Measure
from reliability.services import _outlook
from reliability.services._shares import figures, targets
from reliability.services._shares.figures import Shares, Split
from reliability.services._shares.keeping import Stock
from reliability.services._shares.totals import Kind


class ConditionQuerySerializer(serializers.Serializer):
    measure = serializers.ChoiceField(Measure.choices, default=Measure.AREA.value)
    by = serializers.ChoiceField(Grouping.choices, required=False, help_text="Adds `groups`, divided by this field.")

    def to_internal_value(self, data: Any) -> Any:
        """A misspelt filter must not give the whole stock's figures."""
        if unknown := data.keys() - self.fields.keys() - {"format", *PARAMETERS}:
            raise serializers.ValidationError({name: ["This is not a known parameter."] for name in sorted(unknown)})
        return super().to_internal_value(data)


class SplitSerializer(serializers.Serializer):
    good_percent = serializers.FloatField(source="good")
    fair_percent = serializers.FloatField(source="fair")
    poor_percent = serializers.FloatField(source="poor")


class PastYearSerializer(serializers.Serializer):
    year = serializers.IntegerField()
    inspected = SplitSerializer(source="split")
    coverage_percent = serializers.FloatField(help_text="The share of that year's stock with a recent inspection.")


class FutureYearSerializer(serializers.Serializer):
    year = serializers.IntegerField()
    expected = SplitSerializer(source="split")
    lower = SplitSerializer()
    upper = SplitSerializer()


_COUNTED = {
    Kind.GOOD: "",
    Kind.FAIR: "",
    Kind.POOR: "",
    Kind.UNKNOWN: "In no share.",
    Kind.WITHOUT_AREA: "In no share by area.",
    Kind.CLOSED: "Counted like any other.",
    Kind.UNLISTED: "Missing from the latest NBI file, and counted only in past years.",
    Kind.OLD: "Whose next inspection was due before this year.",
    Kind.UNDATED: "Whose inspection has no date.",
    Kind.STALE: "With no up-to-date assessment.",
    Kind.AWAITING: "Rated and not yet assessed. While there are any, there is no forecast.",
}


class BridgeCountsSerializer(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        return {kind.name.lower(): serializers.IntegerField(help_text=text) for kind, text in _COUNTED.items()}

    def to_representation(self, shares: Shares) -> dict[str, int]:
        return {kind.name.lower(): shares.number(kind) for kind in _COUNTED}


class SharesSerializer(serializers.Serializer):
    bridges = serializers.IntegerField()
    deck_area_m2 = serializers.FloatField(source="area_m2")
    unknown_area_m2 = serializers.FloatField(help_text="Of the bridges whose condition is unknown.")
    counts = BridgeCountsSerializer(source="*")
    inspected = SplitSerializer(allow_null=True, help_text="By each bridge's last inspection.")


class ConditionGroupSerializer(SharesSerializer):
    name = serializers.CharField(help_text="Empty for the bridges that are in no group.")
    expected_now = serializers.SerializerMethodField()
    expected_in_10_years = serializers.SerializerMethodField()

    @extend_schema_field(SplitSerializer(allow_null=True))
    def get_expected_now(self, shares: Shares) -> Any:
        return _split(shares.expected(0))

    @extend_schema_field(SplitSerializer(allow_null=True))
    def get_expected_in_10_years(self, shares: Shares) -> Any:
        return _split(shares.expected(10))


def _split(split: Split | None) -> Any:
    return split and SplitSerializer(split).data


class ConditionSerializer(SharesSerializer):
    measure = serializers.CharField(help_text="`area` or `count`.")
    as_of = serializers.DateTimeField(source="totals.taken_at")
    is_current = serializers.BooleanField(
        source="totals.is_current", help_text="False if a large stock may have changed since `as_of`."
    )
    past = serializers.SerializerMethodField()
    forecast = FutureYearSerializer(many=True, help_text="From this year on, with no further work.")
    groups = serializers.SerializerMethodField()

    @extend_schema_field(PastYearSerializer(many=True))
    def get_past(self, shares: Shares) -> Any:
        return PastYearSerializer(shares.history(ConditionSettings.current().least_coverage_percent), many=True).data

    @extend_schema_field(ConditionGroupSerializer(many=True))
    def get_groups(self, shares: Shares) -> Any:
        groups = figures.each_group(shares.totals, shares.measure) if self.context["is_divided"] else ()
        return ConditionGroupSerializer([each for each in groups if shares.name in (None, each.name)], many=True).data


class ConditionView(views.APIView):
    """The shares that are good, fair and poor, in the whole stock or among the bridges that the filters choose."""

    @extend_schema(parameters=[ConditionQuerySerializer, *filters.SCHEMA], responses=ConditionSerializer)
    def get(self, request: Request) -> Response:
        query = ConditionQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        asked = query.validated_data
        shares = Stock().selected(filters.asked(request), asked["measure"], asked.get("by", ""))
        return Response(ConditionSerializer(shares, context={"is_divided": "by" in asked}).data)


class ProspectSerializer(serializers.Serializer):
    status = serializers.CharField(help_text=" ".join(f"`{key}`: {text}." for key, text in targets.Outcome.choices))
    sentence = serializers.SerializerMethodField()
    inspected_percent = serializers.FloatField(allow_null=True)
    expected_percent = serializers.FloatField(allow_null=True, help_text="This year.")
    year = serializers.IntegerField(allow_null=True, help_text="The first in which the expected share misses it.")
    earliest = serializers.IntegerField(allow_null=True, help_text="The same, for the band's worse edge.")
    latest = serializers.IntegerField(allow_null=True, help_text="The same, for its better edge.")
    last_year = serializers.IntegerField(allow_null=True, help_text="Of the forecast. Null if there is none.")
    is_current = serializers.BooleanField(help_text="False if this may lack the latest changes to its bridges.")

    def get_sentence(self, found: targets.Prospect) -> str:
        return sentences.prospect(found)


class ConditionTargetSerializer(ModelSerializer):
    prospect = serializers.SerializerMethodField(help_text="When it will be missed, with no further work.")

    class Meta:
        model = ConditionTarget
        fields = ["id", "condition", "percent", "measure", "group_by", "group", "source", "is_example", "prospect"]

    @extend_schema_field(ProspectSerializer)
    def get_prospect(self, target: ConditionTarget) -> Any:
        context: Any = self.context
        if "stock" not in context:
            context["stock"] = Stock()
        return ProspectSerializer(targets.prospects([target], context["stock"])[0]).data


class TargetViewSet(ModelViewSet):
    """At least `percent` good, or at most `percent` poor, in the whole stock or in one group of it."""

    queryset = ConditionTarget.objects.all()
    serializer_class = ConditionTargetSerializer
    filterset_fields = ["group"]


class ConditionSettingsSerializer(ModelSerializer):
    class Meta:
        model = ConditionSettings
        fields = SETTINGS


class SettingsView(generics.RetrieveUpdateAPIView):
    """The words that pages use for good, fair and poor, and how well covered a past year must be."""

    serializer_class = ConditionSettingsSerializer

    def get_object(self) -> ConditionSettings:
        return ConditionSettings.current()

    @transaction.atomic
    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        serializer.save()


class ChancesSerializer(serializers.Serializer):
    good = serializers.ListField(child=serializers.FloatField())
    fair = serializers.ListField(child=serializers.FloatField())
    poor = serializers.ListField(child=serializers.FloatField())

    def to_representation(self, chances: Any) -> dict[str, list[float]]:
        return dict(zip(Split._fields, chances.T.round(6).tolist(), strict=True))


class PartOutlookSerializer(serializers.Serializer):
    name = serializers.CharField(help_text=f"`{_OVERALL}` for a bridge that is known only by its class.")
    rating = serializers.IntegerField(help_text="What the forecast starts from.")
    year = serializers.IntegerField(help_text="When it had that rating.")
    chances = ChancesSerializer()


class OutlookSerializer(serializers.Serializer):
    years = serializers.ListField(child=serializers.IntegerField())
    chances = ChancesSerializer(source="whole", allow_null=True, help_text="Null if its condition is unknown.")
    parts = PartOutlookSerializer(many=True)


class OutlookView(views.APIView):
    """The chances, from 0 to 1, that a bridge and each of its parts is good, fair or poor, with no further work."""

    @extend_schema(responses=OutlookSerializer)
    def get(self, request: Request, pk: int) -> Response:
        chances = _outlook.of_bridge(get_object_or_404(Bridge, pk=pk).pk)
        return Response(OutlookSerializer(chances or {"years": [], "whole": None, "parts": []}).data)
