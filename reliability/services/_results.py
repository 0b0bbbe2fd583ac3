"""From a bridge's outcome to the values that its assessment and its standing store."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from core.formatting import compact_json, jsonable
from reliability import inputs
from reliability.concerns import are_grave
from reliability.engine.collapse import CAUSES
from reliability.engine.probability import FloatArray
from reliability.evaluation import NOW, Outcome
from reliability.models import Status, Urgency
from reliability.modes import scour
from reliability.services import inspections
from reliability.services.alerts import Verdict

_PLAIN_JSON = {scour.MODE.kind, scour.UNKNOWN.kind}  # their details need no conversion, which takes time
_URGENCY = {True: Urgency.FOUND_BELOW.value, False: Urgency.FORECAST_BELOW.value, None: Urgency.NONE.value}


class Asked(NamedTuple):
    given: inputs.Inputs
    dumped: str
    fingerprint: str


class Result(NamedTuple):
    verdict: Verdict
    standing: tuple[float | None, int, str | None, bool]
    year: int
    inputs_json: str
    details_json: str
    first_year: int | None
    curves: bytes
    forecasts: bytes


def of(outcome: Outcome, asked: Asked) -> Result:
    given, dumped, fingerprint = asked
    beta, annual_pf, margin, first_year, curves = outcome.beta, None, None, None, b""
    details = outcome.details.copy()
    if beta is not None and outcome.target_beta is not None:
        margin = min([check.margin for check in outcome.checks])
        annual_pf = None if "per-axle" in outcome.marks else pf_of(outcome.annual.item(NOW))
        size, curves = packed(outcome.series.values())
        first_year, details["series"] = given.last_year + 1 - size, list(outcome.series)
    # A rate that never changes is whole in its column.
    now, ahead = {}, {}
    for cause, rates in outcome.collapse.items():
        now[cause] = rates.item(0)
        if rates.item(-1) != now[cause]:
            ahead[cause] = rates
    ahead |= outcome.estimate
    if ahead:
        details["forecasts"] = list(ahead)
    verdict = Verdict(
        *(fingerprint, outcome.status, outcome.level, outcome.basis, beta, outcome.target_beta, annual_pf),
        *(outcome.year_due, " ".join(outcome.marks), outcome.reason, " ".join(outcome.concerns)),
        was_found_below(outcome.year_due, given) if outcome.status == Status.BELOW else None,
        float(outcome.estimate["chance_below"][0]) if outcome.estimate else None,
        outcome.collapse_rate,
        *map(now.get, CAUSES),
    )
    standing = (margin, urgency(verdict), *inspections.next_due(given, outcome.year_due))
    is_plain = not given.models and all(model.kind in _PLAIN_JSON for model in given.automatic)
    text = compact_json(details if is_plain else jsonable(details))
    forecasts = packed(ahead.values())[1] if ahead else b""
    return Result(verdict, standing, given.year, dumped, text, first_year, curves, forecasts)


def pf_of(beta: float) -> float:
    return math.erfc(beta / math.sqrt(2)) / 2


def packed(curves: Collection[FloatArray]) -> tuple[int, bytes]:
    """The length of the longest, and all as float32. One that starts later is unknown until then."""
    size = max(sizes := set(map(len, curves)))
    rows = (
        [*curves] if len(sizes) == 1 else [part for row in curves for part in (np.full(size - len(row), np.nan), row)]
    )
    return size, np.concatenate(rows, dtype="<f4").tobytes()


def was_found_below(year_due: int | None, given: inputs.Inputs) -> bool:
    """Whether it was below its line at its latest record, and not only by the decline forecast since."""
    if given.models and not given.surveys:
        return True
    dates = [records[-1].date for records in (given.inspections, given.ratings, given.surveys) if records]
    latest = inputs.year_of(max(filter(None, dates), default=None), given.year)
    return year_due is not None and year_due <= latest


def urgency(verdict: Verdict) -> int:
    if verdict.concerns:
        return (Urgency.GRAVE_CONCERN if are_grave(verdict.concerns.split()) else Urgency.CONCERN).value
    return _URGENCY[verdict.found_below]
