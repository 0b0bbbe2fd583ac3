"""The Condition page, its targets, and the owner's words."""

from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core import pages
from core.exporting import Sheet
from core.roles import Role, check, require
from core.views.base import delete_page, edit_page, exported, page_of, posted
from inventory._selection import WHOLE, Selection, current, memory, offers
from inventory._selection.selection import ALL
from inventory._selection.terms import Division, natural
from inventory._selection.views import nothing_selected
from reliability import _shares_charts
from reliability import _shares_sentences as sentences
from reliability._shares_forms import ChoiceForm, SettingsForm, TargetForm
from reliability._shares_sentences import YEARS_ON
from reliability.models import ConditionSettings, ConditionTarget
from reliability.models._shares import Grouping, Measure, group_name
from reliability.services import assessing, snapshot
from reliability.services._shares import figures, keeping, own_scale, sheets, targets
from reliability.services._shares.figures import Shares, Split
from reliability.services._shares.keeping import Stock
from reliability.services._shares.targets import Outcome
from reliability.services._shares.totals import Filters, Kind

_STEPS = (0, 5, 10, 20, 30)
_TONES = {Outcome.MISSED: "below", Outcome.MISSED_BY_NOW: "due", Outcome.WILL_BE_MISSED: "due", Outcome.HOLDS: "above"}
_NOT_STATED = "Not stated"


class _Row(NamedTuple):
    """One group in the table that compares them. It can be sorted on any field."""

    name: str
    bridges: int
    area: float | None
    unknown: int
    good: float | None
    fair: float | None
    poor: float | None
    good_now: float | None
    poor_now: float | None
    good_later: float | None
    poor_later: float | None


def condition_page(request: HttpRequest) -> HttpResponseBase:
    stock, settings, selection = Stock(memory.of(request)), ConditionSettings.for_page(request), current(request)
    single = selection.single_values()
    if single is None and (empty := nothing_selected(request)):
        return empty
    # The page's own lists stand for a selection that they can state. Any other is carried along unseen.
    within = selection if single is None else WHOLE
    asked = {name: request.GET[name] for name in ("measure", "by") if name in request.GET}
    form = ChoiceForm(stock.groups, asked | (single or {}), offers_groups=not within)
    page: dict[str, Any] = {"form": form, "carried": within.parameters() or [("selection", ALL)]}
    if not stock.size or not form.is_valid():
        return render(request, "reliability/shares.html", page | {"is_empty": not stock.size})
    filters = form.filters
    dividing = [name for name in Grouping.values if len(stock.groups[name]) > 1]
    by = form.cleaned_data["by"] or next(iter([*filters, *dividing]), Grouping.HIGHWAY_SYSTEM.value)
    shares = stock.selected(selection, grouping=by)
    shares = shares.by(form.cleaned_data["measure"] or figures.usual_measure(shares))
    if download := exported(
        request, lambda: _sheet(request, shares, ", ".join(filters.values()) or within.label, settings)
    ):
        return download
    form.data = {**form.data, "measure": shares.measure}
    every_target = list(ConditionTarget.objects.all())
    shown = [target for target in every_target if not selection or target.filters == single]
    drawn = [target for target in shown if (target.filters, target.measure) == (filters, shares.measure)]
    history, words = shares.history(settings.least_coverage_percent), settings.phrases()
    title = f"Share of {'deck area' if shares.measure == Measure.AREA else 'bridges'}"
    context = {
        "filtered": bool(selection),
        "shares": shares,
        "title": title,
        "headline": sentences.headline(shares, words),
        "inspection_years": sentences.inspection_years(shares),
        "is_mostly_old": sentences.is_mostly_old(shares),
        "is_mostly_by_class": bool(shares.forecast) and 2 * shares.by_class > shares.rated,
        **{kind.name.lower(): shares.number(kind) for kind in (Kind.OLD, Kind.STALE, Kind.AWAITING)},
        "job": assessing.running(),
        "pause_minutes": keeping.PAUSE.seconds // 60,
        "apart": sentences.counted_apart(shares),
        "amounts": [(shares.number(kind), shares.by(Measure.AREA.value).weight(kind)) for kind in list(Kind)[:3]],
        "steps": [shares.forecast[step] for step in _STEPS] if shares.forecast else [],
        "history": history,
        "least_coverage": settings.least_coverage_percent,
        "chart": _shares_charts.shares_chart(
            history, shares.forecast, drawn, dict(settings.choices()), title, shares.totals.year
        ),
        "targets": [_target(each, words, each.target in drawn) for each in targets.prospects(shown, stock)],
        "offer_nhs": targets.may_offer_nhs_limit(stock.groups, every_target),
        "add_target": urlencode(filters if len(filters) == 1 else {}),
        "bridges_query": urlencode([*selection.parameters(), ("unlisted", "false"), ("condition", "poor")]),
        "has_own_scale": settings._state.adding and own_scale.is_in_use(),
    }
    context |= _comparison(request, stock, shares, filters, by, within)
    return render(request, "reliability/shares.html", page | context)


def _scope(filters: Filters) -> str:
    return ", ".join(group_name(grouping, name) for grouping, name in filters.items())


def _sheet(request: HttpRequest, shares: Shares, name: str, settings: ConditionSettings) -> Sheet:
    groups = [(name or sheets.ALL, shares)]
    if request.GET.get("of") == "groups":
        groups = [(each.name or _NOT_STATED, each) for each in figures.each_group(shares.totals, shares.measure)]
    return sheets.sheet(groups, settings.least_coverage_percent)


