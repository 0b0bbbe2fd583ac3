"""Numbers and dates as people spell them. A whole column is looked at before any of its values is read."""

import math
import re
from collections.abc import Iterable
from datetime import date, timedelta

from core.tables.formats import UNCALCULATED
from core.tables.rows import Exact

EMPTY = frozenset(
    {
        "",
        "-",
        "--",
        "–",
        "—",
        "n/a",
        "na",
        "#n/a",
        "null",
        "none",
        "nan",
        "unknown",
        "?",
        "_",
        "<null>",
        "<na>",
        "nat",
        "\\n",
        ".",
    }
)
NULLS = frozenset({"NA", "NULL", "<Null>", "<NULL>", "<NA>", "#N/A", "NaN", "nan", "\\N"})
"""What programs write for a missing value, even in a column of text."""

_GROUPING = str.maketrans({" ": "", "\xa0": "", "\u202f": "", "\u2009": "", "'": "", "’": "", "−": "-"})
_SPACED = re.compile(r"[+-−]?\s?\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = {
    ".": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?", re.ASCII),
}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TIME = re.compile(r"[T ]\s*\d{1,2}:\d{2}.*$")
_ROUNDED = re.compile(r"(^|-)\d(([.,]\d*)?e\+\d+|[.,]\d+e\d+)($|-)", re.IGNORECASE)
_FORMULA_FAULT = re.compile(
    r"#(REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|UNCALCULATED!)|#{3,}|Err:5\d\d"
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d{2})\.?")


class Ambiguous(ValueError):
    """A value with two readings and nothing to decide between them."""


def check_formula(text: str) -> None:
    """Raise `ValueError` for what a spreadsheet leaves in place of a value."""
    if text == UNCALCULATED:
        raise ValueError("is a formula that was never calculated; open the workbook and save it again")
    if text[:1] in "#E" and _FORMULA_FAULT.fullmatch(text):
        raise ValueError(f'"{text[:20]}" is a spreadsheet\'s error, not a value')


def is_rounded(text: str) -> bool:
    """Whether an identifier is in scientific notation. 1E5 alone may be a real one."""
    return ("+" in text or "." in text or "," in text) and bool(_ROUNDED.search(text))


def _joined_key(parts: Iterable[str]) -> str:
    """A key of several cells. A whole number that was saved as 12.0 is 12, as it was before."""
    return "-".join(part[:-2] if part.endswith(".0") and part[:-2].isdigit() else part for part in parts if part)


def check_identifier(text: str) -> None:
    """Raise `ValueError` for an identifier that a spreadsheet has destroyed."""
    check_formula(text)
    if not text.strip("-–—?. "):
        raise ValueError(f'"{text}" stands for nothing')
    if is_rounded(text):
        raise ValueError(
            f'"{text}" is a number that a spreadsheet has rounded; use the original file, or keep the column as text'
        )
    if isinstance(text, Exact) and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        raise ValueError(f'"{text}" is a date that a spreadsheet has made of it; keep the column as text')


def _tidy(text: str) -> str:
    return text.translate(_GROUPING) if _SPACED.fullmatch(text) else text.replace("−", "-")


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of the values can only be read with, or None when none tells."""
    votes = {".": 0, ",": 0}
    for text in texts:
        if ("," in text or "." in text) and not isinstance(text, Exact):
            tidy = _tidy(text)
            fits = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(tidy)]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return None if votes["."] == votes[","] == 0 else max(votes, key=lambda mark: votes[mark])


def to_number(text: str, mark: str | None) -> float:
    """Read one number with the given decimal mark; with None, only if the mark makes no difference."""
    tidy = _tidy(text)
    if isinstance(text, Exact):
        mark = "."
    elif mark is None and _EITHER_WAY.fullmatch(tidy):
        raise Ambiguous(
            f'"{text}" could be {tidy.replace(",", ".")} or {re.sub("[.,]", "", tidy)}, and nothing else in the '
            "column decides; state the decimal mark (--decimal)"
        )
    mark = mark or decimal_mark([tidy]) or "."
    if not _SPELLING[mark].fullmatch(tidy):
        if any(spelling.fullmatch(tidy) for spelling in _SPELLING.values()):
            raise ValueError(f'"{text}" does not use the decimal mark "{mark}" of the other values')
        raise ValueError(f'"{text[:60]}" is not a number')
    value = float(tidy.replace(",", "") if mark == "." else tidy.replace(".", "").replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f'"{text[:60]}" is too large')
    return value


def date_order(texts: Iterable[str]) -> str | None:
    """ "dmy" or "mdy" where the column's values show it, else None."""
    votes = {"dmy": 0, "mdy": 0}
    for text in texts:
        if parts := _DAY_AND_MONTH.fullmatch(_TIME.sub("", text)):
            first, second = int(parts[1]), int(parts[2])
            if (first > 12) != (second > 12):
                votes["dmy" if first > 12 else "mdy"] += 1
    return None if votes["dmy"] == votes["mdy"] else max(votes, key=lambda order: votes[order])


def to_date(text: str, order: str | None) -> date:
    """Read one date. A year alone, or a month and year, gives the first day of that period.

    A number is a spreadsheet's count of days from 1927 on, or ArcGIS's of milliseconds, or one of seconds, since 1970.
    """
    bare = _TIME.sub("", text).strip().removesuffix(".0")
    if counted := re.fullmatch(r"(?:/Date\()?(-?\d{11,13}|1\d{9})(?:\)/)?", bare):
        return date(1970, 1, 1) + timedelta(seconds=int(counted[1]) / (1 if len(counted[1]) == 10 else 1000))
    if counted := re.fullmatch(r"([1-6]\d{4})([.,]\d+)?", bare):
        return date(1899, 12, 30) + timedelta(int(counted[1]))
    if parts := _DAY_AND_MONTH.fullmatch(bare):
        first, second = int(parts[1]), int(parts[2])
        if order is None and first != second and max(first, second) <= 12:
            raise Ambiguous(
                f'"{text}" could have the day or the month first, and nothing else in the column decides; '
                "state the date order (--date-order)"
            )
        month_first = order == "mdy" or (order is None and second > 12)
        year, month, day = full_year(parts[3]), *((first, second) if month_first else (second, first))
    elif parts := re.fullmatch(r"(\d{4})(?:[-/.](\d{1,2})(?:[-/.](\d{1,2}))?)?", bare) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", bare
    ):
        year, month, day = int(parts[1]), int(parts[2] or 1), int(parts[3] or 1)
    elif parts := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", bare):
        year, month, day = int(parts[2]), int(parts[1]), 1
    else:
        year, month, day = _worded_date(bare)
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f'"{text[:60]}" is not a date') from None


def full_year(digits: str) -> int:
    """A year of two digits is the latest one that is not in the future."""
    year, now = int(digits), date.today().year
    return year if len(digits) > 2 else now - (now - year) % 100


def _worded_date(text: str) -> tuple[int, int, int]:
    months = [word[:3] for word in re.findall(r"[a-z]{3,}", text.lower()) if word[:3] in _MONTHS]
    numbers = re.findall(r"\d{1,4}", text)
    if len(months) != 1 or len(numbers) not in (1, 2):
        return 0, 0, 0
    if len(numbers[0]) == 4:
        numbers.reverse()
    return full_year(numbers[-1]), _MONTHS.index(months[0]) + 1, int(numbers[0]) if len(numbers) == 2 else 1
