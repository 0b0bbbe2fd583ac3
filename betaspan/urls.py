from importlib import import_module

from django.contrib.auth.decorators import login_required
from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from betaspan import _loaded, api, views

_APPS = [import_module(f"{name}.urls") for name in ("core", "inventory", "reliability", "networks", "lcc")]
_API = [
    *(route for app in _APPS for route in app.api_urlpatterns),
    *api.calc_routes(),
    path("loaded/", _loaded.LoadedView.as_view(), name="loaded"),
]

urlpatterns = [
    *(route for app in _APPS for route in app.urlpatterns),
    path("data/", _loaded.page, name="loaded"),
    path("examples/remove/", views.remove_examples, name="examples-remove"),
    path("api/v1/", include((_API, "api"))),
    path("api/schema/", SpectacularAPIView.as_view(), name="schema"),
    path("api/docs/", login_required(SpectacularSwaggerSplitView.as_view(url_name="schema")), name="api-docs"),
    re_path(r"^api/v1/.*/$", api.not_found),
]
handler400 = "core.views._faults.bad_request"
handler500 = "core.views._faults.server_error"
