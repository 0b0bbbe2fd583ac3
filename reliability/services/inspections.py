"""When each bridge is next to be inspected."""

import calendar
from datetime import date

from reliability.inputs import Inputs


def next_due(given: Inputs, year_due: int | None) -> tuple[str | None, bool]:
    """The date, and whether β sets it: the end of the interval, or the start of the year due if that comes first.

    A bridge with no dated inspection has no date. One inspected since it fell below its line goes by the interval.
    """
    if not given.inspections or not (latest := given.inspections[-1].date):
        return None, False
    last = date.fromisoformat(latest)
    year, month = divmod(12 * last.year + last.month - 1 + given.inspection_months, 12)
    by_interval = date(year, month + 1, min(last.day, calendar.monthrange(year, month + 1)[1]))
    if year_due is not None and last.year < year_due and date(year_due, 1, 1) < by_interval:
        return date(year_due, 1, 1).isoformat(), True
    return by_interval.isoformat(), False
