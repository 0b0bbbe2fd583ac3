"""The list of alerts."""

from django.contrib import messages
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render

from core import pages
from core.exporting import sheet_of
from core.formatting import count
from core.roles import Role, check
from core.views.base import exported, page_of
from reliability.filters import AlertFilter
from reliability.models import Alert
from reliability.services import alerts

_ALERT_COLUMNS = ("created_at", "kind", "bridge__identifier", "message", "acknowledged_by", "acknowledged_at")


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
