"""Ground motions: telling their formats apart and checking them; and PEER's AT2 and NIED's K-NET and KiK-net text."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from core.formatting import count
from core.tables import Problems, Reading, Source
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.calc.spectrum import DT_RANGE_S, MAX_PEAK_G, MAX_SAMPLES
from lcc.seismic.readers import _cosmos, _csmip, _esm, _motion_table, cells
from lcc.seismic.readers._channels import DECIMAL, Channel, samples
from lcc.seismic.readers._other_content import OtherContent, not_acceleration
from lcc.seismic.readers.cells import UNITS_G, Unreadable, ask
from reliability.engine.probability import FloatArray

FIELDS = ("time", "acceleration")

_MAX_BYTES = 100 * MAX_SAMPLES
_STRONGEST_RECORDED_G = 5
_AT2_COUNTS = (
    re.compile(rf"NPTS\s*=\s*(\d{{1,9}})[\s,]*DT\s*=\s*({DECIMAL})", re.IGNORECASE),
    re.compile(rf"^(\d{{1,9}})[\s,]+({DECIMAL})[\s,]+NPTS[\s,]*DT", re.IGNORECASE),
)
_NOT_ACCELERATION = re.compile(r"\b(velocity|displacement)\b|\b(vel|disp)\b")
Lines = Sequence[tuple[int, str]]


class Motion(NamedTuple):
    name: str
    description: str
    dt_s: float
    acceleration_g: FloatArray


def read(source: Source, problems: Problems, reading: Reading, unit: str = "", dt_s: float | None = None) -> Motion:
    """The file's one record. `unit` and `dt_s` are the user's, for a file that does not state them."""
    first, *others = read_all(source, problems, reading, unit, dt_s)
    if others:
        raise Unreadable(1, "", f"the file holds {len(others) + 1} channels")
    return first


def read_all(
    source: Source, problems: Problems, reading: Reading, unit: str = "", dt_s: float | None = None
) -> list[Motion]:
    """A record for each channel of acceleration in the file."""
    if source.size > _MAX_BYTES:
        raise Unreadable(1, "", f"the file is too large for a record of up to {MAX_SAMPLES:,} samples")
    head = [] if source.is_workbook else list(islice(cells.lines_of(source), 80))
    if network := next((each for each in (_esm, _cosmos, _csmip) if each.fits(head)), None):
        found = _from_channels(source, list(network.channels(list(cells.lines_of(source)))), problems, unit)
    elif any(text.casefold().startswith("scale factor") for _, text in head[:40]):
        found = [_knet(source, list(cells.lines_of(source)), problems, unit)]
    elif any(pattern.search(text) for _, text in head[:40] for pattern in _AT2_COUNTS):
        found = [_at2(source, list(cells.lines_of(source)), problems, unit)]
    else:
        found = [Motion(cells.stem(source), *_motion_table.read(source, problems, reading, unit, dt_s))]
    for motion in found:
        _check(source, motion, problems)
        if dt_s and abs(dt_s / motion.dt_s - 1) > 0.001:
            raise ask(source, f"the file's time step is {motion.dt_s:g} s, not {dt_s:g} s. Leave --dt out.")
    return [
        motion._replace(
            name=motion.name[:200], description=" ".join(motion.description.replace("\0", "").split())[:300]
        )
        for motion in found
    ]


def _from_channels(
    source: Source, channels: list[Channel | OtherContent], problems: Problems, unit: str
) -> list[Motion]:
    """Several channels are named after the file with its ending, which tells a corrected record from its original."""
    others = [each for each in channels if isinstance(each, OtherContent)]
    if len(others) == len(channels):
        raise others[0]
    if others:
        kinds = "; ".join(dict.fromkeys(other.what for other in others))
        problems.note(f"{source.name}: passed over {count(len(others), 'channel')} ({kinds}).")
    usable, found = [each for each in channels if isinstance(each, Channel)], []
    for number, channel in enumerate(usable, 1):
        in_file = cells.unit_in(channel.unit)
        cells.refuse_multiplier(channel.line, channel.unit)
        if not in_file and channel.unit:
            raise Unreadable(channel.line, "", f'"{channel.unit[:40]}" is not a unit of acceleration that is read')
        if not (agreed := cells.agreed_unit(source, in_file, unit)):
            raise ask(source, "the header names no unit. State it, as in --unit cm/s2.")
        is_unique = channel.label and [each.label for each in usable].count(channel.label) == 1
        label = channel.label if is_unique else f"record {number} {channel.label}".strip()
        name = f"{PurePosixPath(source.name).name[:150]}, {label}" if usable[1:] else cells.stem(source)
        for doubt in channel.doubts():
            problems.note(f'"{name}": {doubt}')
        found.append(Motion(name, channel.description, channel.dt_s, UNITS_G[agreed] * channel.values))
    return found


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


def _at2(source: Source, lines: Lines, problems: Problems, unit: str) -> Motion:
    at, counts = next((i, found) for i, (_, text) in enumerate(lines) for p in _AT2_COUNTS if (found := p.search(text)))
    titles = [text for _, text in lines[:at]]
    units = next((text for text in titles if "unit" in text.casefold()), "")
    other = _NOT_ACCELERATION.search(units.casefold())
    if other or source.name.upper().endswith((".VT2", ".DT2")):
        raise not_acceleration("velocity or displacement", lines[at][0], "the AT2 file")
    # PEER's older files list the peaks after the unit, each in a unit of its own.
    named = re.split(r"[.,] ", units.casefold().partition("unit")[2])[0]
    cells.refuse_multiplier(lines[at][0], named.removeprefix("s").strip())
    stated = cells.unit_in(named)
    if units and not stated and not unit:
        raise ask(source, f'"{units[:80]}" names no unit of acceleration. State the unit, as in --unit g.')
    values, stated_count = samples(lines[at + 1 :]), int(counts[1])
    if len(values) < stated_count or np.count_nonzero(values[stated_count:]) > 1:
        cause = f"the header gives {stated_count:,} samples (NPTS), but the file holds {len(values):,}"
        raise Unreadable(lines[-1][0], "", cause)
    if values[stated_count:].any():
        problems.note(f"{source.name}: a sample beyond the {stated_count:,} of its header was passed over.")
    scale = UNITS_G[cells.agreed_unit(source, stated, unit) or "g"]
    description = next((text for text in titles if not text.upper().startswith("PEER")), "")
    return Motion(cells.stem(source), description, float(counts[2]), scale * values[:stated_count])


def _knet(source: Source, lines: Lines, problems: Problems, unit: str) -> Motion:
    """Counts, which carry the sensor's offset. NIED's own peak is taken after removing their mean."""
    start = next((i for i, (_, text) in enumerate(lines) if not text[0].isalpha()), len(lines))

    def field(label: str, pattern: str = "(.*)") -> re.Match[str]:
        line, text = next(((n, t) for n, t in lines[:start] if t.casefold().startswith(label.casefold())), (1, ""))
        if found := re.match(pattern, text[len(label) :].strip()):
            return found
        raise Unreadable(line, label, "is missing or is not understood")

    def positive(label: str) -> float:
        if not 0 < (value := float(field(label, f"({DECIMAL})")[1])) < 1e9:
            raise Unreadable(1, label, f"{value:g} is not a possible value")
        return value

    frequency, seconds = positive("Sampling Freq(Hz)"), positive("Duration Time(s)")
    scale = field("Scale Factor", r"(\d{1,12}\.?\d*)\s*\(gal\)\s*/\s*([1-9]\d{0,12}\.?\d*)")
    cells.agreed_unit(source, "gal", unit)
    counts = samples(lines[start:])
    if len(counts) < max(round(frequency * seconds), 2):
        cause = f"the header gives {seconds:g} s at {frequency:g} Hz, but the file holds {len(counts):,} samples"
        raise Unreadable(lines[-1][0], "", cause)
    gal = (counts - counts.mean()) * float(scale[1]) / float(scale[2])
    peak, stated = np.abs(gal).max(), float(field("Max. Acc. (gal)", f"({DECIMAL})")[1])
    if abs(peak - stated) > 0.01 * stated + 0.001:
        problems.note(f"{source.name}: the peak is {peak:.4g} gal, but the header gives {stated:g} gal.")
    description = f"{field('Station Code')[1]} {field('Dir.')[1]}, {field('Origin Time')[1]}, M {field('Mag.')[1]}"
    # A station's three components differ only in their files' endings.
    name = PurePosixPath(source.name).name
    keeps_ending = re.search(r"\.(NS|EW|UD)[12]?$", name, re.IGNORECASE)
    return Motion(name if keeps_ending else cells.stem(source), description, 1 / frequency, gal / GAL_PER_G)
