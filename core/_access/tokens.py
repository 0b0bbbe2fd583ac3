"""Making, finding and revoking API tokens. Only a key's digest is stored."""

import hashlib
import secrets
from datetime import date, datetime, time
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from rest_framework.authtoken.models import Token as PlainToken

from core import history
from core.errors import Refused
from core.exporting import Sheet
from core.models import ApiToken

_LONGEST_NAME = 100
_LAST_YEAR = 2999


def digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def everyones() -> QuerySet[ApiToken]:
    return ApiToken.objects.select_related("user")


def unexpired() -> QuerySet[ApiToken]:
    return ApiToken.objects.filter(Q(expires_at=None) | Q(expires_at__gt=timezone.now()))


def end_of(day: date) -> datetime:
    """A token that expires on a day works throughout it, in the installation's time zone."""
    return datetime.combine(day, time(23, 59, 59), timezone.get_default_timezone())


@transaction.atomic
def create(user: User, name: str = "", expires_at: datetime | None = None) -> tuple[ApiToken, str]:
    """The token, and its key, which cannot be had again."""
    name = name.strip()
    if len(name) > _LONGEST_NAME or not " ".join(name.split()).isprintable():
        raise Refused(f"A token's name is plain text of at most {_LONGEST_NAME} characters.")
    if expires_at and (expires_at.year > _LAST_YEAR or expires_at <= timezone.now()):
        raise Refused(f"A token's expiry must be in the future, and no later than {_LAST_YEAR}.")
    if not User.objects.select_for_update().filter(pk=user.pk, is_active=True).exists():
        raise Refused(f"{user} is deactivated, and cannot have a token. An administrator can reactivate them.")
    key = secrets.token_hex(20)
    token = ApiToken.objects.create(
        user=user, name=" ".join(name.split()), digest=digest(key), ending=key[-4:], expires_at=expires_at
    )
    history.note(user, {"token": None}, {"token": str(token)})
    return token, key


@transaction.atomic
def revoke(token: ApiToken) -> None:
    history.note(token.user, {"token": str(token)}, {"token": None})
    for plain in PlainToken.objects.filter(user=token.user):
        if digest(plain.key) == token.digest:
            plain.delete()
    ApiToken.objects.filter(pk=token.pk).delete()


@transaction.atomic
def revoke_all(user: User) -> None:
    for token in everyones().filter(user=user):
        revoke(token)
    PlainToken.objects.filter(user=user).delete()


def find(key: str) -> ApiToken | None:
    """The token of a key, whether or not it may be used. It is unsaved for a plain one that was written in bulk."""
    token = (
        ApiToken.objects.select_related("user__provider_user", "user__auth_token").filter(digest=digest(key)).first()
    )
    if token and not token.mirrors_plain:
        return token
    if token and (held := getattr(token.user, "auth_token", None)) and digest(held.key) == token.digest:
        return token
    plain = PlainToken.objects.select_related("user").filter(key=key).first() if key.isprintable() else None
    return ApiToken(user=plain.user, digest=digest(key), mirrors_plain=True) if plain else None


def mirror(instance: PlainToken, **signal: Any) -> None:
    """A token that a program makes in `rest_framework.authtoken` is listed, and revoked, like any other."""
    ending = instance.key[-4:] if len(instance.key) >= 40 else ""
    values = {"user_id": instance.user_id, "name": "Made by a program", "ending": ending, "mirrors_plain": True}
    ApiToken.objects.get_or_create(values, digest=digest(instance.key))


def drop_mirror(instance: PlainToken, **signal: Any) -> None:
    ApiToken.objects.filter(user_id=instance.user_id, mirrors_plain=True).delete()


def sheet(tokens: QuerySet[ApiToken]) -> Sheet:
    columns = ("id", "username", "name", "ending", "created_at", "last_used_at", "expires_at")
    return Sheet("tokens", columns, tokens.values_list("id", "user__username", *columns[2:]))
