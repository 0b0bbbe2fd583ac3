"""A national stock: importing, assessing, exporting and browsing it. BRIDGES in the environment changes its size."""

import json
import os
import re
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import psutil

from benchmarks.generated import nbi_file
from benchmarks.harness import report, timed
from benchmarks.processes import POSTGRESQL, Installation, free_port, installation

BRIDGES = int(os.environ.get("BRIDGES", 620_000))
_COLUMNS = "status,collapse_rate,expected_loss,daily_traffic,deck_area_m2,owner,district,inspection_due,scour,posting"
_SORTS = ("-daily_traffic", "-deck_area_m2", "-expected_loss", "district", "inspection_due")
_COLOURS = ("verdict", "condition", "risk")
_TABS = ("safety", "condition", "records", "plans", "history")


def _district(n: int) -> str:
    return f"region={10 + n}&district=0{1 + n % 9}"


_PAGES: dict[str, Callable[[int], str]] = {
    "overview with its map": lambda n: "/",
    "list": lambda n: f"/bridges/?page={1 + n}&ordering=" + ("", "margin", "-beta", "year_due", "year_built")[n % 5],
    "filtered list": lambda n: f"/bridges/?status={('below', 'due', 'above', 'unknown')[n % 4]}&ordering=margin",
    "concerns by loss": lambda n: f"/bridges/?concern=any&in_use=true&ordering=-urgency,-expected_loss&page={1 + n}",
    "search": lambda n: "/bridges/?q=" + (f"route+{101 + 397 * n}", f"{n * 7919 * 1009:06}", "cedar", "no+such")[n % 4],
    "map cell": lambda n: f"/bridges/?area={-76 - n},{30 + n / 2},{-75 - n},{31 + n / 2}",
    "condition": lambda n: "/condition/?" + ("", "by=county", "highway_system=NHS", f"region={10 + n}&by=owner")[n % 4],
    "bridge": lambda n: f"/bridges/{1 + n * 7919 % BRIDGES}/",
    "list with columns": lambda n: f"/bridges/?columns={_COLUMNS}&page={1 + n // 5}&ordering={_SORTS[n % 5]}",
    "suggestions": lambda n: "/search/suggestions/?q=" + (f"rte+{83 + n}", f"{n * 7919}", "ced", "no+such")[n % 4],
    "alerts": lambda n: "/alerts/?" + ("", "kind=concern&itemised=true", _district(n))[n % 3],
    "a district's overview": lambda n: f"/?{_district(n)}",
    "a district's list": lambda n: f"/bridges/?{_district(n)}",
    "a bridge's tabs": lambda n: f"/bridges/{1 + n * 7919 % BRIDGES}/{_TABS[n % 5]}/",
    "map": lambda n: "/map/",
    "the map's bridges": lambda n: f"/api/v1/map/bridges/?colour=verdict&{_district(n) * (n % 2)}",
    "the map by year": lambda n: f"/api/v1/map/bridges/?colour={_COLOURS[n % 3]}&year={date.today().year + n % 30}",
    "the map, zoomed in": lambda n: f"/api/v1/map/bridges/?view={-77 - n},38,{-75 - n},39",
    "inspections": lambda n: "/inspections/?" + _district(n) * (n % 2),
    "compare": lambda n: "/compare/?" + ("", "by=owner", f"region={10 + n}&by=district")[n % 3],
}
# The first view of a selection this large adds it up, and is reported apart.
_WIDE = [f"{page}?highway_system=NHS" for page in ("/", "/alerts/", "/inspections/", "/compare/")]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (nbi_file(Path(folder) / f"{n}.txt", n, date.today().year - 1) for n in (BRIDGES // 10, BRIDGES))
        for database in os.environ.get("DATABASES", "SQLite PostgreSQL").split():
            if database == "PostgreSQL" and not POSTGRESQL:
                report("The same on PostgreSQL", "not run: set TEST_DATABASE_URL", "", False)
                continue
            with installation(database == "PostgreSQL") as site:
                tenth = site.run("import", "bridges", small).seconds + site.run("assess").seconds
            with installation(database == "PostgreSQL") as site:
                full_run = _load(site, large, database, tenth)
                _browse(site, database, full_run)


def _load(site: Installation, path: Path, database: str, tenth: float) -> float:
    """Gives the seconds of a full assessment."""
    imported, assessed = site.run("import", "bridges", path, "--json"), site.run("assess", "--json")
    counts = json.loads(assessed.output)
    assert json.loads(imported.output)["created"] == counts["assessed"] + counts["not_assessable"] == BRIDGES
    for work, run, limit in (("Import", imported, 180), ("Assess over 100 years", assessed, 120)):
        met = run.seconds < limit and run.megabytes < 2000
        report(f"{work}, {BRIDGES:,} bridges, {database}", str(run), f"{limit} s, 2 GB", met)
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


def _browse(site: Installation, database: str, full_run: float) -> None:
    port, password = free_port(), site.run("user", "reader").output.strip()
    token = site.run("token", "robot", "--role", "administrator").output.strip()
    with site.running("serve", "--port", port):
        fetch = _signed_in(f"http://127.0.0.1:{port}", password)
        first, quiet = (timed(lambda: _nightly(f"http://127.0.0.1:{port}", token))[1] for _ in range(2))
        measured = f"{quiet:.1f} s: {quiet / full_run:.0%} of a full run; the first, with its alerts, {first:.1f} s"
        report(f"The nightly run with nothing changed, {database}", measured, "10%", quiet <= 0.1 * full_run)
        _until_idle()
        slowest = {
            name: float(np.quantile([fetch(address(n)) for n in range(20)], 0.95)) for name, address in _PAGES.items()
        }
        measured = ", ".join(f"{name} {seconds * 1e3:.0f}" for name, seconds in slowest.items())
        report(f"Pages at the 95th percentile (ms), {database}", measured, "300", max(slowest.values()) < 0.3)
        first, again = (max(map(fetch, _WIDE)) for _ in range(2))
        measured = f"first {first * 1e3:.0f}, again {again * 1e3:.0f}"
        report(f"The slowest page for a quarter of the stock (ms), {database}", measured, "300", first < 0.3)
        with ThreadPoolExecutor(50) as readers:
            visits = [address(n) for n in range(50) for address in _PAGES.values()]
            times, seconds = timed(lambda: list(readers.map(fetch, visits)))
        report(f"50 readers at once, {database}", f"{len(times)} pages in {seconds:.0f} s, no error", "no error", True)


def _until_idle() -> None:
    """The chores make the snapshots and the map's arrays in the minute after a job, and pages are slower meanwhile."""
    for _ in range(10):
        if psutil.cpu_percent(20) < 15:
            return


def _nightly(url: str, token: str) -> None:
    """Start the nightly schedule, and wait for every job that follows from it."""

    def count(route: str, body: bytes | None = None) -> int | None:
        request = urllib.request.Request(f"{url}/api/v1/{route}", body, {"Authorization": f"Token {token}"})
        return json.load(urllib.request.urlopen(request)).get("count")

    count("schedules/1/run/", b"")
    while count("jobs/?finished=false"):
        time.sleep(0.2)
    assert count("jobs/?state=failed") == 0


def _signed_in(url: str, password: str) -> Callable[[str], float]:
    """A function that fetches a page and gives the seconds taken. It raises at any error."""
    browser = urllib.request.build_opener(urllib.request.HTTPCookieProcessor())
    for _ in range(120):
        try:
            form = browser.open(f"{url}/sign-in/").read().decode()
            break
        except urllib.error.URLError:
            time.sleep(0.5)
    token = re.findall(r'name="csrfmiddlewaretoken" value="(.*?)"', form)[0]
    browser.open(
        f"{url}/sign-in/",
        urlencode({"csrfmiddlewaretoken": token, "username": "reader", "password": password}).encode(),
    )

    def fetch(address: str) -> float:
        page, seconds = timed(lambda: browser.open(url + address).read())
        assert b"Sign out" in page or page.startswith(b"{")
        return seconds

    return fetch


if __name__ == "__main__":
    main()
