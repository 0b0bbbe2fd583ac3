from typing import Any

from django.urls import path

from reliability._map import views

urlpatterns: list[Any] = [path("map/", views.page, name="map")]
api_urlpatterns: list[Any] = []


def join() -> None:
    pass
