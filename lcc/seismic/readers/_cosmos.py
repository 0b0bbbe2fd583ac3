"""COSMOS's Strong Motion Data Format v01.20, volumes 1 and 2.

Each channel has lines of text, headers of integers and of reals, comments, a line about the data, and the data.
"""

import re
from collections.abc import Iterator

from lcc.seismic.readers import _channels
from lcc.seismic.readers._channels import Channel, Lines
from lcc.seismic.readers._other_content import OtherContent, not_acceleration
from lcc.seismic.readers.cells import Unreadable

_FIRST_LINE = re.compile(r"^[^|]*Format v ?0?1\.\d+ +with +\d+ +text lines", re.IGNORECASE)
_REALS = re.compile(r"\d+ +Real.header values", re.IGNORECASE)
_DATA = re.compile(
    r"(?P<count>\d{1,9}) +(?P<what>[^|]*?) *(?:pts|points)\b,? *(?:approx\.? *(?P<seconds>\d+\.?\d*))?"
    r".*?units *= *(?P<unit>[^(,]*)",
    re.IGNORECASE,
)
# Real-header values, counted from 1.
_RAW_STEP_S, _STEP_MS, _PEAK = 34, 62, 64
_UNKNOWN = -999.0


def fits(head: Lines) -> bool:
    return any(_FIRST_LINE.search(text) for _, text in head[:5])


def channels(lines: Lines) -> Iterator[Channel | OtherContent]:
    return map(_channel, _channels.split_before(lines, _FIRST_LINE))


def _channel(lines: Lines) -> Channel | OtherContent:
    first_line, title = lines[0][0], lines[0][1].partition("(")[0].strip().casefold()
    if "spectr" in title:
        return not_acceleration("a response spectrum", first_line, "the V2 file")
    reals_at = next((index for index, (_, text) in enumerate(lines) if _REALS.match(text)), None)
    found = ((index, data) for index, (_, text) in enumerate(lines) if (data := _DATA.match(text)))
    data_at, data = next(found, (0, None))
    if reals_at is None or data is None:
        raise Unreadable(first_line, "", "this COSMOS channel lacks part of its header; download the file again")
    line, what, unit = lines[data_at][0], data["what"].casefold(), data["unit"].strip()
    if "count" in unit.casefold():
        return not_acceleration("a recorder's raw counts", line, "the V2 or V1 file")
    if "acc" not in what or "angular" in what:
        return not_acceleration(what[:40] or title[:40], line)
    header = _channels.samples(_channels.numbers_after(lines, reals_at), _channels.width_in(lines[reals_at][1]))
    reals = {number: float(value) for number, value in enumerate(header, 1) if value != _UNKNOWN}
    width = _channels.width_in(lines[data_at][1])
    values = _channels.counted(_channels.numbers_after(lines, data_at), int(data["count"]), width, line)
    if (values == _UNKNOWN).any() and abs(reals.get(_PEAK, 0)) < -_UNKNOWN:
        raise Unreadable(line, "", f"the channel has gaps, marked {_UNKNOWN:g}; use a record without them")
    is_corrected = not title.startswith(("uncor", "raw"))
    dt_s, remarks = _step(reals, len(values), data["seconds"], lines[reals_at][0], is_corrected=is_corrected)
    label = _channels.label_of(lines[:reals_at])
    station = next((text.partition("Code:")[2] for _, text in lines[:reals_at] if "Code:" in text), "")
    description = ", ".join(filter(None, (station.strip(), label, lines[1][1])))
    return Channel(label, description, dt_s, unit, values, line, reals.get(_PEAK), is_corrected, remarks)


def _step(
    reals: dict[int, float], count: int, seconds: str | None, line: int, *, is_corrected: bool
) -> tuple[float, tuple[str, ...]]:
    """The series' own step. Processing may resample, so the recorder's counts only where the length bears it out."""
    own, raw = reals.get(_STEP_MS, 0) / 1000, reals.get(_RAW_STEP_S, 0)
    for step in (own, raw):
        if step > 0 and seconds and abs(step * count - float(seconds)) <= 1 + 0.02 * float(seconds):
            return step, ()
    if (step := own if own > 0 or is_corrected else raw) <= 0:
        raise Unreadable(line, "", f"the header gives no time step (real value {_STEP_MS}, in ms); fill it in")
    doubt = f"at its time step of {step:g} s it lasts {step * count:g} s, but the header gives about {seconds} s."
    return step, (doubt,) if seconds else ()
