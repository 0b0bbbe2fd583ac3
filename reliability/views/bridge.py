"""A bridge's reliability: its Safety tab, an earlier assessment, its models and its own line."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse

from core.errors import Refused
from core.formatting import flattened
from core.roles import Role, require
from core.schema import FieldError, dotted
from core.schema_forms import SchemaForm
from core.views.base import _back, delete_page, form_page, posted
from inventory._bridge_tabs import address
from inventory.models import Bridge
from reliability import charts, verdict
from reliability._causes import causes
from reliability.forms import BridgeLineForm, ModelNameForm, SignOffForm
from reliability.models import Assessment, BridgeLine, FailureModel, SignOff, Standing
from reliability.modes import AUTOMATIC, MODES, Mode
from reliability.services import losses, what_if
from reliability.services.loading import load

HISTORY_SHOWN = 20


def panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    standing = Standing.objects.select_related("assessment").filter(bridge=bridge).first()
    asked = any(name.startswith("if.") for name in request.GET)
    form, result = SchemaForm(what_if.WhatIf, request.GET if asked else None, prefix="if"), None
    if form.is_valid():
        try:
            result = what_if.calculate(bridge, form.cleaned)
        except Refused as error:
            field, _, cause = str(error).partition(": ")
            form.add_error(*((field, cause) if field in what_if.WhatIf.model_fields else ("", str(error))))
    return {
        "bridge": bridge,
        "what_if_form": form,
        "what_if": result and verdict.what_if_sentence(result),
        "models": [(model, MODES[model.kind]) for model in FailureModel.objects.filter(bridge=bridge)],
        "modes": MODES.values(),
        "standing": standing,
        "signed": SignOff.objects.filter(assessment__bridge=bridge)
        .select_related("assessment")
        .order_by("assessment")
        .last(),
        **(describe(request, standing.assessment, result) if standing else {}),
    }


def _safety(request: HttpRequest, bridge_id: int) -> str:
    return _back(request, address(bridge_id, "safety"))


def describe(request: HttpRequest, assessment: Assessment, changed: dict[str, Any] | None = None) -> dict[str, Any]:
    """The context that shows one assessment: its sentence, its chart, and each mode's workings."""
    context: dict[str, Any] = {"assessment": assessment, "headline": verdict.headline(assessment)}
    context |= _collapse(assessment)
    workings = context["workings"] = []
    targets = assessment.details.get("targets", [assessment.target_beta])
    for (kind, name, details), target in zip(assessment.details.get("modes", ()), targets, strict=False):
        mode = AUTOMATIC.get(kind) or MODES.get(kind) or Mode(kind, name, "")  # it may have been taken away since
        shown = mode.panel(details, target) | {"name": name, "assessment": assessment, "mode": mode}
        workings.append(render_to_string(mode.template, shown, request))
    if assessment.target_beta is None:
        return context
    governing = [(assessment.year + start, name) for start, name in assessment.details.get("governing", ())]
    context["due_range"] = verdict.due_range(assessment)
    return context | {"chart": charts.beta_chart(assessment, changed), "governing": governing}


def _collapse(assessment: Assessment) -> dict[str, Any]:
    """Empty for an assessment that failed, or is from before collapse rates."""
    if assessment.collapse_other is None:
        return {}
    pricing = losses.pricing()
    pricing.attach([assessment])
    return {
        "causes": causes(assessment),
        "pricing": pricing,
        "collapse_chart": assessment.collapse_rate and charts.collapse_chart(assessment),
        "estimate_chart": assessment.estimate and charts.estimate_chart(assessment),
    }


def assessment_page(request: HttpRequest, pk: int) -> HttpResponse:
    assessment = get_object_or_404(Assessment.objects.select_related("bridge"), pk=pk)
    context = {"bridge": assessment.bridge, "is_current": Standing.objects.filter(assessment=assessment).exists()}
    return render(request, "reliability/assessment.html", context | describe(request, assessment))


