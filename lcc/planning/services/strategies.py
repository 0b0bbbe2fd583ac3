"""Comparing strategies for one bridge, as a job."""

from collections.abc import Iterator
from typing import Any

from core import jobs, results
from core.errors import Refused
from core.exporting import Sheet
from core.models import Job
from core.schema import parse
from inventory.models import Bridge
from lcc.planning.engine.strategy import search
from lcc.planning.engine.strategy.costs import PARTS, Ledger
from lcc.planning.engine.strategy.search import Findings
from lcc.planning.models import StrategyComparison
from lcc.planning.services import runs
from lcc.planning.services.assets import Catalogue, Portfolio
from lcc.planning.services.requests import ComparisonRequest
from lcc.planning.services.wording import REPLACEMENT_NOTE, describe, notes
from lcc.seismic.services.risk import annual_risk
from networks.services._worth import counting
from reliability.concerns import worded
from reliability.evaluation import Outcome
from reliability.inputs import Inputs, has_own_model
from reliability.marks import MARKS

JOB = "strategies"
_ECONOMICS = ("deck_area_m2", "replacement_cost", "detour_cost_per_day", "consequence")


def start(bridge: Bridge, request: ComparisonRequest, user: Any = None) -> StrategyComparison:
    """Compare again, in place of the bridge's last comparison."""
    comparison, _ = StrategyComparison.objects.get_or_create(bridge=bridge)
    runs.queue(comparison, request, JOB, f"Compare strategies for {bridge}", user)
    return comparison


def is_stale(comparison: StrategyComparison) -> bool:
    return results.is_stale(comparison, _stamp(comparison.bridge_id))


def run(job: Job) -> jobs.Result:
    comparison = results.owner(StrategyComparison.objects.all(), job)
    stamped = _stamp(comparison.bridge_id)
    result = calculate(comparison.bridge_id, parse(ComparisonRequest, comparison.parameters), jobs.reporter(job))
    with results.storing(StrategyComparison.objects.all(), job, result, stamped):
        return {"strategies": len(result["strategies"]), "schedules_tried": result["tried"]}


def calculate(bridge_id: int, request: ComparisonRequest, report: Any = lambda *progress: None) -> dict[str, Any]:
    """The strategies, the one that is `chosen` by its place among them, and the best at each discount rate."""
    catalogue = Catalogue.current(request.valuation)
    portfolio = Portfolio([bridge_id], catalogue, request.years)
    if not portfolio.assets:
        reason = portfolio.reason(bridge_id) if portfolio.outcomes else "It has been deleted."
        raise Refused(f"This bridge has no curve, so its safety is unknown and nothing can be compared. {reason}")
    asset, outcome, given = portfolio.assets[0], portfolio.outcomes[bridge_id], portfolio.inputs[bridge_id]
    percents = list(dict.fromkeys([catalogue.discount_percent, *request.other_percents()]))
    rates = [percent / 100 for percent in percents]
    found = search.search(
        asset, portfolio.whole_forecast, request.years, rates, lambda done, total: report(done, total, "Trying timings")
    )
    ledger, best = found.ledger, found.best[rates[0]]
    named = _named(found, best)
    unknown = {"failure": outcome.collapse_rate is None, "earthquake": not asset.quake_loss}
    parts = ledger.parts(rates[0])
    renews_model = has_own_model(given) and any(
        asset.measures[index].effect.renew for row, _, _ in named for _, index in ledger.schedules[row]
    )
    strategies = [
        {
            "name": name,
            "category": category,
            **_timing(ledger, row, given.year),
            "beta": ledger.beta[row],
            "spend": ledger.spend[row],
            "costs": {
                part: None if unknown.get(part) else cost for part, cost in zip(PARTS, parts[:, row], strict=True)
            },
            "total": parts[:, row].sum(),
        }
        for row, name, category in named
    ]
    return {
        "years": list(range(given.year, given.year + request.years)),
        "currency": catalogue.basis.currency,
        "discount_percent": percents[0],
        "example_costs": catalogue.has_examples,
        "basis": outcome.basis,
        "level": outcome.level,
        "concerns": [each.label for each in worded(outcome.concerns)],
        "target_beta": asset.target_beta,
        "strategies": strategies,
        "chosen": [row for row, _, _ in named].index(best),
        "rates": [
            _at_rate(found, percent, best, [row for row, _, _ in named], given.year) for percent in sorted(percents)
        ],
        "left_out": list(_left_out(found, catalogue, portfolio)),
        "tried": len(ledger.schedules),
        "coarse": asset.slow,
        "economics": {name: getattr(portfolio.economics[bridge_id], name) for name in _ECONOMICS},
        "warnings": _warnings(ledger, best, outcome, given, portfolio.economics[bridge_id].assumed, renews_model)
        + counting.notes([portfolio.economics[bridge_id].detour_source]),
    }


