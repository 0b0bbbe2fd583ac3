"""A network's critical bridges."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from core.roles import Role, check
from core.views.base import list_page, narrowed
from inventory._selection import current
from inventory.models import Bridge
from networks.charts import _worth as charts
from networks.charts import drawing
from networks.forms._worth import CriticalityForm
from networks.models import BridgeWorth, CostBasis, Network
from networks.services._worth import ranking, studying
from networks.services._worth.survey import MOST_DRAWN
from networks.views._network import frame
from networks.views.base import state_of, whole_number


def critical_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    network = get_object_or_404(Network, pk=pk)
    study = studying.of(network)
    settings = CriticalityForm(request.POST if "settings" in request.POST else None, instance=study)
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        if not settings.is_bound or settings.is_valid():
            studying.start(study, request.user)
            return redirect(study)
    state = state_of(study, {pk: studying.stamp(study)})
    every = ranking.ranked().filter(placement__network=network)
    mine = every.filter(current(request).q("placement__bridge__"))
    listed = ranking.WorthFilter(request.GET, mine)

    def context(page: Any) -> dict[str, Any]:
        found = frame(network, "critical") | state | {"study": study, "settings": settings}
        if not study.calculated_at:
            return found
        chosen = every.defer(None).filter(pk=whole_number(request, "bridge") or 0).first()
        lit = chosen and (chosen.way_round or chosen.links_cut_off)
        on_earth = charts.critical_map(network, narrowed(listed), chosen)
        return found | {
            "basis": CostBasis.current(),
            "totals": ranking.totals(mine),
            "costliest": mine.filter(closure_per_day__gt=0).first(),
            "riskiest": ranking.in_order(mine.filter(risk__gt=0), "-risk").first(),
            "comparison": ranking.compare(every),
            "unplaced": network.placements.filter(links=None).count(),
            "chosen": chosen,
            "is_part_drawn": chosen and len(chosen.links_cut_off) >= MOST_DRAWN,
            "most_shown": charts.MOST_SHOWN,
            "drawing": on_earth,
            "figure": drawing.network_map(network, None, lit) if lit and not on_earth else None,
        }

    return list_page(
        request,
        "networks/critical/page.html",
        listed,
        lambda rows: ranking.sheet(rows, state["stale"]),
        context,
        shown=("search", "outcome"),
    )


def bridge_panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any] | None:
    worths = BridgeWorth.objects.filter(placement__bridge=bridge).select_related("placement__network__criticality")
    closures = [(each, studying.is_stale(each.placement.network.criticality)) for each in worths]
    return {"closures": closures} if closures else None
