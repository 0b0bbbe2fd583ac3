"""A programme for many bridges: the best one for a budget, worst first, and the budget that the line calls for."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lcc.planning.engine.programme import solver
from lcc.planning.engine.programme.moves import improve
from lcc.planning.engine.programme.options import Menu
from lcc.planning.engine.programme.problem import Problem
from lcc.planning.engine.strategy.costs import PARTS, BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

Aim = Literal["line", "cost"]


@dataclass(frozen=True)
class Track:
    """What a choice of options comes to in each year, and its present cost in the order of `PARTS`."""

    spend: FloatArray
    below: IntArray
    risk: FloatArray
    backlog: FloatArray
    parts: FloatArray


@dataclass(frozen=True)
class Need:
    """The least level budget, as `solution.total`. `beyond_help` marks the bridges that no option keeps above."""

    solution: solver.Solution
    beyond_help: BoolArray


class Stock:
    """Every bridge's options in one set of tables. A choice is an array that holds one row for each bridge.

    `other_spend` is money that goes in each year whatever is chosen, on work whose effect is not among the options.
    """

    def __init__(self, menus: Sequence[Menu], other_spend: FloatArray) -> None:
        self.menus, self.other_spend, years = menus, other_spend, len(other_spend)
        sizes = np.array([len(menu.schedules) for menu in menus], dtype=np.int64)
        self.bridge = np.repeat(np.arange(len(menus)), sizes)
        self.nothing = np.cumsum(sizes) - sizes
        self.committed = self.nothing + np.array([menu.first for menu in menus], dtype=np.int64)
        self.spend = np.concatenate([np.empty((0, years)), *(menu.spend for menu in menus)])
        self.below = np.concatenate([np.empty((0, years), bool), *(menu.below for menu in menus)])
        self.parts = np.concatenate([np.empty((0, len(PARTS))), *(menu.parts for menu in menus)])
        self.open = np.arange(len(self.bridge)) >= self.committed[self.bridge]

    def track(self, choice: IntArray) -> Track:
        risk, backlog = np.zeros((2, len(self.other_spend)))
        for menu, row, first in zip(self.menus, choice, self.nothing, strict=True):
            risk += menu.risk[row - first]
            backlog += (menu.idle_price if row == first else menu.price) * self.below[row]
        spend = self.spend[choice].sum(axis=0) + self.other_spend
        return Track(spend, self.below[choice].sum(axis=0), risk, backlog, self.parts[choice].sum(axis=0))

    def solve(self, problem: Problem, allowed: BoolArray, known: Sequence[IntArray], seconds: float) -> solver.Solution:
        """Solve over the `allowed` rows, leaving out of the search the bridges that have only one."""
        free = np.bincount(self.bridge[allowed], minlength=len(self.menus)) > 1
        rows, fixed = np.flatnonzero(allowed & free[self.bridge]), np.flatnonzero(allowed & ~free[self.bridge])
        smaller = replace(
            problem.only(rows),
            group=(np.cumsum(free) - 1)[self.bridge[rows]],
            limit=problem.limit - problem.use[fixed].sum(axis=0),
        )
        if not problem.peak:
            # What fits the whole problem must still fit after the rounding of that subtraction.
            used = [problem.use[choice[free]].sum(axis=0) for choice in known if problem.fits(choice)]
            smaller = replace(smaller, limit=np.max([smaller.limit, *used], axis=0))
        starts = [np.searchsorted(rows, choice[free]) for choice in known]
        found = solver.solve(smaller, starts, seconds, float(problem.value[fixed].sum()))
        return replace(found, choice=np.sort(np.concatenate([rows[found.choice], fixed])))


def optimise(
    stock: Stock, budget: FloatArray, aim: Aim, seconds: float, known: Sequence[IntArray] = ()
) -> dict[str, solver.Solution]:
    """The solution for each objective in turn; the last one's choice is the programme.

    The aim `cost` minimises the present cost. The aim `line` first minimises the bridge-years below the line, and then
    the present cost of the programmes that have no more of them. The committed work must fit the budget.
    """
    known = [stock.committed, *known]
    room = budget - stock.other_spend
    room = np.maximum(room, stock.spend[stock.committed].sum(axis=0))
    by_cost = Problem(stock.bridge, stock.parts.sum(axis=1), stock.spend, room)
    if aim == "cost":
        return {"cost": stock.solve(by_cost, stock.open, known, seconds)}
    short = stock.below.sum(axis=1).astype(float)
    helps = stock.open & (short < short[stock.committed][stock.bridge])
    helps[stock.committed] = True
    lifting = [np.where(helps[choice], choice, stock.committed) for choice in known]
    by_line = replace(by_cost, value=short)
    deadline = time.process_time() + seconds
    first = stock.solve(by_line, helps, lifting, seconds * 0.7)
    # The first stage's prices show which options no programme with so few bridge-years below can hold.
    viable = stock.open.copy()
    if viable.any():
        bound, penalty = solver.lagrange_bound(by_line.only(np.flatnonzero(viable)), first.prices)
        viable[stock.open] = penalty <= first.total - bound + 1e-6
    # With no bridge left longer below its line, the budgets are the only limits, and a cheap programme is soon found.
    steady = stock.solve(by_cost, viable & (short <= short[first.choice][stock.bridge]), [first.choice], seconds * 0.15)
    held = replace(by_cost, use=np.column_stack([stock.spend, short]), limit=np.append(room, first.total))
    second = stock.solve(
        held, viable, [steady.choice, *filter(held.fits, known)], max(deadline - time.process_time(), seconds * 0.15)
    )
    return {"line": replace(first, choice=second.choice, total=float(short[second.choice].sum())), "cost": second}


def worst_first(stock: Stock, budget: FloatArray) -> IntArray:
    """Each year, treat the bridges that are below their line, the furthest below first, while the money lasts.

    Each gets, of the options that start that year and can be paid for, the one that leaves it the fewest years below
    the line, and of those the cheapest. A bridge that cannot be afforded is passed over, and comes up again.
    """
    choice = stock.committed.copy()
    room = budget - stock.other_spend - stock.spend[choice].sum(axis=0)
    short, spent = stock.below.sum(axis=1), stock.spend.sum(axis=1)
    for year in range(len(budget)):
        waiting = np.flatnonzero((choice == stock.committed) & stock.below[choice, year])
        menus = [stock.menus[bridge] for bridge in waiting.tolist()]
        margins = [menu.beta[menu.first, year] - menu.asset.target_beta for menu in menus]
        for bridge in waiting[np.argsort(margins, kind="stable")]:
            rows = stock.nothing[bridge] + np.flatnonzero(stock.menus[bridge].start == year)
            extra = stock.spend[rows] - stock.spend[choice[bridge]]
            rows = rows[(extra <= np.maximum(room, 0)).all(axis=1) & ~stock.below[rows, year]]
            if len(rows):
                best = rows[np.lexsort((spent[rows], short[rows]))[0]]
                room = room - stock.spend[best] + stock.spend[choice[bridge]]
                choice[bridge] = best
    return choice


def need(stock: Stock, catch_up_years: int, seconds: float) -> Need:
    """The least level budget with which no bridge falls below its line.

    Those below it now are lifted within `catch_up_years`, 1 being this year. A bridge that no option keeps above its
    line gets one of those that come nearest.
    """
    years = np.arange(len(stock.other_spend))
    excused = stock.below[stock.committed, :1][stock.bridge] & (years < catch_up_years - 1)
    faults = np.where(stock.open, (stock.below & ~excused).sum(axis=1), np.inf)
    spending = Problem(stock.bridge, stock.spend.sum(axis=1), stock.spend, -stock.other_spend)
    fewest = faults[spending.least(faults)]
    allowed = faults == fewest[stock.bridge]
    # New work cannot lower the peak of a bridge that needs none.
    allowed &= ~allowed[stock.committed][stock.bridge] | (np.arange(len(faults)) == stock.committed[stock.bridge])
    thrifty = spending.least(np.where(allowed, spending.value, np.inf))
    found = stock.solve(replace(spending, value=np.zeros(len(faults)), peak=True), allowed, [thrifty], seconds)
    # Of the choices with that peak, prefer one that spends least, and as late as it can.
    lateness = stock.spend @ (1 - 1e-6 * years)
    rows = np.flatnonzero(allowed)
    within = replace(spending, value=lateness, limit=found.total - stock.other_spend).only(rows)
    choice = rows[improve(within, np.searchsorted(rows, found.choice))]
    return Need(replace(found, choice=choice), fewest > 0)
