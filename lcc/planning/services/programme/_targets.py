"""The owner's condition targets in a programme: how each track stands to them, and the least budget that meets them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lcc.planning.engine.programme._aims import Market, Target
from lcc.planning.engine.programme._funds import Funds
from lcc.planning.engine.programme.solver import Solution
from lcc.planning.services.programme._outcomes import Outcomes
from lcc.planning.services.programme._survey import Survey
from reliability.engine.effects import IntArray
from reliability.models import ConditionTarget
from reliability.services._shares.targets import first_miss, is_missed

_ROUGH_ROUNDS = 2


class Targets:
    """Those that have some bridge in the programme. Each is measured over the programme's bridges alone."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._since = survey, survey.request.catch_up_years - 1
        self._own: dict[ConditionTarget, Target] = {}
        self._beyond_reach: set[ConditionTarget] = set()
        self.warnings: list[str] = []
        if survey.request.aim == "targets" and any(not row.fund for row in survey.request.budgets):
            self.warnings.append("The least budget is a level one, so it sets aside the general fund's own years.")
        for target in ConditionTarget.objects.all():
            members = np.isin(survey.ids, list(survey.bridges.filter(**target.filters).values_list("pk", flat=True)))
            weights = members * (survey.area if target.measure == "area" else 1.0 * survey.sweep.has_condition)
            if weights.any():
                self._own[target] = Target(weights, target.percent / 100, target.is_floor)
            elif survey.request.aim == "targets":
                self.warnings.append(
                    f'The target "{target}" is left out: none of these bridges can be measured for it.'
                )

    def least_budget(self, seconds: float) -> tuple[Market, Solution | None]:
        """The market with the budget that was found; or, if none was, with the budget that was given."""
        survey, given = self._survey, self._survey.market()
        for target, own in self._own.items():
            best = 100 * given.best_shares(own)[self._since :]
            if missed := [(year, share) for year, share in enumerate(best, self._since) if is_missed(target, share)]:
                self._beyond_reach.add(target)
                self.warnings.append(
                    f'No budget can meet the target "{target}", so it is left out: with all the work on offer, the '
                    f"share is at best {missed[0][1]:.1f}% in {survey.year + missed[0][0]}."
                )
        wanted = [own for target, own in self._own.items() if target not in self._beyond_reach]
        found = None
        if wanted:
            # The budget decides how projects are spread and how long concerns wait, so a rough one comes first.
            rough, market = 0.0, survey.market(lambda funds: replace(funds.with_general(0), most_years=1))
            likely = np.empty(0, np.int64)
            for _ in range(_ROUGH_ROUNDS):
                rough, likely = market.rough_budget(wanted, self._since, likely, seconds / 4)
                market = survey.market(partial(Funds.with_general, amount=rough))
            found = market.least_budget(wanted, self._since, seconds * 3 / 4, likely)
        if found is None:
            cause = "No programme was found that meets the targets together" if wanted else "No target is left to meet"
            self.warnings.append(f"{cause}, so this one spends the budget that was given on the least poor deck area.")
            return given, None

        owed = -market.room(market.funds.with_general(0))
        if found.total > 0 and owed.max() >= found.total * (1 - 1e-9):
            self.warnings.append(
                f"This budget is set by the work that is committed, pinned or already done in "
                f"{survey.year + int(owed.argmax()) % survey.years}. The targets alone may need much less."
            )

        def settled(funds: Funds) -> Funds:
            return replace(funds.with_general(np.ceil(found.total)), usual=funds.with_general(rough).amounts)

        return survey.market(settled), found

    def report(self, outcomes: Outcomes, choices: Mapping[str, IntArray | None]) -> list[dict[str, Any]]:
        rows, years = [], range(self._survey.year, self._survey.year + self._survey.years)
        for target, own in self._own.items():
            row: dict[str, Any] = {"target": str(target), "condition": target.condition, "percent": target.percent}
            row |= {"beyond_reach": target in self._beyond_reach, "tracks": {}}
            for name, choice in choices.items():
                shares = 100 * own.weights @ getattr(outcomes.priced(choice), target.condition) / own.weights.sum()
                by_year = dict(zip(years, shares.tolist(), strict=True))
                missed = [year for year, share in by_year.items() if is_missed(target, share)]
                met_from = missed[-1] + 1 if missed else years[0]
                row["tracks"][name] = {"shares": shares, "missed_in": first_miss(target, by_year)}
                row["tracks"][name]["met_from"] = met_from if met_from in years else None
            rows.append(row)
        return rows
