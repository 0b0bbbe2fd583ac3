"""The stock's seismic ranking, and one bridge's risk and fragility."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from core import exporting
from core.formatting import count
from core.roles import Role, require
from core.views.base import delete_page, edit_page, list_page, narrowed, posted
from inventory._selection import current, reading
from inventory._selection.selection import ALL
from inventory._selection.views import nothing_selected
from inventory.models import Bridge
from lcc.seismic import modes as collapse
from lcc.seismic.charts import risk as charts
from lcc.seismic.engine import hazus
from lcc.seismic.filters import RiskFilter
from lcc.seismic.forms import FragilityForm
from lcc.seismic.models import Fragility, HazardLink
from lcc.seismic.services import ranking as seismic_ranking
from networks.models import CostBasis
from reliability.models import FailureModel

_CHARTED = 10
_SHOWN_FILTERS = ("q", "hazus_class", "risk")


def ranking(request: HttpRequest) -> HttpResponseBase:
    if empty := nothing_selected(request):
        return empty
    selection = current(request)
    chosen = RiskFilter(request.GET, seismic_ranking.ranked().filter(selection.q("bridge__")).select_related("bridge"))
    rows = narrowed(chosen)

    def context(page: Any) -> dict[str, Any]:
        whole, filtered = (
            seismic_ranking.overview(selection),
            any(request.GET.get(name) for name in (*_SHOWN_FILTERS, "identifier")),
        )
        totals = seismic_ranking.summary(rows) if filtered else whole
        top = list(rows.filter(reason="").order_by("-expected_annual_loss", "pk")[:_CHARTED])
        joined = FailureModel.objects.filter(selection.q("bridge__"), kind=collapse.MODE.kind)
        loss = totals["expected_annual_loss"]
        return {
            "whole": whole,
            # The form acts on the bridges that were shown, even if the user has chosen others since in another tab.
            "shown": "" if reading.given(request.GET) else selection.query or f"selection={ALL}",
            "totals": totals,
            "filtered": filtered,
            "fields": [chosen.form[name] for name in _SHOWN_FILTERS],
            "top": top,
            "top_share": sum(row.expected_annual_loss for row in top) / loss if loss else None,
            "chart": top and charts.ranking(top, whole["currency"]),
            "joined": joined.values("bridge").distinct().count(),
            "job": seismic_ranking.running() if whole["stale"] else None,
        }

    return list_page(request, "lcc/seismic/ranking.html", rows, seismic_ranking.sheet, context)


@require_POST
@require(Role.ENGINEER)
def update(request: HttpRequest) -> HttpResponse:
    return redirect(seismic_ranking.start(request.user))


@require_POST
@require(Role.ENGINEER)
def join(request: HttpRequest) -> HttpResponse:
    """Add collapse to the failure modes of the bridges that the ranking's filters select, or take it out."""
    joined = "leave" not in request.POST
    among = seismic_ranking.ranked().filter(current(request).q("bridge__"))
    changed = collapse.set_joined_in(narrowed(RiskFilter(request.GET, among)), joined)
    verb = "added to" if joined else "taken out of"
    messages.success(request, f"Collapse was {verb} the failure modes of {count(changed, 'bridge')}.")
    return redirect(f"{reverse('seismic-risk')}?{request.GET.urlencode()}")


def panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    found = seismic_ranking.describe(bridge)
    return found | {"bridge": bridge, "costs": CostBasis.current() if found["damage"] else None}


def bridge_page(request: HttpRequest, bridge_id: int) -> HttpResponseBase:
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    found = panel(request, bridge)
    own, damage, structure = found["resistance"], found["damage"], found["exposure"].structure
    if damage and (file_format := request.GET.get("export")):
        rows = [list(state.values()) for state in found["states"]]
        return exporting.download(file_format, exporting.Sheet("seismic-damage", list(found["states"][0]), rows))
    context = {
        "links": HazardLink.objects.filter(bridge=bridge).select_related("curve").order_by("curve__measure"),
        "mode": FailureModel.objects.filter(bridge=bridge, kind=collapse.MODE.kind).first(),
        "fragility_chart": own and charts.fragility(own),
        "hazard_chart": damage and charts.hazard_curve(damage.link.curve),
        "reference": bridge._reference,
    }
    if own and own.hazus_class:
        context["class_name"] = hazus.CLASSES[own.hazus_class]
        context["skew_factor"] = hazus.skew_factor(structure.skew_deg)
        context["arching_factor"] = hazus.arching_factor(own.hazus_class, structure.spans)
    return render(request, "lcc/seismic/bridge.html", found | context)


@require(Role.ENGINEER)
def fragility_form(request: HttpRequest, bridge_id: int) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    held = Fragility.objects.filter(bridge=bridge).first()
    return edit_page(
        request,
        FragilityForm(posted(request), instance=held or Fragility(bridge=bridge)),
        "Seismic fragility",
        reverse("bridge-seismic", args=[bridge_id]),
        subject=bridge,
        intro="With no class and no medians, the Hazus class follows from the bridge's own details.",
        delete_url=held and reverse("fragility-delete", args=[bridge_id]),
    )


@require(Role.ENGINEER)
def fragility_delete(request: HttpRequest, bridge_id: int) -> HttpResponse:
    held = get_object_or_404(Fragility, bridge_id=bridge_id)
    consequence = "The bridge returns to the Hazus class that follows from its details, with no retrofit."
    return delete_page(request, held, reverse("bridge-seismic", args=[bridge_id]), consequence=consequence)


@require(Role.ENGINEER)
def detach(request: HttpRequest, bridge_id: int, pk: int) -> HttpResponse:
    link = get_object_or_404(HazardLink, bridge_id=bridge_id, pk=pk)
    consequence = "The curve is kept, but the bridge no longer uses it."
    return delete_page(request, link, reverse("bridge-seismic", args=[bridge_id]), consequence=consequence)
