"""Users who are limited to one county."""

from django.contrib.auth.models import User

from core.roles import Role, ensure_user
from inventory._limits import keeping
from inventory._selection import Selection


def limit(role: Role = Role.ENGINEER, **values: str) -> User:
    """Limit the user whom `signed_in` and `with_token` give for this role."""
    user = ensure_user(role.label, role)
    keeping.set_limit(user, Selection.of(**values or {"county": "North"}))
    return user
