from typing import Any

from django.urls import path

from core import history, pages
from core.models import Installation
from core.roles import Role
from core.views import _units

urlpatterns: list[Any] = [path("settings/units/", _units.default_page, name="default-units")]
api_urlpatterns: list[Any] = []


def join() -> None:
    history.track(Installation)
    pages.add_link(pages.Link("Units", "default-units", order=75, role=Role.ADMINISTRATOR), "settings")
