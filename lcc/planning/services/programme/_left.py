"""What a programme leaves: the concerns that must wait, and the bridges below their line or of unknown safety."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inventory.models import Bridge
from lcc.planning.engine.programme._aims import Market
from lcc.planning.engine.programme._table import spells_of
from lcc.planning.models import Shortfall
from lcc.planning.services.programme._survey import Survey
from lcc.planning.services.wording import money
from reliability.concerns import CONCERNS
from reliability.engine.effects import IntArray
from reliability.evaluation import NOW
from reliability.marks import MARKS
from reliability.services.forecasting import Future

_MAJOR = "No restriction is planned on a major road, so decide on a weight limit meanwhile."
_REVIEWS = {
    "severe": "A severe element needs an engineer's review before work can be chosen.",
    "unposted": "Its load rating is recorded as 0, so it needs a rating before work can be chosen.",
}


def waiting(survey: Survey, market: Market, choice: IntArray) -> list[dict[str, Any]]:
    """The open bridges that still have a concern after this year's work, the most urgent first."""
    table, rows = survey.table, []
    names = Bridge.objects.filter(pk__among={survey.ids[place] for place in survey.concerns})
    named = {pk: rest for pk, *rest in names.values_list("pk", "identifier", "name")}
    for place in survey.by_urgency():
        concerns, plan = survey.concerns[place], survey.pricer.plan.values[table.plan[choice[place]]]
        left = [concerns.left(done) for years, done in spells_of(plan, survey.years) for _ in range(years)]
        if not (left[0] or concerns.to_review) or survey.ids[place] not in named:
            continue
        cured_in = next((survey.year + year for year, codes in enumerate(left) if not codes), None) if left[0] else None
        code, why = _why(survey, market, table.rows_of(place), choice[place], left) if left[0] else ("review", "")
        advice = [_MAJOR] if {"posting", "unposted"} & {*left[0]} and not survey.economics[place].may_restrict else []
        rows.append(
            {
                "bridge": survey.ids[place],
                **dict(zip(("identifier", "name"), named[survey.ids[place]], strict=True)),
                "concerns": [CONCERNS[each].label for each in (*left[0], *concerns.to_review)],
                "cured_in": None if concerns.to_review else cured_in,
                "reason": code,
                "why": " ".join([why, *advice, *(_REVIEWS[each] for each in concerns.to_review)]).strip(),
            }
        )
    return rows


def _why(survey: Survey, market: Market, rows: IntArray, chosen: int, left: list[list[str]]) -> tuple[str, str]:
    table, place, currency = survey.table, int(survey.table.bridge[chosen]), survey.catalogue.basis.currency
    plans = [survey.pricer.plan.values[number] for number in table.plan[rows].tolist()]
    remaining = np.array([survey.concerns[place].count(spells_of(plan, survey.years)[-1][1]) for plan in plans])
    owed = [item for item in survey.owed.items if item.bridge_id == survey.ids[place]]
    partly = ""
    if len(left[-1]) < len(left[0]) and left[-1]:
        year = survey.year + next(year for year, codes in enumerate(left) if len(codes) < len(left[0]))
        partly = f"Work in {year} leaves only: {', '.join(CONCERNS[code].label.lower() for code in left[-1])}. "
    if owed and table.concern_years[chosen] == table.concern_years[rows].min():
        return (
            "decided",
            f"{partly}Its work is {'pinned' if owed[0].is_pinned else 'committed'} for {survey.year + owed[0].year}.",
        )
    if left[-1] and len(left[-1]) == remaining.min():
        struck = any(pk == survey.ids[place] for pk, _ in survey.owed.struck)
        return "no_treatment", f"{partly}No treatment {'that is not struck out' if struck else 'on offer'} cures that."
    cures = rows[remaining == remaining.min()]
    cost = money(float(table.cost[cures].min() if left[-1] else table.cost[chosen]), currency)
    if not survey.request.safety_first:
        return "not_first", f"{partly}Concerns are not served first in this programme. Its cure costs {cost}."
    if left[-1] and not (market.use[cures].toarray() <= market.limit).all(axis=1).any():
        return (
            "too_dear",
            f"{partly}Its cure costs {cost}, which is more than its funds can pay, even when it is spread.",
        )
    paid = market.payments(np.array([chosen]))[0]
    if not left[-1] and paid.year.min(initial=1) == 0 and table.start[chosen] > 0:
        return "spread", f"Its work costs {cost}, which is paid over {table.start[chosen] + 1} years from this one."
    until = "to the end" if left[-1] else "until then"
    return (
        "money",
        f"{partly}Its cure costs {cost}, and work that comes before it takes the money {until}.",
    )


def shortfalls(survey: Survey, choice: IntArray, aim: str, futures: Mapping[int, Future]) -> list[Shortfall]:
    """Every bridge that spends a year below its line, with why, and every one whose safety is in doubt."""
    table, rows, reasons = survey.table, [], Shortfall.Reason
    for place, (pk, outcome) in enumerate(zip(survey.ids, survey.outcomes, strict=True)):
        row, chosen = Shortfall(bridge_id=pk), choice[place]
        if survey.is_unknown[place]:
            row.reason = reasons.UNKNOWN
            row.note = survey.forecaster.present[pk].reason or "Its models give no curve with its committed work."
        elif outcome.estimate:
            row.reason, row.note = reasons.UNKNOWN, "It has no load rating, and is planned on an estimate."
        elif outcome.collapse_rate is None:
            row.reason, row.note = reasons.PER_AXLE, MARKS["per-axle"].meaning
        if (future := futures[place]).beta is not None:
            row.least_beta, row.target_beta = float(future.beta[NOW:][: survey.years].min()), future.target_beta
        if below := int(table.below[chosen]):
            own = table.rows_of(place)
            if not len(better := own[table.short[own] < table.short[chosen]]):
                row.reason = reasons.NO_TREATMENT
            elif aim == "cost" and table.total[better].min() >= table.total[chosen] and row.reason != reasons.PER_AXLE:
                row.reason = reasons.UNECONOMIC
            else:
                row.reason = reasons.MONEY if aim in ("line", "cost") else reasons.OTHER_AIM
            row.from_year, row.years_below = survey.year + (below & -below).bit_length() - 1, below.bit_count()
            row.lifted_in = survey.year + below.bit_length() if below.bit_length() < survey.years else None
        if row.reason:
            rows.append(row)
    return rows
