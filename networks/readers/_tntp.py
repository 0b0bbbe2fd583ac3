"""TNTP, the text format of the Transportation Networks collection: a file of one-way links, and one of nodes."""

import re

from core.formatting import count
from core.tables import Source
from networks.readers import _cells, _lengths, _preview, table
from networks.readers._conventions import TNTP
from networks.readers.draft import ALIASES, Draft

_METADATA = re.compile(r"\s*<([A-Z][A-Z ]*)>(.*)", re.IGNORECASE)
_STANDARD = ["init_node", "term_node", "capacity", "length"]
_FROM = {_cells.fold(name) for name in ("from", *ALIASES["from"])}


def recognises(source: Source) -> bool:
    start = source.head(4096).lstrip("\ufeff \t\n")
    marked = re.match(r"<(NUMBER OF|FIRST THRU|TOTAL OD|END OF META)|node[ \t]+x\w*[ \t]+y\w*[ \t]*;", start, re.I)
    return bool(marked) or source.name.lower().endswith(".tntp")


def read(source: Source, draft: Draft) -> None:
    metadata, comments, rows = {}, [], dict[int, list[str]]()
    lines = source.read_text().lstrip("\ufeff").split("\n")
    for number, line in enumerate(lines, 1):
        if found := _METADATA.match(line):
            metadata[found[1].upper()] = found[2].strip()
        elif line.lstrip().startswith("~"):
            comments += [line] * (not rows)
        elif cells := line.partition(";")[0].split():
            rows[number] = cells
    first = [_cells.fold(cell) for cell in next(iter(rows.values()), [])]
    said = _cells.fold("".join([*comments, *first]))
    if "TOTAL OD FLOW" in metadata or first[:1] == ["origin"] or ("volume" in said and "length" not in said):
        draft.problems.note(f"{source.name} holds trips or flows, and was not read. The links are in the _net file.")
        return
    if first[:1] and not first[0].isdigit():
        header = rows.pop(min(rows))
    elif not metadata and len(first) == 3:
        header = ["node", "x", "y"]
    else:
        header = _link_header(comments, metadata.get("ORIGINAL HEADER", ""), len(first))
    # The header takes the place of an earlier line where there is one, so that each row keeps its line number.
    body = [rows.get(number, [])[: len(header)] for number in range(3, len(lines) + 1)]
    early = [rows[number][: len(header)] for number in (1, 2) if number in rows]
    draft.convention(source.name).format = TNTP
    before = len(draft.links)
    table.read(_preview.as_source(source.name, [header, *early, *body]), draft)
    for link in draft.links[before:]:
        link.one_way = link.states_direction = True
    if rows and "NUMBER OF LINKS" in metadata:
        _check(source.name, metadata, len(rows), draft)


def _link_header(comments: list[str], original: str, width: int) -> list[str]:
    """The file's own headings where they can be told apart, and else the standard ones; with any unit of length."""
    header = _STANDARD[:width]
    for comment in comments:
        text = comment.strip(" \t~;")
        for cells in ([cell.strip() for cell in text.split("\t") if cell.strip()], text.split()):
            if len(cells) == width and not _FROM.isdisjoint(map(_cells.fold, cells)):
                header = cells
                break
    stated = re.search(r"length\s*\(([a-z]+)\)", " ".join([*comments, original]), re.IGNORECASE)
    unit = _lengths.symbol(stated[1]) if stated else ""
    length = f"length ({unit})" if unit else "length"
    return [length if _cells.fold(heading).startswith("length") else heading for heading in header]


def _check(file: str, metadata: dict[str, str], rows: int, draft: Draft) -> None:
    links, through = (re.match(r"\d{1,9}", metadata.get(name, "")) for name in ("NUMBER OF LINKS", "FIRST THRU NODE"))
    if links and int(links[0]) != rows:
        draft.problems.note(f"{file} announces {count(int(links[0]), 'link')} but holds {rows:,}. Is it whole?")
    if through and int(through[0]) > 1:
        draft.problems.note(
            f"{file}: nodes below {through[0]} are zones, which the file keeps routes from passing through. Here "
            "routes may pass through them, so delete any of their links that would stand in for a road."
        )
