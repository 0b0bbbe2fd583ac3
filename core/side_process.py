"""Running a long job's chunks in child processes when there is no Redis, since threads cannot use a second core.

Each thread of the embedded worker has at most one child, which ends with the job or with its parent. The parent writes
a chunk's key as a line; the child runs that chunk, and answers with the tasks that it would have queued.
"""

import json
import logging
import os
import subprocess
import sys
import threading

from core import jobs, worker
from core.models import JobChunk, State

FEWEST_CHUNKS = 20
"""With fewer still waiting, a child would take longer to start than it saves."""
_START = f"import django; django.setup(); import {__name__} as module; module.serve()"

logger = logging.getLogger(__name__)
_own = threading.local()


def run_chunk(chunk_id: int) -> None:
    waiting = JobChunk.objects.filter(result__isnull=True, job__state__in=(State.QUEUED, State.RUNNING))
    child = getattr(_own, "child", None)
    if child is None and waiting.filter(pk__gte=chunk_id)[:FEWEST_CHUNKS].count() == FEWEST_CHUNKS:
        command = [sys.executable, "-P", "-c", f"import sys; sys.path[:] = {sys.path!r}; {_START}"]
        child = _own.child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True
        )
    done = child is not None and _delegate(child, chunk_id)
    if not done:
        jobs.run_chunk(chunk_id)
    # The other thread may take the last chunk, so this one lets its child go when no more than that is left.
    if child is not None and (not done or waiting.filter(pk__gt=chunk_id)[:3].count() < 3):
        _own.child = None
        child.communicate()


def _delegate(child: "subprocess.Popen[bytes]", chunk_id: int) -> bool:
    assert child.stdin is not None and child.stdout is not None  # noqa: PT018
    try:
        child.stdin.write(b"%d\n" % chunk_id)
        queued = json.loads(child.stdout.readline())
    except (OSError, ValueError):
        logger.warning("A child process ended early; chunk %s is run without it", chunk_id)
        return False
    for task, row_id in queued:
        worker.send(task, row_id)
    return True


def serve() -> None:
    """The child's whole life."""
    answers, sys.stdout = sys.stdout.fileno(), sys.stderr
    for line in sys.stdin:
        with worker.collected() as queued:
            jobs.run_chunk(int(line))
        try:
            os.write(answers, f"{json.dumps(queued)}\n".encode())
        except BrokenPipeError:
            return
