"""A budget's best plan for either objective, beside the rules of thumb, and the best for other budgets."""

import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from networks.engine import _clock, _mixture
from networks.engine.actions import PROVED, Actions, Choice, ceiling, in_turn, worst_first
from networks.engine.disconnection import Disconnection
from networks.engine.graph import Link, Trip
from networks.engine.knapsack import Knapsack
from networks.engine.protection import protect
from networks.engine.routes import list_routes
from networks.engine.tangents import Weighted
from reliability.engine.probability import FloatArray

Solver = Callable[[float, float, Sequence[list[int]]], Choice]
"""From a budget, the seconds allowed and some affordable plans, the best choice."""
Progress = Callable[[int, int, str], None]
_LISTING_SHARE, _LEAST_LISTING_SECONDS = 0.25, 0.3
_FEWER_ROUTES = "To save time, worst route first took only the shortest and the safest route of some pairs."
_NO_TIME_TO_SEARCH = (
    "The time ran out before the search began. The plan is that of a rule of thumb, which may itself have missed some "
    "routes, and a pair that was not reached counts as cut off for certain. Give a longer time limit."
)


class Objective(Protocol):
    def bounds(self, pf: FloatArray, seconds: float) -> tuple[float, float]:
        """The objective lies between these. They are equal where it is known exactly."""

    def solver(self, pf: FloatArray, actions: Actions) -> Solver: ...

    def bridges(self) -> list[int]:
        """Those that bear on the objective."""

    def rules(self, pf: FloatArray) -> dict[str, list[int]]:
        """The order in which each rule of thumb takes the bridges."""


class Risk:
    """The sum of Pf times consequence."""

    def __init__(self, consequence: FloatArray) -> None:
        self._consequence = consequence

    def bounds(self, pf: FloatArray, seconds: float) -> tuple[float, float]:
        total = math.fsum(pf * self._consequence)
        return total, total

    def solver(self, pf: FloatArray, actions: Actions) -> Solver:
        knapsack = Knapsack(pf, self._consequence, actions)
        return lambda budget, seconds, starts: knapsack.solve(budget, seconds)

    def bridges(self) -> list[int]:
        return np.flatnonzero(self._consequence).tolist()

    def rules(self, pf: FloatArray) -> dict[str, list[int]]:
        return {"worst_bridge_first": worst_first(pf, range(len(pf)))}


class CutOff:
    """The sum over trips of weight times the probability of disconnection."""

    _is_hurried = False

    def __init__(self, links: Sequence[Link], bridge_count: int, trips: Sequence[Trip]) -> None:
        self._links, self._trips = links, trips
        self._pairs = [(trip.weight, Disconnection(links, bridge_count, *trip[:2])) for trip in trips]
        self._latest = np.zeros(bridge_count)

    def without_route(self) -> list[Trip]:
        return [trip for trip, (_, pair) in zip(self._trips, self._pairs, strict=True) if not pair.has_route]

    def bounds(self, pf: FloatArray, seconds: float) -> tuple[float, float]:
        deadline, total = time.monotonic() + seconds, np.zeros(2)
        self._sketch(pf, seconds)
        for done, (weight, pair) in enumerate(self._pairs):
            if seconds:
                pair.tighten(pf, (deadline - time.monotonic()) / (len(self._pairs) - done))
                self._latest = pf
            total += weight * np.concatenate(pair.bounds(pf[:, None]))
        return float(total[0]), float(total[1])

    def _sketch(self, pf: FloatArray, seconds: float) -> None:
        for _, pair in self._pairs if seconds and len(self._pairs) > 1 else ():
            pair._sketch(pf)

    def solver(self, pf: FloatArray, actions: Actions) -> Solver:
        """It works on the diagrams that suit the probabilities last tightened for."""
        # A trip with no route adds a constant, which would swamp the others.
        diagrams = self._diagrams()
        constant = sum(trip.weight for trip in self.without_route())

        def solve(budget: float, seconds: float, starts: Sequence[list[int]]) -> Choice:
            chosen, bound = protect(pf, diagrams, actions, budget, seconds, starts) if diagrams else ([], 0.0)
            return Choice(chosen, bound + constant)

        return solve

    def _diagrams(self) -> Weighted:
        return [(weight, pair.guide(self._latest)) for weight, pair in self._pairs if pair.has_route]

    def bridges(self) -> list[int]:
        if unread := next((pair for _, pair in self._pairs if pair._is_unread), None):
            return unread.bridges
        return sorted({bridge for _, pair in self._pairs for bridge in pair.bridges})

    def rules(self, pf: FloatArray) -> dict[str, list[int]]:
        routes, began, seconds = [], _clock.now(), _clock.left(math.inf) * _LISTING_SHARE
        for trip in self._trips:
            if _clock.overdue():
                break
            wall, work = np.subtract(_clock.now(), began)
            self._is_hurried = bool(wall > seconds and work > _LEAST_LISTING_SECONDS)
            every, shortest = (1, 1) if self._is_hurried else (100, 10)
            listed = list_routes(self._links, *trip[:2], pf[:, None], every=every, shortest=shortest, seconds=0.2)
            routes += [(trip.weight * route.bounds(pf)[1], route.bridges) for route in listed.routes]
        routes.sort(key=lambda route: -route[0])
        return {
            "worst_route_first": [bridge for _, bridges in routes for bridge in worst_first(pf, bridges)],
            "worst_bridge_first": worst_first(pf, sorted({bridge for link in self._links for bridge in link.bridges})),
        }


