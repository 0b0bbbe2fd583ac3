"""Bridges whose β falls in a straight line, so that every answer can be worked out by hand or by enumeration."""

from itertools import combinations

import numpy as np
from scipy.stats import norm

from lcc.planning.engine.strategy.costs import Asset, Measure, Step
from reliability.engine.effects import Effect

LINE = 3.0


def measures(scale=1.0):
    return [
        Measure(1, "Repair", "repair", Effect(0, repair_to=7), 30 * scale, 2 * scale, 10),
        Measure(2, "Strengthen", "strengthening", Effect(0, capacity_factor=1.5), 55 * scale, 0, 20),
        Measure(3, "Replace", "replacement", Effect(0, renew=True), 140 * scale, 9 * scale, 50),
    ]


def toy(key=0, consequence=1000.0, scale=1.0, **more):
    return Asset(key, LINE, consequence, 140 * scale, measures(scale), **more)


class World:
    """`declines[key]` is (β now, fall a year). A repair undoes the fall, strengthening adds 0.5, and new is 5."""

    def __init__(self, years, declines):
        self.years, self.declines, self.evaluations = years, declines, 0

    def beta(self, asset, schedule):
        level, fall = self.declines[asset.key]
        curve, age = [], 0
        for year in range(self.years):
            for effect in (asset.measures[index].effect for when, index in schedule if when == year):
                level = 5.0 if effect.renew else level + effect.capacity_factor - 1
                age = 0 if effect.renew or effect.repair_to else age
            curve.append(level - fall * age)
            age += 1
        return curve

    def __call__(self, cases):
        self.evaluations += len(cases)
        beta = np.array([self.beta(*case) for case in cases])
        return beta, norm.sf(beta)

    def judge(self, asset, schedule, rate):
        """(years below the line, present cost, spending by year), in plain loops."""
        curve, spend, cost, standing = self.beta(asset, schedule), [0.0] * self.years, 0.0, 1.0
        for year, pf in enumerate(norm.sf(curve)):
            cost += standing * pf * asset.consequence / (1 + rate) ** year
            standing *= 1 - pf
        for place, (year, index) in enumerate(schedule):
            measure = asset.measures[index]
            spend[year] += measure.cost
            cost += (measure.cost + measure.detour_cost) / (1 + rate) ** year
            if not any(asset.measures[later].effect.renew for _, later in schedule[place + 1 :]):
                cost -= measure.cost * max(1 - (self.years - year) / measure.life_years, 0) / (1 + rate) ** self.years
        return sum(beta < LINE for beta in curve), cost, spend

    def schedules(self, asset, most):
        steps = [Step(year, index) for year in range(self.years) for index in asset.offered]
        every = (asset.arrange(chosen) for size in range(most + 1) for chosen in combinations(steps, size))
        return [schedule for schedule in every if asset.allows(schedule)]
