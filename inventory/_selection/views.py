"""The page on which a selection is made, saved and shared."""

from typing import Any
from urllib.parse import urlencode, urlsplit

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from core.roles import role_of
from core.views.base import delete_page
from inventory._selection import choice, memory, offers, reading
from inventory._selection.forms import SHARING_ROLE, NameForm
from inventory._selection.selection import ALL, Selection
from inventory.models import SavedSelection

HOME = "/"


def nothing_selected(request: HttpRequest) -> HttpResponse | None:
    """What a page shows if the selection holds no bridge, since its own zeros would look like safety."""
    selection = choice.current(request)
    if selection and not memory.of(request).count(selection):
        return render(request, "inventory/selection_empty.html", {"selection": selection})
    return None


def chooser(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """With `pk`, it changes that saved selection."""
    saved = _to_change(request, pk) if pk else SavedSelection(author_id=request.user.pk)
    is_posted, held = request.method == "POST", memory.of(request)
    data, fault = request.POST if is_posted else request.GET, ""
    try:
        if is_posted or reading.given(data):
            selection = reading.read(data, request.user)
        else:
            selection = saved.selection if pk else choice.chosen_by(request.user)
    except reading.Unreadable as error:
        selection, fault = Selection(), str(error)
    if (selection := selection.spelt_out()).fault:
        selection, fault = Selection(), selection.fault
    ticked, selection, action = selection, offers.simplest(selection), request.POST.get("action")
    saved.define(selection)
    form = NameForm(request.POST if action == "save" else None, instance=saved, initial=_typed(request))
    if role_of(request.user) < SHARING_ROLE and not saved.shared:
        del form.fields["shared"]
    if action in ("use", "save") and not fault:
        if selection and not held.count(selection):
            fault = "No bridge has all of these values, so nothing was changed."
        elif action == "use":
            choice.choose(request.user, selection)
            return redirect(_back(data))
        elif form.is_valid():
            with transaction.atomic():
                form.save()
                if not pk:
                    choice.choose(request.user, saved.selection)
            messages.success(request, f"Saved: {saved}.")
            return redirect(reverse("selection") if pk else _back(data))
    headings = offers.headings(held)
    shown = offers.offers(held, ticked, [each for each in data.getlist("show") if each in headings])
    context = {
        "selection": selection,
        "fault": fault,
        "count": held.count(selection),
        "total": held.size,
        "offers": shown,
        "headings": [each for each in headings if each not in {offer.division.heading for offer in shown}],
        "form": form,
        "editing": saved if pk else None,
        "next": _back(data),
        "address": request.build_absolute_uri(f"{HOME}?{selection.query}"),
        "saved": [] if pk else _listed(request),
    }
    return render(request, "inventory/selection.html", context)


def _typed(request: HttpRequest) -> dict[str, Any]:
    """Counting again must not lose the name."""
    return {"name": request.POST.get("name", ""), "shared": "shared" in request.POST} if request.POST else {}


def _listed(request: HttpRequest) -> list[dict[str, Any]]:
    in_force = choice.chosen_by(request.user)
    return [
        {
            "record": each,
            "bridges": memory.of(request).count(each.selection),
            "is_in_force": each.selection == in_force,
            "may_change": not each.denial(request.user),
            "query": (each.selection if each.shared else each.selection.spelt_out()).query,
        }
        for each in SavedSelection.objects.seen_by(request.user).select_related("author")
    ]


@require_POST
def use(request: HttpRequest) -> HttpResponse:
    """Make the posted selection the user's own. With none, that is the whole stock."""
    try:
        choice.choose(request.user, reading.read(request.POST, request.user))
    except reading.Unreadable as error:
        messages.error(request, f"Your selection was not changed. {error.cause}")
    return redirect(_back(request.POST))


def delete(request: HttpRequest, pk: int) -> HttpResponse:
    saved = _to_change(request, pk)
    if request.method == "POST" and choice.chosen_by(request.user).saved_id == pk:
        choice.choose(request.user, Selection())
    others = " Anyone else who works with it is told, and asked to choose again." * saved.shared
    return delete_page(
        request, saved, reverse("selection"), consequence=f"No bridge, programme or budget changes.{others}"
    )


def _to_change(request: HttpRequest, pk: int) -> SavedSelection:
    saved = get_object_or_404(SavedSelection.objects.seen_by(request.user), pk=pk)
    if reason := saved.denial(request.user):
        raise PermissionDenied(reason)
    return saved


def _back(data: QueryDict) -> str:
    address = data.get("next", "")
    is_ours = address.startswith("/") and address.isprintable() and url_has_allowed_host_and_scheme(address, None)
    return without_selection(address) if is_ours else HOME


def without_selection(address: str) -> str:
    """The same page, left to follow its user's own choice."""
    parts = urlsplit(address)
    query = QueryDict(parts.query)
    dropped = {*reading.PARAMETERS, *dict(reading.given(query)), "page", "export"}
    rest = urlencode([(name, value) for name in query if name not in dropped for value in query.getlist(name)])
    return parts.path + f"?{rest}" * bool(rest)


def bar(request: HttpRequest) -> dict[str, Any]:
    mine, is_followed = choice.chosen_by(request.user), choice.is_followed(request)
    selection = choice.current(request) if is_followed else mine
    context = {
        "selection": selection,
        "mine": mine,
        "is_followed": is_followed,
        "is_passing": selection != mine and not (selection and not selection.fault and selection.terms == mine.terms),
        "here": without_selection(request.get_full_path()),
        "query": selection.query or f"selection={ALL}",
    }
    if selection and is_followed:
        held = memory.of(request)
        context |= {"count": held.count(selection), "total": held.size, "mixed": offers.mixed_regions(held, selection)}
    return context
