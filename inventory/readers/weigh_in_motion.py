"""Weigh-in-motion records in the MON and FHWA layouts, read a block of lines at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.bulk import batches
from core.errors import Refused
from core.tables import Problems, Source
from core.tables.rows import bounded_lines
from core.units import FORCE_KN
from inventory.readers import _summaries

GROSS_TOLERANCE = 0.1
_BLOCK = 20_000
_LONGEST_LINE = 600
Field = tuple[int, int]
"""The first and last column, counted from 1."""


class Vehicles(NamedTuple):
    """A batch of records. `axles_kn` has a row for each, padded with NaN; the other arrays are NaN where unknown.

    `days` is the time, as 10,000 × year + 100 × month + day, plus the fraction of the day. `vehicles` is None where
    a row is one axle and nothing says which vehicle it belongs to.
    """

    lines: NDArray[np.int64]
    axles_kn: NDArray[np.float64]
    gross_kn: NDArray[np.float64]
    days: NDArray[np.float64]
    vehicles: int | None


@dataclass(frozen=True)
class _Layout:
    name: str
    unit_kn: float
    fields: dict[str, Field]
    first_axle: int
    stride: int


_MON = _Layout(
    "MON",
    FORCE_KN["kg"],
    {"day": (10, 11), "month": (12, 13), "year": (14, 17), "hour": (18, 19), "axles": (27, 28), "gross": (31, 36)},
    51,
    10,
)
_FHWA = _Layout(
    "FHWA 2016",
    FORCE_KN["lb"],
    {"year": (12, 15), "month": (16, 17), "day": (18, 19), "hour": (20, 21), "gross": (27, 32), "axles": (33, 34)},
    35,
    9,
)
_LOOKS_LIKE = {
    "mon": re.compile(r".{9}[ \d]{4}[12]\d{3}[ \d]{28}[ \d-]{10,}"),
    "fhwa": re.compile(r"W[ \d]\d[^,;\t|]{20}[^,;\t|]*"),
    "piped": re.compile(r"W\s*\|\s*\d+\s*\|"),
}


def layout_of(source: Source) -> str | None:
    """Which of the layouts most of the first lines have, if any."""
    lines = [line for line in source.head(20_000).splitlines()[:50] if line.strip()]
    counts = {name: sum(bool(pattern.match(line)) for line in lines) for name, pattern in _LOOKS_LIKE.items()}
    best = max(reversed(counts), key=lambda name: counts[name])
    return best if lines and counts[best] * 2 >= len(lines) else None


def read(source: Source, layout: str, problems: Problems) -> Iterator[Vehicles]:
    with source.open_text() as text:
        first, totals = 1, set[int]()
        for block in batches(bounded_lines(source, text), _BLOCK):
            numbered = [(line, row.rstrip()) for line, row in enumerate(block, first) if row.strip(" \t\n\x1a")]
            first += len(block)
            totals.update(line for line, row in numbered if _is_summary(row))
            numbered = [(line, row) for line, row in numbered if line not in totals]
            if layout == "piped":
                numbered = [(line, _unpiped(row)) for line, row in numbered]
            if layout != "mon":
                # Classes m and d mark hours with missing data or no trucks; they are not vehicles.
                numbered = [(line, row) for line, row in numbered if row[21:23].strip().lower() not in ("m", "d")]
            if numbered:
                yield _parse(source, _MON if layout == "mon" else _FHWA, numbered, problems)
    _summaries.note(source, problems, totals)


def _is_summary(row: str) -> bool:
    return row.lstrip()[:2].isalpha() and _summaries.is_label(row)


def _unpiped(row: str) -> str:
    """The fixed-width form of a pipe-delimited record. A number too wide for its place is made unreadable."""
    cells = [cell.strip() for cell in row.split("|")]
    cells[2:3] = [""]  # a station's name may be longer than its fixed place
    widths = chain([1, 2, 6, 1, 1, 4, 2, 2, 2, 2, 3, 6, 2], *[(5, 4)] * (len(cells) // 2))
    return "".join(c.rjust(w) if len(c) <= w else "?" * w for c, w in zip(cells, widths, strict=False)).rstrip()


def _parse(source: Source, layout: _Layout, numbered: list[tuple[int, str]], problems: Problems) -> Vehicles:
    lines = np.array([line for line, _ in numbered])
    width = min(max(max(len(row) for _, row in numbered), layout.first_axle + 4), _LONGEST_LINE)
    padded = "".join([row[:width].ljust(width) for _, row in numbered]).encode("ascii", "replace")
    grid = np.frombuffer(padded, np.uint8).reshape(-1, width)
    values = {name: _numbers(grid, field) for name, field in layout.fields.items()}
    places = (width - layout.first_axle - 4) // layout.stride + 1
    starts = layout.first_axle + layout.stride * np.arange(int(min(np.nanmax(values["axles"], initial=1), places)))
    axles = np.column_stack([_numbers(grid, (start, start + 4)) for start in starts.tolist()])
    wanted = np.arange(len(starts)) < values["axles"][:, None]
    faults = {name: np.isnan(column) for name, column in values.items()}
    faults["axle loads"] = (np.isnan(axles) & wanted).any(axis=1) | (values["axles"] > len(starts))
    bad = np.any(list(faults.values()), axis=0)
    axles = np.where(wanted, axles, np.nan)
    agree = np.abs(np.nansum(axles, axis=1) - values["gross"]) <= GROSS_TOLERANCE * values["gross"]
    if layout is _FHWA and lines[0] <= 100 and (agree & ~bad).mean() < 0.5:
        raise Refused(
            f"{source.name}, line {lines[(bad | ~agree).argmax()]}: the axles do not add up to the gross weight in "
            "FHWA's 2016 layout. This may be the 2001 record, which is not read. Export the 2016 record, or a "
            "table with a column for each axle. Nothing was imported."
        )
    for row in np.flatnonzero(bad):
        name = next(name for name, fault in faults.items() if fault[row])
        first, last = layout.fields.get(name, (layout.first_axle, width))
        cause = f'"{numbered[row][1][first - 1 : last][:40]}" is short or not a number (columns {first} to {last})'
        problems.reject(source.name, int(lines[row]), f"{layout.name} {name}", cause)
    days = 10_000 * values["year"] + 100 * values["month"] + values["day"] + values["hour"] / 24
    good = ~bad
    return Vehicles(
        lines[good], axles[good] * layout.unit_kn, values["gross"][good] * layout.unit_kn, days[good], int(good.sum())
    )


def _numbers(grid: NDArray[np.uint8], field: Field) -> NDArray[np.float64]:
    """A right-aligned whole number in each row, or NaN."""
    cells = grid[:, field[0] - 1 : field[1]]
    digit = (cells >= ord("0")) & (cells <= ord("9"))
    valid = digit[:, -1] & (digit | (cells == ord(" "))).all(axis=1) & (digit[:, 1:] >= digit[:, :-1]).all(axis=1)
    value = ((cells - ord("0")) * digit) @ 10.0 ** np.arange(cells.shape[1])[::-1]
    return np.where(valid, value, np.nan)
