"""Copies of the embedded database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone

from core import _drafts


def copy(source: Path | str, target: Path | str) -> None:
    """A consistent copy, though either database is in use."""
    with closing(sqlite3.connect(source)) as held, closing(sqlite3.connect(target, timeout=60)) as new:
        held.backup(new)


def aside(reason: str, suffix: str) -> Path:
    """A new path in the data folder, for a copy that Betaspan takes unasked."""
    (settings.HOME / "backups").mkdir(exist_ok=True)
    return settings.HOME / "backups" / f"{reason}-{timezone.now():%Y%m%d-%H%M%S-%f}{suffix}"


def copy_aside(reason: str) -> Path:
    path = aside(reason, ".sqlite3")
    with _drafts.folder(path.parent) as folder:
        copy(connection.settings_dict["NAME"], folder / path.name)
        (folder / path.name).replace(path)
    return path


@contextmanager
def using(path: Path) -> Iterator[None]:
    """Point this process's connection at another file."""
    usual = connection.settings_dict["NAME"]
    connection.close()
    connection.settings_dict["NAME"] = path
    try:
        yield
    finally:
        connection.close()
        connection.settings_dict["NAME"] = usual
