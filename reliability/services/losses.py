"""Expected loss a year: the collapse rate times what a collapse would cost. An app above this one knows the prices."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

from django.db.models import F

from inventory.models import Bridge


@dataclass(frozen=True)
class Pricing:
    """`consequence` gives the cost of a bridge's collapse as an expression, from the path to it, such as "bridge__".

    It takes the recorded detour. `plans_differ` is true while plans take the networks' detours instead.
    """

    consequence: Callable[[str], Any]
    currency: str
    is_example: bool
    plans_differ: bool = False

    def of_standing(self) -> Any:
        return F("collapse_rate") * self.consequence("bridge__")

    def of_bridge(self) -> Any:
        return F("standing__collapse_rate") * self.consequence("")

    def consequences(self, bridge_ids: Collection[int]) -> dict[int, float]:
        bridges = Bridge.objects.filter(pk__among=set(bridge_ids)).order_by()
        return dict(bridges.annotate(cost=self.consequence("")).values_list("pk", "cost"))

    def attach(self, verdicts: Iterable[Any]) -> None:
        """Give each standing or assessment its `expected_loss`, in one query."""
        verdicts = list(verdicts)
        costs = self.consequences([each.bridge_id for each in verdicts])
        for each in verdicts:
            each.expected_loss = each.collapse_rate and each.collapse_rate * costs.get(each.bridge_id, 0.0)


_source: dict[str, Callable[[], Pricing]] = {}


def price_by(source: Callable[[], Pricing]) -> None:
    _source["current"] = source


def pricing() -> Pricing:
    """At today's prices. A loss is never stored, so it is never out of date with them."""
    return _source["current"]()
