"""A web request's heavy work, done in a child while the request's thread only waits."""

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import django
from django.apps import apps
from django.conf import settings
from django.db import connection
from django.http import HttpRequest

from core._apart.pool import Busy, Limits, OutOfMemory, OutOfTime, Pool
from core.errors import Refused

STAND_IN = "betaspan.stand_in"
"""Under this key a server may offer a context in which it has one more thread, in place of the one that waits."""
_BRIEF_SECONDS = 0.05

T = TypeVar("T")
_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)


class ClientLeft(Exception):
    pass


@contextmanager
def answering(request: HttpRequest) -> Iterator[None]:
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


@dataclass(frozen=True)
class Work:
    """A kind of work, with children and turns of its own. `name` is what messages call it."""

    name: str
    _pool: Pool = field(default_factory=Pool)

    def run(self, function: Callable[..., T], arguments: Callable[[], tuple[Any, ...]]) -> T:
        """The `arguments` are asked for when the turn has come, so that those who wait hold little memory."""
        limits = Limits(**settings.CALCULATION_LIMITS)
        try:
            with _watching() as watch, self._pool.turn(limits, watch):
                return self._pool.call(limits, function, *arguments(), watch=watch)
        except Busy as error:
            raise Busy(
                f"The server is busy with other {self.name}s: {error} (BETASPAN_CALCULATIONS_AT_ONCE). "
                "Try again shortly."
            ) from None
        except OutOfTime:
            limit = f"{limits.seconds:g} s (BETASPAN_CALCULATION_SECONDS)"
        except OutOfMemory:
            limit = f"{limits.memory_mb:,} MB of memory (BETASPAN_CALCULATION_MEMORY_MB)"
        raise Refused(f"The {self.name} was stopped at the limit of {limit}.")

    def run_with_records(self, function: Callable[..., T], *arguments: Any) -> T:
        """For work that reads the database. It is done here if no request waits, or a child would see other rows."""
        is_private = connection.in_atomic_block or getattr(connection, "is_in_memory_db", bool)()
        if is_private or _request.get() is None:
            return function(*arguments)
        database = connection.settings_dict["NAME"]
        return self.run(_with_records, lambda: (database, pickle.dumps((function, arguments))))


CALCULATIONS = Work("calculation")
PREVIEWS = Work("preview")


def _with_records(database: Any, call: bytes) -> Any:
    if not apps.ready:
        django.setup()
    connection.settings_dict["NAME"] = database
    function, arguments = pickle.loads(call)
    try:
        return function(*arguments)
    finally:
        connection.close()


@contextmanager
def _watching() -> Iterator[Callable[[], None]]:
    """Ends the work when its client leaves. A wait that is not brief gives up its thread's place, and its database."""
    environ = request.META if (request := _request.get()) else {}
    has_left = environ.get("waitress.client_disconnected", bool)
    stand_in: Callable[[], AbstractContextManager[None]] = environ.get(STAND_IN, nullcontext)
    brief_until = time.monotonic() + _BRIEF_SECONDS

    def watch() -> None:
        nonlocal brief_until
        if has_left():
            raise ClientLeft
        if time.monotonic() > brief_until:
            brief_until = float("inf")
            held.enter_context(stand_in())
            if not connection.in_atomic_block:
                connection.close()

    with ExitStack() as held:
        yield watch
