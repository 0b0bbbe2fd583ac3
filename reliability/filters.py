"""The bridge list's filters and sorting, for the page, its exports and the API alike."""

from datetime import date
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import F, Q, QuerySet

from core.filters import since
from inventory.filters import BridgeFilter
from inventory.models import Bridge
from reliability.concerns import CONCERNS
from reliability.marks import MARKS
from reliability.models import Alert, Assessment, Standing, Status, Urgency
from reliability.services import losses, stock
from reliability.services.inspections import _KINDS

_SORTS = {
    **{name: name for name in ("identifier", "name", "year_built", "inspected_on", "updated_at")},
    **{f"standing__{name}": name for name in ("beta", "target_beta", "margin", "year_due", "inspection_due")},
    **{f"standing__{name}": name for name in ("collapse_rate", "chance_below", "urgency")},
    "expected_loss": "expected_loss",
}


class Ordering(filters.OrderingFilter):
    """Bridges with no value come last, whichever way the list is sorted."""

    def filter(self, rows: Any, value: list[str]) -> Any:
        keys = [self.get_ordering_value(name) for name in value or () if name]
        order = [F(key[1:]).desc(nulls_last=True) if key[0] == "-" else F(key).asc(nulls_last=True) for key in keys]
        return rows.order_by(*order, "pk") if order else rows


class AreaField(forms.CharField):
    def clean(self, value: Any) -> list[float] | None:
        if not value:
            return None
        try:
            west, south, east, north = map(float, value.split(","))
        except ValueError:
            raise forms.ValidationError("Give four numbers: west, south, east, north.") from None
        return [west, south, east, north]


class AreaFilter(filters.CharFilter):
    field_class = AreaField

    def filter(self, rows: Any, value: list[float] | None) -> Any:
        return rows.filter(longitude__range=value[::2], latitude__range=value[1::2]) if value else rows


class _IdsField(forms.CharField):
    def clean(self, value: Any) -> list[int] | None:
        parts = str(value or "").replace(",", " ").split()
        if wrong := next((part for part in parts if not (part.isascii() and part.isdecimal() and len(part) < 19)), ""):
            raise forms.ValidationError(f'"{wrong[:40]}" is not the id of a bridge. Give whole numbers, such as 4,17.')
        return list(map(int, parts)) or None


class _IdsFilter(filters.CharFilter):
    field_class = _IdsField

    def filter(self, rows: Any, value: list[int] | None) -> Any:
        return rows.filter(pk__among=value) if value else rows


class StandingFilter(BridgeFilter):
    status = filters.ChoiceFilter(
        label="Status", method="with_status", choices=[*Status.choices, ("unknown", "Safety unknown, for any reason")]
    )
    level = filters.ChoiceFilter("standing__level", label="Method", choices=Assessment._meta.get_field("level").choices)
    mark = filters.ChoiceFilter(
        "standing__marks", "contains", label="Marked", choices=[(code, mark.label) for code, mark in MARKS.items()]
    )
    concern = filters.ChoiceFilter(
        label="Concern",
        method="with_concern",
        choices=[
            ("any", "Any concern"),
            *((code, each.label) for code, each in CONCERNS.items()),
            ("none", "No concern"),
        ],
    )
    found_below = filters.BooleanFilter("standing__found_below", help_text="False gives those forecast to be below.")
    in_use = filters.BooleanFilter(method="only_in_use", help_text="True leaves out the closed bridges.")
    scour_known = filters.BooleanFilter(method="by_scour", help_text="False gives those that may be over water.")
    beta_max = filters.NumberFilter("standing__beta", "lte", label="β at most")
    beta_min = filters.NumberFilter("standing__beta", "gte", label="β at least")
    due_by = filters.NumberFilter("standing__year_due", "lte", label="Due by (year)", min_value=0, max_value=9999)
    inspection_due_by = filters.DateFilter(
        method="to_inspect", help_text="Of any kind, for bridges in use. Includes those never inspected."
    )
    area = AreaFilter(label="Area", help_text="west,south,east,north in degrees.")
    ids = _IdsFilter(label="Ids", help_text="The bridges' ids, with commas between.")
    ordering = Ordering(fields=_SORTS)

    def filter_queryset(self, bridges: QuerySet[Bridge]) -> QuerySet[Bridge]:
        if any("expected_loss" in name for name in self.form.cleaned_data.get("ordering") or ()):
            bridges = bridges.alias(expected_loss=losses.pricing().of_bridge())
        return super().filter_queryset(bridges)

    def with_concern(self, bridges: QuerySet[Bridge], name: str, code: str) -> QuerySet[Bridge]:
        if code == "none":
            return bridges.filter(standing__urgency__lt=Urgency.CONCERN)
        concerned = bridges.filter(standing__urgency__gte=Urgency.CONCERN)
        return concerned if code == "any" else concerned.filter(standing__concerns__contains=code)

    def only_in_use(self, bridges: QuerySet[Bridge], name: str, in_use: bool) -> QuerySet[Bridge]:
        return bridges.exclude(service="closed") if in_use else bridges.filter(service="closed")

    def by_scour(self, bridges: QuerySet[Bridge], name: str, is_known: bool) -> QuerySet[Bridge]:
        unknown = stock.scour_is_unknown("standing__") | Q(standing=None)
        return bridges.exclude(unknown) if is_known else bridges.filter(unknown)

    def with_status(self, bridges: QuerySet[Bridge], name: str, status: str) -> QuerySet[Bridge]:
        if status != "unknown":
            return bridges.filter(standing__status=status)
        if Bridge.objects.count() == Standing.objects.count():  # then the search can start from the index of statuses
            return bridges.filter(standing__status__in=(Status.NOT_ASSESSABLE, Status.FAILED))
        return bridges.filter(standing__beta=None)

    def to_inspect(self, bridges: QuerySet[Bridge], name: str, day: date) -> QuerySet[Bridge]:
        due = Q()
        for kind in _KINDS:
            path = kind.due if kind.needed_if else f"standing__{kind.due}"
            due |= (Q((f"{path}__lte", day)) | Q((path, None))) & (Q((kind.needed_if, True)) if kind.needed_if else Q())
        return bridges.filter(due).exclude(service="closed")


class AlertFilter(filters.FilterSet):
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    open = filters.BooleanFilter("acknowledged_at", "isnull", help_text="Whether it is still to be acknowledged.")
    changed_since = since("created_at")

    class Meta:
        model = Alert
        fields = ["kind"]


class AssessmentFilter(filters.FilterSet):
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    identifier = filters.CharFilter("bridge__identifier", help_text="The bridge's identifier.")
    current = filters.BooleanFilter(method="only_current", help_text="Only each bridge's latest, or only earlier ones.")
    changed_since = since("created_at")

    class Meta:
        model = Assessment
        fields = ["status", "level"]

    def only_current(self, rows: QuerySet[Assessment], name: str, current: bool) -> QuerySet[Assessment]:
        return rows.filter(standing__isnull=not current)
