"""How a network is put back when an import is undone, and how it follows a merge of two bridges."""

from typing import Any

from core._dependents import NOUNS
from core._undo import traits
from inventory import _duplicates, _twins
from inventory.models import Bridge
from networks.models import Link, Network, Place, Placement, PlanItem


def register() -> None:
    # Without its other links a network would seem cut, and without its bridges a link would seem safe.
    traits.describe(Network, Link, Place, Placement, keeps_parts=True)
    traits.describe(PlanItem, is_result=True)
    _twins.RULES[Placement] = _twins.Rule(lambda placement: placement.network_id, settle=_one_placing)
    _duplicates.merged.connect(_touch_networks)
    NOUNS["networks.placement"] = ("placing on a network", "placings on networks")
    NOUNS["networks.placement_links"] = ("crossing of a link by a bridge", "crossings of links by bridges")
    NOUNS["networks.pair"] = ("saved pair", "saved pairs")
    NOUNS["networks.action"] = ("entered action", "entered actions")
    NOUNS["networks.planitem"] = ("item of a budget plan", "items of budget plans")
    NOUNS["networks.plan_treatments"] = ("place in a plan's treatments", "places in plans' treatments")


def _one_placing(first: Placement, second: Placement) -> _twins.Settlement:
    note = f"Both are on {first.network}. The bridge will lie on the links of both, as {first}."
    return _twins.Settlement(first, note, goes=[second])


def _touch_networks(bridge: Bridge, **signal: Any) -> None:
    for network in Network.objects.filter(placements__bridge=bridge):
        network.touch()
