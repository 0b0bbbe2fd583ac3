"""The log's lines: each has its job's id, and none can be forged by a name or give a password away."""

import copy
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from core import _faults, _names

_PASSWORD = re.compile(r"(://[^\s:/@]*:)[^\s/]+@")
_job: ContextVar[int | None] = ContextVar("job", default=None)


@contextmanager
def about_job(job_id: int) -> Iterator[None]:
    token = _job.set(job_id)
    try:
        yield
    finally:
        _job.reset(token)


class JobFilter(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        record.job = _job.get() or "-"
        return True


class _Formatter(logging.Formatter):
    """Only an entry's first line starts at the margin. A fault of the machine is named, and has no traceback."""

    def format(self, record: logging.LogRecord) -> str:
        record, message = copy.copy(record), record.getMessage()
        if record.exc_info and (fault := _faults.diagnose(record.exc_info[1])):
            message, record.exc_info, record.exc_text = f"{message}: {fault}", None, None
        record.msg, record.args = _names.escaped(message), None
        lines = super().format(record).split("\n")
        return _PASSWORD.sub(r"\1***@", "\n    ".join(map(_names.escaped, lines)))
