"""The catalogue of treatments, and the unit costs."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from core import _preferences
from core.formatting import count
from core.roles import Role, check, require
from core.views.base import delete_page, edit_page, exported, posted
from networks.forms.budgets import CostBasisForm, TreatmentForm
from networks.models import CostBasis, Treatment
from networks.services import _catalogue_words, _new_examples, sheets

_DECLINED = "declined_examples"


def cost_basis(request: HttpRequest) -> HttpResponse:
    form = CostBasisForm(posted(request), instance=CostBasis.current())
    if form.is_bound:
        check(request.user, Role.ENGINEER)
        if form.is_valid():
            return edit_page(request, form, "", request.path)
    return render(request, "networks/cost_basis.html", {"form": form, "basis": form.instance})


def treatment_list(request: HttpRequest) -> HttpResponseBase:
    if download := exported(request, lambda: sheets.treatments()):
        return download
    basis = CostBasis.current()
    entries = _catalogue_words.entries(Treatment.objects.all(), basis)
    offer = _new_examples.offer()
    is_declined = {*offer.add, *offer.update} <= set(_preferences.get(request.user, _DECLINED, []))
    context = {"entries": entries, "basis": basis, "offer": offer, "is_declined": is_declined}
    return render(request, "networks/treatment_list.html", context)


def _take_examples(request: HttpRequest) -> HttpResponse:
    if "decline" in request.POST:
        offer = _new_examples.offer()
        _preferences.put(request.user, _DECLINED, offer.add + offer.update)
        messages.success(request, "The offer is now folded away under the catalogue.")
    elif request.method == "POST":
        check(request.user, Role.ENGINEER)
        taken = _new_examples.take()
        added, updated = count(len(taken.add), "example"), len(taken.update)
        messages.success(request, f"Added {added}, and brought {updated} up to date.")
        for warning in taken.warnings:
            messages.warning(request, warning)
    return redirect("treatment-list")


@require(Role.ENGINEER)
def treatment_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    treatment = get_object_or_404(Treatment, pk=pk) if pk else None
    return edit_page(
        request,
        TreatmentForm(posted(request), instance=treatment),
        f"Edit {treatment}" if treatment else "New treatment",
        reverse("treatment-list"),
        intro=f"Amounts are in {CostBasis.current().currency}.",
        delete_url=pk and reverse("treatment-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def treatment_delete(request: HttpRequest, pk: int) -> HttpResponse:
    return delete_page(request, get_object_or_404(Treatment, pk=pk), reverse("treatment-list"))
