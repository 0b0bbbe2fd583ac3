"""The stock's map as other pages show it, so that their views need know nothing of it."""

from typing import Any

from django import template
from django.utils import timezone

from core import charts
from core._maps import POINTS, Kind, Layer, Map, feature, point, tiles
from core._maps.geometry import Bounds
from inventory import _selection
from inventory.models import Bridge
from reliability._map.views import feed
from reliability.services._condition_forecast import YEARS_AHEAD

register = template.Library()


@register.simple_tag(takes_context=True)
def selection_map(context: template.Context) -> Map:
    return Map(feed=feed(_selection.current(context["request"]).parameters()), height=380)


@register.simple_tag
def neighbours_map(bridge: Bridge) -> Map | None:
    """Over bare outlines it opens further out, where they still say where the bridge is."""
    if bridge.latitude is None or bridge.longitude is None:
        return None
    east, north, reach = bridge.longitude, bridge.latitude, 0.012 if tiles.base_map().get("url") else 0.05
    ring = Kind("this", "This bridge", charts.GREEN, "circle-open", 26)
    layer = Layer("this", POINTS, [ring], [feature(point(east, north), ring.key)])
    bounds = Bounds(east - reach, max(north - reach, -90), east + reach, min(north + reach, 90))
    return Map([layer], bounds, feed(), height=300)


@register.simple_tag
def work_map(programme: int) -> dict[str, Any]:
    drawing = Map(feed=feed({"colour": "work", "programme": programme, "hide": "unmet,unknown,none"}))
    return {"drawing": drawing, "years": (year := timezone.localdate().year, year + YEARS_AHEAD)}


@register.filter
def feed_query(address: str) -> str:
    return address.partition("?")[2]
