"""Programmes by rule: concerns first, a benefit-cost ranking, and worst first. A choice holds a row for each bridge."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lcc.planning.engine.programme._columns import each_within
from lcc.planning.engine.programme._table import Table
from lcc.planning.engine.strategy.costs import BoolArray
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_AT_A_TIME = 12
_PASSES = 2


class _Purse:
    """A choice, and the room that it leaves."""

    def __init__(self, table: Table, use: sparse.csr_array, limit: FloatArray, choice: IntArray) -> None:
        self._table, self._use, self.choice = table, use, choice.copy()
        self.room = (limit - use[choice].sum(axis=0)).clip(0) + 1e-13 * limit

    def _row(self, row: int) -> FloatArray:
        entries, found = slice(*self._use.indptr[row : row + 2]), np.zeros(len(self.room))
        found[self._use.indices[entries]] = self._use.data[entries]
        return found

    def take(self, row: int) -> bool:
        """Change the row's bridge to it, if that can be paid for."""
        bridge = self._table.bridge[row]
        after = self.room + self._row(self.choice[bridge]) - self._row(row)
        if fits := bool(after.min() >= 0):
            self.room, self.choice[bridge] = after, row
        return fits

    def take_first(self, rows: IntArray) -> None:
        """Of one bridge's rows, the first that can be paid for."""
        if len(rows):
            room = self.room + self._row(self.choice[self._table.bridge[rows[0]]])
            if (fits := (self._use[rows].toarray() <= room).all(axis=1)).any():
                self.take(rows[fits.argmax()])


def concerns_first(table: Table, use: sparse.csr_array, limit: FloatArray, urgent: Sequence[int]) -> IntArray:
    """Each of the `urgent` bridges in turn gets what cures most soonest, and of those options the cheapest.

    Restrictions that cure a concern come before any other work, because they cost the budget next to nothing.
    """
    purse = _Purse(table, use, limit, table.base)
    for restrictions_only in (True, False):
        for bridge in urgent:
            rows = table.rows_of(bridge)
            rows = rows[table.only_restricts[rows]] if restrictions_only else rows
            rows = rows[table.concern_years[rows] < table.concern_years[purse.choice[bridge]]]
            purse.take_first(rows[np.lexsort((table.cost[rows], table.concern_years[rows]))])
    return purse.choice


def worst_first(
    table: Table, use: sparse.csr_array, limit: FloatArray, start: IntArray, cures: BoolArray, margin: FloatArray
) -> IntArray:
    """Each year, treat the bridges whose `margin[bridge, year]` is under 0, the lowest first, while the money lasts.

    Each gets, of that year's options that `cures` marks, the one that leaves it the fewest years below its line, and of
    those the cheapest. One that cannot be afforded is passed over, and comes up again.
    """
    purse, is_treated = _Purse(table, use, limit, start), cures[start] & (start != table.base)
    rows = np.flatnonzero(cures & (table.start < margin.shape[1]))
    rows = rows[margin[table.bridge[rows], table.start[rows]] < 0]
    keys = (table.cost[rows], table.short[rows], table.bridge[rows], margin[table.bridge[rows], table.start[rows]])
    rows = rows[np.lexsort((*keys, table.start[rows]))]
    least = _largest_payments(use)
    for own in np.split(rows, np.flatnonzero(np.diff(table.bridge[rows] * margin.shape[1] + table.start[rows])) + 1):
        if len(own) and not is_treated[bridge := table.bridge[own[0]]]:
            held = purse.choice[bridge]
            most = purse.room[-margin.shape[1] :][: table.start[own[0]] + 1].max() + least[held]
            purse.take_first(own[least[own] <= most] if table.projects[own].max() == 1 else own)
            is_treated[bridge] = purse.choice[bridge] != held
    return purse.choice


def _largest_payments(use: sparse.csr_array) -> FloatArray:
    return np.maximum.reduceat(np.append(use.data, 0.0), use.indptr[:-1]) * (np.diff(use.indptr) > 0)


