"""The stock's stored health indices as lists: their filters, for the page and the API alike, and their exports."""

from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

import django_filters as filters
from django.db.models import QuerySet

from core.exporting import Sheet, sheet_of
from inventory._elements.quantities import STATES
from inventory._selection.filters import SelectionFilter
from inventory.filters import named_by
from reliability._health_groups import COUNTS
from reliability.filters import Ordering
from reliability.models import BridgeHealth, GroupHealth

GROUP_FIELDS = ("bridges", "with_index", "without_index", "health_index", "mean_index", "in_10_years", *COUNTS)
_KEY = ("bridge__identifier", "bridge__region", "bridge__name")
_ELEMENT_FIELDS = ("element", "name", "unit", "bridges", "quantity", *STATES, "health_index", "in_10_years")
_SORTS = ("health_index", "in_10_years", "inspected_on", "severe_percent", "rating_gap")


class BridgeHealthFilter(SelectionFilter):
    q = filters.CharFilter(method="search", label="Search", help_text="Words of the bridge's identifier or name.")
    identifier = filters.CharFilter("bridge__identifier")
    severe = filters.BooleanFilter("severe_percent", "isnull", exclude=True, help_text="Has a severe element.")
    disagrees = filters.BooleanFilter("rating_gap", "isnull", exclude=True, help_text="With a part's rating.")
    ordering = Ordering(fields={"bridge__identifier": "identifier"} | {name: name for name in _SORTS})

    def search(self, rows: QuerySet[BridgeHealth], name: str, text: str) -> QuerySet[BridgeHealth]:
        return rows.filter(named_by(text, "bridge__"))


class GroupHealthFilter(filters.FilterSet):
    by = filters.ChoiceFilter(choices=list(GroupHealth.BY.items()))
    name = filters.CharFilter()
    ordering = Ordering(fields=("name", *GROUP_FIELDS))


def bridges(group: GroupHealth | None = None) -> QuerySet[BridgeHealth]:
    rows = BridgeHealth.objects.select_related("bridge").defer("series_json").order_by("pk")
    return rows.filter(**{f"bridge__{group.by}": group.name}) if group and group.by != "all" else rows


def chosen_groups(groups: list[GroupHealth], asked: Mapping[str, Any]) -> list[GroupHealth]:
    """What `GroupHealthFilter` does, for a selection's groups, which are not stored."""
    form = GroupHealthFilter(asked, GroupHealth.objects.none()).form
    if not form.is_valid():
        return []
    given = form.cleaned_data
    rows = [each for each in groups if given["by"] in ("", each.by) and given["name"] in ("", each.name)]
    rows.sort(key=attrgetter("by", "name"))
    for key in filter(None, reversed(given["ordering"] or ())):
        value = attrgetter(key.removeprefix("-"))
        known = sorted((each for each in rows if value(each) is not None), key=value, reverse=key.startswith("-"))
        rows = known + [each for each in rows if value(each) is None]
    return rows


def group_sheet(groups: Iterable[GroupHealth]) -> Sheet:
    columns = ("by", "name", *GROUP_FIELDS)
    rows = ([each.by, each.name or None, *attrgetter(*GROUP_FIELDS)(each)] for each in groups)
    return Sheet("health by group", columns, rows)


def year_sheet(group: GroupHealth) -> Sheet:
    past = [(each["year"], "inspected", each["health_index"], each["bridges"]) for each in group.history]
    ahead = [(each["year"], "forecast", each["health_index"], group.with_index) for each in group.forecast]
    return Sheet("health by year", ("year", "kind", "health_index", "bridges"), past + ahead)


def element_sheet(rows: list[dict[str, Any]]) -> Sheet:
    return Sheet("health by element", _ELEMENT_FIELDS, ([row[name] for name in _ELEMENT_FIELDS] for row in rows))


def bridge_sheet(rows: QuerySet[BridgeHealth]) -> Sheet:
    figures = ("inspected_on", "oldest_on", "health_index", "in_10_years", "missing", "severe_percent", "rating_gap")
    return sheet_of("health by bridge", rows, *_KEY, *figures)


def severe_sheet(rows: QuerySet[BridgeHealth]) -> Sheet:
    found = _findings(rows, "severe", ("date", "element", "name", "unit", "quantity", "cs4"))
    columns = ("identifier", "region", "name", "date", "element", "element_name", "unit", "quantity", "cs4")
    return Sheet("severe elements", columns, found)


def disagreement_sheet(rows: QuerySet[BridgeHealth]) -> Sheet:
    fields = ("part", "rating", "suggested")
    return Sheet("disagreements", ("identifier", "region", "name", *fields), _findings(rows, "disagreements", fields))


def _findings(rows: QuerySet[BridgeHealth], kind: str, fields: tuple[str, ...]) -> Iterator[list[Any]]:
    for *key, findings in rows.values_list(*_KEY, "findings").iterator(1000):
        yield from ([*key, *(each[name] for name in fields)] for each in findings[kind])
