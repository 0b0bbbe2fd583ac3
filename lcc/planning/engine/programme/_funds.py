"""Several funds, each of which may pay for some of the work, and large projects that are paid over several years.

A project may be shared between the funds that may pay for it. So the payments can be met exactly when, for each set of
funds and each year, those that only that set may make are within its money (Hall's theorem). These are the limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

_GRAIN = 2.0**-20


class Payments(NamedTuple):
    """`owner` is the caller's number for what is paid. `payers` has a bit for each fund that may pay it."""

    owner: IntArray
    year: IntArray
    payers: IntArray
    amount: FloatArray


@dataclass(frozen=True)
class Funds:
    """`amounts` is [fund, year]. Fund 0 may pay for anything, and `kinds` are all the sets of payers that occur.

    A project that costs more than `spread_above` times what its funds have in a year is paid in equal parts, up to the
    year in which it is done. There are at most `most_years`; if that allows, each is at most half of that amount.
    """

    amounts: FloatArray
    kinds: Sequence[int] = (1,)
    spread_above: float = 1.0
    most_years: int = 1
    usual: FloatArray | None = None
    """The amounts that spreading goes by, where they are not `amounts`."""

    @cached_property
    def sets(self) -> IntArray:
        """The unions of `kinds`; no other set of funds can run out first. The last holds them all."""
        found = {1, *self.kinds}
        while (more := {one | other for one in found for other in found}) != found:
            found = more
        return np.array(sorted(found))

    @cached_property
    def _money(self) -> FloatArray:
        """[any set of funds, year]."""
        count = len(self.amounts)
        return (np.arange(1 << count)[:, None] >> np.arange(count) & 1) @ self.amounts

    @property
    def limit(self) -> FloatArray:
        """For each of `sets` in turn, its money in each year."""
        return self._money[self.sets].ravel()

    def with_general(self, amount: float) -> "Funds":
        return replace(self, amounts=np.vstack([np.full(self.amounts.shape[1], amount), self.amounts[1:]]))

    def instalments(self, work: Payments, project_cost: FloatArray) -> Payments:
        """`work` is each treatment's whole cost in its year, and `project_cost` that of the project that holds it."""
        funds = self if self.usual is None else replace(self, amounts=self.usual)
        usual = funds._money.max(axis=1)[work.payers] * self.spread_above
        halves = np.ceil(np.minimum(2 * project_cost / np.maximum(usual, 1e-100), self.most_years))
        count = np.where(project_cost > usual * (1 + 1e-12), np.minimum(halves, work.year + 1), 1).astype(np.int64)
        each = np.repeat(np.arange(len(count)), count)
        earlier = np.arange(len(each)) - (np.cumsum(count) - count)[each]
        return Payments(work.owner[each], work.year[each] - earlier, work.payers[each], (work.amount / count)[each])

    def use(self, paid: Payments, owners: int) -> sparse.csr_array:
        """[owner, limit]."""
        entry, within = np.nonzero(paid.payers[:, None] & ~self.sets == 0)
        column = within * self.amounts.shape[1] + paid.year[entry]
        return sparse.csr_array((paid.amount[entry], (paid.owner[entry], column)), (owners, len(self.limit)))

    def due(self, paid: Payments) -> FloatArray:
        """What all these payments together take of each limit."""
        return self.use(paid._replace(owner=0 * paid.owner), 1).toarray()[0]

    def share_out(self, paid: Payments) -> FloatArray:
        """[payment, fund]. The general fund pays last, and takes whatever no fund has room for."""
        count = len(self.amounts)
        every, shares = np.arange(1 << count), np.zeros((len(paid.amount), count))
        for year in np.unique(paid.year).tolist():
            own = np.flatnonzero(paid.year == year)
            slack = self._money[:, year] - paid.amount[own] @ (paid.payers[own, None] & ~every == 0)
            for entry in own[np.argsort(-paid.amount[own], kind="stable")].tolist():
                left, payers = float(paid.amount[entry]), int(paid.payers[entry])
                for fund in (fund for fund in range(1, count) if payers >> fund & 1):
                    # This takes from every set that holds the fund and would not have had to pay.
                    drawn_on = (every >> fund & 1 > 0) & (payers & ~every > 0)
                    shares[entry, fund] = taken = max(min(left, slack[drawn_on].min()), 0.0)
                    slack[drawn_on] -= taken
                    left -= taken
                shares[entry, 0] = left
                slack[(every & 1 > 0) & (payers & ~every > 0)] -= left
        # Amounts that are whole in binary add up exactly, so that rounding overspends no fund.
        return np.floor(shares / _GRAIN) * _GRAIN
