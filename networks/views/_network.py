"""A network's own page, and the frame that its other pages share."""

from contextlib import suppress
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import NoReverseMatch, reverse

from core import pages
from core.roles import Role, check, require
from core.views.base import edit_page, page_of, posted
from networks.charts._maps import pictured
from networks.forms._pairs import PairForm, SpeedsForm
from networks.models import Network, Pair
from networks.services import freshness, placing, routing
from networks.views.base import save_and_start, stale_among

_SUGGESTED = 500


def network_page(request: HttpRequest, pk: int) -> HttpResponse:
    network = get_object_or_404(Network, pk=pk)
    form = PairForm(posted(request), instance=Pair(network=network), initial=_asked(request))
    if form.is_bound:
        is_new = form.is_valid()
        if form.saved_already:
            return redirect(form.saved_already)
        check(request.user, Role.ENGINEER)
        if is_new:
            return save_and_start(request, form, routing.start)
    page = page_of(request, network.pairs.select_related("origin", "destination").defer("result"))
    context = {
        "form": form,
        "is_more_open": any(field.errors for field in form.more_fields),
        "page": page,
        "stale": stale_among(page, freshness.pair_stamps(page)),
        **pictured(network),
    }
    return render(request, "networks/network.html", frame(network, "") | context)


def _asked(request: HttpRequest) -> dict[str, str]:
    """The ends that a link to the page fills in."""
    names = ("origin", "destination", "origin_picked", "destination_picked")
    return {name: request.GET[name] for name in names if name in request.GET}


@require(Role.ENGINEER)
def speeds_page(request: HttpRequest, pk: int) -> HttpResponse:
    network = get_object_or_404(Network, pk=pk)
    form: Any = SpeedsForm(network, posted(request))
    intro = (
        "These speeds are assumed. They decide which routes a driver would take, and so which are listed. "
        "The probability of being cut off does not depend on them."
    )
    return edit_page(request, form, "Speeds by road class", network.get_absolute_url(), subject=network, intro=intro)


def frame(network: Network, tab: str) -> dict[str, Any]:
    """The context of networks/frame.html. `tab` is link, node, placement, critical, events, or empty for the first."""
    parts = {"Links": "link", "Nodes": "node", "Its bridges": "placement"}
    addresses = {label: reverse(f"{name}-list", args=[network.pk]) for label, name in parts.items()}
    home = network.get_absolute_url()
    for label, name in {"Critical bridges": "critical", "Floods and earthquakes": "events"}.items():
        with suppress(NoReverseMatch):
            addresses[label] = reverse(f"network-{name}", args=[network.pk])
    here = f"network-{tab}" if tab in ("critical", "events") else f"{tab}-list"
    return {
        "network": network,
        "tab": tab,
        "tabs": pages.tabs({"Find routes": home} | addresses, reverse(here, args=[network.pk]) if tab else home),
        "counts": {name: getattr(network, name).count() for name in ("links", "nodes", "placements")},
        "to_check": placing.to_check(network.placements.all()).count(),
        "node_names": network.nodes.values_list("name", flat=True)[:_SUGGESTED],
    }
