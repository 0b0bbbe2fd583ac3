from django import template

from core import formatting

register = template.Library()


@register.filter
def roughly(value: float | None) -> str:
    """To two significant figures, which is all that an estimate of damage can bear."""
    if value is None:
        return formatting.MISSING
    rounded = float(f"{value:.2g}")
    if rounded >= 1e6:
        return f"{rounded / 1e9:g} billion" if rounded >= 1e9 else f"{rounded / 1e6:g} million"
    return "under 0.1" if 0 < rounded < 0.1 else formatting.number(round(rounded, 1))
