"""The bridge list's filters and sorting, for the page, its exports and the API alike."""

from datetime import date
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Q, QuerySet

from core.filters import since
from inventory import _search
from inventory._selection.filters import SelectionFilter
from inventory.filters import BridgeFilter
from inventory.models import Bridge
from reliability.concerns import CONCERNS
from reliability.marks import MARKS
from reliability.models import Alert, Assessment, Standing, Status, Urgency
from reliability.models.alerts import _OPEN
from reliability.services import _sorting, stock
from reliability.services._alerting import summaries
from reliability.services.inspections import _KINDS

_WORDED = ("owner", "district", "county", "road_class", "highway_system", "material")
_SORTS = {
    **{name: name for name in ("identifier", "name", "year_built", "inspected_on", "updated_at")},
    **{f"standing__{name}": name for name in ("beta", "target_beta", "margin", "year_due", "inspection_due")},
    **{f"standing__{name}": name for name in ("collapse_rate", "chance_below", "urgency")},
    **{name: name for name in ("daily_traffic", "truck_percent", "detour_km", "deck_area_m2", "length_m")},
    **{name: name for name in ("max_span_m", "deck_width_m", "year_reconstructed", "inspection_months")},
    **{name: name for name in Bridge.DUE},
    **{f"_{name}": name for name in (*_WORDED, "condition", "priority")},
    "expected_loss": "expected_loss",
}


class Ordering(filters.OrderingFilter):
    """Bridges with no value come last, whichever way the list is sorted."""

    def filter(self, rows: Any, value: list[str]) -> Any:
        keys = [self.get_ordering_value(name) for name in value or () if name]
        return _sorting.in_order(rows, keys) if keys else rows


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


class _Joined(forms.TextInput):
    """A table's tick boxes repeat the parameter."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return ",".join(data.getlist(name)) if hasattr(data, "getlist") else data.get(name)


class _IdsField(forms.CharField):
    widget = _Joined

    def clean(self, value: Any) -> list[int] | None:
        parts = str(value or "").replace(",", " ").split()
        if wrong := next((part for part in parts if not (part.isascii() and part.isdecimal() and len(part) < 19)), ""):
            cause = '"%(wrong)s" is not the id of a bridge. Give whole numbers, such as 4,17.'
            raise forms.ValidationError(cause, params={"wrong": wrong[:40]})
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
    road = filters.CharFilter(
        method="_on_road",
        label="Road",
        validators=[_search.check_road],
        help_text="Those that carry or cross it, such as I-83, MD 90, or 83 for any road of that number.",
    )
    ordering = Ordering(fields=_SORTS)

    def search(self, bridges: QuerySet[Bridge], name: str, text: str) -> QuerySet[Bridge]:
        return bridges.filter(_search.matching(text))

    def _on_road(self, bridges: QuerySet[Bridge], name: str, text: str) -> QuerySet[Bridge]:
        return bridges.filter(_search.on_road(text))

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


class AlertFilter(SelectionFilter):
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    q = filters.CharFilter(method="search", label="Search", help_text="Words of the bridge's number, name or road.")
    concern = filters.ChoiceFilter(
        "premise", "contains", label="Concern", choices=[(code, each.label) for code, each in CONCERNS.items()]
    )
    open = filters.BooleanFilter(method="_later", help_text="Whether it still holds, and is still to be acknowledged.")
    cleared = filters.BooleanFilter("cleared_at", "isnull", exclude=True, help_text="Whether it no longer holds.")
    summary = filters.NumberFilter("summary", min_value=0, max_value=2**62, help_text="The findings of this summary.")
    itemised = filters.BooleanFilter(
        method="_later",
        help_text="True gives each summary's findings in its place. That is the default where a kind, a concern, "
        "a bridge or a summary is asked for.",
    )
    changed_since = since("created_at")
    ordering = filters.OrderingFilter(fields=["severity", "id"], method="_in_order")

    class Meta:
        model = Alert
        fields = ["kind"]

    def filter_queryset(self, rows: Any) -> Any:
        given = self.form.cleaned_data
        is_itemised = given["itemised"]
        if is_itemised is None:
            is_asked = any(given[name] not in (None, "") for name in ("kind", "concern", "bridge", "q", "summary"))
            is_itemised = is_asked and given["kind"] != Alert.Kind.SUMMARY
        if is_itemised:
            state = {True: _OPEN, False: ~_OPEN, None: Q()}[given["open"]]
            own = summaries.among(self.chosen) | Q(bridge=None) if self.chosen else Q()
            rows = rows.filter(state, own).exclude(kind=Alert.Kind.SUMMARY)
        else:
            rows = rows.filter(summaries.shown_to(self.chosen, is_open=given["open"]), summary=None)
            rows = rows.filter(_OPEN) if given["open"] else rows
        return filters.FilterSet.filter_queryset(self, rows)  # the selection alone would drop the alerts of no bridge

    def search(self, rows: Any, name: str, text: str) -> Any:
        return rows.filter(bridge__in=Bridge.objects.filter(_search.matching(text)).order_by().values("pk"))

    def _later(self, rows: Any, name: str, value: bool) -> Any:
        return rows

    def _in_order(self, rows: Any, name: str, keys: list[str]) -> Any:
        return rows.order_by(*filter(None, keys), "-id")


class AssessmentFilter(SelectionFilter):
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    identifier = filters.CharFilter("bridge__identifier", help_text="The bridge's identifier.")
    current = filters.BooleanFilter(method="only_current", help_text="Only each bridge's latest, or only earlier ones.")
    changed_since = since("created_at")

    class Meta:
        model = Assessment
        fields = ["status", "level"]

    def only_current(self, rows: QuerySet[Assessment], name: str, current: bool) -> QuerySet[Assessment]:
        return rows.filter(standing__isnull=not current)
