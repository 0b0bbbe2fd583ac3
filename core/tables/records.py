"""A table read into typed records, with every bad row named."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

from core.bulk import batches
from core.errors import Refused
from core.tables import _quotes, values
from core.tables.columns import Column, Likeness, Match, fold
from core.tables.problems import Problems
from core.tables.rows import Exact, Measured, Row, _width_fault, delimiter, is_json, sheets
from core.tables.source import Source

UNDATED = "undated"
"""Stands for a date where one is required, but the record is known to have none."""
_REMEMBERED = 100_000
_SAMPLED_ROWS = 700_000


@dataclass(frozen=True)
class Reading:
    """What the user has said about a file: which heading is which field, and how its values are spelt."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    decimal: str = ""
    date_order: str = ""
    glimpse: bool = False


class Glimpse(Exception):
    """Raised in place of reading, when `Reading.glimpse` is set: a table's header, its matches and its first rows."""

    parts: Mapping[str, list[str]] = {}

    def __init__(self, table: "Table", columns: Sequence[Column]) -> None:
        super().__init__(table.source.name)
        self.headings, self.header_line, self.columns = (
            [" ".join(h.split()) for h in table.headings],
            table.header_line,
            columns,
        )
        self.table = table
        self.matched = {name: match.heading for name, match in table.matches.items()}
        self.parts = {name: [self.headings[i] for i in match.parts] for name, match in table.matches.items()}
        self.rows = [cells for _, cells in islice(table._whole_rows(), 200)]


