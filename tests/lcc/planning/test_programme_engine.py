from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcc.planning.engine.programme import solver
from lcc.planning.engine.programme import stock as programme
from lcc.planning.engine.programme.options import Terms, menus
from lcc.planning.engine.programme.problem import Problem
from lcc.planning.engine.strategy.costs import Step
from tests.lcc.planning.toys import LINE, World, toy

YEARS, RATE = 4, 0.04
seeds = st.integers(0, 10_000)


def stock_of(assets, world, catch_up=1):
    return programme.Stock(menus(assets, world, Terms(world.years, RATE, catch_up)), np.zeros(world.years))


def small_case(seed):
    """Three bridges, with money in a unit anywhere from a billionth to a billion, and at times a commitment."""
    random = np.random.default_rng(seed)
    unit = 10.0 ** random.integers(-9, 10)
    world = World(YEARS, {key: (random.uniform(2.3, 3.5), random.uniform(0, 0.3)) for key in range(3)})
    assets = [toy(key, unit * 10 ** random.uniform(1, 4.5), unit * random.uniform(0.5, 1.5)) for key in range(3)]
    if seed % 3 == 0:
        owed = replace(assets[0].measures[0], offered=False, cost=15 * unit)
        assets[0] = replace(assets[0], measures=[*assets[0].measures, owed], committed=(Step(2, 3),))
    return world, assets, unit * random.uniform(20, 170, YEARS)


def every_option(world, menu):
    """Every single treatment in every year, whether or not the menu kept it, and the menu's packages."""
    asset = menu.asset
    singles = (asset.arrange((*asset.committed, *each)) for each in world.schedules(asset, 1))
    return {*filter(asset.allows, singles), *menu.schedules[menu.first :]}


def chosen(stock, choice):
    return [menu.schedules[row] for menu, row in zip(stock.menus, choice - stock.nothing, strict=True)]


def totals(judged):
    return (
        sum(each[0] for each in judged),
        sum(each[1] for each in judged),
        np.sum([each[2] for each in judged], axis=0),
    )


@given(seeds, st.sampled_from(["line", "cost"]))
def test_a_small_programme_matches_enumeration(seed, aim):
    world, assets, budget = small_case(seed)
    stock = stock_of(assets, world)
    options = [[world.judge(m.asset, each, RATE) for each in every_option(world, m)] for m in stock.menus]
    possible = [(below, cost) for below, cost, spend in map(totals, product(*options)) if (spend <= budget).all()]
    best = min(possible) if aim == "line" else min(possible, key=lambda each: each[1])

    found = programme.optimise(stock, budget, aim, 10)
    schedules = chosen(stock, found["cost"].choice)
    below, cost, spend = totals([world.judge(a, each, RATE) for a, each in zip(assets, schedules, strict=True)])
    assert (spend <= budget).all()
    assert set(assets[0].committed) <= set(schedules[0])
    assert cost == pytest.approx(best[1], rel=1e-7, abs=0)
    assert found["cost"].total == pytest.approx(cost, rel=1e-9, abs=0)
    assert found["cost"].bound <= best[1] * (1 + 1e-9)
    assert found["cost"].gap < 1e-6
    if aim == "line":
        assert below == best[0] == found["line"].bound


@given(seeds, st.sampled_from([1, 3]))
def test_the_needed_budget_matches_enumeration(seed, catch_up):
    world, assets, _ = small_case(seed)
    stock, options = stock_of(assets, world, catch_up), []
    for menu in stock.menus:
        start = catch_up - 1 if world.beta(menu.asset, menu.asset.committed)[0] < LINE else 0
        holding = [each for each in every_option(world, menu) if min(world.beta(menu.asset, each)[start:]) >= LINE]
        options.append([world.judge(menu.asset, each, RATE) for each in holding])
    least = min(totals(each)[2].max() for each in product(*options))
    need = programme.need(stock, catch_up, 10)
    assert need.solution.total == pytest.approx(least, rel=1e-7, abs=0)
    assert need.solution.bound <= least * (1 + 1e-9)
    assert stock.track(need.solution.choice).spend.max() <= least * (1 + 1e-7)
    assert not stock.track(need.solution.choice).below[catch_up - 1 :].any()


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_true_when_the_search_is_cut_short(seed, monkeypatch):
    """Benefits near 1e-7 against costs near 1e7, with too few options searched to be sure of the best."""
    for name, value in {"_EXACT_OPTIONS": 0, "_TREE_OPTIONS": 1, "_WIDE_OPTIONS": 2, "_MOST_ROUNDS": 3}.items():
        monkeypatch.setattr(solver, name, value)
    random = np.random.default_rng(seed)
    value, use = random.uniform(0, 1e-7, (7, 4)), random.uniform(0, 1e7, (7, 4, 3))
    value[:, 0], use[:, 0] = 1e-7, 0
    problem = Problem(np.repeat(np.arange(7), 4), value.ravel(), use.reshape(28, 3), np.full(3, 1.5e7))
    every = np.array(list(product(range(4), repeat=7))) + problem.starts
    best = problem.value[every].sum(axis=1)[(problem.use[every].sum(axis=1) <= 1.5e7).all(axis=1)].min()
    found = solver.solve(problem, [problem.starts], 5)
    assert (problem.use[found.choice].sum(axis=0) <= 1.5e7).all()
    assert found.bound <= best * (1 + 1e-9)
    assert best <= found.total * (1 + 1e-9) < 7e-7


