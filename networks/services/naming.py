"""Finding bridges by the identifiers that users and files give."""

from collections.abc import Collection

from core.bulk import batches
from core.errors import Refused
from inventory.models import Bridge
from networks.models import Network, Placement


def in_inventory(references: Collection[str]) -> dict[str, list[int]]:
    """The ids of the bridges that each reference, an identifier or REGION:IDENTIFIER, could mean."""
    return Bridge.objects.meant_by(references)


def references_of(bridge_ids: Collection[int]) -> dict[int, tuple[str, str]]:
    """Each bridge's identifier, with its region where that is needed to tell it apart, and its name."""
    rows = [
        row
        for batch in batches(bridge_ids, 5000)
        for row in Bridge.objects.filter(pk__in=batch).values_list("pk", "region", "identifier", "name")
    ]
    found = in_inventory({row[2] for row in rows})
    return {pk: (own if len(found[own]) == 1 else f"{region}:{own}", name) for pk, region, own, name in rows}


def placement_named(network: Network, reference: str) -> Placement:
    """The network's bridge of that name, or an unsaved one for an inventory bridge. Refuses an unknown one."""
    if known := network.placements.filter(reference=reference).first():
        return known
    bridge = Bridge.objects.named(reference)
    return network.placements.filter(bridge=bridge).first() or Placement(
        network=network, reference=reference, bridge=bridge
    )


def key_named(network: Network | None, reference: str) -> int:
    """The `Placement.key` of a bridge on the network or, with none, the id of one in the inventory."""
    if network is None:
        return Bridge.objects.named(reference).pk
    if not (placement := placement_named(network, reference)).pk:
        raise Refused(f'bridge "{reference}" is not on {network}')
    return placement.key
