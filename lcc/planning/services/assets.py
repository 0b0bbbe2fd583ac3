"""Bridges as the planning engines see them, and their curves under planned work, which come from the forecast."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from inventory.models import Bridge
from lcc.planning.engine.strategy.costs import Asset, Measure, Schedule, Step
from lcc.planning.models import Commitment
from lcc.planning.services.requests import Valuation
from lcc.seismic.services.retrofits import quakes
from networks.models import CostBasis, Treatment
from networks.services.costs import Economics, economics
from networks.services.eligibility import Eligibility
from reliability.engine.collapse import EARTHQUAKE
from reliability.engine.effects import RETROFIT, Effect
from reliability.engine.probability import FloatArray
from reliability.evaluation import NOW
from reliability.services.forecasting import Forecaster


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
        """Why a treatment is never tried on a bridge, even once it is replaced; empty if it is tried."""
        if barred := Eligibility(material).obstacle(treatment):
            return barred
        if treatment.category == Treatment.Category.RESTRICTION and not self.valuation.allow_restrictions:
            return "Load restrictions were ruled out."
        if not (kinds := treatment.effect(0).kinds):
            return "The catalogue gives it no effect."
        if kinds == {RETROFIT} and not has_seismic_data:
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
        self._forecaster = Forecaster(bridge_ids)
        self.inputs = self._forecaster.inputs
        self._catalogue, self._years = catalogue, years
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
        planned = [
            (
                asset.key,
                [_in_year(asset.measures[i].effect, self.inputs[asset.key].year + year) for year, i in schedule],
            )
            for asset, schedule in cases
        ]
        beta, pf = np.full((len(cases), self._years), np.nan), np.zeros((len(cases), self._years))
        for row, future in enumerate(self._forecaster.forecast(planned)):
            if future.beta is not None:
                beta[row] = future.beta[NOW:][: self._years]
            if (known := future.collapse_pf(leaving_out=EARTHQUAKE)) is not None:
                pf[row] = known[: self._years]
        return beta, pf

    def obstacle(self, bridge_id: int, treatment: Treatment) -> str:
        """Why a treatment is not on offer for the bridge as it stands; empty if it is."""
        rule = self._eligibility(bridge_id)
        return self._catalogue.obstacle(treatment, rule.material, bridge_id in self._quakes) or rule.obstacle(treatment)

    def _eligibility(self, pk: int) -> Eligibility:
        return Eligibility.of(self._forecaster, pk, self._catalogue.treatments)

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
        )
        return replace(asset, committed=asset.arrange(committed))


@lru_cache(maxsize=4096)
def _in_year(effect: Effect, year: int) -> Effect:
    return replace(effect, year=year)
