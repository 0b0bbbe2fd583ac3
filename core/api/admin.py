"""Routes for users, tokens, schedules and the history of changes."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import TimeField
from drf_spectacular.utils import extend_schema, extend_schema_field, inline_serializer
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core import scheduling, users
from core.api.base import ModelSerializer, ModelViewSet
from core.api.jobs import JobSerializer, accepted
from core.models import Change, SavedMatch, Schedule
from core.roles import Role, role_of
from core.views.history import ChangeFilter
from core.views.schedules import FIELDS


class UserSerializer(ModelSerializer):
    role = serializers.ChoiceField([role.label for role in Role], required=False, source="role_label")
    digest = serializers.BooleanField(required=False, source="wants_digest")

    class Meta:
        model = User
        fields = ["id", "username", "first_name", "last_name", "email", "is_active", "role", "digest", "last_login"]
        read_only_fields = ["last_login"]

    def to_representation(self, user: Any) -> dict[str, Any]:
        user.role_label, user.wants_digest = role_of(user).label, users.gets_digest(user)
        return super().to_representation(user)

    def save(self, **extra: Any) -> User:
        given, user = dict(self.validated_data), self.instance or User()
        role = given.pop("role_label", role_of(user).label if user.pk else "viewer")
        digest = given.pop("wants_digest", bool(user.pk) and users.gets_digest(user))
        for name, value in given.items():
            setattr(user, name, value)
        self.instance = users.everyone().get(
            pk=users.save(user, Role[role.upper()], digest, self.context["request"].user).pk
        )
        return self.instance


class UserViewSet(ModelViewSet):
    """Users, for administrators only. One who leaves is made inactive, not deleted."""

    queryset = users.everyone()
    serializer_class = UserSerializer
    filterset_fields = ["username", "is_active"]
    read_role = write_role = Role.ADMINISTRATOR

    @extend_schema(responses={204: None})
    def destroy(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """Make the user inactive."""
        user = self.get_object()
        user.is_active = False
        users.save(user, role_of(user), users.gets_digest(user), request.user)
        return Response(status=204)

    @extend_schema(request=None, responses=inline_serializer("NewToken", {"token": serializers.CharField()}))
    @action(detail=True, methods=["post", "delete"])
    def token(self, request: Request, pk: str) -> Response:
        """Revoke all of the user's tokens, and for POST make one in their place. `tokens/` adds or revokes just one."""
        return Response({"token": users.replace_token(self.get_object(), with_new=request.method == "POST")})

    @extend_schema(request=None, responses=inline_serializer("NewPassword", {"password": serializers.CharField()}))
    @action(detail=True, methods=["post"])
    def password(self, request: Request, pk: str) -> Response:
        """Give the user a new password."""
        return Response({"password": users.new_password(self.get_object())})


class ChangeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Change
        fields = ["id", "at", "user", "source", "model", "record_id", "subject", "record", "action", "before", "after"]


class ChangeViewSet(viewsets.ReadOnlyModelViewSet):
    """Every change to a record, deletions and imports included, newest first."""

    queryset = Change.objects.all()
    serializer_class = ChangeSerializer
    filterset_class = ChangeFilter

    def get_queryset(self) -> Any:
        return Change.visible_to(self.request.user)


@extend_schema_field({"type": "string", "pattern": r"^\d\d:\d\d(:\d\d)?$"})
class _LocalTime(serializers.TimeField):
    """A time of day with no offset, which JSON Schema's own `time` would require."""

    input_formats = ["%H:%M", "%H:%M:%S"]


class ScheduleSerializer(ModelSerializer):
    serializer_field_mapping = {**ModelSerializer.serializer_field_mapping, TimeField: _LocalTime}

    class Meta:
        model = Schedule
        fields = ["id", *FIELDS, "next_run_at", "last_job"]


class ScheduleViewSet(ModelViewSet):
    """Work that is done at set times."""

    queryset = Schedule.objects.all()
    serializer_class = ScheduleSerializer
    write_role = Role.ADMINISTRATOR

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def run(self, request: Request, pk: str) -> Response:
        """Run it now, as well as at its time."""
        with transaction.atomic():
            job = scheduling.run_now(self.get_object())
        return accepted(job)


class SavedMatchSerializer(ModelSerializer):
    mapping = serializers.DictField(child=serializers.CharField(allow_blank=True), help_text="Field to heading.")
    options = serializers.DictField(child=serializers.CharField(), default=dict)

    class Meta:
        model = SavedMatch
        fields = ["id", "kind", "name", "mapping", "options"]


class SavedMatchViewSet(ModelViewSet):
    """Saved ways of reading a file. Name one in an import as `match`."""

    queryset = SavedMatch.objects.all()
    serializer_class = SavedMatchSerializer
    filterset_fields = ["kind"]
