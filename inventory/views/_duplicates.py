"""The page that finds a bridge's second record, shows what a merge would do, and does it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Abs
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from core import _guarding
from core._dependents import listed
from core.errors import Refused
from core.roles import Role, require
from inventory import _duplicates
from inventory.filters import named_by
from inventory.models import Bridge

_SHOWN = 20
_NEAR_DEG = 0.002  # about 200 m


class _Choice(forms.Form):
    q = forms.CharField(required=False, max_length=200, label="Identifier or name")
    other = forms.ModelChoiceField(Bridge.objects.all(), required=False)


@require(Role.ENGINEER)
def merge_page(request: HttpRequest, pk: int) -> HttpResponse:
    bridge, choice = get_object_or_404(Bridge, pk=pk), _Choice(request.GET)
    context: dict[str, Any] = {"bridge": bridge, "form": choice}
    if not choice.is_valid() and "other" in choice.errors:
        context["refusal"] = "That record no longer exists. It may have been merged already."
    try:
        if (other := choice.cleaned_data.get("other")) and request.method == "POST":
            _duplicates.merge(bridge.pk, other.pk)
            messages.success(request, f"Merged: {other.identifier} is now part of {bridge.identifier}.")
            return redirect(bridge)
        if other:
            _guarding.check(Bridge, [other.pk])
            plan = _duplicates.Merge(bridge, other)
            return render(request, "inventory/merge.html", context | {"plan": plan, "moved": listed(plan.moved)})
    except Refused as error:
        context["refusal"] = str(error)
    context["candidates"] = _candidates(bridge, choice.cleaned_data.get("q", ""))[:_SHOWN]
    return render(request, "inventory/merge_search.html", context)


def _candidates(bridge: Bridge, text: str) -> QuerySet[Bridge]:
    """Those that the words find or, with none, the bridge's namesakes and nearest neighbours."""
    others = Bridge.objects.exclude(pk=bridge.pk)
    if text:
        return others.filter(named_by(text))
    alike = Q(identifier=bridge.identifier) | (Q(name=bridge.name) if bridge.name else Q())
    if bridge.latitude is None:
        return others.filter(alike)
    position = {"latitude": bridge.latitude, "longitude": bridge.longitude}
    near = Q(**{f"{name}__range": (value - _NEAR_DEG, value + _NEAR_DEG) for name, value in position.items()})
    apart = Abs(F("latitude") - bridge.latitude) + Abs(F("longitude") - bridge.longitude)
    return others.filter(alike | near).order_by(apart.asc(nulls_last=True), "pk")
