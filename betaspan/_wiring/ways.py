from typing import Any

from django.urls import path

from core import scheduling
from networks.api._ends import EndsView, SpeedsView
from networks.services import _gazetteer
from networks.views import _network

urlpatterns: list[Any] = [path("routes/<int:pk>/speeds/", _network.speeds_page, name="network-speeds")]
api_urlpatterns: list[Any] = [
    path("networks/<int:pk>/ends/", EndsView.as_view(), name="network-ends"),
    path("networks/<int:pk>/speeds/", SpeedsView.as_view(), name="network-speeds"),
]


def join() -> None:
    scheduling.CHORES.append(_gazetteer.keep_up)
