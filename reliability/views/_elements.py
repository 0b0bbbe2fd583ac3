"""The elements' panel on a bridge's page, the stock's Elements page, and the settings of the health index."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone

from core import pages
from core.exporting import Sheet
from core.roles import Role, check
from core.schema_forms import SchemaForm
from core.views.base import exported, list_page, narrowed, posted
from inventory._elements import in_force
from inventory._elements.catalogue import CATALOGUE
from inventory._selection import current, memory
from inventory._selection.views import nothing_selected
from inventory.models import Bridge, ElementInspection, Work
from reliability import _health_charts
from reliability import _health_lists as lists
from reliability._element_assumptions import ElementAssumptions
from reliability._health import OUTLOOK
from reliability.models import ElementFit, ElementSettings, GroupHealth
from reliability.services import _element_fit, _health

_SAVED = "Saved. The health indices follow; no assessment changes."
_ELEMENT_SORTS = ("element", "bridges", "health_index", "in_10_years")


@dataclass(frozen=True)
class _BridgeList:
    label: str
    ordering: str
    sheet: Callable[[Any], Sheet]
    only: dict[str, bool] = field(default_factory=dict)


_BRIDGE_LISTS = {
    "bridges": _BridgeList("Worst bridges", "health_index", lists.bridge_sheet),
    "severe": _BridgeList("Severe elements", "-severe_percent", lists.severe_sheet, {"severe_percent__isnull": False}),
    "disagreements": _BridgeList(
        "Disagreements", "-rating_gap", lists.disagreement_sheet, {"rating_gap__isnull": False}
    ),
}
_LISTS = {"groups": "By group", "elements": "By element"} | {key: each.label for key, each in _BRIDGE_LISTS.items()}


def panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any] | None:
    if not (records := list(ElementInspection.objects.filter(bridge=bridge))):
        return None
    context: dict[str, Any] = {"bridge": bridge, "records": records[::-1]}
    if health := _health.of_bridges([bridge.pk]).get(bridge.pk):
        rebuilt_in = max(bridge.year_built or 0, bridge.year_reconstructed or 0)
        vague = {record.date for record in records if record.vintage and not record.withdrawn}
        when = {day: f"{day.year}" if day in vague else f"{day:%B %Y}" for day in health.dates}
        context |= {
            "health": health,
            "when": list(dict.fromkeys(when.values())),
            "elements": [(each, when[each.date]) for each in health.elements],
            "severe": [(each.row, when[each.date]) for each in health.severe],
            "outlook_year": health.year + OUTLOOK,
            "chart": _health_charts.of_bridge(health),
            "is_old": _health.is_old(health.dates[0]),
            "rebuilt_in": rebuilt_in if rebuilt_in > health.dates[0].year else None,
            "work": Work.objects.filter(bridge=bridge, date__gt=health.dates[0], load_factor=1).last(),
        }
    elif history := in_force.histories([bridge.pk]).get(bridge.pk):
        context["replaced_on"] = history.replaced_on
    return context


def stock_page(request: HttpRequest) -> HttpResponseBase:
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        _health.start(request.user)
        return redirect(request.get_full_path())
    by, shown = request.GET.get("by") or "owner", request.GET.get("show") or "groups"
    if by not in GroupHealth.BY or shown not in _LISTS or "\0" in request.GET.get("group", ""):
        raise Http404("There is no such list of elements.")
    chosen = {"by": by, "group": request.GET["group"]} if "group" in request.GET else {}
    if empty := nothing_selected(request):
        return empty
    selection, wanted = current(request), (chosen.get("by", "all"), chosen.get("group", ""))
    within = _health.groups_within(selection, memory.of(request)) if selection else None
    groups = GroupHealth.objects.filter(by=wanted[0], name=wanted[1]) if within is None else within
    group = next((each for each in groups if (each.by, each.name) == wanted), None)
    context: dict[str, Any] = {"stale": _health.is_stale(), "job": _health.running(), "chosen": chosen, "group": group}
    context["selection"] = selection
    if group is None:
        return render(request, "reliability/elements/stock.html", context)
    if request.GET.get("of") == "years" and (download := exported(request, lambda: lists.year_sheet(group))):
        return download
    addresses = {key: f"?{urlencode([*chosen.items(), ('show', key), *selection.parameters()])}#list" for key in _LISTS}
    context |= {
        "by": by,
        "groupings": list(GroupHealth.BY.items())[1:],
        "shown": shown,
        "addresses": addresses,
        "lists": pages.tabs({_LISTS[key]: address for key, address in addresses.items()}, addresses[shown]),
        "chart": _health_charts.of_group(group),
        "outlook_year": timezone.localtime(group.calculated_at).year + OUTLOOK,
        "old_years": _health.OLD_YEARS,
    }
    rows, sheet = _listed(request, shown, by, group, within)
    return list_page(request, "reliability/elements/stock.html", rows, sheet, lambda page: context)


def _listed(
    request: HttpRequest, shown: str, by: str, group: GroupHealth, within: list[GroupHealth] | None
) -> tuple[Any, Callable[[Any], Sheet]]:
    ordering = request.GET.get("ordering", "")
    if shown == "groups" and within is not None:
        return lists.chosen_groups(within, {"by": by, "ordering": ordering or "health_index"}), lists.group_sheet
    if shown == "groups":
        groups = GroupHealth.objects.filter(by=by).defer("history", "forecast", "elements")
        return narrowed(lists.GroupHealthFilter({"ordering": ordering or "health_index"}, groups)), lists.group_sheet
    if shown == "elements":
        key = ordering.lstrip("-") if ordering.lstrip("-") in _ELEMENT_SORTS else "element"
        sign = -1 if ordering.startswith("-") else 1
        return sorted(group.elements, key=lambda row: (row[key] is None, sign * (row[key] or 0))), lists.element_sheet
    kind = _BRIDGE_LISTS[shown]
    asked = {"q": request.GET.get("q", ""), "ordering": ordering or kind.ordering}
    rows = lists.bridges(group).filter(current(request).q("bridge__"), **kind.only)
    return narrowed(lists.BridgeHealthFilter(asked, rows)), kind.sheet


def settings_page(request: HttpRequest) -> HttpResponse:
    assumed, fit = ElementSettings.current(), ElementFit.objects.first()
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        if "fit" in request.POST:
            return redirect(_element_fit.start(request.user))
        if "adopt" in request.POST:
            return _adopt(request, fit)
    initial = ElementAssumptions() if "defaults" in request.GET else assumed
    form = SchemaForm(ElementAssumptions, posted(request), initial.model_dump())
    if form.is_valid():
        with transaction.atomic():
            _health.adopt(form.cleaned)
        messages.success(request, _SAVED)
        return redirect("element-settings")
    rows = [
        row | {"kind": CATALOGUE.get(row["element"]), "usual": assumed.usual_years(row["element"]).years}
        for row in (fit.elements if fit else ())
    ]
    in_use = fit and all(row in assumed.elements for row in _element_fit.rows_of(fit))
    context = {"form": form, "fit": fit, "rows": rows, "in_use": in_use}
    return render(request, "reliability/elements/settings.html", context)


def _adopt(request: HttpRequest, fit: ElementFit | None) -> HttpResponse:
    if fit and str(fit.pk) == request.POST["adopt"]:
        with transaction.atomic():
            _element_fit.adopt(fit)
        messages.success(request, _SAVED)
    else:
        messages.error(request, "A newer fit has been made. Nothing was changed.")
    return redirect("element-settings")
