"""The speeds by road class that decide which routes a driver would take. They bear on no probability."""

from collections.abc import Mapping

import numpy as np

from networks.models import Network
from networks.services._columns import Words
from reliability.engine.probability import FloatArray

USUAL_KMH = {
    "motorway": 90.0,
    "motorway_link": 45.0,
    "trunk": 85.0,
    "trunk_link": 40.0,
    "primary": 65.0,
    "primary_link": 30.0,
    "secondary": 55.0,
    "secondary_link": 25.0,
    "tertiary": 40.0,
    "tertiary_link": 20.0,
    "unclassified": 25.0,
    "residential": 25.0,
    "living_street": 10.0,
    "service": 15.0,
}
"""Assumed. They are those of OSRM's car profile."""
OTHER_KMH = 40.0
"""Assumed, for any other class and for none."""
LIMITS_KMH = (1.0, 400.0)
NO_CLASS = "none"
_MAX_CLASSES = 200


def usual(road_class: str) -> float:
    return USUAL_KMH.get(road_class, OTHER_KMH)


def current(network: Network) -> dict[str, float]:
    """The speed of each class that the network has, in the order of `USUAL_KMH`."""
    found = network.links.order_by("road_class").values_list("road_class", flat=True).distinct()[:_MAX_CLASSES]
    classes = dict.fromkeys(name or NO_CLASS for name in found)
    ordered = [name for name in USUAL_KMH if name in classes] + [name for name in classes if name not in USUAL_KMH]
    return {name: network.speeds_kmh.get(name, usual(name)) for name in ordered}


def save(network: Network, speeds: Mapping[str, float]) -> None:
    merged = network.speeds_kmh | dict(speeds)
    network.speeds_kmh = {name: float(kmh) for name, kmh in merged.items() if kmh != usual(name)}
    network.save(update_fields=["speeds_kmh"])


def of_links(network: Network, classes: Words | None) -> FloatArray | None:
    """None where no link has a class with a speed of its own."""
    known = USUAL_KMH | network.speeds_kmh
    names = [text or NO_CLASS for text in classes.texts] if classes else []
    if classes is None or not known.keys() & set(names):
        return None
    return np.array([known.get(name, OTHER_KMH) for name in names])[classes.codes]
