"""The schedules that a programme may choose for each bridge.

They are: no new work; any one treatment in any year; and a few packages of treatments, started in any year. A single
treatment is left untried only where even its best conceivable result is no better than a cheaper option's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lcc.planning.engine.strategy.costs import (
    Asset,
    BoolArray,
    Forecast,
    Ledger,
    Schedule,
    Step,
    discounts,
    residual_value,
    try_out,
)
from reliability.engine.probability import FloatArray

_PACKAGE_STEPS = 5
_FOLLOWED_UP = 6
_PACKAGES = 2
_SLOW_INTERVAL = 5


@dataclass(frozen=True)
class Terms:
    """The period, the discount rate, and the years allowed for lifting the bridges that are below their line now."""

    years: int
    rate: float
    catch_up_years: int = 1


@dataclass(frozen=True)
class Menu:
    """One bridge's options. Row 0 is doing nothing at all; `first` is the first row that keeps the committed work.

    `start` is the year of an option's first new work. `price` is what lifting the bridge above its line would cost in
    each year on top of its committed work, and `idle_price` without that work. `parts` is [row, part], and the other
    tables are [row, year].
    """

    asset: Asset
    schedules: list[Schedule]
    first: int
    start: FloatArray
    beta: FloatArray
    spend: FloatArray
    risk: FloatArray
    parts: FloatArray
    price: FloatArray
    idle_price: FloatArray
    tried: int

    @property
    def below(self) -> BoolArray:
        return self.beta < self.asset.target_beta


def menus(assets: Sequence[Asset], forecast: Forecast, terms: Terms) -> list[Menu | None]:
    """Each bridge's options, or None where it cannot be evaluated with and without its committed work."""
    everyone = [Ledger(asset, terms.years) for asset in assets]
    try_out(forecast, [(ledger, [(), ledger.asset.committed]) for ledger in everyone])
    usable = [() in ledger.row and ledger.asset.committed in ledger.row for ledger in everyone]
    ledgers = [ledger for ledger, good in zip(everyone, usable, strict=True) if good]
    for rank in range(max((len(asset.offered) for asset in assets), default=0)):
        try_out(forecast, [(ledger, _singles(ledger, rank, terms)) for ledger in ledgers])
    busy = [ledger for ledger in ledgers if len(ledger.schedules) > 1]
    for steps in range(1, _PACKAGE_STEPS):
        try_out(forecast, [(ledger, _follow_ups(ledger, steps)) for ledger in busy])
    try_out(forecast, [(ledger, _paying_pair(ledger, terms)) for ledger in busy])
    try_out(forecast, [(ledger, _shifted_packages(ledger, terms)) for ledger in busy])
    idle = [replace(each.asset, committed=()) for each in ledgers if each.asset.committed and each.below[0].any()]
    idle_prices = {menu.asset.key: menu.price for menu in menus(idle, forecast, terms) if menu} if idle else {}
    return [
        _menu(ledger, terms, idle_prices.get(ledger.asset.key)) if good else None
        for ledger, good in zip(everyone, usable, strict=True)
    ]


def _base(ledger: Ledger) -> int:
    return ledger.row[ledger.asset.committed]


def _new_work(ledger: Ledger, row: int) -> Schedule:
    schedule, committed = ledger.schedules[row], ledger.asset.committed
    return tuple(step for step in schedule if step not in committed) if committed else schedule


def _start_years(ledger: Ledger, terms: Terms) -> list[int]:
    if not ledger.asset.slow:
        return list(range(terms.years))
    due = ledger.next_below(_base(ledger))
    urgent = [] if due is None else [due or terms.catch_up_years - 1]
    return sorted({*range(0, terms.years, _SLOW_INTERVAL), *urgent})


def _singles(ledger: Ledger, rank: int, terms: Terms) -> list[Schedule]:
    """The bridge's `rank`th cheapest measure, in each year in which it might beat every cheaper option."""
    asset, base = ledger.asset, _base(ledger)
    if rank >= len(offered := asset.offered):
        return []
    measure, factors = asset.measures[offered[rank]], discounts(terms.rate, terms.years)
    failure, quake = ledger.losses(base)
    avoidable = failure + quake * (measure.effect.renew or measure.seismic_factor != 1)
    avoidable = np.cumsum((avoidable * factors[:-1])[::-1])[::-1]
    residual = np.array([residual_value(measure, terms.years - year) for year in range(terms.years)])
    totals = ledger.totals(terms.rate)
    at_best = totals[base] - avoidable + (measure.cost + measure.detour_cost) * factors[:-1] - residual * factors[-1]
    holds = ~np.logical_or.accumulate(ledger.below[:, ::-1], axis=1)[:, ::-1]
    rival = np.where(holds[base], totals[base], np.inf)
    for row in range(base + 1, len(totals)):
        year = _new_work(ledger, row)[0].year
        if holds[row, year]:
            rival[year] = min(rival[year], totals[row])
    promising = at_best < rival
    return [(*asset.committed, Step(year, offered[rank])) for year in _start_years(ledger, terms) if promising[year]]


