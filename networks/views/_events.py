"""A network's floods, earthquakes and entered events."""

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.roles import Role, check, require
from core.views.base import delete_page, edit_page, exported, posted
from networks.forms._events import EventForm, EventSettingsForm
from networks.models import Event, EventSettings, Network, Pair
from networks.services import _event_report, _events, freshness, routing
from networks.views._network import frame
from networks.views.base import stale_among


def events_page(request: HttpRequest, pk: int) -> HttpResponse:
    """A POST works out again the pairs that are stale."""
    network = get_object_or_404(Network, pk=pk)
    pairs = list(network.pairs.select_related("origin", "destination", "job").defer("result", "job__result"))
    running = {pair.pk for pair in pairs if pair.job and not pair.job.finished}
    stale = stale_among(pairs, freshness.pair_stamps(pairs)) - running
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        for pair in pairs:
            if pair.pk in stale:
                routing.start(pair, request.user)
        return redirect("network-events", pk)
    context = {"settings": EventSettings.of(pk), "events": Event.of(pk), "coverage": _events.coverage(network)}
    context |= {"pairs": pairs, "stale": stale, "running": running}
    return render(request, "networks/events/page.html", frame(network, "events") | context)


@require(Role.ENGINEER)
def settings_form(request: HttpRequest, pk: int) -> HttpResponse:
    network = get_object_or_404(Network, pk=pk)
    form = EventSettingsForm(posted(request), instance=EventSettings.of(pk))
    title = f"Floods and earthquakes on {network}"
    intro = "These move part of each bridge's rate into events that strike many at once. Its own rate stays the same."
    return edit_page(request, form, title, reverse("network-events", args=[pk]), subject=network, intro=intro)


@require(Role.ENGINEER)
def event_form(request: HttpRequest, network_id: int, pk: int | None = None) -> HttpResponse:
    network = get_object_or_404(Network, pk=network_id)
    event = get_object_or_404(Event, pk=pk, network=network) if pk else Event(network=network)
    return edit_page(
        request,
        EventForm(posted(request), instance=event),
        f"Edit {event}" if pk else "Enter an event",
        reverse("network-events", args=[network_id]),
        subject=network,
        intro="Such as a dam break, a landslide or a storm surge. It comes on top of each bridge's own rate.",
        delete_url=pk and reverse("network-event-delete", args=[network_id, pk]),
    )


@require(Role.ENGINEER)
def event_delete(request: HttpRequest, network_id: int, pk: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=pk, network=network_id)
    return delete_page(request, event, event.get_absolute_url())


def pair_shares(request: HttpRequest, pk: int) -> HttpResponseBase:
    """The download of a pair's shares."""
    pair = get_object_or_404(Pair, pk=pk)
    if not pair.result.get("events"):
        raise Http404(f"{pair} has no result with events.")
    return exported(request, lambda: _event_report.sheets(pair.result)) or redirect(pair)
