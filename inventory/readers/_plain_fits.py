"""Whether a column's values fit the field that its heading suggests.

A heading that names a field is believed until its values say otherwise. The less a heading says, the more the values
must; and only those that speak for themselves, such as "Posted for load", need no heading at all.
"""

import re
from collections import Counter
from collections.abc import Callable
from datetime import date
from statistics import median
from typing import Any

from core.tables import values
from core.tables.columns import Evidence, Likeness, fold
from core.tables.records import _split_unit
from core.tables.scales import Scale
from inventory import codes
from inventory.readers import _words

Fits = Callable[[Evidence], bool]
_OTHER_PART = re.compile(
    r"rail|deck|surf|wear|appr|pier|abut|sub|found|pile|joint|bearing|name|nam$|note|remark|comment"
)
_OF_THE_STRUCTURE = re.compile(r"struc|typ|mat|design|kind|form")
_NOT_A_STATUS = re.compile(r"name|nam$|note|remark|comment|work|order|project|task|ticket|defect|repair|insp|design")


def share(cells: list[str], read: Callable[[str], Any]) -> float:
    """How many of `cells` are read as something other than None or False."""

    def is_read(cell: str) -> bool:
        try:
            return (value := read(cell)) is not None and value is not False
        except ValueError:
            return False

    return sum(count for cell, count in Counter(cells).items() if is_read(cell)) / max(len(cells), 1)


def numbers(cells: list[str], stated_mark: str = "") -> list[float]:
    """Those of `cells` that are numbers, whatever unit follows them. 1,234 is none, until something decides it."""
    bare = [_split_unit(cell)[0] for cell in cells]
    mark, found = stated_mark or values.decimal_mark(set(bare)) or (None if "," in "".join(bare) else "."), []
    for cell in bare:
        try:
            found.append(values.to_number(cell, mark))
        except ValueError:
            continue
    return found


def read_by(read: Callable[[str], Any], least: Likeness = Likeness.HINT) -> Fits:
    """For a field that `read` reads, under a heading at `least` so like its name."""

    def fits(column: Evidence) -> bool:
        if column.likeness > least or (column.likeness == Likeness.SHARED and least != Likeness.SHARED):
            return False
        if column.likeness == Likeness.NAME:
            return not column.cells or share(column.cells, read) > (0.3 if len(column.cells) > 3 else 0)
        return share(column.cells, read) >= 0.8

    return fits


def number(low: float, high: float) -> Fits:
    def read(cell: str) -> bool:
        return any(low <= value <= high or not value for value in numbers([cell]) or numbers([cell], "."))

    return read_by(read)


def text(column: Evidence) -> bool:
    return column.likeness == Likeness.NAME or (
        column.likeness not in (Likeness.SHARED, Likeness.NONE) and bool(column.cells)
    )


def identifier(column: Evidence) -> bool:
    """A GIS layer's own Id is often the same in every row."""
    return text(column) and (len(column.cells) < 4 or len(set(column.cells)) > 1) and bool(column.cells)


def name(column: Evidence) -> bool:
    if fold(column.heading) == "name" or not text(column):
        return fold(column.heading) == "name"
    if fold(column.heading) != "structure":
        return True
    return share(column.cells, lambda cell: bool(re.search(r"[^\W\d]{3}", cell))) > 0.5 and not _is_nbi_words(
        column.cells
    )


def year_built(column: Evidence) -> bool:
    """A bare "Year" may as well be that of the data, or of an inspection. Years of building spread over decades."""
    if column.likeness != Likeness.HINT:
        return number(100, 2200)(column)
    years = [year for year in numbers(column.cells) if year]
    return (
        number(1000, 2200)(column)
        and len(set(years)) > 20
        and max(years) - min(years) > 50
        and median(years) < date.today().year - 20
    )


def day(column: Evidence) -> bool:
    def read(cell: str) -> bool:
        return any(_is_date(cell, order) for order in ("dmy", "mdy"))

    def is_past(cell: str) -> bool:
        return any(_is_date(cell, order, past=True) for order in ("dmy", "mdy"))

    is_named = column.likeness == Likeness.NAME
    if is_named and "date" in fold(column.heading):
        return True
    return read_by(read, Likeness.SHARED)(column) and (is_named or share(column.cells, is_past) >= 0.8)


def _is_date(cell: str, order: str, past: bool = False) -> bool:
    try:
        found = values.to_date(cell, order)
    except ValueError:
        return False
    return not past or (found <= date.today() and (found.year > 1950 or not cell.isdigit()))


