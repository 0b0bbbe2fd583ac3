"""Children that take long work off the server. One real child serves them all; none reads the test's database."""

import json
import os
import sqlite3
import sys
import threading
import time
from pathlib import Path

import pytest

from core import jobs, side_process, worker
from core.models import Job, JobChunk, Upload
from inventory.models import Bridge
from reliability.services import assessing


def tell():
    Path(os.environ["TOLD"]).write_text(json.dumps([os.getpid(), os.nice(0)]))
    worker.send("run_job", 7)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has classes of priority")
def test_a_child_has_a_low_priority_and_its_tasks_are_queued_by_the_parent(tmp_path, monkeypatch):
    monkeypatch.setenv("TOLD", str(tmp_path / "told"))
    monkeypatch.setenv("BETASPAN_HOME", str(tmp_path))
    with worker.collected() as queued:
        side_process._in_child("tests.core.test_side_process.tell")
    child, niceness = json.loads((tmp_path / "told").read_text())
    assert (queued, niceness) == ([("run_job", 7)], min(os.nice(0) + 5, 19))
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


@pytest.fixture
def delegated(db, monkeypatch):
    """What a server would give to a child. The rest is not run."""
    given = []
    monkeypatch.setattr(worker, "_serves_pages", lambda: True)
    monkeypatch.setattr(side_process, "_run", lambda step, row_id, in_child: given.extend([row_id] * in_child))
    return given


def test_a_server_keeps_only_short_jobs(delegated, monkeypatch, settings, tmp_path):
    settings.HOME = tmp_path
    monkeypatch.setattr(assessing, "_MANY", 2)

    def is_delegated(kind, **parameters):
        job = Job.objects.create(kind=kind, parameters=parameters)
        side_process._run_job(job.pk)
        return job.pk in delegated

    def upload(size):
        held = Upload.objects.create(kind="bridges", names=["a.csv"])
        held.folder.mkdir(parents=True)
        held.files()[0][0].write_bytes(bytes(size))
        return str(held.pk)

    assert not is_delegated("assess", bridges=None)
    assert not is_delegated("import", upload=upload(100))
    assert is_delegated("import", upload=upload(600_000))
    Bridge.objects.bulk_create(Bridge(identifier=name) for name in "ABC")
    assert is_delegated("assess", bridges=None)
    assert is_delegated("programme")
    assert not is_delegated("assess", bridges=[1])


@pytest.mark.parametrize(
    ("total", "serving", "expected"), [(5000, True, True), (900, True, False), (5000, False, False)]
)
def test_a_medium_jobs_chunks_leave_only_a_server(delegated, monkeypatch, total, serving, expected):
    monkeypatch.setattr(worker, "_serves_pages", lambda: serving)
    chunk = JobChunk.objects.create(job=Job.objects.create(kind="assess", total=total), items=[1])
    side_process.run_chunk(chunk.pk)
    assert bool(delegated) == expected


def test_a_job_is_run_without_a_child_where_none_can_be_started(db, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    monkeypatch.setitem(jobs._kinds, "one", jobs.Kind("one", lambda job: {"done": 1}))
    job = jobs.start("one", "One")
    side_process._run(jobs.run, job.pk, in_child=True)
    assert jobs.wait(job).result == {"done": 1}


def test_a_child_that_has_waited_for_the_write_lock_lets_a_page_write_first(tmp_path, monkeypatch):
    other, child, page = (
        sqlite3.connect(tmp_path / "db", timeout=wait, isolation_level=None, check_same_thread=False)
        for wait in (0, 30, 0)
    )
    page.execute("CREATE TABLE written (who)")
    other.execute("BEGIN IMMEDIATE")
    threading.Timer(0.2, other.commit).start()
    with monkeypatch.context() as patched:
        patched.setattr(time, "sleep", lambda seconds: page.execute("INSERT INTO written VALUES ('page')"))
        side_process._giving_way(child.execute, "BEGIN IMMEDIATE")
    assert child.in_transaction
    assert child.execute("SELECT who FROM written").fetchall() == [("page",)]
    for each in (other, child, page):
        each.close()
