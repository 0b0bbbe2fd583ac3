"""One programme's calculation, from its bridges' options to its figures and rows."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from django.db.models import QuerySet
from django.utils import timezone

from core import formatting
from core.errors import Refused
from inventory.models import Bridge
from lcc.planning.engine.programme.solver import Solution
from lcc.planning.models import Project, Shortfall
from lcc.planning.services.assets import Catalogue
from lcc.planning.services.programme import _left, _owed, _projects, results
from lcc.planning.services.programme._outcomes import Outcomes, Result
from lcc.planning.services.programme._survey import Survey
from lcc.planning.services.programme._targets import Targets
from lcc.planning.services.requests import FUND_FILTERS, ProgrammeRequest
from lcc.planning.services.wording import REPLACEMENT_NOTE
from networks.services._worth import counting
from reliability.engine.effects import IntArray
from reliability.inputs import has_own_model
from reliability.models import ConditionSettings
from reliability.services.forecasting import Future

Report = Callable[[int, int, str], None]
DRAFTED = 30
"""The percentage of the progress bar from which there is a first programme to show."""
_SCALES = (1.0, 0.0, 0.5, 1.5, 2.0, 4.0)
_DRAFT_PROJECTS = 50


class Working:
    def __init__(self, request: ProgrammeRequest, bridges: QuerySet[Bridge], report: Report) -> None:
        self._request, self._bridges, self._report, year = request, bridges, report, timezone.localdate().year
        report(0, 100, "Reading the bridges")
        catalogue = Catalogue.current(request.valuation)
        owed = _owed.read(request, bridges, catalogue.treatments, year)
        self._survey = survey = Survey(
            request, bridges, catalogue, owed, year, lambda done: report(5 + int(20 * done), 100, "Trying treatments")
        )
        self._targets, self._market, self._least = Targets(survey), survey.market(), None
        self._aim = "condition" if request.aim == "targets" else request.aim
        if request.aim == "targets":
            report(25, 100, "Finding the least budget")
            self._market, self._least = self._targets.least_budget(request.search_seconds)
        if (self._market.room(self._market.funds) < -1e-9 * (1 + self._market.funds.limit)).any():
            cause = "The committed work does not fit the budget. Raise the budget, or move some of that work."
            raise Refused(" ".join([*self._targets.warnings, cause]))
        self._outcomes, self._ranked = Outcomes(survey, self._market), self._market.benefit_cost(self._aim)[0]

    def draft(self) -> Result:
        """The benefit-cost ranking, with its first projects, which the search then improves on."""
        choice = self._least.choice if self._least else self._ranked
        rows = sorted(_projects.plain(self._survey, choice), key=lambda row: (row.year, -row.cost))
        bridges = Bridge.objects.in_bulk([row.bridge_id for row in rows[:_DRAFT_PROJECTS]])
        first = [
            {"bridge": row.bridge_id, "identifier": bridge.identifier, "bridge_name": bridge.name}
            | {"year": row.year, "name": row.name, "cost": row.cost}
            for row in rows[:_DRAFT_PROJECTS]
            if (bridge := bridges.get(row.bridge_id))
        ]
        tracks = {"programme": self._outcomes.track(choice), "nothing": self._outcomes.track(None)}
        return self._terms() | {"tracks": tracks, "projects": len(rows), "first_projects": first}

    def finish(self) -> tuple[Result, list[Project], list[Shortfall]]:
        request, survey, market, outcomes = self._request, self._survey, self._market, self._outcomes
        self._report(DRAFTED, 100, "Finding the budget that is needed")
        deadline, seconds = time.process_time() + request.search_seconds, request.search_seconds
        needs = {years: market.need(years, seconds / 12) for years in sorted({1, request.catch_up_years})}
        self._report(DRAFTED + 10, 100, "Choosing the programme")
        worst = market.worst_first(self._aim, survey.margins(self._aim))
        known = [self._ranked, worst, *(need.solution.choice for need, _ in needs.values())]
        left = max(deadline - time.process_time(), seconds * 3 / 4)
        solutions = {"budget": self._least} if self._least else market.optimise(self._aim, known, left)
        choice = [*solutions.values()][-1].choice
        self._report(85, 100, "Trying other budgets")
        scales = _SCALES if market.funds.amounts.any() else _SCALES[:1]
        curve = outcomes.curve(dict(zip(scales, market.benefit_cost(self._aim, scales), strict=True)))
        self._report(95, 100, "Giving the reasons")
        futures, money = self._futures(choice), outcomes.shared_out(choice)
        projects, shortfalls = _projects.plain(survey, choice), _left.shortfalls(survey, choice, self._aim, futures)
        _projects.add_payments(survey, projects, *money)
        _projects.add_reasons(survey, choice, projects, futures)
        choices = {"programme": choice, "benefit_cost": self._ranked, "worst_first": worst, "nothing": None}
        result = self._terms() | {
            "tracks": {name: outcomes.track(each) for name, each in choices.items()},
            "objectives": [self._objective(name, each) for name, each in solutions.items()],
            "needs": [results._need(years, *need) for years, need in needs.items()],
            "targets": self._targets.report(outcomes, choices),
            "waiting": _left.waiting(survey, market, choice),
            "curve": curve,
            **outcomes.money(*money),
            **results.summary(projects, shortfalls),
        }
        return result | {"warnings": self._warnings(result, projects)}, projects, shortfalls

    def _futures(self, choice: IntArray) -> dict[int, Future]:
        """Each bridge's under its plan, for its β."""
        survey, table = self._survey, self._survey.table
        plans = {place: int(table.plan[row]) for place, row in enumerate(choice)}
        cases = [(survey.ids[p], survey.pricer.effects(survey.pricer.plan.values[n])) for p, n in plans.items() if n]
        planned = dict(zip((pk for pk, _ in cases), survey.forecaster.forecast(cases), strict=True))
        return {place: planned.get(pk) or survey.forecaster.present[pk] for place, pk in enumerate(survey.ids)}

    def _objective(self, name: str, found: Solution) -> Result:
        """The aim `condition` is given as the mean share that is poor over the years, in percent."""
        whole = self._survey.weights.sum() * self._survey.years / 100
        unit = whole if name == "condition" and whole else 1
        return {"objective": name, "value": found.total / unit, "bound": found.bound / unit, "gap": found.gap}

    def _terms(self) -> Result:
        survey, catalogue, facts = self._survey, self._survey.catalogue, self._survey.pricer.bridges
        known = [each for each, unknown in zip(survey.outcomes, survey.is_unknown, strict=True) if not unknown]
        return {
            "years": list(range(survey.year, survey.year + survey.years)),
            "budget": self._market.funds.amounts.sum(axis=0),
            "aim": self._request.aim,
            "safety_first": self._request.safety_first,
            "currency": catalogue.basis.currency,
            "discount_percent": catalogue.discount_percent,
            "example_costs": catalogue.has_examples,
            "bridges": len(known),
            "estimated": sum(bool(each.estimate) for each in known),
            "unknown": len(survey.ids) - len(known),
            "per_axle": sum(each.collapse_rate is None for each in known),
            "with_concern": len(survey.concerns),
            "with_seismic_data": len(survey.quakes),
            "condition_by": "area" if survey.by_area else "count",
            "without_condition": int((survey.weights == 0).sum()),
            "deck_area_m2": survey.area.sum(),
            "words": ConditionSettings.current().words(),
            "replacement_value": facts.replacement_cost @ facts.has_condition,
            "value_now": facts.replacement_cost @ survey.pricer.idle_worth[:, 0],
            "options": len(survey.table),
            "already_spent": survey.owed.already_spent,
        }

    def _warnings(self, result: Result, projects: Sequence[Project]) -> list[str]:
        survey = self._survey
        renewing = {each.key for each in survey.pricer.offers if each.effect.renew}
        renewed = {row.bridge_id for row in projects if renewing & {item["treatment"] for item in row.items}}
        counts = {
            "On {}, β is under 0 for a time, so that failure is more likely than not. That needs an engineer now, "
            "whatever the programme says: sort Bridges left by the lowest β.": result["left"]["under_zero"],
            "There is no load rating for {}. Each is planned on an estimate, counts as below its line where that is "
            "more likely than not, and is neither strengthened nor restricted.": result["estimated"],
            "The safety of {} is unknown. They get no new work, and their risk is in no figure.": result["unknown"],
            "β is for one axle only on {}. Such a bridge is planned against its line, but may be less safe than it "
            "seems, and its risk is not in the totals.": result["per_axle"],
            "The shares of condition leave out {} of unknown condition or deck area.": result["without_condition"],
            "Earthquake loss is unknown, and is not in the totals, for {} with no seismic data.": (
                len(survey.ids) - result["with_seismic_data"]
            ),
            "The costs of {} use stand-ins from Settings for a missing size, traffic or detour.": sum(
                bool(each.assumed) for each in survey.economics
            ),
            "Left out as missing from their state's latest file: {}.": self._bridges.count() - len(survey.ids),
            REPLACEMENT_NOTE + " The programme replaces {} with such a model.": sum(
                has_own_model(survey.forecaster.inputs[pk]) for pk in renewed
            ),
        }
        warnings = [text.format(formatting.count(number, "bridge")) for text, number in counts.items() if number > 0]
        if survey.owed.overdue:
            late = formatting.count(survey.owed.overdue, "commitment")
            warnings.append(f"Not recorded as done, and so moved from an earlier year to this one: {late}.")
        warnings += counting.notes(each.detour_source for each in survey.economics)
        return [*self._targets.warnings, *self._idle_funds(result), *warnings]

    def _idle_funds(self, result: Result) -> list[str]:
        survey, warnings = self._survey, []
        for place, fund in enumerate(self._request.funds, 1):
            if np.any(result["funds"][place]["spend"]):
                continue
            named = [
                f'{name.replace("_", " ")} "{getattr(fund, name)}"' for name in FUND_FILTERS if getattr(fund, name)
            ]
            if not result["funds"][place]["amount"].any():
                cause = "it has no money in these years"
            elif not _owed.matching(fund, survey.bridges).exists():
                cause = f"none of these bridges has the {' and the '.join(named)}"
            elif not (survey.payers >> place & 1).any():
                cause = "the catalogue has no treatment of its kinds"
            else:
                cause = "none of the work that it may pay for both serves the aim and fits the money"
            warnings.append(f'The fund "{fund.name}" pays for nothing: {cause}.')
        return warnings
