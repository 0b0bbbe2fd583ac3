"""The list of alerts."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import Max, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone

from core import pages
from core.exporting import sheet_of
from core.formatting import count
from core.roles import Role, check
from core.views.base import exported, narrowed, page_of
from inventory._selection import WHOLE, Selection, current, memory
from reliability.filters import AlertFilter
from reliability.models import Alert
from reliability.services import alerts
from reliability.services._alerting import shares, summaries
from reliability.views._addresses import asked_within, others

_COLUMNS = ("created_at", "kind", "bridge__identifier", "message", "acknowledged_by", "acknowledged_at", "cleared_at")
_NEW = timedelta(days=7)
_VIEWS = ("kind", "open", "cleared", "changed_since", "page")


def alert_list(request: HttpRequest) -> HttpResponseBase:
    # A bridge's own alerts are shown wherever it is.
    selection = WHOLE if request.GET.get("bridge") else current(request)
    query = asked_within(request, selection)
    is_itemised = any(query.get(name) for name in ("summary", "bridge", "q", "concern"))
    query.setdefault("itemised", str(is_itemised).lower())
    is_open = query.setdefault("open", "true") == "true"
    query["ordering"] = query.get("ordering") or ("-severity" if is_open else "-id")
    chosen = AlertFilter(query, Alert.objects.all(), request=request)
    rows = narrowed(chosen)
    if request.method == "POST":
        return _acknowledge(request, rows, selection)
    if download := exported(request, lambda: sheet_of("alerts", _with_findings(rows, selection), *_COLUMNS)):
        return download
    newest = Alert.objects.aggregate(newest=Max("pk"))["newest"]
    for name in _VIEWS:
        query.pop(name, None)
    query["open"] = "true"
    waiting = narrowed(AlertFilter(query, Alert.objects.all(), request=request))
    counts, since = summaries.by_kind(waiting), timezone.now() - _NEW
    page = page_of(request, rows.values_list("pk", flat=True))
    shown = Alert.objects.select_related("bridge").in_bulk(keys := list(page.object_list))
    page.object_list = [shown[pk] for pk in keys if pk in shown]
    heads = [alert for alert in page if is_open and alert.kind == Alert.Kind.SUMMARY]
    within = chosen.is_valid() and chosen.form.cleaned_data["summary"]
    summary = Alert.objects.filter(pk=int(within), kind=Alert.Kind.SUMMARY).first() if within else None
    singles = [alert for alert in page if alert not in heads]
    worst_single = max((alert.severity for alert in singles), default=-1)
    context = {
        "page": page,
        "singles": singles,
        "summaries": [_card(request, alert, selection, worst_single) for alert in heads],
        "summary": summary,
        "opening": summary and summaries.opening(summary.key),
        "open": sum(counts.values()),
        "is_open": is_open,
        "cannot_show": not chosen.is_valid(),
        "new_since": since,
        "tabs": _tabs(request, counts),
        "newest": newest,
        "form": chosen.form,
        "kept": others(request, "q", "concern", "ordering", "page"),
        "is_narrowed": any(request.GET.get(name) for name in ("bridge", "q", "concern")),
        "whole": urlencode(others(request, "bridge", "q", "concern", "page")),
    }
    return render(request, "reliability/alerts.html", context)


def _acknowledge(request: HttpRequest, rows: QuerySet[Alert], selection: Selection) -> HttpResponseBase:
    """It stops at the newest that the page showed, so that nothing is acknowledged unseen."""
    check(request.user, Role.INSPECTOR)
    up_to = _numbers([request.POST.get("all") or request.POST.get("newest", "")])
    if "all" not in request.POST or not up_to:
        ids = _numbers(request.POST.getlist("one") or request.POST.getlist("ids"))
        if not ids:
            messages.warning(request, "Tick at least one alert first.")
            return redirect(request.get_full_path())
        rows = Alert.objects.filter(pk__among=ids)
    done = alerts.acknowledge(rows, request.user, selection, max(up_to, default=None))
    messages.success(request, f"Acknowledged: {count(done, 'alert')}.")
    return redirect(request.get_full_path())


def _numbers(texts: list[str]) -> set[int]:
    return {int(text) for text in texts if text.isdecimal() and len(text) < 19}


def _with_findings(rows: QuerySet[Alert], selection: Selection) -> QuerySet[Alert]:
    """A file has room for a summary's open findings."""
    heads = list(rows.filter(kind=Alert.Kind.SUMMARY).values_list("pk", flat=True))
    return rows | Alert.objects.waiting().filter(summaries.among(selection), summary__in=heads) if heads else rows


def _card(request: HttpRequest, summary: Alert, selection: Selection, worst_single: int) -> dict[str, Any]:
    """Its worst findings are folded away if an alert below is as bad, so that the worst news is read first."""
    found, keys, new_bridges = shares.of(summary, selection, memory.of(request))
    worst = list(Alert.objects.filter(pk__in=keys).select_related("bridge").order_by("-severity", "pk"))
    return {
        "alert": summary,
        "opening": summaries.opening(summary.key),
        "address": "?" + urlencode([*others(request, *_VIEWS, "itemised"), ("summary", summary.pk)]),
        "found": [
            (kind, found[kind], words[found[kind] > 1]) for kind, words in summaries.PHRASES.items() if kind in found
        ],
        "total": sum(found.values()),
        "new_bridges": new_bridges,
        "worst": worst,
        "leads": any(alert.severity > worst_single for alert in worst),
    }


def _tabs(request: HttpRequest, counts: dict[str, int]) -> list[dict[str, Any]]:
    def address(**view: str) -> str:
        return "?" + urlencode([*others(request, *_VIEWS), *view.items()])

    links = {"All open": address()}
    links |= {f"{Alert.Kind(kind).label} ({number:,})": address(kind=kind) for kind, number in counts.items()}
    links["Acknowledged"] = address(open="false", cleared="false")
    links["No longer hold"] = address(open="false", cleared="true")
    shown = address(kind=request.GET["kind"]) if request.GET.get("kind") else address()
    if request.GET.get("open") == "false":
        shown = address(open="false", cleared=request.GET.get("cleared", "false"))
    return pages.tabs(links, shown)
