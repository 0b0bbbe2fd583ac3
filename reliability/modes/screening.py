"""The mode that a bridge has until it is given a detailed model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reliability import lines
from reliability.assumptions import MATERIALS, Assumptions
from reliability.engine import screening
from reliability.engine.basis import Basis
from reliability.engine.probability import DECIMALS
from reliability.inputs import Inputs, Rating, Work, has_own_model, year_of
from reliability.modes.base import CannotAssess, Case, Curve, Mode, recorded_effects

BASIS = Basis("period", 5)
BAND = "Half to twice the assumed pace of decline"
FAILED = 1
"""The best condition rating that means failure, or its imminence."""
_FULL_CAPACITY = 6
_PACES = (1.0, 2.0, 0.5)


def calculate(cases: Sequence[Case], assumptions: Assumptions) -> list[Curve | CannotAssess]:
    """Each bridge's curve, or why it has none. All the cases are for the same year."""
    results: list[Any] = [_obstacle(case.inputs, assumptions) for case in cases]
    usable = [index for index, obstacle in enumerate(results) if obstacle is None]
    if not usable:
        return results
    prepared = [_history(cases[index], assumptions) for index in usable]
    first_year = min(history.inspections[0][0] for history, _ in prepared)
    years = np.arange(first_year, cases[0].inputs.last_year + 1)
    betas = screening.screening_beta(assumptions.method(), [history for history, _ in prepared], years, _PACES)
    betas = np.ascontiguousarray(betas.round(DECIMALS))
    for row, (index, (history, marks)) in enumerate(zip(usable, prepared, strict=True)):
        beta, fast, slow = betas[:, row, history.ratings[0][0] - first_year :]
        details = {
            "factor": history.ratings[-1][1],
            "rated_in": history.ratings[-1][0],
            "dead_ratio": round(history.dead_ratio, 3),
            "rated_condition": history.ratings[-1][2],
            "condition": history.inspections[-1][1],
        }
        results[index] = Curve(
            BASIS, beta, beta, fast, slow, BAND, details=details, marks=marks, line=cases[index].inputs.screening_line
        )
    return results


def structural_rating(superstructure: int | None, culvert: int | None) -> int | None:
    """The rating that the load rating depends on: the superstructure's or the culvert's."""
    if superstructure is None or culvert is None:
        return culvert if superstructure is None else superstructure
    return min(superstructure, culvert)


def _obstacle(inputs: Inputs, assumptions: Assumptions) -> CannotAssess | None:
    ratings = _ratings(inputs, assumptions)
    if not ratings:
        return CannotAssess("It has no load rating. Add one, or a detailed failure model.")
    if ratings[-1].operating_factor == 0:
        closed = "It is closed, and its" if inputs.facts.service == "closed" else "Its"
        return CannotAssess(f"{closed} load rating is 0, which marks a bridge that is unrated or can carry nothing.")
    return None


def _history(case: Case, assumptions: Assumptions) -> tuple[screening.History, list[str]]:
    inputs, facts = case.inputs, case.inputs.facts
    rated = _ratings(inputs, assumptions)
    found, measured = _conditions(inputs, assumptions)
    dates = [date for date, _ in found] + [rating.date for rating in rated]
    undated = year_of(min(filter(None, dates), default=None), inputs.year)
    ratings = []
    for rating in rated:
        before = [condition for date, condition in found if (date or "") <= (rating.date or "")]
        when_rated = before[-1] if before else found[0][1]
        # Rated before any inspection, a bridge may have been sound; and no rating above 0 describes a failed one.
        if (rating.date and not before) or when_rated <= FAILED:
            when_rated = max(when_rated, _FULL_CAPACITY)
        ratings.append((min(year_of(rating.date, undated), inputs.year), rating.operating_factor, when_rated))
    inspections = [(min(year_of(date, undated), inputs.year), condition) for date, condition in found]
    if inspections[0][0] > ratings[0][0]:
        inspections.insert(0, (ratings[0][0], ratings[0][2]))
    recorded = recorded_effects(inputs.works, capacity_found=[r.date for r in inputs.ratings]) if inputs.works else []
    effects = [*(replace(effect, repair_to=None) for effect in recorded), *case.planned]
    span_m, loads, latest = _longest_span_m(inputs), assumptions.loads, rated[-1]
    if span_m is None:
        # Dead load dilutes the rating factor's effect: it lowers β above a factor of 1, and raises it below.
        dead_ratio = loads.greatest_ratio if latest.operating_factor >= 1 else loads.least_ratio
    else:
        dead_ratio = min(max(span_m / loads.span_per_ratio_m, loads.least_ratio), loads.greatest_ratio)
    applies = {
        "restricted": facts.service == "posted",
        "ceiling": latest.at_ceiling,
        "judgement": latest.method == "judgement",
        "replaced": latest.method == "replaced",
        "high-rating": latest.operating_factor > 5,
        "no-condition": not measured,
        "no-span": span_m is None,
        "material": facts.material not in ("steel", "concrete", "prestressed"),
        "undated": latest.date is None,
        "rail": facts.kind == "rail",
    }
    history = screening.History(MATERIALS.index(facts.material or "other"), dead_ratio, ratings, inspections, effects)
    return history, [mark for mark, holds in applies.items() if holds]


def _in_date_order(works: Sequence[Work], records: Sequence[Any]) -> Sequence[Any]:
    """Work comes before a record of the same day."""
    return sorted([*works, *records], key=lambda record: record.date or "") if works else records


def _ratings(inputs: Inputs, assumptions: Assumptions) -> list[Rating]:
    """The load ratings, with one for each replacement: the assumed one, or the old structure's if that was higher."""
    ratings: list[Rating] = []
    for record in _in_date_order(inputs.works, inputs.ratings):
        if isinstance(record, Rating):
            ratings.append(record)
        elif record.renew:
            factor = max(assumptions.loads.new_factor, ratings[-1].operating_factor if ratings else 0)
            ratings.append(Rating(record.date, factor, "replaced"))
    return ratings


def _conditions(inputs: Inputs, assumptions: Assumptions) -> tuple[list[tuple[str | None, int]], bool]:
    """The dated conditions, found or restored by work, and whether the latest is a recorded one and not a stand-in.

    An inspection of other parts alone says nothing of the superstructure, so it counts only where nothing else does,
    or where the substructure has failed.
    """
    found: list[tuple[str | None, int]] = []
    stand_ins, measured = assumptions.stand_ins, False
    for record in _in_date_order(inputs.works, inputs.inspections):
        if isinstance(record, Work):
            rating = screening.RATINGS - 1 if record.renew else record.repair_to
            rating = None if rating is None or (found and rating < found[-1][1]) else rating
        else:
            rating = structural_rating(record.superstructure, record.culvert)
            if record.substructure is not None and record.substructure <= FAILED:
                rating = structural_rating(rating, record.substructure)
            others_rated = record.deck is not None or record.substructure is not None
            if rating is None and record.condition and not (others_rated and measured):
                found.append((record.date, getattr(stand_ins, record.condition)))
                measured = False
        if rating is not None:
            found.append((record.date, rating))
            measured = True
    return found or [(None, stand_ins.unknown)], measured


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
)
