"""Weigh-in-motion records as a table, with a row for each vehicle or for each axle."""

import operator
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from core.errors import Refused
from core.tables import Column, Problems, Reading, Source, Table, read_table
from core.tables.columns import fold
from core.tables.header import HEADER_SEARCH_ROWS
from core.tables.rows import sheets
from core.units import FORCE_KN
from inventory.readers._axle_rows import data_blocks
from inventory.readers.weigh_in_motion import GROSS_TOLERANCE, Vehicles

_MOST_AXLES = 40
_WORD = "(?:load|weight|wt|mass)"
_NUMBERED = re.compile(rf"(?:axle{_WORD}?|ax{_WORD}?|a?w|{_WORD})0?(\d{{1,2}}){_WORD}?(?:in)?(?:{'|'.join(FORCE_KN)})?")
_LOAD_NAMES = (
    "axle kn",
    "axle kg",
    "axle t",
    "axle lb",
    "axle load",
    "axle weight",
    "axle mass",
    "load",
    "weight",
    "mass",
    "axle force",
    "force",
)
_SHARED = [
    Column("vehicle", aliases=("vehicle id", "vehicle no", "vehicle number", "veh id", "truck", "record", "id")),
    Column("date", "date", ("timestamp", "datetime", "date time")),
]


def read(source: Source, problems: Problems, reading: Reading, unit: str) -> Iterator[Vehicles]:
    numbered = {} if "axle_load" in reading.mapping else _numbered_headings(source)
    mapping = {f"axle_{number}": heading for number, heading in sorted(numbered.items())} | dict(reading.mapping)
    names = [name for name in mapping if re.fullmatch(r"axle_\d+", name) and mapping[name]]
    mapping = {name: heading for name, heading in mapping.items() if heading or not re.fullmatch(r"axle_\d+", name)}
    columns = [Column(name, "number", units=FORCE_KN, required=name == names[0]) for name in names]
    if names:
        columns.append(Column("gross", "number", ("gvw", "gross weight", "gross vehicle weight"), units=FORCE_KN))
    else:
        columns, names = [Column("axle_load", "number", _LOAD_NAMES, True, FORCE_KN)], ["axle_load"]
    table = read_table(source, columns + _SHARED, problems, replace(reading, mapping=mapping))
    names = [name for name in names if name in table.matches]
    scales = np.array([_scale(table, name, unit) for name in names])
    has_gross = "gross" in table.matches and bool(table.matches["gross"].unit or unit)
    previous, is_first = None, True
    for lines, found in data_blocks(table, names):
        axles = np.column_stack([np.array(found[name], dtype=float) for name in names]) * scales
        gross, days = np.full((2, len(lines)), np.nan)
        if has_gross:
            gross[:] = np.array(found["gross"], dtype=float) * _scale(table, "gross", unit)
            if is_first and not (has_gross := _adds_up(table, axles, gross)):
                gross[:] = np.nan
        is_first = False
        if "date" in found:
            days[:] = np.array([day and 10_000 * day.year + 100 * day.month + day.day for day in found["date"]], float)
        vehicles: int | None = len(lines)
        if names == ["axle_load"]:
            # A vehicle may be named only beside its first axle.
            ids = [previous, *filter(None, found.get("vehicle", ()))]
            vehicles = sum(map(operator.ne, ids, ids[1:])) if "vehicle" in found else None
            previous = ids[-1]
        # A table pads a short vehicle with zeros as often as with empty cells.
        axles[:, 1:][np.cumsum(np.nan_to_num(axles[:, :0:-1]) != 0, axis=1)[:, ::-1] == 0] = np.nan
        yield Vehicles(np.array(lines), axles, gross, days, vehicles)


def _adds_up(table: Table, axles: NDArray[np.float64], gross: NDArray[np.float64]) -> bool:
    """Whether the column that was taken for the gross weight is that. If most rows disagree, it is not."""
    totals = np.nansum(axles, axis=1)
    if 2 * (np.abs(totals - gross) > GROSS_TOLERANCE * totals).sum() <= len(totals):
        return True
    table.problems.note(
        f'{table.source.name}: "{table.heading("gross")}" is not the sum of the axles in most rows, so it was not '
        "used. Check the units, and that every axle's column was recognised."
    )
    return False


def _numbered_headings(source: Source) -> dict[int, str]:
    """Headings such as "Axle 2 (kg)" or "W2", by their number."""
    for rows in sheets(source):
        for _, cells in islice(rows, HEADER_SEARCH_ROWS):
            found = {int(match[1]): cell for cell in cells if (match := _NUMBERED.fullmatch(fold(cell)))}
            if 1 < len(found) <= _MOST_AXLES:
                return found
    return {}


def _scale(table: Table, name: str, stated: str) -> float:
    """What is left to multiply by, once the table has applied any unit that the heading names."""
    match = table.matches[name]
    if match.unit and stated and FORCE_KN[match.unit] != FORCE_KN[stated.lower()]:
        raise Refused(
            f'{table.source.name}: "{match.heading}" is not in {stated}, the unit that was given. Leave --unit out.'
        )
    if not match.unit and not stated:
        raise Refused(
            f'{table.source.name}, line {table.header_line}: "{match.heading}" names no unit. '
            "Give the unit (--unit kN, kg, t or lb), or put it in the heading. Nothing was imported."
        )
    return 1.0 if match.unit else FORCE_KN[stated.lower()]
