"""Reading, setting and lifting a user's limit."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import Exists, Prefetch, prefetch_related_objects

from core import history
from core.errors import Refused
from core.roles import Role, role_of
from inventory._selection import Selection, reading
from inventory._selection.selection import in_order
from inventory._selection.terms import FIELDS, Division, Term, parted
from inventory.models import Bridge, UserLimit

_UNREADABLE = "The limit cannot be read, so it allows no bridge. An administrator must set it again."


def stored(user: Any) -> Selection | None:
    """None if there is none. An administrator's is kept, in case they lose that role."""
    row = UserLimit.objects.filter(user=user.pk).first()
    return _selection(row) if row else None


def in_force(username: str) -> Selection | None:
    row = UserLimit.objects.filter(user__username=username).select_related("user").first()
    return _selection(row) if row and role_of(row.user) < Role.ADMINISTRATOR else None


def may_apply(user: Any) -> bool:
    """Whether a signed-in user has a role that a limit narrows. It shares its one query with `role_of`."""
    if not user.is_authenticated or user.is_superuser:
        return False
    groups = Group.objects.annotate(is_limited=Exists(UserLimit.objects.filter(user=user.pk)))
    prefetch_related_objects([user], Prefetch("groups", groups))
    return any(group.is_limited for group in user.groups.all())


def _selection(row: UserLimit) -> Selection:
    if not (isinstance(row.terms, list) and row.terms and all(map(_is_term, row.terms))):
        return Selection(fault=_UNREADABLE)
    return Selection(saved_terms=in_order(Term.of(key, values) for key, values in row.terms), name=row.name)


def _is_term(term: Any) -> bool:
    match term:
        case [str(key), [_, *_] as values] if all(isinstance(value, str) for value in values):
            division = Division(key)
            return key in FIELDS or bool(division.heading) or (division.is_regional and all(map(parted, values)))
    return False


def label(selection: Selection) -> str:
    if selection.fault:
        return "none, since the limit cannot be read"
    return f"{selection.name} ({selection.description})" if selection.name else selection.description


def size(selection: Selection | None) -> int:
    return Bridge.objects.filter((selection or Selection()).q()).count()


def read(data: Mapping[str, Any], asker: Any = None) -> Selection:
    """From filters, which may name a saved selection that `asker` can see. An empty one is refused, as a slip."""
    selection = reading.read_strictly(data, asker)
    if not selection:
        raise Refused("Give at least one filter, or a saved selection. To allow every bridge, lift the limit.")
    return selection


@transaction.atomic
def set_limit(user: User, selection: Selection) -> None:
    if role_of(user) >= Role.ADMINISTRATOR:
        raise Refused(f"{user} is an administrator, and could lift any limit. Give them another role first.")
    if (spelt := selection.spelt_out()).fault or not spelt:
        raise Refused(spelt.fault or "Choose at least one value. To allow every bridge, lift the limit.")
    before, terms = stored(user), [[term.division.key, list(term.values)] for term in spelt.terms]
    UserLimit.objects.update_or_create({"terms": terms, "name": "" if selection.own else selection.name}, user=user)
    history.note(user, _noted(before), _noted(spelt))


@transaction.atomic
def lift(user: User) -> None:
    before = stored(user)
    UserLimit.objects.filter(user=user).delete()
    history.note(user, _noted(before), _noted(None))


def _noted(selection: Selection | None) -> dict[str, str]:
    """Every value, which a label would cut short."""
    if selection is None:
        return {"may_change": "all bridges"}
    terms = "; ".join(f"{name}={value}" for name, value in selection.spelt_out().parameters())
    return {"may_change": terms or label(selection)}
