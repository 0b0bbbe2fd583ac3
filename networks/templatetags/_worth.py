from django import template

register = template.Library()


@register.filter
def two_figures(value: float) -> float:
    return float(f"{value:.2g}")
