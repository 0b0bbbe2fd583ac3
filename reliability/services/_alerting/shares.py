"""What a summary holds for some bridges, kept between pages where the stock is large."""

from typing import NamedTuple

from django.db.models import Max

from inventory._selection import Selection
from inventory._selection.memory import Memory
from reliability.models import Alert
from reliability.services import alerts
from reliability.services._alerting import summaries

_WORST = 5


class Share(NamedTuple):
    """The open findings by kind, and the keys of the worst. `new_bridges` are counted in the whole stock."""

    found: dict[str, int]
    worst: list[int]
    new_bridges: int


def of(summary: Alert, selection: Selection, held: Memory) -> Share:
    def work_out() -> tuple[dict[str, int], list[int]]:
        findings = summaries.waiting_under(summary.pk, selection)
        worst = findings.order_by("-severity", "pk").values_list("pk", flat=True)[:_WORST]
        return summaries.by_kind(findings), list(worst)

    def stamp() -> str:
        return str((summaries.waiting_under(summary.pk).count(), Alert.objects.aggregate(Max("pk"))))

    key = ("findings", summary.pk, selection)
    found, worst = work_out() if summaries.is_small(selection) else held.get(key, work_out, stamp)
    return Share(found, worst, held.get(("new bridges", summary.pk), lambda: alerts._new_bridges(summary)))
