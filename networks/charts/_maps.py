"""A network, a route and a plan on the shared map. One whose positions are not geographic keeps its drawing."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from django.db.models import F, QuerySet
from django.urls import reverse

from core import charts
from core._maps import LINES, POINTS, Feature, Kind, Layer, Map, feature, geometry, line, point
from networks.charts import drawing
from networks.charts.drawing import _along, _status
from networks.models import Link, Network, Node, Placement, Plan
from networks.services import _mapping
from networks.services.placing import links_by_placement
from reliability._map.colours import CLOSED, VERDICTS
from reliability.models import Policy

_NAMED_NODES, _SHOWN_NODES, _NAMED_BRIDGES = 40, 500, 20
MOST_BRIDGES = 3000
_SAMPLED_NODES = 3000
_KINDS = (
    *(replace(kind, size=kind.size + 1) for kind in VERDICTS[:-1]),
    Kind("stated", "Stated Pf", charts.GREEN, "square", 9),
    replace(VERDICTS[-1], size=9),
)
_ROUTE = Kind("route", "Chosen route", "#6fcfae", size=14)
_NODE = Kind("node", "", "#3c4754", size=7)
_WORK = (
    Kind("committed", "Committed", "#00573f", "square", 12),
    Kind("chosen", "Chosen by this plan", charts.GREEN, "diamond", 15),
)


def is_mapped(network: Network) -> bool:
    return network.geographic and not network.nodes.filter(x=None).exists()


def network_map(
    network: Network, year: int | None = None, lit: Collection[int] = (), wanted: Collection[str] | None = None
) -> Map | None:
    """`lit` holds the ids of a route's links, on which it then opens. None where it is not on the earth.

    Of very many bridges it shows those whose identifiers are `wanted`, or else the likeliest to collapse.
    """
    if not is_mapped(network) or (bounds := _bounds(network)) is None:
        return None
    route = list(_lines(lit).values())
    layers = [
        Layer("route", LINES, [_ROUTE], [feature(line(each), _ROUTE.key) for each in route]),
        Layer("nodes", POINTS, [_NODE], _nodes(network)),
        Layer("placements", POINTS, _KINDS, _bridges(network, year, wanted)),
    ]
    if route and network.nodes.all()[_SHOWN_NODES:].exists():
        bounds = geometry.opening(*np.concatenate(route).T).whole
    return Map(layers, bounds, network=network.pk, height=480)


def plan_map(plan: Plan) -> tuple[Map | None, int]:
    """The plan's work, and how many of its bridges have no position."""
    network = plan.network or (plan.pair.network if plan.pair else None)
    beneath = network and network_map(network, wanted=set(plan.items.values_list("reference", flat=True)))
    others = {each["properties"]["reference"]: each for each in beneath.layers[-1].features} if beneath else {}
    features, unplaced = [], 0
    for item in plan.items.select_related("bridge"):
        placed, bridge = others.pop(item.reference, None), item.bridge
        if bridge and bridge.longitude is not None and bridge.latitude is not None:
            spot = point(bridge.longitude, bridge.latitude)
        elif not (spot := placed["geometry"] if placed else {}):
            unplaced += 1
            continue
        about = {"label": item.bridge_name or item.reference, "note": item.action}
        page = bridge.get_absolute_url() if bridge else None
        features.append(feature(spot, "committed" if item.committed else "chosen", href=page, **about))
    if not features:
        return None, unplaced
    work = Layer("work", POINTS, _WORK, features)
    if beneath:
        rest = replace(beneath.layers[-1], features=list(others.values()))
        return replace(beneath, layers=[*beneath.layers[:-1], rest, work]), unplaced
    spots = np.array([each["geometry"]["coordinates"] for each in features])
    return Map([work], geometry.opening(*spots.T).bounds), unplaced


