"""Real servers and processes on loopback, each started by the test that uses it."""

import json
import os
import signal
import socket
import subprocess
import time
import urllib.request
import uuid
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.support.data import nbi_text
from tests.support.processes import betaspan, environment


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=120, pause=0.1):
    """The first true value of `condition`. Two minutes is what recovery is promised in."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(pause)
    return value


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def stock_file(folder, size):
    path = folder / f"stock{size}.txt"
    path.write_text(
        nbi_text(*({"008": f"S{n}", "064": f"{20 + n % 700 / 10:.1f}", "059": str(4 + n % 5)} for n in range(size)))
    )
    return path


@contextmanager
def new_database():
    """The address of an empty database on the PostgreSQL server of TEST_DATABASE_URL."""
    if not (server := os.environ.get("TEST_DATABASE_URL")):
        pytest.skip("TEST_DATABASE_URL names no PostgreSQL server")
    name = f"betaspan_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server)._replace(path=f"/{name}").geturl()
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Stack:
    """One installation, and the processes started for it."""

    def __init__(self, home, **settings):
        self.home, self.settings, self.redis_port = home, settings, free_port()
        self._processes = []
        home.mkdir(exist_ok=True)

    def run(self, *arguments):
        done = betaspan(self.home, *arguments, **self.settings)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, *command):
        with (self.home / "log").open("a") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                env=environment(self.home, **self.settings),
                cwd=self.home,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process

    def start_redis(self):
        self.settings["REDIS_URL"] = f"redis://127.0.0.1:{self.redis_port}/0"
        process = self.start("redis-server", "--bind", "127.0.0.1", "--port", self.redis_port, "--save", "")
        until(lambda: listens(self.redis_port))
        return process

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def stop(self):
        for process in self._processes:
            if process.returncode is None:
                self.kill(process)

    def client(self, url):
        return Client(url, self.run("token", "robot", "--role", "administrator").strip())


class Client:
    def __init__(self, url, token):
        self.url, self.headers = url, {"Authorization": f"Token {token}"}

    def __call__(self, route, data=None, method=None, kind="application/json"):
        body = data if isinstance(data, bytes | None) else json.dumps(data).encode()
        request = urllib.request.Request(
            f"{self.url}/api/v1/{route}", body, self.headers | {"Content-Type": kind}, method=method
        )
        with urllib.request.urlopen(request, timeout=120) as response:
            return json.load(response) if "json" in response.headers["Content-Type"] else response.read()

    def upload(self, route, name, content, **fields):
        parts = [f'name="{key}"\r\n\r\n{value}'.encode() for key, value in fields.items()]
        parts.append(f'name="file"; filename="{name}"\r\n\r\n'.encode() + content)
        body = (
            b"".join(b"--edge\r\nContent-Disposition: form-data; " + part + b"\r\n" for part in parts) + b"--edge--\r\n"
        )
        return self(route, body, kind="multipart/form-data; boundary=edge")

    def count(self, route):
        return self(f"{route}{'&' if '?' in route else '?'}page_size=1")["count"]

    def job_when(self, job, condition):
        return until(lambda: condition(found := self(f"jobs/{job['id']}/")) and found)

    def finished(self, job):
        return self.job_when(job, lambda found: found["state"] not in ("queued", "running"))

    def is_idle(self):
        # One request, since an abandoned job goes from running back to queued and could slip between two.
        return not self.count("jobs/?finished=false")
