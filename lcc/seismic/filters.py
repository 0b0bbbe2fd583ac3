"""Searching and sorting the earthquake lists, for pages, exports and the API alike."""

import django_filters as filters
from django.db.models import Q, QuerySet

from inventory._selection.filters import SelectionFilter
from inventory.filters import BridgeFilter
from inventory.models import Bridge
from lcc.seismic.engine import hazus
from lcc.seismic.models import BridgeRisk
from lcc.seismic.services.ranking import FIGURES
from reliability.filters import Ordering


class RiskFilter(SelectionFilter):
    q = filters.CharFilter(method="search", label="Search", help_text="Words of the identifier or the name.")
    hazus_class = filters.ChoiceFilter(
        label="Hazus class", choices=[(number, f"HWB{number}") for number in hazus.CLASSES]
    )
    risk = filters.ChoiceFilter(
        method="with_risk",
        label="Risk",
        choices=[("known", "Known"), ("cautioned", "Known, with a caution"), ("unknown", "Unknown")],
    )
    identifier = filters.CharFilter("bridge__identifier", help_text="The bridge's identifier.")
    ordering = Ordering(
        fields={"bridge__identifier": "identifier"} | {name: name for name in ("hazus_class", *FIGURES)}
    )

    def search(self, rows: QuerySet[BridgeRisk], name: str, text: str) -> QuerySet[BridgeRisk]:
        return rows.filter(bridge__in=BridgeFilter().search(Bridge.objects.all(), name, text))

    def with_risk(self, rows: QuerySet[BridgeRisk], name: str, risk: str) -> QuerySet[BridgeRisk]:
        return rows.filter({"known": Q(reason=""), "cautioned": ~Q(cautions=""), "unknown": ~Q(reason="")}[risk])


class NameFilter(filters.FilterSet):
    q = filters.CharFilter("name", "holds", label="Search", help_text="Part of the name.")
    ordering = Ordering(fields=["name"])


class CurveFilter(NameFilter):
    measure = filters.CharFilter(lookup_expr="iexact")
    ordering = Ordering(fields=["name", "measure", "latitude"])


class MotionFilter(NameFilter):
    ordering = Ordering(fields=["name", "peak_g", "dt_s"])
