"""The inventory's routes."""

from typing import Any

import django_filters as filters
from django.db import transaction
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, parsers, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request

from core import _guarding
from core.api.base import ModelSerializer, ModelViewSet
from core.filters import changed_filter, since
from core.roles import Role
from core.schema import parse
from inventory import _authors, _duplicates_api, forms
from inventory._selection.filters import SelectionFilter
from inventory.filters import BridgeFilter
from inventory.models import (
    Attachment,
    AxleSurvey,
    Bridge,
    Inspection,
    LoadRating,
    Member,
    SectionLoss,
    Site,
    Span,
    SpecialInspection,
    TrafficPeriod,
    Work,
)
from inventory.models.attachments import check_size
from inventory.surveys import ClassifiedCount
from inventory.views import inspections


class BridgeSerializer(ModelSerializer):
    condition = serializers.CharField(read_only=True, help_text="`good`, `fair` or `poor`; empty if it is not known.")
    scour = serializers.CharField(read_only=True, help_text="The latest inspected code; empty if it is not known.")
    posting = serializers.CharField(read_only=True, help_text="The latest inspected status; empty if it is not known.")
    attributes = serializers.DictField(
        child=serializers.CharField(allow_blank=True), required=False, help_text="The owner's own columns, by heading."
    )

    class Meta:
        model = Bridge
        fields = [
            *["id", "identifier", "region", *Bridge.IMPORTED, "site", "notes", "attributes"],
            *[*Bridge.LATEST, *Bridge.DUE, "is_example", "unlisted", "updated_at"],
        ]


_DELETING = """Delete the bridge with its dated records, attachments, spans, members, models, assessments, alerts and
commitments. Its placings on networks and its items in budget plans stay, but lose their link to it. A bridge with a
signed assessment is refused with 409. For a second record of one bridge, use `merge`."""


@extend_schema_view(destroy=extend_schema(description=_DELETING))
class BridgeViewSet(ModelViewSet):
    """The inventory."""

    queryset = Bridge.objects.all()
    serializer_class: type[BridgeSerializer] = BridgeSerializer
    filterset_class = BridgeFilter
    merge = _duplicates_api.merge


class RecordSerializer(ModelSerializer):
    """A record stays with its bridge or site: to move one, delete it and make it again."""

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        for owner in ("bridge", "site"):
            if self.instance and owner in attrs and attrs[owner] != getattr(self.instance, owner):
                raise serializers.ValidationError({str(owner): f"A record cannot be moved to another {owner}."})
        return super().validate(attrs)


class RecordFilter(SelectionFilter):
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    identifier = filters.CharFilter("bridge__identifier", help_text="The bridge's identifier.")
    changed_since = since("updated_at")


class DatedFilter(RecordFilter):
    date_from = filters.DateFilter("date", "gte")
    date_to = filters.DateFilter("date", "lte")


def _records(model: Any, fields: list[str], role: Role = Role.ENGINEER) -> type[ModelViewSet]:
    """The routes for one kind of a bridge's records."""
    dated = "date" in fields
    extra = {"date": {"required": True, "allow_null": False}} if dated else {}
    meta = type("Meta", (), {"model": model, "fields": ["id", "bridge", *fields, "updated_at"], "extra_kwargs": extra})
    attributes = {
        "__doc__": f"Every bridge's {model._meta.verbose_name_plural}. A change is followed by an assessment.",
        "queryset": model.objects.all(),
        "serializer_class": type(f"{model.__name__}Serializer", (RecordSerializer,), {"Meta": meta}),
        "filterset_class": DatedFilter if dated else RecordFilter,
        "write_role": role,
    }
    return type(f"{model.__name__}ViewSet", (ModelViewSet,), attributes)


InspectionViewSet = _records(Inspection, [*forms.INSPECTION_FIELDS, "defects", "measurements"], Role.INSPECTOR)
InspectionViewSet.delete_role = Role.ENGINEER  # type: ignore[attr-defined]
SpecialInspectionViewSet = _records(SpecialInspection, forms.SPECIAL_FIELDS, Role.INSPECTOR)
LoadRatingViewSet = _records(LoadRating, forms.RATING_FIELDS)
SpanViewSet = _records(Span, forms.SPAN_FIELDS)
MemberViewSet = _records(Member, forms.MEMBER_FIELDS)
TrafficPeriodViewSet = _records(TrafficPeriod, forms.TRAFFIC_FIELDS)
SectionLossViewSet = _records(SectionLoss, forms.LOSS_FIELDS, Role.INSPECTOR)
WorkViewSet = _records(Work, forms.WORK_FIELDS)


class SiteSerializer(ModelSerializer):
    class Meta:
        model = Site
        fields = ["id", "name", "notes", "updated_at"]


class SiteViewSet(ModelViewSet):
    """Places where axle loads are surveyed. A bridge names its site."""

    queryset = Site.objects.all()
    serializer_class = SiteSerializer
    filterset_class = changed_filter(Site, "name")


class AxleSurveySerializer(RecordSerializer):
    classes = serializers.ListField(
        child=serializers.DictField(),
        required=False,
        allow_null=True,
        help_text="A classified count, in place of the statistics: name, vehicles_per_day, axles, mean_kn and cov.",
    )

    class Meta:
        model = AxleSurvey
        fields = ["id", "site", *forms.SURVEY_FIELDS, "classes", "tail", "measured", "updated_at"]
        extra_kwargs = {"mean_kn": {"required": False}, "cov": {"required": False}}

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if classes := attrs.pop("classes", None):
            attrs |= parse(ClassifiedCount, {"classes": classes}).survey_fields()
        return super().validate(attrs)


class AxleSurveyViewSet(ModelViewSet):
    """Axle-load surveys."""

    queryset = AxleSurvey.objects.all()
    serializer_class = AxleSurveySerializer
    filterset_class = changed_filter(AxleSurvey, "site")


class AttachmentSerializer(serializers.ModelSerializer):
    file = serializers.FileField(write_only=True, validators=[check_size])

    class Meta:
        model = Attachment
        fields = ["id", "inspection", "file", "name", "size", "image_type", "updated_at"]
        read_only_fields = ["name"]

    @transaction.atomic
    def create(self, given: dict[str, Any]) -> Attachment:
        _guarding.check(Inspection, [given["inspection"].pk])  # before its file is stored
        return Attachment.keep(given["inspection"], given["file"])


class AttachmentViewSet(mixins.CreateModelMixin, mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """Inspections' photographs and documents. An inspector can delete only those that they added."""

    queryset = Attachment.objects.all()
    serializer_class = AttachmentSerializer
    filterset_class = changed_filter(Attachment, "inspection")
    parser_classes = [parsers.MultiPartParser]
    write_role = Role.INSPECTOR

    @transaction.atomic
    def perform_destroy(self, instance: Attachment) -> None:
        _authors.check(self.request.user, instance)
        instance.delete()

    @extend_schema(responses={(200, "*/*"): OpenApiTypes.BINARY})
    @action(detail=True)
    def content(self, request: Request, pk: str) -> FileResponse:
        return inspections.send(self.get_object())
