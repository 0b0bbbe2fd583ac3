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
from reliability.engine.effects import Effect
from reliability.engine.probability import DECIMALS, FloatArray
from reliability.inputs import FORECAST_YEARS, Facts, Inputs, Rating, Work, has_own_model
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
    batch = _Batch(histories, cases[0].inputs.last_year, assumptions)
    return [batch.curve(row, prepared[row], case.inputs) for row, case in enumerate(cases)]


class _Batch:
    """Many histories, screened at once. Each array is [history, year] and ends in `last_year`."""

    def __init__(self, histories: Sequence[screening.History], last_year: int, assumptions: Assumptions) -> None:
        self.first_year = min(history.inspections[0][0] for history in histories)
        found = screening.screen(assumptions.method(), histories, np.arange(self.first_year, last_year + 1), _PACES)
        self.beta, self.fast, self.slow = found.beta.round(DECIMALS, out=found.beta)
        self.annual = found.annual.round(DECIMALS, out=found.annual)
        self.collapse, self._spread = found.collapse[:, -FORECAST_YEARS - 1 :], found.spread

    def curve(self, row: int, prepared: _Prepared, inputs: Inputs) -> Curve | CannotAssess:
        history, marks, obstacle, _ = prepared
        own = row, slice(history.ratings[0][0] - self.first_year, None)
        curve = Curve(
            *(BASIS, self.beta[own], self.annual[own], self.fast[own], self.slow[own], BAND),
            details=_details(history),
            marks=marks,
            line=inputs.screening_line,
            collapse={TRAFFIC: self.collapse[row]},
            spread=self._spread[row] if obstacle else None,
        )
        return CannotAssess(obstacle, estimate=curve) if obstacle else curve


def _details(history: screening.History) -> dict[str, Any]:
    rated_in, factor, rated_condition = history.ratings[-1]
    details: dict[str, Any] = {
        "factor": factor,
        "rated_in": rated_in,
        "dead_ratio": round(history.dead_ratio, 3),
        "rated_condition": rated_condition,
        "condition": history.inspections[-1][1],
    }
    if history.spreads and (factors := history.spreads.get(len(history.ratings) - 1)) is not None:
        details["factors"] = factors[[estimate.LOW, estimate.MIDDLE, estimate.HIGH]].round(2).tolist()
    if history.ceilings and history.ceilings[-1][1] < min(history.inspections[-1][1], _FULL_CAPACITY):
        details["held_at"] = history.ceilings[-1][1]
    return details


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
    facts, this_year, loads = inputs.facts, inputs.year, assumptions.loads
    recorded = rated = _ratings.in_force(inputs, loads.new_factor)
    found, measured = _conditions(inputs, assumptions)
    if obstacle := _obstacle(inputs, rated):
        # The estimate is of the bridge as it was last seen. Work since then acts on it as on a rating.
        seen = next((each for each in reversed(found) if not each.by_work), found[0])
        rated = [Rating(seen.date, 0.0, _ratings.ESTIMATED)]
    records: list[_Found | Rating] = [*found, *rated]
    dates = [each.date for each in records if each.date]
    undated = min(int(min(dates)[:4]), this_year) if dates else this_year
    ceilings = _ceilings(inputs, found, [] if obstacle else rated) if len(found) > 1 else []
    ratings: list[tuple[int, float, int]] = []
    spreads: dict[int, FloatArray] = {}
    for rating in rated:
        before, factor = _last_by(rating.date, found), rating.operating_factor
        condition = (before or found[0]).condition
        if obstacle:
            if ceilings and (ceiling := _last_by(rating.date, ceilings)):
                condition = min(condition, ceiling.condition)
            # A rating of 0 is no reason to think it stronger than it was last rated.
            at_most = next((each.operating_factor for each in reversed(recorded) if each.operating_factor), np.inf)
            spreads[0] = np.minimum(_estimated(inputs, assumptions, condition, at_least=factor), at_most)
            factor = float(spreads[0][estimate.MIDDLE])
        elif _ratings.is_judged_sufficient(rating, facts.service):
            spreads[len(ratings)] = _estimated(inputs, assumptions, condition, at_least=factor)
        elif rating.method == _ratings.REPLACED and len(ratings) - 1 in spreads:
            spreads[len(ratings)] = np.maximum(spreads[len(ratings) - 1], factor)
        # Rated before any inspection, a bridge may have been sound; and no rating above 0 describes a failed one.
        if (rating.date and not before) or condition <= FAILED:
            condition = max(condition, _FULL_CAPACITY)
        ratings.append((_year(rating.date, undated, this_year), factor, condition))
    inspections, part = [], ""
    for each in found:
        inspections.append((_year(each.date, undated, this_year), each.condition))
        part = each.part or part
    if inspections[0][0] > ratings[0][0]:
        inspections.insert(0, (ratings[0][0], ratings[0][2]))
    if (span_m := _longest_span_m(inputs)) is None:
        # Dead load dilutes the rating factor's effect: it lowers β above a factor of 1, and raises it below.
        dead_ratio = loads.greatest_ratio if ratings[-1][1] >= 1 else loads.least_ratio
    else:
        dead_ratio = min(max(span_m / loads.span_per_ratio_m, loads.least_ratio), loads.greatest_ratio)
    history = screening.History(
        MATERIALS.index(facts.material or "other"),
        dead_ratio,
        ratings,
        inspections,
        _effects(inputs.works, [] if obstacle else rated) if inputs.works else [],
        [(_year(each.date, undated, this_year), each.condition) for each in ceilings] if ceilings else [],
        spreads,
        posted=facts.service == "posted",
        fracture_critical=bool(facts.fracture_critical),
        part=_CHAINS.index(part) if part else 0,
    )
    marks = _marks(facts, rated[-1], len(ratings) - 1 in spreads, measured, span_m)
    return _Prepared(history, marks, obstacle, undated)


def _year(date: str | None, undated: int, this_year: int) -> int:
    year = int(date[:4]) if date else undated
    return year if year < this_year else this_year


def _last_by(date: str | None, found: list[_Found]) -> _Found | None:
    for each in reversed(found):
        if (each.date or "") <= (date or ""):
            return each
    return None


def _effects(works: Sequence[Work], rated: list[Rating]) -> list[Effect]:
    """Of recorded work, apart from its repairs, which count among the conditions."""
    rated_on = [rating.date for rating in rated if rating.method != _ratings.REPLACED and rating.operating_factor]
    return [replace(effect, repair_to=None) for effect in recorded_effects(works, capacity_found=rated_on)]


def _marks(facts: Facts, latest: Rating, is_uncertain: bool, measured: bool, span_m: float | None) -> list[str]:
    is_estimate = latest.method == _ratings.ESTIMATED
    applies = (
        ("restricted", facts.service == "posted"),
        ("ceiling", latest.at_ceiling),
        ("judgement", latest.method == "judgement"),
        ("at-least", is_uncertain and not is_estimate),
        ("estimated", is_estimate),
        ("replaced", latest.method == _ratings.REPLACED),
        ("high-rating", latest.operating_factor > 5),
        ("no-condition", not measured),
        ("no-span", span_m is None),
        ("material", facts.material not in ("steel", "concrete", "prestressed")),
        ("undated", latest.date is None and not is_estimate),
        ("rail", facts.kind == "rail"),
    )
    return [mark for mark, holds in applies if holds]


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