def _by_part(parameters: dict[str, Any]) -> list[tuple[str, list[tuple[str, Any]]]]:
    """A model's values, in a row for each of its sections or of a table's entries."""
    parts: dict[str, list[tuple[str, Any]]] = {}
    for path, value in flattened(parameters).items():
        if value not in (None, "", []):
            words = [word.replace("_", " ") for word in path]
            depth = 2 if len(path) > 2 and path[1].isdigit() else min(1, len(path) - 1)
            parts.setdefault(" ".join(words[:depth]) or "general", []).append((" ".join(words[depth:]), value))
    return list(parts.items())


def report_page(request: HttpRequest, pk: int) -> HttpResponse:
    assessment = get_object_or_404(Assessment.objects.select_related("bridge"), pk=pk)
    given = assessment.inputs
    context = {
        "bridge": assessment.bridge,
        "given": given,
        "is_current": Standing.objects.filter(assessment=assessment).exists(),
        "parameters": [(model.name, _by_part(model.parameters)) for model in given.models],
    }
    return render(request, "reliability/report.html", context | describe(request, assessment))


@require(Role.ENGINEER)
def sign_form(request: HttpRequest, pk: int) -> HttpResponse:
    assessment = get_object_or_404(Assessment, pk=pk)
    form = SignOffForm(posted(request))
    if form.is_valid():
        try:
            with transaction.atomic():
                SignOff.sign(assessment, request.user, form.cleaned_data["comment"])
        except Refused as error:
            form.add_error(None, str(error))
        else:
            return redirect("assessment-report", pk)
    intro = f"{assessment}: {verdict.headline(assessment)} A signature is for good; later runs leave it as it is."
    back = assessment.get_absolute_url()
    return form_page(request, [form], "Sign off", back, subject=assessment.bridge, intro=intro, submit="Sign")


@require(Role.ENGINEER)
def model_form(request: HttpRequest, bridge_id: int, kind: str = "", pk: int | None = None) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    if pk:
        model = get_object_or_404(FailureModel, bridge=bridge, pk=pk)
    elif kind in MODES:
        model = FailureModel(bridge=bridge, kind=kind, name=MODES[kind].label)
        model.parameters = MODES[kind].initial(load([bridge.pk]).inputs[bridge.pk])
        model.replaces_screening = MODES[kind].replaces_screening
    else:
        raise Http404(f'There is no kind of model called "{kind}".')
    mode = MODES[model.kind]
    naming = ModelNameForm(posted(request), initial={name: getattr(model, name) for name in ModelNameForm.base_fields})
    parameters = SchemaForm(mode.schema, posted(request), model.parameters, choices=mode.choices())
    if parameters.is_valid():
        try:
            mode.check(parameters.cleaned)
        except FieldError as error:
            parameters.add_error(dotted(error.path), str(error))
    if naming.is_valid() and parameters.is_valid():
        for name, value in naming.cleaned_data.items():
            setattr(model, name, value)
        model.parameters = parameters.cleaned.model_dump(by_alias=True, mode="json")
        with transaction.atomic():
            model.save()
        messages.success(request, f"Saved: {model}.")
        return redirect(_safety(request, bridge_id))
    return form_page(
        request,
        [naming, parameters],
        f"Edit {model}" if pk else f"New model: {mode.label}",
        _safety(request, bridge_id),
        subject=bridge,
        intro=mode.description,
        delete_url=pk and reverse("model-delete", args=[bridge_id, pk]),
    )


@require(Role.ENGINEER)
def model_delete(request: HttpRequest, bridge_id: int, pk: int) -> HttpResponse:
    model = get_object_or_404(FailureModel, bridge_id=bridge_id, pk=pk)
    return delete_page(request, model, _safety(request, bridge_id), consequence="Earlier assessments are kept.")


@require(Role.ENGINEER)
def line_form(request: HttpRequest, bridge_id: int) -> HttpResponse:
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    chosen = BridgeLine.objects.filter(bridge=bridge).values_list("line", flat=True).first()
    form = BridgeLineForm(posted(request), initial={"line": chosen})
    if form.is_valid():
        with transaction.atomic():
            BridgeLine.choose(bridge, form.cleaned_data["line"])
        return redirect(_safety(request, bridge_id))
    intro = "The β that this bridge must stay above. Lines of your own, and the default, are under Settings."
    return form_page(request, [form], "Acceptance line", _safety(request, bridge_id), subject=bridge, intro=intro)
