"""The columns that a kind of table has, and how a file's headings are matched to them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from core.errors import Refused
from core.units import FORCE_KN, LENGTH_M

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    """One field of a table.

    `units` maps a unit's name to its size in the field's own unit; the heading may name one. `choices` maps a
    spelling, as `fold` gives it, to a value; failing that, the first of `keywords` that it contains counts. A
    `lenient` field that is out of range, or not among the choices, is left empty with a warning. A `percent`
    field reads 8% as 8.
    """

    name: str
    kind: Literal["text", "number", "integer", "date", "choice"] = "text"
    aliases: tuple[str, ...] = ()
    required: bool = False
    units: Mapping[str, float] = field(default_factory=dict)
    choices: Mapping[str, Any] = field(default_factory=dict)
    low: float | None = None
    high: float | None = None
    max_length: int = 200
    lenient: bool = False
    percent: bool = False
    keywords: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Match:
    """Where a column stands in the file. `unit` is empty when its heading names none."""

    column: Column
    index: int
    heading: str
    unit: str = ""

    @property
    def scale(self) -> float:
        return self.column.units[self.unit] if self.unit else 1.0


def words(text: str) -> list[str]:
    return re.findall(
        r"[^\W_]+", "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    )


def fold(text: str) -> str:
    """Text without letter case, accents, spaces or punctuation."""
    return "".join(words(text)).casefold()


def match_columns(headings: Sequence[str], columns: Sequence[Column], mapping: Mapping[str, str]) -> list[Match]:
    """Match by the user's `mapping` of field to heading, then by name, then by alias in the order given."""
    readings = [_readings(heading) for heading in headings]
    folded = [fold(heading) for heading in headings]
    taken = {folded.index(fold(heading)) for heading in mapping.values() if fold(heading) in folded}
    matches = []
    for column in columns:
        if column.name in mapping:
            wanted = fold(mapping[column.name])
            found = [index for index, heading in enumerate(folded) if heading == wanted and wanted]
        else:
            found = _by_name(column, readings, taken)
        if len(found) > 1:
            names = " and ".join(f'"{headings[index].strip()}" (column {index + 1})' for index in found[:2])
            raise Refused(f"{names} could both be {column.name}; rename one, or name the right one")
        if found:
            taken.add(found[0])
            heading = " ".join(headings[found[0]].split())
            matches.append(Match(column, found[0], heading, _unit(column, heading)))
    return matches


def _by_name(column: Column, readings: list[tuple[str, str, str]], taken: set[int]) -> list[int]:
    bare_name = "_".join(column.name.split("_")[:-1]) if column.name.split("_")[-1] in column.units else column.name
    for name in map(fold, (column.name, bare_name, *column.aliases)):
        for depth in range(3 if column.units else 2):
            found = [i for i, reading in enumerate(readings) if reading[depth] == name and i not in taken]
            if found:
                return found
    return []


def _readings(heading: str) -> tuple[str, str, str]:
    """A heading whole, without its brackets, and without a unit at its end."""
    parts = [word.casefold() for word in words(_BRACKETS.sub(" ", heading))]
    if len(parts) > 1 and (parts[-1] in LENGTH_M or parts[-1] in FORCE_KN):
        stem = parts[:-2] if parts[-2] == "in" else parts[:-1]
    else:
        stem = parts
    return fold(heading), "".join(parts), "".join(stem)


def _unit(column: Column, heading: str) -> str:
    if not column.units:
        return ""
    bracketed = [fold(text) for text in _BRACKETS.findall(heading)]
    last = [word.casefold() for word in words(_BRACKETS.sub(" ", heading))[1:][-1:]]
    for unit in (*bracketed, *last):
        if unit in column.units:
            return unit
    if unknown := [*filter(None, bracketed), *(unit for unit in last if unit in LENGTH_M or unit in FORCE_KN)]:
        raise Refused(f'"{heading}": "{unknown[0]}" is not a unit of {column.name}; use {", ".join(column.units)}')
    return ""
