"""What OpenStreetMap's tags say about a way: whether it is wanted, its names, its direction, and if it is a bridge."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from core.errors import Refused
from networks.models.roads import NAME_LENGTH

_WITH_RAMPS = ("motorway", "trunk", "primary", "secondary", "tertiary")
LEVELS = {
    **{name: (name, f"{name}_link") for name in _WITH_RAMPS},
    "residential": ("unclassified", "residential", "living_street", "road"),
    "service": ("service", "busway", "track"),
}
"""From the greatest roads to the least."""
DEFAULT, RAIL = "residential", "rail"
HIGHWAYS = tuple(name for names in LEVELS.values() for name in names)
RAILWAYS = ("rail", "narrow_gauge", "light_rail", "subway", "tram", "preserved", "monorail", "funicular")
RANK = {name: place for place, name in enumerate((*HIGHWAYS, *RAILWAYS))}
_USUAL_RAILWAYS = RAILWAYS[:4]
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv"}
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}
_TWO_WAY = {"no", "false", "0", "reversible", "alternating"}
_OTHER_NAMES = ("alt_name", "official_name", "old_name", "name:en", "bridge:name")
KEYS = frozenset(
    ("highway", "railway", "name", "ref", "oneway", "junction", "bridge", "area", "operator", *_ACCESS, *_OTHER_NAMES)
)
"""All that are read of a way."""
PLACES = ("city", "town", "village", "borough", "suburb", "quarter", "neighbourhood", "hamlet", "locality")


@dataclass(frozen=True)
class Choice:
    classes: tuple[str, ...]
    keeps_private: bool = False

    @property
    def key(self) -> str:
        return "railway" if self.classes[0] in RAILWAYS else "highway"

    def __str__(self) -> str:
        return ",".join((*self.classes, *["private"] * self.keeps_private))


def choose(options: Mapping[str, str], earlier: str = "") -> Choice:
    """From the options `roads`, `classes` and `private_roads`; or else the `earlier` choice, as its text."""
    level, private = options.get("roads", ""), options.get("private_roads", "")
    listed, before = re.findall(r"[^\s,;]+", options.get("classes", "").lower()), earlier.split(",")
    if level and listed:
        raise Refused("Choose the smallest roads to keep (--roads), or list the classes (--classes), but not both.")
    if level and level not in (*LEVELS, RAIL):
        raise Refused(f'roads: "{level[:40]}" is not one of {", ".join(LEVELS)}, {RAIL}.')
    if private not in ("", "keep", "omit"):
        raise Refused(f'private_roads: "{private[:40]}" is not one of keep, omit.')
    if unknown := [name for name in listed if name not in RANK]:
        raise Refused(f'classes: "{unknown[0][:40]}" is not one of {", ".join(RANK)}.')
    if len({name in RAILWAYS for name in listed}) > 1:
        raise Refused("classes: a network is of roads or of railways. Import the file twice, under two names.")
    wanted = {each for name in listed for each in (name, f"{name}_link")}
    if level or not listed:
        wanted = set(_down_to(level) if level else before if earlier else _down_to(DEFAULT))
    return Choice(tuple(name for name in RANK if name in wanted), private == "keep" if private else "private" in before)


def _down_to(level: str) -> tuple[str, ...]:
    return _USUAL_RAILWAYS if level == RAIL else HIGHWAYS[: RANK[LEVELS[level][-1]] + 1]


class Road(NamedTuple):
    """`name` is the one that people use. `direction` is 1 for one way, -1 for one way against the line, or else 0."""

    name: str
    other_names: tuple[str, ...]
    road_class: str
    direction: int
    is_bridge: bool


def is_barred(tags: Mapping[str, str]) -> bool:
    """Whether the public may not drive on it. The most particular tag decides."""
    given = next((tags[key] for key in _ACCESS if key in tags), "")
    return "highway" in tags and _BARRED.issuperset(given.replace(" ", "").split(";"))


def road(tags: Mapping[str, str], road_class: str) -> Road:
    said = tags.get("oneway", "").strip().lower()
    is_implied = road_class == "motorway" or tags.get("junction") in ("roundabout", "circular")
    direction = 0 if said in _TWO_WAY else _ONE_WAY.get(said, int(is_implied))
    return Road(*names(tags, road_class), road_class, direction, tags.get("bridge", "no") not in ("no", ""))


def names(tags: Mapping[str, str], road_class: str) -> tuple[str, tuple[str, ...]]:
    """A motorway is known by its number, and a street by its name."""
    is_rail = road_class in RAILWAYS
    numbers = [re.sub(r"^I (?=\d)", "I-", each) for each in _listed(tags.get("ref", ""))] if not is_rail else []
    own = _listed(tags.get("name", ""))
    usual = [*numbers, *own] if road_class == "motorway" else [*own, *numbers]
    others = [name for key in (*_OTHER_NAMES, *["operator"] * is_rail) if key in tags for name in _listed(tags[key])]
    first = usual[0] if usual else ""
    return first, tuple(name for name in dict.fromkeys((*usual, *others)) if name != first)


def tidy(name: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in name).split())[:NAME_LENGTH].strip()


def _listed(value: str) -> list[str]:
    return [name for name in map(tidy, value.split(";")) if name] if value else []
