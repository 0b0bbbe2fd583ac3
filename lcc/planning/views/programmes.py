"""Programmes: the list of scenarios, one programme with its lists and its report, and the form."""

import math
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from core import exporting, pages
from core.errors import Refused
from core.roles import Role, require
from core.schema import parse
from core.schema_forms import SchemaForm
from core.views.base import delete_page, exported, form_page, list_page, page_of, posted
from inventory._selection import choice
from lcc.planning import charts
from lcc.planning.filters import ProjectFilter, ShortfallFilter
from lcc.planning.models import Programme
from lcc.planning.services import wording
from lcc.planning.services.programme import calculating
from lcc.planning.services.programme import sheets as programme_sheets
from lcc.planning.services.programme._outcomes import by_work_type
from lcc.planning.services.programme._working import DRAFTED
from lcc.planning.services.requests import ProgrammeRequest
from networks.models import CostBasis, Treatment

_COMPARED = 5
_SHOWN = 10
_REPORTED = 100
_REPORTED_YEARS = 5
_FINANCED_YEARS = 10
_FIRST_WAITING, _MOST_WAITING = 20, 500


def programme_list(request: HttpRequest) -> HttpResponseBase:
    rows = Programme.objects.select_related("job")
    if download := exported(request, lambda: programme_sheets.scenarios(rows.iterator(100))):
        return download
    page, ticked = page_of(request, rows), request.GET.getlist("compare")
    finished = [each for each in page if each.result]
    compared = [each for each in finished if str(each.pk) in ticked or not ticked][:_COMPARED]
    results = [(each.name, each.result) for each in compared]
    terms = {
        (each.result["currency"], each.result["bridges"], each.result["discount_percent"], *each.result["years"])
        for each in compared
    }
    context = {
        "page": page,
        "rows": [(each, each.result and _key_figures(each.result)) for each in page],
        "latest": finished[0] if finished else None,
        "headline": finished and wording.programme_headline(finished[0].result),
        "stale": finished and calculating.is_stale(finished[0]),
        "compared": compared,
        "most_compared": _COMPARED,
        "unlike": len(terms) > 1,
        "charts": results and charts.scenarios(results),
    }
    return render(request, "lcc/planning/programme_list.html", context)


def _key_figures(result: dict[str, Any]) -> dict[str, Any]:
    ours, currency = result["tracks"]["programme"], result["currency"]
    return {
        "budget": wording.money(sum(result["budget"]) / len(result["budget"]), currency),
        "cost": wording.money(ours["present_cost"], currency),
        "gap": wording.gap_percent(result["objectives"][0]["gap"]),
        "track": ours,
        "aim": wording._AIMS[result["aim"]],
    }


def programme_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    programme = get_object_or_404(Programme.objects.select_related("job"), pk=pk)
    if file_format := request.GET.get("export"):
        if programme.result is None:
            raise Http404("This programme has not been worked out yet.")
        whole = file_format == "xlsx"
        sheets = programme_sheets.workbook(programme) if whole else [programme_sheets.years(programme.result)]
        return exporting.download(file_format, *sheets)
    return render(request, "lcc/planning/programme.html", _described(programme, _SHOWN) | _tabs(request, pk))


def _tabs(request: HttpRequest, pk: int) -> dict[str, Any]:
    names = {"Summary": "programme", "Projects": "programme-projects", "Bridges left": "programme-left"}
    return {"tabs": pages.tabs({label: reverse(name, args=[pk]) for label, name in names.items()}, request.path)}


def report(request: HttpRequest, pk: int) -> HttpResponse:
    programme = get_object_or_404(Programme.objects.select_related("job__created_by"), pk=pk)
    if programme.result is None:
        return redirect(programme)
    context = _described(programme, _REPORTED)
    until = programme.result["years"][_REPORTED_YEARS - 1]
    early = programme.projects.filter(year__lte=until).select_related("bridge", "work")
    context |= {"finance": _finance(programme.result)}
    context |= {"projects": early[:_REPORTED], "early_count": early.count(), "until": until}
    for figure in (context["spending"], *context["charts"].values()):
        # Paper has one width, and a chart is not drawn again for printing.
        figure["layout"] |= {"width": 680, "height": 215, "autosize": False}
        figure["layout"]["font"] = figure["layout"]["font"] | {"size": 11}
        if figure is not context["charts"].get("by_budget"):
            figure["layout"]["xaxis"]["title"]["text"] = ""
    return render(request, "lcc/planning/report.html", context)


