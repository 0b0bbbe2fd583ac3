"""A record of stress or strain through time: a column for each gauge, and perhaps some for the time."""

import re
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.errors import Refused
from core.tables import Column, Problems, Reading, Source, values
from core.tables.rows import Row
from inventory.readers import _logger_table, _stamps, _summaries
from inventory.readers._gaps import Gaps
from inventory.readers._logger_table import Layout, Role, unit_in
from inventory.readers._matching import Preview, labels, mapped_column, quoted
from inventory.readers._summaries import Numbers

UNITS = ("MPa", "microstrain", "strain")
_LARGEST_STRAIN = 0.05
_GAUGE_FIELD = re.compile(r"gauge(_\d{1,4})?")


class Gauge(NamedTuple):
    """`alone` is whether the file has no other gauge, chosen or not."""

    name: str
    unit: str
    readings: NDArray[np.float64]
    alone: bool = True


class _Chosen(NamedTuple):
    """The columns in use. `passed_over` gives each of the others its reason."""

    gauges: list[int]
    time: int | None
    date: int | None
    counter: int | None
    passed_over: dict[int, str]


def read(source: Source, problems: Problems, reading: Reading, unit: str, *, join_gaps: bool = False) -> list[Gauge]:
    """Refuses a gap, whether it is a missing reading or a jump in the time, unless `join_gaps`."""
    rows = _logger_table.rows_of(source, problems)
    start = list(islice(rows, 500))
    layout = _logger_table.layout_of(source, start)
    chosen, names = _choose(source, layout, reading, unit), labels(layout.names)
    if reading.glimpse:
        raise _preview(layout, chosen, start)
    if not chosen.gauges:
        raise Refused(
            f"{source.name}: no column was recognised as a gauge. The headings are {quoted(names)}. "
            "Name one, as in --map gauge=HEADING. Nothing was imported."
        )
    sample = [_logger_table.split_unit(cell)[0] for _, cells in start[layout.first :] for cell in cells]
    numeric = list(filter(_logger_table.is_numeric, sample))
    mark = reading.decimal or values.decimal_mark(numeric) or (None if "," in "".join(numeric) else ".")
    body = _Body(source, layout, chosen, mark)
    header = [cells for _, cells in start[: layout.first]]  # files that were joined repeat it
    beneath = (row for row in chain(start[layout.first :], rows) if row[1] not in header)
    lines, series = body.read(beneath, reading.date_order)
    if len(lines) < 3:
        raise Refused(f"{source.name}: a record needs at least three readings of a gauge. Nothing was imported.")
    _summaries.note(source, problems, body.summaries)
    gaps = Gaps(source, problems, join_gaps)
    if chosen.time is not None:
        gaps.in_clock(series[chosen.time], lines, "the time")
    # Beside the time, a counter that starts again says nothing.
    if chosen.counter is not None and (chosen.time is None or (np.diff(series[chosen.counter]) > 0).all()):
        gaps.in_clock(series[chosen.counter], lines, "the counter")
    if chosen.time is None and chosen.counter is None:
        gaps.in_clock((lines - np.searchsorted(sorted(body.summaries), lines)).astype(float), lines, "")
    every = sorted({*chosen.gauges, *(i for i, role in enumerate(layout.roles) if role is Role.GAUGE)})
    gauges = []
    for column in chosen.gauges:
        if len(readings := gaps.without(series[column], lines, names[column])) < 3:
            chosen.passed_over[column] = Role.EMPTY.value
            continue
        name = names[column] if layout.names[column] else f"gauge {every.index(column) + 1}"
        gauges.append(
            Gauge(name, _unit(source, layout.names[column], readings, problems, unit), readings, not every[1:])
        )
        if layout.processing[column] not in ("", "smp"):
            problems.note(
                f'{source.name}: "{name}" holds a statistic of each interval, so its ranges may be too small.'
            )
    if not gauges:
        raise Refused(f"{source.name}: a record needs at least three readings of a gauge. Nothing was imported.")
    if unused := [f'"{names[column][:40]}" ({why})' for column, why in sorted(chosen.passed_over.items())]:
        problems.note(f"{source.name}: these columns were passed over: {', '.join(unused[:40])}.")
    return gauges


