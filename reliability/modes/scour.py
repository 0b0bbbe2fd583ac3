"""Scour and other flood damage, for every bridge that is over water or may be. The scour table is HYRISK's."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from inventory.codes import SCOUR_CRITICAL, Scour
from reliability import lines
from reliability.assumptions import Assumptions
from reliability.collapse_assumptions import Collapse, Flooding, ScourTable
from reliability.engine.basis import ANNUAL
from reliability.engine.collapse import FLOOD, SCOUR
from reliability.engine.effects import COUNTERMEASURE, REPAIR, REPLACEMENT, Effect
from reliability.engine.probability import DECIMALS, beta_from_pf
from reliability.inputs import FORECAST_YEARS, Inputs, Work, year_of
from reliability.modes._ratings import in_date_order
from reliability.modes.base import Case, Curve, Mode

_POOR = 4
_NOT_EVALUATED, _NO_WATER = Scour.NOT_EVALUATED.value, Scour.NO_WATER.value
_UNEVALUATED = (_NOT_EVALUATED, Scour.TIDAL.value, Scour.UNKNOWN_FOUNDATION.value)
_PROTECTED, _AS_NEW = Scour.PROTECTED.value, Scour.STABLE.value


class Foundations(NamedTuple):
    """How a bridge stands to its river from `year` on. `improved_to` is the code that work since has earned it."""

    year: int
    code: str = ""
    improved_to: str = ""
    waterway: int | None = None
    poor_channel: bool = False
    poor_base: bool = False

    def after(self, year: int, renew: bool, protects: bool) -> "Foundations":
        if renew or protects:
            improved_to = _AS_NEW if renew or self.improved_to == _AS_NEW else _PROTECTED
            return self._replace(year=year, improved_to=improved_to, poor_channel=False)
        return self


def recorded(inputs: Inputs) -> list[Foundations]:
    """Each state that its inspections and work have left it in, in order. The last holds now."""
    if len(inputs.inspections) == 1 and not inputs.works and (only := inputs.inspections[0]).scour and only.date:
        is_poor = only.channel is not None and only.channel <= _POOR
        return [Foundations(min(int(only.date[:4]), inputs.year), only.scour, "", only.waterway, is_poor)]
    states = [Foundations(inputs.year)]
    for record in in_date_order(inputs.works, inputs.inspections):
        state, year = states[-1], min(year_of(record.date, 0), inputs.year)
        if isinstance(record, Work):
            state = state.after(year, record.renew, record.scour_protection)
        elif record.scour or record.channel is not None or record.waterway is not None:
            # A code that says "not known" does not answer a critical one, unless there has been work in between.
            is_new = state.improved_to or (
                inputs.facts.rebuilt_in > 0 and state.year <= inputs.facts.rebuilt_in <= year
            )
            stands = state.code in SCOUR_CRITICAL and record.scour in _UNEVALUATED and not is_new
            state = Foundations(
                year,
                state.code if stands else record.scour or state.code,
                "" if record.scour else state.improved_to,
                state.waterway if record.waterway is None else record.waterway,
                state.poor_channel if record.channel is None else record.channel <= _POOR,
            )
        if state is not states[-1]:
            states.append(state)
    dated = min((state.year for state in states if state.year), default=inputs.year)
    return [state if state.year else state._replace(year=dated) for state in states[1:]] or states


def is_over_water(inputs: Inputs) -> bool | None:
    """None where nothing says. Where the records disagree, it is taken to be."""
    if inputs.facts.over_water:
        return True
    for each in reversed(inputs.inspections):
        if each.scour:
            return each.scour != _NO_WATER
    has_river = any(each.channel is not None or each.waterway is not None for each in inputs.inspections)
    return has_river or inputs.facts.over_water


def _calculate(cases: Sequence[Case], assumptions: Assumptions, is_known: bool) -> list[Curve]:
    """A stock's bridges come in a few hundred kinds, whose curves are shared."""
    curve = _curves(assumptions.scour, assumptions.flooding, assumptions.collapse, is_known)
    return [curve(_states(case.inputs, case.planned), case.inputs.facts.road_class, case.inputs.year) for case in cases]


@lru_cache(maxsize=4)
def _curves(table: ScourTable, flooding: Flooding, rates: Collapse, is_known: bool) -> Callable[..., Curve]:
    return lru_cache(maxsize=4096)(partial(_curve, table, flooding, rates, is_known))


def _states(inputs: Inputs, planned: Sequence[Effect] = ()) -> tuple[Foundations, ...]:
    states, conditions = recorded(inputs), inputs.latest_conditions()
    if conditions.get("substructure", 9) <= _POOR or conditions.get("culvert", 9) <= _POOR:
        states.append(states[-1]._replace(year=inputs.year, poor_base=True))
    for effect in sorted(planned, key=lambda effect: effect.year) if planned else ():
        year = max(effect.year, inputs.year)
        state = states[-1].after(year, effect.renew, effect.scour_protection)
        is_mended = effect.renew or (effect.repair_to or 0) > _POOR
        states.append(state._replace(year=year, poor_base=state.poor_base and not is_mended))
    return tuple(states)


def _curve(
    table: ScourTable,
    flooding: Flooding,
    rates: Collapse,
    is_known: bool,
    states: tuple[Foundations, ...],
    road_class: str,
    year: int,
) -> Curve:
    first_year = min(states[0].year, year)
    pf, times = np.empty((2, year + FORECAST_YEARS + 1 - first_year))
    details = {}
    for state in states:
        floods = flooding.frequency(road_class, state.waterway)
        code = _NOT_EVALUATED if state.code in ("", _NO_WATER) else state.code
        # Work never leaves the foundations worse than they were found.
        earned = state.improved_to if is_known and state.improved_to else code
        chance, code = min((table.annual_pf(each, floods), each) for each in (code, earned))
        is_poor = state.poor_base or state.poor_channel
        pf[state.year - first_year :], times[state.year - first_year :] = chance, rates.poor_times if is_poor else 1
        if state.year <= year:
            details = {"code": code, "recorded": state.code, "floods": floods, "annual_pf": chance, "poor": is_poor}
    times = times[year - first_year :] * (1 if is_known else rates.over_water)
    beta = beta_from_pf(pf).round(DECIMALS)
    unevaluated = details["code"] in _UNEVALUATED
    marks = ["scour-unevaluated"] * unevaluated if is_known else ["water-unknown"]
    collapse = {SCOUR: pf[year - first_year :] * times, FLOOD: rates.flood * times}
    return Curve(ANNUAL, beta, beta, details=details, marks=marks, collapse=collapse)


MODE = Mode(
    SCOUR,
    "Scour",
    "The annual chance that scour undermines the foundations, from the scour code and how often the road floods.",
    usual_line=lines.SCOUR,
    template="reliability/modes/scour.html",
    panel=lambda details, target: details | {"meaning": Scour(details["code"]).label, "target": target},
    applies=lambda inputs: is_over_water(inputs) is True,
    work=frozenset({COUNTERMEASURE, REPAIR, REPLACEMENT}),
    calculate_many=partial(_calculate, is_known=True),
    cause=SCOUR,
)
UNKNOWN = Mode(
    "water",
    "Scour and floods",
    "A share of the rates of a bridge that has not been evaluated, for one that may or may not be over water.",
    usual_line=lines.SCOUR,
    applies=lambda inputs: is_over_water(inputs) is None,
    work=frozenset({REPAIR, REPLACEMENT}),
    calculate_many=partial(_calculate, is_known=False),
    has_line=False,
    cause=SCOUR,
)
