"""What the readers share: rows of numbers however they are separated, units of acceleration, and faults."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import PurePosixPath

from core.errors import Refused
from core.tables import Problems, Reading, Source, values
from core.tables.rows import Row, delimiter, sheets
from core.units import GRAVITY
from inventory.readers import _matching

UNITS_G = {
    "g": 1.0,
    "gal": 0.01 / GRAVITY,
    "cm/s2": 0.01 / GRAVITY,
    "m/s2": 1 / GRAVITY,
    "mm/s2": 0.001 / GRAVITY,
    "in/s2": 0.0254 / GRAVITY,
    "ft/s2": 0.3048 / GRAVITY,
    "percent-g": 0.01,
    "mg": 0.001,
}
_PER_SECOND_SQUARED = re.compile(
    r"(?<![a-z])(cm|mm|m|in|ft)[ _]?(?:[/_]? ?s(?:ec)?(?:\^|\*\*)?[-−]?2|/ ?s(?:ec)? ?/ ?s(?:ec)?|ps2)(?![a-z0-9])"
)
_NAMED_UNIT = re.compile(r"(?<![a-z])((?:%|per ?cent)[ _-]?(?:of[ _])?g|milli[ _-]?g|mg|gals?|g)(?:'?s)?(?![a-z])")
_MULTIPLIER = re.compile(
    r"(?<![\d.])(?:10 ?(?:\^|\*\*) ?[({]?[+\-−]?\d+|10[⁻⁰¹²³⁴-⁹]+|10?e[+\-−]?\d+)"
    r"|(?:(?<![a-z])x|[×*]) ?(?:10+|0\.0*1)(?![\d.])(?:[\-−]\d+)?"
    r"|(?<![a-z])g ?/ ?10+|(?<=[(\[])(?:0\.0*1 ?(?:g|gal|[cm]?m)(?![a-z])|10[\-−]\d(?!\d))"
    r"|(?<![a-z])(?:log(?:10)?|ln)(?![a-z])"
)
_NUMBER = re.compile(r"[+\-−]?[.,]?\d[\d.,  '’]*([eE][+\-−]?\d+)?%?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[^\W\d][\w/]*[!?])|#{3,}", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)


class Unreadable(Exception):
    """A fault that spoils one curve or one record, and so can be skipped."""

    def __init__(self, line: int, column: str, cause: str) -> None:
        super().__init__(cause)
        self.line, self.column, self.cause = line, column, cause


def ask(source: Source, question: str) -> Refused:
    """The refusal of a file that cannot be read without an answer from the user."""
    return Refused(f"{source.name}: {question} Nothing was imported.")


def stem(source: Source) -> str:
    """The file's name without its folder or its ending. What follows the dot in SA(1.0) is no ending."""
    return re.sub(r"\.[A-Za-z][A-Za-z0-9]{1,3}$", "", PurePosixPath(source.name).name).strip()


def unit_in(text: str) -> str:
    """The key of `UNITS_G` that some words name. Empty if they name none."""
    text = unicodedata.normalize("NFKC", text).casefold()
    if found := _PER_SECOND_SQUARED.search(text):
        return f"{found[1]}/s2"
    if found := _NAMED_UNIT.search(text):
        return {"%": "percent-g", "p": "percent-g", "m": "mg"}.get(found[1][0], found[1].removesuffix("s"))
    return ""


def refuse_multiplier(line: int, heading: str) -> None:
    """Writers differ on which way the multiplier in a heading such as "rate (x 1e-4)" acts, so none is applied."""
    if found := _MULTIPLIER.search(heading.casefold()):
        cause = f'"{found[0]}" scales the numbers. Give the values themselves, and take it out of the heading'
        raise Unreadable(line, heading[:80], cause)


def agreed_unit(source: Source, in_file: str, stated: str) -> str:
    """The file's unit, or else the user's. A contradiction is refused."""
    if in_file and stated and UNITS_G[in_file] != UNITS_G[stated]:
        raise ask(source, f"the file says that its unit is {in_file}, not {stated}. Leave the unit (--unit) out.")
    return in_file or stated


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_blank(cell: str) -> bool:
    return cell.strip().casefold() in values.EMPTY


def is_comment(row: Sequence[str]) -> bool:
    """A row that begins with #, unless that is a spreadsheet's error, such as #DIV/0!, in the place of a value."""
    return row[0].startswith("#") and not (len(row) > 1 and _SPREADSHEET_ERROR.fullmatch(row[0]))


def rows_of(source: Source, problems: Problems | None = None) -> list[Row]:
    """The rows of a sheet of numbers, any others being named in `problems`. Text may be split at its spaces."""
    if source.is_workbook:
        return _matching.sheet_of_numbers(source, problems or Problems())
    last_lines = [line.split() for line in source.head().splitlines()[-20:] if line.strip()[:1] not in ("", "#")]
    spaced = sum(len(cells) > 1 and all(is_number(c) and c[-1] != "," for c in cells) for cells in last_lines)
    if "\t" not in source.head() and 2 * spaced > len(last_lines):
        return [(line, _split_at_spaces(text)) for line, text in lines_of(source)]
    return [(line, [cell.strip() for cell in cells]) for line, cells in next(sheets(source))]


def lines_of(source: Source) -> Iterator[tuple[int, str]]:
    """The lines that hold something, with their numbers."""
    with source.open_text() as text:
        yield from ((line, kept) for line, whole in enumerate(text, 1) if (kept := whole.strip().strip("\x1a\ufeff")))


def _split_at_spaces(text: str) -> list[str]:
    """A heading may hold single spaces, and a unit in brackets belongs to the word before it."""
    if is_number(first := text.split()[0]) or (_SPREADSHEET_ERROR.fullmatch(first) and first.strip("#")):
        return text.split()
    if text.startswith("#") and all(map(is_number, text.lstrip("# ").split())):
        return [text]
    text = text.lstrip("#% ")
    return re.split(r"\s{2,}", text) if "  " in text else re.split(r" (?![(\[])", text)


def without_margin(rows: list[Row]) -> list[Row]:
    """Rows without the empty cells at their ends, which spreadsheets add."""
    return [
        (line, cells[: max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)]) for line, cells in rows
    ]


def check_fields(reading: Reading, fields: Sequence[str]) -> None:
    if unknown := [name for name in reading.mapping if name not in fields]:
        raise Refused(f'"{unknown[0]}" is not a field of this import. The fields are {", ".join(fields)}.')


def mapped_column(source: Source, headings: Sequence[str], reading: Reading, name: str) -> int | None:
    """The column that the user has named for a field, by its heading or its number."""
    return _matching.mapped_column(source, headings, reading, name)


def quoted(headings: Iterable[str]) -> str:
    return _matching.quoted(headings)


class Numbers:
    """Reads cells with the decimal mark that the file's numbers use."""

    def __init__(self, source: Source, rows: Sequence[Row], reading: Reading) -> None:
        sample = [cell for cell in islice(chain.from_iterable(cells for _, cells in rows), 2000) if is_number(cell)]
        self._mark = reading.decimal or values.decimal_mark(sample)
        if not self._mark and not source.is_workbook and delimiter(source) != ";" and "," not in "".join(sample):
            self._mark = "."

    def read(self, cell: str, line: int, column: str) -> float:
        if self._mark == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if not cell.strip():
            raise Unreadable(line, column, "is empty")
        try:
            return values.to_number(cell if cell == cell.strip() else cell.strip(), self._mark)
        except ValueError as error:
            raise Unreadable(line, column, str(error)) from None
