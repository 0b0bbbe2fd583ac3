"""A bridge's strategies: their page, and the panel that leads to it."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from core import exporting
from core.roles import Role, check
from core.schema_forms import SchemaForm
from core.views.base import posted
from inventory.models import Bridge
from lcc.planning import charts
from lcc.planning.models import Project, StrategyComparison
from lcc.planning.services import strategies, wording
from lcc.planning.services.requests import ComparisonRequest

_PROJECTS_SHOWN = 10


def panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    comparison = StrategyComparison.objects.filter(bridge=bridge, result__isnull=False).first()
    projects = Project.objects.filter(bridge=bridge, work=None).select_related("programme").defer("programme__result")
    return {
        "bridge": bridge,
        "headline": comparison and wording.strategy_headline(comparison.result or {}),
        "stale": comparison and strategies.is_stale(comparison),
        "commitments": bridge.commitments.select_related("treatment"),
        "projects": projects.order_by("-programme_id", "year")[:_PROJECTS_SHOWN],
    }


def page(request: HttpRequest, bridge_id: int) -> HttpResponseBase:
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    comparison = StrategyComparison.objects.select_related("job").filter(bridge=bridge).first()
    result = comparison and comparison.result
    if file_format := request.GET.get("export"):
        sheets = strategies.sheets(result) if result else {}
        if (first := sheets.pop(request.GET.get("of", "strategies"), None)) is None:
            raise Http404("There is no such table to export.")
        return exporting.download(file_format, first, *sheets.values())
    form = SchemaForm(ComparisonRequest, posted(request), comparison.parameters if comparison else None)
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            return redirect(strategies.start(bridge, form.cleaned, request.user))
    context: dict[str, Any] = {"bridge": bridge, "comparison": comparison, "form": form, "result": result}
    if comparison and result:
        context |= _described(result) | {"stale": strategies.is_stale(comparison)}
    return render(request, "lcc/planning/strategies.html", context | {"committed": bridge.commitments.exists()})


def _described(result: dict[str, Any]) -> dict[str, Any]:
    parts = {part: label for part, label in wording.PART_LABELS.items() if part in result["strategies"][0]["costs"]}
    rows = [
        each | {"work": wording.describe(each["steps"]), "parts": [each["costs"][part] for part in parts]}
        for each in result["strategies"]
    ]
    return {
        "headline": wording.strategy_headline(result),
        "rate_sentence": wording.rate_sentence(result),
        "notes": wording.notes(result),
        "strategies": rows,
        "chosen": rows[result["chosen"]],
        "part_labels": parts.values(),
        "rates": [rate | {"work": wording.describe(rate["best"]["steps"])} for rate in result["rates"]],
        "curves": charts.saw_teeth(result),
        "split": charts.cost_split(result),
    }
