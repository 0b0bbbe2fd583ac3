"""A city's streets, from PBF to a network, and a pair across it: python -m benchmarks.streets [LINKS]"""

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
        _pair(home, result["created"] + result["unchanged"])


def _pair(home: str, size: int) -> None:
    """From corner to corner, over every river, with loading and storing."""
    environment = os.environ | {"BETASPAN_HOME": home, "DJANGO_SETTINGS_MODULE": "betaspan.settings"}
    environment |= {"DATABASE_URL": "", "REDIS_URL": ""}
    found = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks._pairs"], env=environment))
    assert found["pf_lower"] * (1 - 1e-9) <= found["expected"] <= found["pf_upper"] * (1 + 1e-9), found
    report(
        f"A pair across {size:,} links",
        f"{found['pf_lower']:.3g} to {found['pf_upper']:.3g}, and {found['routes']} routes, "
        f"in {found['seconds']:.0f} s ({found['busy']:.0f} s of CPU) and {found['gigabytes']:.2f} GB",
        f"{found['limit']} s, 2 GB",
        found["seconds"] <= found["limit"] and found["gigabytes"] <= 2,
    )
    measured = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in found["pages"].items())
    report("Its pages, in CPU time", measured, "1 s each", max(found["pages"].values()) <= 1)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else _LINKS)
