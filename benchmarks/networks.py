"""Disconnection and plans: `python -m benchmarks.networks`. The real files are used where they are present."""

import json
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from benchmarks.harness import installation, report, timed
from networks.engine.actions import Actions
from networks.engine.allocation import CutOff, Risk, allocate
from networks.engine.disconnection import Disconnection
from networks.engine.graph import Link, Trip, matrix, node_count
from reliability.engine.probability import FloatArray

T = TypeVar("T")
_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_PAIRS = 8


def main() -> None:
    _against_graphillion("70 generated nodes", _roads(70, 1.0), 0, 1)
    if (path := _DATA / "networks/ema_edges.json").exists():
        edges = json.loads(path.read_text()).values()
        links = [Link(int(edge["from"][1:]), int(edge["to"][1:]), (index,)) for index, edge in enumerate(edges)]
        _against_graphillion("Eastern Massachusetts", links, 1, 52)
    _far_pairs("4,000 generated nodes", _roads(4000, 0.5))
    _network_plan()
    _stock_plan(100_000)
    with installation():
        if (path := _DATA / "networks/oregon.graphml").exists():
            _far_pairs("Oregon", _imported(path))
        if (path := _DATA / "nbi/MD17.txt").exists():
            _maryland(path)


def _clocked(work: Callable[[], T], repeats: int = 1) -> tuple[T, float, str]:
    start = time.process_time()
    result, seconds = timed(work, repeats)
    return result, seconds, f"{seconds:.3g} s ({(time.process_time() - start) / repeats:.3g} s of CPU)"


def _roads(size: int, bridged: float) -> list[Link]:
    """The shorter sides of a triangulation, and the shortest side at each node. Nodes 0 and 1 are far apart."""
    random = np.random.default_rng(size)
    points = np.vstack([[[0.1, 0.1], [0.9, 0.9]], random.random((size - 2, 2))])
    triangles = Delaunay(points).simplices.tolist()
    sides = {(min(a, b), max(a, b)) for each in triangles for a, b in zip(each, each[1:] + each[:1], strict=True)}
    lengths = {side: float(np.linalg.norm(points[side[0]] - points[side[1]])) for side in sides}
    kept = sorted(sides, key=lengths.__getitem__)[: int(2.1 * size)]
    return [Link(*side, (i,) if random.random() < bridged else (), False, lengths[side]) for i, side in enumerate(kept)]


def _bounds(links: list[Link], pf: FloatArray, origin: int, destination: int) -> tuple[float, float]:
    pair = Disconnection(links, len(pf), origin, destination)
    pair.tighten(pf, 30)
    lower, upper = pair.bounds(pf[:, None])
    return float(lower[0]), float(upper[0])


def _against_graphillion(name: str, links: list[Link], origin: int, destination: int) -> None:
    pf, work = np.full(len(links), 0.1), f"Disconnection in {name}"
    (ours, _), seconds, shown = _clocked(lambda: _bounds(links, pf, origin, destination), 5)
    if not find_spec("graphillion"):
        report(work, f"{shown}; no peer, so install the bench extra", "No slower than Graphillion", False)
        return
    from graphillion import GraphSet

    best: tuple[float, str] = (np.inf, "")
    for traversal in ("greedy", "bfs"):
        GraphSet.set_universe([link[:2] for link in links], traversal=traversal)
        chances = dict.fromkeys(GraphSet.universe(), 0.9)
        theirs, *took = _clocked(lambda chances=chances: GraphSet.reliability(chances, [origin, destination]), 2)  # type: ignore[misc]
        assert abs(1 - theirs - ours) < 1e-10, (1 - theirs, ours)
        best = min(best, tuple(took))  # type: ignore[assignment]
    measured = f"{ours:.11g} in {shown}; Graphillion {best[1]}; {best[0] / seconds:.1f} times as fast"
    report(work, measured, "No slower than Graphillion", seconds <= best[0])


