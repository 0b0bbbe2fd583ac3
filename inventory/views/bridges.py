"""A bridge's page and its tabs, to which higher apps add panels, and the forms for a bridge and its records."""

from dataclasses import dataclass
from typing import Any

from django.db.models import F, prefetch_related_objects
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from core import _dependents, pages
from core.models import Change
from core.roles import Role, check, require
from core.views.base import delete_page, edit_page, posted
from inventory import forms
from inventory._bridge_tabs import address
from inventory._description import describe
from inventory.models import Attachment, Bridge, Inspection


@dataclass(frozen=True)
class RecordKind:
    form: type[forms.RecordForm]
    role: Role = Role.ENGINEER

    @property
    def model(self) -> Any:
        return self.form._meta.model


_CHANGES_SHOWN = 15
# An inspection has a form of its own. An inspector withdraws a mistaken one; only an engineer deletes it.
RECORD_KINDS = {
    "inspections": RecordKind(forms.InspectionForm),
    "special": RecordKind(forms.SpecialInspectionForm, Role.INSPECTOR),
    "ratings": RecordKind(forms.LoadRatingForm),
    "spans": RecordKind(forms.SpanForm),
    "members": RecordKind(forms.MemberForm),
    "traffic": RecordKind(forms.TrafficPeriodForm),
    "losses": RecordKind(forms.SectionLossForm, Role.INSPECTOR),
    "works": RecordKind(forms.WorkForm),
}


def bridge_page(request: HttpRequest, pk: int) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=pk)
    if any(name.startswith("if.") for name in request.GET):  # a what-if that was shared under the bridge's own address
        return redirect(f"{address(pk, 'safety')}?{request.GET.urlencode()}")
    photographs = Attachment.objects.filter(inspection__bridge=bridge, inspection__withdrawn="").exclude(image_type="")
    latest_first = F("inspection__date").desc(nulls_last=True), "-inspection_id", "-pk"
    context = {
        "bridge": bridge,
        "lead": pages.panels("bridge-lead", request, bridge),
        "aside": pages.panels("bridge-aside", request, bridge),
        "description": describe(bridge),
        "photograph": photographs.select_related("inspection").order_by(*latest_first).first(),
        "inspection": Inspection.objects.filter(bridge=bridge, withdrawn="").last(),
        "panels": pages.panels("bridge", request, bridge),
    }
    return render(request, "inventory/bridge.html", context)


def _tab_page(request: HttpRequest, pk: int, tab: str) -> HttpResponse:
    bridge = get_object_or_404(Bridge.objects.select_related("site"), pk=pk)
    context = {"bridge": bridge, "title": tab.capitalize(), "panels": pages.panels(f"bridge-{tab}", request, bridge)}
    if own := {"condition": _inspections, "records": _records, "history": _changes}.get(tab):
        return render(request, f"inventory/bridge/{tab}.html", context | own(bridge))
    return render(request, "inventory/bridge/tab.html", context)


def _inspections(bridge: Bridge) -> dict[str, Any]:
    return {"inspections": list(Inspection.objects.filter(bridge=bridge).prefetch_related("attachments"))}


def _records(bridge: Bridge) -> dict[str, Any]:
    records = {name: list(kind.model.objects.filter(bridge=bridge)) for name, kind in RECORD_KINDS.items()}
    prefetch_related_objects(records["losses"], "member")
    prefetch_related_objects(records["inspections"], "attachments")
    return records | {"surveys": list(bridge.site.surveys.all()) if bridge.site else []}


def _changes(bridge: Bridge) -> dict[str, Any]:
    subjects = [f"bridge:{bridge.pk}", *([f"site:{bridge.site_id}"] if bridge.site_id else [])]
    return {"subjects": ",".join(subjects), "changes": Change.objects.filter(subject__in=subjects)[:_CHANGES_SHOWN]}


@require(Role.ENGINEER)
def bridge_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=pk) if pk else None
    return edit_page(
        request,
        forms.BridgeForm(posted(request), instance=bridge),
        f"Edit {bridge}" if bridge else "Add a bridge",
        bridge.get_absolute_url() if bridge else reverse("bridge-list"),
        then=Bridge.get_absolute_url,
        delete_url=bridge and reverse("bridge-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def bridge_delete(request: HttpRequest, pk: int) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=pk)
    context = {"fates": _dependents.fates(bridge), "merge_url": reverse("bridge-merge", args=[pk])}
    return delete_page(request, bridge, bridge.get_absolute_url(), reverse("bridge-list"), "", **context)


def record_form(request: HttpRequest, bridge_id: int, kind: str, pk: int | None = None) -> HttpResponse:
    record = _record(request, bridge_id, kind, pk)
    initial = (
        {} if pk else {"date": timezone.localdate(), "kind": request.GET.get("kind"), **_next_span(record.bridge, kind)}
    )
    return edit_page(
        request,
        RECORD_KINDS[kind].form(posted(request), instance=record, initial=initial),
        f"Edit {record}" if pk else f"New {record._meta.verbose_name}",
        address(bridge_id, "records"),
        subject=record.bridge,
        delete_url=pk and reverse("record-delete", args=[bridge_id, kind, pk]),
    )


def record_delete(request: HttpRequest, bridge_id: int, kind: str, pk: int) -> HttpResponse:
    record = _record(request, bridge_id, kind, pk)
    return delete_page(request, record, address(bridge_id, "records"))


def _record(request: HttpRequest, bridge_id: int, kind: str, pk: int | None) -> Any:
    if kind not in RECORD_KINDS:
        raise Http404
    check(request.user, RECORD_KINDS[kind].role)
    model, bridge = RECORD_KINDS[kind].model, get_object_or_404(Bridge, pk=bridge_id)
    return get_object_or_404(model, bridge=bridge, pk=pk) if pk else model(bridge=bridge)


def _next_span(bridge: Bridge, kind: str) -> dict[str, Any]:
    """A new span starts as a copy of the one before, since a bridge's spans are mostly alike."""
    if kind != "spans":
        return {}
    last = RECORD_KINDS[kind].model.objects.filter(bridge=bridge).values(*forms.SPAN_FIELDS).last() or {"number": 0}
    return last | {"number": last["number"] + 1}
