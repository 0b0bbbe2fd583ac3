"""A ground motion as a table of time and acceleration, or as one column beneath a header that gives its time step."""

import re
from collections.abc import Sequence

import numpy as np

from core.tables import Column, Problems, Reading, Source
from core.tables.rows import Row
from inventory.readers import _stamps
from inventory.readers._matching import Preview, labels
from lcc.seismic.readers import _table_body, cells
from lcc.seismic.readers._other_content import not_acceleration
from lcc.seismic.readers.cells import UNITS_G, Unreadable, ask
from reliability.engine.probability import FloatArray

_NOT_ACCELERATION = re.compile(r"\b(velocity|displacement|vel|disp)\b")
_SPEED = re.compile(r"(?<![a-z])(?:cm|mm|m|in|ft) ?/ ?s(?:ec)?(?![a-z])")
_PEAK = re.compile(r"peak|max|pg[avd]|full.scale")
_VALUE = (
    r"[\s:=,;]*(?:[(\[]?(?P<before>[a-z/]+)[)\]]?[\s:=,;]+)?"
    r"(?P<value>(?:0,|\d*\.)?\d+(?:e[+-]?\d\d?)?) ?(?P<after>[a-z]*)"
)
_STEP = re.compile(
    r"(?<![a-z])(?:(?P<rate>sampl\w* ?(?:rate|freq\w*)|samples per second|sps|fs)"
    r"|dt|δt|delta ?t|time ?(?:step|increment|interval)|sampl\w* ?(?:interval|period|step|time))(?![a-z])" + _VALUE
)
_STATED_COUNT = re.compile(
    r"(?<![a-z])(?:npts|ndata|(?:number|no\.?) of (?:data )?(?:points|samples))[\s:=,;]+(\d{1,9})\b"
)
_MILLISECONDS = re.compile(r"(?<![a-z])(ms|msec|milli)")


def read(
    source: Source, problems: Problems, reading: Reading, unit: str, dt_s: float | None
) -> tuple[str, float, FloatArray]:
    """The record's title, its time step in seconds and its accelerations in g."""
    rows = cells.without_margin(cells.rows_of(source, problems))
    start = _first_data_row(rows)
    body, width = rows[start:], max(len(row) for _, row in rows[start : start + 5])
    above = [row for _, row in rows[max(start - 2, 0) : start] if len(row) == width]
    while above and any(map(_is_setting, above)):
        del above[0]
    headings = [" ".join(parts).strip() for parts in zip(*above, strict=True)]
    headings = headings or [f"column {index + 1}" for index in range(width)]
    header_line, titles = rows[max(start - 1, 0)][0], [row for _, row in rows[:start] if row not in above]
    texts = _header_texts(source, rows[:start], body[0][0])
    time, acceleration = _columns(source, headings, body, reading)
    if reading.glimpse:
        columns = [Column("time"), Column("acceleration", required=True)]
        raise Preview(header_line, headings, body, columns, {"time": time, "acceleration": acceleration})
    stated_step = _step_in(texts, header_line)
    if acceleration is None or (time is None and width > 1 and not (dt_s or stated_step)):
        raise ask(
            source,
            f"which column is the time, and which the acceleration? The headings are {cells.quoted(labels(headings))}. "
            "Name them, as in --map time=HEADING acceleration=HEADING; with no times, give --dt SECONDS. If each row "
            "holds several successive samples, put them in one column.",
        )
    body = [row for row in body if row[1] not in above]
    body = _table_body.without_labelled(source, problems, body, time or 0, ())
    body, in_cells = _table_body.without_units(body, acceleration, headings[acceleration])
    heading = _table_body.level_heading(headings[acceleration], in_cells, header_line)
    if not (unit := cells.agreed_unit(source, _unit_in_file(heading, texts, titles, header_line), unit)):
        raise ask(
            source, "in which unit is the acceleration? State the unit, as in --unit g, --unit gal or --unit m/s2."
        )
    if uneven := next(((line, row) for line, row in body if len(row) != width and row[0]), None):
        raise Unreadable(uneven[0], "", f"has {len(uneven[1])} fields where the other rows have {width}")
    numbers = cells.Numbers(source, body, reading)
    body = _table_body.without_unlabelled(source, problems, body, numbers, time, acceleration, None)
    lines = [line for line, _ in body]
    found = np.array([numbers.read("".join(row[acceleration:][:1]), line, heading) for line, row in body])
    if time is not None and len(body) > 1:
        step = _time_step(_times(body, time, headings[time], numbers, reading), lines, headings[time])
        if stated_step and abs(stated_step / step - 1) > 0.01:
            problems.note(
                f"{source.name}: its times step by {step:g} s, which was used; its header gives {stated_step:g} s."
            )
    elif not (step := stated_step or dt_s or 0.0):
        raise ask(source, "one column gives no times. State the time step, with --dt SECONDS.")
    if (stated := next(filter(None, map(_STATED_COUNT.search, texts)), None)) and int(stated[1]) != len(found):
        problems.note(f"{source.name}: its header gives {int(stated[1]):,} samples, but it holds {len(found):,}.")
    unused = [
        name for index, name in enumerate(labels(headings)) if index not in (time, acceleration) and headings[index]
    ]
    if unused and not reading.mapping.get("acceleration"):
        problems.note(f'{source.name}: "{heading}" was read, and these columns were not: {cells.quoted(unused)}.')
    return " ".join(cell for row in titles for cell in row), step, UNITS_G[unit] * found


