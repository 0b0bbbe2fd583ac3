"""When each bridge is next to be inspected, for each kind of inspection."""

from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any

from django.db.models import Q, QuerySet

from inventory import _intervals
from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from reliability.inputs import Inputs, _rated_parts
from reliability.models import Standing


def next_due(given: Inputs, year_due: int | None) -> tuple[str | None, bool]:
    """The date, and whether β sets it: the end of the interval, or the start of the year due if that comes first.

    A bridge with no dated inspection has no date. One inspected since it fell below its line goes by the interval.
    """
    if not given.inspections or not (latest := given.inspections[-1].date):
        return None, False
    by_interval = _months_after(latest, _routine_months(given))
    if year_due is not None and int(latest[:4]) < year_due and (by_beta := f"{year_due:04}-01-01") < by_interval:
        return by_beta, True
    return by_interval, False


@lru_cache(maxsize=1 << 14)
def _months_after(day: str, months: int) -> str:
    return _intervals.months_after(date.fromisoformat(day), months).isoformat()


def _routine_months(given: Inputs) -> int:
    """Each part counts as it was last rated, until an inspection of the repair finds it better."""
    ratings: dict[str, int] = {}
    scour = ""
    for found in (given.since_replacement() if given.works else given).inspections:
        rated = _rated_parts(found)
        ratings = rated if rated and found.is_return else ratings | rated
        scour = found.scour or scour
    return _routine(given.inspection_months, min(ratings.values()) if ratings else None, scour)


_routine = lru_cache(maxsize=1024)(_intervals.routine)


@dataclass(frozen=True)
class _Kind:
    """A kind of inspection. `due` names its date, on a standing for the routine one and on a bridge for the others."""

    key: str
    label: str
    due: str
    needed_if: str = ""

    def rows(self, selection: Selection = WHOLE, *, closed: bool = False) -> QuerySet[Any]:
        """A row for each bridge that needs it, keyed by the bridge: those in use, or else the closed ones."""
        if self.needed_if:
            needing = Bridge.objects.filter(selection.q(), **{self.needed_if: True})
            return needing.filter(service="closed") if closed else needing.exclude(service="closed")
        among = Q(bridge__service="closed")
        if not selection:  # nothing else joins the bridges
            among = Q(pk__in=Bridge.objects.filter(service="closed").order_by().values("pk"))
        return Standing.objects.filter(selection.q("bridge__"), among if closed else ~among)

    def before(self, day: date) -> Q:
        """One that was never dated is due now."""
        return Q((self.due, None)) | Q((f"{self.due}__lt", day))

    def overdue_of_bridge(self, day: date) -> Q:
        """`rows` and `before` together, for a query of bridges."""
        if self.needed_if:
            return Q((self.needed_if, True)) & self.before(day)
        return Q(standing__isnull=False) & replace(self, due=f"standing__{self.due}").before(day)


_KINDS = (
    _Kind("routine", "Routine", "inspection_due"),
    _Kind("underwater", "Underwater", "underwater_due", "needs_underwater"),
    _Kind("fracture", "Fracture-critical", "fracture_due", "fracture_critical"),
)
