"""The names of US counties, for the codes that the NBI gives. scripts/outlines.py takes them from the Census Bureau."""

import json
from functools import cache
from pathlib import Path

from django.apps import apps


@cache
def _names() -> dict[str, str]:
    return json.loads(Path(__file__).with_suffix(".json").read_text())


def with_name(code: str, region: str) -> str:
    """The code stays, since a city and a county can share a name. Any other county is given as it is."""
    name = _names().get(region + code) if len(region) == 2 else None
    return f"{code} {name}" if name else code


def sole_region() -> str:
    """That of every bridge. Empty where they have several, in which a code alone names no one county."""
    bridges = apps.get_model("inventory", "Bridge").objects  # the models import this, for saved selections
    regions = bridges.filter(is_example=False).values_list("region", flat=True)
    first, last = regions.order_by("region").first(), regions.order_by("-region").first()
    return first if first and first == last else ""
