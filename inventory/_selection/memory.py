"""What takes a pass over a large stock, kept in the process until the stock changes."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Max
from django.utils import timezone

from core import results
from inventory._selection.selection import Selection
from inventory.models import Bridge

T = TypeVar("T")
FEW = 2000
"""Up to this many bridges, everything is worked out afresh."""
_KEPT = 300
# The stamp can miss a long import that commits after a later edit, so nothing is trusted for ever.
_LIFE_S = 1800
_held: OrderedDict[Hashable, tuple[str, float, Any]] = OrderedDict()
_lock = threading.Lock()


class Memory:
    """One serves one request. It is not the database, because a page that wrote to SQLite would wait for any import."""

    @cached_property
    def size(self) -> int:
        return Bridge.objects.count()

    @cached_property
    def stamp(self) -> str:
        return results.stamp(self.size, Bridge.objects.aggregate(Max("updated_at")), timezone.localdate())

    def get(self, key: Hashable, work_out: Callable[[], T], stamp: Callable[[], str] = str) -> T:
        """`stamp` sums up what else the value rests on, besides the bridges' records. Do not change the value."""
        if self.size <= FEW:
            return work_out()
        now, state = time.monotonic(), self.stamp + stamp()
        with _lock:
            if (held := _held.get(key)) and held[0] == state and now - held[1] < _LIFE_S:
                _held.move_to_end(key)
                return held[2]
        value = work_out()
        with _lock:
            _held[key] = state, now, value
            _held.move_to_end(key)
            if len(_held) > _KEPT:
                _held.popitem(last=False)
        return value

    def count(self, selection: Selection) -> int:
        if not selection:
            return self.size
        return self.get(("count", selection), Bridge.objects.filter(selection.q()).count)


def of(request: Any) -> Memory:
    if not hasattr(request, "_memory"):
        request._memory = Memory()
    return request._memory
