"""Getting a task to a worker: through Redis where there is one, or else to a Celery worker on a thread.

Tasks are known here by name only. The site registers them with Celery as it starts.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module

from celery import current_app
from django.db import connection
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)
_starting = threading.Lock()
_threads: list[threading.Thread] = []
_keeping_house = threading.Event()
_outage = {"until": 0.0}
_PAUSE_SECONDS = 5  # after a failure, so that each request does not wait for the broker in turn
_collected: ContextVar[list[tuple[str, int]] | None] = ContextVar("collected", default=None)


def send(task: str, row_id: int) -> None:
    """Queue a task. If the broker is down its row stays unfinished, and is queued again later."""
    if (held := _collected.get()) is not None:
        held.append((task, row_id))
        return
    if is_embedded():
        _start_embedded()
    if time.monotonic() < _outage["until"]:
        return
    try:
        current_app.tasks[task].delay(row_id)
    except (OperationalError, OSError, import_module("redis").RedisError) as error:  # only looked up at an error
        _outage["until"] = time.monotonic() + _PAUSE_SECONDS
        logger.warning("The broker cannot be reached (%s); %s %s will be queued again", error, task, row_id)


@contextmanager
def collected() -> Iterator[list[tuple[str, int]]]:
    """Tasks sent within the block are only listed, for another process to queue."""
    held: list[tuple[str, int]] = []
    token = _collected.set(held)
    try:
        yield held
    finally:
        _collected.reset(token)


def is_embedded() -> bool:
    return current_app.conf.broker_url.startswith("memory") and not current_app.conf.task_always_eager


def _serves_pages() -> bool:
    """Whether this process is the web server, which alone does the housekeeping."""
    return _keeping_house.is_set()


def repeat(action: Callable[[], None], seconds: float) -> None:
    """Do `action` now and at intervals, on a thread that ends with the process."""

    def loop() -> None:
        while True:
            try:
                action()
            except Exception:
                logger.exception("Housekeeping failed")
            finally:
                connection.close()
            time.sleep(seconds)

    _keeping_house.set()
    threading.Thread(target=loop, name="housekeeping", daemon=True).start()


def _start_embedded() -> None:
    with _starting:
        if not _threads:
            controller = current_app.WorkController(
                pool="threads", concurrency=2, without_heartbeat=True, without_mingle=True, without_gossip=True
            )
            _threads.append(threading.Thread(target=controller.start, name="worker", daemon=True))
            _threads[0].start()
