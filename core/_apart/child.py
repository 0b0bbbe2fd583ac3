"""A child's whole life. Each message is a pickle after its length: a call comes in, and its outcome goes out."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from core.errors import Refused

RETURNED, REFUSED, FAULT, FAILED, OUT_OF_MEMORY = "returned", "refused", "fault", "failed", "out of memory"
_PR_SET_PDEATHSIG = 1

is_child = False


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """None once the other end has gone."""
    size = int.from_bytes(pipe.read(8))
    message = pipe.read(size)
    return message if size and len(message) == size else None


def serve() -> None:
    global is_child
    is_child = True
    # Whatever a library prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    if sys.platform == "linux":
        # The listener sees its parent go too, but cannot run while a library holds the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
            score.write("1000")  # if the machine runs out of memory, this process goes and the server stays
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[calls], daemon=True).start()
    send(answers, str(os.getpid()).encode())
    while True:
        send(answers, _answer(calls.get()))


def _listen(calls: SimpleQueue[bytes]) -> None:
    try:
        while call := receive(sys.stdin.buffer):
            calls.put(call)
    finally:
        os._exit(0)


def _answer(call: bytes) -> bytes:
    outcome: tuple[str, Any]
    try:
        function, arguments = pickle.loads(call)
        return pickle.dumps((RETURNED, function(*arguments)))
    except MemoryError:
        outcome = OUT_OF_MEMORY, None
    except Exception as error:
        outcome = _failure(error)
    return pickle.dumps(outcome)


def _failure(error: Exception) -> tuple[str, Any]:
    """An error's causes do not outlast the pickle, so a fault of the machine is looked for here."""
    from core import _faults  # not sooner, since it loads Django

    if fault := _faults.diagnose(error):
        return FAULT, fault
    return (REFUSED, str(error)) if isinstance(error, Refused) else (FAILED, traceback.format_exc())
