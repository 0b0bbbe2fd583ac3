"""Holding a limited user's writes to their limit, whatever route, job or importer makes them.

Each request has a guard, and `history.acting` starts one for a job. `core._undo.watching` shows it every write.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Protocol

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import Error
from django.db.models import Model
from django.utils.module_loading import import_string

from core.errors import Refused


class Limit(Protocol):
    """What one user may change. A denial is a sentence for them, and is empty if they may. As text, it is its label."""

    def is_free(self, model: type[Model], names: Sequence[str] | None) -> bool:
        """Whether any row may be written. `names` are the columns that change, or None if rows come or go."""

    def denial(self, model: type[Model], keys: Collection[int], names: Sequence[str] | None = None) -> str:
        """Why these rows, as they now stand, are not the user's."""

    def import_denial(self, kind: str) -> str: ...


class Forbidden(PermissionDenied):
    """A request has gone beyond its user's limit."""


class Beyond(Refused):
    """A job or a script has gone beyond its user's limit."""


@dataclass(frozen=True)
class _Guard:
    user: Callable[[], str]
    in_request: bool = False
    awaits_actor: bool = False
    found: dict[str, Limit | None] = field(default_factory=lambda: {"": None})


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)


def limit() -> Limit | None:
    """That of whoever is acting, if they have one. It is read once for a request, or a step of a job."""
    if (guard := _guard.get()) is None:
        return None
    if (name := guard.user()) not in guard.found:
        guard.found[name] = import_string(settings.LIMIT_OF_USER)(name)
    return guard.found[name]


def in_request() -> bool:
    return (guard := _guard.get()) is not None and guard.in_request


def refuse(denial: str) -> None:
    if denial:
        raise Forbidden(denial) if in_request() else Beyond(denial)


def check(model: type[Model], keys: Collection[int]) -> None:
    """Refuse now what would be refused when it is written, such as before asking for a confirmation."""
    if held := limit():
        refuse(held.denial(model, keys))


@contextmanager
def of(user: Callable[[], str]) -> Iterator[None]:
    """Writes within the block are those of the user of this name. With no limit, nothing watches them."""
    outer = _guard.get()
    is_request = outer is not None and outer.awaits_actor
    token = _guard.set(replace(outer, awaits_actor=False) if outer and is_request else _Guard(user))
    try:
        with _watched() if not is_request and _may_be_limited() else nullcontext():
            yield
    finally:
        _guard.reset(token)


def _may_be_limited() -> bool:
    try:
        return limit() is not None
    except Error:  # it is asked again at the first write, where the caller is ready for the database to fail
        return True


@contextmanager
def of_request(user: Callable[[], str]) -> Iterator[None]:
    """Around a request's `history.acting`. Its user is asked for at each write, as the API knows them only late."""
    token = _guard.set(_Guard(user, in_request=True, awaits_actor=True))
    try:
        with _watched():
            yield
    finally:
        _guard.reset(token)


@contextmanager
def of_unlimited_request() -> Iterator[None]:
    """In place of `of_request`, where its user is already known to have no limit."""
    token = _guard.set(_Guard(str, in_request=True, awaits_actor=True))
    try:
        yield
    finally:
        _guard.reset(token)


def _watched() -> AbstractContextManager[None]:
    from core._undo import watching  # it imports this module

    return watching.watched(None)
