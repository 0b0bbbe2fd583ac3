"""Loggers' stamps: a date and a time of day, in one cell or in two, as seconds."""

import re
from array import array

import numpy as np
from numpy.typing import NDArray

from core.tables import values

DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- /.]+[A-Za-z]{3,9}[- /.]+(?:\d{4}|\d\d)|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
)
_STAMP = re.compile(
    rf"(?:(?P<date>{DATE}),?[T _]*)?"
    r"(?:(?P<first>\d{1,3}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?:[.,:](?P<fraction>\d{1,12}))?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?:Z|UTC|GMT)?(?P<zone>[+-]\d\d:?\d\d)?)?",
    re.ASCII,
)
_HOUR_S, _DAY_S = 3600, 86_400
_SPACE_IN_STAMP = re.compile(rf"{DATE}(?: +\d\d?:\d\d)?|(?<=\d) [AaPp][Mm]\b")


def without_spaces(line: str) -> str:
    """A line whose stamps are no longer cut by splitting it at its spaces."""
    return _SPACE_IN_STAMP.sub(lambda found: found[0].replace(" ", "_"), line)


def kind(cell: str) -> str:
    """ "date", "time" for a time with or without its date, or empty."""
    found = _STAMP.fullmatch(cell.strip())
    return "time" if found and found["first"] else "date" if found and found["date"] else ""


class Clock:
    """A column of stamps, added one by one."""

    def __init__(self) -> None:
        self._times, self._date_numbers, self._turn_s = array("d"), array("q"), _DAY_S
        self._dates: dict[str | None, int] = {}

    def add(self, cell: str) -> None:
        found = _STAMP.fullmatch(cell.strip())
        self._times.append(_time_of_day(found) if found and found[0] else np.nan)
        self._date_numbers.append(self._dates.setdefault(found["date"] if found else None, len(self._dates)))
        if found and found["fraction"] and not found["third"]:
            self._turn_s = _HOUR_S

    def seconds(self, date_order: str = "") -> NDArray[np.float64]:
        """Each stamp's seconds since the earliest day began. NaN where a cell is no stamp.

        Only the steps are used, so dates that read both ways are taken in the order that keeps them closest.
        """
        times = np.array(self._times)
        if not any(self._dates):
            # A clock without a date starts again at midnight, or on the hour.
            known = ~np.isnan(times)
            steps = np.diff(times[known], prepend=times[known][:1])
            times[known] += self._turn_s * np.cumsum(steps < -0.9 * self._turn_s)
            return times
        orders = [date_order] if date_order else ["dmy", "mdy"]
        readings = [np.array([_day(text, order) for text in self._dates]) for order in orders]
        days = min(readings, key=lambda days: (np.isnan(days).sum(), np.nansum(np.abs(np.diff(days)))))
        return times + _DAY_S * (days - np.fmin.reduce(days))[np.array(self._date_numbers)]


def _time_of_day(found: re.Match[str]) -> float:
    if not found["first"]:
        return 0.0
    first, second, fraction = int(found["first"]), int(found["second"]), float(f"0.{found['fraction'] or 0}")
    if found["fraction"] and not found["third"]:
        return 60 * first + second + fraction  # a spreadsheet's mm:ss.0
    if found["half"]:
        first = first % 12 + 12 * (found["half"][0] in "Pp")
    zone = found["zone"] or "+0000"
    ahead = int(f"{zone[0]}1") * (_HOUR_S * int(zone[1:3]) + 60 * int(zone[-2:]))
    return _HOUR_S * first + 60 * second + int(found["third"] or 0) + fraction - ahead


def _day(text: str | None, order: str) -> float:
    try:
        return values.to_date(text or "", order).toordinal()
    except ValueError:
        return np.nan
