"""Who may do what. Each role can do all that the ones before it can."""

import secrets
from collections.abc import Callable
from enum import IntEnum
from functools import wraps
from typing import Any

from django.contrib.auth.models import Group, User
from django.core.exceptions import PermissionDenied, ValidationError
from django.dispatch import Signal
from django.http import HttpRequest, HttpResponseBase

from core.errors import Refused

role_assigned = Signal()
View = Callable[..., HttpResponseBase]


class Role(IntEnum):
    VIEWER = 0
    INSPECTOR = 1
    ENGINEER = 2
    ADMINISTRATOR = 3

    @property
    def label(self) -> str:
        return self.name.lower()


def role_of(user: Any) -> Role:
    if user.is_superuser:
        return Role.ADMINISTRATOR
    if not hasattr(user, "_role"):
        groups = {group.name for group in user.groups.all()}
        user._role = max((role for role in Role if role.label in groups), default=Role.VIEWER)
    return user._role


def denial(user: Any, role: Role) -> str:
    """Why `user` may not act as `role`; empty if they may."""
    held = role_of(user)
    return "" if held >= role else f"This needs the {role.label} role, and yours is {held.label}."


def check(user: Any, role: Role) -> None:
    if reason := denial(user, role):
        raise PermissionDenied(reason)


def require(role: Role) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            check(request.user, role)
            return view(request, *args, **kwargs)

        return guarded

    return decorate


def ensure_user(name: str, role: Role | None = None) -> User:
    """The user of that name, created as a viewer with no password if new, and given `role` if one is stated."""
    user = User.objects.filter(username=name).first()
    if user is None:
        user = User(username=name)
        user.set_unusable_password()
        try:
            user.full_clean()
        except ValidationError as error:
            raise Refused(f'user "{name}": {" ".join(error.messages)}') from None
        user.save()
    if role is not None:
        assign(user, role)
    return user


def assign(user: User, role: Role) -> None:
    before = role_of(user)
    user.groups.remove(*Group.objects.filter(name__in=[each.label for each in Role]))
    user.groups.add(Group.objects.get_or_create(name=role.label)[0])
    if user.is_superuser and role < Role.ADMINISTRATOR:
        user.is_superuser = False
        user.save()
    user._role = role  # type: ignore[attr-defined]
    role_assigned.send(sender=User, record=user, before={"role": before.label}, after={"role": role.label})


def new_password(user: User) -> str:
    password = secrets.token_hex(8)
    user.set_password(password)
    user.save(update_fields=["password"])
    return password
