"""Studies of a steel box pier."""

import re
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.errors import Refused
from core.roles import Role, require
from core.schema_forms import SchemaForm
from core.views.base import delete_page, exported, form_page, list_page, posted
from lcc.seismic.charts.studies import pier_charts
from lcc.seismic.filters import NameFilter
from lcc.seismic.forms import PierForm
from lcc.seismic.models import PierStudy
from lcc.seismic.services import piers
from networks.models import CostBasis

_STUDIES = PierStudy.objects.select_related(*PierStudy.SOURCES)


def pier_list(request: HttpRequest) -> HttpResponseBase:
    def context(page: Any) -> dict[str, Any]:
        return {"rows": [(study, *piers.outcome(study)) for study in page], "currency": CostBasis.current().currency}

    return list_page(
        request, "lcc/seismic/pier_list.html", NameFilter(request.GET, _STUDIES), piers.list_sheet, context
    )


def pier_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    study = get_object_or_404(_STUDIES, pk=pk)
    result, reason = piers.outcome(study)
    if result and (download := exported(request, lambda: piers.sheets(study, result))):
        return download
    currency = study.currency or CostBasis.current().currency
    context = {"study": study, "given": study.parameters, "result": result, "reason": reason, "currency": currency}
    return render(request, "lcc/seismic/pier.html", context | {"charts": result and pier_charts(result, currency)})


@require(Role.ENGINEER)
def pier_form(request: HttpRequest, pk: int | None = None, copy: bool = False) -> HttpResponse:
    study = get_object_or_404(PierStudy, pk=pk) if pk else _new_study("ultimate_spectrum" in request.GET)
    back = study.get_absolute_url() if pk else reverse("pier-list")
    if copy:
        study = PierStudy(**{name: getattr(study, name) for name in (*PierForm.base_fields, "parameters")})
        study.name = f"Copy of {study.name}"[:200]
    title = f"Edit {study}" if study.pk else "New pier study"
    chosen = {name: request.GET[name] for name in PierStudy.SOURCES if name in request.GET}
    naming = PierForm(posted(request), instance=study, initial=chosen)
    parameters = SchemaForm(piers.PierParameters, posted(request), study.parameters)
    if naming.is_valid() and parameters.is_valid():
        study.parameters = parameters.cleaned.model_dump()
        try:
            piers.calculate(study)
        except Refused as error:
            _show(str(error), naming, parameters)
        else:
            study.save()
            messages.success(request, f"Saved: {study}.")
            return redirect(study)
    intro = "A square steel box, fixed at its base."
    if not pk:
        intro += (
            f" Its size and earthquakes start as Furuta and Koyama's. "
            f"Give your own costs, in {CostBasis.current().currency}."
        )
    delete_url = study.pk and reverse("pier-delete", args=[pk])
    return form_page(request, [naming, parameters], title, back, intro=intro, delete_url=delete_url)


def _new_study(has_spectra: bool) -> PierStudy:
    """Furuta and Koyama's costs are left out, because they are in yen."""
    quakes = piers.OWN_SCATTER if has_spectra else piers.PAPER_EARTHQUAKES
    return PierStudy(parameters=piers.PAPER_PIER | quakes | {"unit_costs": {}})


def _show(refusal: str, naming: PierForm, parameters: SchemaForm[piers.PierParameters]) -> None:
    for fault in re.split(r"; (?=[\w.]+: )", refusal):
        path, _, cause = fault.partition(": ")
        if path in PierStudy.SOURCES:
            naming.add_error(path, f"{cause[:1].upper()}{cause[1:]}.")
        else:
            parameters.add_error(path, cause)


@require(Role.ENGINEER)
def pier_delete(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(PierStudy, pk=pk)
    return delete_page(request, study, study.get_absolute_url(), reverse("pier-list"))
