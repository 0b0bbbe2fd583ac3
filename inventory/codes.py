"""Scour, posting, road class and owner: the NBI's codes, and the words that files use in their place.

Each reader takes a cell's text. It gives None for an empty one, and raises `ValueError` for one that it does not know.
"""

import re

from django.db import models

from core.tables.columns import fold
from core.tables.values import EMPTY


class Scour(models.TextChoices):
    """NBI item 113. It is no ranking: 5 and 8 are stable, while 6 is not evaluated."""

    FAILED = "0", "0 Scour critical: failed"
    IMMINENT = "1", "1 Scour critical: failure imminent"
    EXTENSIVE = "2", "2 Scour critical: extensive scour seen"
    UNSTABLE = "3", "3 Scour critical: unstable as calculated"
    NEEDS_ACTION = "4", "4 Stable, but needs protecting"
    WITHIN_FOOTING = "5", "5 Stable: scour within the footing"
    NOT_EVALUATED = "6", "6 Not evaluated"
    PROTECTED = "7", "7 Protected by a countermeasure"
    STABLE = "8", "8 Stable: scour above the footing"
    DRY = "9", "9 Foundations on dry land"
    TIDAL = "T", "T Tidal, and not evaluated"
    UNKNOWN_FOUNDATION = "U", "U Unknown foundation"
    NO_WATER = "N", "N Not over water"


SCOUR_CRITICAL = ("0", "1", "2", "3")


class Posting(models.TextChoices):
    """NBI item 41."""

    OPEN = "open", "Open, with no restriction"
    RECOMMENDED = "recommended", "Open: posting recommended, but not done"
    SHORED = "shored", "Open only because it is shored"
    TEMPORARY = "temporary", "Open on a temporary structure"
    UNOPENED = "unopened", "New, and not yet open"
    POSTED = "posted", "Posted for load"
    RESTRICTED = "restricted", "Posted for another restriction"
    CLOSED = "closed", "Closed"


POSTING_CODES = dict(zip("ABDEGPRK", Posting.values, strict=True))
SERVICE_OF = dict.fromkeys(Posting.values, "open") | {"posted": "posted", "restricted": "posted", "closed": "closed"}
"""A bridge's `service` under each posting status."""

ROAD_CLASSES = {
    **{1: "interstate", 2: "principal arterial", 6: "minor arterial", 7: "major collector", 8: "minor collector"},
    **{11: "interstate", 12: "freeway", 14: "principal arterial", 16: "minor arterial", 17: "collector"},
    **{9: "local", 19: "local"},
}
"""NBI item 26, with rural and urban taken together."""

_OWNERS = {
    **{1: "State Highway Agency", 2: "County Highway Agency", 3: "Town or Township Highway Agency"},
    **{4: "City or Municipal Highway Agency", 11: "State Park, Forest, or Reservation Agency"},
    **{12: "Local Park, Forest, or Reservation Agency", 21: "Other State Agencies", 25: "Other Local Agencies"},
    **{26: "Private (Other Than Railroad)", 27: "Railroad", 31: "State Toll Authority", 32: "Local Toll Authority"},
    **{60: "Other Federal Agencies (Not Listed)", 61: "Indian Tribal Government", 62: "Bureau of Indian Affairs"},
    **{63: "U.S. Fish and Wildlife Service", 64: "U.S. Forest Service", 66: "National Park Service"},
    **{67: "Tennessee Valley Authority", 68: "Bureau of Land Management", 69: "Bureau of Reclamation"},
    **{70: "Corps of Engineers (Civil)", 71: "Corps of Engineers (Military)", 72: "Air Force", 73: "Navy/Marines"},
    **{74: "Army", 75: "NASA", 76: "Metropolitan Washington Airports Service", 80: "Other or Unknown"},
}
"""NBI item 22, spelt as InfoBridge spells it, so that both kinds of file give one group."""

# Patterns for words in place of a code, as `fold` gives them. The first that is found counts.
_SCOUR_WORDS = {
    **{"notover.*water|nowater": "N", "tidal": "T", "unknownfound|foundations?unknown|unknownscour": "U"},
    **{"not(yet)?(been)?(made|evaluated)": "6", "dryland|abovefloodwater": "9", "imminent": "1", "failed": "0"},
    **{"extensive|immediate": "2", "unstable|(?<!not)(?<!non)scourcritical|^critical": "3"},
    **{"(protection|action)(is)?(required|needed)|needs": "4", "countermeasure|^protected": "7"},
    **{"stable.*above": "8", "(?<!not)stable": "5"},
}
_POSTING_WORDS = {
    **{"recommend": "recommended", "shor(ed|ing)": "shored", "temp(orary)?struct": "temporary"},
    **{"notyetopen|newstructure": "unopened", "norestrict|unrestrict|notposted|unposted|notclosed|reopened": "open"},
    **{"closed|notopen|pedestriansonly|outofservice|notinservice|demolished|removed|abandoned": "closed"},
    **{"posted.*(other|nonload|capacity)": "restricted", "posted|restrict|(weight|load)limit": "posted"},
    "open|^inservice": "open",
}
_ROAD_WORDS = {
    **{"interstate": "interstate", "freeway|expressway": "freeway"},
    **{fold(name): name for name in ROAD_CLASSES.values()},
}
_LEADING_CODE = re.compile(r"(\w{1,2})(?:\.0)?(?:\s*$|\s*[-–:]\s|\s+(?=[A-Za-z]))")


