"""A stored network as the engine takes it, with a fixed number of queries."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet

from inventory.models import Bridge
from networks.engine.graph import Link
from networks.models import Network
from networks.services.placing import links_by_placement
from reliability.engine.probability import FloatArray
from reliability.inputs import FORECAST_YEARS
from reliability.services.stock import annual_curves


class OnNetwork(NamedTuple):
    """`key` is `Placement.key`. `source` says where its Pf comes from: assessed, stated, unassessed or closed."""

    key: int
    reference: str
    name: str
    source: str


@dataclass(frozen=True)
class Roads:
    """`nodes` maps a node's id to its index. `pf` has a row for each of `bridges`, and a column a year from now on."""

    nodes: dict[int, int]
    node_names: list[str]
    links: list[Link]
    link_ids: list[int]
    is_measured: bool
    bridges: list[OnNetwork]
    pf: FloatArray


def bridges_on(network: Network) -> QuerySet[Bridge]:
    return Bridge.objects.filter(pk__in=network.placements.filter(links__isnull=False).values("bridge_id"))


def load(network: Network) -> Roads:
    """A closed bridge has a Pf of 1, and one with no assessment the network's assumed Pf."""
    crossings = links_by_placement(network)
    curves = {pk: curve for pk, _, curve in annual_curves(bridges_on(network))}
    columns = ("pk", "bridge_id", "reference", "bridge__name", "bridge__service", "stated_pf")
    rows = [row for row in network.placements.values_list(*columns) if row[0] in crossings]
    bridges, pf, carried = [], np.empty((len(rows), FORECAST_YEARS + 1)), defaultdict(list)
    for index, (pk, bridge_id, reference, name, service, stated_pf) in enumerate(rows):
        if service == Bridge.Service.CLOSED:
            source, pf[index] = "closed", 1.0
        elif bridge_id in curves:
            source, pf[index] = "assessed", curves[bridge_id]
        elif stated_pf is not None:
            source, pf[index] = "stated", stated_pf
        else:
            source, pf[index] = "unassessed", network.unassessed_pf
        bridges.append(OnNetwork(bridge_id or -pk, reference, name or "", source))
        for link in crossings[pk]:
            carried[link].append(index)
    stored = list(network.links.values_list("pk", "start_id", "end_id", "one_way", "length_km"))
    names = dict(network.nodes.values_list("pk", "name"))
    nodes, measured = {pk: index for index, pk in enumerate(names)}, all(row[4] is not None for row in stored)
    links = [
        Link(nodes[start], nodes[end], tuple(carried[pk]), one_way, length if measured else 1.0)
        for pk, start, end, one_way, length in stored
    ]
    return Roads(nodes, list(names.values()), links, [row[0] for row in stored], measured, bridges, pf)
