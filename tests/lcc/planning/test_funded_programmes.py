"""Small programmes with funds and spread payments, against every combination of options judged in plain loops."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from lcc.planning.engine.programme import _columns, _table
from lcc.planning.engine.programme._aims import Market, Target
from lcc.planning.engine.programme._funds import Funds, Payments
from lcc.planning.engine.programme._pricing import Bridges, Offer, Pricer
from lcc.planning.engine.strategy._neglect import Thresholds
from reliability.engine._distinct import Numbered
from reliability.engine.effects import Effect

YEARS, RATE, MOST_YEARS = 4, 0.04, 3
OFFERS = [
    Offer(1, "Repair", "repair", Effect(0, repair_to=7), 5, 2, 1, 30),
    Offer(2, "Strengthen", "strengthening", Effect(0, capacity_factor=1.5), 10, 3, 2, 20),
    Offer(3, "Replace", "replacement", Effect(0, renew=True), 0, 12, 6, 100),
]
RECIPES = [(0,), (1,), (2,), (0, 1)]
NO_PAYMENTS = Payments(*np.empty((3, 0), np.int64), np.empty(0))
seeds = st.integers(0, 10_000)


class World:
    """A bridge's β is steady, and its chance of being poor rises in a straight line until it is mended."""

    def __init__(self, seed, count=3):
        self.random = random = np.random.default_rng(seed)
        self.unit, self.plan, self.count = 10.0 ** random.integers(-3, 7), Numbered(), count
        self.beta, self.poor, self.area = (
            np.where(random.random(count) < 0.7, random.uniform(2.2, 3, count), 6.0),
            random.uniform(0, 0.7, count),
            random.uniform(2, 12, count),
        )
        self.per_day = self.unit * random.uniform(0, 3, count)
        self.amounts = self.unit * random.uniform(0, 45, (3, YEARS)) * (random.random((3, YEARS)) > 0.15)
        self.payers = 1 | random.integers(0, 4, (count, len(OFFERS))) << 1
        self.offers = [
            replace(each, lump_sum=each.lump_sum * self.unit, per_m2=each.per_m2 * self.unit) for each in OFFERS
        ]

    def curves(self, bridge, effects):
        beta, poor, rows = self.beta[bridge], self.poor[bridge], []
        for year in range(YEARS):
            for effect in (each for each in effects if each.year == year):
                beta = 6.0 if effect.renew else beta + effect.capacity_factor - 1
                poor = 0.0 if effect.renew or effect.repair_to else poor
            rows.append((beta, poor))
            poor += 0.05
        return np.array(rows).T

    def _all(self, bridges, plans):
        return np.array([self.curves(b, self.plan.values[p]) for b, p in zip(bridges, plans, strict=True)]).reshape(
            -1, 2, YEARS
        )

    def safety(self, bridges, plans):
        beta = self._all(bridges, plans)[:, 0]
        return beta < 3, 10.0**-beta

    def condition(self, bridges, plans, ratings, worth):
        """A poor bridge is as likely to be rated 4 as 3 or less, and then as likely 3 as less. No other is good."""
        poor = self._all(bridges, plans)[:, 1]
        return np.stack([poor / 2, poor / 4, poor, poor], axis=1), 1 - poor[:, [0, -1]]

    def market(self, urgent=(), cures=None, yearly=False):
        zeros, area = np.zeros(self.count), self.area
        money = (1000 * self.unit + zeros, 12 * self.unit * area, self.per_day, self.per_day / 5)
        facts = Bridges(area, *money, zeros > 0, zeros == 0, zeros, zeros, {})
        pricer = Pricer(self.offers, facts, self, 0, YEARS, RATE, Thresholds())
        choices = _table.Choices(
            np.ones((self.count, len(OFFERS), YEARS), bool), [()] * self.count, cures or {}, zeros > 0
        )
        table = _table.build(pricer, choices, for_condition=True, yearly=yearly, progress=lambda done: None)
        funds = Funds(self.amounts, np.unique(self.payers).tolist(), 1.0, MOST_YEARS)
        return Market(pricer, table, funds, self.payers, NO_PAYMENTS, area, urgent)

    def judge(self, bridge, steps):
        """The value of each aim, and the payments as (year, payers, amount)."""
        offers, area, per_day = self.offers, self.area[bridge], self.per_day[bridge]
        beta, poor = self.curves(bridge, [replace(OFFERS[k].effect, year=year) for year, k in steps])
        price = {k: offers[k].lump_sum + offers[k].per_m2 * area for _, k in steps}
        cost, standing, paid, at_end = 0.0, 1.0, [], (1 + RATE) ** -YEARS
        for year in range(YEARS):
            done = [k for when, k in steps if when == year]
            closed = max((offers[k].closure_days for k in done), default=0)
            days = closed + 365 * (poor[year] / 4 + poor[year] / 4 / 5)
            whole = sum(price[k] for k in done)
            cost += (whole + days * per_day + standing * 10 ** -beta[year] * 1000 * self.unit) / (1 + RATE) ** year
            standing *= 1 - 10 ** -beta[year]
            for k in done:
                payers = int(self.payers[bridge, k])
                usual = max(sum(self.amounts[fund, t] for fund in range(3) if payers >> fund & 1) for t in range(YEARS))
                parts = 1 if whole <= usual else min(MOST_YEARS, year + 1, math.ceil(2 * whole / usual) if usual else 9)
                paid += [(year - earlier, payers, price[k] / parts) for earlier in range(parts)]
                cost -= at_end * price[k] * (1 - (YEARS - year) / 20) * (k == 1)
        idle, replacement = self.curves(bridge, ())[1], 12 * self.unit * area
        gain = min((idle[-1] - poor[-1]) * replacement, sum(price[k] for k in price if k != 1))
        cost += at_end * ((idle[-1] - idle[0]) * replacement - gain)
        return {"line": int((beta < 3).sum()), "cost": cost, "condition": area * poor.sum(), "paid": paid, "poor": poor}

    def everything(self):
        """A sound bridge is not strengthened. That could serve only to make a project dear enough to be spread."""

        def options(bridge):
            recipes = [each for each in RECIPES if self.beta[bridge] < 3 or 1 not in each]
            projects = (tuple((year, k) for k in recipe) for year in range(YEARS) for recipe in recipes)
            return [self.judge(bridge, each) for each in [(), *projects]]

        return product(*map(options, range(self.count)))

    def can_pay(self, judged, general=None):
        """By a linear programme of each year's payments from each fund."""
        amounts = self.amounts if general is None else np.vstack([np.full(YEARS, general), self.amounts[1:]])
        due = [
            tuple((each[1], each[2] / self.unit) for one in judged for each in one["paid"] if each[0] == year)
            for year in range(YEARS)
        ]
        have = [tuple(amounts[:, year] / self.unit) for year in range(YEARS)]
        is_within = all(sum(each[1] for each in own) <= sum(money) + 1e-9 for own, money in zip(due, have, strict=True))
        return is_within and all(
            general_needed(own, money[1:]) <= money[0] + 1e-7 for own, money in zip(due, have, strict=True)
        )


