"""Killing things mid-job. Each test must end as an undisturbed run does."""

import json
import os
import signal
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import pytest

from tests.support.data import YEAR
from tests.support.processes import COMMAND, serving
from tests.support.stack import Stack, stock_file, until

SIZE = 12_000
"""Enough that a job is still under way when a test has seen it start, and too few for child processes."""
WORKER = [*COMMAND, "worker", "--concurrency", "2"]


def results(stack):
    return json.loads(stack.run("export", "assessments", "--format", "json"))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    stack, path = Stack(folder / "home"), stock_file(folder, SIZE)
    stack.run("import", "bridges", path)
    stack.run("assess")
    return path, results(stack)


def assert_as_undisturbed(stack, api, expected):
    until(api.is_idle)
    assert api("jobs/?state=failed")["results"] == []
    assert api.count("assessments/") == SIZE
    alerts = sum((row["status"] in ("below", "due")) + bool(row["concerns"]) for row in expected)
    assert sum(api.count(f"alerts/?kind={kind}") for kind in ("below", "due", "concern")) == alerts > 0
    assert api.count("alerts/") == api.count("alerts/?kind=summary") == 1
    assert results(stack) == [
        {name: pytest.approx(value, rel=1e-3) if isinstance(value, float) else value for name, value in row.items()}
        for row in expected
    ]


def shell(stack, code):
    command = [sys.executable, "-m", "django", "shell", "--settings=betaspan.settings", "-c", code]
    assert stack.start(*command).wait() == 0


@pytest.mark.parametrize("mishap", ["worker killed", "redis emptied", "delivered twice"])
def test_a_job_survives(full, undisturbed, mishap):
    path, expected = undisturbed
    redis = full.start_redis()
    full.run("import", "bridges", path)
    with serving(full.home, **full.settings) as server:
        api = full.client(server.url)
        job = until(lambda: api("jobs/?kind=assess")["results"])[0]
        if mishap == "delivered twice":
            # Without a worker, the job is split here and each of its messages is queued a second time.
            again = "for chunk in JobChunk.objects.all(): worker.send('run_chunk', chunk.pk)"
            shell(full, f"from core import jobs, worker; jobs.run({job['id']})\n{again}")
        worker = full.start(*WORKER)
        api.job_when(job, lambda found: found["done"] > 0)
        if mishap == "worker killed":
            full.kill(worker)
            assert api(f"jobs/{job['id']}/")["done"] < SIZE
            full.start(*WORKER)
        elif mishap == "redis emptied":
            full.kill(redis)
            assert api(f"jobs/{job['id']}/")["done"] < SIZE
            full.start_redis()
        assert api.finished(job)["result"]["assessed"] == SIZE
        assert_as_undisturbed(full, api, expected)


def test_the_embedded_server_killed_during_an_import_and_then_during_its_assessment(embedded, undisturbed):
    path, expected = undisturbed

    def bridges_on_disk():
        with closing(sqlite3.connect(embedded.home / "betaspan.sqlite3")) as database:
            return database.execute("SELECT count(*) FROM inventory_bridge").fetchone()[0]

    with serving(embedded.home) as server:
        api = embedded.client(server.url)
        job = api.upload("import/bridges/", "stock.txt", path.read_bytes())
        api.job_when(job, lambda found: found["stage"] == "Storing")
        server.process.kill()
    assert bridges_on_disk() in (0, SIZE)
    with serving(embedded.home) as server:
        api.url = server.url
        assert api.finished(job)["state"] == "done"
        until(lambda: api.count("assessments/"))
        server.process.kill()
    with serving(embedded.home) as server:
        api.url = server.url
        assert api.count("assessments/") < SIZE == api.count("bridges/")
        assert_as_undisturbed(embedded, api, expected)


def running_processes():
    """Each live process's parent."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
            parents |= {} if state == "Z" else {int(path.parent.name): int(parent)}
    return parents


@pytest.mark.parametrize("victim", ["child", "parent"])
def test_a_long_job_without_redis_uses_children_and_survives_a_kill(embedded, undisturbed, tmp_path, victim):
    embedded.run("import", "bridges", stock_file(tmp_path, 2 * SIZE))
    command = embedded.start(*COMMAND, "assess")
    children = until(lambda: [pid for pid, parent in running_processes().items() if parent == command.pid])
    os.kill(children[0] if victim == "child" else command.pid, signal.SIGKILL)
    assert (command.wait() == 0) == (victim == "child")
    until(lambda: not running_processes().keys() & children)
    if victim == "parent":
        embedded.run("assess")
    expected = {row["bridge"]: row["beta"] for row in undisturbed[1]}
    found = {row["bridge"]: row["beta"] for row in results(embedded)}
    assert found == pytest.approx({f"S{n}": expected[f"S{n % 700}"] for n in range(2 * SIZE)}, abs=2e-4)


def test_with_redis_down_an_inspection_is_saved_and_assessed_when_it_returns(full, tmp_path):
    redis = full.start_redis()
    full.run("import", "bridges", stock_file(tmp_path, 1))
    full.start(*WORKER)
    full.run("assess")
    with serving(full.home, **full.settings) as server:
        api = full.client(server.url)
        full.kill(redis)
        [bridge] = api("bridges/")["results"]
        api("inspections/", {"bridge": bridge["id"], "date": f"{YEAR}-01-01", "superstructure": 2})
        assert server.page(f"/bridges/{bridge['id']}/").count("what is shown may be out of date") == 1
        full.start_redis()
        after = until(lambda: not (now := api(f"bridges/{bridge['id']}/")["assessment"])["stale"] and now)
        assert after["beta"] < bridge["assessment"]["beta"]


@pytest.mark.parametrize("kind", ["embedded", "full"])
def test_twenty_writers_during_an_assessment_and_each_bridge_ends_with_its_latest_state(request, undisturbed, kind):
    stack = request.getfixturevalue(kind)
    stack.run("import", "bridges", undisturbed[0])
    if kind == "full":
        stack.start_redis()
        stack.start(*WORKER)
    with serving(stack.home, **stack.settings) as server:
        api = stack.client(server.url)
        api("assessments/run/", {"all": True})
        ids = [1 + n * (SIZE // 20) for n in range(20)]

        def write(bridge):
            api("inspections/", {"bridge": bridge, "date": f"{YEAR}-01-01", "superstructure": 7})
            for factor in (2.5, 0.5, 1.7, 1):
                api("load-ratings/", {"bridge": bridge, "date": f"{YEAR}-01-01", "operating_factor": factor})

        with ThreadPoolExecutor(20) as writers:
            list(writers.map(write, ids))
        until(api.is_idle)
        standings = [api(f"bridges/{bridge}/")["assessment"] for bridge in ids]
        assert [(each["stale"], each["beta"]) for each in standings] == [(False, 2.5)] * 20
        assert api.count("jobs/?state=failed") == 0
