"""A city's streets, from PBF to a network with its bridges placed: python -m benchmarks.streets [LINKS]"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.generated import street_files
from benchmarks.harness import report

_LINKS = 1_000_000


def command(home: str, *arguments: object) -> tuple[dict[str, Any], float, float, float]:
    """The command's report, its seconds by the clock and of the processor, and its peak memory in GB."""
    environment = os.environ | {"BETASPAN_HOME": home, "DATABASE_URL": "", "REDIS_URL": ""}
    start, words = time.perf_counter(), [sys.executable, "-m", "betaspan", *map(str, arguments), "--json"]
    with subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return json.loads(output), time.perf_counter() - start, usage.ru_utime + usage.ru_stime, gigabytes


def main(links: int) -> None:
    with tempfile.TemporaryDirectory(prefix="betaspan-bench-") as home:
        city, inventory = street_files(Path(home), links)
        bridges = command(home, "import", "bridges", inventory)[0]["created"]
        for work in ("Import {:,} links from PBF, and place {:,} bridges", "Import the {:,} links again"):
            result, seconds, busy, gigabytes = command(home, "import", "network", city)
            report(
                work.format(result["created"] + result["unchanged"], result["placed_by_position"]),
                f"{seconds:.0f} s ({busy:.0f} s of processor), {gigabytes:.2f} GB",
                "120 s, 2 GB",
                seconds <= 120 and gigabytes <= 2 and result["placed_by_position"] == bridges,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else _LINKS)
