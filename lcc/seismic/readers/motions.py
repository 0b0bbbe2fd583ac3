"""Ground motions: PEER's AT2, NIED's K-NET and KiK-net text, and tables of time and acceleration."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from core.tables import Problems, Reading, Source
from core.tables.rows import Row
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.calc.spectrum import DT_RANGE_S, MAX_PEAK_G, MAX_SAMPLES
from lcc.seismic.readers import cells
from lcc.seismic.readers.cells import UNITS_G, Unreadable, ask
from reliability.engine.probability import FloatArray

FIELDS = ("time", "acceleration")

_MAX_BYTES = 100 * MAX_SAMPLES
_STRONGEST_RECORDED_G = 5
_DECIMAL = r"\d*\.?\d+(?:[eE][+-]?\d+)?"
_AT2_COUNTS = (
    re.compile(rf"NPTS\s*=\s*(\d{{1,9}})[\s,]*DT\s*=\s*({_DECIMAL})", re.IGNORECASE),
    re.compile(rf"^(\d{{1,9}})[\s,]+({_DECIMAL})[\s,]+NPTS[\s,]*DT", re.IGNORECASE),
)
_FORTRAN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_NOT_ACCELERATION = re.compile(r"\b(velocity|displacement)\b|\b(vel|disp)\b")
Lines = Sequence[tuple[int, str]]


class Motion(NamedTuple):
    name: str
    description: str
    dt_s: float
    acceleration_g: FloatArray


def read(source: Source, problems: Problems, reading: Reading, unit: str = "", dt_s: float | None = None) -> Motion:
    """The file's one record. `unit` and `dt_s` are the user's, for a file that does not state them."""
    if source.size > _MAX_BYTES:
        raise Unreadable(1, "", f"the file is too large for a record of up to {MAX_SAMPLES:,} samples")
    head = [] if source.is_workbook else list(islice(cells.lines_of(source), 40))
    if any(text.casefold().startswith("scale factor") for _, text in head):
        motion = _knet(source, list(cells.lines_of(source)), problems, unit)
    elif any(pattern.search(text) for _, text in head for pattern in _AT2_COUNTS):
        motion = _at2(source, list(cells.lines_of(source)), problems, unit)
    else:
        motion = _table(source, reading, unit, dt_s)
    if dt_s and abs(dt_s / motion.dt_s - 1) > 0.001:
        raise ask(source, f"the file's time step is {motion.dt_s:g} s, not {dt_s:g} s. Leave --dt out.")
    _check(source, motion, problems)
    return motion._replace(
        name=motion.name[:200], description=" ".join(motion.description.replace("\0", "").split())[:300]
    )


def _check(source: Source, motion: Motion, problems: Problems) -> None:
    if not 2 <= len(motion.acceleration_g) <= MAX_SAMPLES:
        raise Unreadable(1, "", f"a record needs 2 to {MAX_SAMPLES:,} samples, not {len(motion.acceleration_g):,}")
    if not DT_RANGE_S[0] <= motion.dt_s <= DT_RANGE_S[1]:
        raise Unreadable(
            1, "", f"the time step, {motion.dt_s:g} s, is not from {DT_RANGE_S[0]:g} to {DT_RANGE_S[1]:g} s"
        )
    peak = np.abs(motion.acceleration_g).max()
    if np.ptp(motion.acceleration_g) < 1e-30:
        raise Unreadable(1, "", "the acceleration never changes")
    if not peak <= MAX_PEAK_G:
        raise Unreadable(1, "", f"the peak would be {peak:.4g} g, which no earthquake gives; check the unit")
    if peak > _STRONGEST_RECORDED_G:
        problems.note(f"{source.name}: the peak is {peak:.3g} g, which is very high. Check the unit.")
    if abs(motion.acceleration_g.mean()) > 0.05 * peak:
        problems.note(f"{source.name}: the acceleration does not average zero. Correct its baseline before using it.")


def _samples(lines: Lines) -> FloatArray:
    """Numbers in fixed-width fields, where a minus sign may touch the number before it."""
    found = []
    for line, text in lines:
        if text.startswith("***"):
            break
        for word in re.split(r"[\s,]+|(?<=[\d.])(?=-)", text.rstrip(",")):
            if not _FORTRAN_NUMBER.fullmatch(word) or len(word) > 40:
                raise Unreadable(line, "", f'"{word[:40]}" is not a number')
            found.append(float(word.upper().replace("D", "E")))
    return np.array(found)


def _at2(source: Source, lines: Lines, problems: Problems, unit: str) -> Motion:
    at, counts = next((i, found) for i, (_, text) in enumerate(lines) for p in _AT2_COUNTS if (found := p.search(text)))
    titles = [text for _, text in lines[:at]]
    units = next((text for text in titles if "unit" in text.casefold()), "")
    other = _NOT_ACCELERATION.search(units.casefold())
    if other or source.name.upper().endswith((".VT2", ".DT2")):
        raise Unreadable(lines[at][0], "", "this is a record of velocity or displacement; use the AT2 file beside it")
    # PEER's older files list the peaks after the unit, each in a unit of its own.
    named = re.split(r"[.,] ", units.casefold().partition("unit")[2])[0]
    cells.refuse_multiplier(lines[at][0], named.removeprefix("s").strip())
    stated = cells.unit_in(named)
    if units and not stated and not unit:
        raise ask(source, f'"{units[:80]}" names no unit of acceleration. State the unit, as in --unit g.')
    values, count = _samples(lines[at + 1 :]), int(counts[1])
    if len(values) < count or np.count_nonzero(values[count:]) > 1:
        cause = f"the header gives {count:,} samples (NPTS), but the file holds {len(values):,}"
        raise Unreadable(lines[-1][0], "", cause)
    if values[count:].any():
        problems.note(f"{source.name}: a sample beyond the {count:,} of its header was passed over.")
    scale = UNITS_G[cells.agreed_unit(source, stated, unit) or "g"]
    description = next((text for text in titles if not text.upper().startswith("PEER")), "")
    return Motion(cells.stem(source), description, float(counts[2]), scale * values[:count])


def _knet(source: Source, lines: Lines, problems: Problems, unit: str) -> Motion:
    """Counts, which carry the sensor's offset. NIED's own peak is taken after removing their mean."""
    start = next((i for i, (_, text) in enumerate(lines) if not text[0].isalpha()), len(lines))

    def field(label: str, pattern: str = "(.*)") -> re.Match[str]:
        line, text = next(((n, t) for n, t in lines[:start] if t.casefold().startswith(label.casefold())), (1, ""))
        if found := re.match(pattern, text[len(label) :].strip()):
            return found
        raise Unreadable(line, label, "is missing or is not understood")

    def positive(label: str) -> float:
        if not 0 < (value := float(field(label, f"({_DECIMAL})")[1])) < 1e9:
            raise Unreadable(1, label, f"{value:g} is not a possible value")
        return value

    frequency, seconds = positive("Sampling Freq(Hz)"), positive("Duration Time(s)")
    scale = field("Scale Factor", r"(\d{1,12}\.?\d*)\s*\(gal\)\s*/\s*([1-9]\d{0,12}\.?\d*)")
    cells.agreed_unit(source, "gal", unit)
    counts = _samples(lines[start:])
    if len(counts) < max(round(frequency * seconds), 2):
        cause = f"the header gives {seconds:g} s at {frequency:g} Hz, but the file holds {len(counts):,} samples"
        raise Unreadable(lines[-1][0], "", cause)
    gal = (counts - counts.mean()) * float(scale[1]) / float(scale[2])
    peak, stated = np.abs(gal).max(), float(field("Max. Acc. (gal)", f"({_DECIMAL})")[1])
    if abs(peak - stated) > 0.01 * stated + 0.001:
        problems.note(f"{source.name}: the peak is {peak:.4g} gal, but the header gives {stated:g} gal.")
    description = f"{field('Station Code')[1]} {field('Dir.')[1]}, {field('Origin Time')[1]}, M {field('Mag.')[1]}"
    # A station's three components differ only in their files' endings.
    name = PurePosixPath(source.name).name
    keeps_ending = re.search(r"\.(NS|EW|UD)[12]?$", name, re.IGNORECASE)
    return Motion(name if keeps_ending else cells.stem(source), description, 1 / frequency, gal / GAL_PER_G)


def _table(source: Source, reading: Reading, unit: str, dt_s: float | None) -> Motion:
    rows = cells.without_margin(cells.rows_of(source))
    start = _first_data_row(rows)
    body, width = rows[start:], max(len(row) for _, row in rows[start : start + 5])
    above = [row for _, row in rows[max(start - 2, 0) : start] if len(row) == width]
    headings = [" ".join(parts).strip() for parts in zip(*above, strict=True)] or [
        f"column {i + 1}" for i in range(width)
    ]
    title = " ".join(cell for _, row in rows[: start - len(above)] for cell in row)
    time, acceleration = _columns(source, headings, reading, dt_s)
    if _NOT_ACCELERATION.search(headings[acceleration].casefold().replace("_", " ")):
        raise Unreadable(rows[start - 1][0], headings[acceleration], "is not an acceleration")
    in_title = re.search(r"(?i)\b(?:units?|accel\w*)\b.{0,30}", title)
    named = in_title[0] if in_title and not cells.unit_in(headings[acceleration]) else ""
    for text in (headings[acceleration], named if cells.unit_in(named) else ""):
        cells.refuse_multiplier(rows[max(start - 1, 0)][0], text)
    in_file = cells.unit_in(headings[acceleration]) or cells.unit_in(named)
    if not (unit := cells.agreed_unit(source, in_file, unit)):
        raise ask(
            source, "in which unit is the acceleration? State the unit, as in --unit g, --unit gal or --unit m/s2."
        )
    numbers, body = cells.Numbers(source, body, reading), [row for row in body if row[1] not in above]
    if uneven := next(((line, row) for line, row in body if len(row) != width), None):
        raise Unreadable(uneven[0], "", f"has {len(uneven[1])} fields where the other rows have {width}")

    def column(index: int) -> FloatArray:
        return np.array([numbers.read(row[index], line, headings[index]) for line, row in body])

    if time is not None and len(body) > 1:
        scale = 0.001 if re.search(r"(?<![a-z])(ms|msec|milli)", headings[time].casefold()) else 1.0
        dt_s = _time_step(scale * column(time), [line for line, _ in body], headings[time])
    return Motion(cells.stem(source), title, dt_s or 0.0, UNITS_G[unit] * column(acceleration))


def _first_data_row(rows: list[Row]) -> int:
    start = next((i for i, (_, row) in enumerate(rows) if cells.is_number(next(filter(None, row)))), None)
    if start is None:
        raise Unreadable(1, "", "the file is not an AT2 or a K-NET record, and has no rows of numbers")
    # A first row with a mistyped time is data still, and must not pass for a heading.
    above = [row for _, row in rows[max(start - 2, 0) : start] if len(row) == len(rows[start][1]) > 1]
    mistyped = [all(map(cells.is_number, row[1:])) for row in above] == [False, True]
    return start - mistyped


def _columns(source: Source, headings: list[str], reading: Reading, dt_s: float | None) -> tuple[int | None, int]:
    time, acceleration = (cells.mapped_column(source, headings, reading, name) for name in FIELDS)
    named = {index: heading.casefold() for index, heading in enumerate(headings) if heading}
    if len(named) == 1:
        if dt_s is None:
            raise ask(source, "one column gives no times. State the time step, as in --dt 0.01.")
        return None, next(iter(named))
    if time is None:
        time = next((i for i, heading in named.items() if re.search(r"time|^t(?![a-z])|^sec", heading)), None)
    if time is None and len(named) == 2:
        time = next(index for index in named if index != acceleration)
    others = [index for index in named if index != time]
    likely = [index for index in others if "acc" in named[index] or cells.unit_in(named[index])]
    if acceleration is None and len(likely or others) == 1:
        acceleration = (likely or others)[0]
    if acceleration is None or (time is None and dt_s is None):
        raise ask(
            source,
            f"which column is the time, and which the acceleration? The headings are {cells.quoted(headings)}. "
            "Name them, as in --map time=HEADING acceleration=HEADING.",
        )
    return time, acceleration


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