def _finance(result: dict[str, Any]) -> dict[str, Any] | None:
    """The first ten years' spending by type of work, and each fund's money. An earlier release's has neither."""
    if "work_types" not in result:
        return None
    columns = {name.replace("_", " ").capitalize(): spend for name, spend in by_work_type(result).items()}
    columns |= {"In all": result["tracks"]["programme"]["spend"], "Budget": result["budget"]}
    years = result["years"][:_FINANCED_YEARS]
    return {
        "labels": columns,
        "rows": [(year, [each[place] for each in columns.values()]) for place, year in enumerate(years)],
        "totals": [sum(each[: len(years)]) for each in columns.values()],
        "is_short": len(years) < _FINANCED_YEARS,
    }


def _described(programme: Programme, shown: int) -> dict[str, Any]:
    if (result := programme.result) is None:
        draft = programme.draft if programme.state != "failed" else None
        return {
            "programme": programme,
            "draft": draft,
            "headline": draft and wording.programme_headline(draft),
            "reload_at": None if draft else DRAFTED,
        }
    labels = wording._tracks(result)
    tracks, waiting = [result["tracks"][name] for name in labels], result.get("waiting", [])
    first = min(shown, _FIRST_WAITING)
    shortfalls = programme.shortfalls.select_related("bridge")
    return {
        "programme": programme,
        "result": result,
        **_freshness(programme),
        "headline": wording.programme_headline(result),
        "aim": wording._AIMS[result["aim"]],
        "status": "below" if tracks[0]["below"][-1] else "due" if result["left"]["count"] or waiting else "above",
        "waiting_sentence": wording._waiting_sentence(result),
        "waiting": (waiting[:first], waiting[first:_MOST_WAITING]),
        "targets": wording._target_sentences(result),
        "funds": [(fund["name"], sum(fund["amount"]), sum(fund["spend"])) for fund in result.get("funds", ())],
        "gain": wording.gain_sentence(result),
        "gaps": wording.gap_sentences(result),
        "gap": [wording.gap_percent(each["gap"]) for each in result["objectives"]],
        "total_spend": wording.money(tracks[0]["total_spend"], result["currency"]),
        "needs": [
            (need, text, wording.gap_percent(need["gap"]))
            for need, text in zip(result["needs"], wording.need_sentences(result), strict=False)
        ],
        "notes": wording.notes(result),
        "track_labels": labels.values(),
        "outcome": _outcome(result, tracks),
        "years": [
            {"year": year, "budget": result["budget"][place]}
            | {name: [track[name][place] for track in tracks] for name in ("spend", "below", "risk", "backlog")}
            | {name: tracks[0][name][place] for name in ("good_percent", "poor_percent") if name in tracks[0]}
            for place, year in enumerate(result["years"])
        ],
        "charts": charts.against_baselines(result),
        "spending": charts.spending(result),
        "projects": programme.projects.select_related("bridge", "work")[:shown],
        "left": shortfalls.filter(from_year__isnull=False)[:shown],
        "unknown": shortfalls.filter(from_year=None)[:shown],
        "unknown_count": shortfalls.filter(from_year=None).count(),
    }


def _freshness(programme: Programme) -> dict[str, bool]:
    return {"stale": calculating.is_stale(programme), "decided": calculating.has_new_decisions(programme)}


def _outcome(result: dict[str, Any], tracks: list[dict[str, Any]]) -> list[tuple[str, list[float | None], str]]:
    """The rows that set the tracks side by side: a label, the values (None where unknown), and a style."""
    last, unknown = result["years"][-1], {"earthquake": not result["with_seismic_data"]}
    unknown["failure"] = result["per_axle"] == result["bridges"]
    rows: list[tuple[str, list[float | None], str]] = [
        (f"Bridges below the line in {last}", [track["below"][-1] for track in tracks], ""),
        ("Bridge-years below the line", [track["bridge_years_below"] for track in tracks], ""),
        (f"Expected loss a year in {last}", [None if unknown["failure"] else each["risk"][-1] for each in tracks], ""),
        (f"Backlog in {last}", [track["backlog"][-1] for track in tracks], ""),
        ("Spent, undiscounted", [track["total_spend"] for track in tracks], ""),
        ("Present cost in all", [track["present_cost"] for track in tracks], "total"),
    ]
    for part, label in wording.PART_LABELS.items():
        if part in tracks[0]["costs"]:
            rows.append((label, [None if unknown.get(part) else track["costs"][part] for track in tracks], "part"))
    if "words" not in result:
        return rows
    whole = "Deck area" if result["condition_by"] == "area" else "Bridges"
    shares = [
        (f"{whole} {result['words'][name]} in {last} (%)", [each[f"{name}_percent"][-1] for each in tracks], "share")
        for name in ("good", "poor")
    ]
    return [*shares, (f"With one of today's concerns in {last}", [each["concerns"][-1] for each in tracks], ""), *rows]


