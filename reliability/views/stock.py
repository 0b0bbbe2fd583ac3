"""The overview, what to rate first, and how far to trust the results."""

from array import array
from collections.abc import Sequence

from django.contrib import messages
from django.db import transaction
from django.db.models import Max, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from core import pages
from core._moved import keep_old_names
from core.roles import Role, check, require
from core.views.base import exported, page_of, posted
from inventory._selection import Selection, current, memory
from inventory._selection.views import nothing_selected
from reliability import charts, verdict
from reliability.forms import CollapseRecordForm
from reliability.models import Alert, Policy, Standing
from reliability.services import alerts, assessing, snapshot, stock, trust
from reliability.services._alerting import summaries
from reliability.services._recall import Recall
from reliability.views import _shares


def overview(request: HttpRequest) -> HttpResponse:
    if empty := nothing_selected(request):
        return empty
    selection, recall = current(request), Recall(memory.of(request))
    (summary, seen), policy = snapshot._of(selection, recall), recall.policy
    urgent = Standing.objects.select_related("bridge").in_bulk(seen.totals["most_urgent"])
    recall.pricing.attach(urgent.values())
    context = {
        "summary": summary,
        "unknown": seen.totals["unknown"] + summary.awaiting - seen.totals["closed_awaiting"],
        "policy": policy,
        "headline": verdict.action_headline(summary, seen.totals),
        "by_beta": verdict.stock_headline(summary, policy.horizon_years),
        "totals": seen.totals,
        "loss": float(f"{seen.totals['expected_loss'] or 0:.2g}"),
        "is_much_assumed": 10 * seen.totals["traffic_assumed"] >= summary.total,
        "pricing": recall.pricing,
        "by_year": charts.below_by_year(summary),
        "snapshot": seen,
        "urgent": [urgent[pk] for pk in seen.totals["most_urgent"] if pk in urgent],
        "closed": stock.closed(among=seen.totals["busiest_closed"]),
        "alerts": _open_alerts(selection, recall),
        "stale": seen.stale,
        "job": assessing.running(),
        "condition": _shares.overview_line(selection, recall.memory),
        "notices": pages.panels("overview", request, summary),
    }
    return render(request, "reliability/overview.html", context)


def _open_alerts(selection: Selection, recall: Recall) -> int:
    """Those of the whole stock or a small selection are quick to count. Another's cannot change unless they do."""
    if not selection or summaries.is_small(selection):
        return alerts._open_count(selection)
    stamp = str((Alert.objects.waiting().count(), Alert.objects.aggregate(Max("pk"))))
    return recall.memory.get(("alerts", selection), lambda: alerts._open_count(selection), lambda: stamp)


def rate_first(request: HttpRequest) -> HttpResponseBase:
    if empty := nothing_selected(request):
        return empty
    selection, recall = current(request), Recall(memory.of(request))
    rows = stock.to_rate(selection)
    if download := exported(request, lambda: stock.to_rate_sheet(rows)):
        return download
    keys, below = recall.get(("to rate", selection), lambda: _in_order(rows))
    page = page_of(request, keys)
    page.object_list = rows.filter(pk__in=list(page.object_list))
    context = {"page": page, "below": below, "pricing": recall.pricing, "fit": recall.policy.estimator}
    return render(request, "reliability/rate_first.html", context)


def _in_order(rows: QuerySet[Standing]) -> tuple[Sequence[int], float]:
    """The keys, and the sum of the chances of being below the line."""
    found = list(rows.values_list("pk", "chance_below"))
    return array("q", (pk for pk, _ in found)), sum(chance or 0 for _, chance in found)


def trust_page(request: HttpRequest) -> HttpResponse:
    form = CollapseRecordForm(posted(request), instance=Policy.current())
    if form.is_bound:
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            with transaction.atomic():
                form.save()
            messages.success(request, "Saved. The stock's collapse rates are being worked out again.")
            return redirect("trust")
    report, stale = trust.report(), assessing.stale().count()
    context = {"form": form, "headline": verdict.trust_headline(report), "stale": stale, "job": assessing.running()}
    return render(request, "reliability/trust.html", context | {"report": report})


@require_POST
@require(Role.INSPECTOR)
def assess(request: HttpRequest) -> HttpResponse:
    return redirect(assessing.start(recalculate="all" in request.POST, user=request.user))


keep_old_names(__name__)
