"""How apps join the site's pages without the lower ones importing the higher: links in the menu, and panels."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse

from core.roles import Role, role_of

_OTHERS = "More"


@dataclass(frozen=True)
class Link:
    """In the main menu, a link stands in its `group` above its `hint`, or by itself if its group is empty.

    It is the current one at every address under its own, and at the routes named in `covers`.
    """

    label: str
    url_name: str
    order: int
    role: Role = Role.VIEWER
    group: str = _OTHERS
    hint: str = ""
    covers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Panel:
    """A section of another app's page. `context` gets the request and the page's subject; None leaves it out."""

    template: str
    context: Callable[[HttpRequest, Any], dict[str, Any] | None]
    order: int


_links: dict[str, list[Link]] = defaultdict(list)
_panels: dict[str, list[Panel]] = defaultdict(list)


def add_link(link: Link, menu: str = "main") -> None:
    """Add to the `main` menu, or to a section's tabs, such as those of `settings`."""
    _links[menu].append(link)


def add_panel(page: str, panel: Panel) -> None:
    _panels[page].append(panel)


def panels(page: str, request: HttpRequest, subject: Any) -> list[str]:
    contexts = ((panel, panel.context(request, subject)) for panel in sorted(_panels[page], key=lambda p: p.order))
    return [render_to_string(panel.template, context, request) for panel, context in contexts if context is not None]


def furniture(request: HttpRequest) -> dict[str, Any]:
    """Template context for every page: the menus, and what the user may do."""
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return {}
    menus = {name: _menu([x for x in links if x.role <= role_of(user)], request) for name, links in _links.items()}
    return {
        "menus": menus,
        "menu_groups": _grouped(menus["main"]),
        "may": {role.label: role_of(user) >= role for role in Role},
        "role": role_of(user).label,
    }


def _menu(links: list[Link], request: HttpRequest) -> list[dict[str, Any]]:
    urls = {link: reverse(link.url_name) for link in sorted(links, key=lambda link: link.order)}
    path, route = request.path, request.resolver_match and request.resolver_match.view_name
    within = (url for url in urls.values() if path == url or (url != "/" and path.startswith(url)))
    current = next((url for link, url in urls.items() if route in link.covers), max(within, key=len, default=""))
    return [
        {"label": link.label, "url": url, "current": url == current, "group": link.group, "hint": link.hint}
        for link, url in urls.items()
    ]


def _grouped(links: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A group stands where its first link would. The links that name no group come last."""
    groups: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for link in sorted(links, key=lambda link: link["group"] == _OTHERS):
        groups[link["group"], "" if link["group"] else link["label"]].append(link)
    return [
        {"label": name, "links": held, "current": next((link["label"] for link in held if link["current"]), "")}
        for (name, _), held in groups.items()
    ]


def tabs(addresses: dict[str, str], current: str) -> list[dict[str, Any]]:
    """The `links` of core/tabs.html, from each label's address. Tabs that never vary are a menu: see `add_link`."""
    return [{"label": label, "url": url, "current": url == current} for label, url in addresses.items()]
