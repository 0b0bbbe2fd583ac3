"""The overview and the list of bridges."""

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from core import exporting, pages
from core.roles import Role, require
from inventory.models import Bridge
from inventory.services import bridge_sheet
from reliability import charts, verdict
from reliability.filters import StandingFilter
from reliability.models import Alert, Policy
from reliability.services import assessing, listing, snapshot, stock

_SHOWN_FILTERS = ("q", "status", "level", "condition", "material", "kind", "mark", "beta_max", "due_by")


def overview(request: HttpRequest) -> HttpResponse:
    (summary, seen), policy = snapshot.for_page(), Policy.current()
    context = {
        "summary": summary,
        "unknown": summary.total - sum(summary.counts[status] for status in ("below", "due", "above")),
        "policy": policy,
        "headline": verdict.stock_headline(summary, policy.horizon_years),
        "by_year": charts.below_by_year(summary),
        "snapshot": seen,
        "map": charts.stock_map(seen.map_data),
        "unplaced": Bridge.objects.filter(latitude=None).count(),
        "urgent": stock.most_urgent(),
        "alerts": Alert.objects.filter(acknowledged_at=None).count(),
        "stale": seen.stale,
        "job": assessing.running(),
        "notices": pages.panels("overview", request, summary),
    }
    return render(request, "reliability/overview.html", context)


def bridge_list(request: HttpRequest) -> HttpResponseBase:
    chosen = StandingFilter(request.GET, Bridge.objects.select_related("standing"))
    bridges = chosen.qs if chosen.is_valid() else Bridge.objects.none()
    if file_format := request.GET.get("export"):
        sheet = stock.assessment_sheet if request.GET.get("of") == "assessments" else bridge_sheet
        return exporting.download(file_format, sheet(bridges))
    context = {
        "page": (page := listing.page_of(bridges, request.GET.get("page", ""))),
        "has_more": not page.paginator.object_list.is_exact,  # type: ignore[attr-defined]
        "form": chosen.form,
        "fields": [chosen.form[name] for name in _SHOWN_FILTERS],
        "kept": [(name, request.GET[name]) for name in ("ordering", "area") if request.GET.get(name)],
        "filtered": any(value for name, value in request.GET.items() if name not in ("ordering", "page")),
    }
    return render(request, "reliability/bridge_list.html", context)


@require_POST
@require(Role.INSPECTOR)
def assess(request: HttpRequest) -> HttpResponse:
    return redirect(assessing.start(recalculate="all" in request.POST, user=request.user))
