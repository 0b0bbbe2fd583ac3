"""A network's bridges by what their closure costs, at today's prices and collapse rates."""

from dataclasses import dataclass
from statistics import median
from typing import Any

import django_filters as filters
from django.db.models import (
    BooleanField,
    Case,
    Count,
    ExpressionWrapper,
    F,
    FloatField,
    Q,
    QuerySet,
    TextField,
    Value,
    When,
)
from django.db.models.functions import Cast, Coalesce, Greatest

from core.exporting import Sheet
from inventory.models import Bridge
from networks.models import BridgeWorth, CostBasis
from networks.services import costs
from networks.services._worth import counting

_BRIDGE = "placement__bridge__"
_Outcome = BridgeWorth.Outcome
# The figures below are assumed.
_NO_RECORDED_WAY_KM = 159
"""The NBI writes 199 km for a dead end. 159 km is 99 miles, which some records hold instead."""
_NEAR_KM, _NEAR_RATIO = 2, 2
_LEAST_COMPARED = 10

_ANSWERED = (_Outcome.DETOUR, _Outcome.NO_WAY_ROUND, _Outcome.DISPUTED)
_TIES = ("-detour_km", "-road_cut_off_km", "-junctions_cut_off")
ORDERS = ("closure_per_day", "risk", "detour_km", "recorded_detour_km", "traffic", "junctions_cut_off", "reference")
COLUMNS = (
    *("reference", "name", "road", "outcome", "detour_km", "recorded_detour_km", "counted_km", "detour_source"),
    *("junctions_cut_off", "road_cut_off_km", "streets_cut_off", "places_cut_off", "traffic", "traffic_source"),
    *("closure_per_day", "consequence", "collapse_rate", "risk", "is_doubtful", "latitude", "longitude"),
)


def ranked() -> QuerySet[Any]:
    """`consequence` is that of a collapse: the replacement and the closure. `risk` is that times the collapse rate."""
    basis = CostBasis.current()
    is_known, is_rail = Q(placement__bridge__isnull=False), Q(placement__network__kind=Bridge.Kind.RAIL)
    is_rail = (is_rail & ~is_known) | Q(placement__bridge__kind=Bridge.Kind.RAIL)
    counted, recorded = Q(placement__bridge__daily_traffic__isnull=False), F(f"{_BRIDGE}detour_km")
    typical = Case(When(~is_known, then="typical_traffic"), output_field=FloatField())
    heavy = costs._known(f"{_BRIDGE}truck_percent", basis.assumed_truck_percent) / 100.0
    vehicles = Case(When(network_km=None, then="traffic"), default=Greatest("traffic", 1.0))
    rows = BridgeWorth.objects.alias(network_km=counting.network_km(basis)).annotate(
        reference=F("placement__reference"),
        name=F(f"{_BRIDGE}name"),
        bridge_id=F("placement__bridge_id"),
        is_doubtful=ExpressionWrapper(~Q(placement__doubt=""), BooleanField()),
        recorded_detour_km=recorded,
        counted_km=Coalesce("network_km", recorded),
        detour_source=Case(
            When(network_km__isnull=False, then="outcome"),
            When(recorded_detour_km__isnull=False, then=_text(counting.RECORDED)),
            output_field=TextField(),
        ),
        traffic=costs._known(f"{_BRIDGE}daily_traffic", typical, basis.assumed_daily_traffic),
        traffic_source=Case(
            When(counted, then=_text("recorded")),
            When(~is_known & Q(typical_traffic__isnull=False), then=_text("typical")),
            default=_text("assumed"),
        ),
        closure_per_day=Case(
            When(placement__bridge__service=Bridge.Service.CLOSED, then=None),
            When(is_rail, then=basis.rail_per_day),
            default=vehicles * F("counted_km") * costs._per_km(basis, heavy),
            output_field=FloatField(),
        ),
        consequence=costs._area(basis, _BRIDGE) * basis.replacement_per_m2 + F("closure_per_day") * basis.closure_days,
        collapse_rate=Case(When(is_known, then=f"{_BRIDGE}standing__collapse_rate"), default="placement__stated_pf"),
        risk=F("collapse_rate") * F("consequence"),
    )
    return in_order(rows.defer("links_cut_off", "way_round"), "-closure_per_day")


