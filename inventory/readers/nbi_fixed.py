"""NBI's fixed-width record of 432 characters, laid out as the rows of a delimited file."""

import re
from collections.abc import Iterator

from core.tables import Source
from core.tables.rows import Row, bounded_lines

# Item: its first column, counted from 1, and its width.
_PLACES = {
    **{"001": (1, 3), "008": (4, 15), "005A": (19, 1), "006A": (38, 24), "007": (63, 18), "016": (130, 8)},
    **{"017": (138, 9), "019": (147, 3), "027": (157, 4), "029": (165, 6), "030": (171, 4), "034": (181, 2)},
    **{"041": (199, 1), "042A": (200, 1), "043A": (202, 1), "043B": (203, 2), "045": (208, 3), "048": (218, 5)},
    **{"049": (223, 6), "052": (239, 4), "058": (259, 1), "059": (260, 1), "060": (261, 1), "062": (263, 1)},
    **{"063": (264, 1), "064": (265, 3), "066": (269, 3), "090": (287, 4), "091": (291, 2), "106": (362, 4)},
    **{"109": (370, 2), "002": (28, 2), "003": (30, 3), "022": (153, 2), "026": (155, 2), "032": (176, 4)},
    **{"042B": (201, 1), "046": (211, 4), "061": (262, 1), "071": (276, 1), "092A": (293, 3), "104": (360, 1)},
    **{"113": (375, 1), "092B": (296, 3), "093A": (302, 4), "093B": (306, 4)},
}
_IN_TENTHS = ("032", "048", "049", "052", "064", "066")
_TEXT = ("006A", "007")
_START = re.compile(r"\d{3}.{15}[12A-Z].{110}[\d ]{17}")
# Trailing blanks may have been trimmed, and later editions add a few columns.
_SHORTEST, _LONGEST = 292, 450
HEADINGS = [f"Item {item}" for item in _PLACES]


def is_fixed_width(source: Source) -> bool:
    lines = [line for line in source.head(10_000).splitlines()[:20] if line.strip()]
    return 2 * sum(bool(_START.match(line)) and len(line) <= _LONGEST for line in lines) >= max(len(lines), 1)


def rows(source: Source) -> Iterator[Row]:
    """A bridge's line of the wrong length gives a row of one field, which its reader refuses."""
    with source.open_text() as text:
        for line, record in enumerate(bounded_lines(source, text), 1):
            record = record.rstrip("\n\x1a")
            if not record.strip():
                continue
            if len(record.rstrip()) > _LONGEST or (len(record) < _SHORTEST and record[18:19] in ("", "1")):
                yield line, [record]
            else:
                yield (
                    line,
                    [_cell(item, record[start - 1 : start - 1 + width]) for item, (start, width) in _PLACES.items()],
                )


def _cell(item: str, text: str) -> str:
    if item in _IN_TENTHS and text.strip().isdigit():
        return f"{text[:-1].strip() or 0}.{text[-1]}"
    return f"'{text}'" if item in _TEXT else text
