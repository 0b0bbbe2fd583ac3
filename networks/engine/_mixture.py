"""Disconnection over kinds of year: P = Σ w P(cut | kind), where one `Disconnection` serves every term."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from networks.engine import _clock
from networks.engine._years import Years
from networks.engine.diagram import Diagram
from networks.engine.disconnection import TOLERANCE, WIDE, Disconnection
from networks.engine.events import Cut
from networks.engine.sampling import Estimate
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_CELLS_A_SECOND = 4e7  # nodes of a diagram times cases
_FREE_CELLS = 3e7  # done whatever the time limit, so that a small network's answer does not depend on it
_SLOPE_COST = 8  # beside that of a probability
_TRIES = 2


class Terms(NamedTuple):
    """The bounds of the probability of being cut off in each kind of year (rows) and case (columns)."""

    weights: FloatArray
    lower: FloatArray
    upper: FloatArray

    @property
    def total(self) -> tuple[FloatArray, FloatArray]:
        return np.minimum(self.weights @ self.lower, 1.0), np.minimum(self.weights @ self.upper, 1.0)


def tighten(solver: Disconnection, weights: FloatArray, cases: Sequence[FloatArray], seconds: float) -> None:
    """Narrow the sum's bounds, always at the term that widens it most. Each case is by bridge and kind.

    The first case is the one that is shown first, so it has the closer goal and the first call on the time.
    """
    deadline = time.monotonic() + seconds
    solver.solve(seconds / 2)
    if solver.exact or _clock.overdue():
        return
    solver.tighten_term(cases[0][:, 0], 0.0, np.inf)
    pf, tries = np.hstack(cases), np.zeros((len(cases), len(weights)))
    goals = np.append(TOLERANCE, np.full(len(cases) - 1, WIDE / 2))
    while True:
        began = time.monotonic()
        lower, upper = (weights * bound.reshape(tries.shape) for bound in solver.bounds(pf))
        left = deadline - time.monotonic()
        widths = (upper - lower) / np.maximum(upper.sum(axis=1, keepdims=True), 1e-300)
        is_open = (widths.sum(axis=1) > goals)[:, None] & (widths > goals[:, None] / len(weights))
        need = widths * is_open * (tries < _TRIES) * 0.1**tries
        need[0] *= 10
        if not need.any() or _clock.overdue() or left < max(2 * (time.monotonic() - began), seconds / 20):
            return
        case, kind = np.unravel_index(need.argmax(), need.shape)
        tries[case, kind] += 1
        enough = goals[case] * lower[case].sum() / (weights[kind] * len(weights))
        solver.tighten_term(cases[case][:, kind], left * np.clip(need.max() / need.sum(), 0.15, 0.4), enough)


def tighten_all(solver: Disconnection, years: Years, seconds: float) -> Terms:
    """The terms in every case, after tightening a few cases that span the rest."""
    deadline, last = time.monotonic() + seconds, years.cases - 1
    probes = sorted({0, last // 5, last // 2, last})
    tighten(solver, years.weights, [years.in_case(case) for case in probes], seconds * 0.7)
    return terms(solver, years, deadline - time.monotonic())


def terms(solver: Disconnection, years: Years, seconds: float) -> Terms:
    """True bounds in every case, from the diagrams so far.

    Where there is no time for each case, neighbouring ones share bounds. The probability rises with every Pf, so it
    lies between its values at their least and at their greatest. The first case is always worked out by itself.
    """
    kinds, deadline = len(years.weights), time.monotonic() + seconds
    spans = [np.column_stack([pf[:, 0], pf.min(axis=1), pf.max(axis=1)]) for pf in map(years.pf, range(kinds))]
    (below, low), (above, high) = solver.closest(np.hstack(spans))
    lower, upper = np.repeat(low[1::3, None], years.cases, 1), np.repeat(high[2::3, None], years.cases, 1)
    need = np.sqrt(years.weights * np.maximum(upper - lower, 0.0)[:, 0]) + 1e-300
    cells = max((deadline - time.monotonic()) * _CELLS_A_SECOND, _FREE_CELLS)
    for kind in np.argsort(need).tolist():
        floors, ceilings = (set(found[3 * kind : 3 * kind + 3]) for found in (below, above))
        size = sum(map(_size, floors)) + sum(map(_size, ceilings)) * (not solver.exact)
        columns = int(cells * need[kind] / need.sum() / size) if cells < size * years.cases * kinds else years.cases
        starts = _block_starts(years.cases, columns if columns >= years.cases else columns // (1 + solver.exact))
        cells, need[kind] = cells - size * min(columns, years.cases), 0.0
        if len(starts) > 2 or years.cases == 2:
            pf, block = years.pf(kind), np.searchsorted(starts, np.arange(years.cases), "right") - 1
            least = np.minimum.reduceat(pf, starts, axis=1)
            lower[kind] = upper[kind] = np.max([each.probability(least) for each in floors], axis=0)[block]
            if not solver.exact or len(starts) < years.cases:
                most = np.maximum.reduceat(pf, starts, axis=1)
                upper[kind] = np.min([each.probability(most, 1.0) for each in ceilings], axis=0)[block]
    lower[:, 0], upper[:, 0] = low[::3], high[::3]
    return Terms(years.weights, lower, np.maximum(lower, upper))


def importance(solver: Disconnection, years: Years, seconds: float) -> tuple[FloatArray, FloatArray]:
    """By bridge and case: Birnbaum's importance Σ w ∂P/∂Pf, and the share that would go if it could not fail.

    Where there is no time for each case, one stands for those that follow it.
    """
    guides = solver.guides(years.in_case(0))
    cells = max(seconds * _CELLS_A_SECOND, _SLOPE_COST * _FREE_CELLS)
    starts = _block_starts(years.cases, int(cells / _SLOPE_COST / sum(map(_size, guides))))
    total, birnbaum, part = np.zeros(len(starts)), *np.zeros((2, len(years.own), len(starts)))
    for kind, (weight, guide) in enumerate(zip(years.weights, guides, strict=True)):
        pf = years.pf(kind)[:, starts]
        value, by_fail, by_stand = guide.slopes_by_case(pf, 1 - pf)
        slope = weight * np.maximum(by_fail - by_stand, 0.0)
        total, birnbaum, part = total + weight * value, birnbaum + slope, part + pf * slope
    block = np.searchsorted(starts, np.arange(years.cases), "right") - 1
    return birnbaum[:, block], np.minimum(part / np.where(total > 0, total, 1.0), 1.0)[:, block]


def cuts(solver: Disconnection, years: Years, found: Terms, case: int, count: int, seconds: float) -> list[Cut]:
    """The likeliest, over all kinds of year, of the minimal cuts that are likeliest in any one."""
    deadline, pf = time.monotonic() + max(seconds, 0.5), years.in_case(case)
    guides, pool = solver.guides(pf), set[frozenset[int]]()
    for kind in np.argsort(-years.weights * found.upper[:, case]).tolist():
        pool.update(cut for _, cut in guides[kind].cuts(pf[:, kind], 2 * count))
        if time.monotonic() > deadline:
            break
    minimal = sorted((cut for cut in pool if not any(other < cut for other in pool)), key=sorted)
    ranked = [(float(pf[list(cut)].prod(axis=0) @ years.weights), cut) for cut in minimal]
    return sorted((each for each in ranked if each[0] > 0), key=lambda each: -each[0])[:count]


def estimate(solver: Disconnection, years: Years, found: Terms, case: int, seconds: float) -> Estimate | None:
    """The sum with its wide terms sampled, the widest first. Its interval adds theirs to the other terms' bounds."""
    deadline, pf = time.monotonic() + seconds, years.in_case(case)
    low, high = found.lower[:, case].copy(), found.upper[:, case].copy()
    middle, widths, samples = (low + high) / 2, years.weights * (high - low), 0
    if (before := widths.sum()) <= WIDE * (years.weights @ high):
        return None
    for kind in np.argsort(-widths).tolist():
        if widths[kind] < before / 100 or (left := deadline - time.monotonic()) <= 0:
            break
        if own := solver.estimate(pf[:, kind], left * min(widths[kind] / widths.sum(), 0.7)):
            middle[kind], low[kind], high[kind] = np.clip(own[:3], low[kind], high[kind])
            samples += own.samples
        widths[kind] = 0.0
    if years.weights @ (high - low) > before / 2:
        return None
    return Estimate(float(years.weights @ middle), float(years.weights @ low), float(years.weights @ high), samples)


def _size(diagram: Diagram) -> int:
    return diagram.size + 2 * len(diagram.events)


def _block_starts(cases: int, blocks: int) -> IntArray:
    """The first case of each block of neighbours. The blocks are shortest at the start."""
    if blocks >= cases:
        return np.arange(cases)
    return np.unique(np.ceil((cases - 1) * (np.arange(max(blocks, 1)) / max(blocks, 1)) ** 2)).astype(np.int64)
