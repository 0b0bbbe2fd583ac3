"""An inspection's page and form, and its attachments."""

from django import forms
from django.contrib import messages
from django.core.exceptions import NON_FIELD_ERRORS
from django.db import transaction
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from core.forms import FilesField
from core.roles import Role, require, role_of
from core.schema_forms import SchemaForm
from core.views.base import _back, delete_page, form_page, posted
from inventory import _authors
from inventory._bridge_tabs import address
from inventory._elements.tablet import ElementsForm
from inventory.findings import Findings
from inventory.forms import InspectionForm
from inventory.models import Attachment, Bridge, ElementInspection, Inspection
from inventory.models.attachments import check_size
from inventory.views._elements import warn_of_leftovers


class _FilesForm(forms.Form):
    attached = FilesField(required=False, label="Add photographs and documents", validators=[check_size])


def inspection_page(request: HttpRequest, pk: int) -> HttpResponse:
    inspection = get_object_or_404(Inspection.objects.select_related("bridge"), pk=pk)
    record = ElementInspection.objects.beside(inspection)
    removable = [each.pk for each in inspection.attachments.all() if _authors.may_delete(request.user, each)]
    context = {"inspection": inspection, "bridge": inspection.bridge, "record": record, "removable": removable}
    return render(request, "inventory/inspection.html", context)


@require(Role.INSPECTOR)
def inspection_form(request: HttpRequest, bridge_id: int, pk: int | None = None) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    inspection = get_object_or_404(Inspection, bridge=bridge, pk=pk) if pk else Inspection(bridge=bridge)
    back = _back(request, address(bridge_id, "records"))
    held = {"defects": inspection.defects, "measurements": inspection.measurements}
    findings, files = SchemaForm(Findings, posted(request), held), _FilesForm(posted(request), request.FILES or None)
    if findings.is_valid():
        for name, rows in findings.cleaned.model_dump().items():
            setattr(inspection, name, rows)
    form = InspectionForm(posted(request), instance=inspection, initial={} if pk else {"date": timezone.localdate()})
    record = ElementInspection.objects.beside(inspection) if pk else None
    elements = ElementsForm(bridge, posted(request), record, until=inspection.date)
    # Elements alone make no inspection, which would make the old ratings look new.
    is_alone = not pk and elements.has_findings and not request.FILES and form.has_error(NON_FIELD_ERRORS, "empty")
    if is_alone:
        del form.errors[NON_FIELD_ERRORS]
    day = inspection.date if form.is_valid() else None
    if all([form.is_valid(), files.is_valid(), findings.is_valid(), elements.is_valid(day, inspection.withdrawn)]):
        with transaction.atomic():
            if is_alone:
                elements.record.date = form.cleaned_data["date"]
                elements.store()
            else:
                elements.store_with(inspection)
            for upload in filter(None, files.cleaned_data["attached"]):
                Attachment.keep(inspection, upload)
        messages.success(request, f"Saved: {elements.record if is_alone else inspection}.")
        if elements.carried_from and not elements.has_findings and not pk:
            messages.info(request, "No elements were recorded with it, so the earlier ones keep their date.")
        warn_of_leftovers(request, elements)
        return redirect(back)
    if request.FILES:
        messages.warning(request, "A browser forgets chosen files when a form is refused. Choose them again.")
    may_delete = pk and role_of(request.user) >= Role.ENGINEER
    return form_page(
        request,
        [form, elements, findings, files],
        f"Correct the {str(inspection)[0].lower()}{str(inspection)[1:]}" if pk else "New inspection",
        back,
        subject=bridge,
        delete_url=may_delete and reverse("record-delete", args=[bridge_id, "inspections", pk]),
    )


def attachment(request: HttpRequest, pk: int) -> FileResponse:
    return send(get_object_or_404(Attachment, pk=pk))


def send(held: Attachment) -> FileResponse:
    try:
        content = held.file.open("rb")
    except FileNotFoundError:
        raise Http404(f"The file {held.name} is missing from the data folder.") from None
    kind = held.image_type or "application/octet-stream"
    response = FileResponse(content, as_attachment=not held.image_type, filename=held.name, content_type=kind)
    response["Cache-Control"] = "private"
    return response


@require(Role.INSPECTOR)
def attachment_delete(request: HttpRequest, pk: int) -> HttpResponse:
    held = get_object_or_404(Attachment, pk=pk)
    _authors.check(request.user, held)
    return delete_page(request, held, held.inspection.get_absolute_url())
