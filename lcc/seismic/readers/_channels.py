"""What the strong-motion networks' formats share: a channel with its header's facts, and Fortran's fields."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lcc.seismic.readers.cells import Unreadable
from reliability.engine.probability import FloatArray

Lines = Sequence[tuple[int, str]]
DECIMAL = r"\d*\.?\d+(?:[eE][+-]?\d+)?"
_FORTRAN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_FORMAT = re.compile(r"\((?:\d+P,?)?\d*[EFGI](\d{1,2})(?:\.\d+)?\)", re.IGNORECASE)
_VERTICAL = re.compile(r"\b(up|down|vert\w*)\b|^[hbe][nglh]z$", re.IGNORECASE)


class Channel(NamedTuple):
    """`unit` is in the header's words, and is that of `values` and of `stated_peak`. `line` is where the data begin."""

    label: str
    description: str
    dt_s: float
    unit: str
    values: FloatArray
    line: int
    stated_peak: float | None = None
    is_corrected: bool = True
    remarks: tuple[str, ...] = ()

    def doubts(self) -> Iterator[str]:
        yield from self.remarks
        peak, stated = np.abs(self.values).max(initial=0), abs(self.stated_peak or 0)
        # Headers give their peaks to three decimals or more.
        if stated and abs(peak - stated) > 0.01 * stated + 0.0005:
            yield f"the peak is {peak:.4g} {self.unit}, but the header gives {stated:g}."
        if not self.is_corrected:
            yield "it is uncorrected. Use the corrected record if there is one."
        if _VERTICAL.search(self.label):
            yield "it is vertical, so leave it out of a pier's spectra."


def width_in(text: str) -> int:
    """The width of each field under a format such as (8F10.5); 0 if `text` gives none."""
    return int(found[1]) if (found := _FORMAT.search(text)) else 0


def samples(lines: Lines, width: int = 0) -> FloatArray:
    """Numbers in Fortran's fields. A minus sign may touch the number before it, as may fields of known `width`."""
    found = []
    for line, text in lines:
        if text.startswith("***") and not width:
            break
        words = re.split(r"[\s,]+|(?<=[\d.])(?=-)", text.rstrip(","))
        if width and not all(map(_FORTRAN_NUMBER.fullmatch, words)):
            # Fields are set to the right, and the line has lost its leading spaces.
            words = [text[max(end - width, 0) : end].strip() for end in range(len(text), 0, -width)][::-1]
        for word in words:
            if not _FORTRAN_NUMBER.fullmatch(word) or len(word) > 40:
                raise Unreadable(line, "", f'"{word[:40]}" is not a number')
            found.append(float(word.upper().replace("D", "E")))
    return np.array(found)


def counted(lines: Lines, count: int, width: int, line: int) -> FloatArray:
    """The `count` samples that the header on `line` promises. Zeros may fill their last line."""
    values = samples(lines, width)
    if len(values) < count or values[count:].any():
        cause = f"the header gives {count:,} samples, but the file holds {len(values):,}; download it again"
        raise Unreadable(line, "", cause)
    return values[:count]


def numbers_after(lines: Lines, index: int) -> Lines:
    """The lines after that at `index`, up to the next that holds words."""
    worded = (i for i in range(index + 1, len(lines)) if re.search(r"[A-Za-z]{4}|/&", lines[i][1]))
    return lines[index + 1 : next(worded, len(lines))]


def split_before(lines: Lines, start: re.Pattern[str]) -> list[Lines]:
    """A part for each line that `start` matches."""
    starts = [index for index, (_, text) in enumerate(lines) if start.search(text)]
    return [lines[first:last] for first, last in zip(starts, [*starts[1:], len(lines)], strict=True)]


def label_of(header: Lines) -> str:
    """Such as "channel 1 (90 deg)", from a line such as "Chan  1:  90 Deg"."""
    pattern = re.compile(r"^(?:sta )?chan?\w* *(\d+|\?) *: *(-?\d+ *deg|[a-z]+)?", re.IGNORECASE)
    if not (found := next(filter(None, (pattern.search(text) for _, text in header)), None)):
        return ""
    direction = " ".join((found[2] or "").casefold().split())
    return f"channel {found[1]}" + (f" ({direction})" if direction else "")
