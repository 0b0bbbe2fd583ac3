"""Working out a programme, as a job."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone

from core import formatting, jobs
from core.bulk import batches
from core.errors import Refused
from core.models import Job
from core.results import owner, storing
from core.schema import parse
from inventory.models import Bridge, Work
from lcc.planning.engine.programme import stock as engine
from lcc.planning.engine.programme.options import Menu, Terms, menus
from lcc.planning.engine.strategy.costs import Measure
from lcc.planning.models import Commitment, Programme, Project, Shortfall
from lcc.planning.services import runs
from lcc.planning.services.assets import Catalogue, Portfolio
from lcc.planning.services.programme import results
from lcc.planning.services.requests import ProgrammeRequest
from lcc.planning.services.wording import REPLACEMENT_NOTE, RESTRICTION_NOTE
from networks.models import Treatment
from networks.services.costs import economics
from reliability.inputs import has_own_model

JOB = "programme"
MAX_BRIDGES = 30_000
_CHUNK = 250
_PREPARATION = 70
"""The percentage of the progress bar that working out the options takes."""

Report = Callable[[int, int, str], None]


@dataclass
class _Survey:
    """The bridges' options. `unplanned` is committed work on bridges that have no curve.

    `modelled` holds the bridges on which a detailed model stands in for screening.
    """

    menus: list[Menu] = field(default_factory=list)
    unknown: dict[int, str] = field(default_factory=dict)
    per_axle: set[int] = field(default_factory=set)
    modelled: set[int] = field(default_factory=set)
    unplanned: list[tuple[int, int, Measure]] = field(default_factory=list)
    assumed: int = 0


def in_scope(scope: dict[str, Any]) -> QuerySet[Bridge]:
    return Bridge.objects.filter(**{name: value for name, value in scope.items() if value})


def check(request: ProgrammeRequest) -> None:
    """Refuse, as `field: cause`, a request that the stock or the commitments make impossible."""
    bridges, year = in_scope(request.scope.model_dump()), timezone.localdate().year
    if not (count := bridges.count()):
        raise Refused("scope: no bridge matches" if Bridge.objects.exists() else "scope: there are no bridges yet")
    if count > MAX_BRIDGES:
        raise Refused(f"scope: a programme takes at most {MAX_BRIDGES:,} bridges, not {count:,}; choose a region")
    owed, commitments = np.zeros(request.years), _commitments(bridges, year + request.years)
    owed[0] = spent = _spent(bridges, request, year)
    priced = economics(bridges.filter(pk__in=commitments.values("bridge_id")))
    for each in commitments:
        listed = each.treatment.cost(priced[each.bridge_id].deck_area_m2)
        owed[max(each.year - year, 0)] += (listed or 0) if each.cost is None else each.cost
    budget = request.budget_by_year(year)
    for place in np.flatnonzero(owed > budget * (1 + 1e-12)).tolist():
        rows = [index for index, row in enumerate(request.budgets) if row.year == year + place]
        what = "committed work and work already done come" if spent and not place else "committed work comes"
        raise Refused(
            f"{f'budgets.{rows[0]}.budget' if rows else 'yearly_budget'}: in {year + place}, {what} to "
            f"{formatting.number(owed[place])}, which is more than that year's {formatting.number(budget[place])}"
        )


def start(programme: Programme, request: ProgrammeRequest, user: Any = None) -> Programme:
    check(request)
    programme.name = request.name
    with transaction.atomic():
        runs.queue(programme, request, JOB, f"Work out the programme {request.name}", user)
        programme.projects.all().delete()
        programme.shortfalls.all().delete()
    return programme


def current_parameters(programme: Programme) -> dict[str, Any]:
    """The stored request, without the budgets of years that have since passed."""
    year = timezone.localdate().year
    return programme.parameters | {"budgets": [row for row in programme.parameters["budgets"] if row["year"] >= year]}


def is_stale(programme: Programme) -> bool:
    return programme.result is not None and programme.stamp != stamp(programme.parameters["scope"])


def stamp(scope: dict[str, Any]) -> str:
    bridges = in_scope(scope)
    owed = Commitment.objects.filter(bridge__in=bridges.values("pk")).values_list("bridge", "treatment", "year", "cost")
    return runs.stamp(bridges, list(owed))


def run(job: Job) -> jobs.Result:
    programme = owner(Programme.objects.defer("result"), job)
    request, stamped = parse(ProgrammeRequest, current_parameters(programme)), stamp(programme.parameters["scope"])
    report = jobs.reporter(job)

    def report_while_wanted(done: int, total: int, stage: str) -> None:
        owner(Programme.objects.only("pk"), job)
        report(done, total, stage)

    result, projects, shortfalls = calculate(request, report_while_wanted)
    with storing(Programme.objects.all(), job, result, stamped) as programme:
        present = set(in_scope(programme.parameters["scope"]).values_list("pk", flat=True))
        rows: Any
        for model, rows in ((Project, projects), (Shortfall, shortfalls)):
            model.objects.filter(programme=programme).delete()
            for row in rows:
                row.programme = programme
            model.objects.bulk_create([row for row in rows if row.bridge_id in present], 1000)
    return {"bridges": result["bridges"], "projects": len(projects), "left_below_the_line": result["left"]["count"]}


def calculate(
    request: ProgrammeRequest, report: Report = lambda *progress: None
) -> tuple[dict[str, Any], list[Project], list[Shortfall]]:
    """The programme's figures, and its rows, unsaved."""
    check(request)
    year, catalogue = timezone.localdate().year, Catalogue.current(request.valuation)
    bridges = in_scope(request.scope.model_dump())
    terms = Terms(request.years, catalogue.discount_percent / 100, request.catch_up_years)
    commitments = list(_commitments(bridges, year + request.years))
    survey = _survey(bridges, catalogue, terms, commitments, report)
    other_spend = np.zeros(request.years)
    other_spend[0] = spent = _spent(bridges, request, year)
    for _, offset, measure in survey.unplanned:
        other_spend[offset] += measure.cost
    stock, budget, seconds = (
        engine.Stock(survey.menus, other_spend),
        request.budget_by_year(year),
        request.search_seconds,
    )

    report(_PREPARATION, 100, "Finding the budget that is needed")
    deadline = time.process_time() + seconds
    needs = {years: engine.need(stock, years, seconds / 8) for years in sorted({1, request.catch_up_years})}
    report(_PREPARATION + 10, 100, "Choosing the programme")
    worst = engine.worst_first(stock, budget)
    known = [worst, *(need.solution.choice for need in needs.values())]
    left = max(deadline - time.process_time(), seconds * 3 / 4)
    solutions = engine.optimise(stock, budget, request.aim, left, known)
    choice = solutions["cost"].choice
    if (stock.track(choice).spend > budget * (1 + 1e-11)).any():
        raise Refused("The committed work changed during the calculation and no longer fits the budget.")

    projects = results.projects(stock, choice, survey.unplanned, year)
    shortfalls = results.shortfalls(stock, choice, request.aim, survey.unknown, survey.per_axle, year)
    result = {
        "years": list(range(year, year + request.years)),
        "budget": budget,
        "aim": request.aim,
        "currency": catalogue.basis.currency,
        "discount_percent": catalogue.discount_percent,
        "example_costs": catalogue.has_examples,
        "bridges": len(survey.menus),
        "unknown": len(survey.unknown),
        "per_axle": len(survey.per_axle),
        "with_seismic_data": sum(bool(menu.asset.quake_loss) for menu in survey.menus),
        "options": int(stock.open.sum()),
        "already_spent": spent,
        **results.figures(stock, solutions, worst, needs, budget),
        **results.summary(projects, shortfalls),
    }
    restrictions = {each.pk for each in catalogue.treatments if each.category == Treatment.Category.RESTRICTION}
    restricted = sum(project.treatment_id in restrictions for project in projects)
    overdue = sum(each.year < year for each in commitments)
    replacements = {each.pk for each in catalogue.treatments if each.renew}
    renewed = len(survey.modelled & {each.bridge_id for each in projects if each.treatment_id in replacements})
    return result | {"warnings": _warnings(survey, result, overdue, restricted, renewed)}, projects, shortfalls


