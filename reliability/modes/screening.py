"""The mode that a bridge has until it is given a detailed model. Unlike the others it takes many bridges at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reliability.assumptions import MATERIALS, Assumptions
from reliability.engine import screening
from reliability.engine.basis import Basis
from reliability.inputs import Inputs, Inspection, year_of
from reliability.modes.base import CannotAssess, Case, Curve, recorded_effects

BASIS = Basis("period", 5)
BAND = "Half to twice the assumed pace of decline"
_PACES = (1.0, 2.0, 0.5)


def calculate(cases: Sequence[Case], assumptions: Assumptions) -> list[Curve | CannotAssess]:
    """Each bridge's curve, or why it has none. All the cases are for the same year."""
    results: list[Any] = [_obstacle(case.inputs) for case in cases]
    usable = [index for index, obstacle in enumerate(results) if obstacle is None]
    if not usable:
        return results
    prepared = [_history(cases[index], assumptions) for index in usable]
    first_year = min(history.inspections[0][0] for history, _ in prepared)
    years = np.arange(first_year, cases[0].inputs.last_year + 1)
    betas = screening.screening_beta(assumptions.method(), [history for history, _ in prepared], years, _PACES)
    for row, (index, (history, marks)) in enumerate(zip(usable, prepared, strict=True)):
        beta, fast, slow = betas[:, row, history.ratings[0][0] - first_year :]
        details = {
            "dead_ratio": round(history.dead_ratio, 3),
            "rated_condition": history.ratings[-1][2],
            "condition": history.inspections[-1][1],
        }
        results[index] = Curve(BASIS, beta, beta, fast, slow, BAND, details=details, marks=marks)
    return results


def structural_rating(inspection: Inspection) -> int | None:
    """The rating that the load rating depends on: the superstructure's or the culvert's."""
    if inspection.superstructure is None or inspection.culvert is None:
        return inspection.culvert if inspection.superstructure is None else inspection.superstructure
    return min(inspection.superstructure, inspection.culvert)


def _obstacle(inputs: Inputs) -> CannotAssess | None:
    if not inputs.ratings:
        return CannotAssess("It has no load rating. Add one, or a detailed failure model.")
    if inputs.ratings[-1].operating_factor == 0:
        closed = "It is closed, and its" if inputs.facts.service == "closed" else "Its"
        return CannotAssess(f"{closed} load rating is 0, which marks a bridge that is unrated or can carry nothing.")
    return None


def _history(case: Case, assumptions: Assumptions) -> tuple[screening.History, list[str]]:
    inputs, facts = case.inputs, case.inputs.facts
    dates = [record.date for records in (inputs.inspections, inputs.ratings) for record in records if record.date]
    undated = year_of(min(dates, default=None), inputs.year)
    found, measured = _conditions(inputs, assumptions)
    ratings = []
    for rating in inputs.ratings:
        before = [condition for date, condition in found if (date or "") <= (rating.date or "")]
        # Rated before any inspection, a bridge may have been sound; assuming so errs on the safe side.
        when_rated = before[-1] if before else found[0][1] if rating.date is None else max(found[0][1], 6)
        ratings.append((min(year_of(rating.date, undated), inputs.year), rating.operating_factor, when_rated))
    inspections = [(min(year_of(date, undated), inputs.year), condition) for date, condition in found]
    if inspections[0][0] > ratings[0][0]:
        inspections.insert(0, (ratings[0][0], ratings[0][2]))
    effects = list(case.planned)
    if inputs.works:
        capacity_found, condition_found = [rating.date for rating in inputs.ratings], [date for date, _ in found]
        effects += recorded_effects(inputs.works, capacity_found=capacity_found, condition_found=condition_found)
    material = MATERIALS.index(facts.material or "other")
    span_m = _longest_span_m(inputs)
    loads = assumptions.loads
    if span_m is None:
        # Dead load dilutes the rating factor's effect: it lowers β above a factor of 1, and raises it below.
        dead_ratio = loads.greatest_ratio if ratings[-1][1] >= 1 else loads.least_ratio
    else:
        dead_ratio = min(max(span_m / loads.span_per_ratio_m, loads.least_ratio), loads.greatest_ratio)
    latest = inputs.ratings[-1]
    applies = {
        "restricted": facts.service == "posted",
        "ceiling": latest.at_ceiling,
        "judgement": latest.method == "judgement",
        "uncovered": _has_poor_part(inputs),
        "critical": inspections[-1][1] <= 3,
        "no-condition": not measured,
        "no-span": span_m is None,
        "material": facts.material not in ("steel", "concrete", "prestressed"),
        "undated": latest.date is None,
        "rail": facts.kind == "rail",
    }
    history = screening.History(material, dead_ratio, ratings, inspections, effects)
    return history, [mark for mark, holds in applies.items() if holds]


def _conditions(inputs: Inputs, assumptions: Assumptions) -> tuple[list[tuple[str | None, int]], bool]:
    """The dated conditions, and whether the latest is a recorded rating and not a stand-in.

    An inspection of other parts alone says nothing of the superstructure, so it counts only where nothing else does.
    """
    stand_ins, found, measured = assumptions.stand_ins, [], False
    for inspection in inputs.inspections:
        rating = structural_rating(inspection)
        others_rated = inspection.deck is not None or inspection.substructure is not None
        if rating is not None:
            found.append((inspection.date, rating))
            measured = True
        elif inspection.condition and not (others_rated and measured):
            found.append((inspection.date, getattr(stand_ins, inspection.condition)))
            measured = False
    return found or [(None, stand_ins.unknown)], measured


def _has_poor_part(inputs: Inputs) -> bool:
    for part in ("deck", "substructure"):
        ratings = [rating for inspection in inputs.inspections if (rating := getattr(inspection, part)) is not None]
        if ratings and ratings[-1] <= 4:
            return True
    return False


def _longest_span_m(inputs: Inputs) -> float | None:
    facts = inputs.facts
    single = facts.length_m if facts.span_count == 1 else None
    return facts.max_span_m or max((span.length_m for span in inputs.spans), default=single)
