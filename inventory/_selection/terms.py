"""What a selection is made of: ways to divide the stock, and the values chosen of each."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import CharField, F, Func, Q
from django.db.models.lookups import In

from inventory import _counties
from inventory.readers._states import _STATES

FIELDS = {
    "region": "region",
    "district": "district",
    "county": "county",
    "owner": "owner",
    "highway_system": "highway system",
    "road_class": "road class",
}
LOCAL = ("district", "county")
"""Their codes repeat from one region to the next."""
ATTRIBUTE = "attribute:"
NOT_STATED = "Not stated"
_STATE_NAMES = {state[:2]: state[6:] for state in _STATES.split(", ")}
_NAMED_VALUES = 4


def joined(first: str, second: str) -> str:
    """FIRST:SECOND, with a backslash before any colon or backslash in the first."""
    return re.sub(r"[:\\]", r"\\\g<0>", first) + ":" + second


def parted(text: str) -> tuple[str, str] | None:
    found = re.fullmatch(r"((?:[^:\\]|\\.)*):(.*)", text, re.DOTALL)
    return (re.sub(r"\\([:\\])", r"\1", found[1]), found[2]) if found else None


def natural(text: str) -> str:
    """A key by which district 2 comes before district 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold())


class _AttributeValue(Func):
    """Empty where the bridge has none. Django's own lookups take a heading such as "2020" for a place in a list."""

    output_field = CharField()

    def __init__(self, column: str, heading: str) -> None:
        super().__init__(F(column))
        self.heading = heading

    def as_sql(self, compiler: Any, connection: Any, *args: Any, **context: Any) -> Any:
        column, parameters = compiler.compile(self.get_source_expressions()[0])
        if connection.vendor == "postgresql":
            return f"COALESCE({column} ->> %s::text, '')", (*parameters, self.heading)
        return f"COALESCE((SELECT value FROM json_each({column}) WHERE key = %s), '')", (*parameters, self.heading)


@dataclass(frozen=True, order=True)
class Division:
    """A way to divide the stock. Its `key` is one of `FIELDS`, `attribute:HEADING`, or `region_` and one of `LOCAL`.

    The values of the last kind are REGION:CODE.
    """

    key: str

    @property
    def heading(self) -> str:
        return self.key.removeprefix(ATTRIBUTE) if self.key.startswith(ATTRIBUTE) else ""

    @property
    def is_regional(self) -> bool:
        return self.key in [f"region_{name}" for name in LOCAL]

    @property
    def field(self) -> str:
        return self.key.removeprefix("region_")

    @property
    def label(self) -> str:
        return self.heading or FIELDS[self.field]

    def columns(self, path: str = "") -> list[Any]:
        if self.heading:
            return [_AttributeValue(f"{path}attributes", self.heading)]
        return [F(path + name) for name in ["region"] * self.is_regional + [self.field]]

    def value_from(self, cells: Sequence[str]) -> str:
        """`cells` are those of `columns`."""
        return joined(*cells) if self.is_regional else cells[0]

    def value_of(self, bridge: Any) -> str:
        if self.heading:
            return bridge.attributes.get(self.heading, "")
        return joined(bridge.region, getattr(bridge, self.field)) if self.is_regional else getattr(bridge, self.key)

    def names_of(self, values: Iterable[str]) -> dict[str, str]:
        """Each value as it stands in a list."""
        region = _counties.sole_region() if self.key == "county" else ""
        return {value: _counties.with_name(self._name_of(value), region) for value in values}

    def _name_of(self, value: str) -> str:
        if self.is_regional:
            region, code = parted(value) or ("", value)
            code = _counties.with_name(code, region) if self.field == "county" else code
            return f"{code or NOT_STATED} ({_STATE_NAMES.get(region, region) or 'no region'})"
        if self.key == "region" and value in _STATE_NAMES:
            return f"{value} ({_STATE_NAMES[value]})"
        return value or NOT_STATED


@dataclass(frozen=True, order=True)
class Term:
    """The bridges that have any of `values`. An empty value stands for those that have none."""

    division: Division
    values: tuple[str, ...]

    @classmethod
    def of(cls, key: str, values: Iterable[str]) -> "Term":
        return cls(Division(key), tuple(sorted(set(values), key=lambda value: (natural(value), value))))

    def q(self, path: str) -> Q:
        division = self.division
        if division.heading:
            has_some = Q() if "" in self.values else ~Q((f"{path}attribute_text", ""))
            return has_some & Q(In(division.columns(path)[0], self.values))
        if not division.is_regional:
            return Q((f"{path}{division.key}__in", self.values))
        codes: dict[str, list[str]] = {}
        for region, code in filter(None, map(parted, self.values)):
            codes.setdefault(region, []).append(code)
        each = (Q((f"{path}region", region), (f"{path}{division.field}__in", its)) for region, its in codes.items())
        return Q(*each, _connector=Q.OR)

    def parameters(self) -> list[tuple[str, str]]:
        if heading := self.division.heading:
            return [("attribute", joined(heading, value)) for value in self.values]
        return [(self.division.key, value) if value else ("unstated", self.division.key) for value in self.values]

    def __str__(self) -> str:
        names = [name if value else "not stated" for value, name in self.division.names_of(self.values).items()]
        if len(names) > _NAMED_VALUES:
            names = [*names[: _NAMED_VALUES - 1], f"{len(names) - _NAMED_VALUES + 1} more"]
        listed = " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        is_plain = self.division.key == "highway_system" and "" not in self.values  # "NHS" explains itself
        return listed if is_plain else f"{self.division.label} {listed}"
