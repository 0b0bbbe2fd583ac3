"""Tidying the rows of a hazard or ground-motion table: units that stand in its cells, and rows of totals."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, groupby

import numpy as np

from core.tables import Problems, Source
from core.tables.rows import Row
from inventory.readers import _summaries
from lcc.seismic.readers import cells
from lcc.seismic.readers.cells import UNITS_G, Unreadable
from lcc.seismic.readers.curves import kinds_in

_YEARS = r"years?|yrs?\.?|y|a"
_PER_YEAR = rf"(?:/|per )\s?(?:{_YEARS}|annum)|1/(?:{_YEARS})|(?:{_YEARS})\^?(?:-1|⁻¹)|p\.a\."
_UNIT = re.compile(
    rf"(?<=[\d.])\s*(% ?g|g|gals?|mg|(?:cm|mm|m|in|ft) ?/ ?s(?:ec)?(?:\^?2|²|/s(?:ec)?)|m?s|sec|{_YEARS})$"
    rf"|(?<=[\d.])(?:\s+|(?=/))({_PER_YEAR})$",
    re.IGNORECASE,
)


def split(cell: str) -> tuple[str, str]:
    """A cell such as "0.05 g" as its number and its unit. Any other cell is left whole."""
    if cell[-1:].isdigit() and "/" not in cell and "-1" not in cell[-2:]:
        return cell, ""
    if (found := _UNIT.search(cell[:60])) and found.end() == len(cell) and cells.is_number(cell[: found.start()]):
        return cell[: found.start()], (found[1] or found[2]).casefold()
    return cell, ""


def is_quantity(cell: str) -> bool:
    return cells.is_number(split(cell)[0])


def without_units(rows: list[Row], column: int, heading: str) -> tuple[list[Row], str]:
    """The rows with bare numbers in a column, and the one unit that its cells named, if any."""
    bare, unit = [], ""
    for line, row in rows:
        number, named = split(row[column]) if column < len(row) else ("", "")
        if named and unit and _meaning(named) != _meaning(unit):
            raise Unreadable(line, heading, f'"{row[column]}" is not in {unit}, as those above are; give all one unit')
        unit = unit or named
        bare.append((line, [*row[:column], number, *row[column + 1 :]] if named else row))
    return bare, unit


def _meaning(unit: str) -> float | str:
    if re.fullmatch(_PER_YEAR, unit):
        return "per year"
    return "years" if re.fullmatch(_YEARS, unit) else UNITS_G.get(cells.unit_in(unit), unit)


def level_heading(heading: str, in_cells: str, line: int) -> str:
    """The heading of a column of acceleration, with the unit that its cells named."""
    named = cells.unit_in(heading)
    if in_cells and (not cells.unit_in(in_cells) or (named and UNITS_G[named] != _meaning(in_cells))):
        raise Unreadable(
            line, heading, f"its cells are in {in_cells}, not {named or 'a unit of acceleration'}; correct one"
        )
    return f"{heading} ({in_cells})" if in_cells and not named else heading


def value_heading(heading: str, in_cells: str, line: int) -> str:
    """The heading of a curve's values, with what their cells said: years are a return period, and per year a rate."""
    if not in_cells:
        return heading
    kinds, meaning = kinds_in(heading), _meaning(in_cells)
    if meaning == "years" and kinds in ([], ["return-period"]):
        return heading if kinds else f"{heading} (return period)"
    if meaning == "per year" and "return-period" not in kinds:
        return f"{heading} ({'' if kinds else 'rate '}per year)"
    raise Unreadable(line, heading, f'its cells are in "{in_cells}", which does not fit it; correct one')


def without_labelled(source: Source, problems: Problems, rows: list[Row], key: int, others: Iterable[int]) -> list[Row]:
    """Less the rows labelled as summaries. `key` is the column of levels or times, and `others` may hold names."""
    names = set(others)

    def is_summary(row: list[str]) -> bool:
        cell = row[key] if key < len(row) else ""
        if cell[:1].isdigit() or is_quantity(cell):
            return any(_summaries.is_total(each) for i, each in enumerate(row) if i not in names and each[:1].isalpha())
        return _summaries.is_label(cell, in_key=True) or any(map(_summaries.is_label, row))

    found = [is_summary(row) for _, row in rows]
    return rows if all(found) else _without(source, problems, rows, found)


def without_unlabelled(
    source: Source,
    problems: Problems,
    rows: list[Row],
    numbers: cells.Numbers,
    key: int | None,
    value: int,
    name: int | None,
) -> list[Row]:
    """Less the rows that sum up the whole table, or the rows of one `name`."""
    table = _numbers(rows, numbers, [value] if key is None else [key, value])
    apart = np.array([key is not None and not "".join(row[key:][:1]) for _, row in rows], dtype=bool)
    found = _summaries.at_either_end(table, apart)
    if name is not None:
        start, last = 0, ""
        owners = [last := _owner(row, name) or last for _, row in rows]
        for _, group in groupby(owners):
            span = slice(start, start := start + len(list(group)))
            if not found[span].any():
                found[span] = _summaries.at_either_end(table[span], apart[span])
    return _without(source, problems, rows, found.tolist())


def _owner(row: list[str], name: int) -> str:
    cell = "".join(row[name:][:1])
    return "" if _summaries.is_label(cell) else cell


def without_summary_sites(
    source: Source,
    problems: Problems,
    rows: list[Row],
    numbers: cells.Numbers,
    values: list[int],
    keys: Mapping[str, int],
) -> list[Row]:
    """Less the summaries of a table with a row for each site."""
    places = [keys[name] for name in ("latitude", "longitude") if name in keys]
    fronts = [[row[i] for i in range(min(values[0], len(row))) if i != keys.get("statistic")] for _, row in rows]
    labelled = np.array([any(cell[:1].isalpha() and _summaries.is_label(cell) for cell in front) for front in fronts])
    nameless = np.array([values[0] > ("statistic" in keys) and not any(front) for front in fronts])
    placed = np.array([bool(places) and all(cells.is_number("".join(row[i:][:1])) for i in places) for _, row in rows])
    # A site with a position may be called "Max" or "Total", and so may the only one.
    found = labelled & ~placed & ~labelled.all()
    if ((labelled | nameless) & ~found).any():
        rest = list(compress(rows, ~found))
        found[~found] = (
            _summaries.at_either_end(_numbers(rest, numbers, values), nameless[~found]) & (labelled | nameless)[~found]
        )
    return _without(source, problems, rows, found.tolist())


def _numbers(rows: list[Row], numbers: cells.Numbers, columns: Sequence[int]) -> _summaries.Numbers:
    def read(row: list[str], column: int) -> float:
        try:
            cell = row[column]
            return numbers.read(cell.removesuffix("%") if "%" in cell else cell, 0, "")
        except (Unreadable, IndexError):
            return np.nan

    return np.array([[read(row, column) for column in columns] for _, row in rows]).reshape(-1, len(columns))


def _without(source: Source, problems: Problems, rows: list[Row], summaries: list[bool]) -> list[Row]:
    _summaries.note(source, problems, (line for line, _ in compress(rows, summaries)))
    return [row for row, is_summary in zip(rows, summaries, strict=True) if not is_summary]
