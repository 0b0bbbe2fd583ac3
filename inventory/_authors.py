"""Who added an attachment, from the history, and so who may delete it."""

from typing import Any

from django.core.exceptions import PermissionDenied

from core.models import Change
from core.roles import Role, role_of
from inventory.models import Attachment


def may_delete(user: Any, attachment: Attachment) -> bool:
    """An engineer may delete any, and an inspector those that they are known to have added."""
    if role_of(user) != Role.INSPECTOR:
        return role_of(user) > Role.INSPECTOR
    added = Change.objects.filter(
        subject=attachment.inspection.subject(),
        model=Attachment._meta.label_lower,
        record_id=attachment.pk,
        before_json="",
    ).first()
    return added is not None and added.at >= user.date_joined and added.user == _name_at(user, added)


def check(user: Any, attachment: Attachment) -> None:
    if not may_delete(user, attachment):
        raise PermissionDenied(f'Only whoever added "{attachment}", or an engineer, can delete it.')


def _name_at(user: Any, change: Change) -> str:
    """The history holds names, and a user's may have been changed since."""
    later = Change.objects.filter(subject="", model="auth.user", record_id=user.pk, pk__gt=change.pk).order_by("pk")
    return next(filter(None, ((each.before or {}).get("username") for each in later)), user.username)
