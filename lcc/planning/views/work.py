"""Committed work, and recording a project or a commitment as done."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from core.errors import Refused
from core.forms import form_field
from core.roles import Role, require
from core.views.base import _back, delete_page, edit_page, form_page, list_page, posted
from inventory._selection import current
from inventory.models import Bridge, Work
from lcc.planning.filters import CommitmentFilter
from lcc.planning.models import Commitment, Project
from lcc.planning.services.programme import sheets
from lcc.planning.services.programme import work as programme_work
from networks.models import CostBasis


class _BridgeField(forms.CharField):
    """A bridge by its identifier, because a stock is too large for a list to choose from."""

    def clean(self, value: Any) -> Bridge:
        try:
            return Bridge.objects.named(super().clean(value))
        except Refused as error:
            raise forms.ValidationError(f"{str(error)[0].upper()}{str(error)[1:]}.") from None


class _CommitmentForm(forms.ModelForm):
    bridge = _BridgeField(max_length=81, help_text="Its identifier.")

    class Meta:
        model = Commitment
        fields = ["bridge", "treatment", "year", "cost", "notes"]
        formfield_callback = form_field


class _DoneForm(forms.ModelForm):
    class Meta:
        model = Work
        fields = ["date", "cost"]
        formfield_callback = form_field


def commitment_list(request: HttpRequest) -> HttpResponseBase:
    rows = Commitment.objects.filter(current(request).q("bridge__")).select_related("bridge", "treatment")
    chosen = CommitmentFilter(request.GET, rows)
    context = {"currency": CostBasis.current().currency, "this_year": timezone.localdate().year}
    template = "lcc/planning/commitments.html"
    return list_page(request, template, chosen, sheets.commitments, lambda page: context, ("q", "year"))


@require(Role.ENGINEER)
def commitment_form(request: HttpRequest, pk: int | None = None, bridge_id: int | None = None) -> HttpResponse:
    commitment = get_object_or_404(Commitment, pk=pk) if pk else None
    bridge = get_object_or_404(Bridge, pk=bridge_id) if bridge_id else commitment.bridge if commitment else None
    initial: dict[str, Any] = {} if pk else {"year": timezone.localdate().year}
    if bridge:
        initial["bridge"] = bridge._reference
    return edit_page(
        request,
        _CommitmentForm(posted(request), instance=commitment, initial=initial),
        "Edit committed work" if pk else "Commit work",
        reverse("bridge-plans", args=[bridge_id]) if bridge_id else reverse("commitment-list"),
        intro="Every programme keeps committed work, and pays for it first.",
        delete_url=pk and reverse("commitment-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def commitment_delete(request: HttpRequest, pk: int) -> HttpResponse:
    return delete_page(request, get_object_or_404(Commitment, pk=pk), reverse("commitment-list"))


@require_POST
@require(Role.ENGINEER)
def commit(request: HttpRequest, pk: int) -> HttpResponse:
    project = get_object_or_404(Project, pk=pk)
    try:
        messages.success(request, f"Committed: {programme_work.commit(project)}.")
    except Refused as error:
        messages.error(request, str(error))
    return redirect("programme-projects", project.programme_id)


@require(Role.ENGINEER)
def record_done(request: HttpRequest, pk: int, model: Any) -> HttpResponse:
    planned = get_object_or_404(model, pk=pk)
    back = (
        reverse("programme-projects", args=[planned.programme_id]) if model is Project else reverse("commitment-list")
    )
    cost = programme_work.planned_cost(planned)
    form = _DoneForm(posted(request), initial={"date": timezone.localdate(), "cost": cost and round(cost, 2)})
    if form.is_valid():
        try:
            work = programme_work.record_done(planned, form.cleaned_data["date"], form.cleaned_data["cost"])
        except Refused as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, f"Recorded on {work.bridge}: {work}. Its curve follows.")
            return redirect(_back(request, back))
    intro = "This adds the treatment to the bridge's records, which moves its curve from that year on."
    return form_page(
        request,
        [form],
        f"Record as done: {planned}",
        back,
        subject=planned.bridge,
        intro=intro,
        submit="Record as done",
    )
