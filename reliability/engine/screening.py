"""Screening β(t) from a load rating and the condition ratings, for many bridges at once.

The conversion is Betaspan's own, and docs/methods/screening.md derives it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from reliability.engine._chain import RATINGS as RATINGS
from reliability.engine._chain import Chain
from reliability.engine._chain import transition_matrix as transition_matrix
from reliability.engine.collapse import Calibration
from reliability.engine.effects import Effect, IntArray, timeline
from reliability.engine.estimate import MIDDLE, NODES, WEIGHTS
from reliability.engine.margin import lognormal_normal_beta
from reliability.engine.probability import BETA_LIMIT, FloatArray, as_floats

PERIOD_YEARS = 5


@dataclass(frozen=True)
class Strength:
    """A material's resistance: mean over nominal, COV, and the resistance factor φ used when rating it."""

    bias: FloatArray
    cov: FloatArray
    phi: FloatArray

    def take(self, index: IntArray) -> "Strength":
        return Strength(self.bias[index], self.cov[index], self.phi[index])


@dataclass(frozen=True)
class Loading:
    """The rating equation's load factors, and the loads' statistics. The nominal live load is 1."""

    dead_factor: float
    live_factor: float
    dead_bias: float
    dead_cov: float
    live_cov: float
    calibration_beta: float


@dataclass(frozen=True)
class Method:
    """`capacity[r]` is the capacity factor in rating r, and `sojourn_years[m, r]` material m's mean stay in it.

    Those rows are the superstructure's. The same number may follow for each other part.
    """

    strength: Strength
    loading: Loading
    capacity: FloatArray
    sojourn_years: FloatArray
    load_growth: float
    new_factor: float
    calibration: Calibration = field(default_factory=Calibration)


@dataclass(frozen=True)
class History:
    """One bridge's records, each list in date order and neither empty.

    `ratings` holds (year, operating factor, condition when rated), and `inspections` holds (year, condition).
    `ceilings` holds (year, the condition whose capacity it cannot pass without work). A rating whose place is in
    `spreads` is uncertain, and has a factor for each of `estimate.NODES`. `posted` and `fracture_critical` count only
    in the collapse rate. `part` says which set of the method's stays the condition follows.
    """

    material: int
    dead_ratio: float
    ratings: Sequence[tuple[int, float, int]]
    inspections: Sequence[tuple[int, int]]
    effects: Sequence[Effect] = ()
    ceilings: Sequence[tuple[int, int]] = ()
    spreads: Mapping[int, FloatArray] = field(default_factory=dict)
    posted: bool = False
    fracture_critical: bool = False
    part: int = 0


@dataclass(frozen=True)
class Screened:
    """`beta` is [pace, bridge, year], over five years. The rest are at the first pace.

    `annual` is β[bridge, year] for one year, and `collapse` the rate under traffic. `spread` holds β[node, year] for
    each bridge with an uncertain rating, by its place.
    """

    beta: FloatArray
    annual: FloatArray
    collapse: FloatArray
    spread: dict[int, FloatArray]


def rating_beta(
    strength: Strength,
    loading: Loading,
    dead_ratio: ArrayLike,
    factor: ArrayLike,
    live_mean: ArrayLike,
    capacity: ArrayLike = 1.0,
) -> FloatArray:
    """β of a member whose operating rating factor is `factor`: Rn = (γD D + γL RF) / φ against D + L."""
    dead_ratio, live_mean = as_floats(dead_ratio), as_floats(live_mean)
    nominal = (loading.dead_factor * dead_ratio + loading.live_factor * as_floats(factor)) / strength.phi
    dead_mean = loading.dead_bias * dead_ratio
    return lognormal_normal_beta(
        strength.bias * nominal * as_floats(capacity) / np.sqrt(1 + strength.cov**2),
        np.sqrt(np.log1p(strength.cov**2)),
        dead_mean + live_mean,
        np.hypot(loading.dead_cov * dead_mean, loading.live_cov * live_mean),
    )


