"""Steps that keep a bridge's records whole: its assessment, its inspections, its rating and what is missing."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.urls import reverse

from core import formatting
from core.roles import Role
from reliability.models import Status
from reliability.services._next_steps.step import RATE, Case, Rank, Step

_SOON = timedelta(days=183)
_GAPS = {
    "no-strength": ("Rate it, or model its strength.", "None of its models covers its strength.", "rate"),
    "replaced": ("Rate the new structure.", "It has been replaced, and its rating is assumed.", "rate"),
    "high-rating": ("Check its load rating.", "The factor is over 5, so it may be in the wrong unit.", "rate"),
    "per-axle": (
        "Count its axles.",
        "Without their number a year, its β is for one axle, and too high.",
        "survey",
    ),
    "water-unknown": ("Record whether it is over water.", "Until then, scour is not in its verdict.", "edit"),
    "scour-unevaluated": ("Evaluate its foundations for scour.", "They are not known to be stable.", "inspect"),
    "no-condition": ("Rate its superstructure or culvert.", "Its condition is assumed until then.", "inspect"),
    "no-span": ("Record its longest span.", "The least favourable one is assumed until then.", "edit"),
}
"""By mark, with those that could hide the most first."""


def result(case: Case) -> Iterator[Step]:
    if case.standing is None:
        yield Step(Rank.NO_RESULT, "Have it assessed.", "Its concerns and its safety are unknown until then.")
    elif case.standing.status == Status.FAILED:
        why = "Its safety is unknown until the fault is mended. The job gives the cause."
        what = "Find why its assessment failed."
        yield Step(Rank.NO_RESULT, what, why, "See the jobs", reverse("job-list"), role=Role.VIEWER, returns=False)
    if case.bridge.unlisted:
        why = (
            "The latest NBI file of its state does not list it. If it has been renumbered, merge the two records; "
            "if it is gone, record it as closed, or delete it. If it is in use, the rest of these steps apply."
        )
        yield Step(Rank.MAY_BE_GONE, "Find out whether it is still there.", why, **case.link("merge"))


def inspections(case: Case) -> Iterator[Step]:
    """A closed bridge is never overdue."""
    bridge, standing = case.bridge, case.standing
    if case.is_closed:
        return
    if standing:
        yield _routine(case, standing.inspection_due)
    for kind, is_needed, due, name in (
        ("fracture", bridge.fracture_critical, bridge.fracture_due, "its fracture-critical members"),
        ("underwater", bridge.needs_underwater, bridge.underwater_due, "it under water"),
    ):
        if not is_needed:
            continue
        link = case.link("special")
        link["url"] += f"?kind={kind}"
        if due is None:
            yield Step(Rank.INSPECTION_OVERDUE, f"Inspect {name}.", "None is on record with a date.", **link)
        elif due < case.today:
            yield Step(Rank.INSPECTION_OVERDUE, f"Inspect {name}.", f"That was due by {_day(due)}.", due=due, **link)
        else:
            yield Step(_ahead(case, due), f"Inspect {name} by {_day(due)}.", "Its interval ends then.", due=due, **link)


def _routine(case: Case, due: date | None) -> Step:
    assert case.standing
    link, last = case.link("inspect"), case.bridge.inspected_on
    is_forecast = case.standing.status == Status.BELOW and case.standing.found_below is False
    settles = " It is forecast to be below its line by now, and an inspection settles that." * is_forecast
    if due is None or last is None:
        why = "Its last inspection has no date." if case.bridge.condition else "No inspection is on record."
        return Step(Rank.INSPECTION_OVERDUE, "Inspect it, or record its latest inspection.", why + settles, **link)
    if due < case.today:
        why = f"The last on record is of {_day(last)}, and the next was due by {_day(due)}.{settles}"
        return Step(Rank.INSPECTION_OVERDUE, "Inspect it, or record its latest inspection.", why, due=due, **link)
    why = "Its β reaches the line then." if case.standing.due_by_beta else f"It was last inspected on {_day(last)}."
    rank = Rank.INSPECTION_SOON if is_forecast else _ahead(case, due)
    return Step(rank, f"Inspect it by {_day(due)}.", why + settles, due=due, **link)


def _ahead(case: Case, due: date) -> Rank:
    return Rank.INSPECTION_SOON if due <= case.today + _SOON else Rank.LATER


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def rating(case: Case) -> Iterator[Step]:
    standing = case.standing
    if case.is_closed or not standing or standing.status != Status.NOT_ASSESSABLE or "unposted" in case.concerns:
        return
    if standing.chance_below is None:
        yield Step(Rank.UNRATED, "Supply what its assessment lacks.", standing.reason, **case.link("records"))
        return
    why = (
        "With no usable load rating, its safety is unknown. The estimated chance that its structure is below its line "
        f"is {formatting.chance(standing.chance_below)}."
    )
    yield Step(Rank.UNRATED, RATE, why, **case.link("rate"))


def gaps(case: Case) -> Iterator[Step]:
    if case.is_closed:
        return
    if case.bridge.service == "unknown":
        why = "It is counted among the open bridges until then."
        yield Step(Rank.MISSING_DATA, "Record whether it is open.", why, **case.link("edit"))
    for mark, (what, why, link) in _GAPS.items():
        if mark in case.marks:
            yield Step(Rank.MISSING_DATA, what, why, **case.link(link))
