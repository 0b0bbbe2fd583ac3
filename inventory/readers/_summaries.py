"""Rows of totals, means and counts, which a spreadsheet's author adds and which are never data.

A row is known by its label, or else by its arithmetic.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from core.formatting import count
from core.tables import Problems, Source
from core.tables.columns import fold, words

Numbers = NDArray[np.float64]
Flags = NDArray[np.bool_]

LONGEST_FOOT = 8
_FEWEST_ROWS = 3
_BY_CHANCE = 1e-3
_TOTALS = frozenset(
    fold(word)
    for word in re.findall(
        r"\S+",
        "total totals subtotal subtotals grandtotal tot sum sums mean means average averages avg σ totale totali "
        "totaux totaal totalt totales summe gesamt gesamtsumme zwischensumme insgesamt ergebnis gesamtergebnis somme "
        "somma soma suma summa som razem celkem toplam yhteensä összesen итого всего сумма 合計 合计 总计 小計 小计 計 "
        "합계 mittel mittelwert durchschnitt moyenne media promedio gemiddelde medel średnia среднее 平均 평균",
    )
)
_STATISTICS = _TOTALS | frozenset(
    re.findall(
        r"\S+",
        "count counts anzahl aantal nombre min max minimum maximum median range std stdev stddev sd deviation variance "
        "cov rms percentile gvw gross overall summary statistics",
    )
)
_FILLING = frozenset(
    re.findall(
        r"\S+",
        "of for all per the grand sub standard dev no number axle axles load loads weight weights vehicle vehicles "
        "lane day daily value values stress strain rate rows records samples readings kn kg t lb mpa g",
    )
)
_ALONE = re.compile(r"[∑Ø⌀]\s*[:=]?|n\s*[:=]\s*\d*|(number|no\.?) of \w+:?", re.IGNORECASE)


@lru_cache(maxsize=4096)
def is_label(cell: str, *, in_key: bool = False) -> bool:
    """Whether a cell says only "Total", "Mean load" or the like.

    `in_key` is for a cell that should hold a time or a serial number, where any such word is enough.
    """
    found = {word.casefold() for word in words(cell[:100]) if not word.isdigit()}
    if in_key and (found & _STATISTICS or found in ({"n"}, {"all"})):
        return True
    return bool(_ALONE.fullmatch(cell.strip())) or (bool(found & _STATISTICS) and found <= _STATISTICS | _FILLING)


def is_total(cell: str) -> bool:
    """A label that cannot be a remark on one reading, as "max" can."""
    return is_label(cell) and not _TOTALS.isdisjoint(word.casefold() for word in words(cell))


def note(source: Source, problems: Problems, lines: Iterable[int]) -> None:
    if found := sorted(set(lines)):
        listed = ", ".join(map(str, found[:10])) + ("…" if found[10:] else "")
        problems.note(
            f"{source.name}: passed over {count(len(found), 'row')} of totals, means or counts "
            f"({'lines' if found[1:] else 'line'} {listed})."
        )


@dataclass(frozen=True)
class Tally:
    """What each column of some rows comes to. NaN is an empty cell."""

    count: Numbers
    total: Numbers
    squares: Numbers
    least: Numbers
    most: Numbers

    @classmethod
    def of(cls, rows: Numbers) -> "Tally":
        rows = rows.clip(-1e100, 1e100)
        return cls(
            (~np.isnan(rows)).sum(axis=0).astype(float),
            np.nansum(rows, axis=0),
            np.nansum(rows**2, axis=0),
            np.fmin.reduce(rows, axis=0, initial=np.inf),
            np.fmax.reduce(rows, axis=0, initial=-np.inf),
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
            np.minimum(self.least, other.least),
            np.maximum(self.most, other.most),
        )

    @property
    def mean(self) -> Numbers:
        return self.total / np.maximum(self.count, 1)

    def deviation(self, lost_degrees: int = 1) -> Numbers:
        scatter = np.maximum(self.squares - self.total * self.mean, 0)
        return np.sqrt(scatter / np.maximum(self.count - lost_degrees, 1))

    def statistic_in(self, row: Numbers) -> str:
        """The name of the statistic that every filled cell of `row` gives, to its last digit; or empty."""
        filled = ~np.isnan(row)
        if not row[filled].any():
            return ""
        statistics = (
            ("sum", self.total),
            ("mean", self.mean),
            ("deviation", self.deviation()),
            ("deviation", self.deviation(0)),
            ("count", self.count),
            ("extreme", self.least),
            ("extreme", self.most),
        )
        rounding = _rounding(row[filled])
        return next((name for name, values in statistics if (np.abs(row - values)[filled] <= rounding).all()), "")

    def is_no_accident(self, row: Numbers, statistic: str) -> bool:
        """Whether a row of data could hardly have matched `statistic` by chance."""
        filled = ~np.isnan(row)
        if statistic == "extreme" or self.count.max() < _FEWEST_ROWS:
            return False
        if statistic == "sum" and (np.abs(row) > np.maximum(self.most, -self.least))[filled].all():
            return True
        if statistic == "count":
            return bool((row > 2 * np.maximum(self.most, -self.least))[filled].all() and self.count.max() >= 20)
        chances = np.minimum(2 * _rounding(row[filled]) / np.maximum(self.deviation()[filled], 1e-100), 1)
        return bool(chances.prod() < _BY_CHANCE)


def _rounding(values: Numbers) -> Numbers:
    """Half of each value's last digit, but no more than a fiftieth of the value."""
    values = values.clip(-1e100, 1e100)
    places = [min(int(Decimal(f"{value:.10g}").normalize().as_tuple().exponent), 0) for value in values]
    return np.minimum(0.5 * 10.0 ** np.array(places), 0.02 * np.abs(values)) + 1e-9 * np.abs(values)


def foot(rows: Numbers, apart: Flags | Sequence[bool], earlier: Tally | None = None) -> int:
    """How many of the last rows only sum up those above, and the `earlier` ones.

    A row that stands `apart`, after an empty line or without the key that the others have, needs less proof.
    """
    most = min(LONGEST_FOOT, len(rows) - 2)
    if most < 1 or not (earlier or any(apart[-most:]) or _may_end_in_summary(rows, most)):
        return 0
    above = Tally.of(rows[:-most]) + (earlier or Tally.of(rows[:0]))
    for size in range(most, 0, -1):
        found = [above.statistic_in(row) for row in rows[-size:]]
        is_marked = apart[-size] and set(found) != {"extreme"}
        if all(found) and (is_marked or any(map(above.is_no_accident, rows[-size:], found))):
            return size
        above += Tally.of(rows[-size:][:1])
    return 0


def _may_end_in_summary(rows: Numbers, most: int) -> bool:
    """A quick test, for the many small files of a zip: one of the last rows is near a sum, a mean or a count."""
    rows = rows.clip(-1e100, 1e100)
    filled = ~np.isnan(rows)
    counts, totals = (each.cumsum(axis=0)[-most - 1 : -1, None] for each in (filled, np.where(filled, rows, 0)))
    last = rows[-most:]
    statistics = np.array([totals, totals / np.maximum(counts, 1), counts])
    return bool((~(np.abs(last - statistics) > 0.021 * np.abs(last))).all(axis=-1).any())


def at_either_end(rows: Numbers, apart: Flags) -> Flags:
    """The unlabelled summaries at the foot of a whole table, or else at its head."""
    found = np.zeros(len(rows), dtype=bool)
    if size := foot(rows, apart):
        found[-size:] = True
    else:
        found[: foot(rows[::-1], apart[::-1])] = True
    return found
