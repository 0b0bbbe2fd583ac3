"""The mode that a bridge has until it is given a detailed model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from reliability import lines
from reliability.assumptions import _CHAINS, _OVERALL, MATERIALS, Assumptions
from reliability.collapse_assumptions import Estimate
from reliability.engine import estimate, screening
from reliability.engine.basis import Basis
from reliability.engine.collapse import TRAFFIC
from reliability.engine.probability import DECIMALS, FloatArray
from reliability.inputs import FORECAST_YEARS, Inputs, Rating, Work, has_own_model, year_of
from reliability.modes import _ratings
from reliability.modes.base import CannotAssess, Case, Curve, Mode, recorded_effects

BASIS = Basis("period", screening.PERIOD_YEARS)
BAND = "Half to twice the assumed pace of decline"
FAILED = 1
"""The best condition rating that means failure, or its imminence."""
_FULL_CAPACITY = 6
_PACES = (1.0, 2.0, 0.5)


class _Found(NamedTuple):
    date: str | None
    condition: int
    by_work: bool = False
    part: str = ""


class _Prepared(NamedTuple):
    """`obstacle` says why its curve is only an estimate, if it is. Undated records count as from `undated`."""

    history: screening.History
    marks: list[str]
    obstacle: str
    undated: int


def calculate(cases: Sequence[Case], assumptions: Assumptions) -> list[Curve | CannotAssess]:
    """Each bridge's curve, or why it has none, with an estimate. All the cases are for the same year."""
    if not cases:
        return []
    # A planner asks about the same bridge many times over, and its records are the same each time.
    bridges = {id(case.inputs): case.inputs for case in cases}
    records = {key: _prepare(inputs, assumptions) for key, inputs in bridges.items()}
    prepared = [records[id(case.inputs)] for case in cases]
    histories = [
        replace(each.history, effects=[*each.history.effects, *case.planned]) if case.planned else each.history
        for case, each in zip(cases, prepared, strict=True)
    ]
    first_year = min(history.inspections[0][0] for history in histories)
    years = np.arange(first_year, cases[0].inputs.last_year + 1)
    found = screening.screen(assumptions.method(), histories, years, _PACES)
    betas, annual = (np.ascontiguousarray(each.round(DECIMALS)) for each in (found.beta, found.annual))
    collapse = np.ascontiguousarray(found.collapse[:, -FORECAST_YEARS - 1 :])
    results: list[Curve | CannotAssess] = []
    for row, (case, (history, marks, obstacle, _)) in enumerate(zip(cases, prepared, strict=True)):
        rated_in, factor, rated_condition = history.ratings[-1]
        start = history.ratings[0][0] - first_year
        beta, fast, slow = betas[:, row, start:]
        details: dict[str, Any] = {
            "factor": factor,
            "rated_in": rated_in,
            "dead_ratio": round(history.dead_ratio, 3),
            "rated_condition": rated_condition,
            "condition": history.inspections[-1][1],
        }
        if (factors := history.spreads.get(len(history.ratings) - 1)) is not None:
            details["factors"] = factors[[estimate.LOW, estimate.MIDDLE, estimate.HIGH]].round(2).tolist()
        if history.ceilings and history.ceilings[-1][1] < min(history.inspections[-1][1], _FULL_CAPACITY):
            details["held_at"] = history.ceilings[-1][1]
        curve = Curve(
            *(BASIS, beta, annual[row, start:], fast, slow, BAND),
            details=details,
            marks=marks,
            line=case.inputs.screening_line,
            collapse={TRAFFIC: collapse[row]},
            spread=found.spread[row] if obstacle else None,
        )
        results.append(CannotAssess(obstacle, estimate=curve) if obstacle else curve)
    return results


def structural_rating(superstructure: int | None, culvert: int | None) -> int | None:
    """The rating that the load rating depends on: the superstructure's or the culvert's."""
    if superstructure is None or culvert is None:
        return culvert if superstructure is None else superstructure
    return min(superstructure, culvert)


