"""A stored network as the engine takes it, with a fixed number of queries."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet
from django.utils import timezone

from inventory.models import Bridge
from networks.engine.graph import Link
from networks.models import Network
from networks.services import _columns, _typical
from networks.services.placing import links_by_placement
from reliability.engine.probability import FloatArray, pf_from_beta
from reliability.evaluation import NOW
from reliability.inputs import FORECAST_YEARS
from reliability.models import Standing
from reliability.services.stock import _from_now, annual_curves, collapse_curves


class OnNetwork(NamedTuple):
    """`key` is `Placement.key`. `source` says where its Pf comes from.

    That is one of assessed, estimated, stated, typical, unassessed and closed.
    `is_raised` marks an unassessed one whose Pf under a single axle passes the assumed annual one in some year.
    """

    key: int
    reference: str
    name: str
    source: str
    is_raised: bool


@dataclass(frozen=True)
class Roads:
    """`nodes` maps a node's id to its index. `pf` has a row for each of `bridges`, and a column a year from now on."""

    nodes: dict[int, int]
    node_names: list[str]
    links: Sequence[Link]
    link_ids: list[int]
    is_measured: bool
    bridges: list[OnNetwork]
    pf: FloatArray
    road_names: _columns.Words | None = None
    road_classes: _columns.Words | None = None


def bridges_on(network: Network) -> QuerySet[Bridge]:
    return Bridge.objects.filter(pk__in=network.placements.filter(links__isnull=False).values("bridge_id"))


def load(network: Network) -> Roads:
    """A closed bridge has a Pf of 1. One with no annual Pf has the assumed one, or its Pf per axle if more.

    Where the network is set so, one that is not in the inventory has that of a typical bridge of the stock.
    """
    crossings = links_by_placement(network)
    read = annual_curves if network.is_notional else collapse_curves
    curves = {pk: curve for pk, _, curve in read(bridges_on(network))}
    per_axle = _per_axle(network)
    estimated = set(bridges_on(network).filter(standing__chance_below__isnull=False).values_list("pk", flat=True))
    columns = ("pk", "bridge_id", "reference", "bridge__name", "bridge__service", "stated_pf")
    rows = [row for row in network.placements.values_list(*columns) if row[0] in crossings]
    typical = _typical.curve(network) if any(row[1] is None and row[5] is None for row in rows) else None
    bridges, pf, carried = [], np.empty((len(rows), FORECAST_YEARS + 1)), defaultdict(list)
    for index, (pk, bridge_id, reference, name, service, stated_pf) in enumerate(rows):
        if service == Bridge.Service.CLOSED:
            source, pf[index] = "closed", 1.0
        elif bridge_id in curves:
            source, pf[index] = "estimated" if bridge_id in estimated else "assessed", curves[bridge_id]
        elif stated_pf is not None:
            source, pf[index] = "stated", stated_pf
        elif bridge_id is None and typical is not None:
            source, pf[index] = "typical", typical
        else:
            source, pf[index] = "unassessed", np.maximum(network.unassessed_pf, per_axle.get(bridge_id, 0.0))
        is_raised = source == "unassessed" and bool(pf[index].max() > network.unassessed_pf)
        bridges.append(OnNetwork(bridge_id or -pk, reference, name or "", source, is_raised))
        for link in crossings[pk]:
            carried[link].append(index)
    stored, nodes = _columns.read_links(network), _columns.read(network.nodes.all(), name=object)
    return Roads(
        nodes=dict(zip(nodes["id"].tolist(), itertools.count())),
        node_names=nodes["name"].tolist(),
        links=_columns.as_links(stored, nodes["id"], carried),
        link_ids=stored["id"].tolist(),
        is_measured=not np.isnan(stored["length_km"]).any(),
        bridges=bridges,
        pf=pf,
        road_names=stored["road"],
        road_classes=stored["road_class"],
    )


def _per_axle(network: Network) -> dict[int, FloatArray]:
    """The Pf under one axle, from this year on, of the bridges that have no annual one. A year's is no less."""
    known = Standing.objects.filter(bridge__in=bridges_on(network).values("pk"), annual_pf=None, beta__isnull=False)
    found, year = {}, timezone.localdate().year
    for standing in known.select_related("assessment").iterator(500):
        made = standing.assessment
        places = _from_now(made.year, year)
        found[standing.bridge_id] = pf_from_beta(made.series["beta"][NOW:][places])
    return found
