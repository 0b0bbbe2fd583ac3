"""Text in single quotes, as FHWA writes it: separators may stand inside, and apostrophes are not escaped."""

import re


def is_single_quoted(head: str, separator: str) -> bool:
    """Whether most lines of a text have a field that both opens and closes with an apostrophe."""
    apart = re.escape(separator)
    quoted = re.compile(rf"(^|{apart}) *'[^'\n]{{0,300}}' *({apart}|$)")
    lines = [line for line in head.splitlines()[:200] if separator in line]
    return bool(lines) and 2 * sum(bool(quoted.search(line)) for line in lines) >= len(lines)


def is_open(cell: str) -> bool:
    return cell[:1] == "'" and (len(cell) == 1 or cell.rstrip()[-1] != "'")


def rejoined(cells: list[str], separator: str) -> list[str]:
    """Mend text that was split at a separator inside its quotes."""
    joined, start = [], 0
    while start < len(cells):
        end = start
        if is_open(cells[start]):
            closers = (i for i in range(start + 1, len(cells)) if cells[i].rstrip().endswith("'"))
            end = next(closers, start)
            if any(cell.startswith("'") and len(cell.strip()) > 1 for cell in cells[start + 1 : end + 1]):
                end = start
        joined.append(f"{separator} ".join(cells[start : end + 1]))
        start = end + 1
    return joined


def unquoted(cells: list[str], separator: str) -> list[str]:
    whole = rejoined(cells, separator) if any(map(is_open, cells)) else cells
    return [cell.rstrip()[1:-1] if cell[:1] == "'" and not is_open(cell) else cell for cell in whole]
