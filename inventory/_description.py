"""What a bridge is, in a sentence."""

from core import _measures
from core.formatting import count
from inventory.models import Bridge, Material

_FORMS = {
    **{1: "slab bridge", 2: "multi-beam bridge", 3: "girder and floorbeam bridge", 4: "tee-beam bridge"},
    **{5: "box-beam bridge", 6: "box-beam bridge", 7: "frame bridge", 8: "orthotropic bridge"},
    **{9: "deck-truss bridge", 10: "through-truss bridge", 11: "deck-arch bridge", 12: "through-arch bridge"},
    **{13: "suspension bridge", 14: "cable-stayed bridge", 15: "lift bridge", 16: "bascule bridge"},
    **{17: "swing bridge", 18: "tunnel", 19: "culvert", 21: "segmental box-girder bridge", 22: "channel-beam bridge"},
}
"""NBI item 43B."""
_SERVICE = {
    "open": "is open",
    "posted": "is open with a restriction",
    "closed": "is closed",
    "unknown": "is not known to be open or closed",
}


def describe(bridge: Bridge) -> str:
    """What is not recorded is left out."""
    material = "" if bridge.material == Material.OTHER else bridge.get_material_display().lower()
    what = f"{material} {_FORMS.get((bridge.structure_type or 0) % 100, 'bridge')}".strip()
    if bridge.span_count:
        what += f" of {count(bridge.span_count + (bridge.approach_spans or 0), 'span')}"
    parts = [f"{'An' if what[0] in 'aeiou' else 'A'} {what}"]
    if bridge.length_m:
        parts.append(f"{_measures.written(bridge.length_m, 'm')} long")
    years = {"built": bridge.year_built, "reconstructed": bridge.year_reconstructed}
    parts.append(" and ".join(f"{event} in {year}" for event, year in years.items() if year))
    # "Road" is what a bridge is taken to carry when nothing says, and takes in footpaths, so it is not claimed.
    does = ["carries a railway" * (bridge.kind == Bridge.Kind.RAIL), "crosses water" * bool(bridge.over_water)]
    use = ", and ".join(filter(None, [" and ".join(filter(None, does)), _SERVICE[bridge.service]]))
    critical = " It has fracture-critical members." * bool(bridge.fracture_critical)
    return f"{', '.join(filter(None, parts))}. It {use}.{critical}"
