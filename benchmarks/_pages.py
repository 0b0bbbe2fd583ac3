"""A national stock's pages: at rest, just after a change, while a job runs, and with many readers at once."""

import json
import os
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import urlencode

import numpy as np
import psutil

from benchmarks.harness import report, timed
from benchmarks.processes import Installation, free_port

BRIDGES = int(os.environ.get("BRIDGES", 620_000))
_SAMPLES = 20
Fetch = Callable[[str], float]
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


@dataclass(frozen=True)
class _Api:
    url: str
    token: str

    def ask(self, method: str, route: str, body: dict[str, Any] | None = None) -> Any:
        headers = {"Authorization": f"Token {self.token}", "Content-Type": "application/json"}
        data = None if method == "GET" else json.dumps(body or {}).encode()
        request = urllib.request.Request(f"{self.url}/api/v1/{route}", data, headers, method=method)
        return json.load(urllib.request.urlopen(request))

    def is_busy(self) -> bool:
        return bool(self.ask("GET", "jobs/?finished=false")["count"])

    def finish(self, method: str, route: str, body: dict[str, Any] | None = None) -> None:
        """Ask, and wait for every job that follows from it."""
        self.ask(method, route, body)
        self.wait()

    def wait(self) -> None:
        while self.is_busy():
            time.sleep(0.1)
        assert self.ask("GET", "jobs/?state=failed")["count"] == 0


def browse(site: Installation, database: str, full_run: float) -> None:
    """`full_run` is the seconds of a full assessment."""
    port, password = free_port(), site.run("user", "reader").output.strip()
    api = _Api(f"http://127.0.0.1:{port}", site.run("token", "robot", "--role", "administrator").output.strip())
    with site.running("serve", "--port", port):
        fetch = _signed_in(api.url, password)
        first, quiet = (timed(lambda: api.finish("POST", "schedules/1/run/"))[1] for _ in range(2))
        measured = f"{quiet:.1f} s: {quiet / full_run:.0%} of a full run; the first, with its alerts, {first:.1f} s"
        report(f"The nightly run with nothing changed, {database}", measured, "10%", quiet <= 0.1 * full_run)
        _until_idle()
        _report_pages("Pages", database, _at_rest(fetch))
        first, again = (max(map(fetch, _WIDE)) for _ in range(2))
        measured = f"first {first * 1e3:.0f}, again {again * 1e3:.0f}"
        report(f"The slowest page for a quarter of the stock (ms), {database}", measured, "300", first < 0.3)
        with ThreadPoolExecutor(50) as readers:
            visits = [address(n) for n in range(50) for address in _PAGES.values()]
            times, seconds = timed(lambda: list(readers.map(fetch, visits)))
        report(f"50 readers at once, {database}", f"{len(times)} pages in {seconds:.0f} s, no error", "no error", True)
        _report_pages("Pages just after a change", database, _after_changes(fetch, api))
        _report_pages("Pages while the stock is recalculated", database, _during_job(fetch, api))


def _report_pages(work: str, database: str, times: dict[str, list[float]]) -> None:
    slowest = {name: float(np.quantile(seconds, 0.95)) for name, seconds in times.items()}
    measured = ", ".join(f"{name} {seconds * 1e3:.0f}" for name, seconds in slowest.items())
    report(f"{work}, at the 95th percentile (ms), {database}", measured, "300", max(slowest.values()) < 0.3)


def _at_rest(fetch: Fetch) -> dict[str, list[float]]:
    return {name: [fetch(address(n)) for n in range(_SAMPLES)] for name, address in _PAGES.items()}


def _after_changes(fetch: Fetch, api: _Api) -> dict[str, list[float]]:
    """Each page is the first to be asked for after a change of its own, so that no other has paid for it."""
    times: dict[str, list[float]] = {name: [] for name in _PAGES}
    visits = [(name, address(n)) for n in range(_SAMPLES) for name, address in _PAGES.items()]
    for number, (name, address) in enumerate(visits):
        bridge = 1 + number * BRIDGES // len(visits)
        if (number + number // len(_PAGES)) % 2:
            api.finish("PATCH", f"bridges/{bridge}/", {"daily_traffic": 500_000 + number})
        else:
            api.finish("POST", "inspections/", {"bridge": bridge, "date": str(date.today()), "superstructure": 4})
        times[name].append(fetch(address))
    return times


def _during_job(fetch: Fetch, api: _Api) -> dict[str, list[float]]:
    """The job is started again if it ends before the pages do."""
    times: dict[str, list[float]] = {name: [] for name in _PAGES}
    for n in range(_SAMPLES):
        for name, address in _PAGES.items():
            if not api.is_busy():
                api.ask("POST", "assessments/run/", {"all": True})
            times[name].append(fetch(address(n)))
    api.wait()
    return times


def _until_idle() -> None:
    """The chores make the snapshots and the map's arrays in the minute after a job, and pages are slower meanwhile."""
    for _ in range(10):
        if psutil.cpu_percent(20) < 15:
            return


def _signed_in(url: str, password: str) -> Fetch:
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
