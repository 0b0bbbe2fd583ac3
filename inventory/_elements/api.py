"""The routes for element inspections."""

from collections.abc import Mapping
from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import renderers, serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from core import exporting
from core.api.base import ModelViewSet
from core.roles import Role
from inventory._elements import quantities
from inventory._elements.exporting import element_sheet
from inventory._elements.quantities import Quantities
from inventory.api import DatedFilter, RecordSerializer
from inventory.models import Bridge, ElementInspection


def _number(text: str, **options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=quantities.GREATEST_NUMBER, help_text=text, **options)


def _amount(text: str) -> serializers.FloatField:
    return serializers.FloatField(min_value=0, max_value=quantities.GREATEST_QUANTITY, help_text=text)


def _words(name: str) -> serializers.CharField:
    text = f"Of an owner's own element. FHWA's have the catalogue's {name}."
    return serializers.CharField(required=False, allow_blank=True, max_length=quantities.LONGEST[name], help_text=text)


class ElementSerializer(serializers.Serializer):
    element = _number("FHWA's number, or the owner's own.")
    parent = _number("The element that it is under.", required=False, allow_null=True)  # type: ignore[assignment]
    quantity = _amount("In the element's own unit. The four states add up to it.")
    cs1, cs2, cs3, cs4 = (_amount(f"The quantity that is {word}.") for word in quantities.STATE_WORDS)
    unit, name = _words("unit"), _words("name")
    health_index = serializers.FloatField(read_only=True, help_text="100 (CS1 + 0.67 CS2 + 0.33 CS3) / quantity.")

    def to_representation(self, stored: Any) -> dict[str, Any]:
        row = Quantities(*stored)
        name = row.kind.name if row.kind.family else row.name
        return row._asdict() | {"unit": row.kind.unit, "name": name, "health_index": row.health_index}

    def to_internal_value(self, data: Any) -> Any:
        """An element is given whole, even in a PATCH."""
        if isinstance(data, Mapping):
            faults = {name: ["This is not a known field."] for name in sorted(data.keys() - self.fields.keys())}
            faults |= {n: ["This field is required."] for n, f in self.fields.items() if f.required and n not in data}
            if faults:
                raise serializers.ValidationError(faults)
        return {"parent": None} | super().to_internal_value(data)


class ElementInspectionSerializer(RecordSerializer):
    elements = serializers.ListField(
        child=ElementSerializer(),
        min_length=1,
        max_length=quantities.MOST_ELEMENTS,
        help_text="All of this inspection's elements. A change gives the whole list again.",
    )
    year_only = serializers.SerializerMethodField(help_text="Whether only the year is known, and `date` its 1 January.")

    class Meta:
        model = ElementInspection
        fields = ["id", "bridge", "date", "year_only", "inspection", "elements", "notes", "withdrawn", "updated_at"]

    def get_year_only(self, record: ElementInspection) -> bool:
        return record.vintage is not None


class ElementFilter(DatedFilter):
    region = filters.CharFilter("bridge__region", help_text="The bridge's region, such as a state's code.")
    withdrawn = filters.BooleanFilter(method="_withdrawn", help_text="Only those that are withdrawn, or are not.")
    current = filters.BooleanFilter(method="_current", help_text="Only each bridge's latest that is not withdrawn.")

    def _withdrawn(self, records: QuerySet[ElementInspection], name: str, value: bool) -> QuerySet[ElementInspection]:
        return records.exclude(withdrawn="") if value else records.filter(withdrawn="")

    def _current(self, records: Any, name: str, value: bool) -> QuerySet[ElementInspection]:
        return records.current() if value else records.exclude(pk__in=ElementInspection.objects.current())


class _XmlQuery(serializers.Serializer):
    bridge = serializers.IntegerField(required=False, min_value=0, max_value=2**62, help_text="The bridge's id.")
    identifier = serializers.CharField(required=False, help_text="The bridge's identifier.")
    region = serializers.CharField(required=False, help_text="The bridge's region, such as a state's code.")
    date_to = serializers.DateField(required=False, help_text="The elements as they were known on this day.")


class _AskedAsXml(renderers.JSONRenderer):
    """Lets a client say that it accepts only XML. A refusal is still JSON."""

    media_type, format = "application/xml", "xml"

    def render(self, data: Any, accepted_media_type: Any = None, renderer_context: Any = None) -> bytes:
        renderer_context["response"]["Content-Type"] = renderers.JSONRenderer.media_type
        return super().render(data, accepted_media_type, renderer_context)


class ElementInspectionViewSet(ModelViewSet):
    """Every bridge's element inspections, one for a bridge and day. A change is followed by an assessment."""

    queryset = ElementInspection.objects.all()
    serializer_class = ElementInspectionSerializer
    filterset_class = ElementFilter
    write_role = Role.INSPECTOR
    delete_role = Role.ENGINEER

    @extend_schema(parameters=[_XmlQuery], responses={(200, "application/xml"): OpenApiTypes.BINARY}, filters=False)
    @action(detail=False, url_path="fhwa-xml", renderer_classes=[renderers.JSONRenderer, _AskedAsXml])
    def fhwa_xml(self, request: Request) -> StreamingHttpResponse:
        """Each bridge's elements as they were last inspected, in FHWA's XML."""
        query = _XmlQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        asked = {"pk" if name == "bridge" else name: value for name, value in query.validated_data.items()}
        until = asked.pop("date_to", None)
        return exporting.download("xml", element_sheet(Bridge.objects.filter(**asked), until))
