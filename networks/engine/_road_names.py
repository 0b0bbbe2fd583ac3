"""Comparing what an inventory says a bridge carries and crosses ("IS 95 NB over RACE ST") with a road's names."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

_KINDS = {
    short: full[0]
    for full in map(
        str.split,
        (
            *("STREET ST STR STRE STREE", "AVENUE AVE AV AVEN AVENU", "ROAD RD ROA", "BOULEVARD BLVD BLV BL"),
            *("DRIVE DR", "LANE LN LA", "PLACE PL", "COURT CT", "TERRACE TER TERR", "CIRCLE CIR", "WAY WY"),
            *("HIGHWAY HWY HY HWAY", "PARKWAY PKWY PKY PKW PY", "EXPRESSWAY EXPY EXPWY EXP EXWY", "FREEWAY FWY FRWY"),
            *("TURNPIKE TPKE TPK TRNPK PIKE PK", "THRUWAY THROUGHWAY THWY", "TRAIL TRL TR", "ROUTE RT RTE"),
        ),
    )
    for short in full
}
_SAME = {
    **{"SAINT": "ST", "MOUNT": "MT", "FORT": "FT", "POINT": "PT", "CREEK": "CRK", "CK": "CRK", "CENTRE": "CENTER"},
    **{"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "JUNIOR": "JR"},
    **{"NORTHEAST": "NE", "NORTHWEST": "NW", "SOUTHEAST": "SE", "SOUTHWEST": "SW"},
    **{
        word: str(number)
        for number, word in enumerate(
            ("FIRST", "SECOND", "THIRD", "FOURTH", "FIFTH", "SIXTH", "SEVENTH", "EIGHTH", "NINTH", "TENTH"), 1
        )
    },
}
_COMPASS = {"N", "S", "E", "W", "NE", "NW", "SE", "SW"}
_FILLERS = {"VIADUCT", "VIADUC", "VIADU", "VIAD", "VIA", "BRIDGE", "BR", "THE", "TO", "FROM", "ON", "OFF", "AND", "OF"}
_STATES = (
    "AL|AK|AZ|AR|CA|CO|CT|DE|DC|FL|GA|HI|ID|IL|IN|IA|KS|KY|LA|ME|MD|MA|MI|MN|MS|MO|MT|NE|NV|NH|NJ|NM|NY|NC|ND|OH|OK|"
    "OR|PA|PR|RI|SC|SD|TN|TX|UT|VT|VA|WA|WV|WI|WY"
)
_NUMBER = re.compile(
    rf"\b(?:(INTERSTATE|IS|IH|IR|I)|(US|U S|USH|USR)|{_STATES}|STATE|ST|SR|SH|STH|TH|CR|CSAH|COUNTY|FM|RM|RR|[ABDKLM]|"
    r"ROUTE|RTE|RT|HWY|HIGHWAY)(?: ?(?:ROUTE|RTE|RT|HWY|HIGHWAY|ROAD|RD))? *0*(\d+)(?!\d|ST|ND|RD|TH)([A-Z]{0,3})\b"
)
_BOUND = re.compile(r"\b([NSEW])(?: ?B[LRD]?|(?:ORTH|OUTH|AST|EST) ?B(?:OU?N?)?D?)\b")
_RAMP = re.compile(r"\b(?:(?:ON|OFF)?RAMPS?|RMP|RP|CONN|CONNECTOR|SLIP)\b(?: [A-Z]{1,2}\b)?")
_FOOT = re.compile(
    r"\b(PED|PEDS|PEDEST\w*|FOOT ?(BR\w*|PATH|WAY)|WALKWAY|SKYWALK|BIKE\w*|BICYCLE|CYCLE\w*|GREENWAY|PIPELINE)\b"
)
_RAIL = re.compile(
    r"\b(R ?R|RY|RWY|RAIL|RAIL ?ROAD\w*|RAILWAYS?|CSXT?|AMTRAK|BNSF|UPRR|CONRAIL|NORFOLK SOUTHERN|UNION PACIFIC|LRT)\b"
)
_FRONTAGE = re.compile(r"\b(FRONTAGE|FRTG|FRNTG|[NSEW]?B? ?FR$|(SERVICE|SERV|SVC) (RD|ROAD|DR)|BUS|BUSINESS)\b")
_ANY_ROAD = {"COUNTY", "CO", "CITY", "LOCAL", "TOWN", "TOWNSHIP", "TWP", "PUBLIC", "UNNAMED", "NO", "NAME", *_KINDS}
_WATER = {"CRK", "RUN", "RIVER", "RIV", "BROOK", "BRK", "BRANCH", "FALLS", "CANAL", "STREAM", "FORK", "LAKE", "BAYOU"}
_BEARINGS = {"N": 0.0, "E": 90.0, "S": 180.0, "W": 270.0}


class Likeness(IntEnum):
    OTHER = -1
    UNKNOWN = 0
    """One has no name, or one has only a number and the other only a name."""
    PARTLY = 1
    SAME = 2


class Name(NamedTuple):
    """`numbers` are (system, number), where the system is I, US, or empty for any other. `kinds` are such as STREET."""

    numbers: frozenset[tuple[str, str]]
    words: tuple[str, ...]
    kinds: frozenset[str]


class Carried(NamedTuple):
    """What a bridge's name says. `bearing` is the signed direction of its one carriageway, in degrees.

    `is_stated` is false for a plain name such as "Mill Bridge", which need not be that of a road.
    `is_frontage` marks a street that bears the number of the motorway beside it.
    """

    text: str
    road: Name
    crossed: Name
    bearing: float | None
    is_ramp: bool
    is_stated: bool
    other_traffic: str
    is_frontage: bool


def carried(name: str) -> Carried:
    above, word, below = (*re.split(r"\s(over|under|across)\s", name, maxsplit=1, flags=re.IGNORECASE), "", "")[:3]
    if word.lower() == "under":
        above, below = below, above
    text = re.split(r"(?<=\w) AT\b", _plain(above))[0]
    bounds, is_ramp = set(_BOUND.findall(re.sub(r"(?<=\d)(?=[NSEW]B\b)", " ", text))), bool(_RAMP.search(text))
    bearing = (
        _BEARINGS[bounds.pop()] if len(bounds) == 1 and not is_ramp and not re.search(r"\b[NE] [SW]B\b", text) else None
    )
    road = _name(text)
    is_street = bool(road.numbers or road.kinds - {"TRAIL"})
    if _ANY_ROAD.issuperset(road.words):
        road = road._replace(words=(), kinds=frozenset())
    other = "" if is_street else "people on foot" if _FOOT.search(text) else "a railway" if _RAIL.search(text) else ""
    return Carried(
        " ".join(above.split()),
        road,
        _name(_plain(below)),
        bearing,
        is_ramp,
        bool(word) or is_street,
        other,
        bool(_FRONTAGE.search(text)),
    )


def likeness(bridge: Name, names: Iterable[str]) -> Likeness:
    """Of what a bridge carries to the likest of a road's names."""
    found = {_compare(bridge, _parsed(name)) for name in names}
    return max(found - {Likeness.UNKNOWN}, default=Likeness.UNKNOWN)


