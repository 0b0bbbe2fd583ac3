"""Temporary wiring."""

import os
import sys
from typing import Any


def settings(g: dict[str, Any]) -> None:
    whole = g["environment"].whole
    g["MIDDLEWARE"].insert(
        g["MIDDLEWARE"].index("whitenoise.middleware.WhiteNoiseMiddleware") + 1, "core._request_limits.Middleware"
    )
    g["CALCULATION_LIMITS"] = {
        "seconds": whole("BETASPAN_CALCULATION_SECONDS", 600),
        "memory_mb": whole("BETASPAN_CALCULATION_MEMORY_MB", 2048),
        "at_once": whole("BETASPAN_CALCULATIONS_AT_ONCE", min(max(os.cpu_count() or 1, 2), 4)),
        "waiting": whole("BETASPAN_CALCULATIONS_WAITING", 64),
        "wait_seconds": whole("BETASPAN_CALCULATION_WAIT_SECONDS", 15),
    }
    g["LOGGING"]["loggers"]["django.security.RequestDataTooBig"] = {"level": "CRITICAL"}
    g["LOGGING"]["loggers"]["django.security.TooManyFieldsSent"] = {"level": "CRITICAL"}
    g["LOGGING"]["loggers"]["django.security.TooManyFilesSent"] = {"level": "CRITICAL"}


def routes() -> list[Any]:
    sys.modules["betaspan.urls"].handler400 = "core._request_limits.bad_request"  # type: ignore[attr-defined]
    # In core/views/imports.py, call _previewing.glimpse and _previewing.first_rows in place of those of uploads.
    from types import SimpleNamespace

    from core import _previewing, uploads
    from core.views import imports

    apart = {"glimpse": _previewing.glimpse, "first_rows": _previewing.first_rows}
    vars(imports)["uploads"] = SimpleNamespace(**vars(uploads) | apart)
    return []
