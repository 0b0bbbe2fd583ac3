"""When each token was last used, noted without making a request wait for the database."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.db import DatabaseError, connection, transaction
from django.db.models import Q
from django.utils import timezone

from core.models import ApiToken

_GRAIN = timedelta(minutes=1)
_unwritten: dict[str, datetime] = {}
_writing = threading.Lock()


def note(token: ApiToken) -> None:
    now = timezone.now()
    if token.pk is None or (token.last_used_at and now - token.last_used_at < _GRAIN):
        return

    def keep() -> None:
        _unwritten[token.digest] = now
        write()

    transaction.on_commit(keep)


def write() -> None:
    """Also a chore: a use that finds the database busy, or the disk full, is written later."""
    if not _unwritten or not _writing.acquire(blocking=False):
        return
    try:
        with suppress(DatabaseError), _impatient():
            for digest, at in _unwritten.copy().items():
                earlier = Q(last_used_at=None) | Q(last_used_at__lt=at)
                ApiToken.objects.filter(earlier, digest=digest).update(last_used_at=at)
                if _unwritten[digest] == at:
                    del _unwritten[digest]
    finally:
        _writing.release()


@contextmanager
def _impatient() -> Iterator[None]:
    """Within the block, a write fails at once if it would have to wait for a lock."""
    with connection.cursor() as cursor:
        if connection.vendor != "sqlite":
            with transaction.atomic():
                cursor.execute("SET LOCAL lock_timeout = '20ms'")
                yield
            return
        usual_ms = cursor.execute("PRAGMA busy_timeout").fetchone()[0]
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {usual_ms}")
