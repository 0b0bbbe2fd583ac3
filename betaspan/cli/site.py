"""Setting the site up for a command that needs the database."""

import argparse
import gc
import getpass
import os
import sys
from contextlib import ExitStack, nullcontext
from importlib import import_module
from pathlib import Path

import django
from django.apps import apps
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from betaspan import environment
from betaspan.cli import _telling
from core import _drafts, _faults, _in_use
from core.errors import Refused

_MODULES = {
    **dict.fromkeys(["demo", "serve", "worker", "beat"], "serving"),
    **dict.fromkeys(["migrate", "health", "backup", "restore"], "upkeep"),
    **dict.fromkeys(["token", "tokens"], "_tokens"),
    "undo": "undo",
    "limit": "_limit",
    "thin": "_thinning",
}


def run(given: argparse.Namespace) -> int:
    try:
        with _telling.whole_output() if given.command == "export" else nullcontext():
            status = _run(given)
        sys.stdout.flush()
    except Exception as error:
        if (fault := _faults.diagnose(error)) is None:
            raise
        return _telling.tell(fault)
    return status


def _run(given: argparse.Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")
    try:
        environment.home()
    except OSError as error:
        raise Refused(f"BETASPAN_HOME: {error.filename} cannot be used as a folder ({error.strerror}).") from None
    with ExitStack() as held:
        try:
            _set_up()
            if given.command != "health":
                held.enter_context(_in_use.held(given.command, alone=given.command == "restore"))
                _drafts.sweep()
                _migrate()
        except Refused:
            raise
        except (ImproperlyConfigured, ValueError) as error:
            raise Refused(f"The settings cannot be used: {error}") from None
        except OperationalError as error:
            raise _faults.diagnose(error) or _faults.Fault("The database cannot be opened", error) from None
        if given.command in ("serve", "demo"):
            import_module("betaspan.cli._spooling").install()
        module = import_module(f"betaspan.cli.{_MODULES.get(given.command, 'data')}")
        history = import_module("core.history")
        files = ", ".join(Path(name).name for name in getattr(given, "files", ()))
        with history.acting(history.Actor(_account, f"betaspan {given.command} {files}".strip())):
            return getattr(module, f"run_{given.command}")(given)


def _set_up() -> None:
    """What is loaded now stays to the end, so the collector of cycles need never look at it, not even at the exit."""
    if apps.ready:
        return
    gc.disable()
    try:
        django.setup()
    finally:
        gc.freeze()
        gc.enable()


def _account() -> str:
    """The operating system's name for whoever runs the command."""
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""


def _migrate() -> None:
    """Bring the database up to date. The lock keeps two first uses from both creating it."""
    with FileLock(environment.home() / "migrate.lock"):
        executor = MigrationExecutor(connection)
        loader = executor.loader
        if any(key not in loader.graph.nodes for key in loader.applied_migrations):
            raise Refused("This database has been upgraded by a later release of Betaspan. Use that release.")
        if executor.migration_plan(loader.graph.leaf_nodes()):
            if connection.vendor == "sqlite" and loader.applied_migrations:
                copy = import_module("core.backup.sqlite").copy_aside("before-upgrade")
                print(f"Upgrading the database. A copy of it is at {copy}", file=sys.stderr)
            call_command("migrate", verbosity=0, interactive=False)
