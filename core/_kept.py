"""Values that take a pass over a large stock, kept in the process, and renewed on a thread while pages go on.

They are not in the database, because a page that wrote to SQLite would wait for any import.
"""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from weakref import WeakValueDictionary

from django.db import connection
from django.utils import timezone

from core import side_process, worker

LIFE = timedelta(minutes=30)
"""A stamp can miss a long import that commits after a later edit, so nothing is trusted for longer than this."""
_MOST = 300

logger = logging.getLogger(__name__)
is_working_out: ContextVar[bool] = ContextVar("is_working_out", default=False)


@dataclass(frozen=True)
class Kept:
    """`state` sums up what the value was made from. It took `seconds` to make, from `made_at` on."""

    state: str
    value: Any
    made_at: datetime
    seconds: float

    @property
    def age(self) -> timedelta:
        return timezone.now() - self.made_at

    def holds(self, state: str) -> bool:
        return self.state == state and self.age < LIFE


_held: OrderedDict[Hashable, Kept] = OrderedDict()
_turns: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_waiting: dict[Hashable, tuple[str, Callable[[], Any]]] = {}
_lock = threading.Lock()


def find(key: Hashable) -> Kept | None:
    with _lock:
        if key in _held:
            _held.move_to_end(key)
        return _held.get(key)


def keep(key: Hashable, made: Kept) -> None:
    """Unless a later one is held."""
    with _lock:
        if key not in _held or _held[key].made_at <= made.made_at:
            _held[key] = made
        if len(_held) > _MOST:
            _held.popitem(last=False)


def forget(key: Hashable) -> None:
    with _lock:
        _held.pop(key, None)


def make(key: Hashable, state: str, work_out: Callable[[], Any]) -> Kept:
    """Threads that want the same value at once take turns, so that only the first works it out."""
    with _lock:
        turn = _turns.setdefault(key, threading.RLock())
    with turn:
        if (held := find(key)) and held.holds(state):
            return held
        made_at, began, token = timezone.now(), time.monotonic(), is_working_out.set(True)
        try:
            value = work_out()
        finally:
            is_working_out.reset(token)
        keep(key, made := Kept(state, value, made_at, time.monotonic() - began))
        return made


def renew(key: Hashable, state: str, work_out: Callable[[], Any]) -> None:
    """As `make`, later. One thread renews one value at a time."""
    with _lock:
        is_idle = not _waiting
        _waiting[key] = state, work_out
    if is_idle:
        _start_renewing()


def _start_renewing() -> None:
    def live() -> None:
        try:
            _renew_all()
        finally:
            connection.close()

    threading.Thread(target=live, name="renewing", daemon=True).start()


def _renew_all() -> None:
    is_done = False
    while not is_done:
        with _lock:
            key, asked = next(iter(_waiting.items()))
        try:
            make(key, *asked)
        except Exception:
            logger.exception("A sum could not be renewed; the next page that needs it will try")
            forget(key)
        with _lock:
            if (latest := _waiting.pop(key)) is not asked:
                _waiting[key] = latest
            is_done = not _waiting


def apart(work: Callable[[], None]) -> None:
    """Do a chore's long stretch of Python. The web server leaves it to a child, or it would hold up the pages."""
    if worker._serves_pages():
        side_process._in_child(f"{work.__module__}.{work.__name__}")
    else:
        work()
