"""What a bridge's records say of its load rating, once repeats and replacements are allowed for."""

from collections.abc import Sequence
from typing import Any

from reliability.engine.effects import _CARRYING, names_in
from reliability.inputs import Inputs, Rating, Work, year_of

REPLACED, ESTIMATED = "replaced", "estimated"
"""The methods of ratings that are not in the records."""
LEGAL_VEHICLE = (0.98, 1.02)
_SAME_FACTOR = 0.002  # less than the NBI's tenth of a tonne


def in_date_order(works: Sequence[Work], records: Sequence[Any]) -> Sequence[Any]:
    """Work comes before a record of the same day."""
    return sorted([*works, *records], key=lambda record: record.date or "") if works else records


def distinct(inputs: Inputs) -> Sequence[Rating]:
    """The recorded ratings, where one that repeats the last keeps that one's date, unless it was rebuilt in between.

    A yearly file gives the same rating with each new inspection, and would otherwise vouch for every decline.
    """
    if len(inputs.ratings) < 2:
        return inputs.ratings
    *earlier, latest = inputs.ratings
    kept, rebuilt = list[Rating](), inputs.facts.rebuilt_in
    # A 0 that a later rating has followed was a gap in the files.
    for rating in (*(each for each in earlier if each.operating_factor), latest):
        if not kept or abs(rating.operating_factor - (last := kept[-1]).operating_factor) >= _SAME_FACTOR:
            kept.append(rating)
        elif year_of(last.date, rebuilt) < rebuilt <= year_of(rating.date, 0):
            seen = [each.date or "" for each in inputs.inspections if year_of(each.date, 0) > rebuilt]
            kept.append(rating._replace(date=min([rating.date or "", *seen])))
        elif last.method == "judgement":
            kept[-1] = last._replace(method=rating.method)
    return kept


def in_force(inputs: Inputs, new_factor: float) -> list[Rating]:
    """The load ratings, with one for each replacement: the assumed one, or the old structure's if that was higher."""
    if not inputs.works:
        return list(distinct(inputs))
    ratings: list[Rating] = []
    for record in in_date_order(inputs.works, distinct(inputs)):
        if isinstance(record, Rating):
            ratings.append(record)
        elif record.renew:
            factor = max(new_factor, ratings[-1].operating_factor if ratings else 0)
            ratings.append(Rating(record.date, factor, REPLACED))
    return ratings


def is_judged_sufficient(rating: Rating, service: str) -> bool:
    """Whether it is an open bridge's rating by judgement at the legal vehicle, which means "at least that"."""
    low, high = LEGAL_VEHICLE
    return rating.method == "judgement" and service == "open" and low <= rating.operating_factor <= high


def needs_estimate(inputs: Inputs) -> bool:
    ratings, service = inputs.ratings, inputs.facts.service
    for rating in ratings:
        if is_judged_sufficient(rating, service):
            return True
    return not ratings or not ratings[-1].operating_factor


def is_overloaded(inputs: Inputs) -> bool:
    """Whether its rating is under the traffic that it is open to, after any work since it was rated."""
    if inputs.facts.service != "open" or not (ratings := in_force(inputs, 1.0)):
        return False
    latest, factor = ratings[-1], ratings[-1].operating_factor
    for work in inputs.since_replacement().works if inputs.works else ():
        if not _CARRYING.isdisjoint(names_in(work.acts_on)):
            factor *= (work.capacity_factor if work.date > (latest.date or "") else 1) / work.load_factor
    return factor < 1 and not is_judged_sufficient(latest, "open")
