"""A bridge's earthquakes as planning counts them: as it stands or replaced, and with each possible retrofit."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from lcc.seismic.engine.retrofit import SeismicState, combined_factor
from lcc.seismic.services import risk
from networks.services.costs import Economics
from reliability.inputs import Inputs


@dataclass(frozen=True)
class Quakes:
    """`failing` is the mildest damage state whose cost the caller counts elsewhere, if there is one."""

    damage: dict[SeismicState, risk.Damage]
    failing: int | None = None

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


def quakes(bridges: dict[int, Inputs], factors: Collection[float]) -> dict[int, Quakes]:
    """For those bridges that have a hazard curve and a fragility."""
    standing = {pk: each for pk, each in risk.load(list(bridges)).items() if each.links}
    renewed = {pk: replace(each, replaced=[*each.replaced, bridges[pk].year + 1]) for pk, each in standing.items()}
    assessed = {}
    for is_new, exposures in ((False, standing), (True, renewed)):
        present = risk.assess(exposures)
        known = {pk: each for pk, each in present.items() if isinstance(each, risk.Damage)}
        for factor in {1.0, *factors}:
            cases = [(_with_retrofit(each.resistance, factor), each.link) for each in known.values()]
            assessed[SeismicState(is_new, factor)] = dict(zip(known, risk.damages(cases), strict=True))
    found = {}
    for pk in standing:
        damage = {state: by_id[pk] for state, by_id in assessed.items() if pk in by_id}
        if len(damage) == len(assessed):
            found[pk] = Quakes(damage)
    return found


def _with_retrofit(own: risk.Resistance, factor: float) -> risk.Resistance:
    total = combined_factor(own.retrofit_factor, factor)
    medians = tuple(median * (total / own.retrofit_factor) for median in own.medians_g)
    return replace(own, medians_g=medians, retrofit_factor=total)
