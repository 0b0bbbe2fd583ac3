"""Keeping a restore and every other use of an installation apart.

Each process shares a lock that a restore must have alone: one in the data folder, and one in PostgreSQL for other
hosts. Both end with the process, however it ends.
"""

import os
import socket
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from django.conf import settings
from django.db import Error, connection

from core._faults import Fault
from core.errors import Refused

_KEY = 0x42535041  # any number that no other program locks in this database
_PATIENCE_SECONDS = 2
_RENEWAL_SECONDS = 5
_HOLDERS = """
    SELECT DISTINCT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND objid = %s AND granted AND datname = current_database() ORDER BY 1
"""
_for_life = ExitStack()
_purposes: list[str] = []


@contextmanager
def held(purpose: str, *, alone: bool = False) -> Iterator[None]:
    with ExitStack() as locks:
        # The lock that knows its holders' names comes first.
        if connection.vendor == "postgresql":
            locks.enter_context(_in_postgresql(purpose, alone))
        locks.enter_context(_in_folder(alone))
        _purposes.append(purpose)
        locks.callback(_purposes.remove, purpose)
        yield


def hold_for_life(purpose: str) -> None:
    """For a process that the `betaspan` command did not start. It may start before its database does."""
    if _purposes:
        return
    _purposes.append(purpose)
    _for_life.enter_context(_in_folder(alone=False))
    if connection.vendor == "postgresql":
        _for_life.enter_context(_in_postgresql(purpose, alone=False, may_wait=True))


def _busy(alone: bool, holders: str = "") -> Exception:
    if not alone:
        return Fault("A restore is under way. Try again when it has finished")
    return Refused(
        f"Betaspan is running on this installation{holders and f' ({holders})'}. Stop its servers, workers and beat, "
        "and let any other command finish. Nothing was changed."
    )


@contextmanager
def _in_folder(alone: bool) -> Iterator[None]:
    """An empty SQLite file gives a shared lock on every system, and takes no space."""
    with ExitStack() as stack:
        try:
            lock = sqlite3.connect(settings.HOME / "in-use.lock", _PATIENCE_SECONDS, check_same_thread=False)
            stack.enter_context(closing(lock))
            lock.execute("PRAGMA journal_mode=OFF")
            lock.execute("BEGIN EXCLUSIVE" if alone else "BEGIN")
            lock.execute("SELECT count(*) FROM sqlite_master").fetchall()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
                raise _busy(alone) from None
            if alone:
                raise
        yield


@contextmanager
def _in_postgresql(purpose: str, alone: bool, may_wait: bool = False) -> Iterator[None]:
    """On a connection of its own, since Django closes its connections when they are idle."""
    import psycopg

    name = f"betaspan {purpose}, process {os.getpid()} on {socket.gethostname()}"
    parameters: Any = connection.get_connection_params() | {"application_name": name, "autocommit": True}
    sessions: list[Any] = []
    stop = threading.Event()

    def lock() -> None:
        sessions[:] = [session := psycopg.connect(**parameters)]
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while session.execute(f"SELECT pg_try_advisory_lock{'' if alone else '_shared'}({_KEY})").fetchall() != [
            (True,)
        ]:
            if time.monotonic() > deadline:
                with closing(session):
                    raise _busy(alone, "; ".join(row[0] for row in session.execute(_HOLDERS, [_KEY]) if row[0]))
            time.sleep(0.1)

    def renew() -> None:
        """The server may have been restarted."""
        while not stop.wait(_RENEWAL_SECONDS):
            try:
                sessions[0].execute("SELECT 1")
            except (psycopg.Error, IndexError):
                with suppress(psycopg.Error, Fault, Refused):
                    if not stop.is_set():
                        lock()

    with suppress(*[Error] * may_wait), connection.wrap_database_errors:
        lock()
    threading.Thread(target=renew, name="in use", daemon=True).start()
    try:
        yield
    finally:
        stop.set()
        for session in sessions:
            session.close()
