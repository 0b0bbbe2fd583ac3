"""A part of the stock, as a value."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode

from django.db.models import Q

from inventory._selection.terms import FIELDS, Division, Term

ALL = "all"
"""As `selection=all`, it sets a page's stored choice aside."""


def in_order(terms: Iterable[Term]) -> tuple[Term, ...]:
    places = {name: place for place, name in enumerate(FIELDS)}
    return tuple(sorted(set(terms), key=lambda term: (places.get(term.division.field, len(places)), term)))


@dataclass(frozen=True)
class Selection:
    """The bridges that meet every term: those of a saved selection, if it starts from one, and its `own`.

    One with a `fault` could not be read. It holds no bridge, so that it never passes for the whole stock.
    """

    own: tuple[Term, ...] = ()
    saved_terms: tuple[Term, ...] = ()
    saved_id: int | None = None
    name: str = ""
    fault: str = ""
    as_given: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    """What its address must say, where the terms cannot: `selection=all`, or what had the fault."""

    @classmethod
    def of(cls, **values: str) -> "Selection":
        return cls(in_order(Term.of(key, [value]) for key, value in values.items()))

    def __bool__(self) -> bool:
        return bool(self.terms or self.fault)

    @property
    def terms(self) -> tuple[Term, ...]:
        return in_order(self.saved_terms + self.own)

    def q(self, path: str = "") -> Q:
        """`path` leads to the bridge, such as "bridge__"."""
        return Q((f"{path}pk__in", ())) if self.fault else Q(*(term.q(path) for term in self.terms))

    def holds(self, bridge: Any) -> bool:
        """By the bridge's values as they are in hand, so a change can be tested before it is saved."""
        return not self.fault and all(term.division.value_of(bridge) in term.values for term in self.terms)

    @property
    def description(self) -> str:
        return "; ".join(map(str, self.terms))

    @property
    def label(self) -> str:
        if self.fault:
            return "a selection that cannot be used"
        return "; ".join(filter(None, [self.name, *map(str, self.own)]))

    def parameters(self) -> list[tuple[str, str]]:
        """For an address that gives the same bridges, whatever its reader has chosen."""
        saved = [("selection", str(self.saved_id))] if self.saved_id else []
        return list(self.as_given) or saved + [pair for term in self.own for pair in term.parameters()]

    @property
    def query(self) -> str:
        return urlencode(self.parameters())

    def spelt_out(self) -> "Selection":
        """The same bridges with no saved selection, which may change or be private."""
        if self.fault:
            return self
        values: dict[str, set[str]] = {}
        for term in self.terms:
            values[term.division.key] = values.get(term.division.key, set(term.values)) & set(term.values)
        if empty := [key for key, left in values.items() if not left]:
            fault = f"No bridge can match, because it asks for two different values of {Division(empty[0]).label}."
            return Selection(fault=fault, as_given=tuple(self.parameters()))
        return Selection(in_order(Term.of(key, left) for key, left in values.items()))

    def group(self, division: Division, value: str) -> "Selection":
        """One of the groups into which its bridges fall."""
        others = [term for term in self.own if term.division != division]
        return replace(self, own=in_order([*others, Term.of(division.key, [value])]), as_given=())

    def single_values(self) -> dict[str, str] | None:
        """Its value of each field, if it has just one of each and nothing else."""
        terms = self.spelt_out().terms
        is_simple = all(term.division.key in FIELDS and len(term.values) == 1 and term.values[0] for term in terms)
        return {term.division.key: term.values[0] for term in terms} if is_simple and not self.fault else None
