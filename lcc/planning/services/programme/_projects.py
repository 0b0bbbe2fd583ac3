"""A programme's projects, each with its payments, its reason, its benefit and what a year's delay would cost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core._dependents import listed
from core.formatting import chance, count
from lcc.planning.engine.programme._funds import Payments
from lcc.planning.engine.programme._pricing import Plan, Priced
from lcc.planning.engine.strategy.costs import PARTS, Step
from lcc.planning.models import Project
from lcc.planning.services.programme._survey import Survey
from lcc.planning.services.wording import money
from reliability.concerns import CONCERNS
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray
from reliability.evaluation import NOW
from reliability.services._sweep import UNRATED
from reliability.services.forecasting import Future

_WORTH_SAYING = 0.005
_LOSSES = {
    "failure": "the risk of collapse",
    "earthquake": "earthquake loss",
    "restrictions": "heavy vehicles' detours",
    "closures": "closures",
}
_ADDED = _LOSSES | {"detours": "detours during the works", "lost_value": "lost value", "residual": "lost value"}


class _Case(NamedTuple):
    """One project: its bridge's number, its year from this one, and the bridge's whole plan."""

    place: int
    year: int
    plan: Plan

    def moved(self, to: int | None) -> Plan:
        """The plan with this project in another year, or without it."""

        def steps(held: Sequence[Step]) -> tuple[Step, ...]:
            changed = (Step(to, step.measure) if step.year == self.year else step for step in held)  # type: ignore[arg-type]
            return tuple(step for step in changed if step.year is not None)

        return Plan(steps(self.plan.committed), steps(self.plan.new))

    def offers(self, until: int) -> tuple[int, ...]:
        return tuple(offer for year, offer in sorted((*self.plan.committed, *self.plan.new)) if year < until)


def _cases(survey: Survey, choice: IntArray) -> list[_Case]:
    plans = [survey.pricer.plan.values[number] for number in survey.table.plan[choice].tolist()]
    return [
        _Case(place, year, plan)
        for place, plan in enumerate(plans)
        for year in sorted({step.year for step in (*plan.committed, *plan.new)})
    ]


def plain(survey: Survey, choice: IntArray) -> list[Project]:
    """What is done to which bridge and when, and what it costs."""
    owed, offers, rows = defaultdict(list), survey.pricer.offers, []
    for item in survey.owed.items:
        owed[survey.place[item.bridge_id], item.year].append(item)
    for place, year, plan in _cases(survey, choice):
        area, fixed = survey.economics[place].deck_area_m2, owed.get((place, year), ())
        works = [(offers[item.offer], item.cost, not item.is_pinned) for item in fixed]
        new = (offers[step.measure] for step in plan.new if step.year == year)
        works += [(each, each.lump_sum + each.per_m2 * area, False) for each in new]
        works.sort(key=lambda work: -work[1])
        rows.append(
            Project(
                bridge_id=survey.ids[place],
                treatment_id=works[0][0].key,
                name="; ".join(each.name for each, _, _ in works)[:500],
                year=survey.year + year,
                cost=sum(cost for _, cost, _ in works),
                committed=any(committed for _, _, committed in works),
                pinned=any(item.is_pinned for item in fixed),
                estimated=bool(survey.outcomes[place].estimate),
                treatments=[
                    {"treatment": each.key, "name": each.name, "cost": cost, "committed": committed}
                    for each, cost, committed in works
                ],
            )
        )
    return rows


def add_payments(
    survey: Survey, rows: Sequence[Project], works: Sequence[Any], paid: Payments, shares: FloatArray
) -> None:
    amounts: dict[tuple[int, int], dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
    for entry, fund in np.argwhere(shares > 0).tolist():
        if work := works[entry]:
            amounts[survey.ids[work[0]], survey.year + work[1]][int(paid.year[entry]), fund] += shares[entry, fund]
    names = [fund.name for fund in survey.request.all_funds]
    for row in rows:
        own = sorted(amounts[row.bridge_id, row.year].items())
        row.payments = [
            {"year": survey.year + year, "fund": names[f], "amount": float(each)} for (year, f), each in own
        ]


def add_reasons(survey: Survey, choice: IntArray, rows: Sequence[Project], futures: Mapping[int, Future]) -> None:
    """`rows` are those of `plain`, and `futures` each bridge's under its plan."""
    if not (cases := _cases(survey, choice)):
        return
    pricer, bridges = survey.pricer, np.array([case.place for case in cases])
    variants = (
        [case.plan for case in cases],
        [case.moved(None) for case in cases],
        [case.moved(case.year + 1 if case.year + 1 < survey.years else None) for case in cases],
    )
    done, left, late = (pricer.price(bridges, np.array(list(map(pricer.plan, each)))) for each in variants)
    saved = np.nan_to_num(left.parts - done.parts)
    delay = np.nan_to_num(late.avoidable + late.diverted - done.avoidable - done.diverted) @ pricer.factors[:-1]
    for index, (case, row) in enumerate(zip(cases, rows, strict=True)):
        row.benefit, row.delay_cost = float(saved[index, 1:].sum()), max(float(delay[index]), 0.0)
        without, planned = survey.forecaster.present[row.bridge_id], futures[case.place]
        if without.beta is not None and planned.beta is not None:
            row.beta_without, row.beta_with = (float(each[NOW:][case.year]) for each in (without.beta, planned.beta))
            row.target_beta = without.target_beta
        savings = dict(zip(PARTS, saved[index], strict=True))
        gains = list(_gains(survey, case, index, done, left, savings))
        row.reason = _sentence(
            survey, case, row, gains, savings, is_later_below=late.below[index].sum() > done.below[index].sum()
        )


