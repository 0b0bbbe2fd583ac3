from typing import Any

from django import template
from django.urls import reverse

from core import _measures
from core._maps import Map, tiles

register = template.Library()


@register.inclusion_tag("core/map.html")
def map(drawing: Map, description: str, name: str = "map") -> dict[str, Any]:
    """Draw a `core._maps.Map`. `description` is what a screen reader says of it."""
    layers = [vars(layer) | {"kinds": [vars(kind) for kind in layer.kinds]} for layer in drawing.layers]
    described = vars(drawing) | {
        "layers": layers,
        "roads": drawing.roads and reverse("api:map-roads"),
        "base": tiles.base_map(),
        "miles": _measures.name("km") != "km",
    }
    return {"drawing": described, "description": description, "name": name, "key": f"{name}-drawing"}
