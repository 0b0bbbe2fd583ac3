"""From a bridge's inputs to its curve and verdict: each of its checks against its line, and the first that is due."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from reliability import _checks, _collapse, _parts
from reliability._checks import NOW, Assessed, Check, year_due
from reliability.assumptions import Assumptions
from reliability.concerns import concerns_of
from reliability.engine import estimate
from reliability.engine.collapse import TRAFFIC
from reliability.engine.effects import STRUCTURE, Effect
from reliability.engine.probability import FloatArray
from reliability.inputs import Inputs
from reliability.modes import AUTOMATIC, CannotAssess, Case, Curve, screening

__all__ = ["NOW", "STRUCTURE", "Check", "Outcome", "evaluate", "year_due"]
logger = logging.getLogger(__name__)
_BEARING = ("superstructure", "substructure", "culvert")
_SUPERSEDED = "{} is not used, because the structure has been replaced since. To use it again, edit and save it."


@dataclass(frozen=True)
class Outcome:
    """A bridge's result. With no curve, `status` is `not_assessable` or `failed`, and `reason` says why.

    `series` holds `beta`, and may hold `lower`, `upper`, `annual` and further curves under their labels. All end in
    the same year. `details` is JSON: the line, each mode's details, the band's meaning, and warnings. `checks` begin
    with the one that gives the verdict.

    The last two run from this year on. `collapse` holds the rate of each cause that is known. `estimate`, for a bridge
    with no load rating, holds the `lower`, `middle` and `upper` β, and `chance_below`. `gap` is why a part of a bridge
    cannot be assessed, where the rest is below its line already.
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
    concerns: Sequence[str] = ()
    collapse: dict[str, FloatArray] = field(default_factory=dict)
    estimate: dict[str, FloatArray] = field(default_factory=dict)
    gap: str = ""

    @property
    def beta(self) -> float | None:
        return float(self.series["beta"].item(NOW)) if self.series else None

    @property
    def annual(self) -> FloatArray:
        """The annual β of the likeliest check. Where the result is marked `per-axle`, this is the per-axle one."""
        return self.series.get("annual", self.series["beta"])

    @property
    def collapse_rate(self) -> float | None:
        """This year's, by all causes."""
        return sum([each.item(0) for each in self.collapse.values()]) if _collapse.is_whole(self.collapse) else None


class _Findings(NamedTuple):
    """What a bridge's records say, whatever work is planned. `obstacle` is why no model of it can be believed."""

    marks: list[str]
    concerns: list[str]
    warnings: list[str]
    obstacle: str


@dataclass
class _Sorted:
    """A bridge's modes by their place in the verdict. `obstacles` are the structure's, and `gaps` those beside it."""

    marks: list[str]
    obstacles: list[str]
    gaps: list[str] = field(default_factory=list)
    structure: list[Assessed] = field(default_factory=list)
    beside: list[Assessed] = field(default_factory=list)
    estimate: Curve | None = None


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


def _each_alone_on_error(
    cases: list[Case], assumptions: Assumptions, remember: bool, screened: _parts._Screened | None = None
) -> list[Outcome]:
    try:
        parts = _parts.calculate(cases, assumptions, remember, screened)
        bridges = {id(case.inputs): case.inputs for case in cases}
        findings = {key: _findings(inputs) for key, inputs in bridges.items()}
        return [
            _outcome(case, own, findings[id(case.inputs)], assumptions) for case, own in zip(cases, parts, strict=True)
        ]
    except Exception as error:
        if len(cases) == 1:
            logger.exception("A bridge could not be assessed")
            return [Outcome("failed", f"Betaspan met an error of its own ({type(error).__name__}: {error}).")]
    middle = len(cases) // 2
    halves = (cases[:middle], cases[middle:])
    return [outcome for half in halves for outcome in _each_alone_on_error(half, assumptions, remember, screened)]


