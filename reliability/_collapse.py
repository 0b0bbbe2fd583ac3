"""A bridge's collapse rate in each year ahead, by cause, from its modes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from reliability._parts import Part, cause_of
from reliability.assumptions import Assumptions
from reliability.engine.collapse import CAUSES, EARTHQUAKE, FLOOD, OTHER, SCOUR, TRAFFIC
from reliability.engine.effects import Effect
from reliability.engine.probability import BETA_LIMIT, FloatArray, change_period, pf_from_beta
from reliability.engine.screening import PERIOD_YEARS
from reliability.inputs import FORECAST_YEARS, Inputs, Model
from reliability.modes import AUTOMATIC, CannotAssess, Curve

_YEARS = FORECAST_YEARS + 1
_NEEDED = frozenset(CAUSES) - {EARTHQUAKE}


def rates(
    inputs: Inputs, parts: Sequence[Part], planned: Sequence[Effect], assumptions: Assumptions
) -> dict[str, FloatArray]:
    """A cause that is left out is unknown: earthquakes without a hazard curve, or one whose model gives no annual β."""
    none = _constant(0.0)
    found = {SCOUR: none, FLOOD: none, OTHER: _constant(assumptions.collapse.other)}
    modelled_scour, unknown = [], set()
    for model, result in parts:
        curve = result.estimate if isinstance(result, CannotAssess) else result
        own = _of_mode(inputs, model, curve, assumptions) if curve else None
        if own is None:
            unknown.add(cause_of(model))
        elif SCOUR in own and model.kind not in AUTOMATIC:
            modelled_scour.append(own[SCOUR])
        else:
            for cause, rate in own.items():
                found[cause] = rate if found.get(cause, none) is none else found[cause] + rate
    if modelled_scour:
        found[SCOUR] = np.sum(modelled_scour, axis=0)
    if inputs.collapse_level != 1:
        # Years without an earthquake say little about them, so the owner's record leaves their rate alone.
        found = {cause: rate * (1 if cause == EARTHQUAKE else inputs.collapse_level) for cause, rate in found.items()}
    if inputs.facts.service != "closed":
        return {cause: rate for cause, rate in found.items() if cause not in unknown} if unknown else found
    reopens = min((effect.year for effect in planned if effect.renew), default=None)
    if reopens is None:
        return {cause: _constant(0.0) for cause in (TRAFFIC, *found)}
    is_open = inputs.year + np.arange(_YEARS) >= reopens
    return {cause: rate * is_open for cause, rate in found.items() if cause not in unknown}


def is_whole(by_cause: dict[str, FloatArray]) -> bool:
    """Whether every cause but earthquakes is known."""
    return by_cause.keys() >= _NEEDED


def total(by_cause: dict[str, FloatArray], leaving_out: str = "") -> FloatArray | None:
    if not is_whole(by_cause):
        return None
    return sum((rate for cause, rate in by_cause.items() if cause != leaving_out), _constant(0.0))


@lru_cache(maxsize=16)
def _constant(rate: float) -> FloatArray:
    values = np.full(_YEARS, rate)
    values.flags.writeable = False
    return values


def _of_mode(inputs: Inputs, model: Model, curve: Curve, assumptions: Assumptions) -> dict[str, FloatArray] | None:
    if curve.collapse is not None:
        return curve.collapse
    if curve.annual is None or np.isnan(annual := curve.annual[-_YEARS:].clip(-BETA_LIMIT, BETA_LIMIT)).any():
        return None
    if (cause := cause_of(model)) != TRAFFIC or model.best_estimate:
        return {cause: pf_from_beta(annual)}
    beta = change_period(annual, PERIOD_YEARS)
    return {cause: assumptions.collapse.calibration().traffic_rate(beta, bool(inputs.facts.fracture_critical))}
