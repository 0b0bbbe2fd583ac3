"""Managing users and their tokens, for the pages and the API alike."""

from typing import Any

from axes.utils import reset as reset_lockout
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import QuerySet

from core import history, roles
from core._access import tokens
from core.errors import Refused
from core.exporting import Sheet
from core.roles import Role

DIGEST = "digest"


def everyone() -> QuerySet[User]:
    return User.objects.order_by("username").select_related("auth_token", "provider_user").prefetch_related("groups")


def _token_holders() -> set[int]:
    return set(tokens.unexpired().values_list("user", flat=True))


def gets_digest(user: User) -> bool:
    return any(group.name == DIGEST for group in user.groups.all())


def digest_addresses() -> list[str]:
    return list(
        User.objects.filter(is_active=True, groups__name=DIGEST).exclude(email="").values_list("email", flat=True)
    )


@transaction.atomic
def save(user: User, role: Role, digest: bool, by: Any) -> User:
    """Refuses to let administrators lock themselves out, so that there is always one."""
    if user.pk == by.pk and (role < Role.ADMINISTRATOR or not user.is_active):
        raise Refused("You cannot take away your own role or access. Ask another administrator.")
    if digest and not user.email:
        raise Refused("The digest needs an e-mail address.")
    if user.pk is None:
        user.set_unusable_password()
    user.save()
    roles.assign(user, role)
    history.note(user, {DIGEST: gets_digest(user)}, {DIGEST: digest})
    group = Group.objects.get_or_create(name=DIGEST)[0]
    (user.groups.add if digest else user.groups.remove)(group)
    return user


@transaction.atomic
def new_password(user: User) -> str:
    """Also lifts any block on signing in."""
    history.note(user, {"password": "(old)"}, {"password": "(new)"})
    reset_lockout(username=user.username)
    return roles.new_password(user)


@transaction.atomic
def replace_token(user: User, with_new: bool = True) -> str:
    """All of the user's old tokens stop working at once."""
    tokens.revoke_all(user)
    return tokens.create(user)[1] if with_new else ""


def sheet() -> Sheet:
    holders = _token_holders()
    rows = (
        (
            u.username,
            u.get_full_name(),
            u.email,
            roles.role_of(u).label,
            u.is_active,
            u.last_login,
            u.pk in holders,
        )
        for u in everyone()
    )
    return Sheet("users", ("username", "name", "email", "role", "active", "last_sign_in", "has_token"), rows)