def is_crossed(crossed: Name, names: Iterable[str]) -> bool:
    """Whether a road is among the things beneath a bridge. Mill Creek is not Mill Creek Road."""
    is_water = not crossed.kinds and not _WATER.isdisjoint(crossed.words)
    for road in map(_parsed, names):
        if _share_number(crossed, road) or (not is_water and road.words and _holds(crossed.words, road.words)):
            return True
    return False


def _compare(bridge: Name, road: Name) -> Likeness:
    if _share_number(bridge, road):
        return Likeness.SAME
    if bridge.words and road.words:
        has_all, is_within = _holds(bridge.words, road.words), _holds(road.words, bridge.words)
        if has_all or is_within or "".join(bridge.words) == "".join(road.words):
            differs = bridge.kinds and road.kinds and bridge.kinds.isdisjoint(road.kinds)
            return Likeness.PARTLY if differs or (is_within and not has_all and bridge.kinds) else Likeness.SAME
        return Likeness.OTHER
    return Likeness.OTHER if bridge.numbers and road.numbers else Likeness.UNKNOWN


def _share_number(one: Name, other: Name) -> bool:
    return any(
        number == theirs and (system == their_system or not (system and their_system))
        for system, number in one.numbers
        for their_system, theirs in other.numbers
    )


def _holds(text: tuple[str, ...], words: tuple[str, ...]) -> bool:
    return all(any(_is_same_word(word, each) for each in text) for word in words)


def _is_same_word(one: str, other: str) -> bool:
    """Allows for a word that was cut short (WASHINGT) or lost its vowels (HNVR)."""
    short, full = sorted((one, other), key=len)
    if short == full or len(short) < 3 or short[0] != full[0] or short[0].isdigit():
        return short == full
    letters = iter(full)
    is_squeezed = not re.search("[AEIOU]", short[1:]) and all(letter in letters for letter in short)
    return is_squeezed or (full.startswith(short) and len(short) >= 4)


def _plain(text: str) -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", text.upper()) if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"['\u2019]", "", letters)))


@lru_cache(65_536)
def _parsed(name: str) -> Name:
    return _name(_plain(name))


def _name(text: str) -> Name:
    numbers = {("I" if i else "US" if us else "", number) for i, us, number, _ in _NUMBER.findall(text)}
    rest = _BOUND.sub(" ", _RAMP.sub(" ", _NUMBER.sub(" ", text)))
    words = [_SAME.get(word, re.sub(r"^0*(\d+)(ST|ND|RD|TH)$", r"\1", word)) for word in rest.split()]
    words = [word for word in words if word not in _FILLERS]
    kinds = frozenset(_KINDS[word] for word in words[1:] if word in _KINDS)
    core = [word for word in words if word not in _KINDS] or words[:1] * (not numbers)
    core = [word for word in core if word not in _COMPASS] or core[-1:] * (not numbers)  # North Avenue keeps its North
    return Name(frozenset(numbers), tuple(word for word in core if len(word) > 1 or not numbers), kinds)
