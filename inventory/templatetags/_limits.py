from typing import Any

from django import template

from core.roles import Role, role_of
from inventory._limits import keeping

register = template.Library()


@register.simple_tag
def limit_of(user: Any) -> str:
    """Empty if the user has none, or is an administrator."""
    selection = keeping.stored(user) if role_of(user) < Role.ADMINISTRATOR else None
    return keeping.label(selection) if selection else ""
