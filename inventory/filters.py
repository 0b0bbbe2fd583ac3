"""Filters that the bridge list and the API share."""

import django_filters as filters
from django.db.models import Q, QuerySet

from core.filters import since
from inventory import _names
from inventory._selection.filters import SelectionFilter
from inventory.models import Alias, Bridge, Condition


def named_by(text: str, path: str = "") -> Q:
    """Each word of `text` is in a number, the name or an attribute of the bridge at `path`, such as "bridge__"."""
    # Numbers go first: they rule out more rows than "road" or "creek" does.
    words = sorted(text.split()[:10], key=str.isalpha)
    # Few stocks have attributes or former numbers, and the others' searches need read only an index.
    having, aliases = Bridge.objects.exclude(attribute_text="").order_by(), Alias.objects.order_by()
    has_attributes, has_aliases = having.exists(), aliases.exists()

    def holds(word: str) -> Q:
        found = Q((f"{path}identifier__holds", word)) | Q((f"{path}name__holds", word))
        if has_attributes:
            found |= Q((f"{path}pk__in", having.filter(attribute_text__holds=word).values("pk")))
        if has_aliases:
            found |= Q((f"{path}pk__in", aliases.filter(identifier__holds=word).values("bridge_id")))
        return found

    return _names.with_words(words, path) & Q(*map(holds, words))


class BridgeFilter(SelectionFilter):
    bridge_path = ""

    q = filters.CharFilter(
        method="search", label="Search", help_text="Words of the identifier, the name or an attribute."
    )
    condition = filters.ChoiceFilter(choices=Condition.choices)
    changed_since = since("updated_at")

    class Meta:
        model = Bridge
        fields = ["identifier", "region", "kind", "service", "material", "is_example", "unlisted"]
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
