"""Whether a budget may choose a load restriction, whose real cost is not its price but its heavy vehicles' detours."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from core.formatting import count, money
from networks.models import Action, PlanItem, Treatment
from networks.services._worth import counting
from networks.services.costs import Economics

_DAYS = 365
_MUST_PAY = (
    "A load restriction is offered only where the loss that it avoids in a year exceeds a year of its heavy vehicles' "
    "detours. It is not offered on a bridge with no load rating, or whose detours come to nothing."
)
_CUTS_OFF = "Load restrictions are not offered, unless you commit or enter one: they cut heavy vehicles off."


def restricts(treatment: Treatment) -> bool:
    return treatment.load_factor < 1 and not treatment.renew


@dataclass(frozen=True)
class Restrictions:
    """The test of the catalogue's restrictions. One that is `committed`, by bridge and name, always passes.

    `for_loss` is false where the aim is to keep places connected, which turning vehicles away does not serve.
    """

    priced: Mapping[int, Economics]
    committed: Collection[tuple[int, str]] = ()
    for_loss: bool = True

    def yearly_detours(self, key: int) -> float:
        return self.priced[key].restriction_cost_per_day * _DAYS

    def allows(self, key: int, name: str, pf_avoided: float | None) -> bool:
        """`pf_avoided` is the fall in the year's chance of collapse; None where that is unknown, or only estimated."""
        if (key, name) in self.committed:
            return True
        if not self.for_loss or pf_avoided is None:
            return False
        # With no heavy vehicles or no detour on record a restriction would seem free, and go to sound bridges.
        return 0 < self.yearly_detours(key) < pf_avoided * self.priced[key].consequence

    def warnings(self, treatments: Sequence[Treatment], items: Sequence[PlanItem], currency: str) -> list[str]:
        """What a result says of the test, of the bridges that its plan restricts, and of the detours it took."""
        names = {treatment.name for treatment in treatments if restricts(treatment)}
        actions = Action.objects.exclude(bridge=None).select_related("treatment")
        entered = {(each.key, each.name): bool(each.treatment and restricts(each.treatment)) for each in actions}
        chosen = [(item.bridge_id, item.action) for item in items if item.bridge_id]
        restricted = [key for key, name in chosen if entered.get((key, name), name in names)]
        said = [_MUST_PAY if self.for_loss else _CUTS_OFF] if names else []
        if restricted:
            detours = money(sum(map(self.yearly_detours, restricted)), currency)
            said.append(
                f"Restricting {count(len(restricted), 'bridge')} costs road users {detours} a year in detours, which "
                "the plan's figures leave out."
            )
        return said + (counting.notes(each.detour_source for each in self.priced.values()) if self.for_loss else [])
