"""Reliability's part of a bridge's other tabs: its status, its summary and its earlier assessments."""

from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from core.roles import role_of
from inventory.models import Bridge, Inspection
from reliability import verdict
from reliability.models import ThinningSettings
from reliability.services import _next_steps, assessing
from reliability.views import _elements
from reliability.views.bridge import HISTORY_SHOWN

_ALERTS_SHOWN = 5


def status(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    return {"standing": getattr(bridge, "standing", None), "stale": _next_steps.is_stale(bridge)}


def staleness(request: HttpRequest, bridge: Bridge) -> dict[str, Any] | None:
    return {"what": "This bridge has", "job": assessing.running()} if _next_steps.is_stale(bridge) else None


def lead(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    rated = Inspection.objects.filter(bridge=bridge, withdrawn="").exclude(condition="")
    context = {
        "bridge": bridge,
        "rated_on": rated.values_list("date", flat=True).last(),
        "alerts": bridge.alerts.waiting()[:_ALERTS_SHOWN],
    }
    if (standing := getattr(bridge, "standing", None)) is None:
        return context
    due, is_closed = standing.inspection_due, bridge.service == Bridge.Service.CLOSED
    return context | {
        "standing": standing,
        "assessment": standing.assessment,
        "headline": "Closed. " * is_closed + verdict.headline(standing.assessment),
        "signed": getattr(standing.assessment, "sign_off", None),
        "overdue": due and due < timezone.localdate() and not is_closed,
    }


def steps(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    return {"steps": _next_steps.of_bridge(bridge), "held": role_of(request.user)}


def elements(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    """With no elements the card still shows, to say how they are added."""
    return _elements.panel(request, bridge) or {}


def history(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    made = bridge.assessments.select_related("sign_off").defer("inputs_json", "details_json", "curves", "forecasts")
    thinned = ThinningSettings.current().thinned_before
    return {"history": made[:HISTORY_SHOWN], "most": HISTORY_SHOWN, "thinned": thinned}
