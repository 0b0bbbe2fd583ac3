"""Setting the site up for a command that needs the database."""

import argparse
import os
import sys
from importlib import import_module

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from betaspan import environment
from core.errors import Refused

_MODULES = {"demo": "serving", "serve": "serving", "worker": "serving"}


def run(given: argparse.Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")
    try:
        environment.home()
    except OSError as error:
        raise Refused(f"BETASPAN_HOME: {error.filename} cannot be used as a folder ({error.strerror}).") from None
    try:
        django.setup()
        _migrate()
    except (ImproperlyConfigured, ValueError) as error:
        raise Refused(f"The settings cannot be used: {error}") from None
    except OperationalError as error:
        print(f"The database cannot be opened: {error}", file=sys.stderr)
        return 1
    module = import_module(f"betaspan.cli.{_MODULES.get(given.command, 'data')}")
    return getattr(module, f"run_{given.command}")(given)


def _migrate() -> None:
    """Bring the database up to date. The lock keeps two first uses from both creating it."""
    with FileLock(environment.home() / "migrate.lock"):
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)
