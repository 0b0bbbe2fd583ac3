"""The parts of the overview that take a pass over every bridge. For a large stock they are kept between pages."""

from datetime import timedelta
from typing import Any

from django.db.models import Max
from django.utils import timezone

from core import results
from inventory.models import Bridge
from reliability.models import Assessment, Policy, Snapshot
from reliability.services import assessing, losses, stock

LARGE_STOCK = 20_000
# The stamp can miss a long import that commits after a later edit, so a snapshot is not trusted for ever.
_LIFE = timedelta(minutes=30)


def for_page() -> tuple[stock.Summary, Snapshot]:
    """The counts, which are always current, and the snapshot: for a large stock the last that `keep_up` took."""
    if (total := Bridge.objects.count()) <= LARGE_STOCK:
        return stock.summarise(total, (fresh := _take()).tally), fresh
    held = Snapshot.objects.first() or refresh() or _take()
    is_current = not held.stale and held.stamp == _stamp(total)
    if not (is_current and held.totals):
        held.tally, held.totals = stock.tally(), _totals()
    return stock.summarise(total, held.tally), held


def keep_up() -> None:
    """The chore that assesses what nothing else will, and renews the snapshot, without a pass when all is still."""
    if assessing.running() is None and ((held := refresh()) is None or held.stale):
        assessing.catch_up()


def refresh() -> Snapshot | None:
    """Bring a large stock's snapshot up to date, and give it."""
    if (total := Bridge.objects.count()) <= LARGE_STOCK:
        return None
    stamp = _stamp(total)
    held = Snapshot.objects.filter(stamp=stamp, stale=0, taken_at__gt=timezone.now() - _LIFE).first()
    if held is None:
        fresh = _take()
        held = Snapshot.objects.update_or_create(
            {"stamp": stamp, **{name: getattr(fresh, name) for name in ("stale", "tally", "map_data", "totals")}}, pk=1
        )[0]
    return held


def _stamp(total: int) -> str:
    edited = Bridge.objects.aggregate(at=Max("updated_at"))["at"]
    prices = str(losses.pricing().consequence(""))
    return results.stamp(total, edited, Assessment.objects.aggregate(Max("pk")), Policy.current().epoch, prices)


def _take() -> Snapshot:
    return Snapshot(
        stale=assessing.stale().count(),
        tally=stock.tally(),
        map_data=stock.map_data(Bridge.objects.all()),
        totals=_totals(),
    )


def _totals() -> dict[str, Any]:
    return stock.totals() | {"busiest_closed": [each.pk for each in stock.closed()]}
