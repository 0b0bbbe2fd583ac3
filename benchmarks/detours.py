"""Every bridge's detour: `python -m benchmarks.detours [LINKS]`. Oregon's file is used where it is present."""

import sys
import time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from benchmarks.harness import report, timed
from betaspan.calculations import calculate
from networks.engine._closures.drivers import NO_WAY_ROUND, Drivers
from networks.engine._closures.streets import Streets

_OREGON = Path(__file__).resolve().parents[2] / "shared" / "data" / "networks" / "oregon.graphml"


def main(links: int = 1_000_000) -> None:
    if _OREGON.exists():
        request = {"links": oregon(_OREGON)}
        found, seconds = timed(lambda: calculate("detours", request)["bridges"], 3)
        none = sum(each["detour_km"] is None for each in found.values())
        measured = f"{seconds:.2f} s; {none} with no way round"
        report(f"Oregon's {len(found):,} detours", measured, "2 s; 770", seconds < 2 and none == 770)
    streets, bridges = _country(links)
    start = time.process_time()
    drivers = Drivers(streets, np.zeros(len(streets.start), np.int64))
    none = sum(drivers.close([link]).outcome == NO_WAY_ROUND for link in bridges)
    seconds = time.process_time() - start
    work = f"Closing each of {len(bridges):,} bridges on {len(streets.start):,} generated links"
    report(work, f"{seconds:.0f} s of processor; {none:,} with no way round", "300 s", seconds < 300)


def oregon(path: Path) -> list[dict[str, Any]]:
    """As a request's links. The file's d3 is the length in metres, and its d4 the bridge, or 0."""
    links = []
    for edge in ElementTree.parse(path).iterfind(".//{*}edge"):
        data = {each.get("key"): each.text or "" for each in edge}
        ends = {"from": edge.get("source"), "to": edge.get("target"), "one_way": True}
        links.append(ends | {"length_km": float(data["d3"]) / 1000, "bridges": [data["d4"]] * (data["d4"] != "0")})
    return links


def _country(links: int) -> tuple[Streets, list[int]]:
    """A grid with gaps and one-way streets, and a river every 100 blocks that is crossed every 50."""
    random, side = np.random.default_rng(1), round((links / 1.5) ** 0.5)
    nodes = np.arange(side * side).reshape(side, side)
    start = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    end = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    over_river = (end - start == 1) & (end % side % 100 == 0)
    kept = np.where(over_river, start // side % 50 == 25, random.random(len(start)) < 0.755)
    start, end, over_river = start[kept], end[kept], over_river[kept]
    one_way, turned = (random.random(len(start)) < 0.1) & ~over_river, random.random(len(start)) < 0.5
    ends = np.where(turned, end, start), np.where(turned, start, end)
    streets = Streets(*ends, one_way, random.uniform(0.1, 0.4, len(start)), side * side)
    return streets, np.flatnonzero(over_river | (random.random(len(start)) < 0.03)).tolist()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
