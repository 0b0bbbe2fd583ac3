"""The best timing of each treatment on one bridge, and the cheapest mix of them that keeps it above its line."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lcc.planning.engine.strategy.costs import Asset, Forecast, Ledger, Schedule, Step, discounts, try_out

_MOST_STEPS = 12
_BEAM = 120
_POLISH_ROUNDS = 8
_LEADERS = 5
SLOW_EVALUATIONS = 40
"""For a slow bridge, the schedules that may be tried beyond the few that each single treatment needs."""


@dataclass(frozen=True)
class Findings:
    """Rows of `ledger`: doing nothing, each offered measure on its own, and the best of all at each rate."""

    ledger: Ledger
    nothing: int
    alone: dict[int, int]
    best: dict[float, int]


def best_of(ledger: Ledger, rate: float, rows: Sequence[int] | None = None) -> int:
    """The row with the fewest years below the line; of those the cheapest; and of those the one with least work."""
    among = np.arange(len(ledger.schedules)) if rows is None else np.array(rows)
    steps = np.array([len(ledger.schedules[row]) for row in among])
    return int(among[np.lexsort((steps, ledger.totals(rate)[among], ledger.below[among].sum(axis=1)))[0]])


def search(
    asset: Asset,
    forecast: Forecast,
    years: int,
    rates: Sequence[float],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Compare the strategies at `rates[0]`, and find the best schedule again at each of the other rates."""
    finder = _Finder(Ledger(asset, years), forecast)
    ledger, stages = finder.ledger, len(asset.offered) + len(rates) + 1
    finder.rows([()])
    alone = {}
    for done, measure in enumerate(asset.offered):
        progress(done, stages)
        if rows := finder.alone(measure):
            # Work that never pays is cheapest in the last year, where it would look almost free: show the earliest.
            best = best_of(ledger, rates[0], [ledger.row[()], *rows])
            alone[measure] = best if best in rows else rows[0]
    progress(len(asset.offered), stages)
    finder.allowance = SLOW_EVALUATIONS // 2 if asset.slow else None
    finder.mix(rates[0])
    if finder.allowance is not None:
        finder.allowance += SLOW_EVALUATIONS // 2
    for done, rate in enumerate(rates, len(asset.offered) + 1):
        progress(done, stages)
        if rate != rates[0] and not asset.slow:
            finder.mix(rate)
        finder.polish(rate)
    return Findings(ledger, ledger.row[()], alone, {rate: best_of(ledger, rate) for rate in rates})


class _Finder:
    def __init__(self, ledger: Ledger, forecast: Forecast) -> None:
        self.ledger, self._asset, self._forecast = ledger, ledger.asset, forecast
        self.allowance: int | None = None
        self._polished: set[int] = set()

    def rows(self, candidates: Iterable[Iterable[Step]]) -> list[int]:
        """The rows of those candidates that are allowed, trying the new ones while the allowance lasts."""
        wanted = list(dict.fromkeys(map(self._asset.arrange, candidates)))
        new = self.ledger.untried(wanted)[: self.allowance]
        if self.allowance is not None:
            self.allowance -= len(new)
        try_out(self._forecast, [(self.ledger, new)])
        return [self.ledger.row[each] for each in wanted if each in self.ledger.row]

    def alone(self, index: int) -> list[int]:
        """The timings of the strategy that uses one measure only."""
        ledger, measure = self.ledger, self._asset.measures[index]
        due = ledger.next_below(ledger.row[()])
        starts: Iterable[int] = range(ledger.years)
        if self._asset.slow:
            last = ledger.years - 1 if due is None else due
            starts = sorted({0, last // 2, last})
        if measure.category == "upkeep" and measure.effect.ageing_years and not measure.once:
            every = measure.effect.ageing_years
            return self.rows([Step(year, index) for year in range(start, ledger.years, every)] for start in starts)
        if measure.category == "repair":
            if due is None:
                return []
            starts = [due]
        tips, finished = self.rows([Step(start, index)] for start in starts), []
        for _ in range(_MOST_STEPS - 1):
            finished += tips
            tips = self.rows(longer for row in tips if (longer := self._repeated(row, index)))
        return finished + tips

    def _repeated(self, row: int, index: int) -> Schedule | None:
        """The schedule with the measure again when the bridge next reaches its line, if the last time lifted it."""
        schedule = self.ledger.schedules[row]
        again = self.ledger.next_below(row, schedule[-1].year)
        return None if again in (None, schedule[-1].year) else (*schedule, Step(again or 0, index))

    def mix(self, rate: float) -> None:
        """A beam search, which adds each measure in the year that a schedule would first fall below the line."""
        ledger, expanded = self.ledger, set[int]()
        factors = discounts(rate, ledger.years)[:-1]
        for _ in range(_MOST_STEPS):
            below, parts = ledger.below, ledger.parts(rate)
            holds = ~below.any(axis=1)
            ceiling = parts.sum(axis=0)[holds].min(initial=np.inf)
            leaders: dict[tuple[int, frozenset[int]], tuple[float, int]] = {}
            for row in np.flatnonzero(~holds).tolist():
                schedule, due = ledger.schedules[row], int(below[row].argmax())
                if row in expanded or (schedule and schedule[-1].year > due):
                    continue
                expanded.add(row)
                failure, quake = ledger.losses(row)
                sunk = parts[[0, 1, 4], row].sum() + (failure + quake)[:due] @ factors[:due]
                kind = (due, frozenset(step.measure for step in schedule))
                if sunk < ceiling:
                    leaders[kind] = min(leaders.get(kind, (np.inf, 0)), (sunk, row))
            # The cost for each year gained puts schedules that reach different years on one scale.
            ranked = sorted((sunk / factors[: due + 1].sum(), due, row) for (due, _), (sunk, row) in leaders.items())
            beam = ranked[: 2 if self._asset.slow else _BEAM]
            if not beam:
                return
            self.rows((*ledger.schedules[row], Step(due, i)) for _, due, row in beam for i in self._asset.offered)

    def polish(self, rate: float) -> None:
        """Move, drop, swap or add one piece of work in each of the leading schedules, for as long as that helps."""
        for _ in range(_POLISH_ROUNDS):
            if not (fresh := [row for row in self._leaders(rate) if row not in self._polished]):
                return
            self._polished.update(fresh)
            self.rows(neighbour for row in fresh for neighbour in self._neighbours(self.ledger.schedules[row]))

    def _leaders(self, rate: float) -> list[int]:
        """The best few schedules that differ in their treatments, because one step seldom turns one into another."""
        ledger, leaders = self.ledger, dict[frozenset[int], int]()
        for row in np.lexsort((ledger.totals(rate), ledger.below.sum(axis=1))).tolist():
            leaders.setdefault(frozenset(step.measure for step in ledger.schedules[row]), row)
            if len(leaders) == (1 if self._asset.slow else _LEADERS):
                break
        return list(leaders.values())

    def _neighbours(self, schedule: Schedule) -> Iterator[Schedule]:
        years, slow = self.ledger.years, self._asset.slow
        for place, step in enumerate(schedule):
            rest = schedule[:place] + schedule[place + 1 :]
            yield rest
            moves = [step.year + shift for shift in (-1, 1, -4, 4)] if slow else range(years)
            yield from ((*rest, Step(year, step.measure)) for year in moves if 0 <= year < years)
            if not slow:
                yield from ((*rest, Step(step.year, other)) for other in self._asset.offered)
        if len(schedule) < _MOST_STEPS:
            yield from ((*schedule, Step(year, i)) for year in range(1 if slow else years) for i in self._asset.offered)
