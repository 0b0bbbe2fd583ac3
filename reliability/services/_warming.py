"""The chore that has the whole stock's sums ready in the web server, before any page asks for them."""

from core import _kept, worker
from inventory import _names
from inventory._selection import WHOLE, offers
from reliability.models import Alert
from reliability.services import _due, _groups, _sorting, assessing, snapshot
from reliability.services._alerting import shares
from reliability.services._recall import Recall


def keep_up() -> None:
    """In between, a page renews those that it shows."""
    if not worker._serves_pages() or (recall := Recall()).memory.size <= snapshot.LARGE_STOCK:
        return
    _names.prepare()
    if assessing.running() is None:
        _sorting.prepare(recall)
        _kept.make("warmed", str(recall.memory.size // snapshot.LARGE_STOCK), lambda: _add_up(recall))


def _add_up(recall: Recall) -> None:
    _due.counts(WHOLE, recall)
    for summary in Alert.objects.waiting().filter(kind=Alert.Kind.SUMMARY, summary=None):
        shares.of(summary, WHOLE, recall.memory)
    for division in offers.dividing(recall.memory):
        _groups.compare(WHOLE, division, recall)
