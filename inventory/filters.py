"""Filters that the bridge list and the API share."""

import django_filters as filters
from django.db.models import Q, QuerySet

from core.filters import since
from inventory.models import Bridge, Condition


class BridgeFilter(filters.FilterSet):
    q = filters.CharFilter(method="search", label="Search", help_text="Words of the identifier or the name.")
    condition = filters.ChoiceFilter(choices=Condition.choices)
    changed_since = since("updated_at")

    class Meta:
        model = Bridge
        fields = ["identifier", "region", "kind", "service", "material", "is_example"]

    def search(self, bridges: "QuerySet[Bridge]", name: str, text: str) -> "QuerySet[Bridge]":
        # Numbers go first: they rule out more rows than "road" or "creek" does.
        for word in sorted(text.split()[:10], key=str.isalpha):
            bridges = bridges.filter(Q(identifier__holds=word) | Q(name__holds=word))
        return bridges
