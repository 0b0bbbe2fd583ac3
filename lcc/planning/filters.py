"""Filters and sorting for a programme's lists and the commitments, on pages, in exports and in the API."""

from typing import Any

import django_filters as filters
from django.db.models import QuerySet

from core.filters import since
from inventory.api import RecordFilter
from inventory.filters import named_by
from lcc.planning.models import Shortfall
from reliability.filters import Ordering


def _year(field: str, lookup: str, label: str) -> filters.NumberFilter:
    return filters.NumberFilter(field, lookup, label=label, min_value=0, max_value=9999)


def _ordering(*names: str) -> Ordering:
    return Ordering(fields={"bridge__identifier": "identifier", **{name: name for name in names}})


class _BridgeRows(RecordFilter):
    q = filters.CharFilter(method="search", label="Search", help_text="Words of the bridge's identifier or name.")

    def search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return rows.filter(named_by(text, "bridge__"))


class CommitmentFilter(_BridgeRows):
    year = _year("year", "exact", "Year")
    ordering = _ordering("year", "cost")


class _ProgrammeRows(_BridgeRows):
    programme = filters.NumberFilter("programme_id", min_value=0, max_value=2**62)
    changed_since = since("programme__calculated_at")


class ProjectFilter(_ProgrammeRows):
    year = _year("year", "exact", "Year")
    treatment = filters.CharFilter("name", "holds", label="Treatment", help_text="Part of its name.")
    committed = filters.BooleanFilter("committed")
    ordering = _ordering("year", "cost", "name", "beta_without", "benefit", "delay_cost")


class ShortfallFilter(_ProgrammeRows):
    reason = filters.ChoiceFilter("reason", label="Why", choices=Shortfall.Reason.choices)
    below_by = _year("from_year", "lte", "Below by (year)")
    ordering = _ordering("from_year", "lifted_in", "years_below", "least_beta")
