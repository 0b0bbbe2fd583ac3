"""The least level budget with which a choice keeps some firm limits, such as targets for the condition."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from lcc.planning.engine.programme._columns import Master, Relaxed, Wide
from lcc.planning.engine.programme.moves import improve, repair
from lcc.planning.engine.programme.problem import WHOLE, Problem
from lcc.planning.engine.programme.solver import Solution
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_CORE = 1500
_GAP = 0.003
_TRIED = 3
_RISES = (1.003, 1.01, 1.03)
_THRIFT = (0.8, 0.5, 0.1)


def least_level(wide: Wide, known: Sequence[IntArray], seconds: float) -> Solution | None:
    """The choice that keeps the firm limits with the least rise of the flexible ones; None if none is found."""
    assert wide.flexible is not None
    deadline, firm, master = time.process_time() + seconds, ~wide.flexible, Master(wide, known)
    relaxed = master.generate(deadline - seconds / 2, _GAP)
    bound, is_small = relaxed.bound, len(wide.group) <= len(known[0]) + _CORE
    prices = relaxed.prices
    if not is_small:
        relaxed = _dive(wide, master, relaxed, deadline)
    # The less that money weighs, the more a choice does for the firm limits. So these give a repair what it needs.
    ample = [wide.least(wide.use @ (prices * np.where(firm, 1, weight))) for weight in _THRIFT]
    problem, free, fixed = wide.dense(relaxed.core(wide, _CORE, *ample)[0])

    def level(choice: IntArray) -> float:
        return max(float(problem.excess(choice)[~firm].max()), 0.0)

    shifted = _from_zero(problem)
    kept = replace(shifted, use=shifted.use[:, firm], limit=shifted.limit[firm])
    found = [free]
    if len(free):
        answers, proved = (
            _least_by_highs(problem, ~firm, max(deadline - time.process_time(), 1)) if is_small else ([], 0)
        )
        penalty = np.nan_to_num(relaxed.penalty[free], posinf=1e30)
        found = [repair(kept, problem.least(-shares), penalty) for shares in (relaxed.shares[free], *answers)]
        found += _within_levels(shifted, ~firm, relaxed.shares[free], penalty, master.total)
        bound = max(bound, proved)
    if not (found := list(filter(kept.fits, found))):
        return None
    best = min(found, key=level)
    if len(free):  # Of the choices with that level, prefer one that spends least.
        spending = problem.use[:, ~firm].sum(axis=1)
        best = improve(replace(problem, value=spending, limit=problem.limit + level(best) * ~firm), best)
    choice = np.sort(np.concatenate([free[best], fixed]))
    return Solution(choice, level(best), min(max(bound, 0.0), level(best)), relaxed.prices)


def _from_zero(problem: Problem) -> Problem:
    """The same problem with each group's least use made 0, since a repair looks among the groups that use some."""
    floor = np.minimum.reduceat(problem.use, problem.starts)
    return replace(problem, use=problem.use - floor[problem.group], limit=problem.limit - floor.sum(axis=0))


def _within_levels(
    problem: Problem, flexible: BoolArray, shares: FloatArray, penalty: FloatArray, level: float
) -> list[IntArray]:
    """The rounded choice, repaired to keep every limit at the first of a few levels above `level` where it can."""
    for rise in _RISES if np.isfinite(level) else ():
        held = replace(problem, limit=problem.limit + level * rise * flexible)
        if held.fits(choice := repair(held, problem.least(-shares), penalty)):
            return [choice]
    return []


def _dive(wide: Wide, master: Master, relaxed: Relaxed, deadline: float) -> Relaxed:
    """Settle the group with the largest split work, and solve again, until only small ones are, or the time is up."""
    size, prices = wide.use[:, wide.flexible].max(axis=1).toarray().ravel(), relaxed.prices
    while time.process_time() < deadline:
        total, shares, allowed = master.total, master.shares, master.allowed
        split = np.flatnonzero((shares > WHOLE) & (shares < 1 - WHOLE))
        if size[split].max(initial=0) <= total * _GAP:
            break
        own, tried = np.flatnonzero(wide.group == wide.group[split[size[split].argmax()]]), []
        payable = own[(size[own] <= total) & (shares[own] > WHOLE)]
        for row in dict.fromkeys([*payable[np.argsort(-shares[payable])[:_TRIED]], own[size[own].argmin()]]):
            only = allowed.copy()
            only[own], only[row] = False, True
            master.add(np.array([row]))
            master.allow(only)
            master.solve()
            if master.total > total * (1 + _GAP / 3):
                prices = master.generate(deadline, _GAP, total * (1 + _GAP / 3), prices).prices
            tried.append((master.total, only))
            if master.total <= total * (1 + _GAP):
                break
        master.allow(min(tried, key=lambda each: each[0])[1])
        master.solve()
    return master.priced(prices)


def _least_by_highs(problem: Problem, flexible: BoolArray, seconds: float) -> tuple[list[FloatArray], float]:
    """Any answer's shares, and the bound."""
    count, units = len(problem.group), np.maximum(np.abs(problem.use).max(axis=0), 1e-100) / 1e3
    units[flexible] = unit = units[flexible].max()
    rows = sparse.hstack([sparse.csr_array(problem.use.T / units[:, None]), -1.0 * flexible[:, None]])
    groups = sparse.csr_array((np.ones(count), (problem.group, np.arange(count))), (len(problem.starts), count + 1))
    result = optimize.milp(
        np.append(np.zeros(count), 1.0),
        integrality=np.append(np.ones(count), 0),
        constraints=[
            optimize.LinearConstraint(rows, ub=problem.limit / units),
            optimize.LinearConstraint(groups, 1, 1),
        ],
        options={"time_limit": seconds, "mip_rel_gap": 0.0 if count <= 400 else _GAP},
    )
    return ([], -np.inf) if result.x is None else ([result.x[:-1]], result.mip_dual_bound * unit * (1 - 1e-9))
