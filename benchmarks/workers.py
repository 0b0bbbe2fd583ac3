"""Two workers against one, on PostgreSQL and Redis. One round is too noisy to judge by, so the middle one counts."""

import json
from typing import NamedTuple

import psutil

from benchmarks.generated import nbi_file
from benchmarks.harness import report
from benchmarks.processes import POSTGRESQL, installation

BRIDGES = 100_000
ROUNDS = 3


class _Timing(NamedTuple):
    seconds: float
    busy_cores: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.busy_cores:.2f} cores busy)"


def main() -> None:
    if not POSTGRESQL:
        report("Two workers against one", "not run: set TEST_DATABASE_URL", "1.6 times", False)
        return
    pairs = [(_assess(1), _assess(2)) for _ in range(ROUNDS)]
    rounds = sorted((one.seconds / two.seconds, one, two) for one, two in pairs)
    ratio, one, two = rounds[ROUNDS // 2]
    measured = f"{two} against {one}: {ratio:.2f} times; {rounds[0][0]:.2f} to {rounds[-1][0]:.2f} in {ROUNDS} rounds"
    report(f"Two workers against one, {BRIDGES:,} bridges", measured, "1.6 times", ratio >= 1.6)


def _assess(workers: int) -> _Timing:
    """The busy cores are the whole machine's, with PostgreSQL, Redis and the waiting command."""
    with installation(postgresql=True, redis=True) as site, site.running("worker", "--concurrency", workers):
        site.run("import", "bridges", nbi_file(site.folder / "stock.txt", BRIDGES, 2025))
        start_up = site.run("migrate").seconds
        psutil.cpu_percent(percpu=True)
        assessed = site.run("assess", "--json")
        busy_cores = sum(psutil.cpu_percent(percpu=True)) / 100
        assert json.loads(assessed.output)["assessed"] > 0.99 * BRIDGES
        return _Timing(assessed.seconds - start_up, busy_cores)


if __name__ == "__main__":
    main()
