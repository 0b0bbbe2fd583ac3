"""Hazard curves: the list, one curve, typing one in, and attaching them to bridges."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Count
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.roles import Role, check, require
from core.schema_forms import SchemaForm
from core.views.base import delete_page, exported, form_page, list_page, page_of, posted
from lcc.seismic.charts import risk as charts
from lcc.seismic.filters import CurveFilter
from lcc.seismic.forms import MAX_TYPED_LEVELS, BridgeChoiceForm, CurveForm, CurvePoints
from lcc.seismic.models import HazardCurve, HazardLink
from lcc.seismic.services import attaching, hazards


def curve_list(request: HttpRequest) -> HttpResponseBase:
    def context(page: Any) -> dict[str, Any]:
        links = HazardLink.objects.filter(curve__in=[curve.pk for curve in page]).order_by()
        uses = dict(links.values_list("curve").annotate(Count("pk")))
        return {
            "rows": [(curve, uses.get(curve.pk, 0)) for curve in page],
            "attached": HazardLink.objects.order_by().values("bridge").distinct().count(),
        }

    curves = CurveFilter(request.GET, HazardCurve.objects.all())
    return list_page(request, "lcc/seismic/hazard_list.html", curves, hazards.sheet, context)


def curve_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    curve = get_object_or_404(HazardCurve, pk=pk)
    if download := exported(request, lambda: hazards.sheet(HazardCurve.objects.filter(pk=pk))):
        return download
    choice = BridgeChoiceForm(posted(request))
    if choice.is_bound:
        check(request.user, Role.ENGINEER)
        if choice.is_valid():
            with transaction.atomic():
                link = HazardLink.objects.create(bridge=choice.cleaned_data["bridge"], curve=curve)
            return redirect("bridge-seismic", link.bridge_id)
    asked = SchemaForm(hazards.ChanceRequest, request.GET, prefix="at")
    context = {
        "curve": curve,
        "chart": charts.hazard_curve(curve),
        "points": zip(*curve.points, strict=True),
        "asked": asked,
        "chance": asked.is_valid() and hazards.chance(curve, asked.cleaned),
        "choice": choice,
        "page": page_of(request, curve.links.select_related("bridge")),
    }
    return render(request, "lcc/seismic/hazard.html", context)


@require(Role.ENGINEER)
def curve_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    curve = get_object_or_404(HazardCurve, pk=pk) if pk else HazardCurve()
    back = curve.get_absolute_url() if pk else reverse("hazard-list")
    title = f"Edit {curve}" if pk else "New hazard curve"
    rows = [{"level_g": level, "value": rate} for level, rate in zip(*curve.points, strict=True)] if pk else [{}, {}]
    naming = CurveForm(posted(request), instance=curve)
    points = SchemaForm(CurvePoints, posted(request), {"points": rows}) if len(rows) <= MAX_TYPED_LEVELS else None
    if naming.is_valid() and (points is None or points.is_valid()):
        if points:
            curve.levels_g, curve.annual_rates = points.cleaned.curve()
        with transaction.atomic():
            curve.save()
        messages.success(request, f"Saved: {curve}.")
        return redirect(curve)
    forms = [naming, points] if points else [naming]
    return form_page(request, forms, title, back, delete_url=pk and reverse("hazard-delete", args=[pk]))


@require(Role.ENGINEER)
def curve_delete(request: HttpRequest, pk: int) -> HttpResponse:
    curve = get_object_or_404(HazardCurve, pk=pk)
    consequence = "The seismic risk of the bridges that use it becomes unknown."
    return delete_page(request, curve, curve.get_absolute_url(), reverse("hazard-list"), consequence)


@require(Role.ENGINEER)
def attach(request: HttpRequest) -> HttpResponse:
    form = SchemaForm(attaching.AttachRequest, posted(request))
    if form.is_valid():
        return redirect(attaching.start(form.cleaned, request.user))
    intro = (
        "Each bridge gets the curve that is named after it, or else the nearest one within this distance, for each "
        "measure of shaking. Curves that were attached by choice stay. Do this after adding or moving bridges."
    )
    return form_page(request, [form], "Attach the curves", reverse("hazard-list"), intro=intro, submit="Attach")
