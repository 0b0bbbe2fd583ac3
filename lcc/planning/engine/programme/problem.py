"""The problem of choosing one option from each group within limits, and its rescaled form for HiGHS."""

import time
from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np
from scipy import optimize, sparse

from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

ROUNDING = 1e-12
"""The share of a limit by which a sum may pass it, through floating-point rounding alone."""
WHOLE = 1e-6
"""The share of an option under which it counts as not taken."""
_PATIENCE = 5
"""The most time on the clock for each second of processor time that a search is given."""
_ROW_SIZE = 1e3
_VALUE_SIZE = 1e6


@dataclass(frozen=True)
class Problem:
    """Minimise the sum of `value` while the sum of `use[option, resource]` stays within `limit`.

    `group` rises from 0 without gaps. With `peak`, the most by which any limit is passed is minimised instead.
    """

    group: IntArray
    value: FloatArray
    use: FloatArray
    limit: FloatArray
    peak: bool = False

    @cached_property
    def starts(self) -> IntArray:
        return np.flatnonzero(np.diff(self.group, prepend=-1))

    def least(self, values: FloatArray) -> IntArray:
        """The option with the least of `values` in each group."""
        places = np.flatnonzero(values == np.minimum.reduceat(values, self.starts)[self.group])
        return places[np.searchsorted(places, self.starts)]

    def excess(self, choice: IntArray) -> FloatArray:
        return self.use[choice].sum(axis=0) - self.limit

    def fits(self, choice: IntArray) -> bool:
        return self.peak or bool((self.excess(choice) <= ROUNDING * np.abs(self.limit)).all())

    def total(self, choice: IntArray) -> float:
        return float(self.excess(choice).max() if self.peak else self.value[choice].sum())

    def undominated(self) -> BoolArray:
        """The options that no other in their group equals or beats in value and in every use; of twins, the first."""
        kept, table = np.ones(len(self.group), dtype=bool), np.column_stack([self.value, self.use])
        for first, end in zip(self.starts, [*self.starts[1:], len(kept)], strict=True):
            as_good = (table[first:end, None] <= table[first:end]).all(axis=2)
            kept[first:end] = ~(as_good & (~as_good.T | np.triu(as_good, 1))).any(axis=0)
        return kept

    def only(self, options: IntArray) -> "Problem":
        return Problem(self.group[options], self.value[options], self.use[options], self.limit, self.peak)


@dataclass(frozen=True)
class _Scaled:
    """The problem as HiGHS gets it. The last variable is the peak, where that is what is minimised."""

    costs: FloatArray
    resources: sparse.csr_array
    limits: FloatArray
    groups: sparse.csr_array
    value_unit: float
    row_units: FloatArray
    constant: float

    @classmethod
    def of(cls, problem: Problem) -> "_Scaled":
        count = len(problem.group)
        floor = np.minimum.reduceat(problem.use, problem.starts)
        use, limit = problem.use - floor[problem.group], problem.limit - floor.sum(axis=0)
        size = np.maximum(use.max(axis=0), np.abs(limit) if problem.peak else 0)
        size = np.full_like(size, size.max()) if problem.peak else size
        units = np.where(size > 0, size, 1.0) / _ROW_SIZE
        least = np.minimum.reduceat(problem.value, problem.starts)
        value = problem.value - least[problem.group]
        whole = value.max() <= _VALUE_SIZE and (value == value.round()).all()
        value_unit = units[0] if problem.peak else 1.0 if whole else value.max() / _VALUE_SIZE
        # A limit that no choice can reach would be an enormous number once it is rescaled.
        limit = np.minimum(limit, np.maximum.reduceat(use, problem.starts).sum(axis=0) + units)
        last = np.full((len(limit), 1), -float(problem.peak))
        return cls(
            np.append(value / value_unit, float(problem.peak)),
            sparse.hstack([sparse.csr_array(use.T / units[:, None]), last], format="csr"),
            limit / units,
            sparse.csr_array((np.ones(count), (problem.group, np.arange(count))), (len(least), count + 1)),
            float(value_unit),
            units,
            float(least.sum()),
        )


def relax(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Each option's share, and each resource's price, when options may be split. All shares are 0 if none fits."""
    scaled = _Scaled.of(problem)
    ones = np.ones(len(problem.starts))
    result = optimize.linprog(scaled.costs, scaled.resources, scaled.limits, scaled.groups, ones, method="highs-ipm")
    if result.status == 0:
        shares, prices = result.x[:-1], np.maximum(-result.ineqlin.marginals, 0) * scaled.value_unit / scaled.row_units
    else:
        shares, prices = np.zeros(len(problem.group)), np.zeros(len(problem.limit))
    if problem.peak:
        # The peak is at least any weighted mean of the years.
        prices = prices / prices.sum() if prices.any() else np.full(len(prices), 1 / len(prices))
    return shares, prices


def branch(
    problem: Problem, seconds: float, gap: float = 0.0, start: IntArray | None = None
) -> tuple[IntArray | None, float]:
    """Branch and bound, until the total is within `gap` of the bound. The caller must check that the choice fits."""
    scaled, count = _Scaled.of(problem), len(problem.group)
    matrix, ones = sparse.vstack([scaled.resources, scaled.groups], format="csc"), np.ones(len(problem.starts))
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    model.col_cost_, model.col_lower_ = scaled.costs, np.zeros(count + 1)
    model.col_upper_ = np.append(np.ones(count), np.inf if problem.peak else 0)
    model.row_lower_ = np.concatenate([np.full(len(scaled.limits), -np.inf), ones])
    model.row_upper_ = np.concatenate([scaled.limits, ones])
    model.integrality_ = [highspy.HighsVarType.kInteger] * count + [highspy.HighsVarType.kContinuous]
    close_enough = max(gap / scaled.value_unit, 1e-6)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", _PATIENCE * float(seconds))
    deadline = time.process_time() + seconds
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(time.process_time() > deadline))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", close_enough)
    highs.passModel(model)
    if start is not None:
        known = highspy.HighsSolution()
        known.col_value = np.isin(np.arange(count + 1), start).astype(float).tolist()
        highs.setSolution(known)
    highs.run()
    answer = highs.getSolution()
    status = highspy.HighsModelStatus
    if highs.getModelStatus() not in (status.kOptimal, status.kTimeLimit, status.kInterrupt) or not answer.value_valid:
        return None, -np.inf
    # HiGHS may discard a branch that is within the allowed gap, and then report a bound that is that much too high.
    bound = min(highs.getInfo().mip_dual_bound, highs.getInfo().objective_function_value - close_enough)
    return problem.least(-np.array(answer.col_value)[:-1]), bound * scaled.value_unit + scaled.constant
