"""The layout of a logger's table: where its readings start, and which column is a gauge, a clock or something else."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

from core.errors import Refused
from core.tables import Problems, Source, values
from core.tables.columns import fold, words
from core.tables.rows import Row, bounded_lines, sheets
from inventory.readers import _stamps, _summaries
from inventory.readers._matching import sheet_of_numbers

_ALONE = r"(?<![a-z])(?:{})(?![a-z])"
_MPA = "mpa|n/mm"
_MICROSTRAIN = "micro[ _-]?(?:strains?|epsilon|m/m)|(?:[µμ] ?|u)(?:ε|e|eps|str|strains?|m/m|in/in|def)"
_UNIT_WORDS = {
    "MPa": _ALONE.format(_MPA),
    "microstrain": _ALONE.format(_MICROSTRAIN),
    "strain": _ALONE.format("m/m|mm/mm|in/in"),
    "other": _ALONE.format("[kg]?pa|kn/mm?|[kp]si|kgf?/[cm]m|mv|mm/m|millistrain") + "|[%‰]",
}
_MULTIPLIER = re.compile(r"(?:(?<![a-z])x|[×*/]) ?(?:10+|0\.0*1)(?![\d.])|10 ?\^|(?<![\w.])1e[+-]?\d", re.IGNORECASE)
_UNIT_IN_CELL = re.compile(rf"(?<=\d) ?((?:{_MPA})[2²]?|{_MICROSTRAIN}|s|ms|°c|v)(?=$|[,;\t\"])", re.IGNORECASE)
_OTHER_CHANNEL = re.compile(
    "|".join(
        [
            "temp|batt|volt|humid|pressure|accel|displace|deflect|lvdt|inclin|thermo",
            _ALONE.format("celsius|rh|wind|speed|tilt|acc|disp|supply|power|status|flag|quality|trigger|marker|vbat"),
            _ALONE.format("deg(?:rees?)?[ _]?[cf]"),
            r"[℃℉]|m/s|(?<!\d)[°º]|[°º] ?[cf]\b",  # but a rosette's gauge is at 45°
            r"[(\[](?:v|c|f|k|g|mm|kn|hz)[)\]]|[ _](?:v|mm|kn|hz)$",
        ]
    ),
    re.IGNORECASE,
)
_SAYS_GAUGE = re.compile(r"strain|stress|dehnung", re.IGNORECASE)
_TIME_WORDS = {
    "t",
    "time",
    "timestamp",
    "elapsed",
    "seconds",
    "sec",
    "s",
    "ms",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "tid",
}
_CALENDAR_WORDS = {"date", "datum", "year", "month", "day", "jday", "doy", "hour", "hours", "hhmm", "minute", "minutes"}
_COUNTER = re.compile(
    r"(?:record|rec|sample|scan|row|seq|sequence|index|idx|counter|count|point|reading|line)s?"
    r"(?:no|nr|num|number|id|index|count|rn)?|n|no|nr|id|rn|unnamed0"
)
_PROCESSING = {"", "smp", "avg", "max", "min", "std", "tot", "tmx", "tmn"}
_NUMERIC = re.compile(r"[+\-−]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?")
_SPACED = re.compile(r"[^\s;]*[^\s,;]( +[^\s;,]+(,\d\S*)?)+")
_NO_READING = values.EMPTY | {
    "inf",
    "+inf",
    "-inf",
    "-nan",
    "#nv",
    "overflow",
    "offscale",
    "over range",
    "out of range",
    "---",
}


class Role(Enum):
    """What a column holds, in the words of a warning."""

    GAUGE = "a gauge"
    TIME = "the time"
    DATE = "the date"
    COUNTER = "a counter"
    OTHER = "not stress or strain"
    TEXT = "not numbers"
    EMPTY = "no readings"


@dataclass(frozen=True)
class Layout:
    """`first` is the index of the first row of readings. `stamped` columns hold dates or times of day."""

    first: int
    header_line: int
    names: list[str]
    roles: list[Role]
    stamped: set[int]
    processing: list[str]


def rows_of(source: Source, problems: Problems) -> Iterator[Row]:
    """Rows split as any table's are, or by spaces where the lines of numbers hold no other separator."""
    if source.is_workbook:
        yield from sheet_of_numbers(source, problems)
        return
    lines = [line.strip() for line in source.head().splitlines()[-40:-1] if line.strip()]
    lines = [_UNIT_IN_CELL.sub("", _stamps.without_spaces(line)) for line in lines if line[0] in "0123456789+-."][-5:]
    if not lines or not all(map(_SPACED.fullmatch, lines)):
        yield from next(sheets(source), ())
        return
    with source.open_text() as text:
        for line, row in enumerate(bounded_lines(source, text), 1):
            bare = re.sub(r"^#\s+", "#", row).strip()
            if bare:
                yield line, re.split(r"\s+(?![\s(\[])", bare) if "(" in bare or "[" in bare else bare.split()