def rating(column: Evidence) -> bool:
    """Under a heading that says so, a column is the rating, however odd its values: they decide safety.

    A bare "Deck" may hold its area or its material instead.
    """
    if column.likeness > Likeness.CUT:
        return (
            column.likeness == Likeness.HINT
            and share(column.cells, lambda cell: _words.rating(cell) in range(10)) > 0.5
        )
    if not column.cells or share(column.cells, _words.rating) > 0.2 or set(map(fold, column.cells)) == {"n"}:
        return bool(column.cells) or column.likeness == Likeness.NAME
    if column.likeness != Likeness.NAME:
        return column.likeness == Likeness.ABBREVIATED and bool(re.search("cond|rating|rtg", fold(column.heading)))
    if re.search("condition|rating", fold(column.heading)):
        return True
    sizes = numbers(column.cells)
    is_other = max(share(column.cells, read) for read in (_worded_material, _worded_design, _yes_or_no)) > 0.5
    is_prose = (
        len(column.cells) >= 10
        and not sizes
        and share(column.cells, lambda cell: len(cell) > 3 and not _words.word_class(cell) and cell[0] != "#") > 0.9
    )
    return not (is_other or is_prose or (sizes and median(sizes) > 100))


def condition(column: Evidence) -> bool:
    """The overall condition. A cut or abbreviated heading needs the words, since its numbers have no known scale."""
    if column.likeness == Likeness.NAME:
        return True
    in_words = share(
        column.cells, lambda cell: bool(_words.word_class(cell.lstrip("0123456789 -"))) or fold(cell) in ("g", "f", "p")
    )
    return column.likeness < Likeness.NONE and in_words >= 0.8


def on_scale(scale: Scale, otherwise: Fits | None) -> Fits:
    """A condition whose values are on the user's own scale."""

    def fits(column: Evidence) -> bool:
        is_on_it = column.likeness <= Likeness.CUT and share(column.cells, scale.meaning) > 0.5
        return is_on_it or bool(otherwise and otherwise(column))

    return fits


def factor(column: Evidence) -> bool:
    return column.likeness == Likeness.NAME or number(0, 1000)(column)


def material(column: Evidence) -> bool:
    if column.likeness in (Likeness.SHARED, Likeness.NONE):
        return _describes_the_structure(column) and share(column.cells, _worded_material) >= 0.8
    return read_by(_words.material if column.likeness != Likeness.HINT else _worded_material)(column)


def design(column: Evidence) -> bool:
    if column.likeness > Likeness.CUT or not re.search("43|main", fold(column.heading)):
        return _describes_the_structure(column) and share(column.cells, _worded_design) >= 0.8
    return read_by(_words.design)(column)


def structure_type(column: Evidence) -> bool:
    """100 × item 43A + item 43B. Codes that are all small are 43B alone, or the owner's own."""
    return number(0, 999)(column) and (
        column.heading == "structure_type" or max(numbers(column.cells), default=0) >= 100
    )


def status(column: Evidence) -> bool:
    """A column that is named as the status is read whatever it holds, so that what is not understood is unknown."""
    heading = fold(column.heading)
    if (
        column.likeness == Likeness.NAME
        and share(column.cells, _is_item_70) < 0.5
        and heading not in ("service", "posting", "posted")
    ):
        return True
    if column.likeness <= Likeness.CUT:
        return (
            share(column.cells, _is_item_70) < 0.5
            and (column.likeness == Likeness.NAME or share(column.cells, codes.posting) > 0.5)
            and not (heading == "service" and share(column.cells, _is_carried) > 0.5)
        )
    if _NOT_A_STATUS.search(heading) or len(set(column.cells)) > 20:
        return False
    return share(column.cells, lambda cell: len(cell) > 3 and codes.posting(cell)) >= 0.8


def _is_carried(cell: str) -> bool:
    return bool(re.search("highway|rail|pedestrian|water", fold(cell))) and not re.search(
        "open|closed|only", fold(cell)
    )


def _is_item_70(cell: str) -> bool:
    """The NBI's other "posting", which says how far below legal loads a bridge is rated."""
    return bool(re.match(r"[0-5]\b.*(below|legal)|[2-5]$", cell, re.IGNORECASE))


def _describes_the_structure(column: Evidence) -> bool:
    heading = fold(column.heading)
    return bool(_OF_THE_STRUCTURE.search(heading)) and not _OTHER_PART.search(heading)


def _is_nbi_words(cells: list[str]) -> bool:
    return len(set(cells)) * 2 < len(cells) and max(share(cells, _worded_material), share(cells, _worded_design)) > 0.8


def _worded_material(cell: str) -> Any:
    return _words.material(cell.lstrip("0123456789.-–: "))


def _worded_design(cell: str) -> Any:
    return _words.design(cell.lstrip("0123456789.-–: "))


def _yes_or_no(cell: str) -> bool:
    return fold(cell) in ("y", "yes", "no", "true", "false")
