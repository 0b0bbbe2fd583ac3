"""The time limit of a whole request, which every step beneath it can consult.

Each search is given its share of the seconds, but some work is done whatever the share, so that a small problem's
answer does not depend on the machine's load. That work stops too, once the whole request is `overdue`.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import NamedTuple

_GRACE_SECONDS = 0.5
_LEAST_WORK_SECONDS = 2.0  # of the processor's own time


class Moment(NamedTuple):
    wall: float
    work: float


class Overdue(Exception):
    """Raised by a step that has nothing to give until it has finished."""


_ends: ContextVar[Moment] = ContextVar("ends", default=Moment(inf, inf))  # noqa: B039


def now() -> Moment:
    return Moment(time.monotonic(), time.thread_time())


@contextmanager
def allowing(seconds: float, began: Moment | None = None) -> Iterator[None]:
    """A limit that is already in force is kept, if it ends sooner."""
    began = began or now()
    token = _ends.set(min(_ends.get(), Moment(began.wall + seconds, began.work + _LEAST_WORK_SECONDS)))
    try:
        yield
    finally:
        _ends.reset(token)


def left(seconds: float) -> float:
    """`seconds`, or what remains of the limit if that is less."""
    return min(seconds, max(_ends.get().wall - time.monotonic(), 1e-3))


def overdue() -> bool:
    ends = _ends.get()
    return time.monotonic() > ends.wall + _GRACE_SECONDS and time.thread_time() > ends.work


def check() -> None:
    if overdue():
        raise Overdue
