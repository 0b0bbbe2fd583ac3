"""Choosing one's own units, and everyone's default."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from core import _preferences
from core._measures import choice
from core.models import Installation
from core.roles import Role, check

_Units = Installation.Units
_EXAMPLES = {_Units.METRIC: "m, km, m², kN, MPa, tonnes", _Units.US: "ft, mi, ft², kip, ksi, US tons"}


def choices(user: Any) -> dict[str, Any]:
    """The context of core/units_choice.html."""
    return {
        "systems": [(system.value, system.label, _EXAMPLES[system]) for system in _Units],
        "own_units": _preferences.get(user, choice.PREFERENCE, ""),
        "default_units": _Units(choice.default()),
    }


def choose_own(request: HttpRequest) -> HttpResponse:
    """With none chosen, the user follows the installation's default."""
    if (system := request.POST["units"]) and system not in _Units.values:
        messages.error(request, "Choose metric or US customary units. Nothing was changed.")
    else:
        _preferences.put(request.user, choice.PREFERENCE, system or None)
        messages.success(request, f"Saved. Your units: {_Units(choice.system_of(request.user)).label}.")
    return redirect("account")


def default_page(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return render(request, "core/units.html", choices(request.user))
    check(request.user, Role.ADMINISTRATOR)
    if (system := request.POST.get("units")) in _Units.values:
        with transaction.atomic():
            Installation.objects.update_or_create({"units": system}, pk=1)
        messages.success(request, f"Saved. The default units: {_Units(system).label}.")
    else:
        messages.error(request, "Choose metric or US customary units. Nothing was changed.")
    return redirect("default-units")
