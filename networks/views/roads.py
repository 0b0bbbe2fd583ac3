"""Networks, and the lists and forms of their links, nodes and bridges."""

from typing import Any

from django.db.models import Count, Model, OuterRef, Subquery
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core._moved import keep_old_names
from core.roles import Role, check, require
from core.views.base import delete_page, edit_page, exported, page_of, posted
from networks import filters
from networks.forms import roads as forms
from networks.models import Link, Network, Node, Pair, Placement
from networks.services import _settling, _typical, freshness, placing, sheets
from networks.views._network import frame as _frame
from networks.views.base import stale_among

_PARTS: dict[str, tuple[Any, Any, str]] = {
    "link": (forms.LinkForm, "link", ""),
    "node": (forms.NodeForm, "node", "Its links go with it."),
    "placement": (
        forms.PlacementForm,
        "bridge",
        "It leaves this network only, and its links then count as safe from it.",
    ),
}


def network_list(request: HttpRequest) -> HttpResponseBase:
    pairs = Pair.objects.select_related("network", "origin", "destination").defer("result")
    if download := exported(request, lambda: sheets.pairs(pairs, stale_among(pairs, freshness.pair_stamps(pairs)))):
        return download
    page = page_of(request, pairs)
    networks = Network.objects.annotate(link_count=_counted(Link), bridge_count=_counted(Placement))
    stale = stale_among(page, freshness.pair_stamps(page))
    known = (pair for pair in page if pair.headline)
    worst = max(known, key=lambda pair: pair.headline["pf_upper"], default=None)
    context = {"networks": networks, "page": page, "stale": stale, "worst": worst}
    return render(request, "networks/network_list.html", context)


def _counted(model: Any) -> Subquery:
    rows = model.objects.filter(network=OuterRef("pk")).order_by().values("network")
    return Subquery(rows.annotate(size=Count("pk")).values("size"))


@require(Role.ENGINEER)
def network_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    network = get_object_or_404(Network, pk=pk) if pk else None
    return edit_page(
        request,
        forms.NetworkForm(posted(request), instance=network),
        f"Edit {network}" if network else "New network",
        network.get_absolute_url() if network else reverse("network-list"),
        then=lambda saved: reverse("network" if pk else "link-list", args=[saved.pk]),
        delete_url=pk and reverse("network-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def network_delete(request: HttpRequest, pk: int) -> HttpResponse:
    network = get_object_or_404(Network, pk=pk)
    consequence = "Its saved pairs and plans go with it. The inventory's bridges stay."
    return delete_page(request, network, network.get_absolute_url(), reverse("network-list"), consequence)


def link_list(request: HttpRequest, pk: int) -> HttpResponseBase:
    network = get_object_or_404(Network, pk=pk)
    form = forms.LinkForm(posted(request), instance=Link(network=network))
    if form.is_bound:
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            return edit_page(request, form, "", request.path)
    rows = filters.LinkFilter(request.GET, network.links.all()).qs
    if download := exported(request, lambda: sheets.links(rows)):
        return download
    page = page_of(request, rows.select_related("start", "end").defer("shape").prefetch_related("placements"))
    return render(request, "networks/link_list.html", _frame(network, "link") | {"page": page, "form": form})


def node_list(request: HttpRequest, pk: int) -> HttpResponseBase:
    network = get_object_or_404(Network, pk=pk)
    rows = filters.PartFilter(request.GET, network.nodes.all()).qs
    if download := exported(request, lambda: sheets.nodes(rows, network)):
        return download
    return render(request, "networks/node_list.html", _frame(network, "node") | {"page": page_of(request, rows)})


def placement_list(request: HttpRequest, pk: int) -> HttpResponseBase:
    network, form = get_object_or_404(Network, pk=pk), forms.PlacingForm(posted(request))
    if form.is_bound:
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            return redirect(placing.start(network, form.cleaned_data["within_m"], request.user))
    rows = filters.PlacementFilter(request.GET, network.placements.all()).qs
    if download := exported(request, lambda: sheets.placements(rows)):
        return download
    page = page_of(request, rows.select_related("bridge__standing").prefetch_related("links"))
    typical = _typical.curve(network) if any(not each.bridge_id and each.stated_pf is None for each in page) else None
    context = {
        "page": page,
        "form": form,
        "waiting": _settling.waiting(network).count(),
        "is_typical": typical is not None,
        "unknown_pf": network.unassessed_pf if typical is None else float(typical[0]),
    }
    return render(request, "networks/placement_list.html", _frame(network, "placement") | context)


def _part(kind: str, network_id: int, pk: int | None) -> Model:
    model, network = _PARTS[kind][0].Meta.model, get_object_or_404(Network, pk=network_id)
    return get_object_or_404(model, pk=pk, network=network) if pk else model(network=network)


@require(Role.ENGINEER)
def part_form(request: HttpRequest, kind: str, network_id: int, pk: int | None = None) -> HttpResponse:
    form_class, noun, _ = _PARTS[kind]
    part: Link | Node | Placement = _part(kind, network_id, pk)  # type: ignore[assignment]
    return edit_page(
        request,
        form_class(posted(request), instance=part),
        f"Edit {noun} {part}" if pk else f"New {noun}",
        reverse(f"{kind}-list", args=[network_id]),
        subject=part.network,
        intro=getattr(part, "doubt", "") and f"{part.doubt} Saving confirms it.",  # type: ignore[union-attr]
        delete_url=pk and reverse(f"{kind}-delete", args=[network_id, pk]),
    )


@require(Role.ENGINEER)
def part_delete(request: HttpRequest, kind: str, network_id: int, pk: int) -> HttpResponse:
    back = reverse(f"{kind}-list", args=[network_id])
    return delete_page(request, _part(kind, network_id, pk), back, consequence=_PARTS[kind][2])


keep_old_names(__name__)
