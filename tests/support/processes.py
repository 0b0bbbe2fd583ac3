"""The real `betaspan` command, in processes of its own."""

import os
import re
import subprocess
import sys
import urllib.parse
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass

COMMAND = [sys.executable, "-m", "betaspan"]


def environment(home, **more):
    ours = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL")
    return {name: value for name, value in os.environ.items() if name not in ours} | {"BETASPAN_HOME": str(home)} | more


def betaspan(home, *arguments, stdin=None, **more):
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
