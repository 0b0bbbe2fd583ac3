"""What the benchmarks share: a clock, a line of the report, and a throw-away installation."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The result of `work`, and its least time in seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def report(work: str, measured: str, target: str, met: bool) -> None:
    """Print a row of a Markdown table."""
    print(f"| {work} | {measured} | {target} | {'met' if met else 'NOT MET'} |", flush=True)


@contextmanager
def installation() -> Iterator[None]:
    """Set Django up on a new data folder. Import models only inside the block, and use it once in a process."""
    import django
    from django.core.management import call_command

    with tempfile.TemporaryDirectory(prefix="betaspan-bench-", ignore_cleanup_errors=True) as home:
        os.environ.update(BETASPAN_HOME=home, DJANGO_SETTINGS_MODULE="betaspan.settings", DATABASE_URL="", REDIS_URL="")
        django.setup()
        call_command("migrate", verbosity=0)
        yield
