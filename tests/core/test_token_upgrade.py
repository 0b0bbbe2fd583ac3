"""Tokens in a real SQLite file: upgraded, and used while an import holds the lock."""

import json
import logging
import shutil
import sqlite3
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import closing
from importlib import import_module
from unittest.mock import Mock

import pytest
from django.db import OperationalError

from tests.support.processes import betaspan, environment, serving

pytestmark = pytest.mark.operation
# Enough tokens to fill several pages, and copies of them in pages that are then freed.
EARLIER = """
import json, sys, django
django.setup()
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.test import Client
from rest_framework.authtoken.models import Token

users = User.objects.bulk_create([User(username=f"user{n}", password="kept") for n in range(150)])
sessions = []
for user in users[:2]:
    (client := Client()).force_login(user, "django.contrib.auth.backends.ModelBackend")
    sessions.append(client.session.session_key)
User.objects.filter(pk=users[1].pk).update(is_active=False)
connection.cursor().execute("PRAGMA secure_delete = OFF")
keys = [token.key for token in Token.objects.bulk_create([Token(user=u, key=Token.generate_key()) for u in users])]
connection.cursor().execute("CREATE TABLE freed AS SELECT key, zeroblob(3000) FROM authtoken_token")
call_command("migrate", "core", "0004", verbosity=0)
connection.cursor().execute("DROP TABLE freed")
print(json.dumps([keys, sessions, [name for name in sys.modules if name.startswith(("mozilla", "jwt"))]]))
"""


@pytest.fixture
def earlier(tmp_path):
    home = tmp_path
    assert betaspan(home, "user", "admin").returncode == 0
    given = environment(home, DJANGO_SETTINGS_MODULE="betaspan.settings")
    done = subprocess.run([sys.executable, "-c", EARLIER], env=given, cwd=home, stdout=subprocess.PIPE, check=True)
    keys, sessions, loaded = json.loads(done.stdout)
    assert (len(plain_keys(home, keys)), loaded) == (150, [])
    return home, keys, sessions


def plain_keys(home, keys):
    stored = b"".join(path.read_bytes() for path in home.glob("betaspan.sqlite3*"))
    return [key for key in keys if key.encode() in stored]


def status(server, address, **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(server.url + address, headers=headers), timeout=60) as reply:
            return reply.status
    except urllib.error.HTTPError as error:
        return error.code


def test_an_upgrade_keeps_tokens_but_no_key_and_their_use_waits_for_no_lock(earlier):
    home, keys, sessions = earlier
    with serving(home) as server:
        assert plain_keys(home, keys) == []
        with closing(sqlite3.connect(home / "betaspan.sqlite3", timeout=60)) as database:
            database.execute("UPDATE auth_user SET is_active = 1")
            database.commit()
            database.execute("BEGIN IMMEDIATE")
            assert [status(server, "/api/v1/jobs/", Authorization=f"Token {key}") for key in keys[:2]] == [200, 401]
            assert [status(server, "/api/v1/jobs/", Cookie=f"sessionid={key}") for key in sessions] == [200, 401]
            database.rollback()
            deadline = time.monotonic() + 60
            while database.execute("SELECT count(last_used_at) FROM core_apitoken").fetchone() != (2,):
                assert status(server, "/api/v1/jobs/", Authorization=f"Token {keys[2]}") == 200
                assert time.monotonic() < deadline


@pytest.mark.parametrize(("free", "tried", "cause"), [(1999, [], "of free disk"), (2000, ["VACUUM"], "disk is full")])
def test_an_upgrade_goes_on_where_the_disk_has_no_room_to_scrub(tmp_path, monkeypatch, caplog, free, tried, cause):
    (path := tmp_path / "database").write_bytes(bytes(1000))
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: Mock(free=free))
    editor = Mock(connection=Mock(vendor="sqlite", in_atomic_block=False, settings_dict={"NAME": path}))
    editor.execute.side_effect = OperationalError("database or disk is full")
    monkeypatch.setattr(logging.getLogger("core"), "handlers", [caplog.handler])
    import_module("core.migrations.0006_hash_tokens").scrub(Mock(), editor)
    assert [call.args[0] for call in editor.execute.call_args_list] == [*tried, "PRAGMA wal_checkpoint(TRUNCATE)"]
    assert cause in caplog.text
