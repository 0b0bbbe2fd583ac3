"""The catalogue in words: what each treatment does, where it is offered, and what in it may be a slip."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from core.formatting import count, number
from inventory.codes import ROAD_CLASSES
from inventory.models import Bridge
from inventory.models.bridge import Material
from inventory.models.records import RATING_WORDS
from networks.models import CostBasis, Treatment
from networks.services._restrictions import restricts
from reliability.engine.collapse import SCOUR
from reliability.engine.effects import COUNTERMEASURE, PARTS, REPLACEMENT, RETROFIT, STRUCTURE, TARGETED, names_in
from reliability.models import FailureModel

_OLD_DETOURS = 250_000
"""The lump sum that stood for detours in the first release's example of a restriction."""
_NAMES = {STRUCTURE: "the whole structure", SCOUR: "scour"} | {part: f"the {part}" for part in PARTS}


class Entry(NamedTuple):
    treatment: Treatment
    acts_on: str
    does: str
    offered: str
    doubts: list[str]


def plain(text: str) -> str:
    """A name without its letter case or stray spaces."""
    return " ".join(text.split()).casefold()


def entries(treatments: Iterable[Treatment], basis: CostBasis) -> list[Entry]:
    doubts = Doubts()
    return [Entry(each, _acts_on(each), _does(each), _offered(each, basis), doubts.of(each)) for each in treatments]


class Doubts:
    """Finds what is valid in a treatment, but is unlikely to do what was meant. It reads the stock only if it must."""

    def of(self, treatment: Treatment) -> list[str]:
        doubts = [
            f'"{name}" is no part, mode or failure model, so nothing is changed there.'
            for name in names_in(treatment.acts_on)
            if name not in _NAMES and name not in self._models
        ]
        doubts += [
            f'No road class holds "{word}".'
            for word in _road_words(treatment)
            if not any(word in known for known in ROAD_CLASSES.values())
            and not any(word in known for known in self._road_classes)
        ]
        if not treatment.effect(0).kinds:
            doubts.append("It changes nothing, so no plan will choose it.")
        elif treatment.category == Treatment.Category.REPLACEMENT and not treatment.renew:
            doubts.append("It is called a replacement, but is not marked as replacing the structure.")
        if restricts(treatment) and treatment.lump_sum == _OLD_DETOURS:
            doubts.append("If its lump sum stands for detours, lower it: plans count those apart.")
        return doubts

    @cached_property
    def _models(self) -> set[str]:
        held = FailureModel.objects.order_by().values_list("name", flat=True).distinct()
        return {name for each in held for name in names_in(each)}

    @cached_property
    def _road_classes(self) -> set[str]:
        return {each.casefold() for each in Bridge.objects.order_by().values_list("road_class", flat=True).distinct()}


def _acts_on(treatment: Treatment) -> str:
    kinds = treatment.effect(0).kinds
    if REPLACEMENT in kinds:
        return "the whole bridge"
    named = [_NAMES.get(name, f'"{name}"') for name in names_in(treatment.acts_on)] if kinds & TARGETED else []
    named = sorted(named, key=lambda name: not name.startswith("the "))
    named += ["scour"] * (COUNTERMEASURE in kinds) + ["earthquakes"] * (RETROFIT in kinds)
    return _listed(list(dict.fromkeys(named)), "and") or "nothing"


def _does(treatment: Treatment) -> str:
    years, closed = count(treatment.ageing_years, "year"), treatment.closure_days
    said = {
        "A new structure.": treatment.renew,
        f"Restores condition {_rated(treatment.repair_to or 0)}.": treatment.repair_to is not None,
        f"Capacity × {number(treatment.capacity_factor)}.": treatment.capacity_factor != 1,
        f"Traffic load × {number(treatment.load_factor)}.": treatment.load_factor != 1,
        "Protects the foundations.": treatment.scour_protection,
        f"Decline × {number(treatment.ageing_factor)} for {years}.": treatment.ageing_factor != 1,
        f"Seismic capacity × {number(treatment.seismic_factor)}.": treatment.seismic_factor != 1,
        f"Closes the bridge for {number(closed)} day{'s' * (closed != 1)}.": closed,
    }
    return " ".join(sentence for sentence, holds in said.items() if holds)


def _offered(treatment: Treatment, basis: CostBasis) -> str:
    materials = _listed([str(Material(each).label).lower() for each in treatment.materials], "or")
    roads = _listed(_road_words(treatment), "or")
    said = {
        _range(treatment): True,
        f"on {materials}": materials,
        f"on {roads} roads": roads,
        "over water": treatment.effect(0).kinds == {COUNTERMEASURE},
        "not on major roads": restricts(treatment) and not basis.restrict_major_roads,
    }
    return "; ".join(clause for clause, holds in said.items() if holds)


def _range(treatment: Treatment) -> str:
    worst, best = treatment.worst_condition or 0, 9 if treatment.best_condition is None else treatment.best_condition
    if (worst, best) == (0, 9):
        return "in any condition"
    if worst == best:
        return f"at {_rated(worst)}"
    if worst == 0 or best == 9:
        return f"at {_rated(worst)} or better" if worst else f"at {_rated(best)} or worse"
    return f"from {_rated(worst)} to {_rated(best)}"


def _road_words(treatment: Treatment) -> tuple[str, ...]:
    return names_in(treatment.road_classes) if treatment.road_classes.strip(", ") else ()


def _rated(rating: int) -> str:
    return f"{rating} ({RATING_WORDS[rating]})"


def _listed(words: Sequence[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)
