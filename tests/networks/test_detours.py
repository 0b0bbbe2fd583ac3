"""Closures against brute force, and on layouts whose answers can be read off."""

import random
from math import inf

import numpy as np
import pytest

from benchmarks.detours import oregon
from betaspan.calculations import calculate
from core.errors import Refused
from networks.engine._closures import parts
from networks.engine._closures.drivers import DETOUR, EDGE, NO_WAY_ROUND, Drivers, rim_of
from networks.engine._closures.streets import Streets
from tests.support.data import shared


def distances(links, size):
    """Floyd and Warshall's."""
    apart = np.where(np.eye(size), 0.0, inf)
    for link in links:
        for tail, head in directions(link):
            apart[tail, head] = min(apart[tail, head], link["length_km"])
    for via in range(size):
        apart = np.minimum(apart, apart[:, [via]] + apart[[via]])
    return apart


def directions(link):
    return [(link["from"], link["to"]), (link["to"], link["from"])][: 1 if link["one_way"] else 2]


def largest(apart):
    return np.isfinite(apart + apart.T).sum(axis=1).max()


def generated(seed):
    draw = random.Random(seed)
    size, one_way = draw.randint(2, 24), draw.choice([0, 0.2, 0.6, 1])
    ends = [(node, draw.randrange(max(node - 3, 0), node)) for node in range(1, size) if draw.random() < 0.95]
    ends += [(draw.randrange(size), draw.randrange(size)) for _ in range(draw.randint(1, int(size * (0.5 + one_way))))]
    names = [f"B{number}" for number in range(draw.choice([len(ends) // 2 + 1, 3 * len(ends)]))]
    links = [
        dict(zip(("from", "to"), draw.sample(pair, 2), strict=True))
        | {"one_way": draw.random() < one_way, "length_km": draw.choice([0, 1, draw.uniform(0, 9)])}
        | {"bridges": draw.choices(names, k=draw.choice([0, 1, 1, 2]))}
        for pair in ends
    ]
    return links, size


@pytest.mark.parametrize("few", [0, 200])
def test_detours_agree_with_brute_force(few, monkeypatch):
    monkeypatch.setattr(parts, "_FEW", few)
    for seed in range(few, few + 150):
        links, size = generated(seed)
        found, whole = calculate("detours", {"links": links})["bridges"], largest(distances(links, size))
        assert found.keys() == {name for link in links for name in link["bridges"]}
        for name, answer in found.items():
            apart = distances([link for link in links if name not in link["bridges"]], size)
            own = [link for link in links if name in link["bridges"]]
            added = max(0, *(apart[arc] - link["length_km"] for link in own for arc in directions(link)))
            assert answer["detour_km"] == (None if added == inf else pytest.approx(added)), (seed, name)
            assert answer["nodes_cut_off"] == whole - largest(apart), (seed, name)


def test_drivers_agree_with_brute_force_where_nothing_is_cut_off():
    for seed in range(100):
        links, size = generated(seed)
        columns = ([link[name] for link in links] for name in ("from", "to", "one_way", "length_km"))
        drivers, before = Drivers(Streets(*columns, size), np.zeros(len(links), int)), distances(links, size)
        for index, link in enumerate(links):
            closure, apart = drivers.close([index]), distances(links[:index] + links[index + 1 :], size)
            worst = max(apart[arc] for arc in directions(link))
            if worst < inf:
                assert closure.added_km == pytest.approx(max(worst - link["length_km"], 0)), (seed, index)
                assert sum(links[each]["length_km"] for each in closure.way_round) == pytest.approx(worst) or (
                    worst <= link["length_km"]
                )
                assert not len(closure.nodes)
            else:
                assert (closure.outcome == EDGE) == (before[link["to"], link["from"]] == inf), (seed, index)


def test_a_long_chain_is_counted_from_its_nearer_end():
    links = [{"from": node, "to": node + 1, "length_km": 1, "bridges": [node]} for node in range(4000)]
    found = calculate("detours", {"links": links})["bridges"]
    assert [each["nodes_cut_off"] for each in found.values()] == [min(n + 1, 4000 - n) for n in range(4000)]


def test_a_missing_length_or_an_unknown_bridge_is_refused():
    links = [{"from": "A", "to": "B", "length_km": 1, "bridges": ["X"]}, {"from": "A", "to": "B"}]
    with pytest.raises(Refused, match=r"links.*1.*length_km.*is required"):
        calculate("detours", {"links": links})
    with pytest.raises(Refused, match='no bridge "X"'):
        calculate("detours", {"links": links[:1], "bridges": {"Y": {"pf": 0.1}}})


def test_bridges_that_the_time_did_not_reach_are_named_and_not_answered():
    links = [{"from": "A", "to": "B", "length_km": 1, "bridges": ["X"]}]
    found = calculate("detours", {"links": links, "time_limit_s": 1e-9})
    assert (found["bridges"], found["unfinished"]) == ({}, ["X"])
    assert "time ran out" in found["warnings"][0]


def test_oregon():
    found = calculate("detours", {"links": oregon(shared("networks/oregon.graphml"))})["bridges"]
    detours = {name: each["detour_km"] for name, each in found.items() if each["detour_km"] is not None}
    assert (len(found), len(found) - len(detours), max(detours, key=detours.get)) == (1945, 770, "1737")
    assert (np.median([*detours.values()]), detours["1737"]) == pytest.approx((12.488, 726.693), abs=1e-3)


def closing(text, *closed, rim=None):
    """`text` has links such as "a>b:2:M": one way from a to b, of 2 km, on the road M. "a-b:2" is two-way."""
    rows = [(word[0], word[2], word[1] == ">", *word[4:].partition(":")[::2]) for word in text.split()]
    nodes, roads = sorted({node for row in rows for node in row[:2]}), [row[4] for row in rows]
    ends = ([nodes.index(row[side]) for row in rows] for side in (0, 1))
    streets = Streets(*ends, [row[2] for row in rows], [float(row[3]) for row in rows], len(nodes))
    marks = None if rim is None else np.array([node in rim for node in nodes])
    drivers = Drivers(streets, np.array([roads.index(road) for road in roads]), marks)
    closure = drivers.close([[word[:3] for word in text.split()].index(each) for each in closed])
    return closure.outcome, closure.added_km, "".join(sorted(nodes[node] for node in closure.nodes))


TOWN = "p-q:5 q-r:5 r-s:5 s-t:5 t-u:5 u-p:5 "
# A carriageway from p to r. It has an exit at a, an entry at b, an exit at c and an entry at d.
MOTORWAY = TOWN + "p>a:1:M a>b:1:M b>c:2:M c>d:1:M d>r:1:M a>q:1 q>b:0.5 c>s:0.5 s>d:1 "


def test_a_carriageway_is_left_at_the_last_exit_and_rejoined_at_the_next_entry():
    assert closing(MOTORWAY, "b>c") == (DETOUR, (1 + 5 + 5 + 1) - (1 + 2 + 1), "")


def test_a_lay_by_that_is_cut_off_does_not_strand_the_through_traffic():
    assert closing(MOTORWAY + "c-x:0.1", "b>c") == (DETOUR, 8, "cx")


def test_a_junction_on_the_bridge_itself_is_nobody():
    assert closing(TOWN + "p-a:1 a-q:1", "p-a", "a-q") == (DETOUR, 3, "")


@pytest.mark.parametrize(
    ("more", "closed", "lost"),
    [
        ("p-a:1 a-b:1", ["p-a"], "ab"),
        ("p>a:1 a>p:1 a>b:1 b>a:1", ["p>a"], "ab"),
        ("p>a:1 a-b:9 a>q:1", ["p>a"], "ab"),
        ("p>a:9 a>b:1 b>q:9", ["p>a", "b>q"], "ab"),
    ],
)
def test_traffic_that_is_bound_for_the_far_side_has_no_way_round(more, closed, lost):
    assert closing(TOWN + more, *closed) == (NO_WAY_ROUND, None, lost)


def test_a_road_that_runs_off_the_edge_is_no_dead_end():
    assert closing(TOWN + "p-a:1 a-b:1", "p-a", rim="b") == (EDGE, None, "ab")
    assert closing(TOWN + "p-a:1 a-b:1", "p-a", rim="")[0] == NO_WAY_ROUND
    assert closing(TOWN + "p>a:1", "p>a") == (EDGE, None, "")


def test_the_rim_is_the_dead_ends_outside_the_junctions():
    positions = np.array([(0, 0), (9, 0), (9, 9), (0, 9), (4, 4), (-2, 0), (11, 0), (9, 11), (0.1, 5)], float)
    start, end = [0, 1, 2, 3, 0, 0, 1, 2, 3], [1, 2, 3, 0, 4, 5, 6, 7, 8]
    assert np.flatnonzero(rim_of(Streets(start, end, [False] * 9, [1] * 9, 9), positions)).tolist() == [5, 6, 7, 8]
