"""Real commands that run out of room or are killed. A limit on the size of files stands in for a full disk."""

import signal
import subprocess
import sys
import zipfile

import pytest

from tests.support.processes import COMMAND, betaspan, environment
from tests.support.stack import Stack, stock_file

resource = pytest.importorskip("resource")

_PAUSED_BACKUP = """
import os, sys, time
from betaspan.cli import main
if sys.argv[2] == "named":
    vars(os).pop("O_TMPFILE", None)
def pause(descriptor):
    print("writing", flush=True)
    time.sleep(120)
os.fsync = pause
main(["backup", sys.argv[1]])
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    made = Stack(tmp_path_factory.mktemp("faults") / "home")
    made.run("import", "bridges", stock_file(made.home.parent, 600))
    return made


def cramped(stack, *arguments, stdout=subprocess.PIPE):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    settings = environment(stack.home, PYTHONDONTWRITEBYTECODE="1")
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=settings,
        preexec_fn=limit,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
    )
    assert (done.returncode, "Traceback" in done.stderr, "is full" in done.stderr) == (1, False, True), done.stderr
    return done.stderr


def test_commands_say_that_there_is_no_room_and_leave_nothing_half_made(stack, tmp_path):
    assert str(stack.home) in cramped(stack, "import", "bridges", stock_file(stack.home.parent, 1200))
    assert str(stack.home) in cramped(stack, "assess")
    with (tmp_path / "bridges.json").open("w") as output:
        assert "standard output" in cramped(stack, "export", "bridges", "--format=json", stdout=output)
    assert (tmp_path / "bridges.json").read_text() == ""
    assert len(stack.run("export", "bridges").splitlines()) == 601


@pytest.mark.parametrize(("how", "draft"), [("SIGTERM", "named"), ("SIGKILL", "named"), ("SIGKILL", "as usual")])
def test_a_killed_backup_leaves_no_copy_or_the_next_command_removes_it(stack, tmp_path, how, draft):
    def everything():
        return {
            path for path in (*stack.home.rglob("*"), *tmp_path.rglob("*")) if path.is_file() and path.stat().st_size
        }

    before = everything()
    command = [sys.executable, "-c", _PAUSED_BACKUP, tmp_path / "monday.zip", draft]
    with subprocess.Popen(command, env=environment(stack.home, TMPDIR=str(tmp_path)), stdout=subprocess.PIPE) as backup:
        assert backup.stdout.readline() == b"writing\n"
        if how == "SIGTERM":
            refused = betaspan(stack.home, "restore", "any.zip", "--overwrite")
            assert (refused.returncode, "Betaspan is running" in refused.stderr) == (2, True)
        backup.send_signal(getattr(signal, how))
    if how == "SIGKILL":
        copies = [path for path in everything() - before if zipfile.is_zipfile(path)]
        assert len(copies) == 1 if draft == "named" else len(copies) <= 1
        stack.run("migrate")
    assert everything() <= before