def _follow_ups(ledger: Ledger, steps: int) -> Iterator[Schedule]:
    """One more treatment for work that begins when the bridge is due, in the year that it stops being enough."""
    asset, base = ledger.asset, _base(ledger)
    if (due := ledger.next_below(base)) is None:
        return
    spent = ledger.spend.sum(axis=1)
    rows = [row for row in range(base + 1, len(spent)) if _new_work(ledger, row)[0].year == due]
    ceiling = min((spent[row] for row in rows if ledger.next_below(row) is None), default=np.inf)
    open_rows = [row for row in rows if len(_new_work(ledger, row)) == steps and ledger.next_below(row) is not None]
    open_rows.sort(key=lambda row: (ledger.below[row].sum(), -ledger.beta[row].min()))
    offered = asset.offered
    for row in open_rows[: 2 if asset.slow else _FOLLOWED_UP]:
        year = ledger.next_below(row) or 0
        for index in offered:
            if spent[row] + asset.measures[index].cost < ceiling:
                yield (*ledger.schedules[row], Step(year, index))


def _paying_pair(ledger: Ledger, terms: Terms) -> list[Schedule]:
    """The best option so far, together with each treatment that would pay for itself alone, as a retrofit may."""
    base, totals = _base(ledger), ledger.totals(terms.rate)
    best = base + int(np.lexsort((totals[base:], ledger.below[base:].sum(axis=1)))[0])
    if best == base:
        return []
    work = _new_work(ledger, best)
    paying = (_new_work(ledger, base + row) for row in np.flatnonzero(totals[base:] < totals[base]).tolist())
    extras = {each[0].measure for each in paying if len(each) == 1} - {step.measure for step in work}
    return [(*ledger.schedules[best], Step(work[0].year, index)) for index in sorted(extras)]


def _shifted_packages(ledger: Ledger, terms: Terms) -> Iterator[Schedule]:
    """The cheapest packages that hold the line, and the one of least present cost, started in every other year."""
    base, totals = _base(ledger), ledger.totals(terms.rate)
    short, spent = ledger.below.sum(axis=1), ledger.spend.sum(axis=1)
    packages = [row for row in range(base + 1, len(totals)) if len(_new_work(ledger, row)) > 1]
    singles = sorted(set(range(base, len(totals))) - set(packages))
    cheapest_single = min((short[row], spent[row]) for row in singles)
    thrifty = sorted((short[row], spent[row], row) for row in packages if (short[row], spent[row]) < cheapest_single)
    chosen = [row for *_, row in thrifty[: 1 if ledger.asset.slow else _PACKAGES]]
    best = min(range(base, len(totals)), key=lambda row: (short[row], totals[row]))
    for row in dict.fromkeys([*chosen, best] if best in packages else chosen):
        work = _new_work(ledger, row)
        for start in _start_years(ledger, terms):
            moved = (Step(step.year - work[0].year + start, step.measure) for step in work)
            yield (*ledger.asset.committed, *(step for step in moved if step.year < terms.years))


def _menu(ledger: Ledger, terms: Terms, idle_price: FloatArray | None) -> Menu:
    base, below, parts = _base(ledger), ledger.below, ledger.parts(terms.rate)
    totals = parts.sum(axis=0)
    start = np.array([np.inf] * (base + 1) + [_new_work(ledger, r)[0].year for r in range(base + 1, len(totals))])
    useful = (totals < totals[base]) | (below[base] & ~below).any(axis=1)
    useful[: base + 1] = True
    rows, price = np.flatnonzero(useful), _price(ledger, start)
    if idle_price is not None:
        # Until its committed work begins, the bridge needs what it would without any.
        waiting = ledger.asset.committed[0].year
        price[:waiting] = idle_price[:waiting]
    return Menu(
        ledger.asset,
        [ledger.schedules[row] for row in rows],
        base,
        start[rows],
        ledger.beta[rows],
        ledger.spend[rows],
        ledger.risk[rows],
        parts.T[rows],
        price,
        price if idle_price is None else idle_price,
        len(totals),
    )


def _price(ledger: Ledger, start: FloatArray) -> FloatArray:
    """The least new work that lifts the bridge above its line in each year; where none does, its replacement cost."""
    base, below, years = _base(ledger), ledger.below, np.arange(ledger.years)
    spent = np.cumsum(ledger.spend - ledger.spend[base], axis=1)
    # A slow bridge is tried in few years, so work from an earlier one stands in.
    timely = start[:, None] <= years if ledger.asset.slow else start[:, None] == years
    timely[base] = True
    least = np.where(timely & ~below, spent, np.inf).min(axis=0)
    return np.where(np.isfinite(least), least, ledger.asset.replacement_cost)
