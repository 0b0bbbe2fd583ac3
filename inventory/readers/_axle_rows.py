"""The rows of an axle table that are data, a block at a time: not its totals, subtotals, means or counts."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from itertools import chain, compress, filterfalse, islice
from operator import itemgetter
from typing import Any

import numpy as np

from core.bulk import batches
from core.tables import Table, values
from core.tables.rows import Row
from inventory.readers import _summaries
from inventory.readers._summaries import Flags, Numbers, Tally

Block = tuple[list[int], dict[str, list[Any]]]
_OPTIONAL = {"date", "gross"}
_WORDED = re.compile(r"^[^-+\d]|[^\W\d]{2}")
_SAMPLED = 1000
_FAR_HEAVIER = 1.5


@dataclass
class _DataRows(Table):
    """Reads as its table does, less the rows that are labelled as summaries, whose lines it keeps."""

    loads: Sequence[str] = ()
    passed_over: set[int] = field(default_factory=set)
    unreadable: dict[str, str] = field(default_factory=dict)
    keyless: set[int] = field(default_factory=set)
    """Lines that lack the serial number or date with which the others begin, or have words in its place."""

    def _sheet(self) -> Iterator[Row]:
        return chain.from_iterable(map(self._unlabelled, batches(super()._sheet(), 500)))

    def _unlabelled(self, rows: list[Row]) -> list[Row]:
        """Also notes the rows with no key. Most tables have no labels, and only their distinct cells are looked at."""
        found, key = set(), self._key
        cells = set(filterfalse(str.isdigit, set(chain.from_iterable(map(itemgetter(1), rows)))))
        if key is not None and (odd := set(filterfalse(_is_serial, cells))):
            keyless = {line: row[key] for line, row in rows if key < len(row) and row[key] in odd}
            self.keyless.update(keyless)
            found = {line for line, cell in keyless.items() if _summaries.is_label(cell, in_key=True)}
        if labels := set(filter(_summaries.is_label, filter(_WORDED.search, cells))) - self._in_every_row:
            found.update(line for line, row in rows if not labels.isdisjoint(row))
        if found:
            found -= {line for line, row in rows if line <= self.header_line or row == self.headings}
        self.passed_over |= found
        return [row for row in rows if row[0] not in found] if found else rows

    def _readers(self) -> dict[str, Callable[[str], Any]]:
        readers = super()._readers()
        return readers | {name: partial(self._optional, name, readers[name]) for name in readers.keys() & _OPTIONAL}

    def _optional(self, name: str, read: Callable[[str], Any], text: str) -> Any:
        """An unreadable date or gross weight does not cost its axles. One that reads two ways is still asked about."""
        try:
            return read(text)
        except values.Ambiguous:
            raise
        except ValueError as error:
            self.unreadable.setdefault(name, str(error))
            return None

    @cached_property
    def _start(self) -> list[list[str]]:
        return [cells for line, cells in islice(super()._sheet(), _SAMPLED) if line > self.header_line]

    @cached_property
    def _in_every_row(self) -> set[str]:
        """A word such as "gross" describes the data where every row has it."""
        return set.intersection(*map(set, self._start)) if self._start[1:] else set()

    @cached_property
    def _key(self) -> int | None:
        """The first column, other than a load, that mostly holds serial numbers or dates."""
        loads = {self.matches[name].index for name in self.loads}
        named = [self.matches[name].index for name in ("vehicle", "date") if name in self.matches]
        others = (index for index in (*named, *range(min(loads))) if index not in loads)
        return next(
            (i for i in others if 2 * sum(_is_serial("".join(c[i : i + 1])) for c in self._start) > len(self._start)),
            None,
        )


def _is_serial(cell: str) -> bool:
    """Whether a cell is like 17, V17 or a date, rather than empty or "17 total"."""
    cell = cell.strip()
    if cell[:1].isdigit():
        return cell[-1].isdigit() or ":" in cell
    return cell[-1:].isdigit() and " " not in cell


def data_blocks(table: Table, loads: Sequence[str]) -> Iterator[Block]:
    """`table.blocks()`, less the rows that sum up its `loads`. Those are named in a warning."""
    rows = _DataRows(**{each.name: getattr(table, each.name) for each in fields(table) if each.init}, loads=loads)
    scales = np.array([table.matches[name].scale for name in loads])
    earlier = None
    for (lines, found), is_last in _with_whole_foot(rows.blocks()):
        numbers = np.column_stack([np.array(found[name], dtype=float) for name in loads]) / scales
        keyless = np.isin(lines, list(rows.keyless.intersection(lines)))
        if "vehicle" in found and not all(found["vehicle"]):
            keyless |= np.array([not vehicle for vehicle in found["vehicle"]])
        summary = _subtotals(numbers, keyless, found.get("vehicle") or found.get("date"))
        if is_last:
            summary[~summary] = _at_the_ends(numbers[~summary], keyless[~summary], np.array(lines)[~summary], earlier)
        earlier = Tally.of(numbers[~summary]) + (earlier or Tally.of(numbers[:0]))
        rows.passed_over.update(compress(lines, summary))
        rows.keyless.difference_update(lines)
        if not summary.any():
            yield lines, found
        elif not summary.all():
            yield list(compress(lines, ~summary)), {name: list(compress(found[name], ~summary)) for name in found}
    _summaries.note(table.source, table.problems, rows.passed_over)
    for name, cause in rows.unreadable.items():
        table.problems.note(f'{table.source.name}, "{table.heading(name)}": {cause}; such cells were left empty.')


def _with_whole_foot(blocks: Iterator[Block]) -> Iterator[tuple[Block, bool]]:
    """Each block, and whether it is the last. A few rows that are left over join the block before them."""
    held = next(blocks, None)
    for block in blocks:
        assert held is not None
        if len(block[0]) > 2 * _summaries.LONGEST_FOOT:
            yield held, False
            held = block
        else:
            held = held[0] + block[0], {name: cells + block[1][name] for name, cells in held[1].items()}
    if held:
        yield held, True


def _subtotals(numbers: Numbers, keyless: Flags, groups: list[Any] | None) -> Flags:
    """Rows with no key that sum up the rows since the last such row, or those of the vehicle or day above."""
    found, start = np.zeros(len(numbers), dtype=bool), 0
    for index in map(int, np.flatnonzero(keyless[2:] & ~keyless[1:-1] & ~keyless[:-2]) + 2):
        first = index - 1
        while groups and first > start and groups[first - 1] == groups[index - 1]:
            first -= 1
        tallies = [Tally.of(numbers[since:index]) for since in {start, first} if index - since > 1]
        if any(tally.statistic_in(numbers[index]) in ("sum", "mean") for tally in tallies):
            start = index
            while start < len(found) and keyless[start] and any(t.statistic_in(numbers[start]) for t in tallies):
                found[start] = True
                start += 1
    return found


def _at_the_ends(numbers: Numbers, keyless: Flags, lines: Any, earlier: Tally | None) -> Flags:
    rare = keyless.sum() <= min(_summaries.LONGEST_FOOT, len(keyless) / 2)
    steps = np.diff(lines, prepend=lines[:1] - 1)
    apart = (keyless & rare) | ((steps > 1) & ((steps > 1).mean() < 0.4))
    if earlier is None:
        found = _summaries.at_either_end(numbers, apart)
    else:
        found = np.arange(len(numbers)) >= len(numbers) - _summaries.foot(numbers, apart, earlier)
    if rare and (~keyless).any():
        # A total that was typed in may no longer add up.
        beneath = np.arange(len(numbers)) > np.flatnonzero(~keyless)[-1]
        found |= beneath & (numbers > _FAR_HEAVIER * Tally.of(numbers[~keyless]).most.max()).any(axis=1)
    return found
