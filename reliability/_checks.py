"""A bridge's curves against their lines: the structure's modes in series, and the modes that stand beside them."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from core import formatting
from reliability.engine.basis import ANNUAL, Basis, Kind, target_on
from reliability.engine.effects import STRUCTURE
from reliability.engine.probability import BETA_LIMIT, DECIMALS, FloatArray, series_beta
from reliability.inputs import FORECAST_YEARS, Inputs, Line
from reliability.modes import Curve, screening

NOW = -FORECAST_YEARS - 1
"""This year's place in any curve, because all of them end in the same year."""
STRUCTURE_NAME = "The structure"


class Assessed(NamedTuple):
    """A mode with its curve. One that `leads` is screening, or a model that is meant to stand in for it."""

    kind: str
    name: str
    curve: Curve
    line: Line
    leads: bool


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

    @property
    def margin(self) -> float:
        return self.curve.beta.item(NOW) - self.target


def year_due(beta: FloatArray, target: float, year: int) -> int | None:
    """The first year from now with β below `target`; if it is below already, the year since which it has been."""
    below, now = (beta < target).tobytes(), len(beta) + NOW
    if below[now]:
        return year - now + below.rfind(0, 0, now) + 1
    return year - now + first if (first := below.find(1, now)) > 0 else None


def years_due(beta: FloatArray, target: FloatArray, year: int) -> list[int | None]:
    """`year_due` of each row of β[bridge, year] against its own target."""
    below = beta < target[:, None]
    ahead, years_below = below[:, NOW:], np.logical_and.accumulate(below[:, NOW::-1], axis=1).sum(axis=1)
    due = np.where(years_below, year + 1 - years_below, year + ahead.argmax(axis=1))
    return [each or None for each in np.where(ahead.any(axis=1), due, 0).tolist()]


def check(key: str, name: str, curve: Curve, line: Line, year: int) -> Check:
    restated = target(curve.basis, line)
    return Check(key, name, curve, line, restated, year_due(curve.beta, restated, year))


def is_known(check: Check) -> bool:
    ahead = check.curve.beta[NOW:]
    return not math.isnan(ahead.dot(ahead))  # the quickest way to meet a NaN


def urgency(check: Check) -> tuple[float, float]:
    """Whichever is due first, and in the same year, whichever is lower against its line. The structure wins a tie."""
    return (math.inf, 0) if check.due is None else (check.due, check.margin)


def structural(inputs: Inputs, parts: list[Assessed]) -> Check:
    """Several modes are joined on their annual values, and set against the line's annual value."""
    curve = parts[0].curve if len(parts) == 1 else _in_series(parts)
    usual = [parts[0].line] if parts[0].kind == screening.MODE.kind else [part.line for part in parts if part.leads]
    usual = usual or [inputs.screening_line]
    line = inputs.line or (usual[0] if len(usual) == 1 else max(usual, key=lambda line: target(curve.basis, line)))
    return check(STRUCTURE, STRUCTURE_NAME, _rounded(curve) if inputs.models else curve, line, inputs.year)


def each_alone(inputs: Inputs, parts: list[Assessed]) -> list[Check]:
    """The verdict that each leading mode would give by itself, which no further mode may improve on.

    Joining restates a curve and its line on another basis, and that alone can move a crossing.
    """
    return [
        check(
            f"{part.kind}: {part.name}",
            f"{part.name}, alone",
            _rounded(part.curve),
            inputs.line or part.line,
            inputs.year,
        )
        for part in parts
        if part.leads
    ]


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


def _joined(curves: list[FloatArray]) -> FloatArray:
    size = min(map(len, curves))
    stacked = np.clip([curve[-size:] for curve in curves], -BETA_LIMIT, BETA_LIMIT)
    return np.where(np.isnan(stacked).any(axis=0), np.nan, series_beta(np.nan_to_num(stacked), axis=0))


def target(basis: Basis, line: Line) -> float:
    return _target(basis.kind, basis.years, line)  # a `Basis` is slow to hash


@lru_cache(maxsize=256)
def _target(kind: Kind, years: float, line: Line) -> float:
    return target_on(Basis(kind, years), line.beta, line.basis)


def _in_series(parts: list[Assessed]) -> Curve:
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


def hidden_shortfalls(parts: list[Assessed], due: int | None, year: int) -> list[str]:
    """The modes that, alone and against their own usual line, would be due before the bridge is."""
    warnings = []
    for part in parts:
        own = year_due(part.curve.beta, target(part.curve.basis, part.line), year)
        if own is not None and (due is None or max(own, year) < due):
            when = "is already below" if own <= year else f"falls in {own} below"
            limit = f"{part.line.name}, β {formatting.beta(part.line.beta)}"
            warnings.append(f"Taken alone, {part.name} {when} the line that is usual for it ({limit}).")
    return warnings
