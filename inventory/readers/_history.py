"""Columns headed by a year, which hold a bridge's condition in that year."""

import re

from django.utils import timezone

from core.tables import Column, Table
from core.tables.columns import Match, fold
from inventory.readers import _plain_fits as fit
from inventory.readers import _words

_YEAR_HEADING = re.compile(
    r"(condition|cond|rating|index|bci|ci|state|[fxy])?((?:19|20)\d\d)(condition|rating|index|bci|ci)?"
)


def match_years(table: Table, has_scale: bool = False, years_hold: str = "condition") -> list[int]:
    """Add them to the table's matches, named by their years. Numbers mean nothing without a scale, or a part's name."""
    used = {match.index for match in table.matches.values()}
    found = {
        int(heading[2]): index
        for index, text in enumerate(table.headings)
        if index not in used and (heading := _YEAR_HEADING.fullmatch(fold(text)))
    }
    found = {year: index for year, index in found.items() if year <= timezone.localdate().year}
    cells = [cell for index in found.values() for cell in table.filled(index)]

    def is_known(cell: str) -> bool:
        is_number = not re.search(r"[^\W\d]", cell)
        return fold(cell) in ("g", "f", "p", "n") or (
            not (is_number and years_hold == "condition") and _words.rating(cell) is not None
        )

    if cells and not has_scale and fit.share(cells, is_known) <= 0.5:
        table.problems.note(
            f"{table.source.name}: the columns headed by a year were not read, because their scale is not known. "
            "To import them as condition history, give the condition scale (--condition-scale)."
        )
        return []
    for year, index in found.items():
        table.matches[str(year)] = Match(Column(str(year)), index, table.headings[index].strip())
    return sorted(found)
