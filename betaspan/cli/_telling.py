"""What a command does about a fault of the machine, and about being stopped."""

import os
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from core import _faults


@contextmanager
def whole_output() -> Iterator[None]:
    """After a fault, take back what the block wrote to a file on standard output, since it could pass for whole."""
    before = _output()
    try:
        yield
        sys.stdout.flush()
    except Exception as error:
        if _faults.diagnose(error) is None:
            raise
        is_full = isinstance(error, OSError) and not error.filename and _output_is_full()
        if before and stat.S_ISREG(before.st_mode):
            with suppress(OSError):
                os.ftruncate(sys.stdout.fileno(), before.st_size)
                os.lseek(sys.stdout.fileno(), before.st_size, os.SEEK_SET)
        _drop_output()
        if is_full:
            raise _faults.Full("The disk that standard output is written to is full") from None
        raise


def tell(fault: _faults.Fault) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _drop_output()
        fault = _faults.Full("The disk that standard output is written to is full")
    print(fault, file=sys.stderr)
    return 1


def _output() -> os.stat_result | None:
    try:
        return os.fstat(sys.stdout.fileno())
    except (OSError, ValueError):
        return None


def _output_is_full() -> bool:
    """A file or a device is tried with a write. A terminal or a pipe cannot be full."""
    if (now := _output()) is None or sys.stdout.isatty() or stat.S_ISFIFO(now.st_mode) or stat.S_ISSOCK(now.st_mode):
        return False
    try:
        return os.write(sys.stdout.fileno(), trial := b"\n" * 65_536) < len(trial)
    except OSError:
        return True


def _drop_output() -> None:
    """Python would try again to write what is waiting, as it exits."""
    if _output():
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def tidy_when_terminated() -> Iterator[None]:
    """SIGTERM unwinds the block, as Ctrl+C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)
