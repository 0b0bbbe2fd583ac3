"""The one rule for which treatments a bridge may have. Budgets, strategies and programmes all follow it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from networks.models import Treatment
from reliability.engine.effects import COUNTERMEASURE
from reliability.services.forecasting import Forecaster

_UNSUITED = "It does not suit this bridge's material."
_DRY = "The bridge is not recorded as being over water."
_REPEATED = "The bridge has had such work, and it is not applied twice to one structure."


@dataclass(frozen=True)
class Eligibility:
    """What the rule needs to know of a bridge. `had` holds the once-only kinds of work on its present structure.

    `responds_to` holds the kinds of work that act on any of its modes.
    """

    material: str
    had: frozenset[str] = frozenset()
    responds_to: frozenset[str] = frozenset({COUNTERMEASURE})

    @classmethod
    def of(cls, forecaster: Forecaster, bridge_id: int, catalogue: Sequence[Treatment]) -> "Eligibility":
        """Recorded work counts by what it did, and by its name: its factor may have gone into a model or a rating."""
        given = forecaster.inputs[bridge_id]
        names = {work.name for work in given.since_replacement().works}
        by_name = (treatment.effect(0).once_only for treatment in catalogue if treatment.name in names)
        return cls(
            given.facts.material, forecaster.has_had(bridge_id).union(*by_name), forecaster.responds_to(bridge_id)
        )

    def once_replaced(self) -> "Eligibility":
        return replace(self, had=frozenset())

    def obstacle(self, treatment: Treatment) -> str:
        """Why the bridge may not have the treatment; empty if it may."""
        if not treatment.suits(self.material):
            return _UNSUITED
        if (
            COUNTERMEASURE not in self.responds_to
            and treatment.scour_protection
            and len(treatment.effect(0).kinds) == 1
        ):
            return _DRY
        if self.had and self.had & treatment.effect(0).once_only:
            return _REPEATED
        return ""
