"""Schedules."""

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from core import exporting, jobs, scheduling
from core.models import Schedule
from core.roles import Role, require
from core.views.base import delete_page, edit_page, exported, posted

FIELDS = ["name", "task", "every", "at", "weekday", "enabled"]
_Form = forms.modelform_factory(Schedule, fields=FIELDS, widgets={"at": forms.TimeInput({"type": "time"}, "%H:%M")})


def schedule_list(request: HttpRequest) -> HttpResponseBase:
    schedules = Schedule.objects.select_related("last_job").defer("last_job__result", "last_job__problems")
    late = schedules.filter(enabled=True, next_run_at__lt=timezone.now() - 4 * jobs.LEASE).exists()
    context = {"schedules": schedules, "late": late, "zone": timezone.get_default_timezone_name()}
    download = exported(request, lambda: exporting.sheet_of("schedules", schedules, *FIELDS, "next_run_at"))
    return download or render(request, "core/schedule_list.html", context)


@require(Role.ADMINISTRATOR)
def schedule_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    schedule = get_object_or_404(Schedule, pk=pk) if pk else None
    title, delete_url = f"Edit {schedule}" if pk else "New schedule", pk and reverse("schedule-delete", args=[pk])
    return edit_page(
        request, _Form(posted(request), instance=schedule), title, reverse("schedule-list"), delete_url=delete_url
    )


@require(Role.ADMINISTRATOR)
def schedule_delete(request: HttpRequest, pk: int) -> HttpResponse:
    return delete_page(request, get_object_or_404(Schedule, pk=pk), reverse("schedule-list"))


@require_POST
@require(Role.ADMINISTRATOR)
@transaction.atomic
def schedule_run(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(scheduling.run_now(get_object_or_404(Schedule, pk=pk)))
