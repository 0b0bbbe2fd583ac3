"""California's CSMIP format, as CESMD serves it: volume 2, and volume 1 where its samples are evenly spaced."""

import re
from collections.abc import Iterator

from lcc.seismic.readers import _channels, cells
from lcc.seismic.readers._channels import DECIMAL, Channel, Lines
from lcc.seismic.readers._other_content import OtherContent, not_acceleration
from lcc.seismic.readers.cells import UNITS_G, Unreadable

_FIRST_LINE = re.compile(r"(un)?corrected accelerogram|response and fourier amplitude spectra", re.IGNORECASE)
_VOLUME_2 = re.compile(
    rf"(?P<count>\d{{1,9}}) +points of accel data equally spaced at *(?P<step>{DECIMAL}) *sec(?P<rest>.*)",
    re.IGNORECASE,
)
_VOLUME_1 = re.compile(
    rf"(?P<count>\d{{1,9}}) +accelerogram points at *(?P<rate>{DECIMAL}) *pts/sec(?P<rest>.*)", re.IGNORECASE
)
_UNIT = re.compile(r"(?:units? *(?:of|:)|\bin(?! units)) +([a-z][\w/^*]*)", re.IGNORECASE)
_PEAKS = (
    re.compile(rf"peak acceleration *= *(-?{DECIMAL}) *(\S+) +at *({DECIMAL})", re.IGNORECASE),
    re.compile(rf"\bmax *= *(-?{DECIMAL}) *(g) *, *at *({DECIMAL})", re.IGNORECASE),
)
_STATION = re.compile(r"station (?:no|id)\.? *(\S+)", re.IGNORECASE)


def fits(head: Lines) -> bool:
    """A table's title may begin as these files do, but no line of it names a channel."""
    return bool(head and _FIRST_LINE.match(head[0][1]) and _channels.label_of(head))


def channels(lines: Lines) -> Iterator[Channel | OtherContent]:
    if "spectra" in lines[0][1].casefold():
        yield not_acceleration("a response spectrum", lines[0][0], "the V2 file")
        return
    start = 0
    for index, (_, text) in enumerate(lines):
        if data := _VOLUME_2.match(text) or _VOLUME_1.match(text):
            yield _channel(lines[start:index], data, lines[index][0], _channels.numbers_after(lines, index))
            start = index + 1
    if not start:
        raise Unreadable(lines[0][0], "", "this file gives no evenly spaced accelerations; import the V2 file")
    if cut := next((line for line, text in lines[start:] if _FIRST_LINE.match(text)), None):
        raise Unreadable(cut, "", "this channel has no data; download the file again")


def _channel(before: Lines, data: re.Match[str], line: int, body: Lines) -> Channel:
    """`before` begins with whatever followed the last channel's acceleration."""
    header = before[next((index for index, (_, text) in enumerate(before) if _FIRST_LINE.match(text)), 0) :]
    is_corrected = data.re is _VOLUME_2
    dt_s = float(data["step"]) if is_corrected else 1 / max(float(data["rate"]), 1e-9)
    values = _channels.counted(body, int(data["count"]), _channels.width_in(data["rest"]) or 10, line)
    peak = next(filter(None, (_PEAKS[not is_corrected].search(text) for _, text in header)), None)
    unit = named[1] if (named := _UNIT.search(data["rest"])) else peak[2] if peak else ""
    stated, remarks = None, []
    if peak and values.size and UNITS_G.get(cells.unit_in(peak[2])) == UNITS_G.get(cells.unit_in(unit)):
        stated, stated_s, found_s = float(peak[1]), float(peak[3]), abs(values).argmax() * dt_s
        if abs(found_s - stated_s) > 2 * dt_s + 0.01 * stated_s:
            remarks.append(f"its peak is at {found_s:g} s, but the header gives {stated_s:g} s. Check the time step.")
    label = _channels.label_of(header)
    station = next(filter(None, (_STATION.search(text) for _, text in header)), None)
    event = header[1 + is_corrected :][:1]
    facts = (station and f"Station {station[1]}", label, *(re.split(r"\s{3,}", text)[0] for _, text in event))
    description = ", ".join(fact for fact in facts if isinstance(fact, str) and fact)
    return Channel(label, description, dt_s, unit, values, line, stated, is_corrected, tuple(remarks))
