"""Writing a backup. docs/operation.md describes the file."""

import base64
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, time
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import DatabaseError, connection, models, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from core import _drafts, _faults
from core.bulk import batches
from core.errors import Refused

FORMAT = 1
MANIFEST = "betaspan-backup.json"
Manifest = dict[str, Any]
# Sign-ins and waiting uploads do not outlast a restore.
_PASSING = ("sessions.session", "axes.", "core.upload")


def write(path: Path) -> Manifest:
    """The file appears only when it is whole."""
    if path.is_dir():
        raise Refused(f"{path}: cannot be written (it is a folder).")
    manifest: Manifest = {"format": FORMAT, "made_at": timezone.now().isoformat(timespec="seconds"), "tables": {}}
    try:
        with (
            _faults.writing(path),
            _drafts.whole_file(path) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            with _snapshot():
                manifest["migrations"] = sorted(MigrationLoader(connection).applied_migrations)
                names = set()
                for model in apps.get_models(include_auto_created=True):
                    if not (model._meta.proxy or model._meta.label_lower.startswith(_PASSING)):
                        manifest["tables"][model._meta.label_lower] = _write_table(archive, model)
                        names |= _file_names(model)
            manifest["files"] = sorted(name for name in names if (settings.MEDIA_ROOT / name).is_file())
            manifest["missing_files"] = sorted(names - set(manifest["files"]))
            for name in manifest["files"]:
                archive.write(settings.MEDIA_ROOT / name, f"files/{name}", zipfile.ZIP_STORED)
            archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
    except OSError as error:
        if isinstance(fault := _faults.diagnose(error), _faults.Full):
            raise fault from None
        raise Refused(f"{path}: cannot be written ({error.strerror}).") from None
    return manifest


@contextmanager
def _snapshot() -> Iterator[None]:
    """Within the block the database is seen as it was at one moment, and nobody has to wait."""
    if connection.vendor == "sqlite":
        # A reader of the write-ahead log has its own view. Django's transactions would take the writer's lock.
        connection.cursor().execute("SAVEPOINT backup")
        try:
            yield
        finally:
            with suppress(DatabaseError):  # after some errors SQLite has ended it already
                connection.cursor().execute("RELEASE backup")
        return
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


def _write_table(archive: zipfile.ZipFile, model: type[models.Model]) -> dict[str, Any]:
    columns, rows = [field.attname for field in model._meta.concrete_fields], 0
    encode = json.JSONEncoder(default=_as_text, separators=(",", ":")).encode
    with archive.open(f"tables/{model._meta.label_lower}.jsonl", "w", force_zip64=True) as table:
        for batch in batches(model._base_manager.order_by("pk").values_list(*columns).iterator(2000), 2000):
            table.write("".join([encode(row) + "\n" for row in batch]).encode())
            rows += len(batch)
    return {"columns": columns, "rows": rows}


def _as_text(value: Any) -> str:
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _file_names(model: type[models.Model]) -> set[str]:
    fields = [field.name for field in model._meta.concrete_fields if isinstance(field, models.FileField)]
    return {name for field in fields for name in model._base_manager.values_list(field, flat=True) if name}