def _findings(inputs: Inputs) -> _Findings:
    conditions = inputs.latest_conditions()
    facts, rating, marks, warnings, obstacle = inputs.facts, conditions.get, [], [], ""
    if facts.service == "closed":
        marks.append("closed")
    if facts.unlisted:
        marks.append("unlisted")
    if conditions and min(conditions.values()) <= 4:
        if rating("deck", 9) <= 4 or rating("substructure", 9) <= 4:
            marks.append("uncovered")
        if rating("superstructure", 9) <= 3 or rating("culvert", 9) <= 3:
            marks.append("critical")
        if failed := [part for part in _BEARING if rating(part, 9) <= screening.FAILED]:
            obstacle = f"Its {failed[0]} was last found failed or about to fail, which no model describes."
    if inputs.models:
        warnings += [_SUPERSEDED.format(model.name) for model in inputs.models if model.superseded]
    if inputs.works:
        warnings += _parts.unfelt_work(inputs)
    return _Findings(marks, concerns_of(inputs, conditions), warnings, obstacle)


def _sort(parts: list[_parts.Part], findings: _Findings) -> _Sorted:
    found = _Sorted(list(findings.marks), [])
    has_leader = any(model.replaces_screening for model, _ in parts)
    for model, curve in parts:
        is_screening, automatic = model.kind == screening.MODE.kind, AUTOMATIC.get(model.kind)
        stands_beside = automatic and not is_screening
        if not isinstance(curve, CannotAssess):
            found.marks += curve.marks
            part = Assessed(
                model.kind, model.name, curve, curve.line or model.line, is_screening or model.replaces_screening
            )
            if not automatic or automatic.has_line:
                (found.beside if stands_beside else found.structure).append(part)
        elif is_screening and has_leader:
            found.marks.append("no-strength")
        elif is_screening:
            found.obstacles.append(str(curve))
            found.estimate = curve.estimate
            found.marks += curve.estimate.marks if curve.estimate else ()
        else:
            (found.gaps if stands_beside else found.obstacles).append(f"{model.name}: {curve}")
    if findings.obstacle and has_leader and not any(part.kind == screening.MODE.kind for part in found.structure):
        found.obstacles.insert(0, findings.obstacle)
    return found


def _status(margin: float, due: int | None, inputs: Inputs) -> str:
    if margin < 0:
        return "below"
    return "due" if due is not None and due <= inputs.year + inputs.horizon_years else "above"


def _summary(check: Check) -> tuple[str, str, float, float, int | None]:
    return check.name, str(check.curve.basis), float(check.curve.beta.item(NOW)), check.target, check.due


def _outcome(case: Case, parts: list[_parts.Part], findings: _Findings, assumptions: Assumptions) -> Outcome:
    inputs, found = case.inputs, _sort(parts, findings)
    checks, alone = _checks_of(inputs, found)
    collapse = _collapse.rates(inputs, parts, case.planned, assumptions)
    if findings.obstacle in found.obstacles and inputs.facts.service != "closed":
        collapse.pop(TRAFFIC, None)
    shared: dict[str, Any] = {"checks": [*checks, *alone], "concerns": findings.concerns, "collapse": collapse}
    details: dict[str, Any] = {}
    if found.estimate:
        shared["estimate"], details["estimate"] = _estimate(inputs, found.estimate)
    reasons, warnings = found.obstacles + found.gaps, findings.warnings
    # What cannot be assessed may be worse than what can, unless that is below its line already.
    # A closed bridge with no rating needs no verdict.
    is_below = checks and checks[0].margin < 0 and not (found.estimate and inputs.facts.service == "closed")
    if reasons and not is_below:
        details |= {"modes": [(part.kind, part.name, part.curve.details) for part in found.beside]}
        details |= {"targets": [_checks.target(part.curve.basis, part.line) for part in found.beside]}
        marks = list(dict.fromkeys(found.marks))
        return Outcome("not_assessable", reasons[0], marks=marks, details=details | {"warnings": warnings}, **shared)
    first, is_joined = checks[0], len(found.structure) > 1
    shortfalls = _checks.hidden_shortfalls(found.structure, first.due, inputs.year) if is_joined else []
    details |= _details(found, checks)
    if warnings := [*reasons, *(text for check in checks for text in check.curve.warnings), *shortfalls, *warnings]:
        details["warnings"] = warnings
    return Outcome(
        _status(first.margin, first.due, inputs),
        level="detailed" if found.structure and found.structure[0].kind != screening.MODE.kind else "screening",
        basis=str(first.curve.basis),
        series=_series(checks),
        target_beta=first.target,
        year_due=first.due,
        marks=list(dict.fromkeys(found.marks + ["own-line"] * bool(shortfalls))),
        details=details,
        gap=reasons[0] if reasons else "",
        **shared,
    )


