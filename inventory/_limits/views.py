"""The page on which an administrator limits a user to some bridges."""

from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from core.errors import Refused
from core.formatting import count
from core.roles import Role, require, role_of
from inventory._limits import keeping
from inventory._selection import Selection, memory, offers, reading
from inventory.models import SavedSelection


@require(Role.ADMINISTRATOR)
def user_bridges(request: HttpRequest, pk: int) -> HttpResponse:
    person, held, fault = get_object_or_404(User, pk=pk), memory.of(request), ""
    action, ticked = request.POST.get("action"), (keeping.stored(person) or Selection()).spelt_out()
    try:
        if action == "lift":
            keeping.lift(person)
            messages.success(request, f"{person} is no longer limited to some bridges.")
            return redirect(request.path)
        if action:
            chosen = reading.read(request.POST, request.user)
            ticked = chosen.spelt_out()
        if action == "limit":
            keeping.set_limit(person, chosen)
            messages.success(request, f"{person} may now change {count(keeping.size(chosen), 'bridge')}.")
            return redirect(request.path)
    except Refused as error:
        fault = str(error)
    ticked, headings = Selection() if ticked.fault else ticked, offers.headings(held)
    shown = offers.offers(held, ticked, [each for each in request.POST.getlist("show") if each in headings])
    context = {
        "person": person,
        "is_administrator": role_of(person) >= Role.ADMINISTRATOR,
        "is_limited": keeping.stored(person) is not None,
        "fault": fault,
        "selection": ticked,
        "count": held.count(ticked),
        "total": held.size,
        "offers": shown,
        "headings": [each for each in headings if each not in {offer.division.heading for offer in shown}],
        "saved": SavedSelection.objects.seen_by(request.user),
    }
    return render(request, "inventory/user_bridges.html", context)
