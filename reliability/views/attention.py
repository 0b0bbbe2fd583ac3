"""Inspections that are due."""

from array import array
from functools import partial
from typing import Any

from django.core.paginator import Paginator
from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from core import pages
from core._moved import keep_old_names
from core.exporting import Sheet, sheet_of
from core.views.base import PAGE_SIZE, exported, narrowed
from inventory._selection import current, memory
from inventory._selection.views import nothing_selected
from inventory.filters import BridgeFilter
from inventory.models import Bridge, SpecialInspection
from reliability.services import _due
from reliability.services._recall import Recall
from reliability.services.inspections import _KINDS

_DUE_COLUMNS = ("bridge__identifier", "bridge__name", "bridge__inspected_on", "inspection_due", "due_by_beta", "status")
_DUE_TABS = {
    "Overdue and due": "",
    "Overdue": "overdue",
    "Due within six months": "soon",
    "Every bridge in use": "all",
    "Closed": "closed",
}


def inspection_list(request: HttpRequest) -> HttpResponseBase:
    if empty := nothing_selected(request):
        return empty
    selection, recall = current(request), Recall(memory.of(request))
    today, show = timezone.localdate(), request.GET.get("show", "")
    show = show if show in _DUE_TABS.values() else ""
    kind = next((each for each in _KINDS if each.key == request.GET.get("kind")), _KINDS[0])
    late, soon, unneeded, unassessed = _due.counts(selection, recall)
    overdue, coming = kind.before(today), _due.coming(kind.due, today)
    shown = {"overdue": overdue, "soon": coming, "all": Q(), "closed": Q()}.get(show, overdue | coming)
    rows = kind.rows(selection, closed=show == "closed").filter(shown).order_by(F(kind.due).asc(nulls_first=True), "pk")
    if request.GET.get("q"):
        rows = rows.filter(pk__in=narrowed(BridgeFilter(request.GET, Bridge.objects.all())).values("pk"))
    if download := exported(request, lambda: _due_sheet(kind.key, kind.due, rows)):
        return download
    keys: Any = rows.values_list("pk", flat=True)  # the keys alone are sorted within the index
    if selection and not request.GET.get("q"):
        keys = recall.get(("due", selection, kind.key, show), partial(array, "q", keys))
    paginator = Paginator(keys, PAGE_SIZE)
    if not selection and not request.GET.get("q"):
        known = {"overdue": late[kind.key], "soon": soon[kind.key], "": late[kind.key] + soon[kind.key]}
        paginator.count = known[show] if show in known else recall.get(("number due", kind.key, show), keys.count)
    page = paginator.get_page(request.GET.get("page"))
    chosen = rows.model.objects.filter(pk__in=list(page.object_list)).order_by(*rows.query.order_by)
    page.object_list = (
        chosen.select_related("bridge") if kind.key == "routine" else _with_last(chosen, kind.key, kind.due)
    )
    notes = {key: f"{number:,} overdue" for key, number in late.items()}
    notes |= dict.fromkeys(unneeded, "none known")
    kept = f"&{selection.query}" if selection.query else ""
    kinds = {f"{each.label} ({notes[each.key]})": f"?kind={each.key}&show={show}{kept}" for each in _KINDS}
    address = f"?kind={kind.key}&show={show}{kept}"
    context = {
        "page": page,
        "today": today,
        "kind": kind.key,
        "closed": show == "closed",
        "kinds": pages.tabs(kinds, address),
        "tabs": pages.tabs(
            {label: f"?kind={kind.key}&show={each}{kept}" for label, each in _DUE_TABS.items()}, address
        ),
        "overdue": sum(late.values()),
        "soon": sum(soon.values()),
        "unassessed": unassessed,
    }
    return render(request, "reliability/inspections_due.html", context)


def _with_last(bridges: QuerySet[Bridge], kind: str, due: str) -> QuerySet[Any]:
    records = SpecialInspection.objects.filter(bridge=OuterRef("pk"), kind=kind, withdrawn="").order_by("-date")
    return bridges.annotate(inspection_due=F(due), last_inspected=Subquery(records.values("date")[:1])).select_related(
        "standing"
    )


def _due_sheet(kind: str, due: str, rows: QuerySet[Any]) -> Sheet:
    if kind == "routine":
        return sheet_of("inspections due", rows, *_DUE_COLUMNS)
    columns = ("identifier", "name", "last_inspected", "inspection_due", "standing__status")
    return sheet_of(f"{kind} inspections due", _with_last(rows, kind, due), *columns)


keep_old_names(__name__)