@cache
def general_needed(due, others):
    flows = [(place, fund) for place, (payers, _) in enumerate(due) for fund in (1, 2) if payers >> fund & 1]
    rows = [[each[0] == place for each in flows] for place in range(len(due))] + [
        [each[1] == fund for each in flows] for fund in (1, 2)
    ]
    taken = optimize.linprog([-1] * len(flows), rows, [*(amount for _, amount in due), *others]).fun if flows else 0
    return sum(amount for _, amount in due) + taken


def chosen(world, market, choice):
    plans = [market.pricer.plan.values[number] for number in market.table.plan[choice]]
    return [world.judge(bridge, plan.new) for bridge, plan in enumerate(plans)]


def total(judged, aim):
    return sum(each[aim] for each in judged)


@given(seeds, st.sampled_from(["line", "cost", "condition"]))
def test_a_small_programme_with_funds_and_spread_payments_matches_enumeration(seed, aim):
    world = World(seed)
    market = world.market()
    ranked = sorted(world.everything(), key=lambda each: (total(each, aim), total(each, "cost")))
    best = next(filter(world.can_pay, ranked))
    rules = [*market.benefit_cost(aim), market.worst_first(aim, np.full((3, YEARS), -1.0))]
    found = market.optimise(aim, rules, 10)
    ours = chosen(world, market, [*found.values()][-1].choice)
    assert world.can_pay(ours)
    assert total(ours, aim) == pytest.approx(total(best, aim), rel=1e-6) == found[aim].total
    assert found[aim].bound <= total(best, aim) * (1 + 1e-9)
    assert aim == "condition" or total(ours, "cost") == pytest.approx(total(best, "cost"), rel=1e-6)
    for rule in rules:
        assert world.can_pay(judged := chosen(world, market, rule))
        assert total(ours, aim) <= total(judged, aim) * (1 + 1e-9)
    paid = market.payments([*found.values()][-1].choice)[0]
    shares = market.funds.share_out(paid)
    assert shares.sum(axis=1) == pytest.approx(paid.amount, abs=1e-5)
    for fund in range(3):
        assert (np.bincount(paid.year, shares[:, fund], YEARS) <= world.amounts[fund]).all()
        assert not shares[paid.payers >> fund & 1 == 0, fund].any()


