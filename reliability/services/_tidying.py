"""Settling what a bridge's records leave open, on the safe side, before they become its inputs."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta
from itertools import groupby
from typing import Any

from django.utils import timezone

from reliability.inputs import Inspection, Work

_RATED = ("deck", "superstructure", "substructure", "culvert", "channel", "waterway")
_WORST_FIRST = {"scour": tuple("01234UT67589N"), "condition": ("poor", "fair", "good")}


def worst_of_each_day(inspections: tuple[Inspection, ...]) -> tuple[Inspection, ...]:
    """Inspections of one day, such as one for each span, have no order. Each takes the worst that any of them found."""
    if len(inspections) < 2 or len({each.date for each in inspections}) == len(inspections):
        return inspections
    settled = []
    for _, group in groupby(inspections, lambda each: each.date):
        day = list(group)
        findings: dict[str, list[Any]] = defaultdict(list)
        for each in day:
            for name in (*_RATED, *_WORST_FIRST):
                findings[name] += [value] if (value := getattr(each, name)) not in (None, "") else []
        worst = {
            name: min(values, key=_WORST_FIRST[name].index if name in _WORST_FIRST else int)
            for name, values in findings.items()
            if values
        }
        settled += [each._replace(**worst) for each in day]
    return tuple(settled)


def date_against_work(model: Any, records: dict[int, tuple[Any, ...]], works: Mapping[int, tuple[Work, ...]]) -> None:
    """An undated record counts as the earliest. But if it is all that is known, older work must not wipe it out.

    Where there is work from before the day on which such a record was entered, it is dated to the eve of that day.
    """
    undated = {pk for pk in works if pk in records and records[pk][-1].date is None}
    rows = model.objects.filter(bridge_id__among=undated, withdrawn="") if undated else model.objects.none()
    for pk, entered in dict(rows.order_by("updated_at").values_list("bridge_id", "updated_at")).items():
        eve = (timezone.localdate(entered) - timedelta(days=1)).isoformat()
        if works[pk][0].date <= eve:
            records[pk] = tuple(each._replace(date=eve) for each in records[pk])