def _bounds(network: Network) -> geometry.Bounds | None:
    if _mapping.is_large(network.pk):  # its roads may not have been read yet, and the page need not wait for them
        ids = network.nodes.values_list("pk", flat=True)
        some = set(np.linspace(ids.first() or 0, ids.last() or 0, _SAMPLED_NODES).astype(int).tolist())
        spots = Node.objects.filter(pk__among=some).order_by().values_list("network", "x", "y")
        return geometry.opening(*np.array([spot[1:] for spot in spots if spot[0] == network.pk]).T).bounds
    links = next(_mapping.all_roads(network.pk)).arrays
    return geometry.opening(*links["points"][:: len(links["points"]) // 100_000 + 1].T).bounds


def _lines(ids: Collection[int]) -> dict[int, list[list[float]]]:
    rows = Link.objects.filter(pk__among=set(ids)).values_list(
        "pk", "start__x", "start__y", "shape", "end__x", "end__y"
    )
    lines = {pk: [[x, y], *shape, end] for pk, x, y, shape, *end in rows}
    return {pk: [[x - 360 * round((x - each[0][0]) / 360), y] for x, y, *_ in each] for pk, each in lines.items()}


def _nodes(network: Network) -> list[Feature]:
    rows = list(network.nodes.values_list("name", "x", "y")[: _SHOWN_NODES + 1])
    return [
        feature(point(x or 0, y or 0), _NODE.key, label=name, text=name if len(rows) <= _NAMED_NODES else None)
        for name, x, y in (rows if len(rows) <= _SHOWN_NODES else ())
    ]


def _shown(network: Network, wanted: Collection[str] | None) -> tuple[QuerySet[Placement], dict[int, set[int]]]:
    """The bridges to draw, and the links of each."""
    if not network.placements.order_by()[MOST_BRIDGES:].exists():
        return network.placements.all(), links_by_placement(network)
    worst = network.placements.order_by(F("bridge__standing__collapse_rate").desc(nulls_last=True), "pk")
    chosen = worst[:MOST_BRIDGES] if wanted is None else network.placements.filter(reference__among=set(wanted))
    ids, crossings = set(chosen.values_list("pk", flat=True)), defaultdict(set)
    for pk, link in Placement.links.through.objects.filter(placement__among=ids).values_list("placement", "link"):
        crossings[pk].add(link)
    return Placement.objects.filter(pk__among=ids), crossings


def _bridges(network: Network, year: int | None, wanted: Collection[str] | None = None) -> list[Feature]:
    (shown, crossings), horizon = _shown(network, wanted), Policy.current().horizon_years
    own = ("pk", "reference", "stated_pf", "bridge_id")
    facts = (f"bridge__{name}" for name in ("name", "service", "longitude", "latitude", "standing__marks"))
    standing = (f"bridge__standing__{name}" for name in ("annual_pf", "status", "year_due", "concerns"))
    rows = [row for row in shown.values_list(*own, *facts, *standing) if row[0] in crossings]
    spots = dict(_on_links({row[0]: min(crossings[row[0]]) for row in rows if row[6] is None}))
    summary, found = reverse("map-summary", args=[0]).removesuffix("0/"), []
    for pk, reference, stated_pf, bridge_id, name, service, east, north, marks, *verdict in rows:
        kind = CLOSED.key if service == "closed" else "stated" if stated_pf is not None else ""
        kind = kind or _status(*verdict, year, horizon) or "unknown"  # type: ignore[call-arg]
        drawn = feature(
            point(*spots.get(pk, (east, north))),
            "scour" if kind == "above" and "water-unknown" in marks else kind,
            reference=reference,
            label=name or reference,
            text=reference if len(rows) <= _NAMED_BRIDGES else None,
            summary=f"{summary}{bridge_id}/?year={year or ''}" if bridge_id else None,
        )
        found.append(drawn)
    return found


def _on_links(links: dict[int, int]) -> Iterator[tuple[int, Any]]:
    """Bridges with no position of their own are spread along their link."""
    lines, carried = _lines(links.values()), defaultdict(list)
    for placement, link in links.items():
        carried[link].append(placement)
    for link, placements in carried.items():
        for place, placement in enumerate(placements, 1):
            yield placement, _along(np.array(lines[link]), place / (len(placements) + 1))


def pictured(network: Network, year: int | None = None, lit: Collection[int] = ()) -> dict[str, Any]:
    """A template's `drawing` for the map, or else its `figure` for the chart."""
    on_earth = network_map(network, year, lit)
    figure = None if on_earth else drawing.network_map(network, year, lit)
    return {"drawing": on_earth, "figure": figure, "most_bridges": MOST_BRIDGES}
