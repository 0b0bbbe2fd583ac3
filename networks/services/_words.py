"""Names of streets and places as people type them, and positions."""

import re
import unicodedata

_COMPASS = {"north": "n", "south": "s", "east": "e", "west": "w"}
_COMPASS |= {f"{a}{b}": f"{a[0]}{b[0]}" for a in ("north", "south") for b in ("east", "west")}
_TYPES = {"street": "st", "avenue": "ave", "av": "ave", "road": "rd", "boulevard": "blvd", "drive": "dr", "lane": "ln"}
_TYPES |= {"highway": "hwy", "parkway": "pkwy", "expressway": "expy", "freeway": "fwy", "place": "pl", "court": "ct"}
_SHORT = _COMPASS | _TYPES | {"saint": "st", "mount": "mt", "fort": "ft", "interstate": "i", "junior": "jr"}
_POINTS, _SUFFIXES = set(_COMPASS.values()), set(_TYPES.values())
_NUMBER = r"([-+−]?\d{1,3}(?:\.\d+)?)\s*°?\s*([NSEW]?)"
_POSITION = re.compile(rf"\(?\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*\)?", re.IGNORECASE | re.ASCII)


def _plain(text: str) -> list[str]:
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return re.findall(r"\d[^\W_]*|[^\W\d_]+", re.sub("['’.]", "", bare))


def folded(text: str) -> str:
    """Alike for "East Pratt Street" and "e. pratt st", and for "I-95", "I95" and "Interstate 95"."""
    return " ".join(_SHORT.get(word, word) for word in _plain(text))


def without_compass(name: str) -> str:
    """ "Pratt Street" of "East Pratt Street", but "North Avenue" whole."""
    words = name.split()
    for end in (0, -1):
        rest = words[1:] if end == 0 else words[:-1]
        if rest and folded(words[end]) in _POINTS and folded(" ".join(rest)) not in _SUFFIXES:
            words = rest
    return " ".join(words)


def same_street(text: str) -> re.Pattern[str]:
    """Matches a whole folded name that is this, with or without a compass point or a word such as Street."""
    points, suffixes, wanted = "|".join(_POINTS), "|".join(_SUFFIXES), re.escape(folded(text))
    return re.compile(rf"^(?:(?:{points}) )?{wanted}(?: (?:{suffixes}))?(?: (?:{points}))?$", re.MULTILINE)


def begun(text: str) -> re.Pattern[str]:
    """Finds these words in a folded name, where the last may be unfinished."""
    *whole, last = _plain(text) or [""]
    endings = [re.escape(last), *(rf"{short}\b" for word, short in _SHORT.items() if word.startswith(last))]
    start = "".join(f"{re.escape(_SHORT.get(word, word))} " for word in whole)
    return re.compile(rf"\b{start}(?:{'|'.join(endings)})")


def positions(text: str) -> list[tuple[float, float]]:
    """The longitudes and latitudes that two numbers may mean. Latitude comes first by custom, so that is the first."""
    if not (found := _POSITION.fullmatch(text.strip())):
        return []
    sides = found[2].upper(), found[4].upper()
    a, b = (float(found[at].replace("−", "-")) for at in (1, 3))
    a, b = (-abs(value) if side in ("S", "W") else value for value, side in zip((a, b), sides, strict=True))
    readings = [(b, a)] * (sides[0] not in ("E", "W") and sides[1] not in ("N", "S"))
    readings += [(a, b)] * (sides[0] not in ("N", "S") and sides[1] not in ("E", "W"))
    return [(east, north) for east, north in readings if abs(east) <= 180 and abs(north) <= 90]


def is_position(name: str) -> bool:
    """Whether a node is named by its coordinates, in degrees or in any grid."""
    return bool(re.fullmatch(r"\(?-?\d+\.?\d*[,; ] ?-?\d+\.?\d*\)?(?: \(\d+\))?", name))


def is_wordy(name: str) -> bool:
    """Whether a node's name says something, as "Millford" and "A" do, and "n12" and "39644718" do not."""
    return any(map(str.isalpha, name)) and not re.fullmatch(r"(?:node|osm|[a-z]{1,2})[ _/-]?-?\d+", name, re.IGNORECASE)
