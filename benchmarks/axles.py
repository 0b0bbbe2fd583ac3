"""Importing and fitting a year of weigh-in-motion records."""

import json

from benchmarks.generated import axle_files
from benchmarks.harness import report
from benchmarks.processes import installation

AXLES = 10_000_000


def main() -> None:
    with installation() as site:
        small, large = axle_files(site.folder, AXLES // 10), axle_files(site.folder, AXLES)
        means = set()
        for name in large:
            tenth, whole = (site.run("import", "axle-loads", files[name], "--json") for files in (small, large))
            summary = json.loads(whole.output)["summary"]
            assert summary["axles"] >= AXLES and summary["tail"]  # noqa: PT018
            means.add(round(summary["mean_kn"], 6))
            growth = whole.seconds / tenth.seconds
            measured = f"{whole.seconds:.0f} s, {whole.megabytes:.0f} MB; {growth:.1f} times a tenth's"
            met = whole.seconds < 60 and whole.megabytes < 1000 and growth <= 12
            report(f"{AXLES:,} axles from {name}", measured, "60 s, 1 GB, 12 times", met)
        assert len(means) == 1


if __name__ == "__main__":
    main()
