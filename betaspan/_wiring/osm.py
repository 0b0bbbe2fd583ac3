from typing import Any

from django.urls import path

from networks.views import _settling

urlpatterns: list[Any] = [
    path("routes/<int:network_id>/bridges/settle/", _settling.first, name="placement-settle-first"),  # networks
    path("routes/<int:network_id>/bridges/<int:pk>/settle/", _settling.page, name="placement-settle"),  # networks
]
api_urlpatterns: list[Any] = []


def join() -> None:
    pass
