"""How many inspections are overdue, or soon due."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone

from inventory._selection import Selection
from inventory.models import Bridge
from reliability.models import Standing
from reliability.services._recall import Recall
from reliability.services.inspections import _KINDS

SOON = timedelta(days=183)


class Counts(NamedTuple):
    """The first two are by kind. No bridge needs the `unneeded` kinds, and the `unassessed` have no date worked out."""

    late: dict[str, int]
    soon: dict[str, int]
    unneeded: list[str]
    unassessed: int


def counts(selection: Selection, recall: Recall) -> Counts:
    return recall.get(("due", selection), lambda: _counts(selection, timezone.localdate()))


def coming(due: str, today: date) -> Q:
    return Q((f"{due}__range", (today, today + SOON)))


def _counts(selection: Selection, today: date) -> Counts:
    late = {each.key: each.rows(selection).filter(each.before(today)).count() for each in _KINDS}
    soon = {each.key: each.rows(selection).filter(coming(each.due, today)).count() for each in _KINDS}
    unneeded = [each.key for each in _KINDS if not late[each.key] and not each.rows(selection).exists()]
    in_use = Bridge.objects.filter(selection.q()).exclude(service="closed")
    unassessed = in_use.filter(standing=None).count() if Bridge.objects.count() != Standing.objects.count() else 0
    return Counts(late, soon, unneeded, unassessed)
