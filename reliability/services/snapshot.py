"""The parts of the overview that take a pass over every bridge. For a large stock they are kept between pages."""

from datetime import timedelta
from typing import Any

from django.utils import timezone

from inventory._selection import WHOLE, Selection
from inventory.models import Bridge
from reliability.models import Snapshot
from reliability.services import assessing, stock
from reliability.services._recall import Recall

LARGE_STOCK = 20_000
# The stamp can miss a long import that commits after a later edit, so a snapshot is not trusted for ever.
_LIFE = timedelta(minutes=30)
_URGENT = 10


def for_page() -> tuple[stock.Summary, Snapshot]:
    """The counts, which are always current, and the snapshot: for a large stock the last that `keep_up` took."""
    summary, seen = _of(WHOLE, Recall())
    seen.map_data = stock.map_data(Bridge.objects.all())
    return summary, seen


def _of(selection: Selection, recall: Recall) -> tuple[stock.Summary, Snapshot]:
    """The same for any selection, with no map. Only the whole stock's is stored."""
    total = recall.memory.count(selection)
    if selection or total <= LARGE_STOCK:
        seen = Snapshot(stale=_stale(selection, recall))
    else:
        seen = Snapshot.objects.first() or refresh() or _take()
    if seen.stale or not seen.totals or seen.stamp != recall.basis:
        seen.tally, seen.totals = recall.get(("sums", selection), lambda: (stock.tally(selection), _totals(selection)))
    return stock.summarise(total, seen.tally), seen


def _stale(selection: Selection, recall: Recall) -> int:
    """The bridges that await an assessment. A current snapshot with none answers for every selection."""
    if recall.memory.size > LARGE_STOCK and Snapshot.objects.filter(stamp=recall.basis, stale=0).exists():
        return 0
    return recall.get(("stale", selection), assessing.stale().filter(selection.q()).count)


def keep_up() -> None:
    """The chore that assesses what nothing else will, and renews the snapshot, without a pass when all is still."""
    if assessing.running() is None and ((held := refresh()) is None or held.stale):
        assessing.catch_up()


def refresh() -> Snapshot | None:
    """Bring a large stock's snapshot up to date, and give it."""
    if (recall := Recall()).memory.size <= LARGE_STOCK:
        return None
    stamp = recall.basis
    held = Snapshot.objects.filter(stamp=stamp, stale=0, taken_at__gt=timezone.now() - _LIFE).first()
    if held is None:
        fresh = _take()
        held = Snapshot.objects.update_or_create(
            {"stamp": stamp, **{name: getattr(fresh, name) for name in ("stale", "tally", "map_data", "totals")}}, pk=1
        )[0]
    return held


def _take() -> Snapshot:
    return Snapshot(
        stale=assessing.stale().count(),
        tally=stock.tally(),
        map_data={},  # the map has a feed of its own
        totals=_totals(WHOLE),
    )


def _totals(selection: Selection) -> dict[str, Any]:
    return stock.totals(selection) | {
        "busiest_closed": [each.pk for each in stock.closed(selection=selection)],
        "most_urgent": [each.pk for each in stock.most_urgent(_URGENT, selection)],
        "closed_awaiting": Bridge.objects.filter(selection.q(), service="closed", standing=None).count(),
    }
