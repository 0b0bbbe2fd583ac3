from typing import Any

from django.urls import path

from betaspan import _loaded
from reliability._steps_api import NextStepsView

urlpatterns: list[Any] = [path("data/", _loaded.page, name="loaded")]
api_urlpatterns: list[Any] = [
    path("bridges/<int:pk>/next-steps/", NextStepsView.as_view(), name="bridge-next-steps"),
    path("loaded/", _loaded.LoadedView.as_view(), name="loaded"),
]


def join() -> None:
    pass
