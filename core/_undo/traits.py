"""What an app tells the undo about its models. A model that says nothing is treated in the safest way."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Model, QuerySet

from core.models import Journal

Values = dict[str, Any]
Keys = dict[type[Model], set[int]]


@dataclass(frozen=True)
class Traits:
    """`is_result`: its rows are calculated, so they are not journalled, and never keep a record from being removed.

    `copies` are columns worked out from other records. A change to one is no edit; a follower works them out again.
    `hidden` columns are put back like any other, but a change to them alone is not counted or named.
    `keeps_parts`: a created record that must stay keeps all that the import hung on it, since half of it would mislead.
    `slot` names a foreign key whose rows replace each other, so that an old one must not come back beside a newer.
    `label` is the column by which people know a record whose page holds others.
    `in_use` gives, for those keys that something names without a foreign key, the reason to keep each.
    `bears_on` gives the records, other than their parents, whose results rest on the rows with these keys.
    `settle` takes the changed values (before, after) and the whole row now. It gives the values to put back, and the
    names of those that must stay. Without it, any edit keeps the whole row as it is.
    """

    is_result: bool = False
    copies: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()
    keeps_parts: bool = False
    slot: str = ""
    label: str = "name"
    in_use: Callable[[Collection[int]], dict[int, str]] | None = None
    bears_on: Callable[[Collection[int]], QuerySet[Any]] | None = None
    settle: Callable[[Values, Values, Values], tuple[Values, list[str]]] | None = None


@dataclass
class Undone:
    """`restored` rows have their old values again. `affected` ones still exist, and their revision has risen."""

    journal: Journal
    restored: Keys = field(default_factory=lambda: defaultdict(set))
    affected: Keys = field(default_factory=lambda: defaultdict(set))


_traits: dict[type[Model], Traits] = {}
FOLLOWERS: list[tuple[int, Callable[[Undone], None]]] = []


def describe(*models: type[Model], **traits: Any) -> None:
    _traits.update(dict.fromkeys(models, Traits(**traits)))


def of(model: type[Model]) -> Traits:
    if model._meta.auto_created:
        return Traits(slot=next(each.attname for each in model._meta.concrete_fields if each.is_relation))
    return _traits.get(model) or Traits()


def follow(follower: Callable[[Undone], None], order: int) -> None:
    """Call `follower` at the end of each undo, in its transaction. The lowest order goes first."""
    FOLLOWERS.append((order, follower))
    FOLLOWERS.sort(key=lambda pair: pair[0])
