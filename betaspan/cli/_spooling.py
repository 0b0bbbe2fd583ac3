"""Letting the web server answer when the temporary folder, where it keeps long requests and answers, is full."""

import shutil
import tempfile
from contextlib import suppress
from typing import Any, NoReturn

from waitress import channel, parser
from waitress.buffers import OverflowableBuffer

from core import _faults

_ROOM_FOR_ANSWERS = 64 << 20


class _Body(OverflowableBuffer):
    """Waitress would hang up. This takes the rest of the request unkept, and tells whoever comes to read it."""

    fault: _faults.Fault | None = None
    _received = 0

    def append(self, s: bytes) -> None:
        self._received += len(s)
        if self.fault:
            return
        try:
            super().append(s)
            if self.overflowed:
                super().getfile().flush()
        except OSError as error:
            with suppress(OSError):
                error.filename = tempfile.gettempdir()
            if (fault := _faults.diagnose(error)) is None:
                raise
            self.fault = fault
            with suppress(OSError):
                self.close()

    def __len__(self) -> int:
        return self._received

    def getfile(self) -> Any:
        return _Lost(self.fault) if self.fault else super().getfile()


class _Lost:
    def __init__(self, fault: _faults.Fault) -> None:
        self._fault = fault

    def read(self, size: int = -1) -> NoReturn:
        raise self._fault

    readline = read


class _Answer(OverflowableBuffer):
    """It stays in memory while the disk is short. Waitress holds a thread back once 16 MB are waiting."""

    def _set_large_buffer(self) -> None:
        with suppress(OSError):
            if shutil.disk_usage(tempfile.gettempdir()).free > _ROOM_FOR_ANSWERS:
                super()._set_large_buffer()
        if self.buf is None:
            self._set_small_buffer()


def install() -> None:
    """Waitress has no option for its buffers."""
    vars(parser)["OverflowableBuffer"], vars(channel)["OverflowableBuffer"] = _Body, _Answer
