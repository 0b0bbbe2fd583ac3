"""What to do next about a bridge: every step that its records call for, the most pressing first.

Each adviser says what it knows, and `of_bridge` alone puts that in order. A higher app appends to `ADVISERS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date

from django.utils import timezone

from inventory.models import Bridge
from reliability.models import Policy
from reliability.services._next_steps import findings, records
from reliability.services._next_steps.step import Case, Need, Rank, Step

__all__ = ["ADVISERS", "Case", "Need", "Rank", "Step", "is_stale", "of_bridge"]

ADVISERS: list[Callable[[Case], Iterable[Step]]] = [
    records.result,
    findings.closure,
    findings.concerns,
    findings.condition,
    findings.lines,
    records.inspections,
    records.rating,
    records.gaps,
]


def is_stale(bridge: Bridge) -> bool:
    standing = getattr(bridge, "standing", None)
    return standing is None or (standing.revision, standing.epoch) != (bridge.revision, Policy.current().epoch)


def of_bridge(bridge: Bridge) -> list[Step]:
    """Never empty. Within a rank, what is already due keeps the order of `ADVISERS`, and the rest goes by date."""
    case = Case(bridge, getattr(bridge, "standing", None), timezone.localdate(), Policy.current().horizon_years)
    steps = _each_once(_in_order([step for advise in ADVISERS for step in advise(case)], case.today))
    return _in_order(_allow_for_commitments(steps, case.today.year), case.today)


def _in_order(steps: list[Step], today: date) -> list[Step]:
    return sorted(steps, key=lambda step: (step.rank, max(step.due or today, today)))


def _each_once(steps: list[Step]) -> list[Step]:
    """One piece of work is planned for one need, so the most pressing step takes the reasons of the others."""
    firsts: dict[Need | str, Step] = {}
    for step in steps:
        first = firsts.setdefault(step.need or step.what, step)
        if step.need and first is not step:
            firsts[step.need] = replace(first, why=f"{first.why} {step.why}")
    return list(firsts.values())


def _allow_for_commitments(steps: list[Step], this_year: int) -> list[Step]:
    """Work that is sure to meet a need in time takes its place. Any other is only mentioned, since it may not."""
    committed = [step for step in steps if step.work]
    others = []
    for step in (each for each in steps if not each.work):
        if step.need and committed:
            by = max(step.due.year if step.due else this_year, this_year)
            in_time = (n for n, work in enumerate(committed) if work.due and work.due.year <= by)
            if (n := next((n for n in in_time if step.need in committed[n].meets), None)) is not None:
                work = committed[n]
                committed[n] = replace(work, rank=min(work.rank, step.rank), why=f"{work.why} {step.why}")
                continue
            so_far = "; ".join(work.work for work in committed)
            others.append(replace(step, why=f"{step.why} Committed so far: {so_far}."))
        else:
            others.append(step)
    return [*committed, *others]
