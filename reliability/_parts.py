"""Which modes a bridge has, and calculating them: each mode once for all the cases that look alike to it."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from core.errors import Refused
from core.schema import parse
from reliability import lines
from reliability.assumptions import Assumptions
from reliability.engine.effects import Effect
from reliability.inputs import Inputs, Model, dump
from reliability.modes import AUTOMATIC, CannotAssess, Case, Curve, Mode, mode_of

_BUILT_IN_LINES = {key: line for key, _, line, _ in lines.built_in()}
_REMEMBERED = 2000
_memory: OrderedDict[tuple[Any, ...], Curve | CannotAssess] = OrderedDict()
_remembering = threading.Lock()


class Part(NamedTuple):
    model: Model
    curve: Curve | CannotAssess


def models_of(inputs: Inputs) -> list[Model]:
    """The modes that apply by themselves, and then the engineer's models that still describe the structure."""
    held = {model.kind: model for model in inputs.automatic}
    automatic = [
        held.get(kind) or Model(kind, mode.label, {}, False, _BUILT_IN_LINES[mode.usual_line])
        for kind, mode in AUTOMATIC.items()
        if kind in held or (mode.applies and mode.applies(inputs))
    ]
    return automatic + [model for model in inputs.models if not model.superseded]


def calculate(cases: Sequence[Case], assumptions: Assumptions, remember: bool) -> list[list[Part]]:
    """Each case's modes with their curves. With `remember`, those of slow modes are kept for later calls."""
    models: dict[int, list[Model]] = {}
    wanted: dict[str, dict[tuple[Any, ...], tuple[Model, Inputs]]] = defaultdict(dict)
    keys = []
    for case in cases:
        bridge, planned, own = id(case.inputs), tuple(case.planned), []
        if bridge not in models:
            models[bridge] = models_of(case.inputs)
        for place, model in enumerate(models[bridge]):
            key = (bridge, place, planned and _acting(planned, mode_of(model.kind).work))
            wanted[model.kind][key] = model, case.inputs
            own.append(key)
        keys.append(own)
    parts = {}
    for kind, alike in wanted.items():
        mode, asked = mode_of(kind), [(model, inputs, key[2]) for key, (model, inputs) in alike.items()]
        run = _remembered if remember and mode.slow else _curves
        for key, curve in zip(alike, run(mode, asked, assumptions), strict=True):
            parts[key] = Part(alike[key][0], curve)
    return [[parts[key] for key in own] for own in keys]


@lru_cache(maxsize=1 << 14)
def _acting(planned: tuple[Effect, ...], kinds: frozenset[str]) -> tuple[Effect, ...]:
    return tuple(part for effect in planned if (part := effect.only(kinds)))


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
