"""A bridge among the roads that it might carry."""

import math
from collections.abc import Sequence

from core import charts
from core._maps import LINES, POINTS, Kind, Layer, Map, feature, line, point
from core._maps.geometry import Bounds
from networks.models import Placement
from networks.services._settling import Option, position_of

_ROADS = (Kind("chosen", "Chosen", charts.GREEN, size=7), Kind("offered", "Other candidates", "#3c4754", size=3))
_BRIDGE = Kind("bridge", "The bridge's recorded position", "#d55e00", "diamond", 16)
_NUMBER = Kind("number", "", "#3c4754", size=5)
_MARGIN_DEG = 0.0006


def settling_map(placement: Placement, options: Sequence[Option]) -> Map | None:
    position = position_of(placement)
    spots = [*(option.position for option in options), *([position] if position else [])]
    if not placement.network.geographic or not spots:
        return None
    east, north = zip(*spots, strict=True)
    wider = _MARGIN_DEG / max(math.cos(math.radians(north[0])), 0.01)
    roads, numbers = [], []
    for number, option in enumerate(options, 1):
        about = {"link": option.link, "label": f"{number}. {option.road}"}
        roads.append(feature(line(option.line), "chosen" if option.is_chosen else "offered", **about))
        numbers.append(feature(point(*option.position), _NUMBER.key, text=str(number), **about))
    layers = [
        Layer("candidates", LINES, _ROADS, roads),
        Layer("numbers", POINTS, [_NUMBER], numbers),
        Layer(
            "bridge",
            POINTS,
            [_BRIDGE],
            [feature(point(*position), _BRIDGE.key, label=str(placement))] if position else [],
        ),
    ]
    bounds = Bounds(min(east) - wider, min(north) - _MARGIN_DEG, max(east) + wider, max(north) + _MARGIN_DEG)
    return Map(layers, bounds, network=placement.network_id, height=520)
