"""A selection from the parameters of an address, an API request or a command."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from django.core.exceptions import TooManyFieldsSent
from django.http import QueryDict

from core.errors import Refused
from inventory._selection.selection import ALL, Selection, in_order
from inventory._selection.terms import ATTRIBUTE, FIELDS, LOCAL, Division, Term, joined, parted
from inventory.models import Bridge, SavedSelection

PARAMETERS = {
    "selection": "The id of a saved selection. Other filters narrow it further.",
    **dict.fromkeys(FIELDS, "Repeat it for any of several values."),
    **{f"region_{name}": f"REGION:CODE, for one region's {name}. Repeat it for several." for name in LOCAL},
    "attribute": "HEADING:VALUE, such as `Town:Wakefield`. Repeat it for several. `Town:` gives those with none.",
    "unstated": f"A field, for the bridges that have no value of it: {', '.join(FIELDS)}.",
}
MAX_VALUES = 500
_MISSPELT = re.compile(r"attributes$|attributes?[._:\[]")


class Unreadable(Refused):
    def __init__(self, parameter: str, cause: str) -> None:
        super().__init__(f"{parameter}: {cause}")
        self.parameter, self.cause = parameter, cause


def given(data: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The selection's parameters among `data`, which is a query or holds values and lists. Empty ones say nothing."""
    pairs = []
    for name in data:
        if name in PARAMETERS or _MISSPELT.match(name):
            values = data.getlist(name) if hasattr(data, "getlist") else data[name]
            listed = values if isinstance(values, list | tuple) else [values]
            pairs += [(name, str(value)) for value in listed if value is not None and str(value).strip()]
    return pairs


def read(data: Mapping[str, Any], user: Any = None) -> Selection:
    """Refuses what cannot be used. With no `user`, as on the command line, any saved selection may be named."""
    pairs = given(data)
    own = _terms([pair for pair in pairs if pair[0] != "selection"])
    for term in own:
        if term.division.heading:
            check_heading(term.division, "attribute")
    named = {text.strip() for name, text in pairs if name == "selection"}
    if len(named) > 1:
        raise Unreadable("selection", "Give only one.")
    if named <= {ALL}:
        return Selection(own, as_given=() if own or not named else (("selection", ALL),))
    saved = _saved(named.pop(), user)
    return Selection(own, saved.selection.saved_terms, saved.pk, saved.name)


def read_strictly(data: Mapping[str, Any], user: Any = None) -> Selection:
    """For data that holds nothing but a selection, where a misspelt or empty filter must not give the whole stock."""
    for name in data:
        if name not in PARAMETERS:
            raise Unreadable(name[:40], f"This is not a filter. They are {', '.join(PARAMETERS)}.")
        if not given({name: data.getlist(name) if hasattr(data, "getlist") else data[name]}):
            raise Unreadable(name, "Give it a value.")
    return read(data, user)


def settled(text: str, user: Any = None) -> str:
    """A saved selection's id, or filters as in an address, as the query that a plan keeps.

    It names no saved selection, so the plan's bridges stay the same if that is changed or deleted.
    """
    try:
        data = {"selection": text} if text.isdecimal() else QueryDict(text.removeprefix("?"))
    except TooManyFieldsSent:
        raise Unreadable("selection", f"It has at most {MAX_VALUES} values.") from None
    if (selection := read_strictly(data, user).spelt_out()).fault:
        raise Unreadable("selection", selection.fault)
    return selection.query


def kept(query: str | None) -> Selection:
    """From what `settled` gave."""
    return Selection(_terms(given(QueryDict(query or ""))))


def _saved(text: str, user: Any) -> SavedSelection:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise Unreadable("selection", f'"{text[:40]}" is not the id of a saved selection.')
    rows = SavedSelection.objects.all() if user is None else SavedSelection.objects.seen_by(user)
    if (saved := rows.filter(pk=text).first()) is None:
        raise Unreadable("selection", f"There is no saved selection {text}. It may be deleted, or not shared with you.")
    return saved


def _terms(pairs: list[tuple[str, str]]) -> tuple[Term, ...]:
    if len(pairs) > MAX_VALUES:
        raise Unreadable("selection", f"It has at most {MAX_VALUES} values, not {len(pairs):,}.")
    values = defaultdict(list)
    for name, text in pairs:
        key, value = _value(name, text)
        values[key].append(value)
    return in_order(Term.of(key, chosen) for key, chosen in values.items())


def _value(name: str, text: str) -> tuple[str, str]:
    if name not in PARAMETERS:
        raise Unreadable("attribute", f'"{name[:40]}" is not a filter. Write attribute=HEADING:VALUE.')
    if re.search("[\0\ud800-\udfff]", text):
        raise Unreadable(name, "Null characters and surrogates are not allowed.")
    if name in FIELDS:
        return name, text.strip()
    if name == "unstated":
        if text not in FIELDS:
            raise Unreadable(name, f'"{text[:40]}" is not one of {", ".join(FIELDS)}.')
        return text, ""
    parts = parted(text)
    if name == "attribute":
        if not parts or not parts[0]:
            raise Unreadable(name, f'"{text[:40]}" is not HEADING:VALUE, such as Town:Wakefield.')
        return ATTRIBUTE + parts[0], parts[1]
    if not parts:
        raise Unreadable(name, f'"{text[:40]}" is not REGION:CODE, such as 24:03.')
    return name, joined(*parts)


def check_heading(division: Division, parameter: str) -> None:
    """Every bridge lacks a misspelt attribute, so it would choose none of them, or all."""
    having = Bridge.objects.exclude(attribute_text="").alias(value=division.columns()[0]).exclude(value="")
    if "\0" in division.key or not having.exists():
        raise Unreadable(parameter, f'No bridge has an attribute "{division.heading[:40]}".')


def division(key: str) -> Division:
    """The one that `by` names."""
    found = Division(key)
    if found.heading:
        check_heading(found, "by")
    elif key not in FIELDS and not found.is_regional:
        raise Unreadable("by", f'"{key[:40]}" is not one of {", ".join(FIELDS)}, or attribute:HEADING.')
    return found
