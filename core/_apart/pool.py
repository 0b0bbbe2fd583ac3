"""Child processes that are kept warm between calls, and killed when a call passes a limit or is no longer wanted."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

import psutil

from core._apart import child
from core.errors import Refused

_GLANCE_SECONDS = 0.02
_KEPT_MB = 400
"""A child that has grown past this is not kept, so that one large call does not hold memory for good."""

T = TypeVar("T")
Watch = Callable[[], None]
"""Called again and again during any wait. It ends the call by raising."""


class Limits(NamedTuple):
    seconds: float
    memory_mb: int
    at_once: int = 1
    waiting: int = sys.maxsize
    wait_seconds: float = float("inf")


class Busy(Exception):
    """No child was free in time. The message names the limit."""


class OutOfTime(Exception):
    pass


class OutOfMemory(Exception):
    pass


class Died(RuntimeError):
    """The child ended without an answer, as it does when a library cannot have the memory that it asks for."""


class Pool:
    """Calls take their turns in the order in which they came."""

    def __init__(self) -> None:
        self._forget()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._changed, self._running = threading.Condition(), 0
        self._queue: deque[object] = deque()
        self._idle: list[_Child] = []

    @contextmanager
    def turn(self, limits: Limits, watch: Watch = lambda: None) -> Iterator[None]:
        ticket, deadline = object(), time.monotonic() + limits.wait_seconds
        with self._changed:
            if self._running + len(self._queue) >= limits.at_once + limits.waiting:
                raise Busy(f"the limit of {limits.at_once} at once is reached, as is that of {limits.waiting} waiting")
            self._queue.append(ticket)
            try:
                while self._queue[0] is not ticket or self._running >= limits.at_once:
                    if time.monotonic() > deadline:
                        raise Busy(
                            f"the limit of {limits.at_once} at once is reached, and none ended within "
                            f"{limits.wait_seconds:g} s"
                        )
                    self._changed.wait(5 * _GLANCE_SECONDS)
                    watch()
                self._running += 1
            finally:
                self._queue.remove(ticket)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    def call(self, limits: Limits, function: Callable[..., T], *arguments: Any, watch: Watch = lambda: None) -> T:
        """What `function` returns or refuses in a child. It must be one that can be imported by its name."""
        message, taken = pickle.dumps((function, arguments)), self._take()
        try:
            outcome, value = pickle.loads(taken.ask(message, limits, watch))
        except BaseException:
            taken.end()
            raise
        if outcome == child.OUT_OF_MEMORY or taken.memory_mb() > min(_KEPT_MB, limits.memory_mb):
            taken.end()
        else:
            with self._changed:
                self._idle.append(taken)
        if outcome == child.REFUSED:
            raise Refused(value)
        if outcome == child.FAULT:
            raise value
        if outcome == child.OUT_OF_MEMORY:
            raise OutOfMemory
        if outcome == child.FAILED:
            raise RuntimeError(f"In a child process:\n{value}")
        return value

    def _take(self) -> "_Child":
        with self._changed:
            while self._idle:
                if (taken := self._idle.pop()).is_alive:
                    return taken
        return _Child()


class _Child:
    """A thread of its own starts it and talks to it, since Linux ends a child with the thread that started it."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[bytes | None] = SimpleQueue()
        self._answers: SimpleQueue[bytes | None] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._interpreter: psutil.Process | None = None
        self._started = threading.Event()
        threading.Thread(target=self._talk, name="apart", daemon=True).start()
        self._started.wait()

    @property
    def is_alive(self) -> bool:
        if self._process and self._process.poll() is None:
            return True
        self.end()
        return False

    def ask(self, message: bytes, limits: Limits, watch: Watch) -> bytes:
        deadline = time.monotonic() + limits.seconds
        self._calls.put(message)
        while True:
            with suppress(Empty):
                if (answer := self._answers.get(timeout=_GLANCE_SECONDS)) is None:
                    raise Died("A child process ended without an answer.")
                return answer
            if self.memory_mb() > limits.memory_mb:
                raise OutOfMemory
            if time.monotonic() > deadline:
                raise OutOfTime
            watch()

    def memory_mb(self) -> float:
        with suppress(psutil.Error):
            return self._interpreter.memory_info().rss / 2**20 if self._interpreter else 0.0
        return 0.0

    def end(self) -> None:
        self._calls.put(None)
        if self._process:
            self._process.kill()
            self._process.wait()

    def _talk(self) -> None:
        start = f"import sys; sys.path[:] = {sys.path!r}; from {child.__name__} import serve; serve()"
        try:
            with (
                suppress(BrokenPipeError, psutil.Error),
                subprocess.Popen(
                    [_python(), "-P", "-c", start],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                    start_new_session=True,
                ) as process,
            ):
                self._process = process
                self._started.set()
                assert process.stdin is not None and process.stdout is not None  # noqa: PT018
                # On Windows the process that was started may only be a launcher.
                self._interpreter = psutil.Process(int(child.receive(process.stdout) or process.pid))
                while call := self._calls.get():
                    child.send(process.stdin, call)
                    del call
                    self._answers.put(child.receive(process.stdout))
        finally:
            self._started.set()
            self._answers.put(None)


def _python() -> str:
    """A web server that embeds Python gives its own program as the executable."""
    if Path(sys.executable).name.lower().startswith("py"):
        return sys.executable
    return str(Path(sys.prefix, "Scripts/python.exe" if sys.platform == "win32" else "bin/python3"))
