"""An import's messages name the command line's options. On a page they name its fields instead."""

import re
from functools import partial

from core import importing

_QUOTED = r'"[^"\n]*"'
_MAP = r"(?P<lead>give |, as in | with |\()?--map(?: (?P<pairs>\w+=.*?)(?=[.;](?:\s|$)|$)|\))"
_FLAG = r"(?P<verb>\b(?:[Gg]ive|[Ll]eave|with|see) )?(?<![\w-])--(?P<flag>[a-z]+(?:-[a-z]+)*)"
_FREE_VALUES = (r"EPSG:N", "SECONDS", "N", "PGA", r"\d+", r"'[^'\n]*'")
_PLACEHOLDERS = ("SECONDS", "N")


def reworded(text: str, kind: str | None) -> str:
    """`text` for the pages of that kind of import. What it quotes from the file stays as it is."""
    if "--" not in text or not kind or kind not in importing.IMPORTERS:
        return text
    options = (*importing.IMPORTERS[kind].options, *importing.READING_OPTIONS)
    by_flag = {option.name.replace("_", "-"): option for option in options}
    choices = sorted({choice for option in options for choice in option.choices if choice[0].isalpha()}, reverse=True)
    value = f"(?:{'|'.join([*map(re.escape, choices), *_FREE_VALUES])})(?![\\w/-])"
    rest = f"(?: (?P<values>{value}(?:(?:, | or ){value})*)|(?P<out> out\\b))?"
    return re.sub(f"{_QUOTED}|(?P<map>{_MAP})|{_FLAG}{rest}", partial(_replacement, by_flag), text)


def _replacement(by_flag: dict[str, importing.Option], found: re.Match[str]) -> str:
    if found["map"]:
        return _columns(found["lead"] or "", found["pairs"] or "")
    if (option := by_flag.get(found["flag"])) is None:
        return found[0]
    verb, values, field = found["verb"] or "", found["values"], f"“{option.label}”"
    if values and values not in _PLACEHOLDERS:
        return f"{verb}{values} under {field}"
    if found["out"]:
        return f"{verb}{field} empty"
    return {"give ": "set ", "Give ": "Set ", "with ": "under "}.get(verb, verb) + field


def _columns(lead: str, pairs: str) -> str:
    if not pairs:
        return "(in the preview)" if lead == "(" else f"{lead}the preview"
    if pairs.startswith("FIELD="):
        return "choose another column, or none, in the preview"
    if pairs.endswith("=A+B"):
        return f"choose a second part for the {pairs.partition('=')[0]} in the preview"
    if pairs.endswith("="):
        return f" in the preview, by choosing no column for {pairs[:-1]}"
    name, _, heading = pairs.partition("=")
    if heading.startswith("HEADING"):
        what = "the column for " + " and for ".join(re.findall(r"(\w+)=", pairs)).replace("_", " ")
    else:
        what = f"{heading} for {name.replace('_', ' ')}"
    return f"choose {what} in the preview" if lead == "give " else f" in the preview, by choosing {what}"
