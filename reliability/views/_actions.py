"""Acting on the ticked bridges of the list, or on all that it matches. Whatever changes anything asks first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.db.models import Max, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from core import _guarding
from core.errors import Refused
from core.formatting import count
from core.models import Job
from core.roles import Role, check
from core.views.base import posted
from inventory import _bulk_edit
from inventory.models import Bridge
from reliability.filters import StandingFilter
from reliability.models import Alert
from reliability.services import _acting, alerts
from reliability.services._alerting import summaries
from reliability.views import _list
from reliability.views._addresses import others

_OWN = ("do", "row", "scope")
_NAMED = 8


@dataclass(frozen=True)
class _Chosen:
    """`filters` give the same bridges to another page, and `back` is the list that they were chosen from."""

    bridges: QuerySet[Bridge]
    filters: list[tuple[str, str]]
    back: str


def act(request: HttpRequest) -> HttpResponseBase:
    role, action = _ACTIONS.get(request.GET.get("do", ""), (Role.VIEWER, None))
    check(request.user, Role.ENGINEER if action is None and request.method == "POST" else role)
    back = f"{reverse('bridge-list')}?{urlencode(others(request, *_OWN))}".rstrip("?")
    try:
        if action is None:
            raise Refused("Choose what to do with the bridges.")
        return action(request, _chosen(request, back))
    except Refused as error:
        messages.error(request, str(error))
        return redirect(back)


def _chosen(request: HttpRequest, back: str) -> _Chosen:
    """Ticked bridges are taken as they are, even if they have since stopped matching the list."""
    if request.GET.get("scope") == "all":
        filters, chosen = others(request, *_OWN, "page", "columns", "ordering"), _list.filtered(request)
    elif ids := ",".join(filter(str.strip, request.GET.getlist("row"))):
        filters = [("ids", ids), ("selection", "all")]
        chosen = StandingFilter({"ids": ids, "ordering": request.GET.get("ordering", "")}, Bridge.objects.all())
    else:
        raise Refused("Tick at least one bridge first, or choose all that match.")
    if not chosen.is_valid():
        raise Refused(" ".join(f"{name}: {' '.join(map(str, causes))}" for name, causes in chosen.errors.items()))
    if "ids" in dict(filters) and not chosen.form.cleaned_data["ids"]:
        raise Refused("Tick at least one bridge first, or choose all that match.")
    if not chosen.qs.exists():
        raise Refused("None of these bridges is there any longer.")
    return _Chosen(chosen.qs, filters, back)


def _ask(request: HttpRequest, chosen: _Chosen, title: str, **context: Any) -> HttpResponseBase:
    """`title` has a place for the number of bridges."""
    number = chosen.bridges.count()
    context |= {
        "title": title.format(count(number, "bridge")),
        "named": chosen.bridges.order_by("pk")[:_NAMED],
        "more": max(number - _NAMED, 0),
        "back": chosen.back,
    }
    return render(request, "reliability/list/act.html", context)


def _exporter(file_format: str) -> Callable[[HttpRequest, _Chosen], HttpResponseBase]:
    def export(request: HttpRequest, chosen: _Chosen) -> HttpResponseBase:
        table, _ = _list.table_of(request)
        return _list.download(file_format, "columns", table, _list.in_page_order(chosen.bridges, table), chosen.bridges)

    return export


def _opener(route: str, *kept: str) -> Callable[[HttpRequest, _Chosen], HttpResponseBase]:
    def open_page(request: HttpRequest, chosen: _Chosen) -> HttpResponseBase:
        display = [pair for pair in others(request) if pair[0] in kept]
        return redirect(f"{reverse(route)}?{urlencode(chosen.filters + display)}")

    return open_page


def _reassess(request: HttpRequest, chosen: _Chosen) -> HttpResponseBase:
    if request.method == "POST":
        job = _acting.reassess(chosen.bridges, request.user)
        next_url = chosen.back if len(chosen.back) <= 300 else reverse("bridge-list")
        Job.objects.filter(pk=job.pk).update(next_url=next_url)
        return redirect(job)
    intro = "Each is calculated again from its records. A result that has not changed keeps its sign-off."
    return _ask(request, chosen, "Reassess {}?", intro=intro, submit="Reassess")


def _acknowledge(request: HttpRequest, chosen: _Chosen) -> HttpResponseBase:
    waiting, seen = _acting.open_alerts(chosen.bridges), request.POST.get("seen", "")
    if seen.isdecimal() and len(seen) < 19:
        done = alerts.acknowledge(waiting, request.user, up_to=int(seen))
        messages.success(request, f"Acknowledged: {count(done, 'alert')}.")
        return redirect(chosen.back)
    newest = Alert.objects.aggregate(newest=Max("pk"))["newest"]
    if not (found := summaries.by_kind(waiting)):
        raise Refused("These bridges have no open alert.")
    if _guarding.limit():
        _guarding.check(Alert, set(waiting.values_list("pk", flat=True)))
    return _ask(
        request,
        chosen,
        "Acknowledge the open alerts of {}?",
        seen=newest,
        tally=[(Alert.Kind(kind).label, number) for kind, number in found.items()],
        tally_headings=("Alert", "Open"),
        submit=f"Acknowledge {count(sum(found.values()), 'alert')}",
    )


class _EditForm(forms.Form):
    field = forms.ChoiceField(label="What to set", choices=list(_bulk_edit.FIELDS.items()))
    value = forms.CharField(label="New value", required=False)
    clear = forms.BooleanField(label="Clear it instead, so that it is not known", required=False)

    def clean(self) -> None:
        given = self.cleaned_data
        if given["clear"] and given.get("value"):
            self.add_error("value", "Give a value or clear it, and not both.")
        elif not self.errors:
            try:
                given["value"] = _bulk_edit.cleaned(given["field"], None if given["clear"] else given["value"])
            except forms.ValidationError as error:
                self.add_error("value", error)


def _edit(request: HttpRequest, chosen: _Chosen) -> HttpResponseBase:
    form = _EditForm(posted(request))
    if not form.is_valid():
        return _ask(request, chosen, "Set one value on {}", form=form, submit="Show what would change")
    edit = _bulk_edit.plan(chosen.bridges, form.cleaned_data["field"], form.cleaned_data["value"])
    label, number = _bulk_edit.FIELDS[edit.field], count(len(edit.changing), "bridge")
    value = "not known" if edit.value in (None, "") else f'"{edit.value}"'
    if not edit.changing:
        messages.info(request, f"{label} is already {value} for each of these, so nothing was changed.")
        return redirect(chosen.back)
    if request.POST.get("seen") == edit.stamp:
        _bulk_edit.carry_out(edit)
        messages.success(request, f"{label} is now {value} for {number}. An assessment follows.")
        return redirect(chosen.back)
    return _ask(
        request,
        chosen,
        "Set one value on {}?",
        warning="seen" in request.POST and "These bridges have changed since you looked. Nothing was saved yet.",
        intro=f"{label} becomes {value} for {number}"
        + (f", and is that already for {edit.unchanged:,}. " if edit.unchanged else ". ")
        + "It goes into each one's history as your edit, and only a file that describes a later day replaces it.",
        confirmed=form,
        seen=edit.stamp,
        tally=edit.present,
        tally_headings=(f"{label} now", "Bridges"),
        submit=f"Change {number}",
    )


_ACTIONS: dict[str, tuple[Role, Callable[[HttpRequest, _Chosen], HttpResponseBase] | None]] = {
    "csv": (Role.VIEWER, _exporter("csv")),
    "xlsx": (Role.VIEWER, _exporter("xlsx")),
    "map": (Role.VIEWER, _opener("map")),
    "list": (Role.VIEWER, _opener("bridge-list", "columns", "ordering")),
    "reassess": (Role.INSPECTOR, _reassess),
    "acknowledge": (Role.INSPECTOR, _acknowledge),
    "edit": (Role.ENGINEER, _edit),
}
