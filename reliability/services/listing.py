"""A page of the bridge list, in a time that does not grow with the stock."""

from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import F, OrderBy, QuerySet

from core.views.base import PAGE_SIZE
from inventory.models import Bridge

COUNTED = 10_000


def page_of(bridges: QuerySet[Bridge], number: str) -> "Page[Any]":
    wanted = int(number) if number.isdecimal() and len(number) < 9 else 1
    return Paginator(_Rows(bridges, COUNTED + max(wanted - 1, 0) * PAGE_SIZE), PAGE_SIZE).get_page(wanted or 1)  # type: ignore[arg-type]


class _Rows:
    """Few matches are found in one pass and then sorted. Many are read along an index, and are not all counted."""

    def __init__(self, bridges: QuerySet[Bridge], limit: int) -> None:
        self._bridges, self.is_exact = bridges, True
        if not bridges.query.where:
            self._count = Bridge.objects.count()
            return
        ids = list(bridges.order_by().values_list("pk", flat=True)[: limit + 1])
        self._count, self.is_exact = min(len(ids), limit), len(ids) <= limit
        if self.is_exact and not bridges.query.annotations:
            self._bridges = Bridge.objects.select_related("standing").filter(pk__among=ids)
            self._bridges = self._bridges.order_by(*bridges.query.order_by or Bridge._meta.ordering or ())

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, wanted: slice) -> list[Bridge]:
        order: Any = self._bridges.query.order_by
        if (self._count <= COUNTED and self.is_exact) or len(order) != 2 or not isinstance(order[0], OrderBy):
            return list(self._bridges[wanted])
        # An index cannot give "empty values last" across a join, so those are fetched apart.
        sorted_by: Any = order[0].expression
        name = sorted_by.name
        key = "standing__pk" if name.startswith("standing__") else "pk"
        known = self._bridges.filter(**{f"{name}__isnull": False})
        rows = list(
            known.order_by(*(F(each).desc() if order[0].descending else F(each) for each in (name, key)))[wanted]
        )
        if missing := wanted.stop - wanted.start - len(rows):
            skipped = 0 if rows else wanted.start - known.count()
            rows += self._bridges.filter(**{f"{name}__isnull": True}).order_by("pk")[skipped : skipped + missing]
        return rows
