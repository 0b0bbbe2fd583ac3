"""A full disk and other faults of the machine, injected. tests/operation/test_faults.py has real processes."""

import errno
import os
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import date

import psycopg
import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError, connection
from django.test import Client
from xlsxwriter.packager import Packager

from core import _drafts, _faults, _health, _in_use, exporting, importing, jobs, scheduling
from core.backup import archive, restoring
from core.errors import Refused
from core.models import Job, Upload
from inventory.models import Attachment, Bridge, Inspection
from tests.support.data import settle

FULL = "The disk that holds the data folder is full"


@pytest.fixture(autouse=True)
def home(settings, tmp_path):
    settings.HOME, settings.MEDIA_ROOT = tmp_path / "home", tmp_path / "home" / "attachments"
    settings.HOME.mkdir()
    yield settings.HOME
    _faults._found_full.clear()
    jobs._stalled.clear()


def files(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def no_space(*arguments, **more):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def sqlite_full(*arguments, **more):
    """SQLite's own error, as Django passes it on."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA max_page_count = 1")
        try:
            database.execute("CREATE TABLE t (c)")
        except sqlite3.Error as error:
            raise OperationalError(*error.args) from error


def from_postgresql(error):
    def fail(*arguments, **more):
        raise OperationalError(*error.args) from error

    return fail


def upload(api):
    api.raise_request_exception = False
    form = {"file": SimpleUploadedFile("a.csv", b"identifier,name\nB1,Mill\n")}
    return api.post("/api/v1/import/bridges/", form, format="multipart")


@pytest.mark.parametrize(
    ("failure", "status", "words"),
    [
        (no_space, 507, FULL),
        (sqlite_full, 507, FULL),
        (from_postgresql(psycopg.errors.DiskFull("could not extend file")), 507, "PostgreSQL server is full"),
        (from_postgresql(psycopg.OperationalError("FATAL: could not write init file")), 507, "server is full"),
        (from_postgresql(psycopg.errors.ReadOnlySqlTransaction("read-only")), 503, "database is read-only"),
        (from_postgresql(psycopg.OperationalError("connection to db.internal failed")), 503, "cannot be opened"),
    ],
)
def test_a_page_and_the_api_name_the_fault_and_no_path_or_host(api, web, monkeypatch, home, failure, status, words):
    api.raise_request_exception = web.raise_request_exception = False
    monkeypatch.setattr(Bridge, "save", failure)
    monkeypatch.setattr(Upload, "save", failure)
    answer = api.post("/api/v1/bridges/", {"identifier": "B1"})
    page = web.post("/import/", {"file": SimpleUploadedFile("a.csv", b"identifier\nB1\n")})
    assert (answer.status_code, page.status_code) == (status, status)
    for text in (answer.json()["detail"], page.text):
        assert (words in text, str(home) in text, "db.internal" in text) == (True, False, False)
    assert files(home) == []


def test_an_error_of_betaspans_own_is_not_laid_to_the_machine(api, monkeypatch):
    monkeypatch.setattr(Upload, "save", lambda self: 1 / 0)
    assert upload(api).status_code == 500


def test_a_session_that_cannot_be_saved_is_not_called_a_bad_request(web, monkeypatch, settings):
    settings.SESSION_SAVE_EVERY_REQUEST = True
    assert SessionStore().exists(web.session.session_key)
    monkeypatch.setattr(Session, "save", sqlite_full)
    assert web.get("/jobs/").status_code == 507


@pytest.mark.parametrize(("owner", "name"), [(shutil, "copyfileobj"), (jobs, "start")])
def test_an_upload_that_finds_no_room_is_not_kept(api, monkeypatch, home, owner, name):
    monkeypatch.setattr(owner, name, no_space)
    assert (upload(api).status_code, files(home), Upload.objects.count()) == (507, [], 0)


def test_an_import_that_fills_the_disk_fails_saying_so_and_its_upload_goes(api, monkeypatch, home):
    monkeypatch.setattr(importing, "note_growth", sqlite_full)
    upload(api)
    settle()
    job = Job.objects.get()
    assert (job.state, files(home), Upload.objects.count(), Bridge.objects.count()) == ("failed", [], 0, 0)
    assert job.error.startswith(f"{FULL} ({home}). Free some space, and upload the files again.")


def test_a_job_with_no_room_to_fail_ends_the_wait_and_is_done_later(db, monkeypatch):
    job = jobs.start("digest", "Digest")
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "_finish", sqlite_full)
        jobs.run(job.pk)
    with pytest.raises(_faults.Full):
        jobs.wait(job)
    Job.objects.update(alive_at=job.alive_at - 2 * jobs.LEASE)
    jobs.requeue_abandoned()
    assert jobs.wait(job).state == "done"


def test_a_failed_write_that_a_reader_took_for_damage_is_told_as_it_is():
    for number, kind in ((errno.ENOSPC, _faults.Full), (errno.EDQUOT, _faults.Full), (errno.EIO, type(None))):
        refusal = Refused("The file is damaged.")
        refusal.__context__ = OSError(number, "")
        assert isinstance(_faults.diagnose(refusal), kind)


def test_a_child_process_that_found_no_room_is_told_as_it_is():
    assert isinstance(_faults.diagnose(RuntimeError(f"OSError: {os.strerror(errno.ENOSPC)}")), _faults.Full)
    assert _faults.diagnose(RuntimeError("KeyError: 1")) is None


def test_an_attachment_whose_row_is_not_stored_leaves_no_file(api, monkeypatch, home):
    inspection = Inspection.objects.create(bridge=Bridge.objects.create(identifier="B1"), date=date(2020, 1, 1), deck=7)
    api.raise_request_exception = False

    def attach():
        form = {"inspection": inspection.pk, "file": SimpleUploadedFile("a.pdf", b"%PDF")}
        return api.post("/api/v1/attachments/", form, format="multipart").status_code

    assert attach() == 201
    with monkeypatch.context() as patch:
        patch.setattr("core.history.note_many", sqlite_full)
        assert attach() == 507
    assert files(home) == [Attachment.objects.get().file.name]


def test_a_workbook_that_finds_no_room_leaves_no_temporary_file(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(Packager, "_write_styles_file", no_space)
    with pytest.raises(Exception, match="No space") as failed:
        list(exporting.write("xlsx", exporting.Sheet("a", ["b"], [[1]])))
    assert (type(_faults.diagnose(failed.value)), files(tmp_path)) == (_faults.Full, [])


def test_health_tells_of_a_full_disk_until_there_is_real_room(web, monkeypatch):
    usage, seen = shutil.disk_usage("."), []
    job = jobs.start("digest", "Digest")
    for megabytes in (2, 0, 2, 0.5, 3, 5, 2):
        monkeypatch.setattr(shutil, "disk_usage", lambda path, free=megabytes * 2**20: usage._replace(free=free))
        answer = Client().get("/health/")
        seen.append(answer.status_code)
        assert answer.json().get("faults") == (None if answer.status_code == 200 else [FULL])
        assert (FULL in web.get(job.get_absolute_url()).text) == (answer.status_code == 503)
    assert seen == [200, 503, 503, 503, 503, 200, 200]


@pytest.mark.skipif(connection.vendor != "sqlite" or os.name == "nt", reason="It is SQLite's choice, on Unix.")
def test_a_full_temporary_folder_is_told_although_python_has_turned_to_another(web, monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=1 << 30)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path.parent))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=0) if path == tmp_path else usage)
    assert web.get("/health/").json()["faults"] == ["The disk that holds the temporary folder is full"]


def test_a_preview_that_finds_no_room_blames_no_file(web, monkeypatch):
    def damaged(upload):
        raise Refused("The zip is damaged.") from OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("core.uploads.glimpse", damaged)
    sent = web.post("/import/bridges/", {"file": SimpleUploadedFile("a.csv", b"id\nA\n"), "preview": ""})
    web.raise_request_exception = False
    shown = web.get(sent.url)
    assert (shown.status_code, "damaged" in shown.text) == (507, False)


def test_health_tells_of_a_folder_that_is_read_only_and_of_a_lost_database(db, client, monkeypatch):
    def read_only(**given):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", read_only)
    monkeypatch.setattr(Job.objects, "exists", from_postgresql(psycopg.OperationalError("refused")))
    answer = client.get("/health/")
    assert answer.status_code == 503
    assert answer.json()["faults"] == ["The data folder cannot be written to", _health.NOT_READY]


@pytest.mark.parametrize("has_nameless_files", [True, False])
def test_a_backup_that_finds_no_room_says_where_and_spares_the_last(db, monkeypatch, tmp_path, has_nameless_files):
    if connection.vendor != "sqlite":
        pytest.skip("a test's transaction cannot change its isolation")
    if not has_nameless_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    archive.write(path := tmp_path / "monday.zip")
    earlier = path.read_bytes()
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(_faults.Full, match=r"is full \(.*monday.zip\)"):
        archive.write(path)
    assert (files(tmp_path), path.read_bytes()) == (["monday.zip"], earlier)


@pytest.mark.parametrize("failure", [sqlite_full, no_space, from_postgresql(psycopg.errors.DiskFull(""))])
def test_a_restore_that_finds_no_room_blames_no_backup_and_leaves_no_file(db, monkeypatch, tmp_path, home, failure):
    if connection.vendor != "sqlite":
        pytest.skip("a test's transaction cannot change its isolation")
    inspection = Inspection.objects.create(bridge=Bridge.objects.create(identifier="B1"), date=date(2020, 1, 1), deck=7)
    held = Attachment.keep(inspection, SimpleUploadedFile("a.pdf", b"%PDF"))
    archive.write(path := tmp_path / "monday.zip")
    os.unlink(held.file.path)
    monkeypatch.setattr(restoring, "_into_sqlite", failure)
    with pytest.raises(_faults.Full, match=r"is full.*Nothing was restored"):
        restoring.restore(path, overwrite=True)
    assert files(home) == []


def test_the_chores_remove_what_the_dead_have_left_and_not_what_is_in_use(db, home, monkeypatch):
    monkeypatch.setattr(scheduling, "CHORES", [])
    for name, age in (("uploads/lost/0", 2), ("uploads/arriving/1", 0), ("tmpabcdefgh/snapshot", 2)):
        (path := home / name).parent.mkdir(parents=True)
        path.touch()
        for each in (path, path.parent):
            os.utime(each, (time.time() - age * 86_400,) * 2)
    with _drafts.folder(home) as living:
        scheduling.do_chores()
        assert living.is_dir()
    assert files(home) == ["1"]


def test_a_restore_and_any_other_use_keep_each_other_out(db, monkeypatch):
    monkeypatch.setattr(_in_use, "_PATIENCE_SECONDS", 0)
    running = pytest.raises(Refused, match="Betaspan is running")
    with _in_use.held("serve"), _in_use.held("import"), running, _in_use.held("restore", alone=True):
        pass
    monkeypatch.setattr(_in_use, "_PATIENCE_SECONDS", 0.5)
    restoring_now = pytest.raises(_faults.Fault, match="A restore is under way")
    with _in_use.held("restore", alone=True), restoring_now, _in_use.held("serve"):
        pass
