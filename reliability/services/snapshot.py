"""The parts of the overview that take a pass over every bridge. For a large stock they are kept between pages."""

import math
from typing import Any

from django.utils import timezone

from core import _kept
from inventory._selection import WHOLE, Selection, memory
from inventory.models import Bridge
from reliability.models import Snapshot
from reliability.services import assessing, stock
from reliability.services._recall import Recall

LARGE_STOCK = memory.LARGE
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
        seen = Snapshot.objects.first() or refresh() or _take(recall)
    if seen.stale or not seen.totals or seen.stamp != recall.basis:
        if "bridges" in seen.totals and not _kept.find(("sums", WHOLE)):
            sums = (seen.totals["bridges"], seen.tally, seen.totals)
            _kept.keep(("sums", WHOLE), _kept.Kept(seen.stamp, sums, seen.taken_at, math.inf))
        total, seen.tally, seen.totals = _sums(selection, recall)
    return stock.summarise(total, seen.tally), seen


def _sums(selection: Selection, recall: Recall) -> tuple[int, stock.Tally, dict[str, Any]]:
    """The number of bridges is among them, so that those of an earlier moment still add up."""
    size = recall.memory.count(selection)
    return recall.get(("sums", selection), lambda: (size, stock.tally(selection), _totals(selection)))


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
    held = Snapshot.objects.filter(stamp=stamp, stale=0, taken_at__gt=timezone.now() - _kept.LIFE).first()
    if held is None:
        fresh = _take(recall)
        held = Snapshot.objects.update_or_create(
            {"stamp": stamp, **{name: getattr(fresh, name) for name in ("stale", "tally", "map_data", "totals")}}, pk=1
        )[0]
    return held


def _take(recall: Recall) -> Snapshot:
    """The map has a feed of its own."""
    size, tally, totals = _sums(WHOLE, recall)
    return Snapshot(stale=assessing.stale().count(), tally=tally, map_data={}, totals=totals | {"bridges": size})


def _totals(selection: Selection) -> dict[str, Any]:
    return stock.totals(selection) | {
        "busiest_closed": [each.pk for each in stock.closed(selection=selection)],
        "most_urgent": [each.pk for each in stock.most_urgent(_URGENT, selection)],
        "closed_awaiting": Bridge.objects.filter(selection.q(), service="closed", standing=None).count(),
    }