def test_a_budget_that_is_a_hair_short_is_not_overspent():
    world = World(YEARS, {0: (2.8, 0), 1: (2.8, 0)})
    stock = stock_of([toy(0, 0, 1e6), toy(1, 0, 1e6)], world)
    for budget, lifted in ((110e6, 2), (110e6 - 0.01, 1)):
        choice = programme.optimise(stock, np.array([budget, 0, 0, 0]), "line", 5)["cost"].choice
        assert stock.track(choice).below.tolist() == [2 - lifted] * YEARS


def test_worst_first_and_the_backlog_by_hand():
    # Strengthening, at 55 times the scale, lifts each of them for good. The third cannot be afforded.
    world = World(YEARS, {0: (2.9, 0), 1: (2.7, 0), 2: (2.6, 0)})
    stock = stock_of([toy(0), toy(1), toy(2, scale=2)], world)
    choice = programme.worst_first(stock, np.full(YEARS, 60.0))
    assert chosen(stock, choice) == [(Step(1, 1),), (Step(0, 1),), ()]
    assert stock.track(choice).backlog.tolist() == [165, 110, 110, 110]
    assert stock.track(stock.nothing).backlog.tolist() == [220] * YEARS


@pytest.mark.parametrize(
    ("beta", "year", "measure", "kept", "idle"),
    [
        (2.7, 0, 0, [55] * 4, [55] * 4),  # a repair does nothing for it, and strengthening is still needed
        (2.7, 2, 1, [55, 55, 0, 0], [55] * 4),
        (2.2, 1, 1, [140] * 4, [140] * 4),  # strengthening is not enough
    ],
)
def test_the_price_of_committed_work_is_no_part_of_the_backlog(beta, year, measure, kept, idle):
    asset = toy()
    owed = replace(asset.measures[measure], offered=False, cost=1000)
    asset = replace(asset, measures=[*asset.measures, owed], committed=(Step(year, 3),))
    stock = stock_of([asset], World(YEARS, {0: (beta, 0)}))
    assert [stock.track(choice).backlog.tolist() for choice in (stock.committed, stock.nothing)] == [kept, idle]


def test_a_package_is_offered_where_no_single_treatment_is_enough():
    world = World(8, {0: (2.85, 0.08)})
    asset = toy()
    stock = stock_of([replace(asset, measures=asset.measures[:2])], world)
    choice = programme.optimise(stock, np.full(8, 60.0), "line", 5)["cost"].choice
    assert [index for _, index in chosen(stock, choice)[0]] == [1, 0]
    assert not stock.track(choice).below.any()


def test_a_bridge_that_nothing_lifts_is_named_in_the_need():
    asset = toy()
    stock = stock_of([replace(asset, measures=asset.measures[:2]), toy(1)], World(YEARS, {0: (1, 0), 1: (2.9, 0)}))
    need = programme.need(stock, 1, 5)
    assert (need.beyond_help.tolist(), need.solution.total) == ([True, False], 55)


def test_a_sound_bridge_costs_one_evaluation_and_a_slow_one_few():
    sound, slow = World(20, {0: (7, 0.01)}), World(20, {0: (3.3, 0.04)})
    stock_of([toy()], sound)
    stock_of([toy(slow=True)], slow)
    assert sound.evaluations == 1
    assert slow.evaluations <= 25
