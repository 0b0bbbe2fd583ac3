"""A record of stress or strain through time: a column for each gauge, and perhaps one for the time."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.errors import Refused
from core.tables import Problems, Reading, Source, values
from core.tables.columns import words
from core.tables.rows import Row, sheets

UNITS = ("MPa", "microstrain", "strain")
_TIME_WORDS = {"t", "time", "seconds", "sec", "s", "ms", "sample", "index"}
_LARGEST_STRAIN = 0.05


class Gauge(NamedTuple):
    name: str
    unit: str
    readings: NDArray[np.float64]


def read(source: Source, problems: Problems, reading: Reading, unit: str) -> list[Gauge]:
    """Refuses a gap, whether it is an empty value or a jump in the time: skipping one would lose or invent cycles."""
    rows = _rows(source)
    start = list(islice(rows, 500))
    first = next((index for index, (_, cells) in enumerate(start) if all(map(_is_numeric, cells))), None)
    if first is None:
        raise Refused(f"{source.name}: no row of numbers was found. Nothing was imported.")
    width = len(start[first][1])
    while first and len(start[first - 1][1]) == width and any(map(_is_numeric, start[first - 1][1][:1])):
        first -= 1
    headed = [cells for _, cells in start[:first] if len(cells) == width and _is_header(cells)]
    names = [" ".join(filter(None, map(str.strip, parts))) for parts in zip(*headed[-2:], strict=True)] or [""] * width
    sample = [cell.strip() for _, cells in start[first:] for cell in cells]
    mark = reading.decimal or values.decimal_mark(sample) or (None if any("," in cell for cell in sample) else ".")
    lines, table = _numbers(source, chain(start[first:], rows), names, mark)
    if len(table) < 3:
        raise Refused(f"{source.name}: a record needs at least three readings. Nothing was imported.")
    named_time = bool(_TIME_WORDS & {word.lower() for word in words(names[0])})
    timed = width > 1 and (named_time or (not names[0] and bool((np.diff(table[:, 0]) > 0).mean() > 0.99)))
    steps = np.diff(table[:, 0] if timed else lines)
    usual = np.median(steps)
    if len(gaps := np.flatnonzero((steps <= 0) | (steps > 1.5 * usual))):
        what = f"the time steps by {steps[gaps[0]]:g} where {usual:g} is usual" if timed else "the row before is empty"
        raise Refused(
            f"{source.name}, line {lines[gaps[0] + 1]}: {what}, so the record has a gap. Nothing was imported."
        )
    return [
        Gauge(names[i] or f"gauge {i + 1 - timed}", unit or _unit(source, names[i], table[:, i], problems), table[:, i])
        for i in range(timed, width)
    ]


def _rows(source: Source) -> Iterator[Row]:
    """Rows split as any table's are, or by spaces where the lines of numbers hold no other separator."""
    lines = [line.strip() for line in source.head().splitlines()[-40:-1] if line.strip()]
    if not lines or not all(re.fullmatch(r"[^\s;]*[^\s,;]( +[^\s;,]+(,\d\S*)?)+", line) for line in lines[-3:]):
        yield from next(sheets(source), ())
        return
    with source.open_text() as text:
        yield from ((line, cells) for line, row in enumerate(text, 1) if (cells := re.sub(r"^#\s+", "#", row).split()))


def _is_header(cells: list[str]) -> bool:
    """A comment with as many words as there are columns is a header only if it begins with the time."""
    return not cells[0].startswith("#") or (cells[0][1:].strip().lower() in _TIME_WORDS and all(map(words, cells)))


def _is_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\-−]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?", cell.strip()))


def _numbers(
    source: Source, rows: Iterator[Row], names: list[str], mark: str | None
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    lines, numbers = array("q"), array("d")
    for line, cells in rows:
        if len(cells) != len(names):
            cause = f"has {len(cells)} values where the first row has {len(names)}"
            raise Refused(f"{source.name}, line {line}: {cause}. Nothing was imported.")
        for index, cell in enumerate(cells):
            try:
                numbers.append(values.to_number(cell.strip() if type(cell) is str else cell, mark))
            except ValueError as error:
                cause = "is empty, so the record has a gap" if cell.strip().casefold() in values.EMPTY else str(error)
                column = names[index] or f"column {index + 1}"
                raise Refused(f'{source.name}, line {line}, "{column}": {cause}. Nothing was imported.') from None
        lines.append(line)
    return np.array(lines), np.frombuffer(numbers).reshape(-1, len(names))


def _unit(source: Source, heading: str, readings: NDArray[np.float64], problems: Problems) -> str:
    if re.search(r"mpa|n/mm", heading, re.IGNORECASE):
        return "MPa"
    if re.search(r"micro|[µμu] ?(ε|e\b|str|m/m)", heading, re.IGNORECASE):
        return "microstrain"
    if np.abs(readings).max() < _LARGEST_STRAIN:
        problems.note(f"{source.name} names no unit. Its values are so small that they were read as strain.")
        return "strain"
    raise Refused(
        f'{source.name}: "{heading or "the record"}" names no unit that is known. '
        f"Give the unit (--unit {', '.join(UNITS)}). Nothing was imported."
    )
