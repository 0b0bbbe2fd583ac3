"""The columns that a kind of table has, and how a file's headings are matched to them."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal

from core.errors import Refused
from core.units import FORCE_KN, LENGTH_M

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    """One field of a table.

    `units` maps a unit's name to its size in the field's own unit; the heading may name one. `choices` maps a
    spelling, as `fold` gives it, to a value; failing that, the first of `keywords` that it contains counts. A
    `lenient` field never costs its row: what cannot be read is left empty with a warning. A `percent` field reads
    8% as 8. A `key` is refused where a spreadsheet has destroyed it, and may be mapped to two headings, as A+B.

    A field with `fits` is also known by cut or abbreviated headings and by its `hints`, and is matched only to a column
    whose values that function accepts. A heading in which the pattern `last_resort` is found is matched by its name
    only if no other is.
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
    key: bool = False
    hints: tuple[str, ...] = ()
    fits: "Callable[[Evidence], bool] | None" = None
    last_resort: str = ""


class Likeness(IntEnum):
    """How like a field's names a heading is, from the most."""

    NAME = 0
    ABBREVIATED = 1
    CUT = 2
    SHARED = 3  # cut so short that it begins the names of several fields
    HINT = 4
    NONE = 5


@dataclass(frozen=True)
class Evidence:
    """A column that might hold a field. `cells` are those of its first values that are not empty."""

    heading: str
    likeness: Likeness
    cells: list[str]


@dataclass(frozen=True)
class Match:
    """Where a column stands in the file. `unit` is empty when its heading names none.

    A key of several columns has their places in `parts`. `doubt` says what is wrong with a lenient field's heading.
    """

    column: Column
    index: int
    heading: str
    unit: str = ""
    parts: tuple[int, ...] = ()
    doubt: str = ""

    @property
    def scale(self) -> float:
        return self.column.units[self.unit] if self.unit else 1.0


def words(text: str) -> list[str]:
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", text)


def _tokens(heading: str) -> list[str]:
    """A heading's words, in lower case, split at capitals too, and without an NBI item's number at either end."""
    bare = re.sub(r"^(CAT)?\d{1,3}[A-Z]? ?[-–] ?(?=[A-Z])|(?<=[A-Za-z])_[01]\d\d[A-Z]?$", "", heading.strip())
    parts = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", bare))
    return ["m" if part == "MT" else part.casefold() for part in parts]


def fold(text: str) -> str:
    """Text without letter case, accents, spaces or punctuation."""
    return "".join(words(text)).casefold()


def match_columns(headings: Sequence[str], columns: Sequence[Column], mapping: Mapping[str, str]) -> list[Match]:
    """Match by the user's `mapping` of field to heading, then by name, then by alias in the order given."""
    readings = _places(headings)
    folded = [fold(heading) for heading in headings]
    named = [
        part for heading in mapping.values() for part in ([heading] if fold(heading) in folded else heading.split("+"))
    ]
    taken = {folded.index(fold(heading)) for heading in named if fold(heading) and fold(heading) in folded}
    matches = []
    for column in columns:
        if column.name in mapping:
            wanted = fold(mapping[column.name])
            found = [index for index, heading in enumerate(folded) if heading == wanted and wanted]
            found = [index for index in found if " ".join(headings[index].split()) == mapping[column.name]] or found
            parts = [fold(part) for part in mapping[column.name].split("+")]
            if column.key and not found and all(part and part in folded for part in parts):
                places = tuple(map(folded.index, parts))
                matches.append(Match(column, -1, "+".join(headings[i].strip() for i in places), parts=places))
        else:
            shunned = _last_resorts(column, headings)
            found = (_by_name(column, readings, taken | shunned) if shunned else []) or _by_name(
                column, readings, taken
            )
        if len(found) > 1 and not (column.lenient and column.name not in mapping):
            names = " and ".join(f'"{headings[index].strip()}" (column {index + 1})' for index in found[:2])
            raise Refused(f"{names} could both be {column.name}; rename one, or name the right one")
        if found:
            taken.add(found[0])
            matches.append(_match(column, found[0], headings[found[0]], column.name in mapping))
    return matches


def _last_resorts(column: Column, headings: Sequence[str]) -> set[int]:
    listed = enumerate(headings if column.last_resort else ())
    return {index for index, heading in listed if re.search(column.last_resort, heading.strip(), re.IGNORECASE)}


def _match(column: Column, index: int, heading: str, is_mapped: bool = False) -> Match:
    heading = " ".join(heading.split())
    try:
        return Match(column, index, heading, _unit(column, heading))
    except Refused as error:
        if is_mapped or not column.lenient:
            raise
        return Match(column, index, heading, doubt=str(error))


def _places(headings: Sequence[str]) -> dict[tuple[int, str], list[int]]:
    """Where each reading stands, by its depth and text."""
    places: dict[tuple[int, str], list[int]] = {}
    for index, heading in enumerate(headings):
        for reading in enumerate(_readings(heading)):
            places.setdefault(reading, []).append(index)
    return places


def _by_name(column: Column, readings: Mapping[tuple[int, str], list[int]], taken: set[int]) -> list[int]:
    bare_name = "_".join(column.name.split("_")[:-1]) if column.name.split("_")[-1] in column.units else column.name
    for name in map(fold, (column.name, bare_name, *column.aliases)):
        for depth in range(3 if column.units else 2):
            found = [index for index in readings.get((depth, name), ()) if index not in taken]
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
    later = _tokens(_BRACKETS.sub(" ", heading))[1:]
    last = later[-1:]
    for unit in (*bracketed, "".join(later[-2:]), *last):
        if unit in column.units:
            return unit
    if unknown := [*filter(None, bracketed), *(unit for unit in last if unit in LENGTH_M or unit in FORCE_KN)]:
        raise Refused(f'"{heading}": "{unknown[0]}" is not a unit of {column.name}; use {", ".join(column.units)}')
    return ""
