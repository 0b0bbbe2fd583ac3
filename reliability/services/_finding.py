"""The bridges that best answer a search."""

from typing import Any

from inventory._search import Search
from inventory.models import Bridge


def best(text: str, number: int) -> list[Any]:
    """Each with its standing, and its `fit`."""
    matches = Search(text).best()[:number]
    found: dict[int, Any] = Bridge.objects.select_related("standing").in_bulk([match.pk for match in matches])
    for match in matches:
        if match.pk in found:
            found[match.pk].fit = match.fit
    return [found[match.pk] for match in matches if match.pk in found]
