"""Whose a row is. Each model has a rule, and one that has none is shared by everyone, so a limited user is refused."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Model, QuerySet

from core import _guarding
from core._dependents import listed, nouns
from core.bulk import batches
from core.formatting import count
from inventory._limits import keeping
from inventory._selection import Selection
from inventory.models import Bridge

_NAMED = 5
_BATCH = 20_000


@dataclass(frozen=True, kw_only=True)
class Rule:
    """No row is a limited user's. Anyone may still change the `derived` columns, which are calculated."""

    derived: tuple[str, ...] = ()

    def is_free(self, names: Sequence[str] | None) -> bool:
        return names is not None and set(names) <= set(self.derived)

    def denial(self, limit: "Limit", rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        """`names` are given after those columns have been changed."""
        return limit.shared(nouns(rows.model)[1])


class Free(Rule):
    """Results, and what belongs to the user alone."""

    def is_free(self, names: Sequence[str] | None) -> bool:
        return True

    def denial(self, limit: "Limit", rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        return ""


class Refitted(Rule):
    """Settings that a job fits to the stock, whoever started it."""

    def is_free(self, names: Sequence[str] | None) -> bool:
        return names is not None and not _guarding.in_request()


@dataclass(frozen=True)
class OfBridge(Rule):
    """A row belongs to the bridge to which one of `paths` leads. One that leads to none is shared."""

    paths: tuple[str, ...] = ("bridge",)

    def denial(self, limit: "Limit", rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        owners = set(rows.values_list(*self.paths))
        is_released = names is not None and list(names) == ["bridge_id"]  # as when its bridge is deleted
        if not is_released and not all(map(any, owners)):
            return super().denial(limit, rows, names)
        outside = limit.outside(pk for row in owners for pk in row if pk)
        return limit.refusal(outside, "{} would be outside" if names else "{} {} outside")


@dataclass(frozen=True)
class Serving(Rule):
    """A row on which several bridges rest, or a plan for them. It is the user's if they all are."""

    bridges: Callable[[QuerySet[Any]], Iterable[QuerySet[Bridge]]]
    verb: str = "serves"

    def denial(self, limit: "Limit", rows: QuerySet[Any], names: Sequence[str] | None) -> str:
        if limit.selection.fault:
            return super().denial(limit, rows, names)
        for bridges in self.bridges(rows):
            outside = bridges.exclude(limit.selection.q()).order_by().values_list("pk", flat=True)
            if first := set(outside[: _NAMED + 1]):
                return limit.refusal(first, f"This {nouns(rows.model)[0]} {self.verb} {{}}, outside", are_all=False)
        return ""


@dataclass(frozen=True)
class Limit:
    """`shared_imports` are the kinds that bring nothing but shared records, with a name for those."""

    selection: Selection
    rule_of: Callable[[type[Model]], Rule]
    shared_imports: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return keeping.label(self.selection)

    def is_free(self, model: type[Model], names: Sequence[str] | None) -> bool:
        return self.rule_of(model).is_free(names)

    def denial(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None = None) -> str:
        return self.rule_of(model).denial(self, model._base_manager.filter(pk__among=set(keys)).order_by(), names)

    def import_denial(self, kind: str) -> str:
        return self.shared(self.shared_imports[kind]) if kind in self.shared_imports else ""

    def outside(self, bridge_ids: Iterable[int]) -> set[int]:
        """Those of them that are held, and are not the user's. It reads no other bridge."""
        found = set[int]()
        for batch in batches(bridge_ids, _BATCH):
            bridges = Bridge.objects.filter(pk__among=set(batch)).exclude(self.selection.q())
            found.update(bridges.order_by().values_list("pk", flat=True))
        return found

    def refusal(self, outside: Collection[int], opening: str, *, are_all: bool = True) -> str:
        """`opening` has a place for the bridges, and may have one for their verb."""
        if not outside:
            return ""
        first = Bridge.objects.filter(pk__in=sorted(outside)[:_NAMED]).order_by("pk")
        names = [f'"{identifier}"' for identifier in first.values_list("identifier", flat=True)]
        names += [count(len(outside) - _NAMED, "other") if are_all else "others"] * (len(outside) > _NAMED)
        noun, verb = ("bridge", "is") if len(outside) == 1 else ("bridges", "are")
        text = opening.format(f"{noun} {listed(names)}", verb)
        return f"{text[0].upper()}{text[1:]} the bridges that you may change: {self}."

    def shared(self, things: str) -> str:
        return f"Everyone shares the {things}, and you may change only these bridges: {self}."

    def cause(self, identifier: str, verb: str = "is") -> str:
        """Why a file's row is bad."""
        return f'bridge "{identifier}" {verb} outside the bridges that you may change: {self}'


def acting() -> Limit | None:
    limit = _guarding.limit()
    assert limit is None or isinstance(limit, Limit)
    return limit


def changeable() -> Selection:
    """The bridges that whoever is acting may change: the whole stock, unless they have a limit."""
    return limit.selection if (limit := acting()) else Selection()
