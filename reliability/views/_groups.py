"""The table that compares groups."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from core.views.base import exported, page_of
from inventory._selection import Selection, current, memory, offers, reading
from inventory._selection.terms import ATTRIBUTE, Division
from inventory._selection.views import nothing_selected
from reliability.models._shares import Measure
from reliability.services import _groups, assessing
from reliability.services._recall import Recall

_FIRST = ("district", "owner", "county", "region", "highway_system", "road_class")
_TEMPLATE = "reliability/compare.html"


def compare_page(request: HttpRequest) -> HttpResponseBase:
    if empty := nothing_selected(request):
        return empty
    selection, recall = current(request), Recall(memory.of(request))
    fields, headings = offers.dividing(recall.memory), offers.headings(recall.memory)
    context: dict[str, Any] = {"fields": fields, "attributes": [Division(ATTRIBUTE + each) for each in headings]}
    try:
        by = reading.division(request.GET.get("by") or _usual(recall, selection))
    except reading.Unreadable as error:
        return render(request, _TEMPLATE, context | {"fault": error.cause})
    found = _groups.compare(selection, by, recall)
    if download := exported(request, lambda: _groups.sheet(found)):
        return download
    total, measure = found.total, request.GET.get("measure")
    by_area = measure == Measure.AREA or (measure != Measure.COUNT and 2 * total.without_area <= total.bridges)
    worst = max(found.groups, key=lambda group: group.sums.with_concerns, default=None)
    context |= {
        "by": Division(by.field) if by.is_regional else by,
        "fields": list(dict.fromkeys([*fields, *([] if by.heading else [Division(by.field)])])),
        "found": found,
        "page": page_of(request, _sorted(found.groups, request.GET.get("ordering", ""))),
        "worst": worst,
        "is_tied": sum(bool(worst and each.sums.with_concerns == worst.sums.with_concerns) for each in found.groups)
        > 1,
        "by_area": by_area,
        "shares": [f"{name}_percent{'' if by_area else '_by_count'}" for name in ("good", "poor")],
        "pricing": recall.pricing,
        "selection": selection,
        "stale": found.stale,
        "job": assessing.running(),
    }
    return render(request, _TEMPLATE, context)


def _usual(recall: Recall, selection: Selection) -> str:
    """The first field that divides these bridges. Districts of several regions are too many to open with."""
    fields = offers.dividing(recall.memory, selection)
    keys = [key for key in _FIRST if Division(key) in fields]
    return "region" if "region" in keys else next(iter(keys), "owner")


def _sorted(groups: list[_groups.Group], ordering: str) -> list[_groups.Group]:
    """Groups with no value come last, whichever way the table is sorted."""
    key, is_falling = ordering.removeprefix("-"), ordering.startswith("-")
    if key not in _groups.FIGURES:
        return groups[::-1] if ordering == "-name" else groups
    known = [each for each in groups if getattr(each.sums, key) is not None]
    known.sort(key=lambda each: getattr(each.sums, key), reverse=is_falling)
    return known + [each for each in groups if getattr(each.sums, key) is None]
