"""What a choice of options comes to, year by year, as a programme's result holds it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lcc.planning.engine.programme._aims import Market
from lcc.planning.engine.programme._funds import Payments
from lcc.planning.engine.programme._pricing import Priced
from lcc.planning.engine.programme._table import spells_of
from lcc.planning.engine.strategy.costs import PARTS
from lcc.planning.services.programme._survey import Survey
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray

Result = dict[str, Any]
WORK_TYPES = ("maintenance", "preservation", "rehabilitation", "reconstruction")
"""Those of 23 CFR 515.5, but for initial construction, which no programme holds."""


class Outcomes:
    """A choice of None is doing nothing at all, not even the committed work."""

    def __init__(self, survey: Survey, market: Market) -> None:
        self.survey, self.market, self._table = survey, market, survey.table
        self._priced: dict[bytes, Priced] = {}

    def plans(self, choice: IntArray | None) -> IntArray:
        return np.zeros(len(self.survey.ids), np.int64) if choice is None else self._table.plan[choice]

    def priced(self, choice: IntArray | None) -> Priced:
        plans = self.plans(choice)
        if (key := plans.tobytes()) not in self._priced:
            self._priced[key] = self.survey.pricer.price(np.arange(len(plans)), plans)
        return self._priced[key]

    def track(self, choice: IntArray | None) -> Result:
        priced, weights, years = self.priced(choice), self.survey.weights, self.survey.years
        spend = np.zeros(years)
        if choice is not None:
            paid = (self.market.payments(choice)[0], self.market.fixed)
            spend += sum(np.bincount(each.year, each.amount, years) for each in paid)
        shares: Result = {
            f"{name}_percent": 100 * weights @ getattr(priced, name) / weights.sum()
            if weights.any()
            else [None] * years
            for name in ("good", "poor")
        }
        return {
            "spend": spend,
            "below": priced.below.sum(axis=0),
            "risk": priced.risk.sum(axis=0),
            "backlog": (priced.below * self._price_of_lifting).sum(axis=0),
            **shares,
            "concerns": self._with_concerns(choice),
            "diverted": priced.diverted.sum(axis=0),
            "costs": dict(zip(PARTS, priced.parts.sum(axis=0), strict=True)),
            "present_cost": priced.parts.sum(),
            "total_spend": spend.sum(),
            "bridge_years_below": priced.below.sum(),
            "mean_poor_percent": np.mean(shares["poor_percent"]) if weights.any() else None,
            "value_at_end": priced.worth @ self.survey.pricer.bridges.replacement_cost,
        }

    @cached_property
    def _price_of_lifting(self) -> FloatArray:
        """[bridge, year]: the least work, restrictions aside, that lifts it then; or failing that, a new bridge."""
        table, survey = self._table, self.survey
        price = np.full((len(survey.ids), survey.years), np.inf)
        rows = np.flatnonzero(table.lifts & ~table.restricts & (table.projects == 1))
        np.minimum.at(price, (table.bridge[rows], table.start[rows]), table.cost[rows])
        owed = np.zeros(len(price))
        np.add.at(
            owed,
            [survey.place[item.bridge_id] for item in survey.owed.items],
            [item.cost for item in survey.owed.items],
        )
        is_lifted = (owed > 0) & (table.below[table.base] >> survey.years - 1 == 0)
        price[is_lifted] = np.minimum(price[is_lifted], owed[is_lifted, None])
        return np.where(np.isfinite(price), price, survey.pricer.bridges.replacement_cost[:, None])

    def _with_concerns(self, choice: IntArray | None) -> IntArray:
        """The open bridges that still have one of today's concerns."""
        plans, found = self.plans(choice), np.zeros(self.survey.years, np.int64)
        for place, concerns in self.survey.concerns.items():
            spells = spells_of(self.survey.pricer.plan.values[plans[place]], self.survey.years)
            found += np.repeat(
                [bool(concerns.left(done) or concerns.to_review) for _, done in spells], [n for n, _ in spells]
            )
        return found

    def shared_out(self, choice: IntArray) -> tuple[list[tuple[int, int, int] | None], Payments, FloatArray]:
        """Each payment's work as (bridge, year, offer), or None if already done; the payments; and each fund's part."""
        survey, (new, width), fixed = self.survey, self.market.payments(choice), self.market.fixed
        steps, (bridge, step) = survey.pricer.steps(self._table.plan[choice].tolist()), np.divmod(new.owner, width)
        works: list[Any] = list(
            zip(bridge.tolist(), steps.year[bridge, step].tolist(), steps.offer[bridge, step].tolist(), strict=True)
        )
        owed = [(survey.place[item.bridge_id], item.year, item.offer) for item in survey.owed.items]
        works += [owed[owner] if owner < len(owed) else None for owner in fixed.owner.tolist()]
        paid = Payments._make(map(np.concatenate, zip(new, fixed, strict=True)))
        return works, paid, self.market.funds.share_out(paid)

    def money(self, works: Sequence[Any], paid: Payments, shares: FloatArray) -> Result:
        """Each fund's spending, and that on each type of work, by year."""
        survey, years = self.survey, self.survey.years
        by_type: dict[str, FloatArray] = defaultdict(
            lambda: np.zeros(years), {name: np.zeros(years) for name in WORK_TYPES}
        )
        types = list(map(_work_type, survey.catalogue.treatments))
        for work, year, amount in zip(works, paid.year.tolist(), paid.amount.tolist(), strict=True):
            by_type[types[work[2]] if work else "already_done"][year] += amount
        funds = [
            {"name": fund.name, "amount": amount, "spend": np.bincount(paid.year, own, years)}
            for fund, amount, own in zip(survey.request.all_funds, self.market.funds.amounts, shares.T, strict=True)
        ]
        return {"funds": funds, "work_types": dict(by_type)}

    def curve(self, choices: Mapping[float, IntArray]) -> list[Result]:
        """What each multiple of the funds comes to."""
        points, budget = [], self.market.funds.amounts.sum(axis=0).mean()
        for scale, choice in sorted(choices.items()):
            track = self.track(choice)
            whole = {name: track[name] for name in ("bridge_years_below", "mean_poor_percent", "present_cost")}
            at_end = {f"{name}_at_end": track[name][-1] for name in ("poor_percent", "good_percent", "below", "risk")}
            points.append({"yearly_budget": scale * budget, **whole, **at_end})
        return points


def by_work_type(result: Result) -> dict[str, list[float]]:
    """A stored result's spending, in order: PostgreSQL does not keep that of a JSON object."""
    held = result.get("work_types", {})
    return {name: held[name] for name in (*WORK_TYPES, "already_done") if name in held}


def _work_type(treatment: Any) -> str:
    if treatment.category == "upkeep" or (treatment.category == "repair" and treatment.is_preventive):
        return "preservation"
    return {"restriction": "maintenance", "replacement": "reconstruction"}.get(treatment.category, "rehabilitation")
