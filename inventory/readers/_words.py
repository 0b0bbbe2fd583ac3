"""Condition ratings, materials and designs, as files write them: a code, its words, or both.

Each reader takes a cell's text, and raises `ValueError` for one that it does not know.
"""

import re

from core.tables.columns import fold
from core.tables.values import EMPTY
from inventory.models import Condition
from inventory.models.bridge import condition_of
from inventory.readers.nbi_items import MATERIALS

# How the words for each code of NBI items 43A and 43B begin. The first that fits is taken.
NBI_MATERIALS = {
    **{"concretecontinuous": 2, "concrete": 1, "steelcontinuous": 4, "steel": 3, "prestressedconcretecontinuous": 6},
    **{"prestressed": 5, "wood": 7, "timber": 7, "masonry": 8, "alumin": 9, "other": 0},
}
NBI_DESIGNS = {
    **{"slab": 1, "stringer": 2, "girderandfloor": 3, "teebeam": 4, "boxbeamorgirdersmultiple": 5},
    **{"boxbeamorgirderssingle": 6, "frame": 7, "orthotropic": 8, "trussdeck": 9, "trussthr": 10, "archdeck": 11},
    **{"archthr": 12, "suspension": 13, "stayedgirder": 14, "movablelift": 15, "movablebascule": 16},
    **{"movableswing": 17, "tunnel": 18, "culvert": 19, "mixed": 20, "segmentalbox": 21, "channelbeam": 22, "other": 0},
}
CULVERT = NBI_DESIGNS["culvert"]
MATERIAL_WORDS = {
    **dict.fromkeys(["timber", "wood"], "timber"),
    **dict.fromkeys(["prestress", "tensioned"], "prestressed"),
    **dict.fromkeys(["steelconcrete", "compositesteel"], "steel"),
    **{"concrete": "concrete", "steel": "steel", "iron": "iron", "alumin": "iron"},
    **dict.fromkeys(["masonry", "brick", "stone"], "masonry"),
}
_CLASS_WORDS = {
    **dict.fromkeys(("excellent", "verygood", "good"), "good"),
    **dict.fromkeys(("satisfactory", "fair"), "fair"),
    **dict.fromkeys(
        ("verypoor", "poor", "bad", "verybad", "serious", "severe", "critical", "imminent", "fail"), "poor"
    ),
}
_CODE_AND_WORDS = re.compile(r"(\d{1,2}|N)(?:[.,]0+)?(?:\s*[-–:=.]?\s*\(?([^\W\d].*))?", re.IGNORECASE)
_WORDS_AND_CODE = re.compile(r"([^\W\d][^\d]*?)\s*[-–:(]?\s*(\d)\)?")


def rating(text: str) -> int | str | None:
    """A rating from 0 to 9, or only its class, or None where it does not apply.

    Words beside a number must agree with it, since "1 Very good" and "5 Poor" belong to other scales.
    """
    if text.casefold() in EMPTY or fold(text) in ("", "n", "nna", "nnanbi", "notapplicable", "notrated", "unknownnbi"):
        return None
    if fold(text) in Condition.values:
        return fold(text)
    code, words = "", ""
    if found := _CODE_AND_WORDS.fullmatch(text):
        code, words = found[1], fold(found[2] or "")
    elif (found := _WORDS_AND_CODE.fullmatch(text)) and word_class(found[1]):
        code, words = found[2], fold(found[1])
    if code.upper() == "N" and re.match("na|notappl", words):
        return None
    if not code.isdecimal() or int(code) > 9 or 0 < len(words) < 3 or re.search(r"\d", words[:3]):
        raise ValueError(f'"{text[:40]}" is not a condition rating (0 to 9, or N)')
    if (said := word_class(words)) and said != condition_of([int(code)]):
        raise ValueError(f'"{text[:40]}" is not on the scale of 0 to 9, where {code} is {condition_of([int(code)])}')
    return int(code)


def number_rating(text: str) -> int | None:
    """A rating, where a class alone will not do."""
    if isinstance(found := rating(text), str):
        raise ValueError(f'"{text}" is not a condition rating (0 to 9, or N)')
    return found


def word_class(text: str) -> str:
    """Good, fair or poor, for a grade in words; otherwise empty."""
    key = fold(text)
    return next((meaning for word, meaning in _CLASS_WORDS.items() if key.startswith(word)), "")


def material(text: str) -> tuple[str, int | None]:
    """Our material, and item 43A's code where the cell is in the NBI's terms."""
    code, words = _split(text)
    key = fold(words)
    worded = next(
        (value for word, value in MATERIAL_WORDS.items() if word in key), "other" if key[:5] == "other" else ""
    )
    if code is not None and str(code) in MATERIALS and worded in ("", MATERIALS[str(code)]):
        return MATERIALS[str(code)], code
    if not worded:
        raise ValueError(f'"{text[:60]}" is not a known material')
    exact = re.sub("(ortimber|umwroughtironorcastiron)$", "", key.replace("prestressedconcrete", "prestressed"))
    return worded, NBI_MATERIALS.get(key, NBI_MATERIALS.get(exact))


def design(text: str) -> int:
    """Item 43B's code."""
    code, words = _split(text)
    key = fold(words)
    worded = next((value for start, value in NBI_DESIGNS.items() if key.startswith(start)), None)
    if code is not None and code <= max(NBI_DESIGNS.values()) and worded in (None, code):
        return code
    if worded is None and "culvert" not in key:
        raise ValueError(f'"{text[:60]}" is not one of the designs of NBI item 43B')
    return CULVERT if worded is None else worded


def _split(text: str) -> tuple[int | None, str]:
    found = re.fullmatch(r"(\d{1,2})(?:\.0)?(?:\s*[-–:]?\s*([^\W\d].*))?", text)
    return (int(found[1]), found[2] or "") if found else (None, text)
