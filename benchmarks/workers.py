"""Two workers against one, on PostgreSQL and Redis."""

import json

from benchmarks.generated import nbi_file
from benchmarks.harness import report
from benchmarks.processes import POSTGRESQL, installation

BRIDGES = 100_000


def main() -> None:
    if not POSTGRESQL:
        report("Two workers against one", "not run: set TEST_DATABASE_URL", "1.6 times", False)
        return
    seconds = []
    for workers in (1, 2):
        with installation(postgresql=True, redis=True) as site, site.running("worker", "--concurrency", workers):
            site.run("import", "bridges", nbi_file(site.folder / "stock.txt", BRIDGES, 2025))
            start_up = site.run("migrate").seconds
            assessed = site.run("assess", "--json")
            assert json.loads(assessed.output)["assessed"] > 0.99 * BRIDGES
            seconds.append(assessed.seconds - start_up)
    measured = f"{seconds[1]:.1f} s against {seconds[0]:.1f} s: {seconds[0] / seconds[1]:.2f} times"
    report(f"Two workers against one, {BRIDGES:,} bridges", measured, "1.6 times", seconds[0] >= 1.6 * seconds[1])


if __name__ == "__main__":
    main()
