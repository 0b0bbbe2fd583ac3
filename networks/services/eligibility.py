"""The one rule for which treatments a bridge may have. Budgets, strategies and programmes all follow it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from networks.models import Treatment
from reliability.engine.effects import COUNTERMEASURE, RESTRICTION, names_in
from reliability.services.forecasting import Forecaster

_UNSUITED = "It does not suit this bridge's material."
_DRY = "The bridge is not recorded as being over water."
_REPEATED = "The bridge has had such work, and it is not applied twice to one structure."
_OTHER_ROADS = "It is not offered on this class of road."
_MAJOR_ROAD = "Restrictions are not offered on major roads, unless the unit costs under Settings allow them."
_POSTED = "The bridge is restricted already."
_CLOSED = "The bridge is closed, and only a replacement is taken to reopen it."


@dataclass(frozen=True)
class Eligibility:
    """What the rule needs to know of a bridge. `had` holds the once-only kinds of work on its present structure.

    `responds_to` holds the kinds of work that act on any of its modes, and `parts` those of its parts that are rated.
    """

    material: str
    had: frozenset[str] = frozenset()
    responds_to: frozenset[str] = frozenset({COUNTERMEASURE})
    parts: frozenset[str] | None = None
    road_class: str | None = None
    service: str = "open"
    may_restrict: bool = True

    @classmethod
    def of(
        cls, forecaster: Forecaster, bridge_id: int, catalogue: Sequence[Treatment], may_restrict: bool = True
    ) -> "Eligibility":
        """Recorded work counts by what it did, and by its name: its factor may have gone into a model or a rating."""
        given, state = forecaster.inputs[bridge_id], forecaster.condition_state(bridge_id)
        names = {work.name for work in given.since_replacement().works}
        by_name = (treatment.effect(0).once_only for treatment in catalogue if treatment.name in names)
        return cls(
            given.facts.material,
            forecaster.has_had(bridge_id).union(*by_name),
            forecaster.responds_to(bridge_id),
            frozenset(seen.part for seen in state.parts) if state else frozenset(),
            given.facts.road_class.casefold(),
            given.facts.service,
            may_restrict,
        )

    def once_replaced(self) -> "Eligibility":
        return replace(self, had=frozenset())

    def obstacle(self, treatment: Treatment, ratings: Mapping[str, int] | None = None) -> str:
        """Why the bridge may not have the treatment; empty if it may. Its range is checked only given `ratings`."""
        effect = treatment.effect(0)
        if not treatment.suits(self.material):
            return _UNSUITED
        if not self._is_on_its_roads(treatment):
            return _OTHER_ROADS
        if self.service == "closed":
            return "" if treatment.renew else _CLOSED
        if treatment.parts and self.parts is not None and self.parts.isdisjoint(treatment.parts):
            return f"The bridge has no rated {' or '.join(treatment.parts)}."
        if COUNTERMEASURE not in self.responds_to and effect.kinds == {COUNTERMEASURE}:
            return _DRY
        if self.had & effect.once_only:
            return _REPEATED
        if RESTRICTION in effect.once_only and (not self.may_restrict or self.service == "posted"):
            return _POSTED if self.may_restrict else _MAJOR_ROAD
        return out_of_range(treatment, ratings or {})

    def _is_on_its_roads(self, treatment: Treatment) -> bool:
        if self.road_class is None or not treatment.road_classes.strip(", "):
            return True
        return any(word in self.road_class for word in names_in(treatment.road_classes))


def out_of_range(treatment: Treatment, ratings: Mapping[str, int]) -> str:
    """Why the lowest of the parts that it acts on rules the treatment out; empty if it does not, or is unknown."""
    rated = [rating for part, rating in ratings.items() if part in treatment.parts or not treatment.parts]
    return "" if not rated or treatment.takes(min(rated)) else f"It is not offered at condition {min(rated)}."
