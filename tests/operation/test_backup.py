import json
import sqlite3
import sys
import zipfile
from contextlib import closing

import pytest

from tests.support.processes import betaspan, serving
from tests.support.stack import Stack, until

PHOTO = b"\xff\xd8\xff" + bytes(range(256))
NAME = "दरार รอยร้าว e\u0301.jpg"


def tables(stack, path):
    """Every row that an installation holds, read through a backup of it."""
    stack.run("backup", path)
    with zipfile.ZipFile(path) as backup:
        names = [name for name in backup.namelist() if name.startswith("tables/")]
        return {name: [json.loads(line) for line in backup.open(name)] for name in names}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The demo with a photograph, backed up while it is being served."""
    stack = Stack(tmp_path_factory.mktemp("source") / "home")
    with serving(stack.home, "demo") as server:
        api = stack.client(server.url)
        api.upload("attachments/", NAME, PHOTO, inspection=1)
        until(api.is_idle)
        return stack.home / "backup.zip", tables(stack, stack.home / "backup.zip"), api("assessments/1/")


@pytest.mark.parametrize("kind", ["embedded", "full"])
def test_a_backup_restores_whole_into_either_database(request, source, tmp_path, kind):
    (path, rows, assessment), stack = source, request.getfixturevalue(kind)
    stack.run("restore", path)
    assert tables(stack, tmp_path / "again.zip") == rows
    with serving(stack.home, **stack.settings) as server:
        api = stack.client(server.url)
        assert (api("attachments/1/content/"), api("assessments/1/")) == (PHOTO, assessment)
        assert api("attachments/1/")["name"] == NAME
        assert api("bridges/", {"identifier": "new"})["id"] > 200


@pytest.mark.parametrize("kind", ["embedded", "full"])
def test_data_is_not_overwritten_unasked_nor_by_a_damaged_backup(request, source, tmp_path, kind):
    stack = request.getfixturevalue(kind)
    stack.run("token", "keeper")

    def has_keeper():
        return any("keeper" in row for row in tables(stack, tmp_path / "now.zip")["tables/auth.user.jsonl"])

    refused = betaspan(stack.home, "restore", source[0], **stack.settings)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    with zipfile.ZipFile(source[0]) as whole, zipfile.ZipFile(tmp_path / "damaged.zip", "w") as damaged:
        for name in whole.namelist():
            damaged.writestr(name, b"" if "standing" in name else whole.read(name))
    refused = betaspan(stack.home, "restore", tmp_path / "damaged.zip", "--overwrite", **stack.settings)
    assert (refused.returncode, "not a whole Betaspan backup" in refused.stderr) == (2, True)
    assert has_keeper()
    kept = stack.run("restore", source[0], "--overwrite").split()[-1]
    assert not has_keeper()
    stack.run("restore", kept, "--overwrite")
    assert has_keeper()


def test_an_upgrade_copies_the_embedded_database_first(embedded):
    embedded.run("token", "keeper")
    assert (
        embedded.start(
            sys.executable, "-m", "django", "migrate", "--settings=betaspan.settings", "sessions", "zero"
        ).wait()
        == 0
    )
    embedded.run("migrate")
    [copy] = (embedded.home / "backups").glob("before-upgrade-*.sqlite3")
    with closing(sqlite3.connect(copy)) as database:
        assert database.execute("SELECT username FROM auth_user").fetchall() == [("keeper",)]
        assert not database.execute("SELECT * FROM sqlite_master WHERE name = 'django_session'").fetchall()


def test_a_backup_of_an_earlier_release_is_migrated(embedded, source, tmp_path):
    with zipfile.ZipFile(source[0]) as whole, zipfile.ZipFile(tmp_path / "earlier.zip", "w") as earlier:
        manifest = json.loads(whole.read("betaspan-backup.json"))
        manifest["migrations"] = [key for key in manifest["migrations"] if key[0] != "reliability" or key[1] < "0007"]
        del manifest["tables"]["reliability.thinningsettings"]
        for name in whole.namelist():
            earlier.writestr(name, json.dumps(manifest) if name.endswith("backup.json") else whole.read(name))
    embedded.run("restore", tmp_path / "earlier.zip")
    assert "Removed 0 assessments" in embedded.run("thin", "--months", 1)
    assert len(json.loads(embedded.run("export", "bridges", "--format", "json"))) > 200
