"""Bridges as the planning engines see them, and their curves under planned work, which come from `evaluate`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from core.bulk import batches
from inventory.models import Bridge
from lcc.engine.strategy_costs import Asset, Measure, Schedule, Step
from lcc.models.planning import Commitment
from lcc.services import seismic
from lcc.services.planning_quakes import quakes
from lcc.services.planning_requests import Valuation
from networks.models import CostBasis, Treatment
from networks.services.costs import Economics, economics
from reliability.assumptions import Assumptions
from reliability.engine.effects import Effect
from reliability.engine.probability import FloatArray, pf_from_beta
from reliability.evaluation import NOW, Outcome, evaluate
from reliability.inputs import Inputs, dump, restore
from reliability.services.loading import load

_BATCH = 2000
_NO_EFFECT = Effect(0)


@dataclass(frozen=True)
class Catalogue:
    """The treatments and the terms on which they are valued."""

    treatments: Sequence[Treatment]
    basis: CostBasis
    valuation: Valuation

    @classmethod
    def current(cls, valuation: Valuation) -> "Catalogue":
        return cls(list(Treatment.objects.all()), CostBasis.current(), valuation)

    @property
    def discount_percent(self) -> float:
        chosen = self.valuation.discount_percent
        return self.basis.discount_percent if chosen is None else chosen

    @property
    def has_examples(self) -> bool:
        return self.basis.is_example or any(treatment.is_example for treatment in self.treatments)

    def measure(self, treatment: Treatment, priced: Economics) -> Measure:
        lives = {"upkeep": treatment.ageing_years, "restriction": 0}
        life = lives.get(treatment.category, self.valuation.works_life_years)
        return Measure(
            treatment.pk,
            treatment.name,
            treatment.category,
            treatment.effect(0),
            treatment.cost(priced.deck_area_m2) or 0.0,
            treatment.closure_days * priced.detour_cost_per_day,
            self.valuation.replacement_life_years if treatment.renew else life,
            treatment.seismic_factor,
        )

    def obstacle(self, treatment: Treatment, material: str, has_seismic_data: bool) -> str:
        """Why a treatment is not on offer for a bridge; empty if it is."""
        if not treatment.suits(material):
            return "It does not suit this bridge's material."
        if treatment.category == Treatment.Category.RESTRICTION and not self.valuation.allow_restrictions:
            return "Load restrictions were ruled out."
        if treatment.effect(0) == _NO_EFFECT and treatment.seismic_factor == 1:
            return "The catalogue gives it no effect."
        if treatment.effect(0) == _NO_EFFECT and not has_seismic_data:
            return "The bridge has no seismic data, so what it would save is unknown."
        return ""


class Portfolio:
    """Up to a few thousand bridges, loaded with a number of queries that does not depend on how many.

    `assets` holds those with a curve, `outcomes` every bridge's result with nothing done, and `owed` every bridge's
    committed work as (year from now, measure).
    """

    def __init__(
        self,
        bridge_ids: Collection[int],
        catalogue: Catalogue,
        years: int,
        commitments: Iterable[Commitment] = (),
    ) -> None:
        loaded = load(bridge_ids)
        self.inputs, self._assumptions = loaded.inputs, loaded.assumptions
        self._catalogue, self._years = catalogue, years
        self.economics = economics(Bridge.objects.filter(pk__in=bridge_ids))
        ids = [pk for pk in self.inputs if pk in self.economics]
        self.outcomes = dict(zip(ids, self._evaluate(ids, [()] * len(ids)), strict=True))
        self._quakes = quakes(self.inputs, {treatment.seismic_factor for treatment in catalogue.treatments})
        self.owed: dict[int, list[tuple[int, Measure]]] = defaultdict(list)
        for each in commitments:
            if each.bridge_id in self.outcomes:
                measure = catalogue.measure(each.treatment, self.economics[each.bridge_id])
                measure = replace(measure, offered=False, cost=measure.cost if each.cost is None else each.cost)
                self.owed[each.bridge_id].append((max(each.year - self.inputs[each.bridge_id].year, 0), measure))
        self.assets = [self._asset(pk) for pk in ids if self.outcomes[pk].series]

    def forecast(self, cases: Sequence[tuple[Asset, Schedule]]) -> tuple[FloatArray, FloatArray]:
        """A `Forecast`. Where β is known for one axle only, Pf is given as 0, and the caller must say so."""
        beta, annual = np.full((2, len(cases), self._years), np.nan)
        for batch in batches(enumerate(cases), _BATCH):
            outcomes = self._outcomes([case for _, case in batch])
            for (row, (asset, schedule)), outcome in zip(batch, outcomes, strict=True):
                if outcome.series:
                    beta[row], annual[row] = self._curves(asset, schedule, outcome)
        return beta, pf_from_beta(annual)

    def _outcomes(self, cases: list[tuple[Asset, Schedule]]) -> list[Outcome]:
        """Schedules that differ only in work that leaves the curve alone, such as a retrofit, are evaluated once."""
        assets = {asset.key: asset for asset, _ in cases}
        keys = [
            (asset.key, tuple(step for step in schedule if asset.measures[step.measure].effect != _NO_EFFECT))
            for asset, schedule in cases
        ]
        wanted = [key for key in dict.fromkeys(keys) if key[1]]
        planned = [
            [replace(assets[pk].measures[index].effect, year=self.inputs[pk].year + year) for year, index in schedule]
            for pk, schedule in wanted
        ]
        fresh = dict(zip(wanted, self._evaluate([pk for pk, _ in wanted], planned), strict=True))
        return [fresh[pk, schedule] if schedule else self.outcomes[pk] for pk, schedule in keys]

    def _evaluate(self, ids: list[int], planned: Sequence[Sequence[Effect]]) -> list[Outcome]:
        """Quick bridges all at once, and slow ones singly, so that the next budget tried finds them remembered."""
        cases = [(self.inputs[pk], effects) for pk, effects in zip(ids, planned, strict=True)]
        quick = [case for case in cases if not _is_slow(case[0])]
        batch = iter(evaluate([given for given, _ in quick], self._assumptions, [effects for _, effects in quick]))
        assumptions = self._assumptions.model_dump_json()
        return [
            _remembered(dump(given), assumptions, tuple(effects)) if _is_slow(given) else next(batch)
            for given, effects in cases
        ]

    def _curves(self, asset: Asset, schedule: Schedule, outcome: Outcome) -> tuple[FloatArray, FloatArray]:
        """β on the bridge's own basis, and the annual β."""
        beta, annual = outcome.series["beta"][NOW:][: self._years], outcome.annual[NOW:][: self._years]
        shaken = self._quakes.get(asset.key)
        if shaken and shaken.failing is not None:
            states = asset.seismic_states(schedule, self._years)
            if any(retrofitted := [state.factor != 1 for state in states]):
                beta = annual = np.where(retrofitted, shaken.retrofitted(outcome, states), annual)
        return beta, np.full(self._years, np.inf) if "per-axle" in outcome.marks else annual

    def _asset(self, pk: int) -> Asset:
        given, priced, catalogue = self.inputs[pk], self.economics[pk], self._catalogue
        exposed = pk in self._quakes
        usable = [each for each in catalogue.treatments if not catalogue.obstacle(each, given.facts.material, exposed)]
        measures = [catalogue.measure(treatment, priced) for treatment in usable]
        committed = [Step(year, len(measures) + place) for place, (year, _) in enumerate(self.owed.get(pk, ()))]
        asset = Asset(
            pk,
            self.outcomes[pk].target_beta or 0.0,
            priced.consequence,
            priced.replacement_cost,
            [*measures, *(measure for _, measure in self.owed.get(pk, ()))],
            self._quakes[pk].losses(priced) if exposed else {},
            applied=_applied(given, measures, exposed and self._quakes[pk].has_retrofit),
            slow=_is_slow(given),
        )
        return replace(asset, committed=asset.arrange(committed))


def _is_slow(given: Inputs) -> bool:
    return any(model.kind != seismic.COLLAPSE_MODE and not model.superseded for model in given.models)


def has_own_model(given: Inputs) -> bool:
    """Whether a detailed model stands in for screening. A planned replacement renews it; a recorded one ends it."""
    return any(model.replaces_screening and not model.superseded for model in given.models)


@lru_cache(maxsize=2000)
def _remembered(dumped: str, assumptions: str, planned: tuple[Effect, ...]) -> Outcome:
    return evaluate([restore(dumped)], Assumptions.model_validate_json(assumptions), [planned])[0]


def _applied(given: Inputs, measures: Sequence[Measure], has_retrofit: bool) -> frozenset[str]:
    """The categories of once-only work that the present structure has had, by its records' names or its fragility."""
    renewed = max((work.date for work in given.works if work.renew), default="")
    names = {work.name for work in given.works if work.date >= renewed}
    if has_retrofit:
        names |= {measure.name for measure in measures if measure.seismic_factor > 1 and measure.effect == _NO_EFFECT}
    return frozenset(measure.category for measure in measures if measure.once and measure.name in names)
