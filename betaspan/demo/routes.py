"""The network of Dissanayake and Karunananda (allocation), and the roads on which the example stock lies."""

from itertools import pairwise

from betaspan.demo import stock
from inventory.models import Bridge
from networks.engine.geometry import length_km
from networks.models import Action, EventSettings, Link, Network, Node, Pair, Placement, Plan
from networks.services import budgeting, routing
from networks.services.placing import set_links

_PAPER = "A to B (after Dissanayake and Karunananda)"
_DISTRICT = "Example district"
_PAPER_NODES = {"A": (0, 0), "C": (2.2, 2), "D": (5, 1), "E": (4, -1.8), "B": (8, 0)}
_PAPER_LINKS = {"AC": ["B1"], "CD": [], "AD": ["B2", "B3"], "DB": ["B4"], "AE": ["B5", "B6"], "EB": ["B7", "B8"]}
# The Pf of Dissanayake and Karunananda's Table 1, and the cost of an example repair.
_PAPER_BRIDGES = {
    **{"B1": (3.5e-5, 30), "B2": (4.5e-6, 10), "B3": (5.5e-5, 35), "B4": (7.5e-5, 60)},
    **{"B5": (7.5e-5, 45), "B6": (8e-5, 50), "B7": (2.5e-5, 20), "B8": (1e-5, 15)},
}
_TRIPS = (("Westport", "Eastham", 3), ("Highcross", "Fenwick", 1), ("Southgate", "Northfield", 1))


def load() -> None:
    taken = set(Network.objects.values_list("name", flat=True))
    for name, build in ((_PAPER, _paper), (_DISTRICT, _district)):
        if name not in taken:
            build(Network.objects.create(name=name, is_example=True))
    Plan.objects.create(name="Example: 5 million for the whole stock", budget=5e6, is_example=True)


def follow_up() -> None:
    routing.refresh_stale()
    for plan in Plan.objects.filter(is_example=True, job=None):
        budgeting.start(plan)


def remove() -> None:
    Plan.objects.filter(is_example=True).delete()
    Network.objects.filter(is_example=True).delete()


def _nodes(network: Network, places: dict[str, tuple[float, float]]) -> dict[str, Node]:
    made = Node.objects.bulk_create(Node(network=network, name=name, x=x, y=y) for name, (x, y) in places.items())
    return {node.name: node for node in made}


def _paper(network: Network) -> None:
    network.notes = (
        "Their figure is lost. This layout is reconstructed so that their Table 1 gives their Table 2. "
        "The repairs and their costs, of 10 to 60, are examples: try a budget of 100."
    )
    network.save()
    EventSettings.objects.create(network=network, floods=False, earthquakes=False)
    nodes = _nodes(network, dict(_PAPER_NODES))
    for (start, end), names in ((tuple(ends), names) for ends, names in _PAPER_LINKS.items()):
        link = Link.objects.create(network=network, name=f"{start}–{end}", start=nodes[start], end=nodes[end])
        for name in names:
            pf, cost = _PAPER_BRIDGES[name]
            placement = link.placements.create(network=network, reference=name, stated_pf=pf)
            Action.objects.create(placement=placement, name="Repair (example)", cost=cost, pf_after=1e-6)
    Pair.objects.create(network=network, origin=nodes["A"], destination=nodes["B"])


def _district(network: Network) -> None:
    network.geographic, network.notes = True, "The roads of a district that does not exist."
    network.save()
    nodes, wanted = _nodes(network, stock.TOWNS), []
    bridges = {bridge.identifier: bridge for bridge in Bridge.objects.filter(region=stock.REGION, is_example=True)}
    for way, (towns, count, traffic) in stock.WAYS.items():
        for leg, (start, end) in enumerate(pairwise(towns) if traffic else ()):
            carried = [bridges[stock.identifier(way, leg, place)] for place in range(count)]
            shape = [[bridge.longitude, bridge.latitude] for bridge in carried]
            link = Link(network=network, name=f"{way} {start}–{end}", start=nodes[start], end=nodes[end], shape=shape)
            link.length_km = round(length_km([stock.TOWNS[start], *shape, stock.TOWNS[end]]), 1)
            link.save()
            wanted += [(Placement(network=network, reference=b.identifier, bridge=b), {link.pk}) for b in carried]
    Placement.objects.bulk_create(placement for placement, _ in wanted)
    set_links(wanted)
    for origin, destination, weight in _TRIPS:
        Pair.objects.create(network=network, origin=nodes[origin], destination=nodes[destination], weight=weight)
    name = "Example: 2 million to keep the district connected"
    Plan.objects.create(
        name=name, objective="disconnection", network=network, budget=2e6, time_limit_s=4, is_example=True
    )
