"""Filters that the bridge list and the API share."""

import django_filters as filters
from django.db.models import Q, QuerySet

from core.filters import since
from inventory.models import Bridge, Condition


def named_by(text: str, path: str = "") -> Q:
    """Each word of `text` is in the identifier or the name of the bridge at `path`, such as "bridge__"."""
    # Numbers go first: they rule out more rows than "road" or "creek" does.
    words = sorted(text.split()[:10], key=str.isalpha)
    return Q(*(Q((f"{path}identifier__holds", word)) | Q((f"{path}name__holds", word)) for word in words))


class BridgeFilter(filters.FilterSet):
    q = filters.CharFilter(method="search", label="Search", help_text="Words of the identifier or the name.")
    condition = filters.ChoiceFilter(choices=Condition.choices)
    changed_since = since("updated_at")

    class Meta:
        model = Bridge
        fields = ["identifier", "region", "kind", "service", "material", "is_example"]
        fields += [
            "owner",
            "district",
            "county",
            "road_class",
            "highway_system",
            "scour",
            "posting",
            "fracture_critical",
        ]

    def search(self, bridges: "QuerySet[Bridge]", name: str, text: str) -> "QuerySet[Bridge]":
        return bridges.filter(named_by(text))
