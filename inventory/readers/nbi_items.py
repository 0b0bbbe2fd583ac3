"""What the items of FHWA's National Bridge Inventory mean. Each function reads one cell.

A `ValueError` makes the row bad. A `Doubtful` leaves the value empty, with a warning.
"""

import re
from collections.abc import Callable
from datetime import date
from typing import TypeVar

from core.fields import limits
from core.tables.values import EMPTY, check_identifier, decimal_mark, full_year, to_date, to_number
from inventory.codes import POSTING_CODES, SERVICE_OF
from inventory.models import Bridge
from inventory.readers import _states

TONNES_FOR_FACTOR_ONE = 32.4
CEILING_TONNES = 99.9
FACTOR_METHODS = frozenset("678DEF")
"""Item 63's codes for a rating that a state reports as a factor. FHWA's own files give these in tonnes too."""

MATERIALS = {
    **{"1": "concrete", "2": "concrete", "3": "steel", "4": "steel", "5": "prestressed", "6": "prestressed"},
    **{"7": "timber", "8": "masonry", "9": "iron", "0": "other"},
}
SERVICE = {code: SERVICE_OF[posting] for code, posting in POSTING_CODES.items()}
METHODS = {
    **dict.fromkeys("123678", "analysis"),
    **dict.fromkeys("ABCDEF", "assigned"),
    **{"4": "test", "0": "judgement", "5": "judgement"},
}
EAST_OF_GREENWICH = ("66", "69")  # Guam and the Northern Marianas
SOUTH_OF_EQUATOR = ("60",)  # American Samoa
_T = TypeVar("_T")
_DECIMAL_DEGREES = re.compile(r"-?\d{2,3}\.\d+")
_PLAIN = re.compile(r"[0-9]{1,15}(\.[0-9]{1,2})?")


class Doubtful(ValueError):
    """A value that cannot be right, in an item that a bridge can do without."""


def text(cell: str) -> str:
    cell = cell.strip()
    return " ".join((cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell).replace("\0", " ").split())


def number(cell: str) -> float | None:
    """No item reaches a thousand with decimals, or has three of them, so 1,234 and 1.234 are both a whole number."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    cell = text(cell)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        return float(re.sub("[.,]", "", cell))
    return to_number(cell, decimal_mark([cell])) if cell else None


def whole(cell: str) -> int | None:
    value = number(cell)
    if value is not None and not value.is_integer():
        raise ValueError(f'"{text(cell)}" is not a whole number')
    return None if value is None else int(value)


def measure(field: str, *, unknown: tuple[float, ...] = (0,), integer: bool = False) -> Callable[[str], float | None]:
    """A reader for one of a bridge's numbers. The `unknown` values are codes, not measurements."""
    low, high = limits(Bridge, field)

    def read(cell: str) -> float | None:
        value = whole(cell) if integer else number(cell)
        if value is None or value in unknown:
            return None
        if value < 0:
            raise ValueError(f'"{text(cell)}" is negative')
        if not low <= value <= high:
            raise Doubtful(f'"{text(cell)}" is not between {low:g} and {high:g}')
        return value

    return read


def year(cell: str) -> int | None:
    value = whole(cell)
    if value and not 1000 <= value <= date.today().year + 5:
        raise Doubtful(f'"{text(cell)}" is not a year')
    return value or None


def state(cell: str) -> str:
    """The two-digit code. The fixed-width record adds a digit for FHWA's region."""
    return _states.code(text(cell))


def identifier(cell: str) -> str:
    cell = cell.strip()
    cell = (cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell).strip()
    if not cell:
        raise ValueError("is empty")
    if len(cell) > 60 or "\0" in cell:
        raise ValueError("is not a structure number")
    check_identifier(cell)
    return str(cell)


def condition(cell: str) -> int | None:
    code = text(cell).upper().removesuffix(".0")
    if code in ("", "N"):
        return None
    if len(code) != 1 or code not in "0123456789":
        raise ValueError(f'"{text(cell)[:20]}" is not a condition rating (0 to 9, or N)')
    return int(code)


def tonnes(cell: str) -> float | None:
    value = number(cell)
    if value is not None and not 0 <= value <= CEILING_TONNES:
        raise ValueError(f'"{text(cell)}" is not a rating between 0 and {CEILING_TONNES} tonnes')
    return value


def inspection_date(cell: str) -> date | None:
    """MMYY, which may have lost its leading zero. The day is taken as the first, unless a whole date is given."""
    digits = text(cell).removesuffix(".0")
    if not digits.strip("0"):
        return None
    if len(digits) > 6 and (found := to_date(digits, "mdy")).year >= 1960 and found <= date.today():
        return found
    if not re.fullmatch(r"[0-9]{3,4}", digits) or not 1 <= int(digits[:-2]) <= 12:
        raise ValueError(f'"{digits[:20]}" is not a month and year (MMYY)')
    found = date(full_year(digits[-2:]), int(digits[:-2]), 1)
    if not date(1960, 1, 1) <= found <= date.today():
        raise ValueError(f'"{digits}" is a month in the future')
    return found


def angle(low: float, high: float) -> Callable[[str], float | None]:
    """A reader for degrees, minutes, seconds and hundredths, which must lie where the United States does."""

    def read(cell: str) -> float | None:
        try:
            value = abs((float(cell) if "." in cell and _DECIMAL_DEGREES.fullmatch(cell) else number(cell)) or 0)
        except ValueError as error:
            raise Doubtful(str(error)) from None
        if not value:
            return None
        if low <= value < high + 1 and not value.is_integer():
            return round(value, 6)  # a GIS layer's decimal degrees
        degrees, minutes, seconds = value // 1e6, value // 1e4 % 100, value % 1e4 / 100
        if not low <= degrees <= high or minutes >= 60 or seconds > 60:
            raise Doubtful(f'"{text(cell)}" is not a position in the United States, as degrees, minutes and seconds')
        return round(degrees + minutes / 60 + seconds / 3600, 6)

    return read


def code(meanings: dict[str, str]) -> Callable[[str], str | None]:
    def read(cell: str) -> str | None:
        key = text(cell).upper()
        if key and key not in meanings:
            raise Doubtful(f'"{key[:20]}" is not a known code')
        return meanings.get(key)

    return read


def letter(cell: str) -> str:
    return text(cell).upper()


def optional(read: Callable[[str], _T]) -> Callable[[str], _T | None]:
    """A reader for an item that never costs a bridge: a cell that cannot be read is left empty, with a warning."""

    def leniently(cell: str) -> _T | None:
        try:
            return None if text(cell).casefold() in EMPTY else read(text(cell))
        except ValueError as error:
            raise Doubtful(str(error)) from None

    return leniently
