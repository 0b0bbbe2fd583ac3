"""Doubting a match by identifier: a network's bridge 511 need not be the inventory's."""

from collections.abc import Sequence

from core import history
from core.formatting import count
from inventory.models import Bridge
from networks.engine.geometry import length_km
from networks.models import Network, Placement

_FAR_KM = 5.0
"""How far a bridge may lie beyond its link's length from the link's ends. A road of no stated length may wind."""
_SHORT = 6


def doubt(network: Network, joined: Sequence[Placement]) -> list[str]:
    """Mark those newly matched or moved bridges that may only share an identifier, and give a warning about them."""
    unchecked = [each for each in joined if each.bridge_id and not each.doubt]
    if not unchecked:
        return []
    named = network.placements.filter(source=Placement.Source.NAMED, stated_pf=None)
    are_few = 2 * named.exclude(bridge=None).count() < named.count()
    offsets = _offsets(network, unchecked)
    for placement in unchecked:
        if placement.pk in offsets:
            away, allowed = offsets[placement.pk]
            if away > allowed:
                placement.doubt = f"The inventory's bridge of this identifier lies {away:,.0f} km from its link."
        elif are_few and placement.reference.isdigit() and len(placement.reference) <= _SHORT:
            placement.doubt = "Few of the file's bridges are in the inventory, so this number may match by chance."
    if not (doubted := [each for each in unchecked if each.doubt]):
        return []
    history.update_many(doubted, ["doubt"])
    names = ", ".join(each.reference for each in doubted[:10])
    warning = f"The inventory may mean another bridge by the same identifier. Check {count(len(doubted), 'bridge')}"
    return [f"{warning}: {names}."]


def _offsets(network: Network, placements: Sequence[Placement]) -> dict[int, tuple[float, float]]:
    """Where positions are known: the km from a bridge to an end of its likeliest link, and the most that would fit."""
    if not network.geographic:
        return {}
    bridges = Bridge.objects.filter(pk__among=[each.bridge_id for each in placements], latitude__isnull=False)
    points = {pk: point for pk, *point in bridges.values_list("pk", "longitude", "latitude")}
    columns = ("placements", "placements__bridge", "length_km", "start__x", "start__y", "end__x", "end__y")
    found: dict[int, list[tuple[float, float]]] = {}
    for key, bridge, length, *ends in network.links.values_list(*columns):
        if bridge in points and None not in (*ends, *points[bridge]):
            line = [ends[:2], ends[2:]]
            away = min(length_km([end, points[bridge]]) for end in line)
            found.setdefault(key, []).append((away, max(length or 0.0, length_km(line)) + _FAR_KM))
    return {key: min(each, key=lambda pair: pair[0] - pair[1]) for key, each in found.items()}
