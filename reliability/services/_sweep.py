"""A `Forecaster`'s answers for hundreds of thousands of plans, as arrays.

It steps the same chain, and takes the same Pf for each condition, but works each out once for all the bridges and plans
that share it. A bridge with a mode that it does not know goes through the forecaster, one plan at a time.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reliability import _checks, _condition, _parts
from reliability.engine import screening as engine
from reliability.engine._condition import Start, median, rating_chances
from reliability.engine._distinct import Numbered, for_pairs
from reliability.engine.collapse import EARTHQUAKE
from reliability.engine.effects import PARTS, REPAIR, REPLACEMENT, STRUCTURE, UPKEEP, Effect, IntArray
from reliability.engine.probability import DECIMALS, FloatArray
from reliability.evaluation import NOW
from reliability.modes import AUTOMATIC, Case, mode_of, scour, screening
from reliability.services.forecasting import Forecaster, Future

Mask = NDArray[np.bool_]
Plan = tuple[Effect, ...]
_ON_CHAIN = frozenset({REPLACEMENT, REPAIR, UPKEEP})
_WATER = (scour.MODE.kind, scour.UNKNOWN.kind)
UNRATED = 10
"""In place of the rating of a part that a bridge does not have."""


class _Lens(NamedTuple):
    """The work that a mode or a part feels: these kinds, where the work names one of these."""

    kinds: frozenset[str]
    names: frozenset[str]


class Sweep:
    """Bridges are numbered in the order of `ids`, and plans by `plan`. Year 0 is this year.

    A bridge with only an estimate is below its line where its middle estimate is. A closed one never is.
    """

    def __init__(self, forecaster: Forecaster, ids: Sequence[int], years: int) -> None:
        self._forecaster, self.ids, self._years = forecaster, list(ids), years
        self._assumptions, count = forecaster._assumptions, len(ids)
        self._method, self._year = self._assumptions.method(), next(iter(forecaster.inputs.values())).year
        self.plan, self._felt, self._lens = Numbered[Plan](), Numbered[Plan](), Numbered[_Lens]()
        self._start, self._done = Numbered[tuple[Start, int]](), Numbered[tuple[Effect, int]]()
        self._river = Numbered[Hashable]()
        self._rivers: dict[int, tuple[str, Case, float]] = {}
        self._histories: dict[int, engine.History] = {}
        self._memo: dict[tuple[Any, ...], Any] = {}
        self._places, self._by_condition = np.full((count, 0), -1, np.int32), np.empty((2, 0, engine.RATINGS))
        self._parts, self._weights = np.zeros((count, len(PARTS)), np.int64), np.zeros((count, len(PARTS)))
        self._carrier, self._load_lens, self._water, self._water_lens = np.zeros((4, count), np.int64)
        self._limit, self._level = np.ones((2, count))
        self._is_plain, self.is_closed, self.is_estimate = np.zeros((3, count), bool)
        self._start((Start(0, engine.RATINGS - 1, self._year), self._lens(_Lens(frozenset(), frozenset()))))
        self._river(None)
        for place, pk in enumerate(ids):
            self._read_condition(place, pk)
            self._read_modes(place, pk)
        self.has_condition: Mask = self._weights[:, 0] > 0

    def _read_condition(self, place: int, pk: int) -> None:
        if state := self._forecaster.condition_state(pk):
            starts = [
                self._chain(_condition._row(part, state.material), rating, year, state.upkeep, {STRUCTURE, part})
                for part, rating, year in state.parts[: len(PARTS)]
            ]
            self._parts[place] = starts + starts[-1:] * (len(PARTS) - len(starts))
            self._weights[place, : len(starts)] = 1 / len(starts)

    def _chain(self, row: int, rating: int, year: int, recorded: Sequence[Effect], names: Any) -> int:
        lens = _Lens(_ON_CHAIN, frozenset(names))
        felt = _parts._acting(tuple(recorded), *lens) if recorded else ()
        return self._start((Start(row, rating, year, felt), self._lens(lens)))

    def _read_modes(self, place: int, pk: int) -> None:
        given, outcome = self._forecaster.inputs[pk], self._forecaster.present[pk].outcome
        self.is_closed[place], self.is_estimate[place] = given.facts.service == "closed", bool(outcome.estimate)
        models = [
            model
            for model in self._forecaster._models[pk]
            if (mode := mode_of(model.kind)).has_line or mode.cause != EARTHQUAKE
        ]
        kinds = [model.kind for model in models]
        if outcome.status == "failed" or screening.MODE.kind not in kinds or {*kinds} - {screening.MODE.kind, *_WATER}:
            return
        self._is_plain[place], self._level[place] = True, given.collapse_level
        for model in models:
            mode, names = AUTOMATIC[model.kind], _parts._names(model, given)
            case: Any = _parts._case(mode, model, given, ())
            if mode is screening.MODE:
                self._histories[place] = history = screening._prepare(case.inputs, self._assumptions).history
                (year, rating), row = history.inspections[-1], history.part * len(self._method.strength.bias)
                self._carrier[place] = self._chain(row + history.material, rating, year, history.effects, names)
                self._load_lens[place] = self._lens(_Lens(mode.work, names))
                self._limit[place] = _checks.target(screening.BASIS, given.line or given.screening_line)
            else:
                line = next((check.target for check in outcome.checks if check.key == model.kind), -np.inf)
                alike = (
                    model.kind,
                    scour._states(case.inputs, case.planned)[-1]._replace(year=0),
                    given.facts.road_class,
                    line,
                )
                self._water[place], self._water_lens[place] = self._river(alike), self._lens(_Lens(mode.work, names))
                self._rivers.setdefault(self._river(alike), (model.kind, case, line))

    def condition(
        self, bridges: IntArray, plans: IntArray, ratings: Sequence[int], worth: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """P[case, rating, year] that the lowest part is at most each of `ratings`; and the parts' mean `worth`
        [case, first year or last]. Both are 0 where the condition is unknown."""
        chances, places = self._chances(self._parts[bridges], plans[:, None])
        at_most = np.ascontiguousarray(chances.cumsum(axis=2)[..., list(ratings)].transpose(0, 2, 1))
        lowest = at_most[places[:, 0]]
        for part in range(1, int(np.count_nonzero(self._weights[bridges], axis=1).max(initial=1))):
            np.maximum(lowest, at_most[places[:, part]], out=lowest)
        lowest[~self.has_condition[bridges]] = 0
        return lowest.clip(0, 1), np.einsum("cp,cpy->cy", self._weights[bridges], (chances[:, [0, -1]] @ worth)[places])

    def likely(self, plans: IntArray) -> tuple[IntArray, list[str]]:
        """The median rating [bridge, part, year] under each bridge's own plan, and the parts' names."""
        chances, places = self._chances(self._parts, plans[:, None])
        names = [*PARTS, STRUCTURE]
        lenses = [self._lens.values[lens].names for _, lens in self._start.values]
        column = np.array([next((i for i, name in enumerate(PARTS) if name in each), len(PARTS)) for each in lenses])
        found, known = np.full((len(plans), len(names), self._years), UNRATED), np.flatnonzero(self.has_condition)
        found[known[:, None], column[self._parts[known]]] = median(chances)[places[known]]
        return found, names

    def safety(self, bridges: IntArray, plans: IntArray) -> tuple[Mask, FloatArray]:
        """[case, year]: whether any check is below its line, and the chance of collapse, earthquakes aside.

        The chance is NaN where the bridge's models give no result, and 0 where they give β but no annual rate.
        """
        below, pf = np.empty((len(bridges), self._years), bool), np.empty((len(bridges), self._years))
        if (plain := self._is_plain[bridges]).any():
            below[plain], pf[plain] = self._screened(bridges[plain], plans[plain])
        rest = np.flatnonzero(~plain).tolist()
        cases = [(self.ids[bridges[row]], self.plan.values[plans[row]]) for row in rest]
        for row, future in zip(rest, self._forecaster.forecast(cases), strict=True):
            below[row], pf[row] = self._of_future(future)
        return below & ~self.is_closed[bridges, None], pf

    def _of_future(self, future: Future) -> tuple[Any, Any]:
        years, outcome, pf = self._years, future.outcome, future.collapse_pf(leaving_out=EARTHQUAKE)
        if future.beta is not None and future.target_beta is not None:
            return future.beta[NOW:][:years] < future.target_beta, 0.0 if pf is None else pf[:years]
        if pf is None:
            return False, np.nan
        short = [check.curve.beta[NOW:][:years] < check.target for check in outcome.checks]
        if outcome.estimate:
            short.append(outcome.estimate["middle"][:years] < outcome.details["estimate"]["target_beta"])
        return np.any(short, axis=0), pf[:years]

    def _screened(self, bridges: IntArray, plans: IntArray) -> tuple[Mask, FloatArray]:
        on_load = self._through(self._load_lens[bridges], plans)
        (below, traffic), places = for_pairs(bridges, on_load, self._under_traffic)
        on_water = self._through(self._water_lens[bridges], plans)
        (scoured, water), rivers = for_pairs(self._water[bridges], on_water, self._in_water)
        rate = (traffic[places] + water[rivers] + self._assumptions.collapse.other) * self._level[bridges, None]
        if len(closed := np.flatnonzero(self.is_closed[bridges])):
            done = self._done.values
            rate[closed] *= [[done[each][0].renew for each in self._so_far(felt)] for felt in on_load[closed].tolist()]
        return below[places] | scoured[rivers], -np.expm1(-rate)

    def _under_traffic(self, bridges: list[int], felt: list[int]) -> tuple[Mask, FloatArray]:
        """For each bridge under the work that its structure feels."""
        which, plans = np.array(bridges), self._as_plans(felt)
        chances, places = self._chances(self._carrier[which], plans)
        rows = self._rows(which[:, None], self._all_so_far(felt))
        own = chances.take(places, axis=0)
        pf, rate = (np.einsum("cyr,cyr->cy", own, table.take(rows, axis=0)) for table in self._by_condition)
        # A β is rounded before it is set against its line.
        least = (np.ceil(np.round(self._limit[which] * 10**DECIMALS, 6)) - 0.5) / 10**DECIMALS
        return pf > special.ndtr(-least)[:, None], rate

    def _as_plans(self, felt: list[int]) -> IntArray:
        numbers = {each: self.plan(self._felt.values[each]) for each in set(felt)}
        return np.array([numbers[each] for each in felt])

    def _rows(self, bridges: IntArray, done: IntArray) -> IntArray:
        """Places in `_by_condition`, which gains those that it lacks."""
        self._places = np.pad(
            self._places, ((0, 0), (0, len(self._done.values) - self._places.shape[1])), constant_values=-1
        )
        missing = np.zeros(self._places.shape, bool)
        missing[bridges, done] = True
        missing &= self._places < 0
        tables, size = [self._by_condition], self._by_condition.shape[1]
        for number in np.flatnonzero(missing.any(axis=0)).tolist():
            which, (effect, year) = np.flatnonzero(missing[:, number]), self._done.values[number]
            histories = [self._histories[each] for each in which.tolist()]
            mean, middle, collapse = engine._by_condition(self._method, histories, year, effect)
            tables.append(np.stack([np.where(self.is_estimate[which, None], middle, mean), collapse]))
            self._places[which, number], size = size + np.arange(len(which)), size + len(which)
        self._by_condition = np.concatenate(tables, axis=1) if len(tables) > 1 else self._by_condition
        return self._places[bridges, done].astype(np.int64)

    def _in_water(self, rivers: list[int], felt: list[int]) -> tuple[Mask, FloatArray]:
        def now(rivers: list[int], done: list[int]) -> FloatArray:
            return np.array([self._water_now(*each) for each in zip(rivers, done, strict=True)])

        table, places = for_pairs(np.array(rivers)[:, None], self._all_so_far(felt), now)
        return table[places, 0] > 0, table[places, 1]

    def _water_now(self, river: int, done: int) -> tuple[bool, float]:
        """The water's rates change only with work, so this year's stand for any."""
        key = (river, effect := replace(self._done.values[done][0], year=self._year))
        if river and key not in self._memo:
            kind, case, line = self._rivers[river]
            calculate: Any = AUTOMATIC[kind].calculate_many
            curve = calculate([replace(case, planned=(effect,))], self._assumptions)[0]
            self._memo[key] = curve.beta[NOW] < line, sum(rates[0] for rates in curve.collapse.values())
        return self._memo.get(key, (False, 0.0))

    def _all_so_far(self, felt: list[int]) -> IntArray:
        distinct, places = np.unique(felt, return_inverse=True)
        return np.array([self._so_far(each) for each in distinct.tolist()])[places]

    def _so_far(self, felt: int) -> list[int]:
        """For each year, the number of all the work done by then, as one effect. Upkeep acts through the chain."""
        if (felt,) not in self._memo:
            numbers, done, grows = list[int](), Effect(self._year), bool(self._method.load_growth)
            waiting = sorted(self._felt.values[felt], key=lambda effect: (effect.year, not effect.renew))
            for year in range(self._year, self._year + self._years):
                is_new = not numbers or grows or bool(waiting and waiting[0].year <= year)
                while waiting and waiting[0].year <= year:
                    effect = waiting.pop(0)
                    done = Effect(year if grows else self._year, renew=True) if effect.renew else done
                    done = replace(
                        done,
                        load_factor=done.load_factor * effect.load_factor,
                        capacity_factor=done.capacity_factor * effect.capacity_factor,
                        repair_to=max(done.repair_to or 0, effect.repair_to or 0) or None,
                        scour_protection=done.scour_protection or effect.scour_protection,
                    )
                numbers.append(self._done((done, year if grows else self._year)) if is_new else numbers[-1])
            self._memo[felt,] = numbers
        return self._memo[felt,]

    def _through(self, lenses: IntArray, plans: IntArray) -> IntArray:
        """The numbers in `_felt` of what each lens lets through of each plan."""

        def felt(lens: int, plan: int) -> int:
            if (key := ("felt", lens, plan)) not in self._memo:
                self._memo[key] = self._felt(_parts._acting(self.plan.values[plan], *self._lens.values[lens]))
            return self._memo[key]

        numbers, places = for_pairs(lenses, plans, lambda *pairs: np.array(list(map(felt, *pairs))))
        return numbers[places]

    def _chances(self, starts: IntArray, plans: IntArray) -> tuple[FloatArray, IntArray]:
        """Distinct chances [chain, year, rating], and the place among them of each start under its plan."""

        def chances(starts: list[int], felt: list[int]) -> FloatArray:
            begun = (self._start.values[each][0] for each in starts)
            chains = [
                Start(*each[:3], each[3] + self._felt.values[work]) for each, work in zip(begun, felt, strict=True)
            ]
            return rating_chances(self._method.sojourn_years, chains, self._year, self._year + self._years - 1)

        lenses = np.array([lens for _, lens in self._start.values])
        return for_pairs(starts, self._through(lenses[starts], plans), chances)
