"""The web server's buffers, when the temporary folder is full."""

import errno
import shutil

import pytest

from betaspan.cli import _spooling
from core import _faults


@pytest.fixture(autouse=True)
def full_temporary_folder(monkeypatch):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    usage = shutil.disk_usage(".")._replace(free=0)
    monkeypatch.setattr("tempfile.TemporaryFile", no_space)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)


def test_a_long_body_is_heard_to_its_end_and_its_reader_is_told():
    body = _spooling._Body(10_000)
    for _ in range(5):
        body.append(bytes(9000))
    assert len(body) == 45_000
    with pytest.raises(_faults.Full, match="the temporary folder"):
        body.getfile().read(10)


def test_a_long_answer_is_still_given_whole():
    answer = _spooling._Answer(10_000)
    for letter in b"abcde":
        answer.append(bytes([letter]) * 9000)
    assert answer.get() == b"".join(bytes([letter]) * 9000 for letter in b"abcde")
