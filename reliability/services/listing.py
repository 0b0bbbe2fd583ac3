"""A page of the bridge list, in a time that does not grow with the stock."""

from collections.abc import Callable
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet

from core.views.base import PAGE_SIZE
from inventory._selection.memory import Memory
from inventory.models import Bridge
from reliability.services import _sorting, losses
from reliability.services._recall import Recall

COUNTED = 10_000
_Rank = Callable[[int, str], int]


def page_of(
    bridges: QuerySet[Bridge],
    number: str,
    *,
    pricing: losses.Pricing | None = None,
    rank: _Rank | None = None,
    memory: Memory | None = None,
) -> "Page[Any]":
    """Each bridge has its `loss`. Where all are counted, the `rank` of each id and name comes before the order."""
    wanted = int(number) if number.isdecimal() and len(number) < 9 else 1
    recall = Recall(memory)
    recall.pricing = pricing or recall.pricing
    rows = _Rows(bridges, COUNTED + max(wanted - 1, 0) * PAGE_SIZE, recall, rank)
    return Paginator(rows, PAGE_SIZE).get_page(wanted or 1)  # type: ignore[arg-type]


class _Rows:
    """Few matches are found in one pass and then sorted. Many are read along an index, and are not all counted."""

    def __init__(self, bridges: QuerySet[Bridge], limit: int, recall: Recall, rank: _Rank | None) -> None:
        self._bridges, self._recall, self._rank, self.is_exact = bridges, recall, rank, True
        if not bridges.query.where:
            self._count = recall.memory.size
            return
        ids = set(bridges.order_by().values_list("pk", flat=True)[: limit + 1])
        self._count, self.is_exact = min(len(ids), limit), len(ids) <= limit
        if self.is_exact:
            found, keys = Bridge.objects.filter(pk__among=ids), _sorting.keys_of(bridges)
            order = bridges.query.order_by or Bridge._meta.ordering or ()
            self._bridges = _sorting.in_order(found, keys, recall.pricing) if keys else found.order_by(*order)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, wanted: slice) -> list[Bridge]:
        if self._count > COUNTED or not self.is_exact:
            ids = _sorting.first(self._bridges, wanted.stop, self._recall)[wanted]
        elif rank := self._rank:
            ids = [pk for pk, _ in sorted(self._bridges.values_list("pk", "name"), key=lambda row: rank(*row))[wanted]]
        else:
            return list(self._whole(self._bridges)[wanted])
        found = {bridge.pk: bridge for bridge in self._whole(Bridge.objects.filter(pk__in=ids))}
        return [found[pk] for pk in ids if pk in found]

    def _whole(self, bridges: QuerySet[Bridge]) -> QuerySet[Any]:
        return bridges.select_related("standing").annotate(loss=self._recall.pricing.of_bridge())
