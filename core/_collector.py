"""Sparing work that makes millions of small objects, and no cycles, the search for cyclic garbage."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused() -> Iterator[None]:
    """The collector belongs to the whole process, so it goes on where the work is only one thread of a server."""
    if threading.current_thread() is not threading.main_thread() or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # What the block has made now counts as old, or the next collection would search it all.
            gc.freeze()
            gc.unfreeze()
        gc.enable()