def live_bias(strength: Strength, loading: Loading, dead_ratio: ArrayLike) -> FloatArray:
    """The live load's mean at which a rating factor of 1 gives the calibration β; NaN where there is none."""
    bias = np.ones(np.broadcast_shapes(np.shape(dead_ratio), strength.bias.shape))
    for _ in range(30):
        error = rating_beta(strength, loading, dead_ratio, 1.0, bias) - loading.calibration_beta
        if np.max(np.abs(error), initial=0) < 1e-7:
            break
        slope = (rating_beta(strength, loading, dead_ratio, 1.0, bias + 1e-3) - loading.calibration_beta - error) / 1e-3
        bias = np.clip(bias - error / np.minimum(slope, -1e-3), bias / 3, bias * 3)
    return np.where(np.abs(error) < 1e-4, bias, np.nan)


def screening_beta(
    method: Method, bridges: Sequence[History], years: IntArray, paces: Sequence[float] = (1.0,)
) -> FloatArray:
    """β[pace, bridge, year], as `screen` gives it."""
    return screen(method, bridges, years, paces).beta


def screen(method: Method, bridges: Sequence[History], years: IntArray, paces: Sequence[float] = (1.0,)) -> Screened:
    """Every value is NaN before a bridge's first rating, and while its rating is zero.

    `years` are consecutive and begin no later than the first record. Pf, and the collapse rate, are means over the
    conditions that the bridge may have reached since it was last inspected, at each of `paces` times the assumed pace
    of decline. The annual Pf is 1 - (1 - Pf)^(1/5).
    """
    events, states = _Events(bridges, years), _States(method, bridges)
    part = np.array([bridge.part for bridge in bridges], dtype=np.int64)
    chain = Chain(method.sojourn_years, part * len(method.strength.bias) + states.material, paces)
    pf, collapse = np.empty((len(paces), len(bridges), len(years))), np.empty((len(bridges), len(years)))
    node_pf = np.empty((*states.node_pf.shape[:2], len(years)))
    eventful = len(years) if method.load_growth else events.steps
    for step, year in enumerate(years[:eventful].tolist()):
        if step:
            chain.advance(events.pace[:, step - 1])
        changed = events.factors_change[:, step].copy()
        if seen := events.inspections.get(year):
            chain.observe(list(seen), list(seen.values()))
        if rated := events.ratings.get(year):
            states.rate(rated, events.spreads.get(year, {}), year)
            changed[list(rated)] = True
        if held := events.ceilings.get(year):
            states.ceiling[list(held)], changed[list(held)] = method.capacity[list(held.values())], True
        # Work follows the same year's records, so that a repair planned for this year shows.
        for bridge, rating, worst in events.repairs.get(year, ()):
            chain.repair(bridge, rating, worst)
            if states.ceiling[bridge] < method.capacity[rating]:
                states.ceiling[bridge], changed[bridge] = method.capacity[rating], True
        for bridge in events.renewals.get(year, ()):
            states.renew(bridge, year)
            chain.observe([bridge], [RATINGS - 1])
            changed[bridge] = True
        if method.load_growth or changed.any():
            states.update(changed | bool(method.load_growth), year, events.load[:, step], events.capacity[:, step])
        pf[..., step] = np.einsum("pbr,br->pb", chain.chances, states.pf)
        collapse[:, step] = np.einsum("br,br->b", chain.chances[0], states.collapse)
        node_pf[..., step] = np.einsum("br,bnr->bn", chain.chances[0, states.uncertain], states.node_pf)
    if quiet := len(years) - eventful:
        pf[..., eventful:], collapse[:, eventful:], node_pf[..., eventful:] = _only_ageing(chain, states, quiet)
    annual = -np.expm1(np.log1p(-np.minimum(pf[0], 1 - 1e-15)) / PERIOD_YEARS)
    spread = dict(zip(states.uncertain.tolist(), _beta(node_pf), strict=True))
    return Screened(_beta(pf), _beta(annual), collapse, spread)


