"""Stress records."""

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from core import _measures, charts
from core.exporting import sheet_of
from core.forms import form_field
from core.roles import Role, require
from core.views.base import delete_page, edit_page, exported, page_of, posted
from inventory.models import StressRecord
from reliability.services import stress

_Form = forms.modelform_factory(StressRecord, fields=["trains", "notes"], formfield_callback=form_field)


def record_list(request: HttpRequest) -> HttpResponseBase:
    records = StressRecord.objects.all()
    download = exported(
        request, lambda: sheet_of("stress records", records, "name", "readings", "trains", "largest_mpa")
    )
    return download or render(request, "reliability/stress_list.html", {"page": page_of(request, records)})


def record_page(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(StressRecord, pk=pk)
    rows = record.per_train()
    trace = charts.points(
        "Cycles", [_measures.amount(row[0], "MPa") for row in rows], [row[1] for row in rows], charts.BLUE
    )
    chart = charts.figure(
        [trace], charts.axis(_measures.labelled("Stress range (MPa)")), charts.axis("Cycles a train", type="log")
    )
    context = {"record": record, "chart": chart, "models": stress.models_using(record.name)}
    return render(request, "reliability/stress_record.html", context)


@require(Role.ENGINEER)
def record_form(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(StressRecord, pk=pk)
    form, delete_url = _Form(posted(request), instance=record), reverse("stress-delete", args=[pk])
    return edit_page(request, form, f"Edit {record}", record.get_absolute_url(), delete_url=delete_url)


@require(Role.ENGINEER)
def record_delete(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(StressRecord, pk=pk)
    return delete_page(request, record, record.get_absolute_url(), reverse("stress-list"))
