"""A hamlet with one bridge to it, and the critical bridges of each example network that is on the earth."""

from itertools import pairwise

import numpy as np

from betaspan.demo import routes, stock
from inventory.models import Bridge, Inspection, LoadRating
from inventory.models.records import refresh_condition
from networks.engine.geometry import length_km
from networks.models import Network
from networks.services._worth import studying

_TOWN = "Fenwick"
_BEYOND = {"Holm Bridge End": (-2.75, 51.985), "Heron Holm": (-2.69, 51.96)}
_ROADS = ("Holm Causeway", "Holm Lane")


def load() -> None:
    if (network := Network.objects.filter(name=routes._DISTRICT, is_example=True).first()) is None:
        return
    nodes = [network.nodes.get(name=_TOWN), *routes._nodes(network, _BEYOND).values()]
    first, _ = (
        network.links.create(
            name=road, road=road, start=a, end=b, length_km=round(length_km([(a.x, a.y), (b.x, b.y)]), 1)
        )
        for road, (a, b) in zip(_ROADS, pairwise(nodes), strict=True)
    )
    longitude, latitude = _BEYOND["Heron Holm"]
    network.places.create(name="Heron Holm", kind="hamlet", x=longitude, y=latitude)
    bridge = _bridge()
    first.placements.create(network=network, reference=bridge.identifier, bridge=bridge)


def follow_up() -> None:
    for network in Network.objects.filter(is_example=True, geographic=True, criticality=None):
        studying.start(studying.of(network))


def remove() -> None:
    """All of it goes with the example networks and bridges."""


def _bridge() -> Bridge:
    random = np.random.default_rng(17)
    bridge = stock._bridge(random, 900)
    bridge.identifier, bridge.name = "H1-001", "Holm Causeway over Heron Water"
    bridge.longitude, bridge.latitude = np.mean([stock.TOWNS[_TOWN], _BEYOND["Holm Bridge End"]], axis=0).tolist()
    history = stock._inspections(random, random, bridge)
    rating = stock._rating(random, bridge, history)
    stock._describe(random, bridge, history[-1], rating)
    Bridge.objects.bulk_create([bridge])
    Inspection.objects.bulk_create(history)
    LoadRating.objects.bulk_create([rating])
    refresh_condition([bridge.pk])
    return bridge
