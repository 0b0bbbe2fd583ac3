"""A national stock: importing, assessing, exporting and browsing it. BRIDGES in the environment changes its size."""

import json
import os
import tempfile
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks._floor import floor
from benchmarks._pages import _PAGES, BRIDGES, _signed_in, browse
from benchmarks.generated import nbi_file
from benchmarks.harness import report
from benchmarks.processes import POSTGRESQL, Installation, installation

__all__ = ["BRIDGES", "_PAGES", "_signed_in", "main"]
_TIMES_THE_FLOOR = 7


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (nbi_file(Path(folder) / f"{n}.txt", n, date.today().year - 1) for n in (BRIDGES // 10, BRIDGES))
        for database in os.environ.get("DATABASES", "SQLite PostgreSQL").split():
            if database == "PostgreSQL" and not POSTGRESQL:
                report("The same on PostgreSQL", "not run: set TEST_DATABASE_URL", "", False)
                continue
            with installation(database == "PostgreSQL") as site:
                _start(site, f"no bridges, {database}")
                tenth = site.run("import", "bridges", small).seconds + site.run("assess").seconds
            with installation(database == "PostgreSQL") as site:
                full_run = _load(site, large, database, tenth)
                _start(site, f"{BRIDGES:,} bridges, {database}")
                browse(site, database, full_run)


def _load(site: Installation, path: Path, database: str, tenth: float) -> float:
    """Gives the seconds of a full assessment."""
    least = floor(path, BRIDGES)
    report(f"The floor: the same file into one SQLite table, before {database}", f"{least:.1f} s", "", True)
    imported, assessed = site.run("import", "bridges", path, "--json"), site.run("assess", "--json")
    counts = json.loads(assessed.output)
    assert json.loads(imported.output)["created"] == counts["assessed"] + counts["not_assessable"] == BRIDGES
    for work, run in (("Import", imported), ("Assess over 100 years", assessed)):
        measured = f"{run}: {run.seconds / least:.1f} times the floor"
        met = run.seconds <= _TIMES_THE_FLOOR * least and run.megabytes < 2000
        report(f"{work}, {BRIDGES:,} bridges, {database}", measured, f"{_TIMES_THE_FLOOR} times, 2 GB", met)
    growth = (imported.seconds + assessed.seconds) / tenth
    report(f"Both, against a tenth of the bridges, {database}", f"{growth:.1f} times", "12 times", growth <= 12)
    exported = site.run("export", "assessments")
    report(
        f"Export every assessment, {database}",
        f"{exported.seconds:.0f} s, {exported.megabytes:.0f} MB",
        "streams",
        exported.megabytes < 400,
    )
    return assessed.seconds


def _start(site: Installation, stock: str) -> None:
    for command in ("migrate", "assess"):
        seconds = median(site.run(command).seconds for _ in range(5))
        report(f"`betaspan {command}` with nothing to do, {stock}", f"{seconds:.2f} s", "1 s", seconds < 1)


if __name__ == "__main__":
    main()
