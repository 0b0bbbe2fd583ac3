"""Results in a sentence, for a reader who may not know what β is."""

from typing import Any

from core import formatting
from reliability.inputs import FORECAST_YEARS
from reliability.models import Assessment, Status
from reliability.services.stock import Summary


def headline(assessment: Assessment) -> str:
    due = assessment.year_due
    if assessment.status == Status.NOT_ASSESSABLE:
        return "Cannot be assessed, so its safety is unknown."
    if assessment.status == Status.FAILED:
        return "The assessment failed, so its safety is unknown."
    if assessment.status == Status.BELOW:
        return "Below its acceptance line now."
    if due is None:
        return f"Stays above its acceptance line for the next {FORECAST_YEARS} years."
    return f"Falls below its acceptance line in {due}, in {formatting.count(due - assessment.year, 'year')}."


def stock_headline(summary: Summary, horizon_years: int) -> str:
    below, due = summary.counts[Status.BELOW], summary.counts[Status.DUE]
    unknown = summary.counts[Status.NOT_ASSESSABLE] + summary.counts[Status.FAILED] + summary.awaiting
    if unknown == summary.total:
        return "No bridge has a reliability curve yet, so the safety of the stock is unknown."
    return (
        f"{below:,} of {formatting.count(summary.total, 'bridge')} {'is' if below == 1 else 'are'} below the "
        f"acceptance line now, and {due:,} more will be within {formatting.count(horizon_years, 'year')}."
        + (f" For {unknown:,}, safety is unknown." if unknown else "")
    )


def what_if_sentence(result: dict[str, Any]) -> str:
    start, due = result["last_change"], result["year_due_after_change"]
    if due == start:
        outcome = "still below its line"
    else:
        outcome = f"and falls below its line in {due}" if due else "and stays above its line to the end of the forecast"
    return (
        f"With this change, β is {formatting.beta(result['beta_after_change'])} in {start}, {outcome}. "
        f"Years below the line from now on: {result['years_below']}, against {result['years_below_before']} without it."
    )


def due_range(assessment: Assessment) -> str:
    """The band's years due in words; empty where they are the same."""
    years = [year and max(year, assessment.year) for year in assessment.due_range]
    words = ["now" if year == assessment.year else str(year or f"after {assessment.years[-1]}") for year in years]
    return " to ".join(words).capitalize() if len(set(words)) > 1 else ""
