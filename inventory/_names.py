"""A large stock's numbers and names as one text in memory, which tells a search the few bridges that it need read.

It only ever narrows. The database still decides what matches, and does so alone while there is no current text.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from django.db.models import Max, Q

from core import _kept
from core.bulk import _plain_rows, batches
from core.models import Job
from inventory.models import Alias, Bridge

_KEY = "names"
_MOST = 20_000
"""A word that is met more often than this narrows nothing."""
_FEW_CHANGED = 2000


class _Text:
    """A line for each bridge, in capitals."""

    def __init__(self, lines: list[bytes]) -> None:
        self._text = b"\n".join([b"", *lines, b""])
        self._ends = np.cumsum(np.fromiter(map(len, lines), np.int64, len(lines)) + 1)

    def lines_with(self, word: bytes, *, as_number: bool = False) -> Any:
        places: list[int] = []
        place = self._text.find(word)
        while place >= 0:
            if len(places) == _MOST:
                return None
            places.append(place)
            place = self._text.find(word, place + 1)
        found, text = np.array(places, np.int64), np.frombuffer(self._text, np.uint8)
        if as_number:
            found = found[~np.isin(text[found - 1], list(b"123456789"))]
            found = found[~np.isin(text[found + len(word)], list(b"0123456789"))]
        return np.searchsorted(self._ends, found)


@dataclass(frozen=True)
class _Names:
    ids: Any
    names: _Text
    others: _Text
    edited_at: datetime

    def holding(self, word: str) -> set[int] | None:
        lines = [text.lines_with(_folded(word)) for text in (self.names, self.others)]
        if any(each is None for each in lines):
            return None
        former = Alias.objects.filter(identifier__holds=word).order_by().values_list("bridge_id", flat=True)
        return {*self.ids[np.concatenate(lines)].tolist(), *former}


def with_words(words: list[str], path: str = "") -> Q:
    """Holds for every bridge that has each word in a number, its name or an attribute, and for few others."""
    if not (current := _current()):
        return Q()
    held, changed = current
    found = [ids for word in words if word.isascii() and (ids := held.holding(word)) is not None]
    return Q((f"{path}pk__among", changed.union(set.intersection(*found)))) if found else Q()


def with_number(digits: str) -> Q:
    """The same, for a number in the name, with or without leading zeros."""
    if not (current := _current()):
        return Q()
    held, changed = current
    lines = held.names.lines_with(digits.encode(), as_number=True)
    return Q() if lines is None else Q(pk__among=changed.union(held.ids[lines].tolist()))


def prepare() -> None:
    """Renew the text in good time."""
    held = _kept.find(_KEY)
    if held is None or held.age > _kept.LIFE / 2 or _current() is None:
        _kept.forget(_KEY)
        _kept.make(_KEY, _state(), _read)


def _current() -> tuple[_Names, set[int]] | None:
    """The text, and the bridges that have changed since it was read."""
    if (held := _kept.find(_KEY)) is None or not held.holds(_state()):
        return None
    edited = Bridge.objects.filter(updated_at__gt=held.value.edited_at).order_by().values_list("pk", flat=True)
    changed = set(edited[:_FEW_CHANGED])
    return (held.value, changed) if len(changed) < _FEW_CHANGED else None


def _state() -> str:
    """A long import may commit after a later edit, and an undo brings earlier records back."""
    return str(Job.objects.filter(kind__in=("import", "undo")).aggregate(Max("finished_at")))


def _read() -> _Names:
    edited_at = Bridge.objects.aggregate(at=Max("updated_at"))["at"]
    ids, names, others = [], [], []
    rows = _plain_rows(Bridge.objects.order_by().values_list("pk", "name", "identifier", "attribute_text"))
    for batch in batches(rows, 5000):
        ids += [row[0] for row in batch]
        names += [_folded(row[1]) for row in batch]
        others += [_folded(f"{row[2]} {row[3]}") for row in batch]
    return _Names(np.array(ids, np.int64), _Text(names), _Text(others), edited_at)


def _folded(text: str) -> bytes:
    return text.upper().encode("ascii", "replace")