@dataclass
class Table:
    """A table whose header has been found. Iterating reads the file again, and gives each good row once."""

    source: Source
    problems: Problems
    reading: Reading
    sheet: int
    header_line: int
    headings: list[str]
    matches: dict[str, Match]
    guessed: dict[str, Likeness] = field(default_factory=dict)
    """The fields that were matched with a look at their values, and how like their names each heading is."""
    _suggested: int = 0
    _filled: dict[int, list[str]] = field(default_factory=dict, init=False)

    LOOKED_AT = 10_000

    @cached_property
    def first_rows(self) -> list[list[str]]:
        return [cells for _, cells in islice(self._whole_rows(), self.LOOKED_AT)]

    def filled(self, index: int) -> list[str]:
        """The values of a column in the first rows, without those that stand for nothing."""
        if index not in self._filled:
            cells = (_trim(cells[index]) for cells in self.first_rows if 0 <= index < len(cells))
            self._filled[index] = [cell for cell in cells if cell.casefold() not in values.EMPTY]
        return self._filled[index]

    def heading(self, name: str) -> str:
        return self.matches[name].heading if name in self.matches else name

    def sample(self, indexes: Iterable[int]) -> list[str]:
        """The cells of some columns, in the first rows."""
        wanted = list(indexes)
        return [cells[index] for _, cells in islice(self._rows(), 1000 if wanted else 0) for index in wanted]

    def reject(self, line: int, name: str, cause: str) -> None:
        self.problems.reject(self.source.name, line, self.heading(name), cause)

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each good row's line, and its values by field name. An empty cell is None."""
        return self._records(self._rows(report=True), self._readers())

    def blocks(self, size: int = 20_000) -> Iterator[tuple[list[int], dict[str, list[Any]]]]:
        """The same as iterating, several times faster: some good rows' lines, and each field's values in them."""
        readers = self._readers()
        known: dict[str, dict[str, Any]] = {name: {} for name in self.matches}
        plain = self._is_delimited and not any(match.column.lenient for match in self.matches.values())
        for rows in batches(self._rows(report=True), size):
            try:
                columns = {name: self._column(name, rows, readers[name], known[name]) for name in known if plain}
            except ValueError:
                columns = {}
            if columns:
                yield [line for line, _ in rows], columns
            elif records := list(self._records(rows, readers)):
                yield [line for line, _ in records], {name: [each[name] for _, each in records] for name in known}

    def _column(self, name: str, rows: list[Row], read: Callable[[str], Any], known: dict[str, Any]) -> list[Any]:
        match = self.matches[name]
        texts = [cells[match.index] for _, cells in rows]
        if len(known) > _REMEMBERED:
            known.clear()
        for text in set(texts).difference(known):
            known[text] = self._value(match, _trim(text), read, 0)
        return list(map(known.__getitem__, texts))

    def _records(
        self, rows: Iterable[Row], readers: dict[str, Callable[[str], Any]]
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        # Most columns repeat a few values, which are read once. A workbook's numbers look like its text, but are not.
        room = _REMEMBERED if self._is_delimited else 0
        fields: list[tuple[str, int, dict[str, Any]]] = [(name, m.index, {}) for name, m in self.matches.items()]
        headings = {heading.strip().casefold() for heading in self.headings}
        for line, cells in rows:
            if cells[0].strip().casefold() in headings and self._is_another_header(line, cells):
                self.problems.reject(self.source.name, line, "", "is a header, and not a record")
                continue
            record: dict[str, Any] = {}
            for name, index, known in fields:
                if (value := known.get(cells[index])) is None:
                    try:
                        value = self._value(self.matches[name], _trim(cells[index]), readers[name], line)
                    except ValueError as error:
                        self.reject(line, name, str(error))
                        continue
                    if len(known) < room:
                        known[cells[index]] = value
                record[name] = value
            if len(record) == len(fields):
                yield line, record
            else:
                self._is_another_header(line, cells)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {match.heading.casefold(): match.index for match in self.matches.values() if not match.heading.isdigit()}

    def _is_another_header(self, line: int, cells: list[str]) -> bool:
        """Skipping a header whose columns stand elsewhere would read every row beneath it shifted."""
        found = [
            (self._places[key], i) for i, cell in enumerate(cells) if (key := cell.strip().casefold()) in self._places
        ]
        if len(found) > 1 and any(was != now for was, now in found):
            raise Refused(
                f"{self.source.name}, line {line}: a second table begins here, with its columns in another order. "
                "Give it a file or a sheet of its own. Nothing was imported."
            )
        return len(found) > 1

    def _value(self, match: Match, text: str, read: Callable[[str], Any], line: int) -> Any:
        column = match.column
        if column.kind == "text":
            is_empty = text in values.NULLS and (column.lenient or (column.key and text != "NA"))
        else:
            is_empty = text.casefold() in values.EMPTY and fold(text) not in column.choices
        if is_empty or not text:
            if column.required:
                raise ValueError("is empty")
            return None
        try:
            (values.check_identifier if column.key else values.check_formula)(text)
            value = read(text)
        except ValueError as error:
            if not column.lenient or (column.kind == "date" and isinstance(error, values.Ambiguous)):
                raise
            self.problems.doubt(self.source.name, line, match.heading, str(error))
            return None
        if column.kind in ("number", "integer"):
            too_low, too_high = (
                column.low is not None and value < column.low,
                column.high is not None and value > column.high,
            )
            if too_low or too_high:
                cause = f'"{text}" is ' + (f"below {column.low:g}" if too_low else f"above {column.high:g}")
                if not column.lenient:
                    raise ValueError(cause)
                cause = cause if value else f'"{text}" cannot be so, and stands for unknown'
                self.problems.doubt(self.source.name, line, match.heading, cause)
                return None
        return value

    def _rows(self, report: bool = False) -> Iterator[Row]:
        """A key of several columns is joined by hyphens, in a further cell at the end."""
        rows = self._whole_rows(report)
        if parts := next((match.parts for match in self.matches.values() if match.parts), ()):
            return ((line, [*cells, values._joined_key(_trim(cells[i]) for i in parts)]) for line, cells in rows)
        return rows

    def _whole_rows(self, report: bool = False) -> Iterator[Row]:
        width = len(self.headings)
        usual = self._usual_width
        for line, cells in self._sheet():
            if line <= self.header_line or cells == self.headings:
                continue
            if len(cells) == usual or (len(cells) == width + 1 and self._every_row_trails):
                yield line, cells
            elif report:
                cause = _width_fault(cells, usual, "header has" if usual == width else "others have")
                self.problems.reject(self.source.name, line, "", cause)

    @cached_property
    def _usual_width(self) -> int:
        """Where the header ends in separators, the rows may or may not. But they must agree, or one is shifted."""
        width = len(self.headings)
        named = max(index for index, heading in enumerate(self.headings) if heading.strip()) + 1
        rows = [cells for line, cells in islice(self._sheet(), 1000 if named < width else 0) if line > self.header_line]
        trailing = sum(len(cells) == width and not cells[-1].strip() for cells in rows)
        return named if sum(len(cells) == named for cells in rows) > trailing else width

    @cached_property
    def _every_row_trails(self) -> bool:
        """Whether an empty extra field is a separator that ends every row, rather than a sign of a shifted one."""
        rows = (cells for line, cells in self._sheet() if line > self.header_line)
        trailing = [len(cells) == len(self.headings) + 1 and not cells[-1].strip() for cells in rows]
        return len(trailing) > 1 and all(trailing)

    def _sheet(self) -> Iterator[Row]:
        rows = next(islice(sheets(self.source), self.sheet, None))
        if separator := self._quoted_separator:
            return (
                (line, _quotes.unquoted(cells, separator) if line > self.header_line and cells[1:] else cells)
                for line, cells in rows
            )
        return rows

    @cached_property
    def _is_delimited(self) -> bool:
        return self.source.is_text and not is_json(self.source)

    @cached_property
    def _quoted_separator(self) -> str:
        """The separator of a text whose fields are in single quotes; otherwise empty."""
        separator = delimiter(self.source) if self._is_delimited and "'" in self.source.head() else ""
        return separator if separator and _quotes.is_single_quoted(self.source.head(), separator) else ""

    def _readers(self) -> dict[str, Callable[[str], Any]]:
        """A function for each field, which reads a cell in the spelling that its column uses."""
        spelt = [match for match in self.matches.values() if match.column.kind in ("number", "integer", "date")]
        samples: dict[str, set[str]] = {match.column.name: set() for match in spelt}
        for _, cells in islice(self._rows(), _SAMPLED_ROWS if spelt else 0):
            for match in spelt:
                text = _trim(cells[match.index])
                if not text.isdigit() and not isinstance(text, Exact) and len(samples[match.column.name]) < 20_000:
                    samples[match.column.name].add(text if match.column.kind == "date" else _split_unit(text)[0])
        numeric = [samples[match.column.name] for match in spelt if match.column.kind != "date"]
        shared_mark = values.decimal_mark(chain.from_iterable(numeric))
        return {
            name: self._reader(match, samples.get(name, set()), shared_mark) for name, match in self.matches.items()
        }

    def _reader(self, match: Match, sample: set[str], shared_mark: str | None) -> Callable[[str], Any]:
        column = match.column
        if column.kind == "date":
            order = self.reading.date_order or values.date_order(sample)
            return lambda text: None if text == UNDATED else values.to_date(text, order)
        if column.kind == "choice":
            return lambda text: _choice(column, text)
        if column.kind == "text":
            return lambda text: _text(column, text)
        mark = self.reading.decimal or values.decimal_mark(sample) or shared_mark
        if mark is None and not any("," in text for text in sample) and not self.source.is_workbook:
            # Where a comma or a tab separates fields and no number holds a comma, 1.234 is the ordinary decimal.
            mark = "." if not self._is_delimited or delimiter(self.source) != ";" else None
        if column.kind == "integer":
            return lambda text: _integer(text, mark)
        return lambda text: _quantity(text, mark, match)


def _trim(cell: str) -> str:
    return cell if isinstance(cell, Exact) else cell.strip().strip("\u200b\ufeff")


def _text(column: Column, text: str) -> str:
    if len(text) > column.max_length:
        raise ValueError(f"is longer than {column.max_length} characters")
    if "\0" in text:
        raise ValueError("holds a null character")
    if isinstance(text, Measured) and text.unit == "%":
        return f"{float(text) * 100:.12g}%"
    text = text.replace("\xa0", " ")
    if len(text) > 3 and text.startswith('="') and text.endswith('"'):
        return text[2:-1]  # a spreadsheet's way to keep leading zeros
    # Exports put an apostrophe before text that a spreadsheet would run as a formula.
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(tuple("=+-@\t\r")) else str(text)


def _quantity(text: str, mark: str | None, match: Match) -> float:
    """A number in the heading's unit, or in one that follows it in the cell."""
    number, unit = _split_unit(text)
    column, scale = match.column, match.scale
    if isinstance(text, Measured) and unit == "%":
        scale *= 100 if column.percent else 1
    elif unit in column.units:
        text, scale = number, column.units[unit]
    elif unit == "%" and column.percent:
        text = number
    value = values.to_number(text, mark)
    # A conversion's last digits are noise, which a workbook would not keep.
    return value if scale == 1 else float(f"{value * scale:.12g}")


def _split_unit(text: str) -> tuple[str, str]:
    if isinstance(text, Measured):
        return text, text.unit
    found = None if text[-1:].isdigit() else re.fullmatch(r"(.*\d)\s*([A-Za-z]+|%)", text)
    return (found[1], found[2].lower()) if found else (text, "")


def _integer(text: str, mark: str | None) -> int:
    try:
        value = values.to_number(text, mark)
    except values.Ambiguous:
        if text.endswith("000"):
            raise
        value = float(text.replace(",", "").replace(".", ""))
    if not value.is_integer():
        raise ValueError(f'"{text}" is not a whole number')
    return int(value)


def _choice(column: Column, text: str) -> Any:
    key = fold(text.removesuffix(".0").removesuffix(",0"))
    if key not in column.choices and (known := [word for word in column.keywords if word in key]):
        return column.keywords[known[0]]
    if key not in column.choices or text[0] in "-−":
        raise ValueError(f'"{text[:60]}" is not one of {", ".join(list(column.choices)[:14])}')
    return column.choices[key]
