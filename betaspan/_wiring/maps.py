from typing import Any

from django.urls import path

from core import scheduling
from core._maps import roads
from core._maps import views as shared
from lcc.planning.services._mapping import Planner
from networks.api._nearest import NearestNodeView
from networks.services import _mapping
from reliability._map import api, atlas, views, work

urlpatterns: list[Any] = [
    path("map/tiles/<int:z>/<int:x>/<int:y>/", shared.tile, name="map-tile"),  # core
    path("map/", views.page, name="map"),  # reliability
    path("map/bridges/<int:pk>/", views.summary, name="map-summary"),  # reliability
]
api_urlpatterns: list[Any] = [
    path("map/roads/", shared.RoadsView.as_view(), name="map-roads"),  # core
    path("map/bridges/", api.MapView.as_view(), name="map-bridges"),  # reliability
    path("networks/<int:pk>/nearest-node/", NearestNodeView.as_view(), name="network-nearest-node"),  # networks
]


def join() -> None:
    scheduling.CHORES.append(atlas.keep_up)  # reliability
    scheduling.CHORES.append(_mapping.keep_up)  # networks
    roads.SOURCES.append(_mapping.all_roads)  # networks
    work.plan_by(Planner())  # lcc.planning
