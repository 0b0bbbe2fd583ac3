"""Bridges as the planning engines see them, and their curves under planned work, which come from the forecast."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from inventory.models import Bridge
from lcc.planning.engine.strategy._neglect import Neglect, Thresholds, days_diverted, lost_value, mends
from lcc.planning.engine.strategy.costs import Asset, Measure, Schedule, Step
from lcc.planning.models import Commitment
from lcc.planning.services import _neglect
from lcc.planning.services.requests import Valuation
from lcc.seismic.services.retrofits import quakes
from networks.models import CostBasis, Treatment
from networks.services.costs import Economics, economics
from networks.services.eligibility import Eligibility, out_of_range
from reliability.engine.collapse import EARTHQUAKE
from reliability.engine.effects import RESTRICTION, RETROFIT, STRENGTHENING, Effect, timeline
from reliability.engine.probability import FloatArray
from reliability.evaluation import NOW
from reliability.services.forecasting import Forecaster, Future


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

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.basis.restricted_at, self.basis.closed_at)

    def life_years(self, treatment: Treatment) -> int:
        lives = {"upkeep": treatment.ageing_years, "restriction": 0}
        life = lives.get(treatment.category, self.valuation.works_life_years)
        return self.valuation.replacement_life_years if treatment.renew else life

    def measure(self, treatment: Treatment, priced: Economics) -> Measure:
        return Measure(
            treatment.pk,
            treatment.name,
            treatment.category,
            treatment.effect(0),
            treatment.cost(priced.deck_area_m2) or 0.0,
            treatment.closure_days * priced.detour_cost_per_day,
            self.life_years(treatment),
            treatment.seismic_factor,
        )

    def obstacle(self, treatment: Treatment, material: str, has_seismic_data: bool, is_estimate: bool = False) -> str:
        """Why a treatment is never tried on a bridge, even once it is replaced; empty if it is tried."""
        if barred := Eligibility(material).obstacle(treatment):
            return barred
        if treatment.category == Treatment.Category.RESTRICTION and not self.valuation.allow_restrictions:
            return "Load restrictions were ruled out."
        if not (kinds := treatment.effect(0).kinds):
            return "The catalogue gives it no effect."
        if kinds == {RETROFIT} and not has_seismic_data:
            return "The bridge has no seismic data, so what it would save is unknown."
        if is_estimate and not kinds.isdisjoint({RESTRICTION, STRENGTHENING}):
            return "The bridge has no load rating. Rate it before it is strengthened or restricted."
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
        self._forecaster = Forecaster(bridge_ids)
        self.inputs = self._forecaster.inputs
        self._catalogue, self._years = catalogue, years
        self._ranged = {each.pk: each for each in catalogue.treatments if not (each.takes(0) and each.takes(9))}
        self.economics = economics(Bridge.objects.filter(pk__in=bridge_ids))
        ids = [pk for pk in self.inputs if pk in self.economics]
        self.outcomes = {pk: self._forecaster.present[pk].outcome for pk in ids}
        self._quakes = quakes(self.inputs, {treatment.seismic_factor for treatment in catalogue.treatments})
        self.owed: dict[int, list[tuple[int, Measure]]] = defaultdict(list)
        for each in commitments:
            if each.bridge_id in self.outcomes:
                measure = catalogue.measure(each.treatment, self.economics[each.bridge_id])
                measure = replace(measure, offered=False, cost=measure.cost if each.cost is None else each.cost)
                self.owed[each.bridge_id].append((max(each.year - self.inputs[each.bridge_id].year, 0), measure))
        self.assets = [self._asset(pk) for pk in ids if self._forecaster.present[pk].beta is not None]

    def reason(self, bridge_id: int) -> str:
        """Why a bridge has no curve to plan on; empty if it has."""
        return self._forecaster.present[bridge_id].reason

    def forecast(self, cases: Sequence[tuple[Asset, Schedule]]) -> tuple[FloatArray, FloatArray]:
        """A `Forecast`, whose Pf is the chance of collapse. Earthquakes are costed apart, with their lesser damage.

        Where the collapse rate is unknown, as with a β for one axle only, Pf is given as 0: the caller must say so.
        """
        return self._safety(self._futures(cases))

    def whole_forecast(self, cases: Sequence[tuple[Asset, Schedule]]) -> tuple[Any, ...]:
        """`forecast`, with what neglect costs, and whether each treatment comes while its condition is in range."""
        futures = self._futures(cases)
        pairs = [(*case, future) for case, future in zip(cases, futures, strict=True)]
        neglect = map(np.array, zip(*(self._neglect(*pair) for pair in pairs), strict=True))
        return *self._safety(futures), *neglect, np.array([self._is_in_range(*pair) for pair in pairs])

    def _neglect(self, asset: Asset, schedule: Schedule, future: Future) -> Neglect:
        given, priced, limits = self.inputs[asset.key], self.economics[asset.key], self._catalogue.thresholds
        line = timeline([_in_year(asset.measures[i].effect, year) for year, i in schedule], np.arange(self._years))
        is_old, at_most, lost = ~np.logical_or.accumulate(line.renewed), np.zeros((self._years, 10)), np.zeros(())
        if (outlook := future.condition) and (idle := self._forecaster.present[asset.key].condition):
            at_most = outlook.ratings[: self._years].cumsum(axis=1)
            ends = [np.mean([each[[0, self._years - 1]] for each in o.parts.values()], axis=0) for o in (idle, outlook)]
            spent = sum(asset.measures[i].cost for _, i in schedule if mends(asset.measures[i].effect))
            lost = lost_value(ends[0] @ limits.worth, ends[1][1] @ limits.worth, priced.replacement_cost, spent)
        heavy, shut = days_diverted(
            at_most[:, limits.restricted_at],
            at_most[:, limits.closed_at],
            (line.load < 1) | (is_old & (line.capacity < _neglect.lifted_by(given))),
            is_old & (given.facts.service == "closed"),
        )
        return Neglect(heavy * priced.restriction_cost_per_day, shut * _neglect.closure_per_day(given, priced), lost)

    def _is_in_range(self, asset: Asset, schedule: Schedule, future: Future) -> bool:
        """Each treatment is judged by the likely condition going into its year."""
        for year, index in schedule:
            outlook = (future if year else self._forecaster.present[asset.key]).condition
            treatment = self._ranged.get(asset.measures[index].key)
            if treatment and outlook and out_of_range(treatment, outlook.likely(max(year - 1, 0))):
                return self.inputs[asset.key].facts.service == "closed"
        return True

    def _futures(self, cases: Sequence[tuple[Asset, Schedule]]) -> list[Future]:
        planned = [
            (
                asset.key,
                [_in_year(asset.measures[i].effect, self.inputs[asset.key].year + year) for year, i in schedule],
            )
            for asset, schedule in cases
        ]
        return self._forecaster.forecast(planned)

    def _safety(self, futures: Sequence[Future]) -> tuple[FloatArray, FloatArray]:
        beta, pf = np.full((len(futures), self._years), np.nan), np.zeros((len(futures), self._years))
        for row, future in enumerate(futures):
            if future.beta is not None:
                beta[row] = future.beta[NOW:][: self._years]
            if (known := future.collapse_pf(leaving_out=EARTHQUAKE)) is not None:
                pf[row] = known[: self._years]
        return beta, pf

    def obstacle(self, bridge_id: int, treatment: Treatment) -> str:
        """Why a treatment is not on offer for the bridge as it stands; empty if it is."""
        rule, outlook = self._eligibility(bridge_id), self._forecaster.present[bridge_id].condition
        barred = self._catalogue.obstacle(treatment, rule.material, bridge_id in self._quakes)
        return barred or rule.obstacle(treatment, outlook.likely(0) if outlook else None)

    def _eligibility(self, pk: int) -> Eligibility:
        return Eligibility.of(self._forecaster, pk, self._catalogue.treatments, self.economics[pk].may_restrict)

    def _asset(self, pk: int) -> Asset:
        priced, catalogue, rule = self.economics[pk], self._catalogue, self._eligibility(pk)
        exposed = pk in self._quakes
        later = rule.once_replaced()
        usable = [
            each
            for each in catalogue.treatments
            if not (later.obstacle(each) or catalogue.obstacle(each, rule.material, exposed))
        ]
        measures = [catalogue.measure(treatment, priced) for treatment in usable]
        committed = [Step(year, len(measures) + place) for place, (year, _) in enumerate(self.owed.get(pk, ()))]
        asset = Asset(
            pk,
            self.outcomes[pk].target_beta or 0.0,
            priced.consequence,
            priced.replacement_cost,
            [*measures, *(measure for _, measure in self.owed.get(pk, ()))],
            self._quakes[pk].losses(priced) if exposed else {},
            applied=rule.had,
            slow=self._forecaster.is_slow(pk),
            has_condition=self._forecaster.condition_state(pk) is not None,
        )
        return replace(asset, committed=asset.arrange(committed))


@lru_cache(maxsize=4096)
def _in_year(effect: Effect, year: int) -> Effect:
    return replace(effect, year=year)
