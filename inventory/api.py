"""The inventory's routes."""

from typing import Any

import django_filters as filters
from rest_framework import serializers

from core.api.base import ModelSerializer, ModelViewSet
from core.roles import Role
from core.schema import parse
from inventory import forms
from inventory.filters import BridgeFilter
from inventory.models import (
    AxleSurvey,
    Bridge,
    Inspection,
    LoadRating,
    Member,
    SectionLoss,
    Site,
    Span,
    TrafficPeriod,
    Work,
)
from inventory.surveys import ClassifiedCount


class BridgeSerializer(ModelSerializer):
    class Meta:
        model = Bridge
        fields = [
            *["id", "identifier", "region", *Bridge.IMPORTED, "site", "notes"],
            *["condition", "inspected_on", "is_example", "updated_at"],
        ]


class BridgeViewSet(ModelViewSet):
    """The inventory."""

    queryset = Bridge.objects.all()
    serializer_class: type[BridgeSerializer] = BridgeSerializer
    filterset_class = BridgeFilter


class RecordSerializer(ModelSerializer):
    """A record stays with its bridge or site: to move one, delete it and make it again."""

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        for owner in ("bridge", "site"):
            if self.instance and owner in attrs and attrs[owner] != getattr(self.instance, owner):
                raise serializers.ValidationError({str(owner): f"A record cannot be moved to another {owner}."})
        return super().validate(attrs)


class RecordFilter(filters.FilterSet):
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    identifier = filters.CharFilter("bridge__identifier", help_text="The bridge's identifier.")


class DatedFilter(RecordFilter):
    date_from = filters.DateFilter("date", "gte")
    date_to = filters.DateFilter("date", "lte")


def _records(model: Any, fields: list[str], role: Role = Role.ENGINEER) -> type[ModelViewSet]:
    """The routes for one kind of a bridge's records."""
    dated = "date" in fields
    extra = {"date": {"required": True, "allow_null": False}} if dated else {}
    meta = type("Meta", (), {"model": model, "fields": ["id", "bridge", *fields], "extra_kwargs": extra})
    attributes = {
        "__doc__": f"Every bridge's {model._meta.verbose_name_plural}. A change is followed by an assessment.",
        "queryset": model.objects.all(),
        "serializer_class": type(f"{model.__name__}Serializer", (RecordSerializer,), {"Meta": meta}),
        "filterset_class": DatedFilter if dated else RecordFilter,
        "write_role": role,
    }
    return type(f"{model.__name__}ViewSet", (ModelViewSet,), attributes)


InspectionViewSet = _records(Inspection, forms.INSPECTION_FIELDS, Role.INSPECTOR)
LoadRatingViewSet = _records(LoadRating, forms.RATING_FIELDS)
SpanViewSet = _records(Span, forms.SPAN_FIELDS)
MemberViewSet = _records(Member, forms.MEMBER_FIELDS)
TrafficPeriodViewSet = _records(TrafficPeriod, forms.TRAFFIC_FIELDS)
SectionLossViewSet = _records(SectionLoss, forms.LOSS_FIELDS, Role.INSPECTOR)
WorkViewSet = _records(Work, forms.WORK_FIELDS)


class SiteSerializer(ModelSerializer):
    class Meta:
        model = Site
        fields = ["id", "name", "notes"]


class SiteViewSet(ModelViewSet):
    """Places where axle loads are surveyed. A bridge names its site."""

    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    filterset_fields = ["name"]


class AxleSurveySerializer(RecordSerializer):
    classes = serializers.ListField(
        child=serializers.DictField(),
        required=False,
        allow_null=True,
        help_text="A classified count, in place of the statistics: name, vehicles_per_day, axles, mean_kn and cov.",
    )

    class Meta:
        model = AxleSurvey
        fields = ["id", "site", *forms.SURVEY_FIELDS, "classes", "tail", "measured"]
        extra_kwargs = {"mean_kn": {"required": False}, "cov": {"required": False}}

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if classes := attrs.pop("classes", None):
            attrs |= parse(ClassifiedCount, {"classes": classes}).survey_fields()
        return super().validate(attrs)


class AxleSurveyViewSet(ModelViewSet):
    """Axle-load surveys."""

    queryset = AxleSurvey.objects.all()
    serializer_class = AxleSurveySerializer
    filterset_fields = ["site"]
