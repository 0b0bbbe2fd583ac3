"""Temporary wiring."""

import sys
from typing import Any


def settings(g: dict[str, Any]) -> None:
    """Each of these takes the place of the lines in settings.py that set the same names."""
    from betaspan import _addresses, environment

    options = g.get("SERVER_OPTIONS", {})
    g.update(_addresses.site(g["HTTPS"], environment.words("BETASPAN_ALLOWED_HOSTS")))
    g["SERVER_OPTIONS"] |= options
    if g["os"].environ.get("DATABASE_URL") and "sqlite" not in g["DATABASES"]["default"]["ENGINE"]:
        g["DATABASES"]["default"] = _addresses.database()  # in place of dj_database_url.config(...)
    g["CELERY_BROKER_URL"] = _addresses.broker()
    g["MIDDLEWARE"].insert(0, "core._site_address.middleware")
    g["TEMPLATES"][0]["OPTIONS"]["context_processors"].append("core.views._faults.notice")
    g["LOGGING"]["formatters"]["plain"]["class"] = "core.logs._Formatter"
    g["INSTALLED_APPS"].append("betaspan._wiring.faults_app.Config")


def routes() -> list[Any]:
    from django.urls import path
    from django.utils.module_loading import import_string

    from core.views import _faults
    from reliability.views import _thinning

    urls = vars(sys.modules["betaspan.urls"])
    usual = import_string(urls.get("handler400", "django.views.defaults.bad_request"))
    urls["handler400"] = lambda request, exception: _faults.answer(request, exception) or usual(request, exception)
    urls["handler500"] = _faults.server_error
    return [
        path("health/", _faults.health, name="health"),  # in place of core.urls' jobs.health
        path("settings/thinning/", _thinning.page, name="thinning"),
    ]


def api_routes() -> list[Any]:
    from django.urls import path

    from reliability import _thinning_api

    return [
        path("thinning/", _thinning_api.SettingsView.as_view(), name="thinning"),
        path("thinning/run/", _thinning_api.RunView.as_view(), name="thinning-run"),
    ]


def commands(add: Any, existing: Any) -> None:
    command = add("thin", "Remove old assessments that are neither current nor signed.")
    command.add_argument("--months", type=int, metavar="N", help="keep all of the last N months; default: the setting")
    command.add_argument("--dry-run", action="store_true", help="count what would be removed, and remove nothing")
    command.add_argument("--json", action="store_true", help="print the counts as JSON")
    command.set_defaults(module="_thinning")