def scour(text: str) -> str | None:
    if _is_empty(text) or fold(text).startswith("unknownnbi") or fold(text) == "unknown":
        return None
    return (
        code if (code := _code(text)) in Scour.values else _by_words(text, _SCOUR_WORDS, "a scour code (NBI item 113)")
    )


def posting(text: str) -> str | None:
    if _is_empty(text):
        return None
    if text.casefold() in Posting.values:
        return text.casefold()
    return POSTING_CODES.get(_code(text)) or _by_words(text, _POSTING_WORDS, "a posting status (NBI item 41)")


def appraisal(text: str) -> int | None:
    """A rating of the channel or the waterway, from 0 to 9. N is not applicable."""
    if _is_empty(text) or _code(text) == "N" or fold(text) in ("notapplicable", "notoverwaterway"):
        return None
    if not (code := _code(text)).isdecimal() or int(code) > 9:
        raise ValueError(f'"{text[:40]}" is not a rating (0 to 9, or N)')
    return int(code)


def road_class(text: str) -> str | None:
    if _is_empty(text):
        return None
    code = _code(text)
    return (code.isdecimal() and ROAD_CLASSES.get(int(code))) or _by_words(
        text, _ROAD_WORDS, "a road class (NBI item 26)"
    )


def owner(text: str) -> str | None:
    """A code that FHWA's guide does not list stays as it is."""
    code = _code(text)
    return (code.isdecimal() and _OWNERS.get(int(code))) or label(text)


def label(text: str, digits: int = 0) -> str | None:
    """A name, or a code of `digits` with any zeros that a spreadsheet has taken off."""
    if _is_empty(text):
        return None
    return text.removesuffix(".0").zfill(digits) if text.removesuffix(".0").isdecimal() else text[:100]


def highway_system(text: str) -> str | None:
    """Whether the road is on the National Highway System (NBI item 104)."""
    if "nhs" in fold(text) or "nationalhighway" in fold(text):
        return "non-NHS" if re.search("not|non|off", fold(text)) else "NHS"
    return None if (on := flag(text)) is None else "NHS" if on else "non-NHS"


def flag(text: str) -> bool | None:
    """Yes or no. NBI item 92 adds the months between inspections to its Y."""
    if re.fullmatch(r"y(es)?\d*(months)?|true|1", key := fold(text.removesuffix(".0"))):
        return True
    if re.fullmatch(r"no?0*|false|0", key):
        return False
    if _is_empty(text):
        return None
    raise ValueError(f'"{text[:40]}" is neither yes nor no')


def need(text: str) -> tuple[bool | None, int | None]:
    """NBI item 92: whether a kind of inspection is needed, and the months between them."""
    months = int(found[0]) if (is_needed := flag(text)) and (found := re.search(r"(?<=[A-Za-z\s])\d+", text)) else 0
    return is_needed, months if 0 < months <= 240 else None


def over_water(text: str) -> bool | None:
    """From what passes under the bridge (NBI item 42B). "Other" does not say."""
    if (code := _code(text)).isdecimal():
        return None if int(code) == 0 else int(code) >= 5
    return None if _is_empty(text) or fold(text) == "other" else "water" in fold(text)


def kind(text: str) -> str | None:
    """Road or rail, from what the bridge carries (NBI item 42A). A path for people on foot counts as a road."""
    if _is_empty(text) or fold(text).startswith("other"):
        return None
    if (code := _code(text)).isdecimal():
        return "rail" if int(code) == 2 else "road"
    return _by_words(
        text, {"highway|^road|pedestrian|foot|overpass|level": "road", "rail": "rail", "road": "road"}, "road or rail"
    )


def _is_empty(text: str) -> bool:
    return not text or text.casefold() in EMPTY


def _code(text: str) -> str:
    return found[1].upper() if (found := _LEADING_CODE.match(text)) else ""


def _by_words(text: str, patterns: dict[str, str], wanted: str) -> str:
    key = fold(text)
    if found := next((meaning for pattern, meaning in patterns.items() if re.search(pattern, key)), None):
        return found
    raise ValueError(f'"{text[:60]}" is not {wanted}')