def programme_rows(request: HttpRequest, pk: int, kind: str) -> HttpResponseBase:
    """The projects, or the bridges left."""
    programme = get_object_or_404(Programme, pk=pk)
    sheet: Any
    if kind == "projects":
        chosen = ProjectFilter(request.GET, programme.projects.select_related("bridge", "work"))
        sheet, shown = programme_sheets.projects, ("q", "year", "treatment")
    else:
        chosen = ShortfallFilter(request.GET, programme.shortfalls.select_related("bridge"))
        sheet, shown = programme_sheets.shortfalls, ("q", "reason", "below_by")
    context = {"programme": programme, "result": programme.result, **_freshness(programme)}
    return list_page(
        request, f"lcc/planning/{kind}.html", chosen, sheet, lambda page: context | _tabs(request, pk), shown
    )


@require(Role.ENGINEER)
def programme_form(request: HttpRequest, pk: int | None = None, copy: bool = False) -> HttpResponse:
    source = get_object_or_404(Programme, pk=pk) if pk else None
    initial = calculating.current_parameters(source) if source else {}
    if source and copy:
        initial |= {"name": f"{source.name[:93]} (copy)"} | _needed_budget(source, request.GET.get("need"))
    names = list(Treatment.objects.values_list("name", flat=True))
    scope = initial.get("scope", {})
    selection, offered = choice.for_plan(request, scope.get("selection") or "" if source else None)
    initial = initial | {"scope": scope | {"selection": selection}}
    form = SchemaForm(ProgrammeRequest, posted(request), initial, choices={"treatment": names})
    field = next(node for node in form.root.walk() if node.name.endswith(".scope.selection"))
    field.widget, field.choices, field.optional = "select", offered, False
    field.help = "Make others under My bridges. A later change to a saved selection does not change this programme."
    editing = source if source and not copy else None
    if form.is_valid():
        try:
            return redirect(calculating.start(editing or Programme(), form.cleaned, request.user))
        except Refused as error:
            path, _, cause = str(error).partition(": ")
            form.add_error(path, cause)
    return form_page(
        request,
        [form],
        f"Edit {editing}" if editing else "New programme",
        source.get_absolute_url() if source else reverse("programme-list"),
        intro=f"Money is in {CostBasis.current().currency}. Treatments and unit costs are under Settings.",
        submit="Work it out",
        delete_url=editing and reverse("programme-delete", args=[pk]),
    )


def _needed_budget(source: Programme, catch_up: str | None) -> dict[str, Any]:
    needs = source.result["needs"] if source.result else []
    need = next((each for each in needs if str(each["catch_up_years"]) == catch_up), None)
    if need is None:
        return {}
    years, high = source.result["years"][: need["catch_up_years"]] if source.result else [], need["yearly_budget"]
    return {
        "name": f"Backlog cleared by {years[-1]}",
        "aim": "line",
        "funds": [],
        "yearly_budget": math.ceil(high if need["afterwards"] is None else need["afterwards"]),
        "budgets": [] if need["afterwards"] is None else [{"year": year, "budget": math.ceil(high)} for year in years],
    }


@require_POST
@require(Role.ENGINEER)
def recalculate(request: HttpRequest, pk: int) -> HttpResponse:
    programme = get_object_or_404(Programme, pk=pk)
    try:
        calculating.start(programme, parse(ProgrammeRequest, calculating.current_parameters(programme)), request.user)
    except Refused as error:
        messages.error(request, f"It was not worked out again: {str(error).partition(': ')[2]}. Edit the programme.")
    return redirect(programme)


@require(Role.ENGINEER)
def programme_delete(request: HttpRequest, pk: int) -> HttpResponse:
    programme = get_object_or_404(Programme, pk=pk)
    kept = "Commitments, and work recorded as done, are kept."
    return delete_page(request, programme, programme.get_absolute_url(), reverse("programme-list"), kept)