def _is_setting(row: list[str]) -> bool:
    """A line such as "dt = 0.01" or "Units,g" is no heading."""
    return bool(
        re.search(r"[:=] *\S", row[0]) or row[0].endswith((":", "=")) or row[0].casefold() in ("unit", "units")
    ) or any(map(cells.is_number, row[1:]))


def _header_texts(source: Source, rows: Sequence[Row], first_line: int) -> list[str]:
    """The lines above the numbers, in lower case, as they were before any splitting."""
    texts = source.head().splitlines()[: first_line - 1] or [" ".join(row) for _, row in rows]
    return [text.casefold().replace("_", " ").replace('"', "") for text in texts]


def _step_in(texts: Sequence[str], line: int) -> float | None:
    """The time step that a header states, as a step or as a rate of sampling."""
    steps = set()
    for found in (found for text in texts for found in _STEP.finditer(text)):
        unit = f"{found['before'] or ''} {found['after']}"
        value = float(found["value"].replace(",", "."))
        if value and (found["rate"] or "hz" in unit) and not re.search(r"\b(m?s|m?sec)\b", unit):
            steps.add(float(f"{(0.001 if 'khz' in unit else 1) / value:.9g}"))
        elif value:
            steps.add(float(f"{value * (0.001 if _MILLISECONDS.search(unit) else 1):.9g}"))
    if steps and max(steps) > 1.01 * min(steps):
        raise Unreadable(
            line, "", f"the header gives time steps of {min(steps):g} and {max(steps):g} s; remove the wrong one"
        )
    return min(steps, default=None)


def _unit_in_file(heading: str, texts: Sequence[str], titles: list[list[str]], line: int) -> str:
    """From the column's heading; or else from a line that gives the units; or from one that speaks of acceleration."""
    said = [found[0] for text in texts if titles for found in re.finditer(r"\bunits?\b.{0,30}", text)]
    said += [
        found[0]
        for text in texts
        if titles and not _PEAK.search(text)
        for found in re.finditer(r"\baccel\w*.{0,40}", text)
    ]
    bare = heading.casefold().replace("_", " ")
    if found := _NOT_ACCELERATION.search(bare):
        raise not_acceleration({"v": "velocity", "d": "displacement"}[found[0][0]], line)
    for text in (bare, *(re.split(r"peak|max|pga", text)[0] for text in said)):
        if unit := cells.unit_in(text):
            cells.refuse_multiplier(line, text)
            return unit
        if _SPEED.search(text):
            raise not_acceleration("velocity", line)
    cells.refuse_multiplier(line, heading)
    return ""


