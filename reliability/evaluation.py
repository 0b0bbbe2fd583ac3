"""From a bridge's inputs to its curve and verdict: each of its checks against its line, and the first that is due."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from core import formatting
from reliability import _parts
from reliability.assumptions import Assumptions
from reliability.engine.basis import ANNUAL, Basis, target_on
from reliability.engine.effects import Effect
from reliability.engine.probability import BETA_LIMIT, DECIMALS, FloatArray, series_beta
from reliability.inputs import FORECAST_YEARS, Inputs, Line, has_own_model
from reliability.modes import AUTOMATIC, CannotAssess, Case, Curve, screening

logger = logging.getLogger(__name__)
NOW = -FORECAST_YEARS - 1
"""This year's place in any curve, because all of them end in the same year."""
STRUCTURE = "structure"
"""The key of the check on the structure's own curve."""
_BEARING = ("superstructure", "substructure", "culvert")
_SUPERSEDED = "{} is not used, because the structure has been replaced since. To use it again, edit and save it."


class Check(NamedTuple):
    """A curve against its own line: the structure's modes in series, or a mode that stands beside them.

    `key` is the same for the same check of a bridge, whatever work is planned.
    """

    key: str
    name: str
    curve: Curve
    line: Line
    target: float
    due: int | None


@dataclass(frozen=True)
class Outcome:
    """A bridge's result. With no curve, `status` is `not_assessable` or `failed`, and `reason` says why.

    `series` holds `beta`, and may hold `lower`, `upper`, `annual` and further curves under their labels. All end in
    the same year. `details` is JSON: the line, each mode's details, the band's meaning, and warnings. `checks` begin
    with the one that gives the verdict.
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
    checks: Sequence[Check] = ()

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
    bridges: Sequence[Inputs],
    assumptions: Assumptions,
    planned: Sequence[Sequence[Effect]] | None = None,
    *,
    remember: bool = False,
) -> list[Outcome]:
    """Assess bridges, all in the same year, each with its `planned` effects. One that goes wrong fails alone.

    With `remember`, the curves of slow modes are kept, and a later call with the same inputs is quick.
    """
    cases = [Case(inputs, effects) for inputs, effects in zip(bridges, planned or [()] * len(bridges), strict=True)]
    return _each_alone_on_error(cases, assumptions, remember)


def _each_alone_on_error(cases: list[Case], assumptions: Assumptions, remember: bool) -> list[Outcome]:
    try:
        parts = _parts.calculate(cases, assumptions, remember)
        return [_outcome(case.inputs, own) for case, own in zip(cases, parts, strict=True)]
    except Exception as error:
        if len(cases) == 1:
            logger.exception("A bridge could not be assessed")
            return [Outcome("failed", f"Betaspan met an error of its own ({type(error).__name__}: {error}).")]
    middle = len(cases) // 2
    halves = (cases[:middle], cases[middle:])
    return [outcome for half in halves for outcome in _each_alone_on_error(half, assumptions, remember)]


def year_due(beta: FloatArray, target: float, year: int) -> int | None:
    """The first year from now with β below `target`; if it is below already, the year since which it has been."""
    below, now = (beta < target).tobytes(), len(beta) + NOW
    if below[now]:
        return year - now + below.rfind(0, 0, now) + 1
    return year - now + first if (first := below.find(1, now)) > 0 else None


def _outcome(inputs: Inputs, found: list[_parts.Part]) -> Outcome:
    conditions = inputs.latest_conditions()
    marks = _marks(inputs, conditions)
    structure, beside = list[_Part](), list[_Part]()
    obstacles, gaps = list[str](), list[str]()
    if has_own_model(inputs) and (failed := [part for part in _BEARING if conditions.get(part, 9) <= screening.FAILED]):
        obstacles.append(f"Its {failed[0]} was last found failed or about to fail, which no model describes.")
    for model, curve in found:
        is_screening = model.kind == screening.MODE.kind
        stands_beside = model.kind in AUTOMATIC and not is_screening
        if isinstance(curve, CannotAssess):
            (gaps if stands_beside else obstacles).append(str(curve) if is_screening else f"{model.name}: {curve}")
        else:
            part = _Part(
                model.kind, model.name, curve, curve.line or model.line, is_screening or model.replaces_screening
            )
            (beside if stands_beside else structure).append(part)
    checks = [_check(part.kind, part.name, part.curve, part.line, inputs.year) for part in beside]
    if not obstacles:
        checks.insert(0, _structural(inputs, structure))
    known = [check for check in checks if not math.isnan(check.curve.beta[NOW:].min())]
    if len(known) < len(checks):
        gaps.append("Its models give no β for some of the years ahead. Check their inputs.")
    known.sort(key=_urgency)
    # What cannot be assessed may be worse than what can, unless that is below its line already.
    if (reasons := obstacles + gaps) and not (known and known[0].curve.beta[NOW] < known[0].target):
        return Outcome("not_assessable", reasons[0], marks=marks, checks=known)
    return _verdict(inputs, known, [] if obstacles else structure, beside, marks, reasons)


def _urgency(check: Check) -> tuple[float, float]:
    """Whichever is due first, and in the same year, whichever is lower against its line. The structure wins a tie."""
    return (math.inf, 0) if check.due is None else (check.due, check.curve.beta[NOW] - check.target)


def _check(key: str, name: str, curve: Curve, line: Line, year: int, footing: Basis | None = None) -> Check:
    target = _target(footing or curve.basis, line)
    return Check(key, name, curve, line, target, year_due(curve.beta, target, year))


def _structural(inputs: Inputs, parts: list[_Part]) -> Check:
    screened = parts[0].kind == screening.MODE.kind
    curve = parts[0].curve if len(parts) == 1 else _in_series(parts)
    # Screening's five-year Pf stands in for the annual one, so a five-year line needs no conversion beside it.
    footing = screening.BASIS if screened else curve.basis
    usual = (part.line for part in parts if part.governs_line)
    line = inputs.line or (parts[0].line if screened else max(usual, key=lambda line: _target(footing, line)))
    return _check(STRUCTURE, "The structure", _rounded(curve) if inputs.models else curve, line, inputs.year, footing)


def _rounded(curve: Curve) -> Curve:
    def tidy(values: Any) -> Any:
        return values if values is None else np.clip(values, -BETA_LIMIT, BETA_LIMIT).round(DECIMALS)

    beta = tidy(curve.beta)
    return replace(
        curve,
        beta=beta,
        annual=beta if curve.annual is curve.beta else tidy(curve.annual),
        lower=tidy(curve.lower),
        upper=tidy(curve.upper),
        others={name: tidy(values) for name, values in curve.others.items()},
    )


def _marks(inputs: Inputs, conditions: dict[str, int]) -> list[str]:
    applies = {
        "closed": inputs.facts.service == "closed",
        "unlisted": inputs.facts.unlisted,
        "uncovered": min(conditions.get("deck", 9), conditions.get("substructure", 9)) <= 4,
        "critical": min(conditions.get("superstructure", 9), conditions.get("culvert", 9)) <= 3,
    }
    return [mark for mark, holds in applies.items() if holds]


def _verdict(
    inputs: Inputs, checks: list[Check], parts: list[_Part], beside: list[_Part], marks: list[str], reasons: list[str]
) -> Outcome:
    """`parts` are the structure's, and are empty where it cannot be assessed; `reasons` then say why."""
    first, curve = checks[0], checks[0].curve
    series = {"beta": curve.beta}
    if curve.lower is not None and curve.upper is not None:
        series |= {"lower": curve.lower, "upper": curve.upper}
    annual = curve.annual if len(checks) == 1 else _annual([check.curve for check in checks])
    if annual is not None and annual is not curve.beta:
        series["annual"] = annual
    series |= curve.others
    modes = [*parts, *beside]
    details: dict[str, Any] = {
        "line": first.line,
        "band": curve.band,
        "modes": [(p.kind, p.name, p.curve.details) for p in modes],
    }
    structure = next((check for check in checks if check.key == STRUCTURE), None)
    if len(modes) > 1:
        own = [_target(part.curve.basis, part.line) for part in modes]
        details["targets"] = [structure.target, *own[1:]] if structure and len(parts) == 1 else own
    if beside:
        details["checks"] = [
            (each.name, str(each.curve.basis), float(each.curve.beta[NOW]), each.target, each.due) for each in checks
        ]
    shortfalls = _hidden_shortfalls(parts, first.due, inputs.year) if len(parts) > 1 else []
    warnings = [*reasons, *(text for check in checks for text in check.curve.warnings), *shortfalls]
    warnings += [_SUPERSEDED.format(model.name) for model in inputs.models if model.superseded]
    if warnings:
        details["warnings"] = warnings
    soon = first.due is not None and first.due <= inputs.year + inputs.horizon_years
    return Outcome(
        "below" if curve.beta[NOW] < first.target else "due" if soon else "above",
        level="detailed" if parts and parts[0].kind != screening.MODE.kind else "screening",
        basis=str(curve.basis),
        series=series,
        target_beta=first.target,
        year_due=first.due,
        marks=[*marks, *(mark for check in checks for mark in check.curve.marks), *["own-line"] * bool(shortfalls)],
        details=details | structure.curve.details if structure and len(parts) > 1 else details,
        checks=checks,
    )


