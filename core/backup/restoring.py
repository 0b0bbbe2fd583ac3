"""Restoring a backup: its tables are rebuilt as they were in its release, filled, and then migrated to this one."""

import json
import re
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import FieldDoesNotExist, ValidationError
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DatabaseError, DataError, IntegrityError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

from core import _drafts, _faults
from core.backup import archive, sqlite
from core.bulk import batches, insert_rows
from core.errors import Refused
from core.models import Change, Job

_BAD_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)
_BAD_CONTENT = (LookupError, TypeError, ValueError, FieldDoesNotExist, ValidationError, DataError, IntegrityError)


def restore(path: Path, *, overwrite: bool) -> tuple[archive.Manifest, Path | None]:
    """Replace everything, or nothing. Gives the backup's manifest, and where any data that it replaced has been put."""
    kept, added = None, list[Path]()
    try:
        with zipfile.ZipFile(path) as backup:
            manifest = _manifest(backup, path)
            if any(model._default_manager.exists() for model in (User, Change, Job)):
                if not overwrite:
                    raise Refused(
                        "This installation already holds data. To replace it, add --overwrite. Nothing was changed."
                    )
                archive.write(kept := sqlite.aside("before-restore", ".zip"))
                added.append(kept)
            _restore_files(backup, manifest, added)
            (_into_sqlite if connection.vendor == "sqlite" else _into_postgresql)(backup, manifest)
    except Exception as error:
        fault = _faults.diagnose(error)
        # A server that is lost as it commits may have committed.
        if not isinstance(fault, _faults.Unreachable):
            for file in added:
                file.unlink(missing_ok=True)
            if fault:
                fault.advice = f"Nothing was restored. {fault.advice}"
        raise fault or _explained(error, path) from None
    return manifest, kept


def _explained(error: Exception, path: Path) -> Exception:
    """Only what is wrong with the file is laid to the file."""
    if isinstance(error, Refused):
        return error
    if isinstance(error, OSError):
        return Refused(f"{error.filename or path}: {error.strerror}. Nothing was restored.")
    if isinstance(error, (*_BAD_ZIP, *_BAD_CONTENT)):
        return Refused(f"{path}: this is not a whole Betaspan backup ({error}). Nothing was restored.")
    if isinstance(error, DatabaseError):
        return _faults.Fault("The database refused the restore, and nothing was restored", error)
    return error


def _manifest(backup: zipfile.ZipFile, path: Path) -> archive.Manifest:
    manifest = json.loads(backup.read(archive.MANIFEST))
    known = MigrationExecutor(connection).loader.graph.nodes
    if manifest["format"] > archive.FORMAT or any(tuple(key) not in known for key in manifest["migrations"]):
        raise Refused(f"{path} was made by a later release of Betaspan. Upgrade first. Nothing was restored.")
    return manifest


def _restore_files(backup: zipfile.ZipFile, manifest: archive.Manifest, added: list[Path]) -> None:
    """Stored files never change and their names are unique, so adding them harms nothing if the rest then fails."""
    settings.MEDIA_ROOT.mkdir(exist_ok=True)
    with _faults.writing(settings.MEDIA_ROOT), _drafts.folder(settings.MEDIA_ROOT) as folder:
        for name in manifest["files"]:
            if not re.fullmatch(r"\w+", name):
                raise ValueError(f"it names a file {name!r}")
            with backup.open(f"files/{name}") as held, (folder / name).open("wb") as copy:
                shutil.copyfileobj(held, copy)
            if not (settings.MEDIA_ROOT / name).exists():
                added.append(settings.MEDIA_ROOT / name)
            (folder / name).replace(settings.MEDIA_ROOT / name)


def _into_sqlite(backup: zipfile.ZipFile, manifest: archive.Manifest) -> None:
    with _drafts.folder(settings.HOME) as folder:
        with sqlite.using(folder / "restored"):
            _rebuild(backup, manifest)
        sqlite.copy(folder / "restored", connection.settings_dict["NAME"])


@transaction.atomic
def _into_postgresql(backup: zipfile.ZipFile, manifest: archive.Manifest) -> None:
    with connection.cursor() as cursor:
        for table in (*connection.introspection.django_table_names(only_existing=True), "django_migrations"):
            cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(table)} CASCADE")
    _rebuild(backup, manifest)


def _rebuild(backup: zipfile.ZipFile, manifest: archive.Manifest) -> None:
    executor = MigrationExecutor(connection)
    graph, applied = executor.loader.graph, {tuple(key) for key in manifest["migrations"]}
    last = [
        key for key in graph.nodes if key in applied and not {n.key for n in graph.node_map[key].children} & applied
    ]
    tables = executor.migrate(last).apps
    filled = [tables.get_model(label) for label in manifest["tables"]]
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # migrations leave some immediate
        for model, (label, table) in zip(filled, manifest["tables"].items(), strict=True):
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")
            if _fill(backup, label, model, table["columns"]) != table["rows"]:
                raise ValueError(f"rows of {label} are missing")
        for statement in connection.ops.sequence_reset_sql(no_style(), filled):
            cursor.execute(statement)
        connection.check_constraints()
    call_command("migrate", verbosity=0, interactive=False)


def _fill(backup: zipfile.ZipFile, label: str, model: type[models.Model], columns: list[str]) -> int:
    fields: list[Any] = [model._meta.get_field(name) for name in columns]
    plain = (models.IntegerField, models.FloatField, models.CharField, models.TextField, models.BooleanField)
    converted = [(place, field) for place, field in enumerate(fields) if not isinstance(field, plain)]
    count = 0
    with backup.open(f"tables/{label}.jsonl") as table:
        for rows in batches(map(json.loads, table), 2000):
            for row in rows:
                for place, field in converted:
                    if row[place] is not None:
                        row[place] = field.get_db_prep_save(field.to_python(row[place]), connection)
            insert_rows(model, columns, rows)
            count += len(rows)
    return count
