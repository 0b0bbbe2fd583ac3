"""From a bridge's inputs to its curve and verdict: its modes in series, against its acceptance line."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from core import formatting
from core.errors import Refused
from core.schema import parse
from reliability.assumptions import Assumptions
from reliability.engine.basis import ANNUAL, Basis, target_on
from reliability.engine.effects import Effect
from reliability.engine.probability import BETA_LIMIT, DECIMALS, FloatArray, series_beta
from reliability.inputs import FORECAST_YEARS, Inputs, Line, Model
from reliability.modes import MODES, CannotAssess, Case, Curve, screening

logger = logging.getLogger(__name__)
NOW = -FORECAST_YEARS - 1
"""This year's place in any curve, because all of them end in the same year."""
_BEARING = ("superstructure", "substructure", "culvert")
_SUPERSEDED = "{} is not used, because the structure has been replaced since. To use it again, edit and save it."


@dataclass(frozen=True)
class Outcome:
    """A bridge's result. With no curve, `status` is `not_assessable` or `failed`, and `reason` says why.

    `series` holds `beta`, and may hold `lower`, `upper`, `annual` and further curves under their labels. All end in
    the same year. `details` is JSON: the line, each mode's details, the band's meaning, and warnings.
    """

    status: str
    reason: str = ""
    level: str = ""
    basis: str = ""
    series: dict[str, FloatArray] = field(default_factory=dict)
    target_beta: float | None = None
    year_due: int | None = None
    marks: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def beta(self) -> float | None:
        return float(self.series["beta"][NOW]) if self.series else None

    @property
    def annual(self) -> FloatArray:
        """The annual β. Where the result is marked `per-axle` there is none, and this is the per-axle one."""
        return self.series.get("annual", self.series["beta"])


class _Part(NamedTuple):
    kind: str
    name: str
    curve: Curve
    line: Line
    governs_line: bool


def evaluate(
    bridges: Sequence[Inputs], assumptions: Assumptions, planned: Sequence[Sequence[Effect]] | None = None
) -> list[Outcome]:
    """Assess bridges, all in the same year, each with its `planned` effects. One that goes wrong fails alone."""
    cases = [Case(inputs, effects) for inputs, effects in zip(bridges, planned or [()] * len(bridges), strict=True)]
    try:
        return _evaluate(cases, assumptions)
    except Exception as error:
        if len(cases) == 1:
            logger.exception("A bridge could not be assessed")
            return [Outcome("failed", f"Betaspan met an error of its own ({type(error).__name__}: {error}).")]
    middle = len(cases) // 2
    return [
        outcome
        for half in (cases[:middle], cases[middle:])
        for outcome in evaluate([case.inputs for case in half], assumptions, [case.planned for case in half])
    ]


def year_due(beta: FloatArray, target: float, year: int) -> int | None:
    """The first year from now with β below `target`; if it is below already, the year since which it has been."""
    below, now = (beta < target).tobytes(), len(beta) + NOW
    if below[now]:
        return year - now + below.rfind(0, 0, now) + 1
    return year - now + first if (first := below.find(1, now)) > 0 else None


def _evaluate(cases: list[Case], assumptions: Assumptions) -> list[Outcome]:
    needs = [not any(m.replaces_screening and not m.superseded for m in case.inputs.models) for case in cases]
    screened = iter(screening.calculate([case for case, need in zip(cases, needs, strict=True) if need], assumptions))
    outcomes = []
    for case, need in zip(cases, needs, strict=True):
        inputs, parts = case.inputs, []
        conditions = inputs.latest_conditions()
        marks = _marks(inputs, conditions)
        try:
            if not need and (failed := [part for part in _BEARING if conditions.get(part, 9) <= screening.FAILED]):
                raise CannotAssess(f"Its {failed[0]} was last found failed or about to fail, which no model describes.")
            if need:
                curve = next(screened)
                if isinstance(curve, CannotAssess):
                    raise curve
                parts.append(_Part("screening", "Screening", curve, inputs.screening_line, True))
            parts += [_detailed(model, case) for model in inputs.models if not model.superseded]
            outcomes.append(_verdict(inputs, parts, marks))
        except CannotAssess as obstacle:
            outcomes.append(Outcome("not_assessable", str(obstacle), marks=marks))
    return outcomes


def _marks(inputs: Inputs, conditions: dict[str, int]) -> list[str]:
    applies = {
        "closed": inputs.facts.service == "closed",
        "unlisted": inputs.facts.unlisted,
        "uncovered": min(conditions.get("deck", 9), conditions.get("substructure", 9)) <= 4,
        "critical": min(conditions.get("superstructure", 9), conditions.get("culvert", 9)) <= 3,
    }
    return [mark for mark, holds in applies.items() if holds]


