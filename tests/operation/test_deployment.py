"""docker-compose.yml's own commands, run as processes. No container is built."""

import re
import secrets
import subprocess
import sys
import urllib.error
import urllib.request
from datetime import UTC, datetime, timedelta
from email import message_from_bytes, policy
from pathlib import Path

import pytest
import yaml
from aiosmtpd.controller import Controller

from tests.support.data import ROOT
from tests.support.processes import betaspan, serving
from tests.support.stack import free_port, listens, stock_file, until

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SECRETS = {"POSTGRES_PASSWORD": secrets.token_hex(8), "BETASPAN_SECRET_KEY": secrets.token_urlsafe(50)}


def command(words, port):
    """A service's command, on this machine's programs, a free port and loopback."""
    program = str(Path(sys.executable).with_name(words[0]))
    return [program, *(str(word).replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for word in words[1:])]


def settings_of(service):
    def value(found):
        return SECRETS[found[1]] if found[2] == "?" else found[3]

    return {
        name: re.sub(r"\$\{(\w+):([-?])(.*?)}", value, text) for name, text in COMPOSE[service]["environment"].items()
    }


@pytest.fixture
def mailbox():
    class Keeper(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    keeper = Keeper()
    keeper.port = free_port()
    server = Controller(keeper, "127.0.0.1", keeper.port)
    server.start()
    yield keeper
    server.stop()


def next_run_soon():
    return {"every": "day", "at": f"{datetime.now(UTC) + timedelta(seconds=5):%H:%M:%S}"}


def test_the_file_follows_the_compose_specification_and_has_no_default_secret():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    assert subprocess.run(check, cwd=ROOT).returncode == 0
    for name in SECRETS:
        assert set(re.findall(rf"\$\{{{name}(:?.)", (ROOT / "docker-compose.yml").read_text())) == {":?"}


def test_one_service_builds_the_image_and_the_others_wait_for_it_and_all_read_the_settings_file():
    ours = {name: service for name, service in COMPOSE.items() if service["image"] == "betaspan"}
    assert [name for name, service in ours.items() if "build" in service] == ["migrate"]
    assert all(service["env_file"][0]["path"] == ".env" for service in ours.values())
    for name in ("web", "worker", "beat"):
        assert (ours[name]["pull_policy"], "migrate" in ours[name]["depends_on"]) == ("never", True)


def test_its_commands_make_a_system_whose_schedule_sends_the_digest(full, mailbox, tmp_path):
    full.settings = settings_of("web") | full.settings | {"BETASPAN_MAIL_URL": f"smtp://127.0.0.1:{mailbox.port}"}
    del full.settings["BETASPAN_HOME"]  # the container's
    full.start_redis()
    port = free_port()
    assert full.start(*command(COMPOSE["migrate"]["command"], port)).wait() == 0
    check = [sys.executable, ROOT / "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    assert full.start(*check).wait() == 0, (full.home / "log").read_text()
    for service in ("web", "worker", "beat"):
        full.start(*command(COMPOSE[service]["command"], port))
    until(lambda: listens(port))
    for service in ("web", "worker", "beat"):
        assert full.start(*command(COMPOSE[service]["healthcheck"]["test"][1:], port)).wait() == 0

    api = full.client(f"http://127.0.0.1:{port}")
    api.headers["X-Forwarded-Proto"] = "https"
    api("users/", {"username": "duty", "email": "duty@example.org", "digest": True})
    full.run("import", "bridges", stock_file(tmp_path, 3))
    api("schedules/1/", next_run_soon(), "PATCH")
    [digest] = until(lambda: mailbox)
    # From another host, which has a data folder of its own.
    refused = betaspan(tmp_path / "elsewhere", "restore", "any.zip", "--overwrite", **full.settings)
    assert refused.returncode == 2
    assert all(f"betaspan {name}, process" in refused.stderr for name in ("serve", "worker", "beat")), refused.stderr
    assert (digest["To"], "Below its line: 3" in digest.get_content()) == ("duty@example.org", True)
    assert api(f"jobs/{api('schedules/1/')['last_job']}/")["scheduled"]


def test_a_schedule_also_runs_under_plain_serve_and_the_api_is_rate_limited(embedded):
    with serving(embedded.home, BETASPAN_API_REQUESTS_PER_MINUTE="50") as server:
        api = embedded.client(server.url)
        api("schedules/1/", next_run_soon(), "PATCH")
        until(lambda: api.count("jobs/?kind=digest&state=done"), pause=2)
        with pytest.raises(urllib.error.HTTPError, match="429"):
            [api("policy/") for _ in range(51)]