def _checks_of(inputs: Inputs, found: _Sorted) -> tuple[list[Check], list[Check]]:
    """The checks that count now, the most urgent first; and those of a mode alone, which may count after work."""
    checks = [_checks.check(part.kind, part.name, part.curve, part.line, inputs.year) for part in found.beside]
    structure = None if found.obstacles else _checks.structural(inputs, found.structure)
    alone = _checks.each_alone(inputs, found.structure) if found.obstacles or len(found.structure) > 1 else []
    if found.obstacles and not all(part.leads for part in found.structure):
        alone.append(
            _checks.structural(inputs, found.structure)._replace(key="known", name="The modes that can be assessed")
        )
    alone = [check for check in alone if _checks.is_known(check)]
    if structure and alone and structure.margin < 0:
        structure = structure._replace(due=min(check.due or 0 for check in (structure, *alone) if check.margin < 0))
    checks = [structure, *checks] if structure else checks
    known = [check for check in checks if _checks.is_known(check)]
    if len(known) < len(checks):
        found.gaps.append("Its models give no β for some of the years ahead. Check their inputs.")
    joined_due = structure.due if structure and structure.due is not None else math.inf
    sooner = [check for check in alone if check.due is not None and check.due < joined_due]
    return sorted([*known, *sooner], key=_checks.urgency), [
        check for check in alone if all(check is not c for c in sooner)
    ]


def _series(checks: list[Check]) -> dict[str, FloatArray]:
    curve = checks[0].curve
    series = {"beta": curve.beta}
    if curve.lower is not None and curve.upper is not None:
        series["lower"], series["upper"] = curve.lower, curve.upper
    annual = curve.beta if curve.annual is None else curve.annual
    for other in checks[1:]:
        own = other.curve.beta if other.curve.annual is None else other.curve.annual
        if (earlier := len(annual) - len(own)) > 0:
            annual = np.concatenate([annual[:earlier], np.minimum(annual[earlier:], own)])
        else:
            annual = np.minimum(annual, own[-earlier:])
    if annual is not curve.beta:
        series["annual"] = annual
    for other in checks[1:]:
        if other.key == STRUCTURE:
            series[f"{other.name}, {other.curve.basis} (its line is {other.target:.2f})"] = other.curve.beta
    return series | curve.others if curve.others else series


def _details(found: _Sorted, checks: list[Check]) -> dict[str, Any]:
    first, modes = checks[0], [*found.structure, *found.beside]
    details: dict[str, Any] = {"line": first.line, "band": first.curve.band}
    details["modes"] = [(part.kind, part.name, part.curve.details) for part in modes]
    structure = next((check for check in checks if check.key == STRUCTURE), None)
    if len(modes) > 1:
        own = [_checks.target(part.curve.basis, part.line) for part in modes]
        details["targets"] = [structure.target, *own[1:]] if structure and len(found.structure) == 1 else own
    if len(checks) > 1 or first is not structure:
        details["checks"] = list(map(_summary, checks))
    return details | first.curve.details if first is structure and len(found.structure) > 1 else details


def _estimate(inputs: Inputs, curve: Curve) -> tuple[dict[str, FloatArray], dict[str, Any]]:
    """The curves of a bridge with no load rating, and what they rest on."""
    assert curve.spread is not None
    line, spread = inputs.line or inputs.screening_line, curve.spread[:, NOW:]
    target = _checks.target(curve.basis, line)
    curves = {"lower": spread[estimate.LOW], "middle": spread[estimate.MIDDLE], "upper": spread[estimate.HIGH]}
    curves["chance_below"] = estimate.chance_below(spread, target)
    return curves, curve.details | {"target_beta": target, "basis": str(curve.basis)}
