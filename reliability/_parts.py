"""Which modes a bridge has, and calculating them: each mode once for all the cases that look alike to it."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from core.errors import Refused
from core.schema import parse
from reliability import lines
from reliability.assumptions import Assumptions
from reliability.engine.collapse import OTHER, SCOUR, TRAFFIC
from reliability.engine.effects import PARTS, RESTRICTION, STRENGTHENING, STRUCTURE, TARGETED, Effect, names_in
from reliability.inputs import Inputs, Model, Work, dump
from reliability.modes import AUTOMATIC, CannotAssess, Case, Curve, Mode, mode_of, screening

_REMEMBERED = 2000
_memory: OrderedDict[tuple[Any, ...], Curve | CannotAssess] = OrderedDict()
_remembering = threading.Lock()
_Screened = Mapping[int, Curve | CannotAssess]
"""Screening's results with no work planned, by the `id` of each bridge's inputs, where they are known already."""


class Part(NamedTuple):
    model: Model
    curve: Curve | CannotAssess


def models_of(inputs: Inputs) -> list[Model]:
    """The modes that apply by themselves, and then the engineer's models that still describe the structure."""
    held, models = {model.kind: model for model in inputs.automatic}, []
    for kind, mode in AUTOMATIC.items():
        if kind in held:
            models.append(held[kind])
        elif mode.applies and not mode.load and mode.applies(inputs):
            models.append(_unstored(kind, mode.label, mode.usual_line))
    return models + [model for model in inputs.models if not model.superseded] if inputs.models else models


@lru_cache(maxsize=64)
def _unstored(kind: str, label: str, usual_line: str) -> Model:
    return Model(kind, label, {}, False, _built_in_lines()[usual_line])


@cache
def _built_in_lines() -> dict[str, Any]:
    return {key: line for key, _, line, _ in lines.built_in()}


def calculate(
    cases: Sequence[Case], assumptions: Assumptions, remember: bool, screened: _Screened | None = None
) -> list[list[Part]]:
    """Each case's modes with their curves. With `remember`, those of slow modes are kept for later calls."""
    wanted, places = _wanted(cases)
    parts = {}
    for kind, asked in wanted.items():
        mode = mode_of(kind)
        if screened is not None and mode is screening.MODE:
            curves = [screened[id(inputs)] for _, inputs, _ in asked]
        else:
            curves = (_remembered if remember and mode.slow else _curves)(mode, asked, assumptions)
        parts[kind] = [Part(each[0], curve) for each, curve in zip(asked, curves, strict=True)]
    return [[parts[kind][place] for kind, place in own] for own in places]


def _wanted(cases: Sequence[Case]) -> tuple[dict[str, "_Asked"], list[list[tuple[str, int]]]]:
    """What each kind of mode is to calculate, with nothing twice; and where each case's modes are in that."""
    models: dict[int, list[Model]] = {}
    reach: dict[int, list[tuple[frozenset[str], frozenset[str]]]] = {}
    wanted: dict[str, _Asked] = defaultdict(list)
    seen: dict[tuple[Any, ...], tuple[str, int]] = {}
    places = []
    for case in cases:
        inputs, bridge, planned, own = case.inputs, id(case.inputs), tuple(case.planned), []
        if bridge not in models:
            models[bridge] = models_of(inputs)
        if planned and bridge not in reach:
            reach[bridge] = [(mode_of(each.kind).work, _names(each, inputs)) for each in models[bridge]]
        for number, model in enumerate(models[bridge]):
            felt, asked = planned and _acting(planned, *reach[bridge][number]), wanted[model.kind]
            own.append(place := seen.setdefault((bridge, number, felt), (model.kind, len(asked))))
            if place[1] == len(asked):
                asked.append((model, inputs, felt))
        places.append(own)
    return wanted, places


def cause_of(model: Any) -> str:
    """What the engineer has said, or else the mode's own, or what the model's name suggests."""
    mode = mode_of(model.kind)
    unstated = OTHER if mode.applies else SCOUR if SCOUR in model.name.casefold() else TRAFFIC
    return model.cause or mode.cause or unstated


def _names(model: Model, inputs: Inputs) -> frozenset[str]:
    """What work may call a mode by. A formula added beside screening is no part of the structure unless it says so."""
    mode, cause, (carrier, base) = mode_of(model.kind), cause_of(model), inputs._carrier_and_base()
    own = set(names_in(model.name))
    if cause == SCOUR:
        return frozenset(own | ({SCOUR, base} if mode.applies else {SCOUR}))
    bears_traffic = cause == TRAFFIC and (model.replaces_screening or model.cause or mode.cause)
    return frozenset(own | {STRUCTURE, carrier} if mode.applies or bears_traffic else own)


