"""From a bridge's records to the state that its condition is forecast from, and from states to chances."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reliability.assumptions import _CHAINS, _OVERALL, MATERIALS, Assumptions
from reliability.engine import _condition
from reliability.engine._chain import RATINGS
from reliability.engine._condition import IN_CLASS, Start
from reliability.engine.effects import (
    PARTS,
    REPAIR,
    REPLACEMENT,
    STRUCTURE,
    UPKEEP,
    Effect,
    IntArray,
    _touches,
    names_in,
)
from reliability.engine.probability import FloatArray
from reliability.inputs import Inputs, Inspection, _is_whole, _rated_parts, year_of
from reliability.modes import screening

_LETTERS = dict(zip(_CHAINS, "scodb", strict=True))
_UNRATED = (None,) * len(PARTS)
_PART_OF = {letter: part for part, letter in _LETTERS.items()}


class Seen(NamedTuple):
    """The rating that a part was last found in, or restored to, and the year."""

    part: str
    rating: int
    year: int


class State(NamedTuple):
    """All that a bridge's future condition depends on. `upkeep` is the recorded work that slows its decline."""

    material: str
    parts: tuple[Seen, ...]
    upkeep: tuple[Effect, ...] = ()

    @property
    def key(self) -> str:
        """Short text that bridges in the same state share, such as `steel d72016 s62016 *0.5,2015,10,deck`."""
        parts = [f"{_LETTERS[part]}{rating}{year}" for part, rating, year in self.parts]
        upkeep = [
            f"*{effect.ageing_factor!r},{effect.year},{effect.ageing_years},{','.join(effect.acts_on)}"
            for effect in self.upkeep
        ]
        return " ".join([self.material, *parts, *upkeep])

    @classmethod
    def of_key(cls, key: str) -> "State":
        material, *words = key.split()
        parts = tuple(_seen(word) for word in words if word[0] != "*")
        return cls(material, parts, tuple(_upkeep(word) for word in words[len(parts) :]))


@lru_cache(maxsize=4096)
def _seen(word: str) -> Seen:
    return Seen(_PART_OF[word[0]], int(word[1]), int(word[2:]))


def _upkeep(word: str) -> Effect:
    factor, year, years, *names = word[1:].split(",")
    acts_on = names_in(",".join(names))
    return Effect(int(year), ageing_factor=float(factor), ageing_years=int(years), recorded=True, acts_on=acts_on)


@dataclass(frozen=True)
class Outlook:
    """A bridge's condition from this year on. `parts` holds each one's chances [year, rating], rating 0 first.

    A bridge that is known only as good, fair or poor has the one part `overall`.
    """

    state: State
    parts: dict[str, FloatArray]

    @property
    def ratings(self) -> FloatArray:
        """The chances [year, rating] of its lowest rating."""
        return _condition.lowest(np.stack(list(self.parts.values())))

    def likely(self, years_ahead: int) -> dict[str, int]:
        """Each part's median rating."""
        return {part: int(_condition.median(chances[years_ahead])) for part, chances in self.parts.items()}

    @property
    def classes(self) -> FloatArray:
        """The chances [year, class] of good, fair and poor."""
        return (self.ratings @ IN_CLASS).clip(0, 1)


def state_of(inputs: Inputs, assumptions: Assumptions) -> State | None:
    """None where no inspection or work says anything of its condition."""
    found = {
        part: (inspection.date, assumptions.stand_ins._within(inspection.condition))
        if part == _OVERALL
        else (inspection.date, getattr(inspection, part))
        for part, inspection in _in_force(inputs).items()
    }
    works = [work for work in inputs.works if work.renew or _parts_named(work.acts_on)]
    for work in works:
        if (restored := RATINGS - 1 if work.renew else work.repair_to) is not None:
            names = (STRUCTURE,) if work.renew else _parts_named(work.acts_on)
            found = found or dict.fromkeys(["superstructure"] if STRUCTURE in names else names, (None, restored))
            for part, (date, rating) in found.items():
                if work.date > (date or "") and rating <= restored and _touches(names, part):
                    found[part] = (work.date, restored)
    if not found:
        return None
    undated = inputs.year if all(date for date, _ in found.values()) else _undated(inputs, assumptions)
    parts = [Seen(part, rating, min(year_of(date, undated), inputs.year)) for part, (date, rating) in found.items()]
    since, replaced = min(seen.year for seen in parts), max((work.date for work in works if work.renew), default="")
    upkeep = [
        Effect(
            year_of(work.date, 0),
            ageing_factor=work.ageing_factor,
            ageing_years=work.ageing_years,
            recorded=True,
            acts_on=_parts_named(work.acts_on) or (STRUCTURE,),
        )
        for work in works
        if work.ageing_factor < 1 and work.date >= replaced and year_of(work.date, 0) + work.ageing_years > since
    ]
    return State(inputs.facts.material or "other", tuple(sorted(parts)), tuple(upkeep))


