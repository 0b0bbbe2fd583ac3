"""The list of bridges, and choosing its columns."""

from itertools import groupby
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from core import _preferences, exporting
from core.errors import Refused
from core.views.base import narrowed
from inventory import _search
from inventory._elements.exporting import element_sheet
from inventory._selection import current, memory, offers, reading
from inventory.models import Bridge, ElementInspection
from inventory.services import bridge_sheet
from reliability import _columns
from reliability.filters import StandingFilter
from reliability.models import ConditionSettings
from reliability.services import _sorting, listing, losses, stock
from reliability.views._addresses import asked_within, others

_FIELDS = (
    *("status", "concern", "condition", "road", "scour", "posting"),
    *("material", "kind", "level", "mark", "beta_max", "due_by"),
)
_WORDS = {
    "found_below": ("Forecast to be below", "Found below"),
    "in_use": ("Closed", "In use"),
    "scour_known": ("Scour unknown", "Scour known"),
    "unlisted": ("In the latest file", "Not in the latest file"),
}
_PREFERENCE = "columns"
_DISPLAY = ("ordering", "page", "columns", "export", "of")


def filtered(request: HttpRequest) -> StandingFilter:
    """The address's filters, within the page's selection."""
    return StandingFilter(asked_within(request, current(request)), Bridge.objects.all(), request=request)


def bridge_list(request: HttpRequest) -> HttpResponseBase:
    chosen, (table, fault) = filtered(request), table_of(request)
    bridges = in_page_order(narrowed(chosen), table)
    if file_format := request.GET.get("export"):
        if fault and request.GET.get("of") == "columns":
            raise Http404(fault)
        # Released exports are in the order of the numbers, unless they are told otherwise.
        return download(file_format, request.GET.get("of", ""), table, bridges, narrowed(chosen))
    chosen.form.fields["condition"].choices = table.settings.choices()
    text = chosen.form.cleaned_data.get("q")
    rank = _search.Search(text).fit if text and not request.GET.get("ordering") else None
    page = listing.page_of(
        bridges, request.GET.get("page", ""), pricing=table.pricing, rank=rank, memory=memory.of(request)
    )
    fields, selection = [chosen.form[name] for name in _FIELDS], current(request)
    context = {
        "page": page,
        "has_more": not page.paginator.object_list.is_exact,  # type: ignore[attr-defined]
        "has_elements": ElementInspection.objects.exists(),
        "form": chosen.form,
        "fields": fields,
        "has_errors": any(field.errors for field in fields),
        "kept": others(request, "q", "page", *_FIELDS),
        "state": others(request, "page"),
        "narrowing": (narrowing := _narrowing(request, chosen)),
        "filtered": bool(narrowing or selection),
        "selection": selection,
        "cleared": urlencode([pair for pair in others(request, "page") if pair[0] in (*_DISPLAY, *reading.PARAMETERS)]),
        "everywhere": urlencode([*others(request, "page", *reading.PARAMETERS), ("selection", "all")]),
        "on_map": urlencode(others(request, *_DISPLAY)),
        "order": "" if request.GET.get("ordering") else "best match first" if rank else "most urgent first",
        "fault": fault,
        "headings": _headings(request, table, is_urgent=not rank),
        "rows": [(bridge, table.cells(bridge)) for bridge in page],
        "is_example_priced": table.pricing.is_example and "expected_loss" in table.keys,
        "pricing": table.pricing,
    }
    return render(request, "reliability/bridge_list.html", context)


def in_page_order(bridges: QuerySet[Bridge], table: _columns.Table) -> QuerySet[Bridge]:
    return bridges if bridges.query.order_by else _sorting.in_order(bridges, [f"-{_sorting.PRIORITY}"], table.pricing)


def download(
    file_format: str, of: str, table: _columns.Table, as_shown: QuerySet[Bridge], bridges: QuerySet[Bridge]
) -> HttpResponseBase:
    sheets: dict[str, Any] = {"assessments": stock.assessment_sheet, "elements": element_sheet}
    sheet = table.sheet(as_shown) if of == "columns" else sheets.get(of, bridge_sheet)(bridges)
    return exporting.download(file_format, sheet)


def table_of(request: HttpRequest) -> tuple[_columns.Table, str]:
    """The address's columns, or else the user's own; and why those of the address cannot be used, if they cannot."""
    columns, fault = [], ""
    try:
        columns = _columns.named(request.GET.getlist("columns"))
    except Refused as error:
        fault = str(error)
    columns = columns or _columns.named(_preferences.get(request.user, _PREFERENCE) or _columns.DEFAULT)
    return _columns.Table(columns, losses.pricing(), ConditionSettings.for_page(request)), fault


def _headings(request: HttpRequest, table: _columns.Table, *, is_urgent: bool) -> list[dict[str, Any]]:
    ordering = request.GET.get("ordering") or ("-priority" if is_urgent else "")
    headings = [("Bridge", "identifier", False), *((table.heading(c), c.sort, c.is_number) for c in table.columns)]
    found = []
    for text, sort, is_number in headings:
        name = sort.lstrip("-")
        direction = {name: "ascending", f"-{name}": "descending"}.get(ordering, "none")
        following = {"ascending": f"-{name}", "descending": name}.get(direction, sort)
        address = sort and urlencode([*others(request, "page", "ordering"), ("ordering", following)])
        found.append({"text": text, "is_number": is_number, "direction": direction, "address": address})
    return found


def _narrowing(request: HttpRequest, chosen: StandingFilter) -> list[tuple[str, str]]:
    """Each filter in force, in words, with the address that is without it."""
    found = []
    for name, field in chosen.form.fields.items():
        if name in (*_DISPLAY, *reading.PARAMETERS) or not (given := request.GET.get(name)):
            continue
        value = chosen.form.cleaned_data.get(name)
        if name in _WORDS and value is not None:
            text = _WORDS[name][value]
        elif name == "ids" and value:
            text = f"{len(set(value)):,} chosen"
        else:
            text = f"{field.label}: {dict(getattr(field, 'choices', ())).get(given, given[:60])}"
        found.append((text, urlencode(others(request, name, "page"))))
    return found


def columns_page(request: HttpRequest) -> HttpResponse:
    """The list's own address comes with it, to go back to."""
    back, (table, fault) = others(request, "columns"), table_of(request)
    if request.method == "POST":
        try:
            columns = [] if "reset" in request.POST else _columns.named(request.POST.getlist("columns"))
            if not columns and "reset" not in request.POST:
                raise Refused("Tick at least one column.")
        except Refused as error:
            fault = str(error)
        else:
            if "once" in request.POST:
                back += _columns.parameters(columns)
            else:
                _preferences.put(request.user, _PREFERENCE, [column.key for column in columns] or None)
                messages.success(request, "These are now your columns.")
            return redirect(f"{reverse('bridge-list')}?{urlencode(back)}".rstrip("?"))
    attributes = map(_columns.attribute, offers.headings(memory.of(request)))
    own = {column.key: column for column in (*attributes, *table.columns)}
    offered = (_columns.COLUMNS | own).values()
    context = {
        "groups": [(group, list(columns)) for group, columns in groupby(offered, lambda column: column.group)],
        "shown": table.keys,
        "fault": fault,
        "back": urlencode(others(request)),
    }
    return render(request, "reliability/list/columns.html", context)
