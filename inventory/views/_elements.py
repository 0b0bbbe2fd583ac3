"""The page and the form of an element inspection by itself, such as one that was imported without ratings."""

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core._dependents import listed
from core.forms import form_field
from core.roles import Role, require, role_of
from core.views.base import delete_page, form_page, posted
from inventory._elements.quantities import named
from inventory._elements.tablet import ElementsForm
from inventory.forms import RecordForm
from inventory.models import ElementInspection

_Form = forms.modelform_factory(
    ElementInspection, RecordForm, fields=["date", "notes", "withdrawn"], formfield_callback=form_field
)


def record_page(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(ElementInspection, pk=pk)
    return render(request, "inventory/element_inspection.html", {"record": record, "bridge": record.bridge})


@require(Role.INSPECTOR)
def record_form(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(ElementInspection, pk=pk)
    title, back = f"Correct the elements of {record.date:%d %B %Y}", reverse("element-inspection", args=[pk])
    form, elements = _Form(posted(request), instance=record), ElementsForm(record.bridge, posted(request), record)
    if record.inspection_id:
        form.fields["date"].disabled = True
        form.fields["date"].help_text = "That of the inspection with which they were recorded."
    if all([form.is_valid(), elements.is_valid()]):
        with transaction.atomic():
            if not elements.store() and form.has_changed():
                form.save()
        messages.success(request, f"Saved: {record}.")
        warn_of_leftovers(request, elements)
        return redirect(back)
    delete_url = role_of(request.user) >= Role.ENGINEER and reverse("element-inspection-delete", args=[pk])
    return form_page(request, [form, elements], title, back, subject=record.bridge, delete_url=delete_url)


@require(Role.ENGINEER)
def record_delete(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(ElementInspection, pk=pk)
    return delete_page(request, record, reverse("bridge-condition", args=[record.bridge_id]))


def warn_of_leftovers(request: HttpRequest, elements: ElementsForm) -> None:
    if keys := elements.not_removed():
        messages.warning(
            request,
            f"You removed {listed([named(key) for key in keys])}, but the earlier findings still count: what is left "
            "covers only a part of the bridge. If the bridge never had them, correct the earlier record.",
        )
