"""Arrays that take too long to read from the database for a request, as files in the data folder.

They can be deleted at any time, and are in no backup. A page that wrote to SQLite would wait for any import.
"""

import logging
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from django.conf import settings

Arrays = dict[str, Any]
logger = logging.getLogger(__name__)
_held: dict[Path, tuple[int, Arrays]] = {}
_unwritten: dict[Path, Arrays] = {}


def _path(name: str) -> Path:
    return settings.HOME / "map-cache" / f"{name}.npz"


def load(name: str) -> Arrays | None:
    if (path := _path(name)) in _unwritten:
        return _unwritten[path]
    try:
        return _read(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _read(path: Path, changed: int) -> Arrays:
    if path not in _held or _held[path][0] != changed:
        with np.load(path) as stored:
            _held[path] = changed, dict(stored)
    return _held[path][1]


def save(name: str, arrays: Arrays) -> Arrays:
    """Another process finds the old file or the new, and never a part of one."""
    path = _path(name)
    try:
        path.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            np.savez(draft := Path(folder) / path.name, **arrays)
            draft.replace(path)
        _held[path] = path.stat().st_mtime_ns, arrays
        _unwritten.pop(path, None)
    except OSError as error:
        logger.warning("%s cannot be written (%s), so each process reads the map for itself.", path, error)
        _unwritten[path] = arrays
    return arrays


def discard(prefix: str, but: set[str]) -> None:
    for path in _path(prefix).parent.glob(f"{prefix}*.npz"):
        if path.stem not in but:
            path.unlink(missing_ok=True)
            _held.pop(path, None)
