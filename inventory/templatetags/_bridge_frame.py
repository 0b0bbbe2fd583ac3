"""The name, status and tabs that stand above each of a bridge's pages, and the notice while there is no bridge."""

from typing import Any

from django import template
from django.template.loader import render_to_string
from django.urls import reverse

from core import pages
from inventory import _counties
from inventory._bridge_tabs import TAB_OF_ROUTE, TABS
from inventory.models import Bridge

register = template.Library()
register.filter("county_in", _counties.with_name)
_NEED_BRIDGES = (
    *("map", "compare", "alert-list", "inspections-due", "rate-first", "trust", "element-health", "deterioration"),
    *("seismic-risk", "programme-list", "commitment-list", "budget-list"),
)


@register.simple_tag(takes_context=True)
def lacks_bridges(context: Any) -> bool:
    """Whether this page is empty only because nothing has been imported, which "none is overdue" does not say."""
    match = context["request"].resolver_match
    return bool(match) and match.view_name in _NEED_BRIDGES and not Bridge.objects.exists()


@register.simple_tag(takes_context=True)
def bridge_frame(context: Any) -> str:
    request, bridge = context["request"], context.get("bridge")
    route = request.resolver_match and request.resolver_match.view_name
    if not bridge or route not in TAB_OF_ROUTE:
        return ""
    is_tab = TAB_OF_ROUTE[route].route == route
    shown = {
        "bridge": bridge,
        "request": request,
        "may": context["may"],
        "is_tab": is_tab,
        "tabs": [(tab, reverse(tab.route, args=[bridge.pk])) for tab in TABS],
        "current": TAB_OF_ROUTE[route],
        "status": pages.panels("bridge-status", request, bridge),
        "notices": pages.panels("bridge-notices", request, bridge) if is_tab else [],
    }
    return render_to_string("inventory/bridge/frame.html", shown)
