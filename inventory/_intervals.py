"""How long an inspection lasts: the usual and shortened intervals of 23 CFR 650.311, method 1."""

import calendar
from datetime import date

SHORT_ROUTINE_MONTHS = 12
SCOUR_SEEN = ("0", "1", "2")
"""The scour codes that stand for observed scour rated 3 or less. Code 3 is calculated, not seen."""


def months_after(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def routine(months: int, lowest_rating: int | None, scour: str) -> int:
    """At most 12 months, if any part or the observed scour is rated 3 or less."""
    return min(months, SHORT_ROUTINE_MONTHS) if _at_most(3, lowest_rating) or scour in SCOUR_SEEN else months


def underwater(months: int | None, rating: int | None, channel: int | None, scour: str) -> int:
    """60 months unless stated; at most 24, if the underwater, channel or scour rating is 3 or less."""
    return min(months or 60, 24) if _at_most(3, rating, channel) or scour in SCOUR_SEEN else months or 60


def fracture(months: int | None, rating: int | None, superstructure: int | None) -> int:
    """24 months unless stated; at most 12, if the members are rated 4 or less.

    The NBI does not rate them apart, so without a rating of their own they are assumed to have the superstructure's.
    """
    return min(months or 24, 12) if _at_most(4, superstructure if rating is None else rating) else months or 24


def _at_most(limit: int, *ratings: int | None) -> bool:
    return any(rating is not None and rating <= limit for rating in ratings)
