from typing import Any

from django.urls import path
from rest_framework.routers import SimpleRouter

from core import history, pages
from inventory._selection import api, views
from inventory.models import SavedSelection
from reliability import _groups_api
from reliability.views import _groups

urlpatterns: list[Any] = [
    path("selection/", views.chooser, name="selection"),
    path("selection/use/", views.use, name="selection-use"),
    path("selection/<int:pk>/", views.chooser, name="selection-edit"),
    path("selection/<int:pk>/delete/", views.delete, name="selection-delete"),
    path("compare/", _groups.compare_page, name="compare"),
]
_router = SimpleRouter()
_router.register("selections", api.SavedSelectionViewSet)
api_urlpatterns: list[Any] = [
    *_router.urls,
    path("selection-values/", api.ValuesView.as_view(), name="selection-values"),
    path("compare/", _groups_api.CompareView.as_view(), name="compare"),
]


def join() -> None:
    history.track(SavedSelection, also=["terms"])
    pages.add_link(pages.Link("Compare groups", "compare", order=15), "stock")
    pages.add_link(
        pages.Link("My bridges", "selection", 22, group="Find", hint="Choose a district, or save a selection")
    )