def _stamp(bridge_id: int) -> str:
    return runs.stamp(Bridge.objects.filter(pk=bridge_id), annual_risk([bridge_id]))


def _named(found: Findings, best: int) -> list[tuple[int, str, str]]:
    """Each strategy's row, name and category, in the catalogue's order."""
    named = [(found.nothing, "Do nothing", "nothing")]
    for index, row in sorted(found.alone.items()):
        measure = found.ledger.asset.measures[index]
        named.append((row, measure.name + ", on reaching the line" * (measure.category == "repair"), measure.category))
    if best not in [row for row, _, _ in named]:
        named.append((best, "Best combination and timing", "mix"))
    return named


def _timing(ledger: Ledger, row: int, first_year: int) -> dict[str, Any]:
    steps = [(first_year + year, ledger.asset.measures[index]) for year, index in ledger.schedules[row]]
    due = ledger.next_below(row)
    return {
        "steps": [{"year": year, "treatment": each.key, "name": each.name, "cost": each.cost} for year, each in steps],
        "years_below": int(ledger.below[row].sum()),
        "first_below": None if due is None else first_year + due,
    }


def _at_rate(found: Findings, percent: float, chosen: int, rows: list[int], first_year: int) -> dict[str, Any]:
    """The best schedule at a rate, and `regret`: how much more the chosen one costs at that rate."""
    ledger, best = found.ledger, found.best[percent / 100]
    totals = ledger.totals(percent / 100)
    ours, theirs = (sorted(step.measure for step in ledger.schedules[row]) for row in (chosen, best))
    return {
        "percent": percent,
        "totals": totals[rows],
        "best": _timing(ledger, best, first_year) | {"total": totals[best]},
        "regret": totals[chosen] - totals[best],
        "change": "none" if best == chosen else "timing" if ours == theirs else "treatments",
    }


def _left_out(found: Findings, catalogue: Catalogue, portfolio: Portfolio) -> Iterator[dict[str, str]]:
    asset = found.ledger.asset
    compared = {asset.measures[index].key for index in found.alone}
    for treatment in catalogue.treatments:
        if treatment.pk in compared:
            continue
        if not (reason := portfolio.obstacle(asset.key, treatment)):
            if treatment.category == "repair" and found.ledger.next_below(found.nothing) is None:
                reason = "The bridge does not reach its line in this period."
            else:
                reason = "The bridge's models give no curve with it."
        yield {"name": treatment.name, "reason": reason}


def _warnings(
    ledger: Ledger, best: int, outcome: Outcome, given: Inputs, assumed: tuple[str, ...], renews_model: bool
) -> list[str]:
    flags = [
        *worded(outcome.concerns, given.severe, is_closed=given.facts.service == "closed"),
        *(MARKS[code] for code in outcome.marks),
    ]
    warnings = [f"{each.label}. {each.meaning}" for each in flags]
    if outcome.collapse_rate is None:
        warnings.append("With no annual chance of failure, its expected cost is unknown and is not in the totals.")
    if not ledger.asset.quake_loss:
        warnings.append("The bridge has no seismic data, so earthquake loss is unknown and is not in the totals.")
    if assumed:
        names = "; ".join(str(Bridge._meta.get_field(name).verbose_name) for name in assumed)  # type: ignore[union-attr]
        warnings.append(f"Not recorded, so the costs use stand-ins from Settings: {names}.")
    if renews_model:
        warnings.append(REPLACEMENT_NOTE)
    if ledger.failed:
        warnings.append(f"The bridge's models gave no curve for {len(ledger.failed):,} schedules, which were dropped.")
    return warnings


def sheets(result: dict[str, Any]) -> dict[str, Sheet]:
    strategies, currency = result["strategies"], result["currency"]
    names = [each["name"] for each in strategies]
    summary = [
        [each["name"], place == result["chosen"], describe(each["steps"]), each["years_below"], each["first_below"]]
        + [each["costs"].get(part) for part in PARTS]
        + [each["total"], currency]
        for place, each in enumerate(strategies)
    ]
    curves = [
        [each["name"], year, beta, result["target_beta"], spend]
        for each in strategies
        for year, beta, spend in zip(result["years"], each["beta"], each["spend"], strict=True)
    ]
    rates = [
        [rate["percent"], describe(rate["best"]["steps"]), rate["best"]["total"], rate["regret"], *rate["totals"]]
        for rate in result["rates"]
    ]
    columns = ("strategy", "chosen", "work", "years_below", "first_below", *PARTS, "present_cost", "currency")
    return {
        "strategies": Sheet("strategies", columns, summary),
        "curves": Sheet("curves", ("strategy", "year", "beta", "target_beta", "spend"), curves),
        "rates": Sheet("rates", ("discount_percent", "best_work", "best_cost", "regret", *names), rates),
        "notes": Sheet("notes", ("note",), [[text] for text in notes(result)]),
    }
