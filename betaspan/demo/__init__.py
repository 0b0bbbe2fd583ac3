"""The example data. Each module of `_PARTS` has `load()` and `remove()`, and marks what it makes as an example."""

from django.db import transaction

from betaspan.demo import (
    _condition,
    _critical,
    _earthquake,
    _elements,
    _streets,
    papers,
    planning,
    routes,
    seismic,
    stock,
)
from core import history
from inventory.models import Bridge
from reliability.services import assessing

_PARTS = (stock, _elements, papers, routes, _streets, seismic, planning, _condition, _critical, _earthquake)


def load() -> bool:
    """Load the examples unless they are there already, and say whether they were loaded. The caller assesses them."""
    with assessing.held(), history.acting(None), transaction.atomic():
        if Bridge.objects.filter(is_example=True).exists():
            return False
        for part in _PARTS:
            part.load()
    return True


def follow_up() -> None:
    """Start the jobs of those parts that need the examples to have been assessed."""
    for part in _PARTS:
        if hasattr(part, "follow_up"):
            part.follow_up()


def remove() -> None:
    with history.acting(None), transaction.atomic():
        for part in reversed(_PARTS):
            part.remove()
