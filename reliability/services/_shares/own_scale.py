"""The owner's own values for condition, which an import with a scale keeps in each inspection's notes."""

import re
from collections import defaultdict

from inventory.models import Condition, Inspection
from inventory.models.bridge import condition_of

_OPENING = "As recorded: "
_SAMPLE = 5000
_LISTED = 3
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?) ?%?")


def recorded(inspection: Inspection) -> str:
    """What the owner's file said, such as "72.3" or "deck B, superstructure A". Empty if it used our scale."""
    _, is_there, said = inspection.notes.rpartition(_OPENING)
    return said.partition("\n")[0].removesuffix(".").removeprefix("condition ") if is_there else ""


def is_in_use() -> bool:
    """Whether any of the last few inspections came on a scale of the owner's."""
    return any(_OPENING in notes for notes in Inspection.objects.order_by("-pk").values_list("notes", flat=True)[:50])


def suggested_words() -> dict[str, str]:
    """A word for each class from the values that the latest inspections recorded for it, such as "C or D"."""
    latest = Inspection.objects.order_by("-pk").values_list("notes", "condition", *Inspection.RATINGS)[:_SAMPLE]
    values: dict[str, set[str]] = defaultdict(set)
    for notes, condition, *ratings in latest:
        said = notes.partition(_OPENING)[2].partition("\n")[0].removesuffix(".").split(", ")
        classes = {name: condition_of([rating]) for name, rating in zip(Inspection.RATINGS, ratings, strict=True)}
        for name, _, value in (pair.partition(" ") for pair in said):
            # Where several were given, the inspection's class is only the worst of them.
            if value and (meant := classes.get(name) or (condition if len(said) == 1 else "")):
                values[meant].add(value)
    words = {name: _word(values[name]) if values[name] else name for name in Condition.values}
    return words if any(word.casefold() != name for name, word in words.items()) else {}


def _word(values: set[str]) -> str:
    numbers = [float(found[1].replace(",", ".")) for found in map(_NUMBER.fullmatch, values) if found]
    if len(numbers) == len(values) > _LISTED:
        return f"{min(numbers):g} to {max(numbers):g}"
    ordered = sorted(values)
    return (" or ".join(ordered) if len(values) <= _LISTED else f"{ordered[0]} to {ordered[-1]}")[:30]
