"""Routes for tokens, and for the links between a provider's users and accounts."""

from contextlib import suppress
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from core._access import accounts, tokens
from core.errors import Refused
from core.models import ApiToken, ProviderUser
from core.roles import Role, denial


class _Strict(serializers.ModelSerializer):
    def to_internal_value(self, data: Any) -> Any:
        """A misspelt expiry must not give a token that lasts for ever."""
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({name: ["This is not a known field."] for name in sorted(unknown)})
        return super().to_internal_value(data)


class _Expiry(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> Any:
        """A date alone is the last day, as it is on the page and the command line."""
        with suppress(TypeError, ValueError):
            return tokens.end_of(date.fromisoformat(value))
        return super().to_internal_value(value)


class TokenSerializer(_Strict):
    expires_at = _Expiry(required=False, allow_null=True, help_text="A date alone is the last day on which it works.")
    user = serializers.PrimaryKeyRelatedField(
        queryset=User.objects.all(), required=False, help_text="Yourself, unless an administrator names another."
    )
    username = serializers.CharField(source="user.username", read_only=True)

    class Meta:
        model = ApiToken
        fields = ["id", "user", "username", "name", "ending", "created_at", "last_used_at", "expires_at", "expired"]


class TokenWithKeySerializer(TokenSerializer):
    token = serializers.CharField(read_only=True, help_text="The key. It is given only this once.")

    class Meta(TokenSerializer.Meta):
        fields = [*TokenSerializer.Meta.fields, "token"]


class TokenViewSet(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """Your own API tokens, or everyone's for an administrator. Deleting one revokes it."""

    queryset = tokens.everyones()
    serializer_class = TokenSerializer
    filterset_fields = ["user__username"]
    write_role = Role.VIEWER

    def get_queryset(self) -> QuerySet[ApiToken]:
        user, everyones = self.request.user, tokens.everyones()
        return everyones.filter(user=user.pk or 0) if denial(user, Role.ADMINISTRATOR) else everyones

    @extend_schema(responses={201: TokenWithKeySerializer})
    def create(self, request: Request) -> Response:
        """Make a token. The others go on working."""
        given = self.get_serializer(data=request.data)
        given.is_valid(raise_exception=True)
        user, expires_at = given.validated_data.get("user", request.user), given.validated_data.get("expires_at")
        if reason := denial(request.user, Role.ADMINISTRATOR):
            if user != request.user:
                raise exceptions.PermissionDenied(reason)
            if (limit := getattr(request.auth, "expires_at", None)) and (not expires_at or expires_at > limit):
                raise Refused(f"A token cannot outlast the one that makes it. Give expires_at, by {limit.isoformat()}.")
        token, key = tokens.create(user, given.validated_data.get("name", ""), expires_at)
        made = TokenSerializer(token).data | {"token": key}
        return Response(made, status=201, headers={"Cache-Control": "no-store"})

    def perform_destroy(self, instance: ApiToken) -> None:
        tokens.revoke(instance)


class ProviderUserSerializer(_Strict):
    class Meta:
        model = ProviderUser
        fields = ["id", "issuer", "subject", "user", "name", "email", "confirmed_at"]
        read_only_fields = ["issuer", "name", "email", "confirmed_at"]
        extra_kwargs = {"user": {"required": True, "validators": []}}
        validators: list[Any] = []

    def create(self, validated_data: dict[str, Any]) -> ProviderUser:
        if validated_data["user"] is None:
            raise serializers.ValidationError({"user": ["Name the account to link."]})
        return accounts.link(validated_data["user"], validated_data["subject"], self.context["request"].user)


class ProviderUserViewSet(mixins.CreateModelMixin, mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet):
    """Users of single sign-on, for administrators only. POST links a subject to an account, and DELETE unlinks it.

    One whose `user` is null is waiting to be linked.
    """

    queryset = ProviderUser.objects.all()
    serializer_class = ProviderUserSerializer
    read_role = write_role = Role.ADMINISTRATOR

    def perform_destroy(self, instance: ProviderUser) -> None:
        accounts.unlink(instance, self.request.user)
