"""The overview, what to rate first, and how far to trust the results."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from core import pages
from core._moved import keep_old_names
from core.roles import Role, check, require
from core.views.base import list_page, posted
from inventory.models import Bridge
from reliability import charts, verdict
from reliability.forms import CollapseRecordForm
from reliability.models import Alert, Policy
from reliability.services import assessing, losses, snapshot, stock, trust
from reliability.views import _shares

_URGENT = 10


def overview(request: HttpRequest) -> HttpResponse:
    (summary, seen), policy = snapshot.for_page(), Policy.current()
    context = {
        "summary": summary,
        "unknown": seen.totals["unknown"] + summary.awaiting,
        "policy": policy,
        "headline": verdict.action_headline(summary, seen.totals),
        "by_beta": verdict.stock_headline(summary, policy.horizon_years),
        "totals": seen.totals,
        "loss": float(f"{seen.totals['expected_loss'] or 0:.2g}"),
        "pricing": losses.pricing(),
        "by_year": charts.below_by_year(summary),
        "snapshot": seen,
        "map": charts.stock_map(seen.map_data),
        "unplaced": Bridge.objects.filter(latitude=None).count(),
        "urgent": stock.most_urgent(_URGENT),
        "closed": stock.closed(among=seen.totals["busiest_closed"]),
        "alerts": Alert.objects.filter(acknowledged_at=None).count(),
        "stale": seen.stale,
        "job": assessing.running(),
        "condition": _shares.overview_line(),
        "notices": pages.panels("overview", request, summary),
    }
    return render(request, "reliability/overview.html", context)


def rate_first(request: HttpRequest) -> HttpResponseBase:
    def context(page: Any) -> dict[str, Any]:
        sums = rows.aggregate(below=Sum("chance_below"))
        return sums | {"pricing": losses.pricing(), "fit": Policy.current().estimator}

    rows = stock.to_rate()
    return list_page(request, "reliability/rate_first.html", rows, stock.to_rate_sheet, context)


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