@pytest.mark.parametrize("seed", range(12))
def test_the_least_budget_for_a_target_matches_enumeration(seed):
    world = World(seed)
    market, limit = world.market(yearly=True), world.random.uniform(0.12, 0.4)

    def needed(judged):
        due = [
            tuple((each[1], each[2] / world.unit) for one in judged for each in one["paid"] if each[0] == year)
            for year in range(YEARS)
        ]
        return world.unit * max(
            general_needed(own, tuple(world.amounts[1:, year] / world.unit)) for year, own in enumerate(due)
        )

    def meets(judged):
        return (world.area @ [each["poor"][2:] for each in judged] <= limit * world.area.sum()).all()

    least = np.inf
    for judged in filter(meets, world.everything()):
        year, _, amount = np.array([each for one in judged for each in one["paid"]]).reshape(-1, 3).T
        at_least = (np.bincount(year.astype(int), amount, YEARS) - world.amounts[1:].sum(axis=0)).max()
        least = min(least, needed(judged)) if at_least < least else least
    found = market.least_budget([Target(world.area, limit, False)], 2, 10)
    assert meets(ours := chosen(world, market, found.choice))
    assert found.total == pytest.approx(least, rel=1e-5, abs=1e-6 * world.unit) == needed(ours)
    assert found.bound <= least * (1 + 1e-6) + 1e-9 * world.unit


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_true_when_only_a_few_options_are_searched(seed, monkeypatch):
    world = World(seed, count=12)
    market = world.market()
    best = market.optimise("cost", [], 10)["cost"]
    monkeypatch.setattr(_columns, "_CORES", (3,))
    found = market.optimise("cost", [], 10)["cost"]
    assert world.can_pay(chosen(world, market, found.choice))
    assert found.bound <= best.total * (1 + 1e-9) <= found.total * (1 + 1e-6)
    assert found.bound > np.minimum.reduceat(market.table.total, market.table.base).sum()


def test_the_ranking_takes_increments_by_their_benefit_for_the_cost():
    """With money in the first year alone: two repairs of 15 save more poor area than the one of 29 would."""
    world = World(0, count=4)
    world.area, world.poor = np.array([5.0, 5, 12, 10]), np.array([0.6, 0.6, 0.4, 0.1])
    world.amounts = world.unit * np.array([[31.0, 0, 0, 0], [0] * 4, [0] * 4])
    market = world.market()
    assert market.table.cost[market.benefit_cost("condition")[0]] / world.unit == pytest.approx([15, 15, 0, 0])
