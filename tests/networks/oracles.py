"""Plain enumeration, and the networks to try it on. Nothing here uses the code under test."""

import itertools
import math

import numpy as np

from networks.engine.graph import Link

PAPER_PF = {
    **{"B1": 3.5e-5, "B2": 4.5e-6, "B3": 5.5e-5, "B4": 7.5e-5},
    **{"B5": 7.5e-5, "B6": 8e-5, "B7": 2.5e-5, "B8": 1e-5},
}
PAPER_LINKS = [("A", "C", "B1"), ("C", "D", ""), ("A", "D", "B2 B3"), ("D", "B", "B4"), ("A", "E", "B5 B6")]
PAPER_LINKS.append(("E", "B", "B7 B8"))
PAPER_COSTS = {"B1": 30, "B2": 10, "B3": 35, "B4": 60, "B5": 45, "B6": 50, "B7": 20, "B8": 15}


def paper_request(**more):
    links = [{"from": start, "to": end, "bridges": bridges.split()} for start, end, bridges in PAPER_LINKS]
    bridges = {name: {"pf": pf} for name, pf in PAPER_PF.items()}
    return {"links": links, "bridges": bridges, "origin": "A", "destination": "B"} | more


def random_network(random, bridges=9):
    """Links of every kind: one-way, parallel, looped, bare, and sharing bridges. The ends are nodes 0 and 1."""
    nodes, one_way, sharing = int(random.integers(3, 8)), random.choice([0, 0.3, 1]), random.random() < 0.6
    links = []
    for index in range(int(random.integers(nodes, 16)) if sharing else bridges + 2):
        own = (
            random.choice(bridges, random.choice([0, 1, 1, 1, 1, 2]), False) if sharing else [index][: index < bridges]
        )
        start, end = random.integers(0, nodes, 2).tolist()
        links.append(Link(start, end, tuple(map(int, own)), bool(random.random() < one_way), random.uniform(1, 9)))
    return links


def random_pf(random, count):
    """Rare, common, or a mixture that has zeros and ones."""
    kind = random.integers(3)
    pf = 10 ** random.uniform(-9, -4, count) if kind == 0 else random.uniform(0.01, 0.6, count)
    return np.where(random.random(count) < 0.2, random.integers(0, 2, count), pf) if kind == 2 else pf


def grid(size):
    pairs = [(n, n + 1) for n in range(size * size) if n % size < size - 1]
    pairs += [(n, n + size) for n in range(size * size - size)]
    return [Link(start, end, (index,)) for index, (start, end) in enumerate(pairs)]


def every_route(links, origin, destination, visited=()):
    """Each route as its links' indices."""
    if origin == destination:
        return [()]
    return [
        (index, *rest)
        for index, link in enumerate(links)
        for tail, head in [link[:2], link[1::-1]][: 2 - link.one_way]
        if tail == origin and head not in (*visited, origin)
        for rest in every_route(links, head, destination, (*visited, origin))
    ]


def cut_states(links, count, origin=0, destination=1):
    """A row for each combination of failed bridges that leaves no route."""
    states = np.array(list(itertools.product([False, True], repeat=count)))
    cut = np.ones(len(states), bool)
    for route in every_route(links, origin, destination):
        cut &= states[:, [bridge for index in route for bridge in links[index].bridges]].any(axis=1)
    return states[cut]


def probability(states, pf):
    return math.fsum(np.where(states, pf, 1 - pf).prod(axis=1))


def best_plan(value, pf, rows, budget, committed=(), excluded=()):
    """The least `value` over every affordable plan. A row is (bridge, cost, Pf after)."""
    options = [[None, *(i for i, row in enumerate(rows) if row[0] == bridge)] for bridge in range(len(pf))]
    least = math.inf
    for plan in itertools.product(*options):
        taken = {index for index in plan if index is not None}
        if sum(rows[i][1] for i in taken) <= budget and taken >= set(committed) and taken.isdisjoint(excluded):
            least = min(least, value(np.array([pf[b] if i is None else rows[i][2] for b, i in enumerate(plan)])))
    return least