def _obstacle(inputs: Inputs, ratings: list[Rating]) -> str:
    if not ratings:
        return "It has no load rating. Add one, or a detailed failure model."
    if ratings[-1].operating_factor == 0:
        closed = "It is closed, and its" if inputs.facts.service == "closed" else "Its"
        return f"{closed} load rating is 0, which marks a bridge that is unrated or can carry nothing."
    return ""


def _prepare(inputs: Inputs, assumptions: Assumptions) -> _Prepared:
    facts, rated = inputs.facts, _ratings.in_force(inputs, assumptions.loads.new_factor)
    found, measured = _conditions(inputs, assumptions)
    rated_on = [rating.date for rating in rated if rating.method != _ratings.REPLACED and rating.operating_factor]
    at_most = next((rating.operating_factor for rating in reversed(rated) if rating.operating_factor), np.inf)
    if obstacle := _obstacle(inputs, rated):
        # The estimate is of the bridge as it was last seen. Work since then acts on it as on a rating.
        seen = next((each for each in reversed(found) if not each.by_work), found[0])
        rated, rated_on = [Rating(seen.date, 0.0, _ratings.ESTIMATED)], []
    dates = [each.date for each in found] + [rating.date for rating in rated]
    undated = year_of(min(filter(None, dates), default=None), inputs.year)

    def year(date: str | None) -> int:
        return min(year_of(date, undated), inputs.year)

    ceilings = _ceilings(inputs, found, [] if obstacle else rated) if len(found) > 1 else []
    ratings, spreads = list[tuple[int, float, int]](), {}
    for rating in rated:
        before = [each.condition for each in found if (each.date or "") <= (rating.date or "")]
        condition = before[-1] if before else found[0].condition
        if obstacle and ceilings:
            condition = min(
                condition, [each for each in ceilings if (each.date or "") <= (rating.date or "")][-1].condition
            )
        factor = rating.operating_factor
        if obstacle or _ratings.is_judged_sufficient(rating, facts.service):
            spreads[len(ratings)] = _estimated(inputs, assumptions, condition, at_least=factor)
        elif rating.method == _ratings.REPLACED and len(ratings) - 1 in spreads:
            spreads[len(ratings)] = np.maximum(spreads[len(ratings) - 1], factor)
        if obstacle:
            # A rating of 0 is no reason to think it stronger than it was last rated.
            spreads[0] = np.minimum(spreads[0], at_most)
            factor = float(spreads[0][estimate.MIDDLE])
        # Rated before any inspection, a bridge may have been sound; and no rating above 0 describes a failed one.
        if (rating.date and not before) or condition <= FAILED:
            condition = max(condition, _FULL_CAPACITY)
        ratings.append((year(rating.date), factor, condition))
    inspections = [(year(each.date), each.condition) for each in found]
    if inspections[0][0] > ratings[0][0]:
        inspections.insert(0, (ratings[0][0], ratings[0][2]))
    recorded = recorded_effects(inputs.works, capacity_found=rated_on) if inputs.works else []
    span_m, loads, latest = _longest_span_m(inputs), assumptions.loads, rated[-1]
    if span_m is None:
        # Dead load dilutes the rating factor's effect: it lowers β above a factor of 1, and raises it below.
        dead_ratio = loads.greatest_ratio if ratings[-1][1] >= 1 else loads.least_ratio
    else:
        dead_ratio = min(max(span_m / loads.span_per_ratio_m, loads.least_ratio), loads.greatest_ratio)
    applies = {
        "restricted": facts.service == "posted",
        "ceiling": latest.at_ceiling,
        "judgement": latest.method == "judgement",
        "at-least": not obstacle and len(ratings) - 1 in spreads,
        "estimated": bool(obstacle),
        "replaced": latest.method == _ratings.REPLACED,
        "high-rating": latest.operating_factor > 5,
        "no-condition": not measured,
        "no-span": span_m is None,
        "material": facts.material not in ("steel", "concrete", "prestressed"),
        "undated": latest.date is None and not obstacle,
        "rail": facts.kind == "rail",
    }
    history = screening.History(
        MATERIALS.index(facts.material or "other"),
        dead_ratio,
        ratings,
        inspections,
        [replace(effect, repair_to=None) for effect in recorded],
        [(year(each.date), each.condition) for each in ceilings],
        spreads,
        posted=facts.service == "posted",
        fracture_critical=bool(facts.fracture_critical),
        part=next((_CHAINS.index(each.part) for each in reversed(found) if each.part), 0),
    )
    return _Prepared(history, [mark for mark, holds in applies.items() if holds], obstacle, min(undated, inputs.year))


