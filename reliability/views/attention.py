"""What needs someone's attention: alerts, and inspections that are due."""

from datetime import timedelta

from django.contrib import messages
from django.db.models import Count, F, Max, Q
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone

from core import pages
from core.exporting import sheet_of
from core.formatting import count
from core.roles import Role, check
from core.views.base import exported, page_of
from inventory.filters import BridgeFilter
from inventory.models import Bridge
from reliability.filters import AlertFilter
from reliability.models import Alert, Standing
from reliability.services import alerts

_SOON = timedelta(days=183)
_ALERT_COLUMNS = ("created_at", "kind", "bridge__identifier", "message", "acknowledged_by", "acknowledged_at")
_DUE_COLUMNS = ("bridge__identifier", "bridge__name", "bridge__inspected_on", "inspection_due", "due_by_beta", "status")
_DUE_TABS = {
    "Overdue and due": "?show=",
    "Overdue": "?show=overdue",
    "Due within six months": "?show=soon",
    "Every bridge": "?show=all",
}


def alert_list(request: HttpRequest) -> HttpResponseBase:
    chosen = AlertFilter({"open": "true"} | request.GET.dict(), Alert.objects.all())
    rows = chosen.qs if chosen.is_valid() else Alert.objects.none()
    if request.method == "POST":
        check(request.user, Role.INSPECTOR)
        # "All" stops at the newest that the page showed, so that nothing is acknowledged unseen.
        which, key = ("pk", request.POST["one"]) if "one" in request.POST else ("pk__lte", request.POST.get("all", ""))
        done = alerts.acknowledge(rows.filter(**{which: key}), request.user) if key.isdecimal() else 0
        messages.success(request, f"Acknowledged: {count(done, 'alert')}.")
        return redirect(request.get_full_path())
    counts = dict(Alert.objects.filter(acknowledged_at=None).order_by().values_list("kind").annotate(number=Count("*")))
    kinds = {f"{kind.label} ({counts[kind]:,})": f"?kind={kind.value}" for kind in Alert.Kind if kind in counts}
    shown = f"?kind={request.GET['kind']}" if request.GET.get("kind") else "?"
    shown = "?open=false" if request.GET.get("open") == "false" else shown
    context = {
        "page": page_of(request, rows.select_related("bridge")),
        "open": sum(counts.values()),
        "tabs": pages.tabs({"All open": "?", **kinds, "Acknowledged": "?open=false"}, shown),
        "newest": Alert.objects.aggregate(newest=Max("pk"))["newest"],
    }
    download = exported(request, lambda: sheet_of("alerts", rows, *_ALERT_COLUMNS))
    return download or render(request, "reliability/alerts.html", context)


def inspection_list(request: HttpRequest) -> HttpResponseBase:
    today = timezone.localdate()
    overdue, soon = (
        Q(inspection_due=None) | Q(inspection_due__lt=today),
        Q(inspection_due__range=(today, today + _SOON)),
    )
    shown = {"overdue": overdue, "soon": soon, "all": Q()}.get(request.GET.get("show", ""), overdue | soon)
    rows = Standing.objects.filter(shown).order_by(F("inspection_due").asc(nulls_first=True), "pk")
    if request.GET.get("q"):
        rows = rows.filter(bridge__in=BridgeFilter(request.GET, Bridge.objects.all()).qs)
    counts = {"overdue": Standing.objects.filter(overdue).count(), "soon": Standing.objects.filter(soon).count()}
    page = page_of(request, rows.values_list("pk", flat=True))  # the keys alone are sorted within the index
    page.object_list = rows.filter(pk__in=list(page.object_list)).select_related("bridge")
    context = {
        "page": page,
        "today": today,
        "tabs": pages.tabs(_DUE_TABS, f"?show={request.GET.get('show', '')}"),
        **counts,
    }
    download = exported(request, lambda: sheet_of("inspections due", rows, *_DUE_COLUMNS))
    return download or render(request, "reliability/inspections_due.html", context)
