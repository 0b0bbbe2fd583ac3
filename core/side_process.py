"""Running long work in child processes when there is no Redis.

Threads cannot use a second core, and one that calculates holds up those that serve pages. A child has a low priority,
and ends with its parent or after a while with nothing to do. The parent writes a function's name and arguments as a
line; the child calls it, and answers with the tasks that it would have queued.
"""

import atexit
import json
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil
from django.db import close_old_connections, connection
from django.utils.module_loading import import_string

from core import jobs, worker
from core.models import Job, JobChunk, State, Upload

FEWEST_CHUNKS = 20
"""With fewer still waiting, a child would take longer to start than it saves."""
_MANY_ITEMS = 2000  # about half a second's work, from which a server uses a child for its pages' sake
_LARGE_UPLOAD_BYTES = 500_000
_IDLE_SECONDS = 60
_MOST_KEPT_BYTES = 500 * 1024**2  # a child that has grown beyond this is not kept for more work
_NICENESS = 5  # any more, and on a busy machine a child would crawl while it holds the write lock
_WAITED_SECONDS, _GIVE_WAY_SECONDS = 0.02, 0.055  # in its first 0.2 s of waiting, SQLite tries at least every 0.05 s
# glibc would give each batch's arrays back to the system, and take the memory again a page at a time for the next.
_KEEPING_MEMORY = {"MALLOC_TOP_PAD_": str(64 * 1024**2), "MALLOC_MMAP_THRESHOLD_": str(32 * 1024**2)}
_START = f"import django; django.setup(); import {__name__} as module; module._live"

logger = logging.getLogger(__name__)
_LONG_JOBS: list[Callable[[Job], bool]] = []
"""Tests of whether a job's `run` may take long. A server gives the job to a child if any of them holds."""
_idle: dict["_Child", threading.Timer] = {}
_choosing = threading.Lock()


class _Child:
    def __init__(self) -> None:
        # Its own group keeps Ctrl+C from it. In a session of its own, Linux would not weigh it against the server.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import sys; sys.path[:] = {sys.path!r}; {_START}({os.getpid()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_KEEPING_MEMORY | os.environ,
            process_group=None if sys.platform == "win32" else 0,
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)

    def call(self, dotted_name: str, *arguments: int) -> bool:
        """Have it call a function, and queue the tasks that this sent. False if the child ended without an answer."""
        asking, answering = self._process.stdin, self._process.stdout
        assert asking is not None and answering is not None  # noqa: PT018
        try:
            asking.write(f"{json.dumps([dotted_name, *arguments])}\n".encode())
            asking.flush()
            queued = json.loads(answering.readline())
        except (OSError, ValueError):
            return False
        for task, row_id in queued:
            worker.send(task, row_id)
        return True

    def is_worth_keeping(self) -> bool:
        try:
            return psutil.Process(self._process.pid).memory_info().rss < _MOST_KEPT_BYTES
        except psutil.Error:
            return False

    def end(self) -> None:
        with suppress(OSError):
            self._process.communicate()


def _in_child(dotted_name: str) -> None:
    """Call a function of no arguments in a fresh child, and wait for it. If it fails, the child logs why."""
    child = _Child()
    try:
        if not child.call(dotted_name):
            raise ChildProcessError(f"The child process ended before {dotted_name} was done.")
    finally:
        child.end()


def _run_job(job_id: int) -> None:
    job = Job.objects.filter(pk=job_id).defer("problems").first() if worker._serves_pages() else None
    is_long = job is not None and (_has_large_upload(job) or any(test(job) for test in _LONG_JOBS))
    _run(jobs.run, job_id, in_child=is_long)


def _has_large_upload(job: Job) -> bool:
    upload = Upload.objects.filter(pk=job.parameters.get("upload")).first() if job.kind == "import" else None
    with suppress(OSError):
        return upload is not None and sum(path.stat().st_size for path, _ in upload.files()) >= _LARGE_UPLOAD_BYTES
    return False


def run_chunk(chunk_id: int) -> None:
    waiting = JobChunk.objects.filter(result__isnull=True, job__state__in=(State.QUEUED, State.RUNNING))
    if (total := waiting.filter(pk=chunk_id).values_list("job__total", flat=True).first()) is None:
        return
    is_long = total >= _MANY_ITEMS and (worker._serves_pages() or bool(_idle))
    is_long = is_long or waiting.filter(pk__gte=chunk_id)[:FEWEST_CHUNKS].count() == FEWEST_CHUNKS
    _run(jobs.run_chunk, chunk_id, in_child=is_long)


def _run(step: Callable[[int], None], row_id: int, *, in_child: bool) -> None:
    """A step can be delivered twice without harm, so this process takes over where a child is not to be had."""
    if not (in_child and _delegate(f"{step.__module__}.{step.__name__}", row_id)):
        step(row_id)


def _delegate(dotted_name: str, row_id: int) -> bool:
    try:
        child = _take_idle() or _Child()
    except OSError as error:
        logger.warning("No child process can be started (%s); %s %s is run without one", error, dotted_name, row_id)
        return False
    if not (is_done := child.call(dotted_name, row_id)):
        logger.warning("A child process ended early; %s %s is run without it", dotted_name, row_id)
    if is_done and child.is_worth_keeping():
        _keep(child)
    else:
        child.end()
    return is_done


def _take_idle() -> _Child | None:
    with _choosing:
        if not _idle:
            return None
        child, timer = _idle.popitem()
    timer.cancel()
    return child


def _keep(child: _Child) -> None:
    def let_go() -> None:
        with _choosing:
            if _idle.get(child) is not timer:
                return
            del _idle[child]
        child.end()

    timer = threading.Timer(_IDLE_SECONDS, let_go)
    timer.daemon = True
    with _choosing:
        _idle[child] = timer
    timer.start()


@atexit.register
def _end_idle() -> None:
    while child := _take_idle():
        child.end()


def _live(parent_id: int) -> None:
    """The child's whole life. When it ends with its parent, what it has not committed is rolled back."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    serve()
    sys.stderr.flush()
    os._exit(0)  # its parent is waiting, and Python takes a while to put everything away


def serve() -> None:
    """Call each function that the parent names, until it has no more."""
    answers, sys.stdout = sys.stdout.fileno(), sys.stderr
    if connection.vendor == "sqlite":
        connection.execute_wrappers.append(_giving_way)
    for line in sys.stdin:
        dotted_name, *arguments = json.loads(line)
        with worker.collected() as queued:
            try:
                import_string(dotted_name)(*arguments)
            except Exception:
                logger.exception("%s failed", dotted_name)
                return
        close_old_connections()
        try:
            os.write(answers, f"{json.dumps(queued)}\n".encode())
        except BrokenPipeError:
            return


def _giving_way(execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
    """SQLite keeps no queue of writers. So a child that has waited for the lock first lets in any page that has too."""
    started = time.monotonic()
    result = execute(sql, *rest)
    if sql.startswith("BEGIN") and time.monotonic() - started > _WAITED_SECONDS:
        execute("ROLLBACK", *rest)
        time.sleep(_GIVE_WAY_SECONDS)
        result = execute(sql, *rest)
    return result