def _far_pairs(name: str, links: list[Link]) -> None:
    random, size = np.random.default_rng(2025), node_count(links)
    arcs = {ends: link.length for link in links for ends in [link[:2], link[1::-1]][: 2 - link.one_way]}
    tails, heads = np.array(list(arcs)).T
    graph, count = matrix(tails, heads, size, list(arcs.values())), 1 + max(b for link in links for b in link.bridges)
    results: list[tuple[float, str, float]] = []
    while len(results) < _PAIRS:
        far = np.nan_to_num(dijkstra(graph, indices=(origin := int(random.integers(size)))), posinf=0)
        if np.count_nonzero(far) > size / 2:
            destination, pf = int(random.choice(np.argsort(far)[-size // 10 :])), 10 ** random.uniform(-7, -3, count)
            (lower, upper), *took = _clocked(lambda o=origin, d=destination, p=pf: _bounds(links, p, o, d))  # type: ignore[misc]
            results.append((*took, 1 - lower / upper if upper else 0.0))  # type: ignore[arg-type]
    (seconds, shown, _), spread = max(results), max(each[2] for each in results)
    measured = f"bounds within {spread:.2%}; the slowest of {_PAIRS} took {shown}"
    report(f"Far-apart pairs in {name}", measured, "Within 1%, in 10 s a pair", spread <= 0.01 and seconds <= 10)


def _options(pf: FloatArray, random: np.random.Generator) -> Actions:
    bridge = np.repeat(np.arange(len(pf)), 3)
    return Actions(
        bridge, 10 ** random.uniform(4, 6, len(bridge)), pf[bridge] * 10 ** random.uniform(-2, 0, len(bridge))
    )


def _network_plan() -> None:
    links, random = _roads(70, 1.0), np.random.default_rng(1)
    pf, trips = 10 ** random.uniform(-6, -2, len(links)), [Trip(0, 1), Trip(2, 3), Trip(4, 5)]
    actions = _options(pf, random)
    found, seconds, shown = _clocked(lambda: allocate(CutOff(links, len(pf), trips), pf, actions, 5e5, seconds=10))
    work = f"A plan against disconnection: {len(actions)} actions, 3 pairs"
    report(work, f"gap {found.gap:.1e} in {shown}", "Within 0.1%, in 10 s", found.gap <= 1e-3 and seconds <= 10)


def _stock_plan(size: int) -> None:
    random = np.random.default_rng(size)
    pf, risk = 10 ** random.uniform(-9, -2, size), Risk(10 ** random.uniform(5, 8, size))
    actions = _options(pf, random)
    found, seconds, shown = _clocked(lambda: allocate(risk, pf, actions, 2e3 * size, seconds=10))
    work = f"A plan for {size:,} generated bridges"
    report(work, f"gap {found.gap:.1e} in {shown}", "Within 0.1%, in 10 s", found.gap <= 1e-3 and seconds <= 10)


def _imported(path: Path) -> list[Link]:
    from core import importing
    from networks.models import Network
    from networks.services.loading import load

    importing.run("network", [(path, path.name)])
    return list(load(Network.objects.get(name=path.stem)).links)


def _maryland(path: Path) -> None:
    """The whole job: each treatment's effect on each bridge, the plan, its curve, and storing them."""
    from core import importing, jobs
    from networks.models import Plan
    from networks.services import budgeting
    from reliability.services import assessing

    importing.run("bridges", [(path, path.name)])
    jobs.wait(assessing.start())
    plan = Plan.objects.create(name="Maryland", budget=1e8)
    _, seconds, shown = _clocked(lambda: jobs.wait(budgeting.start(plan)))
    plan.refresh_from_db()
    result, floor = plan.result, _relaxed_optimum(plan)
    assert result["cost"] <= plan.budget
    assert floor <= result["objective_after"] * (1 + 1e-9)
    above = result["objective_after"] / floor - 1
    measured = f"gap {result['gap']:.1e}, and {above:.1e} above HiGHS's linear bound, in {shown}"
    work = f"A plan for Maryland: {result['bridges']:,} bridges, {result['candidates']:,} actions"
    report(work, measured, "Within 0.1%, in 10 s", max(above, result["gap"]) <= 1e-3 and seconds <= 10)


def _relaxed_optimum(plan: Any) -> float:
    """A bound from another solver: the least loss if parts of actions could be bought."""
    from inventory.models import Bridge
    from networks.models import Treatment
    from networks.services import candidates, costs
    from networks.services._restrictions import Restrictions

    priced = costs.economics(Bridge.objects.all())
    catalogue, year = list(Treatment.objects.all()), plan.result["year"]
    found = candidates.gather(priced, [], catalogue, year, lambda *progress: None, restrictions=Restrictions(priced))
    offers = [each for each in found.actions if each.pf_after is not None]
    change = [((each.pf_after or 0.0) - found.pf[each.key]) * priced[each.key].consequence for each in offers]
    one_each = csr_array((np.ones(len(offers)), ([each.key for each in offers], np.arange(len(offers)))))
    rows = vstack([csr_array([[each.cost for each in offers]]), one_each])
    solved = linprog(change, rows, [plan.budget, *np.ones(one_each.shape[0])])
    return sum(pf * priced[key].consequence for key, pf in found.pf.items()) + solved.fun


if __name__ == "__main__":
    main()
