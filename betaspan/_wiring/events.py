from typing import Any

from django.urls import path
from rest_framework.routers import SimpleRouter

from core import history
from core._dependents import NOUNS
from core._undo import traits
from lcc.seismic.services import _return_periods
from networks.api import _events as api
from networks.models import Event, EventSettings
from networks.services import _events
from networks.views import _events as views

urlpatterns: list[Any] = [
    path("routes/<int:pk>/events/", views.events_page, name="network-events"),
    path("routes/<int:pk>/events/assumptions/", views.settings_form, name="network-events-edit"),
    path("routes/<int:network_id>/events/add/", views.event_form, name="network-event-add"),
    path("routes/<int:network_id>/events/<int:pk>/", views.event_form, name="network-event-edit"),
    path("routes/<int:network_id>/events/<int:pk>/delete/", views.event_delete, name="network-event-delete"),
    path("routes/pairs/<int:pk>/shares/", views.pair_shares, name="pair-shares"),
]
_router = SimpleRouter()
_router.register("network-events", api.EventViewSet, "networkevent")
api_urlpatterns: list[Any] = [
    *_router.urls,
    path("networks/<int:pk>/event-settings/", api.EventSettingsView.as_view(), name="network-event-settings"),
]


def join() -> None:
    _events.SHAKING.append(_return_periods.probits)  # lcc.seismic
    history.track(Event, Event.subject)  # networks, as are the rest
    history.track(EventSettings, EventSettings.subject)
    # The upgrade gave each network a row, which must not stop the undoing of the import that made the network.
    traits.describe(EventSettings, is_result=True)
    NOUNS["networks.event"] = ("entered event", "entered events")