def _text(words: str) -> Any:
    return Cast(Value(words), TextField())


def in_order(rows: QuerySet[Any], *keys: str) -> QuerySet[Any]:
    """What is unknown comes last, and no way round is the longest detour of all."""
    terms: list[Any] = []
    for key in (*keys, *_TIES):
        name = key.lstrip("-")
        value = Case(When(outcome=_Outcome.NO_WAY_ROUND, then=1e9), default=name) if name == "detour_km" else F(name)
        terms.append(value.desc(nulls_last=True) if key[0] == "-" else value.asc(nulls_last=True))
    return rows.order_by(*terms, "pk")


class _Ordering(filters.OrderingFilter):
    def filter(self, rows: QuerySet[Any], keys: Any) -> QuerySet[Any]:
        return in_order(rows, *given) if (given := [key for key in keys or () if key]) else rows


class WorthFilter(filters.FilterSet):
    network = filters.NumberFilter("placement__network_id", min_value=0, max_value=2**62, help_text="The network's id.")
    search = filters.CharFilter(method="_search", label="Search", help_text="In its identifier, name and road.")
    outcome = filters.ChoiceFilter(choices=_Outcome.choices, label="If closed", empty_label="Any")
    ordering = _Ordering(fields=ORDERS)

    def _search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        fields = ("placement__reference", f"{_BRIDGE}name", "road")
        return rows.filter(Q(*((f"{field}__holds", text) for field in fields), _connector=Q.OR))


@dataclass(frozen=True)
class Comparison:
    """Of the bridges with both detours. `near` is within 2 km or a factor of 2; `longer` is the network's, if not.

    `only_recorded` have a way round on record and none on the network. The medians are of those with two lengths.
    """

    compared: int
    near: int
    longer: int
    shorter: int
    only_recorded: int
    median_km: float | None
    recorded_median_km: float | None

    @property
    def suggests_missing_roads(self) -> bool:
        return self.compared >= _LEAST_COMPARED and self.longer + self.only_recorded > self.compared / 2


def compare(rows: QuerySet[Any]) -> Comparison:
    known = rows.filter(outcome__in=_ANSWERED, placement__doubt="").order_by()
    pairs = list(known.filter(recorded_detour_km__isnull=False).values_list("detour_km", "recorded_detour_km"))
    both = [(ours, theirs) for ours, theirs in pairs if ours is not None]
    longer = sum(_is_far_over(ours, theirs) for ours, theirs in both)
    shorter = sum(_is_far_over(theirs, ours) for ours, theirs in both)
    only_recorded = sum(ours is None and theirs < _NO_RECORDED_WAY_KM for ours, theirs in pairs)
    ours, theirs = map(median, zip(*both, strict=True)) if both else (None, None)
    return Comparison(
        len(pairs), len(pairs) - longer - shorter - only_recorded, longer, shorter, only_recorded, ours, theirs
    )


def _is_far_over(km: float, other_km: float) -> bool:
    return km > max(other_km + _NEAR_KM, other_km * _NEAR_RATIO)


def totals(rows: QuerySet[Any]) -> dict[str, int]:
    """How many bridges there are, how many have each outcome, and how many lack a count, a cost or a risk."""
    found = rows.order_by().aggregate(
        bridges=Count("pk"),
        uncounted=Count("pk", filter=Q(placement__bridge__daily_traffic=None)),
        **{outcome: Count("pk", filter=Q(outcome=outcome)) for outcome in _Outcome.values},
    )
    return found | {"without_risk": rows.filter(risk=None).count()}


def sheet(rows: QuerySet[Any], is_stale: bool) -> Sheet:
    more = (CostBasis.current().currency, is_stale)
    cells = (
        [*(("; ".join(cell) or None) if isinstance(cell, list) else cell for cell in row), *more]
        for row in rows.values_list(*COLUMNS).iterator(2000)
    )
    return Sheet("critical bridges", (*COLUMNS, "currency", "stale"), cells)
