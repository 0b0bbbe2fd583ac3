"""Two merged bridges may each hold a record of the same thing. These are the rules that make one of the two."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Field, Model, UniqueConstraint

from core._dependents import listed
from core._measures import words
from core.formatting import MISSING
from inventory._elements import quantities
from inventory.models import ElementInspection, Inspection, LoadRating, Work

EMPTY: tuple[Any, ...] = (None, "", [], {})
_WORST_FIRST = {
    "condition": ("poor", "fair", "good"),
    "scour": tuple("01234UT67589N"),
    "posting": ("closed", "recommended", "shored", "temporary", "posted", "restricted", "unopened", "open"),
}


@dataclass
class Settlement:
    """`stays` takes `values`, and may be a new record. Those in `goes` are deleted, and the `withdrawn` are kept."""

    stays: Any
    note: str
    values: dict[str, Any] = field(default_factory=dict)
    goes: list[Any] = field(default_factory=list)
    withdrawn: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class Rule:
    """Records with one `key` are twins; a key of None has none. `settle` gets the greater `rank` first."""

    key: Callable[[Any], Hashable]
    rank: Callable[[Any], Any] = lambda record: getattr(record, "updated_at", 0)
    settle: Callable[[Any, Any], Settlement] | None = None


RULES: dict[type[Model], Rule] = {}
"""Apps add to these. With no rule, twins are those that a unique constraint forbids, or else that are wholly alike."""


def rule_for(key: "Field[Any, Any]") -> Rule:
    """For the model that has this foreign key to a bridge."""
    options = key.model._meta
    if key.model in RULES:
        return RULES[key.model]
    unique = [each.fields for each in options.constraints if isinstance(each, UniqueConstraint)]
    unique += [*options.unique_together, *([[key.name]] if key.unique else [])]
    names = next((each for each in unique if key.name in each), None)
    fields = _entered(key.model) if names is None else [f for f in options.concrete_fields if f.name in names]
    return Rule(lambda record: repr([getattr(record, each.attname) for each in fields if each is not key]))


def join(first: Any, second: Any) -> Settlement:
    """`first` stays, with what only `second` says, unless the two would not make sense together."""
    values = _lacking(first, second)
    try:
        trial = _with(first, values)
        trial.clean()
    except ValidationError:
        values, trial = {}, first
    if lost := [each for each in _entered(type(first)) if each.name != "notes" and _is_lost(each, trial, second)]:
        told = [_preferred(trial, second, each) for each in lost]
        note = f"{first}: the two differ. It will have {'; '.join(told)}. The history keeps the other."
    else:
        note = f"{first}: the two agree, and become one."
    return Settlement(first, note, values | _notes(first, second), [second])


def _settle_day(safer: Callable[[Any, Any], Settlement], first: Any, second: Any) -> Settlement:
    differing = [f for f in _entered(type(first)) if f.name != "notes" and _is_lost(f, first, second)]
    return (
        safer(first, second) if any(getattr(first, f.attname) not in EMPTY for f in differing) else join(first, second)
    )


def _lower_rating(first: LoadRating, second: LoadRating) -> Settlement:
    lower, higher = sorted((first, second), key=lambda rating: rating.operating_factor)
    factors = f"{lower.operating_factor:g} counts, and that of {higher.operating_factor:g}"
    return Settlement(lower, f"{first}: the two differ. The one of {factors} is withdrawn.", withdrawn=[higher])


def _worse_findings(first: Inspection, second: Inspection) -> Settlement:
    """Neither is altered. If each has found something worse than the other, a third holds the worse of each."""
    findings = [each for each in _entered(Inspection) if each.name != "notes"]
    worst = {f.attname: _worse(f.attname, getattr(first, f.attname), getattr(second, f.attname)) for f in findings}
    for stays, other in ((first, second), (second, first)):
        if all(getattr(stays, name) == value for name, value in worst.items()):
            names = listed([str(each.verbose_name) for each in findings if _is_lost(each, stays, other)])
            note = f"{first}: the two differ in {names}. The worse counts, and the other is withdrawn."
            return Settlement(stays, note, withdrawn=[other])
    both = Inspection(**worst, notes="The worse findings of two records of this day.")
    note = f"{first}: the two differ. Both are withdrawn, and a new record holds the worse of each finding."
    return Settlement(both, note, withdrawn=[first, second])


def _worse_elements(first: ElementInspection, second: ElementInspection) -> Settlement:
    """As with findings. Of an element that both hold, the worse has more that is severe, or else less health."""
    if first.elements == second.elements:
        return Settlement(first, f"{first}: the two agree, and become one.", _notes(first, second), [second])
    rows = sorted(second.rows + first.rows, key=lambda row: (row.cs4 / row.quantity, -row.health_index))
    worst = quantities.packed({row.key: row for row in rows}.values())
    for stays, other in ((first, second), (second, first)):
        if stays.elements == worst:
            note = f"{first}: the two differ. The worse or fuller counts, and the other is withdrawn."
            return Settlement(stays, note, withdrawn=[other])
    both = ElementInspection(date=first.date, vintage=first.vintage and second.vintage, elements=worst)
    both.notes = "The worse of each element, from two records of this day."
    note = f"{first}: the two differ. Both are withdrawn, and a new record holds the worse of each element."
    return Settlement(both, note, withdrawn=[first, second])


def _worse(name: str, one: Any, other: Any) -> Any:
    if one in EMPTY or other in EMPTY:
        return other if one in EMPTY else one
    if isinstance(one, list):
        return one + [each for each in other if each not in one]
    return min(one, other, key=_WORST_FIRST[name].index) if name in _WORST_FIRST else min(one, other)


def _entered(model: type[Model]) -> list[Any]:
    return [f for f in model._meta.concrete_fields if f.editable and not f.primary_key and f.name != "bridge"]


def _lacking(first: Any, second: Any) -> dict[str, Any]:
    names = [each.attname for each in _entered(type(first))]
    return {n: getattr(second, n) for n in names if getattr(first, n) in EMPTY and getattr(second, n) not in EMPTY}


def _is_lost(column: Any, stays: Any, goes: Any) -> bool:
    return getattr(goes, column.attname) not in (*EMPTY, getattr(stays, column.attname))


def _notes(first: Any, second: Any) -> dict[str, str]:
    texts = dict.fromkeys(filter(None, (getattr(each, "notes", "") for each in (first, second))))
    return {"notes": "\n\n".join(texts)} if len(texts) > 1 or (texts and not first.notes) else {}


def _with(record: Any, values: dict[str, Any]) -> Any:
    return type(record)(
        **{each.attname: getattr(record, each.attname) for each in record._meta.concrete_fields} | values
    )


def _preferred(kept: Any, lost: Any, column: Any) -> str:
    values, texts = zip(*((getattr(each, column.name), _shown(each, column)) for each in (kept, lost)), strict=True)
    label, stays, goes = words.of_column(str(column.verbose_name), values, texts)
    return f"{label} {stays}, not {goes}"


def _shown(record: Any, column: Any) -> str:
    value = getattr(record, column.name)
    return MISSING if value in EMPTY else f"{value:g}" if isinstance(value, float) else str(value)[:100]


def _of_day(record: Any) -> Hashable:
    return None if record.withdrawn else (record.date, getattr(record, "span_number", None))


def _own_then_later(record: Any) -> tuple[bool, int]:
    return record.vintage is None, record.vintage or 0


RULES[Inspection] = Rule(_of_day, _own_then_later, partial(_settle_day, _worse_findings))
RULES[LoadRating] = Rule(_of_day, _own_then_later, partial(_settle_day, _lower_rating))
RULES[ElementInspection] = Rule(_of_day, lambda record: record.inspection_id is not None, _worse_elements)
# Counted twice, one strengthening would raise β twice.
RULES[Work] = Rule(lambda work: (work.date, work.name.strip().casefold()))
