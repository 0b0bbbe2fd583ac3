"""Edits that a file would undo by bringing back the value from before them, as an earlier export does."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Model

from core._undo.listing import not_undone
from core.formatting import count
from core.models import Change
from core.tables import Problems
from inventory._elements.quantities import STATE_WORDS, Quantities, named, unpacked
from inventory.models import Bridge

EDITS = "edits"
"""The import option that lets a file do so."""
_BY_HAND = ("a form", "the API")
_GRAVITY = {"posted": 1, "closed": 2}


class Edits:
    """What was kept from being undone in one import."""

    def __init__(self, *, overwrite: bool = False) -> None:
        self.overwrite = overwrite
        self.kept: list[tuple[str, str, Any, Any]] = []

    def of(self, model: type[Model], bridge_ids: Collection[int]) -> "Guard":
        return Guard(self, model, bridge_ids)

    def note(self, problems: Problems) -> None:
        if not self.kept:
            return
        bridges = Bridge.objects.filter(pk__in=[subject.partition(":")[2] for subject, *_ in self.kept[:5]])
        names = {f"bridge:{pk}": identifier for pk, identifier in bridges.values_list("pk", "identifier")}
        listed = "; ".join(
            f'{names[s]}: {name} stays "{held}", not "{given}"' for s, name, held, given in self.kept[:5]
        )
        problems.note(
            f"The file brings back {count(len(self.kept), 'value')} from before a later edit, and the edits were kept "
            f"({listed}). To use the file's values, give --edits overwrite."
        )


class Guard:
    """The history of some bridges' records of one kind, read only if a file differs from what is held."""

    def __init__(self, edits: Edits, model: type[Model], bridge_ids: Collection[int]) -> None:
        self._edits, self._model, self._bridge_ids = edits, model, bridge_ids

    def undoing(self, pk: int, held: Mapping[str, Any], given: Mapping[str, Any], day: date | None = None) -> set[str]:
        """The names in `given` whose values would undo an edit. An attribute's name is attributes.HEADING.

        Nor does a row that is dated `day` reopen a bridge that anything has closed or posted since.
        """
        names = set()
        for name in () if self._edits.overwrite else given:
            if given[name] in (None, held.get(name)) or not (changes := self._changes.get((pk, name))):
                continue
            latest, before = changes[0]
            is_edit = any(change.source in _BY_HAND and was == given[name] for change, was in changes)
            is_reopening = name == "service" and _GRAVITY.get(given[name], 0) < _GRAVITY.get(held[name], 0)
            if (is_edit and latest.source in _BY_HAND) or (
                is_reopening and before == given[name] and day and day < latest.at.date()
            ):
                names.add(name)
                self._edits.kept.append((latest.subject, name, held.get(name) or "", given[name]))
        return names

    @cached_property
    def _changes(self) -> dict[tuple[int | None, str], list[tuple[Change, Any]]]:
        """Each value's changes, the latest first, with what it was before each."""
        found = defaultdict(list)
        subjects = {f"bridge:{pk}" for pk in self._bridge_ids}
        changes = Change.objects.filter(subject__among=subjects, model=self._model._meta.label_lower)
        for change in not_undone(changes.exclude(before_json="").exclude(after_json="")):
            before, after = flat(change.before or {}), flat(change.after or {})
            for name in (name for name in before if before[name] != after.get(name)):
                found[change.record_id, name].append((change, before[name]))
        return found


def flat(values: Mapping[str, Any]) -> dict[str, Any]:
    """With each attribute, and each element, as a value of its own."""
    attributes, elements, found = values.get("attributes"), values.get("elements"), dict(values)
    if isinstance(attributes, dict):
        found |= {f"attributes.{key}": value for key, value in attributes.items()}
    if isinstance(elements, list):
        del found["elements"]
        found |= {named(row.key): _told(row) for row in unpacked(elements)}
    return found


def _told(row: Quantities) -> str:
    states = [f"{amount:.12g} {word}" for amount, word in zip(row.states, STATE_WORDS, strict=True) if amount]
    return ", ".join(filter(None, [*states, row.unit, row.name]))