def unit_in(heading: str) -> str:
    """One of the units that are read, "other", or empty."""
    named = next((unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, heading, re.IGNORECASE)), "")
    return "other" if named and _MULTIPLIER.search(heading) else named


def split_unit(cell: str) -> tuple[str, str]:
    found = _UNIT_IN_CELL.search(cell := cell.strip())
    return (cell[: found.start()], found[1]) if found and found.end() == len(cell) else (cell, "")


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _NO_READING


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(split_unit(cell)[0]))


def layout_of(source: Source, start: Sequence[Row]) -> Layout:
    """From the first rows of a file."""
    widths = Counter(len(cells) for _, cells in start[-200:] if any(map(is_numeric, cells)))
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    fitting = [
        (index, cells)
        for index, (_, cells) in enumerate(start)
        if len(cells) == width and cells[0] != "TOA5" and not _summaries.is_label(next(filter(str.strip, cells), ""))
    ]
    later = [cells for _, cells in fitting[len(fitting) // 2 :]]
    kinds = [_kind([cells[column] for cells in later]) for column in range(width)]
    first = _first_readings(fitting, kinds)
    if first is None:
        raise Refused(
            f"{source.name}: no column of numbers was found. A record has a row for each moment and a column for each "
            "gauge, as in the template. Nothing was imported."
        )
    above = [(line, _widened(cells, kinds)) for line, cells in start[:first] if cells[0] != "TOA5"]
    headed = [(line, cells) for line, cells in above if len(cells) == width and _is_header(cells)]
    has_processing = len(headed) > 1 and {fold(cell) for cell in headed[-1][1]} <= _PROCESSING
    processing = [fold(cell) for cell in headed.pop()[1]] if has_processing else [""] * width
    names = [" ".join(filter(None, map(str.strip, parts))) for parts in zip(*(c for _, c in headed[-2:]), strict=True)]
    names = names or [""] * width
    columns = [[cells[column] for index, cells in fitting if index >= first] for column in range(width)]
    in_cells = {
        i: unit for i, cells in enumerate(columns) if (unit := split_unit(cells[0])[1]) and kinds[i] == "number"
    }
    for column, unit in in_cells.items():
        if not unit_in(names[column]):
            names[column] = f"{names[column]} ({unit})".strip()
    roles = [_role(*each) for each in zip(names, kinds, columns, strict=True)]
    if (
        width > 1
        and roles[0] is Role.GAUGE
        and not unit_in(names[0])
        and Role.GAUGE in roles[1:]
        and _rises(columns[0])
    ):
        roles[0] = Role.COUNTER if Role.TIME in roles else Role.TIME
    gauges = roles.count(Role.GAUGE)
    for column in range(1, width):
        is_plain = roles[column] is Role.GAUGE and not unit_in(names[column])
        if is_plain and gauges > 1 and _counts(columns[column]):
            roles[column], gauges = Role.COUNTER, gauges - 1
    stamped = {column for column, kind in enumerate(kinds) if kind in ("date", "time")}
    header_line = headed[-2:][0][0] if headed else start[first][0]
    return Layout(first, header_line, names, roles, stamped, processing)


def _kind(cells: list[str]) -> str:
    """ "time", "date", "number", "text" or "empty", as most of a column's filled cells are."""
    found = Counter(_cell_kind(cell) for cell in cells if not is_missing(cell))
    if found["time"] and found["date"]:
        found["time"] += found.pop("date")  # a workbook shows midnight as a date alone
    return max(found, key=lambda kind: (found[kind], kind != "text")) if found.total() else "empty"


def _cell_kind(cell: str) -> str:
    return _stamps.kind(cell) or ("number" if is_numeric(cell) else "text")


def _first_readings(fitting: list[tuple[int, list[str]]], kinds: list[str]) -> int | None:
    """The first row with a number where numbers belong, unless a header follows it, which makes it a title."""
    numeric = [column for column, kind in enumerate(kinds) if kind == "number"]
    valued = [column for column, kind in enumerate(kinds) if kind in ("number", "time")]

    def is_wording(cells: list[str]) -> bool:
        return all(_cell_kind(cells[c]) == "text" for c in valued) and not all(is_missing(cells[c]) for c in valued)

    def is_reading(cells: list[str]) -> bool:
        return all(is_missing(cells[column]) or _cell_kind(cells[column]) != "text" for column in valued)

    pairs = list(pairwise(cells for _, cells in fitting))
    run = next((place for place, pair in enumerate(pairs) if all(map(is_reading, pair)) and len(valued) > 1), 0)
    headers = [place for place in range(run) if is_wording(fitting[place][1])]
    beneath = fitting[headers[-1] + 1 :] if headers else fitting
    stamps = [column for column, kind in enumerate(kinds) if kind == "time"]
    rows = (
        index
        for index, cells in beneath
        if any(is_numeric(cells[column]) for column in numeric) or any(_stamps.kind(cells[c]) for c in stamps)
    )
    return next(rows, None) if numeric else None


def _widened(cells: list[str], kinds: list[str]) -> list[str]:
    """Where spaces separate, one heading may stand above both the date and the time."""
    return ["date", *cells] if kinds[:2] == ["date", "time"] and len(cells) == len(kinds) - 1 else cells


def _is_header(cells: list[str]) -> bool:
    """A comment with as many words as there are columns is a header only if it begins with the time."""
    if any(map(is_numeric, cells)) and _summaries.is_label(cells[0]):
        return False
    return not cells[0].startswith("#") or (
        cells[0][1:].strip().lower() in {"", "sample", "index", *_TIME_WORDS} and all(map(words, cells[1:]))
    )


def _role(name: str, kind: str, cells: list[str]) -> Role:
    first_word = "".join(words(name)[:1]).casefold()
    if kind in ("time", "date", "text"):
        return {"time": Role.TIME, "date": Role.DATE, "text": Role.TEXT}[kind]
    if unit_in(name) not in ("", "other"):
        return Role.GAUGE
    says_time = first_word in _TIME_WORDS and kind == "number" and not re.search(r"(?i)[°º℃]|deg", name)
    # "S 1" and "T 2" are no clocks unless they run like one.
    if says_time and (len(first_word) > 1 or not re.search(r"\d", name) or _rises(cells, strictly=False)):
        return Role.TIME
    if _OTHER_CHANNEL.search(name) and not _SAYS_GAUGE.search(name):
        return Role.OTHER
    if kind == "empty":
        return Role.GAUGE if _SAYS_GAUGE.search(name) else Role.EMPTY
    if first_word in _CALENDAR_WORDS:
        return Role.DATE
    says_counter = name == "#" or _COUNTER.fullmatch(fold(name))
    return Role.COUNTER if says_counter and (_rises(cells, strictly=False) or _counts(cells)) else Role.GAUGE


def _steps(cells: list[str]) -> list[float]:
    texts = [split_unit(cell)[0] for cell in cells if is_numeric(cell)]
    mark = values.decimal_mark(texts) or "."
    try:
        return [later - earlier for earlier, later in pairwise(values.to_number(text, mark) for text in texts)]
    except ValueError:
        return []


def _rises(cells: list[str], *, strictly: bool = True) -> bool:
    steps = _steps(cells)
    others = sum(step <= 0 if strictly else step < 0 for step in steps)
    return len(steps) > 1 and others <= (len(steps) > 6) + len(steps) / 100


def _counts(cells: list[str]) -> bool:
    steps = _steps(cells)
    return len(steps) > 2 and steps.count(1) >= 0.8 * len(steps)