def _choose(source: Source, layout: Layout, reading: Reading, unit: str) -> _Chosen:
    fields = [name for name in reading.mapping if name not in ("time", "date")]
    if (unknown := [name for name in fields if not _GAUGE_FIELD.fullmatch(name)]) and not reading.glimpse:
        raise Refused(
            f'"{unknown[0]}" is not a field of this import. The fields are time, date, and gauge or gauge_1, gauge_2…'
        )
    named = {name: mapped_column(source, layout.names, reading, name) for name in reading.mapping}
    gauges = list(dict.fromkeys(column for name in fields if (column := named[name]) is not None))
    roles = {column: role for column, role in enumerate(layout.roles) if column not in named.values()}

    def first(role: Role, among: Iterable[int] = roles) -> int | None:
        return next((column for column in among if roles.get(column) is role), None)

    # Seconds that stand beside hours and minutes start again with each minute.
    in_parts = sum(role is Role.DATE and column not in layout.stamped for column, role in roles.items()) > 1
    time = named.get("time", first(Role.TIME, [*sorted(layout.stamped), *([] if in_parts else roles)]))
    date = named.get("date", first(Role.DATE, sorted(layout.stamped)))
    counter = None if time is None and "time" in named else first(Role.COUNTER)
    reasons = {column: role.value for column, role in roles.items()}
    candidates = [column for column, role in roles.items() if role is Role.GAUGE]
    if gauges:
        reasons |= dict.fromkeys(candidates, "not chosen")
    else:
        units = {column: unit_in(layout.names[column]) for column in candidates}
        if not set(units.values()).isdisjoint(UNITS):
            doubts = {"other": "in a unit that is not read"} | (
                {} if unit else {"": "no unit; for a gauge, give --unit"}
            )
            reasons |= {column: doubts[units[column]] for column in candidates if units[column] in doubts}
        gauges = [column for column in candidates if reasons[column] == Role.GAUGE.value]
    if time in gauges:
        raise Refused(f"{source.name}: one column cannot be both the time and a gauge. Nothing was imported.")
    used = (*gauges, time, date if time in layout.stamped else None)
    passed_over = {
        column: why
        for column, why in reasons.items()
        if column not in used and (layout.names[column] or roles[column] is not Role.EMPTY)
    }
    return _Chosen(gauges, time, date if time in layout.stamped else None, counter, passed_over)


def _preview(layout: Layout, chosen: _Chosen, start: Sequence[Row]) -> Preview:
    """A list for each gauge that was found, and one to spare if a column of numbers was passed over."""
    spare = sum(layout.roles[column] is Role.GAUGE for column in chosen.passed_over)
    spare = spare or any(layout.roles[column] is Role.OTHER for column in chosen.passed_over)
    names = [f"gauge_{number + 1}" for number in range(max(len(chosen.gauges) + spare, 1))]
    time = chosen.counter if chosen.time is None else chosen.time
    matched = {"time": time, "date": chosen.date} | dict(zip(names, chosen.gauges, strict=False))
    columns = [Column("time"), Column("date"), *(Column(name, required=name == names[0]) for name in names)]
    return Preview(layout.header_line, layout.names, start[layout.first :], columns, matched)


