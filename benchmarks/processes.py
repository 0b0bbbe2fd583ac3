"""The real `betaspan` command, with its time and peak memory, on a throw-away installation."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import psycopg

POSTGRESQL = os.environ.get("TEST_DATABASE_URL", "")


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, {self.megabytes:,.0f} MB" if self.seconds >= 10 else f"{self.seconds:.1f} s"


@dataclass(frozen=True)
class Installation:
    folder: Path
    environment: dict[str, str]

    def run(self, *arguments: object) -> Run:
        start = time.perf_counter()
        with ThreadPoolExecutor(1) as watcher, self._open(arguments, subprocess.PIPE) as process:
            assert process.stdout is not None
            together = watcher.submit(_peak_with_children, process)
            output = "".join(line for number, line in enumerate(process.stdout) if number < 100)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode, seconds = status, time.perf_counter() - start
        assert status == 0, (self.folder / "log").read_text()[-2000:]
        return Run(output, seconds, max(usage.ru_maxrss / 1024, together.result()))

    @contextmanager
    def running(self, *arguments: object) -> Iterator[None]:
        with self._open(arguments, subprocess.DEVNULL) as process:
            try:
                yield
            finally:
                process.terminate()

    def _open(self, arguments: tuple[object, ...], output: int) -> "subprocess.Popen[str]":
        with (self.folder / "log").open("a") as log:
            command = [sys.executable, "-m", "betaspan", *map(str, arguments)]
            return subprocess.Popen(command, env=self.environment, stdout=output, stderr=log, text=True)


def _peak_with_children(process: "subprocess.Popen[str]") -> float:
    """The most megabytes that a process and its children hold together, looking twice a second."""
    peak = 0
    while process.returncode is None:
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))
        time.sleep(0.5)
    return peak / 2**20


@contextmanager
def installation(postgresql: bool = False, redis: bool = False) -> Iterator[Installation]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="betaspan-bench-")))
        settings = {"BETASPAN_HOME": str(folder), "DATABASE_URL": "", "REDIS_URL": ""}
        if postgresql:
            admin, name = stack.enter_context(psycopg.connect(POSTGRESQL, autocommit=True)), f"bench_{uuid.uuid4().hex}"
            admin.execute(f"CREATE DATABASE {name}")
            stack.callback(admin.execute, f"DROP DATABASE {name} WITH (FORCE)")
            settings["DATABASE_URL"] = urlsplit(POSTGRESQL)._replace(path=f"/{name}").geturl()
        if redis:
            command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port := free_port()), "--save", ""]
            stack.callback(stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL)).terminate)
            settings["REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
        made = Installation(folder, {**os.environ, **settings})
        made.run("migrate")
        yield made


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
