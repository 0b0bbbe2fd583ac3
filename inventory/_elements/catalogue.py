"""The elements that FHWA collects, by number. Any other number is the owner's own."""

from collections.abc import Iterator
from typing import NamedTuple

AREA, LENGTH, EACH = "ft²", "ft", "each"
RATED_PARTS = ("deck", "superstructure", "substructure", "culvert")
"""The parts that also have a rating from 0 to 9. The others are `bearing`, `joint`, `rail` and `protection`."""


class Element(NamedTuple):
    """`family` is the element whatever its material, such as `girder`. `material` is one of a bridge's, or empty.

    Of an owner's own element, only the number is known, and its name and unit if the owner gives them.
    """

    number: int
    name: str
    unit: str = ""
    material: str = ""
    part: str = ""
    family: str = ""
    bears_load: bool = False


_MATERIALS = {
    "steel": "Steel",
    "prestressed": "Prestressed concrete",
    "concrete": "Reinforced concrete",
    "timber": "Timber",
    "masonry": "Masonry",
    "other": "Other",
}
# Each family's unit, and its number in each of the materials above; 0 where there is none.
_BY_MATERIAL = {
    "deck": {
        "deck": (AREA, (0, 13, 12, 31, 0, 60)),
        "slab": (AREA, (0, 0, 38, 54, 0, 65)),
        "top flange": (AREA, (0, 15, 16, 0, 0, 0)),
    },
    "superstructure": {
        "box girder": (LENGTH, (102, 104, 105, 0, 0, 106)),
        "girder": (LENGTH, (107, 109, 110, 111, 0, 112)),
        "stringer": (LENGTH, (113, 115, 116, 117, 0, 118)),
        "truss": (LENGTH, (120, 0, 0, 135, 0, 136)),
        "arch": (LENGTH, (141, 143, 144, 146, 145, 142)),
        "main cable": (LENGTH, (147, 0, 0, 0, 0, 0)),
        "secondary cable": (EACH, (148, 0, 0, 0, 0, 149)),
        "floor beam": (LENGTH, (152, 154, 155, 156, 0, 157)),
        "pin or hanger": (EACH, (161, 0, 0, 0, 0, 0)),
        "gusset plate": (EACH, (162, 0, 0, 0, 0, 0)),
    },
    "substructure": {
        "column": (EACH, (202, 204, 205, 206, 0, 203)),
        "trestle": (LENGTH, (207, 0, 0, 208, 0, 0)),
        "pier wall": (LENGTH, (0, 0, 210, 212, 213, 211)),
        "abutment": (LENGTH, (219, 0, 215, 216, 217, 218)),
        "footing": (LENGTH, (0, 0, 220, 0, 0, 0)),
        "pile": (EACH, (225, 226, 227, 228, 0, 229)),
        "pier cap": (LENGTH, (231, 233, 234, 235, 0, 236)),
    },
    "culvert": {"culvert": (LENGTH, (240, 245, 241, 242, 244, 243))},
    "rail": {"rail": (LENGTH, (330, 0, 331, 332, 334, 333))},
}
_STEEL_DECKS = {28: "Steel deck, open grid", 29: "Steel deck, filled grid", 30: "Steel deck, corrugated or orthotropic"}
_JOINTS = {
    300: "Strip seal joint",
    301: "Pourable joint seal",
    302: "Compression joint seal",
    303: "Assembly joint with a seal",
    304: "Open joint",
    305: "Assembly joint without a seal",
    306: "Other joint",
}
_BEARINGS = {310: "Elastomeric", 311: "Movable", 312: "Enclosed", 313: "Fixed", 314: "Pot", 315: "Disk", 316: "Other"}
_PROTECTION = {510: "Wearing surface", 515: "Steel coating", 521: "Concrete coating"}


def _elements() -> Iterator[Element]:
    for part, families in _BY_MATERIAL.items():
        for family, (unit, numbers) in families.items():
            for (material, word), number in zip(_MATERIALS.items(), numbers, strict=True):
                if number:
                    yield Element(number, f"{word} {family}", unit, material, part, family, part in RATED_PARTS)
    for number, name in _STEEL_DECKS.items():
        yield Element(number, name, AREA, "steel", part="deck", family="deck", bears_load=True)
    for number, name in _JOINTS.items():
        yield Element(number, name, LENGTH, part="joint", family="joint")
    for number, name in _BEARINGS.items():
        yield Element(number, f"{name} bearing", EACH, part="bearing", family="bearing", bears_load=True)
    for number, name in _PROTECTION.items():
        yield Element(number, name, AREA, part="protection", family=name.lower())


CATALOGUE = {element.number: element for element in sorted(_elements())}

_UNITS = {
    AREA: ("ft2", "sf", "sqft", "sft", "squarefeet", "squarefoot"),
    LENGTH: ("ft", "lf", "feet", "foot", "linft", "linearfeet"),
    EACH: ("each", "ea", "no", "nr", "number", "count"),
    "m²": ("m2", "sqm", "sm", "squaremetres", "squaremeters"),
    "m": ("m", "lm", "metres", "meters", "metre", "meter"),
}
_SPELLINGS = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings}


def unit_of(text: str) -> str:
    """A unit in the catalogue's spelling, such as ft² for SF. One that is not known stays as it is written."""
    return _SPELLINGS.get("".join(filter(str.isalnum, text.lower().replace("²", "2"))), text.strip())
