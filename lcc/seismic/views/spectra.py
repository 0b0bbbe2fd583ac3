"""Ground motions, and the required yield strength spectra that are calculated from them."""

from typing import Any

from django.db import transaction
from django.db.models import Count
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.roles import Role, require
from core.views.base import delete_page, edit_page, exported, form_page, list_page, posted
from lcc.seismic.charts import risk
from lcc.seismic.charts import studies as seismic_studies
from lcc.seismic.engine.standard_spectrum import PAPER_SIGMA
from lcc.seismic.filters import MotionFilter, NameFilter
from lcc.seismic.forms import MotionForm, SpectrumForm
from lcc.seismic.models import GroundMotion, SpectrumStudy
from lcc.seismic.services import motions, spectra


def motion_list(request: HttpRequest) -> HttpResponseBase:
    records = MotionFilter(request.GET, GroundMotion.objects.defer("samples"))
    return list_page(request, "lcc/seismic/motion_list.html", records, motions.list_sheet)


def motion_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    record = get_object_or_404(GroundMotion, pk=pk)
    if download := exported(request, lambda: motions.sample_sheet(record)):
        return download
    context = {"motion": record, "chart": risk.motion(record), "studies": record.spectra.defer("result")}
    return render(request, "lcc/seismic/motion.html", context)


@require(Role.ENGINEER)
def motion_form(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(GroundMotion, pk=pk)
    title, form = f"Edit {record}", MotionForm(posted(request), instance=record)
    return edit_page(request, form, title, record.get_absolute_url(), delete_url=reverse("motion-delete", args=[pk]))


@require(Role.ENGINEER)
def motion_delete(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(GroundMotion, pk=pk)
    return delete_page(request, record, record.get_absolute_url(), reverse("motion-list"))


def spectrum_list(request: HttpRequest) -> HttpResponseBase:
    def context(page: Any) -> dict[str, Any]:
        studies = SpectrumStudy.objects.filter(pk__in=[study.pk for study in page])
        sizes = dict(studies.values_list("pk").annotate(Count("motions")))
        return {"rows": [(study, sizes.get(study.pk)) for study in page], "paper": PAPER_SIGMA.items()}

    studies = NameFilter(request.GET, SpectrumStudy.objects.all())
    return list_page(request, "lcc/seismic/spectrum_list.html", studies, spectra.list_sheet, context)


def spectrum_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    study = get_object_or_404(SpectrumStudy.objects.select_related("job"), pk=pk)
    context: dict[str, Any] = {"study": study, "job": study.job, "motions": study.motions.defer("samples")}
    if result := study.result:
        if download := exported(request, lambda: spectra.sheets(study)):
            return download
        asked = [str(each) for each in result["ductilities"]]
        column = asked.index(request.GET["ductility"]) if request.GET.get("ductility") in asked else 0
        rows = list(zip(result["periods_s"], result["median_g"], strict=True))
        context |= {
            "result": result,
            "rows": rows,
            "highest": max(rows, key=lambda row: row[1][0]),
            "ductility": result["ductilities"][column],
            "standard_chart": seismic_studies.standard_spectra(result),
            "record_chart": seismic_studies.record_spectra(result, column),
        }
    return render(request, "lcc/seismic/spectrum.html", context)


@require(Role.ENGINEER)
def spectrum_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    study = get_object_or_404(SpectrumStudy, pk=pk) if pk else None
    back = study.get_absolute_url() if study else reverse("spectrum-list")
    title = f"Edit {study}" if study else "New spectra"
    form = SpectrumForm(
        posted(request), instance=study, initial={} if pk else {"motions": request.GET.getlist("motion")}
    )
    if form.is_valid():
        with transaction.atomic():
            saved = form.save()
            if saved.result is None or set(form.changed_data) - {"name"}:
                spectra.start(saved, request.user)
        return redirect(saved)
    intro = "Each record is scaled to one peak. Its spectra cover periods of 0.1 to 5 s, and ductilities 1 to 5."
    delete_url = pk and reverse("spectrum-delete", args=[pk])
    return form_page(request, [form], title, back, intro=intro, submit="Save and calculate", delete_url=delete_url)


@require(Role.ENGINEER)
def spectrum_delete(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(SpectrumStudy, pk=pk)
    return delete_page(request, study, study.get_absolute_url(), reverse("spectrum-list"), "Its records are kept.")
