"""Acceptance lines, the default among them, the screening assumptions, and the fit of deterioration."""

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.exporting import sheet_of
from core.roles import Role, check, require
from core.schema_forms import SchemaForm
from core.views.base import delete_page, edit_page, exported, posted
from reliability.assumptions import Assumptions
from reliability.forms import LineForm, PolicyForm
from reliability.models import AcceptanceLine, DeteriorationFit, Policy
from reliability.services import deterioration

_FOLLOWS = "Saved. Bridges that this affects are being assessed again."


def line_list(request: HttpRequest) -> HttpResponseBase:
    form = PolicyForm(posted(request), instance=Policy.current())
    if form.is_bound:
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            with transaction.atomic():
                form.save()
            messages.success(request, _FOLLOWS)
            return redirect("line-list")
    lines = AcceptanceLine.objects.all()
    download = exported(request, lambda: sheet_of("acceptance lines", lines, *LineForm.Meta.fields))
    return download or render(request, "reliability/lines.html", {"form": form, "lines": lines})


@require(Role.ENGINEER)
def line_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    line = get_object_or_404(AcceptanceLine, pk=pk) if pk else None
    return edit_page(
        request,
        LineForm(posted(request), instance=line),
        f"Edit {line.name}" if line else "New acceptance line",
        reverse("line-list"),
        delete_url=line and not line.key and reverse("line-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def line_delete(request: HttpRequest, pk: int) -> HttpResponse:
    return delete_page(request, get_object_or_404(AcceptanceLine, pk=pk), reverse("line-list"))


def assumptions_page(request: HttpRequest) -> HttpResponse:
    policy = Policy.current()
    shown = Assumptions().model_dump() if "defaults" in request.GET else policy.assumptions.parsed().model_dump()
    form = SchemaForm(Assumptions, posted(request), shown)
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            with transaction.atomic():
                policy.adopt(form.cleaned)
            messages.success(request, _FOLLOWS)
            return redirect("assumptions")
    return render(request, "reliability/assumptions.html", {"form": form})


def deterioration_page(request: HttpRequest) -> HttpResponse:
    fit = DeteriorationFit.objects.first()
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        if "adopt" not in request.POST:
            return redirect(deterioration.start(request.user))
        if fit and str(fit.pk) == request.POST["adopt"]:
            with transaction.atomic():
                deterioration.adopt(fit)
            messages.success(request, _FOLLOWS)
        else:
            messages.error(request, "A newer fit has been made. Nothing was changed.")
        return redirect("deterioration")
    if not fit:
        return render(request, "reliability/deterioration.html")
    tests, values = fit.back_test.get("parts", {}), Policy.current().assumptions.values
    parts = [
        (part, tests.get(part), [(row["material"], list(zip(row["years"], row["pairs"], strict=True))) for row in rows])
        for part, rows in fit.by_part().items()
    ]
    in_use = all(values.get(name) == table for name, table in fit.tables().items())
    return render(request, "reliability/deterioration.html", {"fit": fit, "parts": parts, "in_use": in_use})
