"""A record of stress or strain through time: a column for each gauge, and perhaps one for the time."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.errors import Refused
from core.tables import Problems, Reading, Source, values
from core.tables.columns import words
from core.tables.rows import Row, bounded_lines, sheets

UNITS = ("MPa", "microstrain", "strain")
_TIME_WORDS = {"t", "time", "timestamp", "elapsed", "seconds", "sec", "s", "ms", "sample", "index"}
_LARGEST_STRAIN = 0.05
_ALONE = r"(?<![a-z])(?:{})(?![a-z])"
_UNIT_WORDS = {
    "MPa": _ALONE.format("mpa|n/mm"),
    "microstrain": _ALONE.format("micro ?strains?|[µμu](?:ε|e|eps|strain|m/m)"),
    "other": _ALONE.format("[kg]?pa|kn/mm?|[kp]si|kgf?/[cm]m|mv|mm/m"),
}


class Gauge(NamedTuple):
    name: str
    unit: str
    readings: NDArray[np.float64]


def read(source: Source, problems: Problems, reading: Reading, unit: str) -> list[Gauge]:
    """Refuses a gap, whether it is an empty value or a jump in the time: skipping one would lose or invent cycles."""
    rows = _rows(source)
    start = list(islice(rows, 500))
    width = Counter(len(cells) for _, cells in start[-200:]).most_common(1)[0][0] if start else 0
    fitting = [(index, cells) for index, (_, cells) in enumerate(start) if len(cells) == width]
    later = [cells for _, cells in fitting[len(fitting) // 2 :]]
    columns = [
        column for column in range(width) if 2 * sum(_is_numeric(cells[column]) for cells in later) >= len(later)
    ]
    first = next((index for index, cells in fitting if any(_is_numeric(cells[column]) for column in columns)), None)
    if first is None:
        raise Refused(f"{source.name}: no column of numbers was found. Nothing was imported.")
    headed = [cells for index, cells in fitting if index < first and _is_header(cells)]
    names = [" ".join(filter(None, map(str.strip, parts))) for parts in zip(*headed[-2:], strict=True)] or [""] * width
    sample = [cell.strip() for _, cells in start[first:] for cell in cells]
    mark = reading.decimal or values.decimal_mark(sample) or (None if any("," in cell for cell in sample) else ".")
    lines, table = _numbers(source, chain(start[first:], rows), names, columns, mark)
    series = {column: table[:, place] for place, column in enumerate(columns)}
    clocks = [column for column in columns if _TIME_WORDS & {word.lower() for word in words(names[column])[:1]}]
    if not names[columns[0]] and len(columns) > 1 and len(table) > 2 and (np.diff(table[:, 0]) > 0).mean() > 0.99:
        clocks = columns[:1]
    gauges = [column for column in columns if column not in clocks]
    if len(table) < 3 or not gauges:
        raise Refused(f"{source.name}: a record needs at least three readings of a gauge. Nothing was imported.")
    steps = np.diff(series[clocks[0]] if clocks else lines)
    usual = np.median(steps)
    if len(gaps := np.flatnonzero((steps <= 0) | (steps > 1.5 * usual))):
        what = f"the time steps by {steps[gaps[0]]:g} where {usual:g} is usual" if clocks else "the row before is empty"
        raise Refused(
            f"{source.name}, line {lines[gaps[0] + 1]}: {what}, so the record has a gap. Nothing was imported."
        )
    if unused := [names[column] for column in range(width) if column not in columns and names[column]]:
        problems.note(f"{source.name}: these columns are not numbers, and were not used: {', '.join(unused)}.")
    return [
        Gauge(
            names[column] or f"gauge {number}",
            _unit(source, names[column], series[column], problems, unit),
            series[column],
        )
        for number, column in enumerate(gauges, 1)
    ]


def _rows(source: Source) -> Iterator[Row]:
    """Rows split as any table's are, or by spaces where the lines of numbers hold no other separator."""
    lines = [line.strip() for line in source.head().splitlines()[-40:-1] if line.strip()]
    if not lines or not all(re.fullmatch(r"[^\s;]*[^\s,;]( +[^\s;,]+(,\d\S*)?)+", line) for line in lines[-3:]):
        yield from next(sheets(source), ())
        return
    with source.open_text() as text:
        yield from (
            (line, cells)
            for line, row in enumerate(bounded_lines(source, text), 1)
            if (cells := re.sub(r"^#\s+", "#", row).split())
        )


def _is_header(cells: list[str]) -> bool:
    """A comment with as many words as there are columns is a header only if it begins with the time."""
    return not cells[0].startswith("#") or (cells[0][1:].strip().lower() in _TIME_WORDS and all(map(words, cells)))


def _is_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\-−]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?", cell.strip()))


def _numbers(
    source: Source, rows: Iterator[Row], names: list[str], columns: list[int], mark: str | None
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    lines, numbers = array("q"), array("d")
    for line, cells in rows:
        if len(cells) != len(names):
            cause = f"has {len(cells)} values where the first row has {len(names)}"
            raise Refused(f"{source.name}, line {line}: {cause}. Nothing was imported.")
        for index in columns:
            cell = cells[index]
            try:
                numbers.append(values.to_number(cell.strip() if type(cell) is str else cell, mark))
            except ValueError as error:
                cause = "is empty, so the record has a gap" if cell.strip().casefold() in values.EMPTY else str(error)
                column = names[index] or f"column {index + 1}"
                raise Refused(f'{source.name}, line {line}, "{column}": {cause}. Nothing was imported.') from None
        lines.append(line)
    return np.array(lines), np.frombuffer(numbers).reshape(-1, len(columns))


def _unit(source: Source, heading: str, readings: NDArray[np.float64], problems: Problems, stated: str) -> str:
    named = next((unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, heading, re.IGNORECASE)), "")
    if named == "other" or (named and stated and named != stated):
        cause = f"is not in {stated}, the unit given" if named != "other" else "is in a unit that is not read"
        raise Refused(f'{source.name}: "{heading}" {cause}. The units are {", ".join(UNITS)}. Nothing was imported.')
    if named or stated:
        return named or stated
    if np.abs(readings).max() < _LARGEST_STRAIN and "stress" not in heading.lower():
        problems.note(f"{source.name} names no unit. Its values are so small that they were read as strain.")
        return "strain"
    raise Refused(
        f'{source.name}: "{heading or "the record"}" names no unit that is known. '
        f"Give the unit (--unit {', '.join(UNITS)}). Nothing was imported."
    )
