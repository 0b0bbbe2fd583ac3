"""Which detour counts for a bridge on a network, and what a plan says of that."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from django.db.models import Case, F, FloatField, Q, QuerySet, Value, When
from django.db.models.functions import Least

from core import results
from core._dependents import listed
from core.formatting import count, number
from inventory.models import Bridge
from networks.models import BridgeWorth, CostBasis, Criticality
from networks.services._worth import studying

RECORDED, DETOUR, NO_WAY_ROUND = "recorded", BridgeWorth.Outcome.DETOUR.value, BridgeWorth.Outcome.NO_WAY_ROUND.value


def network_km(basis: CostBasis) -> Case:
    """For a `BridgeWorth`: the network's detour as it is priced, or null where the record's counts."""
    most = Value(basis.no_way_round_km)
    may_yield = Q(placement__network__criticality__lacks_local_roads=True, placement__bridge__detour_km__lt=most)
    is_cut = Q(outcome=NO_WAY_ROUND)
    return Case(
        When(Q(placement__bridge__isnull=False) & ~Q(placement__doubt=""), then=None),
        When(may_yield & Q(outcome=DETOUR, detour_km__gt=F("placement__bridge__detour_km")), then=None),
        # A recorded 0 does not overrule the network here, or having no way round would cost nothing.
        When(may_yield & is_cut & Q(placement__bridge__detour_km__gt=0), then=None),
        When(is_cut, then=most),
        When(outcome=DETOUR, then=Least("detour_km", most)),
        output_field=FloatField(),
    )


def detours(bridges: QuerySet[Bridge], basis: CostBasis) -> dict[int, tuple[float, str]]:
    """The km and its source, by bridge id. Each network lacks some roads, so of several the shortest detour counts."""
    if not basis.use_network_detours:
        return {}
    rows = BridgeWorth.objects.filter(placement__bridge__in=bridges.values("pk")).annotate(km=network_km(basis))
    longest_first = rows.filter(km__isnull=False).order_by("-km", "-outcome")
    return {pk: (km, source) for pk, km, source in longest_first.values_list("placement__bridge", "km", "outcome")}


def stamp() -> list[Any]:
    """For the stamp of a plan: it changes with anything that `detours` gives, and is empty while they are not used."""
    if not CostBasis.objects.filter(use_network_detours=True).exists():
        return []
    studies = Criticality.objects.filter(calculated_at__isnull=False).select_related("network").order_by("pk")
    return [
        results.stamp(each.pk, each.result["figures"], each.lacks_local_roads, each.network.revision)
        for each in studies
    ]


def notes(sources: Iterable[str]) -> list[str]:
    """What a result says of its detours, given the source of each bridge's. Nothing, if there is no choice."""
    basis, counts = CostBasis.current(), Counter(sources)
    if not basis.use_network_detours:
        has_choice = BridgeWorth.objects.filter(placement__bridge__isnull=False).exists()
        return ["Detours are the recorded ones. Under Unit costs, plans can take the networks' instead."] * has_choice
    said = {
        DETOUR: "from the networks for {}",
        NO_WAY_ROUND: f"an assumed {number(basis.no_way_round_km)} km for {{}} with no way round",
        RECORDED: "as recorded for {} that no network gives one for",
    }
    parts = [text.format(count(counts[source], "bridge")) for source, text in said.items() if counts[source]]
    found = [f"Detours are {listed(parts)}."] if parts else []
    if behind := [str(study.network) for study in studying.lagging(is_needed=True)]:
        found.append(f"The detours of {listed(behind)} were stale or missing. Calculate them under Critical bridges.")
    return found
