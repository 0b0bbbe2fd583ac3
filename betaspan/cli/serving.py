"""The commands that keep running: the web server, the worker and beat."""

import argparse
import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any, NoReturn

from celery import current_app
from django.conf import settings
from django.contrib.auth.models import User
from django.core.wsgi import get_wsgi_application
from django.db import connection

from betaspan import demo
from betaspan.cli import _server
from betaspan.cli.data import wait_for
from core import _later, importing, roles, scheduling, worker
from core.errors import Refused
from reliability.services import assessing

_HOUSEKEEPING_SECONDS = 15
_SCIPY = ("special", "optimize", "interpolate", "spatial", "sparse.csgraph")


def run_demo(given: argparse.Namespace) -> int:
    server = _listen("127.0.0.1", given.port)
    loaded = demo.load()
    if assessing.stale().exists():
        wait_for(assessing.start())
    if loaded:
        demo.follow_up()
    _serve(server, "127.0.0.1", roles.ensure_user("demo", roles.Role.ADMINISTRATOR))


def run_serve(given: argparse.Namespace) -> int:
    server = _listen(given.host, given.port)
    # Users made by `betaspan token` have no password, which Django writes with a leading "!".
    nobody_can_sign_in = not User.objects.exclude(password__startswith="!").exists()
    _serve(server, given.host, roles.ensure_user("admin", roles.Role.ADMINISTRATOR) if nobody_can_sign_in else None)


def run_worker(given: argparse.Namespace) -> int:
    pool = "threads" if sys.platform == "win32" else "prefork"
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    return _celery("worker", f"--concurrency={max(given.concurrency, 1)}", f"--pool={pool}", *alone)


def run_beat(given: argparse.Namespace) -> int:
    # Beat only keeps time. The schedules, and when each last ran, are in the database.
    return _celery("beat", "--scheduler=celery.beat:Scheduler", "--max-interval=5")


def _celery(*arguments: str) -> int:
    if worker.is_embedded():
        raise Refused("REDIS_URL is not set. Without it, jobs and schedules run inside `betaspan serve`.")
    connection.close()
    return current_app.start(["--quiet", *arguments]) or 0


def _load_everything() -> None:
    """A command loads what it uses. A server's first page should not wait for that, nor its threads import at once."""
    for name in (settings.ROOT_URLCONF, *(f"scipy.{part}" for part in _SCIPY)):
        import_module(name)
    _later.load_all()
    len(importing.IMPORTERS)
    gc.freeze()


def _listen(host: str, port: int) -> Any:
    options: dict[str, Any] = dict(_server.OPTIONS)
    if settings.HTTPS:
        options |= {"trusted_proxy": "*", "trusted_proxy_headers": {"x-forwarded-proto", "x-forwarded-for"}}
    options |= settings.SERVER_OPTIONS
    try:
        return _server.create(get_wsgi_application(), host=host, port=port, **options)
    except (OSError, ValueError) as error:
        raise Refused(f"--port {port} on {host} cannot be used ({error}). Choose another.") from None


def _serve(server: Any, host: str, newcomer: User | None) -> NoReturn:
    """Serve until stopped. `newcomer` is given a new password, which is printed."""
    _load_everything()
    # A page takes the interpreter back after each row that it reads, and waits this long if a thread is renewing a sum.
    sys.setswitchinterval(0.001)
    print(f"Betaspan is at http://{host}:{getattr(server, 'effective_port', '')}/")
    if newcomer:
        print(f"Username: {newcomer.username}\nPassword: {roles.new_password(newcomer)}")
    print("Press Ctrl+C to stop.", flush=True)
    connection.close()
    worker.repeat(scheduling.tick if worker.is_embedded() else scheduling.do_chores, _HOUSEKEEPING_SECONDS)
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit())
    server.run()
    # Do not wait for jobs: whatever they have not committed is rolled back, and they resume from their rows.
    os._exit(0)