def _estimated(inputs: Inputs, assumptions: Assumptions, condition: int, at_least: float) -> FloatArray:
    facts, settings = inputs.facts, assumptions.estimate
    coefficients = inputs.estimator or _defaults(settings)
    material = MATERIALS.index(facts.material or "other")
    return _factors(coefficients, material, facts.year_built or settings.unknown_year, condition, at_least)


_defaults = lru_cache(maxsize=8)(Estimate.coefficients)


@lru_cache(maxsize=1 << 14)
def _factors(coefficients: tuple[float, ...], material: int, built: int, condition: int, at_least: float) -> FloatArray:
    terms = estimate.design([material], [built], [condition], len(MATERIALS))
    return estimate.factors(np.array(coefficients), terms, at_least)[0]


def _ceilings(inputs: Inputs, found: list[_Found], rated: list[Rating]) -> list[_Found]:
    """The worst condition since the last rating or work, each time that it may change.

    A better rating at an inspection, with no work behind it, is another opinion of the same steel and concrete.
    """
    repairs = [
        _Found(work.date, screening.RATINGS - 1 if work.renew else work.repair_to or 0, by_work=True)
        for work in inputs.works
    ]
    events: list[_Found | Rating] = [*repairs, *(each for each in found if not each.by_work), *rated]
    ceilings, last, worst = [], screening.RATINGS - 1, screening.RATINGS - 1
    for event in sorted(events, key=lambda each: each.date or ""):
        if isinstance(event, Rating):
            worst = last
        elif event.by_work:
            last, worst = max(last, event.condition), max(worst, event.condition)
        else:
            last, worst = event.condition, min(worst, event.condition)
        ceilings.append(_Found(event.date, worst))
    return ceilings


def _conditions(inputs: Inputs, assumptions: Assumptions) -> tuple[list[_Found], bool]:
    """The dated conditions, found or restored by work, and whether the latest is a recorded one and not a stand-in.

    An inspection of other parts alone says nothing of the superstructure, so it counts only where nothing else does,
    or where the substructure has failed.
    """
    found: list[_Found] = []
    stand_ins, measured = assumptions.stand_ins, False
    for record in _ratings.in_date_order(inputs.works, inputs.inspections):
        if isinstance(record, Work):
            part = ""
            rating = screening.RATINGS - 1 if record.renew else record.repair_to
            rating = None if rating is None or (found and rating < found[-1].condition) else rating
        else:
            rating = structural_rating(record.superstructure, record.culvert)
            part = "superstructure" if rating == record.superstructure else "culvert"
            if record.substructure is not None and record.substructure <= FAILED:
                rating = structural_rating(rating, record.substructure)
            others_rated = record.deck is not None or record.substructure is not None
            if rating is None and record.condition and not (others_rated and measured):
                found.append(_Found(record.date, getattr(stand_ins, record.condition), part=_OVERALL))
                measured = False
        if rating is not None:
            found.append(_Found(record.date, rating, isinstance(record, Work), part))
            measured = True
    return found or [_Found(None, stand_ins.unknown)], measured


def _longest_span_m(inputs: Inputs) -> float | None:
    facts = inputs.facts
    single = facts.length_m if facts.span_count == 1 else None
    return facts.max_span_m or max((span.length_m for span in inputs.spans), default=single)


MODE = Mode(
    "screening",
    "Screening",
    "β from the load rating and the condition, for a bridge with no model in its place.",
    usual_line=lines.SCREENING,
    template="reliability/modes/screening.html",
    applies=lambda inputs: not has_own_model(inputs),
    calculate_many=calculate,
    cause=TRAFFIC,
)
