"""What takes a pass over a large stock, kept between requests until the stock changes."""

from collections.abc import Callable, Hashable
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Max
from django.utils import timezone

from core import _kept, results
from inventory._selection.selection import Selection
from inventory.models import Bridge

T = TypeVar("T")
FEW = 2000
"""Up to this many bridges, everything is worked out afresh."""
LARGE = 20_000
_SLOW_SECONDS = 0.1


class Memory:
    """One serves one request.

    A page of a large stock `may_lag`: it takes a slow value as it last was, while that is renewed. `as_of` then gives
    the time of the oldest, which the page shows.
    """

    def __init__(self, may_lag: bool = False) -> None:
        self._may_lag = may_lag
        self.as_of: datetime | None = None

    @cached_property
    def size(self) -> int:
        return Bridge.objects.count()

    @cached_property
    def stamp(self) -> str:
        return results.stamp(self.size, Bridge.objects.aggregate(Max("updated_at")), timezone.localdate())

    def get(self, key: Hashable, work_out: Callable[[], T], stamp: Callable[[], str] = str, lags: bool = True) -> T:
        """`stamp` sums up what else the value rests on, besides the bridges' records. Do not change the value."""
        if self.size <= FEW:
            return work_out()
        state, held = self.stamp + stamp(), _kept.find(key)
        if held and held.holds(state):
            return held.value
        if held and lags and self.settles_for(held):
            _kept.renew(key, state, work_out)
            return held.value
        return _kept.make(key, state, work_out).value

    def settles_for(self, held: _kept.Kept) -> bool:
        """Whether the page takes this value though it is out of date. None goes into another value that is kept."""
        if not self._may_lag or self.size <= LARGE or _kept.is_working_out.get():
            return False
        if held.seconds < _SLOW_SECONDS or held.age > 2 * _kept.LIFE:
            return False
        self.as_of = min(held.made_at, self.as_of or held.made_at)
        return True

    def count(self, selection: Selection) -> int:
        if not selection:
            return self.size
        return self.get(("count", selection), Bridge.objects.filter(selection.q()).count, lags=False)


def of(request: Any) -> Memory:
    """The API, a download and a form that is sent have nowhere to say that a value is out of date, so they wait."""
    if not hasattr(request, "_memory"):
        is_page = request.method == "GET" and not request.path.startswith("/api/") and "export" not in request.GET
        request._memory = Memory(may_lag=is_page)
    return request._memory
