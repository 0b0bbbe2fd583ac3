"""What each bridge would cost to replace, and what its failure would cost in all."""

import re
from dataclasses import dataclass
from typing import Any

from django.db.models import Case, F, FloatField, Q, QuerySet, When
from django.db.models.functions import Cast, Coalesce, Greatest

from inventory.models import Bridge
from networks.models import CostBasis
from networks.services._worth import counting
from reliability.services.losses import Pricing

_SIZES = ("length_m", "deck_width_m")
_TRAFFIC = ("daily_traffic", "truck_percent", "detour_km")
_MAJOR = re.compile("interstate|freeway|expressway|motorway|trunk|principal", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Economics:
    """`consequence` is the replacement and the detours while closed. `assumed` names the inputs that were missing.

    `restriction_cost_per_day` is the heavy vehicles' detours under a weight limit, and `may_restrict` is false on a
    major road, unless the settings allow it. `detour_source` is recorded, or else a network's detour or no_way_round.
    """

    deck_area_m2: float
    replacement_cost: float
    detour_cost_per_day: float
    consequence: float
    assumed: tuple[str, ...]
    restriction_cost_per_day: float = 0.0
    may_restrict: bool = True
    detour_source: str = counting.RECORDED


def economics(bridges: QuerySet[Bridge]) -> dict[int, Economics]:
    """By bridge id, with the networks' detours if plans take them. A missing input takes its stand-in, never zero."""
    basis, found = CostBasis.current(), {}
    on_networks = counting.detours(bridges, basis)
    rows = bridges.annotate(_area=_area(basis, ""), _per_day=_detours_per_day(basis, ""))
    columns = ("pk", "_area", "_per_day", "kind", "deck_area_m2", "road_class", "highway_system", *_SIZES, *_TRAFFIC)
    for pk, area, per_day, kind, stated_area, road_class, system, *facts in rows.values_list(*columns).iterator(5000):
        source = counting.RECORDED
        if pk in on_networks and kind != Bridge.Kind.RAIL:
            facts[-1], source = on_networks[pk]
            per_day = _on_network_per_day(basis, *facts[-3:])
        needed = _SIZES * (stated_area is None) + _TRAFFIC * (kind != Bridge.Kind.RAIL)
        assumed = tuple(
            name for name, fact in zip(_SIZES + _TRAFFIC, facts, strict=True) if fact is None and name in needed
        )
        replacement = area * basis.replacement_per_m2
        found[pk] = Economics(
            *(area, replacement, per_day, replacement + per_day * basis.closure_days, assumed),
            per_day * _heavy_share(basis, kind, facts[-2]) * basis.restricted_percent / 100,
            basis.restrict_major_roads or not (system.upper() == "NHS" or _MAJOR.search(road_class)),
            source,
        )
    return found


def _on_network_per_day(basis: CostBasis, traffic: float | None, truck_percent: float | None, km: float) -> float:
    """A count of 0 is taken as one vehicle, so that having no way round always costs something."""
    vehicles = basis.assumed_daily_traffic if traffic is None else max(traffic, 1)
    heavy = (basis.assumed_truck_percent if truck_percent is None else truck_percent) / 100
    return vehicles * km * _per_km(basis, heavy)


def _per_km(basis: CostBasis, heavy: Any) -> Any:
    """Of an average vehicle. The `heavy` share is a number, or an expression."""
    return (1.0 - heavy) * basis.car_per_km + heavy * basis.heavy_per_km


def _heavy_share(basis: CostBasis, kind: str, truck_percent: float | None) -> float:
    """Of the cost of closing the bridge. A railway's is taken to be the assumed share of heavy vehicles."""
    heavy = (basis.assumed_truck_percent if truck_percent is None or kind == Bridge.Kind.RAIL else truck_percent) / 100
    whole = _per_km(basis, heavy)
    return heavy if kind == Bridge.Kind.RAIL or not whole else heavy * basis.heavy_per_km / whole


def pricing() -> Pricing:
    """The same `consequence`, for the database to sort and add up, but always with the recorded detour."""
    basis = CostBasis.current()

    def consequence(path: str) -> Any:
        return _area(basis, path) * basis.replacement_per_m2 + _detours_per_day(basis, path) * basis.closure_days

    return Pricing(consequence, basis.currency, basis.is_example, basis.use_network_detours)


def _known(name: str, *stand_ins: Any) -> Coalesce:
    return Coalesce(Cast(name, FloatField()), *stand_ins, output_field=FloatField())


def _area(basis: CostBasis, path: str) -> Any:
    spanned = F(f"{path}max_span_m") * F(f"{path}span_count")
    length_m = _known(f"{path}length_m", spanned, Greatest(_known(f"{path}max_span_m", 0.0), basis.assumed_length_m))
    return _known(f"{path}deck_area_m2", length_m * _known(f"{path}deck_width_m", basis.assumed_width_m))


def _detours_per_day(basis: CostBasis, path: str) -> Any:
    heavy = _known(f"{path}truck_percent", basis.assumed_truck_percent) / 100.0
    vehicles = _known(f"{path}daily_traffic", basis.assumed_daily_traffic)
    by_road = vehicles * _known(f"{path}detour_km", basis.assumed_detour_km) * _per_km(basis, heavy)
    return Case(When(Q((f"{path}kind", Bridge.Kind.RAIL)), then=basis.rail_per_day), default=by_road)