def _detailed(model: Model, case: Case) -> _Part:
    mode = MODES[model.kind]
    try:
        curve = mode.calculate(
            parse(mode.schema, model.parameters), Case(case.inputs.since_replacement(), case.planned, model.data)
        )
    except (CannotAssess, Refused) as obstacle:
        raise CannotAssess(f"{model.name}: {obstacle}") from None
    return _Part(model.kind, model.name, curve, curve.line or model.line, model.replaces_screening)


def _verdict(inputs: Inputs, parts: list[_Part], marks: list[str]) -> Outcome:
    screened = parts[0].kind == "screening"
    curve = parts[0].curve if len(parts) == 1 else _in_series(parts)
    if math.isnan(curve.beta[NOW:].min()):
        raise CannotAssess("Its models give no β for some of the years ahead. Check their inputs.")
    # Screening's five-year Pf stands in for the annual one, so a five-year line needs no conversion beside it.
    footing = screening.BASIS if screened else curve.basis
    usual = (part.line for part in parts if part.governs_line)
    line = inputs.line or (parts[0].line if screened else max(usual, key=lambda line: _target(footing, line)))
    target = _target(footing, line)
    series = {"beta": curve.beta}
    if curve.lower is not None and curve.upper is not None:
        series |= {"lower": curve.lower, "upper": curve.upper}
    if curve.annual is not None and curve.annual is not curve.beta:
        series["annual"] = curve.annual
    series |= curve.others
    if inputs.models:
        series = {name: np.clip(values, -BETA_LIMIT, BETA_LIMIT).round(DECIMALS) for name, values in series.items()}
    due = year_due(series["beta"], target, inputs.year)
    soon = due is not None and due <= inputs.year + inputs.horizon_years
    details = {"line": line, "band": curve.band, "modes": [(p.kind, p.name, p.curve.details) for p in parts]}
    if len(parts) > 1:
        details["targets"] = [_target(part.curve.basis, part.line) for part in parts]
    shortfalls = _hidden_shortfalls(parts, due, inputs.year) if len(parts) > 1 else []
    warnings = [*curve.warnings, *shortfalls]
    warnings += [_SUPERSEDED.format(model.name) for model in inputs.models if model.superseded]
    if warnings:
        details["warnings"] = warnings
    return Outcome(
        "below" if series["beta"][NOW] < target else "due" if soon else "above",
        level="screening" if screened else "detailed",
        basis=str(curve.basis),
        series=series,
        target_beta=target,
        year_due=due,
        marks=[*marks, *curve.marks, *["own-line"] * bool(shortfalls)],
        details=details | curve.details if len(parts) > 1 else details,
    )


@lru_cache(maxsize=256)
def _target(basis: Basis, line: Line) -> float:
    return target_on(basis, line.beta, line.basis)


def _in_series(parts: list[_Part]) -> Curve:
    """Independent modes, joined on their annual Pf, in the years for which all of them have one."""
    annual = [part.curve.beta if part.curve.annual is None else part.curve.annual for part in parts]
    size = min(map(len, annual))

    def joined(curves: list[FloatArray]) -> FloatArray:
        stacked = np.clip([curve[-size:] for curve in curves], -BETA_LIMIT, BETA_LIMIT)
        unknown = np.isnan(stacked).any(axis=0)
        return np.where(unknown, np.nan, series_beta(np.nan_to_num(stacked), axis=0))

    def ends(name: str) -> list[FloatArray]:
        """Each mode's bound, where it is on the footing of the annual curve."""
        bounds = [getattr(part.curve, name) for part in parts]
        return [
            bound if bound is not None and own is part.curve.beta else own
            for part, own, bound in zip(parts, annual, bounds, strict=True)
        ]

    beta = joined(annual)
    labels = [f"{index + 1}. {part.name}" for index, part in enumerate(parts)]
    worst = np.nan_to_num([curve[NOW:] for curve in annual], nan=np.inf).argmin(axis=0)
    starts = np.flatnonzero(np.diff(worst, prepend=-1)).tolist()
    return Curve(
        ANNUAL,
        beta,
        beta,
        joined(ends("lower")),
        joined(ends("upper")),
        "The modes' own bands, joined",
        others=dict(zip(labels, annual, strict=True)),
        details={"governing": [(start, parts[worst[start]].name) for start in starts]},
        marks=list(dict.fromkeys(mark for part in parts for mark in part.curve.marks)),
        warnings=[f"{part.name}: {warning}" for part in parts for warning in part.curve.warnings],
    )


def _hidden_shortfalls(parts: list[_Part], due: int | None, year: int) -> list[str]:
    """The modes that, alone and against their own usual line, would be due before the bridge is."""
    warnings = []
    for part in parts:
        own = year_due(part.curve.beta, _target(part.curve.basis, part.line), year)
        if own is not None and (due is None or max(own, year) < due):
            when = "is already below" if own <= year else f"falls in {own} below"
            limit = f"{part.line.name}, β {formatting.beta(part.line.beta)}"
            warnings.append(f"Taken alone, {part.name} {when} the line that is usual for it ({limit}).")
    return warnings
