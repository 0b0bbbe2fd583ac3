from typing import Any

from django.db.models.signals import post_save
from django.urls import path

from core import pages
from networks.api._worth import CriticalBridgesView, CriticalityView
from networks.models import CostBasis
from networks.services._worth import studying
from networks.views._critical import bridge_panel, critical_page

urlpatterns: list[Any] = [path("routes/<int:pk>/critical/", critical_page, name="network-critical")]
api_urlpatterns: list[Any] = [
    path("networks/<int:pk>/critical/", CriticalityView.as_view(), name="network-criticality"),
    path("critical-bridges/", CriticalBridgesView.as_view(), name="critical-bridges"),
]


def join() -> None:
    studying.register()
    pages.add_panel("bridge-aside", pages.Panel("networks/critical/panel.html", bridge_panel, order=30))
    post_save.connect(studying.follow_costs, sender=CostBasis)
