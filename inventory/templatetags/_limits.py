from typing import Any

from django import template
from django.db.models import Model

from core.roles import Role, role_of
from inventory._limits import keeping, rules

register = template.Library()


@register.simple_tag
def limit_of(user: Any) -> str:
    """Empty if the user has none, or is an administrator."""
    selection = keeping.stored(user) if role_of(user) < Role.ADMINISTRATOR else None
    return keeping.label(selection) if selection else ""


@register.filter
def changeable(bridge_id: int | None) -> bool:
    """Whether a row's bridge is within the user's limit. It costs a query only where there is a limit."""
    return not (bridge_id and (limit := rules.acting()) and limit.outside([bridge_id]))


@register.filter
def within_limit(record: Model) -> bool:
    """The same for a record of any kind."""
    return not ((limit := rules.acting()) and limit.denial(type(record), [record.pk]))