def _only_ageing(chain: Chain, states: "_States", years: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """What `screen` averages over the conditions, in `years` in which nothing else changes. The year comes last."""
    order = chain.by_kind()
    place, by_pf, by_collapse = order.argsort(), states.pf[order], states.collapse[order]
    pf, collapse = np.empty((years, *chain.chances.shape[:2])), np.empty((years, len(order)))
    node_pf, uncertain = np.empty((years, *states.node_pf.shape[:2])), place[states.uncertain]
    for step, chances in enumerate(chain.years_ahead(years)):
        np.einsum("pbr,br->pb", chances, by_pf, out=pf[step])
        np.einsum("br,br->b", chances[0], by_collapse, out=collapse[step])
        np.einsum("br,bnr->bn", chances[0, uncertain], states.node_pf, out=node_pf[step])
    return pf.transpose(1, 2, 0)[:, place], collapse.T[place], node_pf.transpose(1, 2, 0)


def _by_condition(
    method: Method, bridges: Sequence[History], year: int, done: Effect
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """In `year`, after the records and all that is `done`: the Pf, that at the middle estimate, and the collapse rate.

    Each is [bridge, condition], and is what `screen` averages over the conditions.
    """
    states, (load, capacity) = _States(method, bridges), np.ones((2, len(bridges)))
    rated: dict[int, dict[int, tuple[float, int]]] = {}
    for index, bridge in enumerate(bridges):
        rated.setdefault(bridge.ratings[-1][0], {})[index] = bridge.ratings[-1][1:]
        if bridge.ceilings:
            states.ceiling[index] = method.capacity[bridge.ceilings[-1][1]]
        if bridge.effects and not done.renew:
            line = timeline(bridge.effects, np.array([year]))
            load[index], capacity[index] = line.load[0], line.capacity[0]
    for rated_in, each in rated.items():
        spreads = {index: bridges[index].spreads.get(len(bridges[index].ratings) - 1) for index in each}
        states.rate(each, {index: factors for index, factors in spreads.items() if factors is not None}, rated_in)
    if done.repair_to is not None:
        states.ceiling = np.maximum(states.ceiling, method.capacity[done.repair_to])
    if done.renew:
        states.renew(slice(None), done.year)
    states.update(np.ones(len(bridges), bool), year, load * done.load_factor, capacity * done.capacity_factor)
    middle = states.pf.copy()
    middle[states.uncertain] = states.node_pf[:, MIDDLE]
    return states.pf, middle, states.collapse


def _beta(pf: FloatArray) -> FloatArray:
    """It takes the place of `pf`, which spares a national stock several gigabytes of copying."""
    scipy.special.ndtri(np.minimum(pf, 1 - 1e-15, out=pf), out=pf)
    return np.minimum(np.negative(pf, out=pf), BETA_LIMIT, out=pf)


class _States:
    """Each bridge's rating as it stands, and from it the Pf and the collapse rate [bridge, condition].

    `factor` has a column for each node. Only the `uncertain` bridges use more than the first.
    """

    def __init__(self, method: Method, bridges: Sequence[History]) -> None:
        count, self._method = len(bridges), method
        self.material = np.array([bridge.material for bridge in bridges], dtype=np.int64)
        self._dead_ratio = as_floats([bridge.dead_ratio for bridge in bridges])
        self._strength = method.strength.take(self.material)
        self._bias = live_bias(self._strength, method.loading, self._dead_ratio)
        self._posted = np.array([bridge.posted for bridge in bridges], bool)
        self._fracture_critical = np.array([bridge.fracture_critical for bridge in bridges], bool)
        self._is_uncertain = np.array([bool(bridge.spreads) for bridge in bridges], bool)
        self._levels, self._level_of = np.unique(method.capacity, return_inverse=True)
        self._factor, self._rated_capacity, self._rated_year = (
            np.zeros((count, len(NODES))),
            np.ones(count),
            np.zeros(count),
        )
        self.uncertain, self.ceiling = np.flatnonzero(self._is_uncertain), np.ones(count)
        self.pf, self.collapse = np.full((2, count, RATINGS), np.nan)
        self.node_pf = np.full((len(self.uncertain), len(NODES), RATINGS), np.nan)

    def rate(self, rated: dict[int, tuple[float, int]], spreads: dict[int, FloatArray], year: int) -> None:
        which = list(rated)
        self._factor[which] = [[factor] for factor, _ in rated.values()]
        self._rated_capacity[which] = self._method.capacity[[condition for _, condition in rated.values()]]
        self._rated_year[which] = year
        for bridge, factors in spreads.items():
            self._factor[bridge] = factors

    def renew(self, bridge: int | slice, year: int) -> None:
        self._factor[bridge] = np.maximum(self._factor[bridge], self._method.new_factor)
        self._rated_capacity[bridge] = self.ceiling[bridge] = self._method.capacity[-1]
        self._rated_year[bridge] = year

    def update(self, changed: NDArray[np.bool_], year: int, load: FloatArray, capacity: FloatArray) -> None:
        is_rated = self._factor[:, 0] > 0
        self.pf[changed & ~is_rated] = self.collapse[changed & ~is_rated] = np.nan
        for group, weights in ((~self._is_uncertain, np.ones(1)), (self._is_uncertain, WEIGHTS)):
            if len(rows := np.flatnonzero(changed & is_rated & group)):
                pf, collapse = self._by_node(rows, len(weights), year, load, capacity)
                self.pf[rows], self.collapse[rows] = weights @ pf, weights @ collapse
                if len(weights) > 1:
                    self.node_pf[np.searchsorted(self.uncertain, rows)] = pf

    def _by_node(
        self, rows: IntArray, nodes: int, year: int, load: FloatArray, capacity: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The Pf and the collapse rate [row, node, condition]."""
        method = self._method

        def beta(chosen: IntArray, loads: FloatArray) -> FloatArray:
            at = chosen[:, None, None]
            growth = (1 + method.load_growth) ** (year - self._rated_year[at])
            left = np.minimum(self._levels, self.ceiling[at]) / self._rated_capacity[at] * capacity[at]
            factor, live = self._factor[chosen, :nodes, None], self._bias[at] * loads * growth
            return rating_beta(self._strength.take(at), method.loading, self._dead_ratio[at], factor, live, left)

        notional = beta(rows, load[rows, None, None])
        actual = notional.copy()
        if (is_posted := self._posted[rows]).any():
            posted = rows[is_posted]
            share, worked = method.calibration.posted_load(self._factor[posted, :nodes, None]), load[posted, None, None]
            # A restriction recorded as work is most likely the posting itself, so the two do not multiply.
            actual[is_posted] = beta(posted, np.minimum(worked, share * np.maximum(worked, 1)))
        collapse = method.calibration.traffic_rate(actual, self._fracture_critical[rows, None, None])
        return scipy.special.ndtr(-notional)[..., self._level_of], collapse[..., self._level_of]


class _Events:
    """Every bridge's records and effects, arranged by year. A year's last record stands for it.

    Nothing happens to any bridge, and no upkeep slows one, after the first `steps` years.
    """

    def __init__(self, bridges: Sequence[History], years: IntArray) -> None:
        self.inspections: dict[int, dict[int, int]] = {}
        self.ratings: dict[int, dict[int, tuple[float, int]]] = {}
        self.spreads: dict[int, dict[int, FloatArray]] = {}
        self.ceilings: dict[int, dict[int, int]] = {}
        self.repairs: dict[int, list[tuple[int, int, int]]] = {}
        self.renewals: dict[int, list[int]] = {}
        self.load, self.capacity, self.pace = (np.ones((len(bridges), len(years)), order="F") for _ in range(3))
        for index, bridge in enumerate(bridges):
            for year, condition in bridge.inspections:
                self.inspections.setdefault(year, {})[index] = condition
            for year, factor, condition in bridge.ratings:
                self.ratings.setdefault(year, {})[index] = (factor, condition)
            for place, factors in bridge.spreads.items():
                if all(later[0] > bridge.ratings[place][0] for later in bridge.ratings[place + 1 :]):
                    self.spreads.setdefault(bridge.ratings[place][0], {})[index] = factors
            for year, condition in bridge.ceilings:
                self.ceilings.setdefault(year, {})[index] = condition
            if bridge.effects:
                line = timeline(bridge.effects, years)
                self.load[index], self.capacity[index], self.pace[index] = line.load, line.capacity, line.pace
            for effect in bridge.effects:
                year = max(effect.year, int(years[0]))
                if effect.renew:
                    self.renewals.setdefault(year, []).append(index)
                elif effect.repair_to is not None:
                    self.repairs.setdefault(year, []).append((index, effect.repair_to, effect.repair_from))
        worked = [index for index, bridge in enumerate(bridges) if bridge.effects]
        self.factors_change = np.zeros((len(bridges), len(years)), bool, order="F")
        for factors in (self.load, self.capacity):
            self.factors_change[worked] |= np.diff(factors[worked], prepend=1.0) != 0
        is_eventful = np.isin(years, [*self.inspections, *self.ratings, *self.ceilings, *self.repairs, *self.renewals])
        is_eventful |= self.factors_change[worked].any(axis=0)
        is_eventful[1:] |= (self.pace[worked, :-1] != 1).any(axis=0)
        self.steps = int(np.flatnonzero(is_eventful).max(initial=0)) + 1
