from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from lcc.planning.engine.strategy import search
from lcc.planning.engine.strategy.costs import PARTS, Ledger, Measure, Step, first_failure, try_out
from reliability.engine.effects import Effect
from tests.lcc.planning.toys import World, toy

REPAIR, STRENGTHEN, REPLACE = range(3)


def parts_of(asset, world, schedule, rate):
    ledger = Ledger(asset, world.years)
    try_out(world, [(ledger, [schedule])])
    return dict(zip(PARTS, ledger.parts(rate)[:, 0], strict=True))


@pytest.mark.parametrize("beta", [8.0, 2.0, 0.0, -3.0])
def test_a_constant_chance_of_failure_costs_the_geometric_sum(beta):
    pf, keep = norm.sf(beta), norm.cdf(beta) / 1.04
    expected = 1000 * pf * (1 - keep**30) / (1 - keep)
    assert parts_of(toy(), World(30, {0: (beta, 0)}), (), 0.04)["failure"] == pytest.approx(expected, rel=1e-10)


def test_a_bridge_that_is_sure_to_fail_fails_once():
    assert first_failure(np.ones(4)).tolist() == [1, 0, 0, 0]
    assert parts_of(toy(), World(50, {0: (-9, 0)}), (), 0)["failure"] == pytest.approx(1000)


def test_works_detours_and_residual_value_by_hand():
    parts = parts_of(toy(), World(10, {0: (9, 0)}), (Step(2, STRENGTHEN), Step(6, REPAIR)), 0.05)
    assert parts["works"] == pytest.approx(55 / 1.05**2 + 30 / 1.05**6)
    assert parts["detours"] == pytest.approx(2 / 1.05**6)
    assert parts["residual"] == pytest.approx(-(55 * 12 / 20 + 30 * 6 / 10) / 1.05**10)


def test_a_replacement_ends_the_value_of_earlier_work_and_of_a_retrofit():
    retrofit = Measure(4, "Retrofit", "retrofit", Effect(0), 10, 0, 40, 1.5)
    asset = toy(quake_loss={(False, 1.0): 7.0, (False, 1.5): 2.0, (True, 1.0): 5.0})
    asset = replace(asset, measures=[*asset.measures, retrofit])
    parts = parts_of(asset, World(10, {0: (9, 0)}), (Step(2, 3), Step(6, REPLACE)), 0)
    assert parts["earthquake"] == pytest.approx(2 * 7 + 4 * 2 + 4 * 5)
    assert parts["residual"] == pytest.approx(-140 * 46 / 50)


def test_a_structure_is_strengthened_only_once():
    asset = toy()
    assert not asset.allows((Step(0, STRENGTHEN), Step(3, STRENGTHEN)))
    assert asset.allows((Step(0, STRENGTHEN), Step(2, REPLACE), Step(3, STRENGTHEN)))
    assert not toy(applied=frozenset({"strengthening"})).allows((Step(0, STRENGTHEN),))


def test_repair_on_reaching_the_line_is_a_saw_tooth():
    # From 3.35, falling 0.1 a year, the fifth year is the first under 3.
    found = search.search(toy(), World(15, {0: (3.35, 0.1)}), 15, [0.03])
    assert [year for year, _ in found.ledger.schedules[found.alone[REPAIR]]] == [4, 8, 12]
    assert not found.ledger.below[found.alone[REPAIR]].any()


def test_work_that_never_pays_is_shown_as_done_now_and_is_not_chosen():
    found = search.search(toy(), World(15, {0: (9, 0)}), 15, [0.03])
    assert found.ledger.schedules[found.alone[REPLACE]] == (Step(0, REPLACE),)
    assert found.best[0.03] == found.nothing


@pytest.mark.parametrize("seed", range(12))
def test_the_search_does_as_well_as_every_schedule_of_up_to_three_works(seed):
    random = np.random.default_rng(seed)
    world = World(7, {0: (random.uniform(2.2, 3.8), random.uniform(0.03, 0.25))})
    asset, rates = toy(consequence=10 ** random.uniform(2, 5)), [0.03, 0.1]
    found = search.search(asset, world, 7, rates)
    for rate in rates:
        best = min(world.judge(asset, schedule, rate)[:2] for schedule in world.schedules(asset, 3))
        below, cost, _ = world.judge(asset, found.ledger.schedules[found.best[rate]], rate)
        assert (below, cost) <= (best[0], best[1] + 1e-9)
        assert found.ledger.totals(rate)[found.best[rate]] == pytest.approx(cost)


def test_a_slow_bridge_is_evaluated_sparingly_and_still_held_above_its_line():
    world = World(50, {0: (3.6, 0.04)})
    found = search.search(toy(slow=True), world, 50, [0.03, 0.01, 0.07])
    assert world.evaluations <= 60
    assert not found.ledger.below[found.best[0.03]].any()


def test_a_schedule_that_cannot_be_evaluated_is_never_chosen():
    world = World(10, {0: (3.35, 0.1)})

    def forecast(cases):
        beta, pf = world(cases)
        beta[[any(index == STRENGTHEN for _, index in schedule) for _, schedule in cases]] = np.nan
        return beta, pf

    found = search.search(toy(), forecast, 10, [0.03])
    assert STRENGTHEN not in found.alone
    assert all(index != STRENGTHEN for schedule in found.ledger.schedules for _, index in schedule)
