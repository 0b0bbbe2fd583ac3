from typing import Any

from django import template

from inventory._selection import current, memory, reading, views

register = template.Library()


@register.simple_tag(takes_context=True)
def selection_state(context: template.Context) -> dict[str, Any]:
    return views.bar(context["request"]) | {"as_of": memory.of(context["request"]).as_of}


@register.simple_tag(takes_context=True)
def and_selection(context: template.Context) -> str:
    """For the end of a link's query, so that the page that it opens shows the same bridges."""
    query = current(context["request"]).query
    return f"&{query}" if query else ""


@register.simple_tag(takes_context=True)
def with_selection(context: template.Context) -> str:
    """The same, for a link that has no query."""
    query = current(context["request"]).query
    return f"?{query}" if query else ""


@register.inclusion_tag("inventory/selection_inputs.html", takes_context=True)
def selection_inputs(context: template.Context) -> dict[str, Any]:
    """The same, for a form."""
    return {"parameters": current(context["request"]).parameters()}


@register.filter
def selection_label(query: str | None) -> str:
    """Of the selection that a plan keeps."""
    return reading.kept(query).label


@register.filter
def keeping_selection(links: list[dict[str, Any]], request: Any) -> list[dict[str, Any]]:
    """A section's tabs, which keep a selection that came from the address."""
    query = current(request).query if reading.given(request.GET) else ""
    return [link | {"url": f"{link['url']}?{query}"} for link in links] if query else links