def _gains(
    survey: Survey, case: _Case, index: int, done: Priced, left: Priced, saved: Mapping[str, float]
) -> Iterator[str]:
    place, offers = case.place, survey.pricer.offers
    if concerns := survey.concerns.get(place):
        after = concerns.left(case.offers(case.year + 1))
        if cured := [CONCERNS[code].label for code in concerns.left(case.offers(case.year)) if code not in after]:
            yield f"ends the concern{'s' * (len(cured) > 1)} {listed([f'“{label}”' for label in cured])}"
    if survey.sweep.is_closed[place] and any(offers[offer].effect.renew for offer in case.offers(case.year + 1)):
        yield "reopens the bridge"
    if (years := int(left.below[index].sum() - done.below[index].sum())) > 0:
        yield f"keeps it above its line for {count(years, 'more year')}"
    before, now = left.poor[index, -1], done.poor[index, -1]
    if before - now > _WORTH_SAYING:
        last = survey.year + survey.years - 1
        yield f"cuts its chance of being poor in {last} from {chance(before)} to {chance(now)}"
    if saved[part := max(_LOSSES, key=saved.__getitem__)] > 0:
        yield f"saves most on {_LOSSES[part]}"


def _sentence(
    survey: Survey, case: _Case, row: Project, gains: list[str], saved: Mapping[str, float], *, is_later_below: bool
) -> str:
    currency, state = survey.catalogue.basis.currency, _state(survey, case)
    subject = "It is committed, and" if row.committed else "It is pinned, and" if row.pinned else "It"
    why = f"{subject} {listed(gains[:3]) or 'changes little in this period'}."
    assumed = " at an assumed traffic" * ("daily_traffic" in survey.economics[case.place].assumed)
    worth = f"Its benefit is {money(row.benefit or 0, currency)}{assumed}"
    if (row.benefit or 0) <= -1:
        worth += f", because of what it adds in {_ADDED[min(_ADDED, key=saved.__getitem__)]}"
    delay = money(row.delay_cost or 0, currency) + " and leave it longer below its line" * bool(is_later_below)
    return f"{state}{why} {worth}, and a year's delay would cost {delay}."


def _state(survey: Survey, case: _Case) -> str:
    """The likely ratings of the parts that the project mends."""
    treatments = survey.catalogue.treatments
    own = [step.measure for step in (*case.plan.committed, *case.plan.new) if step.year == case.year]
    mending = [treatments[offer] for offer in own if survey.pricer.offers[offer].mends]
    parts = dict.fromkeys(part for each in mending for part in each.parts or ("",))
    ratings = {part: survey.rating(case.place, case.year, part) for part in parts}
    said = [f"{part or 'lowest part'} about {rating}" for part, rating in ratings.items() if rating != UNRATED]
    return f"{listed(said).capitalize()} by then. " if said else ""