def _annual(curves: list[Curve]) -> FloatArray:
    """The annual β of failing in any of these ways, in the years for which all of them have one."""
    return _joined([curve.beta if curve.annual is None else curve.annual for curve in curves]).round(DECIMALS)


def _joined(curves: list[FloatArray]) -> FloatArray:
    size = min(map(len, curves))
    stacked = np.clip([curve[-size:] for curve in curves], -BETA_LIMIT, BETA_LIMIT)
    return np.where(np.isnan(stacked).any(axis=0), np.nan, series_beta(np.nan_to_num(stacked), axis=0))


@lru_cache(maxsize=256)
def _target(basis: Basis, line: Line) -> float:
    return target_on(basis, line.beta, line.basis)


def _in_series(parts: list[_Part]) -> Curve:
    """Independent modes, joined on their annual Pf, in the years for which all of them have one."""
    annual = [part.curve.beta if part.curve.annual is None else part.curve.annual for part in parts]

    def ends(name: str) -> list[FloatArray]:
        """Each mode's bound, where it is on the footing of the annual curve."""
        bounds = [getattr(part.curve, name) for part in parts]
        return [
            bound if bound is not None and own is part.curve.beta else own
            for part, own, bound in zip(parts, annual, bounds, strict=True)
        ]

    beta = _joined(annual)
    labels = [f"{index + 1}. {part.name}" for index, part in enumerate(parts)]
    worst = np.nan_to_num([curve[NOW:] for curve in annual], nan=np.inf).argmin(axis=0)
    starts = np.flatnonzero(np.diff(worst, prepend=-1)).tolist()
    return Curve(
        ANNUAL,
        beta,
        beta,
        _joined(ends("lower")),
        _joined(ends("upper")),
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
