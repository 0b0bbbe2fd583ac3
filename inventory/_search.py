"""Finding a bridge by what people type: its number, with or without leading zeros; its name; or its road."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from string import ascii_lowercase
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db.models import CharField, Lookup, Q

from inventory import _names
from inventory.filters import named_by
from inventory.models import Alias, Bridge
from inventory.readers._states import _STATES

LONGEST = 200
_READ = 1500
"""So many matches of each sort are ranked: by number, by road, by words and by the whole name."""
_INTERSTATE = ("i", "is", "ih", "interstate")
_FEDERAL = ("us", "ush")
_STATE = ("st", "sr", "sh", "state")
_ANY = ("rt", "rte", "route", "hwy", "highway")
_POSTAL = tuple(code.lower() for code in re.findall(r"\d\d ([A-Z]{2}) ", _STATES))
_ROAD = re.compile(r"(?<![a-z0-9])(?:([a-z]+)[ .#-]*)??(?:(?:route|rte|rt|hwy|highway)[ .#-]*)?0*(\d{1,4})([a-z]?)\b")
_EDGE = "(^|[^a-z0-9])"


@CharField.register_lookup
class _HasNumber(Lookup):
    """Rules out nearly all other rows before a regular expression does, since SQLite runs that in Python."""

    lookup_name = "has_number"

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        column, parameters = self.process_lhs(compiler, connection)
        sql, parameters = f"{column} LIKE %s", (*parameters, f"%{self.rhs}%")
        if connection.vendor != "sqlite":
            return sql, parameters
        return f"({sql} AND {column} || ' ' GLOB %s)", (*parameters, f"*[^1-9]{self.rhs}[^0-9]*")


class _Road(NamedTuple):
    """`prefixes` are the ways in which names write its system."""

    prefixes: tuple[str, ...]
    number: str

    @classmethod
    def of(cls, found: "re.Match[str]") -> "_Road | None":
        prefix, number = found[1] or "", found[2] + found[3]
        if prefix in _POSTAL:
            return cls((prefix, *_STATE, *_ANY), number)
        if prefix in _STATE:
            return cls((*_POSTAL, *_STATE, *_ANY), number)
        if not prefix or prefix in _ANY:
            return cls((*_INTERSTATE, *_FEDERAL, *_POSTAL, *_STATE, *_ANY, "cr", "[abm]"), number)
        if system := next((each for each in (_INTERSTATE, _FEDERAL) if prefix in each), None):
            return cls((*system, r"u\.s") if system is _FEDERAL else system, number)
        return cls((prefix,), number) if len(prefix) <= 2 else None

    @property
    def pattern(self) -> str:
        """It may go on with letters, as in "I-83SB" and "MD 90A", but is no ordinal, as in "MAIN ST 2ND LEVEL"."""
        return f"{_EDGE}({'|'.join(self.prefixes)})[ .#-]*0*{self.number}(?![0-9]|(st|nd|rd|th)([^a-z]|$))"

    def q(self) -> Q:
        digits = self.number.rstrip(ascii_lowercase)
        return _names.with_number(digits) & Q(name__has_number=digits) & Q(name__iregex=self.pattern)


class Fit(IntEnum):
    """How well a bridge answers a search. The best is first."""

    NUMBER = 0
    FORMER_NUMBER = 1
    NAME = 2
    BUT_FOR_ZEROS = 3
    CARRIES = 4
    CROSSES = 5
    WORDS = 6
    PART_OF_NAME = 7
    ELSEWHERE = 8


class Match(NamedTuple):
    fit: Fit
    name: str
    identifier: str
    pk: int


@dataclass(frozen=True)
class Search:
    text: str

    @cached_property
    def _folded(self) -> str:
        return " ".join(self.text[:LONGEST].lower().replace("u.s.", "us").replace("–", "-").split())

    @cached_property
    def _parts(self) -> tuple[_Road | None, str]:
        """The first road that the text names, and the other words."""
        for found in _ROAD.finditer(self._folded):
            if found[0].isascii() and (road := _Road.of(found)):
                return road, f"{self._folded[: found.start()]} {self._folded[found.end() :]}".strip()
        return None, self._folded

    @property
    def is_road(self) -> bool:
        return self._parts[0] is not None and not self._parts[1]

    @cached_property
    def _numbered(self) -> dict[int, Fit]:
        """The bridges that bear the text as their number, or once did. It may be written REGION:NUMBER."""
        text = self.text[:LONGEST].strip()
        region, _, number = text.partition(":")
        found: dict[int, Fit] = {}
        for given, within in ((text, Q()), (number.strip(), Q(region=region.strip()))):
            if not given:
                continue
            cases = {given, given.upper(), given.lower()}
            padded = {(each.lstrip("0") or "0").rjust(size, "0") for each in cases for size in range(31)}
            for model, key, fit in ((Bridge, "pk", Fit.NUMBER), (Alias, "bridge_id", Fit.FORMER_NUMBER)):
                rows = model.objects.filter(within, identifier__among=padded).order_by()
                for pk, held in rows.values_list(key, "identifier"):
                    found[pk] = min(fit if held in cases else Fit.BUT_FOR_ZEROS, found.get(pk, Fit.ELSEWHERE))
        return found

    def _by_road(self) -> Q:
        road, rest = self._parts
        return road.q() & (named_by(rest) if rest else Q()) if road else Q(pk__in=())

    def q(self) -> Q:
        """Whatever holds each word, and whatever has the number or the road however that is written."""
        found = named_by(self.text) | Q(pk__in=list(self._numbered))
        return found if self._folded.isdecimal() and self._folded[0] != "0" else found | self._by_road()

    def fit(self, pk: int, name: str) -> Fit:
        name, (road, _) = " ".join(name.lower().split()), self._parts
        if name == self._folded or pk in self._numbered:
            return min(self._numbered.get(pk, Fit.NAME), Fit.NAME if name == self._folded else Fit.ELSEWHERE)
        if road and (found := re.search(road.pattern, name)):
            return Fit.CROSSES if " over " in name[: found.start() + 1] else Fit.CARRIES
        words = self._folded.split()
        if not all(word in name for word in words):
            return Fit.ELSEWHERE
        is_whole = all(re.search(rf"(?<!\w){re.escape(word)}(?!\w)", name) for word in words)
        return Fit.WORDS if is_whole else Fit.PART_OF_NAME

    def best(self) -> list[Match]:
        """The best matches in the whole stock, in order. A road's own bridges leave out those that share its digits."""
        if not self._folded or "\0" in self.text:
            return []
        rows = set(_read(Q(pk__in=list(self._numbered)))) if self._numbered else set()
        on_road = _read(self._by_road()) if self._parts[0] else []
        rows.update(on_road if on_road and self.is_road else _read(named_by(self.text)) + on_road)
        if len(rows) >= _READ:
            rows.update(_read(Q(name__in={self.text.strip(), self.text.strip().upper(), self.text.strip().title()})))
        return sorted(Match(self.fit(pk, name), name, identifier, pk) for pk, identifier, name in rows)


def _read(wanted: Q) -> list[tuple[int, str, str]]:
    return list(Bridge.objects.filter(wanted).order_by().values_list("pk", "identifier", "name")[:_READ])


def meant(matches: list[Match]) -> Match | None:
    """The sole match, or the one exact one. "95" does not mean bridge 095 where there is a road of that number."""
    if len(matches) < 2:
        return next(iter(matches), None)
    first, second = matches[:2]
    is_rivalled = first.fit == Fit.BUT_FOR_ZEROS and second.fit <= Fit.CROSSES
    return first if first.fit <= Fit.BUT_FOR_ZEROS and first.fit < second.fit and not is_rivalled else None


def matching(text: str) -> Q:
    return Search(text).q()


def on_road(text: str) -> Q:
    return Search(text)._by_road()


def check_road(text: str) -> None:
    if not Search(text).is_road:
        raise ValidationError("Give a road by its number, such as I-83, US 40, MD 90 or 83. Search finds a name.")