class _CutOffWithEvents(CutOff):
    """The same over kinds of year, which have these `weights`. Each Pf has an entry for every kind."""

    def __init__(self, plain: CutOff, weights: FloatArray) -> None:
        self._links, self._trips, self._pairs = plain._links, plain._trips, plain._pairs
        self.weights, self._latest = weights, np.zeros((len(plain._latest), len(weights)))

    def bounds(self, pf: FloatArray, seconds: float) -> tuple[float, float]:
        deadline = time.monotonic() + seconds
        self._sketch(pf[:, 0], seconds)
        for done, (_, pair) in enumerate(self._pairs if seconds else ()):
            _mixture.tighten(pair, self.weights, [pf], (deadline - time.monotonic()) / (len(self._pairs) - done))
            self._latest = pf
        lower, upper = self.by_kind(pf).sum(axis=1)
        return float(lower), float(upper)

    def by_kind(self, pf: FloatArray) -> FloatArray:
        """Each kind of year's term in the lower bound, and in the upper."""
        return self.weights * np.sum([weight * np.array(pair.bounds(pf)) for weight, pair in self._pairs], axis=0)

    def _diagrams(self) -> Weighted:
        found = []
        for weight, pair in self._pairs:
            guides = pair.guides(self._latest) if pair.has_route else []
            for diagram in dict.fromkeys(guides):
                found.append((weight * self.weights * [each is diagram for each in guides], diagram))
        return [(weights, diagram) for weights, diagram in found if weights.any()]


class Outcome(NamedTuple):
    """A set of actions, and the bounds of the objective once they are done."""

    chosen: list[int]
    cost: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Allocation:
    """No affordable plan has an objective under `bound`. `curve` holds some budgets, each with the best plan found
    and its bound.
    """

    before: Outcome
    plan: Outcome
    bound: float
    rules: dict[str, Outcome]
    curve: list[tuple[float, Outcome, float]]
    _cut_short: tuple[str, ...] = ()
    """A warning for each step that the time limit left undone."""

    @property
    def gap(self) -> float:
        """The share of the plan's objective that a better plan could remove, at most."""
        gap = 1 - self.bound / self.plan.upper if self.plan.upper else 0.0
        return gap if gap > 1e-12 else 0.0

    @property
    def is_optimal(self) -> bool:
        return self.gap <= PROVED


def allocate(
    objective: Objective,
    pf: FloatArray,
    actions: Actions,
    budget: float,
    *,
    committed: Sequence[int] = (),
    excluded: Collection[int] = (),
    other_budgets: Sequence[float] = (),
    seconds: float = 30.0,
    progress: Progress = lambda done, total, stage: None,
) -> Allocation:
    """Choose at most one action a bridge. The `committed` ones, which must be affordable, are in every plan."""
    with _clock.allowing(seconds):
        return _allocate(objective, pf, actions, budget, committed, excluded, other_budgets, seconds, progress)


