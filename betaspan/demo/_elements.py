"""Element inspections for most of the generated stock, made up to go roughly with each inspection's ratings."""

import numpy as np
from django.utils import timezone

from betaspan.demo.stock import REGION
from inventory._elements.catalogue import CATALOGUE
from inventory._elements.quantities import Quantities, packed
from inventory.models import Bridge, ElementInspection, Inspection

_FEET = 1 / 0.3048
# Deck, main member, abutment, pier, bearing and rail, by the bridge's material.
_NUMBERS = {
    "steel": (12, 107, 215, 205, 311, 330),
    "concrete": (12, 110, 215, 205, 310, 331),
    "prestressed": (12, 109, 215, 205, 310, 331),
    "timber": (31, 111, 216, 228, 316, 332),
}
# The shares in CS2 or worse, CS3 or worse, and CS4, by rating.
_WORSE = {
    **{9: (0, 0, 0), 8: (0.02, 0, 0), 7: (0.1, 0, 0), 6: (0.28, 0.025, 0), 5: (0.48, 0.11, 0)},
    **{4: (0.68, 0.3, 0), 3: (0.85, 0.45, 0.12), 2: (0.95, 0.6, 0.3)},
}


def load() -> None:
    random, records = np.random.default_rng(2015), []
    roads = Bridge.objects.filter(is_example=True, region=REGION, kind="road", material__in=_NUMBERS).order_by("pk")
    for bridge in roads.filter(identifier__startswith="R").prefetch_related("inspection_set"):
        if bridge.identifier.startswith("R5"):
            continue  # a road that is not inspected by element
        layout = _layout(bridge)
        spread, growth = random.lognormal(0, 0.25, len(layout)), 1.0
        if bridge.identifier.endswith("07"):
            spread[0] *= 12  # a deck that is worse than its rating says
        for inspection in list(bridge.inspection_set.all())[-int(random.choice([1, 2, 3], p=[0.15, 0.25, 0.6])) :]:
            rows = [_found(*each, inspection, growth * scale) for each, scale in zip(layout, spread, strict=True)]
            day = inspection.date or timezone.localdate()
            records.append(ElementInspection(bridge=bridge, inspection=inspection, date=day, elements=packed(rows)))
            growth *= 1.08
    ElementInspection.objects.bulk_create(records)


def remove() -> None:
    """They go with their bridges."""


def _layout(bridge: Bridge) -> list[tuple[int, int | None, int]]:
    """Each element's number, parent and quantity."""
    deck, member, abutment, pier, bearing, rail = _NUMBERS[bridge.material]
    length, width, spans = (bridge.length_m or 0) * _FEET, (bridge.deck_width_m or 0) * _FEET, bridge.span_count or 1
    lines = max(round(width / 9), 3)
    quantities = {
        (deck, None): length * width,
        (510, deck): length * (width - 3),
        (member, None): length * lines,
        (515, member): length * lines * 9 * (bridge.material == "steel"),
        (abutment, None): 2 * width,
        (pier, None): 3 * (spans - 1),
        (bearing, None): lines * (spans + 1),
        (301, None): 2 * width,
        (rail, None): 2 * length,
    }
    return [(*key, round(quantity)) for key, quantity in quantities.items() if quantity]


def _found(number: int, parent: int | None, total: int, inspection: Inspection, scale: float) -> Quantities:
    """Bearings go with the superstructure; joints, rails and coatings with the deck, and are a step worse."""
    part = CATALOGUE[number].part
    rating = getattr(inspection, "superstructure" if part == "bearing" else part, None) or (inspection.deck or 9) - 1
    fair, poor, severe = (round(total * min(share * scale, 1)) for share in _WORSE[max(rating, 2)])
    return Quantities(number, parent, total, total - fair, fair - poor, poor - severe, severe)
