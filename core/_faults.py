"""Telling a fault of the machine, such as a full disk, from bad input and from an error in Betaspan."""

import errno
import os
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings

from core.errors import Refused

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_BELOW = 1 << 20
_CLEAR_ABOVE = 4 << 20  # so that the little which a failed write gives back does not end the fault
_DATA, _TEMPORARY = "the data folder", "the temporary folder"
_POSTGRESQL_FULL = ("No space left on device", "could not write init file")
_found_full: set[Path] = set()


class Fault(Exception):
    """Something for the operator to mend. `summary` names no path or host, so anyone may be shown it."""

    advice = ""
    status = 503

    def __init__(self, summary: str, detail: object = "") -> None:
        super().__init__(summary, detail)
        self.summary, self.detail = summary, " ".join(str(detail).split())

    def __str__(self) -> str:
        return f"{self.summary}{f' ({self.detail})' if self.detail else ''}. {self.advice}".strip()


class Unwritable(Fault):
    advice = "Mend that, and try again. What was stored before is unharmed."


class Full(Unwritable):
    advice = "Free some space, and try again. What was stored before is unharmed."
    status = 507


class Unreachable(Fault):
    """A server that may be back in a moment."""


def diagnose(error: BaseException | None) -> Fault | None:
    """The fault behind `error`, whatever it has been wrapped in on its way up."""
    chain = _chain(error)
    told = [link for link in chain if isinstance(link, Fault)]
    found = told or [fault for link in reversed(chain) if (fault := _fault_of(link))]
    # A reader may take a failed write for damage. Any other refusal has named its own cause.
    is_refusal = bool(chain) and isinstance(chain[0], Refused)
    return next((fault for fault in found if isinstance(fault, Full) or not is_refusal), None)


def _chain(error: BaseException | None) -> list[BaseException]:
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return chain


@contextmanager
def writing(path: Path | str) -> Iterator[None]:
    """A failed write names no file. Within the block, it is taken to be this one."""
    try:
        yield
    except OSError as error:
        for link in _chain(error):  # closing the file fails too
            if isinstance(link, OSError) and link.errno in _NO_ROOM:
                link.filename = str(path)
        raise


def shortage() -> Fault | None:
    """Whether a disk that Betaspan writes to is full, by its free space."""
    for folder in _folders():
        if _free(folder) < (_CLEAR_ABOVE if folder in _found_full else _FULL_BELOW):
            _found_full.add(folder)
            return _full(folder)
        _found_full.discard(folder)
    return None


def of_storage() -> Fault | None:
    """As `shortage`, and by a trial write, which also finds a quota or a folder that is read-only."""
    if fault := shortage():
        return fault
    for folder in _folders():
        try:
            with writing(folder), tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
                trial.write(b"?")
        except OSError as error:
            return _full(folder) if error.errno in _NO_ROOM else _unwritable(folder, error.strerror)
    sizes = [0]
    for path in settings.HOME.glob("betaspan.sqlite3*"):
        with suppress(OSError):
            sizes.append(path.stat().st_size)
    return _full(settings.HOME, is_limit=True) if max(sizes) >= largest_file() else None


def largest_file() -> float:
    """The size to which this process may write a file."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return float("inf") if limit == resource.RLIM_INFINITY else limit


def _fault_of(error: BaseException) -> Fault | None:
    if isinstance(error, OSError):
        return _of_file(error)
    if isinstance(error, sqlite3.Error):
        return _of_sqlite(error)
    # The error of a child process, or of a library in another language, comes only as text.
    if isinstance(error, RuntimeError) and any(os.strerror(number) in str(error) for number in _NO_ROOM):
        return _full(_fullest())
    return _of_postgresql(error) if type(error).__module__.startswith("psycopg") else None


def _of_file(error: OSError) -> Fault | None:
    path = Path(os.fsdecode(error.filename)) if isinstance(error.filename, str | bytes | Path) else None
    if error.errno in _NO_ROOM:
        return _full(path or _fullest(), is_limit=error.errno == errno.EFBIG)
    if "No usable temporary directory" in str(error):
        return _full(_temporary())
    if path and (error.errno == errno.EROFS or (error.errno in (errno.EACCES, errno.EPERM) and _place(path) == _DATA)):
        return _unwritable(path, error.strerror)
    return None


def _of_sqlite(error: sqlite3.Error) -> Fault | None:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_FULL:
        return _full(_fullest())
    if code == sqlite3.SQLITE_READONLY:
        return _unwritable(settings.HOME, error)
    if code == sqlite3.SQLITE_IOERR and largest_file() < float("inf"):
        return _full(settings.HOME, is_limit=True)
    if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN):
        return of_storage() or Unreachable("The database cannot be opened", error)
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return Fault("The database is damaged", error)
    return None


def _of_postgresql(error: BaseException) -> Fault | None:
    state = getattr(error, "sqlstate", None)
    # A server with no room refuses new connections, for want of its "init file", and such a refusal has no code.
    if state == "53100" or (state is None and any(words in str(error) for words in _POSTGRESQL_FULL)):
        return Full("The disk of the PostgreSQL server is full")
    if state == "25006":
        return Unwritable("The PostgreSQL database is read-only")
    is_lost = state is None and isinstance(error, sys.modules["psycopg"].OperationalError)
    if is_lost or str(state).startswith(("08", "57P", "53300")):
        return Unreachable("The database cannot be opened", error)
    return None


def _full(path: Path, *, is_limit: bool = False) -> Full:
    limit = ", or a file has reached the largest size allowed" if is_limit else ""
    return Full(f"The disk that holds {_place(path)} is full{limit}", path)


def _unwritable(path: Path, cause: object) -> Unwritable:
    return Unwritable(f"{_place(path).capitalize()} cannot be written to", f"{path}: {cause}")


def _place(path: Path) -> str:
    if settings.configured and path.is_relative_to(settings.HOME):
        return _DATA
    return _TEMPORARY if path in _temporaries() else "the file"


def _temporary() -> Path:
    try:
        return Path(tempfile.gettempdir())
    except OSError:
        return Path(os.environ.get("TMPDIR") or "/tmp")


def _temporaries() -> list[Path]:
    """SQLite sorts in a folder of its own choice. It keeps to one that is full, which Python passes over."""
    if sys.platform == "win32" or not settings.configured or "sqlite" not in settings.DATABASES["default"]["ENGINE"]:
        return [_temporary()]
    named = (os.environ.get("SQLITE_TMPDIR", ""), os.environ.get("TMPDIR", ""), "/var/tmp")
    usable = [Path(name) for name in named if os.path.isdir(name) and os.access(name, os.W_OK | os.X_OK)]
    return list(dict.fromkeys([_temporary(), *usable[:1]]))


def _folders() -> list[Path]:
    return [settings.HOME, *_temporaries()] if settings.configured else _temporaries()


def _fullest() -> Path:
    """For a write that names no file. Of folders on one disk, it is the data folder."""
    disks: dict[int, Path] = {}
    for folder in _folders():
        with suppress(OSError):
            disks.setdefault(folder.stat().st_dev, folder)
    return min(disks.values(), key=_free, default=_temporary())


def _free(folder: Path) -> float:
    """Some network file systems give no sizes. The trial write speaks for those."""
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return float("inf")
    return usage.free if usage.total else float("inf")
