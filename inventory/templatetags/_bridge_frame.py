"""The name, status and tabs that stand above each of a bridge's pages."""

from typing import Any

from django import template
from django.template.loader import render_to_string
from django.urls import reverse

from core import pages
from inventory._bridge_tabs import TAB_OF_ROUTE, TABS

register = template.Library()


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
