"""Routes for saved selections, and for the values that can be chosen."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import exceptions, serializers, views
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from core import roles
from core.api.base import ModelSerializer, ModelViewSet
from inventory._selection import filters, memory, offers, reading
from inventory._selection.forms import SHARING_ROLE
from inventory._selection.terms import natural
from inventory.models import SavedSelection

_TEXTS = {"type": "array", "items": {"type": "string"}}
BY = "A field, such as `district`, or `attribute:HEADING`."


@extend_schema_field(
    {"type": "object", "properties": {name: _TEXTS for name in reading.PARAMETERS if name != "selection"}}
)
class _FiltersField(serializers.Field):
    def to_representation(self, terms: Any) -> dict[str, list[str]]:
        given: dict[str, list[str]] = {}
        for name, value in SavedSelection(terms=terms).selection.spelt_out().parameters():
            given.setdefault(name, []).append(value)
        return given

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, dict) or not all(map(_is_texts, data.values())):
            raise serializers.ValidationError('Give lists of text by filter, such as {"district": ["3", "4"]}.')
        try:
            selection = reading.read_strictly(data, self.context["request"].user).spelt_out()
        except reading.Unreadable as error:
            raise serializers.ValidationError(str(error)) from None
        if selection.fault or not selection:
            raise serializers.ValidationError(selection.fault or "Give at least one filter.")
        (trial := SavedSelection()).define(selection)
        return trial.terms


def _is_texts(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


class SavedSelectionSerializer(ModelSerializer):
    filters = _FiltersField(source="terms", help_text="The lists' filters, each with its values.")
    description = serializers.CharField(source="selection.description", read_only=True)
    author = serializers.CharField(source="author.username", read_only=True, allow_null=True)
    bridges = serializers.SerializerMethodField(help_text="How many it holds now.")

    class Meta:
        model = SavedSelection
        fields = ["id", "name", "filters", "shared", "description", "author", "bridges", "updated_at"]

    def get_bridges(self, saved: SavedSelection) -> int:
        return memory.of(self.context["request"]).count(saved.selection)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        user = self.context["request"].user
        was_shared = self.instance and self.instance.shared
        if attrs.get("shared") and not was_shared and (reason := roles.denial(user, SHARING_ROLE)):
            raise exceptions.PermissionDenied(f"It cannot be shared. {reason}")
        return super().validate(attrs if self.instance else attrs | {"author": user})


class SavedSelectionViewSet(ModelViewSet):
    """Your saved selections, and those that others share. A list takes one as `selection=ID`.

    Only its author, or an administrator if it is shared, may change or delete one.
    """

    queryset = SavedSelection.objects.none()
    serializer_class = SavedSelectionSerializer
    filterset_fields = ["name", "shared"]
    write_role = roles.Role.VIEWER

    def get_queryset(self) -> QuerySet[SavedSelection]:
        return SavedSelection.objects.seen_by(self.request.user).select_related("author")

    def check_object_permissions(self, request: Request, saved: Any) -> None:
        super().check_object_permissions(request, saved)
        if request.method not in SAFE_METHODS and (reason := saved.denial(request.user)):
            raise exceptions.PermissionDenied(reason)


class SelectionValueSerializer(serializers.Serializer):
    value = serializers.CharField(help_text="Empty for the bridges that have none.")
    bridges = serializers.IntegerField()


class SelectionValuesSerializer(serializers.Serializer):
    values = SelectionValueSerializer(many=True)
    attributes = serializers.ListField(child=serializers.CharField(), help_text="The stock's headings.")


class ValuesView(views.APIView):
    """The values of a field or an attribute among the bridges that the filters choose, with their counts."""

    @extend_schema(
        parameters=[OpenApiParameter("by", str, description=f"{BY} By default `district`."), *filters.SCHEMA],
        responses=SelectionValuesSerializer,
    )
    def get(self, request: Request) -> Response:
        held, among = memory.of(request), filters.asked(request)
        counts = offers.counts(held, filters.division_asked(request), among)
        values = [{"value": value, "bridges": counts[value]} for value in sorted(counts, key=natural)]
        return Response({"values": values, "attributes": offers.headings(held)})