def _commitments(bridges: QuerySet[Bridge], before: int) -> QuerySet[Commitment]:
    return Commitment.objects.filter(bridge__in=bridges.values("pk"), year__lt=before).select_related("treatment")


def _spent(bridges: QuerySet[Bridge], request: ProgrammeRequest, year: int) -> float:
    if not request.count_work_done:
        return 0.0
    return (
        Work.objects.filter(bridge__in=bridges.values("pk"), date__year=year).aggregate(sum=Sum("cost"))["sum"] or 0.0
    )


def _survey(
    bridges: QuerySet[Bridge], catalogue: Catalogue, terms: Terms, commitments: list[Commitment], report: Report
) -> _Survey:
    survey = _Survey()
    ids = list(bridges.order_by("pk").values_list("pk", flat=True))
    for number, chunk in enumerate(batches(ids, _CHUNK)):
        done = number * _CHUNK
        report(_PREPARATION * done // len(ids), 100, f"Trying treatments: {done:,} of {len(ids):,} bridges")
        portfolio = Portfolio(chunk, catalogue, terms.years, commitments)
        found = {menu.asset.key: menu for menu in menus(portfolio.assets, portfolio.forecast, terms) if menu}
        survey.menus += found.values()
        for pk, outcome in portfolio.outcomes.items():
            if pk not in found:
                survey.unknown[pk] = portfolio.reason(pk) or "Its models give no curve with its committed work."
                survey.unplanned += [(pk, *work) for work in portfolio.owed.get(pk, ())]
                continue
            survey.assumed += bool(portfolio.economics[pk].assumed)
            if has_own_model(portfolio.inputs[pk]):
                survey.modelled.add(pk)
            if outcome.collapse_rate is None:
                survey.per_axle.add(pk)
    return survey


def _warnings(survey: _Survey, result: dict[str, Any], overdue: int, restricted: int, renewed: int) -> list[str]:
    counts = {
        "On {}, β is under 0 for a time, so that failure is more likely than not. That needs an engineer now, "
        "whatever the programme says: sort Bridges left by the lowest β.": result["left"]["under_zero"],
        "No figure here counts the {} that cannot be assessed, whose safety is unknown.": len(survey.unknown),
        "β is for one axle only on {}. Such a bridge is planned against its line, but may be less safe than it "
        "seems, and its risk is not in the totals.": len(survey.per_axle),
        "Earthquake loss is unknown, and is not in the totals, for {} with no seismic data.": (
            result["bridges"] - result["with_seismic_data"]
        ),
        "The costs of {} use stand-ins from Settings for a missing size, traffic or detour.": survey.assumed,
    }
    warnings = [text.format(formatting.count(number, "bridge")) for text, number in counts.items() if number]
    if restricted:
        warnings.append(f"{RESTRICTION_NOTE} The programme has {formatting.count(restricted, 'restriction')}.")
    if renewed:
        warnings.append(f"{REPLACEMENT_NOTE} The programme replaces {formatting.count(renewed, 'such bridge')}.")
    if overdue:
        late = formatting.count(overdue, "commitment")
        warnings.append(f"Not recorded as done, and so moved from an earlier year to this one: {late}.")
    return warnings