class BenefitCost:
    """Each year's money goes to the increments of work with the most benefit for their cost, as far as it reaches.

    The benefit is the fall in `value`: against doing nothing at all, or `against_waiting` a year.
    """

    def __init__(self, table: Table, use: sparse.csr_array, value: FloatArray, allowed: BoolArray, years: int) -> None:
        self._table, self._use, self._value, self._years = table, use, value, years
        rows = np.flatnonzero(allowed & (table.start < years))
        # The last limits are those of all the funds together.
        paid = use[rows][:, -years:]
        paid.sort_indices()
        is_paid, first = np.diff(paid.indptr) > 0, paid.indptr[:-1]
        begins = np.where(is_paid, np.append(paid.indices, 0)[first], table.start[rows])
        down = np.append(paid.data, 0.0)[first] * is_paid
        self._by_year = [(rows[begins == year], down[begins == year]) for year in range(years)]

    def choose(self, limit: FloatArray, start: IntArray, *, against_waiting: bool = False) -> IntArray:
        """A later year may give a bridge better work in place of a small job, whose money a second pass then spends."""
        purse = _Purse(self._table, self._use, limit, start)
        # Work that no empty year could pay for must not set the cut-off for the rest.
        payable = each_within(self._use, limit * (1 + 1e-13))
        for year in [*range(self._years)] * _PASSES:
            self._spend(purse, year, payable, against_waiting)
        return purse.choice

    def across_years(self, limit: FloatArray, start: IntArray) -> IntArray:
        """One ranking of all the years' work. It suits a small stock, where one project takes years of the money."""
        table, value, purse = self._table, self._value, _Purse(self._table, self._use, limit, start)
        rows = np.concatenate([own for own, _ in self._by_year])
        for _ in range(_PASSES + 1):
            held = purse.choice[table.bridge[rows]]
            gain, extra = value[held] - value[rows], table.cost[rows] - table.cost[held]
            order = np.argsort(-gain / np.maximum(extra, 1e-9 * np.abs(gain) + 1e-100), kind="stable")
            for row in rows[order[gain[order] > 0]].tolist():
                if value[row] < value[purse.choice[table.bridge[row]]]:
                    purse.take(row)
        return purse.choice

    def _spend(self, purse: _Purse, year: int, payable: BoolArray, against_waiting: bool) -> None:
        table, value, before, (rows, down) = self._table, self._value, purse.choice.copy(), self._by_year[year]
        kept = payable[rows] & (value[rows] < value[before[table.bridge[rows]]])
        rows, down = rows[kept], down[kept]
        waiting = self._after_waiting(year, rows, before) if against_waiting else np.zeros(len(rows))
        # Work that is paid on into later years must earn its place in this one, and not get in on the small change.
        ratio = (value[before[table.bridge[rows]]] - value[rows] - waiting) / np.maximum(table.cost[rows], 1e-100)
        order = np.argsort(-ratio, kind="stable")
        order = order[np.sort(np.unique(table.bridge[rows[order]], return_index=True)[1])]
        beyond = order[down[order].cumsum() > purse.room[year - self._years]]
        kept = (down >= table.cost[rows] * (1 - 1e-9)) | (ratio >= ratio[beyond[:1]].max(initial=-np.inf))
        rows, down, waiting = rows[kept], down[kept], waiting[kept]
        while len(rows):
            held = purse.choice[table.bridge[rows]]
            freed = table.cost[held] * (table.start[held] >= year)
            gain, extra = value[held] - value[rows], table.cost[rows] - freed
            kept = (gain > 0) & (down <= purse.room[year - self._years] + freed)
            ratio = (gain - waiting * (held == before[table.bridge[rows]])) / np.maximum(
                extra, 1e-9 * np.abs(gain) + 1e-100
            )
            rows, down, waiting, ratio = rows[kept], down[kept], waiting[kept], ratio[kept]
            size = max(_AT_A_TIME, len(rows) // 200)
            best = np.argpartition(-ratio, size)[:size] if len(rows) > size else np.arange(len(rows))
            kept, changed = np.ones(len(rows), bool), set[int]()
            for place in best[np.argsort(-ratio[best], kind="stable")].tolist():
                if (bridge := table.bridge[rows[place]]) not in changed:
                    kept[place] = False
                    changed.update([bridge] if purse.take(rows[place]) else ())
            rows, down, waiting = rows[kept], down[kept], waiting[kept]

    def _after_waiting(self, year: int, rows: IntArray, held: IntArray) -> FloatArray:
        """What next year's work on the same bridge would still gain, for no more money than each of `rows`."""
        table, gains = self._table, np.zeros(len(rows))
        if year + 1 < self._years and len(later := self._by_year[year + 1][0]):
            scale = table.cost.max() * 2 + 1
            keys = table.bridge[later] + table.cost[later] / scale
            later = later[order := np.argsort(keys, kind="stable")]
            place = np.searchsorted(keys[order], table.bridge[rows] + table.cost[rows] / scale, side="right") - 1
            same = (place >= 0) & (table.bridge[later[place]] == table.bridge[rows])
            gains = (self._value[held[table.bridge[rows]]] - self._value[later[place]]).clip(0) * same
        return gains