def _parts_named(acts_on: str) -> tuple[str, ...]:
    return tuple(name for name in names_in(acts_on) if name == STRUCTURE or name in PARTS)


def key_of(inputs: Inputs, assumptions: Assumptions) -> str:
    if len(inputs.inspections) == 1 and not inputs.works:
        found = inputs.inspections[0]
        if found.date and (ratings := found[1:5]) != _UNRATED:
            return _key_as_found(inputs.facts.material, ratings, min(int(found.date[:4]), inputs.year))
    state = state_of(inputs, assumptions)
    return state.key if state else ""


@lru_cache(maxsize=1 << 14)
def _key_as_found(material: str, ratings: tuple[int | None, ...], year: int) -> str:
    parts = (Seen(part, rating, year) for part, rating in zip(PARTS, ratings, strict=True) if rating is not None)
    return State(material or "other", tuple(sorted(parts))).key


def _in_force(inputs: Inputs) -> dict[str, Inspection]:
    """The inspection that each part starts from.

    One that gives only a class takes the place of all before it, until all that bears the load is rated again. So
    does a replacement.
    """
    found, overall, whole_on = inputs._last_rated(), None, ""
    for inspection in inputs.inspections:
        if not (ratings := _rated_parts(inspection)):
            overall = inspection if inspection.condition else overall
        elif _is_whole(ratings):
            overall, whole_on = None, inspection.date or ""
    since = max((work.date for work in inputs.works if work.renew and work.date <= whole_on), default="")
    since = max(since, overall.date or "") if overall else since
    found = {part: each for part, each in found.items() if (each.date or "") >= since} if since else found
    return found | {_OVERALL: overall} if overall else found


def _undated(inputs: Inputs, assumptions: Assumptions) -> int:
    """The year that screening gives an undated record: that of the bridge's earliest dated one, or else this one."""
    if inputs.works or any(each.date for each in inputs.inspections) or any(each.date for each in inputs.ratings):
        return screening._prepare(inputs, assumptions).undated
    return inputs.year


def outlooks(
    cases: Sequence[tuple[State, Sequence[Effect]]], assumptions: Assumptions, first_year: int, last_year: int
) -> list[Outlook]:
    """The outlook of each (state, planned work). Parts that start alike are calculated once."""
    starts, places = _starts(cases)
    chances = _condition.rating_chances(assumptions._sojourn_years(), starts, first_year, last_year)
    chances.flags.writeable = False
    return [
        Outlook(state, {seen.part: chances[place] for seen, place in zip(state.parts, own, strict=False)})
        for (state, _), own in zip(cases, places.tolist(), strict=True)
    ]


def class_chances(
    states: Sequence[State], assumptions: Assumptions, first_year: int, last_year: int, paces: Sequence[float] = (1.0,)
) -> FloatArray:
    """P[pace, state, year, class] with no further work, at each of `paces` times the assumed pace of decline."""
    (starts, places), stays = _starts([(state, ()) for state in states]), assumptions._sojourn_years()
    by_pace = (_condition.rating_chances(stays, starts, first_year, last_year, pace) for pace in paces)
    return np.stack([_condition.class_chances(chances, places) for chances in by_pace])


def _starts(cases: Sequence[tuple[State, Sequence[Effect]]]) -> tuple[list[Start], IntArray]:
    """The distinct starts, and the places [case, part] among them of each case's parts, the last of them repeated."""
    distinct: dict[tuple[str, Seen, tuple[Effect, ...]], int] = {}
    width, places = max((len(state.parts) for state, _ in cases), default=1), []
    for state, planned in cases:
        effects = (*state.upkeep, *planned)
        keys = ((state.material, seen, effects and _on_part(effects, seen.part)) for seen in state.parts)
        own = [distinct.setdefault(key, len(distinct)) for key in keys]
        places.append(own + own[-1:] * (width - len(own)))
    starts = [Start(_row(seen.part, material), seen.rating, seen.year, effects) for material, seen, effects in distinct]
    return starts, np.array(places, dtype=np.int64).reshape(-1, width)


def _row(part: str, material: str) -> int:
    """Its place in `Assumptions._sojourn_years`."""
    return _CHAINS.index(part) * len(MATERIALS) + MATERIALS.index(material)


def _on_part(effects: Sequence[Effect], part: str) -> tuple[Effect, ...]:
    return tuple(filter(None, (_on_condition(effect, part) for effect in effects)))


@lru_cache(maxsize=1 << 13)
def _on_condition(effect: Effect, part: str) -> Effect | None:
    """What work does to a part's condition: a replacement, or a repair or upkeep that acts on the part."""
    return effect.only({REPLACEMENT, REPAIR, UPKEEP} if _touches(effect.acts_on, part) else {REPLACEMENT})
