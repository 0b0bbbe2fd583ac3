"""The groups of a selection side by side. Each figure is counted as the page that it leads to counts it."""

from dataclasses import dataclass, fields
from typing import Any

from django.db.models import Count, Q, Sum
from django.utils import timezone

from core.exporting import Sheet
from inventory._selection import Selection
from inventory._selection.terms import LOCAL, Division, natural
from inventory.models import Bridge
from reliability.models import Status, Urgency
from reliability.services import snapshot, stock
from reliability.services._recall import Recall
from reliability.services.inspections import _KINDS

_OPEN = ~Q(service=Bridge.Service.CLOSED)
_LISTED = Q(unlisted=False)
_RATED = _LISTED & ~Q(condition="")


@dataclass(frozen=True)
class Sums:
    """All of these add up over groups. An area, a rate or a loss is None where no bridge's is known."""

    bridges: int
    closed: int
    deck_area_m2: float | None
    without_area: int
    rated: int
    good: int
    poor: int
    rated_area_m2: float | None
    good_area_m2: float | None
    poor_area_m2: float | None
    below_line: int
    with_concerns: int
    safety_unknown: int
    inspections_overdue: int
    collapses_a_year: float | None
    expected_loss: float | None
    rate_unknown: int
    traffic_assumed: int

    @property
    def good_percent(self) -> float | None:
        return _percent(self.good_area_m2, self.rated_area_m2)

    @property
    def poor_percent(self) -> float | None:
        return _percent(self.poor_area_m2, self.rated_area_m2)

    @property
    def good_percent_by_count(self) -> float | None:
        return _percent(self.good, self.rated)

    @property
    def poor_percent_by_count(self) -> float | None:
        return _percent(self.poor, self.rated)

    @property
    def has_known_safety(self) -> bool:
        return self.safety_unknown < self.bridges - self.closed or not self.safety_unknown


_SUMS = tuple(each.name for each in fields(Sums))
FIGURES = (*_SUMS, "good_percent", "poor_percent", "good_percent_by_count", "poor_percent_by_count")


@dataclass(frozen=True)
class Group:
    """`value` is empty for the bridges that have none. `selection` holds just its bridges."""

    value: str
    name: str
    selection: Selection
    sums: Sums


@dataclass(frozen=True)
class Comparison:
    division: Division
    groups: list[Group]
    total: Sums
    stale: int


def compare(selection: Selection, division: Division, recall: Recall) -> Comparison:
    """Districts or counties of several regions are kept apart, since their codes repeat."""
    return recall.get(("groups", selection, division), lambda: _compare(selection, division, recall))


def _compare(selection: Selection, division: Division, recall: Recall) -> Comparison:
    bridges = Bridge.objects.filter(selection.q()).order_by()
    if division.key in LOCAL and len(bridges.values_list("region").distinct()[:2]) > 1:
        division = Division(f"region_{division.key}")
    cells = {f"cell_{place}": column for place, column in enumerate(division.columns())}
    sums = _sums(recall)
    rows = bridges.annotate(**cells).values_list(*cells).annotate(**{f"sum_{name}": sums[name] for name in _SUMS})
    found = {division.value_from(row[: len(cells)]): Sums(*row[len(cells) :]) for row in rows}
    groups = [
        Group(value, name, selection.group(division, value), found[value])
        for value, name in division.names_of(found).items()
    ]
    groups.sort(key=lambda group: (not group.value, natural(group.value)))
    return Comparison(
        division, groups, Sums(*(_added(name, groups) for name in _SUMS)), snapshot._stale(selection, recall)
    )


def _sums(recall: Recall) -> dict[str, Any]:
    def count(condition: Q) -> Count:
        return Count("pk", filter=condition)

    def area(condition: Q) -> Sum:
        return Sum("deck_area_m2", filter=condition)

    today, good, poor = timezone.localdate(), _LISTED & Q(condition="good"), _LISTED & Q(condition="poor")
    routine, *special = (count(_OPEN & kind.overdue_of_bridge(today)) for kind in _KINDS)
    return {
        "bridges": Count("pk"),
        "closed": count(~_OPEN),
        "deck_area_m2": Sum("deck_area_m2"),
        "without_area": count(Q(deck_area_m2=None)),
        "rated": count(_RATED),
        "good": count(good),
        "poor": count(poor),
        "rated_area_m2": area(_RATED),
        "good_area_m2": area(good),
        "poor_area_m2": area(poor),
        "below_line": count(_OPEN & Q(standing__status=Status.BELOW)),
        "with_concerns": count(_OPEN & Q(standing__urgency__gte=Urgency.CONCERN)),
        "safety_unknown": count(_OPEN & Q(standing__beta=None)),
        "inspections_overdue": sum(special, routine),
        "collapses_a_year": Sum("standing__collapse_rate"),
        "expected_loss": Sum(recall.pricing.of_bridge()),
        "rate_unknown": count(Q(standing__collapse_rate=None)),
        "traffic_assumed": count(stock._traffic_is_assumed("") & Q(standing__collapse_rate__gt=0)),
    }


def _added(name: str, groups: list[Group]) -> Any:
    known = [value for group in groups if (value := getattr(group.sums, name)) is not None]
    return sum(known) if known or Sums.__annotations__[name] is int else None


def _percent(part: float | None, whole: float | None) -> float | None:
    return 100 * (part or 0) / whole if whole else None


def sheet(comparison: Comparison) -> Sheet:
    """It has no row for the total, so that a column's sum is right."""
    rows = (
        [each.name, *(getattr(each.sums, name) for name in FIGURES), each.selection.spelt_out().query]
        for each in comparison.groups
    )
    return Sheet(f"bridges by {comparison.division.label}", ("group", *FIGURES, "filters"), rows)