@lru_cache(maxsize=1 << 14)
def _acting(planned: tuple[Effect, ...], kinds: frozenset[str], names: frozenset[str]) -> tuple[Effect, ...]:
    return tuple(filter(None, (_felt(effect, kinds, names) for effect in planned)))


@lru_cache(maxsize=1 << 13)
def _felt(effect: Effect, kinds: frozenset[str], names: frozenset[str]) -> Effect | None:
    return effect.only(kinds - TARGETED if names.isdisjoint(effect.acts_on) else kinds)


def _as_felt(model: Model, work: Work, inputs: Inputs) -> Work:
    """Recorded work, less what does not name the model, and what is older than parameters that take it in."""
    if _names(model, inputs).isdisjoint(names_in(work.acts_on)):
        return Work(work.date, work.name, renew=work.renew, scour_protection=work.scour_protection)
    included = mode_of(model.kind).included if model.dated and work.date < model.dated else ()
    return work._replace(
        load_factor=1.0 if RESTRICTION in included else work.load_factor,
        capacity_factor=1.0 if STRENGTHENING in included else work.capacity_factor,
        acts_on="",
    )


def as_seen_by(model: Model, inputs: Inputs) -> Inputs:
    """A bridge's inputs with only the recorded work that a model feels."""
    if inputs.works and (felt := tuple(_as_felt(model, work, inputs) for work in inputs.works)) != inputs.works:
        return inputs._replace(works=felt)
    return inputs


def unfelt_work(inputs: Inputs) -> list[str]:
    """Warnings of recorded factors that a reader might expect to count, and that do not."""
    models, warnings = models_of(inputs), []
    known = {STRUCTURE, SCOUR, *PARTS}.union(*(_names(model, inputs) for model in models))
    for work in inputs.since_replacement().works:
        if strange := [name for name in names_in(work.acts_on) if name not in known]:
            warnings.append(f'The work of {work.date} names "{strange[0]}", which is none of this bridge\'s modes.')
        for model in models:
            is_named = not _names(model, inputs).isdisjoint(names_in(work.acts_on))
            if is_named and _as_felt(model, work, inputs) != work._replace(acts_on=""):
                warnings.append(
                    f"{model.name}: its inputs are later than the work of {work.date}, so they are taken to include "
                    "the work. If they do not, give the model an earlier date."
                )
    return warnings


_Asked = list[tuple[Model, Inputs, tuple[Effect, ...]]]


def _curves(mode: Mode, asked: _Asked, assumptions: Assumptions) -> list[Curve | CannotAssess]:
    cases = [_case(mode, *each) for each in asked]
    if mode.calculate_many is None:
        return [_curve(mode, case) if isinstance(case, Case) else case for case in cases]
    usable = [case for case in cases if isinstance(case, Case)]
    curves = iter(mode.calculate_many(usable, assumptions) if usable else ())
    return [next(curves) if isinstance(case, Case) else case for case in cases]


def _case(mode: Mode, model: Model, inputs: Inputs, planned: tuple[Effect, ...]) -> Case | CannotAssess:
    """An engineer's model describes the structure that stands now, so it sees only that one's records."""
    inputs = as_seen_by(model, inputs)
    if mode.applies:
        return Case(inputs, planned, model.data)
    try:
        return Case(inputs.since_replacement(), planned, model.data, parse(mode.schema, model.parameters))
    except Refused as error:
        return CannotAssess(str(error))


def _curve(mode: Mode, case: Case) -> Curve | CannotAssess:
    try:
        return mode.calculate(case.parameters, case)
    except (CannotAssess, Refused) as obstacle:
        return CannotAssess(str(obstacle))


def _remembered(mode: Mode, asked: _Asked, assumptions: Assumptions) -> list[Curve | CannotAssess]:
    """So that the next budget tried, or the next comparison, need not work the same curves out again."""
    settings = assumptions.model_dump_json()
    keys = [(repr(model), dump(inputs), planned, settings) for model, inputs, planned in asked]
    with _remembering:
        found = {key: _memory[key] for key in keys if key in _memory}
    missing = {key: each for key, each in zip(keys, asked, strict=True) if key not in found}
    found.update(zip(missing, _curves(mode, list(missing.values()), assumptions), strict=True))
    with _remembering:
        _memory.update(found)
        while len(_memory) > _REMEMBERED:
            _memory.popitem(last=False)
    return [found[key] for key in keys]
