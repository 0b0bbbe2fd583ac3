"""The critical bridges on the shared map, and what the closure of one of them does."""

from typing import Any

import numpy as np
from django.db.models import QuerySet

from core import charts
from core._maps import LINES, POINTS, Kind, Layer, Map, feature, geometry, line, point
from networks.charts._maps import _lines
from networks.models import BridgeWorth, Network

MOST_SHOWN = 2000
_FIRST = 10
_BRIDGES = (
    Kind("chosen", "This bridge", charts.INK, "diamond", 17),
    Kind("first", "First in the list", charts.RED, "square", 12),
    Kind("no_way_round", "No way round", charts.AMBER, "triangle-down", 11),
    Kind("detour", "A way round", charts.BLUE, "circle", 8),
    Kind("unknown", "The network cannot tell", charts.GREY, "x", 8),
)
_ROADS = (Kind("cut-off", "Cut off", charts.PURPLE, size=6), Kind("way-round", "Its way round", charts.GREEN, size=6))


def critical_map(network: Network, rows: QuerySet[Any], chosen: BridgeWorth | None) -> Map | None:
    """The first of `rows`, numbered as in the list. It opens on the `chosen` one's closure."""
    if not network.geographic:
        return None
    address, bridges = f"{network.criticality.get_absolute_url()}?bridge=", []
    columns = ("pk", "longitude", "latitude", "reference", "name", "road", "outcome")
    for rank, (pk, east, north, reference, name, road, outcome) in enumerate(
        rows.values_list(*columns)[:MOST_SHOWN], 1
    ):
        if east is not None and not (chosen and chosen.pk == pk):
            is_first = rank <= _FIRST and not chosen
            kind = "first" if is_first else outcome if outcome in ("detour", "no_way_round") else "unknown"
            about = {"label": name or road or reference, "note": BridgeWorth.Outcome(outcome).label}
            text = str(rank) if is_first else None
            bridges.append(feature(point(east, north), kind, href=f"{address}{pk}", text=text, **about))
    spots, roads = [each["geometry"]["coordinates"] for each in bridges], []
    if chosen and chosen.longitude is not None and chosen.latitude is not None:
        bridges.append(feature(point(chosen.longitude, chosen.latitude), "chosen", label=str(chosen.placement)))
        for kind, links in (("cut-off", chosen.links_cut_off), ("way-round", chosen.way_round)):
            drawn = network.links.filter(pk__among=set(links), start__x__isnull=False, end__x__isnull=False)
            roads += [feature(line(each), kind) for each in _lines(drawn.values_list("pk", flat=True)).values()]
        spots = [[chosen.longitude, chosen.latitude], *(p for each in roads for p in each["geometry"]["coordinates"])]
    if not spots:
        return None
    layers = [Layer("closure", LINES, _ROADS, roads), Layer("critical", POINTS, _BRIDGES, bridges)]
    return Map(layers, geometry.opening(*np.array(spots).T).whole, network=network.pk)
