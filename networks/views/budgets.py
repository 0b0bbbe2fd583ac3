"""Plans for a budget, and the actions entered for single bridges."""

from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core.roles import Role, check, require
from core.views.base import delete_page, edit_page, exported, form_page, page_of, posted
from inventory.models import Bridge
from networks import filters
from networks.charts.results import risk_by_budget
from networks.forms.budgets import ActionForm, PlanForm
from networks.models import Action, CostBasis, Plan
from networks.services import _event_report, budgeting, freshness, sheets
from networks.views.base import save_and_start, stale_among, state_of


def plan_list(request: HttpRequest) -> HttpResponseBase:
    plans = Plan.objects.all()
    if download := exported(request, lambda: sheets.plans(plans, stale_among(plans, freshness.plan_stamps(plans)))):
        return download
    page = page_of(request, plans)
    context = {"page": page, "stale": stale_among(page, freshness.plan_stamps(page)), "basis": CostBasis.current()}
    return render(request, "networks/plan_list.html", context)


def plan_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    plan = get_object_or_404(Plan.objects.select_related("network", "pair__origin", "pair__destination"), pk=pk)
    if request.method == "POST":
        check(request.user, Role.ENGINEER)
        budgeting.start(plan, request.user)
        return redirect(plan)
    is_loss, result = plan.objective == Plan.Objective.RISK, plan.result
    context = {"plan": plan, "result": result, "is_loss": is_loss} | state_of(plan, freshness.plan_stamps([plan]))
    if download := exported(
        request, lambda: [*sheets.plan(plan, bool(context["stale"])), *_event_report.plan_sheets(plan.result)]
    ):
        return download
    if result:
        context |= {"page": page_of(request, plan.items.all()), "curve": risk_by_budget(result, plan.budget, is_loss)}
    return render(request, "networks/plan.html", context)


@require(Role.ENGINEER)
def plan_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    plan = get_object_or_404(Plan, pk=pk) if pk else None
    title = f"Change {plan}" if plan else "Plan a budget"
    form = PlanForm(posted(request), instance=plan, initial=None if plan else request.GET.dict())
    form.offer_selections(request)
    if form.is_valid():
        return save_and_start(request, form, budgeting.start)
    back = plan.get_absolute_url() if plan else reverse("budget-list")
    delete_url = pk and reverse("budget-delete", args=[pk])
    return form_page(request, [form], title, back, submit="Make the plan", delete_url=delete_url)


@require(Role.ENGINEER)
def plan_delete(request: HttpRequest, pk: int) -> HttpResponse:
    plan = get_object_or_404(Plan, pk=pk)
    return delete_page(request, plan, plan.get_absolute_url(), reverse("budget-list"))


def action_list(request: HttpRequest) -> HttpResponseBase:
    actions = Action.objects.select_related("bridge", "placement__network", "treatment")
    rows = filters.ActionFilter(request.GET, actions).qs
    if download := exported(request, lambda: sheets.actions(rows)):
        return download
    return render(request, "networks/action_list.html", {"page": page_of(request, rows), "basis": CostBasis.current()})


@require(Role.ENGINEER)
def action_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    action = get_object_or_404(Action, pk=pk) if pk else None
    return edit_page(
        request,
        ActionForm(posted(request), instance=action, initial=None if action else request.GET.dict()),
        f"Edit {action}" if action else "Enter an action for a bridge",
        reverse("action-list"),
        intro="Plans weigh it beside the catalogue. With a treatment, it replaces that one's price for this bridge.",
        delete_url=pk and reverse("action-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def action_delete(request: HttpRequest, pk: int) -> HttpResponse:
    return delete_page(request, get_object_or_404(Action, pk=pk), reverse("action-list"))


def bridge_panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    placements = bridge.placements.select_related("network")
    return {"bridge": bridge, "placements": placements, "actions": bridge.entered_actions.all()}
