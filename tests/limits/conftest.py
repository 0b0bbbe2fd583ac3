import threading
import time

import psutil
import pytest


@pytest.fixture
def capped():
    """Fails a test that takes a minute of this process's time, or adds 600 MB to its memory."""
    process, ended, began = psutil.Process(), threading.Event(), time.process_time()
    sizes = [process.memory_info().rss]

    def watch():
        while not ended.wait(0.02):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    yield
    ended.set()
    watcher.join()
    assert max(sizes) - sizes[0] < 600 << 20
    assert time.process_time() - began < 60
