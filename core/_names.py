"""Names from users, in any script, made fit for a file or for one line of text."""

import re
import unicodedata
from typing import Any

from django.http.multipartparser import MultiPartParser

# These are unseen, but are part of the spelling in Persian, Sinhala, Hindi, Thai, Mongolian and others.
_JOINERS = "\u180e\u200b\u200c\u200d\u2060"
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_LONGEST_ENDING = 12
_djangos_cleaning = MultiPartParser.sanitize_file_name


def one_line(text: object) -> str:
    """With a space for whatever would break the line, move the cursor or turn the writing round."""
    return " ".join(_CONTROLS.sub(" ", str(text)).split())


def escaped(text: str) -> str:
    """With such characters written out, as \\n is."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def file_name(text: str, longest: int) -> str:
    """Nothing that a header or a file system would take as more than a name. One that is too long keeps its ending."""
    name = "".join(each if _is_fit(each) else "_" for each in text).strip(" .")
    if len(name) > longest:
        ending = name[name.rfind(".") :] if "." in name[-_LONGEST_ENDING:] else ""
        name = name[: longest - len(ending)] + ending
    return name or "file"


def _is_fit(character: str) -> bool:
    if character.isascii():
        return character.isalnum() or character in " _.,()+-"
    return character in _JOINERS or unicodedata.category(character) not in ("Cc", "Cf", "Cs", "Zl", "Zp")


def keep_uploads_whole() -> None:
    """Django drops joiners and wide spaces from an upload's name before any view sees it, and has no setting for it."""
    MultiPartParser.sanitize_file_name = _clean  # type: ignore[method-assign, assignment]


def _clean(parser: Any, file_name: str) -> str | None:
    """Django's own cleaning, with printable characters that the name lacks standing in for those to be spared."""
    spared = [
        each for each in set(file_name) if each in _JOINERS or (each != " " and unicodedata.category(each) == "Zs")
    ]
    stand_ins = (each for each in map(chr, range(0x4E00, 0x9FA0)) if each not in file_name)
    swaps = dict(zip(spared, stand_ins, strict=False))
    cleaned = _djangos_cleaning(parser, file_name.translate(str.maketrans(swaps)))
    return cleaned and cleaned.translate({ord(stand_in): each for each, stand_in in swaps.items()})
