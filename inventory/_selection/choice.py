"""The selection that is in force on a page."""

from typing import Any

from core import _preferences
from inventory._selection import reading
from inventory._selection.selection import Selection, in_order
from inventory._selection.terms import Term
from inventory.models import Bridge, SavedSelection

_PREFERENCE = "selection"


def current(request: Any) -> Selection:
    """That of the address if it gives one, and otherwise the user's own. To ask says that the page follows it."""
    if not hasattr(request, "_selection"):
        request._selection = _of_address(request) if reading.given(request.GET) else chosen_by(request.user)
    return request._selection


def is_followed(request: Any) -> bool:
    return hasattr(request, "_selection")


def _of_address(request: Any) -> Selection:
    try:
        return reading.read(request.GET, request.user)
    except reading.Unreadable as error:
        return Selection(fault=str(error), as_given=tuple(reading.given(request.GET)))


def chosen_by(user: Any) -> Selection:
    """A saved selection is read afresh, so its users follow a change to it."""
    held = _preferences.get(user, _PREFERENCE) or {}
    own = in_order(Term.of(key, values) for key, values in held.get("terms", ()))
    if not held.get("saved"):
        return Selection(own)
    if saved := SavedSelection.objects.seen_by(user).filter(pk=held["saved"]).first():
        return Selection(own, saved.selection.saved_terms, saved.pk, saved.name)
    fault = f'The saved selection "{held["name"]}" has been deleted, or is no longer shared with you.'
    return Selection(fault=fault, as_given=(("selection", str(held["saved"])),))


def choose(user: Any, selection: Selection) -> None:
    terms = [[term.division.key, list(term.values)] for term in selection.own]
    held = {"saved": selection.saved_id, "name": selection.name, "terms": terms}
    _preferences.put(user, _PREFERENCE, held if selection else None)


def for_plan(request: Any, held: str | None) -> tuple[str, list[tuple[str, str]]]:
    """What a plan's form starts from, and the selections that it offers, as queries with labels.

    `held` is an existing plan's. A new plan, with None, starts from the selection in force. A limited user is offered
    their own bridges, and nothing that goes beyond them.
    """
    from inventory._limits import rules  # it imports this package

    mine = current(request) if held is None else chosen_by(request.user)
    saved = [each.selection for each in SavedSelection.objects.seen_by(request.user)]
    offered = {"": "The whole stock"}
    for each in filter(None, [mine, *saved, reading.kept(held)]):
        offered.setdefault(each.spelt_out().query, each.label[:1].upper() + each.label[1:])
    start = (mine.spelt_out().query if mine else "") if held is None else held
    if (limit := rules.acting()) and not limit.selection.fault:
        others = Bridge.objects.exclude(limit.selection.q())
        own = limit.selection.spelt_out().query
        within = {key: text for key, text in offered.items() if not others.filter(reading.kept(key).q()).exists()}
        offered = within | {own: f"Your bridges: {limit}"}
        start = start if start in offered else own
    return start, list(offered.items())
