"""The totals that pages read. They are current, except that a large stock's main ones are snapshots."""

import io
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property, lru_cache

import numpy as np
from django.db import transaction
from django.db.models import Max, Sum
from django.utils import timezone

from core import _kept, results
from core.models import Job
from inventory._selection import WHOLE, Selection
from inventory._selection.memory import Memory
from inventory.models import Bridge
from reliability.models import ConditionSnapshot, Policy
from reliability.models._shares import Grouping, Measure
from reliability.services import assessing, snapshot
from reliability.services._shares.figures import Shares
from reliability.services._shares.totals import Filters, Totals, add_up

PAUSE = timedelta(minutes=5)
"""The least time between two passes over a large stock."""
_LAYOUT = 2
"""Raise it when the arrays of `Totals` change."""


class Stock:
    """The stock as one request sees it. Nothing is added up or read twice."""

    def __init__(self, memory: Memory | None = None) -> None:
        self.memory = memory or Memory()
        self.size = self.memory.size
        self.is_large = self.size > snapshot.LARGE_STOCK
        self._seen: dict[str, Totals] = {}

    @cached_property
    def stamp(self) -> str:
        """The time of the last edit can miss a long import that commits after it, but an assessment then follows."""
        edited = Bridge.objects.aggregate(Max("updated_at"), *([] if self.is_large else [Sum("revision")]))
        assessed = Job.objects.filter(kind="assess").aggregate(Max("finished_at"))
        return results.stamp(self.size, edited, assessed, Policy.current().epoch)

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The names of the groups, by grouping. A bridge with none is in no group."""
        keys = {_key({}, grouping): grouping for grouping in Grouping.values}
        rows = ConditionSnapshot.objects.filter(key__in=keys).values_list("key", "groups") if self.is_large else ()
        held, bridges = {keys[key]: names for key, names in rows}, Bridge.objects.order_by()
        return {
            grouping: sorted(filter(None, held.get(grouping) or bridges.values_list(grouping, flat=True).distinct()))
            for grouping in Grouping.values
        }

    def totals(self, filters: Filters, grouping: str) -> Totals:
        if (key := _key(filters, grouping)) not in self._seen:
            self._seen[key] = (None if filters else self.kept(grouping)) or self._take(filters, grouping)
        return self._seen[key]

    def shares(self, filters: Filters, measure: str = Measure.AREA.value, grouping: str = "") -> Shares:
        """The bridges that `filters` choose. Their `totals` hold the other groups of `grouping` too."""
        if not grouping:
            at_hand = (each for each in Grouping.values if _key({}, each) in self._seen)
            grouping = next(iter(filters), "") or next(at_hand, Grouping.HIGHWAY_SYSTEM.value)
        others = {field: value for field, value in filters.items() if field != grouping}
        return Shares(self.totals(others, grouping), filters.get(grouping), measure)

    def selected(self, selection: Selection, measure: str = Measure.AREA.value, grouping: str = "") -> Shares:
        """As `shares`, for any selection. One that single values cannot state has no other groups beside it."""
        if (filters := selection.single_values()) is not None:
            return self.shares({name: filters[name] for name in Grouping.values if name in filters}, measure, grouping)
        return self.among(selection, grouping).by(measure)

    def among(self, selection: Selection, grouping: str = "") -> Shares:
        """From a pass over the selection's bridges alone."""
        totals = self._take({}, grouping or Grouping.HIGHWAY_SYSTEM.value, selection.spelt_out())
        return Shares(totals, None, Measure.AREA.value)

    def kept(self, grouping: str) -> Totals | None:
        """A large stock's last snapshot, which may be out of date."""
        rows = ConditionSnapshot.objects.filter(key=_key({}, grouping))
        held = rows.values_list("key", "taken_at", "stamp").first() if self.is_large else None
        totals = held and _unpacked(*held)
        return replace(totals, is_current=held[2] == self.stamp) if held and totals else None

    def _take(self, filters: Filters, grouping: str, within: Selection = WHOLE) -> Totals:
        key = ("shares", tuple(sorted(filters.items())), grouping, within)
        return self.memory.get(key, lambda: add_up(filters, [grouping], within=within)[grouping], lambda: self.stamp)


@lru_cache(maxsize=len(Grouping))
def _unpacked(key: str, taken_at: datetime, stamp: str) -> Totals | None:
    if (held := ConditionSnapshot.objects.filter(key=key).first()) is None:
        return None
    with np.load(io.BytesIO(held.sums)) as stored:
        return Totals(held.groups, held.taken_at, *(stored[name] for name in Totals.ARRAYS))


def keep_up() -> None:
    """The chore that renews a large stock's snapshots: of the whole, by each grouping."""
    if assessing.running() is None and (stock := Stock()).is_large and _is_due(stock):
        _kept.apart(_renew)


def _renew() -> None:
    stamp = Stock().stamp
    rows = [_row(grouping, stamp, totals) for grouping, totals in add_up({}, Grouping.values).items()]
    with transaction.atomic():
        ConditionSnapshot.objects.all().delete()
        ConditionSnapshot.objects.bulk_create(rows, batch_size=1, ignore_conflicts=True)


def _is_due(stock: Stock) -> bool:
    keys = [_key({}, grouping) for grouping in Grouping.values]
    held = list(ConditionSnapshot.objects.filter(key__in=keys).values_list("taken_at", "stamp"))
    return len(held) < len(keys) or any(timezone.now() - at > PAUSE and stamp != stock.stamp for at, stamp in held)


def _key(filters: Filters, grouping: str) -> str:
    return results.stamp(_LAYOUT, timezone.localdate().year, sorted(filters.items()), str(grouping))


def _row(grouping: str, stamp: str, totals: Totals) -> ConditionSnapshot:
    arrays = {name: getattr(totals, name) for name in Totals.ARRAYS}
    arrays |= {name: arrays[name].astype(np.float32) for name in ("history", "ahead")}
    np.savez(sums := io.BytesIO(), **arrays)
    return ConditionSnapshot(_key({}, grouping), stamp, totals.taken_at, totals.names, sums.getvalue())