def _address(filters: Filters, within: Selection = WHOLE, **more: str) -> str:
    """It gives these bridges whatever its reader has selected."""
    for name, value in filters.items():
        within = within.group(Division(name), value)
    return f"{reverse('condition')}?{urlencode([*(within.parameters() or [('selection', ALL)]), *more.items()])}"


def _target(found: targets.Prospect, words: dict[str, str], is_drawn: bool) -> dict[str, Any]:
    return {
        "target": (target := found.target),
        "name": target.worded(words),
        "sentence": sentences.prospect(found),
        "tone": _TONES.get(Outcome(found.status), ""),
        "url": "" if is_drawn else _address(target.filters, measure=target.measure),
    }


def _comparison(
    request: HttpRequest, stock: Stock, shares: Shares, filters: Filters, by: str, within: Selection
) -> dict[str, Any]:
    def row(group: Shares) -> _Row:
        ahead = [group.expected(step) for step in (0, YEARS_ON)]
        ends = [getattr(split, name, None) for split in ahead for name in ("good", "poor")]
        found = group.inspected or [None] * len(Split._fields)
        return _Row(group.name or "", group.bridges, group.area_m2 or None, group.number(Kind.UNKNOWN), *found, *ends)

    rows = [row(group) for group in figures.each_group(shares.totals, shares.measure)]
    ordering = request.GET.get("ordering", "")
    if (key := ordering.removeprefix("-")) not in _Row._fields:
        key, ordering = "name", ""
    known = [each for each in rows if getattr(each, key) not in (None, "")]
    known.sort(key=lambda each: _natural(getattr(each, key)), reverse=ordering.startswith("-"))
    page = page_of(request, known + [each for each in rows if getattr(each, key) in (None, "")])
    others = {name: value for name, value in filters.items() if name != by}
    offered = [name for name in Grouping.values if len(stock.groups[name]) > 1 or name == by]
    tabs = {
        Grouping(name).label: _address(filters, within, measure=shares.measure, by=name) + "#groups" for name in offered
    }
    is_local = by in (Grouping.DISTRICT, Grouping.COUNTY) or {Grouping.DISTRICT, Grouping.COUNTY} & filters.keys()
    regions = offers.counts(stock.memory, Division("region"), within) if within else stock.groups["region"]
    return {
        "page": page if any(each.name for each in rows) else None,
        "groups": [
            (each, each.name and _address(others | {by: each.name}, within, measure=shares.measure, by=by))
            for each in page
        ],
        "group_tabs": pages.tabs(tabs, tabs[Grouping(by).label]),
        "by_label": Grouping(by).label,
        "within": _scope(others) or within.label,
        "later": shares.totals.year + YEARS_ON,
        "mixes_regions": is_local and len(regions) > 1 and "region" not in filters and by != "region",
    }


def _natural(value: Any) -> Any:
    return natural(value) if isinstance(value, str) else value


def overview_line(selection: Selection = WHOLE, held: memory.Memory | None = None) -> str:
    """The page's answer. The overview of many bridges never waits for it, nor shows one that is out of date."""
    stock, single = Stock(held), selection.single_values()
    grouping = next(iter(single or ()), Grouping.HIGHWAY_SYSTEM.value)
    totals = stock.kept(grouping) if single is not None and len(single) < 2 else None
    if totals and totals.is_current:
        shares = Shares(totals, (single or {}).get(grouping), Measure.AREA.value)
    elif 0 < stock.memory.count(selection) <= snapshot.LARGE_STOCK:
        shares = stock.among(selection)
    else:
        return ""
    return sentences.headline(shares.by(figures.usual_measure(shares)), ConditionSettings.current().phrases())


@require(Role.ENGINEER)
def target_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    groups = Stock().groups
    if pk:
        target = get_object_or_404(ConditionTarget, pk=pk)
    elif "nhs" in request.GET:
        target = ConditionTarget(**targets.NHS_LIMIT)
    else:
        grouping = next((name for name in Grouping.values if request.GET.get(name) in groups[name]), "")
        target = ConditionTarget(group_by=grouping, group=grouping and request.GET[grouping])
    return edit_page(
        request,
        TargetForm(groups, posted(request), instance=target),
        "Edit the condition target" if pk else "New condition target",
        reverse("condition"),
        then=lambda saved: _address(saved.filters, measure=saved.measure),
        intro="It is drawn as a line, and the Condition page says when it will be missed if no further work is done.",
        delete_url=pk and reverse("condition-target-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def target_delete(request: HttpRequest, pk: int) -> HttpResponse:
    return delete_page(request, get_object_or_404(ConditionTarget, pk=pk), reverse("condition"))


def settings_page(request: HttpRequest) -> HttpResponse:
    settings, suggested = ConditionSettings.current(), own_scale.suggested_words()
    is_filled = "suggested" in request.GET and request.method != "POST"
    form = SettingsForm(posted(request), instance=settings, initial=suggested if is_filled else {})
    context = {"form": form, "suggested": suggested if suggested != settings.words() else {}, "is_filled": is_filled}
    if form.is_bound:
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            with transaction.atomic():
                form.save()
            messages.success(request, "Saved.")
            return redirect("condition-settings")
    return render(request, "reliability/condition_settings.html", context)
