"""A bridge's earthquakes as planning counts them: as it stands or replaced, and with each possible retrofit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lcc.engine import hazus
from lcc.engine.strategy_costs import SeismicState
from lcc.services import seismic
from networks.services.candidates import Retrofit
from networks.services.costs import Economics
from reliability.engine.probability import BETA_LIMIT, FloatArray, change_period, series_beta
from reliability.evaluation import NOW, Outcome
from reliability.inputs import Inputs


@dataclass(frozen=True)
class Quakes:
    """`failing` is the mildest damage state that is among the bridge's failure modes, if any is."""

    damage: dict[SeismicState, seismic.Damage]
    failing: int | None

    @property
    def has_retrofit(self) -> bool:
        return self.damage[SeismicState()].resistance.retrofit_factor > 1

    def losses(self, priced: Economics) -> dict[SeismicState, float]:
        """Damage, and the detours after a collapse, a year. What counts as a failure is costed as one, not here."""
        detours = priced.consequence - priced.replacement_cost if self.failing is None else 0.0
        return {
            state: float(each.losses[: self.failing].sum() * priced.replacement_cost + each.rates[-1] * detours)
            for state, each in self.damage.items()
        }

    def retrofitted(self, outcome: Outcome, states: Sequence[SeismicState]) -> FloatArray:
        """The annual β with the rate of the seismic mode lowered by retrofit, which no `Effect` can express."""
        modes, curves = outcome.details["modes"], []
        for number, (kind, name, details) in enumerate(modes, 1):
            curve = (outcome.series[f"{number}. {name}"] if len(modes) > 1 else outcome.annual)[NOW:][: len(states)]
            if kind == seismic.COLLAPSE_MODE:
                level = hazus.STATES.index(details["state"])
                after, before = np.array(
                    [[self.damage[key].rates[level] for key in (state, state._replace(factor=1.0))] for state in states]
                ).T.clip(1e-300)
                curve = change_period(curve, after / before)
            curves.append(curve)
        return series_beta(np.clip(curves, -BETA_LIMIT, BETA_LIMIT), axis=0).round(4)

    def beta_after(self, outcome: Outcome, renewed: bool, factor: float, years_ahead: int) -> float | None:
        """A `Retrofit`, for work that is done now."""
        state = SeismicState(renewed, factor)
        if self.damage[state].resistance == self.damage[SeismicState(renewed)].resistance:
            return None
        return float(self.retrofitted(outcome, [state] * (years_ahead + 1))[-1])


def retrofits(bridges: dict[int, Inputs], factors: Collection[float]) -> dict[int, Retrofit]:
    """For a budget's plan, where a retrofit counts only on a bridge with collapse among its failure modes."""
    joined = {
        pk: given for pk, given in bridges.items() if any(model.kind == seismic.COLLAPSE_MODE for model in given.models)
    }
    return {pk: each.beta_after for pk, each in quakes(joined, factors).items()} if joined else {}


def quakes(bridges: dict[int, Inputs], factors: Collection[float]) -> dict[int, Quakes]:
    """For those bridges that have a hazard curve and a fragility."""
    standing = {pk: each for pk, each in seismic.load(list(bridges)).items() if each.links}
    renewed = {pk: replace(each, replaced=[*each.replaced, bridges[pk].year + 1]) for pk, each in standing.items()}
    assessed = {}
    for is_new, exposures in ((False, standing), (True, renewed)):
        present = seismic.assess(exposures)
        known = {pk: each for pk, each in present.items() if isinstance(each, seismic.Damage)}
        for factor in {1.0, *factors}:
            cases = [(_with_retrofit(each.resistance, factor), each.link) for each in known.values()]
            assessed[SeismicState(is_new, factor)] = dict(zip(known, seismic.damages(cases), strict=True))
    found = {}
    for pk in standing:
        damage = {state: by_id[pk] for state, by_id in assessed.items() if pk in by_id}
        if len(damage) == len(assessed):
            modes = [model.parameters for model in bridges[pk].models if model.kind == seismic.COLLAPSE_MODE]
            levels = [hazus.STATES.index(each.get("state", hazus.STATES[-1])) for each in modes]
            found[pk] = Quakes(damage, min(levels, default=None))
    return found


def combined_factor(earlier: float, factor: float) -> float:
    """Retrofits do not add up: the greater counts. Work that weakens, or mends a weakness, multiplies."""
    return max(earlier, factor) if min(earlier, factor) >= 1 else earlier * factor


def _with_retrofit(own: seismic.Resistance, factor: float) -> seismic.Resistance:
    total = combined_factor(own.retrofit_factor, factor)
    medians = tuple(median * (total / own.retrofit_factor) for median in own.medians_g)
    return replace(own, medians_g=medians, retrofit_factor=total)
