"""A town that does not exist, written as an extract of OpenStreetMap and imported as any other is."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from betaspan.demo import stock
from core import importing
from inventory.models import Bridge, Inspection, LoadRating
from inventory.models.records import refresh_condition
from networks.models import Network, Pair

NAME = "Example town: Alderbridge"
_CORNER, _BLOCK = np.array([-3.135, 52.335]), np.array([0.0030, 0.0018])
"""Degrees. A block is about 200 m each way."""
_AVENUES = (
    "West Road",
    "Abbey Lane",
    "Castle Street",
    "Fore Street",
    "Broadway",
    "Mill Lane",
    "Tanner Row",
    "East Road",
)
_STREETS = ("South Parade", "Station Road", "Quay Street", "Riverside", "High Street", "Orchard Way", "North Road")
_MAIN = {"Broadway": "primary", "High Street": "primary", "Station Road": "secondary", "East Road": "secondary"}
_RIVER = 2
"""It runs between this street and the next."""
_CROSSINGS = ("West Road", "Castle Street", "Broadway", "East Road")
_DECK = (0.35, 0.65)
_PLACES = {"Old Town": (1.5, 4.5), "Northgate": (5.5, 5.5), "The Quays": (2.5, 1.5), "Southside": (6.0, 0.5)}
# Name, position in blocks, and length. West Road's bridge is not in the inventory.
_BRIDGES = (
    ("CASTLE ST over RIVER ALDER", (2.03, 2.5), 58.0),
    ("BROADWAY over RIVER ALDER", (3.96, 2.45), 62.0),
    ("EAST RD over RIVER ALDER", (7.02, 2.6), 60.0),
    ("HIGH ST over MILL BROOK", (5.5, 4.02), 8.0),
    ("STATION RD over MILL BROOK", (5.4, 0.8), 9.0),
    ("CHURCH BRIDGE", (2.05, 4.95), 12.0),
)


def load() -> None:
    if Network.objects.filter(name=NAME).exists():
        return
    _add_bridges()
    notes = "The streets of a town that does not exist. Two of its bridges wait to be settled on the map."
    network = Network.objects.create(name=NAME, notes=notes, is_example=True, takes_typical=True)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "alderbridge.osm").write_text("\n".join(_extract()))
        importing.run("network", [(path, path.name)], options={"name": NAME})
    Network.objects.filter(pk=network.pk).update(credit="")
    origin, destination = (network.nodes.get(osm_id=_junction(*at)) for at in ((3, 1), (5, 4)))
    Pair.objects.create(network=network, origin=origin, destination=destination)


def remove() -> None:
    """Its network and its bridges are examples, which `routes` and `stock` remove."""


def _add_bridges() -> None:
    random, bridges, inspections, ratings = np.random.default_rng(1066), [], [], []
    for number, (name, at, length) in enumerate(_BRIDGES, 1):
        bridge = stock._bridge(random, 9000 if length > 20 else 2500)
        bridge.identifier, bridge.name, bridge.length_m = f"T1-{number:03}", name, length
        bridge.span_count, bridge.max_span_m = (3, round(0.4 * length, 1)) if length > 20 else (1, length - 1)
        bridge.material, bridge.structure_type = ("prestressed", 502) if length > 20 else ("concrete", 101)
        bridge.year_built = int(random.integers(1958, 1990))
        bridge.longitude, bridge.latitude = (_CORNER + _BLOCK * at).round(6).tolist()
        history = stock._inspections(random, random, bridge)
        ratings.append(stock._rating(random, bridge, history))
        stock._describe(random, bridge, history[-1], ratings[-1])
        bridges.append(bridge)
        inspections += history
    Bridge.objects.bulk_create(bridges)
    Inspection.objects.bulk_create(inspections)
    LoadRating.objects.bulk_create(ratings)
    refresh_condition([bridge.pk for bridge in bridges])


def _junction(avenue: int, street: int) -> int:
    return 1 + 10 * street + avenue


def _extract() -> Iterator[str]:
    def tags(**given: str) -> str:
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    def node(number: int, at: tuple[float, float], **given: str) -> str:
        x, y = _CORNER + _BLOCK * at
        return f'<node id="{number}" lon="{x:.7f}" lat="{y:.7f}">{tags(**given)}</node>'

    yield '<osm version="0.6">'
    across, up = range(len(_AVENUES)), range(len(_STREETS))
    yield from (node(_junction(avenue, street), (avenue, street)) for avenue in across for street in up)
    yield from (node(900 + n, at, place="suburb", name=name) for n, (name, at) in enumerate(_PLACES.items()))
    ways = [(name, [_junction(avenue, street) for avenue in across], "no") for street, name in enumerate(_STREETS)]
    for avenue, name in enumerate(_AVENUES):
        junctions = [_junction(avenue, street) for street in up]
        ways += [(name, junctions[: _RIVER + 1], "no"), (name, junctions[_RIVER + 1 :], "no")]
        if name in _CROSSINGS:
            abutments = [100 + 2 * avenue, 101 + 2 * avenue]
            yield from (node(each, (avenue, _RIVER + share)) for each, share in zip(abutments, _DECK, strict=True))
            parts = pairwise([junctions[_RIVER], *abutments, junctions[_RIVER + 1]])
            ways += [(name, list(ends), tag) for ends, tag in zip(parts, ("no", "yes", "no"), strict=True)]
    for number, (name, nodes, bridge) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{each}"/>' for each in nodes)
        yield f'<way id="{number}">{refs}{tags(highway=_MAIN.get(name, "residential"), name=name, bridge=bridge)}</way>'
    yield "</osm>"
