"""Ending a user's sign-ins and tokens, which deactivation does for good."""

from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.db import transaction
from django.utils import timezone

from core._access import tokens


def end_sign_ins(user: User) -> None:
    """A session names its user only within its signed data, so each has to be read."""
    read = SessionStore().decode
    live = Session.objects.filter(expire_date__gt=timezone.now()).values_list("pk", "session_data")
    theirs = [key for key, data in live.iterator() if read(data).get(SESSION_KEY) == str(user.pk)]
    Session.objects.filter(pk__among=theirs).delete()


@transaction.atomic
def end_all(user: User) -> None:
    tokens.revoke_all(user)
    end_sign_ins(user)


def before_save(instance: User, update_fields: frozenset[str] | None, **signal: Any) -> None:
    """Reactivating ends them too: a bulk update deactivates without a signal, and leaves them in place."""
    is_activating = instance.pk and instance.is_active and _saves_activity(update_fields)
    if is_activating and User.objects.filter(pk=instance.pk, is_active=False).exists():
        end_all(instance)


def after_save(instance: User, update_fields: frozenset[str] | None, **signal: Any) -> None:
    if not instance.is_active and _saves_activity(update_fields):
        end_all(instance)


def _saves_activity(update_fields: frozenset[str] | None) -> bool:
    return update_fields is None or "is_active" in update_fields
