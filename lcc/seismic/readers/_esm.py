"""The ASCII records of the Engineering Strong Motion database and ITACA: lines of KEY: value, then a sample a line."""

import re
from collections.abc import Iterator

from lcc.seismic.readers._channels import DECIMAL, Channel, Lines, counted, samples
from lcc.seismic.readers._other_content import OtherContent, not_acceleration
from lcc.seismic.readers.cells import Unreadable

_SETTING = re.compile(r"([A-Z][\w/^]*) *:(.*)")
_OTHER_UNITS = {"cm/s": "velocity", "m/s": "velocity", "cm": "displacement", "m": "displacement"}


def fits(head: Lines) -> bool:
    return any(text.startswith(("SAMPLING_INTERVAL_S:", "HEADER_FORMAT: DYNA")) for _, text in head)


def channels(lines: Lines) -> Iterator[Channel | OtherContent]:
    start = max(index for index, (_, text) in enumerate(lines[:200]) if _SETTING.match(text)) + 1
    settings = {found[1]: (line, found[2].strip()) for line, text in lines[:start] if (found := _SETTING.match(text))}

    def text_of(key: str) -> str:
        return settings.get(key, (1, ""))[1]

    def number(key: str) -> float | None:
        return float(text_of(key)) if re.fullmatch(rf"-?{DECIMAL}", text_of(key)) else None

    held, line = text_of("DATA_TYPE").casefold(), lines[start - 1][0]
    if "spectr" in held or (held and not held.startswith("acc")):
        yield not_acceleration("a response spectrum" if "spectr" in held else held[:40], line, "the ACC file")
        return
    if other := _OTHER_UNITS.get(text_of("UNITS").casefold()):
        yield not_acceleration(other, line, "the ACC file")
        return
    if not (dt_s := number("SAMPLING_INTERVAL_S")):
        cause = "is missing or is not a number of seconds; correct it"
        raise Unreadable(settings.get("SAMPLING_INTERVAL_S", (1, ""))[0], "SAMPLING_INTERVAL_S", cause)
    if pair := next((line for line, text in lines[start:] if len(text.replace(",", " ").split()) > 1), None):
        raise Unreadable(
            pair, "", "holds more than one number, so this is no record of acceleration; import the ACC file"
        )
    count = text_of("NDATA")
    values = counted(lines[start:], int(count[:9]), 0, line) if count.isdecimal() else samples(lines[start:])
    magnitude = text_of("MAGNITUDE_W") or text_of("MAGNITUDE_L")
    facts = (
        " ".join(map(text_of, ("NETWORK", "STATION_CODE", "STREAM"))).strip(),
        " ".join(map(text_of, ("EVENT_NAME", "EVENT_DATE_YYYYMMDD"))).strip(),
        magnitude and f"M {magnitude}",
    )
    yield Channel(
        label=text_of("STREAM"),
        description=", ".join(filter(None, facts)),
        dt_s=dt_s,
        unit=text_of("UNITS"),
        values=values,
        line=line,
        stated_peak=number(f"PGA_{text_of('UNITS').upper()}"),
        is_corrected="NOT REMOVED" not in text_of("BASELINE_CORRECTION"),
    )