def _allocate(
    objective: Objective,
    pf: FloatArray,
    actions: Actions,
    budget: float,
    committed: Sequence[int],
    excluded: Collection[int],
    other_budgets: Sequence[float],
    seconds: float,
    progress: Progress,
) -> Allocation:
    deadline = time.monotonic() + _clock.left(seconds)
    sunk, start = actions.price(committed), actions.applied(pf, committed)
    is_free = ~np.isin(actions.bridge, actions.bridge[list(committed)])
    is_free[list(excluded)] = False
    candidates = actions.worthwhile(start, np.flatnonzero(is_free))
    useful = candidates[np.isin(actions.bridge[candidates], objective.bridges())]
    place = {index: position for position, index in enumerate(useful.tolist())}

    def outcome(chosen: Sequence[int], time_allowed: float) -> Outcome:
        whole = sorted([*committed, *map(int, chosen)])
        cost = float(f"{actions.price(whole):.15g}")
        return Outcome(whole, cost, *objective.bounds(actions.applied(pf, whole), time_allowed))

    def search(solver: Solver, money: float, time_allowed: float, rivals: Sequence[Outcome]) -> tuple[list[int], float]:
        starts = [[place[index] for index in rival.chosen if index in place] for rival in rivals]
        chosen, bound = solver(max(ceiling(money) - sunk, 0.0), time_allowed, starts)
        return useful[chosen].tolist(), bound

    def left(share: float) -> float:
        return max((deadline - time.monotonic()) * share, 1e-3)

    progress(1, 10, "Finding the risk as things stand")
    before = Outcome([], 0.0, *objective.bounds(pf, left(0.3)))
    solver = objective.solver(start, actions[useful])
    spare = max(ceiling(budget) - sunk, 0.0)
    overall, plain, ranked = start, actions, candidates
    if isinstance(objective, _CutOffWithEvents):
        # A rule of thumb goes by each bridge's Pf over all kinds of year.
        overall = np.minimum(start @ objective.weights, 1.0)
        plain = Actions(actions.bridge, actions.cost, np.minimum(actions.pf_after @ objective.weights, 1.0))
        ranked = plain.worthwhile(overall, candidates)
    rules = {
        name: outcome(ranked[in_turn(plain[ranked], order, spare)].tolist(), left(0.05))
        for name, order in objective.rules(overall).items()
    }
    cut_short = []
    if isinstance(objective, CutOff) and (_clock.overdue() or objective._is_hurried):
        cut_short.append(_NO_TIME_TO_SEARCH if _clock.overdue() else _FEWER_ROUTES)
    progress(3, 10, "Searching for the best plan")
    found, bound = list(rules.values()), 0.0
    for _ in range(3):
        chosen, floor = search(
            solver, budget, left(0.5 if other_budgets or before.lower < before.upper else 0.9), found
        )
        found.insert(0, outcome(chosen, left(0.25)))
        bound = max(bound, floor)
        if found[0].lower == found[0].upper or found[0].upper <= bound * 1.003 or time.monotonic() > deadline:
            break
        # The plan has brought other cuts to the fore, so search again with the diagrams that show them.
        solver = objective.solver(start, actions[useful])
    others = sorted({money for money in other_budgets if ceiling(money) >= sunk} - {budget})
    floors = {budget: bound}
    for done, money in enumerate(others):
        progress(6 + 4 * done // len(others), 10, "Trying other budgets")
        if _clock.overdue() or (pf.ndim > 1 and done and time.monotonic() > deadline):
            break
        share = 1 / (len(others) - done)
        chosen, floors[money] = search(solver, money, left(share / 2), [each for each in found if each.cost <= money])
        found.append(outcome(chosen, left(share / 2)))
    if unsearched := [money for money in others if money not in floors]:
        # What bounds a larger budget bounds a smaller, and the committed actions alone are a plan for any.
        found.append(outcome([], 0.0))
        floors |= {money: max([0.0, *(floors[more] for more in floors if more > money)]) for money in unsearched}
        cut_short.append(
            f"The time ran out before {len(unsearched)} of the curve's budgets. Each shows the best plan found for "
            "another budget that it can pay for, and a longer time limit may find a much better one."
        )
    if pf.ndim > 1:
        # Bounds with events can be wide, so plans are compared only by the same diagrams: all that there now are.
        def again(each: Outcome) -> Outcome:
            return Outcome(*each[:2], *objective.bounds(actions.applied(pf, each.chosen), 0.0))

        before, found = again(before), [again(each) for each in found]
        rules = {name: again(each) for name, each in rules.items()}
        floors = {money: max(floor for more, floor in floors.items() if more >= money) for money in floors}
        bound = floors[budget]

    def best_within(money: float) -> Outcome:
        affordable = [each for each in found if each.cost <= money * (1 + 1e-13)]
        return min(affordable, key=lambda each: (each.upper, each.cost))

    plan = best_within(budget)
    curve = [(money, best_within(money), floors[money]) for money in sorted(floors)] if other_budgets else []
    return Allocation(before, plan, min(bound, plan.upper), rules, curve, tuple(cut_short))