class _Body:
    """Reads the rows beneath the header. It keeps the lines of the `summaries` that it passes over."""

    def __init__(self, source: Source, layout: Layout, chosen: _Chosen, mark: str | None) -> None:
        self._source, self._layout, self._chosen, self._mark = source, layout, chosen, mark
        self._names = labels(layout.names)
        self._clocks = [column for column in (chosen.time, chosen.date, chosen.counter) if column is not None]
        self._numeric = [*chosen.gauges, *(column for column in self._clocks if column not in layout.stamped)]
        self._remarks = [column for column, role in enumerate(layout.roles) if role in (Role.TEXT, Role.EMPTY)]
        self.summaries: list[int] = []

    def read(self, rows: Iterable[Row], date_order: str) -> tuple[NDArray[np.int64], dict[int, Numbers]]:
        """The lines of the readings, and each column in use. NaN is a missing value."""
        lines, numbers, clock, remarked = array("q"), array("d"), _stamps.Clock(), set()
        time, date = self._chosen.time, self._chosen.date
        for line, cells in rows:
            if (found := self._numbers(line, cells)) is None:
                continue
            lines.append(line)
            numbers.extend(found)
            if time is not None and time in self._layout.stamped:
                clock.add(cells[time] if date is None else f"{cells[date].strip()} {cells[time].strip()}")
            if self._remarks and any(_summaries.is_label(cells[column]) for column in self._remarks):
                remarked.add(line)
        series = dict(zip(self._numeric, np.frombuffer(numbers).reshape(-1, len(self._numeric)).T, strict=True))
        if time is not None and time in self._layout.stamped and lines:
            series[time] = clock.seconds(date_order)
        every = np.array(lines, dtype=np.int64)
        summary = self._unlabelled(every, series, remarked) if len(every) > 2 else np.zeros(len(every), dtype=bool)
        self.summaries += every[summary].tolist()
        return every[~summary], {column: held[~summary] for column, held in series.items()}

    def _numbers(self, line: int, cells: list[str]) -> list[float] | None:
        """None for a row that is labelled as a summary."""
        found = None
        if len(cells) == len(self._names):
            with suppress(ValueError):
                found = [values.to_number(cells[column], self._mark) for column in self._numeric]
        if self._is_summary(cells, is_clean=found is not None):
            self.summaries.append(line)
            return None
        if len(cells) != len(self._names):
            cause = f"has {len(cells)} values where the first row has {len(self._names)}"
            raise Refused(f"{self._source.name}, line {line}: {cause}. Correct or remove it. Nothing was imported.")
        return found or [self._number(cells, column, line) for column in self._numeric]

    def _is_summary(self, cells: list[str], is_clean: bool) -> bool:
        """Beside a time, a word such as "max" is a remark on a reading."""
        keys = [cells[column] for column in self._clocks if column < len(cells)]
        if any(not cell[:1].isdigit() and _summaries.is_label(cell, in_key=True) for cell in keys):
            return True
        if not keys and any(_summaries.is_total(cells[column]) for column in self._remarks if column < len(cells)):
            return True
        if len(cells) != len(self._names):
            return _summaries.is_label(cells[0], in_key=True)
        return not is_clean and any(_summaries.is_label(cells[column]) for column in self._numeric)

    def _number(self, cells: list[str], column: int, line: int) -> float:
        cell = cells[column].strip() if type(cells[column]) is str else cells[column]
        if _logger_table.is_missing(cell):
            return np.nan
        number, unit = _logger_table.split_unit(cell)
        try:
            if unit and unit_in(unit) != unit_in(self._names[column]):
                raise ValueError(f'"{cell}" is not in the unit of its column')
            return values.to_number(number if unit else cell, self._mark)
        except ValueError as error:
            raise Refused(
                f'{self._source.name}, line {line}, "{self._names[column]}": {error}. Nothing was imported.'
            ) from None

    def _unlabelled(self, lines: NDArray[np.int64], series: dict[int, Numbers], remarked: set[int]) -> _summaries.Flags:
        """Summaries at the foot or the head, where the clock does not show them to be readings."""
        readings = np.column_stack([series[column] for column in self._chosen.gauges])
        labelled = np.isin(lines, list(remarked)) & (2 * len(remarked) < len(lines))
        clock = next((series[c] for c in (self._chosen.time, self._chosen.counter) if c is not None), None)
        if clock is None:
            at_foot = np.logical_and.accumulate(labelled[::-1])[::-1]
            apart = np.diff(lines, prepend=lines[0]) > 1
            found = at_foot.copy()
            found[~at_foot] = _summaries.at_either_end(readings[~at_foot], apart[~at_foot] & (apart.mean() < 0.4))
            return found
        timeless = np.isnan(clock)
        at_foot = np.logical_and.accumulate(timeless[::-1])[::-1]
        if 0 < at_foot.sum() <= _summaries.LONGEST_FOOT:
            return at_foot | (timeless & labelled)
        # A time that was summed or averaged with the rest is no time.
        return (timeless & labelled) | _summaries.at_either_end(np.column_stack([clock, readings]), timeless)


def _unit(source: Source, heading: str, readings: NDArray[np.float64], problems: Problems, stated: str) -> str:
    if (named := unit_in(heading)) == "other":
        raise Refused(
            f'{source.name}: "{heading}" is in a unit that is not read. Convert it to {", ".join(UNITS[:-1])} or '
            f"{UNITS[-1]}, and say so in its heading. Nothing was imported."
        )
    if named and stated and named != stated:
        raise Refused(
            f'{source.name}: "{heading}" is not in {stated}, the unit given. Leave --unit out. Nothing was imported.'
        )
    if named or stated:
        return named or stated
    if np.abs(readings).max() < _LARGEST_STRAIN and "stress" not in heading.lower():
        problems.note(f"{source.name} names no unit. Its values are so small that they were read as strain.")
        return "strain"
    raise Refused(
        f'{source.name}: "{heading or "the record"}" names no unit that is known. '
        f"Give the unit (--unit {', '.join(UNITS)}). Nothing was imported."
    )
