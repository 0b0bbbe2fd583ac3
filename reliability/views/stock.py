"""The overview, the lists of bridges, and how far to trust them."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from core import exporting, pages
from core.roles import Role, check, require
from core.views.base import list_page, posted
from inventory._elements.exporting import element_sheet
from inventory.models import Bridge, ElementInspection
from inventory.services import bridge_sheet
from reliability import charts, verdict
from reliability.filters import StandingFilter
from reliability.forms import CollapseRecordForm
from reliability.models import Alert, ConditionSettings, Policy
from reliability.models._shares import Grouping
from reliability.services import assessing, listing, losses, snapshot, stock, trust
from reliability.views import _shares

_SHOWN_FILTERS = ("q", "status", "concern", "level", "condition", "material", "kind", "mark", "beta_max", "due_by")
_KEPT_FILTERS = ("ordering", "area", "found_below", "in_use", "scour_known", "unlisted", *Grouping.values)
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


def bridge_list(request: HttpRequest) -> HttpResponseBase:
    chosen = StandingFilter(request.GET, Bridge.objects.select_related("standing"))
    bridges = chosen.qs if chosen.is_valid() else Bridge.objects.none()
    if file_format := request.GET.get("export"):
        sheets: dict[str, Any] = {"assessments": stock.assessment_sheet, "elements": element_sheet}
        return exporting.download(file_format, sheets.get(request.GET.get("of", ""), bridge_sheet)(bridges))
    chosen.form.fields["condition"].choices = ConditionSettings.for_page(request).choices()
    context = {
        "page": (page := listing.page_of(bridges, request.GET.get("page", ""))),
        "has_more": not page.paginator.object_list.is_exact,  # type: ignore[attr-defined]
        "has_elements": ElementInspection.objects.exists(),
        "form": chosen.form,
        "fields": [chosen.form[name] for name in _SHOWN_FILTERS],
        "kept": [(name, request.GET[name]) for name in _KEPT_FILTERS if request.GET.get(name)],
        "filtered": any(value for name, value in request.GET.items() if name not in ("ordering", "page")),
    }
    pricing = context["pricing"] = losses.pricing()
    pricing.attach(bridge.standing for bridge in page if hasattr(bridge, "standing"))
    return render(request, "reliability/bridge_list.html", context)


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
