"""Filters that the lists share with the API."""

from typing import Any

import django_filters as filters
from django.db.models import Q, QuerySet

from networks.services import placing


class _Searched(filters.FilterSet):
    searched: tuple[str, ...] = ("name",)
    search = filters.CharFilter(method="_search", label="Search")

    def _search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        matching = Q(*((f"{field}__holds", text) for field in self.searched), _connector=Q.OR)
        return rows.filter(pk__in=rows.model.objects.filter(matching).values("pk"))


class PartFilter(_Searched):
    network = filters.NumberFilter("network_id", min_value=0, max_value=2**62, help_text="The network's id.")
    ordering = filters.OrderingFilter(fields=["name"])


class LinkFilter(PartFilter):
    searched = ("name", "road", "start__name", "end__name", "placements__reference")
    ordering = filters.OrderingFilter(fields={"name": "name", "length_km": "length_km"})


class PlacementFilter(PartFilter):
    searched = ("reference", "bridge__name", "links__name", "links__road")
    check = filters.BooleanFilter(method="_check", help_text="Only those that are doubtful, unplaced or unknown.")
    ordering = filters.OrderingFilter(fields=["reference"])

    def _check(self, rows: QuerySet[Any], name: str, wanted: bool) -> QuerySet[Any]:
        return placing.to_check(rows) if wanted else rows


class ActionFilter(_Searched):
    searched = ("name", "bridge__identifier", "placement__reference")
    bridge = filters.NumberFilter("bridge_id", min_value=0, max_value=2**62, help_text="The bridge's id.")
    ordering = filters.OrderingFilter(fields=["name", "cost"])
