"""The real `betaspan` command, in processes of its own."""

import os
import re
import sqlite3
import subprocess
import sys
import tempfile
import urllib.parse
import urllib.request
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

COMMAND = [sys.executable, "-m", "betaspan"]
_DATABASE = "betaspan.sqlite3"
_ORDINARY = ("import", "export", "assess", "token", "user", "undo", "serve", "demo")


def environment(home, **more):
    ours = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL")
    return {name: value for name, value in os.environ.items() if name not in ours} | {"BETASPAN_HOME": str(home)} | more


@cache
def _new_database():
    """What the first use of an empty folder makes. That takes seconds, so it is done once."""
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([*COMMAND, "export", "bridges"], env=environment(home), capture_output=True, check=True)
        with closing(sqlite3.connect(Path(home) / _DATABASE)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return (Path(home) / _DATABASE).read_bytes()


def _spare_the_migrations(home, command, settings):
    path = Path(home) / _DATABASE
    if command in _ORDINARY and not settings.get("DATABASE_URL") and not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(_new_database())


def betaspan(home, *arguments, stdin=None, **more):
    _spare_the_migrations(home, arguments and arguments[0], more)
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        env=environment(home, **more),
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


@dataclass
class Server:
    url: str
    username: str | None
    password: str | None
    process: subprocess.Popen

    def page(self, address):
        """A page's HTML, after signing in."""
        browser = urllib.request.build_opener(urllib.request.HTTPCookieProcessor())
        form = browser.open(f"{self.url}/sign-in/").read().decode()
        token = re.search(r'name="csrfmiddlewaretoken" value="(.*?)"', form)[1]
        fields = {"csrfmiddlewaretoken": token, "username": self.username, "password": self.password, "next": address}
        return browser.open(f"{self.url}/sign-in/", urllib.parse.urlencode(fields).encode()).read().decode()


@contextmanager
def serving(home, command="serve", program=COMMAND, **more):
    """A server on a free loopback port, with the sign-in that it printed."""
    arguments = [*program, command, "--port", "0"]
    home.mkdir(exist_ok=True)
    _spare_the_migrations(home, command, more)
    with subprocess.Popen(arguments, env=environment(home, **more), stdout=subprocess.PIPE, text=True, cwd=home) as run:
        try:
            printed = ""
            while "Ctrl+C" not in printed:
                line = run.stdout.readline()
                assert line, f"the server stopped after printing {printed!r}"
                printed += line
            found = (re.search(pattern, printed) for pattern in ("(http:.*)/", "Username: (.*)", "Password: (.*)"))
            yield Server(*(match and match[1] for match in found), run)
        finally:
            run.terminate()
