"""What each bridge would cost to replace, and what its failure would cost in all."""

from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from inventory.models import Bridge
from networks.models import CostBasis

_FACTS = (
    *("pk", "kind", "length_m", "max_span_m", "span_count", "deck_width_m"),
    *("daily_traffic", "truck_percent", "detour_km"),
)


@dataclass(frozen=True, slots=True)
class Economics:
    """`consequence` is the replacement and the detours while closed. `assumed` names the inputs that were missing."""

    deck_area_m2: float
    replacement_cost: float
    detour_cost_per_day: float
    consequence: float
    assumed: tuple[str, ...]


def economics(bridges: QuerySet[Bridge]) -> dict[int, Economics]:
    """By bridge id, in two queries. A missing input takes the cost basis's stand-in, never zero."""
    basis = CostBasis.current()
    return {row.pk: _priced(row, basis) for row in bridges.values_list(*_FACTS, named=True).iterator(5000)}


def _priced(bridge: Any, basis: CostBasis) -> Economics:
    assumed = []

    def known(name: str, stand_in: float) -> float:
        if (value := getattr(bridge, name)) is not None:
            return value
        assumed.append(name)
        return stand_in

    spanned = bridge.max_span_m and bridge.span_count and bridge.max_span_m * bridge.span_count
    length_m = known("length_m", spanned or max(basis.assumed_length_m, bridge.max_span_m or 0))
    area = length_m * known("deck_width_m", basis.assumed_width_m)
    if bridge.kind == Bridge.Kind.RAIL:
        per_day = basis.rail_per_day
    else:
        vehicles = known("daily_traffic", basis.assumed_daily_traffic)
        heavy = known("truck_percent", basis.assumed_truck_percent) / 100
        per_km = (1 - heavy) * basis.car_per_km + heavy * basis.heavy_per_km
        per_day = vehicles * known("detour_km", basis.assumed_detour_km) * per_km
    replacement = area * basis.replacement_per_m2
    return Economics(area, replacement, per_day, replacement + per_day * basis.closure_days, tuple(assumed))
