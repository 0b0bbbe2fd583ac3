"""The route for a user's limit."""

from typing import Any

from django.contrib.auth.models import User
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, views
from rest_framework.request import Request
from rest_framework.response import Response

from core.roles import Role, role_of
from inventory._limits import keeping
from inventory._selection.api import _FiltersField
from inventory.models import SavedSelection


class UserBridgesSerializer(serializers.Serializer):
    selection = serializers.IntegerField(
        write_only=True, required=False, help_text="A saved selection's id, in place of filters. Its values are copied."
    )
    filters = _FiltersField(required=False, help_text="The lists' filters, each with its values.")
    limited = serializers.BooleanField(read_only=True, help_text="An administrator never is.")
    description = serializers.CharField(read_only=True, allow_blank=True)
    bridges = serializers.IntegerField(read_only=True, help_text="How many the user's limit leaves them now.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if unknown := self.initial_data.keys() - self.fields.keys():
            raise serializers.ValidationError({name: ["This is not a known field."] for name in sorted(unknown)})
        if len(attrs) != 1:
            raise serializers.ValidationError("Give either `selection` or `filters`. DELETE lifts the limit.")
        return attrs


class UserBridgesView(views.APIView):
    """The bridges whose records a user may change, for administrators only. Every user can read every bridge."""

    read_role = write_role = Role.ADMINISTRATOR

    @extend_schema(responses=UserBridgesSerializer)
    def get(self, request: Request, id: int) -> Response:
        user = get_object_or_404(User, pk=id)
        selection = keeping.stored(user)
        is_limited = selection is not None and role_of(user) < Role.ADMINISTRATOR
        found = {
            "filters": [[term.division.key, term.values] for term in (selection.terms if selection else ())],
            "limited": is_limited,
            "description": keeping.label(selection) if selection else "",
            "bridges": keeping.size(selection if is_limited else None),
        }
        return Response(UserBridgesSerializer(found).data)

    @extend_schema(request=UserBridgesSerializer, responses=UserBridgesSerializer)
    def put(self, request: Request, id: int) -> Response:
        """Limit the user to these bridges, in place of any earlier limit."""
        user = get_object_or_404(User, pk=id)
        serializer = UserBridgesSerializer(data=request.data, context={"request": request})
        serializer.is_valid(raise_exception=True)
        given = serializer.validated_data
        if "filters" in given:
            keeping.set_limit(user, SavedSelection(terms=given["filters"]).selection)
        else:
            keeping.set_limit(user, keeping.read(given, request.user))
        return self.get(request, id)

    @extend_schema(responses={204: None})
    def delete(self, request: Request, id: int) -> Response:
        """Lift the limit."""
        keeping.lift(get_object_or_404(User, pk=id))
        return Response(status=204)