def _is_value(cell: str) -> bool:
    return _table_body.is_quantity(cell) or bool(_stamps.kind(cell))


def _first_data_row(rows: list[Row]) -> int:
    def is_data(row: list[str]) -> bool:
        return _is_value(next(filter(None, row))) and any(map(_table_body.is_quantity, row))

    start = next((i for i, (_, row) in enumerate(rows) if is_data(row)), None)
    if start is None:
        raise Unreadable(
            1, "", "the file is not an AT2, K-NET, ESM, COSMOS or CSMIP record, and has no rows of numbers"
        )
    # A first row with a mistyped time is data still, and must not pass for a heading.
    above = [row for _, row in rows[max(start - 2, 0) : start] if len(row) == len(rows[start][1]) > 1]
    mistyped = [all(map(cells.is_number, row[1:])) for row in above] == [False, True]
    return start - (mistyped and not _STEP.search(" ".join(above[1]).casefold()))


def _columns(source: Source, headings: list[str], body: list[Row], reading: Reading) -> tuple[int | None, int | None]:
    time, acceleration = (cells.mapped_column(source, headings, reading, name) for name in ("time", "acceleration"))
    named = {index: heading.casefold() for index, heading in enumerate(headings) if heading}
    if len(headings) == 1 or (len(named) == 1 and not body[0][1][0]):
        return None, max(named, default=0)
    stamps = {index: _stamps.kind(cell) for index, cell in enumerate(body[:2][-1][1])}
    if "time" not in reading.mapping:
        timed = [index for index, kind in stamps.items() if kind == "time"]
        timed += [index for index, heading in named.items() if re.search(r"time|^t(?![a-z])|^sec|^zeit", heading)]
        if not timed and len(headings) == 2 and not all(map(cells.unit_in, headings)):
            timed = [index for index in (0, 1) if index != acceleration]
        time = next(iter(timed), None)
    others = [index for index in named if index != time and not stamps.get(index)]
    likely = [index for index in others if "acc" in named[index] or cells.unit_in(named[index])]
    if acceleration is None and len(likely or others) == 1:
        acceleration = (likely or others)[0]
    return time, acceleration


def _times(body: list[Row], column: int, heading: str, numbers: cells.Numbers, reading: Reading) -> FloatArray:
    if not _stamps.kind(body[0][1][column]):
        body, in_cells = _table_body.without_units(body, column, heading)
        scale = 0.001 if _MILLISECONDS.search(in_cells or heading.casefold()) else 1.0
        return scale * np.array([numbers.read(row[column], line, heading) for line, row in body])
    clock = _stamps.Clock()
    for _, row in body:
        clock.add(row[column])
    if np.isnan(times := clock.seconds(reading.date_order)).any():
        line, row = body[np.isnan(times).argmax()]
        raise Unreadable(line, heading, f'"{row[column][:40]}" is not a time')
    return (times - times[0]).round(9)


def _time_step(times: FloatArray, lines: list[int], heading: str) -> float:
    """The step of evenly spaced times, which may have been rounded to a fifth of it."""
    times = times.clip(-1e12, 1e12)
    steps = np.diff(times)
    usual, step = np.median(steps), (times[-1] - times[0]) / len(steps)
    jumps = np.flatnonzero((steps <= 0) | (np.abs(steps - usual) > 0.4 * abs(usual))) + 1
    drifts = np.flatnonzero(np.abs(times - times[0] - step * np.arange(len(times))) > 0.4 * abs(step))
    if (uneven := jumps if jumps.size else drifts).size:
        cause = f"{times[uneven[0]]:g} follows {times[uneven[0] - 1]:g}, but times must rise in even steps"
        raise Unreadable(lines[uneven[0]], heading, cause)
    return float(f"{step:.9g}")
