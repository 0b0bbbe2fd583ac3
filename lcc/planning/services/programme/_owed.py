"""What a programme must pay for whatever it chooses, what it must not choose, and which funds may pay for what."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet

from core import formatting
from core.errors import Refused
from inventory.models import Bridge, Work
from lcc.planning.engine.programme._funds import Funds, Payments
from lcc.planning.models import Commitment
from lcc.planning.services.requests import FUND_FILTERS, Fund, ProgrammeRequest
from networks.models import Treatment
from networks.services.costs import economics
from reliability.engine.effects import IntArray


class Item(NamedTuple):
    """Committed or pinned work. `offer` is the treatment's place in the catalogue, and `year` counts from this one."""

    bridge_id: int
    year: int
    offer: int
    cost: float
    is_pinned: bool = False


@dataclass(frozen=True)
class Owed:
    """`whole` holds the cost of each of `items`, and then of each piece of work that was recorded this year."""

    items: list[Item]
    struck: set[tuple[int, int]]
    whole: Payments
    overdue: int

    @property
    def already_spent(self) -> float:
        return float(self.whole.amount[len(self.items) :].sum())

    def payments(self, funds: Funds) -> Payments:
        projects = Counter[tuple[int, int]]()
        for item in self.items:
            projects[item[:2]] += item.cost  # type: ignore[assignment]
        costs = [projects[item[:2]] for item in self.items]
        return funds.instalments(self.whole, np.append(costs, self.whole.amount[len(costs) :]))


def matching(fund: Fund, bridges: QuerySet[Bridge]) -> QuerySet[Bridge]:
    return bridges.filter(**{f"{name}__iexact": value for name in FUND_FILTERS if (value := getattr(fund, name))})


def payers(request: ProgrammeRequest, bridges: QuerySet[Bridge], ids: Sequence[int], kinds: Sequence[str]) -> IntArray:
    """[bridge, kind of work], with a bit for each fund that may pay. A kind that is empty suits only a fund for all."""
    found = np.ones((len(ids), len(kinds)), dtype=np.int64)
    for place, fund in enumerate(request.funds, 1):
        suits = [kind in fund.categories if kind else not fund.work for kind in kinds]
        members = np.isin(ids, list(matching(fund, bridges).values_list("pk", flat=True)))
        found |= np.outer(members, suits).astype(np.int64) << place
    return found


def funds_of(request: ProgrammeRequest, year: int, *masks: IntArray) -> Funds:
    kinds = np.unique(np.concatenate([each.ravel() for each in masks])).tolist()
    return Funds(request.amounts(year), kinds, request.spreading.above_percent / 100, request.spreading.most_years)


def read(request: ProgrammeRequest, bridges: QuerySet[Bridge], treatments: Sequence[Treatment], year: int) -> Owed:
    """Refuses, as `field: cause`, a decision about a bridge or a treatment that is not there."""
    place, keys = {each.pk: index for index, each in enumerate(treatments)}, bridges.values("pk")
    committed = list(Commitment.objects.filter(bridge__in=keys, year__lt=year + request.years))
    wanted = [
        (each.bridge_id, max(each.year - year, 0), place[each.treatment_id], each.cost, False) for each in committed
    ]
    pins, struck = _decided(request, bridges, treatments, year)
    wanted += [(*pin, None, True) for pin in pins if pin not in {each[:3] for each in wanted}]
    priced = economics(Bridge.objects.filter(pk__among={each[0] for each in wanted}))
    items = [
        Item(
            pk, when, offer, (treatments[offer].cost(priced[pk].deck_area_m2) or 0) if cost is None else cost, is_pinned
        )
        for pk, when, offer, cost, is_pinned in wanted
    ]
    kinds, named = [*(each.category for each in treatments), ""], {each.name: place[each.pk] for each in treatments}
    done = Work.objects.filter(bridge__in=keys, date__year=year, cost__gt=0) if request.count_work_done else []
    paid = [*items, *(Item(work.bridge_id, 0, named.get(work.name, -1), work.cost or 0) for work in done)]
    bridge, when, offer = np.array([each[:3] for each in paid], dtype=np.int64).reshape(-1, 3).T
    masks = payers(request, bridges, bridge.tolist(), kinds)[np.arange(len(paid)), offer]
    whole = Payments(np.arange(len(paid)), when, masks, np.array([each.cost for each in paid], dtype=float))
    return Owed(items, struck, whole, sum(each.year < year for each in committed))


def _decided(
    request: ProgrammeRequest, bridges: QuerySet[Bridge], treatments: Sequence[Treatment], year: int
) -> tuple[list[tuple[int, int, int]], set[tuple[int, int]]]:
    named, pins, struck = {each.name.casefold(): index for index, each in enumerate(treatments)}, {}, set()
    for index, decision in enumerate(request.decisions):
        try:
            bridge = Bridge.objects.named(decision.bridge)
        except Refused as error:
            raise Refused(f"decisions.{index}.bridge: {error}") from None
        if not bridges.filter(pk=bridge.pk).exists():
            raise Refused(f'decisions.{index}.bridge: "{decision.bridge}" is not among this programme\'s bridges')
        if (offer := named.get(decision.treatment.casefold())) is None:
            raise Refused(f'decisions.{index}.treatment: the catalogue has no "{decision.treatment}"')
        if decision.action == "strike":
            struck.add((bridge.pk, offer))
        elif not treatments[offer].suits(bridge.material):
            raise Refused(f'decisions.{index}.treatment: "{decision.treatment}" does not suit {bridge.identifier}')
        else:
            pins[bridge.pk, (decision.year or year) - year, offer] = index
    if clash := [index for (pk, _, offer), index in pins.items() if (pk, offer) in struck]:
        raise Refused(f"decisions.{clash[0]}.action: this treatment is also struck out for this bridge")
    return list(pins), struck


def check_it_fits(request: ProgrammeRequest, owed: Owed, year: int) -> None:
    """Where the budget is to be worked out, it will cover whatever is owed."""
    if request.aim == "targets":
        return
    funds = funds_of(request, year, owed.whole.payers)
    due = funds.due(owed.payments(funds))
    for limit in sorted(
        np.flatnonzero(due > funds.limit * (1 + 1e-12)).tolist(), key=lambda each: each % request.years
    ):
        within, place = divmod(limit, request.years)
        rows = [index for index, row in enumerate(request.budgets) if row.year == year + place and not row.fund]
        what = "committed and pinned work" if any(item.is_pinned for item in owed.items) else "committed work"
        what += " and work already done come" if owed.already_spent and not place else " comes"
        names = [fund.name for index, fund in enumerate(request.all_funds) if funds.sets[within] >> index & 1]
        raise Refused(
            f"{f'budgets.{rows[0]}.budget' if rows else 'yearly_budget'}: in {year + place}, {what} to "
            f"{formatting.number(due[limit])}, which is more than that year's {formatting.number(funds.limit[limit])}"
            + f" in the funds that may pay for it ({', '.join(names)})" * bool(request.funds)
            + ". If some of that was paid earlier, do not count the work recorded this year (count_work_done)"
            * bool(owed.already_spent and not place)
        )
