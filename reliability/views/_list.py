"""The list of bridges."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from core import exporting
from inventory._elements.exporting import element_sheet
from inventory.models import Bridge, ElementInspection
from inventory.services import bridge_sheet
from reliability.filters import StandingFilter
from reliability.models import ConditionSettings
from reliability.models._shares import Grouping
from reliability.services import listing, losses, stock

_SHOWN_FILTERS = ("q", "status", "concern", "level", "condition", "material", "kind", "mark", "beta_max", "due_by")
_KEPT_FILTERS = ("ordering", "area", "found_below", "in_use", "scour_known", "unlisted", *Grouping.values)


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
