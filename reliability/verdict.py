"""Results in a sentence, for a reader who may not know what β is."""

from typing import Any

from core import formatting
from reliability.inputs import FORECAST_YEARS
from reliability.models import Assessment, Status
from reliability.services.stock import Summary


def headline(assessment: Assessment) -> str:
    """A bridge with a concern is never said to stay above its line."""
    if not assessment.concerns:
        return _by_beta(assessment)
    needs = f"Needs action: {'; '.join(each.label[0].lower() + each.label[1:] for each in assessment.concern_list)}."
    return needs if assessment.status == Status.ABOVE else f"{needs} {_by_beta(assessment)}"


def _by_beta(assessment: Assessment) -> str:
    due = assessment.year_due
    if assessment.status == Status.NOT_ASSESSABLE and assessment.chance_below is not None:
        chance = f"its structure is below its line is {formatting.chance(assessment.chance_below)}"
        return f"Not rated, so its safety is unknown. The estimated chance that {chance}."
    if assessment.status == Status.NOT_ASSESSABLE:
        return "Cannot be assessed, so its safety is unknown."
    if assessment.status == Status.FAILED:
        return "The assessment failed, so its safety is unknown."
    if assessment.status == Status.BELOW:
        if assessment.found_below is False:
            return f"Forecast to have fallen below its acceptance line in {due}. It was not below when last seen."
        return "Below its acceptance line now."
    scour = " Scour is unknown, and is not counted." * ("water-unknown" in assessment.mark_codes)
    if due is None:
        return f"Stays above its acceptance line for the next {FORECAST_YEARS} years.{scour}"
    return f"Falls below its acceptance line in {due}, in {formatting.count(due - assessment.year, 'year')}.{scour}"


def action_headline(summary: Summary, totals: dict[str, Any]) -> str:
    """What needs action among the open bridges."""
    concerns, found = totals["with_concerns"], totals["found"]
    if summary.awaiting == summary.total:
        return "No bridge has been assessed yet, so the safety of the stock is unknown."
    if earlier := totals.get("unscreened"):
        return f"Concerns are not yet known for {formatting.count(earlier, 'bridge')} assessed before the upgrade."
    unknown = summary.counts[Status.NOT_ASSESSABLE] + summary.counts[Status.FAILED] + summary.awaiting
    needing = f"{formatting.count(concerns, 'open bridge has', 'open bridges have')} a concern that needs action"
    if unknown == summary.total:
        return f"{needing if concerns else 'No concern is recorded'}, but no bridge's safety is known by its β."
    below = (
        f"{found:,} {'was' if found == 1 else 'were'} found below the acceptance line"
        if found
        else "none was found below the acceptance line"
    )
    return f"{needing if concerns else 'No open bridge has a concern'}, and {below}."


def trust_headline(report: dict[str, Any]) -> str:
    everyday = report["rates"][0]
    if everyday.implied is None:
        return "No open bridge has a collapse rate yet."
    low, high = everyday.observed_range
    place = "within" if low <= everyday.implied <= high else "under" if everyday.implied < low else "over"
    return (
        f"Your records imply that {formatting.one_in(everyday.implied)} open bridges collapses in a year, earthquakes "
        f"aside. That is {place} the observed range, {formatting.one_in(low)} to {formatting.one_in(high)}."
    )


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
    ) + _rates_sentence(result)


def _rates_sentence(result: dict[str, Any]) -> str:
    after, before = result.get("collapse_rate_after_change"), result.get("collapse_rate_before")
    if not (after and before):
        return ""
    return f" Its collapse rate is then {formatting.one_in(after)} a year, against {formatting.one_in(before)}."


def due_range(assessment: Assessment) -> str:
    """The band's years due in words; empty where they are the same."""
    years = [year and max(year, assessment.year) for year in assessment.due_range]
    words = ["now" if year == assessment.year else str(year or f"after {assessment.years[-1]}") for year in years]
    return " to ".join(words).capitalize() if len(set(words)) > 1 else ""
