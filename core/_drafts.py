"""Files and folders that are not yet whole, and that must not outlast the process that is making them."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from django.conf import settings
from filelock import FileLock

_SUFFIX = ".part"
_DAY_SECONDS = 86_400


@contextmanager
def beside(path: Path) -> Iterator[Path]:
    """An unused name beside `path`. What has that name is removed after the block, or by `sweep` after a kill."""
    key = uuid.uuid4().hex[:12]
    draft, note = path.absolute().with_name(f"{path.name[:50]}.{key}{_SUFFIX}"), _notes() / f"{key}.path"
    with ExitStack() as held:
        held.callback(_remove, note.with_suffix(".lock"))
        with suppress(OSError):  # a backup to another disk is most wanted when the data folder's is full
            note.parent.mkdir(exist_ok=True)
            held.enter_context(FileLock(note.with_suffix(".lock")))
            held.callback(_remove, note)
            note.write_bytes(os.fsencode(draft))
        held.callback(_remove, draft)
        yield draft


@contextmanager
def folder(parent: Path) -> Iterator[Path]:
    with beside(parent / "betaspan") as draft:
        draft.mkdir(mode=0o700)
        yield draft


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A private file, which takes the name `path` only once all of it is on the disk."""
    with beside(path) as draft:
        nameless = _nameless(draft.parent)
        flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with open(os.open(draft, flags, 0o600) if nameless is None else nameless, "w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                _name(file, draft)
        draft.replace(path)


def _nameless(parent: Path) -> int | None:
    """Linux can make a file with no name, of which even a kill leaves nothing."""
    try:
        return os.open(parent, os.O_RDWR | os.O_TMPFILE, 0o600)
    except (AttributeError, OSError):
        return None


def _name(file: IO[bytes], path: Path) -> None:
    try:
        # Python follows the link only where it is given a descriptor, which an absolute path then overrides.
        os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        path.touch(mode=0o600)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)


def sweep() -> None:
    """Remove what killed processes have left. A living one holds its note's lock."""
    for note in _notes().glob("*.path"):
        with suppress(OSError):
            with FileLock(note.with_suffix(".lock"), timeout=0):
                draft = Path(os.fsdecode(note.read_bytes()))
                if draft.name.endswith(f".{note.stem}{_SUFFIX}"):
                    _remove(draft)
                note.unlink()
            _remove(note.with_suffix(".lock"))
    # Earlier releases copied the database to these, and kept no note.
    for copy in (*settings.HOME.glob("tmp????????/snapshot"), *settings.HOME.glob("tmp????????/restored")):
        with suppress(OSError):
            if copy.stat().st_mtime < time.time() - _DAY_SECONDS:
                _remove(copy.parent)


def _notes() -> Path:
    return settings.HOME / "drafts"


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
